//! Receiving in real time, at a cost that does not depend on the signal.
//!
//! Everything here works on *transitions*: one bit for each half-bit, set if that half-bit differs
//! from the one before it. Transitions are the same whichever way up the signal is.
//!
//! `sample_table` turns a byte of samples into transitions, `deframer` finds frames in them with
//! the searches of `patterns`, and `receiver` joins the two and adds the times from `clock`.
//! `noise` measures what came between two frames.

mod clock;
mod deframer;
mod noise;
mod patterns;
mod receiver;
mod sample_table;

pub use receiver::StreamReceiver;
pub use sample_table::SampleTable;
