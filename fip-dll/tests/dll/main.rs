//! The data link layer, driven frame by frame through its public API.

mod arbiter_program;
mod arbiter_rules;
mod arbiter_station;
mod frames;
mod messages;
mod mistakes;
mod modem;
mod other_makers;
mod script;
mod station;
mod stream_modem;
mod timing;
mod turnaround;
