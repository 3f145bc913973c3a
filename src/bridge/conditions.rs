//! Conditions, queries and WaitSets.

use std::pin::Pin;
use std::sync::Arc;

use cxx::UniquePtr;

use super::entities::Entity;
use super::failure::Result;
use super::ffi::{self, ContextVisitor, SampleVisitor, Selection, StateMasks};
use super::{context, process_hooks};
use crate::condition;
use crate::entity::{self, ReadCondition, Restriction};
use crate::error::{self, Error};
use crate::filter::Filter;
use crate::sync::Mutex;
use crate::time::Duration;

pub struct Condition(Arc<condition::Condition>);

pub fn new_guard_condition() -> Box<Condition> {
    process_hooks::install();
    Box::new(Condition(condition::Condition::new()))
}

impl Condition {
    #[inline]
    fn open(&self) -> Result<&condition::Condition> {
        self.0.check()?;
        Ok(&self.0)
    }

    pub fn check(&self) -> Result<()> {
        self.open().map(drop)
    }

    pub fn is_open(&self) -> bool {
        self.open().is_ok()
    }

    pub fn trigger_value(&self) -> Result<bool> {
        Ok(self.open()?.trigger_value())
    }

    #[inline]
    pub fn set_trigger_value(&self, value: bool) -> Result<()> {
        self.open().map(|condition| condition.set_trigger_value(value))
    }

    pub fn mask(&self) -> Result<u32> {
        Ok(self.open()?.mask())
    }

    pub fn set_mask(&self, mask: u32) -> Result<()> {
        self.open().map(|condition| condition.set_mask(mask))
    }
}

/// A Query, ReadCondition or QueryCondition.
pub struct Query {
    reader: Arc<entity::Entity>,
    /// While parameters are missing, the error that using the query gives.
    filter: Mutex<error::Result<Filter>>,
    condition: Option<ReadCondition>,
}

/// The outer error is for a text that no further parameter can mend.
fn compile(
    reader: &entity::Entity,
    expression: &str,
    parameters: &[String],
) -> Result<error::Result<Filter>> {
    reader.check_open()?;
    let data_type = reader.data_type()?;
    match Filter::compile(data_type, expression, parameters) {
        Err(error) if Filter::check(data_type, expression)? <= parameters.len() => {
            Err(error.into())
        }
        compiled => Ok(compiled),
    }
}

impl Entity {
    pub fn status_condition(&self) -> Result<Box<Condition>> {
        Ok(Box::new(Condition(self.0.status_condition()?.clone())))
    }

    pub fn create_query(&self, expression: &str, parameters: &[String]) -> Result<Box<Query>> {
        let filter = Mutex::new(compile(&self.0, expression, parameters)?);
        Ok(Box::new(Query { reader: self.0.clone(), filter, condition: None }))
    }

    pub fn create_read_condition(&self, states: &StateMasks) -> Result<Box<Query>> {
        let condition = Some(self.0.create_read_condition(states.to_engine(), None)?);
        let unfiltered =
            Error::IllegalOperation("a ReadCondition has no expression; use a Query".into());
        Ok(Box::new(Query {
            reader: self.0.clone(),
            filter: Mutex::new(Err(unfiltered)),
            condition,
        }))
    }

    pub fn select_by(
        &self,
        query: &Query,
        selection: &Selection,
        visitor: Pin<&mut SampleVisitor>,
    ) -> Result<()> {
        if let Some(condition) = &query.condition {
            return self.select_within(Restriction::Condition(condition), selection, visitor);
        }
        if !Arc::ptr_eq(&self.0, &query.reader) {
            let (owner, user) = (&query.reader, &self.0);
            let text = format!(
                "the Query belongs to {owner}, so {user} cannot use it; create one for that reader"
            );
            return Err(Error::PreconditionNotMet(text).into());
        }
        self.select_within(Restriction::Filter(&query.filter()?), selection, visitor)
    }
}

impl Query {
    fn filter(&self) -> error::Result<Filter> {
        self.reader.check_open()?;
        self.filter.lock().clone()
    }

    pub fn set_text(&self, expression: &str, parameters: &[String]) -> Result<()> {
        let filter = compile(&self.reader, expression, parameters)?;
        if let Some(condition) = &self.condition {
            condition.set_query(filter.clone()?)?;
        }
        *self.filter.lock() = filter;
        Ok(())
    }

    pub fn to_condition(&self, states: &StateMasks) -> Result<Box<Self>> {
        let filter = self.filter()?;
        let condition =
            Some(self.reader.create_read_condition(states.to_engine(), Some(filter.clone()))?);
        Ok(Box::new(Self {
            reader: self.reader.clone(),
            filter: Mutex::new(Ok(filter)),
            condition,
        }))
    }

    pub fn condition(&self) -> Result<Box<Condition>> {
        let condition = self
            .condition
            .as_ref()
            .ok_or_else(|| Error::IllegalOperation("a Query is not a condition".into()))?;
        Ok(Box::new(Condition(condition.condition().clone())))
    }
}

pub struct WaitSet(condition::WaitSet);

pub fn new_waitset() -> Box<WaitSet> {
    process_hooks::install();
    Box::new(WaitSet(condition::WaitSet::new()))
}

impl WaitSet {
    pub fn attach(&self, condition: &Condition, context: UniquePtr<ffi::Context>) -> Result<()> {
        Ok(self.0.attach(&condition.0, &context::wrap(context))?)
    }

    pub fn detach(&self, condition: &Condition) -> Result<bool> {
        Ok(self.0.detach(&condition.0)?)
    }

    pub fn visit_all(&self, mut visitor: Pin<&mut ContextVisitor>) -> Result<()> {
        self.0.contexts()?.iter().for_each(|attached| context::visit(attached, visitor.as_mut()));
        Ok(())
    }

    #[inline]
    pub fn wait(&self, timeout: u64, mut visitor: Pin<&mut ContextVisitor>) -> Result<bool> {
        Ok(self
            .0
            .wait(Duration(timeout), |triggered| context::visit(triggered, visitor.as_mut()))?)
    }

    pub fn file_descriptor(&self) -> Result<i32> {
        Ok(self.0.file_descriptor()?)
    }
}
