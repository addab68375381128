//! What a frame means, in words.

use std::fmt::{self, Write};

use fip_dll::{Frame, Identifier, Message, Parity};
use fip_mps::{
    Identification, NanofipBroadcast, NanofipReset, NanofipVariable, Pdu, Presence, ServiceCommand,
};

use super::fipsensor::Fipsensors;
use super::known::{Known, Variable};
use super::row::hex;
use super::transaction::Entry;

/// Remembers what earlier frames told about identifiers.
#[derive(Default)]
pub(super) struct Interpreter {
    fipsensors: Fipsensors,
}

impl Interpreter {
    pub(super) fn explain(
        &mut self,
        out: &mut String,
        entry: &Entry<'_>,
        known: &Known,
    ) -> fmt::Result {
        let frame = match entry.frame {
            Ok(frame) => frame,
            Err(flaw) if entry.sighting.bytes.is_empty() => return write!(out, "DAMAGED, {flaw}"),
            Err(flaw) => return write!(out, "DAMAGED, {flaw}; bytes{}", hex(entry.sighting.bytes)),
        };
        let variable = entry.identifier().and_then(|identifier| known.variable(identifier));
        match frame {
            Frame::IdDat(identifier) => question(out, identifier, known),
            Frame::IdMsg(identifier) | Frame::IdRq(_, identifier) => {
                let wanted =
                    if matches!(frame, Frame::IdMsg(_)) { "a message" } else { "requests" };
                match known.station(known.producer_of(identifier)) {
                    Some(station) => write!(out, "{wanted} from {}?", station.label),
                    None => Ok(()),
                }
            }
            Frame::RpDat(_, data) => {
                if let Some(variable) = variable {
                    out.push_str(&variable.label);
                    if let Some(producer) = variable.producer.and_then(|at| known.station_at(at)) {
                        write!(out, " from {}", producer.label)?;
                    }
                    out.push_str(": ");
                }
                self.variable(out, entry.identifier(), data, variable)
            }
            Frame::RpRq(_, list) if list.is_empty() => write!(out, "requests nothing"),
            Frame::RpRq(_, list) => {
                out.push_str("requests");
                list.iter().try_for_each(|identifier| match known.variable(identifier) {
                    Some(variable) => write!(out, " {identifier} ({})", variable.label),
                    None => write!(out, " {identifier}"),
                })
            }
            Frame::RpMsgNoAck(message) => self.message(out, message, None, known),
            Frame::RpMsgAck(parity, message) => self.message(out, message, Some(parity), known),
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
        variable: Option<&Variable>,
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
        // A value of another length than the network's is not the variable that it describes.
        let stated =
            variable.map(|variable| variable.has_status && variable.takes(pdu.value.len()));
        let has_status = stated.or(self.fipsensors.has_status(identifier)) == Some(true);
        let with_status = Pdu::parse_with_status(data).ok().filter(|_| has_status);
        write!(out, "{}", with_status.unwrap_or(pdu))?;
        if let (Some(station), Ok(Some(command))) =
            (ServiceCommand::station(identifier), ServiceCommand::parse(data))
        {
            return write!(out, "; MICROFIP {command} of {station}");
        }
        match variable.and_then(|variable| variable.nanofip_status(data)) {
            Some(flags) => write!(out, "; nanoFIP status: {flags}"),
            None => to_nanofips(out, identifier, data),
        }
    }

    fn message(
        &mut self,
        out: &mut String,
        message: Message<'_>,
        parity: Option<Parity>,
        known: &Known,
    ) -> fmt::Result {
        for (address, before) in [(message.source, ""), (message.destination, " -> ")] {
            write!(out, "{before}{address}")?;
            if let Some(station) = known.station_with_lsap(address.lsap) {
                write!(out, " ({})", station.label)?;
            }
        }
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

/// What every nanoFIP on the bus makes of a value, whatever it means to the other stations.
fn to_nanofips(out: &mut String, identifier: Identifier, data: &[u8]) -> fmt::Result {
    let reading = match NanofipVariable::of(identifier) {
        Some(NanofipVariable::Broadcast) => NanofipBroadcast::parse(data).map(|it| it.to_string()),
        Some(NanofipVariable::Reset) => NanofipReset::parse(data).map(|it| it.to_string()),
        _ => return Ok(()),
    };
    match reading {
        Ok(reading) => write!(out, "; nanoFIP {reading}"),
        Err(fault) => write!(out, "; nanoFIP refuses it: {fault}"),
    }
}

fn question(out: &mut String, identifier: Identifier, known: &Known) -> fmt::Result {
    let (wanted, address) =
        match (Presence::station(identifier), Identification::station(identifier)) {
            (Some(address), _) => ("presence", address),
            (_, Some(address)) => ("identification", address),
            _ if known.padding == Some(identifier) => return out.write_str("padding"),
            _ => return known.variable(identifier).map_or(Ok(()), |v| write!(out, "{}?", v.label)),
        };
    match known.station_at(address) {
        Some(station) => write!(out, "{wanted} of station {address} ({})?", station.label),
        None => write!(out, "{wanted} of station {address}?"),
    }
}

fn parity_name(parity: Parity) -> &'static str {
    if parity == Parity::Odd { "odd" } else { "even" }
}
