//! A folder with an authority and a governance, and the identities that are issued from it.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use openssl::asn1::Asn1Time;
use openssl::bn::{BigNum, MsbOption};
use openssl::ec::{EcGroup, EcKey};
use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::nid::Nid;
use openssl::pkcs7::{Pkcs7, Pkcs7Flags};
use openssl::pkey::{PKey, Private};
use openssl::stack::Stack;
use openssl::x509::extension::{BasicConstraints, KeyUsage};
use openssl::x509::{X509, X509Name};

use super::credentials::seconds;
use super::document::Expression;
use super::sources::{Part, read_file};
use super::{AccessControl, Seconds, Sources, now};
use crate::error::{Error, Result};

const CERTIFICATE: &str = "ca.cert.pem";
const KEY: &str = "ca.key.pem";
const GOVERNANCE: &str = "governance.xml";
const DAY: Seconds = 24 * 3600;
const AUTHORITY_LIFE: Seconds = 20 * 365 * DAY;
/// X.509 allows no longer common name.
const LONGEST_NAME: usize = 64;

/// What a new identity may do.
#[derive(Default)]
pub struct Request<'a> {
    pub name: &'a str,
    pub publish: &'a [String],
    pub subscribe: &'a [String],
    /// All, if none is given.
    pub partitions: &'a [String],
    /// If none is given, all that Cyclone DDS can read in a document.
    pub domains: &'a [u32],
    pub life: Seconds,
    pub replaces: bool,
}

struct Signer {
    certificate: X509,
    key: PKey<Private>,
}

fn openssl_failed(cause: ErrorStack) -> Error {
    Error::Other(format!("OpenSSL failed: {cause}"))
}

fn about(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Other(format!("{}: {cause}", path.display()))
}

/// It is valid from yesterday, since clocks differ.
fn issue(name: &str, end: Seconds, issuer: Option<&Signer>) -> Result<Signer, ErrorStack> {
    let key =
        PKey::from_ec_key(EcKey::generate(&*EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?)?)?;
    let mut subject = X509Name::builder()?;
    subject.append_entry_by_nid(Nid::COMMONNAME, name)?;
    let subject = subject.build();
    let mut builder = X509::builder()?;
    builder.set_version(2)?;
    builder.set_serial_number(&*random(127)?.to_asn1_integer()?)?;
    builder.set_subject_name(&subject)?;
    builder.set_issuer_name(issuer.map_or(&subject, |it| it.certificate.subject_name()))?;
    builder.set_not_before(&*Asn1Time::from_unix(now() - DAY)?)?;
    builder.set_not_after(&*Asn1Time::from_unix(end)?)?;
    builder.set_pubkey(&key)?;
    let (mut constraints, mut usage) = (BasicConstraints::new(), KeyUsage::new());
    if issuer.is_none() {
        constraints.ca().pathlen(0);
        usage.key_cert_sign().crl_sign();
    }
    builder.append_extension(constraints.critical().build()?)?;
    builder.append_extension(usage.critical().digital_signature().build()?)?;
    builder.sign(issuer.map_or(&key, |it| &it.key), MessageDigest::sha256())?;
    Ok(Signer { certificate: builder.build(), key })
}

fn random(bits: i32) -> Result<BigNum, ErrorStack> {
    let mut number = BigNum::new()?;
    number.rand(bits, MsbOption::ONE, false).map(|()| number)
}

impl Signer {
    fn read(folder: &Path) -> Result<Self> {
        let [certificate, key] = [CERTIFICATE, KEY].map(|name| folder.join(name));
        let read = |path: &Path| {
            let advice = |cause| Error::Other(format!("{cause}; `vigil keys init` makes it"));
            read_file(path).map_err(about(path)).map_err(advice)
        };
        let damaged = |path: &Path| Error::Other(format!("{} is damaged", path.display()));
        let this = Self {
            certificate: X509::from_pem(read(&certificate)?.as_bytes())
                .map_err(|_| damaged(&certificate))?,
            key: PKey::private_key_from_pem_passphrase(read(&key)?.as_bytes(), b"")
                .map_err(|_| damaged(&key))?,
        };
        Ok(this)
    }

    fn sign(&self, xml: &str) -> Result<Vec<u8>, ErrorStack> {
        let flags = Pkcs7Flags::TEXT | Pkcs7Flags::DETACHED;
        Pkcs7::sign(&self.certificate, &self.key, &*Stack::new()?, xml.as_bytes(), flags)?
            .to_smime(xml.as_bytes(), flags)
    }
}

/// It replaces nothing.
fn write_new(folder: &Path, name: &str, content: &[u8]) -> Result<()> {
    let (path, mode) = (folder.join(name), if name.ends_with("key.pem") { 0o600 } else { 0o644 });
    let file = File::options().write(true).create_new(true).mode(mode).open(&path);
    file.and_then(|mut file| file.write_all(content).and_then(|()| file.sync_all()))
        .map_err(about(&path))
}

pub fn init(folder: &Path) -> Result<()> {
    if let Some(name) =
        [KEY, CERTIFICATE, GOVERNANCE].iter().find(|it| folder.join(it).symlink_metadata().is_ok())
    {
        return Err(Error::PreconditionNotMet(format!(
            "{} exists already, and a new authority would shut out its identities; choose another folder",
            folder.join(name).display()
        )));
    }
    let make = || {
        // Peers tell authorities apart by their names.
        let name = format!("Vigil authority {}", random(64)?.to_hex_str()?);
        let authority = issue(&name, now() + AUTHORITY_LIFE, None)?;
        Ok((authority.key.private_key_to_pem_pkcs8()?, authority.certificate.to_pem()?))
    };
    let (key, certificate) = make().map_err(openssl_failed)?;
    DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(about(folder))?;
    write_new(folder, KEY, &key)?;
    write_new(folder, CERTIFICATE, &certificate)?;
    write_new(folder, GOVERNANCE, include_bytes!("governance.xml"))
}

