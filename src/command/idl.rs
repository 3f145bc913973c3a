//! `vigil idl`: generates C++ headers from IDL files.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::idl::Style;
use crate::idl::{self, Options, printable};
use crate::types::model::Extensibility;
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args)]
pub struct Args {
    /// Look for included files in DIR too
    #[arg(short = 'I', value_name = "DIR")]
    include_directories: Vec<PathBuf>,
    /// Define a macro, as 1 if there is no VALUE
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    definitions: Vec<String>,
    /// Write X.hpp and X_DCPS.hpp for each X.idl into DIR, which is made if it is missing
    #[arg(short, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// Write the files that were read into FILE, as a Makefile rule
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    /// Give the types the names that ROS 2 gives them, as std_msgs::msg::dds_::String_
    #[arg(long)]
    ros2: bool,
    /// How C++ reaches the members of a struct
    #[arg(long, value_enum, default_value_t)]
    style: Style,
    /// For the structs and unions that state none
    #[arg(long, value_name = "KIND", default_value = "final", value_parser = extensibility())]
    default_extensibility: Extensibility,
    /// The IDL files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn extensibility() -> impl TypedValueParser<Value = Extensibility> {
    PossibleValuesParser::new(["final", "appendable", "mutable"]).map(|name| match &*name {
        "final" => Extensibility::Final,
        "appendable" => Extensibility::Appendable,
        _ => Extensibility::Mutable,
    })
}

/// Writes nothing unless every file compiles.
pub fn run(args: &Args) -> ExitCode {
    let mut messages = Vec::new();
    let result = generate(args, &mut messages).and_then(|outputs| write_all(&outputs));
    messages.extend(result.clone().err());
    for message in messages {
        // Without a standard error there is still the exit code.
        writeln!(std::io::stderr(), "{message}").ok();
    }
    if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// The contents of each file to be written.
fn generate(args: &Args, warnings: &mut Vec<String>) -> Result<BTreeMap<PathBuf, Vec<u8>>, String> {
    let options = Options {
        include_directories: args.include_directories.clone(),
        definitions: args.definitions.clone(),
        for_ros2: args.ros2,
        style: args.style,
        default_extensibility: args.default_extensibility,
    };
    let mut outputs = BTreeMap::new();
    let mut rules = Vec::new();
    let mut inputs = BTreeSet::new();
    for file in &args.files {
        let source = file.canonicalize().unwrap_or_else(|_| file.clone());
        if !inputs.insert(source.clone()) {
            continue;
        }
        let compiled = idl::compile(file, &options, warnings)?;
        let stem = file.file_stem().and_then(|stem| stem.to_str());
        let (stem, dcps_header) = stem
            .and_then(|stem| {
                Some((
                    stem,
                    idl::dcps_header(&format!("{stem}.hpp"), &compiled.unscoped_enumerators)?,
                ))
            })
            .ok_or_else(|| {
                failure(file, "C++ cannot include a header of this name; rename the file")
            })?;
        let header = args.output.join(format!("{stem}.hpp"));
        rules.extend(make_rule(
            &header,
            BTreeSet::from_iter(compiled.includes.into_iter().chain([source])),
        ));
        for (path, text) in
            [(header, compiled.header), (args.output.join(format!("{stem}_DCPS.hpp")), dcps_header)]
        {
            if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
                return Err(failure(file, "its header would replace an input; choose another -o"));
            }
            if outputs.contains_key(&path) {
                return Err(failure(file, &format!("another file also makes {}", path.display())));
            }
            outputs.insert(path, text.into_bytes());
        }
    }
    outputs.extend(args.depfile.clone().map(|depfile| (depfile, rules)));
    Ok(outputs)
}

fn make_rule(target: &Path, sources: BTreeSet<PathBuf>) -> Vec<u8> {
    let escaped = |path: &Path| {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let mut text = Vec::new();
        for &byte in path.as_os_str().as_bytes() {
            match byte {
                b' ' | b'\t' | b'#' => text.extend([b'\\', byte]),
                b'$' => text.extend(b"$$"),
                // Make cannot say this, and it must not start a rule of its own.
                b'\n' | b'\r' => text.push(b'?'),
                _ => text.push(byte),
            }
        }
        text
    };
    let sources: Vec<Vec<u8>> = sources.iter().map(|source| escaped(source)).collect();
    [&escaped(target)[..], b": ", &sources.join(&b' '), b"\n"].concat()
}

/// Writes every file under another name before it renames any, so that a full disk leaves the old
/// ones as they were.
fn write_all(outputs: &BTreeMap<PathBuf, Vec<u8>>) -> Result<(), String> {
    let cannot_write =
        |path: &Path, error: std::io::Error| failure(path, &format!("cannot write it: {error}"));
    let mut written = Vec::new();
    for (path, contents) in outputs {
        let write = || {
            if path.is_dir() {
                return Err(std::io::ErrorKind::IsADirectory.into());
            }
            let directory =
                path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
            std::fs::create_dir_all(directory)?;
            // As for any new file, the umask narrows this.
            let permissions = std::fs::Permissions::from_mode(0o666);
            let mut file =
                tempfile::Builder::new().permissions(permissions).tempfile_in(directory)?;
            file.write_all(contents)?;
            Ok(file.into_temp_path())
        };
        written.push((path, write().map_err(|error| cannot_write(path, error))?));
    }
    written
        .into_iter()
        .try_for_each(|(path, file)| file.persist(path).map_err(|e| cannot_write(path, e.error)))
}

fn failure(path: &Path, cause: &str) -> String {
    printable(&format!("{}: error: {cause}", path.display()))
}
