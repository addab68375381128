//! A bus master plans a program and polls two stations that behave as CERN's nanoFIP does. One of
//! them is unplugged half way.

use fip_mps::dll::plan::{Planner, Slot, Task};
use fip_mps::{Arbiter, ArbiterStation, CompactIdentification, Duration, Identifier};
use fip_mps::{Station, StationAddress, Timing, Variable, VariableSlot};
use fip_sim::{Bus, Node};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const TIMING: Timing = Timing::MBPS_1;
const CYCLE: Duration = Duration::from_millis(20);
const ADDRESSES: [StationAddress; 2] = [StationAddress(5), StationAddress(6)];
const VALUE_LEN: usize = 2;

/// A nanoFIP produces 0x06XX.
fn produced_by(address: StationAddress) -> Identifier {
    Identifier(u16::from_be_bytes([0x06, address.0]))
}

fn main() -> Result {
    let ids = ADDRESSES.map(produced_by);
    let inputs =
        ids.map(|id| Variable::consumed(id, VALUE_LEN).with_status().with_promptness(CYCLE));
    let tasks = inputs.map(|input| Task::variable(input.id(), CYCLE, input.data_len()));
    let planner = Planner::new(TIMING, &tasks).allowing_silence();
    let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
    let plan = planner.plan(&mut space)?;

    let mut bus = Bus::manchester(TIMING).strict();
    let arbiter = Arbiter::new(bus.now(), plan.config(), Vec::from_iter(plan.program()))?;
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; ADDRESSES.len()]);
    for input in inputs {
        station.add(input)?;
    }
    let master = bus.add("master", ArbiterStation::new(TIMING, arbiter, station));
    add_nanofip(&mut bus, ADDRESSES[0])?;
    let second = add_nanofip(&mut bus, ADDRESSES[1])?;

    bus.run_for(Duration::from_millis(10))?;
    println!("The first cycle, in microseconds:\n{}", bus.take_trace());
    for cycle in 0..4 {
        if cycle == 2 {
            println!("Unplugging {}", bus.name(second));
            bus.disconnect(second);
        }
        bus.run_for(CYCLE)?;
        let (now, station) = (bus.now(), bus[master].station());
        for id in ids {
            match station.read_value::<u16>(now, id) {
                Ok(value) => println!("{now}  {id} = {value}"),
                Err(error) => println!("{now}  {error}"),
            }
        }
    }
    println!("Questions with no answer: {}", bus[master].arbiter().counters().no_answers);
    Ok(())
}

/// Plugs in a stand-in for a nanoFIP, whose application writes a new sample every 5 ms.
fn add_nanofip(bus: &mut Bus, address: StationAddress) -> Result<Node<Station<Vec<VariableSlot>>>> {
    let id = produced_by(address);
    let mut station = Station::new(TIMING, vec![VariableSlot::EMPTY; 3]);
    station.identify(address, CompactIdentification::new(0x00cc, 0x0f00))?;
    station.add(Variable::produced(id, VALUE_LEN).refreshed_once())?;

    let node = bus.add(format!("nanofip-{}", address.0), station);
    let mut sample = 100 * u16::from(address.0);
    bus.every(Duration::from_millis(5), node, move |station, now| {
        sample += 1;
        station.write_value(now, id, &sample).expect("it produces this variable");
    });
    Ok(node)
}
