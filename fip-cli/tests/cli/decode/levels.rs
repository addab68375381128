//! Analogue lines with stations of different strength, hum and clipping.

use fip_phy::Framing;

use super::run::{Run, json};
use super::signal::{EXCHANGE, Signal, table, with_fcs};

const RATE: u64 = 8_000_000;

fn scope(volts: &[f64], cell: impl Fn(f64) -> String) -> String {
    table("Time,CH1", volts, |n, volts| format!("{:e},{}", n as f64 / RATE as f64, cell(volts)))
}

fn plain(volts: f64) -> String {
    format!("{volts:.3}")
}

/// Stations 0x05 and 0x11 answer for their presence, in frames 1 and 3.
fn two_stations() -> Signal {
    Signal::of(&[EXCHANGE[0], EXCHANGE[1], &with_fcs("03 1411"), EXCHANGE[1]])
}

#[track_caller]
fn assert_amplitude(run: &Run, sender: &str, volts: f64) {
    let shown: f64 = run.row(sender)[1].parse().unwrap();
    assert!((shown / volts - 1.0).abs() < 0.05, "{sender}: {shown} for {volts}");
}

#[test]
fn a_far_station_or_arbiter_is_heard_and_its_amplitude_shown() {
    let signal = two_stations();
    for (ratio, far) in [(3.0, &[3][..]), (8.0, &[3]), (8.0, &[0, 2, 3]), (12.0, &[3])] {
        let amplitude = |frame| if far.contains(&frame) { 3.0 / ratio } else { 3.0 };
        let run = json(scope(&signal.line(RATE, amplitude, 0.04), plain), &[]);
        run.finds(&signal, 125).says("0x05 (presence), 0x11 (presence)").has_no_warning();
        assert_amplitude(&run, "arbiter", 2.0 * amplitude(0));
        assert_amplitude(&run, "station 0x05", 6.0);
        assert_amplitude(&run, "station 0x11", 6.0 / ratio);
    }
}

#[test]
fn a_far_station_is_heard_after_the_search_has_ended() {
    let signal = Signal::of(&EXCHANGE.repeat(3)).send(&[with_fcs("03 1411"), EXCHANGE[1].into()]);
    let volts = signal.line(RATE, |frame| if frame == 13 { 0.4 } else { 3.0 }, 0.04);
    json(scope(&volts, plain), &[]).finds(&signal, 125).has_no_warning();
}

#[test]
fn two_probes_are_subtracted_asked_or_not() {
    let signal = Signal::new(31_250, Framing::Iec).send(&EXCHANGE);
    let volts = signal.line(250_000, |frame| if frame == 1 { 0.1 } else { 0.4 }, 0.005);
    let probes = |hertz: f64, sign: f64| {
        table("Time,CH1 (V),CH2 (V)", &volts, |n, volts| {
            let time = n as f64 * 4e-6;
            let hum = 3.0 * (std::f64::consts::TAU * hertz * time).sin();
            format!("{time:e},{:.3},{:.3}", hum + sign * volts, hum - sign * volts)
        })
    };
    json(probes(50.0, 1.0), &[]).finds(&signal, 4000).says("\"CH1 (V)-CH2 (V)\"").has_no_warning();
    json(probes(9e3, -1.0), &[]).finds(&signal, 4000).says("\"CH2 (V)-CH1 (V)\"").has_no_warning();
    json(probes(50.0, 1.0), &["--channel", "CH1-CH2"]).finds(&signal, 4000).has_no_warning();
    json(probes(50.0, 1.0), &["--channel", "CH2-CH1"]).finds(&signal, 4000).says("inverted");
    json(probes(50.0, 1.0), &["--channel", "CH1-CH1"]).fails(2, "from itself");
}

#[test]
fn clipped_samples_count_as_high_or_low() {
    let signal = two_stations();
    let clipped = |volts: &[f64], [low, high]: [&str; 2]| {
        let cell = |volts: f64| match volts {
            ..-2.0 => low.into(),
            2.0.. => high.into(),
            _ => plain(volts),
        };
        json(scope(volts, cell), &[])
    };
    let one = signal.line(RATE, |frame| if frame == 1 { 4.0 } else { 1.5 }, 0.03);
    for words in [["-∞", "∞"], ["-Infinity", "Infinity"], ["-inf", "+inf"], ["-9.9E37", "9.9E37"]]
    {
        let run = clipped(&one, words);
        run.finds(&signal, 125).has_no_warning();
        assert_eq!(run.row("station 0x05")[1], "clipped");
        assert_amplitude(&run, "station 0x11", 3.0);
    }
    // Here nothing but the idle line and the tails of the frames is left on the screen.
    let all: Vec<_> = signal.voltages(RATE).iter().map(|volts| 6.0 * volts).collect();
    clipped(&all, ["-inf", "inf"]).finds(&signal, 250);
}

#[test]
fn a_threshold_is_in_volts_whatever_the_columns_unit() {
    let signal = Signal::exchange();
    let volts = signal.line(RATE, |_| 0.5, 0.01);
    for header in [
        "Time,A\n(s),(mV)",
        "Time,CH1 [mV]",
        "Vertical Units,mV\nTIME,CH1",
        "Units:(mV)\nTime,CH1",
        "Time,Voltage [mV] - CH1",
    ] {
        let file = table(header, &volts, |n, v| format!("{}e-9,{:.0}", 125 * n, 1e3 * (v + 5.0)));
        let run = json(file, &["--threshold", "5000mV"]);
        assert_amplitude(run.finds(&signal, 125), "arbiter", 1.0);
    }
}

#[test]
fn a_voltage_may_have_a_bare_prefix_or_a_decimal_comma() {
    let signal = Signal::of(&EXCHANGE[..1]);
    let volts = signal.line(RATE, |_| 1.5, 0.02);
    let prefixed = scope(&volts, |volts| format!("{:.1}m", 1e3 * volts));
    let one_column = table("CH1", &volts, |_, volts| plain(volts).replace('.', ","));
    for file in [prefixed, one_column] {
        let run = json(file, &["--sample-rate", "8M"]);
        run.finds(&signal, 125).has_no_warning();
        assert_amplitude(&run, "arbiter", 3.0);
    }
}

#[test]
fn a_line_that_is_clipped_on_one_side_keeps_its_times() {
    let signal = two_stations();
    let volts = signal.voltages(RATE);
    // The line rests off the screen's centre, and no sample lies between its rest and the limit.
    for (sign, limit) in [(1.0, "inf"), (-1.0, "-inf")] {
        let cell = |v: f64| if sign * v > 0.2 { limit.into() } else { plain(v + 0.5 * sign) };
        json(scope(&volts, cell), &[]).finds(&signal, 250);
    }
}

#[test]
fn a_capture_that_gives_no_frame_is_no_success() {
    // The line jumps by up to its whole swing, so only a fixed threshold sees a frame begin.
    let samples = Signal::of(&EXCHANGE[..1]).samples(RATE);
    let file =
        table("CH1", &samples, |n, high| plain(f64::from(high) + (n / 50 * 5 % 11) as f64 / 11.0));
    assert_eq!(json(file, &["--sample-rate", "8M"]).fails(1, "leads to none").stdout, "");
}
