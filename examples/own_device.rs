//! Tests a device of your own on the virtual bus: a valve that must ride out one lost order, and
//! close when the orders stop.

use fip_mps::{AddError, Arbiter, Duration, Identifier, Instant, Instruction, Machine};
use fip_mps::{Station, Timing, Variable, VariableSlot, delegate_machine};
use fip_sim::{Bus, Fault, Frames};

const TIMING: Timing = Timing::MBPS_1;
const ORDER: Identifier = Identifier(0x0505);
const CYCLE: Duration = Duration::from_millis(5);
const MAX_AGE: Duration = Duration::from_millis(12);

/// The device under test.
struct Valve {
    station: Station<[VariableSlot; 1]>,
    is_open: bool,
}

impl Valve {
    fn new() -> Result<Self, AddError> {
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
        station.add(Variable::consumed(ORDER, 1).with_promptness(MAX_AGE))?;
        Ok(Self { station, is_open: false })
    }

    /// One turn of the firmware's main loop.
    fn work(&mut self, now: Instant) {
        self.is_open = self.station.read_value(now, ORDER) == Ok(true);
    }
}

impl Machine for Valve {
    delegate_machine!(station);
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Through the real encoder and receiver. A collision or a short gap fails the run.
    let mut bus = Bus::manchester(TIMING).strict();
    let program = [Instruction::Microcycle(CYCLE), Instruction::IdDat(ORDER)];
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program)?);
    let valve = bus.add("valve", Valve::new()?);
    bus.every(Duration::from_millis(1), valve, Valve::work);

    let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
    station.add(Variable::produced(ORDER, 1))?;
    station.write_value(bus.now(), ORDER, &true)?;
    let control = bus.add("control", station);

    bus.inject(Fault::BitErrors(1), Frames::all().sent_by(control).nth(1));
    bus.run_until(CYCLE, |bus| bus[valve].is_open)?;
    while bus.now() < Instant::from_millis(17) {
        bus.step()?;
        assert!(bus[valve].is_open, "one lost order closed the valve");
    }

    bus.disconnect(control);
    bus.run_until(MAX_AGE, |bus| !bus[valve].is_open)?;
    println!("{}", bus.trace());
    println!("The valve stayed open through a damaged order, and closed at {}.", bus.now());
    Ok(())
}

#[test]
fn the_valve_rides_out_one_lost_order_and_closes_without_orders() {
    main().unwrap();
}
