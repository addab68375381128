//! One device, as the host's caller sees it.

use super::config::Policy;
use super::events::{GatewayCounters, GatewayStatus, Reports};
use super::inbox::Inbox;
use super::job::{Goal, Job};
use super::known::Known;
use super::outbox::{self, Outbox};
use super::pacer::Pacer;
use super::step::{Step, StepError};
use super::watch::Watch;
use crate::{DescriptionList, Direction, Function, Identifier, Identity, Instant, LossCause};
use crate::{SerialLine, Settings, StationAddress, Tag};

/// Room for one [`Gateway`] in a host's table: about 3.5 KiB, most of it serial data.
#[derive(Clone, Debug, Default)]
pub struct GatewaySlot(pub(super) Option<Gateway>);

impl GatewaySlot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self(None);
}

/// One FIPSENSOR of a [`Host`](crate::Host): a byte stream each way, and what is known of the device.
///
/// Nothing here blocks or fails. [`write`](Self::write) takes what it has room for, and holds it for
/// as long as the device is absent or is being configured. What cannot be delivered raises
/// [`BlockLost`](crate::GatewayEvent::BlockLost), and is [counted](Self::counters).
///
/// ```
/// use fipsensor_core::{Duration, Gateway, GatewaySlot, Host, HostConfig, Identifier};
/// use fipsensor_core::{Settings, StationAddress, Tag, Timing};
///
/// let config = HostConfig::new(Timing::SLOW_FIP, Duration::from_millis(20));
/// let mut host = Host::new(config, [GatewaySlot::EMPTY; 1]);
/// let settings = Settings::numbered(StationAddress(1), Tag::new("printer")?);
/// let printer = host.add(&settings, Identifier(0x0501))?;
///
/// // Keep what was not taken, and offer it again later.
/// let page = [b'x'; 2000];
/// let taken = host.gateway_mut(printer)?.write(&page);
/// assert_eq!(taken, Gateway::WRITE_CAPACITY);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gateway {
    pub(super) address: StationAddress,
    pub(super) port: Identifier,
    pub(super) policy: Policy,
    pub(super) known: Known,
    pub(super) watch: Watch,
    pub(super) verdict: Verdict,
    /// When the last check failed. The next tick sets it.
    pub(super) check_failed_at: Option<Instant>,
    /// The job that is running: the caller's, or the host's own check.
    pub(super) job: Option<Job>,
    pub(super) outcome: Option<Result<(), StepError>>,
    /// A command has gone to the device, and no answer has come since.
    pub(super) awaits_answer: bool,
    pub(crate) inbox: Inbox,
    pub(super) outbox: Outbox,
    pub(super) pacer: Pacer,
    /// The caller's correction of the line that the device's settings stand for.
    pace: Option<SerialLine>,
    pub(crate) reports: Reports,
}

/// What the caller was last told of the device since it came or restarted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    None,
    Ready,
    Unusable(StepError),
}

impl Gateway {
    /// How many written bytes can wait in the host.
    pub const WRITE_CAPACITY: usize = outbox::CAPACITY;

    pub(super) fn new(
        address: StationAddress,
        port: Identifier,
        policy: Policy,
        known: Known,
    ) -> Self {
        Self {
            address,
            port,
            policy,
            known,
            watch: Watch::NEW,
            verdict: Verdict::None,
            check_failed_at: None,
            job: None,
            outcome: None,
            awaits_answer: false,
            inbox: Inbox::new(),
            outbox: Outbox::EMPTY,
            pacer: Pacer::IDLE,
            pace: None,
            reports: Reports::default(),
        }
    }

    /// Queues bytes for the device's serial line, and returns how many it took. The cost is linear in
    /// that number.
    ///
    /// They leave in blocks, no faster than the line drains. In message mode they go as they are. In
    /// variable mode a block must end with the end character or have the full block length, so the
    /// bytes after the last such block wait for more. So do all bytes while the device lacks the
    /// variable that would carry them.
    pub fn write(&mut self, bytes: &[u8]) -> usize {
        self.outbox.write(bytes)
    }

    /// How many bytes [`write`](Self::write) would take now.
    pub fn write_room(&self) -> usize {
        self.outbox.room()
    }

    /// The bytes that were written, and have not yet gone to the device.
    pub fn unsent(&self) -> &[u8] {
        self.outbox.bytes()
    }

