//! A network file, read and checked, with every name resolved.

mod file;
mod fipsensor;
mod nanofip;
mod place;
mod port;
mod refusal;
mod resolve;
mod schedule;
mod source;
mod traffic;
mod values;
mod warnings;

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use fip_dll::{
    Delivery, Duration, FrameKind, Identifier, MessageAddress, Priority, StationAddress, Timing,
};
use fip_mps::{CompactIdentification, NanofipConfig, PduType};
use fipsensor_core::{GatewaySlot, Host, Settings};

use self::place::Place;
pub(crate) use self::schedule::{Schedule, Traffic};
use self::source::Source;
pub(crate) use self::values::Strategy;
use crate::exit::UsageError;

/// A PDU's type and length, which come before the value.
const PDU_HEADER_LEN: usize = 2;

/// The arguments of every command that reads a network. Take them with `#[command(flatten)]`.
#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Options {
    /// The network, in TOML; - is standard input
    #[arg(value_name = "NETWORK")]
    file: PathBuf,
    /// How to place the transactions, whatever the file says
    #[arg(long, value_enum)]
    strategy: Option<Strategy>,
}

impl Options {
    pub(crate) fn load(&self) -> Result<Network> {
        let mut network = Network::load(&self.file)?;
        network.settings.strategy = self.strategy.unwrap_or(network.settings.strategy);
        Ok(network)
    }

    /// Refuses an output file that is the network file.
    pub(crate) fn protect_from(&self, flag: &str, output: Option<&PathBuf>) -> Result<()> {
        match (output.map(|path| path.canonicalize()), self.file.canonicalize()) {
            (Some(Ok(output)), Ok(input)) if output == input => {
                Err(UsageError(format!("{flag} would overwrite the network file")).into())
            }
            _ => Ok(()),
        }
    }
}

/// Its parts name each other by their indices in these lists.
pub(crate) struct Network {
    pub(crate) timing: Timing,
    pub(crate) stations: Vec<Station>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) requests: Vec<Request>,
    pub(crate) messages: Vec<Message>,
    settings: file::Plan,
    source: Source,
}

impl Network {
    /// Reads and checks a network file. `-` is standard input.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::read("standard input".into(), io::stdin());
        }
        let name = path.display().to_string();
        Self::read(name.clone(), fs::File::open(path).context(name)?)
    }

    /// `name` stands for the file in messages.
    pub(crate) fn read(name: String, input: impl io::Read) -> Result<Self> {
        let source = Source::read(name, input)?;
        resolve::resolve(source.parse()?, source)
    }

    /// The identifier that the arbiter asks for while the line would be idle.
    pub(crate) fn padding(&self) -> Option<Identifier> {
        self.settings.padding.as_ref().map(|padding| padding.get_ref().0)
    }

    /// The longest that a station may take to begin its answer.
    pub(crate) fn slowest_turnaround(&self) -> Duration {
        self.timing.turnaround() + self.settings.tolerance().lateness()
    }

    /// For each periodic question in the file's plan: its period, and the longest time between two
    /// scans. It is empty if there is no plan.
    pub(crate) fn planned_scans(&self) -> Vec<((Identifier, FrameKind), (Duration, Duration))> {
        let (schedule, mut space) = (Schedule::new(self), Vec::new());
        let Ok(plan) = schedule.plan_quietly(&mut space) else { return Vec::new() };
        let scans = plan.tasks().map(|planned| (planned.task(), planned.longest_interval()));
        scans
            .map(|(it, longest)| ((it.id(), it.question().kind()), (it.period(), longest)))
            .collect()
    }

    /// The identifier at which a station answers an ID_RQ, if it has one.
    pub(crate) fn request_carrier(&self, station: usize) -> Option<Identifier> {
        let Station { poll, carrier, .. } = &self.stations[station];
        poll.as_ref().map(|poll| poll.id).or(carrier.map(|variable| self.variables[variable].id))
    }

    /// The file, the bus and the strategy, in one line.
    pub(crate) fn title(&self) -> String {
        let (name, timing, strategy) = (self.source.name(), self.timing, self.strategy());
        let (rate, turnaround, silence) = (timing.rate(), timing.turnaround(), timing.silence());
        format!("{name}: {rate}, turnaround {turnaround}, silence {silence}, {strategy} plan")
    }

    pub(crate) fn strategy(&self) -> Strategy {
        self.settings.strategy
    }

    /// The names of the variables whose `duration` no real transaction could keep to, and the least
    /// that one takes.
    pub(crate) fn too_brief(&self) -> Option<(String, Duration)> {
        const MOST_NAMES: usize = 8;
        let too_brief = |variable: &&Variable| {
            variable.duration.is_some_and(|duration| duration < variable.transaction(&self.timing))
        };
        let variables: Vec<_> = self.variables.iter().filter(too_brief).collect();
        let least = variables.iter().map(|variable| variable.transaction(&self.timing)).min()?;
        let names =
            variables.iter().take(MOST_NAMES).map(|variable| format!("{:?}", variable.name));
        let mut names = names.collect::<Vec<_>>().join(", ");
        if variables.len() > MOST_NAMES {
            names += &format!(" and {} more", variables.len() - MOST_NAMES);
        }
        Some((names, least))
    }

    /// Lengthens each `duration` that is [too brief](Self::too_brief) to what it really takes.
    pub(crate) fn make_durations_real(&mut self) {
        for variable in &mut self.variables {
            let real = variable.transaction(&self.timing);
            variable.duration = variable.duration.map(|duration| duration.max(real));
        }
    }
}

