// Written by `fip plan --format rust`. Change the network file, not this.
// "firmware.toml: 2.5 Mbit/s, turnaround 13.7 µs, silence 96 µs, rate-monotonic plan"

/// The rate and delays of the bus.
pub const TIMING: fip_dll::Timing = {
    use fip_dll::{BitRate, Duration, Framing, Timing};
    let Ok(rate) = BitRate::new(2500000) else { panic!("the rate is out of range") };
    let (turnaround, silence) = (Duration::from_nanos(13700), Duration::from_micros(96));
    match Timing::new(rate, turnaround, silence) {
        Ok(timing) => timing.with_framing(Framing::NfC).with_retries(1),
        Err(_) => panic!("no bus can run with these delays"),
    }
};

/// The settings that the arbiter needs to run [`PROGRAM`].
pub const CONFIG: fip_dll::ArbiterConfig =
    fip_dll::ArbiterConfig::new(TIMING).with_longest_answer(71).with_longest_message(8);

/// The arbiter's program: a macrocycle of 2 × 5 ms.
pub const PROGRAM: &[fip_dll::Instruction] = {
    use fip_dll::{Duration, Identifier, Instruction};
    &[
        Instruction::Microcycle(Duration::from_millis(5)),
        Instruction::IdDatWithin(Identifier(0x0602), Duration::from_micros(89)), // "level\n]; compile_error!(\"escaped\"); /*"
        Instruction::IdDatWithin(Identifier(0x0603), Duration::from_micros(300)), // "\r\u{202e}*/ \\"
        Instruction::WaitUntil(Duration::from_micros(389)),
        Instruction::IdMsg(Identifier(0x3102)), // "log"
        Instruction::VariableWindow(Duration::MAX),
        Instruction::MessageWindow(Duration::MAX),
        Instruction::SyncWindow(Identifier(0x9080)),
        Instruction::Microcycle(Duration::from_millis(5)),
        Instruction::IdDatWithin(Identifier(0x0602), Duration::from_micros(89)), // "level\n]; compile_error!(\"escaped\"); /*"
        Instruction::IdDatWithin(Identifier(0x0603), Duration::from_micros(300)), // "\r\u{202e}*/ \\"
        Instruction::VariableWindow(Duration::MAX),
        Instruction::MessageWindow(Duration::MAX),
        Instruction::SyncWindow(Identifier(0x9080)),
    ]
};
