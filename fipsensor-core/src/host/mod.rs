//! The other end of any number of devices, as an ordinary station of a plant's bus.
//!
//! `fleet` hands each frame to the [`Gateway`] that it concerns. A gateway's work is in `traffic`
//! (serial data), `supervision` (presence and restarts), and `sequence` and `steps` (jobs).

mod bench;
mod config;
mod display;
mod errors;
mod events;
mod fleet;
mod gateway;
mod inbox;
mod job;
mod known;
mod outbox;
mod pacer;
mod sequence;
mod step;
mod steps;
mod supervision;
mod tasks;
mod traffic;
mod turn;
mod watch;

pub use config::HostConfig;
use config::Site;
pub use errors::HostError;
pub use events::{GatewayCounters, GatewayEvent, GatewayStatus, HostEvent};
use fip_dll::link::Link;
use fip_dll::plan::Task;
use fleet::Fleet;
pub use gateway::{Gateway, GatewaySlot};
use job::CommandBytes;
pub(crate) use job::Goal;
use known::Known;
pub use step::{Step, StepCause, StepError};

use crate::{Command, Damage, Duration, Frame, Function, Identifier, Instant, Machine};
use crate::{MessageAddress, Settings, StationAddress, StationCounters};
use crate::{Timing, Transmit};

/// However short the cycle, the timers run no more often than this.
const SHORTEST_TICK: Duration = Duration::from_millis(1);

/// Serves FIPSENSORs on a bus that another node arbitrates. It only ever speaks when it is asked.
///
/// 1. Commission each device with a [`Configurator`](crate::Configurator), so that it has an address
///    and identifiers of its own.
/// 2. [`add`](Self::add) each to the host. `S` is any array, slice or `Vec` of [`GatewaySlot`]s.
/// 3. Have the arbiter scan the host's [`tasks`](Self::tasks).
/// 4. Drive the host as [`Machine`] describes, and read and write through each [`Gateway`].
///
/// The host checks a device's tag and settings whenever it appears or restarts, and passes no data
/// before that. Each input, and each call that names a gateway, costs time in proportion to the size
/// of the table.
///
/// ```
/// use fip_sim::Bus;
/// use fipsensor_core::plan::{Planner, Slot};
/// use fipsensor_core::{Arbiter, Device, Duration, GatewaySlot, GatewayStatus, Host, HostConfig};
/// use fipsensor_core::{Settings, StationAddress, Tag, Timing};
///
/// let (timing, cycle) = (Timing::SLOW_FIP, Duration::from_millis(20));
/// let settings = Settings::numbered(StationAddress(1), Tag::new("scale")?);
/// let mut host = Host::new(HostConfig::new(timing, cycle), [GatewaySlot::EMPTY; 4]);
/// let scale = host.add(&settings, settings.destination())?;
///
/// // The plant's arbiter scans what the host needs.
/// let tasks: Vec<_> = host.tasks().collect();
/// let planner = Planner::new(timing, &tasks).allowing_silence();
/// let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
/// let plan = planner.plan(&mut space)?;
///
/// let mut bus = Bus::new(timing).strict();
/// bus.add("plc", Arbiter::new(bus.now(), plan.config(), plan.program().collect::<Vec<_>>())?);
/// let (host, device) = (bus.add("host", host), bus.add("scale", Device::new(timing)));
/// bus[device].load(&settings);
///
/// assert_eq!(bus[host].gateway_mut(scale)?.write(b"weight?\r"), 8);
/// bus.run_for(Duration::from_millis(300))?;
/// assert_eq!(bus[host].gateway(scale)?.status(), GatewayStatus::Ready);
/// assert_eq!(bus[device].poll_serial(&mut [0; 16]), Some(&b"weight?\r"[..]));
///
/// let now = bus.now();
/// bus[device].handle_serial(now, b"12.5 kg\r");
/// bus.run_for(cycle * 2)?;
/// assert_eq!(bus[host].gateway_mut(scale)?.read_block(&mut [0; 16]), Some(&b"12.5 kg\r"[..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Sharing a node
///
/// A [`MachinePair`](crate::MachinePair) puts the host behind one transceiver with an arbiter, or with
/// a station that has your own variables. This node is all three.
///
/// ```
/// use fip_sim::Bus;
/// use fipsensor_core::mps::{Station, Variable, VariableSlot};
/// use fipsensor_core::plan::{Planner, Slot, Task};
/// use fipsensor_core::*;
///
/// let (timing, cycle) = (Timing::SLOW_FIP, Duration::from_millis(20));
/// let settings = Settings::numbered(StationAddress(1), Tag::new("scale")?);
/// let mut host = Host::new(HostConfig::new(timing, cycle), [GatewaySlot::EMPTY; 1]);
/// let scale = host.add(&settings, settings.destination())?;
///
/// let total = Variable::produced(Identifier(0x0700), 2);
/// let mut station = Station::new(timing, [VariableSlot::EMPTY; 1]);
/// station.add(total)?;
///
/// let own_task = Task::variable(total.id(), cycle, total.data_len());
/// let tasks: Vec<_> = host.tasks().chain([own_task]).collect();
/// let planner = Planner::new(timing, &tasks).allowing_silence();
/// let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
/// let plan = planner.plan(&mut space)?;
/// let arbiter = Arbiter::new(Instant::ZERO, plan.config(), plan.program().collect::<Vec<_>>())?;
///
/// let mut bus = Bus::new(timing).strict();
/// let stations = MachinePair::new(timing, station, host);
/// let node = bus.add("plc", MachinePair::new(timing, arbiter, stations));
/// let device = bus.add("scale", Device::new(timing));
/// bus[device].load(&settings);
///
/// let (_arbiter, stations) = bus[node].parts_mut();
/// let (station, host) = stations.parts_mut();
/// station.write_value(Instant::ZERO, total.id(), &125_u16)?;
/// host.gateway_mut(scale)?.write(b"tare\r");
/// bus.run_for(Duration::from_millis(300))?;
/// assert_eq!(bus[device].poll_serial(&mut [0; 16]), Some(&b"tare\r"[..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Host<S> {
    link: Link<Fleet<S>>,
}

