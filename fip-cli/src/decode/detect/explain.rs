//! Says what each channel holds in place of FIP traffic, and what might help.

use std::fmt::Write;

use super::survey::{Input, MAX_ANALOGUE_CHANNELS, Survey, Values};
use crate::capture::Channels;

const SHOWN: usize = 16;

/// `later` are the surveys that followed the `digital` one.
pub(super) fn no_traffic(
    channels: &Channels,
    digital: &Survey<'_>,
    later: &[Survey<'_>],
) -> String {
    let lanes = || later.iter().chain([digital]).flat_map(|survey| &survey.lanes);
    if let Some(rate) = lanes().find_map(|lane| lane.probe.impossible_rate) {
        return format!(
            ": there is something like it at {rate:.1e} bit/s, outside 1 kbit/s to 25 Mbit/s. \
             Check the file's unit of time, or give --sample-rate"
        );
    }
    let mut text = String::from(": no preamble and start delimiter lead to a frame");
    for Input { tap, values, lanes } in digital.inputs.iter().take(SHOWN) {
        let _ = write!(text, "\n  channel {:?} ", tap.name(channels));
        let _ = match values {
            Values::Digital(_) => match digital.lanes[lanes.start].probe.edges {
                0 | 1 => write!(text, "never changes"),
                edges => write!(text, "has {} edges", edges - 1),
            },
            Values::Analogue(levels) => {
                let (low, high) = levels.range();
                write!(text, "is analogue, from about {low:.2} V to {high:.2} V")
            }
            Values::Ignored => write!(text, "is analogue"),
        };
    }
    if digital.inputs.len() > SHOWN {
        let _ = write!(text, "\n  and {} more channels", digital.inputs.len() - SHOWN);
    }
    let kinds = || digital.inputs.iter().map(|input| &input.values);
    if kinds().any(|values| matches!(values, Values::Ignored)) {
        let _ = write!(
            text,
            "\nOnly {MAX_ANALOGUE_CHANNELS} analogue channels are searched: give --channel."
        );
    }
    if channels.omitted_words > 0 {
        let count = channels.omitted_words;
        let _ = write!(
            text,
            "\nVectors that are too wide or too many to be read: {count}. Dump fewer signals."
        );
    }
    if kinds().any(|values| matches!(values, Values::Analogue(_))) {
        text.push_str(
            "\nIf frames are smaller than what else is on their channel, give --threshold.",
        );
    }
    if lanes().any(|lane| lane.probe.edges > 1) {
        text.push_str(
            "\nA capture needs 4 samples a bit or more. If frames are badly distorted, give --rate.",
        );
    }
    text
}
