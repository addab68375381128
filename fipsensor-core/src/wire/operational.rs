//! The eight bytes that `rd` reads and `wd` writes.

use core::fmt;

use super::coherence::MAX_VALUE_LEN;
use crate::{BaudRate, CharacterFormat, Function, Identifier, SerialLine};

/// The longest block of serial data, in message mode.
pub const MAX_BLOCK_LEN: usize = 250;

// The fields of the byte at index 5.
const BAUD_RATE_MASK: u8 = 0b111;
const USES_END_CHARACTER: u8 = 1 << 3;
const USES_VARIABLES: u8 = 1 << 4;
const FORMAT_SHIFT: u8 = 5;
const SPARE_BIT: u8 = 1 << 7;

/// Which way a block crosses the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Direction {
    /// From its serial line to the bus.
    ToBus,
    /// From the bus to its serial line.
    ToSerial,
}

/// How serial data crosses the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum BridgeMode {
    /// In messages of up to 250 bytes.
    Messages,
    /// In two aperiodic variables of up to 126 bytes, with no acknowledgement.
    Variables,
}

impl BridgeMode {
    /// The function of the variable that carries blocks in `direction`.
    pub(crate) const fn carrier(self, direction: Direction) -> Function {
        match (self, direction) {
            (Self::Messages, _) => Function::SERIAL_MESSAGES,
            (Self::Variables, Direction::ToBus) => Function::SERIAL_RECEPTION,
            (Self::Variables, Direction::ToSerial) => Function::SERIAL_TRANSMISSION,
        }
    }
}

/// The operational configuration: the serial line, and how its data is cut into blocks.
///
/// The five bytes and the one bit that firmware 2.0.x does not use are kept as they were written.
///
/// ```
/// use fipsensor_core::{BridgeMode, OperationalConfig};
///
/// let config = OperationalConfig::new(BridgeMode::Variables, 126).with_end_character(b'\r');
/// assert_eq!(config.to_bytes(), [0, 0, 0, 0, 0, 0x19, 0x0d, 0x7e]);
/// assert_eq!(config.to_string(), "9600 baud 8N1, variables, blocks of 126 bytes or up to 0x0d");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OperationalConfig {
    unused: [u8; 5],
    spare_bit: bool,
    /// It names no known speed only in what was read from a device.
    speed_code: u8,
    format: CharacterFormat,
    mode: BridgeMode,
    uses_end_character: bool,
    end_character: u8,
    block_len: u8,
}

/// Why a device refuses an operational configuration, or a write to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum OperationalError {
    /// No speed has this code.
    #[error("the baud rate code must be 0 to 4, not {0}")]
    UnknownBaudRate(u8),
    /// The block length is 0, or over the limit of the mode.
    #[error("the block length must be 1 to {limit} in this mode, not {found}")]
    BadBlockLength {
        /// 250 in message mode, and 126 in variable mode.
        limit: u8,
        /// The length given.
        found: u8,
    },
    /// In variable mode, a block would not fit in a serial variable.
    #[error("the block length must be at most {limit}, the length of {id}, not {found}")]
    BlockExceedsVariable {
        /// The variable.
        id: Identifier,
        /// Its length.
        limit: u8,
        /// The block length given.
        found: u8,
    },
    /// A `wd` reaches past the eighth byte.
    #[error("{len} bytes from index {index} do not fit in the 8 of the configuration")]
    OutOfRange {
        /// The index of the first byte to write.
        index: u8,
        /// How many were to be written.
        len: u8,
    },
}

impl OperationalConfig {
    /// The length of the configuration.
    pub const LEN: usize = 8;
    /// As a device is delivered: 9600 baud 8N1, variables, and blocks of 126 bytes or up to a
    /// carriage return.
    pub const DELIVERY: Self = Self::new(BridgeMode::Variables, 126).with_end_character(b'\r');

    /// Blocks of `block_len` bytes, at 9600 baud 8N1, with no end character.
    pub const fn new(mode: BridgeMode, block_len: u8) -> Self {
        Self {
            unused: [0; 5],
            spare_bit: false,
            speed_code: BaudRate::B9600 as u8,
            format: CharacterFormat::NoParity,
            mode,
            uses_end_character: false,
            end_character: b'\r',
            block_len,
        }
    }

    /// Changes the speed.
    #[must_use]
    pub const fn with_baud_rate(self, baud_rate: BaudRate) -> Self {
        Self { speed_code: baud_rate as u8, ..self }
    }

    /// Changes the parity and the stop bits.
    #[must_use]
    pub const fn with_format(self, format: CharacterFormat) -> Self {
        Self { format, ..self }
    }

