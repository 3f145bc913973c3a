//! The IDL compiler. See `docs/idl.md`.
//!
//! Files are decoded (`source`), preprocessed, parsed (`syntax`) and resolved into the engine's
//! own model of types, from which `cpp` writes a header.

mod cpp;
mod expression;
mod literal;
mod preprocess;
mod print;
mod resolve;
pub mod ros2;
mod source;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use self::cpp::dcps_header;
pub use self::print::print;
use self::resolve::Specification;
use self::source::Sources;
pub use self::source::printable;
use crate::error::Error;
use crate::types::Schema;
use crate::types::limits::MAX_PEER_SCHEMA_SIZE;
use crate::types::model::Extensibility;
use crate::types::{DataType, descriptor};

#[derive(Debug, Default)]
pub struct Options {
    pub include_directories: Vec<PathBuf>,
    /// Macros, as `NAME` or `NAME=VALUE`.
    pub definitions: Vec<String>,
    /// Types get the names that ROS 2 gives them.
    pub for_ros2: bool,
    pub style: Style,
    /// Of the structs and unions that state none.
    pub default_extensibility: Extensibility,
}

/// How C++ reaches the members of a struct.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Style {
    /// Getters and setters, as in the IDL to C++11 mapping
    #[default]
    Accessors,
    /// Public data members, as in the IDL4 to C++ mapping
    Members,
}

/// What one IDL file compiles to.
pub struct Compiled {
    pub header: String,
    /// What `X_DCPS.hpp` adds to the header.
    pub unscoped_enumerators: String,
    /// The canonical paths of the files that it includes, directly or not.
    pub includes: Vec<PathBuf>,
}

/// Compiles a file, and adds to `warnings` whether or not that fails.
pub fn compile(
    path: &Path,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Compiled, String> {
    let mut sources = Sources::default();
    let main = sources.load(path).map_err(|cause| printable(&format!("error: {cause}")))?;
    let analysed = analyse(&mut sources, main, options);
    warnings.append(&mut sources.warnings);
    analysed.map(|(specification, includes)| Compiled {
        header: cpp::header(&specification, options),
        unscoped_enumerators: cpp::unscoped::enumerators(&specification),
        includes,
    })
}

/// The types in a text of IDL.
pub fn schema_of(idl: &str) -> Result<Schema, String> {
    let mut sources = Sources::default();
    let main = sources.add(Path::new("<idl>"), idl);
    Ok(analyse(&mut sources, main, &Options::default())?.0.schema)
}

/// The types in a file of IDL, and in those that it includes.
pub fn load(path: &Path, options: &Options) -> Result<Schema, String> {
    let mut sources = Sources::default();
    let main = sources.load(path).map_err(|cause| printable(&format!("error: {cause}")))?;
    Ok(analyse(&mut sources, main, options)?.0.schema)
}

/// As [`schema_of`], for a text that is not trusted: it may include no file.
pub fn schema_of_untrusted(idl: &str) -> Result<Schema, String> {
    if idl.len() > MAX_PEER_SCHEMA_SIZE {
        return Err("its IDL is longer than 4 MiB".into());
    }
    let mut sources = Sources::without_files();
    let main = sources.add(Path::new("<idl>"), idl);
    Ok(analyse(&mut sources, main, &Options::default())?.0.schema)
}

/// The definition that goes by this name in DDS.
pub fn find_type(schema: &Schema, type_name: &str) -> Option<usize> {
    let name = type_name.trim_start_matches("::");
    let found = schema.find(name).or_else(|| schema.find(&ros2::name_in_idl(name)?));
    found.filter(|index| schema[*index].is_defined)
}

impl DataType {
    /// The struct or union with the scoped name `type_name` in a text of IDL.
    pub fn from_idl(idl: &str, type_name: &str) -> Result<Self, Error> {
        let schema = schema_of(idl).map_err(Error::InvalidArgument)?;
        let root = schema.find(type_name).ok_or_else(|| {
            Error::InvalidArgument(format!("the IDL defines no type {type_name:?}"))
        })?;
        Self::parse(type_name, &descriptor::write(&schema, root))
    }
}

/// What the file `main` declares, and the files that it includes.
fn analyse(
    sources: &mut Sources,
    main: u32,
    options: &Options,
) -> Result<(Specification, Vec<PathBuf>), String> {
    preprocess::run(sources, main, options)
        .and_then(|(input, includes)| {
            Ok((resolve::run(sources, &input, options.default_extensibility)?, includes))
        })
        .map_err(|problem| sources.render("error", &problem))
}
