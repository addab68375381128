//! An arbiter under arbitrary programs, traffic, calls and timestamps: alone, on standby, joined to
//! a station, and on two channels.
#![no_main]

use arbitrary::{Result, Unstructured};
use fip_dll::{Arbiter, ArbiterConfig, ArbiterEvent, ArbiterStation, Channel, Damage, Delivery};
use fip_dll::{DualChannel, Frame, Identifier, Instant, Instruction, Machine, MessageAddress};
use fip_dll::{MessageSlot, MessageTransfer, StandbyArbiter, StandbyConfig, Station};
use fip_dll::{StationAddress, Timing, Transmit, Variable, VariableSlot, WithMessages};
use fip_fuzz::{Driver, Input, Role, generate, unchanged_on_error};

type Plain = Arbiter<Vec<Instruction>>;
type Standby = StandbyArbiter<Vec<Instruction>>;

const KNOWN: [Identifier; 4] = [Identifier(1), Identifier(2), Identifier(3), Identifier(0x1400)];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let (shape, timing) = (u.arbitrary::<u8>()?, generate::timing(u)?);
    let mut config = ArbiterConfig::new(timing)
        .with_longest_answer(u.arbitrary::<u8>()?.into())
        .with_longest_message(usize::from(u.arbitrary::<u8>()?) * 2);
    if generate::rarely(u)? {
        config = config.triggered();
    }
    let start = Instant::ZERO + generate::duration(u, &timing)?;
    let Ok(arbiter) = Arbiter::new(start, config, program(u, &timing)?) else { return Ok(()) };
    let judged = Driver::new(timing, Role::Arbiter, &KNOWN);
    match shape % 5 {
        0 => return drive(u, judged, arbiter, |it| it),
        1 => return drive(u, judged, with_station(timing, arbiter), |it| it.arbiter_mut()),
        _ => {}
    }

    let (priority, address) = (generate::rarely(u)?.into(), StationAddress(u.arbitrary()?));
    let mut config = StandbyConfig::new(priority, address, generate::duration(u, &timing)?);
    if u.arbitrary()? {
        config = config.without_echo();
    }
    let Ok(standby) = StandbyArbiter::new(start, config, arbiter) else { return Ok(()) };
    match shape % 5 {
        2 => drive_standby(u, judged, standby, start, config),
        3 => drive(u, judged, with_station(timing, standby), |it| it.arbiter_mut().arbiter_mut()),
        _ => {
            let node = DualChannel::new(timing, with_station(timing, standby));
            let node = Splitter { node, routes: u.arbitrary()? };
            let driver = Driver::new(timing, Role::Unjudged, &KNOWN);
            drive(u, driver, node, |it| it.node.machine_mut().arbiter_mut().arbiter_mut())
        }
    }
}

fn drive<M: Machine>(
    u: &mut Unstructured<'_>,
    mut driver: Driver,
    mut node: M,
    arbiter: impl Fn(&mut M) -> &mut Plain,
) -> Result<()> {
    while !u.is_empty() {
        let is_suspended = arbiter(&mut node).suspended().is_some();
        let before = arbiter(&mut node).counters().periodic_transactions;
        if u.arbitrary::<u8>()? < 0xE0 {
            driver.step(u, &mut node)?;
            let has_asked = arbiter(&mut node).counters().periodic_transactions != before;
            assert!(!(is_suspended && has_asked), "a suspended program went on");
        } else {
            call(u, arbiter(&mut node), driver.now())?;
            driver.poll(&mut node);
        }
    }
    Ok(())
}

/// A standby says nothing until the line has been silent for its whole time.
fn drive_standby(
    u: &mut Unstructured<'_>,
    mut driver: Driver,
    mut standby: Standby,
    mut heard: Instant,
    config: StandbyConfig,
) -> Result<()> {
    let silence = config.takeover_silence(standby.arbiter().timing());
    while !u.is_empty() {
        let was_active = standby.is_active();
        let input = driver.step(u, &mut standby)?;
        if was_active || !matches!(input, Input::Timeout) {
            heard = driver.last_input();
        }
        // On a clock that was set back, the wait starts again from the earlier time.
        heard = heard.min(driver.last_input()).min(driver.now());
        if !was_active && driver.sent().is_some() {
            assert!(driver.now() >= heard + silence, "took over early");
        }
        assert!(standby.is_active() || driver.sent().is_none(), "spoke on standby");
        let counters = standby.counters();
        assert_eq!(counters.takeovers - counters.step_downs, standby.is_active().into());
    }
    Ok(())
}

