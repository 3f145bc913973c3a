//! The values of policy fields. Each reader gives `None` for an element that sets nothing.

use std::fmt::Display;

use base64::Engine;

use super::element::{Element, Parsed, quoted};
use crate::qos::UNLIMITED;
use crate::qos::{Coercion, Representation};
use crate::time::Duration;

const NANOS_PER_SECOND: u32 = 1_000_000_000;

/// Reads the element's text, in capitals and without the `DDS_` that C programmers add.
fn scalar<T>(
    element: Element,
    expected: impl Display,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Parsed<Option<T>> {
    let text = element.text()?;
    if text.is_empty() {
        return Ok(None);
    }
    let upper = text.to_ascii_uppercase();
    parse(upper.strip_prefix("DDS_").unwrap_or(&upper)).map(Some).ok_or_else(|| {
        element.fault(format!("<{}> is {}; expected {expected}", element.name(), quoted(&text)))
    })
}

fn number<T: TryFrom<i64>>(text: &str) -> Option<T> {
    let value = match text.strip_prefix("0X").or_else(|| text.strip_prefix("0x")) {
        Some(digits) => i64::from(u32::from_str_radix(digits, 16).ok()?),
        None => text.parse().ok()?,
    };
    value.try_into().ok()
}

pub fn boolean(element: Element) -> Parsed<Option<bool>> {
    scalar(element, "true or false", parse_boolean)
}

pub fn parse_boolean(upper: &str) -> Option<bool> {
    match upper {
        "TRUE" | "YES" | "1" | "BOOLEAN_TRUE" => Some(true),
        "FALSE" | "NO" | "0" | "BOOLEAN_FALSE" => Some(false),
        _ => None,
    }
}

pub fn integer(element: Element) -> Parsed<Option<i32>> {
    scalar(element, "a 32-bit integer", |text| match text.starts_with("0X") {
        // In hexadecimal, 0x80000000 and above are the negative numbers.
        true => number(text).map(u32::cast_signed),
        false => number(text),
    })
}

pub fn length(element: Element) -> Parsed<Option<i32>> {
    scalar(element, "a count up to 2147483647, or LENGTH_UNLIMITED", |text| match text {
        "LENGTH_UNLIMITED" | "0XFFFFFFFF" => Some(UNLIMITED),
        _ => number(text).filter(|count| *count >= UNLIMITED),
    })
}

/// One of a policy's kinds, as the standard's IDL spells it (with `suffix`) or without.
pub fn kind<T: TryFrom<u32> + Display>(element: Element, suffix: &str) -> Parsed<Option<T>> {
    let kinds = || (0..).map_while(|number| T::try_from(number).ok());
    let names: Vec<_> = kinds().map(|kind| format!("{kind}_{suffix}_QOS")).collect();
    scalar(element, format_args!("one of: {}", names.join(", ")), |text| {
        let mut named = kinds().zip(&names);
        named.find(|(kind, name)| *name == text || kind.to_string() == text).map(|(kind, _)| kind)
    })
}

pub fn coercion(element: Element) -> Parsed<Option<Coercion>> {
    scalar(element, "ALLOW_TYPE_COERCION or DISALLOW_TYPE_COERCION", |text| {
        let text = if text == "AUTO_TYPE_COERCION" { "ALLOW_TYPE_COERCION" } else { text };
        [Coercion::Allow, Coercion::Disallow].into_iter().find(|kind| kind.to_string() == text)
    })
}

pub fn representations(element: Element) -> Parsed<Option<Vec<Representation>>> {
    let read = |item| {
        scalar(item, "XCDR_DATA_REPRESENTATION or XCDR2_DATA_REPRESENTATION", |text| {
            match text.trim_end_matches("_DATA_REPRESENTATION") {
                "XCDR" | "XCDR1" => Some(Some(Representation::Xcdr1)),
                "XCDR2" => Some(Some(Representation::Xcdr2)),
                "AUTO" => Some(None),
                _ => None,
            }
        })
    };
    let items = element.children(&["element"])?.into_iter();
    items
        .filter_map(|item| read(item).map(Option::flatten).transpose())
        .collect::<Parsed<_>>()
        .map(Some)
}

/// The seconds or the nanoseconds of a duration.
#[derive(Clone, Copy)]
enum Part {
    Finite(u32),
    Infinite,
}

fn part(text: &str, limit: u32) -> Option<Part> {
    match text.trim_end_matches("_SEC").trim_end_matches("_NSEC") {
        "DURATION_INFINITE" | "DURATION_INFINITY" => Some(Part::Infinite),
        "DURATION_ZERO" => Some(Part::Finite(0)),
        // The standard's numbers for infinity, and the RTPS protocol's.
        _ => match number(text)? {
            0x7fff_ffff | 0xffff_ffff => Some(Part::Infinite),
            count => (count < limit).then_some(Part::Finite(count)),
        },
    }
}

pub fn duration(element: Element) -> Parsed<Option<Duration>> {
    if !element.has_children() {
        return scalar(element, "<sec> and <nanosec>", |text| match part(text, 1)? {
            Part::Finite(_) => Some(Duration::ZERO),
            Part::Infinite => Some(Duration::INFINITE),
        });
    }
    let (mut seconds, mut nanos) = (None, None);
    for field in element.fields(&["sec", "nanosec"])? {
        if field.name() == "sec" {
            let expected = "whole seconds from 0 to 2147483646, or DURATION_INFINITE_SEC";
            seconds = scalar(field, expected, |text| part(text, 0x7fff_ffff))?;
        } else {
            let expected = "nanoseconds from 0 to 999999999, or DURATION_INFINITE_NSEC";
            nanos = scalar(field, expected, |text| part(text, NANOS_PER_SECOND))?;
        }
    }
    let count = |part| if let Some(Part::Finite(count)) = part { u64::from(count) } else { 0 };
    match (seconds, nanos) {
        (None, None) => Ok(None),
        (Some(Part::Infinite), _) | (None, Some(Part::Infinite)) => Ok(Some(Duration::INFINITE)),
        (Some(Part::Finite(_)), Some(Part::Infinite)) => Err(element.fault(format!(
            "<{}> has a finite <sec> and an infinite <nanosec>; make both finite or both infinite",
            element.name()
        ))),
        _ => Ok(Some(Duration(count(seconds) * u64::from(NANOS_PER_SECOND) + count(nanos)))),
    }
}

pub fn text(element: Element) -> Parsed<Option<String>> {
    element.text().map(Some)
}

pub fn strings(element: Element) -> Parsed<Option<Vec<String>>> {
    element.children(&["element"])?.into_iter().map(Element::text).collect::<Parsed<_>>().map(Some)
}

/// Octets as DDS4CCM's text has them (numbers between commas), as its schema has them (base64),
/// or as a sequence of elements.
pub fn octets(element: Element) -> Parsed<Option<Vec<u8>>> {
    let octet = |at: Element, text: &str| {
        number::<u8>(text.trim()).ok_or_else(|| {
            at.fault(format!("{} is not an octet; expected 0 to 255", quoted(text.trim())))
        })
    };
    let bytes = if element.has_children() {
        let items = element.children(&["element"])?.into_iter();
        items.map(|item| octet(item, &item.text()?)).collect()
    } else {
        let text = element.text()?;
        // Base64 comes in fours, so of lone numbers only 0x00 to 0xff could be mistaken for it.
        let is_one_number = number::<u8>(&text).is_some() && (text.len() < 4 || is_hex(&text));
        if text.contains(',') || is_one_number {
            text.split_terminator(',').map(|item| octet(element, item)).collect()
        } else {
            let packed: String = text.split_whitespace().collect();
            base64::engine::general_purpose::STANDARD.decode(packed).map_err(|_| {
                element.fault(format!(
                    "<{}> is {}; expected base64, or numbers from 0 to 255 between commas",
                    element.name(),
                    quoted(&text)
                ))
            })
        }
    };
    bytes.map(Some)
}

fn is_hex(text: &str) -> bool {
    text.starts_with("0x") || text.starts_with("0X")
}
