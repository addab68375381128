//! Opens a capture so that it can be read more than once, even from a pipe.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::capture::Source;
use crate::terminal::Progress;

/// The most that is kept of a pipe.
const MAX_SPOOLED: u64 = 4 << 30;

pub(super) fn open(path: &Path) -> Result<Box<dyn Source>> {
    if path == Path::new("-") {
        return Spool::of(io::stdin());
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "this is a folder, not a capture file");
    if metadata.is_file() {
        Ok(Box::new(Progress::follow(file, metadata.len())))
    } else {
        Spool::of(file)
    }
}

pub(super) fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}

/// Copies a pipe into a temporary file as it is read.
struct Spool<R> {
    pipe: R,
    copy: File,
    len: u64,
    position: u64,
}

impl<R: Read + 'static> Spool<R> {
    fn of(pipe: R) -> Result<Box<dyn Source>> {
        let copy = tempfile::tempfile().context("cannot make a temporary copy of the pipe")?;
        Ok(Box::new(Self { pipe, copy, len: 0, position: 0 }))
    }
}

impl<R: Read> Read for Spool<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.position < self.len {
            self.copy.read(buffer)?
        } else if self.len > MAX_SPOOLED {
            return Err(io::Error::other("more than 4 GiB came through a pipe: give a file"));
        } else {
            let count = self.pipe.read(buffer)?;
            self.copy.write_all(&buffer[..count])?;
            self.len += count as u64;
            count
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: Read> Seek for Spool<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let is_copied = matches!(target, SeekFrom::Start(offset) if offset <= self.len);
        if !is_copied {
            let position = self.position;
            self.position = self.copy.seek(SeekFrom::End(0))?;
            io::copy(self, &mut io::sink())?;
            self.copy.seek(SeekFrom::Start(position))?;
        }
        self.position = self.copy.seek(target)?;
        Ok(self.position)
    }
}