impl<S: AsRef<[GatewaySlot]> + AsMut<[GatewaySlot]>> Host<S> {
    /// A host with no gateways yet. `slots` must be empty ones.
    pub const fn new(config: HostConfig, slots: S) -> Self {
        Self { link: Link::new(config.timing, Fleet::new(config, slots)) }
    }

    /// Adds the device that was commissioned with `settings`, and returns its address. The host reads
    /// the real settings from the device, except where it has no variable of code 7: there it takes
    /// the serial line and the destination on trust.
    ///
    /// `port` is an identifier that nothing else on the bus has. The host produces a variable of one
    /// byte there to ask for its turns, and sends and receives this device's messages there. In
    /// message mode the device's destination must be a port of the host or its
    /// [access point](HostConfig::with_lsap), or else the blocks are for another station.
    ///
    /// # Errors
    ///
    /// The table is full, the settings are blank, or the address or an identifier is taken.
    pub fn add(
        &mut self,
        settings: &Settings,
        port: Identifier,
    ) -> Result<StationAddress, HostError> {
        let (address, tag) = (settings.address().ok_or(HostError::NoAddress)?, settings.tag());
        if let Ok(other) = self.gateway(address) {
            return Err(HostError::SameAddress { address, tag, other: other.tag() });
        }
        self.check_identifiers(settings, port)?;
        let Fleet { slots, config, .. } = self.link.tables_mut();
        let full = HostError::TableFull { slots: slots.as_ref().len() };
        let slot = slots.as_mut().iter_mut().find(|slot| slot.0.is_none()).ok_or(full)?;
        slot.0 = Some(Gateway::new(address, port, config.policy, Known::new(settings, true)));
        Ok(address)
    }

