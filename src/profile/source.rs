//! Finds a QoS file, decodes it, and places errors in it.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use percent_encoding::percent_decode_str;
use roxmltree::{Document, ParsingOptions};

use crate::error::{Error, Result};
use crate::log::{self, Level};

pub const MAX_FILE_SIZE: usize = 16 << 20;
// The parser compares an element's attributes, and its namespaces, each with every other.
const MAX_ATTRIBUTES: usize = 256;
const MAX_NAMESPACES: usize = 1024;
const MAX_NODES: u32 = 2_000_000;

/// What is wrong, and at which byte of the decoded text.
#[derive(Debug)]
pub struct Fault {
    pub offset: usize,
    pub cause: String,
}

/// The decoded text of a QoS file.
pub struct Source {
    pub path: String,
    text: String,
    /// Where bytes that are not UTF-8 were taken for Latin-1.
    guesses: Vec<usize>,
}

/// The standard reports every failure of a QosProvider as an unmet precondition.
pub fn refusal(message: impl Display) -> Error {
    Error::PreconditionNotMet(log::printable(message))
}

impl Source {
    pub fn open(uri: &str) -> Result<Self> {
        let inline = uri.trim().strip_prefix("str://").map(|text| text.trim_matches('"'));
        if let Some(text) = inline.or(Some(uri).filter(|it| it.trim_start().starts_with('<'))) {
            return Self::decode("<inline XML>".into(), text.as_bytes());
        }
        let path = path_of(uri)?;
        let mut bytes = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| refusal(format_args!("cannot read the QoS file {path}: {cause}")))?;
        Self::decode(path, &bytes)
    }

    pub fn decode(path: String, bytes: &[u8]) -> Result<Self> {
        if bytes.len() > MAX_FILE_SIZE {
            let limit = MAX_FILE_SIZE >> 20;
            return Err(refusal(format_args!("{path}: a QoS file may hold {limit} MiB at most")));
        }
        let (encoding, bytes) =
            encoding_of(bytes).map_err(|cause| refusal(format_args!("{path}:1:1: {cause}")))?;
        let mut source = Self { path, text: String::new(), guesses: Vec::new() };
        if encoding == UTF_8 {
            source.read_utf8_or_latin1(bytes);
        } else {
            let (text, damaged) = encoding.decode_without_bom_handling(bytes);
            source.text = text.into_owned();
            if damaged {
                let offset = source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
                let cause = format!("these bytes are not {}", encoding.name());
                return Err(source.error(&Fault { offset, cause }));
            }
        }
        source.blank_out_preamble();
        Ok(source)
    }

    fn read_utf8_or_latin1(&mut self, bytes: &[u8]) {
        for chunk in bytes.utf8_chunks() {
            self.text.push_str(chunk.valid());
            if !chunk.invalid().is_empty() {
                self.guesses.push(self.text.len());
                self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
        }
    }

    /// Replaces the XML declaration with spaces, as the parser takes one only at the first byte.
    fn blank_out_preamble(&mut self) {
        let rest = self.text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let declaration = if rest.starts_with("<?xml") { rest.find("?>") } else { None };
        let end = self.text.len() - rest.len() + declaration.map_or(0, |end| end + 2);
        let blank = |byte| if matches!(byte, b'\r' | b'\n') { char::from(byte) } else { ' ' };
        let spaces: String = self.text[..end].bytes().map(blank).collect();
        self.text.replace_range(..end, &spaces);
    }

    pub fn length(&self) -> usize {
        self.text.len()
    }

    pub fn parse(&self) -> Result<Document<'_>> {
        self.check_limits().map_err(|fault| self.error(&fault))?;
        let options = ParsingOptions {
            // Entities are how a small file expands to a huge one.
            allow_dtd: !self.text.contains("<!ENTITY"),
            nodes_limit: MAX_NODES,
            ..ParsingOptions::default()
        };
        let document = Document::parse_with_options(&self.text, options)
            .map_err(|error| self.error(&self.syntax_fault(&error)))?;
        if let Some(offset) = self.first_guess_outside_comments(&document) {
            let cause = "this is not UTF-8, so it is read as Latin-1; if that is wrong, name the \
                         encoding in the XML declaration";
            self.warn(&Fault { offset, cause: cause.into() });
        }
        Ok(document)
    }

    fn check_limits(&self) -> Result<(), Fault> {
        if let Some((offset, _)) = self.text.match_indices("xmlns").nth(MAX_NAMESPACES) {
            let cause = format!("a QoS file may declare {MAX_NAMESPACES} namespaces at most");
            return Err(Fault { offset, cause });
        }
        let mut offset = 0;
        for tag in self.text.split('<') {
            let values = tag.split('=').filter(|rest| rest.trim_start().starts_with(['"', '\'']));
            if !tag.starts_with('!') && values.count() > MAX_ATTRIBUTES {
                let cause = format!("an element may have {MAX_ATTRIBUTES} attributes at most");
                return Err(Fault { offset, cause });
            }
            offset += tag.len() + 1;
        }
        Ok(())
    }

    fn syntax_fault(&self, error: &roxmltree::Error) -> Fault {
        use roxmltree::Error::*;
        let (offset, cause) = match error {
            DtdDetected => (
                self.text.find("<!ENTITY").unwrap_or(0),
                "entity declarations are not supported; write the value in place".into(),
            ),
            NodesLimitReached => (0, format!("a QoS file may hold {MAX_NODES} XML nodes at most")),
            NoRootNode => (0, "the file has no XML element; expected <dds>".into()),
            UnclosedRootNode | UnexpectedEndOfStream => {
                (self.text.len(), "the file ends before its elements are closed".into())
            }
            _ => {
                let at = error.pos();
                let lines = self.text.split_inclusive('\n').take(at.row as usize - 1);
                let line_start: usize = lines.map(str::len).sum();
                let before = self.text[line_start..].chars().take(at.col as usize - 1);
                let cause = error.to_string().replace(&format!(" at {at}"), "");
                let column: usize = before.map(char::len_utf8).sum();
                (line_start + column, format!("malformed XML: {cause}"))
            }
        };
        Fault { offset, cause }
    }

    fn first_guess_outside_comments(&self, document: &Document) -> Option<usize> {
        let comments = document.descendants().filter(|node| node.is_comment());
        let mut comments = comments.map(|node| node.range()).peekable();
        self.guesses.iter().copied().find(|offset| {
            while comments.next_if(|comment| comment.end <= *offset).is_some() {}
            comments.peek().is_none_or(|comment| !comment.contains(offset))
        })
    }

    pub fn error(&self, fault: &Fault) -> Error {
        refusal(self.describe(fault))
    }

    pub fn warn(&self, fault: &Fault) {
        log::write(Level::Warning, self.describe(fault));
    }

    fn describe(&self, fault: &Fault) -> String {
        let before = self.text.get(..fault.offset).unwrap_or(&self.text).replace("\r\n", "\n");
        let line = before.split(['\n', '\r']).count();
        let column = before.rsplit(['\n', '\r']).next().map_or(0, |last| last.chars().count()) + 1;
        format!("{}:{line}:{column}: {}", self.path, fault.cause)
    }
}

