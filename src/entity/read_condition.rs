//! ReadCondition and QueryCondition.

use std::sync::Arc;

use super::Entity;
use crate::cache::States;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::filter::Filter;
use crate::topic::{LocalReader, ReaderCondition};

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
            Ok(reader.conditions.insert(ReaderCondition {
                condition: condition.clone(),
                states,
                query,
            }))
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
        let result =
            endpoint.shared.enter().with_open_reader(endpoint.id, |reader, _| action(reader));
        result.ok_or_else(|| self.unusable())?
    }
}

impl ReadCondition {
    pub fn condition(&self) -> &Arc<Condition> {
        &self.condition
    }

    /// Replaces the query, and tests the samples in the cache again.
    pub fn set_query(&self, query: Filter) -> Result<()> {
        self.reader.with_local_reader(|reader| {
            let old = self.condition_in(&self.reader, reader)?.query;
            reader.conditions[self.key].query = Some(reader.cache.add_query(query));
            old.inspect(|old| reader.cache.remove_query(*old));
            Ok(())
        })
    }

    /// Detaches the condition everywhere. Dropping it does the same.
    pub fn close(&self) {
        // If that fails, the condition or its reader was closed before.
        let _ = self.reader.with_local_reader(|reader| {
            self.condition_in(&self.reader, reader)?;
            reader
                .conditions
                .remove(self.key)
                .query
                .inspect(|query| reader.cache.remove_query(*query));
            Ok(())
        });
        self.condition.close();
    }

    pub(super) fn condition_in<'a>(
        &self,
        entity: &Entity,
        reader: &'a LocalReader,
    ) -> Result<&'a ReaderCondition> {
        if entity.handle != self.reader.handle {
            return Err(Error::PreconditionNotMet(format!(
                "the condition belongs to {}, so {entity} cannot use it; create one for that reader",
                self.reader
            )));
        }
        let attached = reader
            .conditions
            .get(self.key)
            .filter(|it| Arc::ptr_eq(&it.condition, &self.condition));
        attached.ok_or_else(|| Error::AlreadyClosed(format!("the condition of {entity} is closed")))
    }
}

impl Drop for ReadCondition {
    fn drop(&mut self) {
        self.close();
    }
}
