// Written by `fip plan --format rust`. Change the network file, not this.
// "1M.toml: 1 Mbit/s, turnaround 60 µs, silence 150 µs, balanced plan"

/// The rate and delays of the bus.
pub const TIMING: fip_dll::Timing = {
    use fip_dll::{BitRate, Duration, Framing, Timing};
    let Ok(rate) = BitRate::new(1000000) else { panic!("the rate is out of range") };
    let (turnaround, silence) = (Duration::from_micros(60), Duration::from_micros(150));
    match Timing::new(rate, turnaround, silence) {
        Ok(timing) => timing.with_framing(Framing::Iec).with_retries(2),
        Err(_) => panic!("no bus can run with these delays"),
    }
};

/// The settings that the arbiter needs to run [`PROGRAM`].
pub const CONFIG: fip_dll::ArbiterConfig =
    fip_dll::ArbiterConfig::new(TIMING).with_longest_answer(128).with_longest_message(256);

/// The arbiter's program: a macrocycle of 2 × 1 ms.
pub const PROGRAM: &[fip_dll::Instruction] = {
    use fip_dll::{Duration, Identifier, Instruction};
    &[
        Instruction::Microcycle(Duration::from_millis(1)),
        Instruction::IdDatWithin(Identifier(0x052b), Duration::from_micros(320)), // "count"
        Instruction::WaitUntil(Duration::from_micros(320)),
        Instruction::IdDatWithin(Identifier(0x062b), Duration::from_micros(320)), // "echo"
        Instruction::WaitUntil(Duration::from_micros(640)),
        Instruction::IdDatWithin(Identifier(0x1401), Duration::from_micros(288)), // "arbiter.presence"
        Instruction::Microcycle(Duration::from_millis(1)),
        Instruction::IdDatWithin(Identifier(0x052b), Duration::from_micros(320)), // "count"
        Instruction::WaitUntil(Duration::from_micros(320)),
        Instruction::IdDatWithin(Identifier(0x062b), Duration::from_micros(320)), // "echo"
        Instruction::WaitUntil(Duration::from_micros(640)),
        Instruction::IdDatWithin(Identifier(0x142b), Duration::from_micros(288)), // "station.presence"
    ]
};
