//! A station that is started and stopped, by its application and by arbitrary traffic: while it is
//! stopped it sends only its presence and identification, and takes nothing.
#![no_main]

use arbitrary::{Result, Unstructured};
use fip_fuzz::{Driver, Role, generate};
use fip_mps::{
    ArbiterState, CompactIdentification, Delivery, Frame, Identifier, Machine, MessageSlot,
};
use fip_mps::{MessageTransfer, Presence, Requests, Station, StationAddress, StationEvent};
use fip_mps::{Variable, VariableSlot, WithMessages};

const ADDRESS: StationAddress = StationAddress(5);
const CONSUMED: Identifier = Identifier(0x0505);
const PRODUCED: Identifier = Identifier(0x0605);
const KNOWN: [u16; 5] = [0x0305, CONSUMED.0, PRODUCED.0, 0x1005, 0x1405];
const VALUES: [&[u8]; 4] =
    [&[0x40, 1, 0x96], &[0x40, 1, 0x99], &[0x40, 2, 0x96, 0x05], &[0x40, 2, 0x99, 0x04]];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let (timing, known) = (generate::timing(u)?, KNOWN.map(Identifier));
    let (variables, inbox) = ([VariableSlot::EMPTY; 4], [MessageSlot::EMPTY; 1]);
    let mut station =
        Station::new(timing, WithMessages { variables, outbox: inbox.clone(), inbox });
    station.identify(ADDRESS, CompactIdentification::new(0, 0)).unwrap();
    station.add(Variable::consumed(CONSUMED, 1).with_indication().receiving_messages()).unwrap();
    let produced = Variable::produced(PRODUCED, 1).refreshed_once();
    station.add(produced.sending_messages(MessageTransfer::Aperiodic)).unwrap();
    station.obey_commands(ADDRESS);
    let mut driver = Driver::new(timing, Role::Station, &known);
    let (mut is_in_service, mut arbiter) = (true, None);

    while !u.is_empty() {
        match u.int_in_range(0..=9)? {
            0 => {
                is_in_service = u.arbitrary()?;
                if is_in_service {
                    station.start()
                } else {
                    station.stop()
                }
                continue;
            }
            1 => {
                arbiter = u.arbitrary::<Option<u8>>()?.map(ArbiterState::standby);
                station.handle_arbiter_state(arbiter);
                _ = station.request(generate::identifier(u, &known)?, generate::priority(u)?);
                _ = station.send_message(
                    PRODUCED,
                    generate::address(u, &known)?,
                    b"",
                    Delivery::Acknowledged,
                );
                continue;
            }
            2..=4 => {
                let id = generate::identifier(u, &known)?;
                driver.hear(u, &mut station, Frame::IdDat(id))?;
                if driver.sent().is_none() {
                    let value = *u.choose(&VALUES)?;
                    driver.hear(u, &mut station, Frame::RpDat(Requests::NONE, value))?;
                }
            }
            _ => _ = driver.step(u, &mut station)?,
        }

        assert!(station.poll_message().is_none() || is_in_service);
        while let Some(event) = station.poll_event() {
            match event {
                StationEvent::Started => assert!(!std::mem::replace(&mut is_in_service, true)),
                StationEvent::Stopped => assert!(std::mem::replace(&mut is_in_service, false)),
                StationEvent::Received(_) => assert!(is_in_service),
                _ => {}
            }
        }
        assert_eq!(station.is_in_service(), is_in_service);
        match driver.sent() {
            Some(Frame::RpDat(requests, payload)) => {
                if let Ok(presence) = Presence::parse(payload) {
                    assert_eq!(presence.is_in_service(), is_in_service);
                    assert_eq!(presence.has_arbiter(), arbiter.is_some());
                }
                assert!(is_in_service || (requests == Requests::NONE && payload[0] != 0x40));
            }
            // These close a message transaction that began before the stop.
            Some(Frame::RpFin | Frame::RpAckPositive(_) | Frame::RpAckNegative(_)) | None => {}
            Some(frame) => assert!(is_in_service, "sent {frame}"),
        }
    }
    Ok(())
}
