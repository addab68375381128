//! When the simulated applications act.

use fip_dll::Duration;
use fip_sim::Bus;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

/// Runs `action` within one `interval`, and then at gaps of one to one and a quarter intervals, so
/// that it meets every phase of the macrocycle.
pub(super) fn now_and_then(
    bus: &mut Bus,
    interval: Duration,
    random: &mut Pcg32,
    action: impl FnMut(&mut Bus) + 'static,
) {
    fn after(
        wait: u64,
        bus: &mut Bus,
        least: u64,
        mut random: Pcg32,
        mut action: impl FnMut(&mut Bus) + 'static,
    ) {
        bus.at(bus.now() + Duration::from_nanos(wait), move |bus| {
            action(bus);
            let wait = least.saturating_add(random.random_range(0..=least / 4));
            after(wait, bus, least, random, action);
        });
    }
    let least = no_faster_than_the_bus(bus, interval).as_nanos();
    after(random.random_range(0..least), bus, least, Pcg32::from_rng(random), action);
}

/// Acting more often than the bus can ask would only slow the simulation.
pub(super) fn no_faster_than_the_bus(bus: &Bus, interval: Duration) -> Duration {
    interval.max(bus.timing().variable_transaction(0))
}
