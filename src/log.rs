//! Diagnostics for standard error or the application, filtered by `VIGIL_LOG`.

use std::fmt::{Display, Write as _};
use std::io::Write as _;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};

use crate::error::{Error, Result};
use crate::hook::Hook;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Off,
    Error,
    Warning,
    Info,
    Debug,
}

const LEVELS: [(&str, Level); 5] = [
    ("off", Level::Off),
    ("error", Level::Error),
    ("warning", Level::Warning),
    ("info", Level::Info),
    ("debug", Level::Debug),
];

/// Yields whether it took the line.
pub type Sink = dyn Fn(Level, &str) -> bool + Send + Sync;
pub static HOOK: Hook<Sink> = Hook::new();

const UNSET: u8 = u8::MAX;
static THRESHOLD: AtomicU8 = AtomicU8::new(UNSET);
/// What the application asked for, which counts unless `VIGIL_LOG` is set.
static REQUESTED: AtomicU8 = AtomicU8::new(UNSET);

/// Applies `VIGIL_LOG`.
pub fn configure() -> Result<()> {
    let value = std::env::var_os("VIGIL_LOG").unwrap_or_default();
    let level = match REQUESTED.load(Ordering::Relaxed) {
        requested if requested != UNSET && value.is_empty() => requested,
        _ => parse(&value.to_string_lossy())? as u8,
    };
    THRESHOLD.store(level, Ordering::Relaxed);
    Ok(())
}

pub fn set_threshold(level: u8) {
    REQUESTED.store(level.min(Level::Debug as u8), Ordering::Relaxed);
    THRESHOLD.store(UNSET, Ordering::Relaxed);
}

/// A profile can be loaded, and warn, before any participant has applied the setting.
pub fn threshold() -> u8 {
    if THRESHOLD.load(Ordering::Relaxed) == UNSET && configure().is_err() {
        return Level::Warning as u8;
    }
    THRESHOLD.load(Ordering::Relaxed)
}

fn parse(value: &str) -> Result<Level> {
    let name = value.trim().to_ascii_lowercase();
    if name.is_empty() || name == "warn" {
        return Ok(Level::Warning);
    }
    let known = LEVELS.iter().find(|(known, _)| *known == name);
    known.map(|(_, level)| *level).ok_or_else(|| {
        Error::InvalidArgument(format!(
            "VIGIL_LOG is {value:?}; use off, error, warning, info or debug"
        ))
    })
}

pub fn write(level: Level, message: impl Display) {
    if level as u8 <= threshold() {
        let text = printable(message);
        if HOOK.call(|hook| hook(level, &text)) == Some(true) {
            return;
        }
        let line = format!("vigil: {}: {text}\n", LEVELS[level as usize].0);
        if cfg!(test) {
            // The test harness shows this only for a test that fails.
            return eprint!("{line}");
        }
        // A closed standard error must not stop the application.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}

/// Escapes control characters, so that names from users or peers cannot forge lines or
/// command the terminal.
pub fn printable(text: impl Display) -> String {
    let mut safe = String::new();
    for character in text.to_string().chars() {
        let reorders = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || reorders {
            let _ = write!(safe, "{}", character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Counts a recurring fault, and logs only its 1st, 2nd, 4th, 8th... occurrence.
#[derive(Debug, Default)]
pub struct Throttle(AtomicU64);

impl Throttle {
    pub const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    pub fn write(&self, level: Level, message: impl Display) {
        match self.0.fetch_add(1, Ordering::Relaxed) + 1 {
            1 => write(level, message),
            count if count.is_power_of_two() => {
                write(level, format_args!("{message} ({count} times so far)"));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_level_names_the_variable_and_the_choices() {
        assert_eq!(parse(" Debug "), Ok(Level::Debug));
        assert_eq!(parse(""), Ok(Level::Warning));
        let message = parse("loud").unwrap_err().to_string();
        assert!(message.contains("VIGIL_LOG is \"loud\"") && message.contains("debug"));
    }

    #[test]
    fn control_characters_stay_text() {
        assert_eq!(printable("a\n\x1b[2Jé\u{202e}"), "a\\n\\u{1b}[2Jé\\u{202e}");
    }
}
