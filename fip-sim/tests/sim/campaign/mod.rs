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

/// A number from the environment.
fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}
