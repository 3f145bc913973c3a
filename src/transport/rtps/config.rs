//! Cyclone's configuration, from the settings and this host's interfaces.

use std::net::IpAddr;

use super::cyclone::{self, Config};
use super::payload::MAX_WIRE_SIZE;
use crate::error::{Error, Result};
use crate::transport::interfaces::Interface;
use crate::transport::report::WANTED_BUFFER;
use crate::transport::settings::{Reach, Settings};

/// RTPS gives a domain 250 ports from 7400 on, of which each process takes two after the tenth.
const LAST_DOMAIN: u32 = 232;
const LAST_PROCESS_INDEX: u32 = 119;

/// How a process finds its unicast ports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ports {
    /// The first free ones of the domain, where `VIGIL_PEERS` on other hosts will look.
    WellKnown,
    Any,
}

pub fn configure(id: u32, settings: &Settings, host: &[Interface], ports: Ports) -> Result<Config> {
    if id > LAST_DOMAIN {
        return Err(Error::InvalidArgument(format!(
            "domain {id} has no UDP ports; use 0 to {LAST_DOMAIN}, or set VIGIL_NETWORK=off"
        )));
    }
    let confined = settings.reach == Reach::Local;
    let names = if confined { &["127.0.0.1".into()][..] } else { &settings.interfaces };
    if !confined {
        names.iter().try_for_each(|name| check_interface(name, host))?;
    }
    let is_loopback = |name: &String| host.iter().any(|it| it.is_loopback && it.is_called(name));
    let stays_inside = !names.is_empty() && names.iter().all(is_loopback);
    let element = |name: &String| {
        let by = if name.parse::<IpAddr>().is_ok() { "address" } else { "name" };
        format!(r#"<NetworkInterface {by}="{name}"/>"#)
    };
    let interfaces: String = names.iter().map(element).collect();
    // A confined domain has no socket for multicast where other hosts could send some.
    let multicast = if host.iter().any(Interface::leads_out) { "false" } else { "default" };
    let overrides = document(&format!(
        "<General><Interfaces>{interfaces}</Interfaces>\
         <AllowMulticast>{multicast}</AllowMulticast></General>"
    ));

    let mut base = defaults(id, stays_inside, ports).into_bytes();
    base.push(b',');
    base.extend(&settings.cyclone_uri);
    let reach = match (confined, host.iter().any(Interface::is_usable_loopback)) {
        (true, _) => cyclone::Reach::Confined,
        (false, true) => cyclone::Reach::Roaming,
        (false, false) => cyclone::Reach::Fixed,
    };
    Ok(Config { base, overrides, reach, exchanges_types: settings.exchanges_types })
}

/// The `Security` element of `CYCLONEDDS_URI`, as properties.
pub fn configured_security(id: u32, settings: &Settings) -> Result<Vec<(String, String)>> {
    match cyclone::configured_security(&settings.cyclone_uri, id) {
        Err(cause) if !cfg!(feature = "security") && cause.contains("Security") => Err(Error::NotAllowed(
            "CYCLONEDDS_URI asks for DDS Security, and this Vigil was built with VIGIL_WITH_SECURITY=OFF".into(),
        )),
        // Without a network, nothing else of it matters.
        Err(cause) if settings.reach != Reach::Off => Err(super::domain::explain(id, settings, &cause, false)),
        found => Ok(found.unwrap_or_default()),
    }
}

/// It may be down, and lack an address.
fn check_interface(name: &str, host: &[Interface]) -> Result<()> {
    if host.iter().any(|it| it.is_called(name)) {
        return Ok(());
    }
    let describe = |it: &Interface| match it.addresses.first() {
        Some(address) => format!("{} ({})", it.name, address.ip),
        None => it.name.clone(),
    };
    Err(Error::InvalidArgument(format!(
        "VIGIL_INTERFACE holds {name:?}, but there is no such interface; use one of {}",
        host.iter().map(describe).collect::<Vec<_>>().join(", ")
    )))
}

/// What `CYCLONEDDS_URI` may change.
fn defaults(id: u32, stays_inside: bool, ports: Ports) -> String {
    // Loopback neither splits packets nor loses parts of them, so there they may as well be large.
    let general = if stays_inside {
        "<MaxMessageSize>65000B</MaxMessageSize><MaxRexmitMessageSize>65000B</MaxRexmitMessageSize>\
         <FragmentSize>16000B</FragmentSize>"
    } else {
        ""
    };
    let index = if ports == Ports::WellKnown { "auto" } else { "none" };
    let last_index = LAST_PROCESS_INDEX.min((u32::from(u16::MAX) - (7400 + 250 * id + 11)) / 2);
    // Fast DDS heeds a dispose only with a key hash. The delays set the pace of repairs and of the
    // handshake, and Cyclone's own are ten times as long. Packets for a host that has vanished wait in
    // the send buffer, and would fill one of the usual size.
    document(&format!(
        "<General>{general}</General>\
         <Discovery>\
           <ParticipantIndex>{index}</ParticipantIndex>\
           <MaxAutoParticipantIndex>{last_index}</MaxAutoParticipantIndex>\
         </Discovery>\
         <Internal>\
           <GenerateKeyhash>true</GenerateKeyhash>\
           <MaxSampleSize>{MAX_WIRE_SIZE}B</MaxSampleSize>\
           <NackDelay>10ms</NackDelay>\
           <PreEmptiveAckDelay>1ms</PreEmptiveAckDelay>\
           <HeartbeatInterval max=\"1s\">100ms</HeartbeatInterval>\
           <SocketReceiveBufferSize max=\"{WANTED_BUFFER}B\"/>\
           <SocketSendBufferSize max=\"1MiB\"/>\
         </Internal>"
    ))
}

fn document(domain: &str) -> String {
    format!(r#"<CycloneDDS><Domain Id="any">{domain}</Domain></CycloneDDS>"#)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transport::settings::tests::settings;

    fn configured(id: u32, variables: &[(&str, &str)]) -> Result<Config> {
        let host = [
            Interface::example(1, "lo", [127, 0, 0, 1]),
            Interface::example(2, "eth0", [10, 0, 0, 2]),
        ];
        configure(id, &settings(variables)?, &host, Ports::WellKnown)
    }

    #[test]
    fn local_takes_loopback_whatever_interface_is_named() {
        let config = configured(0, &[("VIGIL_NETWORK", "local"), ("VIGIL_INTERFACE", "eth0")]);
        let Config { overrides, reach, .. } = config.unwrap();
        assert_eq!(reach, cyclone::Reach::Confined);
        assert!(overrides.contains(r#"address="127.0.0.1""#), "{overrides}");
        assert!(!overrides.contains("eth0") && overrides.contains(">false<"), "{overrides}");
    }

    #[test]
    fn an_unknown_interface_is_refused_with_the_choices() {
        let message = configured(0, &[("VIGIL_INTERFACE", "eth0,eth1")]).unwrap_err().to_string();
        assert!(message.contains("\"eth1\"") && message.contains("eth0 (10.0.0.2)"), "{message}");
    }

    #[test]
    fn the_last_domain_keeps_its_ports_in_range() {
        let base = String::from_utf8(configured(232, &[]).unwrap().base).unwrap();
        assert!(base.contains("<MaxAutoParticipantIndex>62<"), "{base}");
        assert!(configured(233, &[]).unwrap_err().to_string().contains("0 to 232"));
    }
}
