//! Where a participant's certificates and documents are, by any of the three ways to say so.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::log::{self, Level};
use crate::qos::{Qos, is_security_property};

const LARGEST_FILE: u64 = 1 << 20;
const PASSWORD: &str = "dds.sec.auth.password";

/// Cyclone's plugins, each with the function that starts it.
pub const PLUGINS: [(&str, &str, &str); 3] = [
    ("auth", "dds_security_auth", "authentication"),
    ("access", "dds_security_ac", "access_control"),
    ("crypto", "dds_security_crypto", "crypto"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    IdentityAuthority,
    Certificate,
    PrivateKey,
    PermissionsAuthority,
    Governance,
    Permissions,
    Revocations,
}

impl Part {
    pub const REQUIRED: [Self; 6] = [
        Self::IdentityAuthority,
        Self::Certificate,
        Self::PrivateKey,
        Self::PermissionsAuthority,
        Self::Governance,
        Self::Permissions,
    ];

    fn all() -> impl Iterator<Item = Self> {
        Self::REQUIRED.into_iter().chain([Self::Revocations])
    }

    /// Its property, and its file in a ROS 2 enclave.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::IdentityAuthority => ("dds.sec.auth.identity_ca", "identity_ca.cert.pem"),
            Self::Certificate => ("dds.sec.auth.identity_certificate", "cert.pem"),
            Self::PrivateKey => ("dds.sec.auth.private_key", "key.pem"),
            Self::PermissionsAuthority => {
                ("dds.sec.access.permissions_ca", "permissions_ca.cert.pem")
            }
            Self::Governance => ("dds.sec.access.governance", "governance.p7s"),
            Self::Permissions => ("dds.sec.access.permissions", "permissions.p7s"),
            Self::Revocations => ("org.eclipse.cyclonedds.sec.auth.crl", "crl.pem"),
        }
    }

    pub fn property(self) -> &'static str {
        self.names().0
    }

    pub fn file_name(self) -> &'static str {
        self.names().1
    }
}

enum Source {
    File(PathBuf),
    Text(String),
}

/// It may hold a key and a password, and so cannot be printed.
#[derive(Default)]
pub struct Sources {
    /// The setting that asked for security.
    pub(super) origin: &'static str,
    parts: BTreeMap<Part, Source>,
    pub(super) password: String,
}

impl Sources {
    /// The participant's properties count first, then `VIGIL_SECURITY_DIR`, and then what
    /// `configured` finds in Cyclone's configuration. Nothing if none asks for security.
    pub fn find(
        qos: &Qos,
        configured: impl FnOnce() -> Result<Vec<(String, String)>>,
    ) -> Result<Option<Self>> {
        let properties = qos.properties.iter().filter(|(name, _)| is_security_property(name));
        let properties: Vec<_> = properties.map(|(name, it)| (&**name, &*it.value)).collect();
        let own = Self::of_properties("the PROPERTY policy", &properties)?;
        let folder = crate::profile::security_folder();
        let base = match folder {
            _ if Part::REQUIRED.iter().any(|part| own.parts.contains_key(part)) => None,
            Some(folder) => Some(Self::in_folder(Path::new(&folder))),
            None => {
                let all = configured()?;
                let all: Vec<_> = all.iter().map(|(name, value)| (&**name, &**value)).collect();
                (!all.is_empty())
                    .then(|| Self::of_properties("CYCLONEDDS_URI", &all))
                    .transpose()?
            }
        };
        let Some(mut base) = base else { return Ok((!properties.is_empty()).then_some(own)) };
        base.parts.extend(own.parts);
        if !own.password.is_empty() {
            base.password = own.password;
        }
        Ok(Some(base))
    }

    pub fn in_folder(folder: &Path) -> Self {
        let paths = Part::all().map(|part| (part, folder.join(part.file_name())));
        // A link to nowhere is there, and fails to be read.
        let paths = paths
            .filter(|(part, path)| *part != Part::Revocations || path.symlink_metadata().is_ok());
        let parts = paths.map(|(part, path)| (part, Source::File(path))).collect();
        Self { origin: "VIGIL_SECURITY_DIR", parts, ..Self::default() }
    }

