//! Orders of arrival, and losses, that two processes on one host rarely show.

use super::*;
use crate::cache::{Action, Change, SetMark};
use crate::format::control::{Part, Progress};
use crate::handle::Guid;
use crate::time::Timestamp;

const SENDER: Guid = Guid([7; 16]);
const READER: Guid = Guid([9; 16]);

/// A subscriber with streams from the writers 0 and 1.
struct Scene(HeldChanges<()>);

impl Scene {
    fn new(is_group: bool) -> Self {
        let mut scene = Self(HeldChanges::new(is_group));
        (0..2).for_each(|writer| scene.open(writer, false));
        scene
    }

    fn open(&mut self, writer: u8, is_durable: bool) {
        let (reader, participant, guid) = (READER, SENDER, Guid([writer; 16]));
        let stream =
            Stream { target: (), reader, writer: guid, participant, is_durable, is_local: false };
        assert_eq!(self.0.open(stream), usize::from(writer));
    }

    /// Its letter also gives its place in the set.
    fn sample(&mut self, writer: StreamId, number: u64, letter: u8, serial: Option<u64>) {
        let mut change = Change::of_state(Action::Write, [letter][..].into(), Timestamp(0));
        (change.number, change.set) =
            (number, serial.map(|serial| SetMark { serial, place: letter.into() }));
        self.0.hold(writer, change);
    }

    /// Each part is a writer, its number of samples and its last number.
    fn end(&mut self, serial: u64, parts: &[(u8, u64, u64)]) {
        let part = |&(writer, samples, last_sequence)| Part {
            writer: Guid([writer; 16]),
            samples,
            last_sequence,
            readers: vec![READER],
        };
        self.0.end(SENDER, serial, &parts.iter().map(part).collect::<Vec<_>>());
        self.0.progress(SENDER, &Progress { begun: serial, open: Vec::new() });
    }

    /// The letters that were released, in capitals where they are lost.
    fn released(&mut self) -> String {
        let letter = |release: Release<()>| match char::from(release.change.key[0]) {
            letter if release.is_lost => letter.to_ascii_uppercase(),
            letter => letter,
        };
        self.0.take_released().into_iter().map(letter).collect()
    }
}

#[test]
fn an_end_may_come_before_or_after_its_samples() {
    let mut scene = Scene::new(false);
    scene.sample(0, 1, b'a', Some(1));
    scene.sample(0, 2, b'b', None);
    scene.sample(0, 3, b'c', Some(2));
    assert_eq!(scene.released(), "");
    scene.end(1, &[(0, 1, 1)]);
    scene.end(2, &[(0, 2, 4)]);
    assert_eq!(scene.released(), "ab");
    scene.sample(0, 4, b'd', Some(2));
    assert_eq!(scene.released(), "cd");
}

#[test]
fn a_lost_sample_breaks_only_its_own_set() {
    let mut scene = Scene::new(false);
    scene.end(1, &[(0, 2, 2)]);
    scene.end(2, &[(0, 1, 3)]);
    scene.end(3, &[(0, 1, 4)]);
    scene.sample(0, 1, b'a', Some(1));
    scene.sample(0, 4, b'd', Some(3));
    assert_eq!(scene.released(), "Ad");
}

#[test]
fn a_group_waits_for_all_of_its_writers_and_a_topic_does_not() {
    for (is_group, early, late) in [(true, "", "ab"), (false, "b", "a")] {
        let mut scene = Scene::new(is_group);
        scene.sample(0, 1, b'b', Some(1));
        scene.end(1, &[(0, 1, 1), (1, 1, 1)]);
        assert_eq!(scene.released(), early);
        scene.sample(1, 1, b'a', Some(1));
        assert_eq!(scene.released(), late);
    }
}

#[test]
fn a_writer_that_leaves_breaks_the_group_set_that_needed_it() {
    let mut scene = Scene::new(true);
    scene.sample(0, 1, b'a', Some(1));
    scene.sample(0, 2, b'b', None);
    scene.end(1, &[(0, 1, 1), (1, 1, 1)]);
    scene.0.close(1);
    assert_eq!(scene.released(), "Ab");
}

#[test]
fn a_writer_that_leaves_before_the_end_breaks_the_set_though_the_end_omits_it() {
    let mut scene = Scene::new(true);
    scene.sample(1, 1, b'a', Some(1));
    scene.0.close(1);
    scene.end(1, &[(0, 1, 1)]);
    scene.sample(0, 1, b'b', Some(1));
    assert_eq!(scene.released(), "AB");
}

#[test]
fn a_group_waits_for_a_stream_that_is_still_connecting() {
    let mut scene = Scene::new(true);
    scene.0.begin_connecting(Guid([2; 16]));
    scene.sample(0, 1, b'a', Some(1));
    scene.end(1, &[(0, 1, 1), (2, 1, 1)]);
    scene.open(2, false);
    scene.sample(2, 1, b'b', Some(1));
    assert_eq!(scene.released(), "");
    scene.0.end_connecting(Guid([2; 16]));
    assert_eq!(scene.released(), "ab");
}

#[test]
fn a_set_that_ended_before_the_match_is_history() {
    for (is_durable, expected) in [(true, "a"), (false, "A")] {
        let mut scene = Scene::new(true);
        scene.end(1, &[(2, 2, 2)]);
        scene.open(2, is_durable);
        scene.sample(2, 2, b'a', Some(1));
        assert_eq!(scene.released(), expected);
    }
}
