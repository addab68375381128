//! Passes what was on the line to the trace and to the VCD file.

use std::collections::VecDeque;
use std::io;

use anyhow::Result;
use fip_dll::{Channel, Damage, Duration, Instant, LineError, Timing};
use fip_phy::Edge;
use fip_sim::{Bus, Record};

use super::vcd::Vcd;
use crate::trace::{Sighting, Trace};

pub(super) struct Recorder {
    timing: Timing,
    /// None once nobody reads it.
    trace: Option<Trace>,
    vcd: Option<Vcd>,
    /// Those of a frame that has not ended. If the run ends first, neither output has that frame.
    edges: VecDeque<Edge>,
    last_end: Instant,
}

impl Recorder {
    pub(super) fn new(bus: &mut Bus, trace: Trace, vcd: Option<Vcd>) -> Self {
        bus.record_edges(vcd.is_some());
        let (timing, edges) = (bus.timing(), VecDeque::new());
        Self { timing, trace: Some(trace), vcd, edges, last_end: Instant::ZERO }
    }

    pub(super) fn take_from(&mut self, bus: &mut Bus) -> Result<()> {
        for record in bus.take_trace().iter().filter(|record| !record.is_lost) {
            self.last_end = self.last_end.max(record.end);
            // Noise has no bytes, and shows as the damage that it does.
            if let Some(trace) = self.trace.as_mut().filter(|_| !record.bytes.is_empty()) {
                match trace.frame(&sighting(record, &self.timing)) {
                    // `| head` must not leave the VCD file short.
                    Err(error) if self.vcd.is_some() && is_closed_pipe(&error) => self.trace = None,
                    shown => shown?,
                }
            }
        }
        if let Some(vcd) = &mut self.vcd {
            self.edges.extend(bus.take_edges(Channel::A));
            let ended = self.edges.partition_point(|edge| edge.at <= self.last_end);
            self.edges.drain(..ended).try_for_each(|edge| vcd.edge(edge))?;
        }
        Ok(())
    }

    /// Prints the frames that the trace has gathered so far.
    #[cfg_attr(not(unix), allow(dead_code, reason = "only a live run needs it"))]
    pub(super) fn flush(&mut self) -> Result<()> {
        // With no frames to show, the title waits too. A reader may have left after the paths.
        match self.trace.as_mut().filter(|trace| trace.shows_frames()).map(Trace::print) {
            Some(Err(error)) if self.vcd.is_some() && is_closed_pipe(&error) => self.trace = None,
            printed => _ = printed.transpose()?,
        }
        Ok(())
    }

    pub(super) fn finish(self, length: Duration) -> Result<()> {
        // A receiver needs some quiet to see that the last frame has ended.
        let end = (Instant::ZERO + length).max(self.last_end + self.timing.turnaround());
        self.vcd.map_or(Ok(()), |vcd| vcd.finish(end))?;
        self.trace.map_or(Ok(()), |trace| trace.finish(length))
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn sighting<'a>(record: &'a Record, timing: &Timing) -> Sighting<'a> {
    /// The preamble and start delimiter, in either framing, to the next byte.
    const OPENING_BYTES: u64 = 2;
    let line_error = match record.damage {
        Some(Damage::Line(error)) => Some(error),
        _ => None,
    };
    let mut bytes = &record.bytes[..];
    if line_error == Some(LineError::CutShort) {
        let sent =
            (record.end - record.start).as_nanos() / timing.rate().duration_of_bits(8).as_nanos();
        bytes = bytes.get(..sent.saturating_sub(OPENING_BYTES) as usize).unwrap_or(bytes);
    }
    Sighting { start: record.start, end: record.end, bytes, framing: timing.framing(), line_error }
}
