//! Once the values flow again, the bus works as if there had been no fault.

use fip_sim::Instant;
use fip_sim::dll::{Delivery, MessageOutcome};

use super::liveness::Start;
use super::{Breach, Court};
use crate::campaign::data::{ABSENT_PORT, producer};
use crate::campaign::history::{Incident, Signal, What};

type Verdict = Result<(), (Instant, String)>;

impl Court<'_> {
    pub(super) fn judge_recovery(&mut self, starts: &[Start]) {
        let recovered = starts[0].0;
        let verdict = self.check_rhythm(starts).and_then(|()| self.check_line(recovered));
        if let Err((at, detail)) = verdict.and_then(|()| self.check_nothing_is_stuck(recovered)) {
            self.find(Breach::NoRecovery, at, None, detail);
        }
    }

    fn check_rhythm(&self, starts: &[Start]) -> Verdict {
        for pair in starts.windows(2) {
            let [(before, arbiter), (start, next_arbiter)] = [pair[0], pair[1]];
            // A start that had to wait for a piece of samples is judged with the schedule.
            let is_off = |&start: &Instant| self.is_late_by_a_piece(arbiter, start, start);
            let stream =
                self.plan.member(arbiter).stream.filter(|_| [before, start].iter().any(is_off));
            let slack =
                stream.map_or(self.evidence.slack(), |it| self.evidence.bits(it.lag_bits()));
            let due = before + self.microcycle_of(arbiter);
            if next_arbiter != arbiter {
                return Err((start, "another arbiter is active".into()));
            } else if !(due - slack..=due + slack).contains(&start) {
                return Err((start, "out of rhythm".into()));
            }
        }
        Ok(())
    }

    /// Every frame on the main channel is sound, and leaves its sender's turnaround before it.
    fn check_line(&self, recovered: Instant) -> Verdict {
        let is_on_line = |it: &&Signal| {
            it.channel == self.plan.main_channel
                && it.sender.is_none_or(|node| !self.history.is_unplugged(node))
        };
        let mut last_end = Instant::ZERO;
        for signal in self.history.signals(recovered, Instant::MAX).iter().filter(is_on_line) {
            let turnaround = signal.sender.map(|node| self.plan.member(node).turnaround);
            let free_at = last_end + turnaround.unwrap_or_default() - self.evidence.bits(1);
            if !signal.is_intact || signal.is_stray || signal.start < free_at.max(last_end) {
                return Err((signal.start, format!("unsound: {signal}")));
            }
            last_end = signal.end;
        }
        Ok(())
    }

    fn check_nothing_is_stuck(&self, recovered: Instant) -> Verdict {
        let history = self.history;
        let is_connected = |node| !history.is_unplugged(node);
        for letter in history.letters.iter().filter(|it| is_connected(producer(it.source))) {
            let is_answerable = letter.delivery == Delivery::Acknowledged
                && letter.destination != ABSENT_PORT
                && is_connected(producer(letter.destination));
            let is_restart = |incident: &Incident| matches!(incident.what, What::Restarted(_));
            let mut since =
                history.incidents_of(producer(letter.source), letter.queued, history.end);
            match letter.outcome {
                Some((at, MessageOutcome::Unconfirmed)) if is_answerable && at > recovered => {
                    return Err((at, format!("{letter:?}")));
                }
                None if !since.any(is_restart) => return Err((history.end, format!("{letter:?}"))),
                _ => {}
            }
        }
        let stuck = history.open_requests.iter().find(|&&(node, _)| is_connected(node));
        stuck.map_or(Ok(()), |request| Err((history.end, format!("{request:?} was never served"))))
    }
}
