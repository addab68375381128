//! Making one line out of what two channels report.

use super::Channel;
use super::ear::{Activity, Ear, coincide, skew};
use crate::line::earliest;
use crate::{Damage, Frame, Instant, LineError, Machine, Timing, Transmit};

#[derive(Clone, Debug)]
pub(super) struct Merger {
    timing: Timing,
    a: Ear,
    b: Ear,
    /// When the activity began that the machine has been told of, until it is told of its end.
    announced: Option<Instant>,
    /// When the last frame that the machine was given ended.
    delivered: Option<Instant>,
    delivered_echo: bool,
    /// When our last transmission ends.
    sent_until: Option<Instant>,
    /// When the last frame ended, ours or another's.
    quiet_since: Instant,
    /// For how many silence times after that its transaction may go on.
    patience: u8,
}

/// How many silence times may pass between `frame` and the next of its transaction.
fn patience_after(frame: &Frame<'_>) -> u8 {
    match frame {
        Frame::RpDat(..) | Frame::RpRq(..) | Frame::RpFin => 0,
        Frame::IdDat(_) | Frame::IdMsg(_) | Frame::IdRq(..) | Frame::RpMsgNoAck(_) => 1,
        Frame::RpMsgAck(..) | Frame::RpAckPositive(_) | Frame::RpAckNegative(_) => BEFORE_A_REPEAT,
    }
}

/// The source of a message waits one silence time for an acknowledgement, and then has its turn.
const BEFORE_A_REPEAT: u8 = 2;

impl Merger {
    pub(super) const fn new(timing: Timing) -> Self {
        Self {
            timing,
            a: Ear::new(),
            b: Ear::new(),
            announced: None,
            delivered: None,
            delivered_echo: false,
            sent_until: None,
            quiet_since: Instant::ZERO,
            patience: 0,
        }
    }

    pub(super) const fn ear(&self, channel: Channel) -> &Ear {
        match channel {
            Channel::A => &self.a,
            Channel::B => &self.b,
        }
    }

    pub(super) const fn ear_mut(&mut self, channel: Channel) -> &mut Ear {
        self.ears_mut(channel).0
    }

    /// That of `channel`, and the other.
    const fn ears_mut(&mut self, channel: Channel) -> (&mut Ear, &mut Ear) {
        match channel {
            Channel::A => (&mut self.a, &mut self.b),
            Channel::B => (&mut self.b, &mut self.a),
        }
    }

    pub(super) fn handle_activity(
        &mut self,
        channel: Channel,
        at: Instant,
        machine: &mut impl Machine,
    ) {
        self.count_misses(at);
        let timing = self.timing;
        // The bound keeps a clock that jumps back from making the node deaf.
        let is_spent = self.delivered.is_some_and(|end| at < end && end - at < timing.silence());
        let is_due = at < self.quiet_since + timing.silence() * self.patience.into();
        let is_ours = self.sent_until.is_some_and(|end| at < end);

        let (ear, other) = self.ears_mut(channel);
        if ear.activity.is_some() {
            // What was never closed hid a frame.
            ear.damage = Some((at, Damage::Unspecified));
        }
        let twin = other.activity.as_mut().filter(|twin| coincide(twin.start, at, &timing));
        let has_twin = twin.map(|twin| twin.has_twin = true).is_some();
        ear.activity = Some(Activity { start: at, has_twin, is_spent });

        let is_credible = has_twin
            || ear.outranks(other, at, &timing)
            || (is_due && !ear.is_noisy(other, at, &timing));
        if is_credible && !is_spent && !is_ours && self.announced.is_none() {
            self.announced = Some(at);
            machine.handle_activity(at);
        }
    }

    pub(super) fn handle_frame(
        &mut self,
        channel: Channel,
        end: Instant,
        frame: Frame<'_>,
        machine: &mut impl Machine,
    ) {
        self.count_misses(end);
        let (echo_end, is_copy) = (self.echo_end(end), self.ends_with_last_frame(end));
        // The copy of a question may end after our answer is on its way.
        let is_echo = if is_copy { self.delivered_echo } else { echo_end.is_some() };
        let ear = self.ear_mut(channel);
        let activity = ear.activity.take();
        // A transceiver echoes even when its cable is cut.
        if !is_echo {
            ear.count_frame(end);
        }
        if is_copy || activity.is_some_and(|activity| activity.is_spent) {
            return;
        }
        match echo_end {
            // The machine would take it for the end of what it was told has begun since.
            Some(_) if self.announced.is_some() => return,
            Some(end) => machine.handle_frame(end, frame),
            None => {
                self.lead_up_to_frame(channel, activity, end, machine);
                machine.handle_frame(end, frame);
                (self.quiet_since, self.patience) = (end, patience_after(&frame));
                let limit = end + skew(&self.timing);
                self.ear_mut(channel.other()).expect_copy(limit);
            }
        }
        (self.delivered, self.delivered_echo) = (Some(end), is_echo);
        self.forget_damage();
        if let Some(activity) = &mut self.ear_mut(channel.other()).activity {
            activity.is_spent = true;
        }
    }

