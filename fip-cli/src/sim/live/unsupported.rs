//! `--live` on a system that has no pseudo-terminals.

use anyhow::Result;
use fip_dll::Duration;
use fip_sim::Bus;

use super::nodes::Nodes;
use super::recorder::Recorder;
use crate::exit::UsageError;
use crate::network::Network;

pub(super) enum Live {}

impl Live {
    pub(super) fn open(_: &Network, _: &Nodes) -> Result<Self> {
        let reason = "--live needs pseudo-terminals, which this system does not have";
        Err(UsageError(reason.into()).into())
    }

    pub(super) fn run(self, _: &mut Bus, _: &mut Recorder, _: Duration) -> Result<String> {
        match self {}
    }
}
