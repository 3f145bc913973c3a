//! Topic and ContentFilteredTopic.

use std::sync::{Arc, OnceLock};

use super::{Entity, Role};
use crate::cache::SharedFilter;
use crate::discovery::Record;
use crate::discovery::builtin;
use crate::error::{Error, Result};
use crate::format::bulletin::TOPIC_PREFIX;
use crate::handle::{Guid, Handle};
use crate::info::TopicInfo;
use crate::qos::{EntityKind, Qos};
use crate::sync::TimeLimit;
use crate::time::Duration;
use crate::topic::SharedTopic;
use crate::transport::TransportTopic;
use crate::types::DataType;

/// RTPS carries the names of topics and types as `string<256>`.
const MAX_NAME_LENGTH: usize = 256;

pub(super) struct Topic {
    pub name: String,
    pub data_type: Arc<DataType>,
    pub kind: TopicKind,
}

pub(super) enum TopicKind {
    Plain(Plain),
    Filtered {
        related: Arc<Entity>,
        filter: Arc<SharedFilter>,
    },
    /// The records of this kind of entity.
    Builtin(EntityKind),
    /// Another participant's topic, whose type this program does not have.
    Foreign,
}

pub(super) struct Plain {
    pub shared: Arc<SharedTopic>,
    pub transport: OnceLock<Box<dyn TransportTopic>>,
    guid: OnceLock<Guid>,
}

impl Topic {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let TopicKind::Plain(Plain { shared, transport, guid }) = &self.kind else { return Ok(()) };
        let (participation, qos) = (&entity.participation, entity.own_qos());
        participation.domain.discovery.access().map_or(Ok(()), |it| it.check_topic(&self.name))?;
        participation.domain.discovery.durability.use_topic(&self.name, shared, qos.is_kept())?;
        if let Some(transport) = transport.get() {
            transport.update(&qos)?;
        } else if let Some(participant) = &participation.context.transport {
            let opened = participant.open_topic(&self.name, &self.data_type, &qos)?;
            transport.get_or_init(|| opened);
        }
        let info = Arc::new(TopicInfo {
            handle: entity.handle,
            guid: *guid.get_or_init(|| {
                transport.get().map_or_else(|| Guid::local(entity.handle), |it| it.guid())
            }),
            participant: participation.context.guid,
            name: self.name.clone(),
            type_name: self.data_type.name().into(),
            keyed: self.data_type.is_keyed(),
            qos: qos.shared(),
        });
        participation.domain.discovery.directory.lock().insert(&Record::Topic(info.clone()));
        let mut shared = shared.enter();
        shared.update_topic(&info, Some(&entity.notifier));
        // Another process may have made the topic durable just now.
        shared.durable.iter_mut().for_each(|durable| durable.wake_keeper());
        Ok(())
    }

    pub fn withdraw(&self, entity: &Entity) {
        let mut topics = entity.participation.topics.lock();
        if let Some(namesakes) = topics.get_mut(&self.name) {
            namesakes.retain(|handle| *handle != entity.handle);
            if namesakes.is_empty() {
                topics.remove(&self.name);
            }
        }
        drop(topics);
        if let TopicKind::Plain(Plain { shared, transport, guid }) = &self.kind {
            guid.get().inspect(|guid| shared.enter().remove_topic(**guid));
            transport.get().inspect(|transport| transport.close());
        }
    }
}

impl Entity {
    /// A participant may create a topic of one name and type several times.
    pub fn create_topic(
        self: &Arc<Self>,
        name: &str,
        data_type: Arc<DataType>,
        qos: Qos,
    ) -> Result<Arc<Self>> {
        self.check_open()?;
        check_name("type", data_type.name())?;
        if builtin::kind_of(name).is_some() || name.starts_with(TOPIC_PREFIX) {
            return Err(Error::InvalidArgument(format!(
                "the topic name {name:?} is reserved; choose another"
            )));
        }
        let shared = self.participation.domain.discovery.directory.lock().topic(name);
        let kind =
            TopicKind::Plain(Plain { shared, transport: OnceLock::new(), guid: OnceLock::new() });
        self.add_topic(Topic { name: name.into(), data_type, kind }, qos, None)
    }

