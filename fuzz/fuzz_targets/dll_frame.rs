//! The frame parser: what parses serialises back, by either serialiser.
#![no_main]

use fip_dll::{Fcs, Frame, FrameKind, MAX_FRAME_LEN, ParseError, RawFrame, fcs};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(bytes, Fcs::Included);
    let bare = check(bytes, Fcs::Omitted);

    // Chance seldom finds the right FCS.
    let mut sealed = [bytes, &plain_fcs(bytes).to_be_bytes()].concat();
    assert_eq!(fcs(bytes), plain_fcs(bytes));
    if !bytes.is_empty() {
        assert_eq!(check(&sealed, Fcs::Included), bare);
        let bit = usize::from(plain_fcs(bytes)) % (sealed.len() * 8);
        sealed[bit / 8] ^= 1 << (bit % 8);
        assert!(matches!(check(&sealed, Fcs::Included), Err(ParseError::BadFcs { .. })));
    }
});

fn check(bytes: &[u8], fcs: Fcs) -> Result<Frame<'_>, ParseError> {
    let parsed = Frame::parse(bytes, fcs);
    assert_eq!(RawFrame::new(bytes, fcs).and_then(|raw| raw.parse()), parsed);
    let frame = parsed.inspect_err(|error| assert!(!error.to_string().is_empty()))?;
    assert_eq!(FrameKind::from_control(bytes[0]), Some(frame.kind()));
    assert!(frame.to_string().starts_with(frame.kind().name()));

    let mut buffer = [0; MAX_FRAME_LEN];
    let written = frame.write(&mut buffer, fcs).expect("what parses serialises");
    // Bits 7 and 6 of an ID_DAT or RP_DAT are ignored, and sent as 0.
    if matches!(frame, Frame::IdDat(_) | Frame::RpDat(..)) && bytes[0] > 0x3F {
        assert_eq!(Frame::parse(written, fcs), parsed);
        assert_eq!(written[0], bytes[0] & 0x3F);
    } else {
        assert_eq!(written, bytes);
    }
    let streamed = frame.bytes(fcs).expect("what parses serialises");
    assert_eq!((streamed.len(), frame.wire_len(fcs)), (bytes.len(), bytes.len()));
    assert_eq!(streamed.collect::<Vec<_>>(), written);

    let mut short = vec![0xAA; bytes.len() - 1];
    assert!(frame.write(&mut short, fcs).is_err());
    assert!(short.iter().all(|&byte| byte == 0xAA), "an error wrote to the buffer");
    parsed
}

/// The FCS as it is defined, a bit at a time.
fn plain_fcs(bytes: &[u8]) -> u16 {
    !bytes.iter().fold(0xFFFF, |crc: u16, &byte| {
        (0..8).fold(crc ^ u16::from(byte) << 8, |crc, _| (crc << 1) ^ ((crc >> 15) * 0x1DCF))
    })
}
