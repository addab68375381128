//! Value change dumps (IEEE 1364), as simulators and logic analysers write them.
//!
//! The `vcd` crate (0.7) is not used. It refuses fractional times and the line that sigrok-cli
//! puts above the header, and its parsing alone takes 2.5 times the instructions of a whole
//! `fip decode` (callgrind, one second of busy traffic).

mod header;
mod words;

use std::io::{self, Read};
use std::ops::ControlFlow;

use anyhow::{Result, bail};

pub(super) use self::header::Header;
use self::words::Words;
use super::number::Decimal;
use super::{Reading, Sink, Source, text, whole_nanos};

/// Whether a line near the start opens with one of the header's keywords.
pub(super) fn recognise(head: &[u8]) -> bool {
    let keywords = ["$date", "$version", "$timescale", "$comment", "$scope", "$var"];
    let mut lines = head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).take(100);
    lines.any(|line| keywords.iter().any(|keyword| line.starts_with(keyword.as_bytes())))
}

pub(super) fn read(
    source: &mut impl Source,
    header: &Header,
    only: Option<usize>,
    sink: &mut impl Sink,
    reading: &mut Reading,
) -> Result<()> {
    if header.tick_nanos.is_none() {
        reading.warnings.push("the file has no $timescale, so 1 ns is assumed".into());
    }
    let mut words = Words::new(text::from_start(source)?);
    while words.offset() < header.len {
        if words.next()?.is_none() {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
    }
    let mut changes = Changes { words, header, only, now: 0 };
    let stop = changes.run(sink);
    reading.end = changes.now;
    let (line, unfinished) = (changes.words.line(), changes.words.stopped_in_word());
    match stop? {
        Stop::Fault(fault) if !unfinished => bail!("line {line}: {fault}"),
        Stop::Fault(_) | Stop::CutOff => {
            reading.warnings.push(format!("the file is cut off in line {line}"));
        }
        Stop::End if unfinished => reading.warnings.push(text::NO_LINE_END.into()),
        Stop::End | Stop::Enough => {}
    }
    Ok(())
}

enum Stop {
    End,
    Enough,
    CutOff,
    /// A word that makes no sense, which is expected of the last one in a cut-off file.
    Fault(String),
}

struct Changes<'a, R> {
    words: Words<R>,
    header: &'a Header,
    only: Option<usize>,
    now: u64,
}

impl<R: Read> Changes<'_, R> {
    fn run(&mut self, sink: &mut impl Sink) -> Result<Stop> {
        let Self { words, header, only, now } = self;
        let tick = header.tick_nanos.unwrap_or(1.0);
        let whole_tick = (tick.fract() == 0.0).then_some(tick as u64);
        let channel = |code: &[u8], numeric: bool| {
            header.codes.get(code).filter(|&channel| {
                only.is_none_or(|only| only == channel)
                    && header.channels[channel].numeric == numeric
            })
        };
        const GO_ON: ControlFlow<()> = ControlFlow::Continue(());
        while let Some(word) = words.next()? {
            let flow = match *word {
                [b'#', ref ticks @ ..] => match timestamp(ticks, tick, whole_tick) {
                    Some(time) if time >= *now => {
                        *now = time;
                        GO_ON
                    }
                    Some(_) => return bad_word(word, "goes back in time"),
                    None => return bad_word(word, "is not a time from 0 to 285 years"),
                },
                [state, ref code @ ..] if is_state(state) && !code.is_empty() => {
                    channel(code, false).map_or(GO_ON, |c| sink.level(c, *now, is_high(state)))
                }
                // A vector, or a scalar with a space before its code.
                [b'b' | b'B', .., state] | [state] if is_state(state) => {
                    let Some(code) = words.next()? else { return Ok(Stop::CutOff) };
                    channel(code, false).map_or(GO_ON, |c| sink.level(c, *now, is_high(state)))
                }
                [kind @ (b'r' | b'R' | b's' | b'S'), ref value @ ..] => {
                    let value = Decimal::parse(value).map(Decimal::to_f64);
                    let value = value.filter(|v| v.is_finite() && kind.eq_ignore_ascii_case(&b'r'));
                    let Some(code) = words.next()? else { return Ok(Stop::CutOff) };
                    channel(code, true).zip(value).map_or(GO_ON, |(c, v)| sink.value(c, *now, v))
                }
                _ if word == b"$end" || word.starts_with(b"$dump") => GO_ON,
                [b'$', ..] => match header::section(words)? {
                    Some(_) => GO_ON,
                    None => return Ok(Stop::CutOff),
                },
                _ => return bad_word(word, "is neither a time nor a value change"),
            };
            if flow.is_break() {
                return Ok(Stop::Enough);
            }
        }
        Ok(Stop::End)
    }
}

#[cold]
fn bad_word(word: &[u8], fault: &str) -> Result<Stop> {
    Ok(Stop::Fault(format!("{} {fault}", text::quoted(word))))
}

/// Verilog's four states and VHDL's nine.
fn is_state(byte: u8) -> bool {
    matches!(
        byte.to_ascii_lowercase(),
        b'0' | b'1' | b'x' | b'z' | b'u' | b'w' | b'l' | b'h' | b'-'
    )
}

/// A line that is undriven or unknown counts as low.
fn is_high(state: u8) -> bool {
    matches!(state, b'1' | b'h' | b'H')
}

#[inline]
fn timestamp(text: &[u8], tick: f64, whole_tick: Option<u64>) -> Option<u64> {
    let (mut ticks, mut is_whole) = (0u64, (1..=18).contains(&text.len()));
    for byte in text {
        let digit = byte.wrapping_sub(b'0');
        is_whole &= digit < 10;
        ticks = ticks.wrapping_mul(10).wrapping_add(digit.into());
    }
    match whole_tick {
        Some(tick) if is_whole => {
            ticks.checked_mul(tick).filter(|&nanos| nanos < 9 * 10u64.pow(18))
        }
        None if is_whole => whole_nanos(ticks as f64 * tick),
        _ => match Decimal::parse_prefix(text)? {
            (ticks, []) => whole_nanos(ticks.to_f64() * tick),
            _ => None,
        },
    }
}
