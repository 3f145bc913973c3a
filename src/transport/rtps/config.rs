//! Cyclone's configuration, from the settings and this host's interfaces.

use std::net::IpAddr;

use super::cyclone::{Config, Interface};
use super::payload::MAX_WIRE_SIZE;
use crate::error::{Error, Result};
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

/// Whether an interface can reach another host.
pub fn leads_out(interface: &Interface) -> bool {
    let is_link_local = matches!(interface.address, IpAddr::V6(it) if it.is_unicast_link_local());
    !interface.is_loopback && !is_link_local
}

pub fn configure(id: u32, settings: &Settings, host: &[Interface], ports: Ports) -> Result<Config> {
    if id > LAST_DOMAIN {
        return Err(Error::InvalidArgument(format!(
            "domain {id} has no UDP ports; use 0 to {LAST_DOMAIN}, or set VIGIL_NETWORK=off"
        )));
    }
    let confined = settings.reach == Reach::Local;
    let chosen = if confined {
        let loopback = host.iter().find(|it| it.is_loopback && it.address.is_ipv4());
        loopback.map(|it| ("address", it.address.to_string(), it)).into_iter().collect()
    } else {
        settings.interfaces.iter().map(|name| find(name, host)).collect::<Result<Vec<_>>>()?
    };
    let has_way_out = host.iter().any(leads_out);
    let stays_inside = match &chosen[..] {
        [] => !has_way_out,
        chosen => chosen.iter().all(|(.., interface)| interface.is_loopback),
    };

    let interfaces: String = chosen
        .iter()
        .map(|(by, value, _)| format!(r#"<NetworkInterface {by}="{value}"/>"#))
        .collect();
    // A socket in a multicast group hears that group on every interface where anyone has joined it.
    let multicast = if has_way_out { "false" } else { "default" };
    let overrides = document(&format!(
        "<General><Interfaces>{interfaces}</Interfaces>\
         <AllowMulticast>{multicast}</AllowMulticast></General>"
    ));

    let mut base = defaults(id, &settings.peers, stays_inside, ports).into_bytes();
    base.push(b',');
    base.extend(&settings.cyclone_uri);
    Ok(Config { base, overrides, confined, exchanges_types: settings.exchanges_types })
}

/// The attribute and value by which Cyclone will find the interface that the user named.
fn find<'a>(name: &str, host: &'a [Interface]) -> Result<(&'static str, String, &'a Interface)> {
    let address = name.parse::<IpAddr>().ok();
    match host.iter().find(|it| it.name == name || Some(it.address) == address) {
        Some(found) => Ok((if address.is_some() { "address" } else { "name" }, name.into(), found)),
        None => {
            let choices: Vec<_> =
                host.iter().map(|it| format!("{} ({})", it.name, it.address)).collect();
            Err(Error::InvalidArgument(format!(
                "VIGIL_INTERFACE holds {name:?}, but no such interface is up; use one of {}",
                choices.join(", ")
            )))
        }
    }
}

/// What `CYCLONEDDS_URI` may change.
fn defaults(id: u32, peers: &[String], stays_inside: bool, ports: Ports) -> String {
    // Loopback neither splits packets nor loses parts of them, so there they may as well be large.
    let general = if stays_inside {
        "<MaxMessageSize>65000B</MaxMessageSize><MaxRexmitMessageSize>65000B</MaxRexmitMessageSize>\
         <FragmentSize>16000B</FragmentSize>"
    } else {
        ""
    };
    let index = if ports == Ports::WellKnown { "auto" } else { "none" };
    let last_index = LAST_PROCESS_INDEX.min((u32::from(u16::MAX) - (7400 + 250 * id + 11)) / 2);
    // Cyclone would stop calling a peer that has been silent for half a minute.
    let peers: String =
        peers.iter().map(|peer| format!(r#"<Peer Address="{peer}" PruneDelay="inf"/>"#)).collect();
    // Fast DDS heeds a dispose only with a key hash. The delays set the pace of repairs and of the
    // handshake, and Cyclone's own are ten times as long.
    document(&format!(
        "<General>{general}</General>\
         <Discovery>\
           <ParticipantIndex>{index}</ParticipantIndex>\
           <MaxAutoParticipantIndex>{last_index}</MaxAutoParticipantIndex>\
           <Peers>{peers}</Peers>\
         </Discovery>\
         <Internal>\
           <GenerateKeyhash>true</GenerateKeyhash>\
           <MaxSampleSize>{MAX_WIRE_SIZE}B</MaxSampleSize>\
           <NackDelay>10ms</NackDelay>\
           <PreEmptiveAckDelay>1ms</PreEmptiveAckDelay>\
           <SocketReceiveBufferSize max=\"4MiB\"/>\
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
        let host = [("lo", [127, 0, 0, 1]), ("eth0", [10, 0, 0, 2])].map(|(name, address)| {
            Interface { name: name.into(), address: address.into(), is_loopback: name == "lo" }
        });
        configure(id, &settings(variables)?, &host, Ports::WellKnown)
    }

    #[test]
    fn local_takes_loopback_whatever_interface_is_named() {
        let config = configured(0, &[("VIGIL_NETWORK", "local"), ("VIGIL_INTERFACE", "eth0")]);
        let Config { overrides, confined, .. } = config.unwrap();
        assert!(confined && overrides.contains(r#"address="127.0.0.1""#), "{overrides}");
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
