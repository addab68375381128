//! The configurator's jobs: what they achieve, what they retry and how they fail.

use fip_sim::{Bus, Fault, Frames};
use fipsensor_core::MessageTransfer::{Aperiodic, Periodic};
use fipsensor_core::dll::FrameKind;
use fipsensor_core::*;

use crate::pair::*;
use crate::rig::*;

const SERIAL_MESSAGES: Step = Step::Description(Function::SERIAL_MESSAGES);

fn values_starting(prefix: &'static [u8]) -> Frames {
    Frames::all()
        .matching(move |frame| matches!(frame, Frame::RpDat(_, data) if data.starts_with(prefix)))
}

fn baptised() -> Settings {
    Settings::new(StationAddress(0x59), Tag::from_bytes(*TAG))
}

fn with(mut settings: Settings, descriptions: &[Description]) -> Settings {
    descriptions.iter().for_each(|&description| settings.describe(description).unwrap());
    settings
}

fn steps_done(pair: &mut Pair) -> Vec<Step> {
    let mut events = pair.events();
    assert_eq!(events.pop(), Some(ConfiguratorEvent::Finished(Ok(()))));
    let step = |event| match event {
        ConfiguratorEvent::StepDone(step) => step,
        other => panic!("{other:?}"),
    };
    events.into_iter().map(step).collect()
}

#[test]
fn a_baptism_replaces_whatever_the_device_held() {
    let mut wanted = Settings::BLANK;
    wanted.baptize(Baptism {
        segment: 9,
        address: StationAddress(0xfe),
        tag: "new".parse().unwrap(),
    });
    // A consumed variable can only send periodic messages.
    let mut wanted = with(wanted, &[description("30 00 07 21 01 40 00 00")]);
    let line = OperationalConfig::new(BridgeMode::Messages, 250).with_baud_rate(BaudRate::B1200);
    wanted.set_operational(line.with_format(CharacterFormat::OddParity)).unwrap();

    let mut pair = Pair::new(&delivery());
    assert_eq!(pair.baptize(&wanted), Ok(()));
    assert_eq!(pair.device().settings(), &wanted);
    assert_eq!(pair.host().settings(), Some(&wanted));
    use Step::*;
    let described = Description(Function::CONFIGURATION_MESSAGES);
    let steps =
        [Tag, Address, Presence, Identification, ReadBack, described, Operational, Destination];
    assert_eq!(steps_done(&mut pair), steps);
}

#[test]
fn a_baptised_device_gets_only_the_descriptions_that_it_lacks() {
    let mut pair = Pair::new(&delivery());
    let wanted = with(delivery(), &[Description::serial_messages(Identifier(0x3001), Periodic)]);
    pair.host().configure(&wanted).unwrap();
    assert_eq!((pair.host().step(), pair.host().outcome()), (Some(Step::Presence), None));
    assert_eq!((pair.finish(), pair.host().step()), (Ok(()), None));
    assert_eq!(pair.device().settings(), &wanted);
    use Step::{Destination, Identification, Operational, Presence, ReadBack};
    let steps = [Presence, Identification, ReadBack, SERIAL_MESSAGES, Operational, Destination];
    assert_eq!(steps_done(&mut pair), steps);
    // The device's own offer of 0x2159 was used, without waiting to ask for it.
    assert!(pair.bus.now() < Instant::from_millis(25));
}

#[test]
fn a_variable_can_move_to_an_identifier_that_another_leaves() {
    let serial = Description::serial_messages(Identifier(0x6000), Aperiodic);
    let commands = |id| Description::configuration_messages(Identifier(id), Aperiodic);
    let moved = with(delivery(), &[commands(0x7000), serial]);
    let mut pair = Pair::new(&delivery());
    assert_eq!(pair.configure(&moved), Ok(()));
    assert_eq!(pair.device().settings(), &moved);

    // Two cannot swap without a baptism.
    let swapped = with(moved, &[commands(0x3000)]);
    let taken = Incoherence::IdentifierTaken {
        id: Identifier(0x6000),
        by: Function::CONFIGURATION_MESSAGES,
    };
    let failure = (SERIAL_MESSAGES, StepCause::Incoherent(taken));
    assert_eq!(Pair::new(&delivery()).configure(&swapped), Err(failure));
}

