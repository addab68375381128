use fip_phy::{Duration, Instant, TickCounter};
use proptest::prelude::*;

use crate::rig::seeded;

fn frequencies() -> impl Strategy<Value = u32> {
    let common = [1, 32_768, 1_000_000, 168_000_000, 1_000_000_000];
    prop_oneof![prop::sample::select(common.to_vec()), 1..=1_000_000_000u32]
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn time_follows_the_ticks_through_any_wraps(
        hertz in frequencies(),
        bits in 8..=32u32,
        steps in prop::collection::vec(any::<u32>(), 1..8),
    ) {
        let mut counter = TickCounter::new(hertz, bits).unwrap();
        let mut ticks = 0u64;
        for step in steps {
            ticks += u64::from(step) % (1 << (bits - 1));
            let exact = (u128::from(ticks) * 1_000_000_000 / u128::from(hertz)) as u64;
            let found = counter.widen(ticks as u32).as_nanos();
            prop_assert!((exact..=exact + 1 + (ticks >> 32)).contains(&found));
        }
    }

    #[test]
    fn a_timer_fires_at_the_first_tick_not_before_its_deadline(
        hertz in frequencies(),
        reading in any::<u32>(),
        share in 0.001..1.0f64,
    ) {
        let mut counter = TickCounter::new(hertz, 32).unwrap();
        let wait = Duration::from_nanos((counter.horizon().as_nanos() as f64 * share) as u64);
        let deadline = counter.widen(reading) + wait;
        let compare = counter.ticks_at(deadline);
        prop_assert!(counter.widen(compare) >= deadline);
        prop_assert!(counter.widen(compare.wrapping_sub(1)) < deadline);
    }
}

#[test]
fn an_older_reading_is_placed_before_the_wrap() {
    let mut counter = TickCounter::new(1_000_000, 16).unwrap();
    assert_eq!(counter.widen(65_000), Instant::from_micros(65_000));
    assert_eq!(counter.widen(10), Instant::from_micros(65_546));
    assert_eq!(counter.widen(65_530), Instant::from_micros(65_530));
    assert_eq!(counter.widen(20), Instant::from_micros(65_556));
}

#[test]
fn deadlines_that_are_past_or_far_off_stay_within_a_quarter_turn() {
    let mut counter = TickCounter::new(1_000_000, 16).unwrap();
    counter.widen(60_000);
    assert_eq!(counter.horizon(), Duration::from_micros(16_384));
    assert_eq!(counter.ticks_at(Instant::ZERO), 60_000);
    assert_eq!(counter.ticks_at(Instant::MAX), 60_000 + 16_384 - 65_536);
}

#[test]
fn an_impossible_counter_is_refused_with_the_cause() {
    let refusal = |hertz, bits| TickCounter::new(hertz, bits).unwrap_err().to_string();
    assert_eq!(refusal(0, 16), "a counter must run at 1 Hz to 1 GHz, not 0 Hz");
    assert!(refusal(1_000_000_001, 16).ends_with("not 1000000001 Hz"));
    assert_eq!(refusal(1, 7), "a counter must have 8 to 32 bits, not 7");
    assert!(refusal(1, 33).ends_with("not 33"));
}

#[test]
fn the_present_time_does_not_step_back_when_the_counter_is_read_late() {
    let mut counter = TickCounter::new(1_000_000, 16).unwrap();
    for micros in [100, 40_000, 105_000, 170_535] {
        assert_eq!(counter.now(micros as u32), Instant::from_micros(micros));
    }
    // An edge that was captured before that reading is still placed before it.
    assert_eq!(counter.widen(170_000), Instant::from_micros(170_000));
}
