//! Splits a stream at white space, without copying.

use std::io::Read;

use anyhow::{Result, ensure};

use crate::capture::text::MAX_LINE;

pub(super) struct Words<R> {
    reader: R,
    buffer: Box<[u8]>,
    position: usize,
    /// The words before this point are whole.
    whole: usize,
    filled: usize,
    ended: bool,
    last_byte: u8,
    /// Bytes and line feeds before the buffer.
    offset: u64,
    lines: u64,
}

/// A NUL counts too, since a crash often leaves a file padded with them.
fn is_space(byte: u8) -> bool {
    byte <= b' '
}

/// How many bytes come before the first space. It looks at eight at a time.
#[inline]
fn word_len(text: &[u8]) -> usize {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    let mut len = 0;
    while let Some(&eight) = text[len..].first_chunk() {
        let eight = u64::from_le_bytes(eight);
        // The lowest byte that is a space is the first to borrow in this subtraction.
        let spaces = eight.wrapping_sub(0x21 * EACH_BYTE) & !eight & (0x80 * EACH_BYTE);
        if spaces != 0 {
            return len + spaces.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + text[len..].iter().take_while(|&&byte| !is_space(byte)).count()
}

impl<R: Read> Words<R> {
    pub(super) fn new(reader: R) -> Self {
        let buffer = vec![0; MAX_LINE].into();
        Self {
            reader,
            buffer,
            position: 0,
            whole: 0,
            filled: 0,
            ended: false,
            last_byte: b' ',
            offset: 0,
            lines: 0,
        }
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Result<Option<&[u8]>> {
        // Most words follow a single space or line feed.
        if let [_, first, ..] = self.buffer[self.position..self.whole]
            && self.position > 0
            && !is_space(first)
        {
            let start = self.position + 1;
            self.position = start + word_len(&self.buffer[start..self.whole]);
            return Ok(Some(&self.buffer[start..self.position]));
        }
        self.next_after_blanks()
    }

    fn next_after_blanks(&mut self) -> Result<Option<&[u8]>> {
        let before = self.offset();
        loop {
            let rest = &self.buffer[self.position..self.whole];
            if let Some(skipped) = rest.iter().position(|&byte| !is_space(byte)) {
                let word = &rest[skipped..];
                let len = word_len(word);
                self.position += skipped + len;
                return Ok(Some(&self.buffer[self.position - len..self.position]));
            }
            self.position = self.whole;
            if self.ended {
                return Ok(None);
            }
            self.refill(before)?;
        }
    }

    #[cold]
    fn refill(&mut self, last_word_end: u64) -> Result<()> {
        let blanks = self.offset() - last_word_end;
        ensure!(blanks < 16 << 20, "more than 16 MiB of blanks in a row");
        self.lines = self.line() - 1;
        self.offset = self.offset();
        self.buffer.copy_within(self.whole..self.filled, 0);
        (self.filled, self.position, self.whole) = (self.filled - self.whole, 0, 0);
        ensure!(self.filled < MAX_LINE, "line {} is too long: a word of over 256 KiB", self.line());
        let count = self.reader.read(&mut self.buffer[self.filled..])?;
        let fresh = &self.buffer[self.filled..self.filled + count];
        self.ended = count == 0;
        self.last_byte = fresh.last().copied().unwrap_or(self.last_byte);
        self.whole = match fresh.iter().rposition(|&byte| is_space(byte)) {
            Some(space) => self.filled + space + 1,
            None if self.ended => self.filled,
            None => 0,
        };
        self.filled += count;
        Ok(())
    }

    /// How many bytes lie before the end of the last word.
    pub(super) fn offset(&self) -> u64 {
        self.offset + self.position as u64
    }

    /// The line of the last word, from 1.
    pub(super) fn line(&self) -> u64 {
        self.lines + memchr::memchr_iter(b'\n', &self.buffer[..self.position]).count() as u64 + 1
    }

    /// The file ends in the NULs that a crash leaves.
    pub(super) fn stopped_at_padding(&self) -> bool {
        self.last_byte == 0
    }

    /// The file stopped right after the last word, which may therefore be only part of one.
    pub(super) fn stopped_in_word(&self) -> bool {
        match self.buffer[self.position..self.filled].first() {
            Some(&byte) => byte == 0,
            None => self.ended && self.filled > 0,
        }
    }
}
