//! The endpoints on which the keepers of one topic exchange bulletins.
//!
//! One writer reaches all the others. In a secured domain each has a writer of its own, which sends it
//! only the records that we may publish and it may subscribe to.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::queue::{Event, TopicQueue};
use crate::cache::{Action, Change};
use crate::error::Result;
use crate::format::bulletin::{Bulletin, Standing, TOPIC_PREFIX, bulletin_type};
use crate::handle::Guid;
use crate::log::{Level, Throttle};
use crate::protocol::durable_record::DurableRecord;
use crate::qos::{EntityKind, HistoryKind, Qos};
use crate::security::{self, Rights, address_of};
use crate::time::Timestamp;
use crate::transport::{
    ReaderEvents, TransportEntity, TransportParticipant, TransportTopic, TransportWriter,
    WriterEvents,
};
use crate::types::{Key, Payload};

/// A bulletin takes no further record once it has this many bytes. Each one that arrives shows
/// progress, so they must be small enough for a slow link.
const BULLETIN_BYTES: usize = 60_000;

pub struct BulletinEndpoints {
    topic: Box<dyn TransportTopic>,
    reader: Arc<dyn TransportEntity>,
    queue: Arc<TopicQueue>,
    /// In a secured domain.
    own: Option<Arc<Rights>>,
    /// By the keeper that each is addressed to, if any.
    outlets: BTreeMap<Option<Guid>, Outlet>,
}

struct Outlet {
    writer: Arc<dyn TransportWriter>,
    /// Of the keeper that it is addressed to.
    rights: Option<Arc<Rights>>,
    /// What is left of the update that is being sent, and the standing that concludes it.
    records: VecDeque<DurableRecord>,
    standing: Option<Standing>,
    /// The bulletin that the transport had no room for.
    refused: Option<Payload>,
}

fn qos_for(addressee: Option<Guid>) -> Qos {
    let mut qos = Qos::default_for(EntityKind::Writer);
    qos.history.kind = HistoryKind::KeepAll;
    Qos { partition: addressee.map(address_of).into_iter().collect(), ..qos }
}

impl BulletinEndpoints {
    pub fn open(
        participant: &dyn TransportParticipant,
        queue: TopicQueue,
        own: Option<Arc<Rights>>,
    ) -> Result<Self> {
        let name = format!("{TOPIC_PREFIX}{}", queue.topic);
        let topic = participant.open_topic(&name, &bulletin_type()?, &qos_for(None))?;
        let (queue, qos) = (Arc::new(queue), qos_for(own.as_ref().map(|_| participant.guid())));
        let reader = topic.open_reader(&qos, queue.clone()).inspect_err(|_| topic.close())?;
        let mut this = Self { topic, reader, queue, own, outlets: BTreeMap::new() };
        if this.own.is_none() {
            this.add_outlet(None, None)?;
        }
        Ok(this)
    }

    fn add_outlet(&mut self, keeper: Option<Guid>, rights: Option<Arc<Rights>>) -> Result<()> {
        let writer = self.topic.open_writer(&qos_for(keeper), self.queue.clone())?;
        self.outlets.insert(
            keeper,
            Outlet { writer, rights, records: VecDeque::new(), standing: None, refused: None },
        );
        Ok(())
    }

    /// In a secured domain, has a writer for each of these keepers and for no other.
    pub fn address(&mut self, keepers: BTreeMap<Guid, &Arc<Rights>>) {
        static FAILURES: Throttle = Throttle::new();
        self.outlets.retain(|keeper, _| keeper.is_none_or(|keeper| keepers.contains_key(&keeper)));
        for (keeper, rights) in keepers {
            if !self.outlets.contains_key(&Some(keeper))
                && let Err(cause) = self.add_outlet(Some(keeper), Some(rights.clone()))
            {
                FAILURES
                    .write(Level::Error, format_args!("a keeper cannot be written to: {cause}"));
            }
        }
    }

    /// The last update must be out. The standing comes last, and the records count only with it.
    pub fn begin_update(&mut self, mut records: Vec<DurableRecord>, standing: Standing) {
        let topic = &*self.queue.topic;
        if let Some(own) = &self.own {
            records
                .retain(|it| own.may(security::Action::Publish, topic, &it.origin.qos.partition));
        }
        for outlet in self.outlets.values_mut() {
            outlet.standing = Some(standing.clone());
            outlet.records = match &outlet.rights {
                Some(rights) => records
                    .iter()
                    .filter(|it| rights.may_receive(topic, &it.origin.qos.partition))
                    .cloned()
                    .collect(),
                None => std::mem::take(&mut records).into(),
            };
        }
    }

    /// Sends as much of the update as there is room for. True once all of it is out.
    pub fn send(&mut self, now: Timestamp) -> Result<bool> {
        self.outlets.values_mut().try_fold(true, |is_done, outlet| Ok(outlet.send(now)? && is_done))
    }
}

impl Outlet {
    fn send(&mut self, now: Timestamp) -> Result<bool> {
        while let Some(bulletin) = self.refused.take().or_else(|| self.next_bulletin()) {
            let mut change = Change::of_state(Action::Write, Key::new(), now);
            change.payload = Some(bulletin);
            if self.writer.try_send(&change)?.is_none() {
                self.refused = change.payload;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn next_bulletin(&mut self) -> Option<Payload> {
        self.standing.as_ref()?;
        let (mut records, mut bytes) = (Vec::new(), 0);
        while let Some(record) = self.records.front().map(DurableRecord::encode)
            && (bytes == 0 || bytes + record.len() <= BULLETIN_BYTES)
        {
            bytes += record.len();
            records.push(record);
            self.records.pop_front();
        }
        let standing = self.standing.take_if(|_| self.records.is_empty());
        let bulletin = Bulletin { records: records.iter().map(Vec::as_slice).collect(), standing };
        Some(Payload::adopt(bulletin.encode()))
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.writer.close();
    }
}

impl Drop for BulletinEndpoints {
    fn drop(&mut self) {
        self.outlets.clear();
        self.reader.close();
        self.topic.close();
    }
}

impl WriterEvents for TopicQueue {
    fn connected(&self, reader: Guid, connected: bool) {
        if connected {
            self.post(Event::Connected(reader));
        }
    }
}

/// A keeper's presence follows from discovery.
impl ReaderEvents for TopicQueue {
    fn received(&self, writer: Guid, change: Change) {
        if let Some(payload) = change.payload {
            self.post(Event::Bulletin { writer, payload });
        }
    }

    fn is_congested(&self, _: Guid) -> bool {
        self.queue.is_congested()
    }
}
