//! Certificates, keys and signatures, as OpenSSL reads and checks them.

use std::sync::OnceLock;

use openssl::asn1::{Asn1Time, Asn1TimeRef};
use openssl::error::ErrorStack;
use openssl::pkcs7::{Pkcs7, Pkcs7Flags};
use openssl::pkey::{Id, PKey, Private};
use openssl::sha::{Sha256, sha256};
use openssl::ssl::SslContext;
use openssl::stack::Stack;
use openssl::x509::store::X509StoreBuilder;
use openssl::x509::{CrlStatus, X509, X509Crl, X509NameRef, X509Ref, X509StoreContext};

use super::sources::{Part, Sources};
use super::subject::{Holder, Subject};
use super::{Denial, Seconds, now, show_time};
use crate::error::Result;

pub struct Credentials {
    pub(super) certificate: X509,
    pub(super) key: PKey<Private>,
    /// As signed.
    pub(super) permissions: String,
    pub(super) tls: OnceLock<Option<SslContext>>,
    identity_authority: X509,
    permissions_authority: X509,
    revocations: Option<X509Crl>,
    properties: Vec<(&'static str, String)>,
    scope: String,
}

impl Credentials {
    /// Also yields whom they name, and the XML of the governance and of the permissions.
    pub fn load(sources: &Sources) -> Result<(Self, Holder, [String; 2])> {
        let [identity_ca, own, key, permissions_ca, governance, permissions] =
            Part::REQUIRED.map(|part| sources.read(part));
        let (identity_ca, own, key) = (identity_ca?, own?, key?);
        let (permissions_ca, governance, permissions) =
            (permissions_ca?, governance?, permissions?);
        let crl =
            sources.has(Part::Revocations).then(|| sources.read(Part::Revocations)).transpose()?;

        let certificate_in = |part, pem: &str| {
            let certificate =
                X509::from_pem(pem.as_bytes()).map_err(|_| "is not a certificate in PEM".into());
            certificate
                .and_then(|it| check_dates(&it).map(|()| it))
                .map_err(|cause| sources.fault(part, cause))
        };
        let identity_authority = certificate_in(Part::IdentityAuthority, &identity_ca)?;
        let certificate = certificate_in(Part::Certificate, &own)?;
        let permissions_authority = certificate_in(Part::PermissionsAuthority, &permissions_ca)?;
        let (key, plain_key) = read_key(&key, &sources.password, &certificate)
            .map_err(|cause| sources.fault(Part::PrivateKey, cause))?;
        let revocations = crl.as_ref().map(|pem| read_revocations(pem, &identity_authority));
        let revocations =
            revocations.transpose().map_err(|cause| sources.fault(Part::Revocations, cause))?;

        let mut scope = Sha256::new();
        for text in [&identity_ca, &permissions_ca] {
            scope.update(&sha256(text.trim().as_bytes()));
        }
        let texts = [&identity_ca, &own, &plain_key, &permissions_ca, &governance, &permissions];
        let values = texts.map(|text| format!("data:,{text}"));
        let mut properties: Vec<_> =
            Part::REQUIRED.map(Part::property).into_iter().zip(values).collect();
        properties.push((
            Part::Revocations.property(),
            crl.map_or_else(String::new, |it| format!("data:,{it}")),
        ));

        let open = |part, signed: &str| {
            open_signed(signed, &permissions_authority).map_err(|fault| match fault {
                Unsigned::Malformed => sources.fault(part, "is not a signed document in S/MIME"),
                Unsigned::OtherSigner => sources.fault(
                    part,
                    format_args!(
                        "was changed, or was signed by another authority than {}",
                        sources.name(Part::PermissionsAuthority)
                    ),
                ),
            })
        };
        let documents =
            [open(Part::Governance, &governance)?, open(Part::Permissions, &permissions)?];
        scope.update(documents[0].as_bytes());
        let scope = scope.finish().map(|byte| format!("{byte:02x}")).concat();
        let this = Self {
            certificate,
            key,
            permissions,
            tls: OnceLock::new(),
            identity_authority,
            permissions_authority,
            revocations,
            properties,
            scope,
        };
        let holder = this.holder_of(&this.certificate).map_err(|cause| {
            let authority = sources.name(Part::IdentityAuthority);
            sources.fault(
                Part::Certificate,
                match Denial::of_failure(&cause) {
                    Denial::OtherAuthority => format!("is from another authority than {authority}"),
                    _ => format!("is not valid under {authority}: {cause}"),
                },
            )
        })?;
        Ok((this, holder, documents))
    }

    /// Yields whom a peer's certificate names, and the XML of its permissions if it has any.
    pub fn verify(
        &self,
        certificate: &[u8],
        permissions: &str,
    ) -> Result<(Holder, Option<String>), Denial> {
        let certificate =
            X509::from_pem(certificate).map_err(|_| "its certificate is malformed".to_owned());
        let holder = certificate
            .and_then(|it| self.holder_of(&it))
            .map_err(|cause| Denial::of_failure(&cause))?;
        let xml = (!permissions.is_empty())
            .then(|| open_signed(permissions, &self.permissions_authority));
        let xml = xml.transpose().map_err(|fault| match fault {
            Unsigned::Malformed => Denial::Invalid("its permissions are not signed".into()),
            Unsigned::OtherSigner => Denial::OtherAuthority,
        })?;
        Ok((holder, xml))
    }

