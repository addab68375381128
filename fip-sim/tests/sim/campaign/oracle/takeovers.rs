//! No standby claims a bus on which it can hear an arbiter.

use super::{Breach, Court, Limit};
use crate::campaign::history::{Incident, Signal, What};

impl Court<'_> {
    pub(super) fn judge_takeovers(&mut self) {
        let (evidence, history) = (self.evidence, self.history);
        for &Incident { node, at, .. } in
            history.incidents.iter().filter(|it| it.what == What::TookOver)
        {
            let is_heard = |it: &&Signal| {
                it.is_question()
                    && it.sender != Some(node)
                    && evidence.end_at(it, node) + evidence.bits(8) < at
                    && evidence.is_sound_at(it, node)
            };
            // The longest quiet is one microcycle, and every candidate waits for longer.
            let Some(question) =
                history.signals(at - evidence.microcycle, at).iter().rfind(is_heard)
            else {
                continue;
            };
            let is_step = |it: &Incident| matches!(it.what, What::ClockSetForward(_));
            let has_step = history.incidents_of(node, question.start, at).any(is_step);
            let detail = format!("node {node} had heard {question}");
            self.find(
                Breach::NeedlessTakeover,
                at,
                has_step.then_some(Limit::HiddenClockStep),
                detail,
            );
        }
    }
}
