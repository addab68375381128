use core::hint::black_box;

use fip_mps::{Audit, CompactIdentification, Instruction, ServiceCommand, VariableSlot};
use fip_mps::{Delivery, Identification, List, MessageAddress, Pdu, Presence, Requester, Scanner};
use fip_mps::{Nanofip, NanofipBroadcast, NanofipConfig, NanofipReset, NanofipStatus};
use fip_mps::{
    ScannerConfig, Station, StationAddress, StationSlot, Synchronization, Text, Variable,
};

use crate::{BYTES, ID, NOW, PRIORITY, SPAN, TIMING, any_slice, apply, call, drain, drive};

type Mixed = (bool, i16, u64, f32, [u16; 3], Text<8>);

#[inline(never)]
pub(crate) fn exercise() {
    apply!(Pdu::parse_with_status(BYTES), Presence::parse(BYTES));
    if let Ok(pdu) = Pdu::parse(black_box(BYTES)) {
        call!(&pdu; write(any_slice()));
    }

    let mut station = Station::new(TIMING, crate::dll::storage::<VariableSlot>());
    if let Ok(identification) = Identification::parse(black_box(BYTES)) {
        call!(&identification; write(any_slice()), presence());
        call!(&mut station; identify(StationAddress(0), identification));
    }
    drive(&mut station);
    let (variable, list) = (Variable::port(ID), List::new(&[]));
    call!(&mut station;
        add(variable), add_synchronized(variable, Synchronization::synchronous(ID)),
        write(NOW, ID, BYTES), invalidate(ID), read_list(NOW, list), report_list(NOW, list),
        request(ID, PRIORITY), cancel_request(ID), poll_message(), poll_event(), counters(),
        stop(), start(), obey_commands(StationAddress(0)),
        send_message(ID, MessageAddress::BROADCAST, BYTES, Delivery::Acknowledged),
    );
    if let Ok(reading) = black_box(&station).read(black_box(NOW), black_box(ID)) {
        call!(&reading; is_valid(), is_prompt(), is_refreshed(), is_significant());
        if let Ok(mixed) = black_box(reading).decode::<Mixed>() {
            call!(&mixed.5; as_str());
            call!(&mut station; write_value(NOW, ID, &mixed));
        }
    }
    let _ = black_box(black_box(&station).read_value::<Mixed>(black_box(NOW), black_box(ID)));
    let _ = black_box(Text::<8>::new(black_box("")));

    let mut audit = Audit::new(any_slice());
    call!(&mut audit;
        add(StationAddress(0), variable), add_station(StationAddress(0), &station), add_request(ID),
    );
    if let Ok(found) = audit.check(black_box(TIMING), any_slice::<Instruction>().iter().copied()) {
        drain(found);
    }

    let mut requester = Requester::new(station);
    drive(&mut requester);
    call!(&mut requester;
        remote_read(NOW, ID, PRIORITY, SPAN), remote_read_list(NOW, list, PRIORITY, SPAN),
        remote_write(NOW, ID, BYTES, PRIORITY, SPAN), update(NOW, ID, PRIORITY, SPAN), poll_event(),
    );

    let mut scanner =
        Scanner::new(black_box(ScannerConfig::new(TIMING)), any_slice::<StationSlot>());
    drive(&mut scanner);
    call!(&mut scanner;
        station(StationAddress(0)), expect(&*any_slice()), conforms(), poll_event(), counters(),
    );
    drain(black_box(&scanner).mismatches());
    drain(scanner.stations().map(|found| found.identification()));

    apply!(
        ServiceCommand::parse(BYTES),
        NanofipReset::parse(BYTES),
        NanofipBroadcast::parse(BYTES)
    );
    let config = black_box(NanofipConfig::new(StationAddress(0), 0));
    let identification = black_box(CompactIdentification::new(0, 0));
    if let Ok(mut nanofip) = Nanofip::new(black_box(TIMING), config, identification) {
        drive(&mut nanofip);
        let typed =
            (NanofipReset::own(StationAddress(0)), NanofipStatus::CLEAR, ServiceCommand::Start);
        call!(&mut nanofip;
            write(BYTES), write_value(&typed), value(), broadcast(), raise(NanofipStatus::CLEAR),
            reset(), poll_event(), counters(),
        );
    }
}
