//! Each microcycle of a healthy arbiter starts on time, if the line is free.

use fip_sim::dll::{FrameKind, Instruction};
use fip_sim::{Duration, Instant};

use super::{Breach, Court, Limit};
use crate::campaign::data::status;
use crate::campaign::history::{Signal, What, between};
use crate::campaign::plan::ArbiterKind;

/// A time in which an arbiter is active, is not stalled, and has a steady clock.
struct Spell {
    arbiter: usize,
    from: Instant,
    /// Whether the first microcycle is due at `from`. If not, the rhythm is learnt from the line.
    is_boot: bool,
}

impl Court<'_> {
    /// When an arbiter wanted each of its microcycles to start.
    pub(super) fn microcycle_starts(&self, arbiter: usize) -> Vec<Instant> {
        let opening = (Some(arbiter), Some(FrameKind::IdDat), Some(status(0)));
        let opens = |it: &&Signal| (it.sender, it.kind, it.id) == opening;
        let mut starts: Vec<_> =
            self.history.signals.iter().filter(opens).map(|it| self.evidence.due(it)).collect();
        starts.dedup();
        starts
    }

    /// How long an arbiter's microcycle lasts by the bus's time.
    pub(super) fn microcycle_of(&self, arbiter: usize) -> Duration {
        let pace = (1_000_000 + self.plan.member(arbiter).drift_ppm) as u64;
        Duration::from_nanos(self.evidence.microcycle.as_nanos() * 1_000_000 / pace)
    }

    pub(super) fn judge_schedule(&mut self) {
        let (history, plan) = (self.history, self.plan);
        for arbiter in plan.arbiters() {
            let starts = self.microcycle_starts(arbiter);
            let is_sole = plan.member(arbiter).arbiter == Some(ArbiterKind::Sole);
            let spell_from = |from, is_boot| Some(Spell { arbiter, from, is_boot });
            let mut spell = spell_from(Instant::ZERO, true).filter(|_| is_sole);
            for incident in history.incidents_of(arbiter, Instant::ZERO, Instant::MAX) {
                if let Some(spell) = &spell {
                    self.judge_spell(spell, &starts, incident.at);
                }
                let resumed = |at: Instant| spell.and_then(|it| spell_from(at.max(it.from), false));
                spell = match incident.what {
                    What::Restarted(boot) => spell_from(boot, true).filter(|_| is_sole),
                    What::TookOver => spell_from(incident.at, false),
                    What::SteppedDown => None,
                    What::Stalled(until, _) => resumed(until),
                    What::ClockSetBack(_) | What::ClockSetForward(_) => resumed(incident.at),
                };
            }
            if let Some(spell) = &spell {
                self.judge_spell(spell, &starts, history.end);
            }
        }
    }

    fn judge_spell(&mut self, spell: &Spell, starts: &[Instant], end: Instant) {
        let (length, slack) = (self.microcycle_of(spell.arbiter), self.evidence.slack());
        // A question that is cut off by the end of the run is not in the history.
        let end = end.min(self.history.end - self.evidence.worst_variable) - slack;
        // Nor is one that is still in the transmitter at a restart.
        let end = end - self.plan.member(spell.arbiter).transmit_delay;
        let mut starts = between(starts, spell.from - slack, end, |&start| start);
        let is_met = |due: Instant, start| (due - slack..=due + slack).contains(&start);
        if !spell.is_boot {
            let Some(steady) = starts.windows(2).position(|it| is_met(it[0] + length, it[1]))
            else {
                return;
            };
            starts = &starts[steady..];
        }
        // After a late start the rhythm is kept, or begins again from that start.
        let mut due = vec![if spell.is_boot { spell.from } else { starts[0] }];
        for &start in starts {
            if due.iter().any(|&due| is_met(due, start)) {
                // Two starts in a row may be late by just as much, and the earlier rhythm still hold.
                let is_delayed = |due| {
                    self.is_held(spell, due) || self.is_late_by_a_piece(spell.arbiter, due, start)
                };
                due.retain(|&due| due + slack < start && is_delayed(due));
            } else if spell.is_boot || due.iter().any(|&due| due < start) {
                self.find_late(spell, start, &due);
            } else {
                // The rhythm was learnt from starts that were late themselves.
                due.clear();
            }
            due.push(start);
            for due in &mut due {
                while *due <= start + slack {
                    *due += length;
                }
            }
        }
        // An answer of the node's own that a fault made late holds it up, and leaves no record if a
        // restart comes first.
        let has_station = self.plan.member(spell.arbiter).station.is_some();
        let unrecorded = self.plan.timing.silence() * if has_station { 2 } else { 0 };
        if due.iter().all(|&due| due + slack + unrecorded < end) {
            self.find_late(spell, end, &due);
        }
    }

    fn find_late(&mut self, spell: &Spell, at: Instant, due: &[Instant]) {
        let is_held = due.iter().any(|&due| {
            due < at && (self.is_held(spell, due) || self.follows_a_mistimed_answer(due, at))
        });
        let is_late_timer =
            || due.iter().any(|&due| self.is_late_by_a_piece(spell.arbiter, due, at));
        let limit = is_held.then_some(Limit::LineNotFree);
        let limit = limit.or_else(|| is_late_timer().then_some(Limit::LateTimer));
        let detail = if limit.is_some() {
            String::new()
        } else {
            format!("node {} was due at {due:?}", spell.arbiter)
        };
        self.find(Breach::LateMicrocycle, at, limit, detail);
    }

    /// Whether an arbiter behind a stream modem was still waiting for an answer at `due`, and started
    /// with the first piece of samples that showed the wait to be over.
    pub(super) fn is_late_by_a_piece(&self, arbiter: usize, due: Instant, start: Instant) -> bool {
        let Some(stream) = self.plan.member(arbiter).stream else { return false };
        let (evidence, silence) = (self.evidence, self.plan.timing.silence());
        let lag = evidence.bits(stream.lag_bits());
        let recent = self.history.signals(due - silence - evidence.frame_duration(2) - lag, due);
        let question = recent.iter().rfind(|it| it.is_question() && it.sender == Some(arbiter));
        let is_unanswered = |question: &Signal| {
            let mut since = evidence.reaching(arbiter, question.end, due);
            !since.any(|it| it.start > question.start && evidence.is_sound_at(it, arbiter))
        };
        (due..=due + lag).contains(&start) && question.is_some_and(is_unanswered)
    }

    /// Whether noise can have made a station misjudge its question's end, and so answer a sliver of a
    /// bit slower than an exact transaction allows.
    fn follows_a_mistimed_answer(&self, due: Instant, start: Instant) -> bool {
        let Some(Instruction::IdDatWithin(_, length)) = self.plan.tail else { return false };
        let (evidence, asked) = (self.evidence, due - length);
        self.plan.is_manchester
            && (start - due) * 8 < evidence.bits(1)
            && evidence.during(asked, asked + evidence.frame_duration(2)).any(|it| it.is_stray)
    }

    /// Whether something that the program cannot allow for was on the line just before `due`.
    fn is_held(&self, spell: &Spell, due: Instant) -> bool {
        let (evidence, arbiter, silence) =
            (self.evidence, spell.arbiter, self.plan.timing.silence());
        let quiet_from = due - self.plan.timing.turnaround() - evidence.bits(4);
        // An exact transaction leaves no time for a slow answer.
        let is_exact = matches!(self.plan.tail, Some(Instruction::IdDatWithin(..)));
        let is_slow = |it: &Signal| {
            is_exact && (it.lateness > Duration::ZERO || evidence.follows_a_stall(it))
        };
        // A new arbiter knows nothing of the transaction that the old one left open.
        let is_first = spell.is_boot && due == spell.from;
        let is_rival = |it: &Signal| it.is_question() && it.sender != Some(arbiter);

        // A late frame of the arbiter's own node holds it from when it was due.
        let recent = evidence.during(due - evidence.worst_message, due + silence * 3);
        let is_awaited = |it: &Signal| {
            it.sender == Some(arbiter) && is_slow(it) && it.start + evidence.worst_variable >= due
        };

        // A streamed arbiter sees the end of its wait up to a piece late, and what has begun by then.
        let stream = self.plan.member(arbiter).stream;
        let waiting = stream.filter(|_| self.is_late_by_a_piece(arbiter, due, due));
        let seen = due + evidence.bits(waiting.map_or(0, |it| it.lag_bits()));

        // A receiver knows that a frame with a broken line code is over only after 4 still bit times.
        let is_broken = |it: &Signal| {
            let mut beside = evidence.reaching(arbiter, it.start, it.end);
            self.plan.is_manchester
                && evidence.end_at(it, arbiter) + evidence.bits(4) > due
                && beside.any(|other| other.is_stray && other.channel == it.channel)
        };

        let mut on_line = evidence.reaching(arbiter, quiet_from, seen);
        on_line.any(|it| is_first || it.is_stray || is_slow(it) || is_broken(it))
            || recent
                .filter(|it| evidence.due(it) <= due)
                .any(|it| is_rival(it) || is_awaited(it) || evidence.is_overdue(it))
    }
}
