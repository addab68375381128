//! One reading of a capture, with a probe on every channel and threshold worth trying.

use std::ops::{ControlFlow, Range};

use super::levels::Levels;
use super::probe::{Method, Probe, USUAL_RATES};
use crate::capture::Sink;
use crate::decode::follower::{Finding, Follower};
use crate::decode::settings::{Overrides, Polarity};
use crate::decode::slicer::{Change, Slicer, Threshold};
use crate::decode::tap::{Difference, Tap};

/// So many sound frames on one lane end the search.
pub(super) const ENOUGH_FRAMES: u32 = 8;
/// Each takes 64 KiB for its levels.
pub(super) const MAX_ANALOGUE_CHANNELS: usize = 64;
/// Of the first so many analogue channels every two are subtracted, and of the others neighbours.
const FULLY_PAIRED: usize = 4;
const MAX_DIFFERENCES: usize = 12;

/// One way to turn a channel, or the difference of two, into edges.
pub(super) struct Lane {
    pub(super) tap: Tap,
    pub(super) threshold: Option<Threshold>,
    pub(super) probe: Probe,
    comparator: Comparator,
}

enum Comparator {
    Fixed(Slicer),
    Following(Box<Follower>),
}

impl Lane {
    fn fixed(tap: Tap, threshold: Option<Threshold>) -> Self {
        Self {
            tap,
            threshold,
            probe: Probe::default(),
            comparator: Comparator::Fixed(Slicer::new(threshold)),
        }
    }

    pub(super) fn sound_frames(&self) -> u32 {
        self.probe.best().map_or(0, |(score, _)| score.sound)
    }
}

/// What a channel's values are, as far as they have been read.
pub(super) enum Values {
    /// So many zeros and ones.
    Digital([u32; 2]),
    Analogue(Levels),
    /// Analogue, and either known from an earlier reading or one channel too many.
    Ignored,
}

/// A channel or a difference.
pub(super) struct Input {
    pub(super) tap: Tap,
    pub(super) values: Values,
    pub(super) lanes: Range<usize>,
}

pub(super) struct Survey<'a> {
    method: Method<'a>,
    pub(super) lanes: Vec<Lane>,
    pub(super) inputs: Vec<Input>,
    /// The input of each channel from `first_channel`, unless it is only read to be subtracted.
    channel_inputs: Vec<Option<usize>>,
    first_channel: usize,
    /// Each with its input.
    differences: Vec<(Difference, usize)>,
    /// The channels that have proved to be analogue.
    analogue: Vec<usize>,
    /// When enough was found. The other lanes still get their samples of that instant.
    enough_at: Option<u64>,
}

impl<'a> Survey<'a> {
    /// Takes every channel for digital, and measures the levels of those that prove not to be, and
    /// of their differences.
    pub(super) fn digital(taps: impl Iterator<Item = Tap>, overrides: &'a Overrides) -> Self {
        let plan = taps.map(|tap| match tap.minus {
            None => (tap, vec![Lane::fixed(tap, None)], Values::Digital([0; 2])),
            Some(_) => (tap, Vec::new(), Values::Analogue(Levels::default())),
        });
        Self::new(plan.collect(), overrides)
    }

    /// Tries thresholds on what this survey found to be analogue, and beside them some `bits`.
    pub(super) fn with_thresholds(&self, bits: impl Iterator<Item = usize>) -> Option<Self> {
        let lanes = |tap, thresholds: Vec<_>| {
            thresholds.into_iter().map(|t| Lane::fixed(tap, Some(t))).collect()
        };
        self.again(lanes, bits)
    }

    /// Follows the level at each likely rate, for frames that hum moves past every fixed threshold.
    pub(super) fn with_followers(&self) -> Option<Self> {
        let given = self.method.overrides.rate.map(|rate| rate.bits_per_second());
        let rates = given.map_or(USUAL_RATES.to_vec(), |rate| vec![rate]);
        let lanes = |tap, thresholds: Vec<Threshold>| {
            let lane = |rate: &u32| {
                let threshold = *thresholds.first()?;
                let follower =
                    Follower::new(threshold, 1_000_000_000 / u64::from(*rate), Polarity::Normal);
                Some(Lane {
                    comparator: Comparator::Following(follower.into()),
                    ..Lane::fixed(tap, Some(threshold))
                })
            };
            rates.iter().filter_map(lane).collect()
        };
        self.again(lanes, std::iter::empty())
    }

    fn again(
        &self,
        lanes: impl Fn(Tap, Vec<Threshold>) -> Vec<Lane>,
        bits: impl Iterator<Item = usize>,
    ) -> Option<Self> {
        let overrides = self.method.overrides;
        let analogue = self.inputs.iter().filter_map(|Input { tap, values, .. }| match values {
            Values::Analogue(levels) => {
                Some((*tap, lanes(*tap, levels.thresholds(overrides.threshold))))
            }
            _ => None,
        });
        let bits = bits.map(Tap::single).map(|tap| (tap, vec![Lane::fixed(tap, None)]));
        let plan = analogue.chain(bits).map(|(tap, lanes)| (tap, lanes, Values::Ignored));
        let survey = Self::new(plan.collect(), overrides);
        (!survey.lanes.is_empty()).then_some(survey)
    }

