//! The other end: the node that commissions a device.

mod client;
mod config;
mod errors;
mod events;
mod job;
mod round;
mod serial;
mod steps;

use client::Client;
pub use config::{ConfigError, ConfiguratorConfig};
pub use errors::{BlockError, StartError, Step, StepCause, StepError};
pub use events::{ConfiguratorCounters, ConfiguratorEvent};
use fip_dll::link::Link;
use fip_dll::{Arbiter, ArbiterCounters, ArbiterStation};
use job::{Goal, Job};
use round::Round;

use crate::{Damage, DescriptionList, Frame, Function, Instant, Machine, Settings};
use crate::{StationAddress, StationCounters, Tag, Timing, Transmit};

/// Commissions one FIPSENSOR on a bus of two nodes, then exchanges serial data with it.
///
/// It is the bus's arbiter and its other station: drive it as [`Machine`] describes. Start a job
/// with [`baptize`](Self::baptize), [`configure`](Self::configure) or [`inspect`](Self::inspect),
/// and run until there is an [`outcome`](Self::outcome). A new job replaces the last, and drops and
/// counts any block that waits to be sent. It relies on nothing but the device's manual.
///
/// ```
/// use fip_sim::Bus;
/// use fipsensor_core::{Configurator, Device, Duration, Settings, Tag, Timing};
///
/// let mut bus = Bus::new(Timing::SLOW_FIP);
/// let device = bus.add("device", Device::new(bus.timing()));
/// let host = bus.add("host", Configurator::new(bus.now(), bus.timing())?);
///
/// let settings = Settings::delivery(Tag::new("n951101-1-5")?);
/// bus[host].baptize(&settings)?;
/// bus.run_until(Duration::from_secs(30), |bus| bus[host].outcome().is_some())?;
/// assert_eq!(bus[host].outcome(), Some(Ok(())));
/// assert_eq!(bus[device].settings(), &settings);
///
/// bus[host].send_serial(b"tare\r")?;
/// bus.run_for(Duration::from_millis(10))?;
/// assert_eq!(bus[device].poll_serial(&mut [0; 16]), Some(&b"tare\r"[..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Configurator {
    node: ArbiterStation<Arbiter<Round>, Link<Client>>,
    /// The program last given to the arbiter.
    round: Round,
}

impl Configurator {
    /// A configurator with no job, which leaves the line quiet. `config` is a
    /// [`ConfiguratorConfig`] or just a [`Timing`].
    ///
    /// # Errors
    ///
    /// The configuration's pause is zero.
    pub fn new(start: Instant, config: impl Into<ConfiguratorConfig>) -> Result<Self, ConfigError> {
        let client = Client::new(config.into());
        let (timing, round) = (client.config.timing, client.round(start));
        let arbiter = Arbiter::new(start, timing, round).map_err(|_| ConfigError::NoPause)?;
        Ok(Self { node: ArbiterStation::new(timing, arbiter, Link::new(timing, client)), round })
    }

    /// Starts to baptise the device, whatever its address and tag, and then to give it `settings`.
    /// It takes about 2.3 s. **Every** FIPSENSOR on the bus takes the baptism.
    ///
    /// # Errors
    ///
    /// The settings could not be given to any device.
    pub fn baptize(&mut self, settings: &Settings) -> Result<(), StartError> {
        self.check(settings).map(|address| self.start(Goal::Baptize, address, settings))
    }

    /// Starts to give `settings` to the device that already has their address and tag. Descriptions
    /// that it holds are not sent again, and a variable that `settings` lack stays.
    ///
    /// # Errors
    ///
    /// The settings could not be given to any device.
    pub fn configure(&mut self, settings: &Settings) -> Result<(), StartError> {
        self.check(settings).map(|address| self.start(Goal::Configure, address, settings))
    }

    /// Starts to read the [`settings`](Self::settings) of the device at `address`, changing nothing.
    /// Its segment cannot be read, and is given as 0.
    pub fn inspect(&mut self, address: StationAddress) {
        self.start(Goal::Inspect, address, &Settings::new(address, Tag::BLANK));
    }

