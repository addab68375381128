use fip_dll::{BitRate, Duration, Framing, Timing};

use crate::script::{TIMING, id_dat, us};

#[test]
fn the_usual_delays_are_those_of_each_rate() {
    let five = BitRate::new(5_000_000).unwrap();
    for (timing, turnaround, silence) in [
        (Timing::usual(BitRate::KBPS_31_25), 480_000, 4_096_000),
        (Timing::usual(BitRate::MBPS_1), 14_000, 150_000),
        (Timing::usual(BitRate::MBPS_2_5), 13_500, 96_000),
        (Timing::usual(five), 6_750, 48_000),
        (Timing::SLOW_FIP, 41_000, 290_000),
    ] {
        assert_eq!(
            (timing.turnaround().as_nanos(), timing.silence().as_nanos()),
            (turnaround, silence)
        );
    }
}

#[test]
fn a_question_lasts_64_bits_or_61() {
    assert_eq!(TIMING.frame_duration(&id_dat(1)), us(64));
    assert_eq!(TIMING.with_framing(Framing::NfC).frame_duration(&id_dat(1)), us(61));
}

#[test]
fn worst_cases_add_up_frame_by_frame() {
    assert_eq!(TIMING.worst_variable_transaction(128), us(64 + 150 + 1072 + 14));
    let attempt = 176 + 150 + 48 + 150 + 150;
    let twice = TIMING.with_retries(1).worst_message_transaction(10);
    assert_eq!(twice, us(64 + 150 + 2 * attempt + 48 + 300));
}

#[test]
fn impossible_delays_are_refused_and_microfip_s_shortest_is_not() {
    let cause = |turnaround, silence| {
        Timing::new(BitRate::KBPS_31_25, turnaround, silence)
            .map_err(|error| error.to_string())
            .err()
    };
    assert_eq!(cause(us(64), Duration::from_secs(1)), None);
    assert_eq!(
        cause(us(63), us(4096)).unwrap(),
        "the turnaround must be at least two bit times (64 µs), not 63 µs"
    );
    assert_eq!(
        cause(us(480), us(480)).unwrap(),
        "the silence time must be longer than the turnaround (480 µs), not 480 µs"
    );
    assert_eq!(
        cause(us(480), us(1_000_001)).unwrap(),
        "the silence time must be at most 1 s, not 1.000001 s"
    );
}
