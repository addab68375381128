//! The declarations at the start of a VCD file.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use super::words::Words;
use crate::capture::number::{Decimal, time_unit_power};
use crate::capture::{Bits, Channels, Kind, Signal, Source, text};

const MAX_HEADER: u64 = 64 << 20;
const MAX_SECTION: u64 = 1 << 20;
/// Room for the names of one-bit and real signals, at [`SIGNAL_COST`] each and their text: some
/// 80,000 signals.
const MAX_MEMORY: usize = 24 << 20;
/// Room for vectors, which also cost a byte a bit. Those that do not fit are left out.
const MAX_VECTOR_MEMORY: usize = 6 << 20;
const MAX_VECTOR_WIDTH: usize = 4096;
const SIGNAL_COST: usize = 256;
/// How many words after the initial values are searched for real ones.
const FIRST_WORDS: usize = 256;

pub(in crate::capture) struct Header {
    pub(in crate::capture) channels: Channels,
    /// The rate at which times count samples, whatever the timescale says.
    pub(in crate::capture) sample_rate: Option<u64>,
    pub(super) codes: Codes,
    pub(super) tick_nanos: Option<f64>,
    /// How many words come before the changes.
    pub(super) word_count: u64,
}

/// Where the changes of one identifier code go.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) first_channel: u32,
    /// Zero for a real.
    pub(super) width: u32,
}

/// From identifier codes to channels.
pub(super) struct Codes {
    /// Small files use only one-character codes, and hashing would double their reading time.
    short: Box<[Option<Target>; 256]>,
    long: HashMap<Box<[u8]>, Target>,
}

impl Codes {
    #[inline]
    pub(super) fn get(&self, code: &[u8]) -> Option<Target> {
        match *code {
            [byte] => self.short[usize::from(byte)],
            _ => self.long.get(code).copied(),
        }
    }
}

impl Header {
    pub(in crate::capture) fn read(
        source: &mut impl Source,
        sample_rate: Option<u64>,
    ) -> Result<Self> {
        const CUT_OFF: &str = "the file is cut off in its header, before any value";
        let mut words = Words::new(text::from_start(source)?);
        let mut declarations = Declarations::default();
        let (mut tick_nanos, mut word_count) = (None, 0);
        loop {
            ensure!(words.offset() < MAX_HEADER, "the header is longer than 64 MiB");
            let keyword = words.next()?.context(CUT_OFF)?;
            // Some tools leave out $enddefinitions, or its $end.
            if keyword.starts_with(b"$enddefinitions") {
                word_count += 1;
                break;
            }
            if declarations.has_any() && is_change(keyword) {
                break;
            }
            word_count += 1;
            // sigrok-cli writes a META line above its VCD.
            if !keyword.starts_with(b"$") || keyword == b"$end" {
                continue;
            }
            let keyword = keyword.to_vec();
            let (body, count) = section(&mut words)?.context(CUT_OFF)?;
            word_count += count;
            match keyword.as_slice() {
                // A given sample rate makes up for a timescale that means nothing.
                b"$timescale" => match timescale(&body.concat()) {
                    Err(_) if sample_rate.is_some() => {}
                    tick => tick_nanos = Some(tick?),
                },
                b"$scope" => declarations.enter(body.last().map_or(&[], Vec::as_slice))?,
                b"$upscope" => drop(declarations.scope.pop()),
                b"$var" => match Variable::parse(&body) {
                    Some(variable) => declarations.add(&variable)?,
                    None => bail!("line {}: $var lacks its type, width or code", words.line()),
                },
                _ => {}
            }
        }
        declarations.find_reals(&mut words);
        let (channels, codes) = declarations.finish();
        ensure!(channels.len() > 0, "the file declares no wire, vector or real signal");
        Ok(Self { channels, sample_rate, codes, tick_nanos, word_count })
    }
}

/// Whether a word outside any section can only belong to the changes.
fn is_change(word: &[u8]) -> bool {
    matches!(word, [b'#', b'0'..=b'9' | b'-', ..] | [b'0' | b'1', _, ..])
        || word.starts_with(b"$dump")
}

/// The words of one `$var`.
struct Variable<'a> {
    kind: String,
    /// A count, or in extended VCD a range of bits.
    size: String,
    code: &'a [u8],
    name: String,
}

impl<'a> Variable<'a> {
    fn parse(body: &'a [Vec<u8>]) -> Option<Self> {
        let [kind, size, rest @ ..] = body else { return None };
        let digits = size.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (size, code, name) = match (size.split_at(digits), rest) {
            // Scopy writes no space between the size and the code.
            ((size @ [_, ..], code @ [_, ..]), name) => (size, code, name),
            (_, [code, name @ ..]) => (&size[..], &code[..], name),
            _ => return None,
        };
        let name = text::name(&if name.is_empty() { code.to_vec() } else { name.join(&b' ') });
        Some(Self { kind: text::name(kind).to_lowercase(), size: text::name(size), code, name })
    }

    /// Its name and kind, unless it has no bits and no number.
    fn signal(&self) -> Option<(&str, Kind)> {
        // That takes in realtime, shortreal, real_parameter and wreal.
        if ["real", "double", "float"].iter().any(|word| self.kind.contains(word)) {
            return Some((&self.name, Kind::Numeric));
        }
        let port_bits = Bits::split(&self.size).map(|(_, bits)| bits);
        let width = port_bits.map(Bits::width).or_else(|| self.size.parse().ok())?;
        match (width, self.kind.as_str()) {
            (0, _) | (_, "string") => None,
            (1, _) => Some((&self.name, Kind::Logic)),
            _ => {
                let named = Bits::split(&self.name).filter(|(_, bits)| bits.width() == width);
                let unnamed = (&*self.name, port_bits.unwrap_or(Bits::of_width(width)));
                let (name, bits) = named.unwrap_or(unnamed);
                Some((name, Kind::Word { bits, twin: None }))
            }
        }
    }
}

