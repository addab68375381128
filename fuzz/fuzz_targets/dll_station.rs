//! A station under arbitrary traffic, calls and timestamps.
#![no_main]

use std::collections::{HashMap, HashSet};

use arbitrary::{Result, Unstructured};
use fip_dll::{Delivery, Frame, Identifier, MAX_DATA_LEN, MAX_MESSAGE_LEN, MessageId, MessageSlot};
use fip_dll::{MessageTransfer, Station, StationEvent, Variable, VariableSlot, WithMessages};
use fip_fuzz::{Driver, Input, Role, generate, unchanged_on_error};

type Subject = Station<WithMessages<Vec<VariableSlot>, Vec<MessageSlot>>>;

const PRODUCED: Identifier = Identifier(0x0605);
const CONSUMED: Identifier = Identifier(0x0505);
const KNOWN: [Identifier; 5] = [PRODUCED, CONSUMED, Identifier(0), Identifier(7), Identifier(!0)];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

/// What the station should hold.
#[derive(Default)]
struct Model {
    values: HashMap<Identifier, Vec<u8>>,
    /// Every identifier asked for so far.
    asked: HashSet<Identifier>,
    unfinished: HashSet<MessageId>,
}

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let timing = generate::timing(u)?;
    let storage = WithMessages {
        variables: vec![VariableSlot::EMPTY; 4],
        inbox: vec![MessageSlot::EMPTY; u.int_in_range(1..=2)?],
        outbox: vec![MessageSlot::EMPTY; u.int_in_range(1..=2)?],
    };
    let mut station = Station::new(timing, storage);
    let source = Variable::produced(PRODUCED).sending_messages(MessageTransfer::Aperiodic);
    station.add(source.carrying_requests().with_indication()).unwrap();
    station.add(Variable::consumed(CONSUMED).receiving_messages().with_indication()).unwrap();
    let mut driver = Driver::new(timing, Role::Station, &KNOWN);
    let mut model = Model::default();

    while !u.is_empty() {
        let input = if u.arbitrary::<u8>()? < 0xC0 {
            Some(driver.step(u, &mut station)?)
        } else {
            call(u, &mut station, &mut model)?;
            driver.poll(&mut station);
            None
        };
        check_values(&station, input, &mut model);
    }
    Ok(())
}

/// A value changes only by a write, or to the data of an RP_DAT just heard.
fn check_values(station: &Subject, input: Option<Input<'_>>, model: &mut Model) {
    if let Some(Input::Frame(Frame::IdDat(id))) = input {
        model.asked.insert(id);
    }
    for id in KNOWN {
        let held = station.read(id).ok();
        if held != model.values.get(&id).map(Vec::as_slice) {
            let Some(Input::Frame(Frame::RpDat(_, data))) = input else {
                panic!("{id} changed on {input:?}");
            };
            assert_eq!(held, Some(data));
            assert!(id != PRODUCED && model.asked.remove(&id), "{id} changed unasked");
            model.values.insert(id, data.to_vec());
        }
    }
}

fn call(u: &mut Unstructured<'_>, station: &mut Subject, model: &mut Model) -> Result<()> {
    let id = generate::identifier(u, &KNOWN)?;
    match u.int_in_range(0..=8)? {
        0 => {
            let data = generate::bytes(u, MAX_DATA_LEN)?;
            if unchanged_on_error(station, |station| station.write(id, data)).is_ok() {
                model.values.insert(id, data.to_vec());
            }
        }
        1 => {
            let (to, data) = (generate::address(u, &KNOWN)?, generate::bytes(u, MAX_MESSAGE_LEN)?);
            let delivery = *u.choose(&[Delivery::Acknowledged, Delivery::Unacknowledged])?;
            let sent = unchanged_on_error(station, |it| it.send_message(id, to, data, delivery));
            assert!(sent.ok().is_none_or(|message| model.unfinished.insert(message)));
        }
        2 => {
            let priority = generate::priority(u)?;
            let _ = unchanged_on_error(station, |station| station.request(id, priority));
        }
        3 => {
            // Enough to fill a list.
            let priority = generate::priority(u)?;
            let taken = (0..65).filter(|&id| station.request(Identifier(id), priority).is_ok());
            assert!(taken.count() <= 64 || station.cancel_request(Identifier(64)));
        }
        4 => {
            station.cancel_request(id);
            assert!(!station.cancel_request(id), "{id} was requested twice");
        }
        5 => {
            let variable = variable(u, id)?;
            let _ = unchanged_on_error(station, |station| station.add(variable));
        }
        6 => station.set_segment(u.arbitrary()?),
        7 => assert!(station.poll_message().is_none_or(|it| it.data.len() <= MAX_MESSAGE_LEN)),
        _ => {
            while let Some(event) = station.poll_event() {
                if let StationEvent::MessageFinished(message, _) = event {
                    assert!(model.unfinished.remove(&message), "{message:?} finished twice");
                }
            }
        }
    }
    Ok(())
}

fn variable(u: &mut Unstructured<'_>, id: Identifier) -> Result<Variable> {
    let options: [fn(Variable) -> Variable; 5] = [
        Variable::carrying_requests,
        Variable::receiving_messages,
        Variable::with_indication,
        |variable| variable.sending_messages(MessageTransfer::Periodic),
        |variable| variable.sending_messages(MessageTransfer::Aperiodic),
    ];
    let plain = u.choose(&[Variable::produced, Variable::consumed, Variable::port])?(id);
    let wanted = u.arbitrary::<u8>()?;
    let chosen = (0..).zip(options).filter(|(bit, _)| wanted >> bit & 1 == 1);
    Ok(chosen.fold(plain, |variable, (_, option)| option(variable)))
}