    /// The error is in OpenSSL's words.
    fn holder_of(&self, certificate: &X509Ref) -> Result<Holder, String> {
        let check = || {
            let mut trusted = X509StoreBuilder::new()?;
            trusted.add_cert(self.identity_authority.clone())?;
            let verdict = X509StoreContext::new()?.init(
                &trusted.build(),
                certificate,
                &*Stack::new()?,
                |it| Ok((!it.verify_cert()?).then(|| it.error().error_string())),
            )?;
            Ok::<_, ErrorStack>((verdict, sha256(&certificate.subject_name().to_der()?)))
        };
        let (verdict, digest) = check().map_err(|cause| cause.to_string())?;
        let is_listed = |list: &X509Crl| {
            matches!(list.get_by_serial(certificate.serial_number()), CrlStatus::Revoked(_))
        };
        if let Some(cause) = verdict.or(self
            .revocations
            .as_ref()
            .is_some_and(is_listed)
            .then_some("it has been revoked"))
        {
            return Err(cause.into());
        }
        // A set bit, and then the first 47 of the digest.
        let start = digest[..6].iter().fold(1, |all, byte| all << 8 | u64::from(*byte)) >> 1;
        Ok(Holder {
            subject: subject_of(certificate.subject_name()),
            guid_start: std::array::from_fn(|index| start.to_be_bytes()[2 + index]),
            expiry: seconds(certificate.not_after())
                .min(seconds(self.identity_authority.not_after())),
        })
    }

    pub fn authority(&self) -> Subject {
        subject_of(self.identity_authority.subject_name())
    }

    /// What was read and checked, so that Cyclone reads no file again.
    pub fn properties(&self) -> &[(&'static str, String)] {
        &self.properties
    }

    pub fn scope(&self) -> &str {
        &self.scope
    }
}

fn subject_of(name: &X509NameRef) -> Subject {
    let attributes = name.entries().map(|entry| {
        let name = entry
            .object()
            .nid()
            .short_name()
            .map_or_else(|_| entry.object().to_string(), Into::into);
        (name, String::from_utf8_lossy(entry.data().as_slice()).into_owned())
    });
    attributes.collect()
}

/// A time that cannot be read is long past.
pub(super) fn seconds(time: &Asn1TimeRef) -> Seconds {
    let since = Asn1Time::from_unix(0).and_then(|epoch| epoch.diff(time));
    since.map_or(0, |it| Seconds::from(it.days) * 86_400 + Seconds::from(it.secs))
}

fn check_dates(certificate: &X509Ref) -> Result<(), String> {
    match [certificate.not_before(), certificate.not_after()].map(seconds) {
        [start, _] if now() < start => {
            Err(format!("is not valid before {}; check the clock", show_time(start)))
        }
        [_, end] if now() >= end => Err(format!("expired at {}", show_time(end))),
        _ => Ok(()),
    }
}

/// Also yields it in PEM without a password.
fn read_key(
    pem: &str,
    password: &str,
    certificate: &X509Ref,
) -> Result<(PKey<Private>, String), &'static str> {
    // With a password, even an empty one, OpenSSL asks for none at the terminal.
    let key = PKey::private_key_from_pem_passphrase(pem.as_bytes(), password.as_bytes()).map_err(
        |_| {
            if pem.contains("ENCRYPTED") {
                "is encrypted, and dds.sec.auth.password does not open it"
            } else {
                "is not a private key in PEM"
            }
        },
    )?;
    if !certificate.public_key().is_ok_and(|public| public.public_eq(&key)) {
        return Err("is not the key of the certificate");
    }
    if !matches!((key.id(), key.bits()), (Id::EC, 256) | (Id::RSA, 2048)) {
        return Err("is of a kind that DDS Security lacks; use P-256, or RSA with 2048 bits");
    }
    let plain = key.private_key_to_pem_pkcs8().ok().and_then(|it| String::from_utf8(it).ok());
    Ok((key, plain.ok_or("cannot be exported")?))
}

fn read_revocations(pem: &str, authority: &X509Ref) -> Result<X509Crl, String> {
    let list = X509Crl::from_pem(pem.as_bytes()).map_err(|_| "is not a revocation list in PEM")?;
    if !authority.public_key().and_then(|key| list.verify(&key)).unwrap_or(false) {
        return Err("was signed by another authority".into());
    }
    match list.next_update().map(seconds) {
        Some(end) if now() >= end => Err(format!("expired at {}", show_time(end))),
        _ => Ok(list),
    }
}

enum Unsigned {
    Malformed,
    OtherSigner,
}

/// The text of a document that the authority itself has signed.
fn open_signed(signed: &str, authority: &X509) -> Result<String, Unsigned> {
    let (signature, content) =
        Pkcs7::from_smime(signed.as_bytes()).map_err(|_| Unsigned::Malformed)?;
    let (mut text, flags) =
        (Vec::new(), Pkcs7Flags::TEXT | Pkcs7Flags::NOVERIFY | Pkcs7Flags::NOINTERN);
    let mut verify = || {
        let mut signers = Stack::new()?;
        signers.push(authority.clone())?;
        signature.verify(
            &signers,
            &X509StoreBuilder::new()?.build(),
            content.as_deref(),
            Some(&mut text),
            flags,
        )
    };
    verify().map_err(|_| Unsigned::OtherSigner)?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}
