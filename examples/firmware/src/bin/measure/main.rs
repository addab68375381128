//! Counts the instructions on the paths that decide which bus a Cortex-M4 can keep up with.
#![no_std]
#![no_main]

mod counter;

use core::hint::black_box;

use counter::instructions;
use fip_dll::phy::{Edge, EdgeReceiver, Encoder, HalfBitReceiver, LineEvent, SampleReceiver};
use fip_dll::{BitRate, Duration, Fcs, Frame, Identifier, Instant, MAX_FRAME_LEN, Machine};
use fip_dll::{Requests, Timing};
use fip_firmware as _;
use fip_mps::{Station, Variable, VariableSlot};
use semihosting::println;
use static_cell::ConstStaticCell;

const TIMING: Timing = Timing::MBPS_1;
const ENCODER: Encoder = Encoder::new(TIMING.rate(), TIMING.framing());
const ANSWER_BUDGET: u32 = 400;
const GAP_BITS: u32 = 16;

/// What turns instructions into a bus rate: a 168 MHz part at an assumed 1.5 cycles an instruction.
const INSTRUCTIONS_PER_SECOND: u64 = 112_000_000;

#[cortex_m_rt::entry]
fn main() -> ! {
    counter::start(cortex_m::Peripherals::take().unwrap().SYST);
    assert!(counter::is_exact(), "run this under QEMU with -icount shift=10");

    let answer = question_to_answer();
    println!(
        "ID_DAT's last byte to the answer's first: {answer} instructions (at most {ANSWER_BUDGET})"
    );

    let mut data = [0u8; 128];
    data.iter_mut().fold(1u32, |state, byte| {
        *byte = (state >> 24) as u8;
        state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223)
    });
    let mut buffers = [[0; MAX_FRAME_LEN]; 2];
    let [long, short] = &mut buffers;
    let long = Frame::RpDat(Requests::NONE, &data).write(long, Fcs::Included).unwrap();
    let short = Frame::IdDat(Identifier(0x0605)).write(short, Fcs::Included).unwrap();

    println!("To a checked frame, and the bus rate that allows:");
    println!("  input             a byte of {}  kbit/s   an ID_DAT  kbit/s", long.len());
    type Cost = fn(&[u8]) -> u32;
    let inputs: [(_, Cost); _] = [
        ("whole bytes", |frame| instructions(|| assert!(is_sound(black_box(frame))))),
        ("half-bits", from_half_bits),
        ("4 samples a bit", |frame| from_samples(frame, 4)),
        ("6 samples a bit", |frame| from_samples(frame, 6)),
        ("8 samples a bit", |frame| from_samples(frame, 8)),
        ("edges", |frame| from_edges(frame).0),
    ];
    for (name, cost_of) in inputs {
        let (of_long, of_short) = (cost_of(long), cost_of(short));
        let per_byte = of_long.div_ceil(long.len() as u32);
        let (long_rate, short_rate) = (bus_rate(long, of_long), bus_rate(short, of_short));
        println!("  {name:16} {per_byte:14} {long_rate:7} {of_short:11} {short_rate:7}");
    }
    let (cost, edges) = from_edges(long);
    println!("An edge: {} instructions", cost.div_ceil(edges));
    println!("Sending a byte as half-bits: {}", to_half_bits(&data).div_ceil(long.len() as u32));
    semihosting::process::exit((answer > ANSWER_BUDGET).into())
}

/// In kbit/s, for a bus that carries only such frames, each with its gap.
fn bus_rate(frame: &[u8], cost: u32) -> u64 {
    let bits = TIMING.framing().frame_bits(frame.len()) + GAP_BITS;
    INSTRUCTIONS_PER_SECOND * u64::from(bits) / u64::from(cost) / 1000
}

/// A frame's packed half-bits, with half of the gap on each side.
fn line_of<'b>(frame: &[u8], buffer: &'b mut [u8; 272]) -> &'b [u8] {
    let side = GAP_BITS as usize / 8;
    let len = ENCODER.write_half_bits(frame, &mut buffer[side..]).unwrap();
    &buffer[..len + 2 * side]
}

