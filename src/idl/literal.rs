//! The values of number, character and string literals.

pub fn integer(text: &str) -> Result<i128, String> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        [b'0', _, ..] => (&digits[1..], 8),
        _ => (digits, 10),
    };
    if radix == 8 && digits.contains(['8', '9']) {
        return Err(format!("{text} starts with 0 and so is octal, which has no digit 8 or 9"));
    }
    let number = u64::from_str_radix(digits, radix);
    number.map(i128::from).map_err(|_| format!("{text} does not fit in 64 bits"))
}

pub fn float(text: &str) -> Result<f64, String> {
    let number = text.trim_end_matches(['f', 'F', 'd', 'D', 'l', 'L']).parse::<f64>().ok();
    number.filter(|number| number.is_finite()).ok_or_else(|| format!("{text} is too large"))
}

pub fn character(text: &str) -> Result<u32, String> {
    match units(text)?[..] {
        [Unit::Character(character)] => Ok(character.into()),
        [Unit::Byte(byte)] => Ok(byte.into()),
        _ => Err(format!("{text} is not one character")),
    }
}

/// UTF-8, but for the bytes that a narrow string gives by number.
pub fn string(text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    for unit in units(text)? {
        match unit {
            Unit::Byte(byte) => bytes.push(byte),
            Unit::Character(character) => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    if bytes.contains(&0) {
        return Err("a string cannot contain the character 0".to_owned());
    }
    Ok(bytes)
}

enum Unit {
    Character(char),
    Byte(u8),
}

fn units(literal: &str) -> Result<Vec<Unit>, String> {
    let is_wide = literal.starts_with('L');
    let mut characters = literal[1 + usize::from(is_wide)..literal.len() - 1].chars().peekable();
    let mut units = Vec::new();
    while let Some(character) = characters.next() {
        if character != '\\' {
            units.push(Unit::Character(character));
            continue;
        }
        let escape = characters.next_if(|c| !c.is_digit(8));
        let mut number = |radix, most_digits| {
            let digits = std::iter::from_fn(|| characters.next_if(|c| c.is_digit(radix)));
            u32::from_str_radix(&digits.take(most_digits).collect::<String>(), radix).ok()
        };
        let code = match escape {
            None => number(8, 3),
            Some('x') => number(16, 2),
            Some('u') => number(16, 4),
            Some(same @ ('\\' | '?' | '\'' | '"')) => Some(same.into()),
            Some(letter) => "abtnvfr".find(letter).map(|at| 7 + at as u32),
        };
        let unit = code.and_then(|code| match is_wide || escape == Some('u') {
            true => char::from_u32(code).map(Unit::Character),
            false => u8::try_from(code).ok().map(Unit::Byte),
        });
        units.push(
            unit.ok_or_else(|| format!("\\{} is not a valid escape", escape.unwrap_or('0')))?,
        );
    }
    Ok(units)
}