    fn check(&self, settings: &Settings) -> Result<StationAddress, StartError> {
        let address = settings.address().ok_or(StartError::NoAddress)?;
        let lsap = self.client().config.lsap;
        if settings.description(Function::CONFIGURATION_MESSAGES).is_none() {
            return Err(StartError::NoConfigurationMessages);
        } else if settings.find(lsap).is_some() {
            return Err(StartError::LsapTaken(lsap));
        }
        settings.check_operational(settings.operational()).map_err(StartError::Operational)?;
        Ok(address)
    }

    fn start(&mut self, goal: Goal, address: StationAddress, settings: &Settings) {
        self.node.station_mut().forget_transaction();
        let client = self.client_mut();
        client.serial.abandon_outbox(&mut client.reports);
        client.job = Some(Job::new(client.config, goal, address, settings));
    }

    /// The step that is running, if any.
    pub fn step(&self) -> Option<Step> {
        self.client().job.as_ref()?.running()
    }

    /// How the last job ended, once it has.
    pub fn outcome(&self) -> Option<Result<(), StepError>> {
        self.client().job.as_ref()?.outcome
    }

    /// The settings that the last job gave or read, if it succeeded.
    pub fn settings(&self) -> Option<&Settings> {
        self.client().job.as_ref()?.confirmed()
    }

    /// The device's 0x21XX, as the last job last read it from the bus.
    pub fn descriptions(&self) -> Option<DescriptionList<'_>> {
        self.client().job.as_ref()?.descriptions()
    }

    /// Queues one block for the device to transmit. Up to 8 wait, and they go no faster than its
    /// serial line drains.
    ///
    /// # Errors
    ///
    /// No job has succeeded, the device would not transmit exactly these bytes, or 8 blocks wait.
    pub fn send_serial(&mut self, block: &[u8]) -> Result<(), BlockError> {
        let Client { job, serial, .. } = self.client_mut();
        serial.send(block, job.as_ref().and_then(Job::confirmed).ok_or(BlockError::NotReady)?)
    }

    /// Moves the next bytes that the device's serial line received into `buffer`, and returns them:
    /// as many as fit, from one block, without padding. While 8 blocks wait, no more are fetched.
    pub fn poll_serial<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        self.client_mut().serial.inbox.read(buffer)
    }

    /// Takes the next event. Up to 16 wait, and more are counted as lost.
    pub fn poll_event(&mut self) -> Option<ConfiguratorEvent> {
        self.client_mut().reports.events.pop()
    }

    /// What the configurator has exchanged.
    pub fn counters(&self) -> ConfiguratorCounters {
        self.client().reports.counters
    }

    /// What it has done and seen as a station of the bus.
    pub fn station_counters(&self) -> StationCounters {
        self.node.station().counters(self.client().reports.events.lost())
    }

    /// What it has done and seen as the arbiter. `no_answers` grows once the device is gone.
    pub fn arbiter_counters(&self) -> ArbiterCounters {
        self.node.arbiter().counters()
    }

    /// The bus timing.
    pub fn timing(&self) -> Timing {
        self.client().config.timing
    }

    fn client(&self) -> &Client {
        self.node.station().tables()
    }

    fn client_mut(&mut self) -> &mut Client {
        self.node.station_mut().tables_mut()
    }
}

impl Machine for Configurator {
    fn handle_activity(&mut self, at: Instant) {
        self.node.handle_activity(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.node.handle_frame(end, frame);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.node.handle_damage(end, damage);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.node.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.node.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        // The arbiter asks for a poll in every round, so a job needs no deadline of its own.
        if let Client { job: Some(job), reports, .. } = self.client_mut() {
            job.tick(now, reports);
        }
        let round = self.client().round(now);
        if round != self.round && self.node.arbiter_mut().set_program(round).is_ok() {
            self.round = round;
        }
        // Its faults are in its counters, and those that matter fail a step.
        while self.node.arbiter_mut().poll_event().is_some() {}
        self.node.poll_transmit(now)
    }

    fn poll_deadline(&self) -> Option<Instant> {
        self.node.poll_deadline()
    }
}
