//! The settings image, and the two slots that it is saved in.

use fipsensor_core::*;

use crate::rig::*;

// Every release must read these. Never change them.
const IMAGE_V1: &[u8; 72] = include_bytes!("../fixtures/settings-v1.bin");
const SLOTS_V1: &[u8; 160] = include_bytes!("../fixtures/slots-v1.bin");

type Memory = [[u8; SettingsSlots::SLOT_LEN]; 2];

fn slots(memory: &Memory) -> SettingsSlots<'_> {
    SettingsSlots::new(&memory[0], &memory[1])
}

fn save(memory: &mut Memory, settings: &Settings) {
    let write = slots(memory).save(settings);
    memory[write.slot()].copy_from_slice(write.bytes());
}

fn numbered(number: u16) -> Settings {
    let mut settings = delivery();
    settings.set_destination(Identifier(number));
    settings
}

/// The fixture with some bytes changed, under a right checksum.
fn forged(offset: usize, bytes: &[u8]) -> [u8; 72] {
    let mut image = *IMAGE_V1;
    image[offset..][..bytes.len()].copy_from_slice(bytes);
    let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&image[..68]);
    image[68..].copy_from_slice(&checksum.to_be_bytes());
    image
}

#[test]
fn version_1_is_read() {
    let settings = Settings::from_image(IMAGE_V1).unwrap();
    assert_eq!((settings.segment(), settings.address()), (3, Some(StationAddress(0x59))));
    assert_eq!((settings.tag().to_bytes(), settings.destination()), (*TAG, Identifier(0x0559)));
    assert_eq!(settings.operational().to_bytes()[..], hex("00 00 00 00 00 19 0d 7e"));
    assert!(settings.descriptions().eq(delivery().descriptions()));
    assert_eq!(settings.descriptions().count(), 10);

    // The second slot is the newer, its number having wrapped to 0.
    let (first, second) = SLOTS_V1.split_at(80);
    assert_eq!(SettingsSlots::new(first, second).load(), Ok(settings));
    assert_eq!(SettingsSlots::new(second, first).load(), Ok(settings));
}

#[test]
fn version_1_is_written() {
    let settings = Settings::from_image(IMAGE_V1).unwrap();
    assert_eq!(&settings.to_image(), IMAGE_V1);
    let write = SettingsSlots::new(&SLOTS_V1[..80], &[0xff; 4096]).save(&settings);
    assert_eq!((write.slot(), write.bytes()), (1, &SLOTS_V1[80..]));
}

#[test]
fn whatever_a_device_holds_comes_back() {
    let mut rig = Rig::delivered();
    rig.command(b"wd\x00\x06\x01\x02\x03\x04\x05\xf4");
    rig.describe("00 00 08 4c 05 00 ff ff");
    for settings in
        [Settings::BLANK, Settings::new(StationAddress(0), Tag::BLANK), *rig.device.settings()]
    {
        assert_eq!(Settings::from_image(&settings.to_image()), Ok(settings));
    }
}

