//! What the targets for state machines share.
//!
//! A target builds its machine, then mixes calls of its own with [`Driver::step`] until the input
//! runs out. `fuzz_targets/dll_station.rs` is the model.

mod driver;
pub mod generate;
mod referee;

use std::fmt::Debug;

pub use driver::Driver;
pub use referee::{Input, Role};

/// Makes a call, and asserts that an error leaves all that `Debug` shows of `machine` as it was.
pub fn unchanged_on_error<M: Clone + Debug, T, E: Debug>(
    machine: &mut M,
    call: impl FnOnce(&mut M) -> Result<T, E>,
) -> Result<T, E> {
    let before = machine.clone();
    call(machine).inspect_err(|error| {
        assert_eq!(format!("{before:?}"), format!("{machine:?}"), "{error:?} changed the state");
    })
}
