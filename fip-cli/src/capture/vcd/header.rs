//! The declarations at the start of a VCD file.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use super::words::Words;
use crate::capture::number::{Decimal, time_unit_power};
use crate::capture::{Channel, Source, text};

const MAX_HEADER: u64 = 64 << 20;
const MAX_SECTION: u64 = 1 << 20;
/// Room for the signals' names, at [`SIGNAL_COST`] each and their text: some 80,000 signals.
const MAX_MEMORY: usize = 24 << 20;
const SIGNAL_COST: usize = 256;

pub(in crate::capture) struct Header {
    pub(in crate::capture) channels: Vec<Channel>,
    pub(super) codes: Codes,
    pub(super) tick_nanos: Option<f64>,
    /// Where the changes begin, in decoded bytes.
    pub(super) len: u64,
}

/// From identifier codes to channels.
pub(super) struct Codes {
    /// Small files use only one-character codes, and hashing would double their reading time.
    short: Box<[Option<usize>; 256]>,
    long: HashMap<Box<[u8]>, usize>,
}

impl Codes {
    #[inline]
    pub(super) fn get(&self, code: &[u8]) -> Option<usize> {
        match *code {
            [byte] => self.short[usize::from(byte)],
            _ => self.long.get(code).copied(),
        }
    }

    fn insert(&mut self, code: &[u8], channel: usize) {
        match *code {
            [byte] => self.short[usize::from(byte)] = Some(channel),
            _ => drop(self.long.insert(code.into(), channel)),
        }
    }
}

impl Header {
    pub(in crate::capture) fn read(source: &mut impl Source) -> Result<Self> {
        const CUT_OFF: &str = "the file is cut off in its header, before $enddefinitions";
        let mut words = Words::new(text::from_start(source)?);
        let codes = Codes { short: Box::new([None; 256]), long: HashMap::new() };
        let mut header = Self { channels: Vec::new(), codes, tick_nanos: None, len: 0 };
        let mut scope = Vec::new();
        let mut memory = 0;
        loop {
            ensure!(words.offset() < MAX_HEADER, "the header is longer than 64 MiB");
            let keyword = words.next()?.context(CUT_OFF)?;
            // sigrok-cli writes a META line above its VCD.
            if !keyword.starts_with(b"$") || keyword == b"$end" {
                continue;
            }
            let keyword = keyword.to_vec();
            let body = section(&mut words)?.context(CUT_OFF)?;
            match (keyword.as_slice(), body.as_slice()) {
                (b"$enddefinitions", _) => break,
                (b"$timescale", _) => header.tick_nanos = Some(timescale(&body.concat())?),
                (b"$scope", _) => {
                    let name = text::name(body.last().map_or(&[], Vec::as_slice));
                    scope.push(name.chars().take(256).collect::<String>());
                    ensure!(scope.len() <= 256, "scopes are nested more than 256 deep");
                }
                (b"$upscope", _) => drop(scope.pop()),
                (b"$var", [kind, width, code, name @ ..]) => {
                    let numeric = kind.starts_with(b"real");
                    if numeric || width == b"1" {
                        let name = [scope.as_slice(), &[text::name(&name.join(&b' '))]].concat();
                        let name = name.join(".");
                        memory += SIGNAL_COST + name.len() + code.len();
                        ensure!(memory < MAX_MEMORY, "too many signals: dump only the bus line");
                        header.declare(code, name, numeric);
                    }
                }
                (b"$var", _) => bail!("line {}: $var lacks its type, width or code", words.line()),
                _ => {}
            }
        }
        ensure!(!header.channels.is_empty(), "the file declares no one-bit or real signal");
        header.len = words.offset();
        Ok(header)
    }

    fn declare(&mut self, code: &[u8], name: String, numeric: bool) {
        match self.codes.get(code) {
            Some(channel) => self.channels[channel].aliases.push(name),
            None => {
                self.codes.insert(code, self.channels.len());
                self.channels.push(Channel::new(name, numeric));
            }
        }
    }
}

/// The first words up to `$end`, or `None` if the file stops before it.
pub(super) fn section(words: &mut Words<impl Read>) -> Result<Option<Vec<Vec<u8>>>> {
    let start = words.offset();
    let mut body = Vec::new();
    while let Some(word) = words.next()? {
        if word == b"$end" {
            return Ok(Some(body));
        }
        if body.len() < 16 {
            body.push(word.to_vec());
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
        .and_then(|(count, unit)| Some(count.or_in_unit(time_unit_power(&text::name(unit))? + 9)))
        .map(Decimal::to_f64)
        .filter(|nanos| nanos.is_finite() && *nanos > 0.0)
        .with_context(|| format!("the timescale {} is not a time like 1 ns", text::quoted(text)))
}
