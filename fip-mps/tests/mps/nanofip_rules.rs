//! nanoFIP's rules, one by one, through a stream modem. Expected bytes are the core's own.

use fip_mps::NanofipEvent::{Broadcast, OwnReset, Refused, UserReset};
use fip_mps::phy::Encoder;
use fip_mps::*;

use crate::bench::{TIMING, ask, at, bus, deliver, ms, run_to, start_answer};
use crate::nanofip_line::{Line, hex};

const ADDRESS: StationAddress = StationAddress(0x2b);
const CONFIG: NanofipConfig = NanofipConfig::new(ADDRESS, 2);
const IDENTITY: CompactIdentification = CompactIdentification::new(0x0033, 0x0f00);
const GOOD: &str = "02 40 03 79 42 05";
const CONSUMED_QUESTIONS: [&str; 3] = ["03 05 2b", "03 91 80", "03 e0 ff"];

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

fn nanofip() -> Nanofip {
    Nanofip::new(TIMING, CONFIG, IDENTITY).unwrap()
}

fn line() -> Line {
    Line::new(nanofip())
}

/// The bytes with their FCS, or with a wrong one after a leading `!`.
fn frame(text: &str) -> Vec<u8> {
    let bytes = hex(text.trim_start_matches('!'));
    let fcs = dll::fcs(&bytes) ^ u16::from(text.starts_with('!'));
    [&bytes[..], &fcs.to_be_bytes()].concat()
}

fn value_of(len: usize) -> String {
    format!("02 40 {:02x} {} 05", len + 1, "a5".repeat(len))
}

impl Line {
    /// Plays a question, then the half-bits `after` it with `gap` between. Gives what happened, apart
    /// from the bus's faults.
    fn exchange_halves(
        &mut self,
        question: &str,
        gap: Duration,
        after: &[bool],
    ) -> Vec<NanofipEvent> {
        self.play(self.now() + us(20), &frame(question));
        self.rest(gap);
        self.play_halves(after);
        self.rest(us(400));
        self.events.drain(..).filter(|event| !matches!(event, NanofipEvent::Fault(_))).collect()
    }

    fn exchange(&mut self, question: &str, value: &str) -> Vec<NanofipEvent> {
        self.exchange_halves(question, us(14), &self.encode(&frame(value)))
    }

    /// The answer, from control to FCS.
    fn ask(&mut self, question: &str) -> Option<Vec<u8>> {
        self.exchange_halves(question, Duration::ZERO, &[]);
        self.answers.pop().map(|(_, bytes)| bytes)
    }

    /// The data and the two statuses of 0x06XX.
    fn produced(&mut self) -> [u8; 4] {
        self.ask("03 06 2b").unwrap()[3..7].try_into().unwrap()
    }

    fn flags(&mut self) -> u8 {
        self.produced()[2]
    }
}

#[test]
fn it_answers_its_three_questions_after_14_us_and_no_other() {
    let mut line =
        Line::new(Nanofip::new(TIMING, NanofipConfig::new(ADDRESS, 8), IDENTITY).unwrap());
    line.play(at(1), &hex("03142bdbc2"));
    line.rest(us(400));
    assert_eq!(line.answers.pop(), Some((at(1) + us(64 + 14), hex("025005800300f0009a24"))));
    assert_eq!(line.ask("03 10 2b"), Some(hex("025208010000330f0000004ffe")));
    for question in ["03 06 2b", "c3 06 2b"] {
        assert_eq!(line.ask(question), Some(hex("02400a0000000000000000000072a0")));
    }
    let others = ["03 06 2a", "03 86 2b", "!03 06 2b", "03 05 2b", "03 aa 2b", "03 ab 2b"];
    for question in others.into_iter().chain(["09 14 2b", "29 14 2b", "09 06 2b", "05 06 2b"]) {
        assert_eq!(line.ask(question), None, "{question}");
    }
}

