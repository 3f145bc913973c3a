//! Orders of arrival, and losses, that two processes on one host rarely show.

use super::*;
use crate::link::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::network::exchange::directory::with_entity_id;

const READER: Guid = Guid([9; 16]);

/// What the engine is told: each sample's only byte, and the fate of each set.
#[derive(Default)]
struct Diary(Mutex<Vec<String>>);

impl ReaderInbox for Diary {
    fn connected(&self, _: Guid, _: bool) {}
    fn liveliness_changed(&self, _: Guid, _: bool) {}
    fn lost(&self, _: Guid, _: u64) {}
    fn receive(&self, _: Guid, message: &Message<'_>) {
        self.0.lock().push(char::from(message.payload.unwrap()[0]).into());
    }
}

impl DomainInbox for Diary {
    fn participant_found(&self, _: ParticipantInfo) {}
    fn topic_found(&self, _: TopicInfo) {}
    fn writer_found(&self, _: EndpointInfo) {}
    fn reader_found(&self, _: EndpointInfo) {}
    fn gone(&self, _: Guid) {}
    fn set_completed(&self, set: SetId) {
        self.0.lock().push(format!("whole{}", set.serial));
    }
    fn set_abandoned(&self, set: SetId) {
        self.0.lock().push(format!("broken{}", set.serial));
    }
}

/// A gate with lanes from the writers 0 and 1.
struct Scene(Gate, Arc<Diary>);

fn lane(writer: u32) -> LaneKey {
    (Handle(1), with_entity_id(Guid([7; 16]), writer))
}

impl Scene {
    fn new(is_group: bool) -> Self {
        let diary = Arc::<Diary>::default();
        let gate = Gate::new(diary.clone(), Arc::default());
        for writer in 0..2 {
            let reader = Arc::new(OnceLock::from(READER));
            gate.open(lane(writer), Lane::new(reader, diary.clone(), is_group, false));
        }
        Self(gate, diary)
    }

    fn sample(&self, writer: u32, sequence: u64, byte: u8, serial: Option<u64>) {
        let (key, source_timestamp) = (&Key::new(), Timestamp(0));
        let message = Message {
            action: Action::Write,
            key,
            payload: Some(&vec![byte].into()),
            source_timestamp,
            set: None,
            number: None,
        };
        self.0.admit(
            lane(writer),
            sequence,
            &message,
            serial.map(|serial| Mark { serial, index: 0 }),
        );
    }

    /// Each part is a writer, its number of samples and its last sequence number.
    fn end(&self, serial: u64, parts: &[(u32, u64, u64)]) {
        let part = |&(writer, samples, last_sequence)| Part {
            writer: lane(writer).1,
            samples,
            last_sequence,
            readers: vec![READER],
        };
        let sender = participant_of(lane(0).1);
        self.0.end(sender, serial, parts.iter().map(part).collect());
        self.0.progress(sender, Progress { begun: serial, open: Vec::new() });
    }

    fn news(&self) -> String {
        std::mem::take(&mut *self.1.0.lock()).join(" ")
    }
}

#[test]
fn an_end_may_come_before_or_after_its_samples() {
    let scene = Scene::new(false);
    scene.sample(0, 1, b'a', Some(1));
    scene.sample(0, 2, b'b', None);
    scene.sample(0, 3, b'c', Some(2));
    assert_eq!(scene.news(), "");
    scene.end(1, &[(0, 1, 1)]);
    scene.end(2, &[(0, 2, 4)]);
    assert_eq!(scene.news(), "a whole1 b");
    scene.sample(0, 4, b'd', Some(2));
    assert_eq!(scene.news(), "c d whole2");
}

#[test]
fn a_lost_sample_breaks_only_its_own_set() {
    let scene = Scene::new(false);
    scene.end(1, &[(0, 2, 2)]);
    scene.end(2, &[(0, 1, 3)]);
    scene.end(3, &[(0, 1, 4)]);
    scene.sample(0, 1, b'a', Some(1));
    scene.sample(0, 4, b'd', Some(3));
    assert_eq!(scene.news(), "a broken1 broken2 d whole3");
}

#[test]
fn a_group_waits_for_all_of_its_writers_and_a_topic_does_not() {
    for (is_group, early, late) in [(true, "", "a b whole1"), (false, "a whole1", "b whole1")] {
        let scene = Scene::new(is_group);
        scene.sample(0, 1, b'a', Some(1));
        scene.end(1, &[(0, 1, 1), (1, 1, 1)]);
        assert_eq!(scene.news(), early);
        scene.sample(1, 1, b'b', Some(1));
        assert_eq!(scene.news(), late);
    }
}

#[test]
fn a_writer_that_leaves_breaks_the_group_set_that_needed_it() {
    let scene = Scene::new(true);
    scene.sample(0, 1, b'a', Some(1));
    scene.sample(0, 2, b'b', None);
    scene.end(1, &[(0, 1, 1), (1, 1, 1)]);
    scene.0.close(lane(1));
    assert_eq!(scene.news(), "a broken1 b");
}
