//! Ties each answer to the question just before it.

use fip_dll::{Frame, FrameKind, Identifier};
use fip_phy::{Duration, Instant};

use super::sighting::{Flaw, Sighting};

/// An observer cannot know a bus's silence time. This is above every usual one, in bit times.
const LONGEST_SILENCE_BITS: u64 = 512;

#[derive(Clone, Copy, Debug)]
pub(super) struct Question {
    pub(super) kind: FrameKind,
    pub(super) identifier: Identifier,
    pub(super) end: Instant,
    /// How long a bit lasted in it.
    pub(super) bit: Duration,
}

/// A sighting, read in the light of the one before.
pub(super) struct Entry<'a> {
    pub(super) sighting: Sighting<'a>,
    pub(super) frame: Result<Frame<'a>, Flaw>,
    /// Since the end of the frame before.
    pub(super) gap: Option<Duration>,
    /// The question that this frame answers or, if it is damaged, may have answered.
    pub(super) answers: Option<Question>,
    /// It is the first frame since the recording began or resumed.
    pub(super) is_first: bool,
    /// It is damaged only because the recording stopped.
    pub(super) is_excused: bool,
}

impl Entry<'_> {
    /// The identifier that a sound frame asks for or answers.
    pub(super) fn identifier(&self) -> Option<Identifier> {
        self.frame.ok()?.identifier().or(self.answers.map(|question| question.identifier))
    }
}

#[derive(Default)]
pub(super) struct Transactions {
    last_end: Option<Instant>,
    /// Set only while the latest frame is a sound question.
    pub(super) open: Option<Question>,
    /// The bus's silence time, or zero if it is not known.
    pub(super) silence: Duration,
    pub(super) is_next_excused: bool,
    /// A frame has been seen since the recording began or resumed.
    is_following: bool,
}

impl Transactions {
    /// The recording stops for a while. Returns the question whose answer it may miss.
    pub(super) fn pause(&mut self) -> Option<Question> {
        self.is_following = false;
        self.open.take()
    }

    pub(super) fn follow<'a>(&mut self, sighting: &Sighting<'a>) -> Entry<'a> {
        let frame = sighting.parse();
        let gap = self.last_end.replace(sighting.end).map(|end| sighting.start - end);
        let answers = self.open.take().filter(|question| {
            let silence = question.bit.as_nanos().saturating_mul(LONGEST_SILENCE_BITS);
            let silence = silence.max((self.silence * 2).as_nanos());
            (sighting.start - question.end).as_nanos() <= silence
                && match frame {
                    Ok(frame) => is_answer(question.kind, &frame),
                    Err(_) => !sighting.kind().is_some_and(FrameKind::is_question),
                }
        });
        self.open = frame.ok().and_then(|frame| {
            let bits = sighting.framing.frame_bits(sighting.bytes.len());
            let bit =
                Duration::from_nanos((sighting.end - sighting.start).as_nanos() / u64::from(bits));
            Some(Question {
                kind: frame.kind(),
                identifier: frame.identifier()?,
                end: sighting.end,
                bit,
            })
        });
        let is_first = !std::mem::replace(&mut self.is_following, true);
        let is_excused = std::mem::take(&mut self.is_next_excused);
        Entry { sighting: *sighting, frame, gap, answers, is_first, is_excused }
    }
}

fn is_answer(question: FrameKind, frame: &Frame<'_>) -> bool {
    match frame {
        Frame::RpDat(..) => question == FrameKind::IdDat,
        Frame::RpRq(..) => matches!(question, FrameKind::IdRq1 | FrameKind::IdRq2),
        Frame::RpMsgNoAck(_) | Frame::RpMsgAck(..) | Frame::RpFin => question == FrameKind::IdMsg,
        _ => false,
    }
}
