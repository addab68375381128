//! Runs the `fip` program as a user would.

mod decode;
mod network;
