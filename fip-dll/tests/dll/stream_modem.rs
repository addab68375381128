//! The stream modem on a sampled line. At 8 samples a bit and 1 Mbit/s, a byte is a microsecond.

use fip_dll::phy::{Encoder, SampleTable, StreamReceiver};
use fip_dll::{Arbiter, Channel, DualChannel, Fcs, Frame, Identifier, Instant, Instruction};
use fip_dll::{Machine, Signal, Station, StreamModem, Variable, VariableSlot};

use crate::script::{TIMING, hex, id_dat, rp_dat, us};

type Node = Station<[VariableSlot; 4]>;

const ENCODER: Encoder = Encoder::new(TIMING.rate(), TIMING.framing());
static TABLE: SampleTable = match SampleTable::new(TIMING.rate(), 8_000_000) {
    Ok(table) => table,
    Err(_) => panic!(),
};

/// A question and its answer, from the recording of a nanoFIP.
const QUESTION: &str = "03 14 05 e6 a9";
const ANSWER: &str = "02 50 05 80 03 00 f0 00 9a 24";

fn receiver() -> StreamReceiver {
    StreamReceiver::for_samples(&TABLE, TIMING.framing(), Instant::ZERO)
}

/// Produces 0x1405, and consumes 0x0501 and 0x0502.
fn station() -> Node {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 4]);
    station.add(Variable::produced(Identifier(0x1405))).unwrap();
    station.write(Identifier(0x1405), &hex("50 05 80 03 00 f0 00")).unwrap();
    station.add(Variable::consumed(Identifier(0x0501))).unwrap();
    station.add(Variable::consumed(Identifier(0x0502))).unwrap();
    station
}

/// The samples of a line that rests low.
#[derive(Clone)]
struct Line(Vec<u8>);

impl Line {
    fn quiet(micros: usize) -> Self {
        Self(vec![0; micros])
    }

    /// Adds packed half-bits from the sample `first` on, and returns the sample after them.
    fn add_half_bits(&mut self, first: usize, packed: impl Iterator<Item = u8>) -> usize {
        let halves = packed.flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
        halves.flat_map(|level| [level; 4]).fold(first, |sample, level| {
            if let Some(byte) = self.0.get_mut(sample / 8) {
                *byte |= level << (7 - sample % 8);
            }
            sample + 1
        })
    }

    /// Adds a frame's bytes at `micros`, and returns when it ends.
    fn add_bytes(&mut self, micros: usize, bytes: &str) -> usize {
        self.add_half_bits(8 * micros, ENCODER.half_bits(hex(bytes))) / 8
    }

    fn add(&mut self, micros: usize, frame: Frame<'_>) -> usize {
        self.add_half_bits(8 * micros, ENCODER.half_bits(frame.bytes(Fcs::Included).unwrap())) / 8
    }

    /// Adds the echo of `signal`, and returns its start in nanoseconds and its half-bits.
    fn echo(&mut self, signal: Signal<'_>) -> (u64, Vec<u8>) {
        let (start, half_bits) = (signal.start().as_nanos(), signal.half_bits());
        self.add_half_bits(start.div_ceil(125) as usize, half_bits.clone());
        (start, half_bits.collect())
    }

    /// Gives the line to `modem` in pieces, each `lag` microseconds after its end, and returns what
    /// the modem sent.
    fn play<M: Machine>(
        &mut self,
        modem: &mut StreamModem<M>,
        piece_len: usize,
        lag: usize,
    ) -> Vec<(u64, Vec<u8>)> {
        let mut sent = Vec::new();
        for first in (0..self.0.len()).step_by(piece_len) {
            let end = self.0.len().min(first + piece_len);
            let now = at(end + lag);
            modem.handle_samples(now, &self.0[first..end]);
            sent.extend(modem.poll_transmit(now).map(|signal| self.echo(signal)));
        }
        sent
    }
}

fn at(micros: usize) -> Instant {
    Instant::from_micros(micros as u64)
}

#[track_caller]
fn assert_one_answer(sent: &[(u64, Vec<u8>)], micros: usize) {
    let [(start, half_bits)] = sent else { panic!("{} frames were sent", sent.len()) };
    assert!(start.abs_diff(at(micros).as_nanos()) <= 250, "it began at {start} ns");
    assert!(half_bits.iter().copied().eq(ENCODER.half_bits(hex(ANSWER))));
}

