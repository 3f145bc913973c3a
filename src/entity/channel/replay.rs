//! Kept data on its way to durable readers: each sample once, and in order.
//!
//! The shelf has the history of every durable writer, open or gone. An open one's later changes
//! come directly, and a handover says where the one ends and the other begins.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;

use super::intake::Origin;
use super::keep::Keep;
use super::local_reader::Turn;
use super::{LocalReader, Phase, Seat, State};
use crate::cache::Change;
use crate::durability::Record;
use crate::entity::mismatch;
use crate::handle::{Guid, Handle};
use crate::link::EndpointInfo;
use crate::qos::Durability;
use crate::time::Timestamp;

const BEGINNING: Timestamp = Timestamp(i64::MIN);

/// How far one reader has got with each durable writer.
#[derive(Default)]
pub struct Progress {
    writers: HashMap<Guid, Flow>,
    /// It has had its first replay, so there is no point in waiting to put more in order.
    primed: bool,
}

struct Flow {
    /// The order of the last record replayed, or had directly from a local writer.
    replayed: Timestamp,
    /// The latest source timestamp had directly from a remote writer.
    live: Timestamp,
    /// How many of its very first changes were had directly, before any handover.
    unbroken: u64,
    stage: Stage,
}

enum Stage {
    Unmatched,
    /// A remote writer's changes wait, since they may repeat its history or overtake it.
    Waiting {
        held: VecDeque<Change>,
        cutoff: Option<Timestamp>,
    },
    /// Changes before `first` are history.
    Direct {
        cutoff: Timestamp,
        first: Timestamp,
    },
}

impl Progress {
    fn flow(&mut self, writer: Guid) -> &mut Flow {
        let new =
            Flow { replayed: BEGINNING, live: BEGINNING, unbroken: 0, stage: Stage::Unmatched };
        self.writers.entry(writer).or_insert(new)
    }

    /// Whether some matched writer's history has yet to arrive.
    pub fn awaits_handover(&self) -> bool {
        self.writers.values().any(|flow| matches!(flow.stage, Stage::Waiting { cutoff: None, .. }))
    }
}

impl Flow {
    /// Whether the reader has all that the writer did before this change, so that it need not wait.
    fn follows_unbroken(&self, number: Option<u64>) -> bool {
        matches!(&self.stage, Stage::Waiting { held, .. } if held.is_empty())
            && self.replayed == BEGINNING
            && number == Some(self.unbroken + 1)
    }

    /// The change, if it is to be received now.
    fn pass(&mut self, change: Change) -> Option<Change> {
        match &mut self.stage {
            Stage::Waiting { held, .. } => {
                held.push_back(change);
                return None;
            }
            Stage::Direct { first, .. } if change.source_timestamp < *first => return None,
            Stage::Direct { first, .. } => *first = BEGINNING,
            Stage::Unmatched => {}
        }
        self.live = self.live.max(change.source_timestamp);
        Some(change)
    }
}

impl LocalReader {
    fn is_durable(&self) -> bool {
        self.endpoint.info.qos.durability != Durability::Volatile
    }

    /// Receives a remote writer's change, unless it has to wait or the shelf has it covered.
    #[inline]
    pub fn receive_remote(
        &mut self,
        turn: &mut Turn<'_>,
        (writer, source): (Guid, usize),
        number: Option<u64>,
        change: Change,
    ) {
        let Progress { writers, primed } = &mut self.progress;
        let flow = if writers.is_empty() { None } else { writers.get_mut(&writer) };
        let passed = match flow {
            Some(flow) if *primed && flow.follows_unbroken(number) => {
                flow.unbroken += 1;
                flow.live = flow.live.max(change.source_timestamp);
                Some(change)
            }
            Some(flow) => flow.pass(change),
            None => Some(change),
        };
        passed.inspect(|change| self.receive_as(turn, source, change, Handle::fresh));
    }

    fn note_handovers(&mut self, keep: &Keep) {
        for (writer, flow) in &mut self.progress.writers {
            let handover =
                keep.remote_claims.get(writer).and_then(|it| it.get(&self.endpoint.info.guid));
            if let (Stage::Waiting { cutoff, .. }, Some(handover)) = (&mut flow.stage, handover) {
                *cutoff = Some(handover.cutoff);
            }
        }
    }

