use fip_mps::Instruction::{IdDat, WaitUntil};
use fip_mps::*;
use fip_sim::{Bus, Fault, Frames, Node};

use crate::bench::*;

const A: Identifier = Identifier(0x0701);
const B: Identifier = Identifier(0x0702);
const MEMBERS: List = List::new(&[X, Y]);
const LISTS: [List; 2] = [MEMBERS.with_reports(A, &[B]), MEMBERS.with_reports(B, &[A])];

fn synchronous(produced: &[(Identifier, usize)], consumed: &[(Identifier, usize)]) -> TestStation {
    let mut station = station(&[Variable::consumed(PULSE, 0)]);
    let produced =
        produced.iter().map(|&(id, len)| Variable::produced(id, len).with_refreshment(ms(10)));
    let consumed = consumed
        .iter()
        .map(|&(id, len)| Variable::consumed(id, len).with_status().with_promptness(ms(10)));
    for variable in produced.chain(consumed) {
        station.add_synchronized(variable, Synchronization::synchronous(PULSE)).unwrap();
    }
    station
}

fn user(own: Identifier, other: Identifier) -> TestStation {
    synchronous(&[(own, List::REPORT_LEN)], &[(X, 1), (Y, 1), (other, List::REPORT_LEN)])
}

struct Plant {
    bus: Bus,
    gauge: Node<TestStation>,
    users: [Node<TestStation>; 2],
    cycles: u64,
}

impl Plant {
    fn new() -> Self {
        let (values, reports) = ([IdDat(X), IdDat(Y)], [IdDat(A), IdDat(B)]);
        let mut bus =
            bus(&[[IdDat(PULSE), WaitUntil(ms(2))], values, [WaitUntil(ms(6)); 2], reports]
                .concat());
        bus.add("metronome", metronome());
        let gauge = bus.add("gauge", synchronous(&[(X, 1), (Y, 1)], &[]));
        let users = [bus.add("A", user(A, B)), bus.add("B", user(B, A))];
        Self { bus, gauge, users, cycles: 0 }
    }

    /// Each user's production, transmission and spatial consistency after one more cycle.
    fn cycle(&mut self, sampled: &[Identifier], reporters: usize) -> [[bool; 3]; 2] {
        let (start, bus) = (self.cycles * 10, &mut self.bus);
        self.cycles += 1;
        run_to(bus, start + 1);
        sampled
            .iter()
            .for_each(|&id| bus[self.gauge].write(at(start + 1), id, &[start as u8]).unwrap());
        run_to(bus, start + 5);
        (0..reporters)
            .for_each(|n| bus[self.users[n]].report_list(at(start + 5), LISTS[n]).unwrap());
        run_to(bus, start + 9);
        [0, 1].map(|n| {
            let found = bus[self.users[n]].read_list(at(start + 9), LISTS[n]).unwrap();
            [found.production, found.transmission, found.spatial.unwrap()]
        })
    }
}

#[test]
fn a_late_sample_spoils_only_production_consistency() {
    let mut plant = Plant::new();
    assert_eq!(plant.cycle(&[X, Y], 2), [[true; 3]; 2]);
    assert_eq!(plant.cycle(&[X], 2), [[false, true, true]; 2]);
}

#[test]
fn a_value_that_one_user_misses_spoils_spatial_consistency_for_both() {
    let mut plant = Plant::new();
    plant.cycle(&[X, Y], 2);
    let second_value = Frames::all().sent_by(plant.gauge).nth(1);
    plant.bus.inject(Fault::Loss, second_value.heard_by(plant.users[1]));
    assert_eq!(plant.cycle(&[X, Y], 2), [[true, true, false], [false; 3]]);
    assert_eq!(plant.cycle(&[X, Y], 2), [[true; 3]; 2]);
}

#[test]
fn a_report_from_an_earlier_cycle_does_not_count() {
    let mut plant = Plant::new();
    plant.cycle(&[X, Y], 2);
    assert_eq!(plant.cycle(&[], 1), [[false, true, false], [false, true, true]]);
}

#[test]
fn a_report_is_the_crc_32c_of_the_copies_and_must_match() {
    let mut user = user(A, B);
    pulse(&mut user, at(1));
    deliver(&mut user, at(2), X, &[0x40, 2, 7, 0x05]);
    user.report_list(at(2), LISTS[0]).unwrap();
    assert!(!user.read(at(2), A).unwrap().is_significant());
    deliver(&mut user, at(3), Y, &[0x40, 2, 9, 0x01]);
    user.report_list(at(3), LISTS[0]).unwrap();
    // Of 06 05 01 07 05 05 01 09.
    let mut report = [0x40, 5, 0x43, 0x00, 0xa8, 0x79, 0x05];
    assert_eq!(ask(&mut user, at(4), A).unwrap(), report);

    deliver(&mut user, at(5), B, &report);
    let found = user.read_list(at(5), LISTS[0]).unwrap();
    assert_eq!((found.production, found.spatial), (false, Some(true)));
    report[2] ^= 1;
    deliver(&mut user, at(6), B, &report);
    assert_eq!(user.read_list(at(6), LISTS[0]).unwrap().spatial, Some(false));
    assert_eq!(user.read_list(at(6), MEMBERS).unwrap().spatial, None);
}

#[test]
fn a_list_that_does_not_suit_the_station_is_refused() {
    let mut user = user(A, B);
    for (list, error) in [
        (List::new(&[]), ListError::Empty),
        (List::new(&[X, PULSE]), ListError::BadMember(PULSE)),
        (List::new(&[A]), ListError::BadMember(A)),
        (MEMBERS.with_reports(B, &[]), ListError::BadOwnReport(B)),
        (MEMBERS.with_reports(A, &[X]), ListError::BadOtherReport(X)),
        (MEMBERS.with_reports(A, &[A]), ListError::BadOtherReport(A)),
    ] {
        assert_eq!(user.read_list(at(0), list), Err(error));
    }
    assert_eq!(user.report_list(at(0), MEMBERS), Err(ListError::NoReport));
}
