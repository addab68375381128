//! Typed values: what decodes encodes back, and text shows without control characters.
#![no_main]

use fip_mps::{Text, Value};

fip_mps::structure! {
    #[derive(Clone)]
    struct Record { on: bool, count: i16, level: f32, names: [Text<4>; 2], rest: (u64, f64) }
}

/// Every pattern of its bytes is a different value.
type Numbers = ([[i8; 2]; 2], u16, i32, f32, (i64, u32, f64));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    assert_eq!(Numbers::from_bytes(input).is_ok(), input.len() == 34);
    if let Some(bytes) = input.first_chunk::<34>() {
        assert_eq!(&Numbers::from_bytes(bytes).unwrap().to_bytes(), bytes);
    }
    if let Some(bytes) = input.first_chunk::<{ Record::LEN }>()
        && let Ok(record) = Record::from_bytes(bytes)
    {
        // Only the boolean and the padding have more than one spelling.
        let mut expected = *bytes;
        expected[0] = if bytes[0] == 0 { 0 } else { 0xff };
        expected[7..15].chunks_mut(4).for_each(clear_padding);
        assert_eq!(record.to_bytes(), expected);
    }
    if let Some(mut bytes) = input.first_chunk::<8>().copied() {
        let text = Text::<8>::from_bytes(&bytes);
        clear_padding(&mut bytes);
        assert_eq!(text.is_ok(), str::from_utf8(&bytes).is_ok());
        if let Ok(text) = text {
            assert_eq!(text.to_bytes(), bytes);
            assert_eq!(Text::new(text.as_str()), Ok(text));
            assert!(!text.to_string().chars().any(char::is_control));
        }
    }
});

fn clear_padding(text: &mut [u8]) {
    text.iter_mut().skip_while(|byte| **byte != 0).for_each(|byte| *byte = 0);
}
