//! The board library of the RP2040 images. The folder's README gives the wiring.
#![no_std]

mod ahead;
pub mod board;
pub mod bus;
pub mod config;
mod copy;
mod fault;
pub mod serial;
pub mod store;

pub use ahead::AnswerAhead;
pub use board::Board;
pub use bus::Bus;
pub use rp2040_hal::{self as hal, entry};
