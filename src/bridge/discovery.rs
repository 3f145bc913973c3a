//! Finding entities, and what is known of peers.

use std::sync::Arc;

use std::fmt::Write as _;
use std::pin::Pin;

use super::context;
use super::entities::{Entity, boxed};
use super::failure::Result;
use super::ffi::{
    CauseData, CauseKind, ContextVisitor, EntityKind, MismatchData, RecordData, StateMasks,
};
use crate::discovery::{Record, builtin};
use crate::error::Error;
use crate::handle::{Guid, Handle};
use crate::info::EndpointInfo;
use crate::log::printable;
use crate::protocol::matching::Mismatch;
use crate::qos::{self, Cause, Subject};
use crate::security::Refusal;
use crate::time::Duration;

impl From<EndpointInfo> for RecordData {
    fn from(info: EndpointInfo) -> Self {
        let EndpointInfo { guid, participant, topic_name, type_name, qos, .. } = info;
        let mut qos = Arc::unwrap_or_clone(qos);
        qos.properties
            .retain(|name, property| property.propagate && !qos::is_security_property(name));
        Self { guid: guid.0, participant: participant.0, topic_name, type_name, qos: qos.into() }
    }
}

impl From<Cause> for CauseData {
    fn from(Cause { subject, offered, requested, fix }: Cause) -> Self {
        let (kind, policy) = match subject {
            Subject::Policy(policy) => (CauseKind::Policy, policy as u32),
            Subject::TypeName => (CauseKind::TypeName, 0),
            Subject::Keyedness => (CauseKind::Keyedness, 0),
            Subject::Type | Subject::PendingType => (CauseKind::Type, 0),
            Subject::Ignored => (CauseKind::Ignored, 0),
        };
        Self { kind, policy, subject: subject.to_string(), offered, requested, fix }
    }
}

pub fn decode_builtin(payload: &[u8]) -> RecordData {
    builtin::decode_builtin(payload).into()
}

pub fn builtin_key_payload(guid: [u8; 16]) -> Vec<u8> {
    builtin::builtin_key_payload(Guid(guid))
}

impl Entity {
    pub fn ignore(&self, kind: EntityKind, handle: u64) -> Result<()> {
        Ok(self.0.ignore(kind.to_engine()?, Handle(handle))?)
    }

    pub fn find_topics(&self, name: &str, visitor: Pin<&mut ContextVisitor>) -> Result<()> {
        context::visit_entities(&self.0.find_topics(name)?, visitor);
        Ok(())
    }

    pub fn find_children(&self, visitor: Pin<&mut ContextVisitor>) -> Result<()> {
        context::visit_entities(&self.0.children()?, visitor);
        Ok(())
    }

    pub fn find_endpoints(
        &self,
        topic_name: &str,
        visitor: Pin<&mut ContextVisitor>,
    ) -> Result<()> {
        let mut endpoints = self.0.children()?;
        endpoints.retain(|endpoint| endpoint.topic_name() == Some(topic_name));
        context::visit_entities(&endpoints, visitor);
        Ok(())
    }

    pub fn find_readers(
        &self,
        states: &StateMasks,
        visitor: Pin<&mut ContextVisitor>,
    ) -> Result<()> {
        context::visit_entities(&self.0.readers_with(states.to_engine())?, visitor);
        Ok(())
    }

    pub fn discover_topic(&self, name: &str, timeout: u64, found: &mut RecordData) -> Result<bool> {
        let topic = self.0.discover_topic(name, Duration(timeout))?;
        Ok(topic.map(|topic| *found = Record::Topic(topic).flatten().into()).is_some())
    }

    pub fn discovered_topics(&self) -> Result<Vec<RecordData>> {
        let topics =
            self.0.discovered()?.into_iter().filter(|record| matches!(record, Record::Topic(_)));
        Ok(topics.map(|topic| topic.flatten().into()).collect())
    }

    pub fn create_foreign_topic(&self, name: &str) -> Result<Box<Self>> {
        let gone =
            || Error::PreconditionNotMet(format!("the domain no longer has a topic {name:?}"));
        let topic = self.0.discover_topic(name, Duration::ZERO)?.ok_or_else(gone)?;
        boxed(self.0.create_foreign_topic(&topic))
    }

    pub fn matched(&self) -> Result<Vec<u64>> {
        Ok(self.0.matched()?.iter().map(|peer| peer.handle.0).collect())
    }

    pub fn matched_peer(&self, handle: u64) -> Result<RecordData> {
        Ok(EndpointInfo::clone(&*self.0.matched_peer(Handle(handle))?).into())
    }

    pub fn explain(&self) -> Result<Vec<MismatchData>> {
        let mismatches = self.0.explain()?.into_iter().map(|mismatch| self.explained(mismatch));
        Ok(mismatches.chain(self.0.refusals().iter().map(|it| self.refused(it))).collect())
    }

    fn refused(&self, refusal: &Refusal) -> MismatchData {
        let (cause, is_reader) = (refusal.denial.cause(), self.0.kind() == qos::EntityKind::Reader);
        let (offered, requested) =
            if is_reader { (cause, String::new()) } else { (String::new(), cause) };
        let (kind, subject, fix) =
            (CauseKind::Security, "security".into(), refusal.denial.fix().into());
        MismatchData {
            peer: Handle::NIL.0,
            guid: refusal.entity.to_string(),
            causes: vec![CauseData { kind, policy: 0, subject, offered, requested, fix }],
            text: format!("{} does not match {}\n  {}", self.0, refusal.entity, printable(refusal)),
        }
    }

    fn explained(&self, Mismatch { peer, causes }: Mismatch) -> MismatchData {
        let peer_kind = match self.0.kind() {
            qos::EntityKind::Reader => qos::EntityKind::Writer,
            _ => qos::EntityKind::Reader,
        };
        let mut text =
            format!("{} does not match {peer_kind} {} ({})", self.0, peer.handle, peer.guid);
        for cause in &causes {
            // Writing to a string cannot fail.
            let _ = write!(text, "\n  {}", printable(cause));
        }
        let causes = causes.into_iter().map(Into::into).collect();
        MismatchData { peer: peer.handle.0, guid: peer.guid.to_string(), causes, text }
    }
}
