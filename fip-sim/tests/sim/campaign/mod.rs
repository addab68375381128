//! Fault campaigns against the link layer and the application layer.
//!
//! A run of a [`network`] leaves a [`history`], which the [`oracle`]s judge. The full campaigns:
//!
//! ```text
//! cargo test --release -p fip-sim --test sim -- --ignored --nocapture
//! ```
//!
//! `FIP_TRANSACTIONS` and `FIP_SEED` set the length and the first seed of the random one.

mod flaws;
mod gauges;
mod history;
mod limits;
mod network;
mod oracle;
mod plan;
mod random;
mod sweep;
mod witness;
