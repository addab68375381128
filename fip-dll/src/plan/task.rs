//! What a plan must make room for.

use crate::{Duration, Frame, Identifier, IdentifierList, Priority};

/// One periodic transaction, and the aperiodic traffic that it signals.
///
/// ```
/// use fip_dll::plan::{Requested, Task};
/// use fip_dll::{Duration, Identifier, Priority};
///
/// const STATUS: Task = Task::variable(Identifier(0x0605), Duration::from_millis(20), 11)
///     .requesting(Priority::Urgent, Requested::new(2, 4, Duration::from_millis(100)))
///     .sending_messages(64);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Task {
    pub(super) id: Identifier,
    pub(super) period: Duration,
    pub(super) kind: Kind,
    urgent: Option<Requested>,
    normal: Option<Requested>,
    /// The longest aperiodic message.
    pub(super) message_len: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) enum Kind {
    Variable { data_len: usize },
    Lasting(Duration),
    Message { len: usize },
    Poll(Priority),
}

/// The variables that one station may ask for, at one priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Requested {
    pub(super) count: usize,
    pub(super) data_len: usize,
    pub(super) interval: Duration,
}

impl Requested {
    /// `count` different variables, whose RP_DATs carry at most `data_len` bytes, each asked for at
    /// most once in any `interval`.
    ///
    /// The interval does not bear on these requests' own bound, only on the traffic that they
    /// overtake. Zero means without pause.
    pub const fn new(count: usize, data_len: usize, interval: Duration) -> Self {
        Self { count, data_len, interval }
    }

    /// The payload of the longest RP_RQ.
    pub(super) fn list_len(&self) -> usize {
        2 * self.count.min(IdentifierList::MAX_LEN)
    }
}

impl Task {
    /// A variable whose RP_DAT carries `data_len` bytes, its PDU header and status included.
    /// For a variable of `fip-mps`, `Variable::data_len` gives that number.
    pub const fn variable(id: Identifier, period: Duration, data_len: usize) -> Self {
        Self::new(id, period, Kind::Variable { data_len })
    }

    /// A variable whose whole transaction, both turnarounds included, takes at most `duration`.
    /// The planner takes that on trust.
    pub const fn lasting(id: Identifier, period: Duration, duration: Duration) -> Self {
        Self::new(id, period, Kind::Lasting(duration))
    }

    /// A turn to send one message of up to `len` bytes.
    ///
    /// The arbiter offers the line only if the longest message of the whole bus fits with every
    /// repeat, so that much time is set aside.
    pub const fn message(id: Identifier, period: Duration, len: usize) -> Self {
        Self::new(id, period, Kind::Message { len })
    }

    /// A direct poll: an ID_RQ that fetches one station's requests of one priority, without waiting
    /// for a signal. The variable windows then serve them.
    ///
    /// The station needs no periodic variable: `id` may be a port that carries requests. If `id` or
    /// another carrier of the station is scanned as a variable, its answers signal the same
    /// requests, so declare them on that task too.
    ///
    /// ```
    /// use fip_dll::plan::{Planner, Requested, Slot, Task};
    /// use fip_dll::{Duration, Identifier, Priority, Timing};
    ///
    /// let ms = Duration::from_millis;
    /// let alarms = Requested::new(2, 4, ms(50));
    /// let tasks = [Task::poll(Identifier(0x3005), ms(2), Priority::Urgent, alarms)];
    /// let mut space = [Slot::EMPTY; Slot::needed(1, 1, 1)];
    /// let plan = Planner::new(Timing::MBPS_1, &tasks).plan(&mut space)?;
    /// assert!(plan.response(Priority::Urgent).unwrap()? < ms(3));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub const fn poll(
        id: Identifier,
        period: Duration,
        priority: Priority,
        requested: Requested,
    ) -> Self {
        Self::new(id, period, Kind::Poll(priority)).requesting(priority, requested)
    }

    const fn new(id: Identifier, period: Duration, kind: Kind) -> Self {
        Self { id, period, kind, urgent: None, normal: None, message_len: None }
    }

    /// Makes this variable the carrier of its station's requests of one priority. A station with
    /// several carriers declares all its requests on each.
    #[must_use]
    pub const fn requesting(self, priority: Priority, requested: Requested) -> Self {
        let requested = if requested.count == 0 { None } else { Some(requested) };
        match priority {
            Priority::Urgent => Self { urgent: requested, ..self },
            Priority::Normal => Self { normal: requested, ..self },
        }
    }

    /// Makes this variable a source of aperiodic messages of up to `len` bytes.
    #[must_use]
    pub const fn sending_messages(self, len: usize) -> Self {
        Self { message_len: Some(len), ..self }
    }

    /// The identifier.
    pub const fn id(&self) -> Identifier {
        self.id
    }

    /// The period.
    pub const fn period(&self) -> Duration {
        self.period
    }

    /// The frame that the arbiter sends at each scan. No two tasks of a plan have the same.
    pub const fn question(&self) -> Frame<'static> {
        match self.kind {
            Kind::Variable { .. } | Kind::Lasting(_) => Frame::IdDat(self.id),
            Kind::Message { .. } => Frame::IdMsg(self.id),
            Kind::Poll(priority) => Frame::IdRq(priority, self.id),
        }
    }

    pub(super) fn is_poll(&self) -> bool {
        matches!(self.kind, Kind::Poll(_))
    }

    pub(super) fn requested(&self, priority: Priority) -> Option<Requested> {
        match priority {
            Priority::Urgent => self.urgent,
            Priority::Normal => self.normal,
        }
    }

    pub(super) fn all_requested(&self) -> impl Iterator<Item = Requested> + use<> {
        self.urgent.into_iter().chain(self.normal)
    }

    /// The length of its periodic message, if that is what it is.
    pub(super) fn periodic_message_len(&self) -> Option<usize> {
        match self.kind {
            Kind::Message { len } => Some(len),
            _ => None,
        }
    }
}
