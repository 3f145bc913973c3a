//! DataReader: read and take.

use std::sync::{Arc, OnceLock};

use super::endpoint::Endpoint;
use super::topic::TopicKind;
use super::{Entity, ReadCondition, Role};
use crate::cache::{Access, Content, Loans, ReaderCache, Scope, Selector};
use crate::discovery::builtin;
use crate::error::{Error, Result};
use crate::filter::Filter;
use crate::handle::Handle;
use crate::qos::{Durability, EntityKind, Qos};
use crate::sync::TimeLimit;
use crate::time::Duration;
use crate::topic::{CoherentAccess, HistoryState, ReaderCondition, ReaderPort, SharedTopic};
use crate::transport::{TransportEntity, TransportTopic};

const DISCOVERY_POLL: Duration = Duration::from_millis(2);

/// What narrows a read or take beyond its [`Selector`].
#[derive(Clone, Copy)]
pub enum Restriction<'a> {
    None,
    Condition(&'a ReadCondition),
    /// Compiled for the reader's [`data_type`](Entity::data_type).
    Filter(&'a Filter),
}

pub(super) struct Reader {
    pub endpoint: Endpoint,
    access: Arc<CoherentAccess>,
    transport: OnceLock<Arc<dyn TransportEntity>>,
}

impl Reader {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let Endpoint { shared, id, data_type, .. } = &self.endpoint;
        let TopicKind::Builtin(kind) = self.endpoint.topic.unfiltered().as_topic()?.kind else {
            let open = |topic: &dyn TransportTopic, qos: &Qos| {
                let access = qos.presentation.coherent_access.then(|| self.access.clone());
                topic.open_reader(qos, Arc::new(ReaderPort::new(shared, *id, access)))
            };
            return self.endpoint.announce(entity, &self.transport, open, |_| None);
        };
        let info = Arc::new(self.endpoint.describe(entity)?);
        let enabling = shared.enter().endpoint(*id).is_some_and(|it| !it.is_enabled);
        shared.enter().update_local(*id, &info, None);
        if enabling {
            let directory = &entity.participation.domain.discovery.directory;
            builtin::feed(directory, &entity.participation.context, (shared, *id), data_type, kind);
        }
        Ok(())
    }

    pub fn withdraw(&self) -> Vec<ReaderCondition> {
        let conditions = self.endpoint.shared.enter().remove_reader(self.endpoint.id);
        self.transport.get().inspect(|transport| transport.close());
        conditions
    }
}

impl Entity {
    /// `topic` may be filtered or built in.
    pub fn create_reader(self: &Arc<Self>, topic: &Arc<Self>, qos: Qos) -> Result<Arc<Self>> {
        self.create_child(EntityKind::Reader, qos, |handle, notifier, qos| {
            let endpoint = self.new_endpoint(topic, (handle, notifier, qos))?;
            let (access, domain) = (self.as_subscriber()?.clone(), &self.participation.domain);
            let filter = match &topic.as_topic()?.kind {
                TopicKind::Filtered { filter, .. } => Some(filter.clone()),
                _ => None,
            };
            let shared = match &topic.unfiltered().as_topic()?.kind {
                TopicKind::Plain(plain) => plain.shared.clone(),
                _ => SharedTopic::new(&domain.discovery.context),
            };
            let data_type = topic.data_type()?.clone();
            let cache = ReaderCache::new(data_type.clone(), filter, access.arrivals.clone());
            let id = shared.enter().add_reader(endpoint, cache, &access);
            Ok(Role::Reader(Reader {
                endpoint: Endpoint { topic: topic.clone(), data_type, shared, id },
                access,
                transport: OnceLock::new(),
            }))
        })
    }

    #[inline]
    pub(super) fn as_reader(&self) -> Result<&Reader> {
        match &self.role {
            Role::Reader(reader) => Ok(reader),
            _ => Err(self.is_no(EntityKind::Reader)),
        }
    }

    /// Appends the selected samples to `loans`.
    #[inline(always)]
    pub fn select(
        &self,
        access: Access,
        mut selector: Selector,
        restriction: Restriction<'_>,
        loans: &mut impl Loans,
    ) -> Result<()> {
        if self.as_reader()?.access.is_stepping() {
            selector.max_samples = selector.max_samples.min(1);
        }
        let (mut shared, id) = self.enter_topic()?;
        let known = shared.with_reader(id.index, |reader, context| {
            let content = match restriction {
                Restriction::None => Content::Any,
                Restriction::Filter(filter) => Content::Filter(filter),
                Restriction::Condition(condition) => {
                    let attached = condition.condition_in(self, reader)?;
                    selector.states = selector.states.and(attached.states);
                    attached.query.map_or(Content::Any, Content::Query)
                }
            };
            Ok(reader.select(context, (access, &selector, content), loans))
        })?;
        if known {
            return Ok(());
        }
        let handle =
            if let Scope::Instance(handle) = selector.scope { handle } else { Handle::NIL };
        Err(Error::InvalidArgument(self.unknown_instance(handle)))
    }

    /// Returns only with all history. That of local writers is there once the reader is enabled.
    pub fn wait_for_historical_data(&self, timeout: Duration) -> Result<()> {
        self.check_enabled()?;
        let limit = TimeLimit::new(timeout);
        self.await_discovery(self.as_reader()?, limit);
        let (mut shared, id) = self.enter_topic()?;
        shared.with_open_reader(id, |reader, _| reader.set_awaiting_history(true));
        let mut state = shared.history_state(id);
        while state == HistoryState::Arriving && shared.wait(limit) {
            state = shared.history_state(id);
        }
        shared.with_open_reader(id, |reader, _| reader.set_awaiting_history(false));
        self.check_present(&mut shared, id)?;
        match state {
            HistoryState::Complete => Ok(()),
            HistoryState::Arriving => Err(Error::Timeout(format!(
                "{self}: historical data was still arriving after {timeout}"
            ))),
            HistoryState::Cut => Err(Error::Timeout(format!(
                "{self}: a part of the historical data will not arrive, as its writer or keeper \
                 left or fell silent while sending it; the reader has the rest"
            ))),
        }
    }

    /// A young participant must first hear of the writers that there are.
    fn await_discovery(&self, reader: &Reader, limit: TimeLimit) {
        let qos = self.own_qos();
        let gets_history = qos.durability != Durability::Volatile && qos.is_reliable();
        let participant = self.participation.context.transport.as_ref();
        let Some(participant) =
            participant.filter(|_| gets_history && reader.transport.get().is_some())
        else {
            return;
        };
        let began = participant.clock().now();
        while participant.is_discovering(participant.clock().now() - began)
            && !limit.is_over()
            && self.is_open()
        {
            std::thread::sleep(limit.left().min(DISCOVERY_POLL).into());
        }
    }
}
