//! Fault campaigns against the whole stack.
//!
//! A run of a [`network`] leaves a [`history`], which the [`oracle`]s judge. `docs/reliability.md`
//! says how to run the [`sweep`] and the [`random`] campaign in full.

mod application;
mod data;
mod flawed;
mod flaws;
mod handle;
mod history;
mod limits;
mod network;
mod oracle;
mod plan;
mod random;
mod stack;
mod sweep;
