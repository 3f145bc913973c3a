//! The `vigil` command.

mod idl;
mod inspect;
mod keep;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The tools of Vigil DDS
#[derive(Parser)]
#[command(name = "vigil", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Generate C++ headers from IDL files
    Idl(idl::Args),
    /// Keep a domain's TRANSIENT and PERSISTENT data
    Keep(keep::Args),
    /// List a domain's participants, topics, writers and readers
    Ls(inspect::ls::Args),
    /// Tell whether a topic's writers and readers match, and if not, why
    Why(inspect::why::Args),
    /// Show joins, departures and mismatches as they happen
    Watch(inspect::watch::Args),
}

/// Runs the subcommand that the process's arguments name.
pub fn run() -> ExitCode {
    match CommandLine::parse().command {
        Command::Idl(args) => idl::run(&args),
        Command::Keep(args) => keep::run(&args),
        Command::Ls(args) => inspect::ls::run(&args),
        Command::Why(args) => inspect::why::run(&args),
        Command::Watch(args) => inspect::watch::run(&args),
    }
}
