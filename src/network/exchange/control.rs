//! The control topic, on which Vigil participants say what Cyclone does not carry.

use std::sync::Arc;

use foldhash::HashMap;

use super::announcement::{CONTROL_TOPIC, VERSION};
use super::directory::{Directory, participant_of};
use super::gate::Gate;
use super::holds::Brakes;
use crate::error::Result;
use crate::format::control::{Record, Subject};
use crate::handle::Guid;
use crate::link::Action;
use crate::log::{Level, Throttle};
use crate::network::cyclone::{
    Body, Endpoint, Entity, Events, PeerHandle, Policies, Received, Sample, Topic,
};
use crate::qos::{Durability, EntityKind, Qos};
use crate::sync::Mutex;
use crate::time::{Duration, Timestamp};

/// A participant's end of the control topic.
pub struct Control {
    topic: Topic,
    /// The writer and the reader, until they are closed.
    endpoints: Mutex<Option<(Endpoint, Endpoint)>>,
}

impl Control {
    pub fn open(participant: Entity, receiver: Receiver) -> Result<Self> {
        // Reliable and KEEP_LAST 1, with a subject for each key: it is in order and never blocks.
        let durability = Durability::TransientLocal;
        let qos = Qos { durability, ..Qos::default_for(EntityKind::Writer) };
        let type_name = format!("vigil::Control{VERSION}");
        let topic =
            Topic::new(participant, CONTROL_TOPIC, &type_name, true, &Policies::of_topic(&qos))?;
        let reader = topic.reader(&Policies::new(&qos), Arc::new(receiver))?;
        let writer = topic.writer(&Policies::new(&qos), Arc::new(Indifferent))?;
        Ok(Self { topic, endpoints: Mutex::new(Some((writer, reader))) })
    }

    pub fn publish(&self, record: &Record) {
        static FAILURES: Throttle = Throttle::new();
        let Some((writer, _)) = &*self.endpoints.lock() else { return };
        let key_hash = record.subject().key_hash();
        let sent =
            Sample::new(&self.topic, Action::Write, key_hash, Timestamp(0), &[&record.encode()])
                .map(|sample| if record.is_kept() { sample } else { sample.unregistering() })
                .and_then(|sample| writer.entity.write(sample));
        writer.entity.flush();
        if let Err(cause) = sent {
            FAILURES.write(Level::Error, format_args!("a control record was not sent: {cause}"));
        }
    }

    pub fn withdraw(&self, subject: Subject) {
        self.publish(&Record::Withdrawn(subject));
    }

    /// Gives what was published so far some time to arrive.
    pub fn drain(&self, timeout: Duration) {
        let writer = self.endpoints.lock().as_ref().map(|(writer, _)| writer.entity);
        writer.map(|writer| writer.wait_for_acknowledgments(timeout));
    }

    pub fn close(&self) {
        // The participant's departure says all that is left to say.
        let endpoints = self.endpoints.lock().take();
        if let Some((writer, _reader)) = endpoints {
            writer.abandon();
        }
    }
}

struct Indifferent;

impl Events for Indifferent {
    fn matched(&self, _: PeerHandle, _: bool) {}
}

/// Hands each record to the part of the link that it is for.
pub struct Receiver {
    pub directory: Arc<Directory>,
    pub brakes: Arc<Brakes>,
    pub gate: Arc<Gate>,
    /// The participant of each matched control writer.
    pub senders: Mutex<HashMap<PeerHandle, Guid>>,
}

impl Events for Receiver {
    fn matched(&self, handle: PeerHandle, matched: bool) {
        if !matched {
            if let Some(sender) = self.senders.lock().remove(&handle) {
                self.gate.forget(sender);
                self.brakes.forget(sender);
            }
        } else if let Some(peer) = self.directory.peer(handle) {
            self.senders.lock().insert(handle, participant_of(peer.guid));
        }
    }

    fn received(&self, handle: PeerHandle, sample: &Received<'_>) {
        static MALFORMED: Throttle = Throttle::new();
        let Some(sender) = self.senders.lock().get(&handle).copied() else { return };
        let (Body::Sample(payload), Some(sequence)) = (sample.body, sample.sequence) else {
            return;
        };
        let Some(record) = Record::decode(payload) else {
            let message =
                format_args!("dropped a malformed control record from participant {sender}");
            return MALFORMED.write(Level::Warning, message);
        };
        match record {
            Record::Topic(guid, topic) => {
                self.directory.topic(sender, sequence, guid, Some(*topic))
            }
            Record::Withdrawn(Subject::Topic(guid)) => {
                self.directory.topic(sender, sequence, guid, None)
            }
            Record::Alive(asserted, age) => {
                self.directory.asserted(sender, sequence, asserted, age)
            }
            Record::Hold(pair) => self.brakes.hold(sender, pair, true),
            Record::Withdrawn(Subject::Hold(pair)) => self.brakes.hold(sender, pair, false),
            Record::SetEnd(serial, parts) => self.gate.end(sender, serial, parts),
            Record::Sets(progress) => self.gate.progress(sender, progress),
            _ => {}
        }
    }
}
