//! From the ticks after a `#` to nanoseconds.

use crate::capture::number::Decimal;
use crate::capture::whole_nanos;

pub(super) struct Clock {
    tick: f64,
    /// The tick, if it is whole nanoseconds and no ticks come before time 0.
    whole_tick: Option<u64>,
    /// How many ticks before its own time 0 the file begins, as one with a trigger there does.
    lead: f64,
    has_begun: bool,
}

impl Clock {
    pub(super) fn new(tick: f64) -> Self {
        let whole_tick = (tick.fract() == 0.0).then_some(tick as u64);
        Self { tick, whole_tick, lead: 0.0, has_begun: false }
    }

    /// `None` if the text is no time that a capture can hold.
    #[inline]
    pub(super) fn nanos(&mut self, text: &[u8]) -> Option<u64> {
        let nanos = match (whole_number(text), self.whole_tick) {
            (Some(ticks), Some(tick)) => ticks.checked_mul(tick).filter(|&n| n < 9 * 10u64.pow(18)),
            (Some(ticks), None) => whole_nanos((ticks as f64 + self.lead) * self.tick),
            (None, _) => self.signed_or_fractional(text),
        };
        self.has_begun = true;
        nanos
    }

    fn signed_or_fractional(&mut self, text: &[u8]) -> Option<u64> {
        let (ticks, []) = Decimal::parse_prefix(text)? else { return None };
        let ticks = ticks.to_f64();
        if ticks < 0.0 && !self.has_begun {
            (self.lead, self.whole_tick) = (-ticks, None);
        }
        whole_nanos((ticks + self.lead) * self.tick)
    }
}

/// Reads 1 to 18 digits. Times are most of a file, so the first eight are read at once.
#[inline]
fn whole_number(text: &[u8]) -> Option<u64> {
    if !(1..=18).contains(&text.len()) {
        return None;
    }
    let (start, rest) = match text.split_first_chunk() {
        Some((&eight, rest)) => (eight_digits(eight)?, rest),
        None => (0, text),
    };
    rest.iter().try_fold(start, |number, byte| {
        let digit = byte.wrapping_sub(b'0');
        (digit < 10).then(|| number * 10 + u64::from(digit))
    })
}

/// Joins neighbouring digits, then pairs, then fours, each step in one multiplication.
#[inline]
fn eight_digits(text: [u8; 8]) -> Option<u64> {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(text) ^ (0x30 * EACH_BYTE);
    // Adding 0x76 sets the top bit of any byte above 9.
    if (digits | digits.wrapping_add(0x76 * EACH_BYTE)) & (0x80 * EACH_BYTE) != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xffff_ffff)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_are_read_as_the_standard_library_reads_them() {
        for digits in ["908172635445362718", "999999999999999999", "000000000000000001"] {
            for text in (1..=18).map(|len| &digits[..len]) {
                assert_eq!(whole_number(text.as_bytes()), text.parse().ok());
            }
        }
        for (place, byte) in (0..10).flat_map(|place| (0..=255u8).map(move |byte| (place, byte))) {
            let mut text = *b"1234567890";
            text[place] = byte;
            assert_eq!(whole_number(&text).is_some(), byte.is_ascii_digit());
        }
    }
}
