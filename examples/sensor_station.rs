//! A station that consumes a set point and produces a speed, on a simulated Manchester wire.
//! `drive` and `control` use only `fip-mps`, and go into a `no_std` firmware as they are.

use fip_mps::{AddError, Duration, Identifier, Instant, Station, Timing, WriteError};
use fip_mps::{Arbiter, ArbiterStation, Instruction, Variable, VariableSlot};
use fip_sim::Bus;

const TIMING: Timing = Timing::MBPS_1;
const SET_POINT: Identifier = Identifier(0x0505);
const SPEED: Identifier = Identifier(0x0605);
const CYCLE: Duration = Duration::from_millis(10);
const MAX_AGE: Duration = Duration::from_millis(25);

type Drive = Station<[VariableSlot; 2]>;

fn drive() -> Result<Drive, AddError> {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 2]);
    station.add(Variable::consumed(SET_POINT, 2).with_status().with_promptness(MAX_AGE))?;
    station.add(Variable::produced(SPEED, 2).with_refreshment(MAX_AGE))?;
    Ok(station)
}

/// One turn of the main loop: follows the set point, or stops if that cannot be trusted.
fn control(drive: &mut Drive, now: Instant) -> Result<(), WriteError> {
    let speed: i16 = drive.read_value(now, SET_POINT).unwrap_or(0);
    drive.write_value(now, SPEED, &speed)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut bus = Bus::manchester(TIMING).strict();
    let drive = bus.add("drive", drive()?);

    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 2]);
    station.add(Variable::produced(SET_POINT, 2).with_refreshment(MAX_AGE))?;
    station.add(Variable::consumed(SPEED, 2).with_status().with_promptness(MAX_AGE))?;
    let program =
        [Instruction::Microcycle(CYCLE), Instruction::IdDat(SET_POINT), Instruction::IdDat(SPEED)];
    let arbiter = Arbiter::new(bus.now(), TIMING, program)?;
    let master = bus.add("master", ArbiterStation::new(TIMING, arbiter, station));

    println!("The master writes a set point three times, then its application hangs.");
    for cycle in 0..9 {
        let now = bus.now();
        if let Some(set_point) = [500_i16, 1000, 1500].get(cycle) {
            bus[master].station_mut().write_value(now, SET_POINT, set_point)?;
        }
        control(&mut bus[drive], now)?;
        bus.run_for(CYCLE)?;
        let speed: i16 = bus[master].station().read_value(bus.now(), SPEED)?;
        println!("{:>3} ms  speed {speed:>4}", bus.now().as_millis());
    }
    Ok(())
}
