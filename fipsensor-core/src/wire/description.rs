//! The eight bytes that describe a variable.

use core::fmt;

use crate::{Function, Identifier, MessageTransfer, PduType, StationAddress};

/// The promptness period of the preconfigured variables that are consumed.
const MANAGEMENT_PERIOD_MS: u16 = 500;

bitflags::bitflags! {
    /// The type byte.
    #[derive(Clone, Copy)]
    pub(crate) struct Type: u8 {
        const PERIODIC_MESSAGES = 1 << 0;
        const PROMPTNESS = 1 << 1;
        const REFRESHMENT = 1 << 2;
        const CARRIES_REQUESTS = 1 << 3;
        const APERIODIC_MESSAGES = 1 << 4;
        const RECEIVES_MESSAGES = 1 << 5;
        const PRODUCED = 1 << 6;
        const RESERVED = 1 << 7;
    }
}

/// The description of one variable, and the value of 0x20XX.
///
/// Any eight bytes are a description. [`check`](Self::check) tells whether a device would take it.
///
/// ```
/// use fipsensor_core::{Description, Identifier};
///
/// let description = Description::serial_transmission(Identifier(0x5000), 126).with_promptness(500);
/// assert_eq!(description.to_bytes(), [0x50, 0x00, 0x09, 0x02, 0x7e, 0x40, 0x01, 0xf4]);
/// assert_eq!(
///     description.to_string(),
///     "0x5000 serial transmission: consumed, 126 bytes, PDU 0x40, promptness, 500 ms",
/// );
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Description {
    id: Identifier,
    function: Function,
    type_byte: u8,
    value_len: u8,
    pdu_type: PduType,
    period_ms: u16,
}

impl Description {
    /// The length of a description.
    pub const LEN: usize = 8;

    /// The one-byte produced variable that carries serial data in message mode.
    pub const fn serial_messages(id: Identifier, transfer: MessageTransfer) -> Self {
        Self::message_vector(id, Function::SERIAL_MESSAGES, transfer)
    }

    /// The one-byte produced variable that carries commands and their answers.
    pub const fn configuration_messages(id: Identifier, transfer: MessageTransfer) -> Self {
        Self::message_vector(id, Function::CONFIGURATION_MESSAGES, transfer)
    }

    /// The variable of `len` bytes in which the device produces what its serial line received.
    pub const fn serial_reception(id: Identifier, len: u8) -> Self {
        Self::new(id, Function::SERIAL_RECEPTION, Type::PRODUCED, len)
    }

    /// The variable of `len` bytes that the device consumes and transmits on its serial line.
    pub const fn serial_transmission(id: Identifier, len: u8) -> Self {
        Self::new(id, Function::SERIAL_TRANSMISSION, Type::empty(), len)
    }

    const fn message_vector(id: Identifier, function: Function, transfer: MessageTransfer) -> Self {
        let sends = match transfer {
            MessageTransfer::Periodic => Type::PERIODIC_MESSAGES,
            MessageTransfer::Aperiodic => Type::APERIODIC_MESSAGES,
        };
        Self::new(id, function, sends.union(Type::RECEIVES_MESSAGES).union(Type::PRODUCED), 1)
    }

    const fn new(id: Identifier, function: Function, flags: Type, value_len: u8) -> Self {
        let (type_byte, pdu_type) = (flags.bits(), PduType::APPLICATION);
        Self { id, function, type_byte, value_len, pdu_type, period_ms: 0 }
    }

    /// The variable of `function` that every device at `address` has, if there is one.
    pub const fn preconfigured(function: Function, address: StationAddress) -> Option<Self> {
        let Some(id) = function.identifier(address) else { return None };
        let both_statuses = Type::PROMPTNESS.union(Type::REFRESHMENT);
        let (flags, len) = match function {
            Function::IDENTIFICATION => (Type::PRODUCED, 0x44),
            Function::LOAD => (Type::PROMPTNESS, 0x08),
            Function::READ_BACK => (Type::PRODUCED, 0x7e),
            Function::PRESENCE => (Type::PRODUCED.union(Type::CARRIES_REQUESTS), 0x05),
            Function::TAG => (both_statuses, 0x10),
            _ => (both_statuses, 0x12),
        };
        let period_ms = if flags.contains(Type::PRODUCED) { 0 } else { MANAGEMENT_PERIOD_MS };
        Some(Self {
            pdu_type: PduType::MANAGEMENT,
            period_ms,
            ..Self::new(id, function, flags, len)
        })
    }

