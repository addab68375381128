//! Finding the channel, rate, framing, polarity and threshold.

use fip_phy::Framing;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::run::json;
use super::signal::{EXCHANGE, Signal, vcd};

fn clock(half_period: u64, end: u64) -> Vec<(u64, bool)> {
    (0..end / half_period).map(|half| (half * half_period, half % 2 == 1)).collect()
}

/// Random bytes at 2 Mbaud, whose bits last as long as the half-bits of 1 Mbit/s.
fn uart(end: u64) -> Vec<(u64, bool)> {
    let mut random = Pcg32::seed_from_u64(2);
    let level = |bit| (bit * 500, bit % 10 == 9 || bit % 10 != 0 && random.random());
    (0..end / 500).map(level).collect()
}

fn scope(volts: impl IntoIterator<Item = f64>) -> String {
    let rows = volts.into_iter().enumerate().map(|(i, volts)| format!("{i}e-7,{volts:.6}\n"));
    "TIME,CH1\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn any_rate_framing_and_polarity_is_found() {
    for (rate, rate_name) in [
        (9_600, "9.6 kbit/s"),
        (31_250, "31.25 kbit/s"),
        (950_000, "950 kbit/s"),
        (1_500_000, "1.5 Mbit/s"),
        (2_500_000, "2.5 Mbit/s"),
        (5_000_000, "5 Mbit/s"),
    ] {
        for (framing, name) in [(Framing::Iec, "IEC"), (Framing::NfC, "NF C")] {
            let signal = Signal::new(rate, framing).send(&EXCHANGE);
            let chosen = format!("{rate_name}, {name} framing");
            json(signal.vcd(), &[]).finds(&signal, 0).says(&format!("{chosen}, normal"));
            let run = json(signal.clone().inverted().vcd(), &[]);
            run.finds(&signal, 0).says(&format!("{chosen}, inverted")).says("swapped");
        }
    }
}

#[test]
fn an_odd_rate_is_found_through_jitter_and_uneven_pulses() {
    let mut random = Pcg32::seed_from_u64(3);
    for (jitter, stretch) in [(160, 0), (1, 250)] {
        let mut signal = Signal::new(800_000, Framing::Iec).send(&EXCHANGE);
        for (time, high) in &mut signal.edges[1..] {
            *time += random.random_range(0..jitter) + if *high { 0 } else { stretch };
        }
        json(signal.vcd(), &[]).finds(&signal, jitter);
    }
}

#[test]
fn one_frame_is_enough_even_at_the_very_start_or_with_a_bad_fcs() {
    let mut signal = Signal::of(&EXCHANGE[..1]);
    signal.edges.remove(0);
    signal.edges.iter_mut().for_each(|(time, _)| *time -= 20_000);
    signal.frames[0].0 = 0;
    json(signal.vcd(), &[]).finds(&signal, 0);
    let run = json(Signal::of(&["031405e6a8"]).vcd(), &[]);
    assert_eq!((run.code, run.column("error")), (Some(0), vec!["bad-fcs".into()]));
    signal.edges.retain(|&(time, _)| time < 28_000);
    assert_eq!(json(signal.vcd(), &[]).column("error"), ["cut-short"]);
}

#[test]
fn late_traffic_is_found_beside_a_clock_and_a_uart() {
    let signal = Signal::of(&[""; 0]).wait(15_000).send(&EXCHANGE);
    let (clock, uart) = (clock(500, signal.end), uart(signal.end));
    let file = vcd(&[("clk", &clock), ("uart", &uart), ("bus", &signal.edges)], signal.end);
    json(file, &[]).finds(&signal, 0).says("\"top.bus\"").has_no_warning();
}

#[test]
fn traffic_is_found_after_noise_on_its_own_channel() {
    let mut signal = Signal::new(700_000, Framing::Iec).wait(7_000).send(&EXCHANGE);
    let mut random = Pcg32::seed_from_u64(4);
    let noise = (1..=20_000).map(|edge| (edge * 100 + random.random_range(0..90), edge % 2 == 1));
    signal.edges.splice(1..1, noise);
    json(signal.vcd(), &[]).finds(&signal, 0).says("700 kbit/s").says("noise between frames");
}

#[test]
fn the_whole_bus_beats_one_sender_and_d_plus_beats_d_minus() {
    let bus = Signal::of(&EXCHANGE.repeat(30));
    let (minus, sender) = (bus.clone().inverted(), Signal::of(&EXCHANGE[..1]));
    let file = vcd(&[("tx", &sender.edges), ("dm", &minus.edges), ("dp", &bus.edges)], bus.end);
    json(&file, &[]).finds(&bus, 0).says("channel \"top.dp\"").says("\"top.tx\", \"top.dm\" too");
    json(&file, &["--channel", "tx"]).finds(&sender, 0);
    json(&file, &["--channel", "rx"]).fails(2, "only \"top.tx\", \"top.dm\", \"top.dp\"");
}

#[test]
fn other_signals_are_no_traffic() {
    let end = 10_000_000;
    let file = vcd(&[("idle", &[(0, true)]), ("clk", &clock(500, end)), ("uart", &uart(end))], end);
    let run = json(file, &[]);
    run.fails(1, "no FIP traffic").says("\"top.idle\" never changes").says("has 19999 edges");
    assert_eq!(run.says("--rate").stdout, "");
}

#[test]
fn flags_override_what_would_be_found() {
    let signal = Signal::exchange();
    let all = ["--channel=rxd", "--rate=1.03M", "--framing=iec", "--polarity=normal"];
    json(signal.vcd(), &all).finds(&signal, 0).says("1.03 Mbit/s");
    for flag in ["--rate=2.5M", "--framing=nfc", "--polarity=inverted"] {
        json(signal.vcd(), &[flag])
            .fails(1, "Without them there is, on channel \"top.rxd\", 1 Mbit/s");
    }
}

#[test]
fn three_levels_may_have_any_offset_and_amplitude() {
    for framing in [Framing::Iec, Framing::NfC] {
        let signal = Signal::new(1_000_000, framing).send(&EXCHANGE);
        for (offset, amplitude) in
            [(0.0, 2.5), (2.5, 0.4), (-48.0, 0.01), (128.0, 90.0), (1.0, -3.0)]
        {
            let volts = signal.voltages(10_000_000).into_iter().map(|v| offset + amplitude * v);
            let polarity = if amplitude > 0.0 { "normal" } else { "inverted" };
            json(scope(volts), &[]).finds(&signal, 100).says(polarity);
        }
    }
}

#[test]
fn late_frames_are_found_among_larger_spikes_and_from_weak_stations() {
    let signal = Signal::of(&[""; 0]).wait(2_000).send(&EXCHANGE);
    let mut volts = signal.voltages(10_000_000);
    volts[100..4_100].iter_mut().step_by(100).for_each(|volts| *volts = 12.0);
    let last_frame = signal.frames[3].0 as usize / 100;
    volts[last_frame..].iter_mut().for_each(|volts| *volts *= 0.3);
    json(scope(volts), &[]).finds(&signal, 100);
}

#[test]
fn the_threshold_can_be_given() {
    let signal = Signal::exchange();
    let file = scope(signal.voltages(10_000_000).into_iter().map(|volts| volts - 2.0));
    json(&file, &["--threshold", "-1.6V"]).finds(&signal, 100).says("threshold -1.60 V");
    json(&file, &["--threshold", "3"]).fails(1, "no FIP traffic with the flags given");
    json(signal.vcd(), &["--threshold", "3"]).finds(&signal, 0).says("ignored");
}