    fn of_properties(origin: &'static str, properties: &[(&str, &str)]) -> Result<Self> {
        let mut this = Self { origin, ..Self::default() };
        for &(given, value) in properties.iter().filter(|(_, value)| !value.is_empty()) {
            let name = standard_name(given);
            if let Some(part) = Part::all().find(|part| part.property() == name) {
                this.parts.insert(part, Source::parse(given, value)?);
            } else if name == PASSWORD {
                this.password = value.into();
            } else if name.ends_with(".library.init") {
                if !PLUGINS.iter().any(|it| value.strip_prefix("init_") == Some(it.2)) {
                    return Err(Error::NotAllowed(format!(
                        "{origin} asks for the security plugin {value:?}; Vigil has only the standard's"
                    )));
                }
            } else if !(name.contains(".library")
                || name.contains("plugin")
                || name.ends_with(".create_function"))
            {
                log::write(
                    Level::Warning,
                    format_args!("the security setting {given:?} has no effect"),
                );
            }
        }
        Ok(this)
    }

    pub(super) fn has(&self, part: Part) -> bool {
        self.parts.contains_key(&part)
    }

    pub(super) fn read(&self, part: Part) -> Result<String> {
        match self.parts.get(&part) {
            None => Err(Error::NotAllowed(format!(
                "{} asks for DDS Security, but gives no {}",
                self.origin,
                part.property()
            ))),
            Some(Source::Text(text)) => Ok(text.clone()),
            Some(Source::File(path)) => read_file(path)
                .map_err(|cause| self.fault(part, format_args!("cannot be read: {cause}"))),
        }
    }

    /// The file or the property, and never what it holds.
    pub(super) fn name(&self, part: Part) -> String {
        match self.parts.get(&part) {
            Some(Source::File(path)) => path.display().to_string(),
            _ => format!("the value of {}", part.property()),
        }
    }

    pub(super) fn fault(&self, part: Part, cause: impl std::fmt::Display) -> Error {
        Error::NotAllowed(format!("{} {cause}", self.name(part)))
    }
}

/// Fast DDS and RTI Connext spell the properties in ways of their own.
fn standard_name(name: &str) -> String {
    let part = match name.strip_prefix("com.rti.serv.secure.") {
        Some("authentication.ca_file") => Part::IdentityAuthority,
        Some("authentication.certificate_file") => Part::Certificate,
        Some("authentication.private_key_file") => Part::PrivateKey,
        Some("authentication.crl" | "authentication.crl_file") => Part::Revocations,
        Some("access_control.permissions_authority_file") => Part::PermissionsAuthority,
        Some("access_control.governance_file") => Part::Governance,
        Some("access_control.permissions_file") => Part::Permissions,
        _ if name.ends_with(".identity_crl") => Part::Revocations,
        _ => return name.replace("builtin.PKI-DH.", "").replace("builtin.Access-Permissions.", ""),
    };
    part.property().into()
}

impl Source {
    fn parse(name: &str, value: &str) -> Result<Self> {
        let value = value.trim_start();
        if let Some(text) = value.strip_prefix("data:,") {
            return Ok(Self::Text(text.into()));
        }
        let path = value.strip_prefix("file://").or(value.strip_prefix("file:")).unwrap_or(value);
        // A path is shown in errors, so a key must not pass for one.
        if path.starts_with("pkcs11:")
            || path.starts_with("data:")
            || path.trim_end().contains('\n')
            || path.contains("-----")
        {
            return Err(Error::NotAllowed(format!("{name} must be file:PATH or data:,TEXT")));
        }
        Ok(Self::File(path.trim_end().into()))
    }
}

pub(super) fn read_file(path: &Path) -> io::Result<String> {
    // Opening a pipe would wait for its writer.
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > LARGEST_FILE {
        return Err(io::Error::other("it is larger than 1 MiB"));
    }
    io::read_to_string(file.take(LARGEST_FILE)).map_err(|cause| match cause.kind() {
        io::ErrorKind::InvalidData => io::Error::other("it is not text, as PEM and S/MIME are"),
        _ => cause,
    })
}
