//! The configuration messages.

use core::fmt;

use nom::number::complete::{be_u8, be_u16};
use nom::{IResult, Parser};

use crate::{Identifier, copy_prefix};

/// A configuration message. The device answers the first two with its 8 bytes of
/// [`OperationalConfig`](crate::OperationalConfig), and the others with the 2 of its destination.
///
/// ```
/// use fipsensor_core::Command;
///
/// let command = Command::parse(b"wd\x05\x03\x19\x0d\x7e")?;
/// assert_eq!(command, Command::WriteDevice { index: 5, data: &[0x19, 0x0d, 0x7e] });
/// assert_eq!(command.to_string(), "wd at 5: 19 0d 7e");
/// assert_eq!(command.write(&mut [0; 12])?, b"wd\x05\x03\x19\x0d\x7e");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Command<'a> {
    /// `rd`: reads the operational configuration.
    ReadDevice,
    /// `wd`: writes part of the operational configuration.
    WriteDevice {
        /// Where the first byte goes, from 0 to 7.
        index: u8,
        /// The bytes.
        data: &'a [u8],
    },
    /// `rf`: reads the destination of serial messages.
    ReadDestination,
    /// `wf`: sets the destination of serial messages.
    WriteDestination(Identifier),
}

/// What a device answers to a [`Command`], as it is on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CommandAnswer {
    /// After `rd` or `wd`: the operational configuration as it now is.
    Operational([u8; 8]),
    /// After `rf` or `wf`: the destination of serial messages as it now is.
    Destination(Identifier),
}

impl CommandAnswer {
    /// The answer in `message`, if that has the length of one.
    pub fn parse(message: &[u8]) -> Option<Self> {
        match *message {
            [high, low] => Some(Self::Destination(Identifier(u16::from_be_bytes([high, low])))),
            _ => message.try_into().ok().map(Self::Operational),
        }
    }
}

/// ```
/// use fipsensor_core::CommandAnswer;
///
/// let answer = CommandAnswer::Operational([0, 0, 0, 0, 0, 0x19, 0x0d, 0x7e]);
/// assert_eq!(answer.to_string(), "configuration 00 00 00 00 00 19 0d 7e");
/// assert_eq!(CommandAnswer::parse(&[0x05, 0x59]).unwrap().to_string(), "destination 0x0559");
/// ```
impl fmt::Display for CommandAnswer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Destination(id) => write!(f, "destination {id}"),
            Self::Operational(bytes) => {
                f.write_str("configuration")?;
                bytes.iter().try_for_each(|byte| write!(f, " {byte:02x}"))
            }
        }
    }
}

/// Why a message is not a [`Command`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CommandError {
    /// It does not begin with `rd`, `wd`, `rf` or `wf`.
    #[error("expected rd, wd, rf or wf, found \"{}\"", .0.escape_ascii())]
    Unknown([u8; 2]),
    /// It is longer or shorter than its command.
    #[error("expected a command of {expected} bytes, found {found}")]
    BadLength {
        /// The length that its first bytes call for.
        expected: u16,
        /// Its length, or 65535 if that is more.
        found: u16,
    },
}

/// Why a [`Command`] could not be serialised. Nothing was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CommandWriteError {
    /// A `wd` has more data than its count byte can state.
    #[error("wd carries at most 255 bytes, not {found}")]
    DataTooLong {
        /// How many it has.
        found: usize,
    },
    /// The command does not fit in the buffer.
    #[error("the command needs {needed} bytes, and the buffer has {found}")]
    BufferTooSmall {
        /// The command's length.
        needed: usize,
        /// The buffer's length.
        found: usize,
    },
}

const NAME_LEN: u16 = 2;
/// The name, and two bytes of operands.
const WRITE_LEN: u16 = 4;

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

fn identifier(input: &[u8]) -> Parsed<'_, Identifier> {
    be_u16.map(Identifier).parse(input)
}

fn index_and_count(input: &[u8]) -> Parsed<'_, (u8, u8)> {
    (be_u8, be_u8).parse(input)
}

impl<'a> Command<'a> {
    /// Reads one whole message, without copying it.
    ///
    /// # Errors
    ///
    /// The command is unknown, or the message is longer or shorter than it.
    pub fn parse(message: &'a [u8]) -> Result<Self, CommandError> {
        let found = message.len().try_into().unwrap_or(u16::MAX);
        let bad_length = |expected| CommandError::BadLength { expected, found };
        let (name, operands) = message.split_first_chunk().ok_or(bad_length(NAME_LEN))?;
        let (command, expected) = match name {
            b"rd" => (Self::ReadDevice, NAME_LEN),
            b"rf" => (Self::ReadDestination, NAME_LEN),
            b"wf" => {
                let (_, id) = identifier(operands).map_err(|_| bad_length(WRITE_LEN))?;
                (Self::WriteDestination(id), WRITE_LEN)
            }
            b"wd" => {
                let (data, (index, count)) =
                    index_and_count(operands).map_err(|_| bad_length(WRITE_LEN))?;
                (Self::WriteDevice { index, data }, WRITE_LEN + u16::from(count))
            }
            _ => return Err(CommandError::Unknown(*name)),
        };
        if found == expected { Ok(command) } else { Err(bad_length(expected)) }
    }

    /// Serialises into the start of `buffer`, and returns that part of it.
    ///
    /// # Errors
    ///
    /// The data is over 255 bytes, or the buffer is too small. Twelve bytes hold any command that a
    /// device carries out.
    pub fn write<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], CommandWriteError> {
        let (head, head_len, data) = match *self {
            Self::ReadDevice => (*b"rd\0\0", NAME_LEN, &[][..]),
            Self::ReadDestination => (*b"rf\0\0", NAME_LEN, &[][..]),
            Self::WriteDestination(id) => {
                let [high, low] = id.0.to_be_bytes();
                ([b'w', b'f', high, low], WRITE_LEN, &[][..])
            }
            Self::WriteDevice { index, data } => {
                let too_long = |_| CommandWriteError::DataTooLong { found: data.len() };
                ([b'w', b'd', index, data.len().try_into().map_err(too_long)?], WRITE_LEN, data)
            }
        };
        let needed = usize::from(head_len) + data.len();
        let too_small = CommandWriteError::BufferTooSmall { needed, found: buffer.len() };
        let bytes = buffer.get_mut(..needed).ok_or(too_small)?;
        let (start, rest) = bytes.split_at_mut_checked(head_len.into()).ok_or(too_small)?;
        copy_prefix(start, &head);
        copy_prefix(rest, data);
        Ok(bytes)
    }
}

impl fmt::Display for Command<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ReadDevice => f.write_str("rd"),
            Self::ReadDestination => f.write_str("rf"),
            Self::WriteDestination(id) => write!(f, "wf {id}"),
            Self::WriteDevice { index, data } => {
                write!(f, "wd at {index}:")?;
                data.iter().try_for_each(|byte| write!(f, " {byte:02x}"))
            }
        }
    }
}
