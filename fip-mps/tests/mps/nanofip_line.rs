//! A [`Nanofip`] behind a stream modem, whose application copies each value into its answer.

use fip_mps::phy::{Encoder, LineEvent, StreamReceiver};
use fip_mps::*;

pub(crate) fn hex(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

pub(crate) struct Line {
    pub(crate) modem: StreamModem<Nanofip>,
    timing: Timing,
    /// How many half-bits the line has carried.
    halves: u32,
    /// The last of them, until they fill a byte.
    byte: u8,
    /// When each answer began, and its bytes from control to FCS.
    pub(crate) answers: Vec<(Instant, Vec<u8>)>,
    pub(crate) events: Vec<NanofipEvent>,
}

impl Line {
    pub(crate) fn new(nanofip: Nanofip) -> Self {
        let timing = nanofip.timing();
        let modem = StreamModem::new(receiver(timing), nanofip);
        Self { modem, timing, halves: 0, byte: 0, answers: Vec::new(), events: Vec::new() }
    }

    pub(crate) fn now(&self) -> Instant {
        Instant::ZERO + self.timing.rate().duration_of_half_bits(self.halves)
    }

    pub(crate) fn rest(&mut self, time: Duration) {
        let until = self.now() + time;
        while self.now() < until {
            self.carry(false);
        }
    }

    /// The half-bits of a frame whose bytes, from control to FCS, are `bytes`.
    pub(crate) fn encode(&self, bytes: &[u8]) -> Vec<bool> {
        let encoder = Encoder::new(self.timing.rate(), self.timing.framing());
        let packed = encoder.half_bits(bytes.iter().copied());
        packed.flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1)).collect()
    }

    pub(crate) fn play(&mut self, start: Instant, bytes: &[u8]) {
        self.rest(start - self.now());
        self.play_halves(&self.encode(bytes));
    }

    pub(crate) fn play_halves(&mut self, halves: &[bool]) {
        halves.iter().for_each(|&level| self.carry(level));
    }

    fn carry(&mut self, level: bool) {
        (self.halves, self.byte) = (self.halves + 1, self.byte << 1 | u8::from(level));
        if !self.halves.is_multiple_of(8) {
            return;
        }
        let now = self.now();
        self.modem.handle_samples(now, &[self.byte]);
        let (promised, signal) = (self.modem.peek_transmit(), self.modem.poll_transmit(now));
        assert_eq!(promised, signal.as_ref().map(Signal::start));
        if let Some(signal) = signal {
            self.answers.push((signal.start(), decode(self.timing, signal)));
        }
        let nanofip = self.modem.machine_mut();
        while let Some(event) = nanofip.poll_event() {
            if event == NanofipEvent::Value {
                let mut echo = nanofip.value().unwrap().to_vec();
                echo.resize(nanofip.config().produced_len(), 0);
                nanofip.write(&echo).unwrap();
            }
            self.events.push(event);
        }
    }
}

fn receiver(timing: Timing) -> StreamReceiver {
    StreamReceiver::for_half_bits(timing.rate(), timing.framing(), Instant::ZERO)
}

fn decode(timing: Timing, signal: Signal<'_>) -> Vec<u8> {
    let line = Vec::from_iter(signal.half_bits().chain([0; 2]));
    let (mut receiver, mut piece) = (receiver(timing), &line[..]);
    loop {
        if let LineEvent::Frame { bytes, .. } = receiver.receive(&mut piece).expect("a frame") {
            return bytes.to_vec();
        }
    }
}