#[test]
fn an_inspection_reads_the_settings_and_changes_nothing() {
    // Its blocks are longer than this variable, as they may be on a device.
    let held = with(delivery(), &[Description::serial_reception(Identifier(0x4001), 20)]);
    let mut pair = Pair::new(&held);
    pair.serial_in(b"waiting\r");
    assert_eq!(pair.inspect(), Ok(()));
    assert_eq!(pair.host().settings(), Some(&held));
    assert_eq!(pair.device().settings(), &held);
    pair.run(10);
    assert_eq!(pair.at_host(), [b"waiting\r"]);
}

#[test]
fn an_inspection_needs_configuration_messages_and_a_free_access_point() {
    let mut pair = Pair::new(&baptised());
    assert_eq!(pair.inspect(), Err((Step::Operational, StepCause::NoConfigurationMessages)));
    assert_eq!(pair.host().descriptions().unwrap().iter().len(), 6);
    assert_eq!(pair.host().settings(), None);

    let lsap = Identifier(0x4000);
    let mut pair = Pair::on(Bus::new(TIMING), quick().with_lsap(lsap), &delivery());
    assert_eq!(pair.inspect(), Err((Step::Operational, StepCause::LsapTaken(lsap))));
}

#[test]
fn settings_that_no_device_could_take_are_refused_at_once() {
    let mut host = Configurator::new(Instant::ZERO, TIMING).unwrap();
    let reception =
        |id, len| with(delivery(), &[Description::serial_reception(Identifier(id), len)]);
    let too_long =
        OperationalError::BlockExceedsVariable { id: Identifier(0x4000), limit: 20, found: 126 };
    for (settings, error) in [
        (Settings::BLANK, StartError::NoAddress),
        (reception(0xcccc, 126), StartError::LsapTaken(Identifier(0xcccc))),
        (reception(0x4000, 20), StartError::Operational(too_long)),
    ] {
        assert_eq!([host.baptize(&settings), host.configure(&settings)], [Err(error); 2]);
    }
    assert_eq!((host.step(), host.poll_transmit(Instant::ZERO)), (None, None));
    assert!(Configurator::new(Instant::ZERO, quick().with_pause(Duration::ZERO)).is_err());
}

#[test]
fn a_missing_device_fails_the_presence_after_each_retry() {
    let failure = (Step::Presence, StepCause::NoAnswer);
    let mut pair = Pair::on(Bus::new(TIMING), quick().with_retries(3), &Settings::BLANK);
    assert_eq!(pair.configure(&delivery()), Err(failure));
    assert_eq!((pair.retries(), pair.host().counters().retries), (vec![failure; 3], 3));
    assert!((240..250).contains(&(pair.bus.now() - Instant::ZERO).as_millis()));
    let error = pair.host().outcome().unwrap().unwrap_err();
    assert_eq!(error.to_string(), "presence (0x14XX) failed: the device does not answer");

    pair.bus.take_trace();
    pair.run(10);
    assert!(pair.bus.trace().is_empty());
}

#[test]
fn another_device_at_the_address_is_left_alone() {
    let other = Settings::delivery(Tag::new("other").unwrap());
    let mut pair = Pair::new(&other);
    let failure = (Step::Identification, StepCause::OtherTag(other.tag()));
    assert_eq!(pair.configure(&settings_in(BridgeMode::Messages)), Err(failure));
    assert_eq!(pair.device().settings(), &other);

    let zero_padded = Settings::delivery(Tag::from_bytes(*b"n951101-1-5\0\0\0\0\0"));
    assert_eq!(Pair::new(&zero_padded).configure(&delivery()), Ok(()));
}

#[test]
fn a_baptism_that_did_not_take_is_begun_again() {
    let other = Settings::delivery(Tag::new("other").unwrap());
    for (held, lost, symptom) in [
        (Settings::BLANK, b"\x50\x11", (Step::Presence, StepCause::NoAnswer)),
        (Settings::BLANK, b"\x50\x13", (Step::Presence, StepCause::NoAnswer)),
        (other, b"\x50\x11", (Step::Identification, StepCause::OtherTag(other.tag()))),
        (delivery(), b"\x50\x13", (Step::ReadBack, StepCause::NotErased)),
    ] {
        let mut pair = Pair::new(&held);
        pair.bus.inject(Fault::Loss, values_starting(lost).nth(0));
        assert_eq!(pair.baptize(&delivery()), Ok(()));
        assert_eq!((pair.retries(), pair.device().settings()), (vec![symptom], &delivery()));
    }
}

