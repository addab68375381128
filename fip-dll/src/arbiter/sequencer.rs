//! Walking the program: which question comes next, and when.

use super::events::Reports;
use super::queues::Queues;
use super::{ArbiterConfig, ArbiterEvent, ArbiterFault, Instruction};
use crate::link::count;
use crate::{Duration, Frame, Identifier, Instant};

/// A question to ask.
#[derive(Clone, Copy, Debug)]
pub(super) struct Question {
    pub(super) frame: Frame<'static>,
    pub(super) is_padding: bool,
    /// The latest time to wait until for an answer to begin.
    pub(super) limit: Instant,
}

/// Why the program stands still until the caller acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pause {
    Suspended(u16),
    Trigger,
}

#[derive(Clone, Debug)]
pub(super) struct Sequencer<P> {
    program: P,
    pub(super) next_program: Option<P>,
    /// The next instruction. Past the last one, a macrocycle is to begin.
    index: usize,
    /// What offsets count from.
    origin: Instant,
    microcycle_end: Option<Instant>,
    /// The program leaves the line quiet until then.
    pub(super) not_before: Instant,
    pub(super) pause: Option<Pause>,
    has_trigger: bool,
}

/// What a step of the program works with.
pub(super) struct Context<'a> {
    pub(super) config: &'a ArbiterConfig,
    pub(super) queues: &'a mut Queues,
    pub(super) reports: &'a mut Reports,
}

impl<P: AsRef<[Instruction]>> Sequencer<P> {
    pub(super) fn new(start: Instant, program: P) -> Self {
        Self {
            program,
            next_program: None,
            index: usize::MAX,
            origin: start,
            microcycle_end: None,
            not_before: start,
            pause: None,
            has_trigger: false,
        }
    }

    pub(super) fn restart(&mut self, start: Instant) {
        (self.index, self.microcycle_end, self.not_before) = (usize::MAX, None, start);
        (self.pause, self.has_trigger) = (None, false);
    }

    pub(super) fn program(&self) -> &[Instruction] {
        self.program.as_ref()
    }

    pub(super) fn resume(&mut self, now: Instant) {
        self.pause = None;
        self.not_before = self.not_before.max(now);
        self.origin = self.not_before;
    }

    /// Returns whether the macrocycle had ended.
    pub(super) fn trigger(&mut self, now: Instant) -> bool {
        let has_ended = self.index >= self.program().len() && !self.has_trigger;
        self.has_trigger = true;
        if self.pause == Some(Pause::Trigger) {
            self.resume(now);
        }
        has_ended
    }

    /// Runs one instruction, or one transaction of a window, as of `at`.
    pub(super) fn step(&mut self, at: Instant, context: &mut Context<'_>) -> Option<Question> {
        let Some(&instruction) = self.program().get(self.index) else {
            self.begin_macrocycle(at, context);
            return None;
        };
        let end = self.microcycle_end.unwrap_or(Instant::MAX);
        let finish = || at + instruction.time_needed(context.config);
        let ask = |frame| Question { frame, is_padding: false, limit: end };
        let counters = &mut context.reports.counters;

        // A window stays the current instruction for as long as it has a question.
        let (window_question, counter) = match instruction {
            Instruction::VariableWindow(until) if finish() <= self.offset(until) => (
                context.queues.next_variable_question().map(ask),
                &mut counters.aperiodic_transactions,
            ),
            Instruction::MessageWindow(until) if finish() <= self.offset(until) => (
                context.queues.messages.pop().map(Frame::IdMsg).map(ask),
                &mut counters.message_transactions,
            ),
            Instruction::SyncWindow(id) if finish() <= end => (
                Some(Question { is_padding: true, ..ask(Frame::IdDat(id)) }),
                &mut counters.padding_transactions,
            ),
            _ => return self.run_once(at, instruction, context).map(ask),
        };
        match window_question {
            Some(_) => count(counter),
            None => self.index += 1,
        }
        window_question
    }

