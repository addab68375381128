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
        "Frequency,1MHz\nPeriod,1.000us\nSampling,10M",
        "Period:,1 us\nFrequency:,1 MHz\nSP:,0.1 us",
        "Resolution,12\nADC,10 MSa/s",
        "sampleIntervalNs,100",
        "SampleRateMHz=10",
        "# {\"sample_rate\": 10000000, \"unit\": \"V\"}",
        "Période d'échantillonnage;100 ns",
        "Points,Sample Interval,Unit\n1040,1e-7,V",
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
    let amplitudes =
        table(&lecroy.replace("Time,Ampl", "Ampl"), &volts.repeat(2), |_, v| format!("{v:.2}"));
    for file in [amplitudes, rows(lecroy, -10_000) + &rows("", -10_000)] {
        let file = file.replace("1888", &volts.len().to_string());
        json(file, &["--sample-rate", "8M"]).finds(&second_at(2_000_000), 125).has_no_warning();
    }
    let untimed = json(rows("Time,CH1", -10_000) + &rows("", -10_000), &[]);
    untimed.finds(&second_at(segment.end), 125).says("laid end to end");
}

#[test]
fn a_preambles_values_may_stand_right_above_the_samples() {
    let signal = Signal::of(&EXCHANGE[..1]);
    let volts = signal.line(10_000_000, |_| 2.0, 0.02);
    let yokogawa = "Header Size,15\nModel Name,DLM2000\nTraceName,CH1\nVUnit,V\nSampleRate,10000000.0\n\
        HResolution,1.0E-07\nHOffset,-5.0E-04\nHUnit,s\nDisplayPointNo.,1\nPhaseShift,0\nTime,10:12:31.5";
    let labview = "LabVIEW Measurement,\nSeparator,Comma\n***End_of_Header***,\nChannels,1,\n\
        Samples,1040,\nX0,0.0E+0,\nDelta_X,1.0E-7,\n***End_of_Header***,,\nX_Value,CH1,Comment";
    for header in [yokogawa, labview] {
        let file = table(header, &volts, |_, volts| format!(",{volts:.3E}"));
        json(file, &[]).finds(&signal, 100).says("channel \"CH1\"").has_no_warning();
    }
    // A column of remarks is no preamble.
    let remarks = |n: usize| if n < 9 { format!("step {n}") } else { String::new() };
    let file = table("remark,CH1", &volts, |n, volts| format!("{},{volts:.3}", remarks(n)));
    json(file, &["--sample-rate", "10M"]).finds(&signal, 100).has_no_warning();
}
