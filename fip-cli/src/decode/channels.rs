//! Channels by name.

use anyhow::Result;

use super::tap::Tap;
use crate::capture::{Bits, Channels, Kind, Signal, volt_unit_power};
use crate::exit::UsageError;

/// What `--channel` names.
pub(super) enum Selection {
    /// The channels to search, in ascending order: one, or the bits of a word.
    Among(Vec<usize>),
    Difference(Tap),
}

/// Finds `rxd`, `gpio[2]`, all the bits of `gpio`, or the difference `CH1-CH2`.
pub(super) fn select(channels: &Channels, wanted: &str) -> Result<Selection> {
    let error = match find(channels, wanted) {
        Ok(found) => return Ok(Selection::Among(found)),
        Err(error) => error,
    };
    // A scope calls the bits of its pod `D0-D7` by the names `D0` to `D7`.
    let (word, index) =
        wanted.split_at(wanted.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    if let Ok(found) = find(channels, &format!("{word}[{index}]")) {
        return Ok(Selection::Among(found));
    }
    let dashes = wanted.match_indices(['-', '−']);
    let mut sides = dashes.map(|(at, dash)| [&wanted[..at], &wanted[at + dash.len()..]]);
    let pair = sides.find_map(|sides| match sides.map(|side| find(channels, side.trim())) {
        [Ok(plus), Ok(minus)] => Some((plus[0], minus[0])),
        _ => None,
    });
    let fault = match pair {
        None => error,
        Some((plus, minus)) if plus == minus => {
            format!("{wanted:?} subtracts a channel from itself")
        }
        Some((plus, minus)) if channels.is_numeric(plus) && channels.is_numeric(minus) => {
            return Ok(Selection::Difference(Tap { plus, minus: Some(minus) }));
        }
        Some(_) => format!("{wanted:?}: only analogue channels can be subtracted"),
    };
    Err(UsageError(fault).into())
}

/// Tries ever looser ways to compare names, and stops at the first by which any signal fits.
fn find(channels: &Channels, wanted: &str) -> Result<Vec<usize>, String> {
    let ways: [fn(&str, &str) -> bool; 6] = [
        |name, wanted| name == wanted,
        ends_in,
        has_same_path,
        has_same_label,
        has_same_label_before_quantity,
        has_same_label_in_part,
    ];
    let with_bits = Bits::split(wanted);
    for is_same in ways {
        let mut found: Vec<(&Signal, usize)> = Vec::new();
        for signal in channels.signals() {
            let is_named =
                |wanted| signal.aliases.iter().chain([&signal.name]).any(|n| is_same(n, wanted));
            let own = signal.channels().map(|channel| (signal, channel));
            match (signal.kind, with_bits) {
                _ if is_named(wanted) => found.extend(own),
                (Kind::Word { bits, .. }, Some((name, part))) if is_named(name) => {
                    let own =
                        own.enumerate().filter(|(place, _)| part.contains(bits.index(*place)));
                    found.extend(own.map(|(_, bit)| bit));
                }
                _ => {}
            }
        }
        // A word beside its own bits, or a column that is read in several ways, is one signal.
        let is_plain = |signal: &Signal| !matches!(signal.kind, Kind::Word { .. });
        let plain = found.iter().filter(|(signal, _)| is_plain(signal)).count();
        let mut names: Vec<_> = found.iter().map(|(signal, _)| stem(&signal.name)).collect();
        names.dedup();
        match names.len() {
            0 => {}
            1 if plain <= 1
                || with_bits.is_none()
                    && found.iter().all(|(s, _)| stem(&s.name) != s.name || !is_plain(s)) =>
            {
                return Ok(found.into_iter().map(|(_, channel)| channel).collect());
            }
            _ => {
                found.dedup_by_key(|(signal, _)| signal.channels());
                let names = list(found.iter().map(|(signal, _)| title(signal)));
                return Err(format!("{wanted:?} could be any of {names}"));
            }
        }
    }
    let signals = channels.signals().iter();
    let signals = signals.filter(|signal| !matches!(signal.kind, Kind::Word { twin: Some(_), .. }));
    let names = list(signals.collect::<Vec<_>>().into_iter().map(title));
    Err(format!("there is no channel {wanted:?}, only {names}"))
}

/// A name without its index or range of bits.
fn stem(name: &str) -> &str {
    Bits::split(name).map_or(name, |(stem, _)| stem)
}

fn title(signal: &Signal) -> String {
    match signal.kind {
        Kind::Word { bits, .. } => {
            format!("{}[{}:{}]", signal.name, bits.index(bits.width() - 1), bits.index(0))
        }
        Kind::Logic | Kind::Numeric => signal.name.clone(),
    }
}

/// `rxd` is `top.bus.RXD`, and `1` is `Channel 1`.
fn ends_in(name: &str, wanted: &str) -> bool {
    let name = name.to_lowercase();
    name.strip_suffix(&wanted.to_lowercase())
        .is_some_and(|s| s.is_empty() || s.ends_with(['.', ' ']))
}

/// `bus/rx[0]` is `top.bus.rx [0]` and `top|bus|\rx<0> `; `rx` is those too, and `rx (mV)`.
fn has_same_path(name: &str, wanted: &str) -> bool {
    let ((path, bits), (wanted_path, wanted_bits)) = (path(name), path(wanted));
    !wanted_path.is_empty()
        && path.ends_with(&wanted_path)
        && wanted_bits.is_none_or(|b| bits == Some(b))
}

/// The parts of a name in lower case, without escapes or a unit, and its bits.
fn path(name: &str) -> (Vec<String>, Option<Bits>) {
    let name = name.replace("\\040", " ").replace('\\', "").to_lowercase();
    let name = without_unit(name.trim());
    let (name, bits) = Bits::split(name).map_or((name, None), |(name, bits)| (name, Some(bits)));
    let parts = name.split(['.', '/', '|', ':']).map(str::trim).filter(|part| !part.is_empty());
    (parts.map(String::from).collect(), bits)
}

/// Takes the unit from `CH1 (mV)`, `CH1[V]`, `CH1_V`, `CH1 in V` and `CH1V`, and SPICE's from `V(line)`.
fn without_unit(name: &str) -> &str {
    if let Some(node) = name.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')')) {
        return node;
    }
    let open = name.trim_end_matches([')', ']']);
    let before = open.trim_end_matches(char::is_alphabetic);
    let unit = &open[before.len()..];
    let bare = before.trim_end_matches(['(', '[', '_', '/', ' ']);
    let is_unit = volt_unit_power(unit).is_some() || ["hex", "bin", "dec"].contains(&unit);
    if is_unit && !bare.is_empty() { bare.trim_end_matches(" in") } else { name }
}

