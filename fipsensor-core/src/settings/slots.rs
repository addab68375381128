//! Storing settings so that a loss of power cannot destroy them.

use super::image::is_erased;
use super::{ImageError, Settings};
use crate::copy_prefix;

/// Two slots of non-volatile memory that take turns to hold the settings.
///
/// A slot holds an image, then a sequence number, then its complement. A save goes to the slot that
/// does not hold the newest settings, so power lost at any byte of the erasure or the write leaves
/// the old settings or the new. Each slot must be erasable without the other, and be written in
/// order of address. This type keeps no state: make it from the memory each time.
///
/// ```
/// use fipsensor_core::{Settings, SettingsSlots, Tag};
///
/// let mut flash = [[0xff; SettingsSlots::SLOT_LEN]; 2];
/// assert!(SettingsSlots::new(&flash[0], &flash[1]).load().is_err());
///
/// let settings = Settings::delivery(Tag::new("pump")?);
/// let write = SettingsSlots::new(&flash[0], &flash[1]).save(&settings);
/// flash[write.slot()].copy_from_slice(write.bytes());
/// assert_eq!(SettingsSlots::new(&flash[0], &flash[1]).load()?, settings);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SettingsSlots<'a>([&'a [u8]; 2]);

/// What to write, and where, to save settings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use = "nothing is saved until these bytes are written"]
pub struct SlotWrite {
    slot: u8,
    bytes: [u8; SettingsSlots::SLOT_LEN],
}

/// Why neither slot holds settings. On a new device both causes are [`ImageError::Erased`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("slot 0: {first}; slot 1: {second}")]
#[non_exhaustive]
pub struct SlotsError {
    /// What is wrong with slot 0.
    pub first: ImageError,
    /// What is wrong with slot 1.
    pub second: ImageError,
}

struct Record {
    slot: u8,
    sequence: u32,
    settings: Settings,
}

impl<'a> SettingsSlots<'a> {
    /// How many bytes of each slot are used. It is a multiple of 16.
    pub const SLOT_LEN: usize = Settings::IMAGE_LEN + 8;

    /// The present contents of slots 0 and 1. Whatever follows [`SLOT_LEN`](Self::SLOT_LEN) bytes is
    /// ignored.
    pub const fn new(first: &'a [u8], second: &'a [u8]) -> Self {
        Self([first, second])
    }

    /// The newest sound settings.
    ///
    /// # Errors
    ///
    /// Neither slot is sound.
    pub fn load(&self) -> Result<Settings, SlotsError> {
        self.newest().map(|record| record.settings)
    }

    /// What is wrong with a slot that is neither sound nor erased. A save was then cut short, or the
    /// memory is failing and [`load`](Self::load) may give the settings before the last.
    pub fn damage(&self) -> Option<ImageError> {
        let mut causes = self.records().into_iter().filter_map(Result::err);
        causes.find(|cause| !matches!(cause, ImageError::Erased))
    }

    /// The write that makes `settings` the newest. Erase that slot first if the memory needs it.
    pub fn save(&self, settings: &Settings) -> SlotWrite {
        let after = |newest: Record| (newest.slot ^ 1, newest.sequence.wrapping_add(1));
        let (slot, sequence) = self.newest().map_or((0, 0), after);
        let mut bytes = [0; Self::SLOT_LEN];
        copy_prefix(&mut bytes, &settings.to_image());
        if let Some(trailer) = bytes.last_chunk_mut() {
            *trailer = trailer_of(sequence);
        }
        SlotWrite { slot, bytes }
    }

    fn newest(&self) -> Result<Record, SlotsError> {
        match self.records() {
            // The numbers wrap.
            [Ok(first), Ok(second)] => {
                let lead = second.sequence.wrapping_sub(first.sequence).cast_signed();
                Ok(if lead > 0 { second } else { first })
            }
            [Ok(only), Err(_)] | [Err(_), Ok(only)] => Ok(only),
            [Err(first), Err(second)] => Err(SlotsError { first, second }),
        }
    }

    fn records(&self) -> [Result<Record, ImageError>; 2] {
        let [first, second] = self.0;
        [Record::read(0, first), Record::read(1, second)]
    }
}

impl Record {
    fn read(slot: u8, memory: &[u8]) -> Result<Self, ImageError> {
        let short =
            ImageError::BadLength { expected: SettingsSlots::SLOT_LEN, found: memory.len() };
        let bytes = memory.get(..SettingsSlots::SLOT_LEN).ok_or(short)?;
        let (image, &trailer) = bytes.split_last_chunk().ok_or(short)?;
        let sequence = (u64::from_be_bytes(trailer) >> 32) as u32;
        if is_erased(bytes) {
            Err(ImageError::Erased)
        } else if trailer != trailer_of(sequence) {
            Err(ImageError::Unfinished)
        } else {
            Settings::from_image(image).map(|settings| Self { slot, sequence, settings })
        }
    }
}

/// Erasing only sets bits and writing only clears them, so half of either breaks the complement.
fn trailer_of(sequence: u32) -> [u8; 8] {
    (u64::from(sequence) << 32 | u64::from(!sequence)).to_be_bytes()
}

impl SlotWrite {
    /// The slot to write: 0 or 1.
    pub const fn slot(&self) -> usize {
        (self.slot & 1) as usize
    }

    /// The bytes to write at its start.
    pub const fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}
