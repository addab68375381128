//! The application layer's station and services under arbitrary traffic, calls and timestamps.
//!
//! Beyond what the driver asserts: an error changes nothing, no stale value reads or is sent as
//! fresh, and each remote service is confirmed exactly once.
#![no_main]

mod model;
mod watched;

use std::collections::HashSet;
use std::fmt::Debug;

use arbitrary::{Result, Unstructured};
use fip_fuzz::{Driver, Role, generate, unchanged_on_error};
use fip_mps::{CompactIdentification, Delivery, Frame, Identifier, Instant, List, Machine};
use fip_mps::{MessageSlot, MessageTransfer, Requester, Requests, Station, StationAddress};
use fip_mps::{Synchronization, Variable, VariableSlot, WithMessages};
use model::Model;
use watched::Watched;

const PULSE: Identifier = Identifier(0x9100);
const PRODUCED: Identifier = Identifier(0x0605);
const CONSUMED: Identifier = Identifier(0x0505);
const OWN_REPORT: Identifier = Identifier(0);
const OTHER_REPORT: Identifier = Identifier(0xffff);
const KNOWN: [Identifier; 7] =
    [PULSE, PRODUCED, CONSUMED, OWN_REPORT, OTHER_REPORT, Identifier(0x1405), Identifier(7)];
const LIST: List = List::new(&[CONSUMED]).with_reports(OWN_REPORT, &[OTHER_REPORT]);

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let timing = generate::timing(u)?;
    let mut station = Station::new(
        timing,
        WithMessages {
            variables: vec![VariableSlot::EMPTY; 10],
            inbox: vec![MessageSlot::EMPTY],
            outbox: vec![MessageSlot::EMPTY],
        },
    );
    station.add(Variable::consumed(PULSE, 0).with_indication().receiving_messages()).unwrap();
    let mut models = Vec::new();
    for shape in
        [(PRODUCED, 1, true), (CONSUMED, 1, false), (OWN_REPORT, 4, true), (OTHER_REPORT, 4, false)]
    {
        let (model, variable, synchronization) = Model::arbitrary(u, &timing, shape)?;
        let variable = variable.with_indication().carrying_requests();
        let variable = variable.sending_messages(MessageTransfer::Periodic);
        match synchronization {
            Some(synchronization) => station.add_synchronized(variable, synchronization).unwrap(),
            None => station.add(variable).unwrap(),
        }
        models.push(model);
    }
    let mut watched = Watched { subject: Requester::new(station), models };
    let mut driver = Driver::new(timing, Role::Station, &KNOWN);
    let mut unconfirmed = HashSet::new();

    while !u.is_empty() {
        match u.arbitrary::<u8>()? % 4 {
            0 => exchange(u, &mut driver, &mut watched)?,
            1 => {
                let now = near(u, driver.now(), &watched)?;
                call(u, now, &mut watched, &mut unconfirmed)?;
                driver.poll(&mut watched);
            }
            _ => _ = driver.step(u, &mut watched)?,
        }
        watched.check(near(u, driver.now(), &watched)?);
    }
    watched.handle_timeout(Instant::MAX);
    confirm(&mut watched, &mut unconfirmed);
    assert!(unconfirmed.is_empty(), "{unconfirmed:?} never ended");
    Ok(())
}

/// The application's idea of the time: mostly the bus's.
fn near(u: &mut Unstructured<'_>, now: Instant, watched: &Watched) -> Result<Instant> {
    let timing = watched.subject.station().timing();
    Ok(match u.arbitrary::<u8>()? {
        ..0xC0 => now,
        0xC0..0xE0 => now + generate::duration(u, &timing)?,
        0xE0.. => now - generate::duration(u, &timing)?,
    })
}

/// A question and a well-formed answer, which chance would seldom build.
fn exchange(u: &mut Unstructured<'_>, driver: &mut Driver, watched: &mut Watched) -> Result<()> {
    let id = generate::identifier(u, &KNOWN)?;
    driver.hear(u, watched, Frame::IdDat(id))?;
    if driver.sent().is_some() {
        return Ok(());
    }
    let len = watched.model(id).map_or(0, |model| model.len + 1);
    let pdu = [&[0x40, len as u8], u.bytes(len)?].concat();
    driver.hear(u, watched, Frame::RpDat(Requests::NONE, &pdu))
}