/// Yields the identity's folder, which is there whole or not at all.
pub fn add(folder: &Path, request: &Request<'_>) -> Result<PathBuf> {
    request.check()?;
    let (authority, target) = (Signer::read(folder)?, folder.join(request.name));
    let is_taken = target.symlink_metadata().is_ok();
    if is_taken && !(request.replaces && target.join(Part::Certificate.file_name()).exists()) {
        return Err(Error::PreconditionNotMet(format!(
            "{} exists already; choose another name, or renew an identity with --replace",
            target.display()
        )));
    }
    let governance = folder.join(GOVERNANCE);
    let governance = read_file(&governance).map_err(about(&governance))?;
    let end = now().saturating_add(request.life).min(seconds(authority.certificate.not_after()));
    let permissions = request.permissions(end);
    let make = || {
        let own = issue(request.name, end, Some(&authority))?;
        Ok([
            authority.certificate.to_pem()?,
            own.certificate.to_pem()?,
            own.key.private_key_to_pem_pkcs8()?,
            authority.certificate.to_pem()?,
            authority.sign(&governance)?,
            authority.sign(&permissions)?,
        ])
    };
    let contents = make().map_err(openssl_failed)?;

    let mut builder = tempfile::Builder::new();
    builder.prefix(".new-").permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let draft = builder.tempdir_in(folder).map_err(about(folder))?;
    for (part, content) in Part::REQUIRED.iter().zip(&contents) {
        write_new(draft.path(), part.file_name(), content)?;
    }
    write_new(draft.path(), "permissions.xml", permissions.as_bytes())?;
    // The governance is the user's to edit, and to break.
    AccessControl::load(
        &Sources::in_folder(draft.path()),
        request.domains.first().copied().unwrap_or(0),
    )
    .map_err(|cause| {
        let signed = draft.path().join(Part::Governance.file_name());
        Error::Other(
            cause
                .to_string()
                .replace(&*signed.to_string_lossy(), &folder.join(GOVERNANCE).to_string_lossy()),
        )
    })?;
    // After an exchange, the draft's path has the old identity, which goes with it.
    let flags =
        if is_taken { rustix::fs::RenameFlags::EXCHANGE } else { rustix::fs::RenameFlags::empty() };
    rustix::fs::renameat_with(rustix::fs::CWD, draft.path(), rustix::fs::CWD, &target, flags)
        .map_err(|cause| about(&target)(cause.into()))?;
    Ok(target)
}

/// The identities in an authority's folder, or else the folder itself.
pub fn identities_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).map_err(about(folder))?;
    if !folder.join(CERTIFICATE).exists() {
        return Ok(vec![folder.into()]);
    }
    let paths = entries.flatten().filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
    let mut folders: Vec<_> = paths.map(|it| it.path()).filter(|it| it.is_dir()).collect();
    folders.sort();
    Ok(folders)
}

/// A private key in the folder that other users may read or change.
pub fn exposed_key(folder: &Path) -> Option<PathBuf> {
    let mut keys = [KEY, Part::PrivateKey.file_name()].into_iter().map(|name| folder.join(name));
    keys.find(|path| path.metadata().is_ok_and(|it| it.mode() & 0o066 != 0))
}

impl Request<'_> {
    fn check(&self) -> Result<()> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        let Self { name, publish, subscribe, partitions, .. } = self;
        if !(1..=LONGEST_NAME).contains(&name.len())
            || name.starts_with('.')
            || !name.bytes().all(is_plain)
        {
            return Err(Error::InvalidArgument(format!(
                "the name {name:?} must be 1 to {LONGEST_NAME} letters, digits, '_', '-' or '.', and not start with '.'"
            )));
        }
        let is_valid = |it: &String| {
            !it.contains(char::is_control) && it.trim() == it && Expression::new(it.clone()).is_ok()
        };
        let topics = publish.iter().chain(*subscribe).find(|it| it.is_empty() || !is_valid(it));
        match topics.or(partitions.iter().find(|it| !is_valid(it))) {
            Some(pattern) => Err(Error::InvalidArgument(format!(
                "{pattern:?} is no name or pattern; use one such as sensors/*"
            ))),
            None => Ok(()),
        }
    }

    fn permissions(&self, end: Seconds) -> String {
        let list = |each: &str, items: &[String]| -> String {
            let escape =
                |it: &String| it.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            items.iter().map(|it| format!("<{each}>{}</{each}>", escape(it))).collect()
        };
        let partitions = match self.partitions {
            [] => "<partition>*</partition>".into(),
            some => list("partition", some),
        };
        let domains: String = match self.domains {
            [] => "<id_range><min>0</min><max>230</max></id_range>".into(),
            some => some.iter().map(|id| format!("<id>{id}</id>")).collect(),
        };
        let criteria = |(action, topics): (&str, &[String])| match topics {
            [] => String::new(),
            _ => format!(
                "        <{action}>\n          <topics>{}</topics>\n          \
                 <partitions>{partitions}</partitions>\n        </{action}>\n",
                list("topic", topics)
            ),
        };
        let time = |time| chrono::DateTime::from_timestamp(time, 0).unwrap_or_default().naive_utc();
        format!(
            include_str!("permissions.xml"),
            name = self.name,
            start = time(now() - DAY),
            end = time(end),
            domains = domains,
            criteria =
                [("publish", self.publish), ("subscribe", self.subscribe)].map(criteria).concat(),
        )
    }
}