pub(crate) struct Station {
    pub(crate) name: String,
    pub(crate) address: StationAddress,
    /// Where it takes messages.
    pub(crate) lsap: Identifier,
    /// The periodic variable that signals its aperiodic traffic, if it produces any.
    pub(crate) carrier: Option<usize>,
    poll: Option<Poll>,
    pub(crate) fipsensor: Option<Fipsensor>,
    pub(crate) nanofip: Option<Nanofip>,
}

impl Station {
    /// A station with no carrier yet.
    fn new(name: String, address: StationAddress, lsap: Identifier) -> Self {
        Self { name, address, lsap, carrier: None, poll: None, fipsensor: None, nanofip: None }
    }

    /// What a plan calls the poll of its requests of one priority.
    fn poll_name(&self, priority: Priority) -> String {
        format!("{}.{}-poll", self.name, Traffic::from(priority).name())
    }
}

/// How the arbiter asks a station for its requests without waiting for a signal.
struct Poll {
    id: Identifier,
    period: Duration,
    place: Place,
}

/// What a nanoFIP's pins set.
#[derive(Clone, Copy)]
pub(crate) struct Nanofip {
    pub(crate) config: NanofipConfig,
    pub(crate) identification: CompactIdentification,
}

/// Its variables, requests and messages are in the network's lists like any others.
pub(crate) struct Fipsensor {
    pub(crate) settings: Settings,
    /// How often its carrier is scanned.
    #[cfg_attr(not(unix), allow(dead_code, reason = "only a live run needs it"))]
    pub(crate) period: Duration,
    /// The station that exchanges serial data with it.
    pub(crate) host: usize,
    /// What serves it in that station, if it has a port. Otherwise the station's application does.
    pub(crate) server: Option<Box<Server>>,
    /// The least time between two blocks.
    pub(crate) interval: Duration,
    /// The block that arrives on its serial line, if any.
    pub(crate) serial_in: Option<Vec<u8>>,
    /// The block that its host sends out of that line, if any.
    pub(crate) serial_out: Option<Vec<u8>>,
}

/// A host with one FIPSENSOR in its table, since each may have a period of its own.
pub(crate) type Server = Host<[GatewaySlot; 1]>;

pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) id: Identifier,
    /// None if it is only exchanged on request.
    pub(crate) period: Option<Duration>,
    /// The length of the value. With a `duration`, it is the longest that fits, and at least 1.
    pub(crate) size: usize,
    pub(crate) duration: Option<Duration>,
    pub(crate) pdu_type: PduType,
    /// Its value, if the network decides that.
    pub(crate) constant: Option<Vec<u8>>,
    pub(crate) producer: Option<usize>,
    pub(crate) consumers: Vec<usize>,
    /// Whether the last byte of the value, which `size` counts, is a nanoFIP's own status.
    pub(crate) has_nanofip_status: bool,
    /// A status byte follows the value if, and only if, there is one.
    pub(crate) refreshment: Option<Duration>,
    pub(crate) promptness: Option<Duration>,
    /// The FIPSENSOR that it belongs to, if that has a [`Server`]. No application then touches it.
    pub(crate) served: Option<usize>,
    place: Place,
}

impl Variable {
    /// An aperiodic application variable with no station and no status.
    fn new(name: String, id: Identifier, size: usize, place: Place) -> Self {
        Self {
            name,
            id,
            period: None,
            size,
            duration: None,
            pdu_type: PduType::APPLICATION,
            constant: None,
            producer: None,
            consumers: Vec::new(),
            has_nanofip_status: false,
            refreshment: None,
            promptness: None,
            served: None,
            place,
        }
    }

    /// As its producer is configured.
    pub(crate) fn at_producer(&self) -> fip_mps::Variable {
        let part = fip_mps::Variable::produced(self.id, self.size).with_pdu_type(self.pdu_type);
        self.refreshment.map_or(part, |period| part.with_refreshment(period))
    }

    /// As each of its consumers is configured.
    pub(crate) fn at_consumer(&self) -> fip_mps::Variable {
        let part = fip_mps::Variable::consumed(self.id, self.size).with_pdu_type(self.pdu_type);
        let part = if self.refreshment.is_some() { part.with_status() } else { part };
        self.promptness.map_or(part, |period| part.with_promptness(period))
    }

    /// The length of its RP_DAT's payload.
    pub(crate) fn data_len(&self) -> usize {
        PDU_HEADER_LEN + self.size + usize::from(self.refreshment.is_some())
    }

    pub(crate) fn transaction(&self, timing: &Timing) -> Duration {
        timing.variable_transaction(self.data_len())
    }
}

pub(crate) struct Request {
    pub(crate) station: usize,
    pub(crate) variable: usize,
    pub(crate) priority: Priority,
    /// The least time between two.
    pub(crate) interval: Duration,
    /// Whether a simulation makes it, as well as a plan allowing for it.
    pub(crate) is_simulated: bool,
}

pub(crate) struct Message {
    pub(crate) name: String,
    pub(crate) from: usize,
    pub(crate) to: MessageAddress,
    /// The most bytes that it has.
    pub(crate) size: usize,
    /// What a simulation sends, if anything.
    pub(crate) data: Option<Vec<u8>>,
    pub(crate) delivery: Delivery,
    /// The identifier of its ID_MSG, if it is periodic.
    pub(crate) periodic: Option<Identifier>,
    /// Its period, or the least time between two.
    pub(crate) interval: Duration,
    place: Place,
}
