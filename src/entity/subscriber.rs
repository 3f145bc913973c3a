//! Subscriber: access to its readers as a group.

use std::sync::Arc;

use super::{Entity, Role};
use crate::cache::States;
use crate::error::{Error, Result};
use crate::qos::{EntityKind, Qos};
use crate::topic::CoherentAccess;

impl Entity {
    pub fn create_subscriber(self: &Arc<Self>, qos: Qos) -> Result<Arc<Self>> {
        self.create_child(EntityKind::Subscriber, qos, |_, _, _| {
            Ok(Role::Subscriber(Arc::default()))
        })
    }

    pub(super) fn as_subscriber(&self) -> Result<&Arc<CoherentAccess>> {
        match &self.role {
            Role::Subscriber(access) => Ok(access),
            _ => Err(self.is_no(EntityKind::Subscriber)),
        }
    }

    /// Has `on_data_available` called for each reader whose DATA_AVAILABLE is flagged. Callbacks
    /// never nest, so from inside one these calls follow it; otherwise this waits for them.
    pub fn notify_datareaders(&self) -> Result<()> {
        self.check_enabled()?;
        self.as_subscriber()?;
        self.notifier.note_forwarding();
        self.made().iter().for_each(|reader| reader.notifier.forward_data());
        self.notifier.dispatcher().flush();
        Ok(())
    }

    /// The readers that have samples in `states`. With ordered access across the group, there is
    /// one entry for each such sample, in order.
    pub fn readers_with(&self, states: States) -> Result<Vec<Arc<Self>>> {
        self.check_enabled()?;
        let ordered = self.as_subscriber()?.is_ordered();
        let mut found = Vec::new();
        for entity in self.made() {
            let Ok((mut shared, id)) = entity.enter_topic() else { continue };
            match shared.reader(id).map(|reader| &reader.cache) {
                Some(cache) if ordered => {
                    found.extend(cache.arrivals(states).map(|at| (at, entity.clone())))
                }
                Some(cache) if !cache.occupied(None).and(states).is_empty() => {
                    found.push((0, entity.clone()))
                }
                _ => {}
            }
        }
        found.sort_by_key(|(arrival, _)| *arrival);
        Ok(found.into_iter().map(|(_, reader)| reader).collect())
    }

    pub fn begin_access(&self) -> Result<()> {
        self.check_enabled()?;
        self.as_subscriber()?.begin();
        Ok(())
    }

    pub fn end_access(&self) -> Result<()> {
        self.check_enabled()?;
        if self.as_subscriber()?.end() {
            return Ok(());
        }
        Err(Error::PreconditionNotMet(format!("{self} has no coherent access to end")))
    }
}
