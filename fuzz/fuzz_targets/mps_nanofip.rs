//! A stand-in for a nanoFIP under arbitrary traffic and timestamps: it answers only its own three
//! questions, sends what was written, and sets no flag without reporting why.
#![no_main]

use arbitrary::{Result, Unstructured};
use fip_fuzz::{Driver, Role, generate, unchanged_on_error};
use fip_mps::{CompactIdentification, Frame, Identifier, Machine, Nanofip, NanofipConfig};
use fip_mps::{
    NanofipBroadcast, NanofipEvent, NanofipReset, NanofipStatus, Requests, StationAddress,
};

const KNOWN: [u16; 7] = [0x052b, 0x062b, 0x102b, 0x142b, 0x9100, 0xe0ff, 0x052a];
const IDENTIFICATION: [u8; 10] = [0x52, 8, 1, 0, 0, 0x33, 0x0f, 0, 0, 0];
const PRESENCE: [u8; 7] = [0x50, 5, 0x80, 3, 0, 0xf0, 0];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let (timing, known) = (generate::timing(u)?, KNOWN.map(Identifier));
    let mut config = NanofipConfig::new(StationAddress(0x2b), *u.choose(&[2, 0, 8, 124, 125])?);
    if generate::rarely(u)? {
        config = config.without_status();
    }
    let made = Nanofip::new(timing, config, CompactIdentification::new(0x0033, 0x0f00));
    assert_eq!(made.is_ok(), config.produced_len() <= 124);
    let Ok(mut nanofip) = made else { return Ok(()) };
    let mut driver = Driver::new(timing, Role::Station, &known);
    let mut written = vec![0; config.produced_len()];

    while !u.is_empty() {
        let mut explained = nanofip.status();
        let mut value = None;
        match u.int_in_range(0..=7)? {
            0 => {
                let data = vec![u.arbitrary()?; written.len() + usize::from(generate::rarely(u)?)];
                if nanofip.write(&data).is_ok() {
                    written = data;
                } else {
                    unchanged_on_error(&mut nanofip, |it| it.write(&data)).unwrap_err();
                }
                continue;
            }
            1 => {
                let bytes = generate::bytes(u, 131)?;
                nanofip.handle_damaged_bytes(bytes);
                let _ = NanofipBroadcast::parse(bytes).map(|it| it.to_string());
                let _ = NanofipReset::parse(bytes).map(|it| it.to_string());
                continue;
            }
            2 | 3 => {
                let data = [&[0x2b][..u.int_in_range(0..=1)?], generate::bytes(u, 124)?].concat();
                let pdu = [&[0x40, (data.len() + 1) as u8], &data[..], &[u.arbitrary()?]].concat();
                let id = generate::identifier(u, &known)?;
                driver.hear(u, &mut nanofip, Frame::IdDat(id))?;
                driver.hear(u, &mut nanofip, Frame::RpDat(Requests::NONE, &pdu))?;
                value = Some(data);
            }
            _ => _ = driver.step(u, &mut nanofip)?,
        }

        if let Some(frame) = driver.sent() {
            let Frame::RpDat(Requests::NONE, payload) = frame else { panic!("sent {frame}") };
            let flags = [nanofip.status().to_byte()];
            let flags = &flags[..usize::from(config.has_status())];
            let header = [0x40, (written.len() + flags.len() + 1) as u8];
            let status = if nanofip.is_refreshed() { 0x05 } else { 0x00 };
            let produced = [&header[..], &written, flags, &[status]].concat();
            assert!(payload == produced || payload == IDENTIFICATION || payload == PRESENCE);
        }
        while let Some(event) = nanofip.poll_event() {
            match (event, value.as_deref()) {
                (NanofipEvent::Refused(_, flags), _) => explained |= flags,
                (NanofipEvent::Value, data @ Some(_)) => assert_eq!(nanofip.value(), data),
                (NanofipEvent::Broadcast, data @ Some(_)) => assert_eq!(nanofip.broadcast(), data),
                (NanofipEvent::OwnReset, _) => {
                    assert!(nanofip.status() == NanofipStatus::CLEAR && !nanofip.is_refreshed());
                }
                _ => {}
            }
        }
        assert!(explained.contains(nanofip.status()));
    }
    Ok(())
}
