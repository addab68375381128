//! One buffer of a variable, and how fresh it is.

use fip_dll::{Duration, Identifier, Instant, MAX_DATA_LEN};

use super::{Reading, ValueFault, Variable};
use crate::{Pdu, PduType, Status, copy_prefix};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug)]
    pub(super) struct Flags: u16 {
        const HAS_STATUS = 1 << 0;
        const HAS_PERIOD = 1 << 1;
        const REFRESHED_ONCE = 1 << 2;
        /// Other variables follow this one.
        const GIVES_PULSE = 1 << 3;
        /// Its period runs from the pulse, not from the update.
        const TIMED_BY_PULSE = 1 << 4;
        const PUNCTUAL = 1 << 5;
        /// The slot before this one is its private buffer.
        const PUBLIC = 1 << 6;

        const HAS_VALUE = 1 << 8;
        const SIGNIFICANT = 1 << 9;
        /// It is fresh until one period after `since`.
        const FRESH = 1 << 10;
        /// `since` is the time of a pulse.
        const PULSED = 1 << 11;
        /// It was written after the last answer was composed.
        const UNSENT = 1 << 12;
        /// It was requested after the last answer was composed.
        const REQUESTED = 1 << 13;
    }
}

/// Room for one variable of a [`Station`](crate::Station).
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub struct VariableSlot {
    pub(super) link: fip_dll::Variable,
    pub(super) flags: Flags,
    /// The synchronisation variable, where the flags call for one.
    pub(super) pulse: Identifier,
    pub(super) window_nanos: u32,
    pub(super) since: Instant,
    pub(super) period: Duration,
    /// The whole PDU, ready to send.
    pub(super) pdu: [u8; MAX_DATA_LEN],
}

