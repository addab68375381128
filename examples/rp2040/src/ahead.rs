//! Lets a node that is arbiter and station answer its own questions in time.

use fip_dll::{Damage, Duration, Fcs, Frame, Instant, MAX_FRAME_LEN, Machine, Transmit};

use crate::board::is_driver_on;
use crate::config::TIMING;

/// Prepares a node's answer to its own question while that question is still on the line.
///
/// Passing a question from the arbiter to the station, and the answer back, takes this processor
/// longer than a turnaround. So the machine is told of the question's end as soon as the question
/// has been handed out, and its answer is kept until the real end.
///
/// The machine cannot then learn of a collision with its question. Use this only for a bus's one
/// arbiter, in a modem that skips its echo.
pub struct AnswerAhead<M> {
    state: State,
    machine: M,
    answer: [u8; MAX_FRAME_LEN],
}

#[derive(Clone, Copy)]
enum State {
    /// The machine's time is the line's, and every call goes straight to it.
    InStep,
    /// A question that is due to end at `end` has been handed out, and the machine is yet to be told.
    Asking { end: Instant },
    /// The machine has been told that the question has ended, which it will by `end` unless it is late.
    Ahead { end: Instant, answer: Option<Answer> },
}

#[derive(Clone, Copy)]
struct Answer {
    /// How long after the question's end it begins.
    delay: Duration,
    len: usize,
}

impl<M: Machine> AnswerAhead<M> {
    /// Wraps `machine`, which is usually an [`ArbiterStation`](fip_dll::ArbiterStation).
    pub const fn new(machine: M) -> Self {
        Self { state: State::InStep, machine, answer: [0; _] }
    }

    /// The machine, for its own calls and events.
    pub const fn machine_mut(&mut self) -> &mut M {
        &mut self.machine
    }

    fn prepare_answer(&mut self, question_end: Instant) -> Option<Answer> {
        self.machine.handle_transmit_end(question_end);
        let Transmit { at, frame, .. } = self.machine.poll_transmit(question_end)?;
        let len = frame.write(&mut self.answer, Fcs::Omitted).ok()?.len();
        Some(Answer { delay: at - question_end, len })
    }
}

impl<M: Machine> Machine for AnswerAhead<M> {
    fn handle_activity(&mut self, at: Instant) {
        self.machine.handle_activity(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.machine.handle_frame(end, frame);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.machine.handle_damage(end, damage);
    }

    fn handle_damaged_bytes(&mut self, bytes: &[u8]) {
        self.machine.handle_damaged_bytes(bytes);
    }

    fn handle_noise(&mut self, until: Instant) {
        self.machine.handle_noise(until);
    }

    #[inline]
    fn handle_transmit_end(&mut self, end: Instant) {
        self.state = match self.state {
            State::Ahead { answer: answer @ Some(_), .. } => State::Ahead { end, answer },
            State::Ahead { answer: None, .. } => State::InStep,
            State::InStep | State::Asking { .. } => {
                self.machine.handle_transmit_end(end);
                State::InStep
            }
        };
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let State::InStep = self.state {
            self.machine.handle_timeout(now);
        }
    }

    #[inline]
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        match self.state {
            State::InStep => {
                self.machine.poll_transmit(now).inspect(|Transmit { at, frame, .. }| {
                    if frame.identifier().is_some() {
                        self.state = State::Asking { end: *at + QUESTION };
                    }
                })
            }
            State::Asking { end } => {
                self.state = State::Ahead { end, answer: self.prepare_answer(end) };
                None
            }
            // The modem learns of the end from the samples, which is too late, so the pin is asked.
            State::Ahead { end, answer: Some(answer) } if now >= end => {
                if is_driver_on() {
                    self.state = State::Ahead { end: now, answer: Some(answer) };
                    return None;
                }
                self.state = State::InStep;
                let frame = Frame::parse(self.answer.get(..answer.len)?, Fcs::Omitted).ok()?;
                Some(Transmit::new(now.max(end + answer.delay), frame))
            }
            State::Ahead { .. } => None,
        }
    }

    #[inline]
    fn poll_deadline(&self) -> Option<Instant> {
        matches!(self.state, State::InStep).then(|| self.machine.poll_deadline())?
    }
}

/// How long any question lasts: five bytes, and three of preamble and delimiters.
const QUESTION: Duration = TIMING.rate().duration_of_bits(64);
