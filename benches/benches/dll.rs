//! The data link layer: FCS, parsing, serialising, a station's transaction and an arbiter's cycle.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use fip_dll::{Arbiter, Channel, DualChannel, Duration, Fcs, Frame, Identifier, Instant};
use fip_dll::{Instruction, MAX_DATA_LEN, MAX_FRAME_LEN, MAX_MESSAGE_LEN, Machine, Message};
use fip_dll::{MessageAddress, Parity, Requests, Station, Timing, Variable, VariableSlot, fcs};

const TIMING: Timing = Timing::MBPS_2_5;
const VARIABLES: u16 = 64;
const DATA: [u8; MAX_MESSAGE_LEN] = [0xA5; MAX_MESSAGE_LEN];
const DATA_LENS: [usize; 2] = [4, MAX_DATA_LEN];

/// A question, the largest variable and the largest message.
fn frames() -> [Frame<'static>; 3] {
    let address = MessageAddress::local(Identifier(0x6000));
    let message = Message { destination: address, source: address, data: &DATA };
    [
        Frame::IdDat(Identifier(0x1405)),
        Frame::RpDat(Requests::NONE, &DATA[..MAX_DATA_LEN]),
        Frame::RpMsgAck(Parity::Even, message),
    ]
}

fn codec(c: &mut Criterion) {
    let mut group = c.benchmark_group("frame");
    for frame in frames() {
        let mut buffer = [0; MAX_FRAME_LEN];
        let wire = frame.write(&mut buffer, Fcs::Included).unwrap().to_vec();
        let id = |name| BenchmarkId::new(name, wire.len());
        group.throughput(Throughput::Bytes(wire.len() as u64));
        group.bench_function(id("fcs"), |b| b.iter(|| fcs(black_box(&wire[..wire.len() - 2]))));
        group.bench_function(id("parse"), |b| {
            b.iter(|| Frame::parse(black_box(&wire), Fcs::Included).unwrap());
        });
        group.bench_function(id("write"), |b| {
            b.iter(|| black_box(black_box(frame).write(&mut buffer, Fcs::Included).unwrap()).len());
        });
        group.bench_function(id("bytes"), |b| {
            b.iter(|| {
                let bytes = black_box(frame).bytes(Fcs::Included).unwrap();
                buffer.iter_mut().zip(bytes).for_each(|(to, byte)| *to = byte);
                black_box(&buffer);
            });
        });
    }
    group.finish();
}

fn station_of(role: fn(Identifier) -> Variable) -> Station<Vec<VariableSlot>> {
    let mut station = Station::new(TIMING, vec![VariableSlot::EMPTY; VARIABLES.into()]);
    (0..VARIABLES).for_each(|id| station.add(role(Identifier(id))).unwrap());
    station
}

/// One whole transaction of a station with 64 variables, on parsed frames.
fn station(c: &mut Criterion) {
    let mut group = c.benchmark_group("station");
    group.throughput(Throughput::Elements(1));
    let id = Identifier(VARIABLES / 3);
    for len in DATA_LENS {
        let (question, answer) = (Frame::IdDat(id), Frame::RpDat(Requests::NONE, &DATA[..len]));
        let exchange = [question, answer].map(|frame| (frame, TIMING.frame_duration(&frame)));

        let (mut producer, mut now) = (station_of(Variable::produced), Instant::ZERO);
        producer.write(id, &DATA[..len]).unwrap();
        group.bench_function(BenchmarkId::new("produce", len), |b| {
            b.iter(|| {
                hear(&mut producer, &mut now, exchange[0]);
                now = black_box(producer.poll_transmit(now).unwrap()).at + exchange[1].1;
                producer.handle_transmit_end(now);
            });
        });

        let mut consumer = station_of(Variable::consumed);
        group.bench_function(BenchmarkId::new("consume", len), |b| {
            b.iter(|| {
                for frame in exchange {
                    hear(&mut consumer, &mut now, frame);
                    assert!(consumer.poll_transmit(now).is_none());
                }
                black_box(consumer.read(id).unwrap());
            });
        });

        let mut dual = DualChannel::new(TIMING, station_of(Variable::consumed));
        group.bench_function(BenchmarkId::new("consume on two channels", len), |b| {
            b.iter(|| {
                for (frame, duration) in exchange {
                    let start = now + TIMING.turnaround();
                    now = start + duration;
                    Channel::BOTH.into_iter().for_each(|on| dual.handle_activity(on, start));
                    for channel in Channel::BOTH {
                        dual.handle_frame(channel, now, black_box(frame));
                        assert!(dual.poll_transmit(now).is_none());
                    }
                }
                black_box(dual.machine().read(id).unwrap());
            });
        });
    }
    group.finish();
}

/// Gives a frame that begins a turnaround after `now`, and moves `now` to its end.
fn hear(machine: &mut impl Machine, now: &mut Instant, (frame, duration): (Frame<'_>, Duration)) {
    let start = *now + TIMING.turnaround();
    *now = start + duration;
    machine.handle_activity(start);
    machine.handle_frame(*now, black_box(frame));
}

/// A microcycle of 64 answered questions, with both aperiodic windows empty.
fn arbiter(c: &mut Criterion) {
    let mut group = c.benchmark_group("arbiter");
    group.throughput(Throughput::Elements(VARIABLES.into()));
    let mut program = vec![Instruction::Microcycle(Duration::from_millis(50))];
    program.extend((0..VARIABLES).map(|id| Instruction::IdDat(Identifier(id))));
    program.push(Instruction::VariableWindow(Duration::MAX));
    program.push(Instruction::MessageWindow(Duration::MAX));
    let question = TIMING.frame_duration(&Frame::IdDat(Identifier(0)));
    for len in DATA_LENS {
        let answer = Frame::RpDat(Requests::NONE, &DATA[..len]);
        let answer = (answer, TIMING.frame_duration(&answer));
        let mut arbiter = Arbiter::new(Instant::ZERO, TIMING, &program).unwrap();
        let mut now = Instant::ZERO;
        group.bench_function(BenchmarkId::new("cycle", len), |b| {
            b.iter(|| {
                while let Some(transmit) = arbiter.poll_transmit(now) {
                    now = black_box(transmit).at + question;
                    arbiter.handle_transmit_end(now);
                    hear(&mut arbiter, &mut now, answer);
                }
                now = arbiter.poll_deadline().unwrap();
                arbiter.handle_timeout(now);
                while black_box(arbiter.poll_event()).is_some() {}
            });
        });
        let counters = arbiter.counters();
        let asked = counters.microcycles.wrapping_mul(VARIABLES.into());
        assert_eq!((counters.periodic_transactions, counters.no_answers), (asked, 0));
    }
    group.finish();
}

criterion_group!(benches, codec, station, arbiter);
criterion_main!(benches);
