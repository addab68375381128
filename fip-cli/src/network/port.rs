//! FIPSENSORs that `fipsensor-core`'s host serves, each through a port of its own.

use std::collections::HashSet;

use anyhow::Result;
use fip_dll::plan::{Plan, Task, Unbounded};
use fip_dll::{Identifier, MessageAddress};
use fipsensor_core::{BridgeMode, Function, GatewaySlot, HostConfig, Settings};
use toml::Spanned;

use super::fipsensor::Link;
use super::resolve::{Claim, Resolver, default_lsap, resolve};
use super::values::Id;
use super::{Network, Schedule, Server, Variable};

/// Where to look for a free identifier if a device's 0x05XX is taken. No station has one of its own
/// from here to the end of the page 0x8F.
const SPARE_PORTS: u16 = 0x7000;
/// The value of a port is one byte that means nothing.
const PORT_LEN: usize = 1;

impl Resolver {
    /// Adds what a server needs besides the device's serial variables, which are the network's
    /// variables from `first_variable` on.
    pub(super) fn serve(
        &mut self,
        link: &Link<'_>,
        settings: &Settings,
        port: &Spanned<Id>,
        first_variable: usize,
    ) -> Result<Box<Server>> {
        let (id, period) = (port.get_ref().0, &link.table.period);
        if MessageAddress::local(id).is_broadcast() {
            return Err(self.error(port, "0xffff is the broadcast address"));
        }
        // In variable mode the device takes no messages, so its own LSAP is free to use.
        let is_variable_mode = link.config.mode() == BridgeMode::Variables;
        if !(is_variable_mode && id == default_lsap(link.address)) {
            self.claim(Claim::Lsap(id), port)?;
        }
        if !is_variable_mode {
            self.add_presence(link.device, link.address, period.get_ref().0, period.into())?;
            self.add_preconfigured(link, Function::IDENTIFICATION, "identification")?;
        }
        self.add_preconfigured(link, Function::READ_BACK, "descriptions")?;
        let variable = Variable {
            period: Some(period.get_ref().0),
            producer: Some(link.host),
            ..Variable::new(link.name("port"), id, PORT_LEN, period.into())
        };
        self.add_variable(variable, link.place(), port.into())?;
        for variable in &mut self.network.variables[first_variable..] {
            variable.served = Some(link.device);
        }

        let config = HostConfig::new(self.network.timing, period.get_ref().0);
        let mut server = Box::new(Server::new(config, [GatewaySlot::EMPTY]));
        server.add(settings, id).map_err(|error| self.error(port, error.to_string()))?;
        Ok(server)
    }
}

impl Network {
    /// The same network, with a port for each FIPSENSOR that the file gives none.
    pub(crate) fn with_ports(self) -> Result<Self> {
        let mut used = self.identifiers();
        let mut file = self.source.parse()?;
        file.plan.strategy = self.settings.strategy;
        for table in file.fipsensor.iter_mut().filter(|table| table.port.is_none()) {
            let usual = default_lsap(fip_dll::StationAddress(table.address.get_ref().0 as u8));
            let mut candidates = [usual].into_iter().chain((SPARE_PORTS..u16::MAX).map(Identifier));
            let Some(free) = candidates.find(|&id| used.insert(id)) else {
                return Err(self.source.error(&table.name, "no identifier is free: give a `port`"));
            };
            table.port = Some(Spanned::new(table.name.span(), Id(free)));
        }
        resolve(file, self.source)
    }

    /// Every identifier that is asked for, or that takes messages.
    fn identifiers(&self) -> HashSet<Identifier> {
        // A FIPSENSOR takes messages only at one of its variables.
        let stations = self.stations.iter().filter(|station| station.fipsensor.is_none());
        let lsaps = stations.clone().map(|station| station.lsap);
        let polls = stations.filter_map(|station| Some(station.poll.as_ref()?.id));
        let variables = self.variables.iter().map(|variable| variable.id);
        let messages = self.messages.iter().filter_map(|message| message.periodic);
        variables.chain(messages).chain(lsaps).chain(polls).chain(self.padding()).collect()
    }

    /// The scan that a server asks for, if `variable` is one of its own.
    pub(super) fn server_task(&self, variable: &Variable) -> Option<Task> {
        let server = self.stations[variable.served?].fipsensor.as_ref()?.server.as_ref()?;
        server.tasks().find(|task| task.id() == variable.id)
    }
}

impl Schedule<'_> {
    /// Refuses a plan in which no serial data could ever cross some FIPSENSOR that has a port.
    pub(crate) fn check_ports_are_served(&self, plan: &Plan<'_>) -> Result<()> {
        for response in self.responses(plan) {
            let station = &self.network.stations[response.station];
            if let Err(reason @ Unbounded::NoWindow { .. }) = response.bound
                && station.fipsensor.as_ref().is_some_and(|fipsensor| fipsensor.server.is_some())
            {
                let message = format!("no data could cross {:?}: {reason}", station.name);
                return Err(self.network.source.general_error(message));
            }
        }
        Ok(())
    }
}
