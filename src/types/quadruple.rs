//! IEEE 754 binary128, which is `long double` on the wire. Filters and JSON work with `f64`.

const EXTRA_BITS: u32 = 112 - 52;
const BIAS: i32 = 16383;
const ALL_ONES: u128 = 0x7fff;

/// Exact.
pub fn from_f64(number: f64) -> u128 {
    let bits = number.to_bits();
    let (sign, exponent, fraction) = (bits >> 63, (bits >> 52) as i32 & 0x7ff, bits << 12 >> 12);
    let (exponent, fraction) = match exponent {
        0 if fraction == 0 => (0, 0),
        0 => {
            let shift = fraction.leading_zeros() - 11;
            ((BIAS - 1022 - shift as i32) as u128, fraction << shift << 12 >> 12)
        }
        0x7ff => (ALL_ONES, fraction),
        _ => ((exponent - 1023 + BIAS) as u128, fraction),
    };
    u128::from(sign) << 127 | exponent << 112 | u128::from(fraction) << EXTRA_BITS
}

/// The nearest.
pub fn to_f64(bits: u128) -> f64 {
    let (exponent, fraction) = (bits >> 112 & ALL_ONES, bits << 16 >> 16);
    let power_of_two = |power: i32| f64::from_bits(((power + 1023) as u64) << 52);
    let magnitude = match exponent as i32 - BIAS {
        _ if exponent == ALL_ONES && fraction != 0 => f64::NAN,
        1024.. => f64::INFINITY,
        ..-1080 => 0.0,
        power => {
            let significand = (1 << 112 | fraction) as f64 * power_of_two(-112);
            significand * power_of_two(power / 2) * power_of_two(power - power / 2)
        }
    };
    if bits >> 127 == 1 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_the_standards_bits_and_come_back() {
        assert_eq!(from_f64(1.0), 0x3fff << 112);
        assert_eq!(from_f64(-2.5), 0xc000_4000 << 96);
        assert_eq!(to_f64(0x3ffd_5555_5555_5555_5555_5555_5555_5555), 1.0 / 3.0);
        assert_eq!(to_f64(0x7ffe << 112), f64::INFINITY);
        assert!(to_f64(from_f64(f64::NAN)).is_nan());
        for number in [0.0, -0.0, 5e-324, 3e-310, f64::MIN_POSITIVE, f64::MAX, f64::NEG_INFINITY] {
            assert_eq!(to_f64(from_f64(number)).to_bits(), number.to_bits(), "{number}");
        }
    }
}
