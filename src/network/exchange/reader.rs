//! A reader's link.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use super::announcement::{self, Lineage};
use super::participant::TopicShared;
use super::sources::Sources;
use crate::clock::Alarm;
use crate::error::Result;
use crate::handle::{Guid, Handle};
use crate::link::{EntityLink, ReaderInbox, ReaderLink};
use crate::network::cyclone::{Endpoint, Entity};
use crate::qos::Qos;
use crate::sync::{Mutex, TimeLimit};
use crate::time::{Duration, Instant};

/// How long a replaced reader goes on receiving, while writers discover its successor.
const HANDOVER: Duration = Duration::from_millis(2000);
const HISTORY_POLL: Duration = Duration::from_millis(2);
const UPKEEP_RETRY: Duration = Duration::from_millis(50);

pub struct Reader {
    id: Guid,
    shared: Arc<Shared>,
}

struct Shared {
    topic: Arc<TopicShared>,
    sources: Arc<Sources>,
    alarm: (Handle, Weak<Self>),
    line: Mutex<Line>,
}

/// The generations of Cyclone's reader.
struct Line {
    qos: Qos,
    lineage: Lineage,
    /// Absent before the reader is made and after it is closed.
    current: Option<Endpoint>,
    /// Each with the time of its deletion.
    replaced: VecDeque<(Instant, Endpoint)>,
}

impl Reader {
    pub fn open(topic: &Arc<TopicShared>, qos: &Qos, inbox: Arc<dyn ReaderInbox>) -> Result<Self> {
        let lineage = Lineage::default();
        let shared = Arc::new_cyclic(|this: &Weak<Shared>| Shared {
            topic: topic.clone(),
            sources: Sources::new(topic, qos, inbox, this.clone()),
            alarm: (Handle::fresh(), this.clone()),
            line: Mutex::new(Line {
                qos: qos.clone(),
                lineage,
                current: None,
                replaced: VecDeque::new(),
            }),
        });
        let mut line = shared.line.lock();
        let id = line.current.insert(shared.create(qos, lineage)?).entity.guid();
        drop(line);
        shared.sources.set_id(id);
        Ok(Self { id, shared })
    }
}

impl Shared {
    fn create(&self, qos: &Qos, lineage: Lineage) -> Result<Endpoint> {
        let policies = announcement::policies(&self.topic.name, qos, lineage);
        self.topic.cyclone.reader(&policies, self.sources.events(lineage.generation))
    }

    fn current(&self) -> Option<Entity> {
        self.line.lock().current.as_ref().map(|endpoint| endpoint.entity)
    }

    fn schedule_deletion(&self, line: &Line) {
        let due = line.replaced.front().map_or(Instant::NEVER, |(due, _)| *due);
        self.topic.participant.domain.clock.set(self.alarm.0, due, self.alarm.1.clone());
    }

    /// Whether some history has yet to arrive. Also settles the gaps that its end explains.
    fn awaits_history(&self, reader: Entity) -> bool {
        let (guid, mut awaits_any) = (reader.guid(), false);
        for (writer, is_undecided) in self.sources.writers() {
            let (awaits, end) = reader.awaits_history(guid, writer.guid);
            awaits_any |= awaits;
            match end {
                Some(last) if is_undecided => self.sources.end_history(&writer, last),
                None if is_undecided => self.sources.consult_historian(UPKEEP_RETRY),
                _ => {}
            }
        }
        awaits_any
    }
}

impl Alarm for Shared {
    fn ring(&self) {
        // Whoever has the lock may be waiting for Cyclone, and other alarms must not.
        let Some(mut line) = self.line.try_lock() else {
            return self.sources.consult_historian(UPKEEP_RETRY);
        };
        let now = self.topic.participant.domain.clock.now();
        if line.replaced.front().is_some_and(|(due, _)| *due <= now) {
            line.replaced.pop_front();
        }
        self.schedule_deletion(&line);
        if let Some(current) = line.current.as_ref().filter(|_| self.sources.wants_history()) {
            self.awaits_history(current.entity);
        }
    }
}

impl EntityLink for Reader {
    fn guid(&self) -> Guid {
        self.id
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        let shared = &self.shared;
        let line = &mut *shared.line.lock();
        let Some(current) = &line.current else { return Ok(()) };
        if announcement::needs_new_endpoint(&line.qos, qos) {
            let generation = line.lineage.generation.saturating_add(1);
            let lineage = Lineage { first: Some(self.id), generation, ..line.lineage };
            let replaced = line.current.replace(shared.create(qos, lineage)?);
            line.lineage = lineage;
            shared.sources.advance_to(generation);
            let due = shared.topic.participant.domain.clock.now() + HANDOVER;
            line.replaced.extend(replaced.map(|endpoint| (due, endpoint)));
            shared.schedule_deletion(line);
        } else {
            let policies = announcement::policies(&shared.topic.name, qos, line.lineage);
            current.entity.set_endpoint_qos(&policies)?;
        }
        line.qos = qos.clone();
        Ok(())
    }

    fn close(&self) {
        let mut line = self.shared.line.lock();
        line.replaced.clear();
        line.current = None;
        self.shared.schedule_deletion(&line);
        self.shared.sources.advance_to(u32::MAX);
    }
}

impl ReaderLink for Reader {
    fn backlog_changed(&self, writer: Guid, samples: usize, _bytes: usize) {
        self.shared.sources.hold(writer, samples > 0);
    }

    fn wait_for_historical_data(&self, timeout: Duration) -> Result<bool> {
        let shared = &self.shared;
        let time_limit = TimeLimit::new(timeout);
        let began = shared.topic.participant.domain.clock.now();
        while let Some(reader) = shared.current().filter(|_| shared.sources.wants_history()) {
            // A young participant must first hear of the writers that there are.
            let is_discovering = shared.topic.participant.is_discovering(began);
            let awaits = shared.awaits_history(reader);
            let left = time_limit.left();
            if !(awaits || is_discovering) || left == Duration::ZERO {
                return Ok(!awaits);
            }
            std::thread::sleep(left.min(HISTORY_POLL).into());
        }
        Ok(true)
    }
}
