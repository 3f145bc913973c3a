//! Which writers and readers belong together (DDS 1.4 section 2.2.3).

use super::{Id, Kind, Model, PATTERN, Policies, Status, Subject};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) enum Relation {
    #[default]
    Strangers,
    /// With the standard's numbers of the policies.
    Incompatible(Vec<u32>),
    Matched,
}

fn incompatible(offered: Policies, requested: Policies) -> Vec<u32> {
    let longer = |a: Option<u64>, b: Option<u64>| a.unwrap_or(u64::MAX) > b.unwrap_or(u64::MAX);
    let rules = [
        (2, requested.durable && !offered.durable),
        (4, longer(offered.deadline, requested.deadline)),
        (6, offered.exclusive != requested.exclusive),
        (8, offered.assertion < requested.assertion || longer(offered.lease, requested.lease)),
        (11, requested.reliable && !offered.reliable),
        (12, requested.by_source && !offered.by_source),
    ];
    rules.into_iter().filter(|(_, broken)| *broken).map(|(policy, _)| policy).collect()
}

/// Whether a name among `names` is also among `others`, or fits their pattern.
fn fits(names: u8, others: u8) -> bool {
    names & !PATTERN & if others & PATTERN == 0 { others } else { u8::MAX } != 0
}

impl Model {
    pub(super) fn compare_topics(&mut self, one: Id, other: Id) {
        let (ours, theirs) = (self.entities[one].topic, self.entities[other].topic);
        if theirs.0 == ours.0 && theirs.1 != ours.1 {
            for topic in [one, other] {
                self.change(topic, Status::InconsistentTopic, None, |it| it.add([1, 0, 0]));
            }
        }
    }

    pub(super) fn readers_of(&self, writer: Id) -> Vec<Id> {
        let matched = self.relations.iter().filter(|(_, it)| **it == Relation::Matched);
        let readers = matched.filter(|((from, _), _)| *from == writer).map(|((_, to), _)| *to);
        readers.filter(|reader| self.entities[*reader].kind.is_some()).collect()
    }

    fn relation(&self, writer: Id, reader: Id) -> Relation {
        let reaches = self.reaches(writer, reader);
        let (writer, reader) = (&self.entities[writer], &self.entities[reader]);
        let [ours, theirs] =
            [writer, reader].map(|it| self.entities[it.parent.unwrap()].partitions);
        let meet = reaches && (fits(ours, theirs) || fits(theirs, ours) || ours | theirs == 0);
        if writer.kind.is_none() || reader.kind.is_none() || writer.topic != reader.topic || !meet {
            return Relation::Strangers;
        }
        match incompatible(writer.qos, reader.qos) {
            policies if policies.is_empty() => Relation::Matched,
            policies => Relation::Incompatible(policies),
        }
    }

    /// Brings every pair up to date.
    pub(super) fn rematch(&mut self) {
        for writer in self.all(Kind::Writer) {
            for reader in self.all(Kind::Reader) {
                self.relations.entry((writer, reader)).or_default();
            }
        }
        let mut replays = Vec::new();
        for ((writer, reader), before) in self.relations.clone() {
            let after = self.relation(writer, reader);
            if after == before {
                continue;
            }
            self.relations.insert((writer, reader), after.clone());
            if before == Relation::Matched || after == Relation::Matched {
                self.disturb_set(writer);
            }
            if before == Relation::Matched {
                let is_silent = !self.reaches(writer, reader) && !self.entities[writer].lost;
                if is_silent {
                    self.tell_reader(reader, writer, [0, -1, 1]);
                }
                self.count_match(writer, reader, -1);
                self.forget_writer(reader, writer);
            }
            match after {
                Relation::Matched => {
                    self.count_match(writer, reader, 1);
                    if self.replay_history(writer, reader) {
                        // The histories of several writers may arrive in any order.
                        self.undecided |= replays.contains(&reader);
                        replays.push(reader);
                    }
                }
                Relation::Incompatible(policies) => {
                    // A peer counts again only for a policy that was compatible until now.
                    if matches!(&before, Relation::Incompatible(old) if policies.iter().all(|it| old.contains(it)))
                    {
                        continue;
                    }
                    self.count_incompatible(writer, Status::OfferedIncompatibleQos, &policies);
                    self.count_incompatible(reader, Status::RequestedIncompatibleQos, &policies);
                }
                Relation::Strangers => {}
            }
        }
        self.relations.retain(|_, relation| *relation != Relation::Strangers);
    }

    fn count_match(&mut self, writer: Id, reader: Id, step: i64) {
        let [of_writer, of_reader] = [writer, reader].map(|id| Some(Subject::Entity(id)));
        let matched = [step.max(0), step, 0];
        let is_lost = self.entities[writer].lost || !self.reaches(writer, reader);
        let lively = if is_lost { [0, 0, step] } else { [0, step, 0] };
        self.change(writer, Status::PublicationMatched, of_reader, |it| it.add(matched));
        self.change(reader, Status::SubscriptionMatched, of_writer, |it| it.add(matched));
        self.change(reader, Status::LivelinessChanged, of_writer, |it| it.add(lively));
    }

    fn count_incompatible(&mut self, id: Id, status: Status, policies: &[u32]) {
        self.change(id, status, None, |fields| {
            fields.add([1, 0, 0]);
            fields.last_policies.extend(policies);
            for policy in policies {
                *fields.policies.entry(*policy).or_default() += 1;
            }
        });
    }
}