    fn new(plan: Vec<(Tap, Vec<Lane>, Values)>, overrides: &'a Overrides) -> Self {
        let channels = || plan.iter().flat_map(|(tap, ..)| tap.channels());
        let first_channel = channels().min().unwrap_or(0);
        let mut channel_inputs =
            vec![None; channels().max().map_or(0, |last| last + 1 - first_channel)];
        let (mut lanes, mut inputs, mut differences) = (Vec::new(), Vec::new(), Vec::new());
        for (tap, own, values) in plan {
            match Difference::of(tap) {
                Some(difference) => differences.push((difference, inputs.len())),
                None => channel_inputs[tap.plus - first_channel] = Some(inputs.len()),
            }
            inputs.push(Input { tap, values, lanes: lanes.len()..lanes.len() + own.len() });
            lanes.extend(own);
        }
        let (method, analogue) = (Method::new(overrides, lanes.len()), Vec::new());
        Self {
            method,
            lanes,
            inputs,
            channel_inputs,
            first_channel,
            differences,
            analogue,
            enough_at: None,
        }
    }

    /// The channels to read, in ascending order.
    pub(super) fn channels(&self) -> Vec<usize> {
        let mut channels: Vec<_> =
            self.inputs.iter().flat_map(|input| input.tap.channels()).collect();
        channels.sort_unstable();
        channels.dedup();
        channels
    }

    pub(super) fn is_analogue(&self, channel: usize) -> bool {
        self.analogue.contains(&channel)
    }

    pub(super) fn finish(&mut self) {
        for Lane { probe, comparator, .. } in &mut self.lanes {
            if let Comparator::Following(follower) = comparator {
                follower.flush(|finding| _ = is_enough(probe, finding, &self.method));
            }
            probe.finish(&self.method);
        }
    }

    #[inline]
    fn go_on(&self, time: u64) -> ControlFlow<()> {
        match self.enough_at {
            Some(enough_at) if time > enough_at => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    #[inline]
    fn sample(&mut self, input: usize, time: u64, value: f64) {
        match &mut self.inputs[input].values {
            Values::Digital(counts) if value == 0.0 || value == 1.0 => {
                let count = &mut counts[usize::from(value == 1.0)];
                *count = count.saturating_add(1);
            }
            &mut Values::Digital(counts) => self.turn_analogue(input, value, counts),
            Values::Analogue(levels) => levels.add(value, 1),
            Values::Ignored => {}
        }
        for Lane { probe, comparator, .. } in &mut self.lanes[self.inputs[input].lanes.clone()] {
            let mut take = |finding| {
                if is_enough(probe, finding, &self.method) {
                    self.enough_at = Some(time);
                }
            };
            match comparator {
                Comparator::Fixed(slicer) => {
                    slicer.push(time, value).map(Finding::Edge).for_each(take)
                }
                Comparator::Following(follower) => follower.push(time, value, &mut take),
            }
        }
    }

    #[cold]
    fn turn_analogue(&mut self, input: usize, value: f64, [zeros, ones]: [u32; 2]) {
        let Input { tap, values, lanes } = &mut self.inputs[input];
        std::mem::take(lanes).for_each(|lane| self.lanes[lane].probe = Probe::default());
        if self.analogue.len() >= MAX_ANALOGUE_CHANNELS {
            *values = Values::Ignored;
            return;
        }
        let mut levels = Levels::default();
        [(value, 1), (0.0, zeros), (1.0, ones)].into_iter().for_each(|(v, n)| levels.add(v, n));
        *values = Values::Analogue(levels);

        let channel = tap.plus;
        let partners = self
            .analogue
            .iter()
            .filter(|other| self.analogue.len() < FULLY_PAIRED || other.abs_diff(channel) == 1);
        for &other in partners.take(MAX_DIFFERENCES - self.differences.len()) {
            let tap = Tap { plus: other.min(channel), minus: Some(other.max(channel)) };
            self.differences.extend(Difference::of(tap).zip(Some(self.inputs.len())));
            self.inputs.push(Input {
                tap,
                values: Values::Analogue(Levels::default()),
                lanes: 0..0,
            });
        }
        self.analogue.push(channel);
    }
}

/// Gives a probe an edge, and tells whether it has now seen enough frames.
#[inline]
fn is_enough(probe: &mut Probe, finding: Finding, method: &Method<'_>) -> bool {
    matches!(finding, Finding::Edge(change) if probe.push(change, method))
        && probe.best().is_some_and(|(score, _)| score.sound >= ENOUGH_FRAMES)
}

impl Sink for Survey<'_> {
    #[inline]
    fn level(&mut self, channel: usize, time: u64, high: bool) -> ControlFlow<()> {
        self.go_on(time)?;
        // A logic channel has one lane.
        if let Some(input) = self.channel_inputs[channel - self.first_channel] {
            let probe = &mut self.lanes[self.inputs[input].lanes.start].probe;
            if is_enough(probe, Finding::Edge(Change { time, high }), &self.method) {
                self.enough_at = Some(time);
            }
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()> {
        self.go_on(time)?;
        if let Some(input) = self.channel_inputs[channel - self.first_channel] {
            self.sample(input, time, value);
        }
        for index in 0..self.differences.len() {
            let (difference, input) = &mut self.differences[index];
            if let (Some((time, value)), input) = (difference.push(channel, time, value), *input) {
                self.sample(input, time, value);
            }
        }
        ControlFlow::Continue(())
    }
}
