//! What `vigil doctor` makes of the settings and of the transport's report.

use std::ffi::OsString;

use super::output::{count, participant_text};
use super::survey::Survey;
use crate::error::Error;
use crate::transport::report::{InterfaceUse, ListedPeer, Mode, Report, WANTED_BUFFER};

const SETTINGS: [(&str, &str); 11] = [
    ("VIGIL_NETWORK", "lan"),
    ("VIGIL_SHM", "on"),
    ("VIGIL_XTYPES", "on"),
    ("VIGIL_SECURITY_DIR", ""),
    ("VIGIL_MONITORING", "on"),
    ("VIGIL_SPIN", "auto"),
    ("VIGIL_LOG", "warning"),
    ("VIGIL_INTERFACE", ""),
    ("VIGIL_PEERS", ""),
    ("VIGIL_DURABLE_DIR", ""),
    ("CYCLONEDDS_URI", ""),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Ok,
    Note,
    Warning,
    Problem,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Problem => "problem",
        }
    }
}

pub struct Finding {
    pub severity: Severity,
    pub subject: &'static str,
    pub text: String,
    pub fix: Option<String>,
}

impl Finding {
    fn new(severity: Severity, subject: &'static str, text: impl Into<String>) -> Self {
        Self { severity, subject, text: text.into(), fix: None }
    }

    fn fixed_by(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into()), ..self }
    }
}

pub fn of_settings(variable: impl Fn(&str) -> Option<OsString>) -> Finding {
    let describe = |(name, default): &(&str, &str)| match variable(name).filter(|it| !it.is_empty())
    {
        Some(value) => Some(format!("{name}={}", value.to_string_lossy())),
        None => (!default.is_empty()).then(|| format!("{name}={default} (default)")),
    };
    let all: Vec<_> = SETTINGS.iter().filter_map(describe).collect();
    Finding::new(Severity::Note, "settings", all.join(", "))
}

/// An error gives its cause, and after a semicolon what would work.
pub fn of_failure(failure: &Error) -> Finding {
    let text = failure.to_string();
    let (cause, fix) = text.rsplit_once("; ").unwrap_or((&text, "correct the settings"));
    Finding::new(Severity::Problem, "domain", cause).fixed_by(fix)
}

pub fn of_network(report: &Report, survey: &Survey) -> Vec<Finding> {
    let (first, own) = report.ports;
    let ports = format!("UDP ports {first} to {}", first + 249);
    let mut found =
        vec![Finding::new(Severity::Ok, "domain", format!("joined at port {own}, of {ports}"))];
    match report.mode {
        Mode::Roaming => of_interfaces(report, &ports, &mut found),
        Mode::Confined => found.push(
            Finding::new(Severity::Note, "interface", "only loopback is used, as VIGIL_NETWORK is local")
                .fixed_by("unset VIGIL_NETWORK to reach other hosts"),
        ),
        Mode::Fixed => found.push(
            Finding::new(
                Severity::Warning,
                "interface",
                "changes of the network are not followed, as CYCLONEDDS_URI fixes the interfaces or \
                 loopback is down",
            )
            .fixed_by("name the interfaces in VIGIL_INTERFACE instead, and run: ip link set lo up"),
        ),
    }
    found.push(of_buffer(report.receive_buffer));
    found.extend(report.listed_peers.iter().map(|peer| of_listed_peer(peer, &ports)));
    of_participants(report, survey, &ports, &mut found);
    found
}