    /// Tells the machine what was kept from it, as far as that bears on the frame from `channel`.
    fn lead_up_to_frame(
        &mut self,
        channel: Channel,
        activity: Option<Activity>,
        end: Instant,
        machine: &mut impl Machine,
    ) {
        // The other channel has this frame too, and nothing before it: the damage was noise.
        let was_noise = activity.is_some_and(|activity| activity.has_twin)
            && self.ear(channel.other()).damage.is_none();
        if let Some((end, damage)) = self.ear(channel).damage.filter(|_| !was_noise) {
            self.report_damage(end, damage, machine);
        }
        let start = activity.map(|activity| activity.start);
        let start = match self.announced {
            None => start,
            // Noise that began in time must not make a late answer look prompt.
            Some(announced) => Some(start.unwrap_or(end)).filter(|&start| {
                start > self.answer_limit() && !coincide(start, announced, &self.timing)
            }),
        };
        if let Some(start) = start {
            machine.handle_activity(start);
        }
    }

    pub(super) fn handle_damage(
        &mut self,
        channel: Channel,
        end: Instant,
        damage: Damage,
        machine: &mut impl Machine,
    ) {
        self.count_misses(end);
        self.hold_damage(channel, end, damage);
        self.release_damage(end, machine);
    }

    fn hold_damage(&mut self, channel: Channel, end: Instant, damage: Damage) {
        let is_copy = self.ends_with_last_frame(end);
        let ear = self.ear_mut(channel);
        let is_stray = ear.activity.take().is_some_and(|activity| !activity.has_twin);
        ear.count_damage(is_stray);
        if !is_copy {
            ear.damage = Some((end, damage));
        }
    }

    /// Tells the machine of the damage held, once no sound frame can make up for it.
    fn release_damage(&mut self, now: Instant, machine: &mut impl Machine) {
        if self.may_hear_a_frame() {
            return;
        }
        let (a, b, timing) = (&self.a, &self.b, &self.timing);
        let is_overdue = self.announced.is_some() && now >= self.answer_limit();
        let released = match (a.damage, b.damage) {
            (Some(on_a), Some(on_b)) => Some(if on_a.0 < on_b.0 { on_b } else { on_a }),
            (on_a, None) => on_a.filter(|_| is_overdue || a.outranks(b, now, timing)),
            (None, on_b) => on_b.filter(|_| is_overdue || b.outranks(a, now, timing)),
        };
        if let Some((end, damage)) = released {
            self.report_damage(end, damage, machine);
        }
    }

    fn report_damage(&mut self, end: Instant, damage: Damage, machine: &mut impl Machine) {
        let echo_end = self.echo_end(end).filter(|_| self.announced.is_none());
        machine.handle_damage(echo_end.unwrap_or(end), damage);
        if echo_end.is_none() {
            (self.quiet_since, self.patience) = (end, BEFORE_A_REPEAT);
        }
        self.forget_damage();
    }

    fn forget_damage(&mut self) {
        (self.announced, self.a.damage, self.b.damage) = (None, None, None);
    }

    pub(super) fn start_sending(&mut self, transmit: &Transmit<'_>) {
        self.handle_transmit_end(transmit.at + self.timing.frame_duration(&transmit.frame));
        self.patience = patience_after(&transmit.frame);
        self.forget_damage();
    }

    pub(super) fn handle_transmit_end(&mut self, end: Instant) {
        (self.sent_until, self.quiet_since) = (Some(end), end);
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, machine: &mut impl Machine) {
        self.count_misses(now);
        for channel in Channel::BOTH {
            if self.activity_limit(channel).is_some_and(|limit| limit <= now) {
                self.hold_damage(channel, now, LineError::TooLong.into());
            }
        }
        self.release_damage(now, machine);
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let [a, b] = Channel::BOTH.map(|channel| self.activity_limit(channel));
        earliest([a, b, self.damage_limit()])
    }

    fn activity_limit(&self, channel: Channel) -> Option<Instant> {
        Some(self.ear(channel).activity?.start + self.timing.longest_activity())
    }

    /// When the machine must hear how the activity that it waits on has ended.
    fn damage_limit(&self) -> Option<Instant> {
        let holds_damage = self.a.damage.is_some() || self.b.damage.is_some();
        (self.announced.is_some() && holds_damage && !self.may_hear_a_frame())
            .then(|| self.answer_limit())
    }

    fn may_hear_a_frame(&self) -> bool {
        self.a.may_bring_a_frame(&self.b, &self.timing)
            || self.b.may_bring_a_frame(&self.a, &self.timing)
    }

    fn answer_limit(&self) -> Instant {
        self.quiet_since + self.timing.silence()
    }

    fn ends_with_last_frame(&self, end: Instant) -> bool {
        self.delivered.is_some_and(|last| coincide(last, end, &self.timing))
    }

    /// If what ends at `end` is our own echo, its end without the skew.
    fn echo_end(&self, end: Instant) -> Option<Instant> {
        self.sent_until.filter(|&ours| end <= ours + skew(&self.timing)).map(|ours| ours.min(end))
    }

    fn count_misses(&mut self, now: Instant) {
        self.a.count_miss(now);
        self.b.count_miss(now);
    }
}
