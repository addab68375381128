//! Whole samples from a series of chunks, which may end in the middle of one.

use std::io::{self, Read};
use std::slice;

use anyhow::{Context, Result};

use super::archive::{Archive, Member};

/// How many samples are given at once, at most.
const BLOCK_SAMPLES: usize = 16 * 1024;
const MAX_BLOCK_LEN: usize = 128 * 1024;

pub(super) struct Stream<'a, 'zip> {
    /// The chunks that are still to come, each with its own way into the archive.
    chunks: slice::IterMut<'a, (Archive<'zip>, &'a Member)>,
    open: Option<(Box<dyn Read + 'a>, &'a Member)>,
    width: usize,
    block: Box<[u8]>,
    /// A failure that is reported once the samples before it have been given.
    failure: Option<anyhow::Error>,
}

impl<'a, 'zip> Stream<'a, 'zip> {
    /// For samples of `width` bytes.
    pub(super) fn new(chunks: &'a mut [(Archive<'zip>, &'a Member)], width: usize) -> Self {
        let block = vec![0; BLOCK_SAMPLES.min(MAX_BLOCK_LEN / width) * width].into();
        Self { chunks: chunks.iter_mut(), open: None, width, block, failure: None }
    }

    /// The next samples: a full block, or fewer at the end, and then none.
    pub(super) fn next_block(&mut self) -> Result<&[u8]> {
        let mut len = 0;
        while len < self.block.len() && self.failure.is_none() {
            match self.read(len) {
                Ok(0) => break,
                Ok(count) => len += count,
                Err(error) => self.failure = Some(error),
            }
        }
        match self.failure.take_if(|_| len < self.width) {
            Some(error) => Err(error),
            None => Ok(&self.block[..len - len % self.width]),
        }
    }

    /// Reads into the block from `start`. Zero is the end of the last chunk.
    fn read(&mut self, start: usize) -> Result<usize> {
        loop {
            let Some((chunk, member)) = &mut self.open else {
                let Some((archive, member)) = self.chunks.next() else { return Ok(0) };
                self.open = unless_cut_off(archive.unpack(member), member)?.zip(Some(*member));
                continue;
            };
            match unless_cut_off(chunk.read(&mut self.block[start..]), member)? {
                None | Some(0) => self.open = None,
                Some(count) => return Ok(count),
            }
        }
    }
}

/// The chunk in which the file ends is bound to fail, and that is no further error.
fn unless_cut_off<T>(result: io::Result<T>, member: &Member) -> Result<Option<T>> {
    match result {
        Err(_) if member.cut_off => Ok(None),
        result => result.map(Some).with_context(|| format!("cannot unpack {:?}", member.name)),
    }
}
