//! One network under random load, through a storm of every fault and then a calm.

use fip_sim::dll::{Delivery, MessageAddress, Priority};
use fip_sim::{Backlog, Bus, BusCounters, Channel, Duration, Fault, Frames, RunError};
use fipsensor_core::{BridgeMode, MAX_BLOCK_LEN};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::draw::{draw_plan, pick, up_to};
use crate::campaign::data::{ABSENT, ABSENT_PORT, GATEWAY, GAUGES, STATIONS, extra, port, status};
use crate::campaign::history::{History, Lasting};
use crate::campaign::network::Network;
use crate::campaign::plan::Plan;
use crate::campaign::stack::OUTBOX_SLOTS;

/// A storm ends after this many microcycles' time, or about this many transactions.
const STORMY_MICROCYCLES: u64 = 150;
const STORMY_TRANSACTIONS: u64 = 1_000;
/// Wire-level storms are shorter, so that the same effort tries more networks.
const STORMY_TRANSACTIONS_ON_THE_WIRE: u64 = 300;
const BUSY_CALM_MICROCYCLES: u32 = 2;
/// Time for each outbox to empty, and then for a gateway to send again what was refused meanwhile.
const IDLE_CALM_MICROCYCLES: usize = 2 * OUTBOX_SLOTS + 2;

#[derive(Clone, Copy, Debug)]
enum Mishap {
    Noise,
    Babble,
    Cut,
    Unplug,
    Restart,
    Stall,
    ClockStep,
}

const MISHAPS: [Mishap; 7] = {
    use Mishap::*;
    [Noise, Babble, Cut, Unplug, Restart, Stall, ClockStep]
};

pub(super) struct Outcome {
    pub(super) plan: Plan,
    pub(super) history: History,
    /// As they stood at the end of the storm.
    pub(super) counters: BusCounters,
}

struct Episode {
    bus: Bus,
    network: Network,
    plan: Plan,
    random: Pcg32,
    numbers: Vec<usize>,
    microcycle: Duration,
    /// How often in a microcycle the applications are given work.
    steps: u32,
}

/// The seed decides everything. Odd seeds run at wire level.
pub(super) fn run_episode(seed: u64) -> Outcome {
    let mut random = Pcg32::seed_from_u64(seed);
    let plan = draw_plan(&mut random, seed % 2 == 1);
    let (bus, network) = Network::new(plan.clone(), seed);
    let (numbers, microcycle) = (plan.numbers().collect(), plan.microcycle());
    let steps = if plan.is_aperiodic() { 3 } else { 1 };
    let mut episode = Episode { bus, network, plan, random, numbers, microcycle, steps };

    let storm = episode.run_storm();
    let counters = episode.bus.counters();
    let error = storm.and_then(|()| episode.run_calm()).err();
    let history = History { error, ..episode.network.finish(&mut episode.bus) };
    Outcome { plan: episode.plan, history, counters }
}

impl Episode {
    /// From half to one and a half times the mean, so that work comes at any point of the microcycle.
    fn draw_step(&mut self) -> Duration {
        let mean = Duration::from_nanos(self.microcycle.as_nanos() / u64::from(self.steps));
        Duration::from_nanos(mean.as_nanos() / 2) + up_to(&mut self.random, mean)
    }

    fn give_work(&mut self) {
        let Self { bus, network, plan, random, .. } = self;
        network.sample_gauges(bus);
        GAUGES.filter(|_| random.random_bool(0.3)).for_each(|gauge| network.write(bus, gauge));
        (0..STATIONS)
            .filter(|_| random.random_bool(0.4))
            .for_each(|station| network.write(bus, station));
        if !plan.is_aperiodic() {
            return;
        }
        let has_gateway = plan.has_gateway(BridgeMode::Messages);
        let longest_block = plan.longest_message.min(MAX_BLOCK_LEN);
        for station in 0..STATIONS {
            let other = (station + random.random_range(1..STATIONS as u32) as usize) % STATIONS;
            if random.random_bool(0.6) {
                network.empty_inbox(bus, station);
            }
            if random.random_bool(0.25) {
                let id = pick(random, &[extra(other), extra(other), ABSENT]);
                network.request(
                    bus,
                    station,
                    id,
                    pick(random, &[Priority::Urgent, Priority::Normal]),
                );
            }
            if random.random_bool(0.5) {
                let source = pick(random, &[status(station), port(station)]);
                let longest = plan.longest_message;
                let (destination, delivery, longest) = match random.random_range(0..12) {
                    0 => (MessageAddress::BROADCAST.lsap, Delivery::Unacknowledged, longest),
                    1 => (status(other), Delivery::Unacknowledged, longest),
                    2 => (ABSENT_PORT, Delivery::Acknowledged, longest),
                    3..6 if has_gateway => (status(GATEWAY), Delivery::Acknowledged, longest_block),
                    _ => (status(other), Delivery::Acknowledged, longest),
                };
                let any_len = random.random_range(2..=longest as u32) as usize;
                network.send(
                    bus,
                    (source, destination),
                    delivery,
                    pick(random, &[2, any_len, longest]),
                );
            }
        }
        if has_gateway && random.random_bool(0.3) {
            network.send(bus, (status(GATEWAY), status(0)), Delivery::Acknowledged, longest_block);
        }
        if has_gateway && random.random_bool(0.1) {
            network.empty_inbox(bus, GATEWAY);
        }
    }

