//! What a node tells the bus of its arbiter.

/// The state of a node's arbiter, which its station shows in its presence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ArbiterState {
    /// Whether it runs the bus. If not, it is on standby.
    pub is_active: bool,
    /// Its place in line: the lowest takes over first. An arbiter without standbys has 0.
    pub priority: u8,
}

impl ArbiterState {
    /// An arbiter that runs the bus.
    pub const fn active(priority: u8) -> Self {
        Self { is_active: true, priority }
    }

    /// An arbiter that waits to take over.
    pub const fn standby(priority: u8) -> Self {
        Self { is_active: false, priority }
    }
}
