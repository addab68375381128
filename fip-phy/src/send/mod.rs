//! From a frame's bytes to the signal on the line.

mod encoder;

pub use encoder::{Edges, EncodeError, Encoder, HalfBits};
