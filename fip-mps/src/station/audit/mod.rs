//! Checking that the stations' variables and the arbiter's program agree.

mod disagreement;
mod program;
mod slot;

pub use disagreement::{AuditFull, Disagreement};
pub use slot::AuditSlot;

use fip_dll::plan::sort_by_key;
use fip_dll::{ArbiterConfig, Identifier, Instruction, StationAddress, Storage};

use super::slot::Flags;
use super::{Station, Variable, VariableSlot};
use program::Walk;
use slot::Role;

/// Finds where the configurations of a network disagree, before it is put into service.
///
/// Tell it each station's variables, and then [`check`](Self::check) them against the arbiter's
/// program. It takes one [`AuditSlot`] for each variable of each station, for each request, and for
/// each identifier that only the program has.
///
/// ```
/// use fip_mps::Instruction::{IdDat, Microcycle};
/// use fip_mps::{Audit, AuditSlot, Duration, Identifier, StationAddress, Timing, Variable};
///
/// const LEVEL: Identifier = Identifier(0x0602);
/// let ms = Duration::from_millis;
/// let (gauge, pump) = (StationAddress(2), StationAddress(3));
///
/// let mut slots = [AuditSlot::EMPTY; 8];
/// let mut audit = Audit::new(&mut slots);
/// audit.add(gauge, Variable::produced(LEVEL, 2))?;
/// audit.add(pump, Variable::consumed(LEVEL, 4).with_promptness(ms(5)))?;
///
/// let found = audit.check(Timing::MBPS_1, [Microcycle(ms(10)), IdDat(LEVEL)])?;
/// assert_eq!(found.map(|it| it.to_string()).collect::<Vec<_>>(), [
///     "0x0602 has 2 bytes at its producer 0x02, and 4 at its consumer 0x03",
///     "0x0602 stays prompt for 5 ms at station 0x03, and its scans are up to 10 ms apart",
/// ]);
/// # Ok::<(), fip_mps::AuditFull>(())
/// ```
#[derive(Debug)]
pub struct Audit<'a> {
    slots: &'a mut [AuditSlot],
    /// How many slots are in use.
    len: usize,
}

impl<'a> Audit<'a> {
    /// An audit that knows no variable yet.
    pub const fn new(slots: &'a mut [AuditSlot]) -> Self {
        Self { slots, len: 0 }
    }

    /// Notes one variable of a station. A port has no value to disagree on, and takes no slot.
    ///
    /// # Errors
    ///
    /// Every slot is in use.
    pub fn add(&mut self, station: StationAddress, variable: Variable) -> Result<(), AuditFull> {
        let Some(role) = Role::of(variable.link) else { return Ok(()) };
        self.push(AuditSlot {
            station,
            len: variable.len,
            pdu_type: variable.pdu_type,
            has_status: variable.has_status,
            period: variable.period(),
            ..AuditSlot::new(variable.id(), role)
        })
    }

    /// Notes every variable that a station has been given.
    ///
    /// # Errors
    ///
    /// The slots ran out. The variables that found one stay noted.
    pub fn add_station<S: Storage<VariableSlot>>(
        &mut self,
        address: StationAddress,
        station: &Station<S>,
    ) -> Result<(), AuditFull> {
        // A public buffer repeats the variable of the private one before it.
        let slots = station.link.tables().table.slots().iter().filter(|it| !it.is(Flags::PUBLIC));
        for slot in slots {
            let Some(role) = Role::of(slot.link) else { continue };
            self.push(AuditSlot {
                station: address,
                len: slot.value_len(),
                pdu_type: crate::PduType(slot.pdu[0]),
                has_status: slot.is(Flags::HAS_STATUS),
                // A synchronous status is timed from its pulse, not from one scan to the next.
                period: (slot.is(Flags::HAS_PERIOD) && !slot.is(Flags::TIMED_BY_PULSE))
                    .then_some(slot.period),
                ..AuditSlot::new(slot.link.id(), role)
            })?;
        }
        Ok(())
    }

