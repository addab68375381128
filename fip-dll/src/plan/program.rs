//! A plan as an arbiter's instructions.

use super::task::Kind;
use super::{Microcycle, Plan, PlanError};
use crate::{Duration, Instruction};

impl Plan<'_> {
    /// The program to give an [`Arbiter`](crate::Arbiter), with [`config`](Self::config).
    ///
    /// Each microcycle has its scans, then a variable window and a message window wherever one
    /// transaction of theirs fits. Collect it in a `Vec`, or use [`program_in`](Self::program_in).
    pub fn program(&self) -> impl Iterator<Item = Instruction> + Clone {
        let config = self.config();
        let windows = [
            (config.worst_variable_transaction(), Instruction::VariableWindow(Duration::MAX)),
            (config.worst_message_transaction(), Instruction::MessageWindow(Duration::MAX)),
        ];
        let ending = match self.padding {
            Some(id) => Some(Instruction::SyncWindow(id)),
            None => self.is_asynchronous().then_some(Instruction::EndMicrocycle),
        };
        self.microcycles().flat_map(move |microcycle| {
            let windows =
                windows.into_iter().filter(move |(needed, _)| *needed <= microcycle.free());
            core::iter::once(Instruction::Microcycle(self.microcycle()))
                .chain(self.periodic(microcycle))
                .chain(windows.map(|(_, window)| window))
                .chain(ending)
        })
    }

    /// Writes the [`program`](Self::program) at the start of `buffer`, and returns that part of it.
    /// This is for an arbiter with no allocator.
    ///
    /// ```
    /// use fip_dll::plan::{PlanError, Planner, Slot, Task};
    /// use fip_dll::{Arbiter, Duration, Identifier, Instant, Instruction, Timing};
    ///
    /// let tasks = [Task::variable(Identifier(0x0601), Duration::from_millis(20), 4)];
    /// let mut space = [Slot::EMPTY; Slot::needed(1, 1, 1)];
    /// let plan = Planner::new(Timing::MBPS_1, &tasks).plan(&mut space)?;
    ///
    /// // The microcycle, the scan and two windows.
    /// let mut buffer = [Instruction::EndMicrocycle; 16];
    /// let refusal = PlanError::ProgramTooLong { needed: 4, found: 3 };
    /// assert_eq!(plan.program_in(&mut buffer[..3]), Err(refusal));
    ///
    /// let arbiter = Arbiter::new(Instant::ZERO, plan.config(), plan.program_in(&mut buffer)?)?;
    /// assert!(plan.program().eq(arbiter.program().iter().copied()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The program does not fit. `buffer` is then unchanged.
    pub fn program_in<'b>(
        &self,
        buffer: &'b mut [Instruction],
    ) -> Result<&'b [Instruction], PlanError> {
        let (needed, found) = (self.program().count(), buffer.len());
        let used = buffer.get_mut(..needed).ok_or(PlanError::ProgramTooLong { needed, found })?;
        used.iter_mut().zip(self.program()).for_each(|(place, instruction)| *place = instruction);
        Ok(used)
    }

    fn periodic(&self, microcycle: Microcycle<'_>) -> impl Iterator<Item = Instruction> + Clone {
        // The offset at which the previous scan ends, if its length is exact. A scan that starts
        // there needs no instruction to wait.
        let mut known_end = Some(Duration::ZERO);
        let steps = microcycle.scans().filter_map(move |scan| {
            let task = self.tasks.get(scan.task)?;
            let must_wait = !self.is_asynchronous() && known_end != Some(scan.offset);
            known_end = self.costs.is_exact(task).then_some(scan.offset + scan.duration);
            let question = match task.kind {
                Kind::Message { .. } => Instruction::IdMsg(task.id),
                Kind::Poll(priority) => Instruction::IdRqWithin(priority, task.id, scan.duration),
                Kind::Variable { .. } | Kind::Lasting(_) => {
                    Instruction::IdDatWithin(task.id, scan.duration)
                }
            };
            let wait = must_wait.then_some(Instruction::WaitUntil(scan.offset));
            Some(wait.into_iter().chain([question]))
        });
        steps.flatten()
    }
}