fn confirm(watched: &mut Watched, unconfirmed: &mut HashSet<Identifier>) {
    while let Some(confirmation) = watched.subject.poll_event() {
        assert!(unconfirmed.remove(&confirmation.id), "{confirmation:?} was not due");
    }
}

/// Comparing whole stations costs far more than a call, so only some calls do it.
struct Calls {
    compares: bool,
}

impl Calls {
    fn make<M: Clone + Debug, E: Debug, T>(
        &self,
        machine: &mut M,
        call: impl FnOnce(&mut M) -> Result<T, E>,
    ) -> Result<T, E> {
        if self.compares { unchanged_on_error(machine, call) } else { call(machine) }
    }
}

fn call(
    u: &mut Unstructured<'_>,
    now: Instant,
    watched: &mut Watched,
    unconfirmed: &mut HashSet<Identifier>,
) -> Result<()> {
    let (id, priority) = (generate::identifier(u, &KNOWN)?, generate::priority(u)?);
    let len = watched.model(id).map_or(0, |model| model.len);
    let value = if generate::rarely(u)? { generate::bytes(u, 126)? } else { u.bytes(len)? };
    let subject = &mut watched.subject;
    let timeout = generate::duration(u, &subject.station().timing())?;
    let calls = Calls { compares: generate::rarely(u)? };
    let (mut written, mut started) = (false, false);
    match u.int_in_range(0..=11)? {
        0 | 1 => written = calls.make(subject.station_mut(), |it| it.write(now, id, value)).is_ok(),
        2 => {
            let call = calls.make(subject, |it| it.remote_write(now, id, value, priority, timeout));
            (written, started) = (call.is_ok(), call.is_ok());
        }
        3 => started = calls.make(subject, |it| it.remote_read(now, id, priority, timeout)).is_ok(),
        4 => started = calls.make(subject, |it| it.update(now, id, priority, timeout)).is_ok(),
        5 => _ = calls.make(subject.station_mut(), |it| it.invalidate(id)),
        6 => {
            // Enough to fill a list of requests, or one.
            let count = if generate::rarely(u)? { 65 } else { 1 };
            let ids = (0..count).map(|step| Identifier(id.0.wrapping_add(step)));
            ids.for_each(|id| _ = subject.station_mut().request(id, priority));
        }
        7 => {
            let station = subject.station_mut();
            station.report_list(now, LIST).unwrap();
            let report = station.read(now, OWN_REPORT).unwrap().bytes().to_vec();
            let found = station.read_list(now, LIST).unwrap();
            let mut is_fresh = |id| watched.model(id).unwrap().local().may_be_fresh(now);
            assert!(!(found.production || found.transmission) || is_fresh(CONSUMED));
            assert!(found.spatial == Some(false) || (is_fresh(OTHER_REPORT) && found.transmission));
            watched.model(OWN_REPORT).unwrap().update(now, &report);
        }
        8 => {
            let (station, variable) = (subject.station_mut(), Variable::consumed(id, value.len()));
            let (buffered, compact) =
                (Synchronization::resynchronized(PULSE), CompactIdentification::new(0, 0));
            let choice = u.int_in_range(0..=2)?;
            let _ = calls.make(station, |it| match choice {
                0 => it.add(variable),
                1 => it.add_synchronized(variable, buffered),
                _ => it.identify(StationAddress(5), compact),
            });
        }
        9 => {
            let (station, to) = (subject.station_mut(), generate::address(u, &KNOWN)?);
            station.poll_message();
            let _ =
                calls.make(station, |it| it.send_message(id, to, value, Delivery::Acknowledged));
        }
        10 => _ = subject.station_mut().cancel_request(id),
        _ => confirm(watched, unconfirmed),
    }
    assert!(!started || unconfirmed.insert(id), "{id} has two services");
    if let Some(model) = watched.model(id).filter(|_| written) {
        model.update(now, value);
    }
    Ok(())
}