#[test]
fn values_after_other_or_damaged_questions_change_nothing() {
    let mut line = line();
    for question in ["03 05 2a", "03 15 2b", "03 90 00", "!03 05 2b", "01 05 2b", "05 05 2b"] {
        for value in [GOOD, "!02 40 03 79 42 05", "02 50 03 79 42 05"] {
            assert_eq!(line.exchange(question, value), [], "{question}, {value}");
        }
    }
    assert_eq!(line.produced(), [0; 4]);
    assert_eq!(line.modem.machine().value(), None);
}

#[test]
fn a_value_must_have_begun_16_bits_before_the_silence_time_ends() {
    let mut line = line();
    let (good, bad) = (line.encode(&frame(GOOD)), line.encode(&frame("!02 40 03 79 42 05")));
    assert_eq!(line.exchange_halves("03 05 2b", us(135), &good), []);
    assert_eq!(line.exchange_halves("03 05 2b", us(135), &bad), []);
    assert_eq!(line.exchange_halves("03 05 2b", us(14), &[]), []);
    assert_eq!(line.produced(), [0; 4]);
    assert_eq!(line.exchange_halves("03 05 2b", us(133), &good), [NanofipEvent::Value]);
}

#[test]
fn a_value_may_follow_after_6_us_at_2_5_mbps() {
    let mut line = Line::new(Nanofip::new(Timing::MBPS_2_5, CONFIG, IDENTITY).unwrap());
    let value = line.encode(&frame(GOOD));
    assert_eq!(line.exchange_halves("03 05 2b", us(6), &value), [NanofipEvent::Value]);
}

#[test]
fn a_question_in_a_values_place_is_a_bad_value() {
    let mut line = line();
    let question = line.encode(&frame("03 14 2b"));
    for consumed in CONSUMED_QUESTIONS {
        line.exchange_halves(consumed, us(133), &question);
        assert_eq!((line.answers.len(), line.flags()), (0, 0x10));
        line.exchange_halves(consumed, us(135), &question);
        assert_eq!((line.answers.pop().is_some(), line.flags()), (true, 0));
    }
    // Nor does it name the value that follows it.
    let two = [line.encode(&frame("03 05 2b")), vec![false; 28], line.encode(&frame(GOOD))];
    let events = line.exchange_halves("03 91 00", us(14), &two.concat());
    assert_eq!(events, [Refused(NanofipVariable::Broadcast, NanofipStatus::BAD_PDU)]);
}

#[test]
fn only_the_six_controls_of_a_value_are_accepted() {
    let mut line = line();
    for control in 0..=255_u8 {
        let is_value = [0x02, 0x06, 0x0a, 0x0e, 0x2a, 0x2e].contains(&(control & 0x3f));
        let expected = match is_value {
            true => Broadcast,
            false => Refused(NanofipVariable::Broadcast, NanofipStatus::BAD_PDU),
        };
        let value = format!("{control:02x} 40 03 79 42 00");
        assert_eq!(line.exchange("03 91 00", &value), [expected], "{value}");
    }
}

#[test]
fn a_value_has_0_to_124_bytes_whatever_is_produced() {
    let mut line = line();
    for len in [124, 0, 1, 8] {
        assert_eq!(line.exchange("03 05 2b", &value_of(len)), [NanofipEvent::Value]);
        assert_eq!(line.modem.machine().value(), Some(&vec![0xa5; len][..]));
    }
    assert_eq!(line.exchange("03 91 17", GOOD), [Broadcast]);
    for question in ["03 05 2b", "03 91 17"] {
        line.exchange(question, &value_of(125));
        assert_eq!(line.flags(), 0x10);
    }
    let nanofip = line.modem.machine();
    assert_eq!(nanofip.value(), Some(&[0xa5; 8][..]));
    assert_eq!(nanofip.broadcast(), Some(&[0x79, 0x42][..]));
}