    /// One of DCPSParticipant, DCPSTopic, DCPSPublication and DCPSSubscription.
    pub fn create_builtin_topic(self: &Arc<Self>, name: &str) -> Result<Arc<Self>> {
        self.check_open()?;
        let kind = builtin::kind_of(name).ok_or_else(|| {
            Error::InvalidArgument(format!(
                "{name:?} is no built-in topic; use DCPSParticipant, DCPSTopic, DCPSPublication or DCPSSubscription"
            ))
        })?;
        let topic = Topic {
            name: name.into(),
            data_type: builtin::data_type(kind)?,
            kind: TopicKind::Builtin(kind),
        };
        self.add_topic(topic, builtin::builtin_reader_qos(), None)
    }

    /// Stands for a discovered topic. It takes no endpoints, and leaves its name free.
    pub fn create_foreign_topic(self: &Arc<Self>, info: &TopicInfo) -> Result<Arc<Self>> {
        let data_type =
            Arc::new(DataType::from_idl("struct Unknown { octet unknown; };", "Unknown")?);
        let topic = Topic { name: info.name.clone(), data_type, kind: TopicKind::Foreign };
        self.create_child(EntityKind::Topic, Qos::clone(&info.qos), |_, _, _| {
            Ok(Role::Topic(topic))
        })
    }

    /// Waits until some participant has a topic of that name. None on expiry.
    pub fn discover_topic(&self, name: &str, timeout: Duration) -> Result<Option<Arc<TopicInfo>>> {
        self.discover(timeout, |record| match record {
            Record::Topic(topic) if topic.name == name => Some(topic.clone()),
            _ => None,
        })
    }

    /// Waits until a writer or a reader of that topic has announced its type. A writer's comes first.
    pub fn discover_type(&self, name: &str, timeout: Duration) -> Result<Option<Arc<DataType>>> {
        let type_of = |record: &Record, takes_readers: bool| match record {
            Record::Writer(it) if it.topic_name == name => it.data_type.known().cloned(),
            Record::Reader(it) if it.topic_name == name && takes_readers => {
                it.data_type.known().cloned()
            }
            _ => None,
        };
        let any = self.discover(timeout, |record| type_of(record, true))?;
        Ok(self.discover(Duration::ZERO, |record| type_of(record, false))?.or(any))
    }

    fn discover<T>(
        &self,
        timeout: Duration,
        pick: impl Fn(&Record) -> Option<T>,
    ) -> Result<Option<T>> {
        self.check_enabled()?;
        let time_limit = TimeLimit::new(timeout);
        let mut directory = self.participation.domain.discovery.directory.lock();
        let changed = directory.changed.clone();
        loop {
            self.check_enabled()?;
            let found = directory
                .records()
                .filter(|it| !it.is_ignored_by(&self.participation.context))
                .find_map(&pick);
            if found.is_some() || !time_limit.wait(&changed, &mut directory) {
                return Ok(found);
            }
        }
    }

    /// A ContentFilteredTopic on this topic. Readers are created on it as on any topic.
    pub fn create_filtered_topic(
        self: &Arc<Self>,
        name: &str,
        expression: &str,
        parameters: &[String],
    ) -> Result<Arc<Self>> {
        self.check_open()?;
        let (Some(participant), None) = (&self.parent, self.topic()) else {
            return Err(self.is_no(EntityKind::Topic));
        };
        let data_type = self.as_topic()?.data_type.clone();
        let filter = Arc::new(SharedFilter::new(&data_type, expression, parameters)?);
        let kind = TopicKind::Filtered { related: self.clone(), filter };
        participant.add_topic(
            Topic { name: name.into(), data_type, kind },
            self.own_qos(),
            Some(self),
        )
    }

    fn add_topic(
        self: &Arc<Self>,
        topic: Topic,
        qos: Qos,
        related: Option<&Self>,
    ) -> Result<Arc<Self>> {
        check_name("topic", &topic.name)?;
        self.create_child(EntityKind::Topic, qos, |handle, _, _| {
            related.map(|related| self.check_usable_topic(related)).transpose()?;
            if let Some(namesake) = self.topics_named(&topic.name).first() {
                let existing = namesake.as_topic()?;
                if related.is_some() || namesake.topic().is_some() || existing.data_type != topic.data_type {
                    return Err(Error::PreconditionNotMet(format!(
                        "{self} already has {namesake}, of type {}; use that, or choose another name",
                        existing.data_type.name()
                    )));
                }
            }
            self.participation.topics.lock().entry(topic.name.clone()).or_default().push(handle);
            Ok(Role::Topic(topic))
        })
    }

