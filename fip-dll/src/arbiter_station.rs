//! Two machines behind one transceiver.

use crate::line::{Line, earliest};
use crate::{Damage, Fcs, Frame, Instant, MAX_FRAME_LEN, Machine, Timing, Transmit};

/// One node that is arbiter and station at once. Each hears what the other sends.
///
/// Any two [`Machine`]s will do, and nesting joins more. Each frame sent is copied once.
///
/// ```
/// use fip_dll::{Arbiter, ArbiterStation, Identifier, Instant, Instruction, Machine};
/// use fip_dll::{Station, Timing, Variable, VariableSlot};
///
/// let (timing, id) = (Timing::MBPS_1, Identifier(0x0501));
/// let arbiter = Arbiter::new(Instant::ZERO, timing, [Instruction::IdDat(id)])?;
/// let station = Station::new(timing, [VariableSlot::EMPTY; 1]);
/// let mut node = ArbiterStation::new(timing, arbiter, station);
/// node.station_mut().add(Variable::produced(id))?;
/// node.station_mut().write(id, &[7])?;
///
/// assert_eq!(node.poll_transmit(Instant::ZERO).unwrap().frame.to_string(), "ID_DAT 0x0501");
/// let end = Instant::from_micros(64);
/// node.handle_transmit_end(end);
/// assert_eq!(node.poll_transmit(end).unwrap().frame.to_string(), "RP_DAT 07");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ArbiterStation<A, S> {
    arbiter: A,
    station: S,
    timing: Timing,
    line: Line,
    arbiter_is_sender: bool,
    /// When the arbiter's last frame ended.
    question_end: Option<Instant>,
    /// The frame on its way, kept for the machine that did not send it.
    frame: [u8; MAX_FRAME_LEN],
    frame_len: usize,
}

impl<A: Machine, S: Machine> ArbiterStation<A, S> {
    /// Joins two machines that were both made with `timing`.
    pub const fn new(timing: Timing, arbiter: A, station: S) -> Self {
        Self {
            arbiter,
            station,
            timing,
            line: Line::new(),
            arbiter_is_sender: false,
            question_end: None,
            frame: [0; MAX_FRAME_LEN],
            frame_len: 0,
        }
    }

    /// The arbiter.
    pub const fn arbiter(&self) -> &A {
        &self.arbiter
    }

    /// The arbiter, to control it and poll its events.
    pub const fn arbiter_mut(&mut self) -> &mut A {
        &mut self.arbiter
    }

    /// The station.
    pub const fn station(&self) -> &S {
        &self.station
    }

    /// The station, to write to it and poll its events.
    pub const fn station_mut(&mut self) -> &mut S {
        &mut self.station
    }

    /// Gives the two machines back.
    pub fn into_parts(self) -> (A, S) {
        (self.arbiter, self.station)
    }

    fn hear_end(&mut self, end: Instant) -> bool {
        if let Some(ours) = self.line.end_implied_by_frame(end, &self.timing) {
            self.handle_transmit_end(ours);
        }
        self.line.hear_end(end).is_some()
    }

    /// If the echo that ends at `end` is the arbiter's, an end by which the arbiter knows it for one.
    fn end_of_question_echo(&self, end: Instant) -> Option<Instant> {
        if self.arbiter_is_sender && self.line.is_sending() {
            return Some(end);
        }
        let question_end = self.question_end?;
        (end <= question_end + self.timing.turnaround()).then_some(question_end.min(end))
    }
}

/// Moves `sender`'s frame, if it has one, into `buffer`, and tells `other` that it will begin.
fn take_frame(
    now: Instant,
    sender: &mut impl Machine,
    other: &mut impl Machine,
    buffer: &mut [u8],
) -> Option<(Instant, usize)> {
    let Transmit { at, frame } = sender.poll_transmit(now)?;
    let len = frame.write(buffer, Fcs::Omitted).ok()?.len();
    other.handle_activity(at);
    Some((at, len))
}

impl<A: Machine, S: Machine> Machine for ArbiterStation<A, S> {
    fn handle_activity(&mut self, at: Instant) {
        if let Some(end) = self.line.end_implied_by_activity(at) {
            self.handle_transmit_end(end);
        }
        if self.line.hear_start(at) {
            self.arbiter.handle_activity(at);
            self.station.handle_activity(at);
        }
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        if self.hear_end(end) {
            self.arbiter.handle_frame(end, frame);
            self.station.handle_frame(end, frame);
        } else if let Some(end) = self.end_of_question_echo(end) {
            // It tells a standby arbiter that it has no rival.
            self.arbiter.handle_frame(end, frame);
        } else if !self.arbiter_is_sender && frame.identifier().is_some() {
            // Not the station's echo: another arbiter has moved on without hearing it.
            self.station.handle_frame(end, frame);
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        if self.hear_end(end) {
            self.arbiter.handle_damage(end, damage);
            self.station.handle_damage(end, damage);
        }
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        if !self.line.stop_sending(end, &self.timing) {
            return;
        }
        let (sender, other): (&mut dyn Machine, &mut dyn Machine) = if self.arbiter_is_sender {
            self.question_end = Some(end);
            (&mut self.arbiter, &mut self.station)
        } else {
            (&mut self.station, &mut self.arbiter)
        };
        sender.handle_transmit_end(end);
        match Frame::parse(self.frame.get(..self.frame_len).unwrap_or_default(), Fcs::Omitted) {
            Ok(frame) => other.handle_frame(end, frame),
            Err(error) => other.handle_damage(end, error.into()),
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(end) = self.line.end_implied_by_time(now, &self.timing) {
            self.handle_transmit_end(end);
        }
        self.arbiter.handle_timeout(now);
        self.station.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        if self.line.is_sending() {
            return None;
        }
        let answer = take_frame(now, &mut self.station, &mut self.arbiter, &mut self.frame);
        self.arbiter_is_sender = answer.is_none();
        let (at, len) = answer
            .or_else(|| take_frame(now, &mut self.arbiter, &mut self.station, &mut self.frame))?;
        self.frame_len = len;
        let frame = Frame::parse(self.frame.get(..len)?, Fcs::Omitted).ok()?;
        let transmit = Transmit { at, frame };
        self.line.start_sending(&transmit, &self.timing);
        Some(transmit)
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let own = self.line.deadline(&self.timing).filter(|_| self.line.is_sending());
        earliest([own, self.arbiter.poll_deadline(), self.station.poll_deadline()])
    }
}
