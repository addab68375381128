//! Tries settings on one stream of edges, a window at a time, and keeps their scores.

use fip_phy::{BitRate, Framing, Instant};

use super::signature::{Match, Signature};
use crate::decode::line::Line;
use crate::decode::settings::{Overrides, Polarity, Settings};
use crate::decode::slicer::{Change, Settler};
use crate::trace::Sighting;

/// Edges kept from one window for the next: more than an ID_DAT has.
const OVERLAP: usize = 128;
/// A window of noise proposes many settings, and each trial reads the whole window.
const MAX_TRIALS: usize = 4;
const MAX_SCORES: usize = 16;
/// Rates within this ratio are taken for one bus, whose stations' clocks differ.
const SAME_BUS: f64 = 1.08;
/// A measured rate within this ratio of a usual one is taken to be it.
const SAME_RATE: f64 = 1.02;
pub(super) const USUAL_RATES: [u32; 4] = [31_250, 1_000_000, 2_500_000, 5_000_000];

/// What every probe of a capture shares.
pub(super) struct Method<'a> {
    pub(super) overrides: &'a Overrides,
    signatures: [Signature; 2],
    window_len: usize,
}

impl<'a> Method<'a> {
    /// Sizes the windows so that `probes` of them hold 16 MiB at most.
    pub(super) fn new(overrides: &'a Overrides, probes: usize) -> Self {
        let window_len = ((1 << 20) / probes.max(1)).clamp(2 * OVERLAP, 8192);
        Self { overrides, signatures: [Framing::Iec, Framing::NfC].map(Signature::new), window_len }
    }

    /// Every framing and polarity that the flags allow, at some rates.
    fn all_at(&self, rates: impl Iterator<Item = BitRate>) -> impl Iterator<Item = Settings> {
        rates.flat_map(move |rate| {
            [Framing::Iec, Framing::NfC].into_iter().flat_map(move |framing| {
                [Polarity::Normal, Polarity::Inverted]
                    .map(|polarity| self.overrides.apply(Settings { rate, framing, polarity }))
            })
        })
    }
}

/// Counts of frames, from the most telling kind to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    pub(super) sound: u32,
    /// With both delimiters, but not sound.
    delimited: u32,
    /// Broken off after enough bytes that chance does not explain them.
    begun: u32,
}

impl Score {
    /// For comparing lanes. Broken frames count only if there is nothing better, since a poor
    /// threshold makes more of them.
    pub(super) fn rank(self) -> (u32, u32, bool) {
        (self.sound, self.delimited, self.sound == 0 && self.begun > 0)
    }

    fn add(&mut self, sighting: &Sighting<'_>, telling_len: usize) {
        let count = match sighting.line_error {
            None if sighting.parse().is_ok() => &mut self.sound,
            None if !sighting.bytes.is_empty() => &mut self.delimited,
            Some(_) if sighting.bytes.len() >= telling_len => &mut self.begun,
            _ => return,
        };
        *count = count.saturating_add(1);
    }
}

#[derive(Default)]
pub(super) struct Probe {
    settler: Settler,
    window: Vec<Change>,
    scores: Vec<Trial>,
    pub(super) edges: u64,
    /// The rate of something like a frame that no receiver takes: a sign of a wrong time unit.
    pub(super) impossible_rate: Option<f64>,
}

struct Trial {
    settings: Settings,
    score: Score,
    /// Windows overlap, and a frame must count once.
    counted_until: Option<Instant>,
}

impl Probe {
    /// Tells whether the scores may have changed.
    #[inline]
    pub(super) fn push(&mut self, change: Change, method: &Method<'_>) -> bool {
        let Some(edge) = self.settler.push(change) else { return false };
        self.edges += 1;
        self.window.push(edge);
        let is_full = self.window.len() >= method.window_len;
        if is_full {
            self.try_window(method, false);
            self.window.drain(..self.window.len() - OVERLAP);
        }
        is_full
    }

    pub(super) fn finish(&mut self, method: &Method<'_>) {
        if let Some(edge) = self.settler.flush() {
            self.edges += 1;
            self.window.push(edge);
        }
        self.try_window(method, true);
        self.window = Vec::new();
    }

    /// The settings that gave the most frames, if any gave one.
    pub(super) fn best(&self) -> Option<(Score, Settings)> {
        let best = self.scores.iter().rev().max_by_key(|trial| trial.score)?;
        Some((best.score, best.settings))
    }

