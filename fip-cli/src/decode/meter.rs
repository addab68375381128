//! Measures the signal of each sound frame.
//!
//! A sound frame's bytes say where each of its edges belongs. A straight line is fitted through the
//! times at which they came. Its slope is the sender's bit time, the offset between falling and
//! rising edges is the pulse distortion, and what is left over is jitter.

use std::f64::consts::TAU;

use fip_phy::{BitRate, Encoder, Framing};

use super::follower::{Pulse, Sampling};
use super::settings::{Polarity, Settings};
use super::slicer::Change;
use crate::trace::{Quality, Sighting};

/// The fit leaves out the start of the preamble, which a transceiver may cut or deform.
const FIRST_HALF_BIT: usize = 12;
/// Twice what the longest frame has.
const MAX_EDGES: usize = 10_000;
/// An edge this many bit times from its place is some other edge, as after a glitch.
const MISPLACED: f64 = 0.3;
/// How many frames with jitter are searched for the grid of a sampling clock.
const GRID_FRAMES: u32 = 16;

pub(super) struct Meter {
    encoder: Encoder,
    framing: Framing,
    is_inverted: bool,
    /// The bit time against which rates are measured, in nanoseconds.
    nominal_bit: f64,
    /// The times of the edges since the last frame. They alternate in level.
    edges: Vec<u64>,
    is_last_high: bool,
    pulses: Vec<Pulse>,
    /// The half-bit at which each edge of the frame belongs.
    places: Vec<i32>,
    /// The nanoseconds between the samples of a digital capture, as far as frames have shown.
    grid: Option<f64>,
    grid_frames: u32,
    /// The same as the file states it, or zero.
    sample_period: f64,
}

/// The straight line through one frame's edges. Times are in nanoseconds.
struct Fit {
    bit: f64,
    /// How much later the last edge and those of its direction come than the others.
    skew: f64,
    variance: f64,
    worst: f64,
}

impl Meter {
    pub(super) fn new(settings: Settings, nominal: BitRate, sample_period: Option<f64>) -> Self {
        Self {
            encoder: Encoder::new(settings.rate, settings.framing),
            framing: settings.framing,
            is_inverted: settings.polarity == Polarity::Inverted,
            nominal_bit: 1e9 / f64::from(nominal.bits_per_second()),
            edges: Vec::new(),
            is_last_high: false,
            pulses: Vec::new(),
            places: Vec::new(),
            grid: None,
            grid_frames: 0,
            sample_period: sample_period.unwrap_or(0.0),
        }
    }

    #[inline]
    pub(super) fn edge(&mut self, edge: Change) {
        push_bounded(&mut self.edges, edge.time);
        self.is_last_high = edge.high;
    }

    pub(super) fn pulse(&mut self, pulse: Pulse) {
        push_bounded(&mut self.pulses, pulse);
    }

    /// Measures a frame that has just ended, unless it is damaged, and forgets its edges.
    pub(super) fn frame(&mut self, sighting: &Sighting<'_>) -> Option<Quality> {
        let quality = sighting.line_error.is_none().then(|| self.measure(sighting)).flatten();
        let end = sighting.end.as_nanos();
        self.edges.drain(..self.edges.partition_point(|&time| time < end));
        self.pulses.retain(|pulse| pulse.edge.time >= end);
        quality
    }

