//! The values and messages that a FIPSENSOR exchanges.

pub(crate) mod baptism;
pub(crate) mod coherence;
pub(crate) mod command;
pub(crate) mod description;
pub(crate) mod description_list;
pub(crate) mod function;
pub(crate) mod operational;
pub(crate) mod serial_line;
