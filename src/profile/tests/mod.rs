mod files;
mod inheritance;
mod policies;
mod vendors;

use super::{Profiles, Source};
use crate::error::{Error, Result};
use crate::qos::{EntityKind, Qos};

fn load(bytes: impl AsRef<[u8]>) -> Result<Profiles> {
    Profiles::read(&[Source::decode("qos.xml".into(), bytes.as_ref())?])
}

fn message<T>(result: Result<T>) -> String {
    match result {
        Err(Error::PreconditionNotMet(message)) => message,
        Err(other) => panic!("the wrong kind of error: {other:?}"),
        Ok(_) => panic!("no error"),
    }
}

/// Reads `policies` as the only QoS of a file.
fn qos_of(kind: EntityKind, policies: &str) -> Result<Qos> {
    let tag = super::element_name(kind);
    load(format!("<dds><qos_profile name='P'><{tag}>\n{policies}</{tag}></qos_profile></dds>"))?
        .qos(kind, "P", None)
}
