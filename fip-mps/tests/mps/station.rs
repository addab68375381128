use fip_mps::*;

use crate::bench::*;

#[test]
fn answers_as_nanofip_does() {
    let mut station = station(&[Variable::produced(X, 2).refreshed_once()]);
    station.identify(StationAddress(5), CompactIdentification::new(0x00cc, 0x0f00)).unwrap();
    station.write(at(1), X, &[0x79, 0x42]).unwrap();
    let mut answer = |millis, question: &[u8]| {
        station.handle_frame(at(millis), Frame::parse(question, Fcs::Included).unwrap());
        let frame = station.poll_transmit(at(millis)).unwrap().frame;
        let bytes = frame.write(&mut [0; 16], Fcs::Included).unwrap().to_vec();
        station.handle_transmit_end(at(millis) + Duration::from_micros(200));
        bytes
    };
    let presence = [0x02, 0x50, 0x05, 0x80, 0x03, 0x00, 0xf0, 0x00, 0x9a, 0x24];
    assert_eq!(answer(2, &[0x03, 0x14, 0x05, 0xe6, 0xa9]), presence);
    let identification = [0x02, 0x52, 0x08, 0x01, 0, 0, 0xcc, 0x0f, 0, 0, 0, 0x33, 0x1c];
    assert_eq!(answer(3, &[0x03, 0x10, 0x05, 0xf7, 0xe7]), identification);
    let question = [0x03, 0x06, 0x05, 0xab, 0x36];
    assert_eq!(answer(4, &question), [0x02, 0x40, 0x03, 0x79, 0x42, 0x05, 0x41, 0xad]);
    assert_eq!(answer(5, &question), [0x02, 0x40, 0x03, 0x79, 0x42, 0x00, 0x2b, 0x5e]);
}

#[test]
fn a_full_identification_gives_its_length_to_the_presence() {
    let mut station = station(&[]);
    station.identify(StationAddress(5), FullIdentification::new(b"A", b"BC", b"")).unwrap();
    let presence = ask(&mut station, at(1), Identifier(0x1405));
    assert_eq!(presence.unwrap(), [0x50, 5, 0x80, 3, 7, 0xf0, 0]);
    let identification = ask(&mut station, at(2), Identifier(0x1005));
    assert_eq!(identification.unwrap(), [0x50, 7, 0x80, 1, b'A', 0x81, 2, b'B', b'C']);
    assert_eq!(ask(&mut station, at(3), Identifier(0x1406)), None);
}

#[test]
fn identifying_adds_both_variables_or_neither() {
    let compact = CompactIdentification::new(1, 2);
    let mut small = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
    let full = AddError::Link(dll::AddError::Full { slots: 1 });
    assert_eq!(small.identify(StationAddress(5), compact), Err(full));
    assert_eq!(ask(&mut small, at(1), Identifier(0x1005)), None);

    let mut taken = station(&[Variable::consumed(Identifier(0x1405), 5)]);
    let duplicate = AddError::Link(dll::AddError::Duplicate(Identifier(0x1405)));
    assert_eq!(taken.identify(StationAddress(5), compact), Err(duplicate));
    let long = FullIdentification::new(&[b'x'; 125], b"", b"");
    let too_long = AddError::TooLong { id: Identifier(0x1006), limit: 126, found: 127 };
    assert_eq!(taken.identify(StationAddress(6), long), Err(too_long));
    assert_eq!(ask(&mut taken, at(1), Identifier(0x1005)), None);
}

#[test]
fn before_the_first_write_only_a_variable_with_a_status_answers() {
    let with_status = Variable::produced(X, 2).with_refreshment(ms(10));
    let mut station = station(&[with_status, Variable::produced(Y, 1)]);
    assert_eq!(ask(&mut station, at(1), X).unwrap(), [0x40, 3, 0, 0, 0x00]);
    assert_eq!(ask(&mut station, at(2), Y), None);
    assert_eq!(station.read(at(2), X), Err(ReadError::NoValue(X)));
    station.write(at(3), Y, &[9]).unwrap();
    assert_eq!(ask(&mut station, at(4), Y).unwrap(), [0x40, 1, 9]);
}

