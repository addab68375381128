//! Numbers as instruments and spreadsheets write them.

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

/// `digits` times ten to the `power`.
///
/// Not a float: a time of day to the nanosecond has more digits than an `f64` holds, and the
/// last digit written tells how coarsely a time was rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    digits: i64,
    power: i32,
    /// It came with its own unit, and is now in seconds or volts.
    has_unit: bool,
}

impl Decimal {
    /// Reads `-1.5`, `+1,5E-03`, `20 us`, `17m`, or an ISO 8601 time as seconds since 1970.
    #[inline]
    pub(super) fn parse(cell: &[u8]) -> Option<Self> {
        if let &[digit @ b'0'..=b'9'] = cell {
            return Some(Self { digits: (digit - b'0').into(), power: 0, has_unit: false });
        }
        let cell = match cell.trim_ascii() {
            [b'"', inner @ .., b'"'] => inner,
            cell => cell,
        };
        match Self::parse_prefix(cell)? {
            (number, []) => Some(number),
            (_, [b'-', ..]) => Self::parse_date(cell),
            (number, unit) => {
                let power = number.power + unit_power(&super::text::name(unit))?;
                Some(Self { power, has_unit: true, ..number })
            }
        }
    }

    /// Reads the number at the start of `text`, and returns what follows it.
    #[inline]
    pub(super) fn parse_prefix(text: &[u8]) -> Option<(Self, &[u8])> {
        let (negative, mut rest) = sign(text);
        let (mut digits, mut power, mut in_fraction, mut any) = (0i64, 0i32, false, false);
        while let [byte, tail @ ..] = rest {
            match byte {
                b'0'..=b'9' if digits < i64::MAX / 10 => {
                    digits = digits * 10 + i64::from(byte - b'0');
                    power -= i32::from(in_fraction);
                    any = true;
                }
                b'0'..=b'9' => power += i32::from(!in_fraction),
                b'.' | b',' if !in_fraction => in_fraction = true,
                _ => break,
            }
            rest = tail;
        }
        if let [b'e' | b'E', tail @ ..] = rest {
            let (negative, tail) = sign(tail);
            let len = tail.iter().take_while(|byte| byte.is_ascii_digit()).count();
            if !(1..=4).contains(&len) {
                return None;
            }
            let exponent = tail[..len].iter().fold(0, |n, byte| n * 10 + i32::from(byte - b'0'));
            power += if negative { -exponent } else { exponent };
            rest = &tail[len..];
        }
        let digits = if negative { -digits } else { digits };
        any.then_some((Self { digits, power, has_unit: false }, rest))
    }

    fn parse_date(cell: &[u8]) -> Option<Self> {
        let text = str::from_utf8(cell).ok()?;
        let date = OffsetDateTime::parse(text, &Rfc3339)
            .or_else(|_| OffsetDateTime::parse(&format!("{}Z", text.replace(',', ".")), &Rfc3339))
            .ok()?;
        let digits = date.unix_timestamp_nanos().try_into().ok()?;
        Some(Self { digits, power: -9, has_unit: true })
    }

    /// May be infinite or, for absurd exponents, not a number.
    #[inline]
    pub(super) fn to_f64(self) -> f64 {
        let scale = match POWERS_OF_TEN.get(self.power.unsigned_abs() as usize) {
            Some(&scale) => scale as f64,
            None => 10f64.powi(self.power.abs()),
        };
        if self.power < 0 { self.digits as f64 / scale } else { self.digits as f64 * scale }
    }

    /// The number times ten to the `power`, unless it came with a unit of its own.
    pub(super) fn or_in_unit(self, power: i32) -> Self {
        if self.has_unit { self } else { Self { power: self.power + power, ..self } }
    }

    /// Seconds as picoseconds.
    #[inline]
    pub(super) fn picos(self) -> Option<i128> {
        let power = self.power + 12;
        match POWERS_OF_TEN.get(power.unsigned_abs() as usize) {
            Some(&scale) if power >= 0 => Some(i128::from(self.digits) * i128::from(scale)),
            Some(&scale) => Some((self.digits / scale).into()),
            None => (power < 0 || self.digits == 0).then_some(0),
        }
    }

