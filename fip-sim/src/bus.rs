//! The bus, and how it is set up and observed.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use fip_dll::{DualChannel, Duration, Fcs, Frame, Instant, Machine, SerializeError, Timing};
use fip_phy::Edge;
use rand::SeedableRng;
use rand_pcg::Pcg32;

use crate::cable::Cable;
use crate::device::{Device, OneChannel, TwoChannels};
use crate::fault::Rule;
use crate::host::Host;
use crate::node::{Port, Slot};
use crate::passage::Watcher;
use crate::receiver::{Mixer, Receiver};
use crate::sampler::Stream;
use crate::signal::Signal;
use crate::{Channel, Node, NodeId, Trace};

/// Code that the bus runs at a set time. It returns when to run again, if ever.
pub(crate) type Action = Box<dyn FnMut(&mut Bus) -> Option<Instant>>;

/// A FIP bus in virtual time, which starts at [`Instant::ZERO`].
///
/// The same calls and the same seed always give the same run. As on real hardware, a node hears
/// the echo of its own frames, and learns of a frame about 8 bit times after it began. Its
/// wait for an answer is not ended while one that began in time has yet to be noticed. A node is
/// not asked for a frame while it has one on its way. Until you say otherwise, signals take no
/// time to travel and every node has the bus's clock.
///
/// Each frame costs time in proportion to the number of nodes, or to its square if they all hear it
/// at different times. Only the trace and the recorded edges grow with the length of a run.
///
/// ```
/// use fip_sim::dll::{Arbiter, Identifier, Instruction, Station, Variable, VariableSlot};
/// use fip_sim::{Bus, Duration, Timing};
///
/// let (timing, id) = (Timing::MBPS_1, Identifier(0x0605));
/// let mut bus = Bus::new(timing).strict();
/// let program = [Instruction::Microcycle(Duration::from_millis(1)), Instruction::IdDat(id)];
/// bus.add("arbiter", Arbiter::new(bus.now(), timing, program)?);
/// let sensor = bus.add("sensor", Station::new(timing, [VariableSlot::EMPTY; 1]));
/// let display = bus.add("display", Station::new(timing, [VariableSlot::EMPTY; 1]));
///
/// bus[display].add(Variable::consumed(id))?;
/// bus[sensor].add(Variable::produced(id))?;
/// bus[sensor].write(id, &[42])?;
/// bus.run_until(Duration::from_millis(5), |bus| bus[display].read(id).is_ok())?;
///
/// assert_eq!(bus[display].read(id)?, [42]);
/// assert_eq!(bus.trace()[1].frame().unwrap().to_string(), "RP_DAT 2a");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Bus {
    pub(crate) timing: Timing,
    /// Whether the bus is at wire level.
    pub(crate) decodes_edges: bool,
    /// Whether any node needs the edges of each signal, as a streamed one does at either level.
    pub(crate) carries_edges: bool,
    pub(crate) is_strict: bool,
    pub(crate) least_gap: Duration,
    pub(crate) is_tracing: bool,
    pub(crate) records_edges: bool,

    pub(crate) now: Instant,
    pub(crate) events_at_once: u32,
    pub(crate) nodes: Vec<Slot>,
    pub(crate) unpolled: VecDeque<NodeId>,
    pub(crate) cables: [Cable; 2],
    pub(crate) signals: Vec<Signal>,
    /// By time, then by the order in which they were scheduled.
    pub(crate) actions: BTreeMap<(Instant, u64), Action>,
    /// The time of the first action. It is kept here because the search for the next event needs it.
    pub(crate) next_action_at: Instant,
    pub(crate) actions_scheduled: u64,

    pub(crate) rules: Vec<Rule>,
    /// How many times the faults have been cleared.
    pub(crate) fault_era: u64,
    pub(crate) random: Pcg32,
    pub(crate) trace: Trace,
    pub(crate) watchers: Vec<Watcher>,
    pub(crate) counters: BusCounters,
}

/// What has happened on a bus, whether or not it is traced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct BusCounters {
    /// Frames begun, lost ones included. One sent on both channels counts once.
    pub frames: u64,
    /// Those that were an ID_DAT, ID_MSG or ID_RQ.
    pub transactions: u64,
    /// Frames, noise or babble that began on a busy channel.
    pub collisions: u64,
    /// Frames that came too soon after the one before on their channel.
    pub short_gaps: u64,
    /// [`Fault`](crate::Fault)s applied to frames.
    pub faults: u64,
}

impl Bus {
    /// A bus at frame level: each frame is serialised and parsed once, and no edge is decoded.
    pub fn new(timing: Timing) -> Self {
        Self {
            timing,
            decodes_edges: false,
            carries_edges: false,
            is_strict: false,
            least_gap: timing.turnaround(),
            is_tracing: true,
            records_edges: false,
            now: Instant::ZERO,
            events_at_once: 0,
            nodes: Vec::new(),
            unpolled: VecDeque::new(),
            cables: Default::default(),
            signals: Vec::new(),
            actions: BTreeMap::new(),
            next_action_at: Instant::MAX,
            actions_scheduled: 0,
            rules: Vec::new(),
            fault_era: 0,
            random: Pcg32::seed_from_u64(0),
            trace: Trace::default(),
            watchers: Vec::new(),
            counters: BusCounters::default(),
        }
    }

