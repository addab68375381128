//! What one cell can hold: a number, the state of a wire, or a word of bits.

use crate::capture::number::{Decimal, infinity};
use crate::capture::wire::State;

/// Scopes write 9.9e37 for a sample that is off the screen, and 9.91e37 for one that is missing.
const CLIPPED: std::ops::Range<f64> = 1e30..9.905e37;

#[derive(Clone, Copy)]
pub(super) enum Sample {
    /// Infinite if it is clipped.
    Volts(f64),
    State(State),
}

impl Sample {
    /// A number with no unit of its own is multiplied by ten to the `power`.
    #[inline]
    pub(super) fn parse(cell: &[u8], power: i32) -> Option<Self> {
        let Some(number) = Decimal::parse(cell) else { return Self::parse_other(cell) };
        let volts = number.or_in_unit(power).to_f64();
        if volts.abs() < CLIPPED.start {
            return Some(Self::Volts(volts));
        }
        CLIPPED.contains(&volts.abs()).then_some(Self::Volts(volts * f64::INFINITY))
    }

    #[cold]
    fn parse_other(cell: &[u8]) -> Option<Self> {
        let is = |words: [&[u8]; 2]| words.iter().any(|word| bare(cell).eq_ignore_ascii_case(word));
        match *bare(cell) {
            // In a table a dash stands for a missing cell, not for VHDL's "don't care".
            [letter] if letter != b'-' => State::of(letter).map(Self::State),
            _ if is([b"high", b"true"]) => Some(Self::State(State::High)),
            _ if is([b"low", b"false"]) => Some(Self::State(State::Low)),
            _ => infinity(bare(cell)).map(Self::Volts),
        }
    }
}

/// Without the blanks and quotes around it.
pub(super) fn bare(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"' | b'\'', inner @ .., b'"' | b'\''] => inner,
        cell => cell,
    }
}

/// How many bytes a cell has from its decimal mark on.
pub(super) fn fraction_len(cell: &[u8]) -> usize {
    cell.trim_ascii().iter().skip_while(|byte| !b".,".contains(byte)).count()
}

/// `X`, `UU` and the like, which analysers write before they have a sample.
pub(super) fn is_unknown(cell: &[u8]) -> bool {
    let cell = bare(cell);
    !cell.is_empty() && cell.iter().all(|letter| b"xXuUzZ".contains(letter))
}

/// Whether a cell could be a sample of any kind of channel.
pub(super) fn could_be_sample(cell: &[u8]) -> bool {
    Decimal::parse(cell).is_some()
        || Sample::parse(cell, 0).is_some()
        || Word::parse(cell, Radix::marked_on(cell).unwrap_or(Radix::Hex)).is_some()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Radix {
    Binary,
    Octal,
    Decimal,
    Hex,
}

impl Radix {
    /// From a word of a title, or of an FPGA analyser's radix row.
    pub(super) fn named(word: &str) -> Option<Self> {
        Some(match word {
            "bin" | "binary" => Self::Binary,
            "oct" | "octal" => Self::Octal,
            "dec" | "decimal" | "signed" | "unsigned" => Self::Decimal,
            "hex" | "hexadecimal" => Self::Hex,
            _ => return None,
        })
    }

    /// From a mark on the cell itself: `0x1f`, `1Fh`, `8'h1f`, `0b00011111`.
    pub(super) fn marked_on(cell: &[u8]) -> Option<Self> {
        let cell = bare(cell);
        let radices = [Self::Hex, Self::Binary, Self::Octal, Self::Decimal];
        // Hex such as `0b` or `0b10` has no mark, so a binary mark needs more digits than that.
        let is_marked = |radix: &Self| match radix.digits(cell).len() {
            len if len == cell.len() => false,
            len => *radix != Self::Binary || len > 3 || cell.contains(&b'\''),
        };
        radices.into_iter().find(|radix| is_marked(radix) && Word::parse(cell, *radix).is_some())
    }

    /// The cell without any mark of this radix.
    pub(super) fn digits(self, cell: &[u8]) -> &[u8] {
        let (prefix, letter) = match self {
            Self::Binary => (b'b', b'b'),
            Self::Octal => (b'o', b'o'),
            Self::Decimal => (b'd', b'd'),
            Self::Hex => (b'x', b'h'),
        };
        let cell = bare(cell);
        let verilog = cell.iter().position(|&byte| byte == b'\'').map(|quote| &cell[quote + 1..]);
        match (cell, verilog) {
            (_, Some([mark, digits @ ..])) if mark.to_ascii_lowercase() == letter => digits,
            _ if self == Self::Decimal => cell,
            ([b'0', mark, digits @ ..], _) if *mark == prefix && !digits.is_empty() => digits,
            ([digits @ .., mark], _) if *mark == letter && self != Self::Octal => digits,
            _ => cell,
        }
    }

    /// How many bits a digit holds, where that is whole.
    pub(super) fn digit_bits(self) -> Option<usize> {
        match self {
            Self::Binary => Some(1),
            Self::Octal => Some(3),
            Self::Decimal => None,
            Self::Hex => Some(4),
        }
    }
}

/// A cell of several bits.
#[derive(Clone, Copy)]
pub(super) enum Word<'a> {
    /// Kept as text, since a word may be wider than any integer.
    Digits { digits: &'a [u8], digit_bits: usize },
    /// In two's complement if it is negative.
    Number(i128),
}

impl<'a> Word<'a> {
    pub(super) fn parse(cell: &'a [u8], radix: Radix) -> Option<Self> {
        let digits = radix.digits(cell);
        let digit_bits = match radix.digit_bits() {
            Some(digit_bits) => digit_bits,
            None if is_unknown(digits) => 4,
            None => {
                let exact = str::from_utf8(digits).ok()?.parse().ok();
                let number = exact.or_else(|| Some(Decimal::parse(digits)?.whole()?.into()));
                return number.map(Self::Number);
            }
        };
        let is_digit =
            |&digit: &u8| char::from(digit).is_digit(1 << digit_bits) || is_unknown(&[digit]);
        (!digits.is_empty() && digits.iter().all(is_digit))
            .then_some(Self::Digits { digits, digit_bits })
    }

    /// The bit that is so many places above the least significant.
    pub(super) fn bit(self, place: usize) -> State {
        let is_set = match self {
            Self::Number(number) => number >> place.min(127) & 1 == 1,
            Self::Digits { digits, digit_bits } => {
                let digit = digits.iter().nth_back(place / digit_bits).map_or(b'0', |&digit| digit);
                match char::from(digit).to_digit(16) {
                    Some(value) => value >> (place % digit_bits) & 1 == 1,
                    None => return State::of(digit).unwrap_or(State::Unknown),
                }
            }
        };
        if is_set { State::High } else { State::Low }
    }
}
