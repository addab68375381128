//! How long each kind of transaction may take.

use super::class::Class;
use super::task::Kind;
use super::{PlanError, Requested, Task, Tolerance};
use crate::frame::ADDRESSES_LEN;
use crate::{ArbiterConfig, Duration, Frame, MAX_DATA_LEN, Timing};

/// The payload of an RP_RQ that lists one identifier.
const ONE_IDENTIFIER: usize = 2;

/// The bus that a plan is made for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Costs {
    pub(super) config: ArbiterConfig,
    pub(super) tolerance: Tolerance,
    /// Any station may be absent, so any question may cost a silence time.
    allows_silence: bool,
}

impl Costs {
    /// Sets the arbiter up for the longest answer and message that the tasks declare. Where they
    /// declare none, it allows for the longest possible.
    pub(super) fn new(
        tasks: &[Task],
        timing: Timing,
        tolerance: Tolerance,
        allows_silence: bool,
    ) -> Result<Self, PlanError> {
        // The arbiter's worst cases allow each answer a silence time to begin. They cover the
        // tolerance only while it adds no more than that to the longest transaction.
        let longest = timing.variable_transaction(MAX_DATA_LEN);
        let needed = timing.turnaround() + (tolerance.lengthen(longest, 1) - longest);
        if needed > timing.silence() {
            return Err(PlanError::ToleranceTooWide { needed, silence: timing.silence() });
        }
        let requested = tasks.iter().flat_map(Task::all_requested);
        let answer = requested.map(|asked| asked.data_len.max(asked.list_len())).max();
        let messages = tasks.iter().map(|task| task.message_len.or(task.periodic_message_len()));
        let config = ArbiterConfig::new(timing)
            .with_longest_answer(answer.unwrap_or(MAX_DATA_LEN))
            .with_longest_message(messages.flatten().max().unwrap_or(timing.longest_message()));
        Ok(Self { config, tolerance, allows_silence })
    }

    /// The time to set aside for one scan of a task, in microcycles of this length.
    pub(super) fn longest_scan(&self, task: &Task, microcycle: Duration) -> Duration {
        match task.kind {
            Kind::Variable { data_len } => self.exchange(data_len),
            // The arbiter refuses a microcycle too short for the shortest real transaction,
            // whatever duration the task states. Counting that transaction makes the plan fail too.
            Kind::Lasting(duration) if microcycle < self.exchange(0) => {
                self.at_worst(duration).max(self.exchange(0))
            }
            Kind::Lasting(duration) => self.at_worst(duration),
            Kind::Message { .. } => self.config.worst_message_transaction(),
            Kind::Poll(priority) => self.list(task, Class::Requests(priority)),
        }
    }

    /// The least time that one scan of a task can take.
    pub(super) fn shortest_scan(&self, task: &Task) -> Duration {
        let timing = self.config.timing();
        let answered = self.tolerance.shorten(match task.kind {
            Kind::Variable { data_len } => timing.variable_transaction(data_len),
            Kind::Lasting(duration) => duration.min(timing.variable_transaction(0)),
            // The answer is an RP_FIN or an empty list.
            Kind::Message { .. } | Kind::Poll(_) => timing.variable_transaction(0),
        });
        if self.allows_silence { answered.min(timing.unanswered_transaction()) } else { answered }
    }

    /// Whether every scan of a task takes exactly the time set aside.
    pub(super) fn is_exact(&self, task: &Task) -> bool {
        matches!(task.kind, Kind::Variable { .. })
            && !self.allows_silence
            && self.tolerance == Tolerance::NONE
    }

    /// The time that must be left in a window for the arbiter to start a transaction of a class.
    pub(super) fn window_needed(&self, class: Class) -> Duration {
        match class {
            Class::Requests(_) => self.config.worst_variable_transaction(),
            Class::Messages => self.config.worst_message_transaction(),
        }
    }

    /// The longest transaction that serves one request or message of a task's station.
    pub(super) fn service(&self, task: &Task, class: Class) -> Duration {
        match class {
            Class::Requests(priority) => {
                self.exchange(task.requested(priority).map_or(0, |asked| asked.data_len))
            }
            // A message to an absent station uses every repeat.
            Class::Messages if self.allows_silence => self.config.worst_message_transaction(),
            Class::Messages => {
                let timing = self.config.timing();
                let len = task.message_len.unwrap_or(0) + ADDRESSES_LEN;
                // The message is followed by an acknowledgement and an RP_FIN, of equal length.
                let short_frame = timing.frame_duration(&Frame::RpFin) + timing.turnaround();
                self.tolerance.lengthen(timing.variable_transaction(len) + short_frame * 2, 3)
            }
        }
    }

    /// The ID_RQ that fetches the full list of a task's station. Messages need none.
    pub(super) fn list(&self, task: &Task, class: Class) -> Duration {
        let Class::Requests(priority) = class else { return Duration::ZERO };
        self.exchange(task.requested(priority).map_or(0, |asked| asked.list_len()))
    }

    /// The transactions that one signalled request can cause: the ID_RQ that lists it, its ID_DAT,
    /// and an ID_RQ that finds an empty list, because a carrier signals until the ID_DAT is heard.
    pub(super) fn signalled_request(&self, asked: Requested) -> [Duration; 3] {
        [ONE_IDENTIFIER, asked.data_len, 0].map(|data_len| self.exchange(data_len))
    }

    /// The time to allow for a question whose answer carries `data_len` bytes.
    pub(super) fn exchange(&self, data_len: usize) -> Duration {
        self.at_worst(self.config.timing().variable_transaction(data_len))
    }

    /// The time to allow for a question and its answer, which take `nominal` on an ideal bus.
    fn at_worst(&self, nominal: Duration) -> Duration {
        let answered = self.tolerance.lengthen(nominal, 1);
        let unanswered = self.config.timing().unanswered_transaction();
        if self.allows_silence { answered.max(unanswered) } else { answered }
    }

    /// The most times that a station asks for one variable within `span` nanoseconds.
    pub(super) fn askings_within(&self, span: u64, asked: Requested) -> u64 {
        let interval = self.tolerance.shorten(asked.interval).as_nanos();
        span.checked_div(interval).map_or(u64::MAX, |whole| whole.saturating_add(1))
    }
}
