//! The values and messages on their own.

use fipsensor_core::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::*;

#[test]
fn names_are_bounded_ascii_and_print_as_text() {
    assert_eq!(Tag::new("sixteen letters!").unwrap().to_bytes(), *b"sixteen letters!");
    assert_eq!(Tag::new("seventeen letters"), Err(TagError::TooLong { found: 17 }));
    assert_eq!(Tag::new("é"), Err(TagError::NotAscii));
    let baptism = Baptism::from_bytes(*b"\x01\x59a \x1b[2J          ");
    assert_eq!(baptism.to_string(), r#"address 0x59 on segment 1 for "a \x1b[2J""#);

    let x = |len| "x".repeat(len);
    assert!(Identity::new(&x(16), &x(20), &x(8)).is_ok());
    assert_eq!(Identity::new(&x(17), "", ""), Err(IdentityError::Vendor));
    assert_eq!(Identity::new("", "é", ""), Err(IdentityError::Model));
    assert_eq!(Identity::new("", "", &x(9)), Err(IdentityError::Version));
}

#[test]
fn each_bit_of_the_type_has_its_name() {
    assert_eq!(
        description("12 34 0b fd 01 41 00 00").to_string(),
        "0x1234 function 0x0b: produced, 1 byte, PDU 0x41, sends periodic messages, sends aperiodic \
         messages, receives messages, carries requests, reserved bit 7, refreshment",
    );
    let periodic = Description::configuration_messages(Identifier(1), MessageTransfer::Periodic);
    assert!(!periodic.has_promptness() && periodic.with_promptness(0).has_promptness());
    let all =
        periodic.with_promptness(1).with_promptness(2).with_refreshment(3).with_refreshment(0x1234);
    assert_eq!(all, description("00 01 07 67 01 40 12 34"));
}

#[test]
fn a_list_has_126_bytes_and_at_most_15_descriptions() {
    let list = |value: &[u8]| DescriptionList::parse(value).map(|list| list.to_string());
    assert_eq!(list(&[0; 125]), Err(DescriptionListError::BadLength { found: 125 }));
    assert_eq!(list(&[16; 126]), Err(DescriptionListError::TooMany { found: 16 }));
    assert_eq!(list(&[15; 126]), Ok(format!("15 descriptions:{}", " 0x0f0f".repeat(15))));
    assert_eq!(list(&[1; 126]).unwrap(), "1 description: 0x0101");
    assert_eq!(list(&[0; 126]).unwrap(), "no descriptions");
}

#[test]
fn the_five_speeds_have_their_character_times() {
    assert_eq!(BaudRate::new(38_400), None);
    for baud in [1200, 2400, 4800, 9600, 19_200] {
        for (format, bits) in [(CharacterFormat::NoParity, 10), (CharacterFormat::EvenParity, 11)] {
            let time =
                SerialLine { baud_rate: BaudRate::new(baud).unwrap(), format }.character_time();
            let exact = bits * 1_000_000_000 / u64::from(baud);
            assert!((exact..exact + 200).contains(&time.as_nanos()));
        }
    }
}

#[test]
fn a_command_that_cannot_be_written_leaves_the_buffer_alone() {
    let mut buffer = [0xaa; 3];
    let error = CommandWriteError::BufferTooSmall { needed: 4, found: 3 };
    assert_eq!(Command::WriteDestination(Identifier(1)).write(&mut buffer), Err(error));
    let long = Command::WriteDevice { index: 0, data: &[0; 256] };
    assert_eq!(long.write(&mut buffer), Err(CommandWriteError::DataTooLong { found: 256 }));
    assert_eq!(buffer, [0xaa; 3]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn values_serialise_back(eight: [u8; 8], eighteen: [u8; 18]) {
        prop_assert_eq!(Description::from_bytes(eight).to_bytes(), eight);
        prop_assert_eq!(Baptism::from_bytes(eighteen).to_bytes(), eighteen);
        let limit = if eight[5] & 0x10 == 0 { 250 } else { 126 };
        let is_valid = eight[5] & 7 <= 4 && (1..=limit).contains(&eight[7]);
        let config = OperationalConfig::from_bytes(eight).ok();
        prop_assert_eq!(config.map(OperationalConfig::to_bytes), is_valid.then_some(eight));
    }

    #[test]
    fn commands_parse_back(index: u8, id: u16, data in prop::collection::vec(any::<u8>(), 0..256)) {
        let (write, destination) = (Command::WriteDevice { index, data: &data }, Command::WriteDestination(Identifier(id)));
        for command in [Command::ReadDevice, Command::ReadDestination, write, destination] {
            let mut buffer = [0; 259];
            prop_assert_eq!(Command::parse(command.write(&mut buffer).unwrap()), Ok(command));
        }
    }
}
