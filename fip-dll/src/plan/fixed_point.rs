//! Solving for a wait that grows with the work that arrives during it.

use super::class::NEVER;

/// A value that still grows after this many rounds is taken to grow for ever.
const MAX_ROUNDS: usize = 64;

/// The first value, from `start` up, that `step` does not raise. `None` if there is none.
pub(super) fn fixed_point(start: u64, step: impl Fn(u64) -> Option<u64>) -> Option<u64> {
    let mut value = start;
    for _ in 0..MAX_ROUNDS {
        let next = step(value).filter(|&next| next < NEVER)?;
        if next <= value {
            return Some(value);
        }
        value = next;
    }
    None
}
