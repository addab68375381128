//! Thirty-two gateways under load, with bus faults, unplugging, restarts and reconfiguration.
//!
//! Every block that arrives must be one that was sent, whole, in order and once. Every other block
//! must be counted by the host or its device, or be a value whose consumer missed the question.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use fip_sim::{Bus, Channel, Fault, Frames, NodeId};
use fipsensor_core::*;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::plant::*;

const GATEWAYS: usize = 32;
const CYCLE: Duration = Duration::from_millis(125);
const TICK: Duration = Duration::from_millis(25);
/// No line is longer than the shortest block length, so none is ever sent in pieces.
const BLOCK_LENGTHS: [u8; 3] = [24, 32, 48];

/// The blocks of one gateway in one direction.
#[derive(Default)]
struct Flow {
    sent: Vec<Vec<u8>>,
    arrived: Vec<Vec<u8>>,
}

impl Flow {
    /// Checks that what arrived was sent, in that order, and returns how many did not arrive.
    fn missing(&self, name: &str) -> u32 {
        let mut sent = self.sent.iter();
        for block in &self.arrived {
            let is_next = sent.any(|sent| sent == block);
            assert!(is_next, "{name}: {block:02x?} is changed, repeated or out of order");
        }
        (self.sent.len() - self.arrived.len()) as u32
    }
}

#[derive(Default)]
struct Load {
    to_bus: Flow,
    to_serial: Flow,
    /// What the host had not yet sent at the last tick.
    unsent: Vec<u8>,
    uart_free_at: Instant,
}

#[derive(Debug, Default)]
struct Totals {
    blocks: usize,
    missing: u32,
    /// Losses that the host counted, and those that the devices did. Both may count one block.
    counted: [u32; 2],
    /// Blocks that are missing beyond those counts.
    uncounted: u32,
    /// Values whose consumer missed the question.
    unheard: u32,
    frames_struck: u64,
    absences: u32,
    restarts: u32,
    jobs_done: usize,
}

/// For each serial variable and node, how many values went out whose question the node missed.
type Unheard = Rc<RefCell<HashMap<(Identifier, NodeId), u32>>>;

/// An ID_DAT, and the nodes that it reached undamaged.
struct Question {
    id: Identifier,
    time: Range<Instant>,
    reached: Vec<NodeId>,
}

fn watch_questions(plant: &mut Plant) -> Unheard {
    let unheard = Unheard::default();
    let (counts, host) = (unheard.clone(), plant.host.id());
    let devices: Vec<_> = plant.sites.iter().map(|site| site.device.id()).collect();
    let (mut questions, mut last_sending) = (Vec::<Question>::new(), HashMap::new());
    plant.bus.watch(move |passage| {
        let Ok(frame) = Frame::parse(passage.sent, Fcs::Included) else { return };
        let time = passage.start..passage.start + TIMING.frame_duration(&frame);
        last_sending.insert(passage.sender, time.clone());
        questions.retain(|question| passage.end - question.time.end < Duration::from_millis(2));

        if let Frame::IdDat(id) = frame {
            // A fault for one receiver makes a second passage of the same frame.
            if questions.last().is_none_or(|last| last.time != time) {
                questions.push(Question { id, time: time.clone(), reached: Vec::new() });
            }
            let whole = passage.listeners.iter().filter(|it| it.hears_the_end);
            let reached = whole.map(|it| it.node).filter(|_| passage.frame.is_some());
            questions.last_mut().unwrap().reached.extend(reached);
        }
        let is_answered = |it: &Question| it.time.end + TIMING.turnaround() == time.start;
        let (Frame::RpDat(..), Some(index)) = (frame, questions.iter().position(is_answered))
        else {
            return;
        };
        let question = questions.remove(index);
        let consumer = match question.id.0.to_be_bytes() {
            [0x40 | 0x41, _] => host,
            [0x50 | 0x51, address] => devices[usize::from(address)],
            _ => return,
        };
        // A node whose own frame was lost or cut short goes on sending it, and hears nothing meanwhile.
        let was_sending = last_sending
            .get(&Some(consumer))
            .is_some_and(|own| own.start < question.time.end && own.end > question.time.start);
        if was_sending || !question.reached.contains(&consumer) {
            let variable = Identifier(question.id.0 & 0xf0ff);
            *counts.borrow_mut().entry((variable, consumer)).or_default() += 1;
        }
    });
    unheard
}

struct Campaign {
    plant: Plant,
    loads: Vec<Load>,
    random: Pcg32,
}

impl Campaign {
    fn new(seed: u64) -> Self {
        let config = |address: usize| {
            OperationalConfig::new(BOTH_MODES[address % 2], 48).with_end_character(b'\r')
        };
        let held: Vec<_> = (0..GATEWAYS).map(|n| settings(n, config(n))).collect();
        let host = host_of(HostConfig::new(TIMING, CYCLE), &held);
        let mut plant = Plant::on(Bus::new(TIMING).with_seed(seed), host, &held);
        (plant.tick, plant.is_transmitting) = (TICK, false);
        let loads = held.iter().map(|_| Load::default()).collect();
        Self { plant: plant.settled(), loads, random: Pcg32::seed_from_u64(seed) }
    }

