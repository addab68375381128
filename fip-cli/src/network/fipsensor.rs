//! A file's FIPSENSORs, turned into the variables, requests and messages that they cause.

use anyhow::Result;
use fip_dll::{Delivery, Identifier, MessageAddress, MessageTransfer, Priority, StationAddress};
use fipsensor_core::{BridgeMode, Description, Function, OperationalConfig, Settings, Tag};
use toml::Spanned;

use super::place::Place;
use super::resolve::{Resolver, default_lsap};
use super::values::Id;
use super::{Fipsensor, Message, Request, Station, Variable, file};

/// A device while its table is being read.
pub(super) struct Link<'a> {
    pub(super) table: &'a file::Fipsensor,
    pub(super) address: StationAddress,
    pub(super) config: OperationalConfig,
    pub(super) host: usize,
    /// The index that its station has, or is about to.
    pub(super) device: usize,
    serial_out: Option<Vec<u8>>,
}

impl Link<'_> {
    pub(super) fn name(&self, part: &str) -> String {
        format!("{}.{part}", self.table.name.get_ref().0)
    }

    pub(super) fn place(&self) -> Place {
        (&self.table.name).into()
    }

    /// The identifier given, or else the one that `function` has in a device as delivered.
    fn id(&self, given: Option<&Spanned<Id>>, function: Function) -> (Identifier, Place) {
        let delivered = Settings::delivery(Tag::BLANK).description(function);
        let delivered = (delivered.map(Description::id).unwrap_or_default(), self.place());
        given.map_or(delivered, |id| (id.get_ref().0, id.into()))
    }

    pub(super) fn request(&self, station: usize, variable: usize, is_simulated: bool) -> Request {
        let (priority, interval) = (Priority::Normal, self.table.interval.0);
        Request { station, variable, priority, interval, is_simulated }
    }
}

impl Resolver {
    pub(super) fn fipsensor(&mut self, table: &file::Fipsensor) -> Result<()> {
        let config = self.operational_config(table)?;
        let link = Link {
            table,
            address: self.claim_node(&table.name, &table.address)?,
            config,
            // A port signals for itself, so its station needs no carrier.
            host: match table.port {
                Some(_) => self.find_full_station(&table.host)?,
                None => self.find_signaller(&table.host)?,
            },
            device: self.network.stations.len(),
            serial_out: self.block(table.serial_out.as_ref(), config)?,
        };
        let serial_in = self.block(table.serial_in.as_ref(), config)?;
        let (lsap, place) = match config.mode() {
            BridgeMode::Messages => link.id(table.messages_id.as_ref(), Function::SERIAL_MESSAGES),
            BridgeMode::Variables => (default_lsap(link.address), link.place()),
        };
        let name = table.name.get_ref().0.clone();
        self.add_station(Station::new(name, link.address, lsap), place)?;

        let first_variable = self.network.variables.len();
        let (carrier, descriptions) = match config.mode() {
            BridgeMode::Messages => self.bridge_by_messages(&link, lsap, place)?,
            BridgeMode::Variables => self.bridge_by_variables(&link)?,
        };
        let tag = Tag::new(&table.name.get_ref().0).unwrap_or(Tag::BLANK);
        let mut settings = Settings::new(link.address, tag);
        for description in descriptions {
            settings
                .describe(description)
                .map_err(|error| self.error(link.place(), error.to_string()))?;
        }
        settings
            .set_operational(config)
            .map_err(|error| self.error(link.place(), error.to_string()))?;
        let port = table.port.as_ref();
        let host_lsap = self.network.stations[link.host].lsap;
        settings.set_destination(port.map_or(host_lsap, |port| port.get_ref().0));
        let server = port.map(|port| self.serve(&link, &settings, port, first_variable));

        let fipsensor = Fipsensor {
            settings,
            period: table.period.get_ref().0,
            host: link.host,
            server: server.transpose()?,
            interval: table.interval.0,
            serial_in,
            serial_out: link.serial_out,
        };
        let station = &mut self.network.stations[link.device];
        station.carrier = Some(carrier);
        station.fipsensor = Some(fipsensor);
        Ok(())
    }

    fn operational_config(&self, table: &file::Fipsensor) -> Result<OperationalConfig> {
        let (mode, unused) = match table.mode {
            file::Mode::Variables => (BridgeMode::Variables, table.messages_id.as_ref()),
            file::Mode::Messages => (
                BridgeMode::Messages,
                table.reception_id.as_ref().or(table.transmission_id.as_ref()),
            ),
        };
        if let Some(id) = unused {
            return Err(self.error(id, format!("this key has no use with `mode = \"{mode}\"`")));
        }
        let delivery = OperationalConfig::DELIVERY;
        let block = table.block.as_ref();
        let block_len = block.map_or(delivery.block_len() as u8, |block| block.get_ref().0 as u8);
        let config = OperationalConfig::new(mode, block_len)
            .with_baud_rate(table.baud.0)
            .with_format(table.format.0);
        if let (Some(block), Err(error)) = (block, config.check()) {
            return Err(self.error(block, error.to_string()));
        }
        let end = match table.end.as_ref().map(|end| (end, end.get_ref().as_bytes())) {
            None => delivery.end_character(),
            Some((_, [])) => None,
            Some((_, &[end])) => Some(end),
            Some((end, _)) => {
                return Err(self.error(end, "give one ASCII character, or \"\" for none"));
            }
        };
        Ok(end.map_or(config, |end| config.with_end_character(end)))
    }

