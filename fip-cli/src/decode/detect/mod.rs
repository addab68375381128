//! Finds the channel, threshold, rate, framing and polarity of a capture.
//!
//! Signatures and voltage levels propose settings, the receiver decodes with each, and the one
//! that gives the most sound frames wins. The search goes on until there are enough of those,
//! however late in the file they come.

mod explain;
mod levels;
mod probe;
mod signature;
mod survey;

use anyhow::{Result, bail};
use fip_phy::BitRate;

pub(super) use self::probe::{is_same_rate, usual_rate_near};
use self::survey::{ENOUGH_FRAMES, Lane, Survey};
use super::channels::{self, Selection};
use super::settings::{Choice, Overrides, Polarity};
use super::slicer::Threshold;
use super::tap::Tap;
use crate::capture::{Capture, Channels, Reading, Source};
use crate::terminal::{self, Progress};

/// How many channels one reading searches, and how many readings there are at most.
const CHANNELS_AT_ONCE: usize = 4096;
const MAX_READINGS: usize = 8;

pub(super) fn choose(
    capture: &mut Capture<impl Source>,
    overrides: &Overrides,
    sample_rate: Option<u64>,
) -> Result<Choice> {
    let mut outcome = search(capture, overrides)?;
    // A VCD's timescale is more often right than not. The flag gives way to it where only the
    // timescale leads to frames at a usual rate.
    if sample_rate.is_some() && outcome.merit(overrides.rate) < 2 && capture.retime(None) {
        let by_timescale = search(capture, overrides)?;
        if by_timescale.merit(overrides.rate) > outcome.merit(overrides.rate) {
            terminal::warn("--sample-rate is ignored, since the VCD's own times are right");
            outcome = by_timescale;
        } else {
            capture.retime(sample_rate);
        }
    }
    let reason = match outcome {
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

impl Outcome {
    /// 2 for frames at a usual rate or the given one, 1 for frames at another, and 0 for none.
    fn merit(&self, given: Option<BitRate>) -> u8 {
        let Self::Found(Choice { settings, .. }) = self else { return 0 };
        1 + u8::from(given.is_some() || usual_rate_near(settings.rate).is_some())
    }
}

fn search(capture: &mut Capture<impl Source>, overrides: &Overrides) -> Result<Outcome> {
    let all = capture.channels();
    let limit = CHANNELS_AT_ONCE * MAX_READINGS;
    let among =
        match overrides.channel.as_ref().map(|name| channels::select(all, name)).transpose()? {
            Some(Selection::Difference(tap)) => {
                return search_among(capture, &[tap], &[], overrides);
            }
            Some(Selection::Among(channels)) => channels,
            None => (0..all.len().min(limit + 1)).collect(),
        };
    // The bits of a column that is also read as a voltage wait until it proves to be more than 0 and 1.
    let is_waiting = |&channel: &usize| {
        all.twin_of(channel).is_some_and(|twin| among.binary_search(&twin).is_ok())
    };
    let (waiting, taps): (Vec<_>, Vec<_>) = among.iter().copied().partition(is_waiting);
    let taps: Vec<_> = taps.into_iter().map(Tap::single).collect();

    let mut batches = taps.chunks(CHANNELS_AT_ONCE).take(MAX_READINGS);
    let mut outcome =
        search_among(capture, batches.next().unwrap_or_default(), &waiting, overrides)?;
    for batch in batches {
        if matches!(&outcome, Outcome::Found(choice) if choice.sound_frames > 0) {
            break;
        }
        if let found @ Outcome::Found(_) = search_among(capture, batch, &[], overrides)? {
            outcome = found;
        }
    }
    if let (Outcome::Nothing { reason, .. }, true) = (&mut outcome, taps.len() > limit) {
        *reason += &format!("\nOnly the first {limit} channels are searched: give --channel.");
    }
    Ok(outcome)
}

fn search_among(
    capture: &mut Capture<impl Source>,
    taps: &[Tap],
    waiting: &[usize],
    overrides: &Overrides,
) -> Result<Outcome> {
    Progress::stage("searching");
    let mut digital = Survey::digital(taps.iter().copied(), overrides);
    let read = run(capture, &mut digital);
    let most_frames =
        |survey: &Survey<'_>| survey.lanes.iter().map(Lane::sound_frames).max().unwrap_or(0);

    // A fault in the file is the one that the first reading met, so later ones are not looked at.
    let mut later = Vec::new();
    let is_due = |&bit: &usize| {
        capture.channels().twin_of(bit).is_some_and(|twin| digital.is_analogue(twin))
    };
    if most_frames(&digital) < ENOUGH_FRAMES
        && let Some(mut survey) =
            digital.with_thresholds(waiting.iter().copied().filter(is_due).take(CHANNELS_AT_ONCE))
    {
        Progress::stage("trying thresholds");
        let _ = run(capture, &mut survey);
        let has_none = most_frames(&digital).max(most_frames(&survey)) == 0;
        later.push(survey);
        if has_none && let Some(mut survey) = digital.with_followers() {
            let _ = run(capture, &mut survey);
            later.push(survey);
        }
    }
    let lanes: Vec<_> =
        [&digital].into_iter().chain(&later).flat_map(|survey| &survey.lanes).collect();
    // If there are frames before a fault in the file, it is reported after them.
    Ok(match best(&lanes, capture.channels(), overrides) {
        Some(choice) => Outcome::Found(choice),
        None => {
            let reason = explain::no_traffic(capture.channels(), &digital, &later);
            Outcome::Nothing { reason, warnings: read? }
        }
    })
}

/// Returns the reading's warnings.
fn run(capture: &mut Capture<impl Source>, survey: &mut Survey<'_>) -> Result<Vec<String>> {
    let mut reading = Reading::default();
    let read = capture.read(&survey.channels(), survey, &mut reading);
    survey.finish();
    read.map(|()| reading.warnings)
}

/// Among equals, the likelier kind of lane wins, D+ beats D-, and then the first channel and the
/// widest threshold win.
fn best(lanes: &[&Lane], channels: &Channels, overrides: &Overrides) -> Option<Choice> {
    let scored: Vec<_> =
        lanes.iter().filter_map(|lane| Some((*lane, lane.probe.best()?))).collect();
    let polarity = |channel| {
        let own = scored.iter().filter(|(lane, _)| lane.tap == Tap::single(channel));
        own.max_by_key(|(_, (score, _))| score.rank()).map(|(_, (_, settings))| settings.polarity)
    };
    let likelihood = |lane: &Lane| match (lane.tap.minus, lane.threshold) {
        // Frames that are each other's mirror come from D+ and D-, whose difference has no hum.
        (Some(minus), _) => match (polarity(lane.tap.plus), polarity(minus)) {
            (Some(plus), Some(minus)) if plus != minus => 4,
            _ => 0,
        },
        // A column of many values is a converter's, and one of a few is a port's.
        (None, Some(threshold)) if !threshold.continuous => 1,
        (None, None) if channels.twin_of(lane.tap.plus).is_some() => 2,
        (None, _) => 3,
    };
    let &(lane, (score, settings)) =
        scored.iter().rev().max_by_key(|(lane, (score, settings))| {
            (score.rank(), likelihood(lane), settings.polarity == Polarity::Normal)
        })?;

    let column = |channel| channels.twin_of(channel).unwrap_or(channel);
    let is_used = |other: usize| {
        let is_same = |&used: &usize| {
            column(used) == column(other) || channels.name(used) == channels.name(other)
        };
        lane.tap.channels().iter().any(is_same)
    };
    let others =
        scored.iter().filter(|(other, (score, _))| score.sound > 0 && other.tap.minus.is_none());
    let mut rivals: Vec<_> =
        others.map(|(other, _)| other.tap.plus).filter(|&c| !is_used(c)).collect();
    rivals.dedup();

    // A narrow band wins by hearing a far station, but may lie within the noise of the idle line.
    let heard =
        scored.iter().filter(|(other, (score, _))| other.tap == lane.tap && score.sound > 0);
    let bands = heard.filter_map(|(other, _)| Some(other.threshold?.hysteresis));
    let threshold = lane.threshold.map(|threshold| Threshold {
        widest_hysteresis: bands.fold(threshold.hysteresis, f64::max),
        ..threshold
    });
    let mut choice =
        Choice { tap: lane.tap, threshold, settings, sound_frames: score.sound, rivals };
    // Nothing says which of two probes is on D+, so it is the one that makes the frames upright.
    let is_free = overrides.channel.is_none()
        && overrides.polarity.is_none()
        && overrides.threshold.is_none();
    if let (Some(minus), Polarity::Inverted, true) = (lane.tap.minus, settings.polarity, is_free) {
        choice.tap = Tap { plus: minus, minus: Some(lane.tap.plus) };
        choice.threshold = threshold.map(Threshold::mirrored);
        choice.settings.polarity = Polarity::Normal;
    }
    Some(choice)
}
