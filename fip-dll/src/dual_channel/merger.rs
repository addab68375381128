//! Making one line out of what two channels report.
//!
//! The machine gets the first sound copy of each frame, and the second copy is dropped. Damage on
//! one channel is held back for as long as the other may still bring the frame. `ear` judges each
//! channel, and `state` records what the machine has been told.

use super::Channel;
use super::ear::{Activity, Ear, coincide, may_be_a_collision, skew};
use super::state::{Change, Patience, State};
use crate::line::{Line, Mark, Origin, Stamp, earliest};
use crate::microfip::SLOWEST_TURNAROUND_BITS;
use crate::{Damage, Frame, Instant, LineError, Machine, Timing, Transmit};

#[derive(Clone, Debug)]
pub(super) struct Merger {
    timing: Timing,
    a: Ear,
    b: Ear,
    /// Follows the merged line as the machine's own does, to tell which frames are ours.
    line: Line,
    state: State,
    /// The last frame that the machine was given, by which its copy is known.
    delivered: Option<Delivered>,
    /// The deadline that the machine had before it was told of the open activity. Damage is not
    /// held back beyond it.
    machine_deadline: Instant,
}

#[derive(Clone, Copy, Debug)]
struct Delivered {
    end: Instant,
    mark: Mark,
    is_ours: bool,
    /// The channel on which its copy may still come. Each channel brings a frame only once.
    copy_due_on: Option<Channel>,
}

impl Merger {
    pub(super) const fn new(timing: Timing) -> Self {
        let state = State::Idle { since: Instant::ZERO };
        Self {
            timing,
            a: Ear::new(),
            b: Ear::new(),
            line: Line::new(),
            state,
            delivered: None,
            machine_deadline: Instant::MAX,
        }
    }

    pub(super) const fn ear(&self, channel: Channel) -> &Ear {
        match channel {
            Channel::A => &self.a,
            Channel::B => &self.b,
        }
    }

    pub(super) const fn ear_mut(&mut self, channel: Channel) -> &mut Ear {
        match channel {
            Channel::A => &mut self.a,
            Channel::B => &mut self.b,
        }
    }

    /// Notes the time of an input or a poll, before anything else is made of it.
    pub(super) fn follow_clock(&mut self, stamp: Stamp, now: Instant) {
        if self.line.follow_clock(stamp, now, &self.timing).is_some() {
            self.state.apply(Change::ClockSetBack(now));
            self.a.set_clock_back(now);
            self.b.set_clock_back(now);
            self.delivered = None;
        }
    }

    /// Settles what is certain by `now`: copies that have not come, and our own frame's end.
    fn advance(&mut self, stamp: Stamp, now: Instant) {
        self.follow_clock(stamp, now);
        self.count_misses(now);
        if let Some(end) = self.line.end_implied_by_time(now, &self.timing) {
            self.handle_transmit_end(end);
        }
    }

    fn count_misses(&mut self, now: Instant) {
        self.a.count_miss(&mut self.b, now);
        self.b.count_miss(&mut self.a, now);
    }

