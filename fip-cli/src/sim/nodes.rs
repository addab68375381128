//! Plugs a network's arbiter, stations and FIPSENSORs into a bus.

use anyhow::Result;
use fip_dll::plan::Plan;
use fip_dll::{Arbiter, Instant, Instruction};
use fip_sim::{Bus, Node, State};
use fipsensor_core::{Device, MAX_BLOCK_LEN};
use rand::SeedableRng;
use rand_pcg::Pcg32;

use super::station::{self, Log};
use super::timers::now_and_then;
use crate::network::{Fipsensor, Network};

pub(super) struct Nodes {
    pub(super) arbiter: Node<Arbiter<Vec<Instruction>>>,
    /// In the order of the network's stations.
    pub(super) members: Vec<Member>,
}

pub(super) enum Member {
    Absent,
    Station(State<Log>),
    Fipsensor(Node<Device>),
}

impl Nodes {
    pub(super) fn plug(
        bus: &mut Bus,
        network: &Network,
        plan: &Plan<'_>,
        absent: &[String],
        seed: u64,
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
            members.push(match &station.fipsensor {
                _ if absent.contains(&station.name) => Member::Absent,
                Some(fipsensor) => {
                    Member::Fipsensor(plug_fipsensor(bus, &station.name, fipsensor, random))
                }
                None => Member::Station(station::plug(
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

fn plug_fipsensor(
    bus: &mut Bus,
    name: &str,
    fipsensor: &Fipsensor,
    random: &mut Pcg32,
) -> Node<Device> {
    let mut device = Device::new(bus.timing());
    device.load(&fipsensor.settings);
    let node = bus.add(name, device);
    // Its serial line takes no time.
    bus.attach(
        node,
        [0; MAX_BLOCK_LEN],
        |device, buffer, _| while device.poll_serial(buffer).is_some() {},
    );
    if let Some((block, interval)) = fipsensor.serial_in.clone() {
        now_and_then(bus, interval, random, move |bus| {
            let now = bus.now();
            bus[node].handle_serial(now, &block);
        });
    }
    node
}
