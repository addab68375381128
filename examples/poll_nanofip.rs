//! A bus master plans a program and polls two stand-ins for CERN's nanoFIP. It broadcasts to both,
//! sees a damaged broadcast in their status flags, resets one, and loses the other.

use fip_mps::dll::FrameKind;
use fip_mps::dll::plan::{Planner, Requested, Slot, Task};
use fip_mps::{Arbiter, ArbiterStation, CompactIdentification, Duration, Station, StationAddress};
use fip_mps::{
    Nanofip, NanofipBroadcast, NanofipConfig, NanofipEvent, NanofipReset, NanofipStatus,
};
use fip_mps::{Priority, Timing, VariableSlot};
use fip_sim::{Bus, Fault, Frames, Node};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const TIMING: Timing = Timing::MBPS_1;
const CYCLE: Duration = Duration::from_millis(20);
/// Each produces two bytes, and then its status flags.
const NANOFIPS: [NanofipConfig; 2] =
    [NanofipConfig::new(StationAddress(5), 2), NanofipConfig::new(StationAddress(6), 2)];

fn main() -> Result {
    let [first, second] = NANOFIPS.map(|it| it.master_input().with_promptness(CYCLE));
    let scanned = [NanofipBroadcast::variable(1).carrying_requests(), first, second];
    let mut tasks = scanned.map(|it| Task::variable(it.id(), CYCLE, it.data_len()));
    // A nanoFIP obeys a reset each time that it is sent, so that is requested and not scanned.
    let resets = Requested::new(1, NanofipReset::VARIABLE.data_len(), CYCLE);
    tasks[0] = tasks[0].requesting(Priority::Urgent, resets);
    let planner = Planner::new(TIMING, &tasks).allowing_silence();
    let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
    let plan = planner.plan(&mut space)?;

    let mut bus = Bus::manchester(TIMING);
    let arbiter = Arbiter::new(bus.now(), plan.config(), Vec::from_iter(plan.program()))?;
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 4]);
    for variable in scanned.into_iter().chain([NanofipReset::VARIABLE]) {
        station.add(variable)?;
    }
    let master = bus.add("master", ArbiterStation::new(TIMING, arbiter, station));
    add_nanofip(&mut bus, NANOFIPS[0])?;
    let unlucky = add_nanofip(&mut bus, NANOFIPS[1])?;

    bus.run_for(Duration::from_millis(10))?;
    println!("The first cycle, in microseconds:\n{}", bus.take_trace());
    for cycle in 1..=4_u8 {
        let now = bus.now();
        bus[master].station_mut().write_value(now, NanofipBroadcast::IDENTIFIER, &cycle)?;
        match cycle {
            2 => {
                println!("Damaging the next broadcast");
                let broadcasts = Frames::all().sent_by(master).of_kind(FrameKind::RpDat);
                bus.inject(Fault::BitErrors(1), broadcasts.nth(0));
            }
            3 => {
                let reset = NanofipReset::both(NANOFIPS[0].address());
                println!("Sending {reset}");
                bus[master].station_mut().write_value(now, NanofipReset::IDENTIFIER, &reset)?;
                bus[master].station_mut().request(NanofipReset::IDENTIFIER, Priority::Urgent)?;
            }
            4 => {
                println!("Unplugging {}", bus.name(unlucky));
                bus.disconnect(unlucky);
            }
            _ => {}
        }
        bus.run_for(CYCLE)?;
        let (now, station) = (bus.now(), bus[master].station());
        for id in NANOFIPS.map(|it| it.produced_id()) {
            match station.read_value::<(u16, NanofipStatus)>(now, id) {
                Ok((value, status)) => println!("{now}  {id} = {value}, {status}"),
                Err(error) => println!("{now}  {error}"),
            }
        }
    }
    println!("Questions with no answer: {}", bus[master].arbiter().counters().no_answers);
    Ok(())
}

/// Plugs in a stand-in whose application counts up every 5 ms, and from 0 again after a user reset.
fn add_nanofip(bus: &mut Bus, config: NanofipConfig) -> Result<Node<Nanofip>> {
    let nanofip = Nanofip::new(TIMING, config, CompactIdentification::new(0x00cc, 0x0f00))?;
    let node = bus.add(format!("nanofip-{}", config.address().0), nanofip);
    let mut count = 100 * u16::from(config.address().0);
    bus.every(Duration::from_millis(5), node, move |nanofip, _| {
        while let Some(event) = nanofip.poll_event() {
            if event == NanofipEvent::UserReset {
                count = 0;
            }
        }
        count += 1;
        nanofip.write_value(&count).expect("it produces two bytes");
    });
    Ok(node)
}
