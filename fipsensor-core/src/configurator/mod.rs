//! The node that commissions a device: a [`Host`] with one gateway, and an arbiter of its own.

mod config;
mod destination;
mod errors;
mod events;
mod rival;
mod round;
mod serial;

use core::mem::take;

pub use config::{ConfigError, ConfiguratorConfig};
use destination::Claim;
pub use errors::{BlockError, StartError};
pub use events::{ConfiguratorCounters, ConfiguratorEvent};
use fip_dll::{Arbiter, ArbiterCounters, ArbiterStation};
use rival::Rival;
use round::Round;
use serial::Outbox;

use crate::host::Goal;
use crate::{
    BridgeMode, Command, Damage, DescriptionList, Frame, Gateway, GatewaySlot, Host, HostConfig,
};
use crate::{HostError, Identity, Instant, LossCause, Machine, Settings, StationAddress};
use crate::{StationCounters, Step, StepCause, StepError, Tag, Timing, Transmit};

/// Commissions one FIPSENSOR on a bench, then exchanges serial data with it.
///
/// It is the bus's arbiter, so **never put it on a bus that has another**: there, use a [`Host`].
/// If it hears one, it fails its job, raises [`ConfiguratorEvent::OtherArbiter`] and falls silent.
///
/// Drive it as [`Machine`] describes. Start a job with [`baptize`](Self::baptize),
/// [`configure`](Self::configure) or [`inspect`](Self::inspect), and run until there is an
/// [`outcome`](Self::outcome). A new job replaces the last, and drops and counts any block that waits
/// to be sent, although one that is already on the bus may still arrive. Once a job has found
/// another device, it also drops and counts the last one's unread blocks.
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
    node: ArbiterStation<Arbiter<Round>, Host<[GatewaySlot; 1]>>,
    config: ConfiguratorConfig,
    /// The program last given to the arbiter.
    round: Round,
    phase: Phase,
    /// What the last job is to give the device or, once it has succeeded, has given or read.
    settings: Settings,
    outbox: Outbox,
    /// The device that the blocks in the gateway's inbox came from.
    source: Option<(StationAddress, Tag)>,
    /// A job has succeeded with that device, so the caller knows whose the blocks are.
    is_source_known: bool,
    claim: Claim,
    rival: Rival,
    /// It has fallen silent for another arbiter, and the caller has yet to be told.
    has_given_way: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// No job has been started, or the last one failed.
    Idle,
    /// A job for the device at this address waits for the last device's round to end.
    Turning(Goal, StationAddress),
    /// The gateway has a job, which gives the device `settings` or else only reads.
    Working { gives_settings: bool },
    /// The job has succeeded, and serial data flows.
    Bridging,
}

impl Configurator {
    /// A configurator with no job, which leaves the line quiet. `config` is a
    /// [`ConfiguratorConfig`] or just a [`Timing`].
    ///
    /// # Errors
    ///
    /// The configuration's pause is zero.
    pub fn new(start: Instant, config: impl Into<ConfiguratorConfig>) -> Result<Self, ConfigError> {
        let config = config.into();
        let (timing, round) = (config.timing, round::quiet(&config));
        let arbiter = Arbiter::new(start, timing, round).map_err(|_| ConfigError::NoPause)?;
        let patience = HostConfig::new(timing, config.pause)
            .with_timeout(config.timeout)
            .with_retries(config.retries);
        let host = Host::new(patience.for_bench(), [GatewaySlot::EMPTY]);
        Ok(Self {
            node: ArbiterStation::new(timing, arbiter, host),
            config,
            round,
            phase: Phase::Idle,
            settings: Settings::BLANK,
            outbox: Outbox::EMPTY,
            source: None,
            is_source_known: false,
            claim: Claim::None,
            rival: Rival::NONE,
            has_given_way: false,
        })
    }

    /// Starts to baptise the device, whatever its address and tag, and then to give it `settings`.
    /// It takes about 2.3 s, once the device has transmitted the blocks that it was sent. **Every**
    /// FIPSENSOR on the bus takes the baptism.
    ///
    /// Settings straight from [`Settings::new`] make a plain baptism, which leaves the serial line as
    /// it was. Any others that lack the variable of code 7 take twice as long: the line is set
    /// through a borrowed variable, which a second baptism removes.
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
    /// With no variable of code 7, the serial line can be neither read nor set. It is then taken on
    /// trust if `settings` leave it as [`Settings::new`] has it, or the device has just their
    /// variables already. Otherwise, or if an earlier job found it to differ, the job fails.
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

