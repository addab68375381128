//! Stored settings: what is read serialises back, and whatever two slots hold, a save cut short
//! leaves the old settings or the new.
#![no_main]

use crc::{CRC_32_ISO_HDLC, Crc};
use fipsensor_core::{Settings, SettingsSlots, Tag};

const CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
const SLOT_LEN: usize = SettingsSlots::SLOT_LEN;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check_image(input);
    let (first, second) = input.split_at(input.len() / 2);
    let _ = SettingsSlots::new(first, second).load();

    let mut bytes = input.iter().copied().chain(std::iter::repeat(0));
    let mut memory: [[u8; SLOT_LEN]; 2] = [(); 2].map(|()| [(); _].map(|()| bytes.next().unwrap()));
    let [unsealed, cut] = [(); 2].map(|()| bytes.next().unwrap());
    for (index, slot) in memory.iter_mut().enumerate() {
        // Chance would never pass the checksum.
        if unsealed >> index & 1 == 0 {
            let (covered, rest) = slot.split_at_mut(Settings::IMAGE_LEN - 4);
            rest[..4].copy_from_slice(&CHECKSUM.checksum(covered).to_be_bytes());
        }
        check_image(&slot[..Settings::IMAGE_LEN]);
    }
    check_save(memory, usize::from(cut) % SLOT_LEN);
});

fn check_image(image: &[u8]) {
    match Settings::from_image(image) {
        Ok(settings) => assert_eq!(settings.to_image(), image),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
}

fn check_save(mut memory: [[u8; SLOT_LEN]; 2], cut: usize) {
    let load =
        |memory: &[[u8; SLOT_LEN]; 2]| SettingsSlots::new(&memory[0], &memory[1]).load().ok();
    let (old, new) = (load(&memory), Settings::delivery(Tag::BLANK));
    let write = SettingsSlots::new(&memory[0], &memory[1]).save(&new);

    memory[write.slot()][..cut].fill(0xff);
    assert_eq!(load(&memory), old, "after erasing {cut} bytes");
    memory[write.slot()].fill(0xff);
    memory[write.slot()][..cut].copy_from_slice(&write.bytes()[..cut]);
    assert!([old, Some(new)].contains(&load(&memory)), "after writing {cut} bytes");
    memory[write.slot()].copy_from_slice(write.bytes());
    assert_eq!(load(&memory), Some(new));
}
