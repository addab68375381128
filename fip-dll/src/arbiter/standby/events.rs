//! What a standby arbiter reports and counts.

/// A change in who runs the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StandbyEvent {
    /// The line was silent for long enough, and this arbiter is now active.
    TookOver,
    /// This arbiter is on standby again.
    SteppedDown(Conflict),
}

/// The sign that another arbiter is active.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Conflict {
    /// Another node's question was heard.
    #[error("another arbiter asked a question")]
    OtherArbiter,
    /// Our own questions did not come back sound. Heavy noise looks the same.
    #[error("our questions came back damaged or not at all")]
    BadEcho,
}

/// What a standby arbiter has done. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct StandbyCounters {
    /// Times that it became active.
    pub takeovers: u32,
    /// Times that it went back to standby.
    pub step_downs: u32,
    /// Its questions that came back damaged or not at all.
    pub bad_echoes: u32,
    /// Events dropped because the caller did not poll them in time.
    pub events_lost: u32,
}
