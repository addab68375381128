//! The instructions that an arbiter runs.

use crate::{Duration, Identifier, Priority};

/// One step of an arbiter's program. The whole list is a macrocycle, and repeats.
///
/// Inside a [`Microcycle`](Self::Microcycle), a transaction starts only if it can end before the
/// microcycle does. Outside one the program runs freely, as fast as the answers come.
///
/// Slow stations cost jitter and no scans. A question that states its time, or has a worst case, is
/// judged as if each one like it that was soundly answered had taken no longer. The microcycles that
/// follow then start late, by up to a macrocycle, and catch up where the program has time to spare.
///
/// An *offset* counts from the start of the microcycle or, outside one, from the start of the
/// macrocycle or the last resumption. One past the microcycle's end, such as [`Duration::MAX`],
/// means its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Instruction {
    /// Waits for the previous microcycle to end, and starts one of this length.
    Microcycle(Duration),
    /// Asks for a variable, if the question and the silence time fit. The answer's length is not
    /// known, so leave room for it.
    IdDat(Identifier),
    /// Asks for a variable whose whole transaction takes this long, if that fits. If nobody
    /// answers, the wait ends with the microcycle at the latest.
    IdDatWithin(Identifier, Duration),
    /// Offers the line for one periodic message, if the worst case fits.
    IdMsg(Identifier),
    /// Asks a station for its aperiodic requests without waiting for it to signal any (direct
    /// polling), if the worst case fits. The next variable window serves them.
    IdRq(Priority, Identifier),
    /// Serves aperiodic requests for variables, urgent ones first, until none is left or the worst
    /// case of the next transaction would pass this offset.
    VariableWindow(Duration),
    /// Serves aperiodic messages, until none is left or the worst case of the next would pass this
    /// offset.
    MessageWindow(Duration),
    /// Fills the rest of the microcycle by asking for this identifier, which nobody produces.
    SyncWindow(Identifier),
    /// Leaves the line quiet for this long.
    Wait(Duration),
    /// Leaves the line quiet until this offset.
    WaitUntil(Duration),
    /// Ends the microcycle, reports this number, and pauses until the caller resumes the program.
    Suspend(u16),
    /// A direct poll whose whole transaction takes this long, if that fits. Unlike
    /// [`IdRq`](Self::IdRq), it does not wait for the queue to have room for the longest list.
    IdRqWithin(Priority, Identifier, Duration),
    /// Ends the microcycle now, so that the next starts at once. This makes it *asynchronous*: its
    /// length is only a limit.
    EndMicrocycle,
}