    /// The bytes of `text`, which must be exactly one block, or the plan would miss some.
    fn block(
        &self,
        text: Option<&Spanned<String>>,
        config: OperationalConfig,
    ) -> Result<Option<Vec<u8>>> {
        let Some(text) = text else { return Ok(None) };
        let (bytes, limit) = (text.get_ref().as_bytes(), config.block_len());
        let end = bytes.iter().position(|&byte| Some(byte) == config.end_character());
        if bytes.len() == end.map_or(limit, |index| limit.min(index + 1)) {
            return Ok(Some(bytes.to_vec()));
        }
        let or_end = config
            .end_character()
            .map(|end| format!(", or fewer that end with {:?}", char::from(end)));
        Err(self.error(
            text,
            format!("this must be one block: {limit} bytes{}", or_end.unwrap_or_default()),
        ))
    }

    /// Returns the device's carrier, and the descriptions to give it.
    fn bridge_by_variables(&mut self, link: &Link<'_>) -> Result<(usize, Vec<Description>)> {
        let &Link { table, address, host, device, .. } = link;
        let (len, place) = (link.config.block_len(), link.place());
        let carrier =
            self.add_presence(device, address, table.period.get_ref().0, (&table.period).into())?;

        let (reception, id_place) =
            link.id(table.reception_id.as_ref(), Function::SERIAL_RECEPTION);
        let variable = Variable::new(link.name("reception"), reception, len, place);
        let variable = Variable { producer: Some(device), consumers: vec![host], ..variable };
        let variable = self.add_variable(variable, place, id_place)?;
        self.add_request(link.request(device, variable, false), place)?;

        let (transmission, id_place) =
            link.id(table.transmission_id.as_ref(), Function::SERIAL_TRANSMISSION);
        let mut padded = link.serial_out.clone().unwrap_or_default();
        padded.resize(len, 0);
        let variable = Variable::new(link.name("transmission"), transmission, len, place);
        let variable = Variable { producer: Some(host), constant: Some(padded), ..variable };
        let variable = self.add_variable(variable, place, id_place)?;
        // A server's requests count as its device's traffic, and not as the host station's.
        let request = match table.port {
            Some(_) => link.request(device, variable, false),
            None => link.request(host, variable, link.serial_out.is_some()),
        };
        self.add_request(request, place)?;

        // A device that has just started offers its identification.
        self.add_preconfigured(link, Function::IDENTIFICATION, "identification")?;
        let descriptions = vec![
            Description::serial_reception(reception, len as u8),
            Description::serial_transmission(transmission, len as u8),
        ];
        Ok((carrier, descriptions))
    }

    /// Adds a variable that every device produces, and that is exchanged on request.
    pub(super) fn add_preconfigured(
        &mut self,
        link: &Link<'_>,
        function: Function,
        part: &str,
    ) -> Result<()> {
        let Some(own) = Description::preconfigured(function, link.address) else { return Ok(()) };
        let place = link.place();
        let variable = Variable::new(link.name(part), own.id(), own.value_len(), place);
        let variable =
            Variable { producer: Some(link.device), pdu_type: own.pdu_type(), ..variable };
        let variable = self.add_variable(variable, place, place)?;
        self.add_request(link.request(link.device, variable, false), place)
    }

    /// Returns the device's carrier, and the descriptions to give it.
    fn bridge_by_messages(
        &mut self,
        link: &Link<'_>,
        id: Identifier,
        id_place: Place,
    ) -> Result<(usize, Vec<Description>)> {
        let &Link { table, host, device, .. } = link;
        let description = Description::serial_messages(id, MessageTransfer::Aperiodic);
        let size = description.value_len();
        let variable = Variable::new(link.name("messages"), id, size, (&table.period).into());
        let period = Some(table.period.get_ref().0);
        let variable = Variable { period, producer: Some(device), ..variable };
        let carrier = self.add_variable(variable, link.place(), id_place)?;

        // A server's tasks declare its messages.
        if table.port.is_some() {
            return Ok((carrier, vec![description]));
        }
        for (part, from, to, data) in [
            ("reception", device, host, None),
            ("transmission", host, device, link.serial_out.clone()),
        ] {
            let message = Message {
                name: link.name(part),
                from,
                to: MessageAddress::local(self.network.stations[to].lsap),
                size: link.config.block_len(),
                data,
                delivery: Delivery::Acknowledged,
                periodic: None,
                interval: table.interval.0,
                place: link.place(),
            };
            self.add_message(message, link.place())?;
        }
        Ok((carrier, vec![description]))
    }
}
