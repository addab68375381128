//! A PLC's arbiter, a host and its devices on the virtual bus.

use fip_sim::{Bus, Node};
use fipsensor_core::dll::plan::{Planner, Slot, Task};
use fipsensor_core::dll::{Arbiter, Instruction, MessageSlot, Station, Variable};
use fipsensor_core::dll::{VariableSlot, WithMessages};
use fipsensor_core::*;

pub(crate) const TIMING: Timing = Timing::SLOW_FIP;
pub(crate) const CYCLE: Duration = Duration::from_millis(20);
pub(crate) const BOTH_MODES: [BridgeMode; 2] = [BridgeMode::Messages, BridgeMode::Variables];
/// Where the [other station](Plant::add_other_station) sends and receives messages.
pub(crate) const OTHER: Identifier = Identifier(0x0700);

pub(crate) type AnyHost = Host<Vec<GatewaySlot>>;
pub(crate) type Plc = Arbiter<Vec<Instruction>>;
pub(crate) type OtherStation = Station<WithMessages<[VariableSlot; 1], [MessageSlot; 8]>>;

/// The settings of the device at `address`, whose tag is "gateway" and that number.
pub(crate) fn settings(address: usize, config: OperationalConfig) -> Settings {
    let tag = Tag::new(&format!("gateway {address}")).unwrap();
    let mut settings = Settings::numbered(StationAddress(address as u8), tag);
    settings.set_operational(config).unwrap();
    settings
}

/// Blocks of up to 16 bytes that end at a carriage return.
pub(crate) fn lines(mode: BridgeMode) -> OperationalConfig {
    OperationalConfig::new(mode, 16).with_end_character(b'\r')
}

/// The host's port for the device at `address`, which is the destination in its [`settings`].
pub(crate) fn port(address: usize) -> Identifier {
    Identifier(0x0500 + address as u16)
}

pub(crate) fn host_of(config: HostConfig, table: &[Settings]) -> AnyHost {
    let mut host = Host::new(config, vec![GatewaySlot::EMPTY; table.len()]);
    for (address, settings) in table.iter().enumerate() {
        host.add(settings, port(address)).unwrap();
    }
    host
}

pub(crate) fn plc_for(start: Instant, tasks: &[Task]) -> Plc {
    let planner = Planner::new(TIMING, tasks).allowing_silence();
    let mut space = vec![Slot::EMPTY; planner.slots_needed().unwrap()];
    let plan = planner.plan(&mut space).unwrap();
    Arbiter::new(start, plan.config(), plan.program().collect()).unwrap()
}

/// One device, and what has been seen of it. Its address is its place in [`Plant::sites`].
pub(crate) struct Site {
    pub(crate) device: Node<Device>,
    pub(crate) events: Vec<GatewayEvent>,
    /// What the host's caller has read.
    pub(crate) read: Vec<Vec<u8>>,
    /// What its UART has transmitted.
    pub(crate) transmitted: Vec<u8>,
    /// When its UART can take the next character.
    uart_free_at: Instant,
}

pub(crate) struct Plant {
    pub(crate) bus: Bus,
    pub(crate) plc: Node<Plc>,
    pub(crate) host: Node<AnyHost>,
    pub(crate) sites: Vec<Site>,
    /// How often the UARTs and the host's caller do their work.
    pub(crate) tick: Duration,
    pub(crate) is_reading: bool,
    pub(crate) is_transmitting: bool,
}

impl Plant {
    /// A plant that has not run yet, whose devices hold `held`.
    pub(crate) fn on(mut bus: Bus, host: AnyHost, held: &[Settings]) -> Self {
        bus.record_trace(false);
        let plc = bus.add("plc", plc_for(bus.now(), &host.tasks().collect::<Vec<_>>()));
        let host = bus.add("host", host);
        let site = |settings: &Settings| {
            let device = bus.add(settings.tag().to_string(), Device::new(TIMING));
            bus[device].load(settings);
            let (events, read, transmitted) = Default::default();
            Site { device, events, read, transmitted, uart_free_at: Instant::ZERO }
        };
        let (sites, tick) = (held.iter().map(site).collect(), Duration::from_millis(2));
        Self { bus, plc, host, sites, tick, is_reading: true, is_transmitting: true }
    }

    /// The same on a strict bus, where the host's table has `listed`.
    pub(crate) fn listing(listed: &[Settings], held: &[Settings]) -> Self {
        Self::on(Bus::new(TIMING).strict(), host_of(HostConfig::new(TIMING, CYCLE), listed), held)
    }

    /// A plant whose devices are all ready, with no event yet.
    pub(crate) fn ready(configs: &[OperationalConfig]) -> Self {
        let held: Vec<_> = configs.iter().enumerate().map(|(n, &it)| settings(n, it)).collect();
        Self::listing(&held, &held).settled()
    }

    /// The same on a bus that allows for collisions.
    pub(crate) fn ready_for_faults(config: OperationalConfig) -> Self {
        let held = [settings(0, config)];
        Self::on(Bus::new(TIMING), host_of(HostConfig::new(TIMING, CYCLE), &held), &held).settled()
    }

