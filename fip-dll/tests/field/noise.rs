//! Noise makes a receiver late. That may cost scans, but the next microcycle starts on time.

use fip_dll::Instruction::{IdDatWithin, Microcycle};
use fip_dll::phy::{Edge, Level, SampleTable, StreamReceiver};
use fip_dll::{
    Arbiter, ArbiterStation, Duration, Identifier, Instant, Instruction, Machine, Modem,
};
use fip_dll::{DualChannel, StandbyArbiter, StandbyConfig, StationAddress};
use fip_dll::{Station, StreamModem, Timing, Variable, VariableSlot};

const TIMING: Timing = Timing::MBPS_1;
/// A byte of samples lasts a microsecond.
static TABLE: SampleTable = match SampleTable::new(TIMING.rate(), 8_000_000) {
    Ok(table) => table,
    Err(_) => panic!(),
};
const IDS: [Identifier; 3] = [Identifier(1), Identifier(2), Identifier(3)];
/// A question of 64 µs, and 150 of silence.
const UNANSWERED: u64 = 214;

/// Three questions of `each` µs fill a microcycle, which has `spare` µs more.
fn arbiter(each: u64, spare: u64) -> Arbiter<[Instruction; 4]> {
    let [first, second, third] = IDS.map(|id| IdDatWithin(id, Duration::from_micros(each)));
    let program = [Microcycle(Duration::from_micros(3 * each + spare)), first, second, third];
    Arbiter::new(Instant::ZERO, TIMING, program).unwrap()
}

/// When each frame begins, in µs, in 1.5 ms of a line that has no echo and is noisy during `noise`.
fn starts_in_noise(machine: impl Machine, noise: std::ops::Range<u64>) -> Vec<u64> {
    let receiver = StreamReceiver::for_samples(&TABLE, TIMING.framing(), Instant::ZERO);
    let mut modem = StreamModem::new(receiver, machine);
    let mut starts = Vec::new();
    for micros in 0..1_500 {
        let now = Instant::from_micros(micros);
        starts.extend(modem.poll_transmit(now).map(|signal| signal.start().as_nanos() / 1_000));
        // Pulses of two bit times never look like a frame.
        let is_high = noise.contains(&micros) && micros % 4 < 2;
        modem.handle_samples(now + Duration::from_micros(1), &[if is_high { 0xff } else { 0 }]);
    }
    starts
}

#[test]
fn a_streamed_arbiter_is_on_time_after_noise_of_any_length() {
    // The spare time is for the pieces in which the three timeouts come.
    let due = 3 * UNANSWERED + 6;
    for (from, len) in (60..400).step_by(20).flat_map(|from| [20, 60, 150].map(|len| (from, len))) {
        let starts = starts_in_noise(arbiter(UNANSWERED, 6), from..from + len);
        assert!(starts.contains(&due), "{from}, {len}: {starts:?}");
    }
}

#[test]
fn a_streamed_node_answers_its_own_question_on_time_in_noise() {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
    station.add(Variable::produced(IDS[0])).unwrap();
    station.write(IDS[0], &[7]).unwrap();
    for from in (0..64).step_by(7) {
        let node = ArbiterStation::new(TIMING, arbiter(UNANSWERED, 0), station.clone());
        assert_eq!(starts_in_noise(node, from..400)[..2], [0, 64 + 14], "{from}");
    }
}

/// Plays a first question whose timeout comes 10 µs late, and returns when the third frame begins.
fn third_start(is_noisy: bool) -> Instant {
    let (mut modem, at) = (Modem::new(TIMING, arbiter(UNANSWERED, 0)), Instant::from_micros);
    assert!(modem.poll_transmit(at(0)).is_some());
    modem.handle_transmit_end(at(64));
    for (micros, level) in (210..222).step_by(2).zip([Level::High, Level::Low].repeat(3)) {
        if is_noisy {
            modem.handle_edge(Edge::new(at(micros), level));
        }
    }
    modem.handle_timeout(at(UNANSWERED + 10));
    let end = modem.poll_transmit(at(UNANSWERED + 10)).unwrap().end();
    modem.handle_transmit_end(end);
    loop {
        let now = modem.poll_deadline().unwrap();
        modem.handle_timeout(now);
        if let Some(signal) = modem.poll_transmit(now) {
            return signal.start();
        }
    }
}

#[test]
fn a_timeout_that_noise_held_back_costs_a_scan_and_one_from_a_slow_host_only_jitter() {
    assert_eq!(third_start(true), Instant::from_micros(3 * UNANSWERED));
    assert_eq!(third_start(false), Instant::from_micros(2 * UNANSWERED + 10));
}

#[test]
fn each_wrapper_passes_noise_on_to_its_arbiter() {
    let (at, unanswered) = (Instant::from_micros, Duration::from_micros(UNANSWERED));
    let ask = IdDatWithin(IDS[0], unanswered);
    let program = [Microcycle(unanswered * 2), ask, ask];
    let config = StandbyConfig::new(0, StationAddress(0), Duration::from_millis(1)).without_echo();
    let standby = StandbyArbiter::new(at(0), config, Arbiter::new(at(0), TIMING, program).unwrap());
    let pair =
        ArbiterStation::new(TIMING, standby.unwrap(), Station::new(TIMING, [VariableSlot::EMPTY]));
    let mut node = DualChannel::new(TIMING, pair);
    // The claim comes first. The timeout of the question after it is 10 µs late.
    let mut starts = Vec::new();
    while starts.len() < 3 {
        let mut now = node.poll_deadline().unwrap();
        if starts.len() == 2 {
            now += Duration::from_micros(if now - starts[1] == unanswered { 10 } else { 0 });
            node.handle_noise(now);
        }
        node.handle_timeout(now);
        if let Some(start) = node.poll_transmit(now).map(|question| question.at) {
            starts.push(start);
            node.handle_transmit_end(start + Duration::from_micros(64));
        }
    }
    assert_eq!(starts[2] - starts[1], unanswered * 2);
}
