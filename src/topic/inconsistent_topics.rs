//! INCONSISTENT_TOPIC: other participants' topics with this name and another type.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::TopicState;
use crate::handle::Guid;
use crate::info::TopicInfo;
use crate::listener::Notifier;
use crate::status::StatusMask;

#[derive(Default)]
pub(super) struct Topics {
    known: HashMap<Guid, Arc<TopicInfo>>,
    local: HashMap<Guid, Box<LocalTopic>>,
}

struct LocalTopic {
    info: Arc<TopicInfo>,
    notifier: Arc<Notifier>,
    /// The participants whose topic has been counted. Several handles to one topic count once.
    counted: HashSet<Guid>,
}

impl Topics {
    /// Two endpoints of these participants do not match because of their types.
    pub fn count_refusal(&mut self, one: Guid, other: Guid) {
        for topic in self.local.values_mut() {
            for (own, peer) in [(one, other), (other, one)] {
                if topic.info.participant == own {
                    topic.count(peer);
                }
            }
        }
    }

    pub fn any_is_local(&self) -> bool {
        !self.local.is_empty()
    }
}

impl LocalTopic {
    fn clashes_with(&self, other: &TopicInfo) -> bool {
        other.type_name != self.info.type_name || other.keyed != self.info.keyed
    }

    fn meet(&mut self, other: &TopicInfo) {
        if self.clashes_with(other) {
            self.count(other.participant);
        }
    }

    fn count(&mut self, participant: Guid) {
        if self.counted.insert(participant) {
            self.notifier.change(StatusMask::INCONSISTENT_TOPIC, |status| status.total.add(1));
        }
    }
}

impl TopicState {
    /// A local topic brings the notifier of its status.
    pub fn update_topic(&mut self, info: &Arc<TopicInfo>, notifier: Option<&Arc<Notifier>>) {
        let Topics { known, local } = &mut self.topics;
        if known.insert(info.guid, info.clone()).is_some() {
            return;
        }
        local.values_mut().for_each(|topic| topic.meet(info));
        if let Some(notifier) = notifier.cloned() {
            let mut topic =
                LocalTopic { info: info.clone(), notifier, counted: HashSet::default() };
            known.values().for_each(|other| topic.meet(other));
            local.insert(info.guid, Box::new(topic));
        }
    }

    pub fn remove_topic(&mut self, guid: Guid) {
        let Topics { known, local } = &mut self.topics;
        local.remove(&guid);
        let Some(gone) = known.remove(&guid) else { return };
        for topic in local.values_mut().filter(|topic| topic.counted.contains(&gone.participant)) {
            let mut siblings = known.values().filter(|other| other.participant == gone.participant);
            if !siblings.any(|other| topic.clashes_with(other)) {
                topic.counted.remove(&gone.participant);
            }
        }
    }
}