    pub(crate) fn settled(mut self) -> Self {
        self.run_until(Self::is_ready);
        self.sites.iter_mut().for_each(|site| site.events.clear());
        self
    }

    pub(crate) fn is_ready(&mut self) -> bool {
        self.host().gateways().all(|gateway| gateway.status() == GatewayStatus::Ready)
    }

    /// Gives the arbiter a program for the host's present tasks, and `more`.
    pub(crate) fn plan_again(&mut self, more: &[Task]) {
        let tasks: Vec<_> = self.host().tasks().chain(more.iter().copied()).collect();
        let program = plc_for(Instant::ZERO, &tasks).program().to_vec();
        self.bus[self.plc].set_program(program).unwrap();
    }

    /// Adds a station that has a turn for one short message in each cycle.
    pub(crate) fn add_other_station(&mut self) -> Node<OtherStation> {
        let storage = WithMessages {
            variables: [VariableSlot::EMPTY; 1],
            inbox: [MessageSlot::EMPTY; 8],
            outbox: [MessageSlot::EMPTY; 8],
        };
        let mut station = Station::new(TIMING, storage);
        let port = Variable::port(OTHER).sending_messages(MessageTransfer::Periodic);
        station.add(port.receiving_messages()).unwrap();
        self.plan_again(&[Task::message(OTHER, CYCLE, 12)]);
        self.bus.add("other", station)
    }

    pub(crate) fn host(&mut self) -> &mut AnyHost {
        &mut self.bus[self.host]
    }

    pub(crate) fn gateway(&mut self, address: usize) -> &mut Gateway {
        self.host().gateway_mut(StationAddress(address as u8)).unwrap()
    }

    pub(crate) fn device(&mut self, address: usize) -> &mut Device {
        &mut self.bus[self.sites[address].device]
    }

    pub(crate) fn serial_in(&mut self, address: usize, bytes: &[u8]) {
        let now = self.bus.now();
        self.device(address).handle_serial(now, bytes);
    }

    pub(crate) fn events(&mut self, address: usize) -> Vec<GatewayEvent> {
        std::mem::take(&mut self.sites[address].events)
    }

    /// Runs the bus for one tick, and then the UARTs and the host's caller.
    pub(crate) fn step(&mut self) {
        let began = self.bus.now();
        self.bus.run_for(self.tick).unwrap();
        let now = self.bus.now();
        for site in self.sites.iter_mut().filter(|_| self.is_transmitting) {
            let device = &mut self.bus[site.device];
            let character = device.settings().operational().serial_line().character_time();
            site.uart_free_at = site.uart_free_at.max(began);
            while site.uart_free_at < now
                && let Some(byte) = device.poll_serial(&mut [0])
            {
                site.transmitted.extend(byte);
                site.uart_free_at += character;
            }
        }
        let host = &mut self.bus[self.host];
        while let Some(event) = host.poll_event() {
            if let HostEvent::Gateway(address, event) = event {
                self.sites[usize::from(address.0)].events.push(event);
            }
        }
        for gateway in host.gateways_mut().filter(|_| self.is_reading) {
            while let Some(block) = gateway.read_block(&mut [0; MAX_BLOCK_LEN]) {
                self.sites[usize::from(gateway.address().0)].read.push(block.to_vec());
            }
        }
    }

    pub(crate) fn run(&mut self, millis: u64) {
        let end = self.bus.now() + Duration::from_millis(millis);
        while self.bus.now() < end {
            self.step();
        }
    }

    /// Runs until `condition` holds, and returns how long that took.
    #[track_caller]
    pub(crate) fn run_until(&mut self, mut condition: impl FnMut(&mut Self) -> bool) -> Duration {
        let began = self.bus.now();
        while !condition(self) {
            let statuses: Vec<_> = self.host().gateways().map(Gateway::status).collect();
            assert!(self.bus.now() - began < Duration::from_secs(30), "still {statuses:?}");
            self.step();
        }
        self.bus.now() - began
    }

    /// Runs until the job of the gateway at `address` has ended.
    pub(crate) fn finish(&mut self, address: usize) -> Result<(), (Step, StepCause)> {
        self.run_until(|plant| plant.gateway(address).outcome().is_some());
        self.gateway(address).outcome().unwrap().map_err(|error| (error.step, error.cause))
    }

    /// Checks that a line crosses the gateway at `address` each way.
    #[track_caller]
    pub(crate) fn assert_flows(&mut self, address: usize) {
        let end = self.device(address).settings().operational().end_character().unwrap();
        let line = vec![b'o', b'k', end];
        self.sites[address].read.clear();
        self.sites[address].transmitted.clear();
        self.serial_in(address, &line);
        self.gateway(address).write(&line);
        self.run_until(|plant| {
            let site = &plant.sites[address];
            !site.read.is_empty() && site.transmitted.len() >= line.len()
        });
        let site = &self.sites[address];
        assert_eq!((&site.read.concat(), &site.transmitted), (&line, &line));
    }
}
