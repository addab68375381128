//! Channels by name.

use anyhow::Result;

use crate::capture::Channel;
use crate::exit::UsageError;

/// The channel that `wanted` names in full or, failing that, by its last part in any case:
/// `rxd` is `top.bus.rxd`, and `1` is `Channel 1`.
pub(super) fn find(channels: &[Channel], wanted: &str) -> Result<usize> {
    let matching = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
        let names = |c: usize| channels[c].aliases.iter().chain([&channels[c].name]);
        (0..channels.len()).filter(|&channel| names(channel).any(|name| fits(name))).collect()
    };
    let mut found = matching(&|name| name == wanted);
    if found.is_empty() {
        let wanted = wanted.to_lowercase();
        found = matching(&|name| {
            let name = name.to_lowercase();
            name.strip_suffix(&wanted).is_some_and(|s| s.is_empty() || s.ends_with(['.', ' ']))
        });
    }
    let fault = match found[..] {
        [channel] => return Ok(channel),
        [] => format!("there is no channel {wanted:?}, only {}", list(channels, 0..channels.len())),
        _ => format!("{wanted:?} could be any of {}", list(channels, found.into_iter())),
    };
    Err(UsageError(fault).into())
}

/// The first few of some channels' names.
pub(super) fn list(channels: &[Channel], some: impl ExactSizeIterator<Item = usize>) -> String {
    const SHOWN: usize = 16;
    let more = some.len().saturating_sub(SHOWN);
    let names: Vec<_> = some.take(SHOWN).map(|c| format!("{:?}", channels[c].name)).collect();
    names.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}
