//! One direction of a serial line, which carries a byte in a character time.

use fip_dll::{Duration, Instant};

pub(super) struct Uart {
    character_time: Duration,
    /// The longest that the caller leaves between two polls while it has room for bytes.
    poll_interval: Duration,
    /// The byte that is on the line, and when its last bit ends.
    current: Option<(u8, Instant)>,
}

impl Uart {
    pub(super) fn new(character_time: Duration, poll_interval: Duration) -> Self {
        Self { character_time, poll_interval, current: None }
    }

    /// Returns a byte that has arrived by `now`, if one has. `next` gives the next byte to send.
    pub(super) fn poll(&mut self, now: Instant, next: impl FnOnce() -> Option<u8>) -> Option<u8> {
        let (arrived, free_from) = match self.current {
            Some((_, end)) if end > now => return None,
            // The time for which the receiver held the line up is not made up for.
            Some((byte, end)) => (Some(byte), end.max(now - self.poll_interval)),
            None => (None, now),
        };
        self.current = next().map(|byte| (byte, free_from + self.character_time));
        arrived
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POLL: Duration = Duration::from_millis(2);

    /// The milliseconds at which bytes come out of a line that always has more to send.
    fn arrivals(character_micros: u64, polls: impl IntoIterator<Item = u64>) -> Vec<u64> {
        let mut uart = Uart::new(Duration::from_micros(character_micros), POLL);
        let mut times = Vec::new();
        for millis in polls {
            while uart.poll(Instant::from_millis(millis), || Some(0)).is_some() {
                times.push(millis);
            }
        }
        times
    }

    #[test]
    fn bytes_keep_the_speed_of_the_line_whatever_the_polls() {
        assert_eq!(arrivals(8_333, (0..=36).step_by(2)), [10, 18, 26, 34]);
        assert_eq!(arrivals(521, (0..=1000).step_by(2)).len(), 1_000_000 / 521);
    }

    #[test]
    fn a_line_that_was_held_up_does_not_rush() {
        assert_eq!(arrivals(1_000, [0, 100, 102]), [100, 100, 100, 102, 102]);
    }
}
