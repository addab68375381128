//! A plan as an arbiter's instructions.

use super::task::Kind;
use super::{Microcycle, Plan};
use crate::{Duration, Instruction};

impl Plan<'_> {
    /// The program to give an [`Arbiter`](crate::Arbiter), with [`config`](Self::config).
    ///
    /// Each microcycle has its scans, then a variable window and a message window wherever one
    /// transaction of theirs fits. Collect it in a `Vec`, or fill an array and pass the used part.
    pub fn program(&self) -> impl Iterator<Item = Instruction> + Clone {
        let windows = [
            (self.config.worst_variable_transaction(), Instruction::VariableWindow(Duration::MAX)),
            (self.config.worst_message_transaction(), Instruction::MessageWindow(Duration::MAX)),
        ];
        self.microcycles().flat_map(move |microcycle| {
            let windows =
                windows.into_iter().filter(move |(needed, _)| *needed <= microcycle.free());
            core::iter::once(Instruction::Microcycle(self.microcycle()))
                .chain(self.periodic(microcycle))
                .chain(windows.map(|(_, window)| window))
                .chain(self.planner.padding.map(Instruction::SyncWindow))
        })
    }

    fn periodic(&self, microcycle: Microcycle<'_>) -> impl Iterator<Item = Instruction> + Clone {
        // Where the line is known to be free, if the last transaction has an exact length.
        let mut known_end = Some(Duration::ZERO);
        let steps = microcycle.scans().filter_map(move |scan| {
            let task = self.planner.tasks.get(scan.task)?;
            let wait =
                (known_end != Some(scan.offset)).then_some(Instruction::WaitUntil(scan.offset));
            let is_exact =
                matches!(task.kind, Kind::Variable { .. }) && !self.planner.allows_silence;
            known_end = is_exact.then_some(scan.offset + scan.duration);
            let question = match task.kind {
                Kind::Message { .. } => Instruction::IdMsg(task.id),
                _ => Instruction::IdDatWithin(task.id, scan.duration),
            };
            Some(wait.into_iter().chain([question]))
        });
        steps.flatten()
    }
}
