// Written by `fip plan --format rust`. Change the network file, not this.
// "31.25k.toml: 31.25 kbit/s, turnaround 480 µs, silence 4.096 ms, balanced plan"

/// The rate and delays of the bus.
pub const TIMING: fip_dll::Timing = {
    use fip_dll::{BitRate, Duration, Framing, Timing};
    let Ok(rate) = BitRate::new(31250) else { panic!("the rate is out of range") };
    let (turnaround, silence) = (Duration::from_micros(480), Duration::from_micros(4096));
    match Timing::new(rate, turnaround, silence) {
        Ok(timing) => timing.with_framing(Framing::Iec).with_retries(2),
        Err(_) => panic!("no bus can run with these delays"),
    }
};

/// The settings that the arbiter needs to run [`PROGRAM`].
pub const CONFIG: fip_dll::ArbiterConfig =
    fip_dll::ArbiterConfig::new(TIMING).with_longest_answer(128).with_longest_message(256);

/// The arbiter's program: a macrocycle of 2 × 25 ms.
pub const PROGRAM: &[fip_dll::Instruction] = {
    use fip_dll::{Duration, Identifier, Instruction};
    &[
        Instruction::Microcycle(Duration::from_millis(25)),
        Instruction::IdDatWithin(Identifier(0x052b), Duration::from_micros(7360)), // "count"
        Instruction::WaitUntil(Duration::from_micros(7360)),
        Instruction::IdDatWithin(Identifier(0x062b), Duration::from_micros(7360)), // "echo"
        Instruction::WaitUntil(Duration::from_micros(14720)),
        Instruction::IdDatWithin(Identifier(0x1401), Duration::from_micros(6336)), // "arbiter.presence"
        Instruction::Microcycle(Duration::from_millis(25)),
        Instruction::IdDatWithin(Identifier(0x052b), Duration::from_micros(7360)), // "count"
        Instruction::WaitUntil(Duration::from_micros(7360)),
        Instruction::IdDatWithin(Identifier(0x062b), Duration::from_micros(7360)), // "echo"
        Instruction::WaitUntil(Duration::from_micros(14720)),
        Instruction::IdDatWithin(Identifier(0x142b), Duration::from_micros(6336)), // "station.presence"
    ]
};
