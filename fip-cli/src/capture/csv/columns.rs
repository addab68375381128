//! The channels that a table's columns give, and how each column's cells are read.

use std::ops::Range;

use super::cell::{Radix, Word, bare, is_unknown};
use super::header::Header;
use super::preamble::Preamble;
use super::table::Table;
use crate::capture::number::Decimal;
use crate::capture::{Bits, Channels, Kind, Signal};

const MAX_WORD_WIDTH: usize = 1024;

/// One way to read a column.
pub(super) struct Column {
    pub(super) index: usize,
    pub(super) channels: Range<usize>,
    pub(super) content: Content,
}

#[derive(Clone, Copy)]
pub(super) enum Content {
    /// With the power of ten that turns them into volts.
    Numbers(i32),
    Words(Radix),
}

/// Whole numbers may be a converter's codes or a port's pins, and `18` may be decimal or hex. Where
/// the file does not say, a column is read in each way, and the frames that come out decide.
pub(super) fn of(
    table: &Table,
    header: &Header,
    preamble: &Preamble<'_>,
    indices: &[usize],
) -> (Channels, Vec<Column>) {
    let listed = Some(preamble.sigrok_names()).filter(|names| names.len() == indices.len());
    let (mut channels, mut columns, mut words) = (Channels::default(), Vec::new(), Vec::new());
    for (place, &index) in indices.iter().enumerate() {
        let mut titles =
            listed.iter().map(|names| names[place].clone()).chain(header.titles(table, index));
        let mut title = titles.next().unwrap_or_else(|| format!("column {}", index + 1));
        let mut aliases: Vec<_> = preamble.names(index).collect();
        // With no row of titles, what stands above the samples is the preamble's last value.
        let is_value =
            title.starts_with(|c: char| c.is_ascii_digit()) && title.parse::<u8>().is_err();
        if let Some(name) = aliases.first_mut().filter(|_| is_value) {
            std::mem::swap(&mut title, name);
        }
        let titled_bits = bits_in(&title);
        let unit = header.volt_unit(table, index).or_else(|| preamble.volt_unit(index));
        let cells =
            table.cells(index).map(bare).filter(|cell| !cell.is_empty() && !is_unknown(cell));
        let radices =
            radices(cells.clone(), header.radix(table, index), titled_bits.map(|(_, bits)| bits));
        let is_one_bit =
            titled_bits.is_none() && cells.clone().all(|cell| matches!(cell, b"0" | b"1"));

        let mut twin = None;
        if radices.is_empty() || radices.contains(&Radix::Decimal) || is_one_bit {
            let mut signal = Signal::new(title.clone(), Kind::Numeric);
            signal.aliases = aliases;
            let channels = channels.push(signal);
            twin = Some(channels.start);
            columns.push(Column { index, channels, content: Content::Numbers(unit.unwrap_or(0)) });
        }
        // Whole millivolts are no word, whatever they look like.
        for radix in
            radices.into_iter().filter(|_| twin.is_none() || unit.is_none_or(|power| power == 0))
        {
            let longest = cells.clone().map(|cell| radix.digits(cell).len()).max().unwrap_or(0);
            let width = (longest * radix.digit_bits().unwrap_or(4)).max(16);
            let (name, bits) =
                titled_bits.unwrap_or((&title, Bits::of_width(width.min(MAX_WORD_WIDTH))));
            words.push((index, radix, Signal::new(name.into(), Kind::Word { bits, twin })));
        }
    }
    for (index, radix, signal) in words {
        if signal.channels().len() > MAX_WORD_WIDTH {
            channels.omitted_words += 1;
        } else {
            columns.push(Column {
                index,
                channels: channels.push(signal),
                content: Content::Words(radix),
            });
        }
    }
    (channels, columns)
}

/// The name and bits of `pins[7:0]`, or of a scope's pod `D15-D8`.
fn bits_in(title: &str) -> Option<(&str, Bits)> {
    let pod = || {
        let (one, other) = title.strip_prefix('D')?.split_once("-D")?;
        let (one, other): (u8, u8) = (one.parse().ok()?, other.parse().ok()?);
        let (_, bits) = Bits::split(&format!("[{}:{}]", one.max(other), one.min(other)))?;
        Some(("D", bits))
    };
    Bits::split(title).or_else(pod).filter(|(_, bits)| bits.width() > 1)
}

/// The radices in which a column's cells could be words, from the likeliest.
fn radices<'a>(
    cells: impl Iterator<Item = &'a [u8]> + Clone,
    stated: Option<Radix>,
    bits: Option<Bits>,
) -> Vec<Radix> {
    let count = cells.clone().count();
    // A stray cell is skipped when the reading gets there, and does not change what a column is.
    let nearly_all = |fits: &dyn Fn(&[u8]) -> bool| {
        cells.clone().filter(|cell| !fits(cell)).nth(count / 10).is_none()
    };
    let marked = cells.clone().next().and_then(Radix::marked_on);
    let marked = marked.filter(|&radix| nearly_all(&|cell| Radix::marked_on(cell) == Some(radix)));
    if let Some(radix) = marked.or(stated) {
        return vec![radix];
    }
    let is_hex = |cell: &[u8]| Word::parse(cell, Radix::Hex).is_some();
    if !nearly_all(&is_hex) {
        let is_whole = |cell: &[u8]| Word::parse(cell, Radix::Decimal).is_some();
        return if bits.is_some() && nearly_all(&is_whole) { vec![Radix::Decimal] } else { vec![] };
    }
    let len = cells.clone().next().map_or(0, <[u8]>::len);
    let is_binary = |cell: &[u8]| cell.len() == len && Word::parse(cell, Radix::Binary).is_some();
    if len > 1 && nearly_all(&is_binary) {
        return match bits {
            Some(bits) if bits.width() == len => vec![Radix::Binary],
            _ => vec![Radix::Binary, Radix::Hex, Radix::Decimal],
        };
    }
    let has_letters = |cell: &[u8]| is_hex(cell) && Decimal::parse(cell).is_none();
    if cells.clone().filter(|cell| has_letters(cell)).nth(1).is_some() {
        vec![Radix::Hex]
    } else {
        vec![Radix::Decimal, Radix::Hex]
    }
}
