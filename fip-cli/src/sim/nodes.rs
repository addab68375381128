//! Plugs a network's arbiter, stations and FIPSENSORs into a bus.

use anyhow::Result;
use fip_dll::plan::Plan;
use fip_dll::{Arbiter, Instant, Instruction};
use fip_sim::{Bus, Node, State};
use rand::SeedableRng;
use rand_pcg::Pcg32;

use super::gateway::Gateway;
use super::nanofip;
use super::station::{self, Log};
use crate::network::Network;

pub(super) struct Nodes {
    pub(super) arbiter: Node<Arbiter<Vec<Instruction>>>,
    /// In the order of the network's stations.
    pub(super) members: Vec<Member>,
}

pub(super) enum Member {
    Absent,
    Station(State<Log>),
    Fipsensor(Gateway),
    Nanofip(State<nanofip::Log>),
}

/// What the command line says of the nodes.
pub(super) struct Setup<'a> {
    /// The names of those to leave off the bus.
    pub(super) absent: &'a [String],
    pub(super) seed: u64,
    /// Serial data comes from terminals, and not from the file.
    pub(super) is_live: bool,
}

impl Nodes {
    pub(super) fn plug(
        bus: &mut Bus,
        network: &Network,
        plan: &Plan<'_>,
        &Setup { absent, seed, is_live }: &Setup<'_>,
    ) -> Result<Self> {
        // A capture opens with a quiet line.
        let start = Instant::ZERO + network.timing.turnaround();
        let arbiter =
            bus.add("arbiter", Arbiter::new(start, plan.config(), plan.program().collect())?);
        let mut seeds = Pcg32::seed_from_u64(seed);
        let mut members = Vec::new();
        for (index, station) in network.stations.iter().enumerate() {
            // Drawn for the absent too, so that the others behave as they would have.
            let random = &mut Pcg32::from_rng(&mut seeds);
            let is_there = !absent.contains(&station.name);
            members.push(match (&station.fipsensor, station.nanofip) {
                (Some(fipsensor), _) => {
                    let has_host = !absent.contains(&network.stations[fipsensor.host].name);
                    let gateway =
                        Gateway::plug(bus, &station.name, fipsensor, [is_there, has_host]);
                    if !is_live {
                        gateway.play(bus, fipsensor, random);
                    }
                    Member::Fipsensor(gateway)
                }
                _ if !is_there => Member::Absent,
                (None, Some(setup)) => Member::Nanofip(nanofip::plug(bus, &station.name, setup)?),
                (None, None) => Member::Station(station::plug(
                    bus,
                    network,
                    Some(index),
                    plan.microcycle(),
                    random,
                )?),
            });
        }
        if network.variables.iter().any(|variable| variable.producer.is_none()) {
            station::plug(bus, network, None, plan.microcycle(), &mut seeds)?;
        }
        Ok(Self { arbiter, members })
    }
}
