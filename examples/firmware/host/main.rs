//! Runs the firmware images under QEMU, on a virtual bus. `examples/firmware/check` calls it.

mod emulator;
#[path = "../src/record.rs"]
mod record;

use std::error::Error;

use emulator::{Attachment, ERASED, Emulator};
use fip_mps::{Arbiter, ArbiterStation, Identifier, Instruction, Station, Variable, VariableSlot};
use fip_sim::{Bus, Node};
use fipsensor_core::{
    BridgeMode, Configurator, Duration, OperationalConfig, Settings, Tag, Timing,
};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [board, folder] = &arguments[..] else {
        return Err("usage: emulate-firmware QEMU_BOARD FOLDER_OF_IMAGES".into());
    };
    let stack = gateway(board, &format!("{folder}/gateway"))?;
    println!(
        "gateway: commissioned, bridged in both modes, kept its settings; peak stack {stack} bytes"
    );
    for (name, attachment) in
        [("station", Attachment::Controller), ("line-station", Attachment::Line)]
    {
        let stack = station(board, &format!("{folder}/{name}"), attachment)?;
        println!("{name}: consumed and produced; peak stack {stack} bytes");
    }
    Ok(())
}

fn gateway(board: &str, image: &str) -> Result<u64> {
    let boot = |memory| -> Result<_> {
        let mut bus = Bus::new(Timing::SLOW_FIP).strict();
        let device = bus.add(
            "device",
            Emulator::boot(board, image, Attachment::Line, bus.timing(), Some(memory)),
        );
        let host = bus.add("host", Configurator::new(bus.now(), bus.timing())?);
        Ok((bus, device, host))
    };
    let (mut bus, device, host) = boot(ERASED)?;
    let mut settings = Settings::delivery(Tag::new("n951101-1-5")?);
    bus[host].baptize(&settings)?;
    finish_job(&mut bus, host)?;
    assert_eq!(bus[device].baud_rate, 9600);
    bridge(&mut bus, device, host, 126)?;

    let messages = OperationalConfig::new(BridgeMode::Messages, 250).with_end_character(b'\r');
    settings.set_operational(messages)?;
    bus[host].configure(&settings)?;
    finish_job(&mut bus, host)?;
    bridge(&mut bus, device, host, 250)?;
    let stack = bus[device].quit();

    let (mut bus, device, host) = boot(bus[device].memory)?;
    bus[host].inspect(settings.address().ok_or("no address")?);
    finish_job(&mut bus, host)?;
    assert_eq!(bus[host].settings(), Some(&settings), "after a power cycle");
    Ok(stack.max(bus[device].quit()))
}

fn finish_job(bus: &mut Bus, host: Node<Configurator>) -> Result {
    bus.run_until(Duration::from_secs(10), |bus| bus[host].outcome().is_some())?;
    Ok(bus[host].outcome().ok_or("the job has no outcome")??)
}

/// Carries a short block and the longest, each way.
fn bridge(
    bus: &mut Bus,
    device: Node<Emulator>,
    host: Node<Configurator>,
    longest: usize,
) -> Result {
    for len in [5, longest] {
        let block: Vec<u8> = (b'a'..=b'z').cycle().take(len - 1).chain([b'\r']).collect();
        bus[host].send_serial(&block)?;
        bus.run_until(Duration::from_secs(1), |bus| !bus[device].serial_output.is_empty())?;
        assert_eq!(std::mem::take(&mut bus[device].serial_output), block);

        bus[device].type_serial(&block);
        bus.run_for(Duration::from_millis(30))?;
        assert_eq!(bus[host].poll_serial(&mut [0; 250]), Some(&block[..]));
    }
    Ok(())
}

fn station(board: &str, image: &str, attachment: Attachment) -> Result<u64> {
    let (timing, command, report) = (Timing::KBPS_31_25, Identifier(0x0505), Identifier(0x0605));
    let mut bus = Bus::new(timing).strict();
    let device = bus.add("device", Emulator::boot(board, image, attachment, timing, None));

    let mut master = Station::new(timing, [VariableSlot::EMPTY; 2]);
    master.add(Variable::produced(command, 2))?;
    master.add(Variable::consumed(report, 2).with_status())?;
    master.write(bus.now(), command, &[0x12, 0x34])?;
    let program = [Instruction::IdDat(command), Instruction::IdDat(report)];
    let arbiter = Arbiter::new(bus.now(), timing, program)?;
    let master = bus.add("master", ArbiterStation::new(timing, arbiter, master));

    bus.run_for(Duration::from_millis(30))?;
    let reading = bus[master].station().read(bus.now(), report)?;
    assert_eq!((reading.bytes(), reading.is_refreshed()), (&[0xed, 0xcb][..], true));
    Ok(bus[device].quit())
}
