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
    /// Bytes and line feeds before the buffer.
    offset: u64,
    lines: u64,
}

/// A NUL counts too, since a crash often leaves a file padded with them.
fn is_space(byte: u8) -> bool {
    byte <= b' '
}

impl<R: Read> Words<R> {
    pub(super) fn new(reader: R) -> Self {
        let buffer = vec![0; MAX_LINE].into();
        Self { reader, buffer, position: 0, whole: 0, filled: 0, ended: false, offset: 0, lines: 0 }
    }

    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<&[u8]>> {
        let before = self.offset();
        loop {
            let rest = &self.buffer[self.position..self.whole];
            if let Some(skipped) = rest.iter().position(|&byte| !is_space(byte)) {
                let word = &rest[skipped..];
                let len = word.iter().position(|&byte| is_space(byte)).unwrap_or(word.len());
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

    /// The file stopped right after the last word, which may therefore be only part of one.
    pub(super) fn stopped_in_word(&self) -> bool {
        match self.buffer[self.position..self.filled].first() {
            Some(&byte) => byte == 0,
            None => self.ended && self.filled > 0,
        }
    }
}