impl VariableSlot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self {
        link: fip_dll::Variable::port(Identifier(0)),
        flags: Flags::empty(),
        pulse: Identifier(0),
        window_nanos: 0,
        since: Instant::ZERO,
        period: Duration::ZERO,
        pdu: [0; MAX_DATA_LEN],
    };

    /// `variable` must have passed its check.
    #[inline(always)]
    pub(super) fn new(variable: &Variable) -> Self {
        let period = variable.period();
        // Copying the rest from `EMPTY` would keep a whole slot in flash.
        let mut slot = Self {
            link: variable.link,
            flags: Flags::empty(),
            pulse: Identifier(0),
            window_nanos: 0,
            since: Instant::ZERO,
            period: period.unwrap_or(Duration::MAX),
            pdu: [0; MAX_DATA_LEN],
        };
        slot.flags.set(Flags::HAS_STATUS, variable.has_status);
        slot.flags.set(Flags::HAS_PERIOD, period.is_some());
        slot.flags.set(Flags::REFRESHED_ONCE, variable.refreshed_once);
        slot.pdu[0] = variable.pdu_type.0;
        slot.pdu[1] = variable.len as u8 + u8::from(variable.has_status);
        slot
    }

    #[inline]
    pub(super) fn is(&self, flags: Flags) -> bool {
        self.flags.contains(flags)
    }

    #[inline]
    fn pdu_len(&self) -> usize {
        Pdu::HEADER_LEN + usize::from(self.pdu[1])
    }

    pub(super) fn value_len(&self) -> usize {
        usize::from(self.pdu[1]).saturating_sub(self.is(Flags::HAS_STATUS).into())
    }

    /// Whether one period spans the update, `now` and the `latest` time heard of. That way no time
    /// that runs backwards makes a value younger.
    #[inline]
    fn is_fresh(&self, now: Instant, latest: Instant) -> bool {
        if now < latest {
            return self.is_fresh_at_earlier_time(now, latest);
        }
        self.is_fresh_between(self.since, now)
    }

    #[cold]
    #[inline(never)]
    fn is_fresh_at_earlier_time(&self, now: Instant, latest: Instant) -> bool {
        self.is_fresh_between(now.min(self.since), latest)
    }

    /// No update is later than the latest time, so the span needs none of the code that saturates.
    #[inline]
    fn is_fresh_between(&self, first: Instant, last: Instant) -> bool {
        let span = last.as_nanos().wrapping_sub(first.as_nanos());
        self.is(Flags::FRESH) && span < self.period.as_nanos()
    }

    /// Takes a value that has the right length, with or without its status.
    pub(super) fn update(&mut self, at: Instant, contents: &[u8]) {
        copy_prefix(&mut self.pdu[Pdu::HEADER_LEN..], contents);
        self.flags.insert(Flags::HAS_VALUE | Flags::SIGNIFICANT | Flags::FRESH | Flags::UNSENT);
        if self.is(Flags::TIMED_BY_PULSE) {
            let is_in_time = at
                .as_nanos()
                .checked_sub(self.since.as_nanos())
                .is_some_and(|delay| !self.is(Flags::PUNCTUAL) || delay < self.window_nanos.into());
            self.flags.set(Flags::FRESH, self.is(Flags::PULSED) && is_in_time);
        } else {
            self.since = at;
        }
    }

    /// Takes an RP_DAT's payload, if it is this variable's PDU.
    pub(super) fn receive(&mut self, at: Instant, data: &[u8]) -> Result<(), ValueFault> {
        let pdu = Pdu::parse(data)?;
        let (expected, found) = (PduType(self.pdu[0]), pdu.pdu_type);
        if found != expected {
            return Err(ValueFault::WrongType { expected, found });
        }
        let (expected, found) = (self.pdu[1], pdu.value.len() as u8);
        if found != expected {
            return Err(ValueFault::WrongLength { expected, found });
        }
        self.update(at, pdu.value);
        Ok(())
    }

    /// The PDU to send at `at`, with its status patched in.
    #[inline(always)]
    pub(super) fn compose(&mut self, at: Instant, latest: Instant) -> Option<&[u8]> {
        self.flags.remove(Flags::UNSENT | Flags::REQUESTED);
        let len = self.pdu_len();
        if self.is(Flags::HAS_STATUS) {
            *self.pdu.get_mut(len - 1)? = self.produced_status(at, latest).to_byte();
        } else if !self.is(Flags::HAS_VALUE) {
            return None;
        }
        self.pdu.get(..len)
    }

    /// Whether [`compose`](Self::compose) gives a PDU. One with a status can say that it has no value.
    #[inline]
    pub(super) fn has_pdu(&self) -> bool {
        self.is(Flags::HAS_STATUS) || self.is(Flags::HAS_VALUE)
    }

    /// The value has gone out, or is on its way.
    pub(super) fn spend(&mut self) {
        if self.is(Flags::REFRESHED_ONCE) {
            self.flags.remove(Flags::FRESH | Flags::SIGNIFICANT);
        }
    }

    #[inline]
    fn produced_status(&self, now: Instant, latest: Instant) -> Status {
        Status::new(self.is_fresh(now, latest), self.is(Flags::SIGNIFICANT))
    }

    #[inline]
    pub(super) fn reading(&self, now: Instant, latest: Instant) -> Option<Reading<'_>> {
        let contents = self.pdu.get(Pdu::HEADER_LEN..).filter(|_| self.is(Flags::HAS_VALUE))?;
        let (value, rest) = contents.split_at_checked(self.value_len())?;
        let (status, prompt) = if self.link.is_produced() {
            (Some(self.produced_status(now, latest)), None)
        } else {
            let prompt = self.is(Flags::HAS_PERIOD).then(|| self.is_fresh(now, latest));
            (rest.first().copied().map(Status::from_byte), prompt)
        };
        Some(Reading { value, status: status.filter(|_| self.is(Flags::HAS_STATUS)), prompt })
    }
}

#[doc(hidden)]
impl AsRef<fip_dll::Variable> for VariableSlot {
    #[inline]
    fn as_ref(&self) -> &fip_dll::Variable {
        &self.link
    }
}

impl Default for VariableSlot {
    fn default() -> Self {
        Self::EMPTY
    }
}