    fn inject_faults(&mut self) {
        let bus = &mut self.plant.bus;
        for fault in [Fault::Loss, Fault::BitErrors(1), Fault::Truncation, Fault::Noise] {
            bus.inject(fault, Frames::all().with_probability(0.002));
        }
        for fault in [Fault::Loss, Fault::BitErrors(1)] {
            bus.inject(fault, Frames::all().with_probability(0.02).heard_by_one());
            bus.inject(fault, Frames::all().with_probability(0.002).heard_by(self.plant.host));
        }
    }

    /// Random bytes, a quarter of them zeros, with no end character.
    fn text(&mut self, len: usize) -> Vec<u8> {
        let byte =
            |_| if self.random.random_ratio(1, 4) { 0 } else { self.random.random_range(14..=255) };
        (0..len).map(byte).collect()
    }

    /// Each instrument sends one line in about three cycles, and the host's caller writes as much.
    fn feed(&mut self, address: usize) {
        let config = self.plant.device(address).settings().operational();
        let len = self.random.random_range(6..24);
        if self.random.random_ratio(1, 15) {
            let mut line = self.text(config.end_character().map_or(config.block_len(), |_| len));
            line.extend(config.end_character());
            self.plant.serial_in(address, &line);
            self.loads[address].to_bus.sent.push(line);
        }
        if self.random.random_ratio(1, 15) {
            let mut line = self.text(len);
            line.extend(b"\r\n".choose(&mut self.random));
            let taken = self.plant.gateway(address).write(&line);
            self.loads[address].unsent.extend(&line[..taken]);
        }
    }

    fn random_settings(&mut self, address: usize) -> Settings {
        let random = &mut self.random;
        // Every fourth gateway stays in message mode, where no loss may go uncounted.
        let mode = BOTH_MODES[random.random_range(0..=usize::from(!address.is_multiple_of(4)))];
        let plain = OperationalConfig::new(mode, *BLOCK_LENGTHS.choose(random).unwrap());
        let fixed = OperationalConfig::new(mode, BLOCK_LENGTHS[0]);
        let rules = [fixed, plain.with_end_character(b'\r'), plain.with_end_character(b'\n')];
        let speed = BaudRate::new(2400 << random.random_range(0..4)).unwrap();
        let mut wanted = settings(address, rules.choose(random).unwrap().with_baud_rate(speed));
        let mut place =
            |kind: u16| Identifier(kind + random.random_range(0..2) * 0x100 + address as u16);
        wanted.describe(Description::serial_reception(place(0x4000), 126)).unwrap();
        wanted.describe(Description::serial_transmission(place(0x5000), 126)).unwrap();
        wanted
    }

    /// Does something to one gateway or to the bus, at a random moment of the next tick.
    fn disturb(&mut self) {
        let address = self.random.random_range(0..GATEWAYS);
        let (device, plc) = (self.plant.sites[address].device, self.plant.plc);
        let at = self.plant.bus.now() + Duration::from_micros(self.random.random_range(0..25_000));
        let lasting = Duration::from_millis(self.random.random_range(1..1500));
        let (choice, wanted) = (self.random.random_range(0..20), self.random_settings(address));
        let (bus, host) = (&mut self.plant.bus, self.plant.host);
        // A job is refused while the last one runs, and that changes nothing.
        match choice {
            0..9 => _ = bus[host].configure(&wanted),
            9..11 => _ = bus[host].inspect(StationAddress(address as u8)),
            11 => {
                let write = Command::WriteDevice { index: 6, data: b"\n" };
                _ = bus[host].command(StationAddress(address as u8), write);
            }
            12..15 => {
                bus.at(at, move |bus| bus.disconnect(device));
                bus.at(at + lasting, move |bus| bus.reconnect(device));
            }
            15..17 => bus.at(at, move |bus| bus[device].restart(at)),
            17 => bus.at(at, move |bus| {
                let held = *bus[device].settings();
                bus[device].load(&held);
            }),
            18 => bus.at(at, move |bus| bus[plc].restart(at)),
            _ => bus.at(at, |bus| bus.noise(Channel::A, Duration::from_millis(5))),
        }
    }

    /// Runs one tick, and notes each block that has left the host or reached a UART.
    fn step(&mut self) {
        self.plant.step();
        let now = self.plant.bus.now();
        for (address, load) in self.loads.iter_mut().enumerate() {
            // The scans of a cycle take longer than a tick, so at most one block has left.
            let gone = load.unsent.len() - self.plant.gateway(address).unsent().len();
            if gone > 0 {
                load.to_serial.sent.push(load.unsent.drain(..gone).collect());
            }
            let device = self.plant.device(address);
            load.uart_free_at = load.uart_free_at.max(now - TICK);
            while load.uart_free_at < now
                && let Some(block) = device.poll_serial(&mut [0; MAX_BLOCK_LEN])
            {
                let line = device.settings().operational().serial_line();
                load.uart_free_at += line.character_time() * block.len() as u32;
                load.to_serial.arrived.push(block.to_vec());
            }
        }
    }

