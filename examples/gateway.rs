//! Commissions a blank FIPSENSOR as in section 3.6 of its manual, over a simulated Manchester wire,
//! then carries serial text both ways, in variables and in messages.

use std::error::Error;

use fip_sim::{Bus, Node};
use fipsensor_core::{BridgeMode, Configurator, ConfiguratorEvent, Device, DeviceEvent, Duration};
use fipsensor_core::{MAX_BLOCK_LEN, OperationalConfig, Settings, Tag, Timing};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result {
    let timing = Timing::SLOW_FIP;
    let mut bus = Bus::manchester(timing).strict();
    let device = bus.add("device", Device::new(timing));
    let host = bus.add("host", Configurator::new(bus.now(), timing)?);

    println!("Commissioning a blank FIPSENSOR at {} (SlowFIP)", timing.rate());
    let mut settings = Settings::delivery(Tag::new("n951101-1-5")?);
    bus[host].baptize(&settings)?;
    finish_job(&mut bus, host)?;

    let list = bus[host].descriptions().ok_or("0x2159 was not read")?;
    let hex: Vec<_> = list.as_bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    println!("\n0x2159, as read from the bus:\n{}", hex.join(" "));
    list.iter().for_each(|description| println!("  {description}"));
    exchange(&mut bus, host, device, b"weight?\r", b"12.5 kg\r")?;

    println!("\nSwitching to messages");
    let messages = OperationalConfig::new(BridgeMode::Messages, 250).with_end_character(b'\r');
    settings.set_operational(messages)?;
    bus[host].configure(&settings)?;
    finish_job(&mut bus, host)?;
    exchange(&mut bus, host, device, b"tare\r", b"0.0 kg\r")?;

    println!("\n{} frames in {} ms of bus time", bus.counters().frames, bus.now().as_millis());
    Ok(())
}

/// Runs the bus until the configurator's job ends, and prints each step.
fn finish_job(bus: &mut Bus, host: Node<Configurator>) -> Result {
    while bus.step()?.is_some() {
        while let Some(event) = bus[host].poll_event() {
            match event {
                ConfiguratorEvent::StepDone(step) => {
                    println!("  {:>4} ms  {step}", bus.now().as_millis())
                }
                ConfiguratorEvent::Finished(outcome) => return Ok(outcome?),
                other => println!("  {other:?}"),
            }
        }
    }
    Err("the bus stopped".into())
}

/// Sends `request` out of the device's serial line, and `reply` back in.
fn exchange(
    bus: &mut Bus,
    host: Node<Configurator>,
    device: Node<Device>,
    request: &[u8],
    reply: &[u8],
) -> Result {
    println!("\nSerial text: {}", bus[device].settings().operational());
    // A firmware acts on these as they come.
    while let Some(event) = bus[device].poll_event() {
        match event {
            DeviceEvent::SettingsChanged => println!("  device: save the settings"),
            DeviceEvent::SerialLineChanged(line) => println!("  device: set the UART to {line}"),
            _ => {}
        }
    }
    let mut buffer = [0; MAX_BLOCK_LEN];

    bus[host].send_serial(request)?;
    bus.run_for(Duration::from_millis(20))?;
    let text = bus[device].poll_serial(&mut buffer).ok_or("nothing for the serial line")?;
    println!("  bus -> serial line: \"{}\"", text.escape_ascii());

    let now = bus.now();
    bus[device].handle_serial(now, reply);
    bus.run_for(Duration::from_millis(20))?;
    let text = bus[host].poll_serial(&mut buffer).ok_or("nothing from the serial line")?;
    println!("  serial line -> bus: \"{}\"", text.escape_ascii());
    Ok(())
}