    /// One channel or, as often, all that there are.
    fn draw_channel(&mut self) -> Option<Channel> {
        let one = pick(&mut self.random, &Channel::BOTH);
        (self.plan.has_two_channels() && self.random.random_bool(0.5)).then_some(one)
    }

    fn draw_channels(&mut self) -> Vec<Channel> {
        match self.draw_channel() {
            Some(channel) => vec![channel],
            None if self.plan.has_two_channels() => Channel::BOTH.into(),
            None => vec![self.plan.main_channel],
        }
    }

    /// Each kind of fault is in about half of the storms, at a rate of its own. A fifth have none.
    fn inject_faults(&mut self) {
        let (timing, random) = (self.plan.timing, &mut self.random);
        let rival = Fault::SecondProducer(up_to(random, timing.rate().duration_of_bits(40)));
        let errors = Fault::BitErrors(random.random_range(1..=3));
        let mut faults = Vec::new();
        for fault in [Fault::Loss, errors, Fault::Truncation, Fault::Noise, rival] {
            faults.extend([(fault, Frames::all()), (fault, Frames::all().heard_by_one())]);
        }
        faults.push((Fault::BitErrors(random.random_range(4..=16)), Frames::all()));
        faults.push((
            Fault::Loss,
            Frames::all().heard_by(self.network.id(pick(random, &self.numbers))),
        ));
        let in_time = timing.silence() - timing.turnaround() - timing.rate().duration_of_bits(8);
        let late = Fault::DelayUpTo(pick(random, &[in_time, in_time, timing.silence() * 2]));
        faults.push((late, Frames::all().matching(|frame| !frame.kind().is_question())));

        let share = if random.random_bool(0.2) { 0.0 } else { 0.5 };
        for (fault, mut frames) in faults {
            if self.random.random_bool(share) {
                // A late sender is late on both channels.
                if let Some(channel) = self.draw_channel().filter(|_| fault != late) {
                    frames = frames.on(channel);
                }
                let probability = pick(&mut self.random, &[0.002, 0.01, 0.03, 0.1]);
                self.bus.inject(fault, frames.with_probability(probability));
            }
        }
    }

    /// Mishaps come after a random count of frames, and so mostly in traffic and not in the quiet.
    fn run_storm(&mut self) -> Result<(), RunError> {
        self.network.write_all(&mut self.bus);
        self.inject_faults();
        let mean_frames = pick(&mut self.random, &[20, 100, 500]);
        let mishaps: Vec<_> =
            MISHAPS.into_iter().filter(|_| self.random.random_bool(0.5)).collect();
        let mut due = self.random.random_range(1..2 * mean_frames);
        let transactions = if self.plan.is_manchester {
            STORMY_TRANSACTIONS_ON_THE_WIRE
        } else {
            STORMY_TRANSACTIONS
        };
        for _ in 0..STORMY_MICROCYCLES * u64::from(self.steps) {
            self.give_work();
            let end = self.bus.now() + self.draw_step();
            while self.bus.now() < end {
                match self.bus.run_until(end - self.bus.now(), |bus| bus.counters().frames >= due) {
                    Err(RunError::TimedOut { .. }) => break,
                    result => result?,
                }
                self.bus.run_for(up_to(&mut self.random, self.plan.timing.silence() * 2))?;
                if let Some(&mishap) = mishaps.choose(&mut self.random) {
                    self.cause(mishap);
                }
                due = self.bus.counters().frames + self.random.random_range(1..2 * mean_frames);
            }
            if self.bus.counters().transactions >= transactions {
                break;
            }
        }
        Ok(())
    }

