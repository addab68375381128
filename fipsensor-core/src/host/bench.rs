//! The host's calls for a [`Configurator`](crate::Configurator), which has one device at a time.

use super::Host;
use super::gateway::{Gateway, GatewaySlot};
use super::job::Stage;
use super::known::Known;
use super::watch::Watch;
use crate::{BridgeMode, Identifier, Settings, StationAddress, Step, Tag};

impl Host<[GatewaySlot; 1]> {
    pub(crate) fn only(&self) -> Option<&Gateway> {
        self.gateways().next()
    }

    pub(crate) fn only_mut(&mut self) -> Option<&mut Gateway> {
        self.gateways_mut().next()
    }

    /// Forgets all that is known of the last device, and turns to the one at `address`. The unread
    /// blocks, the pacing and the counts stay.
    pub(crate) fn turn_to(&mut self, address: StationAddress, tag: Tag, port: Identifier) {
        let fleet = self.link.tables_mut();
        let known = Known::new(&Settings::new(address, tag), false);
        let [GatewaySlot(slot)] = &mut fleet.slots;
        let Some(gateway) = slot else {
            *slot = Some(Gateway::new(address, port, fleet.config.policy, known));
            return;
        };
        gateway.inbox.drop_held(&mut gateway.reports);
        gateway.inbox.forget_rules();
        gateway.pacer.disown();
        (gateway.address, gateway.known, gateway.watch) = (address, known, Watch::NEW);
    }

    /// The access point where the host takes serial messages besides its port.
    pub(crate) fn lsap(&self) -> Option<Identifier> {
        self.link.tables().config.lsap
    }

    pub(crate) fn set_lsap(&mut self, lsap: Identifier) {
        self.link.tables_mut().config.lsap = Some(lsap);
    }
}

impl Gateway {
    /// Forgets the job that is running or has ended, and the 0x21XX that it read.
    pub(crate) fn cancel_job(&mut self) {
        (self.job, self.outcome, self.known.read_back) = (None, None, None);
    }

    /// The tag that the device has shown, if it is the one that a job expected or accepted.
    pub(crate) fn confirmed_tag(&self) -> Option<Tag> {
        self.known.is_identified.then(|| self.tag())
    }

    /// Whether the job needs the device's blocks fetched: before a `wd`, or to learn after it that
    /// none is left from before.
    pub(crate) fn needs_fetch(&self) -> bool {
        let may_be_misread = self.inbox.has_suspects() && self.mode() == BridgeMode::Variables;
        self.job.as_ref().is_some_and(|job| {
            job.stage == Stage::Draining { awaits_fetch: true }
                || (job.step == Step::Destination && may_be_misread)
        })
    }
}