    /// This participant's topics of that name, filtered ones included, oldest first.
    pub fn find_topics(&self, name: &str) -> Result<Vec<Arc<Self>>> {
        self.check_open()?;
        Ok(self.topics_named(name))
    }

    fn topics_named(&self, name: &str) -> Vec<Arc<Self>> {
        let handles: Vec<Handle> =
            self.participation.topics.lock().get(name).cloned().unwrap_or_default();
        let children = self.dependents.lock();
        handles.iter().filter_map(|handle| children.get(handle).cloned()).collect()
    }

    /// Checks that a child of this entity can be made on `topic`.
    pub(super) fn check_usable_topic(&self, topic: &Self) -> Result<()> {
        topic.check_open()?;
        if topic.is_closing() {
            return Err(Error::AlreadyClosed(format!("{topic} is being closed")));
        }
        if let TopicKind::Foreign = topic.as_topic()?.kind {
            return Err(Error::PreconditionNotMet(format!(
                "{topic} was discovered without its type; create a Topic<T> of that name"
            )));
        }
        if !Arc::ptr_eq(&self.participation, &topic.participation) {
            return Err(Error::PreconditionNotMet(format!(
                "{topic} and {self} belong to different participants; create both in one"
            )));
        }
        Ok(())
    }

    /// Changes a ContentFilteredTopic's filter, for the samples that arrive from now on.
    pub fn set_filter(&self, expression: &str, parameters: &[String]) -> Result<()> {
        self.check_open()?;
        match &self.as_topic()?.kind {
            TopicKind::Filtered { filter, .. } => filter.replace(expression, parameters),
            _ => Err(Error::IllegalOperation(format!("{self} is not a ContentFilteredTopic"))),
        }
    }

    pub(super) fn as_topic(&self) -> Result<&Topic> {
        match &self.role {
            Role::Topic(topic) => Ok(topic),
            _ => Err(self.is_no(EntityKind::Topic)),
        }
    }

    /// The topic of an endpoint, or the related topic of a filtered one.
    pub(super) fn topic(&self) -> Option<&Arc<Self>> {
        match &self.role {
            Role::Topic(Topic { kind: TopicKind::Filtered { related, .. }, .. }) => Some(related),
            _ => self.endpoint().map(|endpoint| &endpoint.topic),
        }
    }

    /// The topic behind a filtered one, or else this entity.
    pub(super) fn unfiltered(self: &Arc<Self>) -> &Arc<Self> {
        self.topic().filter(|_| self.kind() == EntityKind::Topic).unwrap_or(self)
    }

    fn own_topic(&self) -> Option<&Topic> {
        self.endpoint().map_or(self, |endpoint| &endpoint.topic).as_topic().ok()
    }

    /// Of a topic or an endpoint. A reader of a filtered topic has that one's name.
    pub fn topic_name(&self) -> Option<&str> {
        match &self.role {
            Role::Topic(_) | Role::Writer(_) | Role::Reader(_) => {
                self.own_topic().map(|topic| &*topic.name)
            }
            _ => None,
        }
    }

    /// Of an enabled topic without a filter.
    pub(super) fn topic_guid(&self) -> Option<Guid> {
        match &self.role {
            Role::Topic(Topic { kind: TopicKind::Plain(plain), .. }) => plain.guid.get().copied(),
            _ => None,
        }
    }

    /// Of a topic or an endpoint.
    pub fn data_type(&self) -> Result<&Arc<DataType>> {
        self.own_topic().map(|topic| &topic.data_type).ok_or_else(|| self.is_no(EntityKind::Topic))
    }
}

fn check_name(what: &str, name: &str) -> Result<()> {
    let fault = if name.is_empty() {
        "is empty; give it at least one character".into()
    } else if name.len() > MAX_NAME_LENGTH {
        format!("has {} bytes; the limit is {MAX_NAME_LENGTH}", name.len())
    } else if name.contains(char::is_control) {
        format!("{name:?} has a control character; use printable ones")
    } else {
        return Ok(());
    };
    Err(Error::InvalidArgument(format!("the {what} name {fault}")))
}
