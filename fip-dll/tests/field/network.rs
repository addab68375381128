//! A small network on the virtual bus, in every form that its nodes can take.

use fip_dll::Instruction::{IdDat, Microcycle};
use fip_dll::{Arbiter, ArbiterStation, DualChannel, Duration, Identifier, Instant, Instruction};
use fip_dll::{Machine, StandbyArbiter, StandbyConfig, Station, StationAddress, StationEvent};
use fip_dll::{Timing, Variable, VariableSlot};
use fip_sim::{Bus, NodeId, State};

pub(crate) const TIMINGS: [Timing; 4] =
    [Timing::KBPS_31_25, Timing::MBPS_1, Timing::MBPS_2_5, Timing::SLOW_FIP];
pub(crate) const FIRST: Identifier = Identifier(0x0611);
pub(crate) const SECOND: Identifier = Identifier(0x0622);

pub(crate) type Peer = Station<Vec<VariableSlot>>;
pub(crate) type Candidate = StandbyArbiter<Vec<Instruction>>;

/// Whether the bus carries whole frames, or edges through the real encoder and receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Frames,
    Wire,
}

impl Level {
    pub(crate) const BOTH: [Self; 2] = [Self::Frames, Self::Wire];

    pub(crate) fn bus(self, timing: Timing) -> Bus {
        match self {
            Self::Frames => Bus::new(timing),
            Self::Wire => Bus::manchester(timing),
        }
    }
}

pub(crate) fn bits(timing: Timing, count: u32) -> Duration {
    timing.rate().duration_of_bits(count)
}

/// A microcycle that the two variables fill less than half of.
pub(crate) fn microcycle(timing: Timing) -> Duration {
    timing.silence() * 8
}

pub(crate) fn program(timing: Timing) -> Vec<Instruction> {
    vec![Microcycle(microcycle(timing)), IdDat(FIRST), IdDat(SECOND)]
}

pub(crate) fn candidate(start: Instant, timing: Timing, address: u8) -> Candidate {
    let arbiter = Arbiter::new(start, timing, program(timing)).unwrap();
    let config = StandbyConfig::new(0, StationAddress(address), microcycle(timing));
    StandbyArbiter::new(start, config, arbiter).unwrap()
}

/// Each value that it produces is `len` times the low byte of its identifier.
pub(crate) fn peer(
    timing: Timing,
    (produced, len): (&[Identifier], usize),
    consumed: &[Identifier],
) -> Peer {
    let mut station = Station::new(timing, vec![VariableSlot::EMPTY; 2]);
    for &id in produced {
        station.add(Variable::produced(id)).unwrap();
        station.write(id, &vec![id.0 as u8; len]).unwrap();
    }
    for &id in consumed {
        station.add(Variable::consumed(id).with_indication()).unwrap();
    }
    station
}

/// How many values a consumer has received.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) right: u32,
    /// Those stored under another variable's identifier.
    pub(crate) wrong: u32,
}

impl Tally {
    pub(crate) fn take_from(&mut self, station: &mut Peer) {
        while let Some(event) = station.poll_event() {
            if let StationEvent::Received(id) = event {
                let is_right = station.read(id).unwrap()[0] == id.0 as u8;
                *if is_right { &mut self.right } else { &mut self.wrong } += 1;
            }
        }
    }
}

/// Plugs in a machine on one channel or on two, and tallies the station that `station_of` finds in it.
pub(crate) fn plug<M: Machine + 'static>(
    bus: &mut Bus,
    is_dual: bool,
    machine: M,
    station_of: fn(&mut M) -> Option<&mut Peer>,
) -> (NodeId, State<Tally>) {
    let count = move |machine: &mut M, tally: &mut Tally| {
        station_of(machine).into_iter().for_each(|station| tally.take_from(station));
    };
    if is_dual {
        let node = bus.add_dual("node", DualChannel::new(bus.timing(), machine));
        let logic = move |node: &mut DualChannel<M>, tally: &mut Tally, _| {
            count(node.machine_mut(), tally);
        };
        (node.into(), bus.attach(node, Tally::default(), logic))
    } else {
        let node = bus.add("node", machine);
        (node.into(), bus.attach(node, Tally::default(), move |node, tally, _| count(node, tally)))
    }
}

