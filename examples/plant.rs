//! Three FIPSENSORs in service: a PLC arbitrates the bus, and a host polls the instrument behind each.
//! One gateway is unplugged for a while. The others carry on, and its request waits for its return.

use std::error::Error;

use fip_dll::plan::{Planner, Slot, Task};
use fip_dll::{Arbiter, Instruction};
use fip_sim::Bus;
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::{Device, Duration, GatewaySlot, Host, HostConfig, HostEvent, Identifier};
use fipsensor_core::{Instant, MAX_BLOCK_LEN, OperationalConfig, Settings, StationAddress};
use fipsensor_core::{Tag, Timing};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;
type PlantHost = Host<[GatewaySlot; 3]>;

const TIMING: Timing = Timing::SLOW_FIP;
/// How often the PLC scans each gateway.
const CYCLE: Duration = Duration::from_millis(20);

fn main() -> Result {
    let mut bus = Bus::new(TIMING).strict();
    let mut host = Host::new(HostConfig::new(TIMING, CYCLE), [GatewaySlot::EMPTY; 3]);
    let mut devices = Vec::new();

    for (address, name, mode, reply) in [
        (1, "scale", Variables, "12.5 kg\r"),
        (2, "thermometer", Messages, "21.4 C\r"),
        (3, "flow meter", Messages, "3.2 l/min\r"),
    ] {
        // A `Configurator` gave each device these settings on a bench, as the `gateway` example shows.
        let mut settings = Settings::numbered(StationAddress(address), Tag::new(name)?);
        settings.set_operational(OperationalConfig::new(mode, 32).with_end_character(b'\r'))?;
        let device = bus.add(name, Device::new(TIMING));
        bus[device].load(&settings);
        devices.push(device);

        // The instrument on the device's serial line answers each request with its reading.
        bus.every(Duration::from_millis(10), device, move |device, now| {
            if device.poll_serial(&mut [0; MAX_BLOCK_LEN]) == Some(b"read\r") {
                device.handle_serial(now, reply.as_bytes());
            }
        });

        // The host takes the device's messages at the destination that it was given.
        host.add(&settings, settings.destination())?;
    }

    bus.add("plc", plc_for(&host)?);
    let host = bus.add("host", host);

    for millis in (0..1000).step_by(10) {
        match millis {
            100 | 450 | 850 => {
                println!("{millis:>4} ms  asking every instrument");
                for gateway in bus[host].gateways_mut() {
                    assert_eq!(gateway.write(b"read\r"), 5, "the host has room for the request");
                }
            }
            300 => {
                println!("{millis:>4} ms  unplugging the thermometer");
                bus.disconnect(devices[1]);
            }
            600 => {
                println!("{millis:>4} ms  plugging it in again");
                bus.reconnect(devices[1]);
            }
            _ => {}
        }
        bus.run_for(Duration::from_millis(10))?;
        print_news(bus.now().as_millis(), &mut bus[host])?;
    }

    println!();
    for gateway in bus[host].gateways() {
        let (name, count) = (gateway.tag(), gateway.counters());
        let (sent, read) = (count.blocks_to_serial, count.blocks_to_bus);
        let lost = count.lost_to_serial + count.lost_to_bus;
        println!("{name}: {sent} requests, {read} readings, {lost} lost");
        assert_eq!((sent, read, lost), (3, 3, 0));
    }
    Ok(())
}

/// The PLC's arbiter. It scans a variable of its own process, and all that the host asks for.
fn plc_for(host: &PlantHost) -> Result<Arbiter<Vec<Instruction>>> {
    let process = Task::variable(Identifier(0x0700), Duration::from_millis(10), 8);
    let tasks: Vec<Task> = host.tasks().chain([process]).collect();
    // An unplugged device takes longer to time out than to answer, so the plan allows for silence.
    let planner = Planner::new(TIMING, &tasks).allowing_silence();
    let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
    let plan = planner.plan(&mut space)?;
    Ok(Arbiter::new(Instant::ZERO, plan.config(), plan.program().collect())?)
}

/// Prints the host's events, and the lines that each gateway has received.
fn print_news(millis: u64, host: &mut PlantHost) -> Result {
    while let Some(event) = host.poll_event() {
        if let HostEvent::Gateway(address, event) = event {
            println!("{millis:>4} ms    {}: {event}", host.gateway(address)?.tag());
        }
    }
    for gateway in host.gateways_mut() {
        while let Some(line) = gateway.read_block(&mut [0; MAX_BLOCK_LEN]) {
            println!("{millis:>4} ms    {}: \"{}\"", gateway.tag(), line.escape_ascii());
        }
    }
    Ok(())
}
