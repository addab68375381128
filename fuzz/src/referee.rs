//! Whose turn it is, worked out from the protocol's rules alone.

use fip_dll::{Duration, Frame, FrameKind, Instant, Parity, Priority, Timing, Transmit};

/// What a machine was given.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    /// The start of activity.
    Activity,
    /// A sound frame.
    Frame(Frame<'a>),
    /// A damaged frame.
    Damage,
    /// The end of its transmission, or of none.
    TransmitEnd,
    /// The passage of time.
    Timeout,
}

/// What ends this soon after a node's own frame may be its echo.
const ECHO_BITS: u32 = 8;
/// The same for damage. A sound frame of the node's own kind may be a whole silence time late.
const DAMAGED_ECHO_BITS: u32 = 40;
/// A timeout or a poll that is this far behind shows that the clock was set back.
const LONGEST_LAG: Duration = Duration::from_millis(2);

/// What a machine is entitled to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Only what the last frame calls for, between a turnaround and a silence time after it.
    Station,
    /// That, and questions a turnaround after the line fell quiet.
    Arbiter,
    /// Anything: the machine does not hear exactly what the driver gives.
    Unjudged,
}

/// What a frame calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cue {
    Variable,
    Requests(Priority),
    MessageOrFinish,
    Acknowledgement(Parity),
    Finish,
}

impl Cue {
    fn heard(frame: Frame<'_>) -> Option<Self> {
        match frame {
            Frame::IdDat(_) => Some(Self::Variable),
            Frame::IdRq(priority, _) => Some(Self::Requests(priority)),
            Frame::IdMsg(_) => Some(Self::MessageOrFinish),
            Frame::RpMsgAck(parity, message) if !message.destination.is_broadcast() => {
                Some(Self::Acknowledgement(parity))
            }
            _ => None,
        }
    }

    fn allows(self, frame: Frame<'_>) -> bool {
        match (self, frame) {
            (Self::Variable, Frame::RpDat(..))
            | (Self::MessageOrFinish, Frame::RpMsgAck(..) | Frame::RpMsgNoAck(_))
            | (Self::MessageOrFinish | Self::Finish, Frame::RpFin) => true,
            (Self::Requests(asked), Frame::RpRq(given, _)) => asked == given,
            (Self::Acknowledgement(asked), Frame::RpAckPositive(given))
            | (Self::Acknowledgement(asked), Frame::RpAckNegative(given)) => asked == given,
            _ => false,
        }
    }
}

/// One kind for all the frames that a machine may take for each other's echo.
fn family(frame: Frame<'_>) -> FrameKind {
    match frame {
        Frame::IdRq(..) => FrameKind::IdRq1,
        Frame::RpDat(..) => FrameKind::RpDat,
        Frame::RpRq(..) => FrameKind::RpRq1,
        Frame::RpMsgNoAck(_) => FrameKind::RpMsgAck,
        Frame::RpAckNegative(_) => FrameKind::RpAckPositive,
        _ => frame.kind(),
    }
}

pub(crate) struct Referee {
    timing: Timing,
    role: Role,
    /// Each turn that the machine may have, and when it began. There are several only where an
    /// input may or may not have been an echo.
    turns: Vec<(Cue, Instant)>,
    /// The turn that the machine's own frame gives it, and how long after its end.
    own_turn: Option<(Cue, Duration)>,
    awaits_acknowledgement: bool,
    /// When the machine's frame should end, until it knows that it has.
    sending_until: Option<Instant>,
    /// When its last frame ended, and the families of its last two.
    sent_until: Option<Instant>,
    sent: [Option<FrameKind>; 2],
    /// No question may begin before this.
    free_at: Instant,
    /// The latest time that the machine has been given.
    latest: Instant,
}

impl Referee {
    pub(crate) fn new(timing: Timing, role: Role) -> Self {
        Self {
            timing,
            role,
            turns: Vec::new(),
            own_turn: None,
            awaits_acknowledgement: false,
            sending_until: None,
            sent_until: None,
            sent: [None; 2],
            free_at: Instant::ZERO,
            latest: Instant::ZERO,
        }
    }

    /// Notes the time of an input or a poll. If the machine may take it for a clock that was set back,
    /// no time on the old clock binds it any more.
    pub(crate) fn follow_clock(&mut self, now: Instant) {
        self.latest = self.latest.max(now);
        if self.latest - now >= self.timing.silence().min(LONGEST_LAG) {
            self.free_at = self.free_at.min(now);
        }
    }