    /// The changes that no longer need to wait, by writer.
    fn end_waiting(&mut self, keep: &Keep, give_up: bool) -> Vec<(Guid, Vec<Change>)> {
        let mut freed = Vec::new();
        for (writer, flow) in &mut self.progress.writers {
            let Stage::Waiting { held, cutoff } = &mut flow.stage else { continue };
            let handover =
                keep.remote_claims.get(writer).and_then(|it| it.get(&self.endpoint.info.guid));
            let first = match (handover.and_then(|it| it.first_live), *cutoff) {
                (Some(first), _) => first,
                (None, None) if give_up => BEGINNING,
                _ => continue,
            };
            let held = std::mem::take(held);
            let after_live = if flow.live == BEGINNING {
                BEGINNING
            } else {
                Timestamp(flow.live.0.saturating_add(1))
            };
            flow.stage =
                Stage::Direct { cutoff: cutoff.unwrap_or(BEGINNING), first: first.max(after_live) };
            freed
                .push((*writer, held.into_iter().filter_map(|change| flow.pass(change)).collect()));
        }
        freed
    }

    /// The records that this reader is owed, in order.
    fn due_records(&mut self, turn: &Turn<'_>, keep: &mut Keep) -> Vec<Record> {
        keep.shelf.sweep(turn.clock.timestamp());
        let mut fitting = HashMap::<*const EndpointInfo, bool>::default();
        let mut due = Vec::new();
        for record in keep.shelf.history() {
            let (origin, ours) = (&record.origin, &self.endpoint);
            let fits = || {
                mismatch::causes(origin, &ours.info).is_empty() && !ours.membership.ignores(origin)
            };
            if !*fitting.entry(Arc::as_ptr(origin)).or_insert_with(fits) {
                continue;
            }
            let flow = self.progress.flow(origin.guid);
            let up_to = match flow.stage {
                Stage::Unmatched if !keep.is_claimed(origin.guid) => Timestamp::NEVER,
                Stage::Waiting { cutoff: Some(cutoff), .. } | Stage::Direct { cutoff, .. } => {
                    cutoff
                }
                _ => continue,
            };
            if record.written <= flow.replayed || record.written > up_to {
                continue;
            }
            flow.replayed = record.written;
            // History that turns up late must not pass for the instance's present.
            let newest = turn
                .table
                .find(&record.change.key)
                .and_then(|slot| self.cache.newest_timestamp(slot));
            let timestamp = record.change.source_timestamp;
            if timestamp > flow.live
                && newest.is_none_or(|newest| newest <= timestamp)
                && self.can_read(&record.change)
            {
                due.push(record.clone());
            }
        }
        due
    }

    /// Kept bytes come from a file or another process, and perhaps another definition of the type.
    fn can_read(&self, change: &Change) -> bool {
        let data_type = &self.endpoint.data_type;
        let of_key = (!change.is_sample()).then(|| data_type.sample_of_key(&change.key));
        let payload = of_key.as_deref().unwrap_or(change.bytes());
        let readable = data_type.validate(payload).is_ok()
            && data_type.key_of(payload).is_ok_and(|key| key == change.key);
        if !readable {
            self.count_lost(change.is_sample().into());
        }
        readable
    }

    /// Delivers in each writer's name. One that is gone lets go after its last change.
    fn deliver_kept(&mut self, turn: &mut Turn<'_>, changes: Vec<(Arc<EndpointInfo>, Change)>) {
        let last: HashMap<Guid, usize> =
            changes.iter().enumerate().map(|(at, (it, _))| (it.guid, at)).collect();
        let mut stand_ins = HashMap::default();
        for (at, (writer, change)) in changes.iter().enumerate() {
            let matched = self.source(writer.guid).map(|(source, _)| source);
            let source = matched.unwrap_or_else(|| {
                *stand_ins.entry(writer.guid).or_insert_with(|| {
                    let mut info = EndpointInfo::clone(writer);
                    info.qos.history = info.qos.durability_service.history;
                    self.add_unmatched_source(&Arc::new(info), Origin::Local)
                })
            });
            self.receive_as(turn, source, change, Handle::fresh);
            if last[&writer.guid] == at {
                self.end_replay(turn, source, matched.is_none());
            }
        }
    }

    fn catch_up(&mut self, turn: &mut Turn<'_>, keep: &mut Keep, give_up: bool) {
        self.note_handovers(keep);
        // Waiting for all open writers lets their histories be put in one order.
        let has_local_writer =
            self.progress.writers.values().any(|it| matches!(it.stage, Stage::Direct { .. }));
        if !self.progress.primed && !give_up && !has_local_writer && self.progress.awaits_handover()
        {
            return;
        }
        self.progress.primed = keep.sync.settled;
        let mut changes = Vec::new();
        for Record { origin, mut change, .. } in self.due_records(turn, keep) {
            change.limit_life(origin.qos.lifespan, turn.now, turn.clock);
            changes.push((origin, change));
        }
        for (writer, freed) in self.end_waiting(keep, give_up) {
            let info = self.endpoint.matched.get(&writer);
            changes.extend(
                info.into_iter().flat_map(|info| freed.iter().map(|it| (info.clone(), it.clone()))),
            );
        }
        self.deliver_kept(turn, changes);
    }
}

