//! FIPSENSOR's settings from the fuzzer's bytes, most of them acceptable.

use arbitrary::{Result, Unstructured};
use fip_fuzz::{generate, unchanged_on_error};
use fipsensor_core::{Description, Identifier, MessageTransfer, OperationalConfig, Settings, Tag};

pub const TAG: Tag = Tag::from_bytes(*b"n951101-1-5     ");
const USER: [Identifier; 6] = identifiers([0x3000, 0x4000, 0x5000, 0x6000, 0x7000, 0x1459]);
pub const KNOWN: [Identifier; 13] = identifiers([
    0x3000, 0x4000, 0x5000, 0x6000, 0x7000, 0x1459, 0x1059, 0x2059, 0x2159, 0x9000, 0x9001, 0x0559,
    0xcccc,
]);

const fn identifiers<const N: usize>(numbers: [u16; N]) -> [Identifier; N] {
    let (mut ids, mut index) = ([Identifier(0); N], 0);
    while index < N {
        ids[index].0 = numbers[index];
        index += 1;
    }
    ids
}

pub fn description(u: &mut Unstructured<'_>) -> Result<Description> {
    let (id, len) = (generate::identifier(u, &USER)?, u.int_in_range(1..=127)?);
    let transfer = *u.choose(&[MessageTransfer::Aperiodic, MessageTransfer::Periodic])?;
    let plain = *u.choose(&[
        Description::serial_messages(id, transfer),
        Description::configuration_messages(id, transfer),
        Description::serial_reception(id, len),
        Description::serial_transmission(id, len),
    ])?;
    let mut bytes = plain.to_bytes();
    while generate::rarely(u)? {
        bytes[u.choose_index(8)?] = u.arbitrary()?;
    }
    Ok(Description::from_bytes(bytes))
}

/// The delivery settings with a few changes, or those of a blank device.
pub fn settings(u: &mut Unstructured<'_>) -> Result<Settings> {
    let mut settings = if generate::rarely(u)? { Settings::BLANK } else { Settings::delivery(TAG) };
    for _ in 0..u.int_in_range(0..=3)? {
        if u.arbitrary()? {
            let description = description(u)?;
            let _ = unchanged_on_error(&mut settings, |it| it.describe(description));
        } else if let [flags, end, len] = u.arbitrary::<[u8; 3]>()?
            && let Ok(config) = OperationalConfig::from_bytes([0, 0, 0, 0, 0, flags, end, len])
        {
            let _ = unchanged_on_error(&mut settings, |it| it.set_operational(config));
        }
    }
    if generate::rarely(u)? {
        settings.set_destination(generate::address(u, &KNOWN)?.lsap);
    }
    Ok(settings)
}
