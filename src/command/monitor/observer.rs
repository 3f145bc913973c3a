//! The monitor's presence in a domain: a hidden participant whose only reader takes the reports.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::system::{News, System};
use crate::cache::Change;
use crate::command::inspect::survey::{Report, Role};
use crate::command::inspect::{cannot_join, check_network, no_network};
use crate::error::Result;
use crate::format::monitoring;
use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::{EntityKind, Qos};
use crate::security::{Denial, Refusal, Rights, address_of};
use crate::time::system::wall;
use crate::transport::{
    self, Dialect, DomainEvents, ReaderEvents, Transport, TransportEntity, TransportParticipant,
    TransportTopic,
};

/// Reports that would take the queue past this are dropped.
const MOST_QUEUED_BYTES: usize = 32 << 20;
const LARGEST_REPORT: usize = 1 << 20;

pub struct Observer {
    pub system: Arc<Mutex<System>>,
    inbox: Arc<Inbox>,
    news: Receiver<(i64, News)>,
    /// Its USER_DATA asks for samples.
    reader_qos: Qos,
    reader: Arc<dyn TransportEntity>,
    topic: Box<dyn TransportTopic>,
    participant: Arc<dyn TransportParticipant>,
    _transport: Arc<dyn Transport>,
}

struct Inbox {
    sender: Sender<(i64, News)>,
    queued_bytes: AtomicUsize,
    own: Option<Arc<Rights>>,
    /// The participant of each writer of reports.
    reporters: Mutex<HashMap<Guid, Guid>>,
}

impl Observer {
    pub fn join(domain: u32) -> Result<Self> {
        Self::open(domain).map_err(cannot_join)
    }

    fn open(domain: u32) -> Result<Self> {
        check_network()?;
        let (sender, news) = mpsc::channel();
        let participant_qos = monitoring::participant_qos();
        let access = transport::find_identity(domain, "", &participant_qos)?;
        let own = access.as_ref().map(|it| it.own().clone());
        let (queued_bytes, reporters) = Default::default();
        let inbox = Arc::new(Inbox { sender, queued_bytes, own, reporters });
        let _transport =
            transport::open(domain, "", access.as_ref(), inbox.clone())?.ok_or_else(no_network)?;
        let participant = _transport.open_participant(&participant_qos)?;
        let address = access.as_ref().map(|_| address_of(participant.guid()));
        let reader_qos = monitoring::endpoint_qos(EntityKind::Reader, address);
        let topic = participant.open_topic(
            monitoring::TOPIC_NAME,
            &monitoring::report_type()?,
            &reader_qos,
        )?;
        let reader = topic.open_reader(&reader_qos, inbox.clone())?;
        let mut system = System::new(domain, wall());
        system.access = access;
        let system = Arc::new(Mutex::new(system));
        Ok(Self { system, inbox, news, reader_qos, reader, topic, participant, _transport })
    }

    /// Takes in the news for so long, and then brings all that follows from it up to date.
    pub fn follow(&mut self, length: Duration) -> Result<()> {
        let end = Instant::now() + length;
        while let Some(left) = end.checked_duration_since(Instant::now())
            && let Ok((time, news)) = self.news.recv_timeout(left)
        {
            if let News::Report { payload, .. } = &news {
                self.inbox.queued_bytes.fetch_sub(payload.len(), Relaxed);
            }
            self.system.lock().apply(time, news);
        }
        let mut system = self.system.lock();
        system.tick(wall());
        let topics: Vec<_> = system.wanted.keys().map(String::as_str).collect();
        let user_data =
            if topics.is_empty() { Vec::new() } else { monitoring::encode_wanted(&topics) };
        drop(system);
        if user_data != self.reader_qos.user_data {
            self.reader_qos.user_data = user_data;
            self.reader.update(&self.reader_qos)?;
        }
        Ok(())
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        self.reader.close();
        self.topic.close();
        self.participant.close();
    }
}

impl Inbox {
    fn pass(&self, news: News) {
        // The receiver is gone only when the command is over.
        _ = self.sender.send((wall(), news));
    }

    fn may_observe(&self, topic: &str, partitions: Option<&[String]>) -> bool {
        self.own.as_ref().is_none_or(|own| own.may_observe(topic, partitions))
    }

    fn endpoint_found(&self, role: Role, endpoint: EndpointInfo) {
        if self.may_observe(&endpoint.topic_name, Some(&endpoint.qos.partition)) {
            self.pass(News::Found(Report::Endpoint(role, endpoint)));
        } else {
            // It may have moved out of sight.
            self.pass(News::Found(Report::Gone(endpoint.guid)));
        }
    }
}

impl DomainEvents for Inbox {
    fn participant_found(&self, participant: ParticipantInfo) {
        self.pass(News::Found(Report::Participant(Box::new(participant))));
    }

    fn topic_found(&self, topic: TopicInfo) {
        if self.may_observe(&topic.name, None) {
            self.pass(News::Found(Report::Topic(topic)));
        }
    }

    fn writer_found(&self, writer: EndpointInfo, _: Dialect) {
        if monitoring::is_topic(&writer.topic_name, &writer.type_name) {
            self.reporters.lock().insert(writer.guid, writer.participant);
        } else {
            self.endpoint_found(Role::Writer, writer);
        }
    }

    fn reader_found(&self, reader: EndpointInfo) {
        self.endpoint_found(Role::Reader, reader);
    }

    fn refused(&self, refusal: Refusal) {
        if !matches!(&refusal.denial, Denial::NoGrant(_, topic) if !self.may_observe(topic, None)) {
            self.pass(News::Found(Report::Refused(refusal)));
        }
    }

    fn fell_silent(&self, participant: Guid) {
        self.pass(News::FellSilent(participant));
    }

    fn gone(&self, entity: Guid) {
        self.reporters.lock().retain(|writer, owner| entity != *writer && entity != *owner);
        self.pass(News::Found(Report::Gone(entity)));
    }
}

impl ReaderEvents for Inbox {
    fn received(&self, writer: Guid, change: Change) {
        if let Some(payload) = change.payload.filter(|it| it.len() <= LARGEST_REPORT)
            && self.queued_bytes.load(Relaxed) < MOST_QUEUED_BYTES
            && let Some(sender) = self.reporters.lock().get(&writer).copied()
        {
            self.queued_bytes.fetch_add(payload.len(), Relaxed);
            self.pass(News::Report { sender, payload: payload.to_vec() });
        }
    }

    fn is_congested(&self, _: Guid) -> bool {
        false
    }
}