fn path_of(uri: &str) -> Result<String> {
    const ADVICE: &str = "give a path, the XML itself, or a URI that starts with file://";
    let path = match uri.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => {
            // OpenSplice writes a relative path as file://name.xml, so there is no host part.
            let path = rest.strip_prefix("//").unwrap_or(rest);
            let path =
                path.strip_prefix("localhost").filter(|p| p.starts_with('/')).unwrap_or(path);
            match percent_decode_str(path).decode_utf8() {
                Ok(decoded) if !Path::new(path).exists() => decoded.into_owned(),
                _ => path.to_owned(),
            }
        }
        Some((scheme, rest)) if rest.starts_with("//") && !scheme.contains('/') => {
            return Err(refusal(format_args!("cannot read QoS from {uri}; {ADVICE}")));
        }
        _ => uri.to_owned(),
    };
    if path.is_empty() {
        return Err(refusal(format_args!("the QoS URI {uri:?} names no file; {ADVICE}")));
    }
    Ok(path)
}

/// The encoding, found as in appendix F of XML 1.0, and the bytes after any byte-order mark.
fn encoding_of(bytes: &[u8]) -> Result<(&'static Encoding, &[u8]), String> {
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] = bytes {
        return Err("this is UTF-32 or not text; save it as UTF-8".into());
    }
    if let Some((encoding, length)) = Encoding::for_bom(bytes) {
        return Ok((encoding, &bytes[length..]));
    }
    let encoding = match (bytes, declared_encoding(bytes)) {
        ([_, 0, ..], _) => UTF_16LE,
        ([0, ..], _) => UTF_16BE,
        (_, None) => UTF_8,
        (_, Some(label)) if label.eq_ignore_ascii_case("latin-1") => WINDOWS_1252,
        // A declaration of UTF-16 that could be read as ASCII is wrong, and gives UTF-8 here.
        (_, Some(label)) => Encoding::for_label_no_replacement(label.as_bytes())
            .ok_or_else(|| format!("unknown encoding {label:?}; save the file as UTF-8"))?
            .output_encoding(),
    };
    Ok((encoding, bytes))
}

fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let ascii = bytes.trim_ascii_start().utf8_chunks().next()?.valid();
    let (declaration, _) = ascii.strip_prefix("<?xml")?.split_once("?>")?;
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}
