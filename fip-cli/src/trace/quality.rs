//! The quality of each sender's signal, and how near it comes to what nanoFIP tolerates.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use fip_dll::Timing;
use fip_phy::{BitRate, Duration};

use super::diagnosis::Range;
use super::known::Known;
use super::sender::Sender;
use super::transaction::Entry;
use crate::table::table;

/// What nanoFIP's design takes every frame at, in parts of a bit or of the rate. The rate was
/// tried only on the fast side, and the same is assumed of the slow one.
const TOLERATED_JITTER: f64 = 0.07;
const TOLERATED_RATE_ERROR: f64 = 0.03;
const TOLERATED_DISTORTION: f64 = 0.12;
/// nanoFIP needs an answer's start delimiter to have ended within the silence time. That takes 16
/// bits, and one more is its own delay.
const OPENING_BITS: u32 = 17;
/// A figure is near its limit from this part of it.
const NEAR: f64 = 0.75;
/// So many rows go to identifiers whose station is not known. Stations always get one.
const MAX_PRODUCERS: usize = 256;

/// What was measured of one sound frame's signal. Times are in parts of a bit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quality {
    /// How many edges the figures come from.
    pub(crate) edges: u32,
    /// How much faster than the bus's rate the sender is, as a part of that rate.
    pub(crate) rate_error: f64,
    /// How much too long the high pulses are.
    pub(crate) distortion: f64,
    /// How much of that the capture's sampling could have caused.
    pub(crate) distortion_doubt: f64,
    /// The mean square of the edges' errors, and the largest error.
    pub(crate) variance: f64,
    pub(crate) worst_edge: f64,
    /// The step within which the capture leaves an edge's time open.
    pub(crate) resolution: f64,
    /// The volts from low to high, on an analogue channel. Infinite if the frame is clipped.
    pub(crate) swing: Option<f64>,
}

#[derive(Default)]
pub(super) struct Signals {
    senders: BTreeMap<Sender, Sums>,
    producers: usize,
    /// The frames of the producers that got no row.
    left_out: u64,
}

/// Of one sender's frames. Each frame weighs as much as it has edges.
#[derive(Default)]
struct Sums {
    frames: u64,
    edges: f64,
    rate_error: f64,
    distortion: f64,
    distortion_doubt: f64,
    variance: f64,
    /// The part of the variance that sampling explains.
    sampling_variance: f64,
    swing: Option<f64>,
    /// The frames with an edge further from its place than nanoFIP tolerates.
    rough_frames: u64,
    turnaround: Option<Range>,
    /// How long a bit lasted in the last question that it answered.
    question_bit: Duration,
}

impl Signals {
    pub(super) fn add(&mut self, sender: Sender, entry: &Entry<'_>, quality: &Quality) {
        if matches!(sender, Sender::ProducerOf(_)) && !self.senders.contains_key(&sender) {
            if self.producers == MAX_PRODUCERS {
                self.left_out += 1;
                return;
            }
            self.producers += 1;
        }
        let (sums, weight) = (self.senders.entry(sender).or_default(), f64::from(quality.edges));
        sums.frames += 1;
        sums.edges += weight;
        sums.rate_error += weight * quality.rate_error;
        sums.distortion += weight * quality.distortion;
        sums.distortion_doubt += weight * quality.distortion_doubt;
        sums.variance += weight * quality.variance;
        // That is the variance of an error that is spread evenly over one step.
        sums.sampling_variance += weight * quality.resolution.powi(2) / 12.0;
        if let Some(swing) = quality.swing {
            *sums.swing.get_or_insert(0.0) += weight * swing;
        }
        sums.rough_frames += u64::from(quality.worst_edge - quality.resolution > TOLERATED_JITTER);
        if let (Some(question), Some(gap)) = (entry.answers, entry.gap) {
            Range::widen(&mut sums.turnaround, gap);
            sums.question_bit = question.bit;
        }
    }

    pub(super) fn write(&self, out: &mut impl Write, known: &Known) -> fmt::Result {
        if self.senders.is_empty() {
            return Ok(());
        }
        let row = |(&sender, sums): (&Sender, &Sums)| {
            let turnaround = |Range { least, most }| {
                if least == most { least.to_string() } else { format!("{least} to {most}") }
            };
            [
                known.describe(sender),
                sums.frames.to_string(),
                sums.swing.map_or("-".into(), |swing| volts(swing / sums.edges)),
                sums.turnaround.map_or("-".into(), turnaround),
                signed_percent(sums.rate_error(), 2),
                format!("±{:.1}%", 100.0 * sums.jitter()),
                signed_percent(sums.distortion(), 1),
            ]
        };
        let headings = [
            "sender",
            ">frames",
            ">amplitude",
            "turnaround",
            ">rate error",
            ">jitter",
            ">distortion",
        ];
        writeln!(out)?;
        out.write_str(&table(headings, self.senders.iter().map(row)))?;
        if self.left_out > 0 {
            writeln!(out, "and {} frames of further producers", self.left_out)?;
        }
        let step = self.senders.values().map(Sums::step).fold(0.0, f64::max);
        if step >= 0.02 {
            writeln!(
                out,
                "The capture times an edge to {:.0}% of a bit; the jitter that this explains is left out.",
                100.0 * step
            )?;
        }
        Ok(())
    }

