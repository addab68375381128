//! Following the answers to one question.

use super::ArbiterFault;
use super::events::Reports;
use super::queues::Queues;
use super::sequencer::Question;
use crate::{ArbiterConfig, Duration, Frame, Framing, Identifier, Instant, Timing};

/// A control byte and an FCS, in the shorter framing.
const SHORTEST_ANSWER_BITS: u32 = Framing::NfC.frame_bits(3);

#[derive(Clone, Copy, Debug)]
pub(super) struct Transaction {
    question: Question,
    /// When the question was to begin.
    start: Instant,
    /// When to give up, if no frame has begun by then.
    pub(super) deadline: Instant,
    /// The frames heard since an ID_MSG.
    frames: u16,
    /// Whether a fault has been reported, so that the silence after it is not a second one.
    is_spoilt: bool,
}

/// Where a frame leaves a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    /// More frames are to come.
    Open,
    /// The transaction has ended as it should.
    Closed,
    /// The frame does not belong in the transaction, which ends.
    Unexpected,
}

impl Transaction {
    pub(super) fn new(question: Question, start: Instant) -> Self {
        Self { question, start, deadline: Instant::MAX, frames: 0, is_spoilt: false }
    }

    /// A transaction whose question may go unanswered without a fault.
    pub(super) fn with_optional_answer(question: Question, start: Instant) -> Self {
        Self { is_spoilt: true, ..Self::new(question, start) }
    }

    pub(super) fn id(&self) -> Option<Identifier> {
        self.question.frame.identifier()
    }

    /// When the transaction should have ended, if the program says so and nothing has gone wrong.
    ///
    /// It was closed by `frame` at `end`. If no station can be so slow, the clock was set forward.
    pub(super) fn end_on_paper(
        &self,
        end: Instant,
        frame: &Frame<'_>,
        config: &ArbiterConfig,
    ) -> Option<Instant> {
        let on_paper = self.question.end_on_paper.filter(|_| !self.is_spoilt)?;
        let timing = config.timing();
        let longest = match self.question.frame {
            Frame::IdMsg(_) => config.worst_message_transaction(),
            _ => timing.unanswered_transaction() + timing.sent_duration(frame),
        };
        (end - self.start <= longest + timing.silence()).then_some(on_paper)
    }

    /// The clock was set back by `step`. No wait for a frame can end later than `latest` now.
    pub(super) fn set_clock_back(&mut self, step: Duration, latest: Instant) {
        self.question.limit -= step;
        self.question.end_on_paper = None;
        self.deadline = self.deadline.min(latest);
    }

    /// Starts the silence timer. The end of the microcycle may cut it short, but not below two
    /// turnarounds, or a turnaround and the shortest answer: any program leaves room for that.
    pub(super) fn handle_question_end(&mut self, end: Instant, timing: &Timing) {
        let margin = timing.turnaround().min(timing.bits(SHORTEST_ANSWER_BITS));
        let limit = self.question.limit.max(end + timing.turnaround() + margin);
        self.deadline = (end + timing.silence()).min(limit);
    }

    pub(super) fn handle_frame(
        &mut self,
        end: Instant,
        frame: Frame<'_>,
        timing: &Timing,
        queues: &mut Queues,
        reports: &mut Reports,
    ) -> Progress {
        let mut check = |id, queued: bool| {
            if !queued {
                reports.fault(ArbiterFault::QueueFull(id));
            }
        };
        match (self.question.frame, frame) {
            (Frame::IdDat(id), Frame::RpDat(requests, _)) if !self.question.is_padding => {
                if let Some(priority) = requests.variables {
                    check(id, queues.level(priority).signalled.insert(id));
                }
                if requests.message {
                    check(id, queues.messages.insert(id));
                }
                Progress::Closed
            }
            (Frame::IdRq(asked, _), Frame::RpRq(priority, list)) if asked == priority => {
                list.iter().for_each(|id| check(id, queues.level(priority).listed.insert(id)));
                Progress::Closed
            }
            (Frame::IdMsg(_), Frame::RpFin) => Progress::Closed,
            (Frame::IdMsg(_), Frame::RpMsgNoAck(_)) => self.extend(end, 1, timing),
            // The source may still repeat its message after any of these. Even an acknowledgement
            // that we heard sound may have reached the source damaged.
            (
                Frame::IdMsg(_),
                Frame::RpMsgAck(..) | Frame::RpAckPositive(_) | Frame::RpAckNegative(_),
            ) => self.extend(end, 2, timing),
            _ => Progress::Unexpected,
        }
    }

    /// Returns whether the transaction is still open.
    pub(super) fn handle_damage(&mut self, end: Instant, timing: &Timing) -> bool {
        self.is_spoilt = true;
        // The line is not ours yet: the source of a message may be about to repeat it.
        matches!(self.question.frame, Frame::IdMsg(_))
            && self.extend(end, 2, timing) == Progress::Open
    }

    /// The fault to report when the deadline has passed.
    pub(super) fn silence_fault(&self) -> Option<ArbiterFault> {
        self.id()
            .filter(|_| !self.question.is_padding && !self.is_spoilt)
            .map(ArbiterFault::NoAnswer)
    }

    /// Waits `silences` silence times for the next frame of a message transaction. Assumed: that is
    /// two wherever the source may itself wait one for an acknowledgement.
    fn extend(&mut self, end: Instant, silences: u32, timing: &Timing) -> Progress {
        // A sound transaction has at most a message and an acknowledgement for each attempt, and
        // then an RP_FIN. Anything longer is babble.
        let most_frames = 2 * (u16::from(timing.retries()) + 1) + 1;
        self.frames = self.frames.saturating_add(1);
        let limit = self.question.limit.max(end + timing.turnaround());
        self.deadline = (end + timing.silence() * silences).min(limit);
        if self.frames <= most_frames { Progress::Open } else { Progress::Unexpected }
    }
}
