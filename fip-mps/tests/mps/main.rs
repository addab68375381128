//! The application layer, through its public API.

mod audit;
mod bench;
mod clocks;
mod codec;
mod expected;
mod lists;
mod nanofip;
mod nanofip_line;
mod nanofip_rules;
mod network;
mod other_makers;
mod properties;
mod remote;
mod scanner;
mod service;
mod station;
mod statuses;
mod values;
