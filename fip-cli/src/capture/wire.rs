//! From a simulator's states of a wire to the levels that a receiver would see.

use std::ops::ControlFlow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Low,
    High,
    /// Nothing drives the wire: `z`.
    Floating,
    Unknown,
}

impl State {
    /// Verilog's four states and VHDL's nine.
    #[inline]
    pub(super) const fn of(letter: u8) -> Option<Self> {
        Some(match letter {
            b'0' | b'l' | b'L' => Self::Low,
            b'1' | b'h' | b'H' => Self::High,
            b'z' | b'Z' => Self::Floating,
            b'x' | b'X' | b'u' | b'U' | b'w' | b'W' | b'-' => Self::Unknown,
            _ => return None,
        })
    }

    /// The states of a port in extended VCD, whose letters also say which side drives it.
    pub(super) const fn of_port(letter: u8) -> Option<Self> {
        Some(match letter {
            b'D' | b'd' | b'L' | b'l' | b'0' | b'a' | b'C' => Self::Low,
            b'U' | b'u' | b'H' | b'h' | b'1' | b'b' | b'c' => Self::High,
            b'Z' | b'T' | b'F' | b'f' => Self::Floating,
            b'N' | b'n' | b'X' | b'?' | b'A' | b'B' => Self::Unknown,
            _ => return None,
        })
    }
}

/// What a wire's past says about the level at which it floats.
///
/// An open-drain wire only ever goes between `0` and `z`, and its resistor makes `z` high. A wire
/// that is driven both ways floats between frames, and there `z` counts as low. So does `x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wire {
    /// It has not been driven yet.
    Undriven,
    /// It has floated and not been driven yet. Its first driven level will tell where it rested.
    FloatingFromStart,
    /// It is driven low, and has not gone straight from low to high since it last floated.
    PulledDown,
    /// It has gone straight from low to high since it last floated.
    PushPull,
    /// It is driven high, and has not been driven low since it last floated.
    PulledUp,
    /// It floats after having been driven.
    Released,
}

impl Wire {
    /// Takes the wire's state from `time` on, and passes `emit` each time and level that follows.
    #[inline]
    pub(super) fn take(
        &mut self,
        time: u64,
        state: State,
        mut emit: impl FnMut(u64, bool) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut high = state == State::High;
        if *self != Self::PushPull || state == State::Floating {
            let was = *self;
            *self = was.after(state);
            match (was, *self) {
                (_, Self::Undriven | Self::FloatingFromStart) => return ControlFlow::Continue(()),
                (Self::FloatingFromStart, _) => emit(0, !high)?,
                (Self::Undriven, _) if time > 0 && high => emit(0, false)?,
                (Self::PulledDown, Self::Released) => high = true,
                // A word repeats the state of the bits that did not change.
                (Self::Released, _) if state == State::Floating => return ControlFlow::Continue(()),
                _ => {}
            }
        }
        emit(time, high)
    }

    fn after(self, state: State) -> Self {
        match (self, state) {
            (Self::Undriven | Self::FloatingFromStart, State::Floating) => Self::FloatingFromStart,
            (_, State::Floating) => Self::Released,
            (Self::PushPull, _) | (Self::PulledDown, State::High) => Self::PushPull,
            (_, State::Unknown) => self,
            (_, State::Low) => Self::PulledDown,
            (_, State::High) => Self::PulledUp,
        }
    }
}