    /// Whether a device with `settings` can be served through `port`, beside the other gateways.
    fn check_identifiers(&self, settings: &Settings, port: Identifier) -> Result<(), HostError> {
        let (tag, lsap) = (settings.tag(), self.link.tables().config.lsap);
        let is_unfit = |&id: &Identifier| {
            settings.find(id).is_some() || MessageAddress::local(id).is_broadcast()
        };
        if let Some(id) = lsap.into_iter().chain([port]).find(is_unfit) {
            return Err(HostError::BadAccessPoint { id, tag });
        }
        let others = self.gateways().filter(|other| Some(other.address) != settings.address());
        for id in settings.descriptions().map(|variable| variable.id()).chain([port]) {
            if let Some(other) = others.clone().find(|other| other.uses(id)) {
                return Err(HostError::SameIdentifier { id, tag, other: other.tag() });
            }
        }
        Ok(())
    }

    /// Takes a gateway out of the table. What it had not yet sent, and what was not yet read, is still
    /// in it. A block that is on the bus at that moment may both arrive and be among the unsent bytes.
    ///
    /// # Errors
    ///
    /// No gateway has that address.
    pub fn remove(&mut self, address: StationAddress) -> Result<Gateway, HostError> {
        let fleet = self.link.tables_mut();
        let is_there =
            |slot: &GatewaySlot| slot.0.as_ref().is_some_and(|held| held.address == address);
        let slot = fleet.slots.as_ref().iter().position(is_there);
        slot.and_then(|slot| fleet.vacate(slot)).ok_or(HostError::Unknown(address))
    }

    /// The gateway at `address`.
    ///
    /// # Errors
    ///
    /// There is none.
    pub fn gateway(&self, address: StationAddress) -> Result<&Gateway, HostError> {
        self.gateways().find(|held| held.address == address).ok_or(HostError::Unknown(address))
    }

    /// The gateway at `address`, to read and write.
    ///
    /// # Errors
    ///
    /// There is none.
    pub fn gateway_mut(&mut self, address: StationAddress) -> Result<&mut Gateway, HostError> {
        self.gateways_mut().find(|held| held.address == address).ok_or(HostError::Unknown(address))
    }

    /// All the gateways, in the order of their slots.
    pub fn gateways(&self) -> impl Iterator<Item = &Gateway> + Clone {
        fleet::gateways(self.link.tables().slots.as_ref())
    }

    /// All the gateways, to read and write.
    pub fn gateways_mut(&mut self) -> impl Iterator<Item = &mut Gateway> {
        self.link.tables_mut().slots.as_mut().iter_mut().filter_map(|slot| slot.0.as_mut())
    }

    /// What the arbiter must scan, for a [`Planner`](fip_dll::plan::Planner): each device's presence
    /// and message variables, and each port, once a cycle. They declare the aperiodic traffic too,
    /// for which the arbiter needs a variable window and a message window.
    ///
    /// Plan them [allowing silence](fip_dll::plan::Planner::allowing_silence), since a device may be
    /// unplugged. They change when a gateway is added or removed, or gets other variables or a
    /// longer block. While a [configuration](Self::configure) runs, they cover its settings as well
    /// as the old.
    pub fn tasks(&self) -> impl Iterator<Item = Task> {
        self.gateways().flat_map(Gateway::tasks)
    }

    /// Starts to give `settings` to the device that has their address and tag. A variable that they
    /// lack stays, since only a baptism removes one. The job ends in [`GatewayEvent::Finished`].
    ///
    /// Bytes written to this gateway wait until then, and are cut by the new settings. The other
    /// gateways are not held up.
    ///
    /// # Errors
    ///
    /// No gateway has the address, it has a job, an identifier is taken, or the blocks do not fit the
    /// serial variables.
    pub fn configure(&mut self, settings: &Settings) -> Result<(), HostError> {
        let address = settings.address().ok_or(HostError::NoAddress)?;
        self.check_identifiers(settings, self.gateway(address)?.port)?;
        settings.check_operational(settings.operational()).map_err(HostError::Operational)?;
        self.idle_gateway(address)?.start(Goal::Configure, settings);
        Ok(())
    }

