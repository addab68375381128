//! Finding the stations of a bus.

mod config;
mod expectation;
mod expected;
mod found;
mod roll_call;
mod slot;
mod survey;

pub use config::ScannerConfig;
pub use expected::{ExpectError, ExpectedStation, Mismatch};
pub use found::FoundStation;
pub use slot::StationSlot;

use fip_dll::link::Link;
use fip_dll::{Machine, StationAddress, StationCounters, StationFault, Timing};

use crate::{IdentificationError, PresenceError};
use survey::Survey;

/// A node that finds which stations are present and what they are, and tells when that changes.
///
/// `S` is an array, slice or `Vec` of [`StationSlot`]s, one for each station that may be present
/// and one more for each that is [expected](Self::expect). Drive the scanner as [`Machine`] describes;
/// [`ArbiterStation`](crate::ArbiterStation) joins it to an arbiter or a station in one node. Each
/// presence or identification heard looks at every slot.
///
/// **Assumed**: a station appears with its first sound presence, and disappears when several
/// questions in a row for it get none. A [sweeping](ScannerConfig::sweeping) scanner repeats a
/// missed question at once, and asks for the identification of each station that appears:
///
/// ```text
/// sweep            1                      2         3
/// 0x14XX answered  yes                    no yes    no no no
/// 0x10XX answered        yes                     yes
/// event            Appeared  Identified                     Disappeared
/// ```
///
/// ```
/// use fip_mps::{Frame, Identifier, Instant, Machine, Presence, Requests, StationAddress, Timing};
/// use fip_mps::{Scanner, ScannerConfig, ScannerEvent, StationSlot};
///
/// let mut scanner = Scanner::new(ScannerConfig::new(Timing::MBPS_1), [StationSlot::EMPTY; 8]);
/// scanner.handle_frame(Instant::from_micros(64), Frame::IdDat(Identifier(0x1405)));
/// let answer = Presence::new(0).to_bytes();
/// scanner.handle_frame(Instant::from_micros(182), Frame::RpDat(Requests::NONE, &answer));
/// assert_eq!(scanner.poll_event(), Some(ScannerEvent::Appeared(StationAddress(5))));
/// ```
#[derive(Clone, Debug)]
pub struct Scanner<S> {
    link: Link<Survey<S>>,
}

/// What a [`Scanner`] tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ScannerEvent {
    /// A station has answered that was not present before.
    Appeared(StationAddress),
    /// A station's identification is now known, or has changed.
    Identified(StationAddress),
    /// A station has stopped answering, and its slot is free.
    Disappeared(StationAddress),
    /// Every address has been asked for, and so has each missing identification.
    SweepFinished,
    /// A station has answered, and every slot is taken.
    NoRoom(StationAddress),
    /// The answer for this station's presence was not one. It counts as a miss.
    BadPresence(StationAddress, PresenceError),
    /// The answer for this station's identification was not one.
    BadIdentification(StationAddress, IdentificationError),
    /// Something went wrong on the bus.
    Fault(StationFault),
    /// A station has appeared with an arbiter, or its arbiter has changed its state, come or gone.
    /// Its [`presence`](FoundStation::presence) tells which.
    ArbiterChanged(StationAddress),
    /// A station has gone out of service, or has appeared so.
    Stopped(StationAddress),
    /// A stopped station has gone into service.
    Started(StationAddress),
    /// The bus has come to differ from the [expected](Scanner::expect) stations in this way.
    Mismatched(Mismatch),
    /// Every expected station is now present and of its kind, and there is no other.
    Conforms,
}

impl<S: AsRef<[StationSlot]> + AsMut<[StationSlot]>> Scanner<S> {
    /// A scanner that has found nothing yet.
    pub const fn new(config: ScannerConfig, slots: S) -> Self {
        Self { link: Link::new(config.timing, Survey::new(config, slots)) }
    }

    /// The stations that are present, in no particular order.
    pub fn stations(&self) -> impl Iterator<Item = &FoundStation> {
        self.link.tables().slots.as_ref().iter().filter_map(StationSlot::found)
    }

    /// The station at `address`, if it is present.
    pub fn station(&self, address: StationAddress) -> Option<&FoundStation> {
        self.stations().find(|found| found.address == address)
    }

    /// Compares the bus with `stations` from now on, in place of any earlier set. Each takes a slot.
    ///
    /// Each new [`Mismatch`] raises [`ScannerEvent::Mismatched`], and [`ScannerEvent::Conforms`] comes
    /// whenever the whole set has come right. A station is missing after as many misses as make one
    /// disappear. An unexpected station that found no slot is taken to have gone at its first miss.
    ///
    /// A sweeping scanner starts a new sweep, and reports no conformity until that has ended. It asks
    /// each expected station for its identification in every sweep. A scanner that only listens can
    /// judge only the presences and identifications that the arbiter asks for.
    ///
    /// ```
    /// use fip_mps::{ExpectedStation, Frame, Identifier, Instant, Machine, Mismatch, Presence};
    /// use fip_mps::{Requests, Scanner, ScannerConfig, StationAddress, StationSlot, Timing};
    ///
    /// let mut scanner = Scanner::new(ScannerConfig::new(Timing::MBPS_1), [StationSlot::EMPTY; 8]);
    /// scanner.expect(&[ExpectedStation::any(StationAddress(4))])?;
    ///
    /// scanner.handle_frame(Instant::from_micros(64), Frame::IdDat(Identifier(0x1405)));
    /// let answer = Presence::new(0).to_bytes();
    /// scanner.handle_frame(Instant::from_micros(182), Frame::RpDat(Requests::NONE, &answer));
    /// assert!(scanner.mismatches().eq([Mismatch::Unexpected(StationAddress(5))]));
    /// # Ok::<(), fip_mps::ExpectError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// An address is not watched or comes twice, an identification is too long, or the slots run out.
    pub fn expect(&mut self, stations: &[ExpectedStation<'_>]) -> Result<(), ExpectError> {
        self.link.tables_mut().expect(stations)
    }

    /// Every mismatch that holds now: those of the expected stations in their order, then the
    /// unexpected stations by address. A station that is yet to be judged is not listed.
    pub fn mismatches(&self) -> impl Iterator<Item = Mismatch> {
        let survey = self.link.tables();
        survey.roll_call.iter().flat_map(|roll_call| roll_call.mismatches(survey.slots.as_ref()))
    }

    /// Whether every expected station is present and of its kind, and there is no other. It is false
    /// before [`expect`](Self::expect). If the arbiter stops, the last verdict stays.
    pub fn conforms(&self) -> bool {
        self.link.tables().roll_call.as_ref().is_some_and(|roll_call| roll_call.conforms)
    }

    /// Takes the next event. Up to 16 wait, and more are counted as lost.
    pub fn poll_event(&mut self) -> Option<ScannerEvent> {
        self.link.tables_mut().events.pop()
    }

    /// What the scanner has done and seen.
    pub fn counters(&self) -> StationCounters {
        self.link.counters(self.link.tables().events.lost())
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.link.timing()
    }
}

impl<S: AsMut<[StationSlot]>> Machine for Scanner<S> {
    fip_dll::delegate_machine!(link);
}
