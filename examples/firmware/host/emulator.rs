//! A firmware image under QEMU, as a node of the virtual bus.

use std::io::{BufReader, BufWriter, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use fip_dll::phy::{Encoder, HalfBitReceiver, LineEvent};
use fip_dll::{Damage, Fcs, Frame, Instant, Machine, Timing, Transmit};
use fipsensor_core::SettingsSlots;

use crate::record::Record;

/// The board's non-volatile memory.
pub(crate) type Memory = [u8; 2 * SettingsSlots::SLOT_LEN];

pub(crate) const ERASED: Memory = [0xff; _];

/// How a firmware meets the bus.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Attachment {
    /// It gets edges, and sends half-bits.
    Line,
    /// It gets and sends frames' bytes, without their FCS.
    Controller,
}

/// The firmware's clock is the bus's, so this shows what it does and not how fast.
pub(crate) struct Emulator {
    qemu: Child,
    to_board: BufWriter<ChildStdin>,
    from_board: BufReader<ChildStdout>,
    timing: Timing,
    attachment: Attachment,
    /// How far the board's clock has come.
    clock: Instant,
    deadline: Instant,
    /// When the frame that is being heard began. Its edges are played once it has ended.
    hearing_since: Option<Instant>,
    sent: Vec<u8>,
    start: Instant,
    frame: Vec<u8>,
    pub(crate) memory: Memory,
    pub(crate) serial_output: Vec<u8>,
    pub(crate) baud_rate: u64,
}

impl Emulator {
    /// `memory` is for a firmware that opens its settings pages.
    pub(crate) fn boot(
        board: &str,
        image: &str,
        attachment: Attachment,
        timing: Timing,
        memory: Option<Memory>,
    ) -> Self {
        let mut qemu = Command::new("qemu-system-arm")
            .args(["-M", board, "-kernel", image, "-semihosting"])
            .args(["-display", "none", "-serial", "none", "-monitor", "none"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("qemu-system-arm must be installed");
        let mut emulator = Self {
            to_board: BufWriter::new(qemu.stdin.take().expect("piped")),
            from_board: BufReader::new(qemu.stdout.take().expect("piped")),
            qemu,
            timing,
            attachment,
            clock: Instant::ZERO,
            deadline: Instant::MAX,
            hearing_since: None,
            sent: Vec::new(),
            start: Instant::ZERO,
            frame: Vec::new(),
            memory: memory.unwrap_or(ERASED),
            serial_output: Vec::new(),
            baud_rate: 0,
        };
        if let Some(memory) = memory {
            emulator.to_board.write_all(&memory).expect("the firmware has stopped");
        }
        emulator.run_to(Instant::ZERO);
        emulator
    }

    pub(crate) fn type_serial(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.send(Record::SERIAL, self.clock, byte));
        self.run_to(self.clock);
    }

    /// Stops the firmware, and returns the bytes of stack that it has used.
    pub(crate) fn quit(&mut self) -> u64 {
        self.send(Record::QUIT, self.clock, 0);
        self.receive_until(Record::QUIT)
    }

    fn send(&mut self, kind: u8, at: Instant, byte: u8) {
        self.clock = self.clock.max(at);
        self.write(Record(kind, at.as_nanos(), byte));
    }

    fn write(&mut self, record: Record) {
        self.to_board.write_all(&record.to_bytes()).expect("the firmware has stopped");
    }

    fn run_to(&mut self, now: Instant) {
        self.send(Record::TIME, now, 0);
        self.deadline = Instant::from_nanos(self.receive_until(Record::TIME));
    }

    fn receive_until(&mut self, last: u8) -> u64 {
        self.to_board.flush().expect("the firmware has stopped");
        loop {
            let mut bytes = [0; Record::LEN];
            self.from_board.read_exact(&mut bytes).expect("the firmware has stopped");
            match Record::from_bytes(bytes) {
                Record(kind, number, _) if kind == last => return number,
                Record(Record::TRANSMIT, start, byte) => {
                    self.start = Instant::from_nanos(start);
                    self.sent.push(byte);
                }
                Record(Record::SERIAL, _, byte) => self.serial_output.push(byte),
                Record(Record::BAUD_RATE, rate, _) => self.baud_rate = rate,
                Record(Record::STORE, address, byte) => self.memory[address as usize] = byte,
                Record(kind, ..) => panic!("the firmware sent a record of kind {kind:#04x}"),
            }
        }
    }

    fn decode_half_bits(&mut self) -> Option<Vec<u8>> {
        let mut half_bits = std::mem::take(&mut self.sent);
        half_bits.push(0);
        let mut receiver =
            HalfBitReceiver::new(self.timing.rate(), self.timing.framing(), self.start);
        let mut rest = &half_bits[..];
        while !rest.is_empty() {
            rest = &rest[receiver.handle_half_bits(rest)..];
            while let Some(event) = receiver.poll_event() {
                if let LineEvent::Frame { bytes, .. } = event {
                    return Some(bytes.to_vec());
                }
            }
        }
        None
    }
}

impl Machine for Emulator {
    fn handle_activity(&mut self, at: Instant) {
        self.hearing_since = Some(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        let start = self.hearing_since.take().expect("the bus reports activity first");
        let bytes = |fcs| frame.bytes(fcs).expect("a frame from the bus is within limits");
        if self.attachment == Attachment::Line {
            let encoder = Encoder::new(self.timing.rate(), self.timing.framing());
            for edge in encoder.edges(start, bytes(Fcs::Included)) {
                self.send(Record::EDGE, edge.at, bool::from(edge.level).into());
            }
        } else {
            self.send(Record::FRAME_START, start, 0);
            self.send(Record::FRAME_END, end, 0);
            let remaining = (0..frame.wire_len(Fcs::Omitted) as u64).rev();
            for (byte, remaining) in bytes(Fcs::Omitted).zip(remaining) {
                self.write(Record(Record::FRAME_END, remaining, byte));
            }
        }
        // The frame's end has no edge, so the receiver needs a moment more.
        self.run_to(end + self.timing.rate().duration_of_bits(2));
    }

    fn handle_damage(&mut self, _: Instant, damage: Damage) {
        panic!("this bus has no faults, yet: {damage}");
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.send(Record::TRANSMIT, end, 0);
        if self.hearing_since.is_none() {
            self.run_to(end);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.hearing_since.is_none() {
            self.run_to(now);
        }
    }

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_>> {
        if self.sent.is_empty() {
            return None;
        }
        let fcs;
        (self.frame, fcs) = match self.attachment {
            Attachment::Line => {
                (self.decode_half_bits().expect("the half-bits are no frame"), Fcs::Included)
            }
            Attachment::Controller => (std::mem::take(&mut self.sent), Fcs::Omitted),
        };
        let frame = Frame::parse(&self.frame, fcs).expect("the firmware's frame is bad");
        Some(Transmit::new(self.start, frame))
    }

    fn poll_deadline(&self) -> Option<Instant> {
        Some(self.deadline).filter(|&at| at != Instant::MAX && self.hearing_since.is_none())
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        // It may have quit already.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}