    fn cause(&mut self, mishap: Mishap) {
        let channels = self.draw_channels();
        let Self { bus, network, plan, random, numbers, microcycle, .. } = self;
        let (silence, number) = (plan.timing.silence(), pick(random, numbers));
        let (node, message) = (network.id(number), plan.config().worst_message_transaction());
        // The last is long enough for a standby to take over.
        let lengths = [
            silence,
            silence * 4,
            message,
            *microcycle * 2,
            (*microcycle).max(plan.takeover_silence()) * 4,
        ];
        let longest = pick(random, &lengths);
        let duration = up_to(random, longest);
        // Endless noise costs much at wire level, and shows nothing that a long burst does not.
        let burst = duration.min(message * 3);
        let history = network.history.clone();
        let until_later = |bus: &mut Bus, undo: Box<dyn FnOnce(&mut Bus)>| {
            let history = history.clone();
            bus.at(bus.now() + duration, move |bus| {
                if history.borrow().calm_from.is_none() {
                    undo(bus);
                }
            });
        };
        match mishap {
            Mishap::Noise => channels.into_iter().for_each(|channel| bus.noise(channel, burst)),
            Mishap::Babble => bus.babble(node, burst),
            Mishap::Cut => {
                for channel in channels {
                    bus.cut(channel);
                    until_later(bus, Box::new(move |bus| bus.mend(channel)));
                }
            }
            Mishap::Unplug => {
                channels.into_iter().for_each(|channel| bus.disconnect_from(channel, node));
                until_later(bus, Box::new(move |bus| bus.reconnect(node)));
            }
            Mishap::Restart => {
                network.restart(bus, number, plan.timing.turnaround() + up_to(random, silence * 4));
                self.give_work();
            }
            Mishap::Stall => {
                let backlog =
                    pick(random, &[Backlog::BeforeTimer, Backlog::AfterTimer, Backlog::Lost]);
                network.stall(bus, number, duration, backlog);
            }
            Mishap::ClockStep => {
                let far = Duration::from_nanos(10_f64.powf(random.random_range(3.0..10.0)) as u64);
                let (step, now) = (pick(random, &[duration, far]), bus.now_at(node));
                network.set_clock(bus, number, pick(random, &[now - step, now + step]));
            }
        }
    }

    /// Leaves a fault that the rest of the bus can work in spite of, in about half of the calms.
    fn leave_a_fault(&mut self) {
        let Self { bus, network, plan, random, numbers, .. } = self;
        let (number, spare) = (pick(random, numbers), plan.main_channel.other());
        let lasting = match random.random_range(0..6) {
            0 if plan.arbiters().any(|arbiter| arbiter != number) => {
                bus.disconnect(network.id(number));
                Lasting::Unplugged(number)
            }
            1 if plan.has_two_channels() => {
                bus.cut(spare);
                Lasting::SpareChannelCut
            }
            2 if plan.has_two_channels() => {
                let frames = Frames::all().on(spare).with_probability(pick(random, &[0.03, 0.3]));
                for fault in [Fault::Loss, Fault::BitErrors(1), Fault::Truncation] {
                    bus.inject(fault, frames.clone());
                }
                Lasting::SpareChannelDamagesFrames
            }
            _ => return,
        };
        network.history.borrow_mut().lasting = Some(lasting);
    }

    fn run_calm(&mut self) -> Result<(), RunError> {
        self.network.calm(&mut self.bus);
        self.leave_a_fault();
        let boot = self.plan.timing.silence() * 6;
        let end = self.bus.now()
            + boot
            + self.plan.recovery_time()
            + self.microcycle * BUSY_CALM_MICROCYCLES;
        while self.bus.now() < end {
            self.give_work();
            let step = self.draw_step();
            self.bus.run_for(step)?;
        }
        for _ in 0..IDLE_CALM_MICROCYCLES {
            self.network.empty_inboxes(&mut self.bus);
            self.bus.run_for(self.microcycle)?;
            let history = self.network.history.borrow();
            let mut latest = history.letters.iter().rev().take(16 * OUTBOX_SLOTS);
            if history.open_requests.is_empty() && latest.all(|letter| letter.outcome.is_some()) {
                break;
            }
        }
        Ok(())
    }
}
