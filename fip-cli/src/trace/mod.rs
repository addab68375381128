//! Shows timed frames from any source, one a line, then a diagnosis of the bus.
//!
//! Make a [`Trace`], give it each [`Sighting`] in order of time, and call [`Trace::finish`].

mod diagnosis;
mod fipsensor;
mod meaning;
mod pcapng;
mod row;
mod sighting;
mod transaction;

use std::path::PathBuf;
use std::{fmt, io};

use anyhow::{Context, Result};
use fip_phy::Duration;

use self::diagnosis::Diagnosis;
use self::meaning::Interpreter;
use self::pcapng::Pcapng;
pub(crate) use self::sighting::Sighting;
use self::transaction::Transactions;
use crate::terminal;

/// How much output is gathered for one write.
const BATCH_LEN: usize = 32 * 1024;
const STDOUT_FAILED: &str = "cannot write to standard output";

/// How a command writes its result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// For people; the layout may change between releases
    #[default]
    Text,
    /// For programs; everything else goes to standard error
    Json,
}

/// The flags of every command that shows a trace. Take them with `#[command(flatten)]`.
#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Options {
    /// How to write the frames; JSON is one object a line
    #[arg(long, value_enum, default_value_t)]
    pub(crate) format: Format,
    /// Also write the frames to a pcapng file, with link type USER0
    #[arg(long, value_name = "FILE", value_parser = crate::output_file::parser())]
    pub(crate) pcapng: Option<PathBuf>,
    /// Leave out the frames and show only the diagnosis
    #[arg(long)]
    pub(crate) summary: bool,
}

/// Writes frames to standard output, and to a pcapng file if asked.
pub(crate) struct Trace {
    format: Format,
    shows_frames: bool,
    pcapng: Option<Pcapng>,
    transactions: Transactions,
    interpreter: Interpreter,
    diagnosis: Diagnosis,
    /// Whole lines that are still to be printed.
    lines: String,
    meaning: String,
}

impl Trace {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let has_heading = options.format == Format::Text && !options.summary;
        Ok(Self {
            format: options.format,
            shows_frames: !options.summary,
            pcapng: options.pcapng.as_deref().map(Pcapng::create).transpose()?,
            transactions: Transactions::default(),
            interpreter: Interpreter::default(),
            diagnosis: Diagnosis::default(),
            lines: if has_heading { row::HEADING.into() } else { String::new() },
            meaning: String::new(),
        })
    }

    /// Puts a line above the trace, or on standard error beside JSON.
    pub(crate) fn titled(mut self, title: &str) -> Self {
        match self.format {
            Format::Text => self.lines.insert_str(0, &(terminal::printable(title) + "\n\n")),
            Format::Json => terminal::note(title),
        }
        self
    }

    pub(crate) fn frame(&mut self, sighting: &Sighting<'_>) -> Result<()> {
        let entry = self.transactions.follow(sighting);
        self.diagnosis.add(&entry);
        if !self.shows_frames && self.pcapng.is_none() {
            return Ok(());
        }
        self.meaning.clear();
        self.interpreter.explain(&mut self.meaning, &entry)?;
        if let Some(pcapng) = &mut self.pcapng {
            pcapng.write(&entry, &self.meaning)?;
        }
        match self.format {
            _ if !self.shows_frames => {}
            Format::Text => row::write_text(&mut self.lines, &entry, &self.meaning)?,
            Format::Json => row::write_json(&mut self.lines, &entry, &self.meaning)?,
        }
        if self.lines.len() >= BATCH_LEN { self.print() } else { Ok(()) }
    }

    /// Ends the trace of a bus that was watched for `observed`, from time zero.
    pub(crate) fn finish(mut self, observed: Duration) -> Result<()> {
        self.pcapng.take().map(Pcapng::finish).transpose()?;
        if self.format == Format::Text && self.shows_frames {
            self.lines.push('\n');
        }
        self.print()?;
        let mut report = Report { format: self.format, lines: self.lines, result: Ok(()) };
        self.diagnosis.write(&mut report, observed, self.transactions.open)?;
        report.print();
        report.result.context(STDOUT_FAILED)
    }

    fn print(&mut self) -> Result<()> {
        let printed = terminal::print(&self.lines);
        self.lines.clear();
        match printed {
            // `| head` must not leave the pcapng file short.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.pcapng.is_some() => {
                self.shows_frames = false;
                Ok(())
            }
            printed => printed.context(STDOUT_FAILED),
        }
    }
}

/// Prints the diagnosis in batches, since it may have a line for each of 65,536 identifiers.
struct Report {
    format: Format,
    lines: String,
    result: io::Result<()>,
}

impl Report {
    fn print(&mut self) {
        match self.format {
            _ if self.lines.is_empty() || self.result.is_err() => {}
            Format::Text => self.result = terminal::print(&self.lines),
            Format::Json => terminal::note(&self.lines),
        }
        self.lines.clear();
    }
}

impl fmt::Write for Report {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.lines.push_str(text);
        if self.lines.len() >= BATCH_LEN && text.ends_with('\n') {
            self.print();
        }
        Ok(())
    }
}