#[test]
fn any_flipped_bit_is_refused_with_its_cause() {
    for bit in 0..72 * 8 {
        let mut image = *IMAGE_V1;
        image[bit / 8] ^= 1 << (bit % 8);
        match (bit / 8, Settings::from_image(&image)) {
            (0..4, Err(ImageError::NotAnImage(start))) => assert_eq!(start, image[..4]),
            (4, Err(ImageError::UnknownVersion(version))) => assert_eq!(version, image[4]),
            (5.., Err(ImageError::BadChecksum { found, .. })) => {
                assert_eq!(found.to_be_bytes(), image[68..])
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn erased_memory_and_any_other_length_are_refused() {
    assert_eq!(
        [[0; 72], [0xff; 72]].map(|image| Settings::from_image(&image)),
        [Err(ImageError::Erased); 2]
    );
    for found in (0..80).filter(|&len| len != 72) {
        let error = ImageError::BadLength { expected: 72, found };
        assert_eq!(Settings::from_image(&SLOTS_V1[..found]), Err(error));
    }
    let error = SettingsSlots::new(&[0xff; 80], IMAGE_V1).load().unwrap_err();
    assert_eq!(
        error.to_string(),
        "slot 0: no settings were saved here; slot 1: expected 80 bytes, found 72"
    );
}

#[test]
fn a_right_checksum_does_not_excuse_impossible_settings() {
    let taken = Incoherence::IdentifierTaken { id: Identifier(0x1459), by: Function::PRESENCE };
    for (image, error) in [
        (forged(5, &[2]), ImageError::BadField { offset: 5 }),
        (forged(5, &[0]), ImageError::BadField { offset: 6 }),
        (forged(26, &[7]), ImageError::BadField { offset: 24 }),
        (forged(67, &[1]), ImageError::BadField { offset: 67 }),
        (forged(24, &[0x14, 0x59]), ImageError::BadDescription(taken)),
        (forged(61, &[0x1f]), ImageError::BadOperational(OperationalError::UnknownBaudRate(7))),
    ] {
        assert_eq!(Settings::from_image(&image), Err(error));
    }
}

/// Each state that a slot passes through as `bytes` are put into it, in `order`, bit by bit.
fn stages(slot: &mut [u8; 80], bytes: &[u8], order: impl Iterator<Item = usize>) -> Vec<[u8; 80]> {
    let mut stages = Vec::new();
    for index in order {
        for mask in [0x01, 0x0f, 0xff] {
            slot[index] = slot[index] & !mask | bytes[index] & mask;
            stages.push(*slot);
        }
    }
    stages
}

#[test]
fn power_lost_at_any_byte_of_a_save_leaves_the_old_or_the_new_settings() {
    // Flash that erases to ones from either end, flash that erases to zeros, and EEPROM.
    for erasure in [Some((0xff, false)), Some((0xff, true)), Some((0x00, false)), None] {
        let mut memory: Memory = [[erasure.map_or(0xff, |(blank, _)| blank); 80]; 2];
        for number in 0..4 {
            let (old, new) = (slots(&memory).load().ok(), numbered(number));
            let write = slots(&memory).save(&new);
            let mut slot = memory[write.slot()];
            let mut cuts = match erasure {
                Some((blank, true)) => stages(&mut slot, &[blank; 80], (0..80).rev()),
                Some((blank, false)) => stages(&mut slot, &[blank; 80], 0..80),
                None => Vec::new(),
            };
            cuts.extend(stages(&mut slot, write.bytes(), 0..80));
            for cut in cuts {
                let mut torn = memory;
                torn[write.slot()] = cut;
                let expected = if cut == write.bytes() { Some(new) } else { old };
                assert_eq!(slots(&torn).load().ok(), expected);

                // The next save must spare the slot that has just been loaded.
                let next = slots(&torn).save(&numbered(99));
                torn[next.slot()] = [0xff; 80];
                assert_eq!(slots(&torn).load().ok(), expected);
            }
            memory[write.slot()] = slot;
            assert_eq!((slots(&memory).load(), slots(&memory).damage()), (Ok(new), None));
        }
    }
}

#[test]
fn a_damaged_slot_is_reported_and_the_other_is_used() {
    let mut memory: Memory = [[0xff; 80]; 2];
    save(&mut memory, &numbered(1));
    save(&mut memory, &numbered(2));
    memory[1][30] ^= 1;
    assert_eq!(slots(&memory).load(), Ok(numbered(1)));
    assert!(matches!(slots(&memory).damage(), Some(ImageError::BadChecksum { .. })));

    save(&mut memory, &numbered(3));
    memory[0][75] ^= 2;
    assert_eq!(slots(&memory).load(), Ok(numbered(3)));
    assert_eq!(slots(&memory).damage(), Some(ImageError::Unfinished));
}
