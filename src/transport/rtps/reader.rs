//! A reader on Cyclone, over all of its generations.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::announcement;
use super::connected_writers::ConnectedWriters;
use super::cyclone::Endpoint;
use super::polling::poll_until;
use super::topic::Topic;
use crate::clock::Alarm;
use crate::error::Result;
use crate::format::properties::Lineage;
use crate::handle::{Guid, Handle};
use crate::qos::Qos;
use crate::sync::TimeLimit;
use crate::time::{Duration, Instant, Timestamp};
use crate::transport::ReaderEvents;

/// How long a replaced reader goes on receiving, while writers discover its successor.
const HANDOVER: Duration = Duration::from_millis(2000);
const RETRY: Duration = Duration::from_millis(50);

pub struct Reader {
    id: Guid,
    shared: Arc<Shared>,
}

struct Shared {
    topic: Arc<Topic>,
    created: Timestamp,
    writers: Arc<ConnectedWriters>,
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
    pub fn open(
        topic: &Arc<Topic>,
        (id, qos): (Guid, &Qos),
        events: Arc<dyn ReaderEvents>,
        created: Timestamp,
    ) -> Result<Self> {
        let lineage = Lineage::default();
        let shared = Arc::new_cyclic(|this: &Weak<Shared>| Shared {
            topic: topic.clone(),
            created,
            writers: ConnectedWriters::new(topic, (qos, created), events, this.clone()),
            alarm: (Handle::fresh(), this.clone()),
            line: Mutex::new(Line {
                qos: qos.clone(),
                lineage,
                current: None,
                replaced: VecDeque::new(),
            }),
        });
        let mut line = shared.line.lock();
        line.current = Some(shared.create(Some(id), qos, lineage)?);
        drop(line);
        Ok(Self { id, shared })
    }
}

impl Shared {
    fn create(&self, guid: Option<Guid>, qos: &Qos, lineage: Lineage) -> Result<Endpoint> {
        let policies = announcement::policies(&self.topic, qos, lineage, Some(self.created));
        self.topic.cyclone.reader(guid, &policies, self.writers.events(lineage.generation))
    }

    fn schedule_deletion(&self, line: &Line) {
        let due = line.replaced.front().map_or(Instant::NEVER, |(due, _)| *due);
        self.topic.participant.domain.clock.set(self.alarm.0, due, self.alarm.1.clone());
    }
}

impl Alarm for Shared {
    fn ring(&self) {
        // Whoever has the lock may be waiting for Cyclone, and other alarms must not.
        let clock = &self.topic.participant.domain.clock;
        let now = clock.now();
        let Some(mut line) = self.line.try_lock() else {
            self.writers.poll_later();
            return clock.set(self.alarm.0, now + RETRY, self.alarm.1.clone());
        };
        if line.replaced.front().is_some_and(|(due, _)| *due <= now) {
            line.replaced.pop_front();
        }
        self.schedule_deletion(&line);
        if let Some(Endpoint { entity, .. }) = &line.current {
            let guid = entity.guid();
            self.writers.review_histories(|writer| entity.awaits_history(guid, writer));
        }
    }
}

impl Reader {
    pub fn update(&self, qos: &Qos) -> Result<()> {
        let shared = &self.shared;
        let line = &mut *shared.line.lock();
        let Some(current) = &line.current else { return Ok(()) };
        if announcement::needs_new_endpoint(&line.qos, qos) {
            let generation = line.lineage.generation.saturating_add(1);
            let lineage = Lineage { first: Some(self.id), generation, ..line.lineage };
            let new = shared.create(None, qos, lineage)?;
            poll_until(TimeLimit::new(HANDOVER), || !new.entity.awaits_keys());
            let replaced = line.current.replace(new);
            line.lineage = lineage;
            shared.writers.advance_to(generation);
            let due = shared.topic.participant.domain.clock.now() + HANDOVER;
            line.replaced.extend(replaced.map(|endpoint| (due, endpoint)));
            shared.schedule_deletion(line);
        } else {
            let policies =
                announcement::policies(&shared.topic, qos, line.lineage, Some(shared.created));
            current.entity.set_endpoint_qos(&policies)?;
        }
        line.qos = qos.clone();
        Ok(())
    }

    pub fn close(&self) {
        let mut line = self.shared.line.lock();
        line.replaced.clear();
        line.current = None;
        self.shared.schedule_deletion(&line);
        self.shared.writers.advance_to(u32::MAX);
    }
}
