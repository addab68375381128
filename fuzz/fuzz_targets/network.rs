//! The program's reader of network files: any text is refused with a message or gives a network,
//! and the arbiter takes that network's plan.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the program uses more of the modules borrowed here")]

#[path = "../../fip-cli/src/network/mod.rs"]
mod network;
#[path = "../../fip-cli/src/units.rs"]
mod units;

/// Stands in for the program's module, which prints.
mod terminal {
    pub(crate) fn warn(message: impl std::fmt::Display) {
        assert!(!message.to_string().is_empty());
    }
}

mod exit {
    #[derive(Debug, thiserror::Error)]
    #[error("{0}")]
    pub(crate) struct UsageError(pub(crate) String);
}

use fip_dll::{Arbiter, Instant};

use crate::network::{Network, Schedule};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Err(error) = run(file) {
        assert!(format!("{error:#}").starts_with("file"), "{error:#}");
    }
});

fn run(file: &[u8]) -> anyhow::Result<()> {
    let network = Network::read("file".into(), file)?;
    check_plan(&network)?;
    if network.stations.iter().any(|station| station.fipsensor.is_some()) {
        check_plan(&network.with_ports()?)?;
    }
    Ok(())
}

fn check_plan(network: &Network) -> anyhow::Result<()> {
    // A longer macrocycle only takes longer.
    let periods = network.variables.iter().filter_map(|variable| variable.period);
    if periods.clone().max() > periods.min().map(|shortest| shortest * 200) {
        return Ok(());
    }
    let (schedule, mut space) = (Schedule::new(network), Vec::new());
    let plan = schedule.plan(&mut space)?;
    let program: Vec<_> = plan.program().collect();
    Arbiter::new(Instant::ZERO, plan.config(), program).expect("a program that runs as it is");
    schedule.single_request();
    schedule.check_ports_are_served(&plan)
}
