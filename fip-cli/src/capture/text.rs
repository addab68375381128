//! What the text formats share: encodings, and the limit on a line.

use std::io::Read;

use anyhow::{Result, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Source;

/// The longest CSV row or VCD word, and how much of a file's start tells its layout.
pub(super) const MAX_LINE: usize = 256 * 1024;

/// The file from its start, with no byte-order mark and with UTF-16 turned into UTF-8.
///
/// A legacy code page passes as it is, since only names can be outside ASCII.
pub(super) fn from_start(source: &mut impl Source) -> Result<impl Read> {
    source.rewind()?;
    Ok(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(source))
}

/// The first [`MAX_LINE`] bytes.
pub(super) fn head(source: &mut impl Source) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    from_start(source)?.take(MAX_LINE as u64).read_to_end(&mut head)?;
    ensure!(!head.trim_ascii().is_empty(), "the file is empty, or starts with 256 KiB of blanks");
    let opening = &head[..head.len().min(256)];
    let controls = opening.iter().filter(|&&byte| byte < b'\t').count();
    ensure!(
        controls * 64 < opening.len().max(128),
        "this is binary data, not a VCD, sigrok .sr or CSV capture"
    );
    Ok(head)
}

/// A file's [`head`] without the line that it stops in.
pub(super) fn whole_lines(head: &[u8]) -> Result<&[u8]> {
    if head.len() < MAX_LINE {
        return Ok(head);
    }
    let end = head.iter().rposition(|byte| b"\r\n".contains(byte)).unwrap_or(0);
    ensure!(end > MAX_LINE / 2, "a line is too long: no line end within 128 KiB");
    Ok(&head[..end])
}

/// A name from a file: UTF-8 where it is that, else Latin-1.
pub(super) fn name(bytes: &[u8]) -> String {
    let name = match str::from_utf8(bytes) {
        Ok(name) => name.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    };
    name.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '"').to_owned()
}

/// The start of some text, quoted and escaped for a message.
pub(super) fn quoted(bytes: &[u8]) -> String {
    let ellipsis = if bytes.len() > 40 { "..." } else { "" };
    format!("{:?}{ellipsis}", String::from_utf8_lossy(&bytes[..bytes.len().min(40)]))
}
