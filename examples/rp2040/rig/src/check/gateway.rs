//! The `gateway` image. The bytes are those of the worked example in FIPSENSOR's manual.

use std::fmt::Debug;

use anyhow::{Context, Result, ensure};

use super::manchester::{question, value};
use super::master::Master;
use super::run::Run;
use super::uart::{Format, Line};
use crate::rate::Rate;

const STRAPS: u8 = 0x2b;
const TAG: &[u8; 16] = b"n951101-1-5     ";
const MILLISECOND: u64 = 1_000_000;

const SERIAL_MESSAGES: u16 = 0x3000;
const RECEPTION: u16 = 0x4000;
const TRANSMISSION: u16 = 0x5000;
const COMMANDS: u16 = 0x6000;
/// The master's own access point.
const HOST: u16 = 0x0559;

const PRESENCE: [u8; 7] = [0x50, 5, 0x80, 3, 0x44, 0xf0, 0];
const BUILT_IN: [[u8; 8]; 6] = [
    [0x10, 0x59, 0, 0x40, 0x44, 0x50, 0, 0],
    [0x14, 0x59, 3, 0x48, 0x05, 0x50, 0, 0],
    [0x20, 0x59, 1, 0x02, 0x08, 0x50, 1, 0xf4],
    [0x21, 0x59, 2, 0x40, 0x7e, 0x50, 0, 0],
    [0x90, 0x00, 4, 0x06, 0x10, 0x50, 1, 0xf4],
    [0x90, 0x01, 5, 0x06, 0x12, 0x50, 1, 0xf4],
];
const CONFIGURED: [[u8; 8]; 4] = [
    [0x30, 0, 6, 0x70, 0x01, 0x40, 0, 0],
    [0x60, 0, 7, 0x70, 0x01, 0x40, 0, 0],
    [0x40, 0, 8, 0x40, 0x7e, 0x40, 0, 0],
    [0x50, 0, 9, 0x02, 0x7e, 0x40, 1, 0xf4],
];
// Bits of the byte at index 5 of the operational configuration.
const END_CHARACTER: u8 = 0x08;
const VARIABLES: u8 = 0x10;

/// Baptism, configuration and text both ways, then the same settings after a loss of power.
pub fn commissioning(run: &mut Run) -> Result<String> {
    let master = &mut start(run)?;
    same("presence at the straps", master.read(0x142b)?, Some(PRESENCE.to_vec()))?;
    master.write(0x9000, &value(0x50, &[&TAG[..], &[0x05]].concat()))?;
    master.pause(201 * MILLISECOND)?;
    master.write(0x9001, &value(0x50, &[&[0, 0x59], &TAG[..], &[0x05]].concat()))?;
    master.pause(2_001 * MILLISECOND)?;
    same("presence at the old address", master.read(0x142b)?, None)?;

    let mut descriptions = BUILT_IN.to_vec();
    expect_identity(master, &descriptions)?;
    for description in CONFIGURED {
        master.write(0x2059, &value(0x50, &description))?;
        descriptions.push(description);
        descriptions.sort();
        expect_identity(master, &descriptions)?;
    }
    // The manual sets 9600 baud 8N1. A gateway that forgot its settings would have those too.
    let line = Line { baud: 19_200.0, format: Format::Even };
    let config = [END_CHARACTER | VARIABLES | 0x20, b'\r', 126];
    configure(master, config)?;
    same("wf", command(master, b"wf\x05\x59")?, vec![0x05, 0x59])?;
    bridge_variables(master, line, b"12.5 kg\r")?;

    // The gateway goes on answering while it saves.
    let (mut while_saving, patience) = (0, master.bench.now + 300 * MILLISECOND);
    let mut saved_at = master.bench.now;
    while master.bench.now < saved_at + MILLISECOND {
        ensure!(master.bench.now < patience, "it never stops saving");
        expect_identity(master, &descriptions)?;
        if master.node().chip.is_writing_flash() {
            (while_saving, saved_at) = (while_saving + 3, master.bench.now);
        }
    }
    ensure!(while_saving > 0, "no question was asked during a save");

    master.power_cycle(STRAPS)?;
    expect_identity(master, &descriptions).context("after a loss of power")?;
    same("rd after a loss of power", command(master, b"rd")?, [&[0; 5], &config[..]].concat())?;
    bridge_variables(master, line, b"tare\r")?;
    Ok(format!("{}; {while_saving} of them while flash was written", master.figures()?))
}

