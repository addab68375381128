//! FIPSENSOR's commands and values: what parses serialises back, and prints as plain text.
#![no_main]

use std::fmt::Display;

use fipsensor_core::{Baptism, Command, Description, DescriptionList, OperationalConfig};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some(command) = printed(Command::parse(input)) {
        let mut buffer = vec![0xaa; input.len()];
        assert!(command.write(&mut buffer[1..]).is_err());
        assert!(buffer.iter().all(|&byte| byte == 0xaa), "a refused write changed the buffer");
        assert_eq!(command.write(&mut buffer), Ok(input));
    }
    if let Some(list) = printed(DescriptionList::parse(input)) {
        let bytes: Vec<_> = list.iter().flat_map(Description::to_bytes).collect();
        assert_eq!(bytes, input[1..][..usize::from(input[0]) * 8]);
    }
    if let Some(&bytes) = input.first_chunk() {
        let description = Description::from_bytes(bytes);
        assert_eq!(description.to_bytes(), bytes);
        assert_plain(description);
        printed(description.check().map(|()| description));
        let config = printed(OperationalConfig::from_bytes(bytes));
        assert!(config.is_none_or(|config| config.to_bytes() == bytes));
    }
    if let Some(&bytes) = input.first_chunk() {
        assert_eq!(Baptism::from_bytes(bytes).to_bytes(), bytes);
        assert_plain(Baptism::from_bytes(bytes));
    }
});

fn printed<T: Display, E: Display>(result: Result<T, E>) -> Option<T> {
    result.inspect(|value| assert_plain(value)).inspect_err(|error| assert_plain(error)).ok()
}

fn assert_plain(value: impl Display) {
    let text = value.to_string();
    assert!(text.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{text:?}");
}