/// `CH2` is `Channel 2`, `CH 2`, `C2` and `2`.
fn has_same_label(name: &str, wanted: &str) -> bool {
    let label = |name: &str| {
        let (mut path, None) = path(name) else { return None };
        let last = path.pop()?.replace([' ', '_'], "");
        let short = ["channel", "chan", "ch", "c"].iter().find_map(|word| last.strip_prefix(word));
        let is_label = |short: &&str| short.len() == 1 || short.parse::<u8>().is_ok();
        Some(short.filter(is_label).unwrap_or(&last).to_owned())
    };
    !wanted.contains(['.', '/', '|', ':'])
        && label(wanted).is_some_and(|wanted| label(name) == Some(wanted))
}

/// `CH2` is `CH2_Voltage(mV)` and `C2 Ampl`.
fn has_same_label_before_quantity(name: &str, wanted: &str) -> bool {
    let name = name.to_lowercase();
    let quantities = ["voltage", "volts", "amplitude", "ampl", "value"];
    let before = quantities.iter().find_map(|quantity| name.split_once(quantity));
    before.is_some_and(|(label, _)| has_same_label(label.trim_end_matches(['_', ' ', '(']), wanted))
}

/// `CH2` is `CH2 (mV DC)`, `Ch 2, mV` and `Voltage - CH2`, but not `gpio[2]`.
fn has_same_label_in_part(name: &str, wanted: &str) -> bool {
    let parts = name.split(['(', ')', '[', ']', ',']).flat_map(|part| part.split(" - "));
    parts.filter(|part| part.contains(char::is_alphabetic)).any(|part| has_same_label(part, wanted))
}

/// The first few of some names.
pub(super) fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 16;
    let more = names.len().saturating_sub(SHOWN);
    let names: Vec<_> = names.take(SHOWN).map(|name| format!("{name:?}")).collect();
    names.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}