    fn run_once(
        &mut self,
        at: Instant,
        instruction: Instruction,
        context: &mut Context<'_>,
    ) -> Option<Frame<'static>> {
        let end = self.microcycle_end.unwrap_or(Instant::MAX);
        let fits = at + instruction.time_needed(context.config) <= end;
        let mut question = None;
        match instruction {
            Instruction::Microcycle(_) if self.waits_for_microcycle_end(at) => return None,
            Instruction::Microcycle(length) => self.begin_microcycle(at, length, context.reports),
            Instruction::IdDat(id) | Instruction::IdDatWithin(id, _) => {
                question = admit(fits, id, Frame::IdDat(id), context.reports);
            }
            Instruction::IdMsg(id) => question = admit(fits, id, Frame::IdMsg(id), context.reports),
            Instruction::IdRq(priority, id) => {
                let fits = fits && context.queues.level(priority).has_room_for_a_list();
                question = admit(fits, id, Frame::IdRq(priority, id), context.reports);
            }
            Instruction::IdRqWithin(priority, id, _) => {
                question = admit(fits, id, Frame::IdRq(priority, id), context.reports);
            }
            Instruction::EndMicrocycle => (self.origin, self.microcycle_end) = (at, None),
            Instruction::Wait(duration) => self.not_before = (at + duration).min(end),
            Instruction::WaitUntil(until) => self.not_before = self.offset(until),
            Instruction::SyncWindow(_) => self.not_before = end,
            Instruction::Suspend(number) => {
                self.not_before = self.microcycle_end.take().unwrap_or(at);
                self.pause = Some(Pause::Suspended(number));
                context.reports.events.push(ArbiterEvent::Suspended(number));
            }
            Instruction::VariableWindow(_) | Instruction::MessageWindow(_) => {}
        }
        self.index += 1;
        question
    }

    fn offset(&self, offset: Duration) -> Instant {
        (self.origin + offset).min(self.microcycle_end.unwrap_or(Instant::MAX))
    }

    fn waits_for_microcycle_end(&mut self, at: Instant) -> bool {
        let end = self.microcycle_end.filter(|&end| at < end);
        self.not_before = end.unwrap_or(self.not_before);
        end.is_some()
    }

    fn begin_microcycle(&mut self, at: Instant, length: Duration, reports: &mut Reports) {
        let due = self.microcycle_end.unwrap_or(at);
        if at > due {
            reports.fault(ArbiterFault::LateMicrocycle(at - due));
        }
        // A late start keeps the rhythm, unless the whole microcycle has gone by.
        self.origin = if at - due < length { due } else { at };
        self.microcycle_end = Some(self.origin + length);
        count(&mut reports.counters.microcycles);
    }

    fn begin_macrocycle(&mut self, at: Instant, context: &mut Context<'_>) {
        if context.config.is_triggered() {
            // The trigger sets the rhythm, so the quiet end of the last microcycle may be cut.
            self.microcycle_end = None;
            if !core::mem::take(&mut self.has_trigger) {
                self.pause = Some(Pause::Trigger);
                return;
            }
        } else if self.waits_for_microcycle_end(at) {
            return;
        }
        if let Some(program) = self.next_program.take() {
            self.program = program;
            context.reports.events.push(ArbiterEvent::ProgramChanged);
        }
        if !matches!(self.program().first(), Some(Instruction::Microcycle(_))) {
            self.microcycle_end = None;
        }
        (self.index, self.origin) = (0, at);
        count(&mut context.reports.counters.macrocycles);
        context.reports.events.push(ArbiterEvent::MacrocycleStarted(at));
    }
}

fn admit(
    fits: bool,
    id: Identifier,
    frame: Frame<'static>,
    reports: &mut Reports,
) -> Option<Frame<'static>> {
    if fits {
        count(&mut reports.counters.periodic_transactions);
    } else {
        reports.fault(ArbiterFault::Skipped(id));
    }
    fits.then_some(frame)
}
