//! The shapes of VCD.

use super::run::json;
use super::signal::{EXCHANGE, Signal};

fn header(timescale: &str) -> String {
    format!("$timescale {timescale} $end\n$var wire 1 ! rxd $end\n$enddefinitions $end\n")
}

#[test]
fn changes_may_share_the_line_of_their_time() {
    let signal = Signal::exchange();
    let body = signal.changes(|time, level| format!("#{time} {level}!\n"));
    let file = format!("META samplerate: 1000000000\n{}{body}", header("1ns"));
    json(file, &[]).finds(&signal, 0).says("VCD: channel \"rxd\"").has_no_warning();
}

#[test]
fn timescales_may_be_odd_and_times_fractional() {
    let signal = Signal::exchange();
    let body = signal.changes(|time, level| format!("#{}\n{level}!\n", time * 1000 / 6666));
    json(header("6666 ps") + &body, &[]).finds(&signal, 7);
    let body = signal.changes(|time, level| format!("#{}\n{level}!\n", time as f64 / 1e3));
    json(header("\n 1\n us\n") + &body, &[]).finds(&signal, 0);
    let body = signal.changes(|time, level| format!("#{time}000000\n{level}!\n"));
    json(header("1 fs") + &body, &[]).finds(&signal, 0);
}

#[test]
fn a_simulators_dump_has_vectors_unknowns_and_pulses_of_no_width() {
    let signal = Signal::exchange();
    let head = "$date today $end\n$timescale 1ns $end\n$scope module tb $end\n\
        $var reg 8 # data [7:0] $end\n$var real 64 $ volts $end\n$var wire 1 b1 line $end\n\
        $scope module dut $end\n$var wire 1 b1 rxd $end\n$upscope $end\n$upscope $end\n\
        $enddefinitions $end\n$dumpvars\nbxxxxxxxx #\nxb1\nr0 $\n$end\n";
    let body = signal.changes(|time, level| match time {
        0 => "#5\nzb1\n$comment 1b1 #0 $end\n".into(),
        _ => format!(
            "#{time}\nb{time:b} #\nr1.5 $\nb{level} b1\n#{}\n{}b1\n{level}b1\n",
            time + 250,
            1 - level
        ),
    });
    let file = head.to_owned() + &body;
    json(&file, &[]).finds(&signal, 0).says("\"tb.line\"").has_no_warning();
    json(&file, &["--channel", "RXD"]).finds(&signal, 0);
}

#[test]
fn a_real_signal_is_analogue() {
    let signal = Signal::exchange();
    let head = "$timescale 1ns $end $var real 64 ! v $end $enddefinitions $end\n";
    let body = signal.changes(|time, level| format!("#{time} r{} !\n", 3.3 * f64::from(level)));
    json(head.to_owned() + &body, &[]).finds(&signal, 0).says("threshold 1.6");
}

#[test]
fn a_cut_off_file_gives_the_frames_so_far_and_a_warning() {
    let signal = Signal::exchange();
    let file = signal.vcd();
    let inside_last = signal.edges[signal.edges.len() - 60].0;
    let line = file.find(&format!("#{inside_last}\n")).unwrap();
    for cut in line..line + 11 {
        for padding in ["", "\0\0\0"] {
            let run = json(file[..cut].to_owned() + padding, &[]);
            assert_eq!(run.says("cut off").code, Some(0), "{run:#?}");
            assert_eq!(run.column("bytes")[..3], EXCHANGE[..3]);
            assert_eq!(run.column("error"), ["null", "null", "null", "cut-short"]);
        }
    }
    json(&file[..40], &[]).fails(1, "cut off in its header");
}

#[test]
fn a_fault_in_the_middle_is_an_error_after_the_frames_before_it() {
    let signal = Signal::exchange();
    let third = format!("#{}\n", signal.frames[2].0);
    let line = signal.vcd().split(&third).next().unwrap().lines().count() + 1;
    for (word, fault) in [("#7", "goes back in time"), ("?!", "is neither"), ("#1e99", "is not")] {
        let run = json(signal.vcd().replace(&third, &format!("{word}\n")), &[]);
        run.fails(1, &format!("line {line}: \"{word}\" {fault}"));
        assert_eq!(run.column("bytes"), EXCHANGE[..2]);
    }
}

#[test]
fn a_missing_timescale_is_assumed_aloud_and_a_bad_one_refused() {
    let signal = Signal::exchange();
    json(signal.vcd().replace("$timescale 1 ns $end", ""), &[]).finds(&signal, 0).says("1 ns");
    json(signal.vcd().replace("1 ns", "0 ns"), &[]).fails(1, "timescale");
    json(signal.vcd().replace("1 ns", "10 us"), &[]).fails(1, "unit of time");
}
