//! A table's columns: their independence, words of bits, and names.

use super::run::json;
use super::signal::{EXCHANGE, Signal, table};

const AT_4M: [&str; 2] = ["--sample-rate", "4M"];

/// Its first frame ends at sample 336.
fn line() -> (Signal, Vec<u8>) {
    let signal = Signal::of(&EXCHANGE[..2]);
    let bits = signal.samples(4_000_000).into_iter().map(u8::from).collect();
    (signal, bits)
}

#[test]
fn no_column_affects_another() {
    let (signal, bits) = line();
    let neighbours: [fn(usize) -> String; 9] = [
        |n| if n < 400 { "c5" } else { "12" }.into(),
        |n| if n < 400 { "12" } else { "IDLE" }.into(),
        |n| if n < 400 { "XX" } else { "03" }.into(),
        |n| if n < 400 { "" } else { "3" }.into(),
        |n| if n < 400 { "NaN" } else { "0.3" }.into(),
        |n| if n < 400 { format!("S_{n}") } else { "1".into() },
        |n| if n < 5 { format!("S_{n}") } else { "1".into() },
        |n| (3 * n).to_string(),
        |n| format!("{:02x}", n % 256),
    ];
    for other in neighbours {
        let timed =
            table("Time,other,rxd", &bits, |n, b| format!("{}e-9,{},{b}", 250 * n, other(n)));
        json(timed, &[]).finds(&signal, 0).has_no_warning();
        let untimed = table("other,rxd", &bits, |n, bit| format!("{},{bit}", other(n)));
        json(untimed, &AT_4M).finds(&signal, 0).has_no_warning();
    }
}

#[test]
fn the_line_may_be_one_bit_of_a_word() {
    let (signal, bits) = line();
    let finds = |title: &str, channel: &str, word: fn(usize, u8) -> String| {
        let file = table(&format!("Sample,{title}"), &bits, |n, b| format!("{n},{}", word(n, b)));
        json(&file, &AT_4M).finds(&signal, 0).says(&format!("{channel:?}")).has_no_warning();
        json(&file, &[&AT_4M[..], &["--channel", channel]].concat()).finds(&signal, 0);
    };
    finds("p[7:0]", "p[2]", |_, bit| format!("{:02X}", 0xa0 | bit << 2));
    finds("p[11:4]\nRadix - UNSIGNED,HEX", "p[7]", |_, bit| format!("{:02x}", 0x10 | bit << 3));
    finds("port", "port[13]", |n, bit| format!("{:#06x}", usize::from(bit) << 13 | (n / 7 % 2)));
    let pod = table("Sample,D0-D7", &bits, |n, bit| format!("{n},{}", 3 + 32 * bit));
    json(pod, &[&AT_4M[..], &["--channel", "D5"]].concat()).finds(&signal, 0).says("D[5]");
    finds("p[3..0]", "p[1]", |_, bit| format!("10{bit}1"));
    finds("p[95:0]", "p[77]", |n, bit| format!("{:024x}", u128::from(bit) << 77 | n as u128));
    for (name, word) in [
        ("p[0]", (|_, bit| (u64::MAX - 1 + u64::from(bit)).to_string()) as fn(usize, u8) -> String),
        ("p[62]", |n, bit| (u64::from(bit) << 62 | (n as u64 / 3) << 63).to_string()),
    ] {
        finds("p[63:0]\nRadix - UNSIGNED,UNSIGNED", name, word);
    }
}

#[test]
fn a_name_is_found_without_its_unit_path_or_index() {
    let (signal, bits) = line();
    for (title, name) in [
        ("CH2V", "CH2"),
        ("CH2 [V]", "ch2"),
        ("CH2_Voltage(V)", "CH2"),
        ("Channel B", "B"),
        ("CH2 (V DC)", "CH2"),
        ("\"Ch 2, V\"", "CH2"),
        ("Voltage [V] - CH2", "CH2"),
        ("top/i_fip/rxd", "rxd"),
        ("top|fip:inst|rxd", "rxd"),
        ("top/rxd[0:0]", "rxd"),
        ("rxd [3]", "rxd[3]"),
        ("top/rxd\nRadix - UNSIGNED,HEX,HEX", "rxd"),
    ] {
        let file = table(&format!("Sample,rxd_spare,{title}"), &bits, |n, b| format!("{n},0,{b}"));
        json(file, &[&AT_4M[..], &["--channel", name]].concat()).finds(&signal, 0);
    }
    let file = table("Sample,a/rxd,b/rxd", &bits, |n, bit| format!("{n},0,{bit}"));
    json(file, &[&AT_4M[..], &["--channel", "rxd"]].concat()).fails(2, "could be any of");
}

#[test]
fn a_whole_file_needs_no_last_line_end() {
    let (signal, bits) = line();
    let file =
        table("Time,CH1", &bits, |n, bit| format!("{}e-9,{:.3}", 250 * n, 3.3 * f64::from(bit)));
    json(file.trim_end(), &[]).finds(&signal, 250).has_no_warning();
    json(&file[..file.len() - 3], &[]).finds(&signal, 250).says("cut off");
}

#[test]
fn no_column_affects_one_of_voltages() {
    let signal = Signal::of(&EXCHANGE[..1]);
    let volts = signal.line(8_000_000, |_| 2.0, 0.02);
    let neighbours: [fn(usize) -> String; 3] = [
        |n| format!("{:.3}", n as f64 / 1e3),
        |n| if n < 20 { format!("wait{n}") } else { "1.5".into() },
        |_| "a;b".into(),
    ];
    for (other, preamble) in neighbours.into_iter().zip(["Sample rate,8 MHz\n", "", ""]) {
        let file =
            table(&format!("{preamble}CH1,CH2"), &volts, |n, v| format!("{},{v:.3}", other(n)));
        let flags: &[_] = if preamble.is_empty() { &["--sample-rate", "8M"] } else { &[] };
        json(file, flags).finds(&signal, 125).says("\"CH2\"").has_no_warning();
    }
}