fn call(u: &mut Unstructured<'_>, arbiter: &mut Plain, now: Instant) -> Result<()> {
    let timing = arbiter.timing();
    match u.int_in_range(0..=6)? {
        0 => arbiter.resume(now),
        1 => arbiter.handle_trigger(now),
        2 => arbiter.restart(now + generate::duration(u, &timing)?),
        3 => {
            let program = program(u, &timing)?;
            let _ = unchanged_on_error(arbiter, |arbiter| arbiter.set_program(program));
        }
        4 => {
            let (id, priority) = (generate::identifier(u, &KNOWN)?, generate::priority(u)?);
            let _ = unchanged_on_error(arbiter, |arbiter| arbiter.request(id, priority));
        }
        5 => {
            let priority = generate::priority(u)?;
            let mut requests = (0x100..=0x180).map(|id| arbiter.request(Identifier(id), priority));
            assert!(requests.any(|request| request.is_err()), "the queue holds 128");
        }
        _ => {
            while let Some(event) = arbiter.poll_event() {
                assert!(!matches!(event, ArbiterEvent::Fault(it) if it.to_string().is_empty()));
            }
        }
    }
    Ok(())
}

fn program(u: &mut Unstructured<'_>, timing: &Timing) -> Result<Vec<Instruction>> {
    (0..u.int_in_range(0..=9)?).map(|_| instruction(u, timing)).collect()
}

fn instruction(u: &mut Unstructured<'_>, timing: &Timing) -> Result<Instruction> {
    use Instruction::*;
    let (id, time) = (generate::identifier(u, &KNOWN)?, generate::duration(u, timing)?);
    Ok(match u.int_in_range(0..=10)? {
        0 => IdDat(id),
        1 => Microcycle(time),
        2 => IdDatWithin(id, time),
        3 => IdMsg(id),
        4 => IdRq(generate::priority(u)?, id),
        5 => VariableWindow(time),
        6 => MessageWindow(time),
        7 => SyncWindow(id),
        8 => Wait(time),
        9 => WaitUntil(time),
        _ => Suspend(id.0),
    })
}

/// Adds a station that has a value, a request and two messages to send.
fn with_station<A: Machine>(timing: Timing, arbiter: A) -> ArbiterStation<A, impl Machine> {
    let storage = WithMessages {
        variables: [VariableSlot::EMPTY; 2],
        inbox: [MessageSlot::EMPTY; 1],
        outbox: [MessageSlot::EMPTY; 2],
    };
    let ([source, sink, other, _], mut station) = (KNOWN, Station::new(timing, storage));
    let produced = Variable::produced(source).sending_messages(MessageTransfer::Aperiodic);
    station.add(produced.carrying_requests()).unwrap();
    station.add(Variable::consumed(sink).receiving_messages()).unwrap();
    station.write(source, &[7]).unwrap();
    station.request(other, fip_dll::Priority::Normal).unwrap();
    for delivery in [Delivery::Acknowledged, Delivery::Unacknowledged] {
        station.send_message(source, MessageAddress::local(other), &[8], delivery).unwrap();
    }
    ArbiterStation::new(timing, arbiter, station)
}

/// Gives each thing heard to one channel or both.
struct Splitter<M> {
    node: DualChannel<M>,
    routes: u64,
}

impl<M> Splitter<M> {
    fn route(&mut self) -> &'static [Channel] {
        use Channel::{A, B};
        self.routes = self.routes.rotate_right(2);
        [&[A, B][..], &[A], &[B], &[B, A]][self.routes as usize % 4]
    }
}

impl<M: Machine> Machine for Splitter<M> {
    fn handle_activity(&mut self, at: Instant) {
        self.route().iter().for_each(|&channel| self.node.handle_activity(channel, at));
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.route().iter().for_each(|&channel| self.node.handle_frame(channel, end, frame));
    }
    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.route().iter().for_each(|&channel| self.node.handle_damage(channel, end, damage));
    }
    fn handle_noise(&mut self, until: Instant) {
        self.node.handle_noise(until);
    }
    fn handle_transmit_end(&mut self, end: Instant) {
        self.node.handle_transmit_end(end);
    }
    fn handle_timeout(&mut self, now: Instant) {
        self.node.handle_timeout(now);
    }
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.node.poll_transmit(now)
    }
    fn poll_deadline(&self) -> Option<Instant> {
        self.node.poll_deadline()
    }
}
