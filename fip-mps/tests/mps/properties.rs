use fip_mps::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::bench::*;

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_pdu_parses_back(pdu_type: u8, value in vec(any::<u8>(), 0..=125), status: u8) {
        let pdu = Pdu::new(PduType(pdu_type), &value).with_status(Status::from_byte(status));
        let mut buffer = [0; 128];
        prop_assert_eq!(Pdu::parse_with_status(pdu.write(&mut buffer)?), Ok(pdu));
    }

    #[test]
    fn an_identification_parses_back(texts in vec(vec(any::<u8>(), 0..30), 4)) {
        let full = FullIdentification::new(&texts[0], &texts[1], &texts[2]).with_tag_name(&texts[3]);
        let (identification, mut buffer) = (Identification::from(full), [0; 128]);
        prop_assert_eq!(Identification::parse(identification.write(&mut buffer)?), Ok(identification));
    }

    /// Whatever the order of adding, and however far apart its events are.
    #[test]
    fn each_variable_keeps_its_own_value_and_age(
        ids in Just(vec![0, 1, 0x0605, 0x8000, 0xffff]).prop_shuffle(),
        steps in vec((0..5_usize, 1..6_u64), 1..40),
    ) {
        let variable = |&id| Variable::consumed(Identifier(id), 1).with_promptness(ms(8));
        let mut station = station(&ids.iter().map(variable).collect::<Vec<_>>());
        let (mut now, mut received) = (0, [None; 5]);
        for (which, pause) in steps {
            now += pause;
            deliver(&mut station, at(now), Identifier(ids[which]), &[0x40, 1, now as u8]);
            received[which] = Some(now);
            for (&id, then) in ids.iter().zip(received) {
                let found = station.read(at(now), Identifier(id)).ok();
                let found = found.map(|reading| (reading.bytes()[0], reading.is_prompt()));
                prop_assert_eq!(found, then.map(|then| (then as u8, now - then < 8)));
            }
        }
    }
}