    pub(super) fn warnings(&self, known: &Known) -> Vec<String> {
        let mut warnings = Vec::new();
        for (&sender, sums) in &self.senders {
            let mut warn = |figure: String, share: f64, limit: String| {
                let verdict = if share > 1.0 { "beyond" } else { "near" };
                if share >= NEAR {
                    let sender = known.describe(sender);
                    warnings.push(format!(
                        "{sender}: {figure} is {verdict} the {limit} that nanoFIP tolerates"
                    ));
                }
            };
            let jitter = sums.sure_jitter() / TOLERATED_JITTER;
            let limit = format!("±{:.0}%", 100.0 * TOLERATED_JITTER);
            // A mean hides the edges that are far out in only some frames.
            if jitter < NEAR && sums.rough_frames * 20 > sums.frames {
                warn(
                    format!("the jitter in {} of {} frames", sums.rough_frames, sums.frames),
                    f64::MAX,
                    limit,
                );
            } else {
                let share = if jitter < NEAR { jitter } else { sums.jitter() / TOLERATED_JITTER };
                warn(format!("a jitter of ±{:.1}% of a bit", 100.0 * sums.jitter()), share, limit);
            }
            // What sampling adds to the distortion evens out over many frames.
            let doubt = sums.distortion_doubt / sums.edges / (sums.frames as f64).sqrt();
            for (name, figure, doubt, unit, limit) in [
                ("rate error", sums.rate_error(), 0.0, "", TOLERATED_RATE_ERROR),
                ("pulse distortion", sums.distortion(), doubt, " of a bit", TOLERATED_DISTORTION),
            ] {
                if figure.abs() - doubt >= NEAR * limit {
                    let text = format!("a {name} of {}{unit}", signed_percent(figure, 1));
                    warn(text, figure.abs() / limit, format!("{:.0}%", 100.0 * limit));
                }
            }
            if let (Some(Range { most, .. }), Some(limit)) =
                (sums.turnaround, tolerated_turnaround(sums.question_bit))
            {
                let share = most.as_nanos() as f64 / limit.as_nanos() as f64;
                warn(format!("a turnaround of {most}"), share, limit.to_string());
            }
        }
        warnings
    }
}

impl Sums {
    fn rate_error(&self) -> f64 {
        self.rate_error / self.edges
    }

    fn distortion(&self) -> f64 {
        self.distortion / self.edges
    }

    /// The part of a bit within which the capture leaves an edge's time open.
    fn step(&self) -> f64 {
        (12.0 * self.sampling_variance / self.edges).sqrt()
    }

    /// The reach of an even spread with the edges' variance, which is how nanoFIP's was tried.
    fn jitter(&self) -> f64 {
        self.jitter_beyond(self.sampling_variance)
    }

    /// The jitter that sampling cannot explain. Where one frame's edges hover around the instant of
    /// a sample, sampling adds three times its usual variance; over many frames that evens out.
    fn sure_jitter(&self) -> f64 {
        self.jitter_beyond(self.sampling_variance * (1.0 + 2.0 / self.frames as f64))
    }

    fn jitter_beyond(&self, explained: f64) -> f64 {
        (3.0 * (self.variance - explained).max(0.0) / self.edges).sqrt()
    }
}

/// On a bus with this bit time, if it is near one of nanoFIP's three.
fn tolerated_turnaround(bit: Duration) -> Option<Duration> {
    let is_near = |rate: &BitRate| {
        rate.duration_of_bits(1).as_nanos().abs_diff(bit.as_nanos()) < bit.as_nanos() / 10
    };
    let rate =
        [BitRate::KBPS_31_25, BitRate::MBPS_1, BitRate::MBPS_2_5].into_iter().find(is_near)?;
    Some(Timing::usual(rate).silence() - rate.duration_of_bits(OPENING_BITS))
}

/// With no sign on a zero.
fn signed_percent(part: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}%", 100.0 * part.abs());
    let is_zero = !digits.contains(|digit| ('1'..='9').contains(&digit));
    let sign = if part < 0.0 { '-' } else { '+' };
    if is_zero { digits } else { format!("{sign}{digits}") }
}

/// Peak to peak, to three digits.
fn volts(swing: f64) -> String {
    if !swing.is_finite() {
        return "clipped".into();
    }
    let decimals = (2.0 - swing.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{swing:.decimals$} Vpp")
}
