//! The machines that one node runs, built as its plan says.

use fip_sim::dll::{
    Arbiter, ArbiterStation, Instruction, MessageSlot, StandbyArbiter, WithMessages,
};
use fip_sim::{Damage, Frame, Instant, Machine, Transmit, dll};

use super::plan::{ArbiterKind, Plan};

pub(super) const INBOX_SLOTS: usize = 2;
pub(super) const OUTBOX_SLOTS: usize = 3;

pub(super) type Storage<Slot> =
    WithMessages<Vec<Slot>, [MessageSlot; INBOX_SLOTS], [MessageSlot; OUTBOX_SLOTS]>;
pub(super) type MpsStation = fip_mps::Station<Storage<fip_mps::VariableSlot>>;

pub(super) fn storage<Slot: Clone + Default>(variables: usize) -> Storage<Slot> {
    WithMessages {
        variables: vec![Slot::default(); variables],
        inbox: [MessageSlot::EMPTY; INBOX_SLOTS],
        outbox: [MessageSlot::EMPTY; OUTBOX_SLOTS],
    }
}

pub(super) enum AnyStation {
    Dll(Box<dll::Station<Storage<dll::VariableSlot>>>),
    Mps(Box<MpsStation>),
    Gateway(Box<fipsensor_core::Device>),
}

pub(super) enum AnyArbiter {
    Sole(Box<Arbiter<Vec<Instruction>>>),
    Candidate(Box<StandbyArbiter<Vec<Instruction>>>),
}

pub(super) enum Stack {
    Station(AnyStation),
    Arbiter(AnyArbiter),
    Both(Box<ArbiterStation<AnyArbiter, AnyStation>>),
}

impl Stack {
    /// Any arbiter starts at `start`, by the node's clock.
    pub(super) fn new(
        plan: &Plan,
        number: usize,
        station: Option<AnyStation>,
        start: Instant,
    ) -> Self {
        let arbiter = plan.member(number).arbiter.map(|kind| {
            let arbiter = Arbiter::new(start, plan.config(), plan.program()).unwrap();
            match kind {
                ArbiterKind::Sole => AnyArbiter::Sole(arbiter.into()),
                ArbiterKind::Candidate(place) => {
                    let standby = StandbyArbiter::new(start, plan.standby_config(place), arbiter);
                    AnyArbiter::Candidate(standby.unwrap().into())
                }
            }
        });
        match (arbiter, station) {
            (Some(arbiter), Some(station)) => {
                Self::Both(ArbiterStation::new(plan.timing, arbiter, station).into())
            }
            (Some(arbiter), None) => Self::Arbiter(arbiter),
            (None, station) => Self::Station(station.expect("a node has a station or an arbiter")),
        }
    }

    pub(super) fn station(&mut self) -> Option<&mut AnyStation> {
        match self {
            Self::Station(station) => Some(station),
            Self::Arbiter(_) => None,
            Self::Both(both) => Some(both.station_mut()),
        }
    }

    pub(super) fn arbiter(&mut self) -> Option<&mut AnyArbiter> {
        match self {
            Self::Station(_) => None,
            Self::Arbiter(arbiter) => Some(arbiter),
            Self::Both(both) => Some(both.arbiter_mut()),
        }
    }
}

/// Implements [`Machine`] for an enum of machines.
macro_rules! dispatch_machine {
    ($name:ident: $($variant:ident),*) => {
        impl Machine for $name {
            fn handle_activity(&mut self, at: Instant) {
                match self { $(Self::$variant(it) => it.handle_activity(at)),* }
            }
            fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
                match self { $(Self::$variant(it) => it.handle_frame(end, frame)),* }
            }
            fn handle_damage(&mut self, end: Instant, damage: Damage) {
                match self { $(Self::$variant(it) => it.handle_damage(end, damage)),* }
            }
            fn handle_noise(&mut self, until: Instant) {
                match self { $(Self::$variant(it) => it.handle_noise(until)),* }
            }
            fn handle_transmit_end(&mut self, end: Instant) {
                match self { $(Self::$variant(it) => it.handle_transmit_end(end)),* }
            }
            fn handle_timeout(&mut self, now: Instant) {
                match self { $(Self::$variant(it) => it.handle_timeout(now)),* }
            }
            fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
                match self { $(Self::$variant(it) => it.poll_transmit(now)),* }
            }
            fn arbiter_state(&self) -> Option<fip_sim::dll::ArbiterState> {
                match self { $(Self::$variant(it) => it.arbiter_state()),* }
            }
            fn poll_deadline(&self) -> Option<Instant> {
                match self { $(Self::$variant(it) => it.poll_deadline()),* }
            }
        }
    };
}

dispatch_machine!(AnyStation: Dll, Mps, Gateway);
dispatch_machine!(AnyArbiter: Sole, Candidate);
dispatch_machine!(Stack: Station, Arbiter, Both);
