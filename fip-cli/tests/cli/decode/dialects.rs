//! The dialects of VCD that simulators and analysers write.

use super::run::{Run, json};
use super::signal::Signal;

const WIRE: &str = "$var wire 1 ! rxd $end";

/// `values` are what the file writes for low and for high. It has no `$enddefinitions`, unless that
/// is among the `declarations`.
#[track_caller]
fn read(declarations: &str, values: [&str; 2], flags: &[&str]) -> Run {
    let signal = Signal::exchange();
    let changes =
        signal.changes(|time, level| format!("#{time}\n{}\n", values[usize::from(level)]));
    let run = json(format!("$timescale 1ns $end\n{declarations}\n{changes}#{}", signal.end), flags);
    run.finds(&signal, 0).has_no_warning();
    run
}

#[test]
fn the_line_may_be_one_bit_of_a_vector() {
    for (variable, values, name) in [
        ("wire 8 ! gpio [7:0]", ["b1 !", "b101 !"], "gpio[2]"),
        ("wire 8 ! p [0:7]", ["b00x00001 !", "b01x00001 !"], "p[1]"),
        ("reg 4 ! p[11:8]", ["b0 !", "b100 !"], "p[10]"),
        ("integer 32 ! count", ["b0 !", "b10000000000 !"], "count[10]"),
    ] {
        let declarations = format!("$var {variable} $end\n$enddefinitions $end");
        read(&declarations, values, &[]).says(&format!("{name:?}"));
        read(&declarations, values, &["--channel", name]);
    }
}

#[test]
fn extended_vcd_gives_the_states_of_ports() {
    read("$var port 1 <0 rxd $end", ["pD 6 0 <0", "pU 0 6 <0"], &[]);
    read("$var port 1 <0 txd $end", ["pL 6 0 <0", "pH 0 6 <0"], &[]);
    read("$var port [2:0] <0 p $end", ["pDDU 660 006 <0", "pUDU 060 606 <0"], &[]).says("p[2]");
}

#[test]
fn a_floating_wire_is_at_the_level_that_it_is_never_driven_to() {
    read(WIRE, ["0!", "z!"], &[]);
    read(WIRE, ["Z!", "1!"], &[]);
    read(WIRE, ["0!", "H!"], &[]);
    read("$var wire 2 ! p [1:0] $end", ["b01 !", "bz1 !"], &[]);
}

#[test]
fn any_variable_with_real_values_is_analogue() {
    for kind in ["real 64", "realtime 64", "shortreal 32", "real_parameter 64", "wreal 1", "reg 64"]
    {
        read(&format!("$var {kind} ! volts $end"), ["r-1.5 !", "r2e0 !"], &[]).says("threshold");
    }
}

#[test]
fn spacing_escapes_and_empty_vectors_are_taken() {
    read("$var wire 1! DIO0 $end", ["0!", "1!"], &["--channel", "DIO0"]);
    read(WIRE, ["0 !", "1 !"], &[]);
    read("$var wire 2 ! p $end", ["b01!", "b11!"], &[]);
    read("$var wire 1 ! fip\\040rx $end", ["0!", "1!"], &["--channel", "fip rx"]);
    let signal = Signal::exchange();
    json(signal.vcd().replace('#', "# "), &[]).finds(&signal, 0).has_no_warning();
    json(signal.vcd().replace("1 ns", "1e-9"), &[]).finds(&signal, 0).has_no_warning();
    read(&format!("$var wire 0 a spare $end\n{WIRE}"), ["b a 0!", "1!"], &[]);
    read("$var wire 1 ! \\fip.rx[0] $end", ["0!", "1!"], &["--channel", "fip.rx[0]"]);
    let bits = "$var wire 1 a rx [1] $end\n$var wire 1 ! rx [0] $end";
    read(bits, ["0!", "1!"], &["--channel", "rx[0]"]);
}

#[test]
fn times_may_be_sample_numbers() {
    let signal = Signal::exchange();
    let changes = signal.changes(|time, level| format!("#{}\n{level}!\n", time / 25));
    for timescale in ["1ps", "1ns", "1us"] {
        let file = format!("$timescale {timescale} $end\n{WIRE}\n$enddefinitions $end\n{changes}");
        json(file, &["--sample-rate", "40M"]).finds(&signal, 0).has_no_warning();
    }
    json(signal.vcd(), &["--sample-rate", "24M"]).finds(&signal, 0).says("is ignored");
}
