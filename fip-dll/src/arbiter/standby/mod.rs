//! An arbiter that runs only while no other does.

mod bus_side;
mod config;
mod events;
mod role;

pub use config::{StandbyConfig, StandbyError};
pub use events::{Conflict, StandbyCounters, StandbyEvent};

use super::{Arbiter, Instruction};
use crate::support::EventQueue;
use crate::{Duration, Instant};
use role::{Role, TakeoverWait};

const EVENT_CAPACITY: usize = 4;

/// One of several candidates to be the bus arbiter. Wrap every arbiter of the bus in one, the
/// usual master included, and **pass in the echo** of the node's own frames, or say that there is
/// [none](StandbyConfig::without_echo).
///
/// The standard names this service without giving its rules, so these are assumed:
///
/// - A candidate starts on standby. It takes over once it has heard nothing, sound or damaged, for
///   its [`takeover_silence`](StandbyConfig::takeover_silence). It then claims the line with an
///   ID_DAT for its own presence variable, and runs its program from the top.
/// - An active arbiter steps down as soon as it hears another's question, so a former master that
///   comes back does not unseat a working one, and a cut bus that heals keeps one of its two.
/// - Two that speak at the same moments spoil each other's echo. An arbiter steps down if its
///   claim, four questions in a row, or the first questions of four microcycles in a row do not
///   come back sound. Then the first in line wins.
/// - Silence counts only while the host is listening. A standby whose timeout or poll comes late waits
///   one more turnaround or, if it is over a silence time late, one more takeover silence. If it
///   is so late again, it waits a last turnaround. An active one that was stalled for long enough to
///   be replaced listens for the longest quiet first.
///
/// # Limits
///
/// - Each part of a cut bus gets an arbiter of its own. Two that are so exactly in step that their
///   signals add up to sound frames both stay active, until they drift apart.
/// - An arbiter that is quiet for longer than the [longest quiet](StandbyConfig::new), even because
///   it is suspended or waits for a trigger, is taken for dead and replaced.
/// - Nobody takes over while damaged frames keep coming, and an arbiter steps down under lasting
///   noise or babble. The first in line takes over one takeover silence after it ends.
/// - A takeover keeps neither the rhythm of the microcycles nor the queued requests. Stations
///   signal theirs again.
///
/// ```
/// use fip_dll::{Arbiter, Duration, Frame, Identifier, Instant, Instruction, Machine};
/// use fip_dll::{StandbyArbiter, StandbyConfig, StationAddress, Timing};
///
/// let (microcycle, id) = (Duration::from_millis(5), Identifier(0x0605));
/// let program = [Instruction::Microcycle(microcycle), Instruction::IdDat(id)];
/// let arbiter = Arbiter::new(Instant::ZERO, Timing::MBPS_1, program)?;
/// let config = StandbyConfig::new(0, StationAddress(3), microcycle);
/// let mut standby = StandbyArbiter::new(Instant::ZERO, config, arbiter)?;
///
/// // The master's last question ends at 1 ms.
/// standby.handle_frame(Instant::from_millis(1), Frame::IdDat(id));
/// let now = standby.poll_deadline().unwrap();
/// assert_eq!(now, Instant::from_micros(7_140));
/// standby.handle_timeout(now);
/// assert_eq!(standby.poll_transmit(now).unwrap().frame.to_string(), "ID_DAT 0x1403");
/// assert!(standby.is_active());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct StandbyArbiter<P> {
    arbiter: Arbiter<P>,
    config: StandbyConfig,
    /// This candidate's takeover silence.
    takeover_silence: Duration,
    /// That of the first in line, whoever it is.
    shortest_takeover: Duration,
    role: Role,
    counters: StandbyCounters,
    events: EventQueue<StandbyEvent, EVENT_CAPACITY>,
}

impl<P: AsRef<[Instruction]>> StandbyArbiter<P> {
    /// A candidate that listens from `start` on. The start time of `arbiter` plays no part. This
    /// reads the program twice.
    ///
    /// # Errors
    ///
    /// The program may go without a question for longer than the longest quiet of `config`.
    pub fn new(
        start: Instant,
        config: StandbyConfig,
        arbiter: Arbiter<P>,
    ) -> Result<Self, StandbyError> {
        config.check(arbiter.program())?;
        let takeover_silence = config.takeover_silence(arbiter.timing());
        Ok(Self {
            role: Role::Standby(TakeoverWait::first(start + takeover_silence)),
            takeover_silence,
            shortest_takeover: config.shortest_takeover(arbiter.timing()),
            arbiter,
            config,
            counters: StandbyCounters::default(),
            events: EventQueue::new(),
        })
    }

    /// Whether this candidate runs the bus now.
    pub const fn is_active(&self) -> bool {
        matches!(self.role, Role::Active(_))
    }

    /// Passes an outside trigger to [`Arbiter::handle_trigger`], unless on standby.
    pub fn handle_trigger(&mut self, now: Instant) {
        if self.is_active() {
            self.arbiter.handle_trigger(now);
        }
    }

    /// Takes the next change of role. Up to 4 wait, and more are counted as lost. The arbiter's own
    /// events are polled through [`arbiter_mut`](Self::arbiter_mut).
    pub fn poll_event(&mut self) -> Option<StandbyEvent> {
        self.events.pop()
    }

    /// How often the role has changed.
    pub const fn counters(&self) -> StandbyCounters {
        StandbyCounters { events_lost: self.events.lost(), ..self.counters }
    }

    /// The arbiter, which hears and counts nothing while on standby.
    pub const fn arbiter(&self) -> &Arbiter<P> {
        &self.arbiter
    }

    /// The arbiter, to control it and poll its events. Leave its [`Machine`](crate::Machine) calls
    /// and its triggers to this wrapper.
    pub const fn arbiter_mut(&mut self) -> &mut Arbiter<P> {
        &mut self.arbiter
    }

    /// Gives the arbiter back.
    pub fn into_arbiter(self) -> Arbiter<P> {
        self.arbiter
    }
}
