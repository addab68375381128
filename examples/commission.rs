//! Putting a network into service: is the right equipment there, do the configurations agree, and
//! then the start.

use fip_mps::Instruction::{IdDat, Microcycle, VariableWindow};
use fip_mps::{Arbiter, ArbiterStation, Audit, AuditSlot, Duration, ExpectedStation, Identifier};
use fip_mps::{FoundStation, ServiceCommand, Station, StationAddress, StationSlot};
use fip_mps::{FullIdentification, Instruction, MachinePair, Scanner, ScannerConfig};
use fip_mps::{Timing, Variable, VariableSlot};
use fip_sim::Bus;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
type Device = Station<[VariableSlot; 4]>;

const TIMING: Timing = Timing::MBPS_1;
const MASTER: StationAddress = StationAddress(0);
const GAUGE: StationAddress = StationAddress(5);
const LEVEL: Identifier = Identifier(0x0605);
const COMMAND: Variable = ServiceCommand::variable(GAUGE);
/// The scanner's requests ride on this variable.
const CARRIER: Variable = Variable::produced(Identifier(0x9f00), 0);
const SWEEP: Duration = Duration::from_millis(500);
const PROGRAM: [Instruction; 5] = [
    Microcycle(Duration::from_millis(10)),
    IdDat(COMMAND.id()),
    IdDat(LEVEL),
    IdDat(CARRIER.id()),
    VariableWindow(Duration::MAX),
];

fn main() -> Result {
    // 1. Every station has an address, an identification and its variables.
    let mut bus = Bus::new(TIMING).strict();
    let station = device(MASTER, "Master", &[COMMAND, Variable::consumed(LEVEL, 2)])?;
    let config = ScannerConfig::new(TIMING).sweeping(CARRIER.id(), SWEEP);
    let mut scanner = Scanner::new(config, [StationSlot::EMPTY; 8]);
    scanner.expect(&[ExpectedStation::any(MASTER), ExpectedStation::new(GAUGE, acme("Gauge"))])?;
    let arbiter = Arbiter::new(bus.now(), TIMING, PROGRAM)?;
    // A pair calls its first machine `arbiter` and its second `station`, whatever they are.
    let pair = MachinePair::new(TIMING, scanner, station);
    let master = bus.add("master", ArbiterStation::new(TIMING, arbiter, pair));
    let gauge = bus.add("gauge", stopped("Thermometer", 2)?);

    // 2. Is the right equipment there? Not until the gauge is fitted.
    bus.run_for(SWEEP)?;
    bus[master].station().arbiter().mismatches().for_each(|mismatch| println!("{mismatch}"));
    bus.restart(gauge, stopped("Gauge", 4)?);
    bus.run_for(SWEEP)?;
    let scanner = bus[master].station().arbiter();
    println!("The equipment conforms: {}", scanner.conforms());
    for found in scanner.stations() {
        let (address, presence) = (found.address(), found.presence());
        let (in_service, arbiter) = (presence.is_in_service(), presence.has_arbiter());
        println!("  {address}: in service {in_service}, has an arbiter {arbiter}");
    }

    // 3. Do the configurations agree? Not until the gauge's level has two bytes.
    while !agree(bus[master].station().station(), &bus[gauge])? {
        bus.restart(gauge, stopped("Gauge", 2)?);
    }

    // 4. Into service. A command can be lost, so it is repeated until the presence confirms it.
    let now = bus.now();
    bus[gauge].write_value(now, LEVEL, &1234_u16)?;
    let has_started = |found: &FoundStation| found.presence().is_in_service();
    while !bus[master].station().arbiter().station(GAUGE).is_some_and(has_started) {
        let (now, station) = (bus.now(), bus[master].station_mut().station_mut());
        station.write_value(now, COMMAND.id(), &ServiceCommand::Start)?;
        bus.run_for(SWEEP)?;
    }
    let level: u16 = bus[master].station().station().read_value(bus.now(), LEVEL)?;
    println!("The gauge is in service, and its level is {level}");
    Ok(())
}

fn agree(master: &Device, gauge: &Device) -> Result<bool> {
    let mut slots = [AuditSlot::EMPTY; 16];
    let mut audit = Audit::new(&mut slots);
    audit.add(MASTER, CARRIER)?;
    audit.add_station(MASTER, master)?;
    audit.add_station(GAUGE, gauge)?;
    let disagreements = audit.check(TIMING, PROGRAM)?.inspect(|it| println!("{it}")).count();
    println!("The configurations agree: {}", disagreements == 0);
    Ok(disagreements == 0)
}

fn acme(model: &str) -> FullIdentification<'_> {
    FullIdentification::new(b"Acme", model.as_bytes(), b"1.0")
}

fn device(address: StationAddress, model: &str, variables: &[Variable]) -> Result<Device> {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; _]);
    station.identify(address, acme(model))?;
    variables.iter().try_for_each(|&variable| station.add(variable))?;
    Ok(station)
}

/// A device at the gauge's address, which waits for the master to start it.
fn stopped(model: &str, level_len: usize) -> Result<Device> {
    let mut station = device(GAUGE, model, &[Variable::produced(LEVEL, level_len)])?;
    station.stop();
    station.obey_commands(GAUGE);
    Ok(station)
}
