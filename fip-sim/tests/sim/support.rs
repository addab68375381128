//! Small networks, and a machine that does what it is told.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Mutex;

use fip_sim::dll::{Arbiter, Damage, Frame, Identifier, Instruction, Station, Transmit};
use fip_sim::dll::{Variable, VariableSlot};
use fip_sim::phy::SampleTable;
use fip_sim::{Bus, Duration, Instant, Machine, Node, Sampler, Timing};

pub(crate) const TIMING: Timing = Timing::MBPS_1;
pub(crate) const ID: Identifier = Identifier(0x0605);

pub(crate) const QUESTION: &str = "ID_DAT 0x0605";
pub(crate) const ANSWER: &str = "RP_DAT 12 34";

pub(crate) type Plain = Station<[VariableSlot; 1]>;

pub(crate) fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

pub(crate) fn both_levels() -> [Bus; 2] {
    [Bus::new(TIMING), Bus::manchester(TIMING)]
}

/// Takes 8 samples a bit.
pub(crate) fn sampler(timing: Timing) -> Sampler {
    sampler_with(timing, 8)
}

pub(crate) fn sampler_with(timing: Timing, samples_a_bit: u32) -> Sampler {
    // A table must live for ever, so each is made once.
    static TABLES: Mutex<BTreeMap<(u32, u32), &SampleTable>> = Mutex::new(BTreeMap::new());
    let (rate, bits) = (timing.rate(), timing.rate().bits_per_second());
    let make =
        || &*Box::leak(Box::new(SampleTable::new(rate, (bits * samples_a_bit).into()).unwrap()));
    Sampler::new(TABLES.lock().unwrap().entry((bits, samples_a_bit)).or_insert_with(make))
}

pub(crate) fn producer(value: &[u8]) -> Plain {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
    station.add(Variable::produced(ID)).unwrap();
    station.write(ID, value).unwrap();
    station
}

/// Adds an arbiter that asks for `ID` each millisecond, and the sensor that answers.
pub(crate) fn add_polled_sensor(bus: &mut Bus) -> Node<Plain> {
    let program = [Instruction::Microcycle(us(1000)), Instruction::IdDat(ID)];
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program).unwrap());
    bus.add("sensor", producer(&[0x12, 0x34]))
}

/// Writes down its inputs, and sends the frames that it is given.
#[derive(Debug, Default)]
pub(crate) struct Puppet {
    pub(crate) inputs: Vec<String>,
    pub(crate) script: VecDeque<(Instant, Frame<'static>)>,
    pub(crate) deadline: Option<Instant>,
}

impl Puppet {
    pub(crate) fn sending(at_micros: u64, frame: Frame<'static>) -> Self {
        Self { script: [(Instant::from_micros(at_micros), frame)].into(), ..Self::default() }
    }

    /// The frames and the damage heard, without their times.
    pub(crate) fn endings(&self) -> Vec<String> {
        let ends = self.inputs.iter().filter(|input| !input.starts_with(['a', 's']));
        ends.map(|input| input.split(" until").next().unwrap().to_owned()).collect()
    }
}

impl Machine for Puppet {
    fn handle_activity(&mut self, at: Instant) {
        self.inputs.push(format!("activity {at}"));
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.inputs.push(format!("{frame} until {end}"));
    }
    fn handle_damage(&mut self, _: Instant, _: Damage) {
        self.inputs.push("damage".into());
    }
    fn handle_transmit_end(&mut self, end: Instant) {
        self.inputs.push(format!("sent until {end}"));
    }
    fn handle_timeout(&mut self, _: Instant) {}
    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_>> {
        self.script.pop_front().map(|(at, frame)| Transmit::new(at, frame))
    }
    fn poll_deadline(&self) -> Option<Instant> {
        self.deadline
    }
}

/// What a bystander hears in the first `micros` of a polled sensor, after `prepare`.
pub(crate) fn overheard(
    mut bus: Bus,
    micros: u64,
    prepare: impl FnOnce(&mut Bus, Node<Plain>, Node<Puppet>),
) -> Vec<String> {
    let sensor = add_polled_sensor(&mut bus);
    let bystander = bus.add("bystander", Puppet::default());
    prepare(&mut bus, sensor, bystander);
    bus.run_for(us(micros)).unwrap();
    bus[bystander].endings()
}
