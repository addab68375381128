//! What the UART must be set to.

use core::fmt;

use crate::Duration;

/// The speed and character format of the serial line. A character always has 8 data bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SerialLine {
    /// The speed.
    pub baud_rate: BaudRate,
    /// The parity and the stop bits.
    pub format: CharacterFormat,
}

impl SerialLine {
    /// How long one character takes, from its start bit to its last stop bit, rounded up.
    pub const fn character_time(self) -> Duration {
        let bits = if matches!(self.format, CharacterFormat::NoParity) { 10 } else { 11 };
        let bit_nanos = 1_000_000_000u64.div_ceil(19_200) << self.baud_rate as u32;
        Duration::from_nanos(bits * bit_nanos)
    }
}

/// A speed of the serial line. The code of 9600 baud is documented, and the others are assumed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum BaudRate {
    /// 19200 baud.
    B19200 = 0,
    /// 9600 baud.
    #[default]
    B9600 = 1,
    /// 4800 baud.
    B4800 = 2,
    /// 2400 baud.
    B2400 = 3,
    /// 1200 baud.
    B1200 = 4,
}

impl BaudRate {
    /// The rate of `baud` bits a second, if a device has it.
    pub fn new(baud: u32) -> Option<Self> {
        (0..).map_while(Self::from_code).find(|rate| rate.bits_per_second() == baud)
    }

    /// The speed as a number.
    pub const fn bits_per_second(self) -> u32 {
        19_200 >> self as u32
    }

    pub(super) const fn from_code(code: u8) -> Option<Self> {
        Some(match code {
            0 => Self::B19200,
            1 => Self::B9600,
            2 => Self::B4800,
            3 => Self::B2400,
            4 => Self::B1200,
            _ => return None,
        })
    }
}

/// What follows the 8 data bits. The code of the first is documented, and the others are assumed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum CharacterFormat {
    /// No parity and one stop bit (8N1).
    #[default]
    NoParity = 0,
    /// Even parity and one stop bit (8E1).
    EvenParity = 1,
    /// Odd parity and one stop bit (8O1).
    OddParity = 2,
    /// No parity and two stop bits (8N2).
    TwoStopBits = 3,
}

impl CharacterFormat {
    /// Reads the low two bits of `code`.
    pub(super) const fn from_code(code: u8) -> Self {
        match code & 0b11 {
            0 => Self::NoParity,
            1 => Self::EvenParity,
            2 => Self::OddParity,
            _ => Self::TwoStopBits,
        }
    }
}

impl fmt::Display for BaudRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} baud", self.bits_per_second())
    }
}

impl fmt::Display for CharacterFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoParity => "8N1",
            Self::EvenParity => "8E1",
            Self::OddParity => "8O1",
            Self::TwoStopBits => "8N2",
        })
    }
}

impl fmt::Display for SerialLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.baud_rate, self.format)
    }
}
