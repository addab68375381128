//! A bus line with known frames on it.

use std::fmt::Write;

use fip_phy::{BitRate, Encoder, Framing, Instant};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

/// Exchanged with nanoFIP: presence and identification of station 0x05.
pub(super) const EXCHANGE: [&str; 4] =
    ["031405e6a9", "025005800300f0009a24", "031005f7e7", "025208010000cc0f000000331c"];

pub(super) fn bytes(hex: &str) -> Vec<u8> {
    let hex = hex.replace(' ', "");
    (0..hex.len()).step_by(2).map(|i| u8::from_str_radix(&hex[i..i + 2], 16).unwrap()).collect()
}

pub(super) fn with_fcs(hex: &str) -> String {
    format!("{}{:04x}", hex.replace(' ', ""), fip_dll::fcs(&bytes(hex)))
}

#[derive(Clone)]
pub(super) struct Signal {
    rate: BitRate,
    framing: Framing,
    /// Times in nanoseconds and levels, from low at time zero.
    pub(super) edges: Vec<(u64, bool)>,
    /// The start and the hex of each frame.
    pub(super) frames: Vec<(u64, String)>,
    busy: Vec<(u64, u64)>,
    pub(super) end: u64,
}

impl Signal {
    pub(super) fn new(rate: u32, framing: Framing) -> Self {
        let rate = BitRate::new(rate).unwrap();
        Self { rate, framing, edges: vec![(0, false)], frames: vec![], busy: vec![], end: 0 }
            .wait(20)
    }

    /// At 1 Mbit/s in IEC framing, with 20 µs before and after each frame.
    pub(super) fn of(frames: &[impl AsRef<str>]) -> Self {
        Self::new(1_000_000, Framing::Iec).send(frames)
    }

    pub(super) fn exchange() -> Self {
        Self::of(&EXCHANGE)
    }

    pub(super) fn wait(mut self, bits: u32) -> Self {
        self.end += self.rate.duration_of_bits(bits).as_nanos();
        self
    }

    pub(super) fn send(mut self, frames: &[impl AsRef<str>]) -> Self {
        let encoder = Encoder::new(self.rate, self.framing);
        for hex in frames {
            let (start, bytes) = (self.end, bytes(hex.as_ref()));
            self.end += encoder.duration(bytes.len()).as_nanos();
            let edges = encoder.edges(Instant::from_nanos(start), bytes);
            self.edges.extend(edges.map(|edge| (edge.at.as_nanos(), bool::from(edge.level))));
            self.frames.push((start, hex.as_ref().into()));
            self.busy.push((start, self.end));
            self = self.wait(20);
        }
        self
    }

    pub(super) fn inverted(mut self) -> Self {
        self.edges.iter_mut().for_each(|(_, high)| *high = !*high);
        self
    }

    pub(super) fn level_at(&self, time: u64) -> bool {
        self.edges[self.edges.partition_point(|&(at, _)| at <= time) - 1].1
    }

    fn sample_times(&self, rate: u64) -> impl Iterator<Item = u64> + use<> {
        (0..self.end * rate / 1_000_000_000).map(move |sample| sample * 1_000_000_000 / rate)
    }

    pub(super) fn samples(&self, rate: u64) -> Vec<bool> {
        self.sample_times(rate).map(|time| self.level_at(time)).collect()
    }

    /// From -1 to 1 and resting at 0, with slew and 6% of noise.
    pub(super) fn voltages(&self, rate: u64) -> Vec<f64> {
        let mut random = Pcg32::seed_from_u64(1);
        let mut volts = 0.0;
        let sample = |time| {
            let is_driven = self.busy.iter().any(|&(start, end)| (start..end).contains(&time));
            let driven = if self.level_at(time) { 1.0 } else { -1.0 };
            volts += 0.7 * (if is_driven { driven } else { 0.0 } - volts);
            volts + random.random_range(-0.06..0.06)
        };
        self.sample_times(rate).map(sample).collect()
    }

    /// Moves the edges of each frame. `moved` gets the frame's number, the edge's nanoseconds since
    /// the frame's start, and its level.
    pub(super) fn impaired(mut self, mut moved: impl FnMut(usize, f64, bool) -> f64) -> Self {
        for (time, high) in &mut self.edges[1..] {
            let frame = self.busy.partition_point(|&(start, _)| start <= *time) - 1;
            let start = self.busy[frame].0;
            *time = (start as f64 + moved(frame, (*time - start) as f64, *high)).round() as u64;
        }
        self
    }

    /// A line that rests at 0 and swings by each frame's `amplitude` either way, in edges that take
    /// a fifth of a bit. The noise is spread evenly within `noise` either way.
    pub(super) fn line(&self, rate: u64, amplitude: impl Fn(usize) -> f64, noise: f64) -> Vec<f64> {
        let mut random = Pcg32::seed_from_u64(1);
        let reach = self.rate.duration_of_bits(1).as_nanos() / 10;
        let mut steps = vec![(0, 0.0)];
        for (frame, &(start, end)) in self.busy.iter().enumerate() {
            let volts = |high| if high { amplitude(frame) } else { -amplitude(frame) };
            let own = self.edges.iter().filter(|(time, _)| (start - 2 * reach..end).contains(time));
            steps.extend(own.map(|&(time, high)| (time, volts(high))).chain([(end, 0.0)]));
        }
        let sample = |time: u64| {
            let last = steps.partition_point(|&(at, _)| at <= time + reach) - 1;
            let ((_, from), (at, to)) = (steps[last.saturating_sub(1)], steps[last]);
            let part = ((time + reach - at) as f64 / (2 * reach) as f64).min(1.0);
            from + part * (to - from) + noise * random.random_range(-1.0..1.0)
        };
        self.sample_times(rate).map(sample).collect()
    }

    /// A line for each change of level.
    pub(super) fn changes(&self, line: impl Fn(u64, u8) -> String) -> String {
        self.edges.iter().map(|&(time, high)| line(time, high.into())).collect()
    }

    pub(super) fn vcd(&self) -> String {
        vcd(&[("rxd", &self.edges)], self.end)
    }
}

/// A VCD of several wires, in nanoseconds.
pub(super) fn vcd(wires: &[(&str, &[(u64, bool)])], end: u64) -> String {
    let mut text = String::from("$timescale 1 ns $end\n$scope module top $end\n");
    let mut changes = Vec::new();
    for ((name, edges), code) in wires.iter().zip('a'..) {
        writeln!(text, "$var wire 1 {code} {name} $end").unwrap();
        changes.extend(edges.iter().map(|&(time, high)| (time, code, u8::from(high))));
    }
    changes.sort_unstable();
    text.push_str("$upscope $end\n$enddefinitions $end\n");
    for (time, code, level) in changes {
        writeln!(text, "#{time}\n{level}{code}").unwrap();
    }
    text + &format!("#{end}\n")
}

/// A `header`, then a line for each sample, which `row` writes from its number and value.
pub(super) fn table<T: Copy>(
    header: &str,
    samples: &[T],
    row: impl Fn(usize, T) -> String,
) -> String {
    let rows = samples.iter().enumerate().map(|(number, &sample)| row(number, sample) + "\n");
    format!("{header}\n{}", rows.collect::<String>())
}
