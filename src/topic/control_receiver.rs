//! Takes other processes' assertions and requests to the topics that they concern.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::liveliness::SharedLease;
use super::{EndpointId, SharedTopic};
use crate::format::control::{Asserted, Pair, Record, Subject};
use crate::handle::{Guid, Handle};
use crate::protocol::lease::Assertion;

#[derive(Default)]
pub struct ControlReceiver(Mutex<Tables>);

#[derive(Default)]
struct Tables {
    /// The participants whose writers' leases are watched here.
    senders: HashMap<Guid, Sender>,
    /// What readers ask of each writer, with who asks. It may come before the writer is enabled.
    requests: HashMap<Guid, HashMap<Subject, (Guid, Record)>>,
    writers: HashMap<Guid, (Weak<SharedTopic>, EndpointId)>,
    /// Our own lease queries that have no reply yet.
    queries: HashMap<Pair, (u64, Weak<SharedTopic>)>,
}

#[derive(Default)]
struct Sender {
    /// What it sent before its first reply may have been kept for us since long ago.
    is_current: bool,
    leases: HashMap<Asserted, Weak<SharedLease>>,
}

impl ControlReceiver {
    /// Where the assertions of `sender` on a subject go. One that `replies` to lease queries is
    /// believed from its first reply on.
    pub(super) fn watch(&self, sender: Guid, subject: Asserted, replies: bool) -> Arc<SharedLease> {
        let mut tables = self.0.lock();
        let Sender { is_current, leases } = tables.senders.entry(sender).or_default();
        *is_current |= !replies;
        if leases.len() == leases.capacity() {
            leases.retain(|_, lease| lease.strong_count() > 0);
            leases.reserve(leases.len());
        }
        let lease = leases.get(&subject).and_then(Weak::upgrade).unwrap_or_default();
        leases.insert(subject, Arc::downgrade(&lease));
        lease
    }

    /// False if the assertion may yet count, after a reply that it has overtaken.
    pub fn asserted(&self, sender: Guid, subject: Asserted, assertion: Assertion) -> bool {
        let tables = self.0.lock();
        let Some(sender) = tables.senders.get(&sender).filter(|it| it.is_current) else {
            return false;
        };
        let lease = sender.leases.get(&subject).and_then(Weak::upgrade);
        drop(tables);
        lease.inspect(|lease| lease.assert(assertion));
        true
    }

    pub(super) fn begin_query(&self, pair: Pair, topic: &Weak<SharedTopic>) -> Record {
        let number = Handle::fresh().0;
        self.0.lock().queries.insert(pair, (number, topic.clone()));
        Record::LeaseQuery(pair, number)
    }

    pub(super) fn end_query(&self, pair: Pair) -> Record {
        self.0.lock().queries.remove(&pair);
        Record::Withdrawn(Subject::LeaseQuery(pair))
    }

    /// Yields the requests that stand already. Later ones are queued for the topic.
    pub(super) fn add_writer(
        &self,
        guid: Guid,
        topic: &Weak<SharedTopic>,
        id: EndpointId,
    ) -> Vec<Record> {
        let mut tables = self.0.lock();
        tables.writers.insert(guid, (topic.clone(), id));
        let requests = tables.requests.get(&guid).into_iter().flat_map(HashMap::values);
        requests.map(|(_, record)| record.clone()).collect()
    }

    pub(super) fn remove_writer(&self, guid: Guid) {
        self.0.lock().writers.remove(&guid);
    }

    pub(super) fn receive(&self, sender: Guid, record: Record) {
        let mut tables = self.0.lock();
        let topic = match (record.subject(), &record) {
            (Subject::Hold(pair) | Subject::LeaseQuery(pair), _) => {
                tables.request(sender, pair.writer, record)
            }
            (_, &Record::LeaseReply(pair, reply)) => {
                let query = tables.queries.get(&pair).filter(|(number, _)| *number == reply.query);
                let topic = query.and_then(|(_, topic)| topic.upgrade());
                topic.inspect(|topic| {
                    tables.senders.entry(sender).or_default().is_current = true;
                    topic.enqueue(move |state| state.lease_replied(pair, reply));
                })
            }
            _ => None,
        };
        drop(tables);
        topic.inspect(|topic| topic.flush());
    }

    pub(super) fn forget(&self, participant: Guid) {
        let mut tables = self.0.lock();
        tables.senders.remove(&participant);
        let requests = tables.requests.values().flatten();
        let own = requests.filter(|(_, (sender, _))| *sender == participant);
        let subjects: Vec<_> = own.map(|(subject, _)| *subject).collect();
        drop(tables);
        subjects.into_iter().for_each(|it| self.receive(participant, Record::Withdrawn(it)));
    }
}

impl Tables {
    /// Yields the topic that has a job now, if the writer is ours.
    fn request(&mut self, sender: Guid, writer: Guid, record: Record) -> Option<Arc<SharedTopic>> {
        let requests = self.requests.entry(writer).or_default();
        match record {
            Record::Withdrawn(subject) => drop(requests.remove(&subject)),
            _ => drop(requests.insert(record.subject(), (sender, record.clone()))),
        }
        if requests.is_empty() {
            self.requests.remove(&writer);
        }
        let (topic, id) = self.writers.get(&writer)?;
        let (topic, id) = (topic.upgrade()?, *id);
        topic.enqueue(move |state| state.reader_requested(id, &record));
        Some(topic)
    }
}