    pub(super) fn handle_activity(
        &mut self,
        channel: Channel,
        at: Instant,
        machine: &mut impl Machine,
    ) {
        self.count_misses(at);
        if let Some(end) = self.line.end_implied_by_activity(at) {
            self.handle_transmit_end(end);
        }
        let timing = &self.timing;
        // Damage that no frame has followed within two silence times has hidden nothing that matters.
        if self.state.receiving_since().is_none() {
            for ear in [&mut self.a, &mut self.b] {
                ear.damage.take_if(|(end, _)| at - *end > timing.silence() + timing.silence());
            }
        }
        // What began before the end of the last frame delivered is that frame's copy. If it began a
        // whole silence time before, the clock was set back and it is a new frame.
        let is_spent = self
            .awaited_on(channel)
            .is_some_and(|last| at < last.end && last.end - at < timing.silence());
        let is_due = self.line.echo().is_over_at(at) && self.state.is_answer_due(at, timing);
        let (ear, other) = match channel {
            Channel::A => (&mut self.a, &mut self.b),
            Channel::B => (&mut self.b, &mut self.a),
        };
        let twin = other.activity.as_mut().filter(|twin| coincide(twin.start, at, timing));
        let has_twin = twin.map(|twin| twin.has_twin = true).is_some();
        ear.begin(Activity { start: at, has_twin, is_spent }, is_due && !is_spent, timing);

        // A standby that has heard nothing yet must not claim the bus over the first thing to come.
        let is_first = || {
            let is_standby = machine.arbiter_state().is_some_and(|state| !state.is_active);
            is_standby && self.delivered.is_none() && !ear.has_been_noisy()
        };
        // Activity stops the machine's timers, so it is passed on only if it is likely to be a
        // frame.
        let is_credible = has_twin
            || ear.outranks(other, at, timing)
            || (is_due && !ear.is_noisy(other, at, timing))
            || is_first();
        let is_news = !is_spent && self.state.receiving_since().is_none();
        if is_credible && is_news && self.line.hear_start(at) {
            self.state.apply(Change::Began(at));
            self.machine_deadline = machine.poll_deadline().unwrap_or(Instant::MAX);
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
        self.advance(Stamp::Heard, end);
        let (mark, activity) = (Mark::of(&frame), self.ear_mut(channel).activity.take());
        if self.original_of(channel, end).is_some() || activity.is_some_and(|it| it.is_spent) {
            return self.drop_copy(channel, end, frame, machine);
        }
        let heard = self.line.hear_end(end, mark, &self.timing);
        let is_ours = heard.origin != Origin::Foreign;
        self.count_frame(channel, end, is_ours);
        if !is_ours {
            if activity.is_some_and(|it| it.has_twin) && self.ear(channel.other()).damage.is_some()
            {
                self.ear_mut(channel).prove_better();
            }
            if matches!(frame, Frame::RpDat(..)) {
                self.ear_mut(channel).doubt_lone_answer(activity);
                self.doubt_slow_answer(activity, machine);
            }
            self.lead_up_to_frame(channel, activity, end, machine);
            self.state.apply(Change::Ended(end, Patience::after(&frame)));
            let limit = end + skew(&self.timing);
            self.ear_mut(channel.other()).expect_copy(limit);
        } else if heard.start.is_some() {
            self.state.apply(Change::WasEcho);
        }
        machine.handle_frame(end, frame);
        self.delivered = Some(Delivered { end, mark, is_ours, copy_due_on: Some(channel.other()) });
        // Damage that did not begin with this frame is no copy of it, and may be a rival's question.
        let began_alone = activity.is_some_and(|it| !it.has_twin);
        let other = self.ear_mut(channel.other());
        other.has_garbled_copy =
            other.damage.is_some_and(|(_, it)| began_alone || may_be_a_collision(it));
        self.ear_mut(channel).has_garbled_copy = false;
        self.forget_damage();
        if let Some(activity) = &mut self.ear_mut(channel.other()).activity {
            activity.is_spent |= activity.start < end;
        }
    }

    fn count_frame(&mut self, channel: Channel, end: Instant, is_ours: bool) {
        self.ear_mut(channel).count_frame(end, is_ours);
        // Another node's frame shows that this channel is not cut.
        self.ear_mut(channel.other()).was_talked_over &= is_ours;
    }

    /// Takes a sound frame that has come in the place of the last frame's second copy.
    fn drop_copy(
        &mut self,
        channel: Channel,
        end: Instant,
        frame: Frame<'_>,
        machine: &mut impl Machine,
    ) {
        let (mark, original) = (Mark::of(&frame), self.original_of(channel, end));
        self.count_frame(channel, end, original.is_some_and(|it| it.is_ours));
        let Some(delivered) = &mut self.delivered else { return };
        if delivered.mark == mark {
            if original.is_some() {
                delivered.copy_due_on = None;
                // The copy is sound, so the damage before it was no collision with this frame.
                self.ear_mut(channel).has_garbled_copy = false;
            }
        } else if mark.is_question() {
            // An arbiter has moved on, so a source must not repeat its message. The question tells
            // it so, unless the machine has just had another.
            if !delivered.mark.is_question() {
                machine.handle_frame(end, frame);
            }
            // The next answer may belong to either frame. Damage makes the machine ignore it.
            self.report_damage(end, Damage::Unspecified, machine);
        }
    }

    /// A value has come in `activity`. If it is slower than any station, the damage held before it may
    /// have been the real answer, from a station on that channel only. The value would then answer a
    /// question that was missed, so the machine is told of that damage.
    fn doubt_slow_answer(&mut self, activity: Option<Activity>, machine: &mut impl Machine) {
        let Some(Activity { start, .. }) = activity else { return };
        let ears = [&self.a, &self.b].into_iter().filter(|ear| ear.has_own_station());
        let held = ears.filter_map(|ear| ear.damage).find(|&(end, _)| end <= start);
        if self.state.waited_until(start) > self.timing.bits(SLOWEST_TURNAROUND_BITS)
            && let Some((end, damage)) = held
        {
            self.report_damage(end, damage, machine);
        }
    }

    /// Before the machine gets the frame from `channel`, tells it of any held damage that may have
    /// hidden a question, and of the frame's start if it needs that.
    fn lead_up_to_frame(
        &mut self,
        channel: Channel,
        activity: Option<Activity>,
        end: Instant,
        machine: &mut impl Machine,
    ) {
        // If the other channel has this frame too, and no damage before it, then the damage on this
        // channel was only noise and hid no question.
        let was_noise = activity.is_some_and(|activity| activity.has_twin)
            && self.ear(channel.other()).damage.is_none();
        if let Some((end, damage)) = self.ear(channel).damage.filter(|_| !was_noise) {
            self.report_damage(end, damage, machine);
        }
        let start = activity.map(|activity| activity.start);
        let start = match self.state.receiving_since() {
            None => start,
            // The machine was told of an earlier start, which was noise. If the frame itself began
            // too late to be an answer, the machine must know its real start.
            Some(announced) => Some(start.unwrap_or(end)).filter(|&start| {
                start > self.state.answer_limit(&self.timing)
                    && !coincide(start, announced, &self.timing)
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
        self.advance(Stamp::Heard, end);
        self.hold_damage(channel, end, damage);
        self.release_damage(end, machine);
    }

    /// Keeps damage from the machine for now, since the other channel may yet bring the frame.
    fn hold_damage(&mut self, channel: Channel, end: Instant, damage: Damage) {
        // What began after the last frame had ended is no copy of it, however soon it is cut short.
        let is_new = self.ear(channel).activity.is_some_and(|activity| !activity.is_spent);
        let is_copy = self.original_of(channel, end).is_some() && !is_new;
        let ear = self.ear_mut(channel);
        ear.count_damage(end);
        if is_copy {
            ear.has_garbled_copy = may_be_a_collision(damage);
            if self.delivered.is_some_and(|it| !it.is_ours)
                && self.ear(channel.other()).damage.is_none()
            {
                self.ear_mut(channel.other()).prove_better();
            }
        } else {
            ear.damage = Some((end, damage));
        }
    }

    /// Tells the machine of the damage held, once no sound frame can make up for it.
    fn release_damage(&mut self, now: Instant, machine: &mut impl Machine) {
        if !self.holds_damage() || self.may_hear_a_frame() {
            return;
        }
        let (a, b, timing) = (&self.a, &self.b, &self.timing);
        // An overrun is not noise: whole frames may have been lost in it.
        let is_overrun = |ear: &Ear| ear.damage.is_some_and(|it| it.1 == LineError::Overrun.into());
        let is_overdue =
            is_overrun(a) || is_overrun(b) || self.damage_limit().is_some_and(|limit| now >= limit);
        let released = match (a.damage, b.damage) {
            (Some(on_a), Some(on_b)) => Some(if on_a.0 < on_b.0 { on_b } else { on_a }),
            (on_a, None) => on_a.filter(|_| is_overdue || a.outranks(b, now, timing)),
            (None, on_b) => on_b.filter(|_| is_overdue || b.outranks(a, now, timing)),
        };
        if let Some((end, damage)) = released {
            self.report_damage(end, damage, machine);
        }
    }

    /// Tells the machine of damage, which settles all that was held on both channels.
    fn report_damage(&mut self, end: Instant, damage: Damage, machine: &mut impl Machine) {
        // Held damage may have ended before the open activity began. Its end is moved to just after
        // that start, so that the machine takes it as the end of that activity.
        let end = match self.state.receiving_since() {
            Some(start) => end.max(start + self.timing.bits(1)),
            None => end,
        };
        if self.line.hear_end(end, Mark::DAMAGE, &self.timing).origin == Origin::Foreign {
            self.state.apply(Change::Ended(end, Some(Patience::Repeat)));
        }
        machine.handle_damage(end, damage);
        self.forget_damage();
    }

    fn holds_damage(&self) -> bool {
        self.a.damage.is_some() || self.b.damage.is_some()
    }

    fn forget_damage(&mut self) {
        (self.a.damage, self.b.damage) = (None, None);
    }

    pub(super) fn start_sending(&mut self, transmit: &Transmit<'_>) {
        self.line.forget_activity();
        self.line.start_sending(transmit, &self.timing);
        self.state.apply(Change::Ended(self.line.echo().end(), Patience::after(&transmit.frame)));
        self.a.count_own_frame();
        self.b.count_own_frame();
        self.forget_damage();
    }

    pub(super) fn handle_transmit_end(&mut self, end: Instant) {
        if self.line.stop_sending(end) {
            self.state.apply(Change::Sent(end));
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, machine: &mut impl Machine) {
        self.advance(Stamp::Timer, now);
        for channel in Channel::BOTH {
            if self.activity_limit(channel).is_some_and(|limit| limit <= now) {
                self.hold_damage(channel, now, LineError::TooLong.into());
            }
        }
        self.release_damage(now, machine);
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let [a, b] = Channel::BOTH.map(|channel| self.activity_limit(channel));
        let is_waiting = self.holds_damage() && !self.may_hear_a_frame();
        earliest([a, b, self.damage_limit().filter(|_| is_waiting)])
    }

    /// When the activity on `channel` has lasted longer than any frame can.
    fn activity_limit(&self, channel: Channel) -> Option<Instant> {
        Some(self.ear(channel).activity?.start + self.timing.longest_activity())
    }

    /// When the machine must hear that the activity which it waits on has ended in damage: once no
    /// answer can begin on the other channel, or the machine has something else to do.
    fn damage_limit(&self) -> Option<Instant> {
        let limit = || self.state.answer_limit(&self.timing).min(self.machine_deadline);
        self.state.receiving_since().map(|_| limit())
    }

    fn may_hear_a_frame(&self) -> bool {
        self.a.may_bring_a_frame(&self.b, &self.timing)
            || self.b.may_bring_a_frame(&self.a, &self.timing)
    }

    /// The frame last given to the machine, if its copy may still come on `channel`.
    fn awaited_on(&self, channel: Channel) -> Option<Delivered> {
        self.delivered.filter(|last| last.copy_due_on == Some(channel))
    }

    /// That frame, if what ends on `channel` at `end` is its copy.
    fn original_of(&self, channel: Channel, end: Instant) -> Option<Delivered> {
        self.awaited_on(channel).filter(|last| coincide(last.end, end, &self.timing))
    }
}
