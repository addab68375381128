//! Plugs a network's arbiter, stations and FIPSENSORs into a bus.

use anyhow::Result;
use fip_dll::plan::Plan;
use fip_dll::{Arbiter, Duration, Instant, Instruction};
use fip_sim::{Bus, Node, State};
use fipsensor_core::{Device, MAX_BLOCK_LEN};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::station::{self, Log};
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

/// Runs `action` within one `interval`, and then at gaps of one to one and a quarter intervals, so
/// that it meets every phase of the macrocycle.
pub(super) fn now_and_then(
    bus: &mut Bus,
    interval: Duration,
    random: &mut Pcg32,
    action: impl FnMut(&mut Bus) + 'static,
) {
    fn after(
        wait: u64,
        bus: &mut Bus,
        least: u64,
        mut random: Pcg32,
        mut action: impl FnMut(&mut Bus) + 'static,
    ) {
        bus.at(bus.now() + Duration::from_nanos(wait), move |bus| {
            action(bus);
            let wait = least.saturating_add(random.random_range(0..=least / 4));
            after(wait, bus, least, random, action);
        });
    }
    let least = no_faster_than_the_bus(bus, interval).as_nanos();
    after(random.random_range(0..least), bus, least, Pcg32::from_rng(random), action);
}

/// Acting more often than the bus can ask would only slow the simulation.
pub(super) fn no_faster_than_the_bus(bus: &Bus, interval: Duration) -> Duration {
    interval.max(bus.timing().variable_transaction(0))
}