/// Every speed and every format, and characters that must be dropped.
pub fn serial_lines(run: &mut Run) -> Result<String> {
    use Format::{Even, Odd, Plain, TwoStopBits};
    let master = &mut start(run)?;
    // A gateway that has never been configured has the delivery settings.
    bridge_variables(master, Line { baud: 9_600.0, format: Plain }, b"new\r")?;
    for (code, baud, format) in [
        (0x00, 19_200.0, Plain),
        (0x21, 9_600.0, Even),
        (0x42, 4_800.0, Odd),
        (0x63, 2_400.0, TwoStopBits),
        (0x04, 1_200.0, Plain),
        (0x40, 19_200.0, Odd),
    ] {
        configure(master, [code | END_CHARACTER | VARIABLES, b'\r', 126])?;
        bridge_variables(master, Line { baud, format }, b"\x00\xfe\r")?;
    }

    // A wrong parity bit, a missing stop bit, a long break and a glitch, and then sound text from
    // senders that are 3% slow and 3% fast.
    let line = Line { baud: 19_200.0, format: Odd };
    let flipped = |place: usize| {
        let mut bits = line.bits(b'x');
        bits[place] ^= true;
        bits
    };
    let bits = [flipped(9), flipped(10), vec![true], vec![false; 30], vec![true; 2]].concat();
    let now = master.bench.now;
    let wave = &mut master.node().serial_in.wave;
    let mut end = line.send_bits(wave, now, &bits);
    end = Line { baud: 100_000.0, ..line }.send_bits(wave, end, &[[false], [true]].concat());
    end = Line { baud: 0.97 * line.baud, ..line }.send(wave, end + MILLISECOND, b"slow");
    end = Line { baud: 1.03 * line.baud, ..line }.send(wave, end, b"fast\r");
    master.pause(end - now + line.duration(1))?;
    same("text among damage", master.read(RECEPTION)?, Some(padded(b"slowfast\r")[1..].to_vec()))?;

    // Characters that are on their way when the speed changes leave at the old speed.
    let from = master.bench.now;
    master.write(TRANSMISSION, &padded(b"old\r"))?;
    configure(master, [0x01 | END_CHARACTER | VARIABLES, b'\r', 126])?;
    master.pause(line.duration(5))?;
    same(
        "text before a change",
        line.receive(&master.node().serial_out, from)?,
        b"old\r".to_vec(),
    )?;
    bridge_variables(master, Line { baud: 9_600.0, format: Plain }, b"new\r")?;
    master.figures()
}

