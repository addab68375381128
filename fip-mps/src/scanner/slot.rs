//! The scanner's storage.

use super::FoundStation;
use super::expectation::Expectation;

/// Room for one station that a [`Scanner`](crate::Scanner) finds, or for one that it expects.
#[derive(Clone, Debug, Default)]
pub struct StationSlot(pub(super) Content);

#[derive(Clone, Debug, Default)]
pub(super) enum Content {
    #[default]
    Empty,
    Found(FoundStation),
    Expected(Expectation),
}

impl StationSlot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self(Content::Empty);

    pub(super) fn is_empty(&self) -> bool {
        matches!(self.0, Content::Empty)
    }

    pub(super) fn found(&self) -> Option<&FoundStation> {
        if let Content::Found(found) = &self.0 { Some(found) } else { None }
    }

    pub(super) fn found_mut(&mut self) -> Option<&mut FoundStation> {
        if let Content::Found(found) = &mut self.0 { Some(found) } else { None }
    }

    pub(super) fn expectation(&self) -> Option<&Expectation> {
        if let Content::Expected(expectation) = &self.0 { Some(expectation) } else { None }
    }

    pub(super) fn expectation_mut(&mut self) -> Option<&mut Expectation> {
        if let Content::Expected(expectation) = &mut self.0 { Some(expectation) } else { None }
    }
}
