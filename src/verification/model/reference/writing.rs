//! What writers do: changes, history and liveliness.

use super::{Assertion, Id, Kind, Model, Status, Subject};

/// Why a writer gives an instance up.
#[derive(Clone, Copy, Debug)]
pub enum Leaving {
    Unregistered,
    /// It disposes the instance only in the readers that have it as one of its writers.
    Deleted,
    Lost,
}

/// A sample, or without a value a disposal or its writer's leaving.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub serial: u64,
    pub writer: Id,
    pub key: u8,
    pub value: Option<u32>,
    pub stamp: i64,
    pub expires: Option<u64>,
    pub leaving: Option<Leaving>,
}

impl Change {
    /// Whether the two keep their order behind a full reader.
    pub fn is_in_line_with(self, other: Self) -> bool {
        (self.writer, self.key) == (other.writer, other.key)
    }
}

#[derive(Default)]
pub struct Registration {
    /// Present while the deadline is watched.
    pub(super) period_start: Option<u64>,
    history: Vec<Change>,
}

impl Model {
    pub fn register(&mut self, writer: Id, key: u8) {
        let new = Registration { period_start: Some(self.now), history: Vec::new() };
        self.entities[writer].registered.entry(key).or_insert(new);
    }

    /// The source timestamp lies `age` in the past. False if it times out.
    pub fn write(&mut self, writer: Id, key: u8, value: u32, age: u64) -> bool {
        self.assert_liveliness(writer);
        let change = self.make_change(writer, key, Some(value), age);
        if self.holds_back(change) {
            return false;
        }
        let depth = self.entities[writer].qos.depth.unwrap_or(usize::MAX);
        let registration = self.entities[writer].registered.entry(key).or_default();
        registration.period_start = Some(self.now);
        registration.history.push(change);
        while registration.history.iter().filter(|it| it.value.is_some()).count() > depth {
            registration.history.remove(0);
        }
        self.publish(change);
        true
    }

    pub fn dispose(&mut self, writer: Id, key: u8) {
        self.assert_liveliness(writer);
        let change = self.make_change(writer, key, None, 0);
        let registration = self.entities[writer].registered.entry(key).or_default();
        registration.period_start = None;
        registration.history.push(change);
        self.publish(change);
    }

    pub fn unregister(&mut self, writer: Id, key: u8) {
        self.assert_liveliness(writer);
        self.entities[writer].registered.remove(&key);
        self.withdraw(writer, key, Leaving::Unregistered);
    }

    pub(super) fn withdraw_instances(&mut self, writer: Id) {
        for key in std::mem::take(&mut self.entities[writer].registered).into_keys() {
            self.withdraw(writer, key, Leaving::Deleted);
        }
    }

    fn withdraw(&mut self, writer: Id, key: u8, leaving: Leaving) {
        let change = self.make_change(writer, key, None, 0);
        self.publish(Change { leaving: Some(leaving), ..change });
    }

    pub(super) fn make_change(
        &mut self,
        writer: Id,
        key: u8,
        value: Option<u32>,
        age: u64,
    ) -> Change {
        self.changes_made += 1;
        let lifespan = self.entities[writer].qos.lifespan.filter(|_| value.is_some());
        Change {
            serial: self.changes_made,
            writer,
            key,
            value,
            stamp: self.now as i64 - age as i64,
            expires: lifespan.map(|lifespan| self.now + lifespan - age),
            leaving: None,
        }
    }

    pub(super) fn publish(&mut self, change: Change) {
        let is_in_set = !matches!(change.leaving, Some(Leaving::Deleted));
        if let Some(set) = self.set_of(change.writer).filter(|_| is_in_set) {
            return set.push(change);
        }
        for reader in self.readers_of(change.writer) {
            self.deliver(reader, change);
        }
    }

    /// Whether there was any.
    pub(super) fn replay_history(&mut self, writer: Id, reader: Id) -> bool {
        if !self.entities[reader].qos.durable {
            return false;
        }
        let kept = self.entities[writer].registered.values().flat_map(|it| it.history.clone());
        let mut history: Vec<_> =
            kept.filter(|it| it.expires.is_none_or(|end| end > self.now)).collect();
        history.sort_by_key(|change| change.serial);
        // Disposals in a row may be kept as one, at the place of either.
        let disposals = |key| history.iter().filter(move |it| it.key == key && it.value.is_none());
        let repeats = history.iter().any(|it| disposals(it.key).count() > 1);
        self.undecided |= repeats && self.entities[reader].qos.limits.is_some();
        for change in &history {
            self.deliver(reader, *change);
        }
        if self.entities[writer].lost {
            self.forget_writer(reader, writer);
        }
        !history.is_empty()
    }

    /// Of a participant, or of a writer and its participant.
    pub fn assert_liveliness(&mut self, id: Id) {
        for writer in self.all(Kind::Writer) {
            let covered = self.entities[writer].qos.assertion == Assertion::ByParticipant
                && self.participant_of(writer) == self.participant_of(id);
            if writer == id || covered {
                self.entities[writer].asserted = self.now;
                if std::mem::take(&mut self.entities[writer].lost) {
                    self.tell_liveliness(writer, [0, 1, -1]);
                }
            }
        }
    }

    pub(super) fn lose(&mut self, writer: Id) {
        self.entities[writer].lost = true;
        self.disturb_set(writer);
        self.change(writer, Status::LivelinessLost, None, |it| it.add([1, 0, 0]));
        self.tell_liveliness(writer, [0, -1, 1]);
        for reader in self.readers_of(writer) {
            self.forget_writer(reader, writer);
        }
    }

    fn tell_liveliness(&mut self, writer: Id, differences: [i64; 3]) {
        for reader in self.readers_of(writer) {
            self.tell_reader(reader, writer, differences);
        }
    }

    pub(super) fn tell_reader(&mut self, reader: Id, writer: Id, differences: [i64; 3]) {
        let subject = Some(Subject::Entity(writer));
        self.change(reader, Status::LivelinessChanged, subject, |it| it.add(differences));
    }
}
