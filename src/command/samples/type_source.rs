//! Where a command gets a topic's type: from its endpoints, or else from a file of IDL.

use std::path::PathBuf;
use std::sync::Arc;

use super::member::Peers;
use crate::error::{Error, Result};
use crate::idl::{self, Options};
use crate::info::EndpointInfo;
use crate::types::{DataType, Schema, descriptor};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Take the types that peers do not announce from this file; repeat it for several
    #[arg(long, value_name = "FILE")]
    idl: Vec<PathBuf>,
    /// Look for included files in DIR too
    #[arg(short = 'I', value_name = "DIR", requires = "idl")]
    include_directories: Vec<PathBuf>,
}

pub struct TypeSource {
    files: Vec<Schema>,
}

impl Args {
    pub fn load(&self) -> Result<TypeSource> {
        let options =
            Options { include_directories: self.include_directories.clone(), ..Options::default() };
        let files =
            self.idl.iter().map(|path| idl::load(path, &options).map_err(Error::InvalidArgument));
        Ok(TypeSource { files: files.collect::<Result<_>>()? })
    }
}

impl TypeSource {
    pub fn type_of(&self, endpoint: &EndpointInfo, peers: &Peers) -> Result<Arc<DataType>> {
        let EndpointInfo { topic_name, type_name, keyed, .. } = endpoint;
        if let Some(announced) = endpoint.data_type.known() {
            return Ok(announced.clone());
        }
        let namesakes = peers.writers.iter().chain(&peers.readers);
        let mut namesakes =
            namesakes.filter(|it| it.topic_name == *topic_name && it.type_name == *type_name);
        let found = self
            .named(type_name)
            .or_else(|cause| namesakes.find_map(|it| it.data_type.known().cloned()).ok_or(cause));
        let found = found.map_err(|cause| {
            Error::PreconditionNotMet(format!(
                "topic {topic_name} has only the name of its type, {type_name}; {cause}"
            ))
        })?;
        if found.is_keyed() != *keyed {
            let (topic, idl) = if *keyed { ("a", "none") } else { ("no", "one") };
            return Err(Error::PreconditionNotMet(format!(
                "topic {topic_name} has {topic} key, but the IDL of {type_name} has {idl}"
            )));
        }
        Ok(found)
    }

    /// By its name in DDS.
    pub fn named(&self, type_name: &str) -> Result<Arc<DataType>> {
        let found =
            self.files.iter().find_map(|file| Some((file, idl::find_type(file, type_name)?)));
        let (schema, root) = found.ok_or_else(|| {
            Error::InvalidArgument(match self.files.is_empty() {
                true => "give its definition with --idl FILE".into(),
                false => format!("the IDL defines no {type_name}"),
            })
        })?;
        DataType::shared(type_name, &descriptor::write(schema, root))
    }

    /// The distinct types of these endpoints. It fails only if none has one.
    pub fn types_of<'a>(
        &self,
        topic: &str,
        endpoints: impl Iterator<Item = &'a Arc<EndpointInfo>>,
        peers: &Peers,
    ) -> Result<Vec<Arc<DataType>>> {
        let mut types = Vec::new();
        let mut failure = Error::PreconditionNotMet(format!(
            "topic {topic} has no writer and no reader; `vigil ls` shows who is here"
        ));
        for endpoint in endpoints {
            match self.type_of(endpoint, peers) {
                Ok(found) if types.contains(&found) => {}
                Ok(found) => types.push(found),
                Err(cause) => failure = cause,
            }
        }
        if types.is_empty() { Err(failure) } else { Ok(types) }
    }
}
