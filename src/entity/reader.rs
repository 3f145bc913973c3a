//! DataReader: read and take.

use std::sync::{Arc, OnceLock};

use super::channel::{Channel, LocalReader, Phase, Watch};
use super::coherence::{AccessGate, Holder};
use super::endpoint::Endpoint;
use super::topic::Flavour;
use super::{Entity, ReadCondition, Role, builtin};
use crate::cache::{Access, Content, Loans, ReaderCache, Scope, Selector};
use crate::error::{Error, Result};
use crate::filter::Filter;
use crate::handle::Handle;
use crate::link::ReaderLink;
use crate::qos::{EntityKind, Qos};
use crate::sync::TimeLimit;
use crate::time::Duration;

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
    gate: Arc<AccessGate>,
    link: Arc<OnceLock<Box<dyn ReaderLink>>>,
}

impl Reader {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let Flavour::Builtin(kind) = self.endpoint.topic.unfiltered().as_topic()?.flavour else {
            return self
                .endpoint
                .announce(entity, &self.link, |topic, qos, inbox| topic.open_reader(qos, inbox));
        };
        let Endpoint { channel, seat, .. } = &self.endpoint;
        let info = Arc::new(self.endpoint.describe(entity)?);
        let enabling =
            channel.enter().endpoint(*seat).is_some_and(|it| it.phase == Phase::Disabled);
        channel.enter().update_local(*seat, &info, Phase::Enabled);
        if enabling {
            builtin::feed(entity, &self.endpoint, kind);
        }
        Ok(())
    }

    pub fn withdraw(&self) -> Vec<Watch> {
        let watches = self.endpoint.channel.enter().remove_local(self.endpoint.seat);
        self.link.get().inspect(|link| link.close());
        watches
    }
}

impl Entity {
    /// `topic` may be filtered or built in.
    pub fn create_reader(self: &Arc<Self>, topic: &Arc<Self>, qos: Qos) -> Result<Arc<Self>> {
        self.create_child(EntityKind::Reader, qos, |handle, notifier, qos| {
            let endpoint = self.new_endpoint(topic, (handle, notifier, qos))?;
            let (gate, domain) = (self.as_subscriber()?.clone(), &self.membership.domain);
            let filter = match &topic.as_topic()?.flavour {
                Flavour::Filtered { filter, .. } => Some(filter.clone()),
                _ => None,
            };
            let channel = match &topic.unfiltered().as_topic()?.flavour {
                Flavour::Plain(plain) => plain.channel.clone(),
                _ => Channel::new(&domain.clock),
            };
            let data_type = topic.data_type()?.clone();
            let reader = LocalReader::new(
                endpoint,
                ReaderCache::new(data_type.clone(), filter, gate.arrivals.clone()),
            );
            let link = reader.link.clone();
            let seat = channel.enter().add_reader(reader, |seat| Holder {
                sets: domain.sets.clone(),
                gate: gate.clone(),
                channel: Arc::downgrade(&channel),
                seat,
            });
            Ok(Role::Reader(Reader {
                endpoint: Endpoint { topic: topic.clone(), data_type, channel, seat },
                gate,
                link,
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
        if self.as_reader()?.gate.is_stepping() {
            selector.max_samples = selector.max_samples.min(1);
        }
        let (mut channel, seat) = self.enter_channel()?;
        let known = channel.with_reader(seat.index, |reader, turn| {
            let content = match restriction {
                Restriction::None => Content::Any,
                Restriction::Filter(filter) => Content::Filter(filter),
                Restriction::Condition(condition) => {
                    let watch = condition.watch_in(self, reader)?;
                    selector.states = selector.states.and(watch.states);
                    watch.query.map_or(Content::Any, Content::Query)
                }
            };
            Ok(reader.select(turn, (access, &selector, content), loans))
        })?;
        if known {
            return Ok(());
        }
        let handle =
            if let Scope::Instance(handle) = selector.scope { handle } else { Handle::NIL };
        Err(Error::InvalidArgument(self.unknown_instance(handle)))
    }

    /// The history of local writers is there as soon as the reader is enabled.
    pub fn wait_for_historical_data(&self, timeout: Duration) -> Result<()> {
        self.check_enabled()?;
        let (time_limit, link) = (TimeLimit::new(timeout), self.as_reader()?.link.get());
        let mut in_time = link.map_or(Ok(true), |link| link.wait_for_historical_data(timeout))?;
        let (mut channel, seat) = self.enter_channel()?;
        while in_time && !channel.has_kept_history(seat) {
            in_time = channel.wait(time_limit);
            self.check_seated(&mut channel, seat)?;
        }
        if in_time {
            return Ok(());
        }
        Err(Error::Timeout(format!("{self}: historical data was still arriving after {timeout}")))
    }
}