#[test]
fn each_fault_of_a_value_sets_its_flag_and_nothing_else() {
    let cases = [
        ("02 50 03 2b 2b 05".to_owned(), 0x10),
        ("02 40 02 2b 2b 05".into(), 0x10),
        ("02 40 04 2b 2b 05".into(), 0x10),
        ("02 40".into(), 0x10),
        ("40".into(), 0x10),
        (value_of(126), 0x10),
        (value_of(254), 0x10),
        ("!02 40 03 2b 2b 05".into(), 0x20),
        ("!ee 40 03 2b 2b 05".into(), 0x20),
        ("!12 40 03 2b 2b 05".into(), 0x30),
        ("!02 c0 03 2b 2b 05".into(), 0x30),
        ("!02 40 00 2b 2b 05".into(), 0x30),
        ("!03 06 2b".into(), 0x30),
        (format!("!{}", value_of(124)), 0x20),
        (format!("!{}", value_of(125)), 0x30),
    ];
    let mut line = line();
    for question in CONSUMED_QUESTIONS {
        let id = Identifier(u16::from_be_bytes(hex(question)[1..].try_into().unwrap()));
        for (value, flags) in &cases {
            let refused =
                Refused(NanofipVariable::of(id).unwrap(), NanofipStatus::from_byte(*flags));
            assert_eq!(line.exchange(question, value), [refused], "{question}, {value}");
            assert_eq!(line.produced(), [0, 0, *flags, 0]);
        }
    }
}

#[test]
fn damage_on_the_line_sets_flags_too() {
    let mut line = line();
    let whole = line.encode(&frame(GOOD));
    let (body, end_delimiter) = whole.split_at(whole.len() - 16);
    let mut violated = whole.clone();
    violated[90] = violated[91];
    let endless = line.encode(&[0x02, 0x40, 0x03].repeat(110));
    let cases = [
        ("two bits too many", [body, &[true, false, true, false], end_delimiter].concat(), 0x20),
        ("a code violation", violated, 0x20),
        ("cut short", whole[..96].to_vec(), 0x30),
        ("endless", endless, 0x10),
        ("only a preamble", whole[..16].to_vec(), 0),
    ];
    for (name, halves, flags) in cases {
        line.exchange_halves("03 05 2b", us(14), &halves);
        assert_eq!(line.produced(), [0, 0, flags, 0], "{name}");
    }
}

#[test]
fn every_way_to_feed_it_passes_on_the_damaged_bytes() {
    let encoder = Encoder::new(TIMING.rate(), TIMING.framing());
    let frames = [(at(1), frame("03 05 2b")), (at(1) + us(78), frame("!02 c0 03 79 42 05"))];
    let edges = || frames.iter().flat_map(|(start, bytes)| encoder.edges(*start, bytes.clone()));

    let silent = Station::new(TIMING, [VariableSlot::EMPTY; 0]);
    let mut modem = Modem::new(TIMING, MachinePair::new(TIMING, silent, nanofip()));
    edges().for_each(|edge| modem.handle_edge(edge));
    modem.handle_timeout(at(2));
    assert_eq!(modem.machine().station().status().to_byte(), 0x30);

    let (mut receiver, mut direct) =
        (phy::EdgeReceiver::new(TIMING.rate(), TIMING.framing()), nanofip());
    for edge in edges().map(Some).chain([None]) {
        match edge {
            Some(edge) => receiver.handle_edge(edge),
            None => receiver.handle_timeout(at(2)),
        }
        while let Some(event) = receiver.poll_event() {
            direct.handle_line_event(event);
        }
    }
    assert_eq!(direct.status().to_byte(), 0x30);

    // A controller that keeps no bytes still gives the wrong FCS.
    direct.reset();
    direct.handle_frame(at(3), Frame::IdDat(CONFIG.consumed_id()));
    direct.handle_damage(at(3) + us(100), Damage::Unspecified);
    assert_eq!(direct.status().to_byte(), 0x20);
}

#[test]
fn flags_add_up_and_last_until_they_are_sent() {
    let mut line = line();
    line.exchange("03 91 00", "02 50 03 79 42 05");
    line.exchange("03 e0 00", "!02 40 03 79 42 05");
    line.exchange("03 05 2b", GOOD);
    assert!(line.ask("03 14 2b").is_some() && line.ask("03 10 2b").is_some());
    line.modem.machine_mut().raise(NanofipStatus::WATCHDOG);
    assert_eq!(line.produced(), [0x79, 0x42, 0xb0, 0x05]);
    assert_eq!(line.produced(), [0x79, 0x42, 0x00, 0x00]);
}