    /// Ends the faults, and runs until every gateway is ready and has nothing on its way.
    fn calm_down(&mut self) {
        self.plant.bus.clear_faults();
        let (limit, mut quiet_ticks) = (self.plant.bus.now() + Duration::from_secs(30), 0);
        let progress = |it: &Self| -> usize {
            let at_uarts = it.loads.iter().map(|load| load.to_serial.arrived.len());
            at_uarts.chain(it.plant.sites.iter().map(|site| site.read.len())).sum()
        };
        while quiet_ticks < 20 {
            let before = progress(self);
            self.step();
            let is_idle = self.plant.host().gateways().all(|gateway| gateway.step().is_none());
            let is_quiet = is_idle && self.plant.is_ready() && progress(self) == before;
            quiet_ticks = if is_quiet { quiet_ticks + 1 } else { 0 };
            assert!(self.plant.bus.now() < limit, "the plant does not recover");
        }
    }

    fn judge(&mut self, seed: u64, unheard: &Unheard, totals: &mut Totals) {
        for (address, load) in self.loads.iter_mut().enumerate() {
            let (held, device) =
                (*self.plant.device(address).settings(), self.plant.device(address).counters());
            let gateway = self.plant.gateway(address);
            assert_eq!(gateway.settings(), &held, "seed {seed}");
            assert!(gateway.unsent().len() < held.operational().block_len(), "seed {seed}");
            let (host, host_node) = (gateway.counters(), self.plant.host.id());
            let site = &mut self.plant.sites[address];
            load.to_bus.arrived = std::mem::take(&mut site.read);

            for (flow, counted, kind, consumer) in [
                (&load.to_bus, [host.lost_to_bus, device.lost_to_bus], 0x4000, host_node),
                (
                    &load.to_serial,
                    [host.lost_to_serial, device.lost_to_serial],
                    0x5000,
                    site.device.id(),
                ),
            ] {
                let variable = Identifier(kind + address as u16);
                let name = format!("seed {seed}, the flow of {variable}");
                let missing = flow.missing(&name);
                let unheard = unheard.borrow().get(&(variable, consumer)).copied().unwrap_or(0);
                let uncounted = missing.saturating_sub(counted[0] + counted[1]);
                assert!(uncounted <= unheard, "{name}: {missing} missing, {counted:?} counted");
                totals.blocks += flow.sent.len();
                totals.missing += missing;
                totals.counted = [0, 1].map(|by| totals.counted[by] + counted[by]);
                totals.uncounted += uncounted;
                totals.unheard += unheard;
            }
            let losses = site.events.iter().filter(|it| matches!(it, GatewayEvent::BlockLost(..)));
            assert_eq!(
                losses.count() as u32,
                host.lost_to_bus + host.lost_to_serial,
                "seed {seed}"
            );
            let is_done = |event: &&GatewayEvent| **event == GatewayEvent::Finished(Ok(()));
            totals.jobs_done += site.events.iter().filter(is_done).count();
            totals.absences += host.absences;
            totals.restarts += host.restarts;
        }
        totals.frames_struck += self.plant.bus.counters().faults;
    }
}

/// Runs a plant for `seconds` of disturbance with each seed, and checks it.
fn run(seeds: Range<u64>, seconds: u32) -> Totals {
    let mut totals = Totals::default();
    for seed in seeds {
        let mut campaign = Campaign::new(seed);
        let unheard = watch_questions(&mut campaign.plant);
        campaign.inject_faults();
        for _ in 0..seconds * 40 {
            (0..GATEWAYS).for_each(|address| campaign.feed(address));
            if campaign.random.random_ratio(1, 5) {
                campaign.disturb();
            }
            campaign.step();
        }
        campaign.calm_down();
        campaign.judge(seed, &unheard, &mut totals);
    }
    println!("{totals:#?}");
    // The run has met each kind of trouble, and still carried most of its load.
    assert!(
        totals.missing > 0 && totals.absences > 0 && totals.restarts > 0 && totals.jobs_done > 0
    );
    assert!(totals.missing as usize * 10 < totals.blocks);
    totals
}

#[test]
fn every_block_arrives_whole_or_is_counted() {
    assert!(run(0..1, 5).blocks > 500);
}

/// `FIP_SEED` gives the first seed.
#[test]
#[ignore = "simulates half an hour: run it in a release build"]
fn long_campaign() {
    let first = std::env::var("FIP_SEED").map_or(1, |seed| seed.parse().expect("a number"));
    assert!(run(first..first + 120, 15).blocks > 100_000);
}
