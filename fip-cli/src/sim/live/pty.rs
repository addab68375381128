//! A pseudo-terminal that passes bytes unchanged, and never blocks.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;

use rustix::fs::{self, Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};

/// How many bytes are read ahead. The rest of a long paste stays with the system, and its writer
/// waits.
const READ_AHEAD: usize = 256;
/// With this many bytes that the terminal has no room for, it counts as full.
const MOST_BACKLOG: usize = 4096;

pub(super) struct Pty {
    master: File,
    /// The user's side. Holding it open keeps the settings and the waiting bytes while programs
    /// come and go.
    slave: OwnedFd,
    path: String,
    /// What the user's program has written, and nobody has taken yet.
    input: VecDeque<u8>,
    /// What is for the user's program, and the terminal has had no room for yet.
    output: VecDeque<u8>,
    entered: u64,
    left: u64,
}

impl Pty {
    /// `baud` is only what `stty` shows. A pseudo-terminal has no speed of its own.
    pub(super) fn open(baud: u32) -> io::Result<Self> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        fs::fcntl_setfl(&master, fs::fcntl_getfl(&master)? | OFlags::NONBLOCK)?;
        let path = pty::ptsname(&master, Vec::new())?;
        let slave = fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;

        // By default a terminal echoes its input, and changes line ends.
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        settings.set_speed(baud)?;
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;

        let (path, (input, output)) = (path.to_string_lossy().into_owned(), Default::default());
        Ok(Self { master: master.into(), slave, path, input, output, entered: 0, left: 0 })
    }

    pub(super) fn path(&self) -> &str {
        &self.path
    }

    /// Takes the next byte that the user's program has written.
    pub(super) fn take(&mut self) -> Option<u8> {
        self.input.pop_front().inspect(|_| self.entered += 1)
    }

    /// Queues bytes for the user's program. None is ever refused.
    pub(super) fn give(&mut self, bytes: &[u8]) {
        self.output.extend(bytes);
        self.left += bytes.len() as u64;
    }

    /// Whether the user's program has fallen so far behind that no more should be sent its way.
    pub(super) fn is_full(&self) -> bool {
        self.output.len() >= MOST_BACKLOG
    }

    /// How many bytes were [taken](Self::take) so far.
    pub(super) fn entered(&self) -> u64 {
        self.entered
    }

    /// How many bytes were [given](Self::give) so far.
    pub(super) fn left(&self) -> u64 {
        self.left
    }

    /// How many bytes the terminal holds for the user's program.
    pub(super) fn unread(&self) -> u64 {
        rustix::io::ioctl_fionread(&self.slave).unwrap_or(0)
    }

    /// Moves what it can between the queues and the terminal.
    pub(super) fn exchange(&mut self) -> io::Result<()> {
        if self.input.len() < READ_AHEAD {
            let mut buffer = [0; READ_AHEAD];
            let len = none_if_busy(self.master.read(&mut buffer))?;
            self.input.extend(&buffer[..len]);
        }
        if !self.output.is_empty() {
            let len = none_if_busy(self.master.write(self.output.make_contiguous()))?;
            self.output.drain(..len);
        }
        Ok(())
    }
}

fn none_if_busy(moved: io::Result<usize>) -> io::Result<usize> {
    moved.or_else(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted => Ok(0),
        _ => Err(error),
    })
}
