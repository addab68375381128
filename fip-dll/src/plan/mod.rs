//! From periods to an arbiter's program, with its jitter, load and response times.
//!
//! Describe each periodic transaction as a [`Task`], and give the list to a [`Planner`] with some
//! work space. The [`Plan`] holds the figures, and a program that an [`Arbiter`](crate::Arbiter)
//! runs as it is.
//!
//! ```
//! use fip_dll::plan::{Planner, Requested, Slot, Task};
//! use fip_dll::{Arbiter, Duration, Identifier, Instant, Priority, Timing};
//!
//! let ms = Duration::from_millis;
//! let alarms = Requested::new(1, 4, ms(50));
//! let tasks = [
//!     Task::variable(Identifier(0x0601), ms(2), 10).requesting(Priority::Urgent, alarms),
//!     Task::variable(Identifier(0x0602), ms(6), 32),
//! ];
//! let planner = Planner::new(Timing::MBPS_1, &tasks);
//! let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
//! let plan = planner.plan(&mut space)?;
//!
//! assert_eq!((plan.microcycle(), plan.macrocycle()), (ms(2), ms(6)));
//! assert!(plan.tasks().all(|task| task.jitter() == Duration::ZERO));
//! assert!(plan.response(Priority::Urgent).unwrap()? < ms(4));
//!
//! let arbiter = Arbiter::new(Instant::ZERO, plan.config(), plan.program().collect::<Vec<_>>())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What the figures assume
//!
//! - No frame is lost or damaged, and every answer comes one turnaround after its question.
//!   [`Planner::with_tolerance`] also covers slow stations and drifting clocks, and
//!   [`Planner::allowing_silence`] absent stations. [`Plan::margin`] says what is left beyond that.
//! - The arbiter runs the plan's program with the plan's configuration, and is polled on time.
//! - The tasks declare all the aperiodic traffic: no station asks for more, or more often, and
//!   nobody calls [`Arbiter::request`](crate::Arbiter::request).

mod asynchronous;
mod class;
mod costs;
mod cycles;
mod divide;
mod error;
mod fixed_point;
mod harmonic;
mod layout;
mod margin;
mod misfit;
mod placement;
mod planner;
mod program;
mod report;
mod response;
mod sort;
mod space;
mod supply;
mod task;
mod timeline;
mod tolerance;
mod tree;
mod validation;

pub use error::{PlanError, Unbounded};
pub use harmonic::HarmonicPeriods;
pub use margin::Margin;
pub use placement::Strategy;
pub use planner::Planner;
pub use report::{Microcycle, Plan, PlannedTask, Scan};
#[doc(hidden)] // For `fip-mps`, which depends on this exact version.
pub use sort::sort_by_key;
pub use space::Slot;
pub use task::{Requested, Task};
pub use tolerance::Tolerance;

use crate::Duration;

/// The most microcycles in a macrocycle.
pub const MAX_MICROCYCLES: u16 = u16::MAX;

/// The most periodic transactions in a macrocycle.
pub const MAX_TRANSACTIONS: usize = 1_000_000;

/// The longest period: one hour.
pub const MAX_PERIOD: Duration = Duration::from_secs(3600);