    /// Adds a promptness status. A description has one period for both statuses.
    #[must_use]
    pub const fn with_promptness(self, period_ms: u16) -> Self {
        Self { type_byte: self.type_byte | Type::PROMPTNESS.bits(), period_ms, ..self }
    }

    /// Adds a refreshment status, and so a status byte after the value.
    #[must_use]
    pub const fn with_refreshment(self, period_ms: u16) -> Self {
        Self { type_byte: self.type_byte | Type::REFRESHMENT.bits(), period_ms, ..self }
    }

    /// Changes the PDU type from 0x40.
    #[must_use]
    pub const fn with_pdu_type(self, pdu_type: PduType) -> Self {
        Self { pdu_type, ..self }
    }

    /// Reads a description.
    pub const fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        let [id @ .., function, type_byte, value_len, pdu_type, period_high, period_low] = bytes;
        Self {
            id: Identifier(u16::from_be_bytes(id)),
            function: Function(function),
            type_byte,
            value_len,
            pdu_type: PduType(pdu_type),
            period_ms: u16::from_be_bytes([period_high, period_low]),
        }
    }

    /// The bytes on the wire.
    pub const fn to_bytes(self) -> [u8; Self::LEN] {
        let ([a, b], [c, d]) = (self.id.0.to_be_bytes(), self.period_ms.to_be_bytes());
        [a, b, self.function.0, self.type_byte, self.value_len, self.pdu_type.0, c, d]
    }

    /// The variable's identifier.
    pub const fn id(self) -> Identifier {
        self.id
    }

    /// What the variable is for.
    pub const fn function(self) -> Function {
        self.function
    }

    /// The length of the value, without any status byte.
    pub const fn value_len(self) -> usize {
        self.value_len as usize
    }

    /// The first byte of the variable's PDU.
    pub const fn pdu_type(self) -> PduType {
        self.pdu_type
    }

    /// The period of refreshment if the device produces the variable, else that of promptness.
    pub const fn period_ms(self) -> u16 {
        self.period_ms
    }

    /// Whether the device produces the variable, rather than consumes it.
    pub const fn is_produced(self) -> bool {
        self.has(Type::PRODUCED)
    }

    /// Whether a status byte follows the value.
    pub const fn has_refreshment(self) -> bool {
        self.has(Type::REFRESHMENT)
    }

    /// Whether the variable has a promptness status.
    pub const fn has_promptness(self) -> bool {
        self.has(Type::PROMPTNESS)
    }

    /// How the device sends messages through the variable, if the type names exactly one way.
    pub const fn message_transfer(self) -> Option<MessageTransfer> {
        match (self.has(Type::PERIODIC_MESSAGES), self.has(Type::APERIODIC_MESSAGES)) {
            (true, false) => Some(MessageTransfer::Periodic),
            (false, true) => Some(MessageTransfer::Aperiodic),
            _ => None,
        }
    }

    pub(crate) const fn has(self, flag: Type) -> bool {
        Type::from_bits_retain(self.type_byte).contains(flag)
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, function, value_len, pdu_type, period_ms, .. } = *self;
        let role = if self.is_produced() { "produced" } else { "consumed" };
        let unit = if value_len == 1 { "byte" } else { "bytes" };
        write!(f, "{id} {function}: {role}, {value_len} {unit}, PDU {pdu_type}")?;
        let names = [
            (Type::PERIODIC_MESSAGES, "sends periodic messages"),
            (Type::APERIODIC_MESSAGES, "sends aperiodic messages"),
            (Type::RECEIVES_MESSAGES, "receives messages"),
            (Type::CARRIES_REQUESTS, "carries requests"),
            (Type::RESERVED, "reserved bit 7"),
            (Type::REFRESHMENT, "refreshment"),
            (Type::PROMPTNESS, "promptness"),
        ];
        for (_, name) in names.into_iter().filter(|&(flag, _)| self.has(flag)) {
            write!(f, ", {name}")?;
        }
        if period_ms != 0 {
            write!(f, ", {period_ms} ms")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Description({self})")
    }
}
