//! What the history shows of the line as each node met it.

use fip_sim::dll::MAX_FRAME_LEN;
use fip_sim::{Backlog, Duration, Instant};

use crate::campaign::data::Content;
use crate::campaign::history::{History, Incident, Signal, What};
use crate::campaign::plan::Plan;

/// How many bits of a frame a receiver needs to notice it.
pub(super) const DETECTION_BITS: u32 = 8;

/// How far a machine lets the time of a poll fall behind, before it takes that for a step.
const LONGEST_LAG: Duration = Duration::from_millis(2);

pub(super) struct Evidence<'a> {
    plan: &'a Plan,
    history: &'a History,
    /// The places of the signals that carry each write, in order, and last of those that are blank.
    carriers: Vec<Vec<usize>>,
    pub(super) microcycle: Duration,
    pub(super) round_trip: Duration,
    pub(super) worst_variable: Duration,
    pub(super) worst_message: Duration,
    /// No signal that starts this long before a time is still anywhere then.
    longest_signal: Duration,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(plan: &'a Plan, history: &'a History) -> Self {
        let longest_frame = plan.timing.framing().frame_bits(MAX_FRAME_LEN) + DETECTION_BITS;
        let mut evidence = Self {
            plan,
            history,
            carriers: vec![Vec::new(); history.writes.len() + 1],
            microcycle: plan.microcycle(),
            round_trip: plan.round_trip(),
            worst_variable: plan.config().worst_variable_transaction(),
            worst_message: plan.config().worst_message_transaction(),
            longest_signal: plan.timing.rate().duration_of_bits(longest_frame) + plan.round_trip(),
        };
        for (place, signal) in history.signals.iter().enumerate() {
            if let Some(list) = signal.content.and_then(|content| evidence.list_of(content)) {
                evidence.carriers[list].push(place);
            }
        }
        evidence
    }

    fn list_of(&self, content: Content) -> Option<usize> {
        let writes = self.history.writes.len();
        match content {
            Content::Value(serial) => Some(serial).filter(|&serial| serial < writes),
            Content::Blank => Some(writes),
            _ => None,
        }
    }

    /// The RP_DATs with this content that had reached `node` by `time`, latest first.
    pub(super) fn carriers(
        &self,
        content: Content,
        node: usize,
        time: Instant,
    ) -> impl Iterator<Item = &'a Signal> {
        let places = self.list_of(content).map_or(&[][..], |list| &self.carriers[list]);
        let signals = places.iter().rev().map(|&place| &self.history.signals[place]);
        signals.filter(move |it| it.reaches(node) && self.end_at(it, node) <= time + self.bits(8))
    }

    pub(super) fn bits(&self, count: u32) -> Duration {
        self.plan.timing.rate().duration_of_bits(count)
    }

    /// How long a frame lasts with this many bytes between control byte and FCS.
    pub(super) fn frame_duration(&self, payload_len: usize) -> Duration {
        self.bits(self.plan.timing.framing().frame_bits(payload_len + 3))
    }

    /// How far rounding, and a receiver on the wire, may move a time.
    pub(super) fn slack(&self) -> Duration {
        Duration::from_nanos(20)
    }

    fn delay(&self, signal: &Signal, node: usize) -> Duration {
        let position = |node| self.plan.member(node).positions[signal.channel as usize];
        let (from, to) = (position(signal.sender.unwrap_or(node)), position(node));
        (from - to).max(to - from) + self.plan.member(node).receive_delay
    }

    pub(super) fn start_at(&self, signal: &Signal, node: usize) -> Instant {
        signal.start + self.delay(signal, node)
    }

    pub(super) fn end_at(&self, signal: &Signal, node: usize) -> Instant {
        signal.end + self.delay(signal, node)
    }

    /// When its sender's machine wanted a frame to start.
    pub(super) fn due(&self, signal: &Signal) -> Instant {
        let transmit_delay = signal.sender.map(|node| self.plan.member(node).transmit_delay);
        signal.start - signal.lateness - transmit_delay.unwrap_or_default()
    }

    /// The signals that are on the line, at any node, at some time from `from` to `to`.
    pub(super) fn during(&self, from: Instant, to: Instant) -> impl Iterator<Item = &'a Signal> {
        let signals = self.history.signals(from - self.longest_signal, to).iter();
        signals.filter(move |signal| signal.end + self.round_trip >= from)
    }

    /// The signals that are at the receiver of `node` at some time between `from` and `to`.
    pub(super) fn reaching(
        &self,
        node: usize,
        from: Instant,
        to: Instant,
    ) -> impl Iterator<Item = &'a Signal> {
        self.during(from, to).filter(move |it| {
            it.reaches(node) && self.end_at(it, node) > from && self.start_at(it, node) < to
        })
    }

    /// Whether a frame reaches `node` undamaged, with nothing else on its channel.
    pub(super) fn is_sound_at(&self, signal: &Signal, node: usize) -> bool {
        // On the wire, a receiver needs a moment of quiet to tell a frame from what came before.
        let margin = self.bits(if self.plan.is_manchester { 2 } else { 0 });
        let (from, to) = (self.start_at(signal, node) - margin, self.end_at(signal, node) + margin);
        let is_rival =
            |other: &Signal| other.channel == signal.channel && !std::ptr::eq(other, signal);
        signal.is_intact
            && signal.reaches_whole(node)
            && !self.reaching(node, from, to).any(is_rival)
    }

    pub(super) fn has_undetected_errors(&self, from: Instant, to: Instant) -> bool {
        self.during(from, to).any(|signal| signal.has_undetected_errors)
    }

    /// When the stall began that `node` is in at `time`, or has just woken from. Else `time`.
    pub(super) fn last_awake(&self, node: usize, time: Instant) -> Instant {
        let mut earlier = self.history.incidents_of(node, Instant::ZERO, time).rev();
        let stall = earlier.find_map(|incident| match incident.what {
            What::Stalled(until, _) => Some((incident.at, until)),
            _ => None,
        });
        stall.filter(|&(_, until)| time <= until + self.slack()).map_or(time, |(from, _)| from)
    }

    /// Whether `node` lost some of a frame, in a stall whose backlog was not kept.
    pub(super) fn is_lost_in_a_stall(&self, signal: &Signal, node: usize) -> bool {
        let (start, end) = (self.start_at(signal, node), self.end_at(signal, node));
        let mut earlier = self.history.incidents_of(node, Instant::ZERO, end);
        earlier.any(|it| matches!(it.what, What::Stalled(until, Backlog::Lost) if start < until))
    }

    /// Whether a frame was handed over as its host woke from a stall, and so later than its turnaround.
    pub(super) fn follows_a_stall(&self, signal: &Signal) -> bool {
        let due = self.due(signal) - self.slack();
        signal.sender.is_some_and(|node| self.last_awake(node, due) < due)
    }

    /// Whether a frame answers a question from its host's backlog, whose time was taken before the
    /// clock was set back in that stall, and which so seemed to have only just come.
    pub(super) fn is_mistimed_by_a_step(&self, signal: &Signal) -> bool {
        let (Some(node), due) = (signal.sender, self.due(signal)) else { return false };
        let is_step = |it: &Incident| matches!(it.what, What::ClockSetBack(_));
        let woke = due - self.plan.member(node).turnaround - LONGEST_LAG..=due + self.slack();
        self.history.incidents_of(node, Instant::ZERO, due).any(|stall| {
            matches!(stall.what, What::Stalled(until, _) if woke.contains(&until)
                && self.history.incidents_of(node, stall.at, until).any(is_step))
        })
    }

    /// Whether a fault made a frame so late that a question came and went before it started.
    pub(super) fn is_overtaken(&self, signal: &Signal) -> bool {
        // On the wire, both frames may survive if they only just overlap.
        let overlap = self.bits(if self.plan.is_manchester { 8 } else { 0 }) + self.round_trip;
        let turnaround = signal.sender.map(|node| self.plan.member(node).turnaround);
        let asked = self.due(signal) - turnaround.unwrap_or_default();
        let is_between = |it: &Signal| it.is_question() && it.end <= signal.start + overlap;
        let mut since = self.history.signals(asked - self.frame_duration(0), signal.start).iter();
        signal.lateness > Duration::ZERO && since.any(is_between)
    }

    /// Whether delays made a slow station's answer reach `node` only after its own next question had
    /// ended. The two did meet on the line, which a node with no echo cannot notice.
    pub(super) fn is_overtaken_at(&self, answer: &Signal, node: usize) -> bool {
        let member = self.plan.member(node);
        let is_slow =
            |sender| self.plan.member(sender).turnaround + self.round_trip > self.bits(82);
        let is_between = |it: &Signal| {
            (it.sender, it.is_question()) == (Some(node), true)
                && it.end > answer.start
                && it.end - member.transmit_delay <= self.start_at(answer, node)
        };
        member.hides_echo
            && answer.sender.is_some_and(is_slow)
            && self.during(answer.start, answer.end).any(is_between)
    }

    /// Whether a frame may have begun too late for some node to notice it within the silence time.
    pub(super) fn is_overdue(&self, signal: &Signal) -> bool {
        let Some(sender) = signal.sender.filter(|_| !signal.is_question()) else { return false };
        let silence = self.plan.timing.silence();
        // A station that wakes in its turn may still answer, up to 16 bit times before the silence ends.
        let gap = match self.follows_a_stall(signal) {
            true => silence - self.bits(16),
            false => self.plan.member(sender).turnaround,
        };
        gap + signal.lateness + self.round_trip + self.bits(DETECTION_BITS) > silence
            || self.is_mistimed_by_a_step(signal)
    }

    /// By how much the clock of `node` was set back from `from` to `to`, in steps that it could not
    /// see by `to`: no frame that it had got since seemed to end a silence time before an earlier one.
    pub(super) fn hidden_steps_back(&self, node: usize, from: Instant, to: Instant) -> Duration {
        let hidden = |at: Instant, step: Duration| {
            let is_frame = |it: &&Signal| it.sender != Some(node) && self.is_sound_at(it, node);
            let before = self.history.signals(Instant::ZERO, at).iter().rev();
            let last = before
                .filter(|it| self.end_at(it, node) < self.last_awake(node, at))
                .find(is_frame);
            let after = self.history.signals(at, to).iter();
            let next = after.filter(|it| self.last_awake(node, it.end) == it.end).find(is_frame);
            let gap = last.zip(next).map(|(last, next)| next.end - last.end);
            let is_seen =
                gap.is_some_and(|gap| step > gap + self.round_trip + self.plan.timing.silence());
            if is_seen && next.is_some_and(|it| self.end_at(it, node) + self.bits(8) < to) {
                Duration::ZERO
            } else {
                step
            }
        };
        let steps = self.history.incidents_of(node, from, to).map(|incident| match incident.what {
            What::ClockSetBack(step) => hidden(incident.at, step),
            _ => Duration::ZERO,
        });
        steps.sum()
    }
}
