//! The simulated network, as the engine of one process sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ProcessId;
use super::links::{Route, Stream};
use super::network::{Network, Packet, Reader, State, Writer, as_sent};
use crate::cache::Change;
use crate::clock::Clock;
use crate::discovery::Record as Announcement;
use crate::error::Result;
use crate::format::control::Record;
use crate::handle::{Guid, Handle};
use crate::info::{self, EndpointInfo, ParticipantInfo, TopicInfo, VENDOR};
use crate::qos::{Durability, HistoryKind, Qos};
use crate::sync::TimeLimit;
use crate::time::Duration;
use crate::transport::*;
use crate::types::DataType;

/// How many changes of a KEEP_ALL writer may be on their way.
const WINDOW: usize = 32;

/// A process, or any entity of one.
#[derive(Clone)]
struct Simulated {
    network: Arc<Network>,
    process: ProcessId,
    guid: Guid,
}

pub fn open(
    network: &Arc<Network>,
    process: ProcessId,
    events: Arc<dyn DomainEvents>,
) -> Arc<dyn Transport> {
    network.with(|state| state.processes[process].events = Some(events));
    Arc::new(Simulated { network: network.clone(), process, guid: Guid::default() })
}

impl Simulated {
    /// Older entities get lower GUIDs, as they do in one process.
    fn open(&self, describe: impl FnOnce(&mut State, Guid) -> Announcement) -> Self {
        self.network.with(|state| {
            let guid = Guid(u128::from(state.next_number()).to_be_bytes());
            let announcement = describe(state, guid);
            self.announce(state, announcement);
            Self { guid, ..self.clone() }
        })
    }

    fn announce(&self, state: &mut State, announcement: Announcement) {
        state.processes[self.process].own.insert(announcement.guid(), announcement.clone());
        state.broadcast(self.process, Stream::Discovery, &Packet::Announce(announcement));
        state.review(self.process);
    }

    /// For an endpoint of this topic.
    fn describe(&self, state: &State, guid: Guid, qos: &Qos) -> Arc<EndpointInfo> {
        let topic = state.processes[self.process].own[&self.guid].flatten();
        Arc::new(EndpointInfo { guid, qos: qos.shared(), ..topic })
    }

    fn in_flight(&self, state: &State) -> usize {
        state.links.count(
            |route| matches!(route.stream, Stream::Data { writer, .. } if writer == self.guid),
        )
    }
}

impl Transport for Simulated {
    fn open_participant(&self, qos: &Qos) -> Result<Arc<dyn TransportParticipant>> {
        Ok(Arc::new(self.open(|_, guid| {
            let (host, process, process_id) = Default::default();
            let (handle, qos, vendor) = (Handle::NIL, qos.clone(), VENDOR.into());
            Announcement::Participant(
                ParticipantInfo {
                    handle,
                    guid,
                    qos,
                    host,
                    process,
                    process_id,
                    vendor,
                    route: info::Route::Udp,
                }
                .into(),
            )
        })))
    }
}

impl TransportEntity for Simulated {
    fn guid(&self) -> Guid {
        self.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        self.network.with(|state| {
            let mut announcement = state.processes[self.process].own[&self.guid].clone();
            *match &mut announcement {
                Announcement::Participant(info) => &mut Arc::make_mut(info).qos,
                Announcement::Topic(info) => Arc::make_mut(&mut Arc::make_mut(info).qos),
                Announcement::Writer(info) | Announcement::Reader(info) => {
                    Arc::make_mut(&mut Arc::make_mut(info).qos)
                }
            } = qos.clone();
            self.announce(state, announcement);
        });
        Ok(())
    }

    fn close(&self) {
        // Dropped without the network's lock.
        let _endpoint = self.network.with(|state| {
            state.broadcast(self.process, Stream::Discovery, &Packet::Withdraw(self.guid));
            let process = &mut state.processes[self.process];
            process.own.remove(&self.guid);
            process.kept.retain(|(sender, ..)| *sender != self.guid);
            (process.writers.remove(&self.guid), process.readers.remove(&self.guid))
        });
    }
}

