//! Two machines behind one transceiver.

use crate::line::{Line, Mark, Origin, Stamp, earliest};
use crate::{ArbiterState, Damage, Fcs, Frame, Instant, MAX_FRAME_LEN, Machine, Timing, Transmit};

/// How much longer than ours the same frame may last, in another's framing and by another's clock.
const LENGTH_ERROR_BITS: u32 = 8;

/// One node that is arbiter and station at once. Each hears what the other sends.
///
/// Any two [`Machine`]s will do, and nesting joins more. Each frame sent is copied once. Each
/// machine is told the state of the node's arbiter, which a station shows in its presence.
///
/// Where the node's echo is passed in, the station takes a value for its own arbiter's question only
/// if that question came back sound. Without the echo it cannot know of a collision, so pass the
/// echo in on any bus with more than one arbiter. Where the station answers its own arbiter, the
/// question's echo must have come by the end of that answer: within a turnaround and 48 bit times.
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
    /// Who sent the last frame, and who the one before it.
    senders: [Side; 2],
    /// When the last frame began.
    sent_from: Instant,
    /// Whether the last frame is a question.
    is_question: bool,
    /// Whether the activity that is open began during our own frame.
    began_during_ours: bool,
    /// The frame on its way, kept for the machine that did not send it.
    frame: [u8; MAX_FRAME_LEN],
    frame_len: usize,
}

/// [`ArbiterStation`], under a name for any two machines that share a transceiver, such as a station
/// and a scanner. When both have a frame to send, the second goes first.
/// [`parts`](ArbiterStation::parts) and [`parts_mut`](ArbiterStation::parts_mut) reach the two.
pub type MachinePair<A, B> = ArbiterStation<A, B>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Arbiter,
    Station,
}

