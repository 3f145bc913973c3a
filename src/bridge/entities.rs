//! Creating entities, and what all of them or their factories offer.

use std::pin::Pin;
use std::sync::Arc;

use cxx::UniquePtr;

use super::failure::Result;
use super::ffi::{self, ContextVisitor, EntityKind, QosData};
use super::{context, process_hooks};
use crate::handle::Handle;
pub use crate::listener::in_callback;
use crate::time::Duration;
use crate::types::DataType;
use crate::{entity, error};

pub struct Entity(pub(super) Arc<entity::Entity>);

pub(super) fn boxed(created: error::Result<Arc<entity::Entity>>) -> Result<Box<Entity>> {
    Ok(Box::new(Entity(created?)))
}

pub fn create_participant(domain: u32, configuration: &str, qos: &QosData) -> Result<Box<Entity>> {
    process_hooks::install();
    boxed(entity::create_participant(domain, configuration, qos.to_engine()?))
}

pub fn resolve_domain_id(id: u32) -> u32 {
    entity::resolve_domain_id(id, "")
}

pub fn find_participants(domain: u32, visitor: Pin<&mut ContextVisitor>) {
    context::visit_entities(&entity::find_participants(domain), visitor);
}

/// Forwards operations that take nothing and give nothing.
macro_rules! forward {
    ($($operation:ident),+ $(,)?) => {
        $(pub fn $operation(&self) -> Result<()> {
            Ok(self.0.$operation()?)
        })+
    };
}

impl Entity {
    forward!(activate, enable, close, check_open, assert_liveliness);
    forward!(notify_datareaders, begin_access, end_access);
    forward!(begin_coherent_changes, end_coherent_changes);
    forward!(suspend_publications, resume_publications, abandon_suspension);

    pub fn set_context(&self, context: UniquePtr<ffi::Context>) -> Result<()> {
        Ok(self.0.set_context(&context::wrap(context))?)
    }

    pub fn await_callbacks(&self) {
        self.0.await_callbacks();
    }

    pub fn is_open(&self) -> bool {
        self.0.is_open()
    }

    pub fn handle(&self) -> u64 {
        self.0.handle().0
    }

    pub fn describe(&self) -> String {
        self.0.to_string()
    }

    pub fn qos(&self) -> Result<QosData> {
        Ok(self.0.qos()?.into())
    }

    pub fn set_qos(&self, qos: &QosData) -> Result<()> {
        Ok(self.0.set_qos(qos.to_engine()?)?)
    }

    pub fn default_qos(&self, kind: EntityKind) -> Result<QosData> {
        Ok(self.0.default_qos(kind.to_engine()?)?.into())
    }

    pub fn set_default_qos(&self, kind: EntityKind, qos: &QosData) -> Result<()> {
        Ok(self.0.set_default_qos(kind.to_engine()?, qos.to_engine()?)?)
    }

    pub fn domain_id(&self) -> Result<u32> {
        Ok(self.0.domain_id()?)
    }

    pub fn current_time(&self) -> Result<i64> {
        Ok(self.0.current_time()?.0)
    }

    pub fn contains(&self, handle: u64) -> Result<bool> {
        Ok(self.0.contains(Handle(handle))?)
    }

    pub fn create_publisher(&self, qos: &QosData) -> Result<Box<Self>> {
        boxed(self.0.create_publisher(qos.to_engine()?))
    }

    pub fn create_subscriber(&self, qos: &QosData) -> Result<Box<Self>> {
        boxed(self.0.create_subscriber(qos.to_engine()?))
    }

    pub fn create_topic(
        &self,
        name: &str,
        type_name: &str,
        descriptor: &str,
        qos: &QosData,
    ) -> Result<Box<Self>> {
        let data_type = DataType::shared(type_name, descriptor)?;
        boxed(self.0.create_topic(name, data_type, qos.to_engine()?))
    }

    pub fn create_builtin_topic(&self, name: &str) -> Result<Box<Self>> {
        boxed(self.0.create_builtin_topic(name))
    }

    pub fn create_filtered_topic(
        &self,
        name: &str,
        expression: &str,
        parameters: &[String],
    ) -> Result<Box<Self>> {
        boxed(self.0.create_filtered_topic(name, expression, parameters))
    }

    pub fn set_filter(&self, expression: &str, parameters: &[String]) -> Result<()> {
        Ok(self.0.set_filter(expression, parameters)?)
    }

    pub fn create_writer(&self, topic: &Self, qos: &QosData) -> Result<Box<Self>> {
        boxed(self.0.create_writer(&topic.0, qos.to_engine()?))
    }

    pub fn create_reader(&self, topic: &Self, qos: &QosData) -> Result<Box<Self>> {
        boxed(self.0.create_reader(&topic.0, qos.to_engine()?))
    }
}

pub struct TestDomain(entity::TestDomain);

pub fn new_test_domain() -> Box<TestDomain> {
    process_hooks::install();
    Box::new(TestDomain(entity::TestDomain::new()))
}

impl TestDomain {
    pub fn create_participant(&self, qos: &QosData) -> Result<Box<Entity>> {
        boxed(self.0.create_participant(qos.to_engine()?))
    }

    pub fn advance(&self, duration: u64) -> Result<()> {
        Ok(self.0.advance(Duration(duration))?)
    }
}
