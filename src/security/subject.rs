//! The names in certificates, and the ways in which documents and peers spell them.

use std::fmt;

use super::Seconds;

/// Attributes such as `CN`, each with its value.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Subject(Vec<(String, String)>);

/// Whom a valid certificate names.
#[derive(Clone, Debug)]
pub struct Holder {
    pub subject: Subject,
    /// How the GUIDs of its participants start (DDS Security 1.1 table 52).
    pub guid_start: [u8; 6],
    /// The first of its own and its authority's.
    pub expiry: Seconds,
}

impl FromIterator<(String, String)> for Subject {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(attributes: I) -> Self {
        let normalise = |(name, value): (String, String)| {
            let name = match &*name.trim().to_ascii_uppercase() {
                "E" | "EMAIL" => "EMAILADDRESS".into(),
                other => other.to_owned(),
            };
            (name, value.trim().to_owned())
        };
        Self(attributes.into_iter().map(normalise).collect())
    }
}

impl Subject {
    /// Reads `CN=a, O=b` and `/O=b/CN=a`. A separator counts only before an attribute, as a ROS 2
    /// enclave's name is `CN=/robot/arm`.
    pub fn parse(text: &str) -> Self {
        let starts_attribute = |rest: &str| {
            let name = rest.split_once('=').map_or("", |(name, _)| name.trim());
            !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '.')
        };
        let (mut parts, mut part, mut rest) = (Vec::new(), Vec::new(), text.trim().as_bytes());
        while let Some((&next, after)) = rest.split_first() {
            rest = after;
            if next == b'\\' {
                let digits = after.get(..2).and_then(|it| str::from_utf8(it).ok());
                let byte = digits.and_then(|it| u8::from_str_radix(it, 16).ok());
                part.extend(byte.or(after.first().copied()));
                rest = after.get(1 + usize::from(byte.is_some())..).unwrap_or_default();
            } else if b",/|".contains(&next)
                && starts_attribute(&String::from_utf8_lossy(&after[..after.len().min(64)]))
            {
                parts.push(std::mem::take(&mut part));
            } else {
                part.push(next);
            }
        }
        let attribute = |part: Vec<u8>| {
            let part = String::from_utf8_lossy(&part);
            part.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()))
        };
        parts.into_iter().chain([part]).filter_map(attribute).collect()
    }

    /// Whether `spelled` has all of these attributes, in any order. That is Cyclone's rule.
    pub fn is_named_by(&self, spelled: &Self) -> bool {
        !self.0.is_empty() && self.0.iter().all(|attribute| spelled.0.contains(attribute))
    }

    /// Vendors escape other text in ways of their own.
    pub fn is_plain(&self) -> bool {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b" .-_@".contains(&byte);
        self.0.iter().all(|(_, value)| value.bytes().all(is_plain))
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let attributes: Vec<_> =
            self.0.iter().map(|(name, value)| format!("{name}={value}")).collect();
        f.write_str(&attributes.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_name_agree_and_other_names_do_not() {
        let subject = |attributes: &[(&str, &str)]| -> Subject {
            attributes.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect()
        };
        let plain = subject(&[("O", "A, Inc"), ("CN", "é"), ("emailAddress", "a@b")]);
        for text in [
            r"CN=\C3\A9,O=A\, Inc,emailAddress=a@b",
            "/O=A, Inc/CN=é/E=a@b",
            " cn = é, E=a@b, O=A, Inc",
        ] {
            assert!(plain.is_named_by(&Subject::parse(text)), "{text}");
        }
        let enclave = subject(&[("CN", "/robot/arm")]);
        assert!(enclave.is_named_by(&Subject::parse("CN=/robot/arm")));
        for text in ["CN=/arm/robot", "CN=/robot", "O=/robot/arm", "", "CN=\\"] {
            assert!(!enclave.is_named_by(&Subject::parse(text)), "{text}");
        }
        assert!(!subject(&[]).is_named_by(&Subject::parse("CN=a")));
    }
}
