//! The application layer, through its public API.

mod bench;
mod codec;
mod nanofip;
mod station;
mod statuses;
mod values;
