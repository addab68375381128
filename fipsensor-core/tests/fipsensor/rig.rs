//! Plays the arbiter and every other station to one device, frame by frame.

use fipsensor_core::dll::{Message, Parity, Priority, Requests};
use fipsensor_core::*;

pub(crate) const TIMING: Timing = Timing::SLOW_FIP;
pub(crate) const TAG: &[u8; 16] = b"n951101-1-5     ";
pub(crate) const HOST: MessageAddress = MessageAddress::local(Identifier(0xcccc));

pub(crate) fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub(crate) fn description(text: &str) -> Description {
    Description::from_bytes(hex(text).try_into().unwrap())
}

pub(crate) fn padded(data: &[u8], len: usize) -> Vec<u8> {
    [data, &vec![0; len - data.len()]].concat()
}

pub(crate) fn pdu(pdu_type: u8, contents: &[u8]) -> Vec<u8> {
    [&[pdu_type, contents.len() as u8], contents].concat()
}

pub(crate) fn delivery() -> Settings {
    Settings::delivery(Tag::from_bytes(*TAG))
}

/// A message that the device sent.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Sent {
    pub(crate) destination: MessageAddress,
    pub(crate) source: MessageAddress,
    pub(crate) data: Vec<u8>,
}

pub(crate) struct Rig {
    pub(crate) device: Device,
    pub(crate) now: Instant,
}

impl Rig {
    pub(crate) fn blank() -> Self {
        Self { device: Device::new(TIMING), now: Instant::from_millis(1) }
    }

    /// A running device that has nothing left to offer or report.
    pub(crate) fn with(settings: &Settings) -> Self {
        let mut rig = Self::blank();
        rig.device.load(settings);
        rig.settle();
        rig
    }

    pub(crate) fn delivered() -> Self {
        Self::with(&delivery())
    }

    /// A delivered device whose last three bytes of configuration are these.
    pub(crate) fn serial_config(bytes: [u8; 3]) -> Self {
        let mut rig = Self::delivered();
        assert_eq!(rig.command(&[b"wd\x05\x03", &bytes[..]].concat())[5..], bytes);
        rig.settle();
        rig
    }

    pub(crate) fn settle(&mut self) {
        self.read(0x1059);
        self.read(0x2159);
        self.events();
    }

    pub(crate) fn events(&mut self) -> Vec<DeviceEvent> {
        std::iter::from_fn(|| self.device.poll_event()).take(100).collect()
    }

    pub(crate) fn wait(&mut self, duration: Duration) {
        self.now += duration;
        self.device.handle_timeout(self.now);
    }

    /// Gives a frame, and returns the bytes of the device's answer.
    pub(crate) fn say(&mut self, frame: Frame<'_>) -> Option<Vec<u8>> {
        self.device.handle_activity(self.now + TIMING.turnaround());
        self.now += TIMING.turnaround() + TIMING.frame_duration(&frame);
        self.device.handle_frame(self.now, frame);
        self.hear()
    }

    pub(crate) fn hear(&mut self) -> Option<Vec<u8>> {
        let promised = self.device.peek_transmit().map(|at| at.max(self.now));
        let Some(Transmit { at, frame, .. }) = self.device.poll_transmit(self.now) else {
            assert_eq!(promised, None, "a promised frame did not come");
            return None;
        };
        let is_list = matches!(frame, Frame::RpRq(..));
        assert!(promised == Some(at) || (is_list && promised.is_none()), "{frame}: {promised:?}");
        assert_eq!(at, self.now + Duration::from_micros(41));
        let bytes = frame.bytes(Fcs::Omitted).unwrap().collect();
        self.now = at + TIMING.frame_duration(&frame);
        self.device.handle_transmit_end(self.now);
        Some(bytes)
    }

    /// The control byte and PDU that answer for `id`.
    pub(crate) fn ask(&mut self, id: u16) -> Option<Vec<u8>> {
        let answer = self.say(Frame::IdDat(Identifier(id)));
        if answer.is_none() {
            self.wait(TIMING.silence());
        }
        answer
    }

    pub(crate) fn read(&mut self, id: u16) -> Option<Vec<u8>> {
        self.ask(id).map(|answer| answer[1..].to_vec())
    }

