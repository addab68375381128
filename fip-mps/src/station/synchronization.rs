//! Variables that follow the pulses of a synchronisation variable.

use fip_dll::{Duration, Identifier, Instant, Storage};

use super::slot::Flags;
use super::{AddError, Station, Variable, VariableSlot};

/// What a slot can hold, in 32 bits of nanoseconds.
const LONGEST_WINDOW: Duration = Duration::from_secs(4);

/// How a variable follows a synchronisation variable, for [`Station::add_synchronized`].
///
/// Any variable that the station produces or consumes can synchronise others. Its *pulse* is the
/// end of its RP_DAT, which every station sees at the same time. An *update* is a write at the
/// producer, where the status is refreshment, or a reception at a consumer, where it is promptness.
///
/// The sources name these services and barely define them, so the exact rules here are **assumed**.
/// This is the status of a variable with a period of 8 ms, and a window of 3 ms if it is punctual:
///
/// ```text
/// ms            0    5    10   15   20   25   30
/// pulse         P         P         P
/// update          u            u              u
/// asynchronous  __########_____########_______####
/// synchronous   __######_______###________________
/// punctual      __######__________________________
/// ```
///
/// ```
/// use fip_mps::{Duration, Identifier, Station, Synchronization, Timing, Variable, VariableSlot};
///
/// let (sample_now, level) = (Identifier(0x9100), Identifier(0x0605));
/// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 2]);
/// station.add(Variable::consumed(sample_now, 0).with_indication())?;
/// station.add_synchronized(
///     Variable::produced(level, 2).with_refreshment(Duration::from_millis(8)),
///     Synchronization::punctual(sample_now, Duration::from_millis(3)),
/// )?;
/// # Ok::<(), fip_mps::AddError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Synchronization {
    pulse: Identifier,
    times_status: bool,
    window: Option<Duration>,
    resynchronizes: bool,
}

impl Synchronization {
    /// Each pulse makes the status false and starts the period. An update within the period makes
    /// the status true, until the period ends or the next pulse comes.
    pub const fn synchronous(pulse: Identifier) -> Self {
        Self { pulse, times_status: true, window: None, resynchronizes: false }
    }

    /// As [`synchronous`](Self::synchronous), but only an update within `window` of the pulse makes
    /// the status true. A later one makes it false, since the value is no longer that of the window.
    pub const fn punctual(pulse: Identifier, window: Duration) -> Self {
        Self { window: Some(window), ..Self::synchronous(pulse) }
    }

    /// Gives the application a private buffer, in a second slot, apart from the public one that the
    /// bus uses. Each pulse copies a producer's private buffer to its public one, and a consumer's
    /// public buffer to its private one. So free-running applications sample, or act, all together.
    ///
    /// ```text
    /// pulse                    P         P         P
    /// written or received   1     2   3               4
    /// sent or read          ---11111111113333333333333333
    /// ```
    ///
    /// The status stays asynchronous. A copy is as old as its update, so choose a period that covers
    /// the wait for the pulse as well.
    pub const fn resynchronized(pulse: Identifier) -> Self {
        Self { pulse, times_status: false, window: None, resynchronizes: true }
    }

    /// Adds the buffers of [`resynchronized`](Self::resynchronized) to a synchronous or punctual
    /// status. The copy made at a pulse keeps the status earned since the pulse before, until the
    /// period that began then ends: choose a period of two cycles.
    #[must_use]
    pub const fn and_resynchronized(self) -> Self {
        Self { resynchronizes: true, ..self }
    }

    fn slot_for(&self, variable: &Variable) -> Result<VariableSlot, AddError> {
        variable.check()?;
        let (id, mut slot) = (variable.id(), VariableSlot::new(variable));
        if !is_exchanged(&slot) {
            return Err(AddError::NotExchanged(id));
        }
        if self.times_status && !slot.is(Flags::HAS_PERIOD) {
            return Err(AddError::NoPeriod(id));
        }
        if let Some(window) = self.window {
            let limit = slot.period.min(LONGEST_WINDOW);
            if window == Duration::ZERO || window > limit {
                return Err(AddError::BadWindow { id, limit, found: window });
            }
            slot.window_nanos = window.as_nanos() as u32;
            slot.flags.insert(Flags::PUNCTUAL);
        }
        slot.flags.set(Flags::TIMED_BY_PULSE, self.times_status);
        slot.pulse = self.pulse;
        Ok(slot)
    }
}

impl<S: Storage<VariableSlot>> Station<S> {
    /// Adds a variable that follows a synchronisation variable, which must have been added before.
    /// Each pulse then looks at every slot.
    ///
    /// # Errors
    ///
    /// As [`add`](Self::add); or the synchronisation variable is missing; or a synchronous or
    /// punctual variable has no period; or its window is zero, or over its period or 4 s.
    pub fn add_synchronized(
        &mut self,
        variable: Variable,
        synchronization: Synchronization,
    ) -> Result<(), AddError> {
        let (database, pulse) = (self.link.tables_mut(), synchronization.pulse);
        let mut slot = synchronization.slot_for(&variable)?;
        if !database.table.slot(pulse).is_some_and(is_exchanged) {
            return Err(AddError::NotExchanged(pulse));
        }
        if synchronization.resynchronizes {
            let private = slot.clone();
            slot.flags.insert(Flags::PUBLIC);
            database.table.add(&mut [private, slot])?;
        } else {
            database.table.add(&mut [slot])?;
        }
        if let Some(source) = database.table.slot_mut(pulse) {
            source.flags.insert(Flags::GIVES_PULSE);
        }
        database.on_pulse = Some(follow_pulse);
        Ok(())
    }
}

fn is_exchanged(slot: &VariableSlot) -> bool {
    slot.link.is_produced() || slot.link.is_consumed()
}

fn follow_pulse(mut slots: &mut [VariableSlot], pulse: Identifier, at: Instant) {
    // From the end, since a public buffer comes after its private one.
    while let [before @ .., slot] = slots {
        slots = before;
        let updated = if slot.is(Flags::PUBLIC) {
            let [before @ .., private] = slots else { return };
            slots = before;
            let (from, to) =
                if slot.link.is_produced() { (private, slot) } else { (slot, private) };
            if from.pulse == pulse {
                transfer(from, to);
            }
            from
        } else {
            slot
        };
        if updated.pulse == pulse && updated.is(Flags::TIMED_BY_PULSE) {
            updated.since = at;
            updated.flags.insert(Flags::PULSED);
            updated.flags.remove(Flags::FRESH);
        }
    }
}

fn transfer(from: &mut VariableSlot, to: &mut VariableSlot) {
    let carried = Flags::HAS_VALUE | Flags::SIGNIFICANT | Flags::FRESH;
    to.flags = to.flags.difference(carried) | from.flags.intersection(carried);
    (to.pdu, to.since) = (from.pdu, from.since);
    from.spend();
}