/// The longest blocks both ways at the highest speed, in both modes, on a bus that never rests.
pub fn full_load(run: &mut Run) -> Result<String> {
    let master = &mut start(run)?;
    let line = Line { baud: 19_200.0, format: Format::Plain };
    for (mode, block_len) in [(0, 250), (VARIABLES, 126)] {
        configure(master, [mode, 0, block_len])?;
        let block_len = usize::from(block_len);
        let to_bus = Vec::from_iter((0..=255).cycle().take(2 * block_len));
        let to_serial = Vec::from_iter((0..=255).rev().cycle().take(2 * block_len));
        let from = master.bench.now;
        let end = line.send(&mut master.node().serial_in.wave, from + MILLISECOND, &to_bus);

        let (mut blocks, mut received) = (to_serial.chunks(block_len), Vec::new());
        while master.bench.now < end + 10 * MILLISECOND {
            if mode == VARIABLES {
                blocks
                    .next()
                    .map(|block| master.write(TRANSMISSION, &value(0x40, block)))
                    .transpose()?;
                received.extend(master.read(RECEPTION)?.into_iter().flatten().skip(2));
            } else {
                if let Some(block) = blocks.next() {
                    ensure!(
                        master.send_message(HOST, SERIAL_MESSAGES, block)?,
                        "a block was refused"
                    );
                }
                received.extend(master.fetch_message(SERIAL_MESSAGES, HOST)?.into_iter().flatten());
            }
            for identifier in [0x142b, SERIAL_MESSAGES, COMMANDS, 0x102b, 0x142b] {
                master.demand(&question(identifier))?;
            }
        }
        same("text to the bus", received, to_bus)?;
        same("text to the serial line", line.receive(&master.node().serial_out, from)?, to_serial)?;
    }
    let chip = &master.bench.nodes[0].chip;
    Ok(format!("{}; {} bytes of RAM", master.figures()?, chip.image.static_ram + chip.peak_stack()))
}

fn start(run: &mut Run) -> Result<Master<'_>> {
    let (image, mut script) = (run.image("gateway")?, run.script());
    if script.rate == Rate::FAST {
        // The image keeps to the original's turnaround at this rate.
        script.turnaround = 41_000;
    }
    run.bench.connect(&image, STRAPS)?;
    Ok(Master::new(&mut run.bench, script))
}

fn same<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Result<()> {
    ensure!(found == expected, "{what}: got {found:02x?}, not {expected:02x?}");
    Ok(())
}

/// Reads the presence, the tag and the list of descriptions at address 0x59.
fn expect_identity(master: &mut Master, descriptions: &[[u8; 8]]) -> Result<()> {
    let mut list = [&[0x50, 126, descriptions.len() as u8], descriptions.as_flattened()].concat();
    list.resize(128, 0);
    same("0x2159", master.read(0x2159)?, Some(list))?;
    same("0x1459", master.read(0x1459)?, Some(PRESENCE.to_vec()))?;
    let identification = master.read(0x1059)?.unwrap_or_default();
    same("the tag in 0x1059", identification.get(54..), Some(&TAG[..]))
}

fn command(master: &mut Master, text: &[u8]) -> Result<Vec<u8>> {
    ensure!(master.send_message(HOST, COMMANDS, text)?, "a command was refused");
    let signal = master.demand(&question(COMMANDS))?[0];
    ensure!(signal & 0x04 != 0, "the gateway does not ask to send its answer");
    master.fetch_message(COMMANDS, HOST)?.context("a command was not answered")
}

/// Writes the last three bytes of the operational configuration.
fn configure(master: &mut Master, bytes: [u8; 3]) -> Result<()> {
    let answer = command(master, &[b"wd\x05\x03", &bytes[..]].concat())?;
    same("wd", answer, [&[0; 5], &bytes[..]].concat())
}

/// The RP_DAT of a serial variable that holds `text`.
fn padded(text: &[u8]) -> Vec<u8> {
    let mut contents = text.to_vec();
    contents.resize(126, 0);
    value(0x40, &contents)
}

/// Sends a line of text each way at once, in variable mode.
fn bridge_variables(master: &mut Master, line: Line, text: &[u8]) -> Result<()> {
    let from = master.bench.now;
    master.write(TRANSMISSION, &padded(text))?;
    let now = master.bench.now;
    line.send(&mut master.node().serial_in.wave, now, text);
    master.pause(line.duration(text.len() + 1))?;
    let sent = line.receive(&master.node().serial_out, from)?;
    same(&format!("text out at {line:?}"), &sent[..], text)?;
    same(
        &format!("text in at {line:?}"),
        master.read(RECEPTION)?,
        Some(padded(text)[1..].to_vec()),
    )?;
    same("a second copy of the text", master.read(RECEPTION)?, None)
}