    /// Starts to read the [identity](Gateway::identity) and [settings](Gateway::settings) of the device
    /// at `address`, while its data flows. The job ends in [`GatewayEvent::Finished`].
    ///
    /// Whatever tag the device has becomes the gateway's, so this is also how to accept a spare.
    ///
    /// # Errors
    ///
    /// No gateway has the address, or it has a job.
    pub fn inspect(&mut self, address: StationAddress) -> Result<(), HostError> {
        self.idle_gateway(address)?.start(Goal::Inspect, &Settings::BLANK);
        Ok(())
    }

    /// Starts to send a raw `rd`, `wd`, `rf` or `wf`, with any values. The device's answer comes as
    /// [`GatewayEvent::Answered`], just before [`Finished`](GatewayEvent::Finished). It shows whether
    /// the device took a write, and the host goes by it from then on.
    ///
    /// # Errors
    ///
    /// No gateway has the address, it has a job or no variable of code 7, or a `wd` has more than 8
    /// bytes of data.
    pub fn command(
        &mut self,
        address: StationAddress,
        command: Command<'_>,
    ) -> Result<(), HostError> {
        let gateway = self.idle_gateway(address)?;
        if gateway.settings().description(Function::CONFIGURATION_MESSAGES).is_none() {
            return Err(HostError::NoConfigurationMessages(address));
        }
        let bytes = CommandBytes::new(command).map_err(HostError::Operational)?;
        gateway.start(Goal::Command(bytes), &Settings::BLANK);
        Ok(())
    }

    /// The gateway at `address`, unless it has a job of the caller's. The host's own check gives way.
    fn idle_gateway(&mut self, address: StationAddress) -> Result<&mut Gateway, HostError> {
        let gateway = self.gateway_mut(address)?;
        if gateway.step().is_some() { Err(HostError::Busy(address)) } else { Ok(gateway) }
    }

    /// Takes the next event. Up to 16 wait for each gateway, and 16 faults, so that none can crowd out
    /// another's. More are counted as lost.
    pub fn poll_event(&mut self) -> Option<HostEvent> {
        let of_gateway = self.gateways_mut().find_map(|gateway| {
            Some(HostEvent::Gateway(gateway.address, gateway.reports.events.pop()?))
        });
        of_gateway.or_else(|| self.link.tables_mut().faults.pop().map(HostEvent::Fault))
    }

    /// What the host has done and seen as a station of the bus. `events_lost` counts faults alone.
    pub fn station_counters(&self) -> StationCounters {
        self.link.counters(self.link.tables().faults.lost())
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.link.timing()
    }

    fn tick_period(&self) -> Duration {
        let cycle = self.link.tables().config.policy.cycle;
        Duration::from_nanos(cycle.as_nanos() / 2).max(SHORTEST_TICK)
    }
}

impl<S: AsRef<[GatewaySlot]> + AsMut<[GatewaySlot]>> Machine for Host<S> {
    fn handle_activity(&mut self, at: Instant) {
        self.link.handle_activity(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.link.tables_mut().overhear(end, frame);
        self.link.handle_frame(end, frame);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.link.tables_mut().overhear_damage();
        self.link.handle_damage(end, damage);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.link.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.link.handle_timeout(now);
        let next_tick = now + self.tick_period();
        let fleet = self.link.tables_mut();
        fleet.now = now;
        if fleet.next_tick.is_none_or(|tick| tick <= now) {
            fleet.next_tick = Some(next_tick);
            self.gateways_mut().for_each(|gateway| gateway.tick(now));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        if self.link.tables().next_tick.is_none() {
            self.link.follow_clock(now);
            self.link.tables_mut().next_tick = Some(now + self.tick_period());
        }
        self.link.tables_mut().now = now;
        self.link.poll_transmit(now)
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let fleet = self.link.tables();
        // A configurator runs its gateway's timers at each poll. A saturated time never comes.
        let tick = fleet
            .next_tick
            .filter(|&tick| fleet.config.policy.site == Site::Plant && tick != Instant::MAX);
        self.link.poll_deadline().into_iter().chain(tick).min()
    }
}
