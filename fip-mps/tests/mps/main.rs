//! The application layer, through its public API.

mod audit;
mod bench;
mod codec;
mod lists;
mod nanofip;
mod nanofip_line;
mod network;
mod properties;
mod remote;
mod scanner;
mod station;
mod statuses;
mod values;
