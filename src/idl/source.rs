//! Source files as people save them, and messages that point into them.

use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The most IDL that one compilation reads, includes counted.
pub const MAX_SOURCE_SIZE: usize = 16 << 20;

/// Finding a line takes a pass over its file, so warnings must not grow with the file.
const MAX_WARNINGS: usize = 100;

/// A place in one of the [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub file: u32,
    pub offset: u32,
}

#[derive(Debug)]
pub struct Problem {
    pub origin: Origin,
    pub cause: String,
}

impl Origin {
    pub fn problem(self, cause: impl Into<String>) -> Problem {
        Problem { origin: self, cause: cause.into() }
    }
}

struct File {
    path: PathBuf,
    text: String,
    /// Where bytes that are not UTF-8 were taken for Windows-1252, in rising order.
    guesses: Vec<u32>,
}

/// The texts of one compilation, and the warnings about them.
#[derive(Default)]
pub struct Sources {
    files: Vec<File>,
    size: usize,
    pub warnings: Vec<String>,
    pub refuses_includes: bool,
}

impl Sources {
    pub fn without_files() -> Self {
        Self { refuses_includes: true, ..Self::default() }
    }

    /// Reads and decodes a file, and gives its number.
    pub fn load(&mut self, path: &Path) -> Result<u32, String> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_SOURCE_SIZE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        self.size += bytes.len();
        if self.size > MAX_SOURCE_SIZE {
            return Err(format!("with {} there is more than 16 MiB of IDL", path.display()));
        }
        Ok(match decode_wide(&bytes) {
            Some(text) => self.add_bytes(path, text.as_bytes()),
            None => self.add_bytes(path, &bytes),
        })
    }

    pub fn add(&mut self, path: &Path, text: &str) -> u32 {
        self.add_bytes(path, text.as_bytes())
    }

    /// What is not UTF-8 is read as Windows-1252, of which Latin-1 is a part. That goes byte by
    /// byte, so that one pasted comment does not change the constants of a UTF-8 file.
    fn add_bytes(&mut self, path: &Path, bytes: &[u8]) -> u32 {
        let (mut text, mut guesses) = (String::new(), Vec::new());
        for chunk in bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).utf8_chunks() {
            text += &chunk.valid().replace("\r\n", "\n").replace('\r', "\n");
            if !chunk.invalid().is_empty() {
                guesses.push(text.len() as u32);
                text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
            }
        }
        // DOS ended text files with Ctrl-Z.
        text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
        self.files.push(File { path: path.to_owned(), text, guesses });
        self.files.len() as u32 - 1
    }

    pub fn path(&self, file: u32) -> &Path {
        &self.files[file as usize].path
    }

    pub fn text(&self, file: u32) -> &str {
        &self.files[file as usize].text
    }

    /// Warns if the encoding of the literal at `origin` was guessed, as its value may be wrong.
    pub fn check_literal(&mut self, origin: Origin, length: usize) {
        let guesses = &self.files[origin.file as usize].guesses;
        let next = guesses.get(guesses.partition_point(|&guess| guess < origin.offset));
        if let Some(&offset) = next.filter(|&&guess| ((guess - origin.offset) as usize) < length) {
            let cause = "this is not UTF-8, so it is read as Windows-1252; if that is wrong, save \
                         the file as UTF-8";
            self.warn(Origin { offset, ..origin }, cause);
        }
    }

    pub fn warn(&mut self, origin: Origin, cause: impl Into<String>) {
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(self.render("warning", &origin.problem(cause))),
            MAX_WARNINGS => self.warnings.push("further warnings are not shown".to_owned()),
            _ => {}
        }
    }

    /// `file:line:column: severity: cause`, as compilers and editors have it.
    pub fn render(&self, severity: &str, Problem { origin, cause }: &Problem) -> String {
        let before = self.text(origin.file).get(..origin.offset as usize).unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let path = self.path(origin.file).display();
        printable(&format!("{path}:{line}:{column}: {severity}: {cause}"))
    }
}

/// A message that is safe and short enough for a terminal, whatever it quotes.
pub fn printable(message: &str) -> String {
    let mut shown = String::new();
    for character in message.chars().take(2000) {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}

/// Decodes UTF-16 and UTF-32, known by the byte-order mark or by the zero bytes that ASCII has.
fn decode_wide(bytes: &[u8]) -> Option<String> {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&quad| char::from_u32(unit(quad)));
        units.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect::<String>()
    };
    Some(match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..], _) => utf32(u32::from_le_bytes),
        ([0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..], _) => utf32(u32::from_be_bytes),
        (_, Some((encoding, _))) if encoding != UTF_8 => encoding.decode(bytes).0.into_owned(),
        ([1..=255, 0, ..], _) => UTF_16LE.decode(bytes).0.into_owned(),
        ([0, 1..=255, ..], _) => UTF_16BE.decode(bytes).0.into_owned(),
        _ => return None,
    })
}
