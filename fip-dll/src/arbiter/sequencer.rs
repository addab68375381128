//! Walking the program: which question comes next, and when. `timetable` explains time *on paper*.

use super::events::Reports;
use super::queues::Queues;
use super::timetable::{Moment, Timetable};
use super::{ArbiterConfig, ArbiterEvent, ArbiterFault, Instruction};
use crate::support::count;
use crate::{Frame, Identifier, Instant};

/// A question to ask.
#[derive(Clone, Copy, Debug)]
pub(super) struct Question {
    pub(super) frame: Frame<'static>,
    /// Whether it only fills a synchronisation window, so that no answer is expected.
    pub(super) is_padding: bool,
    /// The latest time to wait until for an answer to begin.
    pub(super) limit: Instant,
    /// When its transaction ends on paper, if the program says how long it takes.
    pub(super) end_on_paper: Option<Instant>,
}

impl Question {
    pub(super) const fn new(frame: Frame<'static>, limit: Instant) -> Self {
        Self { frame, is_padding: false, limit, end_on_paper: None }
    }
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
    /// Whether the instruction at `index` is a window that has already asked a question.
    is_window_open: bool,
    pub(super) timetable: Timetable,
    pub(super) pause: Option<Pause>,
    /// Whether a trigger has come that has not yet started a macrocycle.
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
            is_window_open: false,
            timetable: Timetable::new(start),
            pause: None,
            has_trigger: false,
        }
    }

    pub(super) fn restart(&mut self, start: Instant) {
        (self.index, self.is_window_open, self.timetable) =
            (usize::MAX, false, Timetable::new(start));
        (self.pause, self.has_trigger) = (None, false);
    }

    pub(super) fn program(&self) -> &[Instruction] {
        self.program.as_ref()
    }

    pub(super) fn resume(&mut self, now: Instant) {
        self.pause = None;
        self.timetable.resume(now);
    }

    /// Notes a trigger. Returns whether it came in time: after the macrocycle's last instruction,
    /// and with no earlier trigger still waiting.
    pub(super) fn trigger(&mut self, now: Instant) -> bool {
        let has_ended = self.index >= self.program().len() && !self.has_trigger;
        self.has_trigger = true;
        if self.pause == Some(Pause::Trigger) {
            self.resume(now);
        }
        has_ended
    }

    /// Runs one instruction, or one transaction of a window.
    pub(super) fn step(&mut self, now: Moment, context: &mut Context<'_>) -> Option<Question> {
        use Instruction::*;
        let instruction = self.program().get(self.index).copied();
        if matches!(instruction, None | Some(Microcycle(_) | EndMicrocycle | SyncWindow(_)))
            && let Some(question) = self.make_up_a_scan(now.at, context)
        {
            return Some(question);
        }
        match instruction {
            None => self.begin_macrocycle(now, context),
            Some(Microcycle(_)) if self.timetable.waits_for_microcycle_end(now.at) => {}
            Some(instruction @ (VariableWindow(_) | MessageWindow(_) | SyncWindow(_))) => {
                // A window stays the current instruction for as long as it has a question.
                let question = self.run_window(now, instruction, context);
                self.is_window_open = question.is_some();
                self.index += usize::from(question.is_none());
                return question;
            }
            Some(instruction) => {
                self.index += 1;
                return self.run_once(now, instruction, context);
            }
        }
        None
    }

    /// Asks for a variable that was left out earlier, in time that the microcycle has to spare.
    fn make_up_a_scan(&self, at: Instant, context: &mut Context<'_>) -> Option<Question> {
        if !self.timetable.is_in_microcycle() || self.has_trigger {
            return None;
        }
        let end = self.timetable.end();
        let id = context.queues.skipped.take_within(end - at)?;
        count(&mut context.reports.counters.periodic_transactions);
        Some(Question::new(Frame::IdDat(id), end))
    }

    /// The window's next question, if one waits and its worst case fits before the window closes.
    fn run_window(
        &mut self,
        now: Moment,
        window: Instruction,
        context: &mut Context<'_>,
    ) -> Option<Question> {
        let (end, needed) = (self.timetable.end(), window.time_needed(context.config));
        // A window's first question is judged on paper, so that slow stations cannot keep the
        // window shut. Later ones are judged by the real time, so that they add no more lag.
        let start = if self.is_window_open { now.at } else { now.on_paper };
        let fits = |until| start + needed <= self.timetable.offset(until);
        let counters = &mut context.reports.counters;
        let (frame, counter) = match window {
            Instruction::VariableWindow(until) if fits(until) => {
                (context.queues.next_variable_question()?, &mut counters.aperiodic_transactions)
            }
            Instruction::MessageWindow(until) if fits(until) => {
                (context.queues.next_message_question()?, &mut counters.message_transactions)
            }
            Instruction::SyncWindow(id) if now.at + needed <= end => {
                count(&mut counters.padding_transactions);
                return Some(Question { is_padding: true, ..Question::new(Frame::IdDat(id), end) });
            }
            Instruction::SyncWindow(_) => {
                self.timetable.wait_until(end);
                return None;
            }
            _ => return None,
        };
        count(counter);
        Some(Question::new(frame, end + (now.at - start)))
    }

    /// Runs an instruction that is not a window, and returns its question if it asks one.
    fn run_once(
        &mut self,
        now: Moment,
        instruction: Instruction,
        context: &mut Context<'_>,
    ) -> Option<Question> {
        use Instruction::*;
        let timetable = &mut self.timetable;
        let (id, frame) = match instruction {
            IdDat(id) | IdDatWithin(id, _) => (id, Frame::IdDat(id)),
            IdMsg(id) => (id, Frame::IdMsg(id)),
            IdRq(priority, id) | IdRqWithin(priority, id, _) => (id, Frame::IdRq(priority, id)),
            _ => {
                match instruction {
                    Microcycle(length) => timetable.begin_microcycle(now, length, context.reports),
                    EndMicrocycle => timetable.run_freely_from(now.at),
                    Wait(duration) => {
                        timetable.wait_until((now.at + duration).min(timetable.end()))
                    }
                    WaitUntil(until) => timetable.wait_until(timetable.offset(until)),
                    Suspend(number) => {
                        timetable.waits_for_microcycle_end(now.at);
                        timetable.wait_until(now.at);
                        timetable.run_freely_from(now.at);
                        self.pause = Some(Pause::Suspended(number));
                        context.reports.events.push(ArbiterEvent::Suspended(number));
                    }
                    _ => {}
                }
                return None;
            }
        };
        self.admit(now, instruction, id, context).then(|| Question {
            // A plain ID_DAT does not say how long its answer is.
            end_on_paper: (!matches!(instruction, IdDat(_)))
                .then(|| now.on_paper + instruction.time_needed(context.config)),
            ..Question::new(frame, self.timetable.end() + (now.at - now.on_paper))
        })
    }

    /// Decides whether a periodic question is asked, and counts it or reports it as left out.
    fn admit(
        &self,
        now: Moment,
        instruction: Instruction,
        id: Identifier,
        context: &mut Context<'_>,
    ) -> bool {
        let Context { config, queues, reports } = context;
        let has_room = match instruction {
            Instruction::IdRq(priority, _) => queues.level(priority).has_room_for_a_list(),
            _ => true,
        };
        if has_room && now.on_paper + instruction.time_needed(config) <= self.timetable.end() {
            count(&mut reports.counters.periodic_transactions);
            return true;
        }
        reports.fault(ArbiterFault::Skipped(id));
        match instruction {
            Instruction::IdDat(_) => queues.skipped.insert(id, config.worst_variable_transaction()),
            Instruction::IdDatWithin(_, duration) => queues.skipped.insert(id, duration),
            _ => {}
        }
        false
    }

    /// Goes back to the top of the program, once the last microcycle has ended or the trigger has
    /// come.
    fn begin_macrocycle(&mut self, now: Moment, context: &mut Context<'_>) {
        if context.config.is_triggered() {
            // The trigger decides when a macrocycle starts, so it need not wait for the last
            // microcycle to run out.
            self.timetable.run_freely_from(now.at);
            if !core::mem::take(&mut self.has_trigger) {
                self.pause = Some(Pause::Trigger);
                return;
            }
        } else if self.timetable.waits_for_microcycle_end(now.at) {
            return;
        }
        if let Some(program) = self.next_program.take() {
            self.program = program;
            context.reports.events.push(ArbiterEvent::ProgramChanged);
        }
        if !matches!(self.program().first(), Some(Instruction::Microcycle(_))) {
            self.timetable.run_freely_from(now.at);
        }
        self.timetable.begin_macrocycle(now);
        self.index = 0;
        count(&mut context.reports.counters.macrocycles);
        context.reports.events.push(ArbiterEvent::MacrocycleStarted(now.at));
        context.queues.report_starved(context.reports);
    }
}
