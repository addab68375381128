//! The bus in the field: real clocks, transceivers and hosts, rival arbiters, and other makers'
//! timing. Each rule is tried with every kind of node, at every usual timing.

mod clocks;
mod echoes;
mod just_in_time;
mod network;
mod noise;
mod one_channel;
mod other_arbiters;
mod rivals;
mod slow_stations;
mod stalls;