#[test]
fn an_answer_is_due_a_turnaround_after_its_question_at_every_phase_and_piece_size() {
    for (phase, piece_len) in (0..8).flat_map(|phase| (1..=8).map(move |len| (phase, len))) {
        let mut line = Line::quiet(300);
        line.add_half_bits(8 * 28 + phase, ENCODER.half_bits(hex(QUESTION)));
        let mut modem = StreamModem::new(receiver(), station());
        let mut sent = line.play(&mut modem, piece_len, 2);
        sent.iter_mut().for_each(|(start, _)| *start -= 125 * phase as u64);
        assert_one_answer(&sent, 28 + 64 + 14);
        let counters = modem.machine().counters();
        assert_eq!((counters.frames_received, counters.frames_sent), (1, 1));
        assert_eq!((counters.unexpected, counters.damaged), (0, 0));
    }
}

#[test]
fn the_real_time_decides_whether_an_answer_is_too_late() {
    let mut line = Line::quiet(300);
    line.add_bytes(28, QUESTION);

    let mut modem = StreamModem::new(receiver(), station());
    let sent = line.clone().play(&mut modem, 1, 30);
    assert!(matches!(sent[..], [(start, _)] if (122_000..=124_000).contains(&start)), "{sent:?}");
    assert_eq!(modem.worst_lag(), us(30));

    let mut modem = StreamModem::new(receiver(), station());
    assert_eq!(line.play(&mut modem, 1, 200), []);
    assert_eq!(modem.machine().counters().missed_turns, 1);
}

#[test]
fn a_skipped_echo_is_not_read_and_the_next_question_is() {
    for piece_len in [1, 3, 4, 8] {
        let mut line = Line::quiet(500);
        line.add_bytes(28, QUESTION);
        // The first answer lasts from 106 to 210 µs.
        line.add_bytes(224, QUESTION);
        let mut modem = StreamModem::new(receiver(), station());
        modem.skip_echo(us(1));
        let sent = line.play(&mut modem, piece_len, 0);
        assert_one_answer(&sent[..1], 106);
        assert_one_answer(&sent[1..], 302);
        assert_eq!((modem.counters().frames, modem.counters().damaged), (2, 0));
        assert_eq!(modem.machine().counters().frames_sent, 2);
    }
}

#[test]
fn a_signal_that_went_out_late_has_its_later_echo_skipped() {
    let mut line = Line::quiet(400);
    line.add_bytes(28, QUESTION);
    let end = line.add_bytes(140, ANSWER);
    let mut modem = StreamModem::new(receiver(), station());
    modem.skip_echo(us(1));
    modem.handle_samples(at(96), &line.0[..96]);
    assert!(modem.poll_transmit(at(96)).is_some());
    modem.handle_transmit_end(at(end));
    modem.handle_samples(at(400), &line.0[96..]);
    let counters = modem.counters();
    assert_eq!((counters.frames, counters.damaged, counters.noise), (1, 0, 0));
}

#[test]
fn no_overrun_puts_a_value_under_the_wrong_identifier() {
    // Nobody answers the second question in time, so a gap could join it to the third's answer.
    let mut line = Line::quiet(700);
    let mut end = 0;
    for frame in [id_dat(0x0501), rp_dat(&[1]), id_dat(0x0501), id_dat(0x0502), rp_dat(&[2])] {
        end = line.add(end + 14, frame);
    }
    let recovered = end + 14;
    let last = line.add(end + 160, id_dat(0x1405));

    let mut delivered = [0, 0];
    for (from, to) in
        (1..recovered).flat_map(|to| (to % 3..to).step_by(3).map(move |from| (from, to)))
    {
        let mut modem = StreamModem::new(receiver(), station());
        modem.handle_samples(at(from), &line.0[..from]);
        modem.handle_overrun(at(to));
        modem.handle_samples(at(last + 2), &line.0[to..last + 2]);
        for (number, count) in (1..).zip(&mut delivered) {
            if let Ok(value) = modem.machine().read(Identifier(0x0500 + number)) {
                assert_eq!(value, [number as u8], "the gap was from {from} to {to} µs");
                *count += 1;
            }
        }
        assert!(modem.machine().counters().damaged > 0, "the gap from {from} to {to} µs is hidden");
        assert!(modem.poll_transmit(at(last + 2)).is_some(), "deaf after {from} to {to} µs");
    }
    assert!(delivered.iter().all(|&count| count > 0));
}

#[test]
fn a_question_from_before_an_overrun_gets_no_answer() {
    let mut line = Line::quiet(100);
    let end = line.add_bytes(28, QUESTION);
    let mut modem = StreamModem::new(receiver(), station());
    modem.handle_samples(at(end + 2), &line.0[..end + 2]);
    modem.handle_overrun(at(end + 8));
    assert!(modem.poll_transmit(at(end + 8)).is_none());
}

