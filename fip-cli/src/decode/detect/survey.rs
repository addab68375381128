//! One reading of a capture, with a probe on every channel and threshold worth trying.

use std::ops::{ControlFlow, Range};

use super::levels::Levels;
use super::probe::{Method, Probe};
use crate::capture::Sink;
use crate::decode::settings::Overrides;
use crate::decode::slicer::{Change, Slicer, Threshold};

/// So many sound frames on one lane end the search.
pub(super) const ENOUGH_FRAMES: u32 = 8;
/// Each takes 64 KiB for its levels.
pub(super) const MAX_ANALOGUE_CHANNELS: usize = 64;

/// One way to turn a channel into edges.
pub(super) struct Lane {
    pub(super) channel: usize,
    pub(super) threshold: Option<Threshold>,
    pub(super) probe: Probe,
    slicer: Slicer,
}

/// What a channel's values are, as far as they have been read.
pub(super) enum Values {
    /// So many zeros and ones.
    Digital([u32; 2]),
    Analogue(Levels),
    /// Analogue, and either known from an earlier reading or one channel too many.
    Ignored,
}

pub(super) struct Survey<'a> {
    method: Method<'a>,
    pub(super) lanes: Vec<Lane>,
    /// By channel, from `first_channel`.
    channels: Vec<(Range<usize>, Values)>,
    first_channel: usize,
    analogue_channels: usize,
    /// When enough was found. The other lanes still get their samples of that instant.
    enough_at: Option<u64>,
}

impl<'a> Survey<'a> {
    /// Takes every channel for digital, and measures the levels of those that prove not to be.
    pub(super) fn digital(channels: Range<usize>, overrides: &'a Overrides) -> Self {
        let plan = channels.clone().map(|_| (vec![None], Values::Digital([0; 2])));
        Self::new(channels.start, plan.collect(), overrides)
    }

    /// Tries thresholds on the channels that this survey found to be analogue, if there are any.
    pub(super) fn analogue(&self) -> Option<Self> {
        let overrides = self.method.overrides;
        let thresholds = |values: &Values| match values {
            Values::Analogue(levels) => levels.thresholds(overrides.threshold),
            _ => Vec::new(),
        };
        let plan = self.channels.iter().map(|(_, values)| {
            (thresholds(values).into_iter().map(Some).collect(), Values::Ignored)
        });
        let survey = Self::new(self.first_channel, plan.collect(), overrides);
        (!survey.lanes.is_empty()).then_some(survey)
    }

    fn new(
        first_channel: usize,
        plan: Vec<(Vec<Option<Threshold>>, Values)>,
        overrides: &'a Overrides,
    ) -> Self {
        let (mut lanes, mut channels) = (Vec::new(), Vec::new());
        for (channel, (thresholds, values)) in (first_channel..).zip(plan) {
            channels.push((lanes.len()..lanes.len() + thresholds.len(), values));
            lanes.extend(thresholds.into_iter().map(|threshold| Lane {
                channel,
                threshold,
                probe: Probe::default(),
                slicer: Slicer::new(threshold),
            }));
        }
        let method = Method::new(overrides, lanes.len());
        Self { method, lanes, channels, first_channel, analogue_channels: 0, enough_at: None }
    }

    pub(super) fn finish(&mut self) {
        self.lanes.iter_mut().for_each(|lane| lane.probe.finish(&self.method));
    }

    pub(super) fn values(&self, channel: usize) -> &Values {
        &self.channels[channel - self.first_channel].1
    }

    #[inline]
    fn push(&mut self, lane: usize, change: Change, now: u64) {
        let probe = &mut self.lanes[lane].probe;
        if probe.push(change, &self.method)
            && probe.best().is_some_and(|(score, _)| score.sound >= ENOUGH_FRAMES)
        {
            self.enough_at = Some(now);
        }
    }

    #[inline]
    fn go_on(&self, time: u64) -> ControlFlow<()> {
        match self.enough_at {
            Some(enough_at) if time != enough_at => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    #[cold]
    fn turn_analogue(&mut self, index: usize, value: f64, [zeros, ones]: [u32; 2]) {
        let (lanes, values) = &mut self.channels[index];
        std::mem::take(lanes).for_each(|lane| self.lanes[lane].probe = Probe::default());
        self.analogue_channels += 1;
        *values = if self.analogue_channels > MAX_ANALOGUE_CHANNELS {
            Values::Ignored
        } else {
            let mut levels = Levels::new(value);
            [(0.0, zeros), (1.0, ones), (value, 1)].into_iter().for_each(|(v, n)| levels.add(v, n));
            Values::Analogue(levels)
        };
    }
}

impl Sink for Survey<'_> {
    #[inline]
    fn level(&mut self, channel: usize, time: u64, high: bool) -> ControlFlow<()> {
        self.go_on(time)?;
        for lane in self.channels[channel - self.first_channel].0.clone() {
            self.push(lane, Change { time, high }, time);
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()> {
        self.go_on(time)?;
        let index = channel - self.first_channel;
        match &mut self.channels[index].1 {
            Values::Digital(counts) if value == 0.0 || value == 1.0 => {
                let count = &mut counts[usize::from(value == 1.0)];
                *count = count.saturating_add(1);
            }
            &mut Values::Digital(counts) => self.turn_analogue(index, value, counts),
            Values::Analogue(levels) => levels.add(value, 1),
            Values::Ignored => {}
        }
        for lane in self.channels[index].0.clone() {
            for change in self.lanes[lane].slicer.push(time, value) {
                self.push(lane, change, time);
            }
        }
        ControlFlow::Continue(())
    }
}
