//! Plays the rest of the bus to one machine.

use fip_dll::{Damage, Duration, Fcs, Frame, Identifier, Instant, MAX_FRAME_LEN, Machine};
use fip_dll::{Message, MessageAddress, Requests, Timing};

/// 1 µs a bit, 14 µs of turnaround, 150 µs of silence, two retries.
pub(crate) const TIMING: Timing = Timing::MBPS_1;

pub(crate) fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

pub(crate) fn id_dat(id: u16) -> Frame<'static> {
    Frame::IdDat(Identifier(id))
}

pub(crate) fn id_msg(id: u16) -> Frame<'static> {
    Frame::IdMsg(Identifier(id))
}

pub(crate) fn rp_dat(data: &[u8]) -> Frame<'_> {
    Frame::RpDat(Requests::NONE, data)
}

pub(crate) fn address(lsap: u16) -> MessageAddress {
    MessageAddress::local(Identifier(lsap))
}

pub(crate) fn message(from: u16, to: u16, data: &[u8]) -> Message<'_> {
    Message { destination: address(to), source: address(from), data }
}

pub(crate) struct Script<M> {
    pub(crate) node: M,
    /// The end of the last thing that happened.
    pub(crate) now: Instant,
}

impl<M: Machine> Script<M> {
    pub(crate) fn new(node: M) -> Self {
        Self { node, now: Instant::ZERO }
    }

    /// Another node sends `frame`, one turnaround from now.
    pub(crate) fn hear(&mut self, frame: Frame<'_>) -> &mut Self {
        self.hear_after(TIMING.turnaround(), frame)
    }

    /// No timeout is handled on the way, as with a caller that is late.
    pub(crate) fn hear_after(&mut self, gap: Duration, frame: Frame<'_>) -> &mut Self {
        self.node.handle_activity(self.now + gap);
        self.now += gap + TIMING.frame_duration(&frame);
        self.node.handle_frame(self.now, frame);
        self
    }

    /// 64 µs of rubbish, one turnaround from now.
    pub(crate) fn hear_damage(&mut self) -> &mut Self {
        self.node.handle_activity(self.now + TIMING.turnaround());
        self.now += TIMING.turnaround() + us(64);
        self.node.handle_damage(self.now, Damage::Unspecified);
        self
    }

    /// Sends the node's frame, if it has one now, and gives its start in µs and its text.
    pub(crate) fn timed_answer(&mut self) -> Option<(u64, String)> {
        let transmit = self.node.poll_transmit(self.now)?;
        assert!(transmit.at >= self.now);
        let sent = (transmit.at.as_nanos() / 1000, transmit.frame.to_string());
        self.now = transmit.at + TIMING.frame_duration(&transmit.frame);
        self.node.handle_transmit_end(self.now);
        Some(sent)
    }

    pub(crate) fn answer(&mut self) -> Option<String> {
        self.timed_answer().map(|(_, text)| text)
    }

    #[track_caller]
    pub(crate) fn expect(&mut self, text: &str) -> &mut Self {
        assert_eq!(self.answer().as_deref(), Some(text));
        self
    }

    #[track_caller]
    pub(crate) fn expect_silence(&mut self) -> &mut Self {
        assert_eq!(self.answer(), None);
        self
    }

    /// Lets time pass until the node sends, or has no deadline left.
    pub(crate) fn next(&mut self) -> Option<(u64, String)> {
        for _ in 0..100 {
            if let Some(sent) = self.timed_answer() {
                return Some(sent);
            }
            self.now = self.now.max(self.node.poll_deadline()?);
            self.node.handle_timeout(self.now);
            assert!(self.node.poll_deadline().is_none_or(|deadline| deadline > self.now));
        }
        panic!("the node keeps waking and never sends");
    }

    #[track_caller]
    pub(crate) fn expect_at(&mut self, micros: u64, text: &str) -> &mut Self {
        assert_eq!(self.next(), Some((micros, text.to_owned())));
        self
    }

    #[track_caller]
    pub(crate) fn expect_next(&mut self, text: &str) -> &mut Self {
        assert_eq!(self.next().map(|(_, text)| text).as_deref(), Some(text));
        self
    }
}

pub(crate) fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub(crate) fn serialise(frame: Frame<'_>, fcs: Fcs) -> Vec<u8> {
    frame.write(&mut [0; MAX_FRAME_LEN], fcs).unwrap().to_vec()
}
