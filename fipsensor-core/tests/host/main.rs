//! The host among its devices, on a bus that a PLC arbitrates.

mod campaign;
mod jobs;
mod losses;
mod plant;
mod presence;
mod streams;
mod table;
