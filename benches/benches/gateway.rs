//! One block through a FIPSENSOR, each way and in each mode: every frame of its transactions, from
//! and to parsed frames, and its bytes on the serial side.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use fipsensor_core::dll::{Message, Parity, Priority, Requests};
use fipsensor_core::{BridgeMode, Description, Device, Frame, Identifier, Instant, Machine};
use fipsensor_core::{MAX_BLOCK_LEN, MessageAddress, OperationalConfig, Settings, Tag, Timing};

const TIMING: Timing = Timing::SLOW_FIP;
const PRESENCE: Identifier = Identifier(0x1459);
const MESSAGES: Identifier = Identifier(0x3000);
const RECEPTION: Identifier = Identifier(0x4000);
const TRANSMISSION: Identifier = Identifier(0x5000);
const HOST: Identifier = Identifier(0x0559);

struct Gateway {
    device: Device,
    now: Instant,
    /// A line of text that fills a block.
    block: Vec<u8>,
    /// The same as a PDU.
    pdu: Vec<u8>,
}

impl Gateway {
    fn new(mode: BridgeMode, len: u8) -> Self {
        let mut settings = Settings::delivery(Tag::BLANK);
        if mode == BridgeMode::Variables {
            settings.describe(Description::serial_reception(RECEPTION, len)).unwrap();
            settings.describe(Description::serial_transmission(TRANSMISSION, len)).unwrap();
        }
        settings
            .set_operational(OperationalConfig::new(mode, len).with_end_character(b'\r'))
            .unwrap();
        let mut device = Device::new(TIMING);
        device.load(&settings);
        let block = [vec![b'x'; usize::from(len) - 1], vec![b'\r']].concat();
        let pdu = [&[0x40, len], &block[..]].concat();
        Self { device, now: Instant::ZERO, block, pdu }
    }

    fn send_variable(&mut self) {
        let Self { device, now, block, .. } = self;
        device.handle_serial(*now, black_box(block));
        say(device, now, Frame::IdDat(PRESENCE));
        say(device, now, Frame::IdRq(Priority::Normal, PRESENCE));
        say(device, now, Frame::IdDat(RECEPTION));
    }

    fn send_message(&mut self) {
        let Self { device, now, block, .. } = self;
        device.handle_serial(*now, black_box(block));
        say(device, now, Frame::IdDat(MESSAGES));
        let parity = say(device, now, Frame::IdMsg(MESSAGES)).unwrap();
        say(device, now, Frame::RpAckPositive(parity));
    }

    fn take_variable(&mut self) {
        let Self { device, now, pdu, .. } = self;
        say(device, now, Frame::IdDat(TRANSMISSION));
        say(device, now, Frame::RpDat(Requests::NONE, pdu));
        black_box(device.poll_serial(&mut [0; MAX_BLOCK_LEN]).unwrap());
    }

    fn take_message(&mut self) {
        let Self { device, now, block, .. } = self;
        let [destination, source] = [MESSAGES, HOST].map(MessageAddress::local);
        say(device, now, Frame::IdMsg(HOST));
        say(
            device,
            now,
            Frame::RpMsgAck(Parity::Even, Message { destination, source, data: block }),
        );
        say(device, now, Frame::RpFin);
        black_box(device.poll_serial(&mut [0; MAX_BLOCK_LEN]).unwrap());
    }
}

/// Gives a frame and lets the device answer. Returns the parity of any message that it sent.
fn say(device: &mut Device, now: &mut Instant, frame: Frame<'_>) -> Option<Parity> {
    *now += TIMING.turnaround();
    device.handle_activity(*now);
    *now += TIMING.frame_duration(&frame);
    device.handle_frame(*now, black_box(frame));
    let answer = black_box(device.poll_transmit(*now))?;
    *now = answer.at + TIMING.frame_duration(&answer.frame);
    let parity = if let Frame::RpMsgAck(parity, _) = answer.frame { Some(parity) } else { None };
    device.handle_transmit_end(*now);
    parity
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let cases: [(_, _, _, fn(&mut Gateway)); _] = [
        ("variable_to_bus", BridgeMode::Variables, 126, Gateway::send_variable),
        ("variable_to_serial", BridgeMode::Variables, 126, Gateway::take_variable),
        ("message_to_bus", BridgeMode::Messages, 250, Gateway::send_message),
        ("message_to_serial", BridgeMode::Messages, 250, Gateway::take_message),
    ];
    let mut group = criterion.benchmark_group("gateway");
    for (name, mode, longest, bridge) in cases {
        for len in [8, longest] {
            let mut gateway = Gateway::new(mode, len);
            bridge(&mut gateway);
            let counters = gateway.device.counters();
            assert_eq!(counters.blocks_to_bus + counters.blocks_to_serial, 1);

            group.throughput(Throughput::Bytes(len.into()));
            group.bench_function(BenchmarkId::new(name, len), |bencher| {
                bencher.iter(|| bridge(&mut gateway));
            });
        }
    }
    group.finish();
    criterion.final_summary();
}
