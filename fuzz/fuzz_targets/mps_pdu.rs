//! PDUs, presence and identification: what parses serialises back, and shows as plain text.
#![no_main]

use fip_mps::{Identification, Pdu, Presence};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check(input);
    // Chance seldom makes the length byte right.
    if let [pdu_type, contents @ ..] = input {
        check(&[&[*pdu_type, contents.len() as u8], contents].concat());
    }
});

fn check(bytes: &[u8]) {
    let mut buffer = [0; 128];
    let is_pdu = matches!(bytes, [_, len @ ..=126, rest @ ..] if rest.len() == usize::from(*len));
    assert_eq!(Pdu::parse(bytes).is_ok(), is_pdu);
    if let Ok(pdu) = Pdu::parse(bytes) {
        assert_eq!(pdu.write(&mut buffer), Ok(bytes));
        assert!(pdu.write(&mut buffer[..bytes.len() - 1]).is_err());
        assert_plain(pdu);
    }
    if let Ok(pdu) = Pdu::parse_with_status(bytes) {
        let mut expected = bytes.to_vec();
        *expected.last_mut().unwrap() &= 0x05;
        assert_eq!(pdu.write(&mut buffer), Ok(&expected[..]));
    }
    match Presence::parse(bytes) {
        Ok(presence) => {
            // What other makers add to a presence is dropped.
            assert_eq!(Presence::parse(&presence.to_bytes()), Ok(presence));
            assert!(bytes.len() > 7 || presence.to_bytes() == bytes);
            assert_plain(presence);
        }
        Err(error) => assert_plain(error),
    }
    match Identification::parse(bytes) {
        Ok(identification) => {
            // Unknown and empty fields are dropped, and the others sorted.
            let written = identification.write(&mut buffer).unwrap();
            assert_eq!(Identification::parse(written), Ok(identification));
            assert!(written.len() <= bytes.len());
            assert!(
                matches!(identification, Identification::Full(_)) || bytes.starts_with(written)
            );
            assert_plain(identification);
        }
        Err(error) => assert_plain(error),
    }
}

fn assert_plain(shown: impl ToString) {
    let text = shown.to_string();
    assert!(text.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{text:?}");
}
