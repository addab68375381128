//! Recognises the variables and messages that configure a FIPSENSOR.
//!
//! Nothing on the wire marks them as such, so identifier, PDU type and length must all fit.

use std::collections::BTreeMap;

use fip_dll::{Identifier, Message, StationAddress};
use fip_mps::{Pdu, PduType, Status};
use fipsensor_core::{
    Baptism, Command, Description, DescriptionList, Function, OperationalConfig, Tag,
};

/// What the trace has shown of FIPSENSORs so far: at most one entry an identifier.
#[derive(Default)]
pub(super) struct Fipsensors {
    descriptions: BTreeMap<Identifier, Description>,
    /// By the device's LSAP, who sent it the last command.
    commands: BTreeMap<Identifier, (Identifier, Answer)>,
}

#[derive(Clone, Copy)]
enum Answer {
    Configuration,
    Destination,
}

impl Fipsensors {
    /// Whether a variable has a status byte, if its description has been seen.
    pub(super) fn has_status(&self, identifier: Identifier) -> Option<bool> {
        self.descriptions.get(&identifier).map(|description| description.has_refreshment())
    }

    /// `pdu` is parsed with no status.
    pub(super) fn variable(&mut self, identifier: Identifier, pdu: Pdu<'_>) -> Option<String> {
        if pdu.pdu_type != PduType::MANAGEMENT {
            return None;
        }
        let station = StationAddress(identifier.0.to_be_bytes()[1]);
        let is = |function: Function| function.identifier(station) == Some(identifier);
        let (text, rest) = if is(Function::TAG) {
            let (&tag, rest) = pdu.value.split_first_chunk()?;
            (format!("tag \"{}\"", Tag::from_bytes(tag)), rest)
        } else if is(Function::ADDRESS) {
            let (&baptism, rest) = pdu.value.split_first_chunk()?;
            (Baptism::from_bytes(baptism).to_string(), rest)
        } else if is(Function::LOAD) {
            let (&description, rest) = pdu.value.split_first_chunk().filter(|s| s.1.len() <= 1)?;
            (format!("description {}", self.learn(Description::from_bytes(description))), rest)
        } else if is(Function::READ_BACK) {
            (self.read_back(DescriptionList::parse(pdu.value).ok()?, station), &[][..])
        } else {
            return None;
        };
        match *rest {
            [] => Some(format!("FIPSENSOR {text}")),
            [status] => Some(format!("FIPSENSOR {text} ({})", Status::from_byte(status))),
            _ => None,
        }
    }

    /// Spells out the descriptions that differ from those of every device.
    fn read_back(&mut self, list: DescriptionList<'_>, station: StationAddress) -> String {
        let is_own =
            |d: &Description| Description::preconfigured(d.function(), station) != Some(*d);
        let own = list.iter().filter(is_own).map(|d| format!("; {}", self.learn(d)));
        list.to_string() + &own.collect::<String>()
    }

    fn learn(&mut self, description: Description) -> Description {
        self.descriptions.insert(description.id(), description);
        description
    }

    pub(super) fn message(&mut self, message: Message<'_>) -> Option<String> {
        let (from, to) = (message.source.lsap, message.destination.lsap);
        // Serial text may spell a command by chance.
        let is_serial = |lsap| {
            self.descriptions.get(lsap).is_some_and(|d| d.function() == Function::SERIAL_MESSAGES)
        };
        if is_serial(&from) || is_serial(&to) {
            return None;
        }
        if let Some(&(_, answer)) = self.commands.get(&from).filter(|(asker, _)| *asker == to) {
            let text = match answer {
                Answer::Configuration => {
                    let config = OperationalConfig::from_bytes(message.data.try_into().ok()?);
                    config.map_or_else(|error| error.to_string(), |config| config.to_string())
                }
                Answer::Destination => {
                    let lsap = Identifier(u16::from_be_bytes(message.data.try_into().ok()?));
                    format!("serial destination {lsap}")
                }
            };
            return Some(format!("FIPSENSOR answer: {text}"));
        }
        let command = Command::parse(message.data).ok()?;
        let answer = match command {
            Command::ReadDestination | Command::WriteDestination(_) => Answer::Destination,
            _ => Answer::Configuration,
        };
        self.commands.insert(to, (from, answer));
        Some(format!("FIPSENSOR command {command}"))
    }
}
