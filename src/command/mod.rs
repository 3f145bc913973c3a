//! The `vigil` command.

mod idl;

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
}

/// Runs the subcommand that the process's arguments name.
pub fn run() -> ExitCode {
    match CommandLine::parse().command {
        Command::Idl(args) => idl::run(&args),
    }
}
