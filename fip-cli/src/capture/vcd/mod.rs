//! Value change dumps (IEEE 1364), plain and extended, as simulators and analysers write them.
//!
//! The `vcd` crate (0.7) is not used. It refuses fractional times and the line that sigrok-cli
//! puts above the header, and its parsing alone takes 2.5 times the instructions of a whole
//! `fip decode` (callgrind, one second of busy traffic).

mod clock;
mod header;
mod words;

use std::io::{self, Read};
use std::ops::ControlFlow;

use anyhow::{Result, bail};

use self::clock::Clock;
pub(super) use self::header::Header;
use self::header::Target;
use self::words::Words;
use super::channels::within;
use super::number::{Decimal, infinity};
use super::wire::{State, Wire};
use super::{Reading, Sink, Source, text};

const GO_ON: ControlFlow<()> = ControlFlow::Continue(());

/// Whether a line near the start opens with one of the header's keywords.
pub(super) fn recognise(head: &[u8]) -> bool {
    let keywords = ["$date", "$version", "$timescale", "$comment", "$scope", "$var"];
    let mut lines = head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).take(100);
    lines.any(|line| keywords.iter().any(|keyword| line.starts_with(keyword.as_bytes())))
}

pub(super) fn read(
    source: &mut impl Source,
    header: &Header,
    wanted: &[usize],
    sink: &mut impl Sink,
    reading: &mut Reading,
) -> Result<()> {
    let tick = header.sample_rate.map(|rate| 1e9 / rate as f64).or(header.tick_nanos);
    if tick.is_none() {
        reading.warnings.push("the file has no $timescale, so 1 ns is assumed".into());
    }
    let mut words = Words::new(text::from_start(source)?);
    for _ in 0..header.word_count {
        words.next()?.ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))?;
    }
    let mut wires = vec![None; header.channels.len()];
    wanted.iter().for_each(|&channel| wires[channel] = Some(Wire::Undriven));
    let mut changes = Changes { header, wanted, wires, sink, now: 0, vector: Vec::new() };
    let stop = changes.run(&mut words, Clock::new(tick.unwrap_or(1.0)));
    reading.end = changes.now;
    let line = words.line();
    match stop? {
        Stop::Fault(fault) if !words.stopped_in_word() => bail!("line {line}: {fault}"),
        Stop::End if !words.stopped_at_padding() => {}
        Stop::Enough => {}
        _ => reading.warnings.push(format!("the file is cut off in line {line}")),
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

struct Changes<'a, S> {
    header: &'a Header,
    wanted: &'a [usize],
    /// By channel; `None` for one that is not wanted.
    wires: Vec<Option<Wire>>,
    sink: &'a mut S,
    now: u64,
    /// The letters of a vector's value, kept while its code is read.
    vector: Vec<u8>,
}