/// The worst of a station's 64 variables of 125 bytes: FCS check, parsing, search, status byte and
/// the first byte out.
fn question_to_answer() -> u32 {
    static STATION: ConstStaticCell<Station<[VariableSlot; 64]>> =
        ConstStaticCell::new(Station::new(TIMING, [VariableSlot::EMPTY; 64]));
    let station = STATION.take();
    let identifiers = (0x0600..0x0640).map(Identifier);
    for id in identifiers.clone() {
        let variable = Variable::produced(id, 125).with_refreshment(Duration::from_secs(1));
        station.add(variable.carrying_requests()).unwrap();
        station.write(Instant::ZERO, id, &[0x5a; 125]).unwrap();
    }

    let mut now = Instant::ZERO;
    let costs = identifiers.map(|id| {
        let mut buffer = [0; 5];
        let question = Frame::IdDat(id).write(&mut buffer, Fcs::Included).unwrap();
        station.handle_activity(now);
        now += Duration::from_micros(64);
        let mut first_byte = None;
        let cost =
            instructions(|| first_byte = answer(station, black_box(now), black_box(question)));
        assert_eq!(first_byte, Some(0x02));
        now += Duration::from_micros(14 + 1072);
        station.handle_transmit_end(now);
        now += TIMING.turnaround();
        cost
    });
    costs.max().unwrap()
}

#[inline(never)]
fn answer(station: &mut impl Machine, now: Instant, question: &[u8]) -> Option<u8> {
    station.handle_frame(now, Frame::parse(question, Fcs::Included).ok()?);
    let transmit = station.poll_transmit(now)?;
    black_box(transmit.at);
    let mut bytes = transmit.frame.bytes(Fcs::Included).ok()?;
    black_box(&mut bytes).next()
}

fn is_sound(bytes: &[u8]) -> bool {
    black_box(Frame::parse(bytes, Fcs::Included)).is_ok()
}

/// The instructions to feed all of `$input` to a receiver, which must find one sound frame.
macro_rules! receive {
    ($receiver:expr, $feed:ident, $input:expr, $sound:expr) => {{
        let mut rest = black_box($input);
        instructions(|| {
            while !rest.is_empty() {
                rest = &rest[$receiver.$feed(rest)..];
                while let Some(event) = $receiver.poll_event() {
                    if let LineEvent::Frame { bytes, .. } = event {
                        $sound += u32::from(is_sound(bytes));
                    }
                }
            }
        })
    }};
}

fn from_half_bits(frame: &[u8]) -> u32 {
    let (mut buffer, mut sound) = ([0; _], 0);
    let line = line_of(frame, &mut buffer);
    let mut receiver = HalfBitReceiver::new(TIMING.rate(), TIMING.framing(), Instant::ZERO);
    let cost = receive!(receiver, handle_half_bits, line, sound);
    assert_eq!(sound, 1);
    cost
}

fn from_samples(frame: &[u8], per_bit: usize) -> u32 {
    let (mut buffer, mut line, mut sound) = ([0; _], [0u8; 4 * 272], 0);
    let half_bits = line_of(frame, &mut buffer);
    let line = &mut line[..half_bits.len() * per_bit / 2];
    for sample in 0..line.len() * 8 {
        let half = sample * 2 / per_bit;
        line[sample / 8] |= (half_bits[half / 8] >> (7 - half % 8) & 1) << (7 - sample % 8);
    }
    let hertz = per_bit as u64 * u64::from(BitRate::MBPS_1.bits_per_second());
    let mut receiver =
        SampleReceiver::new(TIMING.rate(), TIMING.framing(), hertz, Instant::ZERO).unwrap();
    let cost = receive!(receiver, handle_samples, &line[..], sound);
    assert_eq!(sound, 1);
    cost
}

/// The instructions, and the number of edges. They come 64 at a time, as from half a DMA ring.
fn from_edges(frame: &[u8]) -> (u32, u32) {
    let start = Instant::from_micros(10);
    let end = Edge::new(start + ENCODER.duration(frame.len() + 1), false.into());
    let mut edges = ENCODER.edges(start, frame).chain([end]);
    let mut receiver = EdgeReceiver::new(TIMING.rate(), TIMING.framing());
    let (mut cost, mut count, mut sound) = (0, 0, 0);
    loop {
        let mut batch = [end; 64];
        let len = batch.iter_mut().zip(&mut edges).map(|(slot, edge)| *slot = edge).count();
        if len == 0 {
            assert_eq!(sound, 1);
            return (cost, count);
        }
        cost += receive!(receiver, handle_edges, &batch[..len], sound);
        count += len as u32;
    }
}

fn to_half_bits(data: &[u8]) -> u32 {
    instructions(|| {
        let bytes = black_box(Frame::RpDat(Requests::NONE, data)).bytes(Fcs::Included).unwrap();
        ENCODER.half_bits(bytes).for_each(|byte| _ = black_box(byte));
    })
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    println!("{info}");
    semihosting::process::exit(1)
}