#[test]
fn a_consumer_never_answers() {
    let mut station = station(&[Variable::consumed(X, 1).with_status()]);
    deliver(&mut station, at(1), X, &[0x40, 2, 7, 5]);
    assert_eq!(ask(&mut station, at(2), X), None);
}

#[test]
fn the_longest_values_go_out_whole() {
    let with_status = Variable::produced(X, 125).with_refreshment(ms(10));
    let mut station = station(&[with_status, Variable::produced(Y, 126)]);
    station.write(at(1), X, &[7; 125]).unwrap();
    station.write(at(1), Y, &[8; 126]).unwrap();
    assert_eq!(ask(&mut station, at(2), X).unwrap(), [&[0x40, 126][..], &[7; 125], &[5]].concat());
    assert_eq!(ask(&mut station, at(4), Y).unwrap(), [&[0x40, 126][..], &[8; 126]].concat());
}

#[test]
fn a_wrong_type_or_length_never_updates_the_copy() {
    let variable = Variable::consumed(X, 1).with_status().with_promptness(ms(5)).with_indication();
    let mut station = station(&[variable]);
    deliver(&mut station, at(1), X, &[0x40, 2, 7, 5]);
    assert_eq!(events(&mut station), [StationEvent::Received(X)]);

    let (expected, found) = (PduType::APPLICATION, PduType::MANAGEMENT);
    let cases: [(&[u8], ValueFault); 5] = [
        (&[0x50, 2, 9, 5], ValueFault::WrongType { expected, found }),
        (&[0x40, 1, 9], ValueFault::WrongLength { expected: 2, found: 1 }),
        (&[0x40, 3, 9, 9, 5], ValueFault::WrongLength { expected: 2, found: 3 }),
        (&[0x40, 2, 9, 9, 5], PduError::LengthMismatch { declared: 2, found: 3 }.into()),
        (&[], PduError::NoHeader.into()),
    ];
    for (millis, (payload, fault)) in (2..).zip(cases) {
        deliver(&mut station, at(millis), X, payload);
        assert_eq!(events(&mut station), [StationEvent::Rejected(X, fault)]);
    }
    let reading = station.read(at(6), X).unwrap();
    assert_eq!((reading.bytes(), reading.is_prompt()), (&[7][..], false));
    assert_eq!(station.values_rejected(), 5);
}

#[test]
fn another_pdu_type_is_sent_and_expected() {
    let management = |variable: Variable| variable.with_pdu_type(PduType::MANAGEMENT);
    let mut station =
        station(&[Variable::produced(X, 1), Variable::consumed(Y, 1)].map(management));
    station.write(at(1), X, &[3]).unwrap();
    assert_eq!(ask(&mut station, at(2), X).unwrap(), [0x50, 1, 3]);
    deliver(&mut station, at(3), Y, &[0x50, 1, 4]);
    assert_eq!(station.read(at(3), Y).unwrap().bytes(), [4]);
}

#[test]
fn only_variables_with_an_indication_raise_events() {
    let quiet = Identifier(1);
    let sent = Variable::produced(X, 0).with_indication();
    let mut station = station(&[sent, Variable::consumed(Y, 0), Variable::produced(quiet, 0)]);
    for (millis, id) in [(1, X), (2, quiet)] {
        station.write(at(millis), id, &[]).unwrap();
        ask(&mut station, at(millis), id).unwrap();
    }
    deliver(&mut station, at(3), Y, &[0x40, 0]);
    assert_eq!(events(&mut station), [StationEvent::Sent(X)]);
}

