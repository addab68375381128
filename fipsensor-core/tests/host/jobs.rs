//! Configuration, inspection and raw commands on a running plant.

use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::MessageTransfer::Aperiodic;
use fipsensor_core::*;

use crate::plant::*;

const FIRST: StationAddress = StationAddress(0);

#[test]
fn the_other_gateways_carry_a_block_in_every_cycle_of_a_job() {
    let mut plant = Plant::ready(&[lines(Variables), lines(Variables), lines(Messages)]);
    let wanted = settings(0, lines(Messages).with_baud_rate(BaudRate::B19200));
    plant.host().configure(&wanted).unwrap();
    assert_eq!(plant.host().inspect(FIRST), Err(HostError::Busy(FIRST)));
    plant.host().inspect(StationAddress(1)).unwrap();
    let mut cycles = 0;
    while plant.gateway(0).step().is_some() {
        for address in 1..3 {
            plant.serial_in(address, b"\r");
            plant.gateway(address).write(b"\r");
        }
        plant.run(20);
        cycles += 1;
        for site in &plant.sites[1..] {
            assert!(site.read.len().min(site.transmitted.len()) + 1 >= cycles);
        }
    }
    assert_eq!([plant.finish(0), plant.finish(1)], [Ok(()); 2]);
    assert_eq!(plant.device(0).settings(), &wanted);
    let steps = [
        Step::Presence,
        Step::Identification,
        Step::ReadBack,
        Step::Operational,
        Step::Destination,
    ];
    let events = plant.events(0);
    assert_eq!(events[..5], steps.map(GatewayEvent::StepDone));
    assert_eq!(events[5..], [GatewayEvent::Finished(Ok(()))]);
}

#[test]
fn a_new_rule_loses_nothing_that_waits_in_either_direction() {
    let other_rules = |mode| {
        let short = OperationalConfig::new(mode, 4);
        [lines(mode).with_end_character(b'\n'), short.with_end_character(b'\r'), short]
    };
    let text = b"first\rsecond line\r\n".repeat(4);
    for old in BOTH_MODES {
        for new in BOTH_MODES.into_iter().flat_map(other_rules) {
            let mut plant = Plant::ready(&[lines(old)]);
            plant.serial_in(0, b"1\r2\r3\r4\r5\r6\r7\r8\r");
            plant.gateway(0).write(&text);
            plant.run(30);
            plant.host().configure(&settings(0, new)).unwrap();
            assert_eq!(plant.finish(0), Ok(()));
            plant.run(600);
            let unsent = plant.gateway(0).unsent().to_vec();
            let site = &plant.sites[0];
            assert_eq!(site.read.concat(), b"1\r2\r3\r4\r5\r6\r7\r8\r", "{old} to {new}");
            assert_eq!([&site.transmitted[..], &unsent].concat(), text, "{old} to {new}");
            assert!(unsent.len() < 4, "{old} to {new}");
            let counters = plant.gateway(0).counters();
            assert_eq!((counters.lost_to_bus, counters.lost_to_serial), (0, 0), "{old} to {new}");
        }
    }
}

#[test]
fn periodic_messages_are_fetched_before_a_change_to_variables() {
    let mut held = settings(0, lines(Messages));
    let periodic = Description::serial_messages(Identifier(0x3000), MessageTransfer::Periodic);
    held.describe(periodic).unwrap();
    let mut plant = Plant::listing(&[held], &[held]).settled();
    plant.serial_in(0, &[b'\r'; 8]);
    held.set_operational(lines(Variables).with_end_character(b'\n')).unwrap();
    plant.host().configure(&held).unwrap();
    let took = plant.run_until(|plant| plant.gateway(0).outcome() == Some(Ok(())));
    assert_eq!(plant.sites[0].read, [b"\r"; 8]);
    assert!(took < CYCLE * 16, "{took}");
}

#[test]
fn a_poll_for_urgent_requests_does_not_pass_for_an_empty_device() {
    let mut plant = Plant::ready(&[lines(Variables)]);
    let mut program = plant.bus[plant.plc].program().to_vec();
    let window = program.iter().position(|it| matches!(it, dll::Instruction::VariableWindow(_)));
    program
        .insert(window.unwrap(), dll::Instruction::IdRq(dll::Priority::Urgent, Identifier(0x1400)));
    plant.bus[plant.plc].set_program(program).unwrap();
    plant.run(40);
    plant.serial_in(0, &[b'\r'; 8]);
    plant.host().configure(&settings(0, lines(Variables).with_end_character(b'\n'))).unwrap();
    assert_eq!(plant.finish(0), Ok(()));
    assert_eq!(plant.sites[0].read, [b"\r"; 8]);
}

#[test]
fn every_variable_can_move_under_load_once_the_plan_follows() {
    for mode in BOTH_MODES {
        let mut plant = Plant::ready(&[lines(mode)]);
        let mut wanted = settings(0, lines(mode));
        for variable in [
            Description::serial_messages(Identifier(0x3100), MessageTransfer::Periodic),
            Description::configuration_messages(Identifier(0x6100), Aperiodic),
            Description::serial_reception(Identifier(0x4100), 20),
            Description::serial_transmission(Identifier(0x5100), 20),
        ] {
            wanted.describe(variable).unwrap();
        }
        plant.host().configure(&wanted).unwrap();
        plant.plan_again(&[]);
        let text: Vec<_> = (b'a'..b'q').flat_map(|name| [name, b'\r']).collect();
        for line in text.chunks(2) {
            plant.serial_in(0, line);
            plant.gateway(0).write(line);
            plant.run(20);
        }
        assert_eq!(plant.finish(0), Ok(()));
        plant.run(400);
        assert_eq!(plant.device(0).settings(), &wanted);
        assert_eq!([&plant.sites[0].read.concat(), &plant.sites[0].transmitted], [&text; 2]);
        let counters = plant.gateway(0).counters();
        assert_eq!((counters.lost_to_bus, counters.restarts, counters.retries), (0, 0, 0));
    }
}

