//! A configurator with more than one device, with other stations, and with optional variables.

use fip_sim::{Bus, Node};
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::MessageTransfer::Aperiodic;
use fipsensor_core::dll::{Arbiter, Instruction, MessageSlot, Station};
use fipsensor_core::dll::{Variable, VariableSlot, WithMessages};
use fipsensor_core::*;

use crate::pair::*;
use crate::rig::*;

/// A pair, and a second device at address 2 that is set up as the first.
fn with_second_device(mode: BridgeMode) -> (Pair, Node<Device>) {
    let mut pair = Pair::linked(Bus::new(TIMING).strict(), &settings_in(mode));
    let mut settings = Settings::numbered(StationAddress(2), Tag::new("second").unwrap());
    settings.set_operational(settings_in(mode).operational()).unwrap();
    settings.set_destination(Identifier(0xcccc));
    let second = pair.bus.add("second", Device::new(TIMING));
    pair.bus[second].load(&settings);
    (pair, second)
}

#[test]
fn no_block_passes_for_one_of_the_next_device_whenever_the_configurator_turns() {
    for mode in [Messages, Variables] {
        for delay in (0..10).map(|n| Duration::from_micros(n * 650)) {
            let (mut pair, second) = with_second_device(mode);
            pair.serial_in(b"1\r1\r");
            (0..2).for_each(|_| pair.host().send_serial(b"for 1\r").unwrap());
            pair.bus.run_for(delay).unwrap();

            pair.host().inspect(StationAddress(2));
            assert_eq!(pair.finish(), Ok(()));
            let now = pair.bus.now();
            pair.bus[second].handle_serial(now, b"2\r");
            pair.run(15);
            assert_eq!(pair.at_host(), [b"2\r"], "{mode} after {delay}");
            assert_eq!(pair.bus[second].poll_serial(&mut [0; 16]), None);

            assert_eq!(pair.inspect(), Ok(()));
            pair.run(15);
            let counters = pair.host().counters();
            assert_eq!(pair.at_host().len() as u32 + counters.lost_to_bus, 2, "{delay}");
            assert!(pair.at_uart().len() as u32 + counters.lost_to_serial >= 2, "{delay}");
        }
    }
}

#[test]
fn another_stations_messages_are_never_acknowledged() {
    for destination in [0x0501, 0x0559].map(Identifier) {
        for is_given in [false, true] {
            let mut settings = settings_in(Messages);
            settings.set_destination(destination);
            // The bus is strict, so a second acknowledgement would end the run.
            let mut pair = Pair::new(&settings);
            let storage = WithMessages {
                variables: [VariableSlot::EMPTY; 1],
                inbox: [MessageSlot::EMPTY; 4],
                outbox: [MessageSlot::EMPTY; 4],
            };
            let plc = pair.bus.add("plc", Station::new(TIMING, storage));
            pair.bus[plc].add(Variable::port(destination).receiving_messages()).unwrap();
            assert_eq!(if is_given { pair.configure(&settings) } else { pair.inspect() }, Ok(()));

            pair.serial_in(b"1\r2\r3\r");
            pair.run(20);
            let device = pair.device().counters();
            assert_eq!((pair.at_host().len(), device.lost_to_bus), (0, 0));
            assert_eq!(pair.bus[plc].counters().messages_received, device.blocks_to_bus);
        }
    }
}

#[test]
fn it_gives_way_to_another_arbiter_and_says_so() {
    for is_bridging in [false, true] {
        let mut pair = Pair::linked(Bus::new(TIMING), &delivery());
        let scan = |id| Instruction::IdDat(Identifier(id));
        let program = [scan(0x0601), scan(0x1459), Instruction::Wait(Duration::from_micros(700))];
        pair.bus.add("plc", Arbiter::new(pair.bus.now(), TIMING, program).unwrap());
        if !is_bridging {
            assert_eq!(pair.baptize(&delivery()), Err((Step::Tag, StepCause::OtherArbiter)));
        }
        pair.run(50);
        assert!(pair.events().contains(&ConfiguratorEvent::OtherArbiter));
        assert_eq!(pair.host().send_serial(b"\r"), Err(BlockError::NotReady));
        let sent = |pair: &mut Pair| pair.host().arbiter_counters().periodic_transactions;
        let before = (sent(&mut pair), pair.bus.counters().collisions);
        pair.run(50);
        assert_eq!((sent(&mut pair), pair.bus.counters().collisions), before);
    }
}

// Section 2.6 of the manual makes each of the four optional.
#[test]
fn a_device_can_be_given_any_of_the_user_variables_or_none() {
    let variables = [
        Description::serial_messages(Identifier(0x3007), Aperiodic),
        Description::configuration_messages(Identifier(0x6007), Aperiodic),
        Description::serial_reception(Identifier(0x4007), 126),
        Description::serial_transmission(Identifier(0x5007), 126),
    ];
    let plain = Settings::new(StationAddress(7), Tag::new("scale").unwrap());
    let slow = quick().with_pause(Duration::from_millis(5));
    for chosen in 0..16 {
        let mut wanted = plain;
        for (bit, variable) in variables.into_iter().enumerate() {
            if chosen >> bit & 1 == 1 {
                wanted.describe(variable).unwrap();
            }
        }
        let mut pair = Pair::on(Bus::new(TIMING).strict(), slow, &Settings::BLANK);
        assert_eq!(pair.baptize(&wanted), Ok(()), "{chosen:04b}");
        assert_eq!(pair.device().settings(), &wanted);

        let mut pair = Pair::new(&plain);
        assert_eq!(pair.configure(&wanted), Ok(()), "{chosen:04b}");
        assert_eq!(pair.device().settings(), &wanted);
    }
}

#[test]
fn a_baptism_sets_the_serial_line_of_a_device_that_keeps_no_code_7() {
    let mut wanted = Settings::new(StationAddress(7), Tag::new("scale").unwrap());
    wanted.describe(Description::serial_reception(Identifier(0x4007), 16)).unwrap();
    wanted.set_operational(settings_in(Variables).operational()).unwrap();
    let mut pair = Pair::new(&Settings::BLANK);
    assert_eq!(pair.baptize(&wanted), Ok(()));
    assert_eq!(pair.device().settings(), &wanted);
    pair.serial_in(b"12.5 kg\r");
    pair.run(10);
    assert_eq!(pair.at_host(), [b"12.5 kg\r"]);

    // Without a baptism, the line of such a device cannot be changed.
    wanted.set_destination(Identifier(0x0507));
    let refusal = (Step::Operational, StepCause::NoConfigurationMessages);
    assert_eq!(pair.configure(&wanted), Err(refusal));
}

#[test]
fn a_raw_command_is_answered_and_the_configurator_goes_by_the_answer() {
    let mut pair = Pair::linked(Bus::new(TIMING).strict(), &delivery());
    let write = Command::WriteDevice { index: 6, data: b"\n" };
    pair.host().command(StationAddress(0x59), write).unwrap();
    assert_eq!(pair.finish(), Ok(()));
    let answer = CommandAnswer::Operational([0, 0, 0, 0, 0, 0x19, b'\n', 126]);
    assert_eq!(pair.events()[0], ConfiguratorEvent::Answered(answer));
    assert_eq!(pair.host().settings().unwrap().operational().end_character(), Some(b'\n'));
}
