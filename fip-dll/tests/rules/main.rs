//! Each rule of the line, the dual channel and the standby, to the microsecond, as a short script.

mod echo;
mod merging;
mod script;
mod standby;
