//! A table's times: stated intervals, rounding and segments.

use super::run::json;
use super::signal::{EXCHANGE, Signal, table};

#[test]
fn the_interval_may_be_stated_in_any_makers_words() {
    let signal = Signal::of(&EXCHANGE[..1]);
    let volts = signal.line(10_000_000, |_| 2.0, 0.02);
    for note in [
        "Sample Interval,CH1:0.0000001",
        "Sampling Period,1.0E-07 s",
        "HResolution,1e-7,",
        "\"SampleRate\",10000000.0",
        "#Sample rate: 1e+07Hz",
        "XInc:,1e-7",
        "Delta(second),1e-7",
        "Time interval:,0.10000uS",
        "#CLOCK=1e-7",
        "Sample Period (ns),100",
        "Sample rate (MS/s),10",
        "Sample Rate,\"10,000,000\"",
        "Sample Interval;1,0E-07",
        "Sample Interval,100n",
        "Timebase,1e-5\nAcquisition,10MSa/s",
        "Vertical Resolution,0.04\nBaud Rate,9600\ndt = 100 ns",
    ] {
        let file = table(&format!("Model,X1\n{note}\nCH1"), &volts, |_, v| format!("{v:.2}"));
        json(file, &[]).finds(&signal, 100).has_no_warning();
    }
}

#[test]
fn a_digital_channels_times_may_be_rounded_to_more_than_a_bit() {
    let signal = Signal::exchange();
    for (rate, first, digits) in [(10e6, 1e-3, 3), (24e6, -2e-4, 2), (10e6, 0.05, 4)] {
        let file = table("TIME,D0", &signal.samples(rate as u64), |n, high| {
            format!("{:.digits$e},{}", first + n as f64 / rate, u8::from(high))
        });
        json(file, &[]).finds(&signal, 250).has_no_warning();
    }
}

#[test]
fn segments_are_laid_at_their_trigger_times() {
    let segment = Signal::of(&EXCHANGE[..2]);
    let volts = segment.line(8_000_000, |_| 2.0, 0.02);
    let rows = |header: &str, first: i64| {
        table(header, &volts, |n, v| format!("{}e-9,{v:.2}", first + 125 * n as i64))
    };
    let second_at = |nanos: u64| {
        let mut both = segment.clone();
        both.frames.extend(segment.frames.iter().map(|(start, hex)| (start + nanos, hex.clone())));
        both
    };
    let lecroy = "LECROY,1,Waveform\nSegments,2,SegmentSize,1888\nSegment,TrigTime,TimeSinceSegment1\n\
        #1,05-Jan-2026 10:12:31,0\n#2,05-Jan-2026 10:12:31,0.002\nTime,Ampl";
    for file in [
        rows(lecroy, -10_000) + &rows("", -10_000),
        rows("Time Tag,1.5\nTime,CH1", -10_000) + &rows("Time Tag,1.502\nTime,CH1", -10_000),
        rows("Time,CH1", -10_000) + &rows("", 1_990_000),
    ] {
        let run = json(file, &[]);
        run.finds(&second_at(2_000_000), 125).has_no_warning();
        // Nothing is known of the bus between two segments, so no period spans them.
        assert_eq!(run.row("0x1405"), ["ID_DAT", "2", "0", "0", "-", "-"]);
    }
    let untimed = json(rows("Time,CH1", -10_000) + &rows("", -10_000), &[]);
    untimed.finds(&second_at(segment.end), 125).says("laid end to end");
}