    /// Makes `end_character` end a block early. It is part of the block.
    #[must_use]
    pub const fn with_end_character(self, end_character: u8) -> Self {
        Self { uses_end_character: true, end_character, ..self }
    }

    /// Reads a configuration.
    ///
    /// # Errors
    ///
    /// The baud rate code or the block length is not valid.
    pub fn from_bytes(bytes: [u8; Self::LEN]) -> Result<Self, OperationalError> {
        let [.., flags, _, _] = bytes;
        let code = flags & BAUD_RATE_MASK;
        BaudRate::from_code(code).ok_or(OperationalError::UnknownBaudRate(code))?;
        Self::from_answer(bytes)
    }

    /// Reads what a device says that it holds. Most speed codes are assumed, so any is taken.
    pub(crate) fn from_answer(bytes: [u8; Self::LEN]) -> Result<Self, OperationalError> {
        let [unused @ .., flags, end_character, block_len] = bytes;
        let uses_variables = flags & USES_VARIABLES != 0;
        let config = Self {
            unused,
            spare_bit: flags & SPARE_BIT != 0,
            speed_code: flags & BAUD_RATE_MASK,
            format: CharacterFormat::from_code(flags >> FORMAT_SHIFT),
            mode: if uses_variables { BridgeMode::Variables } else { BridgeMode::Messages },
            uses_end_character: flags & USES_END_CHARACTER != 0,
            end_character,
            block_len,
        };
        config.check().map(|()| config)
    }

    /// The bytes on the wire.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let bit = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        let flags = self.speed_code
            | bit(self.uses_end_character, USES_END_CHARACTER)
            | bit(self.mode == BridgeMode::Variables, USES_VARIABLES)
            | (self.format as u8) << FORMAT_SHIFT
            | bit(self.spare_bit, SPARE_BIT);
        let [a, b, c, d, e] = self.unused;
        [a, b, c, d, e, flags, self.end_character, self.block_len]
    }

    /// Whether a device would take this configuration, if its serial variables are long enough.
    ///
    /// # Errors
    ///
    /// The block length is 0, or over the limit of the mode.
    pub fn check(self) -> Result<(), OperationalError> {
        let limit = match self.mode {
            BridgeMode::Messages => MAX_BLOCK_LEN as u8,
            BridgeMode::Variables => MAX_VALUE_LEN,
        };
        match self.block_len {
            found if found == 0 || found > limit => {
                Err(OperationalError::BadBlockLength { limit, found })
            }
            _ => Ok(()),
        }
    }

    /// The last three bytes, which are all that firmware 2.0.x uses.
    pub(crate) fn serial_bytes(self) -> [u8; 3] {
        let [.., flags, end_character, block_len] = self.to_bytes();
        [flags, end_character, block_len]
    }

    /// What the UART must be set to. If the [speed](Self::baud_rate) is not known, this gives the
    /// slowest, so that data paced by it cannot come too fast.
    pub const fn serial_line(self) -> SerialLine {
        let baud_rate = match self.baud_rate() {
            Some(baud_rate) => baud_rate,
            None => BaudRate::B1200,
        };
        SerialLine { baud_rate, format: self.format }
    }

    /// The speed, unless this was read from a device that has a [code](Self::speed_code) of 5 to 7.
    /// Such a configuration can be given to a device again, but its image does not read back.
    pub const fn baud_rate(self) -> Option<BaudRate> {
        BaudRate::from_code(self.speed_code)
    }

    /// The three bits that stand for the speed.
    pub const fn speed_code(self) -> u8 {
        self.speed_code
    }

    /// How serial data crosses the bus.
    pub const fn mode(self) -> BridgeMode {
        self.mode
    }

    /// The byte that ends a block early, if one is in use.
    pub const fn end_character(self) -> Option<u8> {
        if self.uses_end_character { Some(self.end_character) } else { None }
    }

    /// The most bytes in a block.
    pub const fn block_len(self) -> usize {
        self.block_len as usize
    }
}

impl fmt::Display for OperationalConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.baud_rate() {
            Some(baud_rate) => write!(f, "{baud_rate}")?,
            None => write!(f, "speed code {}", self.speed_code)?,
        }
        write!(f, " {}, {}, blocks of {} bytes", self.format, self.mode, self.block_len)?;
        self.end_character().map_or(Ok(()), |end| write!(f, " or up to {end:#04x}"))
    }
}

impl fmt::Display for BridgeMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Messages => "messages",
            Self::Variables => "variables",
        })
    }
}