    pub(crate) fn signals(&mut self, id: u16) -> Requests {
        match Frame::parse(&self.ask(id).unwrap(), Fcs::Omitted).unwrap() {
            Frame::RpDat(requests, _) => requests,
            other => panic!("{other}"),
        }
    }

    /// The variables that the device at 0x59 wants exchanged.
    pub(crate) fn offers(&mut self) -> Vec<u16> {
        let Some(priority) = self.signals(0x1459).variables else { return Vec::new() };
        let offers = self.listed(priority, 0x1459).unwrap();
        assert!(!offers.is_empty());
        offers
    }

    pub(crate) fn listed(&mut self, priority: Priority, id: u16) -> Option<Vec<u16>> {
        let answer = self.say(Frame::IdRq(priority, Identifier(id)))?;
        let Ok(Frame::RpRq(_, list)) = Frame::parse(&answer, Fcs::Omitted) else { panic!() };
        Some(list.iter().map(|id| id.0).collect())
    }

    pub(crate) fn write(&mut self, id: u16, pdu: &[u8]) {
        assert_eq!(self.say(Frame::IdDat(Identifier(id))), None);
        assert_eq!(self.say(Frame::RpDat(Requests::NONE, pdu)), None);
    }

    pub(crate) fn name(&mut self, tag: &[u8; 16]) {
        self.write(0x9000, &pdu(0x50, &[tag, &[0x05][..]].concat()));
    }

    pub(crate) fn address(&mut self, segment: u8, address: u8, tag: &[u8; 16]) {
        self.write(0x9001, &pdu(0x50, &[&[segment, address][..], tag, &[0x05]].concat()));
    }

    pub(crate) fn describe(&mut self, text: &str) {
        self.write(0x2059, &pdu(0x50, &hex(text)));
    }

    /// Sends an acknowledged message. Returns whether the device, if it answered, gave RP_ACK+.
    pub(crate) fn send_from(
        &mut self,
        source: MessageAddress,
        destination: MessageAddress,
        data: &[u8],
    ) -> Option<bool> {
        assert_eq!(self.say(Frame::IdMsg(source.lsap)), None);
        let answer = self.say(Frame::RpMsgAck(Parity::Even, Message { destination, source, data }));
        self.say(Frame::RpFin);
        answer
            .map(|bytes| matches!(Frame::parse(&bytes, Fcs::Omitted), Ok(Frame::RpAckPositive(_))))
    }

    pub(crate) fn send(&mut self, lsap: u16, data: &[u8]) -> Option<bool> {
        self.send_from(HOST, MessageAddress::local(Identifier(lsap)), data)
    }

    /// Offers the line to `id`, and answers any message with `reply`.
    pub(crate) fn collect_with(
        &mut self,
        id: u16,
        reply: fn(Parity) -> Frame<'static>,
    ) -> Option<Sent> {
        let bytes = self.say(Frame::IdMsg(Identifier(id))).expect("a message or RP_FIN");
        let (parity, message) = match Frame::parse(&bytes, Fcs::Omitted).unwrap() {
            Frame::RpMsgAck(parity, message) => (parity, message),
            Frame::RpFin => return None,
            other => panic!("{other}"),
        };
        self.say(reply(parity));
        let Message { destination, source, data } = message;
        Some(Sent { destination, source, data: data.to_vec() })
    }

    pub(crate) fn collect(&mut self, id: u16) -> Option<Vec<u8>> {
        self.collect_with(id, Frame::RpAckPositive).map(|sent| sent.data)
    }

    /// Sends a command to 0x6000, and fetches its answer as aperiodic messaging does.
    pub(crate) fn command(&mut self, command: &[u8]) -> Vec<u8> {
        assert!(!self.signals(0x6000).message);
        assert_eq!(self.send(0x6000, command), Some(true));
        assert!(self.signals(0x6000).message);
        self.collect(0x6000).unwrap()
    }

    pub(crate) fn serial_in(&mut self, bytes: &[u8]) {
        self.device.handle_serial(self.now, bytes);
    }

    /// The blocks that wait for the UART.
    pub(crate) fn serial_out(&mut self) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| self.device.poll_serial(&mut [0; 256]).map(Vec::from)).collect()
    }
}