/// One way to build the [`Network`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Form {
    pub(crate) timing: Timing,
    pub(crate) level: Level,
    pub(crate) is_dual: bool,
    /// Whether the arbiter is wrapped in a `StandbyArbiter`.
    pub(crate) is_candidate: bool,
    /// Whether the arbiter's node has a station too, which produces `FIRST` and consumes `SECOND`.
    pub(crate) is_pair: bool,
}

/// Every form at frame level. The wire is slow to simulate, so there each timing gets a quarter.
pub(crate) fn forms() -> impl Iterator<Item = Form> {
    let all = TIMINGS.into_iter().enumerate().flat_map(|(index, timing)| {
        (0..8).map(move |kind: usize| {
            let [is_dual, is_candidate, is_pair] = [1, 2, 4].map(|bit| kind & bit != 0);
            let form = Form { timing, level: Level::Frames, is_dual, is_candidate, is_pair };
            [
                Some(form),
                (kind.min(7 - kind) == index).then_some(Form { level: Level::Wire, ..form }),
            ]
        })
    });
    all.flatten().flatten()
}

/// An arbiter, a producer and a consumer, which exchange two values in each microcycle.
pub(crate) struct Network {
    pub(crate) bus: Bus,
    pub(crate) arbiter: NodeId,
    pub(crate) producer: NodeId,
    pub(crate) consumer: NodeId,
    at_arbiter: State<Tally>,
    at_consumer: State<Tally>,
}

impl Network {
    /// Builds the network, and lets `prepare` set its delays before it starts.
    pub(crate) fn new(form: Form, prepare: impl FnOnce(&mut Self)) -> Self {
        let Form { timing, is_dual, .. } = form;
        let mut bus = form.level.bus(timing);
        let plain = Arbiter::new(Instant::ZERO, timing, program(timing)).unwrap();
        let (arbiter, at_arbiter) = match form.is_candidate {
            true => Self::plug_arbiter(&mut bus, form, candidate(Instant::ZERO, timing, 0)),
            false => Self::plug_arbiter(&mut bus, form, plain),
        };
        let produced = if form.is_pair { &[SECOND][..] } else { &[FIRST, SECOND] };
        let (producer, _) = plug(&mut bus, is_dual, peer(timing, (produced, 4), &[]), |_| None);
        let consumer = peer(timing, (&[], 0), &[FIRST, SECOND]);
        let (consumer, at_consumer) = plug(&mut bus, is_dual, consumer, |it| Some(it));
        let mut network = Self { bus, arbiter, producer, consumer, at_arbiter, at_consumer };
        prepare(&mut network);
        network.run(3);
        network
    }

    fn plug_arbiter(
        bus: &mut Bus,
        Form { timing, is_dual, is_pair, .. }: Form,
        arbiter: impl Machine + 'static,
    ) -> (NodeId, State<Tally>) {
        if !is_pair {
            return plug(bus, is_dual, arbiter, |_| None);
        }
        let pair = ArbiterStation::new(timing, arbiter, peer(timing, (&[FIRST], 4), &[SECOND]));
        plug(bus, is_dual, pair, |pair| Some(pair.station_mut()))
    }

    pub(crate) fn nodes(&self) -> [NodeId; 3] {
        [self.arbiter, self.producer, self.consumer]
    }

    /// Runs for some microcycles. Returns how many values the consumer got, and how many the arbiter's
    /// own station did. No value may be stored under the wrong identifier.
    #[track_caller]
    pub(crate) fn run(&mut self, microcycles: u32) -> [u32; 2] {
        self.bus.run_for(microcycle(self.bus.timing()) * microcycles).unwrap();
        [self.at_consumer, self.at_arbiter].map(|tally| {
            let Tally { right, wrong } = std::mem::take(&mut self.bus[tally]);
            assert_eq!(wrong, 0, "{}", self.bus.trace());
            right
        })
    }

    /// Every value arrives in the next three microcycles, and no frames have ever collided.
    #[track_caller]
    pub(crate) fn assert_flowing(&mut self, form: Form, case: impl std::fmt::Debug) {
        let found = (self.run(3), self.bus.counters().collisions);
        let expected = ([6, 3 * u32::from(form.is_pair)], 0);
        assert_eq!(found, expected, "{case:?} in {form:?}\n{}", self.bus.trace());
    }
}