    /// Drops the [unsent](Self::unsent) bytes, as when a request has gone stale while the device was
    /// absent. The blocks that they would have made are counted as lost, even one that is already on
    /// the bus.
    pub fn discard_unsent(&mut self) {
        self.drop_unsent(LossCause::Discarded);
    }

    pub(crate) fn drop_unsent(&mut self, cause: LossCause) {
        for _ in 0..self.outbox.clear(self.outward_rule()) {
            self.reports.lose(Direction::ToSerial, cause);
        }
    }

    /// Moves as many bytes from the device's serial line as fit into `buffer`, and returns how many.
    /// The cost is linear in that number.
    ///
    /// Eight blocks can wait. In message mode more then stay in the device. In variable mode the
    /// host cannot refuse a block, so read at least once in eight cycles.
    pub fn read(&mut self, buffer: &mut [u8]) -> usize {
        let mut len = 0;
        while let Some(bytes) = buffer.get_mut(len..).and_then(|rest| self.inbox.read(rest)) {
            len += bytes.len();
        }
        len
    }

    /// Like [`read`](Self::read), but stops at the end of a block, and returns the bytes. A buffer of
    /// [`MAX_BLOCK_LEN`](crate::MAX_BLOCK_LEN) bytes takes any block whole.
    pub fn read_block<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        self.inbox.read(buffer)
    }

    /// Paces blocks for `line`, or with `None` for the line of the device's settings again. Use it if
    /// a real device has another speed for one of the assumed codes.
    pub fn set_pace(&mut self, line: Option<SerialLine>) {
        self.pace = line;
    }

    /// The line that blocks are paced for.
    pub fn pace(&self) -> SerialLine {
        self.pace.unwrap_or(self.known.settings.operational().serial_line())
    }

    /// Whether the device is there, and serial data can flow.
    pub fn status(&self) -> GatewayStatus {
        match self.verdict {
            _ if !self.watch.is_present() => GatewayStatus::Absent,
            Verdict::Unusable(error) => GatewayStatus::Unusable(error),
            Verdict::Ready if self.known.is_confirmed() => GatewayStatus::Ready,
            _ => GatewayStatus::Checking,
        }
    }

    /// The device's address, which names the gateway in the host's calls and events.
    pub fn address(&self) -> StationAddress {
        self.address
    }

    /// The host's variable and access point for this device.
    pub fn port(&self) -> Identifier {
        self.port
    }

    /// The device's name.
    pub fn tag(&self) -> Tag {
        self.known.settings.tag()
    }

    /// Its vendor, model and version, once it has given them.
    pub fn identity(&self) -> Option<&Identity> {
        self.known.identity.as_ref()
    }

    /// Its settings: those that the caller gave, corrected by all that the device has said since.
    pub fn settings(&self) -> &Settings {
        &self.known.settings
    }

    /// Its 0x21XX, as it was last read from the bus.
    pub fn descriptions(&self) -> Option<DescriptionList<'_>> {
        self.known.descriptions()
    }

    /// The step that the caller's job has reached, while it runs.
    pub fn step(&self) -> Option<Step> {
        self.job.as_ref().filter(|job| job.goal != Goal::Check).map(|job| job.step)
    }

    /// How the caller's last job ended, once it has.
    pub fn outcome(&self) -> Option<Result<(), StepError>> {
        self.outcome
    }

    /// What has crossed the gateway, and what has happened to it.
    pub fn counters(&self) -> GatewayCounters {
        GatewayCounters { events_lost: self.reports.events.lost(), ..self.reports.counters }
    }

    /// Whether `id` is the gateway's alone: its port, or a variable that the device has or is to get.
    pub(super) fn uses(&self, id: Identifier) -> bool {
        let is_wanted = self
            .job
            .as_ref()
            .is_some_and(|job| job.gives_settings() && job.wanted.find(id).is_some());
        let is_universal = matches!(Function::of(id), Some(Function::TAG | Function::ADDRESS));
        !is_universal && (id == self.port || is_wanted || self.known.function_of(id).is_some())
    }

    /// Whether the device is on the bus with a variable `id`, even one that the host has refused.
    pub(super) fn lists(&self, id: Identifier) -> bool {
        self.known.is_identified && self.known.listed_user_of(id).is_some()
    }
}