fn of_interfaces(report: &Report, ports: &str, found: &mut Vec<Finding>) {
    let mut has_way_out = false;
    for InterfaceUse { interface, is_chosen, has_echoed } in &report.interfaces {
        let addresses: Vec<_> = interface.ipv4().map(|(ip, ..)| ip.to_string()).collect();
        let name = &interface.name;
        let unused = |why| {
            Finding::new(Severity::Note, "interface", format!("{name} is not used, as {why}"))
        };
        let obstacle = if !is_chosen {
            Some(unused("VIGIL_INTERFACE leaves it out"))
        } else if !interface.is_up {
            Some(unused("it is down").fixed_by(format!("ip link set {name} up")))
        } else if !interface.has_carrier {
            Some(unused("it has no carrier"))
        } else {
            addresses.is_empty().then(|| unused("it has no IPv4 address"))
        };
        if let Some(obstacle) = obstacle {
            found.push(obstacle);
            continue;
        }
        has_way_out |= !interface.is_loopback;
        found.push(Finding::new(
            Severity::Ok,
            "interface",
            format!("{name} ({}) is used", addresses.join(", ")),
        ));
        if report.multicasts {
            let is_able = interface.has_multicast || interface.is_loopback;
            found.push(of_multicast(name, is_able, *has_echoed, ports));
        }
    }
    if !has_way_out {
        found.push(
            Finding::new(Severity::Warning, "interface", "no interface leads to another host")
                .fixed_by(
                    "connect one, which running programs will then use; or set VIGIL_NETWORK=local",
                ),
        );
    }
    if !report.multicasts {
        found.push(
            Finding::new(Severity::Note, "multicast", "CYCLONEDDS_URI turns it off")
                .fixed_by("list the other hosts in VIGIL_PEERS"),
        );
    }
}

fn of_multicast(name: &str, is_able: bool, has_echoed: bool, ports: &str) -> Finding {
    if !is_able {
        Finding::new(Severity::Warning, "multicast", format!("{name} cannot multicast"))
            .fixed_by("list the hosts behind it in VIGIL_PEERS")
    } else if has_echoed {
        Finding::new(Severity::Ok, "multicast", format!("it comes back on {name}"))
    } else {
        Finding::new(Severity::Problem, "multicast", format!("it does not come back on {name}")).fixed_by(format!(
            "let the firewall pass {ports}, also to 239.255.0.1; or list the other hosts in VIGIL_PEERS"
        ))
    }
}

fn of_buffer(granted: u32) -> Finding {
    let text = format!("a socket's receive buffer has {granted} bytes");
    if granted >= WANTED_BUFFER {
        return Finding::new(Severity::Ok, "buffer", text);
    }
    Finding::new(
        Severity::Warning,
        "buffer",
        format!("{text}, so large samples are slow or get lost"),
    )
    .fixed_by(format!("sysctl -w net.core.rmem_max={WANTED_BUFFER}"))
}

fn of_listed_peer(
    ListedPeer { name, addresses, has_answered }: &ListedPeer,
    ports: &str,
) -> Finding {
    match addresses {
        Err(cause) => {
            Finding::new(Severity::Problem, "peer", format!("{name} does not resolve: {cause}"))
                .fixed_by("correct the name in VIGIL_PEERS, or give the address")
        }
        Ok(_) if *has_answered => Finding::new(Severity::Ok, "peer", format!("{name} answers")),
        Ok(_) => {
            Finding::new(Severity::Warning, "peer", format!("no participant answers at {name}"))
                .fixed_by(format!(
                    "start one there in this domain, and let the firewalls pass {ports}"
                ))
        }
    }
}

fn of_participants(report: &Report, survey: &Survey, ports: &str, found: &mut Vec<Finding>) {
    let mut reached = survey.participants.len();
    for silent in report.participants.iter().filter(|it| !it.has_answered) {
        let Some(info) = survey.participants.get(&silent.guid) else { continue };
        reached -= 1;
        let text = format!(
            "{} is announced, but cannot be reached at {}",
            participant_text(info),
            silent.address
        );
        found.push(Finding::new(Severity::Problem, "peer", text).fixed_by(format!(
            "let the firewalls of both hosts pass {ports}, and check the routes both ways; behind NAT, \
             share the host's network"
        )));
    }
    for host in &report.unroutable {
        let text = format!("a participant at {host} announces no address that leads there");
        found.push(
            Finding::new(Severity::Problem, "peer", text)
                .fixed_by("have it use the interface with that address"),
        );
    }
    let severity = if reached > 0 { Severity::Ok } else { Severity::Note };
    found.push(Finding::new(
        severity,
        "peer",
        format!("{} can be reached", count(reached, "participant")),
    ));
}
