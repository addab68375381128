//! Takes the chosen channel's samples all the way to the trace.

use std::ops::ControlFlow;

use anyhow::Result;
use fip_phy::Instant;

use super::line::Line;
use super::settings::Choice;
use super::slicer::{Change, Settler, Slicer};
use crate::capture::{Reading, Sink};
use crate::trace::{Sighting, Trace};

pub(super) struct Decoder {
    slicer: Slicer,
    settler: Settler,
    line: Line,
    output: Output,
}

/// The trace, and the first failure to write it, which stops the reading.
struct Output {
    trace: Trace,
    result: Result<()>,
}

impl Output {
    fn show(&mut self, sighting: &Sighting<'_>) {
        if self.result.is_ok() {
            self.result = self.trace.frame(sighting);
        }
    }
}

impl Decoder {
    pub(super) fn new(choice: &Choice, trace: Trace) -> Self {
        Self {
            slicer: Slicer::new(choice.threshold),
            settler: Settler::default(),
            line: Line::new(choice.settings),
            output: Output { trace, result: Ok(()) },
        }
    }

    /// Shows the last frame and the diagnosis, and adds its own warnings to the reading's.
    pub(super) fn finish(self, reading: &mut Reading) -> Result<()> {
        let Self { mut settler, mut line, mut output, .. } = self;
        if let Some(edge) = settler.flush() {
            line.edge(edge, |sighting| output.show(sighting));
        }
        let mut end = Instant::from_nanos(reading.end);
        line.wait(end, |sighting| output.show(sighting));
        // Many captures stop at their last edge, half a bit before a sound frame ends.
        line.wait(Instant::MAX, |sighting| {
            match sighting.line_error {
                Some(_) => reading.warnings.push("the capture is cut off in its last frame".into()),
                None => end = end.max(sighting.end),
            }
            output.show(sighting);
        });
        if line.noise() > 0 {
            let count = line.noise();
            reading.warnings.push(format!("glitches or bursts of noise between frames: {count}"));
        }
        output.result?;
        output.trace.finish(end - Instant::ZERO)
    }
}

impl Sink for Decoder {
    #[inline]
    fn level(&mut self, _channel: usize, time: u64, high: bool) -> ControlFlow<()> {
        if let Some(edge) = self.settler.push(Change { time, high }) {
            self.line.edge(edge, |sighting| self.output.show(sighting));
        }
        if self.output.result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    #[inline]
    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()> {
        let mut changes = self.slicer.push(time, value);
        changes.try_for_each(|change| self.level(channel, change.time, change.high))
    }
}