#[test]
fn a_slow_restart_is_waited_for() {
    let mut pair = Pair::new(&Settings::BLANK);
    let device = pair.device;
    pair.bus.at(Instant::from_millis(300), move |bus| bus.disconnect(device));
    pair.bus.at(Instant::from_millis(4200), move |bus| bus.reconnect(device));
    assert_eq!((pair.baptize(&delivery()), pair.retries()), (Ok(()), vec![]));
}

#[test]
fn each_failure_names_its_step_and_cause() {
    let commands = |name: &'static [u8]| {
        Frames::all().matching(move |frame| matches!(frame, Frame::RpMsgAck(_, message) if message.data.starts_with(name)))
    };
    for (lost, failure) in [
        (values_starting(b"\x50\x44"), (Step::Identification, StepCause::NoAnswer)),
        (values_starting(b"\x50\x7e"), (Step::ReadBack, StepCause::NoAnswer)),
        (values_starting(b"\x50\x08"), (SERIAL_MESSAGES, StepCause::NotListed)),
        (commands(b"wd"), (Step::Operational, StepCause::NotAcknowledged)),
        (commands(b"\0\0"), (Step::Operational, StepCause::NoAnswer)),
        (commands(b"wf"), (Step::Destination, StepCause::NotAcknowledged)),
    ] {
        let mut pair = Pair::new(&baptised());
        pair.bus.inject(Fault::Loss, lost);
        assert_eq!(pair.configure(&delivery()), Err(failure));
        assert_eq!(pair.retries(), [failure; 2]);
    }
}

#[test]
fn each_step_has_retries_of_its_own() {
    let mut pair = Pair::new(&baptised());
    for first in [0, 3] {
        pair.bus.inject(Fault::Loss, values_starting(b"\x50\x08").numbered(first..first + 2));
    }
    assert_eq!(pair.configure(&delivery()), Ok(()));
    assert_eq!(pair.retries().len(), 4);
}

#[test]
fn a_lost_acknowledgement_alone_costs_no_retry() {
    let mut pair = Pair::new(&delivery());
    let from_device = Frames::all().sent_by(pair.device);
    pair.bus.inject(Fault::Loss, from_device.of_kind(FrameKind::RpAckPositive));
    assert_eq!((pair.configure(&delivery()), pair.retries()), (Ok(()), vec![]));
}

#[test]
fn a_write_that_the_device_refuses_shows_what_it_kept() {
    let mut held = settings_in(BridgeMode::Variables);
    held.describe(Description::serial_reception(Identifier(0x4000), 16)).unwrap();
    let mut wanted = with(baptised(), &[description("60 00 07 70 01 40 00 00")]);
    wanted.set_operational(OperationalConfig::DELIVERY).unwrap();
    let failure = (Step::Operational, StepCause::OperationalKept([0x19, 0x0d, 16]));
    assert_eq!(Pair::new(&held).configure(&wanted), Err(failure));
}

#[test]
fn a_host_that_is_always_polled_too_late_is_told_so() {
    let mut host = Configurator::new(Instant::ZERO, quick()).unwrap();
    host.baptize(&delivery()).unwrap();
    for now in (0..40).map(|n| Instant::from_millis(n * 5)) {
        host.handle_timeout(now);
        let frame = host.poll_transmit(now).map(|transmit| transmit.frame);
        assert!(matches!(frame, None | Some(Frame::IdDat(Identifier(0x9000)))));
    }
    let error = host.outcome().unwrap().unwrap_err();
    assert_eq!((error.step, error.cause), (Step::Tag, StepCause::NotSent));
}

#[test]
fn a_list_that_was_offered_and_lost_is_asked_for_after_a_quarter_of_the_timeout() {
    let mut pair = Pair::new(&baptised());
    pair.bus.inject(Fault::Loss, values_starting(b"\x50\x7e\x07").nth(0));
    assert_eq!((pair.configure(&delivery()), pair.retries()), (Ok(()), vec![]));

    let asked = |id| {
        let question = Some(Frame::IdDat(Identifier(id)));
        pair.bus.trace().iter().filter(move |record| record.frame() == question)
    };
    let loaded = asked(0x2059).next().unwrap().start;
    let reads = asked(0x2159).filter(|read| read.start > loaded);
    let delays: Vec<_> = reads.map(|read| (read.start - loaded).as_millis()).collect();
    assert!(matches!(delays[..], [..5, 13..18, ..]), "{delays:?}");
}