    /// Starts to send a raw command to the device of the last job, as [`Host::command`] does. The
    /// answer comes as [`ConfiguratorEvent::Answered`]. It is a job like the others.
    ///
    /// # Errors
    ///
    /// No job has found the device at `address` and its variable of code 7, a job is running, or a
    /// `wd` has more than 8 bytes of data.
    pub fn command(
        &mut self,
        address: StationAddress,
        command: Command<'_>,
    ) -> Result<(), HostError> {
        if matches!(self.phase, Phase::Turning(..)) {
            return Err(HostError::Busy(address));
        }
        self.node.station_mut().command(address, command)?;
        if let Some(gateway) = self.node.station_mut().only_mut() {
            self.outbox.abandon(gateway);
        }
        self.rival.forget();
        self.phase = Phase::Working { gives_settings: false };
        Ok(())
    }

    fn check(&self, settings: &Settings) -> Result<StationAddress, StartError> {
        let address = settings.address().ok_or(StartError::NoAddress)?;
        if settings.find(self.config.lsap).is_some() {
            return Err(StartError::LsapTaken(self.config.lsap));
        }
        settings.check_operational(settings.operational()).map_err(StartError::Operational)?;
        Ok(address)
    }

    fn start(&mut self, goal: Goal, address: StationAddress, settings: &Settings) {
        (self.phase, self.settings) = (Phase::Turning(goal, address), *settings);
        self.rival.forget();
        let Some(gateway) = self.node.station_mut().only_mut() else { return };
        self.outbox.abandon(gateway);
        gateway.cancel_job();
        // With the same device the round can go on, since the host still knows how to read its blocks.
        if gateway.address() == address && goal != Goal::Baptize {
            gateway.start(goal, settings);
            self.phase = Phase::Working { gives_settings: goal != Goal::Inspect };
        }
    }

    /// Turns to the next device once the arbiter has stopped asking for the last one's variables.
    fn turn_if_quiet(&mut self, now: Instant) {
        let Phase::Turning(goal, address) = self.phase else { return };
        // The restart in a baptism would drop the blocks that the device has yet to transmit.
        let is_draining =
            goal == Goal::Baptize && self.gateway().is_some_and(|last| !last.is_drained(now));
        if is_draining || self.node.arbiter().program() != round::quiet(&self.config) {
            return;
        }
        if self.node.arbiter().counters().macrocycles != 0 {
            // This forgets the last device's requests, which would fetch a block that nobody takes.
            self.node.arbiter_mut().restart(now);
        }
        self.claim = Claim::None;
        self.node.station_mut().turn_to(address, self.settings.tag(), self.config.lsap);
        if let Some(gateway) = self.node.station_mut().only_mut() {
            gateway.start(goal, &self.settings);
        }
        self.phase = Phase::Working { gives_settings: goal != Goal::Inspect };
    }

    /// Ends the job or the exchange of serial data, if another arbiter is on the bus.
    fn give_way_to_rival(&mut self) {
        if self.rival.is_heard()
            && matches!(self.phase, Phase::Working { .. } | Phase::Bridging)
            && let Some(gateway) = self.node.station_mut().only_mut()
        {
            gateway.fail(StepCause::OtherArbiter);
            self.outbox.abandon(gateway);
            (self.phase, self.has_given_way) = (Phase::Idle, true);
        }
    }

    /// Acts on what the gateway's job has found out.
    fn follow_job(&mut self) {
        let Phase::Working { gives_settings } = self.phase else { return };
        let host = self.node.station_mut();
        let (lsap, has_repeats) = (host.lsap(), host.timing().retries() > 0);
        let Some(gateway) = host.only_mut() else { return };
        let found = gateway.confirmed_tag().map(|tag| (gateway.address(), tag));
        if found.is_some() && found != self.source {
            gateway.inbox.discard(LossCause::Restart, &mut gateway.reports);
            (self.source, self.is_source_known) = (found, false);
        }
        // Messages that nobody is known to acknowledge get no turn, so the job cannot wait for them.
        if gateway.mode() == BridgeMode::Messages && self.claim == Claim::None {
            gateway.end_fetch();
        }
        match gateway.outcome() {
            None => return,
            Some(Err(_)) => return self.phase = Phase::Idle,
            Some(Ok(())) => (self.phase, self.is_source_known) = (Phase::Bridging, true),
        }
        let held = gateway.settings();
        if gives_settings {
            self.settings.adopt_operational(held.operational());
        } else {
            self.settings = held.without_segment();
        }
        let destination = held.destination();
        let is_own = destination == self.config.lsap || Some(destination) == lsap;
        self.claim = Claim::new(destination, gives_settings, is_own);
        // With no repeats on the bus, a trial would cost the first block.
        if self.claim == Claim::Untried(destination) && gives_settings && !has_repeats {
            self.claim = Claim::Ours;
            host.set_lsap(destination);
        }
    }

    fn next_round(&self, now: Instant) -> Round {
        match (self.phase, self.gateway(), self.step()) {
            (Phase::Working { .. }, Some(gateway), Some(step)) => {
                round::commissioning(gateway, step, now, &self.config)
            }
            (Phase::Bridging, Some(gateway), _) => {
                round::bridging(gateway, self.claim != Claim::None, now, &self.config)
            }
            _ => round::quiet(&self.config),
        }
    }

