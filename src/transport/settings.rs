//! `VIGIL_NETWORK`, `VIGIL_SHM`, `VIGIL_XTYPES`, `VIGIL_MONITORING`, `VIGIL_PEERS`,
//! `VIGIL_INTERFACE` and `CYCLONEDDS_URI`.
//!
//! Names end up in Cyclone's XML, so nothing passes here that could be read as markup or as one of
//! Cyclone's `${...}` substitutions.

use std::ffi::OsString;
use std::net::{IpAddr, SocketAddr};

use crate::error::{Error, Result};

/// How far a process reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Off,
    Local,
    Lan,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub reach: Reach,
    pub shares_memory: bool,
    pub exchanges_types: bool,
    pub allows_monitoring: bool,
    /// Host names and addresses, each with or without a port.
    pub peers: Vec<String>,
    /// Interface names and addresses.
    pub interfaces: Vec<String>,
    pub cyclone_uri: Vec<u8>,
}

impl Settings {
    pub fn from_environment() -> Result<Self> {
        Self::parse(|name| std::env::var_os(name))
    }

    pub fn configured_by(mut self, configuration: &str) -> Self {
        if !configuration.is_empty() {
            self.cyclone_uri = configuration.into();
        }
        self
    }

    pub fn parse(variable: impl Fn(&str) -> Option<OsString>) -> Result<Self> {
        let text = |name| variable(name).unwrap_or_default().to_string_lossy().into_owned();
        let list = |name, is_valid: fn(&str) -> bool, what_works| {
            let value = text(name);
            let items = value.split([',', ';', ' ', '\t', '\n', '\r']).filter(|it| !it.is_empty());
            let mut accepted = Vec::new();
            for item in items.map(str::to_owned) {
                if !is_valid(&item) {
                    return Err(Error::InvalidArgument(format!(
                        "{name} holds {item:?}; use {what_works}, separated by commas"
                    )));
                }
                if !accepted.contains(&item) {
                    accepted.push(item);
                }
            }
            Ok(accepted)
        };
        let switch = |name, if_off| parse_switch(name, &text(name), if_off);
        Ok(Self {
            reach: parse_reach(&text("VIGIL_NETWORK"))?,
            shares_memory: switch("VIGIL_SHM", "for UDP between the processes of one host")?,
            exchanges_types: switch("VIGIL_XTYPES", "to match other vendors' types by name")?,
            allows_monitoring: switch("VIGIL_MONITORING", "to tell no monitor anything")?,
            peers: list(
                "VIGIL_PEERS",
                is_peer,
                "host names or IP addresses such as robot.local or 10.0.0.2:7410",
            )?,
            interfaces: list(
                "VIGIL_INTERFACE",
                is_interface,
                "names or IP addresses of this host's interfaces, such as eth0",
            )?,
            cyclone_uri: variable("CYCLONEDDS_URI").unwrap_or_default().into_encoded_bytes(),
        })
    }
}

fn parse_reach(value: &str) -> Result<Reach> {
    match value.trim().to_ascii_lowercase().as_str() {
        "off" => Ok(Reach::Off),
        "local" => Ok(Reach::Local),
        "lan" | "" => Ok(Reach::Lan),
        _ => Err(Error::InvalidArgument(format!(
            "VIGIL_NETWORK is {value:?}; use off (this process), local (this host) or lan"
        ))),
    }
}

fn parse_switch(name: &str, value: &str, if_off: &str) -> Result<bool> {
    match value.trim().to_ascii_lowercase().as_str() {
        "on" | "" => Ok(true),
        "off" => Ok(false),
        _ => Err(Error::InvalidArgument(format!("{name} is {value:?}; use on, or off {if_off}"))),
    }
}

fn is_peer(text: &str) -> bool {
    if let Ok(address) = text.parse::<SocketAddr>() {
        return address.port() != 0;
    }
    let name = match text.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok_and(|port| port != 0) => name,
        _ => text,
    };
    text.parse::<IpAddr>().is_ok() || is_host_name(name)
}

fn is_host_name(name: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let is_mistyped_address = name.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let labels = name.strip_suffix('.').unwrap_or(name);
    name.len() <= 253 && !is_mistyped_address && labels.split('.').all(is_label)
}

fn is_interface(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:@+".contains(&byte))
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn settings(variables: &[(&str, &str)]) -> Result<Settings> {
        Settings::parse(|name| {
            variables.iter().find(|(known, _)| *known == name).map(|(_, value)| value.into())
        })
    }

    #[test]
    fn the_default_is_the_lan() {
        assert_eq!(settings(&[]).unwrap().reach, Reach::Lan);
        assert_eq!(settings(&[("VIGIL_NETWORK", " Local ")]).unwrap().reach, Reach::Local);
    }

    #[test]
    fn peers_are_names_or_addresses_with_optional_ports() {
        let list = "a.example, b_2:7410;10.0.0.2 10.0.0.3:7412,fe80::1,[::1]:7410,a.example,";
        assert_eq!(
            settings(&[("VIGIL_PEERS", list)]).unwrap().peers,
            ["a.example", "b_2:7410", "10.0.0.2", "10.0.0.3:7412", "fe80::1", "[::1]:7410"]
        );
    }

    #[test]
    fn a_bad_value_names_the_variable_and_what_would_work() {
        for (name, value, hint) in [
            ("VIGIL_NETWORK", "wan", "local"),
            ("VIGIL_SHM", "0", "off"),
            ("VIGIL_XTYPES", "no", "off"),
            ("VIGIL_MONITORING", "never", "off"),
            ("VIGIL_PEERS", "10.0.0.256", "10.0.0.2:7410"),
            ("VIGIL_PEERS", "host:70000", "host names"),
            ("VIGIL_PEERS", "10.0.0.2:0", "host names"),
            ("VIGIL_PEERS", "a..b", "host names"),
            ("VIGIL_PEERS", "x\"/><Peer", "host names"),
            ("VIGIL_PEERS", "${HOME}", "host names"),
            ("VIGIL_INTERFACE", "lo\"/>", "eth0"),
            ("VIGIL_INTERFACE", "&lt", "eth0"),
        ] {
            let message = settings(&[(name, value)]).unwrap_err().to_string();
            assert!(message.starts_with(name) && message.contains(hint), "{message}");
        }
    }
}
