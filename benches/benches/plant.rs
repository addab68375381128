//! How much serial data a host and its FIPSENSORs carry on a SlowFIP bus with no faults.
//!
//! Each instrument sends without a pause, and the host's caller writes whenever there is room. The
//! bytes are counted where the caller reads them and where each UART transmits them. All times are
//! the simulated bus's, so the figures are the same on every machine.

use fip_sim::{Bus, Node};
use fipsensor_core::BridgeMode::{self, Messages, Variables};
use fipsensor_core::dll::Arbiter;
use fipsensor_core::dll::plan::{Planner, Slot};
use fipsensor_core::{BaudRate, Device, Duration, GatewaySlot, GatewayStatus, Host, HostConfig};
use fipsensor_core::{OperationalConfig, Settings, StationAddress, Tag, Timing};

const TIMING: Timing = Timing::SLOW_FIP;
/// The UARTs and the caller move this many characters at a time.
const BATCH: usize = 8;
const WARM_UP: Duration = Duration::from_secs(3);
const MEASURED: Duration = Duration::from_secs(30);

struct Plant {
    bus: Bus,
    host: Node<Host<Vec<GatewaySlot>>>,
    devices: Vec<Node<Device>>,
    batch_time: Duration,
}

impl Plant {
    fn ready(gateways: u8, config: OperationalConfig, cycle: Duration) -> Self {
        let mut bus = Bus::new(TIMING).strict();
        bus.record_trace(false);
        let slots = vec![GatewaySlot::EMPTY; gateways.into()];
        let mut host = Host::new(HostConfig::new(TIMING, cycle), slots);
        let add = |address| {
            let mut settings = Settings::numbered(StationAddress(address), Tag::BLANK);
            settings.set_operational(config).unwrap();
            host.add(&settings, settings.destination()).unwrap();
            let device = bus.add("device", Device::new(TIMING));
            bus[device].load(&settings);
            device
        };
        let devices = (0..gateways).map(add).collect();

        let tasks: Vec<_> = host.tasks().collect();
        let planner = Planner::new(TIMING, &tasks).allowing_silence();
        let mut space = vec![Slot::EMPTY; planner.slots_needed().unwrap()];
        let plan = planner.plan(&mut space).unwrap();
        let program: Vec<_> = plan.program().collect();
        bus.add("plc", Arbiter::new(bus.now(), plan.config(), program).unwrap());

        let host = bus.add("host", host);
        while bus[host].gateways().any(|gateway| gateway.status() != GatewayStatus::Ready) {
            assert!(bus.now().as_millis() < 30_000, "the gateways do not become ready");
            bus.run_for(cycle).unwrap();
        }
        Self {
            bus,
            host,
            devices,
            batch_time: config.serial_line().character_time() * BATCH as u32,
        }
    }

    /// Returns how many bytes each gateway carried to the bus and to its serial line.
    fn carry(&mut self, duration: Duration) -> Vec<[usize; 2]> {
        let mut carried = vec![[0; 2]; self.devices.len()];
        let end = self.bus.now() + duration;
        while self.bus.now() < end {
            self.bus.run_for(self.batch_time).unwrap();
            let now = self.bus.now();
            for (&device, [_, to_serial]) in self.devices.iter().zip(&mut carried) {
                let device = &mut self.bus[device];
                // The instrument is held back where the bus cannot keep up.
                device.handle_serial(now, &[b'x'; BATCH][..device.serial_room().min(BATCH)]);
                *to_serial +=
                    (0..BATCH).map_while(|_| device.poll_serial(&mut [0]).map(drop)).count();
            }
            for (gateway, [to_bus, _]) in self.bus[self.host].gateways_mut().zip(&mut carried) {
                *to_bus += gateway.read(&mut [0; 512]);
                gateway.write(&[b'y'; 250]);
            }
        }
        carried
    }

    fn blocks_lost(&self) -> u32 {
        let by_host = self.bus[self.host].gateways().map(|it| it.counters());
        let by_devices = self.devices.iter().map(|&device| self.bus[device].counters());
        by_host.map(|it| it.lost_to_bus + it.lost_to_serial).sum::<u32>()
            + by_devices.map(|it| it.lost_to_bus + it.lost_to_serial).sum::<u32>()
    }
}

/// Prints one row, and returns the least share of its line that any gateway carried either way.
fn measure(gateways: u8, mode: BridgeMode, block_len: u8, baud: u32, cycle_ms: u64) -> f64 {
    let config =
        OperationalConfig::new(mode, block_len).with_baud_rate(BaudRate::new(baud).unwrap());
    let mut plant = Plant::ready(gateways, config, Duration::from_millis(cycle_ms));
    plant.carry(WARM_UP);
    let carried = plant.carry(MEASURED);
    assert_eq!(plant.blocks_lost(), 0);

    let seconds = MEASURED.as_millis() as f64 / 1000.0;
    let [to_bus, to_serial] = [0, 1].map(|direction| {
        let least = carried.iter().map(|bytes| bytes[direction]).min().unwrap();
        100.0 * least as f64 / (seconds * f64::from(baud) / 10.0)
    });
    let total = carried.as_flattened().iter().sum::<usize>() as f64 / seconds / 1000.0;
    println!(
        "| {gateways} | {mode} | {block_len} | {baud} | {cycle_ms} ms | {to_bus:.1}% | {to_serial:.1}% | {total:.1} |"
    );
    to_bus.min(to_serial)
}

fn main() {
    println!("| gateways | mode | block | baud | cycle | to the bus | to the line | kB/s in all |");
    println!("|---|---|---|---|---|---|---|---|");
    assert!(measure(32, Messages, 250, 9600, 250) >= 90.0);
    // Each of these fills the bus.
    measure(40, Messages, 250, 9600, 260);
    measure(32, Messages, 250, 19200, 210);
    measure(32, Variables, 126, 9600, 140);
    // This cycle is too short for its blocks.
    measure(32, Messages, 250, 19200, 195);
}