    fn measure(&mut self, sighting: &Sighting<'_>) -> Option<Quality> {
        let (start, end) = (sighting.start.as_nanos(), sighting.end.as_nanos());
        let ends_high = self.find_places(sighting.bytes)?;
        let bit = (end - start) / u64::from(self.framing.frame_bits(sighting.bytes.len()));
        // The frame's last edge leads to its last level. One more may follow, back to rest.
        let mut count = self.edges.partition_point(|&time| time < end.saturating_add(bit / 8));
        let is_high = self.is_last_high ^ self.is_inverted ^ ((self.edges.len() - count) % 2 == 1);
        count = count.checked_sub(usize::from(is_high != ends_high))?;
        let edges = &self.edges[self.edges.partition_point(|&time| time < start).min(count)..count];
        let cleaned;
        let (edges, fit) = match fit(&self.places, edges) {
            Some(fit) => (edges, fit),
            None => {
                cleaned = without_glitches(edges, bit / 5);
                (&cleaned[..], fit(&self.places, &cleaned)?)
            }
        };
        if self.grid_frames < GRID_FRAMES && fit.worst > 0.005 * fit.bit {
            let grid = sampling_grid(&edges[edges.len() - self.places.len()..], &fit);
            self.grid = Some(self.grid.map_or(grid, |known| known.min(grid)));
            self.grid_frames += 1;
        }
        let (swing, blur) = self.levels(start + 2 * bit..end.saturating_sub(bit), &fit).unzip();
        let resolution = self.grid.unwrap_or(0.0).max(blur.unwrap_or(0.0));
        // Samples that keep step with the bits give every pulse the same error, of up to one step.
        let keeps_step = swing.is_none() && fit.worst < self.sample_period / 4.0;
        Some(Quality {
            distortion_doubt: if keeps_step { self.sample_period } else { resolution / 2.0 }
                / fit.bit,
            edges: self.places.len() as u32,
            rate_error: self.nominal_bit / fit.bit - 1.0,
            distortion: if ends_high { -fit.skew } else { fit.skew } / fit.bit,
            variance: fit.variance / (fit.bit * fit.bit),
            worst_edge: fit.worst / fit.bit,
            resolution: resolution / fit.bit,
            swing,
        })
    }

    /// Fills `places` for a frame of these bytes, and tells whether its last half-bit is high.
    fn find_places(&mut self, bytes: &[u8]) -> Option<bool> {
        let mut packed = [0; 640];
        let len = self.encoder.write_half_bits(bytes, &mut packed).ok()?;
        let half_bits = 2 * self.framing.frame_bits(bytes.len()) as usize;
        self.places.clear();
        let mut before = 0;
        for (number, &word) in packed.as_chunks::<8>().0.iter().take(len.div_ceil(8)).enumerate() {
            // From here on the first half-bit is the lowest bit.
            let word = u64::from_be_bytes(word).reverse_bits();
            let mut changes = word ^ (word << 1 | before);
            before = word >> 63;
            if number == 0 {
                changes &= u64::MAX << FIRST_HALF_BIT;
            }
            self.places.extend((0..changes.count_ones()).map(|_| {
                let place = changes.trailing_zeros();
                changes &= changes - 1;
                (64 * number as u32 + place) as i32
            }));
        }
        self.places.pop_if(|place| *place as usize >= half_bits);
        Some(packed[(half_bits - 1) / 8] << ((half_bits - 1) % 8) >= 0x80)
    }

    /// On an analogue channel: the volts from low to high, and the nanoseconds within which the
    /// samples leave an edge's time open.
    fn levels(&self, times: std::ops::Range<u64>, fit: &Fit) -> Option<(f64, f64)> {
        let pulses = self.pulses.iter().filter(|pulse| times.contains(&pulse.edge.time));
        let side = |high| pulses.clone().filter(move |pulse| pulse.edge.high == high);
        let level = |high| mean(side(high).map(|pulse| pulse.volts));
        let swing = level(true)? - level(false)?;
        let blur = |high| {
            let edges = side(high).map(|pulse| pulse.sampling);
            // No edge can be interpolated towards a sample that is clipped.
            if swing.is_finite() { blur(edges, fit) } else { mean(edges.map(|edge| edge.step)) }
        };
        Some((swing, f64::midpoint(blur(true)?, blur(false)?)))
    }
}

/// The nanoseconds within which the samples leave the times of one direction's edges open.
fn blur(edges: impl Iterator<Item = Sampling> + Clone, fit: &Fit) -> Option<f64> {
    let step = mean(edges.clone().map(|edge| edge.step))?;
    let along = |axis: fn(f64) -> f64| mean(edges.clone().map(|edge| axis(TAU * edge.phase)));
    // This is the variance of phases that lie on a circle, in square nanoseconds.
    let off_grid = -2.0 * along(f64::cos)?.hypot(along(f64::sin)?).ln() * (step / TAU).powi(2);
    // Edges that keep closer to the samples than to their own places were timed by the samples,
    // as when a digital signal is filtered or replayed after it was sampled.
    if off_grid < fit.variance.min(step * step / 24.0) / 2.0 {
        return Some(step);
    }
    // An edge that is over within one sample could lie anywhere in it. A slow one is interpolated.
    mean(edges.map(|edge| edge.step * edge.steepness.powi(2)))
}