    fn try_window(&mut self, method: &Method<'_>, is_last: bool) {
        let mut candidates: Vec<_> = self.scores.iter().map(|trial| trial.settings).collect();
        let mut proposed = self.proposals(method);
        // Glitches can spoil every signature of frames that the receiver still takes.
        proposed.extend(method.all_at(method.overrides.rate.into_iter()));
        if is_last || self.edges <= method.window_len as u64 {
            let usual = USUAL_RATES.into_iter().filter_map(|rate| BitRate::new(rate).ok());
            proposed.extend(method.all_at(usual));
        }
        for settings in proposed {
            if !candidates.iter().any(|&known| is_same_bus(known, settings)) {
                candidates.push(settings);
            }
        }
        let untried = candidates.into_iter().skip(self.scores.len());
        let fresh = |settings| Trial { settings, score: Score::default(), counted_until: None };
        self.scores.extend(untried.map(fresh));
        // Among millions of edges from a UART, some pass for a start delimiter and a byte or two.
        let telling_len = if is_last && self.edges < 1000 { 1 } else { 3 };
        self.scores.iter_mut().for_each(|trial| trial.run(&self.window, telling_len));
        self.scores.retain(|trial| trial.score != Score::default());
        self.scores.sort_by_key(|trial| std::cmp::Reverse(trial.score));
        self.scores.truncate(MAX_SCORES);
    }

    /// The settings that the window's signatures point to most often.
    fn proposals(&mut self, method: &Method<'_>) -> Vec<Settings> {
        let mut matches: Vec<_> =
            method.signatures.iter().flat_map(|s| s.matches(&self.window)).collect();
        let kind = |m: &Match| (m.framing == Framing::Iec, m.polarity == Polarity::Normal);
        matches.sort_by(|a, b| {
            kind(a).cmp(&kind(b)).then(a.bits_per_second.total_cmp(&b.bits_per_second))
        });
        let is_alike = |a: &Match, b: &Match| {
            kind(a) == kind(b) && is_within(a.bits_per_second, b.bits_per_second, SAME_BUS)
        };
        let mut groups: Vec<_> = matches.chunk_by(is_alike).collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        let mut proposals = Vec::new();
        for group in groups.into_iter().take(MAX_TRIALS) {
            let mean = group.iter().map(|m| m.bits_per_second).sum::<f64>() / group.len() as f64;
            let Match { framing, polarity, .. } = group[0];
            match BitRate::new(round_rate(mean)) {
                Ok(rate) => {
                    proposals.push(method.overrides.apply(Settings { rate, framing, polarity }));
                }
                Err(_) if group.len() > 1 => self.impossible_rate = Some(mean),
                Err(_) => {}
            }
        }
        proposals
    }
}

impl Trial {
    fn run(&mut self, edges: &[Change], telling_len: usize) {
        let mut line = Line::new(self.settings);
        let mut count = |sighting: &Sighting<'_>| {
            if self.counted_until.is_none_or(|until| sighting.start > until) {
                self.score.add(sighting, telling_len);
                if sighting.line_error.is_none() {
                    self.counted_until = Some(sighting.start);
                }
            }
        };
        for &edge in edges {
            line.edge(edge, &mut count);
        }
        line.wait(Instant::MAX, count);
    }
}

fn is_within(one: f64, other: f64, ratio: f64) -> bool {
    one.max(other) <= one.min(other) * ratio
}

/// The usual rate that a bus at this one is meant to run at, if there is one.
pub(in crate::decode) fn usual_rate_near(rate: BitRate) -> Option<BitRate> {
    let mut usual = USUAL_RATES.into_iter().filter_map(|usual| BitRate::new(usual).ok());
    usual.find(|&usual| is_same_rate(usual, rate))
}

/// Whether two rates differ no more than the clocks of one bus's stations might.
pub(in crate::decode) fn is_same_rate(one: BitRate, other: BitRate) -> bool {
    is_within(one.bits_per_second().into(), other.bits_per_second().into(), SAME_BUS)
}

fn is_same_bus(one: Settings, other: Settings) -> bool {
    (one.framing, one.polarity) == (other.framing, other.polarity)
        && is_same_rate(one.rate, other.rate)
}

/// A usual rate if one is near, or else three digits, which is as exact as the measurement.
fn round_rate(measured: f64) -> u32 {
    let usual = USUAL_RATES.into_iter().find(|&rate| is_within(rate.into(), measured, SAME_RATE));
    usual.unwrap_or_else(|| {
        let step = 10f64.powf(measured.log10().floor() - 2.0);
        ((measured / step).round() * step).round() as u32
    })
}
