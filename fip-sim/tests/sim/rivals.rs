//! Three nodes that are each a standby arbiter and a station, on a cable that is cut and mended.
//!
//! At wire level an answer and a rival's question can add up to noise that no receiver reports. The
//! answer to that question must not be stored under the identifier of the question before.

use fip_sim::dll::Instruction::{IdDat, Microcycle};
use fip_sim::dll::{Arbiter, ArbiterStation, Identifier, StandbyArbiter, StandbyConfig, Station};
use fip_sim::dll::{StationAddress, StationEvent, Variable, VariableSlot};
use fip_sim::{Bus, Channel, Duration, Instant, Timing};

use crate::support::us;

const TIMING: Timing = Timing::MBPS_2_5;
const IDS: [Identifier; 3] = [Identifier(0x0601), Identifier(0x0602), Identifier(0x0603)];

/// Each value is the low byte of its identifier, six times. Returns how many went astray.
fn wrong_values(starts: [Duration; 3], mended_at: Duration) -> usize {
    let mut bus = Bus::manchester(TIMING);
    let program = [Microcycle(us(600)), IdDat(IDS[0]), IdDat(IDS[1]), IdDat(IDS[2])];
    // Until then, an answer may belong to a question that the cut kept from the consumer.
    let judged_from = Instant::ZERO + mended_at + TIMING.variable_transaction(6);
    let logs = [0, 1, 2].map(|number| {
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 3]);
        station.add(Variable::produced(IDS[number])).unwrap();
        station.write(IDS[number], &[IDS[number].0 as u8; 6]).unwrap();
        for id in IDS.into_iter().filter(|&id| id != IDS[number]) {
            station.add(Variable::consumed(id).with_indication()).unwrap();
        }
        let start = Instant::ZERO + starts[number];
        let config = StandbyConfig::new(0, StationAddress(number as u8), us(600));
        let arbiter = Arbiter::new(start, TIMING, program).unwrap();
        let standby = StandbyArbiter::new(start, config, arbiter).unwrap();
        let node = bus.add(format!("node {number}"), ArbiterStation::new(TIMING, standby, station));
        bus.attach(node, Vec::new(), move |node, log, now| {
            while let Some(event) = node.station_mut().poll_event() {
                if let StationEvent::Received(id) = event
                    && now > judged_from
                {
                    log.push(node.station().read(id).unwrap() == [id.0 as u8; 6]);
                }
            }
        })
    });
    bus.cut(Channel::A);
    bus.run_for(mended_at).unwrap();
    bus.mend(Channel::A);
    // Four microcycles to notice the rivals, the last one's takeover silence, and two to work in.
    bus.run_for(us(4 * 600 + 1_140 + 2 * 600)).unwrap();
    assert!(
        logs.iter().all(|&log| !bus[log].is_empty()),
        "the bus did not recover: {starts:?}, {mended_at}\n{}",
        bus.trace()
    );
    logs.iter().flat_map(|&log| &bus[log]).filter(|&&is_right| !is_right).count()
}

/// The second and third arbiter each meet the first at another point of its microcycle.
fn wrong_values_in_phase(phase: u64) -> usize {
    let start = |step: u64| Duration::from_nanos(phase * step % 600_000);
    wrong_values([Duration::ZERO, start(370_801), start(452_927)], us(2_400) + start(91_813))
}

#[test]
fn rivals_that_are_in_step_once_in_each_microcycle_still_elect_one() {
    let starts = [0, 517_192, 313_784].map(Duration::from_nanos);
    assert_eq!(wrong_values(starts, us(2_400)), 0);
}

/// These phases go wrong if the listener does not count long noise as damage.
#[test]
fn an_answer_and_a_question_that_collide_into_noise_put_no_value_under_the_wrong_identifier() {
    assert_eq!([314, 2136].map(wrong_values_in_phase), [0; 2]);
}

#[test]
#[ignore = "long: run it with --release"]
fn a_sweep_of_phases_puts_no_value_under_the_wrong_identifier() {
    let wrong: Vec<_> = (0..6_000).filter(|&phase| wrong_values_in_phase(phase) > 0).collect();
    assert_eq!(wrong, []);
}
