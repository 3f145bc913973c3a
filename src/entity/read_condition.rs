//! ReadCondition and QueryCondition.

use std::sync::Arc;

use super::Entity;
use super::channel::{LocalReader, Watch};
use crate::cache::States;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::filter::Filter;

/// True while its reader has a sample in its states that also passes its query, if it has one.
pub struct ReadCondition {
    reader: Arc<Entity>,
    condition: Arc<Condition>,
    key: usize,
}

impl Entity {
    /// `query` is compiled for the reader's [`data_type`](Entity::data_type).
    pub fn create_read_condition(
        self: &Arc<Self>,
        states: States,
        query: Option<Filter>,
    ) -> Result<ReadCondition> {
        let condition = Condition::new();
        let key = self.with_local_reader(|reader| {
            let query = query.map(|filter| reader.cache.add_query(filter));
            Ok(reader.watches.insert(Watch { condition: condition.clone(), states, query }))
        })?;
        Ok(ReadCondition { reader: self.clone(), condition, key })
    }

    /// Works on a reader that is not enabled too.
    fn with_local_reader<T>(
        &self,
        action: impl FnOnce(&mut LocalReader) -> Result<T>,
    ) -> Result<T> {
        self.check_open()?;
        let endpoint = &self.as_reader()?.endpoint;
        let mut channel = endpoint.channel.enter();
        channel.reader(endpoint.seat).ok_or_else(|| self.unusable())?;
        channel.with_reader(endpoint.seat.index, |reader, _| action(reader))
    }
}

impl ReadCondition {
    pub fn condition(&self) -> &Arc<Condition> {
        &self.condition
    }

    /// Replaces the query, and tests the samples in the cache again.
    pub fn set_query(&self, query: Filter) -> Result<()> {
        self.reader.with_local_reader(|reader| {
            let old = self.watch_in(&self.reader, reader)?.query;
            reader.watches[self.key].query = Some(reader.cache.add_query(query));
            old.inspect(|old| reader.cache.remove_query(*old));
            Ok(())
        })
    }

    /// Detaches the condition everywhere. Dropping it does the same.
    pub fn close(&self) {
        // If that fails, the condition or its reader was closed before.
        let _ = self.reader.with_local_reader(|reader| {
            self.watch_in(&self.reader, reader)?;
            reader
                .watches
                .remove(self.key)
                .query
                .inspect(|query| reader.cache.remove_query(*query));
            Ok(())
        });
        self.condition.close();
    }

    pub(super) fn watch_in<'a>(
        &self,
        entity: &Entity,
        reader: &'a LocalReader,
    ) -> Result<&'a Watch> {
        if entity.handle != self.reader.handle {
            return Err(Error::PreconditionNotMet(format!(
                "the condition belongs to {}, so {entity} cannot use it; create one for that reader",
                self.reader
            )));
        }
        let watch =
            reader.watches.get(self.key).filter(|it| Arc::ptr_eq(&it.condition, &self.condition));
        watch.ok_or_else(|| Error::AlreadyClosed(format!("the condition of {entity} is closed")))
    }
}

impl Drop for ReadCondition {
    fn drop(&mut self) {
        self.close();
    }
}
