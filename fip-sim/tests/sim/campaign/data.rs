//! The numbers of the nodes, their identifiers, and the bytes that tell each value from every other.

use std::ops::Range;

use fip_sim::dll::Identifier;

/// The nodes from 0 up to this are stations that exchange values, requests and messages.
pub(super) const STATIONS: usize = 3;
/// Two stations that exchange values with statuses.
pub(super) const GAUGES: Range<usize> = STATIONS..STATIONS + 2;
/// A FIPSENSOR.
pub(super) const GATEWAY: usize = GAUGES.end;
/// The first node that is only an arbiter.
pub(super) const ARBITER: usize = GATEWAY + 1;
pub(super) const NODES: usize = ARBITER + 3;

/// A variable that the stations consume and nobody produces.
pub(super) const ABSENT: Identifier = Identifier(0x06ff);
/// A source or destination of messages that no station has.
pub(super) const ABSENT_PORT: Identifier = Identifier(0x08ff);
pub(super) const PADDING: Identifier = Identifier(0x9080);

pub(super) const PDU_TYPE: u8 = 0x40;
/// The high bits of a payload's first byte, which neither a PDU nor an inverted payload has.
const MARK: u16 = 0x2000;

/// A station's periodic variable. It carries the station's requests and aperiodic messages, and
/// receives messages. That of station 0 opens each microcycle, and is the gauges' pulse.
pub(super) fn status(station: usize) -> Identifier {
    Identifier(0x0600 + station as u16)
}

/// A station's variable that is exchanged only on request.
pub(super) fn extra(station: usize) -> Identifier {
    Identifier(0x0700 + station as u16)
}

/// A station's source of periodic messages.
pub(super) fn port(station: usize) -> Identifier {
    Identifier(0x0800 + station as u16)
}

/// A gauge's periodic variable.
pub(super) fn level(gauge: usize) -> Identifier {
    Identifier(0x0900 + gauge as u16)
}

/// The node that has an identifier as its own.
pub(super) fn producer(id: Identifier) -> usize {
    usize::from(id.0 & 0xff)
}

/// The gauge that consumes this one's value.
pub(super) fn partner(gauge: usize) -> usize {
    if gauge == GAUGES.start { gauge + 1 } else { gauge - 1 }
}

/// The bytes of the value or message with this serial number. There are at least two.
pub(super) fn payload(serial: usize, len: usize) -> Vec<u8> {
    assert!(serial < MARK.into(), "the run has used up its serial numbers");
    let mut bytes: Vec<u8> = (0..len).map(|index| filler(serial, index)).collect();
    bytes[..2].copy_from_slice(&(MARK | serial as u16).to_be_bytes());
    bytes
}

fn filler(serial: usize, index: usize) -> u8 {
    (serial as u8).wrapping_mul(31).wrapping_add((index as u8).wrapping_mul(7))
}

/// The serial number of the payload that these bytes are, if they are one.
pub(super) fn serial_of(bytes: &[u8]) -> Option<usize> {
    let (&head, rest) = bytes.split_first_chunk()?;
    let serial = usize::from(u16::from_be_bytes(head) ^ MARK);
    let errors =
        (2..).zip(rest).fold(0, |errors, (index, byte)| errors | (byte ^ filler(serial, index)));
    (serial < MARK.into() && errors == 0).then_some(serial)
}

/// What the bytes of a variable are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// The write with this serial number, bare or in a PDU.
    Value(usize),
    /// The zeros of a gauge that has not written yet, or of a gateway's carrier of messages.
    Blank,
    /// One of those with every bit inverted, as only the second producer of a fault sends it.
    Inverted,
    Garbage,
}

impl Content {
    pub(super) fn of(bytes: &[u8], value_len: usize) -> Self {
        Self::of_true_bytes(bytes, value_len).unwrap_or_else(|| {
            let inverted: Vec<u8> = bytes.iter().map(|byte| !byte).collect();
            Self::of_true_bytes(&inverted, value_len).map_or(Self::Garbage, |_| Self::Inverted)
        })
    }

    fn of_true_bytes(bytes: &[u8], value_len: usize) -> Option<Self> {
        let value = match bytes {
            // A status byte may follow the value.
            [PDU_TYPE, len, rest @ ..] if usize::from(*len) == rest.len() => {
                &rest[..rest.len() - usize::from(rest.len() == value_len + 1)]
            }
            _ => bytes,
        };
        let serial = serial_of(value).filter(|_| value.len() == value_len);
        let is_blank = || !value.is_empty() && value.iter().all(|&byte| byte == 0);
        serial.map(Self::Value).or_else(|| is_blank().then_some(Self::Blank))
    }
}