    /// A bus at wire level: each frame goes through the Manchester encoder, and each node has its
    /// own edge receiver and parser. Where signals overlap, the line is high while any of them is.
    pub fn manchester(timing: Timing) -> Self {
        Self { decodes_edges: true, carries_edges: true, ..Self::new(timing) }
    }

    /// Seeds every random choice of the bus. The seed is 0 otherwise.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { random: Pcg32::seed_from_u64(seed), ..self }
    }

    /// Makes a collision or a short gap stop the run with an error. Otherwise they are only counted
    /// and traced.
    #[must_use]
    pub fn strict(self) -> Self {
        Self { is_strict: true, ..self }
    }

    /// Sets the shortest gap allowed between frames, to within half a bit. It is the turnaround
    /// otherwise.
    #[must_use]
    pub fn with_least_gap(self, least_gap: Duration) -> Self {
        Self { least_gap, ..self }
    }

    /// Plugs a machine into channel A. `name` stands for it in the trace and in errors.
    pub fn add<M: Machine + 'static>(&mut self, name: impl AsRef<str>, machine: M) -> Node<M> {
        self.add_on(Channel::A, name, machine)
    }

    /// Plugs a machine into one channel.
    pub fn add_on<M: Machine + 'static>(
        &mut self,
        channel: Channel,
        name: impl AsRef<str>,
        machine: M,
    ) -> Node<M> {
        Node::new(self.plug(name.as_ref(), Box::new(OneChannel(machine)), None, &[channel]))
    }

    /// Plugs a redundant node into both channels.
    pub fn add_dual<M: Machine + 'static>(
        &mut self,
        name: impl AsRef<str>,
        node: DualChannel<M>,
    ) -> Node<DualChannel<M>> {
        Node::new(self.plug(name.as_ref(), Box::new(TwoChannels(node)), None, &Channel::BOTH))
    }

    pub(crate) fn plug(
        &mut self,
        name: &str,
        device: Box<dyn Device>,
        stream: Option<Stream>,
        channels: &[Channel],
    ) -> NodeId {
        self.carries_edges |= stream.is_some();
        let port = || Port {
            receiver: match stream {
                Some(_) => Receiver::Levels(Mixer::default()),
                None => Receiver::new(self.timing, self.decodes_edges),
            },
            is_connected: true,
            position: Duration::ZERO,
        };
        let ports = Channel::BOTH.map(|channel| channels.contains(&channel).then(port));
        self.nodes.push(Slot::new(name, Host::new(device, stream), ports));
        let node = NodeId(self.nodes.len() - 1);
        self.touch(node);
        node
    }

    /// Starts a frame now, on every channel in use, from outside any node. With it a test can play
    /// the arbiter by hand.
    ///
    /// # Errors
    ///
    /// The frame's payload is over its limit.
    pub fn send(&mut self, frame: Frame<'_>) -> Result<(), SerializeError> {
        self.launch(None, frame.bytes(Fcs::Included)?.collect());
        Ok(())
    }

    /// Like [`send`](Self::send), with any bytes from control to FCS, sound or not.
    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.launch(None, bytes.to_vec());
    }

    /// The virtual time.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The bus timing.
    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// The name that a node of this bus was given.
    pub fn name(&self, node: impl Into<NodeId>) -> &str {
        &self.nodes[node.into().0].name
    }

    /// What has happened so far.
    pub fn counters(&self) -> BusCounters {
        self.counters
    }

    /// What has ended on the line since the trace was last taken.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Takes the trace, and starts an empty one.
    pub fn take_trace(&mut self) -> Trace {
        std::mem::take(&mut self.trace)
    }

    /// Switches the trace, which is on at first. A long run should take it often or switch it off.
    pub fn record_trace(&mut self, on: bool) {
        self.is_tracing = on;
    }

    /// Switches the recording of the line's edges, which is off at first, from the next frame on.
    /// It works at either level.
    pub fn record_edges(&mut self, on: bool) {
        self.records_edges = on;
    }

    /// Takes the edges recorded on a channel up to now, as a logic analyser would see them: with
    /// noise, collisions, and every fault that is not for one receiver. The line rests low.
    pub fn take_edges(&mut self, channel: Channel) -> Vec<Edge> {
        std::mem::take(&mut self.cables[channel as usize].edges)
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.nodes.iter().map(|slot| &slot.name).collect();
        f.debug_struct("Bus")
            .field("now", &self.now)
            .field("timing", &self.timing)
            .field("nodes", &names)
            .field("counters", &self.counters)
            .finish_non_exhaustive()
    }
}
