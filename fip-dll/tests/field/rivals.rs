//! While arbiters that share nodes with stations fight over a mended cable, no value is stored under
//! the wrong identifier.

use fip_dll::{ArbiterStation, Channel, Duration, Instant, Timing};

use crate::network::*;

/// Cuts the cable for long enough that each of `count` nodes runs the bus alone, and mends it. The
/// first node produces both values. Each of the others starts `phase` after the one before.
fn mend(form: Form, count: u8, len: usize, phase: Duration) {
    let (timing, ids) = (form.timing, [FIRST, SECOND]);
    let mut bus = form.level.bus(timing);
    let tallies: Vec<_> = (0..count)
        .map(|address| {
            let arbiter = candidate(Instant::ZERO + phase * address.into(), timing, address);
            let (produced, consumed) = ids.split_at(if address == 0 { 2 } else { 0 });
            let node =
                ArbiterStation::new(timing, arbiter, peer(timing, (produced, len), consumed));
            plug(&mut bus, form.is_dual, node, |node| Some(node.station_mut())).1
        })
        .collect();
    Channel::BOTH.into_iter().for_each(|channel| bus.cut(channel));
    bus.run_for(microcycle(timing) * 5).unwrap();
    Channel::BOTH.into_iter().for_each(|channel| bus.mend(channel));
    bus.run_for(microcycle(timing) * 10).unwrap();
    for &tally in &tallies[1..] {
        let Tally { right, wrong } = bus[tally];
        assert!(wrong == 0 && right >= 4, "{:?} at {phase}, {form:?}\n{}", bus[tally], bus.trace());
    }
}

/// Tries `phases` evenly spread over a microcycle.
fn sweep(timing: Timing, level: Level, is_dual: bool, (count, len): (u8, usize), phases: u64) {
    let form = Form { timing, level, is_dual, is_candidate: true, is_pair: true };
    for phase in 0..phases {
        mend(
            form,
            count,
            len,
            Duration::from_nanos(microcycle(timing).as_nanos() * phase / phases),
        );
    }
}

#[test]
fn two_or_three_rivals_mix_up_no_values() {
    for timing in TIMINGS {
        for nodes in [(2, 2), (3, 6)] {
            sweep(timing, Level::Frames, false, nodes, 29);
            sweep(timing, Level::Frames, true, nodes, 7);
        }
    }
}

#[test]
fn collisions_that_add_up_to_noise_mix_up_no_values() {
    sweep(Timing::MBPS_2_5, Level::Wire, false, (3, 6), 19);
    sweep(Timing::MBPS_1, Level::Wire, true, (2, 2), 5);
}

#[test]
#[ignore = "takes minutes without --release"]
fn no_phase_of_a_fine_sweep_mixes_up_values() {
    for (timing, level) in TIMINGS.into_iter().flat_map(|it| Level::BOTH.map(|level| (it, level))) {
        for nodes in [(2, 2), (2, 6), (3, 2), (3, 6)] {
            sweep(timing, level, false, nodes, 1_201);
            sweep(timing, level, true, nodes, 301);
        }
    }
}
