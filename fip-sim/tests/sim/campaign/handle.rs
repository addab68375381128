//! The four ways in which a node is wired: on one channel or two, with or without a stream modem.

use fip_sim::dll::{StreamModem, StreamNode};
use fip_sim::{Bus, DualChannel, Instant, Node, NodeId, Sampler};

use super::flawed::Subject;
use super::plan::{Member, Plan, Stream};
use crate::support::sampler_with;

#[derive(Clone, Copy)]
pub(super) enum Handle {
    Single(Node<Subject>),
    Redundant(Node<DualChannel<Subject>>),
    Streamed(Node<StreamModem<Subject>>),
    RedundantStreamed(Node<StreamModem<DualChannel<Subject>>>),
}

impl Handle {
    /// Plugs a node in, and has its application run after each input.
    pub(super) fn plug(bus: &mut Bus, plan: &Plan, number: usize, subject: Subject) -> Self {
        let (member, name) = (plan.member(number), format!("node {number}"));
        let dual = |subject| DualChannel::new(plan.timing_of(number), subject);
        let work = |it: &mut Subject, now: Instant| it.application.work(&mut it.stack, now);
        match (member.stream.map(|it| sampler(plan, it)), member.is_redundant) {
            (None, false) => {
                let node = bus.add_on(plan.main_channel, name, subject);
                bus.attach(node, (), move |it, (), now| work(it, now));
                Self::Single(node)
            }
            (None, true) => {
                let node = bus.add_dual(name, dual(subject));
                bus.attach(node, (), move |it, (), now| work(it.machine_mut(), now));
                Self::Redundant(node)
            }
            (Some(sampler), false) => {
                let node = bus.add_streamed(plan.main_channel, name, sampler, subject);
                set_echo(&mut bus[node], member);
                bus.attach(node, (), move |it, (), now| work(it.machine_mut(), now));
                Self::Streamed(node)
            }
            (Some(sampler), true) => {
                let node = bus.add_dual_streamed(name, sampler, dual(subject));
                set_echo(&mut bus[node], member);
                bus.attach(node, (), move |it, (), now| work(it.machine_mut().machine_mut(), now));
                Self::RedundantStreamed(node)
            }
        }
    }

    pub(super) fn id(self) -> NodeId {
        match self {
            Self::Single(node) => node.id(),
            Self::Redundant(node) => node.id(),
            Self::Streamed(node) => node.id(),
            Self::RedundantStreamed(node) => node.id(),
        }
    }

    pub(super) fn subject(self, bus: &mut Bus) -> &mut Subject {
        match self {
            Self::Single(node) => &mut bus[node],
            Self::Redundant(node) => bus[node].machine_mut(),
            Self::Streamed(node) => bus[node].machine_mut(),
            Self::RedundantStreamed(node) => bus[node].machine_mut().machine_mut(),
        }
    }

    pub(super) fn restart(self, bus: &mut Bus, plan: &Plan, number: usize, subject: Subject) {
        let (member, now) = (plan.member(number), bus.now_at(self.id()));
        let dual = |subject| DualChannel::new(plan.timing_of(number), subject);
        let receiver =
            || sampler(plan, member.stream.unwrap()).receiver(plan.timing.framing(), now);
        match self {
            Self::Single(node) => drop(bus.restart(node, subject)),
            Self::Redundant(node) => drop(bus.restart(node, dual(subject))),
            Self::Streamed(node) => {
                bus.restart(node, StreamModem::new(receiver(), subject));
                set_echo(&mut bus[node], member);
            }
            Self::RedundantStreamed(node) => {
                bus.restart(node, StreamModem::new(receiver(), dual(subject)));
                set_echo(&mut bus[node], member);
            }
        }
    }
}

fn set_echo(modem: &mut StreamModem<impl StreamNode>, member: &Member) {
    if member.stream.is_some_and(|stream| stream.skips_echo) {
        modem.skip_echo(member.transmit_delay + member.receive_delay);
    }
}

fn sampler(plan: &Plan, stream: Stream) -> Sampler {
    let sampler = sampler_with(plan.timing, stream.samples_a_bit);
    sampler.with_pieces_of(stream.piece_len).with_buffer_of(stream.buffer_len)
}