#[inline]
fn push_bounded<T>(items: &mut Vec<T>, item: T) {
    if items.len() == items.capacity() && items.len() >= MAX_EDGES {
        items.drain(..items.len() - MAX_EDGES / 2);
    }
    items.push(item);
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// Fits the last of `edges` to `places`, with one slope and an offset for each direction.
fn fit(places: &[i32], edges: &[u64]) -> Option<Fit> {
    let (places, edges) = (places.as_rchunks::<2>().1, edges.as_rchunks::<2>().1);
    let edges = &edges[edges.len().checked_sub(places.len())?..];
    let origin = edges.first()?[0];
    let pairs = places.iter().zip(edges).map(|(places, times)| {
        (places.map(f64::from), times.map(|time| (time - origin) as i64 as f64))
    });
    let [mut x, mut y, mut xx, mut xy] = [[0.0; 2]; 4];
    for (place, time) in pairs.clone() {
        for side in 0..2 {
            x[side] += place[side];
            y[side] += time[side];
            xx[side] += place[side] * place[side];
            xy[side] += place[side] * time[side];
        }
    }
    let count = places.len() as f64;
    let half_bit = (xy[0] + xy[1] - (x[0] * y[0] + x[1] * y[1]) / count)
        / (xx[0] + xx[1] - (x[0] * x[0] + x[1] * x[1]) / count);
    let offsets = [0, 1].map(|side| (y[side] - half_bit * x[side]) / count);
    let [mut squares, mut worst] = [[0.0; 2]; 2];
    for (place, time) in pairs {
        for side in 0..2 {
            let error = time[side] - offsets[side] - half_bit * place[side];
            let square = error * error;
            squares[side] += square;
            worst[side] = if square > worst[side] { square } else { worst[side] };
        }
    }
    let fit = Fit {
        bit: 2.0 * half_bit,
        skew: offsets[1] - offsets[0],
        variance: (squares[0] + squares[1]) / (2.0 * count - 3.0),
        worst: worst[0].max(worst[1]).sqrt(),
    };
    (fit.worst < MISPLACED * fit.bit).then_some(fit)
}

/// Drops the pulses that are shorter than `shortest`. Of two such in a row, the shorter goes.
fn without_glitches(edges: &[u64], shortest: u64) -> Vec<u64> {
    let mut kept: Vec<u64> = Vec::new();
    for (index, &time) in edges.iter().enumerate() {
        let next_pulse = edges.get(index + 1).map_or(u64::MAX, |next| next - time);
        if kept.pop_if(|last| time - *last < shortest.min(next_pulse)).is_none() {
            kept.push(time);
        }
    }
    kept
}

/// The longest step of which every pulse is a multiple, or zero. A logic analyser's samples move
/// each edge by up to one such step, whatever the format says of its rate.
fn sampling_grid(edges: &[u64], fit: &Fit) -> f64 {
    let pulses = edges.windows(2).map(|pair| (pair[1] - pair[0]) as f64);
    let shortest = pulses.clone().fold(f64::MAX, f64::min);
    // A grid that is much coarser than the edges' errors is only that of the half-bits.
    let steps =
        (1..=64).map(|count| shortest / f64::from(count)).filter(|&step| step < 3.0 * fit.worst);
    let fits = |step: &f64| {
        // Times are rounded to nanoseconds at best.
        let slack = (0.05 * step).max(3.5);
        pulses.clone().all(|pulse| (pulse - (pulse / step).round() * step).abs() <= slack)
    };
    steps.take_while(|&step| step > 10.0).find(fits).unwrap_or(0.0)
}
