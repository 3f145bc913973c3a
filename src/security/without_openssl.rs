//! A build without OpenSSL refuses every identity, so no value of these types exists there.

use std::sync::Arc;

use super::sources::Sources;
use super::subject::{Holder, Subject};
use super::{AccessControl, Denial, Rights};
use crate::error::{Error, Result};

pub enum Credentials {}

impl Credentials {
    pub fn load(sources: &Sources) -> Result<(Self, Holder, [String; 2])> {
        Err(Error::NotAllowed(format!(
            "{} asks for DDS Security, and this Vigil was built with VIGIL_WITH_SECURITY=OFF",
            sources.origin
        )))
    }

    pub fn verify(&self, _: &[u8], _: &str) -> Result<(Holder, Option<String>), Denial> {
        match *self {}
    }

    pub fn authority(&self) -> Subject {
        match *self {}
    }

    pub fn properties(&self) -> &[(&'static str, String)] {
        match *self {}
    }

    pub fn scope(&self) -> &str {
        match *self {}
    }
}

pub enum Handshake {}

impl Handshake {
    pub fn new(access: &Arc<AccessControl>, _: bool, _: [String; 2]) -> Result<Self, Denial> {
        match access.credentials {}
    }

    pub fn advance(&mut self, _: &[u8]) -> Result<(Vec<u8>, Option<Arc<Rights>>), Denial> {
        match *self {}
    }
}