/// The signals declared so far.
#[derive(Default)]
struct Declarations {
    scope: Vec<String>,
    signals: Vec<Signal>,
    /// From each code to its place in `signals`.
    places: HashMap<Box<[u8]>, usize>,
    memory: usize,
    vector_memory: usize,
    omitted_vectors: usize,
}

impl Declarations {
    fn has_any(&self) -> bool {
        !self.signals.is_empty()
    }

    fn enter(&mut self, scope: &[u8]) -> Result<()> {
        self.scope.push(text::name(scope).chars().take(256).collect());
        ensure!(self.scope.len() <= 256, "scopes are nested more than 256 deep");
        Ok(())
    }

    fn add(&mut self, variable: &Variable<'_>) -> Result<()> {
        let Some((name, kind)) = variable.signal() else { return Ok(()) };
        let name = [self.scope.as_slice(), &[name.to_owned()]].concat().join(".");
        let cost = SIGNAL_COST + name.len() + variable.code.len();
        if let Kind::Word { bits, .. } = kind {
            let memory = self.vector_memory + cost + bits.width();
            if bits.width() > MAX_VECTOR_WIDTH || memory > MAX_VECTOR_MEMORY {
                self.omitted_vectors += 1;
                return Ok(());
            }
            self.vector_memory = memory;
        } else {
            self.memory += cost;
            ensure!(self.memory < MAX_MEMORY, "too many signals: dump only the bus line");
        }
        match self.places.get(variable.code) {
            Some(&place) => self.signals[place].aliases.push(name),
            None => {
                self.places.insert(variable.code.into(), self.signals.len());
                self.signals.push(Signal::new(name, kind));
            }
        }
        Ok(())
    }

    /// Some tools declare a real as a wire or a register, so that only its first value tells. A fault
    /// in these words is left for the reading to report.
    fn find_reals(&mut self, words: &mut Words<impl Read>) {
        let mut takes_code = None;
        for _ in 0..2 * self.signals.len() + FIRST_WORDS {
            let Ok(Some(word)) = words.next() else { return };
            match (takes_code.take(), word) {
                (Some(is_real), code) => {
                    if let Some(&place) = self.places.get(code).filter(|_| is_real) {
                        self.signals[place].kind = Kind::Numeric;
                    }
                }
                (None, [b'r' | b'R', number @ ..]) => {
                    takes_code = Some(Decimal::parse(number).is_some())
                }
                (None, [b'b' | b'B' | b's' | b'S', ..]) => takes_code = Some(false),
                (None, _) => {}
            }
        }
    }

    /// Vectors get the last channels, so that a search tries the plain signals first.
    fn finish(self) -> (Channels, Codes) {
        let mut signals: Vec<_> = self.signals.into_iter().enumerate().collect();
        signals.sort_by_key(|(_, signal)| matches!(signal.kind, Kind::Word { .. }));
        let mut channels = Channels::default();
        channels.omitted_words = self.omitted_vectors;
        let mut targets = vec![Target { first_channel: 0, width: 0 }; signals.len()];
        for (place, signal) in signals {
            let is_real = signal.kind == Kind::Numeric;
            let range = channels.push(signal);
            let width = if is_real { 0 } else { range.len() as u32 };
            targets[place] = Target { first_channel: range.start as u32, width };
        }
        let mut codes = Codes { short: Box::new([None; 256]), long: HashMap::new() };
        for (code, place) in self.places {
            match *code {
                [byte] => codes.short[usize::from(byte)] = Some(targets[place]),
                _ => drop(codes.long.insert(code, targets[place])),
            }
        }
        (channels, codes)
    }
}

/// The first words up to `$end`, and how many words were read. `None` if the file stops before it.
pub(super) fn section(words: &mut Words<impl Read>) -> Result<Option<(Vec<Vec<u8>>, u64)>> {
    let start = words.offset();
    let (mut body, mut count) = (Vec::new(), 0);
    while let Some(word) = words.next()? {
        count += 1;
        // Some tools write no space before it, as in `1ns$end`.
        let last = word.strip_suffix(b"$end");
        let word = last.unwrap_or(word);
        if body.len() < 16 && !word.is_empty() {
            body.push(word.to_vec());
        }
        if last.is_some() {
            return Ok(Some((body, count)));
        }
        let len = words.offset() - start;
        ensure!(
            len < MAX_SECTION,
            "line {}: a section is too long: no $end in 1 MiB",
            words.line()
        );
    }
    Ok(None)
}

fn timescale(text: &[u8]) -> Result<f64> {
    Decimal::parse_prefix(text)
        .and_then(|(count, unit)| {
            // With no unit, a small fraction can only be of a second.
            let unit = if unit.is_empty() && count.to_f64() < 1e-3 { b"s" } else { unit };
            Some(count.or_in_unit(time_unit_power(&text::name(unit))? + 9))
        })
        .map(Decimal::to_f64)
        .filter(|nanos| nanos.is_finite() && *nanos > 0.0)
        .with_context(|| format!("the timescale {} is not a time like 1 ns", text::quoted(text)))
}
