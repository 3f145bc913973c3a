//! What the subcommands of `vigil keys` do and print.

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use super::{Add, Args, Command};
use crate::command::inspect::output::{BAD, GOOD, PLAIN, line};
use crate::command::inspect::{Failure, conclude};
use crate::security::authority::{self, Request};
use crate::security::{AccessControl, Sources};

pub fn run(args: &Args) -> ExitCode {
    conclude(|out| {
        match &args.command {
            Command::Init { dir } => init(out, dir)?,
            Command::Add(args) => add(out, args)?,
            Command::Check { dir, domain } => return check(out, dir, *domain),
        }
        Ok(ExitCode::SUCCESS)
    })
}

fn init(out: &mut dyn Write, dir: &Path) -> Result<(), Failure> {
    authority::init(dir)?;
    let dir = dir.display();
    line(
        out,
        PLAIN,
        format_args!("Made an authority in {dir}. Whoever has its ca.key.pem can let anyone in."),
    )?;
    Ok(line(
        out,
        PLAIN,
        format_args!("Next: vigil keys add {dir} NAME --publish PATTERN --subscribe PATTERN"),
    )?)
}

fn add(out: &mut dyn Write, args: &Add) -> Result<(), Failure> {
    let Add { dir, name, publish, subscribe, partition, domain, days, replace } = args;
    let life = i64::from(*days) * 24 * 3600;
    let request = Request {
        name,
        publish,
        subscribe,
        partitions: partition,
        domains: domain,
        life,
        replaces: *replace,
    };
    let folder = authority::add(dir, &request)?;
    Ok(line(
        out,
        PLAIN,
        format_args!(
            "Made the identity {name}. Use it with VIGIL_SECURITY_DIR={}",
            folder.display()
        ),
    )?)
}

fn check(out: &mut dyn Write, dir: &Path, domain: u32) -> Result<ExitCode, Failure> {
    let exposed = |folder: &Path| {
        authority::exposed_key(folder)
            .map(|key| format!("{} is open to other users; run chmod 600 on it", key.display()))
    };
    let folders = authority::identities_in(dir)?;
    let mut faults: Vec<_> = exposed(dir).filter(|_| folders != [dir]).into_iter().collect();
    if folders.is_empty() {
        line(out, PLAIN, format_args!("{} has no identity yet", dir.display()))?;
    }
    for folder in folders {
        match AccessControl::load(&Sources::in_folder(&folder), domain).map(|it| it.describe()) {
            Ok((facts, warnings)) => {
                line(out, GOOD, format_args!("{} can join domain {domain}", folder.display()))?;
                let warnings = warnings.into_iter().map(|it| format!("Warning: {it}"));
                facts
                    .into_iter()
                    .chain(warnings)
                    .try_for_each(|it| line(out, PLAIN, format_args!("  {it}")))?;
            }
            Err(fault) => faults.push(fault.to_string()),
        }
        faults.extend(exposed(&folder));
    }
    faults.iter().try_for_each(|fault| line(out, BAD, format_args!("Fault: {fault}")))?;
    Ok(if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
