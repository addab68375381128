//! Takes the chosen channel's samples all the way to the trace.

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use fip_phy::{BitRate, Instant};

use super::follower::{Finding, Follower};
use super::line::Line;
use super::meter::Meter;
use super::settings::{Choice, Settings};
use super::slicer::{Change, Settler};
use super::tap::Difference;
use crate::capture::{Reading, Sink};
use crate::trace::{Sighting, Trace};

pub(super) struct Decoder {
    difference: Option<Difference>,
    /// `None` for a channel of zeros and ones.
    follower: Option<Follower>,
    receiver: Receiver,
}

/// From changes of level onwards.
struct Receiver {
    settings: Settings,
    settler: Settler,
    line: Line,
    output: Output,
    /// The glitches and bursts in the segments before the present one.
    noise: u64,
    /// How many frames the end of the capture or of a segment has cut off.
    cut_frames: u64,
}

/// The trace, and the first failure to write it, which stops the reading.
struct Output {
    meter: Meter,
    trace: Trace,
    has_frames: bool,
    result: Result<()>,
}

impl Output {
    fn show(&mut self, sighting: &Sighting<'_>) {
        self.has_frames = true;
        let quality = self.meter.frame(sighting);
        if self.result.is_ok() {
            self.result = self.trace.measured_frame(sighting, quality.as_ref());
        }
    }
}

impl Decoder {
    /// Rate errors are measured against `nominal`.
    pub(super) fn new(
        choice: &Choice,
        nominal: BitRate,
        sample_period: Option<f64>,
        trace: Trace,
    ) -> Self {
        let settings = choice.settings;
        let bit = settings.rate.duration_of_bits(1).as_nanos();
        let output = Output {
            meter: Meter::new(settings, nominal, sample_period),
            trace,
            has_frames: false,
            result: Ok(()),
        };
        let (settler, line) = (Settler::default(), Line::new(settings));
        Self {
            difference: Difference::of(choice.tap),
            follower: choice
                .threshold
                .map(|threshold| Follower::new(threshold, bit, settings.polarity)),
            receiver: Receiver { settings, settler, line, output, noise: 0, cut_frames: 0 },
        }
    }

    /// Shows the last frame and the diagnosis, and adds its own warnings to the reading's. Returns
    /// how many differences from the network there are.
    pub(super) fn finish(mut self, reading: &mut Reading) -> Result<usize> {
        let cut_by_segments = self.receiver.cut_frames;
        let end = self.stop(reading.end);
        let Receiver { output, noise, cut_frames, .. } = self.receiver;
        if cut_by_segments > 0 {
            reading
                .warnings
                .push(format!("frames cut off by the end of their segment: {cut_by_segments}"));
        }
        if cut_frames > cut_by_segments {
            reading.warnings.push("the capture is cut off in its last frame".into());
        }
        if noise > 0 {
            reading.warnings.push(format!("glitches or bursts of noise between frames: {noise}"));
        }
        output.result?;
        // The search slices by a fixed threshold, and may have seen the start of a frame in noise.
        ensure!(
            output.has_frames,
            "no FIP traffic: what looked like a frame's start leads to none"
        );
        output.trace.conclude(end - Instant::ZERO)
    }

    /// Decodes all that is held back, and returns until when the line was seen.
    fn stop(&mut self, end: u64) -> Instant {
        if let Some((time, volts)) = self.difference.as_mut().and_then(Difference::flush) {
            self.sample(time, volts);
        }
        if let Some(follower) = &mut self.follower {
            follower.flush(|finding| self.receiver.take(finding));
        }
        self.receiver.stop(Instant::from_nanos(end))
    }

    #[inline]
    fn sample(&mut self, time: u64, value: f64) {
        match &mut self.follower {
            Some(follower) => follower.push(time, value, |finding| self.receiver.take(finding)),
            None => self.receiver.change(Change { time, high: value > 0.5 }),
        }
    }

    #[inline]
    fn go_on(&self) -> ControlFlow<()> {
        if self.receiver.output.result.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}

impl Receiver {
    fn take(&mut self, finding: Finding) {
        match finding {
            Finding::Edge(change) => self.change(change),
            Finding::Pulse(pulse) => self.output.meter.pulse(pulse),
        }
    }

    #[inline]
    fn change(&mut self, change: Change) {
        if let Some(edge) = self.settler.push(change) {
            self.edge(edge);
        }
    }

    #[inline]
    fn edge(&mut self, edge: Change) {
        self.output.meter.edge(edge);
        self.line.edge(edge, |sighting| self.output.show(sighting));
    }

    fn stop(&mut self, mut end: Instant) -> Instant {
        if let Some(edge) = self.settler.flush() {
            self.edge(edge);
        }
        self.line.wait(end, |sighting| self.output.show(sighting));
        // Many captures stop at their last edge, half a bit before a sound frame ends.
        self.line.wait(Instant::MAX, |sighting| {
            if sighting.line_error.is_some() {
                self.cut_frames += 1;
                self.output.trace.excuse_next_frame();
            } else {
                end = end.max(sighting.end);
            }
            self.output.show(sighting);
        });
        self.noise += u64::from(self.line.noise());
        self.line = Line::new(self.settings);
        end
    }
}

impl Sink for Decoder {
    #[inline]
    fn level(&mut self, _channel: usize, time: u64, high: bool) -> ControlFlow<()> {
        self.receiver.change(Change { time, high });
        self.go_on()
    }

    #[inline]
    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()> {
        let sample = match &mut self.difference {
            Some(difference) => difference.push(channel, time, value),
            None => Some((time, value)),
        };
        if let Some((time, value)) = sample {
            self.sample(time, value);
        }
        self.go_on()
    }

    fn pause(&mut self, from: u64, to: u64) {
        let end = self.stop(from);
        self.receiver.output.trace.pause(end, Instant::from_nanos(to).max(end));
    }
}