impl<S: Sink> Changes<'_, S> {
    fn run(&mut self, words: &mut Words<impl Read>, mut clock: Clock) -> Result<Stop> {
        while let Some(word) = words.next()? {
            let flow = match *word {
                [b'#'] => {
                    let Some(ticks) = words.next()? else { return Ok(Stop::CutOff) };
                    match self.move_on(clock.nanos(ticks)) {
                        Ok(()) => continue,
                        Err(fault) => return bad_word(ticks, fault),
                    }
                }
                [b'#', ref ticks @ ..] => match self.move_on(clock.nanos(ticks)) {
                    Ok(()) => continue,
                    Err(fault) => return bad_word(word, fault),
                },
                [letter, ref code @ ..] if !code.is_empty() && State::of(letter).is_some() => {
                    match (self.header.codes.get(code), State::of(letter)) {
                        (Some(Target { first_channel, width: 1 }), Some(state)) => {
                            self.bit(first_channel as usize, state)
                        }
                        (target, _) => {
                            self.keep(&[letter]);
                            self.vector(target, State::of)
                        }
                    }
                }
                // A vector, which may have no bits, or a scalar with a space before its code.
                [b'b' | b'B', ref letters @ ..] | ref letters @ [_]
                    if letters.last().is_none_or(|&last| State::of(last).is_some()) =>
                {
                    self.keep(letters);
                    let Some(code) = words.next()? else { return Ok(Stop::CutOff) };
                    self.vector(self.header.codes.get(code), State::of)
                }
                // A port's states are followed by two words of strengths.
                [b'p', ref letters @ ..]
                    if letters.iter().all(|&l| State::of_port(l).is_some()) =>
                {
                    self.keep(letters);
                    words.next()?;
                    words.next()?;
                    let Some(code) = words.next()? else { return Ok(Stop::CutOff) };
                    self.vector(self.header.codes.get(code), State::of_port)
                }
                [b'r' | b'R' | b's' | b'S', ref text @ ..] => {
                    // MyHDL writes its reals as strings.
                    let value =
                        Decimal::parse(text).map(Decimal::to_f64).or_else(|| infinity(text));
                    let Some(code) = words.next()? else { return Ok(Stop::CutOff) };
                    self.real(self.header.codes.get(code), value)
                }
                // $vcdclose holds the time at which the dump ends.
                _ if word == b"$end" || word == b"$vcdclose" || word.starts_with(b"$dump") => GO_ON,
                _ if word == b"$enddefinitions" => GO_ON,
                [b'$', ..] => match header::section(words)? {
                    Some(_) => GO_ON,
                    None => return Ok(Stop::CutOff),
                },
                _ => match self.joined_vector(word) {
                    Some(flow) => flow,
                    None => return bad_word(word, "is neither a time nor a value change"),
                },
            };
            if flow.is_break() {
                return Ok(Stop::Enough);
            }
        }
        Ok(Stop::End)
    }

    #[inline]
    fn move_on(&mut self, time: Option<u64>) -> Result<(), &'static str> {
        let time = time.ok_or("is not a time from 0 to 285 years")?;
        self.now = Some(time).filter(|&time| time >= self.now).ok_or("goes back in time")?;
        Ok(())
    }

    /// Takes a vector with no space before its code, if the word is one.
    #[cold]
    fn joined_vector(&mut self, word: &[u8]) -> Option<ControlFlow<()>> {
        let [b'b' | b'B', rest @ ..] = word else { return None };
        let (letters, code) = rest.split_at(rest.iter().position(|&l| State::of(l).is_none())?);
        let target = self.header.codes.get(code)?;
        self.keep(letters);
        Some(self.vector(Some(target), State::of))
    }

    #[inline]
    fn bit(&mut self, channel: usize, state: State) -> ControlFlow<()> {
        let Some(wire) = &mut self.wires[channel] else { return GO_ON };
        wire.take(self.now, state, |time, high| self.sink.level(channel, time, high))
    }

    fn keep(&mut self, letters: &[u8]) {
        self.vector.clear();
        self.vector.extend_from_slice(letters);
    }

    /// Gives the wanted bits of the value that was kept.
    #[inline(never)]
    fn vector(&mut self, target: Option<Target>, read: fn(u8) -> Option<State>) -> ControlFlow<()> {
        let (Some(target), Some(&leftmost)) = (target, self.vector.first()) else { return GO_ON };
        let first = target.first_channel as usize;
        // A value that is too short is filled on the left with zeros, or with its own `x` or `z`.
        let filling = read(leftmost).filter(|&state| state != State::High).or(Some(State::Low));
        for &channel in within(self.wanted, &(first..first + target.width as usize)) {
            let letter = self.vector.iter().nth_back(channel - first);
            self.bit(channel, letter.map_or(filling, |&l| read(l)).unwrap_or(State::Unknown))?;
        }
        GO_ON
    }

    fn real(&mut self, target: Option<Target>, value: Option<f64>) -> ControlFlow<()> {
        match (target, value) {
            (Some(Target { first_channel, width: 0 }), Some(value))
                if self.wires[first_channel as usize].is_some() && !value.is_nan() =>
            {
                self.sink.value(first_channel as usize, self.now, value)
            }
            _ => GO_ON,
        }
    }
}

#[cold]
fn bad_word(word: &[u8], fault: &str) -> Result<Stop> {
    Ok(Stop::Fault(format!("{} {fault}", text::quoted(word))))
}
