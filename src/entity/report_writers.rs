//! The writers of a process's reports to monitors.
//!
//! One reaches them all. In a secured domain each has a writer of its own, which tells it only of
//! what it may subscribe to.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::cache::{Action, Change};
use crate::error::Result;
use crate::format::monitoring::{self, EntityReport, Report};
use crate::handle::Guid;
use crate::qos::{EntityKind, Qos};
use crate::security::{Rights, address_of};
use crate::time::{Timestamp, system};
use crate::transport::{TransportTopic, TransportWriter, WriterEvents};
use crate::types::{Key, Payload};

const ENTITIES_IN_A_REPORT: usize = 100;

pub struct Described {
    pub report: EntityReport,
    pub topic: String,
    /// Of an endpoint.
    pub qos: Option<Arc<Qos>>,
}

pub struct ReportWriters<'a> {
    topic: &'a dyn TransportTopic,
    audience: Arc<Audience>,
    /// By the monitor that each is addressed to, if any.
    writers: BTreeMap<Option<Guid>, Writer>,
}

struct Writer {
    transport: Arc<dyn TransportWriter>,
    rights: Option<Arc<Rights>>,
}

#[derive(Default)]
struct Audience {
    has_newcomer: AtomicBool,
}

impl WriterEvents for Audience {
    fn connected(&self, _: Guid, connected: bool) {
        self.has_newcomer.fetch_or(connected, Relaxed);
    }
}

impl<'a> ReportWriters<'a> {
    pub fn open(topic: &'a dyn TransportTopic, is_secured: bool) -> Result<Self> {
        let mut this = Self { topic, audience: Arc::default(), writers: BTreeMap::new() };
        if !is_secured {
            this.add(None, None)?;
        }
        Ok(this)
    }

    fn add(&mut self, monitor: Option<Guid>, rights: Option<Arc<Rights>>) -> Result<()> {
        let qos = monitoring::endpoint_qos(EntityKind::Writer, monitor.map(address_of));
        let transport = self.topic.open_writer(&qos, self.audience.clone())?;
        self.writers.insert(monitor, Writer { transport, rights });
        Ok(())
    }

    /// In a secured domain, has a writer for each of these monitors and for no other.
    pub fn address(&mut self, monitors: &BTreeMap<Guid, Arc<Rights>>) -> Result<()> {
        self.writers.retain(|monitor, _| monitor.is_none_or(|it| monitors.contains_key(&it)));
        for (monitor, rights) in monitors {
            if !self.writers.contains_key(&Some(*monitor)) {
                self.add(Some(*monitor), Some(rights.clone()))?;
            }
        }
        Ok(())
    }

    /// Whether a monitor has connected since the last call.
    pub fn take_newcomer(&self) -> bool {
        self.audience.has_newcomer.swap(false, Relaxed)
    }

    pub fn send(&self, entities: &[Described]) {
        self.writers.values().for_each(|writer| writer.send(entities));
    }
}

impl Writer {
    /// What finds no room is dropped. Samples get a report of their own, as they may be large.
    fn send(&self, entities: &[Described]) {
        let time = system::wall();
        let is_allowed = |it: &&Described| {
            let partitions = it.qos.as_ref().map(|qos| &qos.partition[..]);
            self.rights.as_ref().is_none_or(|rights| rights.may_observe(&it.topic, partitions))
        };
        let reports = entities.iter().filter(is_allowed).map(|it| it.report.clone());
        let (plain, with_samples): (Vec<_>, Vec<_>) = reports.partition(|it| it.latest.is_empty());
        for entities in plain.chunks(ENTITIES_IN_A_REPORT).chain(with_samples.chunks(1)) {
            let mut change = Change::of_state(Action::Write, Key::new(), Timestamp(time));
            change.payload =
                Some(Payload::adopt(Report { time, entities: entities.into() }.encode()));
            _ = self.transport.try_send(&change);
        }
        self.transport.flush();
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.transport.close();
    }
}