    /// The number, if it is a whole one that fits.
    pub(super) fn whole(self) -> Option<i64> {
        let scale = *POWERS_OF_TEN.get(self.power.unsigned_abs() as usize)?;
        if self.power < 0 {
            (self.digits % scale == 0).then_some(self.digits / scale)
        } else {
            self.digits.checked_mul(scale)
        }
    }

    /// The worth of the last digit written.
    pub(super) fn resolution(self) -> f64 {
        Self { digits: 1, ..self }.to_f64()
    }
}

const POWERS_OF_TEN: [i64; 19] = {
    let mut powers = [1; 19];
    let mut i = 1;
    while i < powers.len() {
        powers[i] = powers[i - 1] * 10;
        i += 1;
    }
    powers
};

fn sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        // The second is U+2212, the typographic minus of some locales.
        [b'-', rest @ ..] | [0xe2, 0x88, 0x92, rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn unit_power(unit: &str) -> Option<i32> {
    match unit {
        // SPICE and some scopes write a prefix with no unit.
        "m" | "u" | "µ" | "μ" | "n" | "p" => time_unit_power(&format!("{unit}s")),
        _ => volt_unit_power(unit).or_else(|| time_unit_power(unit)),
    }
}

/// The power of ten that turns a unit of voltage into volts.
pub(crate) fn volt_unit_power(unit: &str) -> Option<i32> {
    Some(match unit.to_lowercase().as_str() {
        "kv" => 3,
        "v" | "volt" | "volts" => 0,
        "mv" | "mvolt" | "mvolts" | "millivolt" | "millivolts" => -3,
        "uv" | "µv" | "μv" | "microvolt" | "microvolts" => -6,
        _ => return None,
    })
}

/// Reads infinity as scopes and programming languages spell it, for a sample that is clipped.
pub(super) fn infinity(cell: &[u8]) -> Option<f64> {
    let (negative, rest) = sign(cell.trim_ascii());
    let word = super::text::name(rest).to_lowercase();
    let spellings = ["∞", "inf", "infinity", "infini", "infinito", "unendlich"];
    (spellings.contains(&word.as_str()) || word.starts_with("1.#inf") || word.starts_with("1,#inf"))
        .then_some(if negative { f64::NEG_INFINITY } else { f64::INFINITY })
}

/// The power of ten that turns a unit of time into seconds.
pub(super) fn time_unit_power(unit: &str) -> Option<i32> {
    Some(match unit.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => 0,
        "ms" | "msec" | "millisecond" | "milliseconds" => -3,
        "us" | "usec" | "µs" | "μs" | "microsecond" | "microseconds" => -6,
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => -9,
        "ps" | "psec" | "picosecond" | "picoseconds" => -12,
        "fs" | "femtosecond" | "femtoseconds" => -15,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_every_digit() {
        for (text, picos) in [
            ("-1.000000E-04", -100_000_000),
            (" +2,5e-9 ", 2_500),
            ("−3", -3_000_000_000_000),
            ("12345.000000001000000", 12_345_000_000_001_000),
            ("1700000000.123456789", 1_700_000_000_123_456_789_000),
            ("20 µs", 20_000_000),
            ("1970-01-02T01:00:00.000000001+01:00", 86_400_000_000_001_000),
            ("1970-01-01 00:00:01.5", 1_500_000_000_000),
        ] {
            assert_eq!(Decimal::parse(text.as_bytes()).unwrap().picos(), Some(picos), "{text}");
        }
    }

    #[test]
    fn other_text_is_no_number() {
        for text in ["", "-", ".", "NaN", "inf", "1.2.3", "1e", "1e99999", "1 apple", "2016-10"] {
            assert_eq!(Decimal::parse(text.as_bytes()), None, "{text}");
        }
    }
}