#[test]
fn a_value_after_noise_as_long_as_a_question_is_not_taken() {
    for (noise_len, is_taken) in [(10, true), (64, false)] {
        let mut line = Line::quiet(400);
        let end = line.add(14, id_dat(0x0501));
        line.0[end + 14..][..noise_len].fill(0b0110_0111);
        line.add(end + 28 + noise_len, rp_dat(&[2]));
        let mut modem = StreamModem::new(receiver(), station());
        line.play(&mut modem, 4, 0);
        assert_eq!(modem.machine().read(Identifier(0x0501)).is_ok(), is_taken, "{noise_len} µs");
    }
}

fn arbiter() -> StreamModem<Arbiter<[Instruction; 2]>> {
    let program = [Instruction::Microcycle(us(1_000)), Instruction::IdDat(Identifier(0x1405))];
    StreamModem::new(receiver(), Arbiter::new(at(20), TIMING, program).unwrap())
}

#[test]
fn an_arbiter_keeps_its_cycle_with_no_timer_but_the_stream() {
    for (piece_len, skips_echo) in [(1, false), (4, false), (1, true), (4, true)] {
        let mut modem = arbiter();
        if skips_echo {
            modem.skip_echo(us(1));
        }
        let sent = Line::quiet(3_000).play(&mut modem, piece_len, 2);
        let starts: Vec<u64> = sent.iter().map(|(start, _)| start / 1_000).collect();
        assert_eq!(starts, [20, 1_020, 2_020]);
        assert_eq!(modem.machine().counters().no_answers, 3);
    }
}

#[test]
fn an_answer_that_begins_at_the_very_end_of_the_silence_is_waited_for() {
    // The question ends at 84 µs, and the silence at 234.
    for (start, piece_len) in (222..234).flat_map(|start| [(start, 1), (start, 4)]) {
        let mut line = Line::quiet(900);
        line.add_bytes(start, ANSWER);
        let mut modem = arbiter();
        line.play(&mut modem, piece_len, 0);
        let counters = modem.machine().counters();
        assert_eq!((counters.no_answers, counters.unexpected), (0, 0), "from {start} µs");
    }
}

#[test]
fn a_dual_channel_takes_each_frame_from_whichever_channel_has_it() {
    for (piece_len, skew) in [(1, 0), (4, 0), (4, 3), (7, 3)] {
        let (mut a, mut b) = (Line::quiet(420), Line::quiet(420));
        for (line, delay) in [(&mut a, 0), (&mut b, skew)] {
            line.add(14 + delay, id_dat(0x0501));
            line.add(92 + delay, rp_dat(&[1]));
            line.add_bytes(180 + delay, QUESTION);
        }
        // The first question survives only on A, and its answer only on B.
        b.0[44..47].fill(0xff);
        a.0[118..121].fill(0xff);

        let mut modem = StreamModem::new(receiver(), DualChannel::new(TIMING, station()));
        let mut sent = Vec::new();
        for first in (0..420).step_by(piece_len) {
            let (piece, now) = (first..first + piece_len, at(first + piece_len));
            assert_eq!(modem.handle_samples(now, &a.0[piece.clone()], &b.0[piece]), piece_len);
            if let Some(signal) = modem.poll_transmit(now) {
                b.echo(signal.clone());
                sent.push(a.echo(signal));
            }
        }
        assert_one_answer(&sent, 180 + 64 + 14);
        assert_eq!(Channel::BOTH.map(|channel| modem.counters(channel).damaged), [1, 1]);
        let station = modem.machine().machine();
        assert_eq!(station.read(Identifier(0x0501)), Ok(&[1][..]));
        assert_eq!((station.counters().damaged, station.counters().unexpected), (0, 0));
    }
}

#[test]
fn a_dual_channel_leaves_the_rest_of_the_longer_piece() {
    let mut modem = StreamModem::new(receiver(), DualChannel::new(TIMING, station()));
    assert_eq!(modem.handle_samples(at(9), &[0; 9], &[0; 5]), 5);
}

#[test]
fn an_echo_that_seems_a_sample_early_ends_our_frame_in_the_same_piece() {
    for piece_len in 2..=8 {
        let mut line = Line::quiet(300);
        line.add_bytes(28, QUESTION);
        // The answer lasts from 106 to 210 µs.
        line.add_half_bits(8 * 106 - 1, ENCODER.half_bits(hex(ANSWER)));
        let mut modem = StreamModem::new(receiver(), station());
        for (index, piece) in line.0.chunks(piece_len).enumerate() {
            let now = at((index + 1) * piece_len);
            modem.handle_samples(now, piece);
            modem.poll_transmit(now);
            let has_echo = modem.counters().frames == 2;
            assert!(!has_echo || modem.machine().counters().frames_sent == 1, "{piece_len}");
        }
        assert_eq!(modem.counters().frames, 2);
    }
}
