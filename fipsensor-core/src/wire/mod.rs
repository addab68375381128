//! The values and messages that a FIPSENSOR exchanges.

pub(crate) mod baptism;
pub(crate) mod coherence;
pub(crate) mod command;
pub(crate) mod description;
pub(crate) mod description_list;
pub(crate) mod function;
pub(crate) mod identity;
pub(crate) mod operational;
pub(crate) mod serial_line;
pub(crate) mod value;

/// `text` padded with spaces, if it is ASCII and fits.
pub(crate) const fn padded<const N: usize>(text: &str) -> Option<[u8; N]> {
    let mut field = [b' '; N];
    match field.split_at_mut_checked(text.len()) {
        Some((start, _)) if text.is_ascii() => start.copy_from_slice(text.as_bytes()),
        _ => return None,
    }
    Some(field)
}