impl<A: Machine, S: Machine> ArbiterStation<A, S> {
    /// Joins two machines that were both made with `timing`.
    pub const fn new(timing: Timing, arbiter: A, station: S) -> Self {
        Self {
            arbiter,
            station,
            timing,
            line: Line::new(),
            senders: [Side::Station; 2],
            sent_from: Instant::ZERO,
            is_question: false,
            began_during_ours: false,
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

    /// Both machines, in the order that [`new`](Self::new) took them. This reads better than
    /// `arbiter` and `station` in a [`MachinePair`] of other machines.
    pub const fn parts(&self) -> (&A, &S) {
        (&self.arbiter, &self.station)
    }

    /// Both machines at once, as when what one has received is to be given to the other.
    pub const fn parts_mut(&mut self) -> (&mut A, &mut S) {
        (&mut self.arbiter, &mut self.station)
    }

    /// Gives the two machines back.
    pub fn into_parts(mut self) -> (A, S) {
        self.handle_arbiter_state(None);
        (self.arbiter, self.station)
    }

    /// The machine on `side`, and the other.
    fn machines(&mut self, side: Side) -> (&mut dyn Machine, &mut dyn Machine) {
        match side {
            Side::Arbiter => (&mut self.arbiter, &mut self.station),
            Side::Station => (&mut self.station, &mut self.arbiter),
        }
    }

    /// Passes the end of a frame, or of damage, to the machines that it concerns.
    fn hear_end(&mut self, end: Instant, content: Result<Frame<'_>, Damage>) {
        self.line.follow_clock(Stamp::Heard, end, &self.timing);
        if let Some(ours) = self.line.end_implied_by_time(end, &self.timing) {
            self.handle_transmit_end(ours);
        }
        let has_collided = core::mem::take(&mut self.began_during_ours);
        // A stall or a step of the clock can hide a frame's start. Its length still shows that it was
        // on the line before ours.
        let came_first = |frame| {
            end < self.sent_from
                + self.timing.sent_duration(frame)
                + self.timing.bits(LENGTH_ERROR_BITS)
        };
        let is_in_doubt = self.is_question
            && (has_collided
                || self.line.echo().is_missing()
                || content.as_ref().is_ok_and(came_first));
        let mark = content.as_ref().map_or(Mark::DAMAGE, Mark::of);
        let heard = self.line.hear_end(end, mark, &self.timing);
        let [last, earlier] = self.senders;
        let (is_sending, is_question) = (self.line.is_sending(), self.is_question);
        // The sender may already have been told that the other machine's answer has begun. A late
        // echo would look like the end of that answer, so the echo is given the time at which our
        // frame ended.
        let (sent_from, own_end) = (self.sent_from, end.min(self.line.echo().end()));
        let (sender, other) = self.machines(last);
        match heard.origin {
            // Our question collided, or did not come back, so this value may answer a rival's
            // question. The other machine gets damage in its place, and so does not store it.
            Origin::Foreign if is_in_doubt && matches!(content, Ok(Frame::RpDat(..))) => {
                tell(sender, end, content);
                other.handle_damage(end, Damage::AfterNoise);
            }
            Origin::Foreign => [sender, other].into_iter().for_each(|it| tell(it, end, content)),
            // This echo came so late that both machines were told of its start, so both must be
            // told of its end.
            Origin::LastFrame if heard.start.is_some() => {
                [sender, other].into_iter().for_each(|it| tell(it, end, content));
            }
            Origin::EarlierFrame if heard.start.is_some() => {
                sender.handle_damage(end, Damage::Unspecified);
                other.handle_damage(end, Damage::Unspecified);
            }
            Origin::LastFrame => tell(sender, own_end, content),
            Origin::EarlierFrame if earlier == last => tell(sender, end.min(sent_from), content),
            Origin::EarlierFrame if is_sending => tell(other, end.min(sent_from), content),
            // The machine that sent the earlier frame has since heard a whole frame from the other
            // machine, so it expects no echo any more.
            Origin::EarlierFrame => {}
            Origin::Overlap => {
                tell(sender, if is_question { own_end } else { end }, content);
                // The other machine already has the question, which has now met something else.
                if is_question && !is_sending {
                    other.handle_damage(end, content.err().unwrap_or(Damage::Unspecified));
                }
            }
        }
    }
}

fn tell(machine: &mut dyn Machine, end: Instant, content: Result<Frame<'_>, Damage>) {
    match content {
        Ok(frame) => machine.handle_frame(end, frame),
        Err(damage) => machine.handle_damage(end, damage),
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
        self.began_during_ours = !self.line.hear_start(at);
        if !self.began_during_ours {
            self.arbiter.handle_activity(at);
            self.station.handle_activity(at);
        }
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.hear_end(end, Ok(frame));
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.hear_end(end, Err(damage));
    }

    fn handle_damaged_bytes(&mut self, bytes: &[u8]) {
        self.arbiter.handle_damaged_bytes(bytes);
        self.station.handle_damaged_bytes(bytes);
    }

    fn handle_noise(&mut self, until: Instant) {
        self.arbiter.handle_noise(until);
        self.station.handle_noise(until);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        if !self.line.stop_sending(end) {
            return;
        }
        let bytes = self.frame.get(..self.frame_len).unwrap_or_default();
        let content = Frame::parse(bytes, Fcs::Omitted).map_err(Damage::from);
        let has_collided = self.is_question && self.line.echo().is_spoilt();
        let (sender, other): (&mut dyn Machine, &mut dyn Machine) = match self.senders[0] {
            Side::Arbiter => (&mut self.arbiter, &mut self.station),
            Side::Station => (&mut self.station, &mut self.arbiter),
        };
        sender.handle_transmit_end(end);
        tell(other, end, content);
        // The question has ended any transaction of the other machine's. But the rest of the bus has
        // not heard it, so that machine must neither answer it nor take a value for it.
        if has_collided {
            other.handle_damage(end, Damage::Unspecified);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.line.follow_clock(Stamp::Timer, now, &self.timing);
        if let Some(end) = self.line.end_implied_by_time(now, &self.timing) {
            self.handle_transmit_end(end);
        }
        self.arbiter.handle_timeout(now);
        self.station.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.line.follow_clock(Stamp::Poll, now, &self.timing);
        if self.line.is_sending() {
            return None;
        }
        // A pair with no arbiter says nothing, since it may be inside a pair that has one.
        if let Some(state) = self.arbiter_state() {
            self.handle_arbiter_state(Some(state));
        }
        let answer = take_frame(now, &mut self.station, &mut self.arbiter, &mut self.frame);
        let sender = if answer.is_some() { Side::Station } else { Side::Arbiter };
        let (at, len) = answer
            .or_else(|| take_frame(now, &mut self.arbiter, &mut self.station, &mut self.frame))?;
        let frame = Frame::parse(self.frame.get(..len)?, Fcs::Omitted).ok()?;
        (self.senders, self.sent_from) = ([sender, self.senders[0]], at);
        (self.frame_len, self.is_question) = (len, frame.identifier().is_some());
        let transmit = Transmit { at, frame };
        // A machine that speaks has given up on any activity whose end was never reported.
        self.line.forget_activity();
        self.line.start_sending(&transmit, &self.timing);
        Some(transmit)
    }

    fn arbiter_state(&self) -> Option<ArbiterState> {
        self.arbiter.arbiter_state().or_else(|| self.station.arbiter_state())
    }

    fn handle_arbiter_state(&mut self, state: Option<ArbiterState>) {
        self.arbiter.handle_arbiter_state(state);
        self.station.handle_arbiter_state(state);
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let own = self.line.deadline(&self.timing).filter(|_| self.line.is_sending());
        earliest([own, self.arbiter.poll_deadline(), self.station.poll_deadline()])
    }
}
