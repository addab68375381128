//! Following one macrocycle of a program, on a bus with no aperiodic traffic.

use fip_dll::{ArbiterConfig, Duration, Instruction};

use super::AuditSlot;

/// Times count from the start of the macrocycle.
pub(super) struct Walk {
    config: ArbiterConfig,
    /// When the next instruction runs.
    now: Duration,
    /// What the offsets of instructions count from.
    origin: Duration,
    /// When the present microcycle ends, if one is open.
    microcycle_end: Option<Duration>,
    has_variable_window: bool,
}

/// What a whole macrocycle showed.
#[derive(Clone, Copy)]
pub(super) struct Macrocycle {
    pub(super) length: Duration,
    pub(super) has_variable_window: bool,
}

impl Walk {
    pub(super) fn new(config: ArbiterConfig) -> Self {
        let (now, origin) = (Duration::ZERO, Duration::ZERO);
        Self { config, now, origin, microcycle_end: None, has_variable_window: false }
    }

    /// `slot` is the first for the identifier that a scan or a padding asks for, if there is one.
    pub(super) fn step(&mut self, instruction: Instruction, slot: Option<&mut AuditSlot>) {
        let limit = self.microcycle_end.unwrap_or(Duration::MAX);
        match instruction {
            Instruction::Microcycle(length) => {
                // A microcycle that starts late still ends on time.
                self.origin = self.microcycle_end.unwrap_or(self.now);
                self.wait_until(self.origin);
                self.microcycle_end = Some(self.origin + length);
            }
            Instruction::IdDat(_) => self.scan(slot, None),
            Instruction::IdDatWithin(_, allowed) => self.scan(slot, Some(allowed)),
            // With nothing pending, the answer is an RP_FIN or an empty list.
            Instruction::IdMsg(_) | Instruction::IdRq(..) | Instruction::IdRqWithin(..) => {
                self.now += self.config.timing().variable_transaction(0);
            }
            Instruction::VariableWindow(_) => self.has_variable_window = true,
            Instruction::SyncWindow(_) => {
                slot.into_iter().for_each(|slot| slot.scans.is_padding = true);
                self.wait_for_microcycle_end();
            }
            Instruction::Wait(time) => self.wait_until((self.now + time).min(limit)),
            Instruction::WaitUntil(offset) => self.wait_until((self.origin + offset).min(limit)),
            Instruction::Suspend(_) => {
                self.wait_for_microcycle_end();
                (self.origin, self.microcycle_end) = (self.now, None);
            }
            Instruction::EndMicrocycle => (self.origin, self.microcycle_end) = (self.now, None),
            // A message window has nothing to serve.
            _ => {}
        }
    }

    pub(super) fn finish(mut self) -> Macrocycle {
        // A trigger may cut the quiet end of the last microcycle short.
        if !self.config.is_triggered() {
            self.wait_for_microcycle_end();
        }
        Macrocycle { length: self.now, has_variable_window: self.has_variable_window }
    }

    /// `allowed` is the time that the program gives the transaction, if it says.
    fn scan(&mut self, slot: Option<&mut AuditSlot>, allowed: Option<Duration>) {
        let (timing, Some(slot)) = (self.config.timing(), slot) else { return };
        slot.scans.note(self.now);
        let answered = slot.answer_len().map(|len| timing.variable_transaction(len));
        // A fault that is reported by itself does not also move the scans that follow it.
        self.now += match (answered, allowed) {
            (Some(needed), Some(allowed)) if needed > allowed => {
                slot.scans.cramped = Some((allowed, needed));
                allowed
            }
            _ => answered.or(allowed).unwrap_or(timing.unanswered_transaction()),
        };
    }

    fn wait_for_microcycle_end(&mut self) {
        self.wait_until(self.microcycle_end.unwrap_or(self.now));
    }

    fn wait_until(&mut self, time: Duration) {
        self.now = self.now.max(time);
    }
}