    pub(crate) fn observe(&mut self, at: Instant, input: Input<'_>) {
        self.follow_clock(at);
        let (turnaround, silence) = (self.timing.turnaround(), self.timing.silence());
        let free_at = match input {
            Input::TransmitEnd => {
                if self.sending_until.take().is_some() {
                    self.end_transmission(at);
                }
                return;
            }
            Input::Timeout => {
                self.sending_until.take_if(|end| at >= *end + silence);
                return;
            }
            Input::Activity => at + self.timing.rate().duration_of_bits(300 * 8),
            Input::Frame(_) | Input::Damage => at + turnaround,
        };
        let echo_delay = match input {
            Input::Frame(frame) if self.sent.contains(&Some(family(frame))) => silence,
            Input::Damage => self.timing.rate().duration_of_bits(DAMAGED_ECHO_BITS),
            _ => Duration::ZERO,
        };
        let echo_delay = echo_delay.max(self.timing.rate().duration_of_bits(ECHO_BITS));
        let may_be_echo = self.sent_until.is_some_and(|end| at < end + echo_delay);
        if self.sending_until.is_none() && !may_be_echo {
            // Until it ends, activity may be a late echo, which leaves the machine its own turn.
            let may_begin_echo = matches!(input, Input::Activity)
                && self.sent_until.is_some_and(|end| at < end + silence);
            let own_cue = self.own_turn.filter(|_| may_begin_echo).map(|(cue, _)| cue);
            self.turns.retain(|&(cue, _)| Some(cue) == own_cue);
            self.free_at = free_at;
        } else {
            // An echo does not hold the line, whenever it is reported.
            self.free_at = self.free_at.min(at).min(self.sent_until.unwrap_or(at));
        }
        match input {
            Input::Frame(Frame::RpAckPositive(_) | Frame::RpAckNegative(_))
                if self.awaits_acknowledgement =>
            {
                self.turns.push((Cue::Finish, at));
            }
            Input::Frame(frame) => self.turns.extend(Cue::heard(frame).map(|cue| (cue, at))),
            Input::Damage if self.awaits_acknowledgement => {
                self.turns.push((Cue::MessageOrFinish, at + silence));
            }
            _ => {}
        }
    }

    /// Panics unless `transmit`, which should end at `end`, is in turn.
    pub(crate) fn judge(&mut self, transmit: &Transmit<'_>, end: Instant) {
        let Transmit { at, frame, .. } = *transmit;
        let (turnaround, silence) = (self.timing.turnaround(), self.timing.silence());
        // A machine that is not told when its frame ended works that out, to within half a
        // nanosecond a byte where a byte does not last a whole number of them.
        let is_exact = 8_000_000_000 % u64::from(self.timing.rate().bits_per_second()) == 0;
        let slack = Duration::from_nanos(if is_exact { 0 } else { 134 });
        let is_in_turn = match self.role {
            Role::Unjudged => true,
            // A frame that would end after the end of time counts as over.
            _ if self.sent_until == Some(Instant::MAX) => true,
            role if frame.kind().is_question() => {
                role == Role::Arbiter && at + slack >= self.free_at
            }
            _ => self.turns.iter().any(|&(cue, since)| {
                cue.allows(frame)
                    && (since + turnaround - slack..=since + silence + slack).contains(&at)
            }),
        };
        assert!(is_in_turn, "{transmit:?} is out of turn: {:?}, {}", self.turns, self.free_at);

        self.awaits_acknowledgement = matches!(frame, Frame::RpMsgAck(..));
        self.own_turn = match frame {
            Frame::RpMsgAck(..) => Some((Cue::MessageOrFinish, silence)),
            Frame::RpMsgNoAck(_) => Some((Cue::Finish, Duration::ZERO)),
            // A node that is arbiter and station at once answers itself.
            _ => Cue::heard(frame).map(|cue| (cue, Duration::ZERO)),
        };
        self.turns.clear();
        self.sent = [Some(family(frame)), self.sent[0]];
        (self.sending_until, self.free_at) = (Some(end), Instant::MAX);
        self.end_transmission(end);
    }

    fn end_transmission(&mut self, end: Instant) {
        self.turns.extend(self.own_turn.map(|(cue, wait)| (cue, end + wait)));
        self.sent_until = self.sent_until.max(Some(end));
        self.free_at = self.free_at.min(end + self.timing.turnaround());
    }
}
