//! The host among its devices, on a bus that a PLC arbitrates.

mod campaign;
mod clashes;
mod jobs;
mod losses;
mod plant;
mod presence;
mod shared_node;
mod streams;
mod table;
