//! Receiving in real time, at a cost that does not depend on the signal.
//!
//! Everything here works on *transitions*: one bit for each half-bit, set if that half-bit differs
//! from the one before it. Transitions are the same whichever way up the signal is.
//!
//! `sample_table` turns a byte of samples into transitions, `deframer` finds frames in them with
//! the searches of `patterns`, and `receiver` joins the two and adds the times from `clock`.
//! `noise` measures what came between two frames.
//!
//! These words have a fixed meaning here:
//!
//! - A frame is its *head* (preamble and start delimiter), its *body* (the bytes) and its *tail*
//!   (the end delimiter).
//! - A *burst* is a run of edges on a line that was at rest. It becomes *activity*, and is
//!   announced to the caller, once it looks like a frame. Otherwise it is *noise*.
//! - The line is *quiet* after 8 equal half-bits, and *still* until the next edge after that.
//! - A *group* is the few bytes of input taken between two steps of the deframer.
//! - `ago` is a place in the stream, as a number of half-bits before the newest.

mod clock;
mod deframer;
mod noise;
mod patterns;
mod receiver;
mod sample_table;

pub use receiver::StreamReceiver;
pub use sample_table::SampleTable;