#[test]
fn what_is_not_in_an_answer_survives_it() {
    let (mut nanofip, id) = (nanofip(), CONFIG.produced_id());
    nanofip.write(&[1, 1]).unwrap();
    nanofip.raise(NanofipStatus::WATCHDOG | NanofipStatus::TRANSMIT_ERROR);
    // An answer that misses its turn has told the master nothing.
    nanofip.handle_frame(at(1), Frame::IdDat(id));
    assert_eq!(nanofip.poll_transmit(at(1) + us(200)), None);

    let (payload, end) = start_answer(&mut nanofip, at(2), id).unwrap();
    assert_eq!(payload, [0x40, 4, 1, 1, 0xc0, 0x05]);
    nanofip.write_value(&0x0202_u16).unwrap();
    nanofip.raise(NanofipStatus::WATCHDOG);
    nanofip.handle_transmit_end(end);
    assert!(nanofip.is_refreshed());
    assert_eq!(ask(&mut nanofip, at(3), id).unwrap(), [0x40, 4, 2, 2, 0x80, 0x05]);
    assert!(!nanofip.is_refreshed());
}

#[test]
fn without_its_status_byte_it_still_sends_the_mps_status() {
    let mut line = Line::new(Nanofip::new(TIMING, CONFIG.without_status(), IDENTITY).unwrap());
    line.exchange("03 05 2b", GOOD);
    line.exchange("03 05 2b", "!02 40 03 00 00 05");
    assert_eq!(line.ask("03 06 2b"), Some(hex("02400379420541ad")));
    assert_eq!(line.ask("03 06 2b"), Some(hex("0240037942002b5e")));
}

#[test]
fn each_byte_of_a_reset_names_one_station() {
    let cases: [(&str, &[NanofipEvent]); 8] = [
        ("03 2b 67 05", &[OwnReset]),
        ("03 00 2b 05", &[UserReset]),
        ("03 2b 2b 00", &[OwnReset, UserReset]),
        ("03 eb ff 2b", &[]),
        ("02 2b 05", &[OwnReset]),
        ("05 00 2b 2b 2b 05", &[UserReset]),
        ("04 00 00 2b 05", &[]),
        ("01 05", &[]),
    ];
    for (reset, events) in cases {
        let mut line = line();
        line.exchange("03 05 2b", GOOD);
        line.exchange("03 05 2b", "02 40");
        assert_eq!(line.exchange("03 e0 a9", &format!("02 40 {reset}")), events, "{reset}");
        let statuses = if events.contains(&OwnReset) { [0, 0] } else { [0x10, 0x05] };
        assert_eq!(line.produced(), [0x79, 0x42, statuses[0], statuses[1]], "{reset}");
    }
}

#[test]
fn the_cores_two_flaws_are_not_copied() {
    let mut line = line();
    for error in [0x8000, 0xc000, 0x0b1f, 0x0f1f, 0x84ca, 0x94ca, 0xe17e] {
        let fcs = dll::fcs(&hex(GOOD)) ^ error;
        let halves = line.encode(&hex(&format!("{GOOD} {fcs:04x}")));
        line.exchange_halves("03 05 2b", us(14), &halves);
        assert_eq!(line.produced(), [0, 0, 0x20, 0]);
    }
    let config = NanofipConfig::new(StationAddress(0), 2);
    let mut line = Line::new(Nanofip::new(TIMING, config, IDENTITY).unwrap());
    assert_eq!(line.exchange("03 e0 00", "02 40 03 01 02 05"), []);
    assert_eq!(line.exchange("03 e0 00", "02 40 03 01 00 05"), [UserReset]);
}

