//! What a scanner knows of one expected station.

use fip_dll::{MAX_DATA_LEN, StationAddress};

use super::{ExpectError, ExpectedStation, Mismatch};
use crate::Identification;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It has not answered for its presence, nor been asked for often enough to be missing.
    Unheard,
    /// It is present, and its identification is awaited.
    Present,
    Conforming,
    Mismatched(Mismatch),
}

#[derive(Clone, Debug)]
pub(super) struct Expectation {
    pub(super) address: StationAddress,
    pub(super) verdict: Verdict,
    /// Questions in a row that had no answer, for the presence and for the identification.
    presence_misses: u8,
    identification_misses: u8,
    is_exact: bool,
    /// The length of the PDU in `identification`, or 0 if any kind will do.
    identification_len: u8,
    identification: [u8; MAX_DATA_LEN],
}

impl Expectation {
    pub(super) fn new(expected: &ExpectedStation<'_>) -> Result<Self, ExpectError> {
        let mut identification = [0; MAX_DATA_LEN];
        let written = expected.kind.map(|kind| kind.write(&mut identification).map(<[u8]>::len));
        let len = written.transpose().map_err(|_| ExpectError::TooLong(expected.address))?;
        Ok(Self {
            address: expected.address,
            verdict: Verdict::Unheard,
            presence_misses: 0,
            identification_misses: 0,
            is_exact: expected.is_exact,
            identification_len: len.unwrap_or(0) as u8,
            identification,
        })
    }

    /// Returns whether to ask for the identification. `was_asked` says that the scanner itself asked
    /// for the presence, which it does once a sweep. It asks again that often, because a station may
    /// be replaced between two sweeps by another with the same presence.
    pub(super) fn hear_presence(&mut self, was_asked: bool) -> bool {
        let is_arrival = !self.is_present();
        if is_arrival {
            self.verdict = if self.has_kind() { Verdict::Present } else { Verdict::Conforming };
            self.identification_misses = 0;
        }
        self.presence_misses = 0;
        self.has_kind() && (is_arrival || was_asked)
    }

    /// Returns whether to ask again.
    pub(super) fn miss_presence(&mut self, limit: u8) -> bool {
        self.presence_misses = self.presence_misses.saturating_add(1);
        if self.presence_misses >= limit {
            self.verdict = Verdict::Mismatched(Mismatch::Missing(self.address));
        }
        self.presence_misses < limit
    }

    pub(super) fn hear_identification(&mut self, data: &[u8]) {
        let Some(wanted) = self.kind().filter(|_| self.is_present()) else { return };
        let fits = |found| match self.is_exact {
            true => wanted.without_padding() == Identification::without_padding(found),
            false => wanted.is_same_kind(&found),
        };
        self.verdict = match Identification::parse(data).map(fits) {
            Ok(true) => Verdict::Conforming,
            Ok(false) => Verdict::Mismatched(Mismatch::OtherKind(self.address)),
            Err(_) => Verdict::Mismatched(Mismatch::Unidentified(self.address)),
        };
        self.identification_misses = 0;
    }

    /// Returns whether to ask again.
    pub(super) fn miss_identification(&mut self, limit: u8) -> bool {
        // A station that is silent for its presence too is on its way to being missing.
        if !self.has_kind() || !self.is_present() || self.presence_misses > 0 {
            return false;
        }
        self.identification_misses = self.identification_misses.saturating_add(1);
        if self.identification_misses >= limit {
            self.verdict = Verdict::Mismatched(Mismatch::Unidentified(self.address));
        }
        self.identification_misses < limit
    }

    fn is_present(&self) -> bool {
        !matches!(self.verdict, Verdict::Unheard | Verdict::Mismatched(Mismatch::Missing(_)))
    }

    fn has_kind(&self) -> bool {
        self.identification_len != 0
    }

    fn kind(&self) -> Option<Identification<'_>> {
        Identification::parse(self.identification.get(..self.identification_len.into())?).ok()
    }
}
