//! Noticing another arbiter, whose questions would collide with the configurator's.

use crate::{Duration, Frame, Identifier, Instant};

/// This many questions that the configurator did not ask show another arbiter. One alone may be a
/// late echo, or noise that passed the FCS.
const ENOUGH: u8 = 3;
/// A question counts with the one before it only if it comes this soon after.
const MEMORY: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub(super) struct Rival {
    /// What the configurator's last two questions named, to tell their echoes from other questions.
    asked: [Option<Identifier>; 2],
    /// How many other questions have come, and when the last one did.
    heard: u8,
    heard_at: Instant,
}

impl Rival {
    pub(super) const NONE: Self = Self { asked: [None; _], heard: 0, heard_at: Instant::ZERO };

    pub(super) fn handle_sent(&mut self, frame: Frame<'_>) {
        if let Some(id) = frame.identifier() {
            self.asked = [Some(id), self.asked[0]];
        }
    }

    pub(super) fn handle_heard(&mut self, end: Instant, frame: Frame<'_>) {
        if frame.identifier().is_some_and(|id| !self.asked.contains(&Some(id))) {
            let earlier = if end - self.heard_at <= MEMORY { self.heard } else { 0 };
            (self.heard, self.heard_at) = (earlier.saturating_add(1), end);
        }
    }

    pub(super) fn is_heard(&self) -> bool {
        self.heard >= ENOUGH
    }

    /// A new job begins, perhaps on another bus.
    pub(super) fn forget(&mut self) {
        self.heard = 0;
    }
}