    /// Notes that a station, or the arbiter's application, asks for a variable aperiodically. It
    /// then needs no scan, as long as the program has a variable window.
    ///
    /// # Errors
    ///
    /// Every slot is in use.
    pub fn add_request(&mut self, id: Identifier) -> Result<(), AuditFull> {
        self.push(AuditSlot::new(id, Role::Request))
    }

    /// Lists every disagreement, in the order of the identifiers. `config` is an [`ArbiterConfig`]
    /// or just a [`Timing`](crate::Timing).
    ///
    /// The time between scans is that of a bus with no aperiodic traffic, whose suspensions and
    /// triggers take no time. So a promptness period that is reported cannot be met. One that is not
    /// may still be missed if aperiodic traffic can delay the scans.
    ///
    /// This sorts the slots, and makes one binary search for each instruction. An identifier that
    /// only the program has also moves the slots above it, once.
    ///
    /// # Errors
    ///
    /// No slot is left for an identifier that only the program has.
    pub fn check<C: Into<ArbiterConfig>, P: IntoIterator<Item = Instruction>>(
        mut self,
        config: C,
        program: P,
    ) -> Result<impl Iterator<Item = Disagreement> + use<'a, C, P>, AuditFull> {
        sort_by_key(self.used(), |slot| (slot.id.0, slot.role, slot.station.0));
        let mut walk = Walk::new(config.into());
        for instruction in program {
            let slot = match instruction {
                Instruction::IdDat(id) | Instruction::IdDatWithin(id, _) => self.find_or_add(id)?,
                Instruction::SyncWindow(id) => self.find(id),
                _ => None,
            };
            walk.step(instruction, slot);
        }
        let macrocycle = walk.finish();

        let slots: &'a [AuditSlot] = self.slots;
        let slots = slots.get(..self.len).unwrap_or_default();
        // The slots of one identifier are side by side. The first is its producer's, if it has one.
        let findings =
            slots.iter().enumerate().scan(None::<&AuditSlot>, move |first, (at, slot)| {
                let earlier = first.filter(|first| first.id == slot.id);
                let first = *first.insert(earlier.unwrap_or(slot));
                let of_identifier = if earlier.is_none() {
                    let same = slots.iter().skip(at).take_while(|other| other.id == slot.id);
                    let is_requested = same.last().is_some_and(|last| last.role == Role::Request);
                    slot.check_identifier(is_requested && macrocycle.has_variable_window)
                } else {
                    slot.check_against(first)
                };
                let promptness =
                    slot.check_promptness(first.scans.longest_interval(macrocycle.length));
                Some(of_identifier.into_iter().chain([promptness]).flatten())
            });
        Ok(findings.flatten())
    }

    fn used(&mut self) -> &mut [AuditSlot] {
        self.slots.get_mut(..self.len).unwrap_or_default()
    }

    fn push(&mut self, slot: AuditSlot) -> Result<(), AuditFull> {
        let limit = self.slots.len();
        *self.slots.get_mut(self.len).ok_or(AuditFull { limit })? = slot;
        self.len += 1;
        Ok(())
    }

    /// The first slot for `id`, once the slots are sorted.
    fn find(&mut self, id: Identifier) -> Option<&mut AuditSlot> {
        let position = self.used().partition_point(|slot| slot.id.0 < id.0);
        self.used().get_mut(position).filter(|slot| slot.id == id)
    }

    /// The first slot for `id`. If there is none, adds one and keeps the slots sorted.
    fn find_or_add(&mut self, id: Identifier) -> Result<Option<&mut AuditSlot>, AuditFull> {
        if self.find(id).is_none() {
            let mut carried = AuditSlot::new(id, Role::OnlyScanned);
            let position = self.used().partition_point(|slot| slot.id.0 < id.0);
            self.used().iter_mut().skip(position).for_each(|it| core::mem::swap(it, &mut carried));
            self.push(carried)?;
        }
        Ok(self.find(id))
    }
}
