//! Comparing the stations that answer with those that are expected.

use fip_dll::{Identifier, StationAddress};

use super::expectation::{Expectation, Verdict};
use super::slot::Content;
use super::{ExpectError, ExpectedStation, Mismatch, ScannerEvent, StationSlot};
use crate::{Identification, Presence};

/// What an exchange has shown of one address.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sighting<'a> {
    /// A sound presence came. The scanner itself may have asked for it.
    Present { was_asked: bool },
    /// No sound presence came.
    Absent,
    /// The answer for the identification, if one came.
    Identification(Option<&'a [u8]>),
}

#[derive(Clone, Copy, Debug, Default)]
struct AddressSet([u8; 32]);

impl AddressSet {
    fn contains(&self, address: StationAddress) -> bool {
        self.0[usize::from(address.0 / 8)] >> (address.0 % 8) & 1 == 1
    }

    /// Returns whether that is a change.
    fn set(&mut self, address: StationAddress, is_member: bool) -> bool {
        let is_change = self.contains(address) != is_member;
        self.0[usize::from(address.0 / 8)] ^= u8::from(is_change) << (address.0 % 8);
        is_change
    }
}

/// The state of the comparison, apart from the [`Expectation`]s, which are in the scanner's slots.
#[derive(Clone, Debug)]
pub(super) struct RollCall {
    /// Kept here, so that a station for which no slot is left still counts.
    unexpected: AddressSet,
    /// Whether the first sweep has yet to end, so that an unexpected station may still be unseen.
    pub(super) awaits_sweep: bool,
    /// What [`update`](Self::update) last found.
    pub(super) conforms: bool,
}

impl RollCall {
    /// Puts `expected` into `slots` in place of any earlier set, or changes nothing.
    pub(super) fn start(
        slots: &mut [StationSlot],
        expected: &[ExpectedStation<'_>],
        is_watched: impl Fn(StationAddress) -> bool,
        awaits_sweep: bool,
    ) -> Result<Self, ExpectError> {
        let mut listed = AddressSet::default();
        for station in expected {
            if !is_watched(station.address) {
                return Err(ExpectError::NotWatched(station.address));
            }
            if !listed.set(station.address, true) {
                return Err(ExpectError::Duplicate(station.address));
            }
            Expectation::new(station)?;
        }
        let free = slots.iter().filter(|slot| slot.found().is_none()).count();
        if expected.len() > free {
            return Err(ExpectError::Full { needed: expected.len(), free });
        }

        let mut unexpected = AddressSet::default();
        let mut expectations = expected.iter().flat_map(Expectation::new);
        for slot in slots {
            if let Some(found) = slot.found() {
                unexpected.set(found.address, !listed.contains(found.address));
            } else {
                slot.0 = expectations.next().map_or(Content::Empty, Content::Expected);
            }
        }
        Ok(Self { unexpected, awaits_sweep, conforms: false })
    }

    /// Follows one exchange, after the scanner's table of found stations has. Returns any new
    /// mismatch, and any question to ask.
    pub(super) fn follow(
        &mut self,
        slots: &mut [StationSlot],
        address: StationAddress,
        sighting: Sighting<'_>,
        limit: u8,
    ) -> (Option<Mismatch>, Option<Identifier>) {
        let mut expectations = slots.iter_mut().filter_map(StationSlot::expectation_mut);
        let Some(expectation) = expectations.find(|it| it.address == address) else {
            let is_there = match sighting {
                Sighting::Present { .. } => true,
                // A station that has a slot keeps it until it has disappeared.
                Sighting::Absent => {
                    slots.iter().filter_map(StationSlot::found).any(|it| it.address == address)
                }
                Sighting::Identification(_) => return (None, None),
            };
            let is_news = self.unexpected.set(address, is_there) && is_there;
            return (is_news.then_some(Mismatch::Unexpected(address)), None);
        };
        let (before, identification) = (expectation.verdict, Identification::identifier(address));
        let question = match sighting {
            Sighting::Present { was_asked } => {
                expectation.hear_presence(was_asked).then_some(identification)
            }
            Sighting::Absent => {
                expectation.miss_presence(limit).then_some(Presence::identifier(address))
            }
            Sighting::Identification(Some(data)) => {
                expectation.hear_identification(data);
                None
            }
            Sighting::Identification(None) => {
                expectation.miss_identification(limit).then_some(identification)
            }
        };
        match expectation.verdict {
            Verdict::Mismatched(news) if expectation.verdict != before => (Some(news), question),
            _ => (None, question),
        }
    }

    /// Judges the whole set, and gives an event if it has just come to conform.
    pub(super) fn update(&mut self, slots: &[StationSlot]) -> Option<ScannerEvent> {
        let mut expectations = slots.iter().filter_map(StationSlot::expectation);
        let conforms = !self.awaits_sweep
            && self.unexpected.0 == [0; 32]
            && expectations.all(|it| it.verdict == Verdict::Conforming);
        let conformed = core::mem::replace(&mut self.conforms, conforms);
        (conforms && !conformed).then_some(ScannerEvent::Conforms)
    }

    pub(super) fn mismatches(&self, slots: &[StationSlot]) -> impl Iterator<Item = Mismatch> {
        let expectations = slots.iter().filter_map(StationSlot::expectation);
        let of_expected = expectations.filter_map(|it| match it.verdict {
            Verdict::Mismatched(mismatch) => Some(mismatch),
            _ => None,
        });
        let addresses = (0..=u8::MAX).map(StationAddress);
        of_expected
            .chain(addresses.filter(|&it| self.unexpected.contains(it)).map(Mismatch::Unexpected))
    }
}
