//! Shows timed frames from any source, one a line, then a diagnosis of the bus.
//!
//! Make a [`Trace`], give it each [`Sighting`] in order of time, and call [`Trace::finish`].

mod comparison;
mod diagnosis;
mod fipsensor;
mod known;
mod meaning;
mod pcapng;
mod quality;
mod row;
mod sender;
mod sighting;
mod transaction;

use std::path::PathBuf;
use std::{fmt, io};

use anyhow::{Context, Result};
use fip_phy::{BitRate, Duration, Framing, Instant};

use self::comparison::Comparison;
use self::diagnosis::Diagnosis;
use self::known::Known;
use self::meaning::Interpreter;
use self::pcapng::Pcapng;
pub(crate) use self::quality::Quality;
use self::quality::Signals;
pub(crate) use self::sighting::{Flaw, Sighting};
use self::transaction::Transactions;
use crate::network::Network;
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
    /// The columns at which rows are wrapped, if they are.
    width: Option<usize>,
    pcapng: Option<Pcapng>,
    /// The exit code depends on the whole capture, so a closed pipe must not end the trace.
    is_gate: bool,
    known: Known,
    comparison: Option<Comparison>,
    signals: Signals,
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
            width: terminal::width(),
            is_gate: false,
            known: Known::default(),
            comparison: None,
            signals: Signals::default(),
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
            Format::Json => terminal::note(terminal::printable(title)),
        }
        self
    }

    /// Names the network's variables and stations, and reads status bytes where it has them.
    pub(crate) fn with_network(mut self, network: &Network) -> Self {
        self.known = Known::of(network);
        self.transactions.silence = network.timing.silence();
        self
    }

    /// As [`with_network`](Self::with_network), and ends with what differs from it on a bus that
    /// was found to have this rate and framing.
    pub(crate) fn compared_with(
        self,
        network: &Network,
        rate: BitRate,
        framing: Framing,
        is_gate: bool,
    ) -> Self {
        let comparison = Some(Comparison::new(network, rate, framing));
        Self { comparison, is_gate, ..self.with_network(network) }
    }

    pub(crate) fn frame(&mut self, sighting: &Sighting<'_>) -> Result<()> {
        self.measured_frame(sighting, None)
    }

    /// Takes a frame, and what its signal was like if that is known.
    pub(crate) fn measured_frame(
        &mut self,
        sighting: &Sighting<'_>,
        quality: Option<&Quality>,
    ) -> Result<()> {
        let entry = self.transactions.follow(sighting);
        self.diagnosis.add(&entry);
        let sender = self.known.sender_of(&entry);
        if let (Some(sender), Some(quality)) = (sender, quality) {
            self.signals.add(sender, &entry, quality);
        }
        if let Some(comparison) = &mut self.comparison {
            comparison.add(&entry, sender, &self.known);
        }
        if !self.shows_frames && self.pcapng.is_none() {
            return Ok(());
        }
        self.meaning.clear();
        self.interpreter.explain(&mut self.meaning, &entry, &self.known)?;
        if let Some(pcapng) = &mut self.pcapng {
            pcapng.write(&entry, &self.meaning)?;
        }
        match self.format {
            _ if !self.shows_frames => {}
            Format::Text => row::write_text(&mut self.lines, &entry, &self.meaning, self.width)?,
            Format::Json => {
                let variable = entry.identifier().and_then(|id| self.known.variable(id));
                let station = sender.and_then(|sender| self.known.station(sender));
                let names = (variable.map(|v| &*v.name), station.map(|s| &*s.name));
                row::write_json(&mut self.lines, &entry, &self.meaning, names)?;
            }
        }
        if self.lines.len() >= BATCH_LEN { self.print() } else { Ok(()) }
    }

    /// The next frame is broken off by the end of the recording, and not by a fault on the bus.
    pub(crate) fn excuse_next_frame(&mut self) {
        self.transactions.is_next_excused = true;
    }

    /// The bus was not watched between these times, so nothing is inferred across them.
    pub(crate) fn pause(&mut self, from: Instant, to: Instant) {
        let open = self.transactions.pause();
        self.diagnosis.pause(from, to, open);
        if let Some(comparison) = &mut self.comparison {
            comparison.pause(from);
        }
    }

    /// Ends the trace of a bus that was watched for `observed`, from time zero.
    pub(crate) fn finish(self, observed: Duration) -> Result<()> {
        self.conclude(observed).map(drop)
    }

    /// As [`finish`](Self::finish), and returns how many differences from the network there are.
    pub(crate) fn conclude(mut self, observed: Duration) -> Result<usize> {
        self.pcapng.take().map(Pcapng::finish).transpose()?;
        if self.format == Format::Text && self.shows_frames {
            self.lines.push('\n');
        }
        self.print()?;
        let mut report = Report { format: self.format, lines: self.lines, result: Ok(()) };
        self.diagnosis.write(&mut report, observed, self.transactions.open, &self.known)?;
        self.signals.write(&mut report, &self.known)?;
        let mut differences = 0;
        if let Some(mut comparison) = self.comparison {
            comparison.pause(Instant::ZERO + observed);
            differences = comparison.write(&mut report, &self.known)?;
        }
        report.print();
        self.signals.warnings(&self.known).iter().for_each(terminal::warn);
        match report.result {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.is_gate => {
                Ok(differences)
            }
            result => result.map(|()| differences).context(STDOUT_FAILED),
        }
    }

    pub(crate) fn shows_frames(&self) -> bool {
        self.shows_frames
    }

    /// Prints the lines that are gathered, without waiting for a full batch.
    pub(crate) fn print(&mut self) -> Result<()> {
        let printed = terminal::print(&self.lines);
        self.lines.clear();
        match printed {
            // `| head` must not leave the pcapng file short.
            Err(error)
                if error.kind() == io::ErrorKind::BrokenPipe
                    && (self.pcapng.is_some() || self.is_gate) =>
            {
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
