//! Our station in the place of CERN's nanoFIP, in recordings that are not in this repository.

use fip_mps::*;

struct Row {
    start: Instant,
    from_nanofip: bool,
    bytes: Vec<u8>,
}

fn rows(name: &str) -> Vec<Row> {
    let path = format!("{}/../../shared/captures/{name}.tsv", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
    let row = |line: &str| {
        let fields: Vec<_> = line.split('\t').collect();
        let byte = |at| u8::from_str_radix(&fields[2][at..at + 2], 16).unwrap();
        Row {
            start: Instant::from_nanos(fields[0].parse().unwrap()),
            from_nanofip: fields[1] == "nanofip",
            bytes: (0..fields[2].len()).step_by(2).map(byte).collect(),
        }
    };
    text.lines().skip(1).map(row).collect()
}

/// nanoFIP's optional byte at the end of its value reports the faults that it has seen. That is a
/// feature of the chip and not of the protocol, so these two bits are left out of the comparison.
const OWN_STATUS_BAD_PDU: u8 = 0x10;
const OWN_STATUS_BAD_FCS: u8 = 0x20;

/// Feeds the driver's frames to a station that echoes, and compares every answer and silence.
fn replay(name: &str, timing: Timing, address: u8, len: usize, has_own_status: bool) -> usize {
    let [consumed, produced] =
        [0x05, 0x06].map(|high| Identifier(u16::from_be_bytes([high, address])));
    let mut station = Station::new(timing, [VariableSlot::EMPTY; 4]);
    station.identify(StationAddress(address), CompactIdentification::new(0x00cc, 0x0f00)).unwrap();
    station.add(Variable::consumed(consumed, len).with_status().with_indication()).unwrap();
    let produced_len = len + usize::from(has_own_status);
    station.add(Variable::produced(produced, produced_len).refreshed_once()).unwrap();

    let (rows, mut answers) = (rows(name), 0);
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.from_nanofip) {
        // The preamble and the two delimiters take 24 bits.
        let end = row.start + timing.rate().duration_of_bits(24 + 8 * row.bytes.len() as u32);
        station.handle_timeout(row.start);
        station.handle_activity(row.start);
        match Frame::parse(&row.bytes, Fcs::Included) {
            Ok(frame) => station.handle_frame(end, frame),
            Err(error) => station.handle_damage(end, error.into()),
        }
        while let Some(event) = station.poll_event() {
            if event == StationEvent::Received(consumed) {
                let mut echo = station.read(end, consumed).unwrap().bytes().to_vec();
                echo.resize(produced_len, 0);
                station.write(end, produced, &echo).unwrap();
            }
        }
        let ours = station.poll_transmit(end).map(|answer| {
            let bytes = answer.frame.write(&mut [0; 131], Fcs::Included).unwrap().to_vec();
            (bytes, answer.at + timing.frame_duration(&answer.frame))
        });
        let theirs = rows.get(index + 1).filter(|next| next.from_nanofip);
        let expected = theirs.map(|theirs| without_own_faults(&theirs.bytes, has_own_status));
        assert_eq!(ours.as_ref().map(|(bytes, _)| bytes), expected.as_ref(), "{name}, row {index}");
        if let Some((_, end)) = ours {
            station.handle_transmit_end(end);
            answers += 1;
        }
    }
    answers
}

fn without_own_faults(frame: &[u8], has_own_status: bool) -> Vec<u8> {
    let Ok(Frame::RpDat(requests, payload)) = Frame::parse(frame, Fcs::Included) else {
        panic!("not an RP_DAT: {frame:02x?}")
    };
    let mut payload = payload.to_vec();
    if let ([0x40, .., own_status, _], true) = (&mut payload[..], has_own_status) {
        *own_status &= !(OWN_STATUS_BAD_PDU | OWN_STATUS_BAD_FCS);
    }
    Frame::RpDat(requests, &payload).write(&mut [0; 131], Fcs::Included).unwrap().to_vec()
}

#[test]
#[ignore = "needs ../shared/captures"]
fn answers_and_silences_match_the_captures() {
    assert_eq!(replay("nanofip-1m", Timing::MBPS_1, 0x05, 8, true), 8);
    assert_eq!(replay("nanofip-2m5", Timing::MBPS_2_5, 0x7f, 124, true), 8);
    assert_eq!(replay("nanofip-31k25", Timing::KBPS_31_25, 0x59, 2, false), 4);
}
