//! The figures for each sender's signal, on lines whose impairments are known.

use fip_phy::Framing;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::run::{Run, json};
use super::signal::{EXCHANGE, Signal, table};

/// The rate error, jitter and distortion, in percent.
type Figures = [f64; 3];

/// Ten exchanges at 1 Mbit/s, in which only station 0x05 is impaired.
fn line([rate_error, jitter, distortion]: Figures) -> Signal {
    let mut random = Pcg32::seed_from_u64(2);
    Signal::of(&EXCHANGE.repeat(5)).impaired(|frame, time, high| {
        let skew = if high { 0.0 } else { distortion };
        let error = 10.0 * (skew + jitter * random.random_range(-1.0..1.0));
        if frame % 2 == 0 { time } else { (time + error) / (1.0 + rate_error / 100.0) }
    })
}

#[track_caller]
fn assert_figures(run: &Run, sender: &str, expected: Figures, slack: Figures) {
    let row = run.row(sender);
    for ((word, expected), slack) in row[row.len() - 3..].iter().zip(expected).zip(slack) {
        let shown: f64 = word.trim_matches(['±', '%']).parse().unwrap();
        assert!((shown - expected).abs() <= slack, "{word} for {expected} in {}", run.stderr);
    }
}

#[test]
fn each_impairment_is_measured_apart_and_laid_to_its_sender() {
    for figures in [[1.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, -6.0], [-0.5, 3.0, 8.0]] {
        for signal in [line(figures), line(figures).inverted()] {
            let run = json(signal.vcd(), &[]);
            assert_figures(&run, "station 0x05", figures, [0.02, 0.2, 0.3]);
            assert_figures(&run, "arbiter", [0.0; 3], [0.0; 3]);
            assert!(!run.stderr.contains("nanoFIP"), "{}", run.stderr);
        }
    }
}

#[test]
fn sampling_is_not_taken_for_jitter() {
    let digital = |signal: &Signal, rate: u64| {
        let file = table("rxd", &signal.samples(rate), |_, high| u8::from(high).to_string());
        json(file, &["--sample-rate", &rate.to_string()])
    };
    let analogue = |volts: Vec<f64>, rate: u64| {
        json(table("CH1", &volts, |_, v| format!("{v:.3}")), &["--sample-rate", &rate.to_string()])
    };
    let (clean, figures) = (line([0.0; 3]), [0.3, 4.0, 5.0]);
    for run in [digital(&clean, 4_300_000), analogue(clean.voltages(5_000_000), 5_000_000)] {
        // The distortion is known to half a sample.
        assert_figures(&run, "station 0x05", [0.0; 3], [0.05, 3.0, 10.0]);
        run.has_no_warning();
    }
    let volts = line(figures).line(20_000_000, |_| 2.0, 0.01);
    for run in [digital(&line(figures), 24_000_000), analogue(volts, 20_000_000)] {
        assert_figures(&run, "station 0x05", figures, [0.02, 0.4, 0.4]);
    }
}

#[test]
fn a_figure_near_what_nanofip_tolerates_is_warned_of() {
    for (figures, words) in [
        ([2.5, 0.0, 0.0], "station 0x05: a rate error of +2.5% is near the 3%"),
        ([0.0, 6.0, 0.0], "of a bit is near the ±7%"),
        ([0.0, 9.0, 0.0], "of a bit is beyond the ±7%"),
        ([0.0, 0.0, -10.0], "station 0x05: a pulse distortion of -10.0% of a bit is near the 12%"),
    ] {
        let run = json(line(figures).vcd(), &[]);
        assert_eq!(run.says(words).stderr.matches("warning").count(), 1, "{}", run.stderr);
    }
    // `send` leaves 20 bits after each frame.
    let after = |bits: u32| {
        let question = Signal::new(1_000_000, Framing::Iec).send(&EXCHANGE[..1]);
        json(question.wait(bits - 20).send(&EXCHANGE[1..2]).vcd(), &[])
    };
    assert_eq!(after(41).row("station 0x05")[2..4], ["41", "µs"]);
    after(41).has_no_warning();
    after(120).says("a turnaround of 120 µs is near the 133 µs");
    after(140).says("a turnaround of 140 µs is beyond the 133 µs");
}

#[test]
fn samples_that_keep_step_with_the_bits_raise_no_warning() {
    // Pulses that are 1% too long each catch one more sample of eight.
    let signal =
        Signal::of(&EXCHANGE[..2]).impaired(|_, time, high| time + if high { 0.0 } else { 10.0 });
    let file = table("rxd", &signal.samples(8_000_000), |_, high| u8::from(high).to_string());
    json(file, &["--sample-rate", "8M"]).finds(&signal, 125).has_no_warning();
}
