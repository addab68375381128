//! Variables that are read together, and whether they belong together.

use crc::{CRC_32_ISCSI, Crc, NoTable};
use fip_dll::{Identifier, Instant, ReadError, Storage};

use super::slot::Flags;
use super::{Reading, Station, VariableSlot};

/// Assumed: a report is the CRC-32C of each member's identifier, length and value, high byte first.
static DIGEST: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISCSI);

/// Variables that an application uses together, for [`Station::read_list`].
///
/// The sources say what each consistency means but not how it is found, so the rules here and the
/// report's encoding are **assumed**. Make the members [synchronous or
/// punctual](crate::Synchronization) on one pulse, so that their statuses speak of one time slot.
///
/// For spatial consistency, each user of the list produces a *report*, a digest of its copies, and
/// consumes the reports of the others. With users A and B, a cycle goes:
///
/// ```text
/// pulse   X   Y   ...   report of A   report of B
///                  ^ both call report_list           ^ both call read_list
/// ```
///
/// If B missed Y, both then find that spatial consistency is false. Make the reports synchronous
/// too, so that one from an earlier cycle does not count. Different copies have the same digest
/// about once in 2³² times.
///
/// ```
/// use fip_mps::{Duration, Identifier, Instant, List, Station, Timing, Variable, VariableSlot};
///
/// const PRESSURES: List = List::new(&[Identifier(0x0601), Identifier(0x0602)]);
/// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 2]);
/// for &id in PRESSURES.members() {
///     let period = Duration::from_millis(10);
///     station.add(Variable::consumed(id, 2).with_status().with_promptness(period))?;
/// }
/// assert!(!station.read_list(Instant::ZERO, PRESSURES)?.transmission);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct List<'a> {
    members: &'a [Identifier],
    reports: Option<(Identifier, &'a [Identifier])>,
}

/// Whether the values of a [`List`] belong together. A member with no value makes all false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Consistency {
    /// They were produced in time: each is [refreshed](Reading::is_refreshed) and significant.
    pub production: bool,
    /// They arrived in time: each is [prompt](Reading::is_prompt).
    pub transmission: bool,
    /// Every user has the same copies: ours are prompt, and each other's report is valid and matches
    /// them. It is `None` for a list without reports.
    pub spatial: Option<bool>,
}

/// Why a [`List`] does not suit a station.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ListError {
    /// The list has no members.
    #[error("the list is empty")]
    Empty,
    /// This member is not consumed with promptness.
    #[error("{0} must be consumed with promptness to be in a list")]
    BadMember(Identifier),
    /// The list has no reports.
    #[error("the list has no report to write: use `with_reports`")]
    NoReport,
    /// The station's own report is not set up as one.
    #[error("report {0} must be produced with 4 bytes and refreshment")]
    BadOwnReport(Identifier),
    /// Another user's report is not set up as one.
    #[error("report {0} must be consumed with 4 bytes, a status and promptness")]
    BadOtherReport(Identifier),
}

impl<'a> List<'a> {
    /// The length of a report's value.
    pub const REPORT_LEN: usize = 4;

    /// A list of variables that the station consumes with promptness.
    pub const fn new(members: &'a [Identifier]) -> Self {
        Self { members, reports: None }
    }

    /// Adds spatial consistency. The station produces `own`, with refreshment, and consumes
    /// `others`, with status and promptness. Every user must list the members in the same order.
    #[must_use]
    pub const fn with_reports(self, own: Identifier, others: &'a [Identifier]) -> Self {
        Self { reports: Some((own, others)), ..self }
    }

    /// The members.
    pub const fn members(&self) -> &'a [Identifier] {
        self.members
    }
}

impl<S: Storage<VariableSlot>> Station<S> {
    /// The consistency of a list at `now`. [`read`](Self::read) gives the values that it speaks of,
    /// until the station's next input. With reports, this goes through every byte of those.
    ///
    /// # Errors
    ///
    /// The list is empty, or one of its variables is not set up as [`List`] requires.
    pub fn read_list(&self, now: Instant, list: List<'_>) -> Result<Consistency, ListError> {
        self.check_list(list)?;
        let all = |ids: &[Identifier], test: &dyn Fn(Reading<'_>) -> bool| {
            ids.iter().all(|&id| self.read(now, id).is_ok_and(test))
        };
        let transmission = all(list.members, &|value| value.is_prompt());
        let production = all(list.members, &|value| value.is_refreshed() && value.is_significant());
        let spatial = list.reports.map(|(_, others)| {
            let Ok(ours) = self.digest(now, list) else { return false };
            transmission && all(others, &|report| report.is_valid() && report.bytes() == ours)
        });
        Ok(Consistency { production, transmission, spatial })
    }

    /// Writes the station's report on a list. Call it each cycle, after the members have had their
    /// turn and before the report has its own. The report is significant if every member is prompt.
    ///
    /// # Errors
    ///
    /// The list is empty or has no reports, or one of its variables is not set up as [`List`]
    /// requires.
    pub fn report_list(&mut self, now: Instant, list: List<'_>) -> Result<(), ListError> {
        let (own, _) = list.reports.ok_or(ListError::NoReport)?;
        let complete = self.read_list(now, List::new(list.members))?.transmission;
        self.check_list(list)?;
        let digest = self.digest(now, list).unwrap_or_default();
        self.write(now, own, &digest)
            .and_then(|()| if complete { Ok(()) } else { self.invalidate(own) })
            .map_err(|_| ListError::BadOwnReport(own))
    }

    fn digest(&self, now: Instant, list: List<'_>) -> Result<[u8; List::REPORT_LEN], ReadError> {
        let mut digest = DIGEST.digest();
        for &id in list.members {
            let value = self.read(now, id)?.bytes();
            digest.update(&id.0.to_be_bytes());
            digest.update(&[value.len() as u8]);
            digest.update(value);
        }
        Ok(digest.finalize().to_be_bytes())
    }

    fn check_list(&self, list: List<'_>) -> Result<(), ListError> {
        let require = |id, test: &dyn Fn(&VariableSlot) -> bool, error: fn(_) -> ListError| {
            if self.link.tables().local(id).is_some_and(test) { Ok(()) } else { Err(error(id)) }
        };
        let is_awaited =
            |slot: &VariableSlot| slot.link.is_consumed() && slot.is(Flags::HAS_PERIOD);
        let is_report = |slot: &VariableSlot| {
            slot.value_len() == List::REPORT_LEN && slot.is(Flags::HAS_STATUS)
        };
        if list.members.is_empty() {
            return Err(ListError::Empty);
        }
        list.members.iter().try_for_each(|&id| require(id, &is_awaited, ListError::BadMember))?;
        let Some((own, others)) = list.reports else { return Ok(()) };
        require(own, &|slot| is_report(slot) && slot.link.is_produced(), ListError::BadOwnReport)?;
        others.iter().try_for_each(|&id| {
            require(id, &|slot| is_report(slot) && is_awaited(slot), ListError::BadOtherReport)
        })
    }
}