    /// The step that is running, if any.
    pub fn step(&self) -> Option<Step> {
        match self.phase {
            Phase::Turning(Goal::Baptize, _) => Some(Step::Tag),
            Phase::Turning(..) => Some(Step::Presence),
            _ => self.gateway()?.step(),
        }
    }

    /// How the last job ended, once it has.
    pub fn outcome(&self) -> Option<Result<(), StepError>> {
        self.gateway()?.outcome()
    }

    /// The settings that the last job gave or read, if it succeeded.
    pub fn settings(&self) -> Option<&Settings> {
        (self.phase == Phase::Bridging).then_some(&self.settings)
    }

    /// The device's vendor, model and version, if the last job succeeded.
    pub fn identity(&self) -> Option<&Identity> {
        self.settings().and(self.gateway()?.identity())
    }

    /// The device's 0x21XX, as the last job last read it from the bus.
    pub fn descriptions(&self) -> Option<DescriptionList<'_>> {
        self.gateway()?.descriptions()
    }

    /// Queues one block for the device to transmit. Up to 8 wait. Each goes once the last has had the
    /// time to leave the serial line, even if that was before a job or on another device.
    ///
    /// # Errors
    ///
    /// No job has succeeded, the device would not transmit exactly these bytes, or 8 blocks wait.
    pub fn send_serial(&mut self, block: &[u8]) -> Result<(), BlockError> {
        let gateway = self.node.station_mut().only_mut().filter(|_| self.phase == Phase::Bridging);
        self.outbox.send(block, gateway.ok_or(BlockError::NotReady)?)
    }

    /// Moves the next bytes that the device's serial line received into `buffer`, and returns them:
    /// as many as fit, from one block, without padding. While 8 blocks wait, no more are fetched.
    ///
    /// They are always from the device of the last job that succeeded. In message mode they come if
    /// its destination is the configurator's [access point](ConfiguratorConfig::with_lsap). They
    /// also come if no other station acknowledges them, and the destination is one that a job has
    /// given the device, or 0x0559 as delivered.
    pub fn poll_serial<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        self.node.station_mut().only_mut().filter(|_| self.is_source_known)?.read_block(buffer)
    }

    /// Takes the next event. Up to 16 wait, besides 16 faults, and more are counted as lost.
    pub fn poll_event(&mut self) -> Option<ConfiguratorEvent> {
        core::iter::from_fn(|| self.node.station_mut().poll_event())
            .find_map(ConfiguratorEvent::from_host)
            .or_else(|| take(&mut self.has_given_way).then_some(ConfiguratorEvent::OtherArbiter))
    }

    /// What the configurator has exchanged.
    pub fn counters(&self) -> ConfiguratorCounters {
        ConfiguratorCounters::from_gateway(
            self.gateway().map(Gateway::counters).unwrap_or_default(),
        )
    }

    /// What it has done and seen as a station of the bus.
    pub fn station_counters(&self) -> StationCounters {
        let mut counters = self.node.station().station_counters();
        let of_gateway = self.gateway().map_or(0, |gateway| gateway.counters().events_lost);
        counters.events_lost = counters.events_lost.wrapping_add(of_gateway);
        counters
    }

    /// What it has done and seen as the arbiter. `no_answers` grows once the device is gone.
    pub fn arbiter_counters(&self) -> ArbiterCounters {
        self.node.arbiter().counters()
    }

    /// The bus timing.
    pub fn timing(&self) -> Timing {
        self.config.timing
    }

    fn gateway(&self) -> Option<&Gateway> {
        self.node.station().only()
    }
}

impl Machine for Configurator {
    fn handle_activity(&mut self, at: Instant) {
        self.node.handle_activity(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        if let Some(destination) = self.claim.overhear(end, frame) {
            self.node.station_mut().set_lsap(destination);
        }
        self.node.handle_frame(end, frame);
        self.follow_job();
        self.rival.handle_heard(end, frame);
        self.give_way_to_rival();
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.claim.overhear_damage(end, &self.config.timing);
        self.node.handle_damage(end, damage);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.node.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.node.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.turn_if_quiet(now);
        // The arbiter asks for a poll in every round, so a job needs no deadline of its own.
        if let Some(gateway) = self.node.station_mut().only_mut() {
            gateway.tick(now);
            self.outbox.feed(gateway);
        }
        self.follow_job();
        let round = self.next_round(now);
        if round != self.round && self.node.arbiter_mut().set_program(round).is_ok() {
            self.round = round;
        }
        // Its faults are in its counters, and those that matter fail a step.
        while self.node.arbiter_mut().poll_event().is_some() {}
        self.node.poll_transmit(now).inspect(|transmit| self.rival.handle_sent(transmit.frame))
    }

    fn poll_deadline(&self) -> Option<Instant> {
        self.node.poll_deadline()
    }
}