impl State {
    /// A durable writer's history reaches this reader from the shelf. False for any other pair.
    pub(super) fn start_kept_flow(
        &mut self,
        writer: &EndpointInfo,
        local: bool,
        index: usize,
    ) -> bool {
        let reader = &mut self.readers[index];
        let Some(keep) = self.keep.as_mut().filter(|_| reader.is_durable()) else { return false };
        if !(local && writer.qos.is_kept() || keep.kept_elsewhere.contains(&writer.guid)) {
            return false;
        }
        reader.progress.flow(writer.guid).stage = match local {
            true => Stage::Direct { cutoff: keep.shelf.latest(), first: BEGINNING },
            false => Stage::Waiting { held: VecDeque::new(), cutoff: None },
        };
        keep.stale = true;
        keep.ring();
        true
    }

    /// Comes before the writer's source is removed.
    pub(super) fn end_kept_flow(&mut self, writer: Guid, local: bool, index: usize) {
        let Some(keep) = &mut self.keep else { return };
        let Some(flow) = self.readers[index].progress.writers.get_mut(&writer) else { return };
        keep.stale = true;
        if local {
            flow.replayed = keep.shelf.latest();
        }
        if let Stage::Waiting { held, .. } = std::mem::replace(&mut flow.stage, Stage::Unmatched) {
            self.salvage(writer, held, index);
        }
    }

    /// The writer went before its handover was complete. What came directly may be more than the
    /// shelf keeps, so the two are joined by source timestamp.
    fn salvage(&mut self, writer: Guid, held: VecDeque<Change>, index: usize) {
        let Some(mut keep) = self.keep.take() else { return };
        self.with_reader(index, |reader, turn| {
            let flow = reader.progress.flow(writer);
            let own = keep.shelf.history().into_iter().filter(|it| it.origin.guid == writer);
            let had = own
                .filter(|it| it.written <= flow.replayed)
                .map(|it| it.change.source_timestamp)
                .max();
            let had = had.unwrap_or(BEGINNING).max(flow.live);
            let new: Vec<_> =
                held.into_iter().filter(|change| change.source_timestamp > had).collect();
            let first = new.first().map_or(Timestamp::NEVER, |change| change.source_timestamp);
            flow.stage = Stage::Direct { cutoff: Timestamp::NEVER, first: BEGINNING };
            let mut due = reader.due_records(turn, &mut keep);
            due.retain(|it| it.origin.guid != writer || it.change.source_timestamp < first);
            let mut changes: Vec<_> = due.into_iter().map(|it| (it.origin, it.change)).collect();
            changes.iter_mut().for_each(|(origin, change)| {
                change.limit_life(origin.qos.lifespan, turn.now, turn.clock)
            });
            let info = reader.source(writer).map(|(_, info)| Arc::new(info.clone()));
            let flow = reader.progress.flow(writer);
            flow.stage = Stage::Unmatched;
            changes
                .extend(new.into_iter().filter_map(|change| info.clone().zip(flow.pass(change))));
            reader.deliver_kept(turn, changes);
        });
        self.keep = Some(keep);
    }

    /// Gives each durable reader what it is owed. With `give_up`, no longer waits for handovers.
    pub fn replay_kept(&mut self, give_up: bool) {
        let Some(mut keep) = self.keep.take() else { return };
        keep.stale = false;
        // Kept samples may have a lifespan, though no open writer does.
        self.keep_time();
        let durable = self
            .readers
            .iter()
            .filter(|(_, it)| it.is_durable() && it.endpoint.phase == Phase::Enabled);
        for index in durable.map(|(index, _)| index).collect::<Vec<_>>() {
            self.with_reader(index, |reader, turn| reader.catch_up(turn, &mut keep, give_up));
        }
        self.keep = Some(keep);
    }

    /// Whether any reader waits for a remote writer's handover.
    pub fn awaits_handover(&self) -> bool {
        self.readers.iter().any(|(_, reader)| reader.progress.awaits_handover())
    }

    /// Whether the reader has all the kept history that is known of.
    pub fn has_kept_history(&mut self, seat: Seat) -> bool {
        let settled = self.keep.as_ref().is_none_or(|keep| keep.sync.settled);
        self.reader(seat)
            .is_none_or(|it| !it.is_durable() || settled && !it.progress.awaits_handover())
    }
}
