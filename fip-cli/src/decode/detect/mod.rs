//! Finds the channel, threshold, rate, framing and polarity of a capture.
//!
//! Signatures and voltage levels propose settings, the receiver decodes with each, and the one
//! that gives the most sound frames wins. The search goes on until there are enough of those,
//! however late in the file they come.

mod levels;
mod probe;
mod signature;
mod survey;

use std::fmt::Write;

use anyhow::{Result, bail, ensure};

use self::survey::{ENOUGH_FRAMES, Lane, MAX_ANALOGUE_CHANNELS, Survey, Values};
use super::channels;
use super::settings::{Choice, Overrides, Polarity};
use crate::capture::{Capture, Channel, Reading, Source};
use crate::terminal::{self, Progress};

const MAX_CHANNELS: usize = 4096;

pub(super) fn choose(capture: &mut Capture<impl Source>, overrides: &Overrides) -> Result<Choice> {
    let reason = match search(capture, overrides)? {
        Outcome::Found(choice) => return Ok(choice),
        Outcome::Nothing { reason, warnings } => {
            warnings.iter().for_each(terminal::warn);
            reason
        }
    };
    if !overrides.is_empty()
        && let Ok(Outcome::Found(choice)) = search(capture, &Overrides::default())
    {
        let found = choice.describe(capture.channels());
        bail!("no FIP traffic with the flags given. Without them there is, on {found}");
    }
    bail!("no FIP traffic{reason}")
}

enum Outcome {
    Found(Choice),
    Nothing { reason: String, warnings: Vec<String> },
}

fn search(capture: &mut Capture<impl Source>, overrides: &Overrides) -> Result<Outcome> {
    let count = capture.channels().len();
    let only = overrides.channel.as_ref().map(|name| channels::find(capture.channels(), name));
    let only = only.transpose()?;
    ensure!(
        only.is_some() || count <= MAX_CHANNELS,
        "{count} channels are more than the {MAX_CHANNELS} that are searched: give --channel"
    );
    let mut run = |survey: &mut Survey<'_>| {
        let mut reading = Reading::default();
        let read = capture.read(only, survey, &mut reading);
        survey.finish();
        read.map(|()| reading.warnings)
    };
    Progress::stage("searching");
    let mut digital = Survey::digital(only.map_or(0..count, |c| c..c + 1), overrides);
    let read = run(&mut digital);
    let has_enough = |lane: &Lane| lane.probe.best().is_some_and(|b| b.0.sound >= ENOUGH_FRAMES);
    let mut analogue = digital.analogue().filter(|_| !digital.lanes.iter().any(has_enough));
    if let Some(survey) = &mut analogue {
        Progress::stage("trying thresholds");
        // A fault in the file is the one that the first reading met.
        let _ = run(survey);
    }
    let lanes: Vec<_> =
        digital.lanes.iter().chain(analogue.iter().flat_map(|s| &s.lanes)).collect();
    // If there are frames before a fault in the file, it is reported after them.
    Ok(match best(&lanes) {
        Some(choice) => Outcome::Found(choice),
        None => {
            let reason = explain(capture.channels(), &digital, &lanes);
            Outcome::Nothing { reason, warnings: read? }
        }
    })
}

/// Among equals, D+ beats D-, then the first channel and the widest threshold win.
fn best(lanes: &[&Lane]) -> Option<Choice> {
    let scored = || lanes.iter().filter_map(|lane| Some((lane, lane.probe.best()?)));
    let (lane, (_, settings)) = scored().rev().max_by_key(|(_, (score, settings))| {
        (score.rank(), settings.polarity == Polarity::Normal)
    })?;
    let others =
        scored().filter(|(other, (score, _))| other.channel != lane.channel && score.sound > 0);
    let mut rivals: Vec<_> = others.map(|(other, _)| other.channel).collect();
    rivals.dedup();
    Some(Choice { channel: lane.channel, threshold: lane.threshold, settings, rivals })
}

/// Says what each channel holds instead, and what might help.
fn explain(channels: &[Channel], digital: &Survey<'_>, lanes: &[&Lane]) -> String {
    const SHOWN: usize = 16;
    if let Some(rate) = lanes.iter().find_map(|lane| lane.probe.impossible_rate) {
        return format!(
            ": there is something like it at {rate:.1e} bit/s, outside 1 kbit/s to 25 Mbit/s. \
             Check the file's unit of time, or give --sample-rate"
        );
    }
    let mut text = String::from(": no preamble and start delimiter lead to a frame");
    for Lane { channel, probe, .. } in digital.lanes.iter().take(SHOWN) {
        let _ = write!(text, "\n  channel {:?} ", channels[*channel].name);
        let _ = match digital.values(*channel) {
            Values::Digital(_) if probe.edges <= 1 => write!(text, "never changes"),
            Values::Digital(_) => write!(text, "has {} edges", probe.edges - 1),
            Values::Analogue(levels) => {
                let (low, high) = levels.range();
                write!(text, "is analogue, from about {low:.2} V to {high:.2} V")
            }
            Values::Ignored => write!(text, "is analogue"),
        };
    }
    if digital.lanes.len() > SHOWN {
        let _ = write!(text, "\n  and {} more channels", digital.lanes.len() - SHOWN);
    }
    let kinds = || digital.lanes.iter().map(|lane| digital.values(lane.channel));
    if kinds().any(|values| matches!(values, Values::Ignored)) {
        let _ = write!(
            text,
            "\nOnly {MAX_ANALOGUE_CHANNELS} analogue channels are searched: give --channel."
        );
    }
    if kinds().any(|values| matches!(values, Values::Analogue(_))) {
        text.push_str(
            "\nIf frames are smaller than what else is on their channel, give --threshold.",
        );
    }
    if lanes.iter().any(|lane| lane.probe.edges > 1) {
        text.push_str(
            "\nA capture needs 4 samples a bit or more. If frames are badly distorted, give --rate.",
        );
    }
    text
}
