//! The `vigil` command.

mod idl;
mod inspect;
mod interruption;
mod keep;
mod keys;
mod monitor;
mod samples;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
pub use monitor::{Answer, Serve, Site};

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
    /// Make and check the certificates and permissions of a secured system
    Keys(keys::Args),
    /// List a domain's participants, topics, writers and readers
    Ls(inspect::ls::Args),
    /// Tell whether a topic's writers and readers match, and if not, why
    Why(inspect::why::Args),
    /// Show joins, departures and mismatches as they happen
    Watch(inspect::watch::Args),
    /// Serve a page, and metrics, with every status of a running system
    Monitor(monitor::Args),
    /// Print what is wrong in a running system, for scripts and health checks
    Status(monitor::status::Args),
    /// Check this host's interfaces, multicast, buffers and peers, and tell what to fix
    Doctor(inspect::doctor::Args),
    /// Print a topic's type as IDL
    Type(samples::show_type::Args),
    /// Print a topic's samples
    Echo(samples::echo::Args),
    /// Write samples that are given as JSON
    Pub(samples::publish::Args),
    /// Record topics in an MCAP file
    Record(samples::record::Args),
    /// Write a recording again, with its QoS and timing
    Replay(samples::replay::Args),
}

/// Runs the subcommand that the process's arguments name. The web server and the page are the
/// executable's, so that no application links them.
pub fn run(serve: Serve) -> ExitCode {
    // This process is ours, unlike an application's.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::durability::expects_panic() {
            report(panic);
        }
    }));
    match CommandLine::parse().command {
        Command::Idl(args) => idl::run(&args),
        Command::Keep(args) => keep::run(&args),
        Command::Keys(args) => keys::run(&args),
        Command::Ls(args) => inspect::ls::run(&args),
        Command::Why(args) => inspect::why::run(&args),
        Command::Watch(args) => inspect::watch::run(&args),
        Command::Monitor(args) => monitor::run(&args, serve),
        Command::Status(args) => monitor::status::run(&args),
        Command::Doctor(args) => inspect::doctor::run(&args),
        Command::Type(args) => samples::show_type::run(&args),
        Command::Echo(args) => samples::echo::run(&args),
        Command::Pub(args) => samples::publish::run(&args),
        Command::Record(args) => samples::record::run(&args),
        Command::Replay(args) => samples::replay::run(&args),
    }
}
