//! The members of a zip file, also of one that is cut off.

use std::cell::{Cell, RefCell};
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;

use anyhow::{Result, bail, ensure};
use zip::ZipArchive;
use zip::read::read_zipfile_from_stream;

use crate::capture::Source;

const MAX_MEMBERS: usize = 200_000;
/// The `zip` crate keeps the whole directory in memory, at some six times its size in the file.
const MAX_DIRECTORY: u64 = 3 << 20;
const MAX_NAME: usize = 64;

pub(super) struct Member {
    pub(super) name: Box<str>,
    /// The unpacked size that it declares.
    pub(super) size: u64,
    /// The file ends within it, so that it is bound to fail.
    pub(super) cut_off: bool,
    packed: u64,
    /// Its number in the directory, or else its offset in the file.
    place: u64,
}

impl Member {
    fn of(file: &zip::read::ZipFile<'_, impl std::io::Read>, place: u64) -> Self {
        let (size, packed) = (file.size(), file.compressed_size());
        Self { name: name(file.name_raw()), size, cut_off: false, packed, place }
    }
}

/// A way into the zip file. Each clone can unpack a member while the others unpack theirs.
#[derive(Clone)]
pub(super) enum Archive<'a> {
    Whole(ZipArchive<Handle<'a>>),
    /// The directory is missing or too large, so members are found by their own headers.
    Walked(Handle<'a>),
}

/// Every member, and how they were found.
pub(super) struct Contents {
    pub(super) members: Vec<Member>,
    pub(super) cut_off: bool,
    has_directory: bool,
}

impl Contents {
    pub(super) fn list(source: &mut impl Source) -> Result<Self> {
        let len = source.seek(SeekFrom::End(0))?;
        let contents = match Self::from_directory(source) {
            Ok(contents) => contents,
            Err(_) => Self::from_headers(source, len)?,
        };
        let packed = contents.members.iter().fold(0u64, |sum, m| sum.saturating_add(m.packed));
        ensure!(
            contents.cut_off || packed <= len,
            "the archive's members overlap, so that it would unpack without end"
        );
        Ok(contents)
    }

    fn from_directory(source: &mut impl Source) -> Result<Self> {
        let mut archive = directory(Handle::new(source))?;
        let mut members = Vec::new();
        for index in 0..archive.len() {
            members.push(Member::of(&archive.by_index_raw(index)?, index as u64));
        }
        Ok(Self { members, cut_off: false, has_directory: true })
    }

    fn from_headers(source: &mut impl Source, len: u64) -> Result<Self> {
        let mut members: Vec<Member> = Vec::new();
        source.rewind()?;
        let cut_off = loop {
            let place = source.stream_position()?;
            // Dropping a member skips its data.
            match read_zipfile_from_stream(source) {
                Ok(Some(file)) => members.push(Member::of(&file, place)),
                Ok(None) => break len - place < MAX_DIRECTORY,
                Err(error) if members.is_empty() => {
                    bail!("the archive is cut off or damaged: {error}")
                }
                Err(_) => {
                    members.last_mut().into_iter().for_each(|last| last.cut_off = place >= len);
                    break true;
                }
            }
            ensure!(members.len() <= MAX_MEMBERS, "the archive has over {MAX_MEMBERS} members");
        };
        Ok(Self { members, cut_off, has_directory: false })
    }

    pub(super) fn open<'a>(&self, source: &'a mut impl Source) -> Result<Archive<'a>> {
        let handle = Handle::new(source);
        Ok(if self.has_directory {
            Archive::Whole(directory(handle)?)
        } else {
            Archive::Walked(handle)
        })
    }
}

impl Archive<'_> {
    /// The unpacked bytes of a member.
    pub(super) fn unpack(&mut self, member: &Member) -> io::Result<Box<dyn Read + '_>> {
        let file = match self {
            Self::Whole(archive) => archive.by_index(member.place as usize)?,
            Self::Walked(handle) => {
                handle.seek(SeekFrom::Start(member.place))?;
                read_zipfile_from_stream(handle)?.ok_or(io::ErrorKind::UnexpectedEof)?
            }
        };
        Ok(Box::new(Declared { file, left: member.size }))
    }
}

fn name(raw: &[u8]) -> Box<str> {
    String::from_utf8_lossy(&raw[..raw.len().min(MAX_NAME)]).into()
}

fn directory(handle: Handle<'_>) -> Result<ZipArchive<Handle<'_>>> {
    let shared = Rc::clone(&handle.shared);
    shared.ration.set(MAX_DIRECTORY);
    let archive = ZipArchive::new(handle)?;
    shared.ration.set(u64::MAX);
    Ok(archive)
}

/// A position of its own in a file that others read too.
#[derive(Clone)]
pub(super) struct Handle<'a> {
    shared: Rc<Shared<'a>>,
    position: u64,
}

struct Shared<'a> {
    source: RefCell<&'a mut dyn Source>,
    /// Reading fails once so many more bytes have been read.
    ration: Cell<u64>,
}

impl<'a> Handle<'a> {
    fn new(source: &'a mut dyn Source) -> Self {
        let shared = Shared { source: RefCell::new(source), ration: Cell::new(u64::MAX) };
        Self { shared: Rc::new(shared), position: 0 }
    }
}

impl Read for Handle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut source = self.shared.source.borrow_mut();
        source.seek(SeekFrom::Start(self.position))?;
        let count = source.read(buffer)?;
        self.position += count as u64;
        let left = self.shared.ration.get().checked_sub(count as u64);
        self.shared.ration.set(left.ok_or(io::ErrorKind::FileTooLarge)?);
        Ok(count)
    }
}

impl Seek for Handle<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => {
                self.position.checked_add_signed(step).ok_or(io::ErrorKind::InvalidInput)?
            }
            SeekFrom::End(_) => self.shared.source.borrow_mut().seek(target)?,
        };
        Ok(self.position)
    }
}

/// Holds a member to the size that it declares, on which the limits were checked.
struct Declared<R> {
    file: R,
    left: u64,
}

impl<R: Read> Read for Declared<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let too_large = || io::Error::other("it unpacks to more than the size that it declares");
        self.left = self.left.checked_sub(count as u64).ok_or_else(too_large)?;
        Ok(count)
    }
}