#[test]
fn another_producer_is_reported_and_ignored() {
    let mut station = station(&[Variable::produced(X, 1)]);
    station.write(at(1), X, &[1]).unwrap();
    deliver(&mut station, at(2), X, &[0x40, 1, 2]);
    assert_eq!(events(&mut station), [StationEvent::OtherProducer(X)]);
    assert_eq!(station.read(at(2), X).unwrap().bytes(), [1]);
}

#[test]
fn events_that_are_not_polled_are_counted() {
    let mut station = station(&[Variable::consumed(X, 0).with_indication()]);
    (1..=19).for_each(|millis| deliver(&mut station, at(millis), X, &[0x40, 0]));
    assert_eq!((events(&mut station).len(), station.counters().events_lost), (16, 3));
}

#[test]
fn a_request_is_served_by_the_next_answer_to_start() {
    let mut station = station(&[Variable::produced(X, 1).carrying_requests()]);
    station.write(at(1), X, &[1]).unwrap();
    let (_, end) = start_answer(&mut station, at(2), X).unwrap();
    station.request(X, Priority::Urgent).unwrap();
    station.handle_transmit_end(end);
    assert_eq!(events(&mut station), []);

    // An application that writes all the time must not keep its request alive.
    let (_, end) = start_answer(&mut station, at(3), X).unwrap();
    station.write(at(3), X, &[2]).unwrap();
    station.handle_transmit_end(end);
    assert_eq!(events(&mut station), [StationEvent::RequestServed { id: X, answered: true }]);
    assert!(!station.cancel_request(X));
}

#[test]
fn conflicting_options_are_refused() {
    let (produced, consumed) = (Variable::produced(X, 1), Variable::consumed(X, 1));
    let too_long = |limit, found| AddError::TooLong { id: X, limit, found };
    for (variable, error) in [
        (Variable::produced(X, 127), too_long(126, 127)),
        (Variable::consumed(X, 126).with_status(), too_long(125, 126)),
        (consumed.with_refreshment(ms(1)), AddError::OnlyForProducer(X)),
        (consumed.refreshed_once(), AddError::OnlyForProducer(X)),
        (produced.with_promptness(ms(1)), AddError::OnlyForConsumer(X)),
        (produced.with_status(), AddError::OnlyForConsumer(X)),
        (produced.with_refreshment(ms(0)), AddError::ZeroPeriod(X)),
        (consumed.receiving_messages(), dll::AddError::NoMessageSlots(X).into()),
    ] {
        assert_eq!(station(&[]).add(variable), Err(error));
    }
}

#[test]
fn bad_reads_and_writes_name_their_cause() {
    let mut station = station(&[Variable::produced(X, 2), Variable::consumed(Y, 2)]);
    let wrong_length = WriteError::WrongLength { id: X, expected: 2, found: 4 };
    assert_eq!(station.write_value(at(1), X, &1.0_f32), Err(wrong_length));
    assert_eq!(station.write(at(1), Y, &[0, 0]), Err(WriteError::NotProduced(Y)));
    assert_eq!(station.invalidate(X), Err(WriteError::NoStatus(X)));
    assert_eq!(station.read(at(1), X), Err(ReadError::NoValue(X)));
    assert_eq!(station.read(at(1), PULSE), Err(ReadError::Unknown(PULSE)));
    assert_eq!(station.request(Y, Priority::Normal), Err(RequestError::NoCarrier));
}

#[test]
fn a_typed_read_gives_only_a_valid_value_of_that_type() {
    let mut station = station(&[Variable::produced(X, 2).with_refreshment(ms(10))]);
    assert_eq!(station.read_value::<u16>(at(1), X), Err(ReadError::NoValue(X).into()));
    station.write(at(1), X, &[0x79, 0x42]).unwrap();
    assert_eq!(station.read_value(at(2), X), Ok(0x7942_u16));
    let wrong_length = DecodeError::WrongLength { expected: 1, found: 2 };
    assert_eq!(station.read_value::<u8>(at(2), X), Err(wrong_length.into()));
    assert_eq!(station.read_value::<u16>(at(12), X), Err(ReadValueError::NotValid(X)));
}