impl TransportParticipant for Simulated {
    fn open_topic(
        &self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Box<dyn TransportTopic>> {
        Ok(Box::new(self.open(|_, guid| {
            Announcement::Topic(Arc::new(TopicInfo {
                handle: Handle::NIL,
                guid,
                participant: self.guid,
                name: name.into(),
                type_name: data_type.name().into(),
                keyed: data_type.is_keyed(),
                qos: qos.shared(),
            }))
        })))
    }

    fn clock(&self) -> &Arc<Clock> {
        &self.network.clock
    }

    fn send_control(&self, record: &Record) {
        // Through its bytes, so that nothing arrives that the format cannot carry.
        let record = Record::decode(&record.encode()).expect("a record decodes");
        self.network.with(|state| {
            let (sender, number) = (self.guid, state.next_number());
            let process = &mut state.processes[self.process];
            if process.own.contains_key(&sender) {
                let (subject, is_kept) = (record.subject(), record.is_kept());
                let packet = Packet::Control { sender, number, record };
                process.kept.retain(|(of, about, _)| (*of, *about) != (sender, subject));
                process.kept.extend(is_kept.then(|| (sender, subject, packet.clone())));
                state.broadcast(self.process, Stream::Control, &packet);
            }
        });
    }

    fn post_control(&self, record: Record) {
        self.send_control(&record);
    }

    fn is_control_acknowledged(&self) -> bool {
        let is_ours = |route: Route| route.from == self.process && route.stream == Stream::Control;
        self.network.with(|state| state.links.count(is_ours) == 0)
    }

    fn assert_liveliness(&self) {}

    fn is_discovering(&self, _: Duration) -> bool {
        let is_news = |route: Route| route.to == self.process && route.stream == Stream::Discovery;
        self.network.with(|state| state.links.count(is_news) > 0)
    }
}

impl TransportTopic for Simulated {
    fn open_writer(
        &self,
        qos: &Qos,
        events: Arc<dyn WriterEvents>,
    ) -> Result<Arc<dyn TransportWriter>> {
        Ok(Arc::new(self.open(|state, guid| {
            let (retained, subscribers, connected) = Default::default();
            let writer = Writer { events, written: 0, retained, subscribers, connected };
            state.processes[self.process].writers.insert(guid, writer);
            Announcement::Writer(self.describe(state, guid, qos))
        })))
    }

    fn open_reader(
        &self,
        qos: &Qos,
        events: Arc<dyn ReaderEvents>,
    ) -> Result<Arc<dyn TransportEntity>> {
        Ok(Arc::new(self.open(|state, guid| {
            state.processes[self.process]
                .readers
                .insert(guid, Reader { events, connected: BTreeMap::new() });
            Announcement::Reader(self.describe(state, guid, qos))
        })))
    }
}

impl TransportWriter for Simulated {
    fn try_send(&self, change: &Change) -> Result<Option<u64>> {
        Ok(self.network.with(|state| {
            let is_full = self.in_flight(state) >= WINDOW;
            let process = &mut state.processes[self.process];
            let Announcement::Writer(info) = process.own.get(&self.guid)? else { return None };
            if is_full && info.qos.history.kind == HistoryKind::KeepAll {
                return None;
            }
            let writer = process.writers.get_mut(&self.guid)?;
            writer.written += 1;
            let change = Change { number: writer.written, ..change.clone() };
            if info.qos.durability != Durability::Volatile {
                writer.retained.insert(change.number, change.clone());
            }
            for (reader, (to, epoch, is_reliable)) in writer.connected.clone() {
                let route = Route {
                    from: self.process,
                    to,
                    stream: Stream::Data { writer: self.guid, reader },
                };
                state.send(route, Packet::Change(epoch, as_sent(&change)), is_reliable);
            }
            Some(change.number)
        }))
    }

    /// The one thread cannot wait, so time is up at once.
    fn wait_for_room(&self, _: TimeLimit) -> bool {
        false
    }

    fn forget(&self, changes: &[Obsolete]) {
        self.network.with(|state| {
            if let Some(writer) = state.processes[self.process].writers.get_mut(&self.guid) {
                changes.iter().for_each(|change| drop(writer.retained.remove(&change.number)));
            }
        });
    }

    fn assert_liveliness(&self) {}

    fn wait_for_acknowledgments(&self, _: TimeLimit) -> bool {
        self.network.with(|state| self.in_flight(state) == 0)
    }
}
