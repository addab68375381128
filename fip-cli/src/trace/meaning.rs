//! What a frame means, in words.

use std::fmt::{self, Write};

use fip_dll::{Frame, Identifier, Message, Parity};
use fip_mps::{Identification, Pdu, Presence, Status};

use super::fipsensor::Fipsensors;
use super::row::hex;
use super::transaction::Entry;

/// Remembers what earlier frames told about identifiers.
#[derive(Default)]
pub(super) struct Interpreter {
    fipsensors: Fipsensors,
}

impl Interpreter {
    pub(super) fn explain(&mut self, out: &mut String, entry: &Entry<'_>) -> fmt::Result {
        let frame = match entry.frame {
            Ok(frame) => frame,
            Err(flaw) if entry.sighting.bytes.is_empty() => return write!(out, "DAMAGED, {flaw}"),
            Err(flaw) => return write!(out, "DAMAGED, {flaw}; bytes{}", hex(entry.sighting.bytes)),
        };
        match frame {
            Frame::IdDat(identifier) => question(out, identifier),
            Frame::RpDat(_, data) => self.variable(out, entry.identifier(), data),
            Frame::RpRq(_, list) if list.is_empty() => write!(out, "requests nothing"),
            Frame::RpRq(_, list) => {
                out.push_str("requests");
                list.iter().try_for_each(|identifier| write!(out, " {identifier}"))
            }
            Frame::RpMsgNoAck(message) => self.message(out, message, None),
            Frame::RpMsgAck(parity, message) => self.message(out, message, Some(parity)),
            Frame::RpAckPositive(parity) => write!(out, "accepted, {}", parity_name(parity)),
            Frame::RpAckNegative(parity) => write!(out, "refused, {}", parity_name(parity)),
            _ => Ok(()),
        }
    }

    fn variable(
        &mut self,
        out: &mut String,
        identifier: Option<Identifier>,
        data: &[u8],
    ) -> fmt::Result {
        let pdu = match Pdu::parse(data) {
            Ok(pdu) => pdu,
            Err(_) if data.is_empty() => return write!(out, "no data"),
            Err(error) => return write!(out, "MALFORMED, {error}; data{}", hex(data)),
        };
        let Some(identifier) = identifier else {
            return write!(out, "no question before it: {pdu}");
        };
        if Presence::station(identifier).is_some() {
            return match Presence::parse(data) {
                Ok(presence) => write!(out, "{presence}"),
                Err(error) => write!(out, "{pdu} ({error})"),
            };
        }
        if Identification::station(identifier).is_some() {
            return match Identification::parse(data) {
                Ok(identification) => write!(out, "{identification}"),
                Err(error) => write!(out, "{pdu} ({error})"),
            };
        }
        if let Some(text) = self.fipsensors.variable(identifier, pdu) {
            return out.write_str(&text);
        }
        // Only a station's configuration tells whether the last byte is a status.
        match (self.fipsensors.has_status(identifier), pdu.value) {
            (Some(true), _) => write!(out, "{}", Pdu::parse_with_status(data).unwrap_or(pdu)),
            (None, &[_, .., last]) if last & !Status::VALID.to_byte() == 0 => {
                write!(out, "{pdu} (last byte as status: {})", Status::from_byte(last))
            }
            _ => write!(out, "{pdu}"),
        }
    }

    fn message(
        &mut self,
        out: &mut String,
        message: Message<'_>,
        parity: Option<Parity>,
    ) -> fmt::Result {
        write!(out, "{} -> {}", message.source, message.destination)?;
        if message.destination.is_broadcast() {
            out.push_str(" (broadcast)");
        }
        if let Some(parity) = parity {
            write!(out, ", {}", parity_name(parity))?;
        }
        write!(out, ":{}", hex(message.data))?;
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        match self.fipsensors.message(message) {
            Some(text) => write!(out, " ({text})"),
            None if message.data.len() > 1 && message.data.iter().all(is_text) => {
                write!(out, " \"{}\"", message.data.escape_ascii())
            }
            None => Ok(()),
        }
    }
}

fn question(out: &mut String, identifier: Identifier) -> fmt::Result {
    match (Presence::station(identifier), Identification::station(identifier)) {
        (Some(station), _) => write!(out, "presence of station {station}?"),
        (_, Some(station)) => write!(out, "identification of station {station}?"),
        _ => Ok(()),
    }
}

fn parity_name(parity: Parity) -> &'static str {
    if parity == Parity::Odd { "odd" } else { "even" }
}
