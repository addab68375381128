//! Plays the rest of the bus for one machine, at times that the test picks.

use fip_mps::*;

pub(crate) type TestStation = Station<Vec<VariableSlot>>;

pub(crate) const TIMING: Timing = Timing::MBPS_1;
pub(crate) const X: Identifier = Identifier(0x0605);
pub(crate) const Y: Identifier = Identifier(0x0505);
pub(crate) const PULSE: Identifier = Identifier(0x9100);

pub(crate) const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) const fn at(millis: u64) -> Instant {
    Instant::from_millis(millis)
}

pub(crate) fn station(variables: &[Variable]) -> TestStation {
    let mut station = Station::new(TIMING, vec![VariableSlot::EMPTY; 12]);
    variables.iter().for_each(|&variable| station.add(variable).unwrap());
    station
}

pub(crate) fn events(station: &mut TestStation) -> Vec<StationEvent> {
    std::iter::from_fn(|| station.poll_event()).collect()
}

/// Asks for `id`, so that the answer starts at `start`. Gives its payload and its end.
pub(crate) fn start_answer(
    machine: &mut impl Machine,
    start: Instant,
    id: Identifier,
) -> Option<(Vec<u8>, Instant)> {
    machine.handle_frame(start - TIMING.turnaround(), Frame::IdDat(id));
    let answer = machine.poll_transmit(start)?;
    let Frame::RpDat(_, payload) = answer.frame else { panic!("not an RP_DAT: {answer:?}") };
    Some((payload.to_vec(), answer.at + TIMING.frame_duration(&answer.frame)))
}

/// As `start_answer`, and lets the answer end.
pub(crate) fn ask(machine: &mut impl Machine, start: Instant, id: Identifier) -> Option<Vec<u8>> {
    let (payload, end) = start_answer(machine, start, id)?;
    machine.handle_transmit_end(end);
    Some(payload)
}

/// Another station's exchange of `id`, which ends at `end`.
pub(crate) fn deliver(machine: &mut impl Machine, end: Instant, id: Identifier, payload: &[u8]) {
    machine.handle_frame(end - Duration::from_micros(100), Frame::IdDat(id));
    machine.handle_frame(end, Frame::RpDat(Requests::NONE, payload));
}

pub(crate) fn pulse(machine: &mut impl Machine, end: Instant) {
    deliver(machine, end, PULSE, &[0x40, 0]);
}

/// A strict virtual bus whose arbiter runs `program` every 10 ms.
pub(crate) fn bus(program: &[Instruction]) -> fip_sim::Bus {
    let mut bus = fip_sim::Bus::new(TIMING).strict();
    let program = [&[Instruction::Microcycle(ms(10))], program].concat();
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program).unwrap());
    bus
}

pub(crate) fn run_to(bus: &mut fip_sim::Bus, millis: u64) {
    bus.run_for(at(millis) - bus.now()).unwrap();
}

/// A station that produces the pulse.
pub(crate) fn metronome() -> TestStation {
    let mut station = station(&[Variable::produced(PULSE, 0)]);
    station.write(Instant::ZERO, PULSE, &[]).unwrap();
    station
}