#[test]
fn pacing_lasts_through_jobs() {
    for mode in BOTH_MODES {
        let config = OperationalConfig::new(mode, 24).with_baud_rate(BaudRate::B1200);
        let mut plant = Plant::ready(&[config]);
        let page: Vec<_> = (0..20).flat_map(|name| [name; 24]).collect();
        plant.gateway(0).write(&page);
        plant.run_until(|plant| {
            // It is refused while the last one runs.
            let _ = plant.host().inspect(FIRST);
            plant.sites[0].transmitted.len() >= page.len()
        });
        assert_eq!(plant.sites[0].transmitted, page);
        assert_eq!(plant.device(0).counters().lost_to_serial, 0);
    }
}

#[test]
fn raw_commands_read_and_write_any_value() {
    use CommandAnswer::{Destination, Operational};
    let mut plant = Plant::ready(&[lines(Variables)]);
    let write = |index, data| Command::WriteDevice { index, data };
    let written = [1, 2, 3, 4, 5, 0xf9, b'\n', 9];
    for (command, answer) in [
        (Command::ReadDevice, Operational([0, 0, 0, 0, 0, 0x19, b'\r', 16])),
        (write(0, &written), Operational(written)),
        // This device has no speed of code 7, and no ninth byte. Its answers show that.
        (write(5, &[0x1f]), Operational(written)),
        (write(8, &[0]), Operational(written)),
        (Command::ReadDestination, Destination(Identifier(0x0500))),
        (Command::WriteDestination(Identifier(0xabcd)), Destination(Identifier(0xabcd))),
    ] {
        plant.host().command(FIRST, command).unwrap();
        assert_eq!(plant.finish(0), Ok(()));
        assert_eq!(
            plant.events(0),
            [GatewayEvent::Answered(answer), GatewayEvent::Finished(Ok(()))]
        );
    }
    let held = *plant.device(0).settings();
    assert_eq!(plant.gateway(0).settings(), &held);
    plant.assert_flows(0);

    let too_long = OperationalError::OutOfRange { index: 0, len: 9 };
    assert_eq!(
        plant.host().command(FIRST, write(0, &[0; 9])),
        Err(HostError::Operational(too_long))
    );
}

#[test]
fn a_device_with_no_code_7_is_served_by_the_settings_that_the_caller_gives() {
    for mode in BOTH_MODES {
        let full = settings(0, lines(mode));
        let mut held = Settings::new(FIRST, full.tag());
        let is_serial = |variable: &Description| [6, 8, 9].contains(&variable.function().0);
        full.descriptions().filter(is_serial).for_each(|it| held.describe(it).unwrap());
        held.set_operational(lines(mode)).unwrap();
        held.set_destination(port(0));
        let mut plant = Plant::listing(&[held], &[held]).settled();
        plant.assert_flows(0);

        plant.host().inspect(FIRST).unwrap();
        assert_eq!((plant.finish(0), plant.gateway(0).settings()), (Ok(()), &held));
        let refusal = HostError::NoConfigurationMessages(FIRST);
        assert_eq!(plant.host().command(FIRST, Command::ReadDevice), Err(refusal));
        held.set_operational(lines(mode).with_end_character(b'\n')).unwrap();
        plant.host().configure(&held).unwrap();
        assert_eq!(plant.finish(0), Err((Step::Operational, StepCause::NoConfigurationMessages)));
        plant.assert_flows(0);
    }
}

#[test]
fn a_job_for_an_absent_device_fails_after_its_retries() {
    let mut plant = Plant::ready(&[lines(Messages)]);
    plant.bus.disconnect(plant.sites[0].device);
    plant.host().inspect(FIRST).unwrap();
    assert_eq!(plant.finish(0), Err((Step::Presence, StepCause::NoAnswer)));
    assert_eq!(plant.gateway(0).counters().retries, 2);
}

#[test]
fn an_arbiter_with_no_windows_is_named_as_the_cause() {
    let held = [settings(0, lines(Messages))];
    let mut plant = Plant::listing(&held, &held);
    let mut program = plant.bus[plant.plc].program().to_vec();
    program.retain(|step| !matches!(step, dll::Instruction::VariableWindow(_)));
    plant.bus.restart(plant.plc, Plc::new(Instant::ZERO, TIMING, program).unwrap());
    plant.run(1200);
    let GatewayStatus::Unusable(error) = plant.gateway(0).status() else { panic!() };
    assert_eq!(error.cause, StepCause::NoVariableWindow);
}

#[test]
fn a_raw_write_of_longer_blocks_loses_nothing_under_the_old_plan() {
    let mut plant = Plant::ready(&[lines(BridgeMode::Messages); 2]);
    let write = Command::WriteDevice { index: 7, data: &[250] };
    plant.host().command(StationAddress(0), write).unwrap();
    assert_eq!(plant.finish(0), Ok(()));
    plant.serial_in(0, &[b'x'; 500]);
    plant.gateway(0).write(&[b'y'; 500]);
    plant.run(700);
    assert_eq!(plant.sites[0].read.concat(), [b'x'; 500]);
    assert_eq!(plant.sites[0].transmitted, [b'y'; 500]);
    plant.assert_flows(1);
}
