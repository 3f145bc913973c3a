//! An entity's QoS, and the default QoS of what it makes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Entity;
use crate::error::Result;
use crate::profile;
use crate::qos::{EntityKind, Qos};

pub(super) struct Settings {
    pub qos: Arc<Qos>,
    defaults: BTreeMap<EntityKind, Qos>,
}

impl Settings {
    pub fn new(qos: Qos) -> Self {
        Self { qos: qos.shared(), defaults: BTreeMap::new() }
    }
}

impl Entity {
    pub fn qos(&self) -> Result<Qos> {
        self.check_open()?;
        Ok(self.own_qos())
    }

    pub(super) fn own_qos(&self) -> Qos {
        Qos::clone(&self.settings.lock().qos)
    }

    pub(super) fn enables_children(&self) -> bool {
        self.settings.lock().qos.autoenable_created_entities
    }

    /// Changes the QoS, and matches again whatever that concerns.
    pub fn set_qos(&self, qos: Qos) -> Result<()> {
        let _lifecycle = self.lock_lifecycle()?;
        qos.check(self.kind(), self)?;
        let old = self.own_qos();
        if self.is_enabled() {
            old.check_change(&qos, self)?;
        }
        if old == qos {
            return Ok(());
        }
        self.settings.lock().qos = qos.shared();
        self.announce_again().inspect_err(|_| {
            self.settings.lock().qos = old.shared();
            // The first failure is the one to report.
            let _ = self.announce_again();
        })
    }

    fn announce_again(&self) -> Result<()> {
        if !self.is_enabled() && self.topic().is_none() {
            return Ok(());
        }
        if self.is_enabled() {
            self.announce()?;
        }
        // An endpoint announces policies of its group and topic, and none of its participant.
        match self.kind() {
            EntityKind::Participant => Ok(()),
            _ => self.dependents().iter().try_for_each(|entity| entity.announce_again()),
        }
    }

    pub fn default_qos(&self, kind: EntityKind) -> Result<Qos> {
        self.check_open()?;
        let given = self.factory_of(kind)?.settings.lock().defaults.get(&kind).cloned();
        given.map_or_else(|| profile::initial_qos(kind), Ok)
    }

    pub fn set_default_qos(&self, kind: EntityKind, qos: Qos) -> Result<()> {
        self.check_open()?;
        qos.check(kind, format_args!("the default {kind} QoS of {self}"))?;
        self.factory_of(kind)?.settings.lock().defaults.insert(kind, qos);
        Ok(())
    }
}
