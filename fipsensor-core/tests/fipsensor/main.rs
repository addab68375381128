//! The device against its manual, the configurator against the device, and stored settings.

mod baptism;
mod bridge_messages;
mod bridge_variables;
mod commands;
mod configurator;
mod configurator_losses;
mod configurator_others;
mod configurator_serial;
mod descriptions;
mod faults;
mod manual_example;
mod odd_devices;
mod pair;
mod rig;
mod storage;
mod wire;
