//! Identification by names.

use core::fmt;

use nom::Parser;
use nom::number::complete::be_u8;

use super::pdu::write_pdu;
use super::{IdentificationError, Parsed, PduType, PduWriteError};

/// Vendor, model, version and tag name.
const TAGS: [u8; 4] = [0x80, 0x81, 0x82, 0x83];
const FIELD_HEADER_LEN: usize = 2;

/// The names by which a station identifies itself, as they are on the wire, with any padding.
///
/// An empty field is not sent. Each other costs its length and 2 bytes, of 126 in all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct FullIdentification<'a> {
    /// Who makes it.
    pub vendor: &'a [u8],
    /// What it is.
    pub model: &'a [u8],
    /// Its version.
    pub version: &'a [u8],
    /// The name that this one has in the plant.
    pub tag_name: &'a [u8],
}

impl<'a> FullIdentification<'a> {
    /// An identification with no tag name.
    pub const fn new(vendor: &'a [u8], model: &'a [u8], version: &'a [u8]) -> Self {
        Self { vendor, model, version, tag_name: &[] }
    }

    /// Sets the tag name.
    #[must_use]
    pub const fn with_tag_name(self, tag_name: &'a [u8]) -> Self {
        Self { tag_name, ..self }
    }

    pub(super) fn parse(mut value: &'a [u8]) -> Result<Self, IdentificationError> {
        let mut texts = [None; TAGS.len()];
        while let Some((&tag, rest)) = value.split_first() {
            let (rest, text) = match counted(rest) {
                Ok(field) => field,
                Err(_) if is_padding(value) => break,
                Err(_) => return Err(IdentificationError::FieldCutShort(tag)),
            };
            let known = texts.iter_mut().zip(TAGS).find(|(_, known)| *known == tag);
            if known.is_some_and(|(held, _)| held.replace(text).is_some()) {
                return Err(IdentificationError::RepeatedField(tag));
            }
            value = rest;
        }
        let [vendor, model, version, tag_name] = texts.map(Option::unwrap_or_default);
        Ok(Self { vendor, model, version, tag_name })
    }

    pub(super) fn write<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], PduWriteError> {
        write_pdu(buffer, PduType::MANAGEMENT, self.value_len(), |contents| {
            let mut contents = contents.iter_mut();
            for (tag, text) in self.present(TAGS) {
                let header = [tag, text.len() as u8];
                header.iter().chain(text).zip(&mut contents).for_each(|(from, to)| *to = *from);
            }
        })
    }

    pub(super) fn without_padding(self) -> Self {
        let [vendor, model, version, tag_name] =
            [self.vendor, self.model, self.version, self.tag_name].map(without_padding);
        Self { vendor, model, version, tag_name }
    }

    pub(super) fn value_len(&self) -> usize {
        let lens = self.present(TAGS).map(|(_, text)| FIELD_HEADER_LEN + text.len());
        lens.fold(0, usize::saturating_add)
    }

    /// The fields that are not empty, each with its label.
    fn present<L>(&self, labels: [L; 4]) -> impl Iterator<Item = (L, &'a [u8])> {
        let texts = [self.vendor, self.model, self.version, self.tag_name];
        labels.into_iter().zip(texts).filter(|(_, text)| !text.is_empty())
    }
}

/// nom's `length_data` would link a panic.
fn counted(input: &[u8]) -> Parsed<'_, &[u8]> {
    let (input, len) = be_u8.parse(input)?;
    let (text, rest) = input.split_at_checked(len.into()).ok_or(nom::Err::Error(()))?;
    Ok((rest, text))
}

/// Assumed: what follows the last field is padding if it is all zeros, spaces and 0xff, or if it
/// repeats any one byte that is not a known tag.
fn is_padding(bytes: &[u8]) -> bool {
    let filler = bytes.first().filter(|byte| !TAGS.contains(byte));
    bytes.iter().all(|byte| matches!(byte, 0 | b' ' | 0xff))
        || bytes.iter().all(|byte| Some(byte) == filler)
}

fn without_padding(mut text: &[u8]) -> &[u8] {
    while let [rest @ .., 0 | b' '] = text {
        text = rest;
    }
    text
}

/// Each field in quotes, without trailing zeros and spaces. All but printable ASCII is escaped.
impl fmt::Display for FullIdentification<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for (name, text) in self.present(["vendor", "model", "version", "tag"]) {
            write!(f, "{separator}{name} \"{}\"", without_padding(text).escape_ascii())?;
            separator = ", ";
        }
        if separator.is_empty() { f.write_str("no names") } else { Ok(()) }
    }
}
