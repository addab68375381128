//! Times, rates and levels.

use fip_phy::{BitRate, Duration, Framing, Instant, Level, SampleReceiver};

#[test]
fn time_arithmetic_is_exact_and_saturates() {
    let (mut at, span) = (Instant::from_millis(2), Duration::from_micros(3));
    at += span * 2;
    at -= span;
    assert_eq!(at - Instant::from_micros(2_000), span);
    assert_eq!([span, span].into_iter().sum::<Duration>().as_micros(), 6);
    assert_eq!(Duration::from_secs(2).as_millis(), 2_000);
    assert_eq!(Instant::MAX + span, Instant::MAX);
    assert_eq!(Instant::ZERO - span, Instant::ZERO);
    assert_eq!(Duration::MAX * 2, Duration::from_secs(u64::MAX));
}

#[test]
fn durations_convert_to_and_from_the_standard_ones() {
    let standard = std::time::Duration::from_micros(41);
    assert_eq!(std::time::Duration::from(Duration::from(standard)), standard);
    assert_eq!(Duration::from(std::time::Duration::MAX), Duration::MAX);
}

#[test]
fn times_and_rates_print_exactly_in_their_largest_unit() {
    let print = |nanos| Duration::from_nanos(nanos).to_string();
    assert_eq!([0, 999, 1_000, 13_500].map(print), ["0 ns", "999 ns", "1 µs", "13.5 µs"]);
    assert_eq!([4_096_000, 1_000_000_010].map(print), ["4.096 ms", "1.00000001 s"]);
    assert_eq!(format!("{:?}", Instant::from_micros(14)), "14 µs");
    assert_eq!(
        format!("{:?} {}", BitRate::KBPS_31_25, BitRate::MBPS_2_5),
        "31.25 kbit/s 2.5 Mbit/s"
    );
}

#[test]
fn a_rate_out_of_range_is_refused() {
    assert_eq!(BitRate::new(1_000).unwrap().duration_of_bits(1), Duration::from_millis(1));
    assert_eq!(BitRate::new(25_000_000).unwrap().duration_of_half_bits(1).as_nanos(), 20);
    assert_eq!(BitRate::new(999).unwrap_err().found, 999);
    assert_eq!(BitRate::new(25_000_001).unwrap_err().found, 25_000_001);
}

#[test]
fn a_sample_rate_out_of_range_is_refused_with_the_range() {
    let new = |rate, hertz| SampleReceiver::new(rate, Framing::Iec, hertz, Instant::ZERO);
    assert_eq!(
        new(BitRate::MBPS_1, 3_999_999).unwrap_err().to_string(),
        "at this bit rate the sample rate must be from 4000000 to 10000000000 Hz, not 3999999 Hz"
    );
    let slowest = BitRate::new(1_000).unwrap();
    assert!(new(slowest, 1_000_000_000).is_ok());
    assert_eq!(new(slowest, 1_000_000_001).unwrap_err().max, 1_000_000_000);
}

#[test]
fn an_absurd_frame_length_saturates() {
    assert_eq!(Framing::Iec.frame_bits(usize::MAX), u32::MAX);
}

#[test]
fn levels_are_booleans() {
    assert_eq!([!Level::from(true), !Level::from(false)], [Level::Low, Level::High]);
    assert_eq!([Level::Low, Level::High].map(bool::from), [false, true]);
}