#[test]
fn wrong_lengths_and_lost_events_are_reported() {
    let id = CONFIG.produced_id();
    let too_long = Nanofip::new(TIMING, NanofipConfig::new(ADDRESS, 125), IDENTITY);
    assert_eq!(too_long.err(), Some(AddError::TooLong { id, limit: 124, found: 125 }));
    let mut nanofip = nanofip();
    assert_eq!(nanofip.write(&[0; 3]), Err(WriteError::WrongLength { id, expected: 2, found: 3 }));
    for millis in 1..=20 {
        deliver(&mut nanofip, at(millis), NanofipBroadcast::IDENTIFIER, &[0x40, 1, 5]);
    }
    assert_eq!(nanofip.counters().events_lost, 4);
}

#[test]
fn the_masters_values_have_the_recorded_bytes() {
    assert_eq!(NanofipReset::own(ADDRESS).to_bytes(), [0x2b, 0x00]);
    assert_eq!(NanofipReset::user(ADDRESS).to_bytes(), [0x00, 0x2b]);
    assert_eq!(NanofipReset::both(ADDRESS).to_bytes(), [0x2b, 0x2b]);
    assert_eq!(NanofipReset::own(StationAddress(0)).to_bytes(), [0x00, 0xff]);
    assert_eq!(NanofipReset::from_bytes(&[0x2b, 0x2b]), Ok(NanofipReset::both(ADDRESS)));
    let shown = |payload| NanofipReset::parse(&hex(payload)).map(|reset| reset.to_string());
    assert_eq!(shown("40 02 2b 05").unwrap(), "own reset of 0x2b");
    assert_eq!(shown("40 01 05").unwrap(), "reset of nobody");
    let too_long = hex(&value_of(125));
    let fault = NanofipBroadcast::parse(&too_long[1..]).unwrap_err();
    assert_eq!(fault.to_string(), "expected at most 124 bytes of data, found 125");

    use NanofipStatus as S;
    let flags = [S::CONSUMED_ACCESS, S::PRODUCED_ACCESS, S::BAD_PDU, S::BAD_FCS];
    let flags = flags.into_iter().chain([S::TRANSMIT_ERROR, S::WATCHDOG]);
    assert!(flags.map(S::to_byte).eq((2..8).map(|bit| 1 << bit)));
    assert_eq!(S::CLEAR.to_string(), "no fault");
    assert_eq!(S::from_byte(0x91).to_string(), "bit 0, bad PDU, watchdog");
}

#[test]
fn a_master_set_up_from_the_same_config_exchanges_everything() {
    let (input, output) = (CONFIG.produced_id(), CONFIG.consumed_id());
    let ids = [output, NanofipBroadcast::IDENTIFIER, NanofipReset::IDENTIFIER, input];
    let program = ids.map(Instruction::IdDat);
    let mut bus = bus(&program);
    let mut master = crate::bench::station(&[
        CONFIG.master_input().with_promptness(ms(20)),
        CONFIG.master_output(1),
        NanofipBroadcast::variable(3),
        NanofipReset::VARIABLE,
    ]);
    master.write(at(0), output, &[7]).unwrap();
    master.write(at(0), NanofipBroadcast::IDENTIFIER, &[1, 2, 3]).unwrap();
    master.write_value(at(0), NanofipReset::IDENTIFIER, &NanofipReset::user(ADDRESS)).unwrap();

    let mut slots = [AuditSlot::EMPTY; 8];
    let mut audit = Audit::new(&mut slots);
    audit.add_station(StationAddress(1), &master).unwrap();
    audit.add_nanofip(CONFIG).unwrap();
    assert_eq!(audit.check(TIMING, program).unwrap().next(), None);

    let (master, node) = (bus.add("master", master), bus.add("nanofip", nanofip()));
    bus[node].write(&[0x79, 0x42]).unwrap();
    bus[node].raise(NanofipStatus::TRANSMIT_ERROR);
    run_to(&mut bus, 5);
    let events = Vec::from_iter(std::iter::from_fn(|| bus[node].poll_event()));
    assert_eq!(events, [NanofipEvent::Value, Broadcast, UserReset]);
    assert_eq!((bus[node].value(), bus[node].broadcast()), (Some(&[7][..]), Some(&[1, 2, 3][..])));
    assert_eq!(
        bus[master].read_value(at(5), input),
        Ok((0x7942_u16, NanofipStatus::TRANSMIT_ERROR))
    );
}
