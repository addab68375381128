//! What a variable should hold, and the latest that its status may be true.

use arbitrary::{Result, Unstructured};
use fip_fuzz::generate;
use fip_mps::{Duration, Identifier, Instant, Synchronization, Timing, Variable};

use crate::PULSE;

#[derive(Clone, Debug, Default)]
pub struct Buffer {
    pub value: Option<Vec<u8>>,
    expiry: Option<Instant>,
}

impl Buffer {
    pub fn may_be_fresh(&self, now: Instant) -> bool {
        self.expiry.is_some_and(|expiry| now < expiry || expiry == Instant::MAX)
    }
}

#[derive(Debug)]
pub struct Model {
    pub id: Identifier,
    pub len: usize,
    pub is_produced: bool,
    period: Duration,
    /// How long after a pulse an update counts, if the status is timed by pulses.
    window: Option<Duration>,
    last_pulse: Option<Instant>,
    /// The buffer that is written or received.
    updated: Buffer,
    /// The buffer that pulses fill, if the variable is resynchronised.
    copy: Option<Buffer>,
}

impl Model {
    /// Any variable with a status and a period, and what to add it with.
    pub fn arbitrary(
        u: &mut Unstructured<'_>,
        timing: &Timing,
        (id, len, is_produced): (Identifier, usize, bool),
    ) -> Result<(Self, Variable, Option<Synchronization>)> {
        let shortest = Duration::from_nanos(1);
        let period = generate::duration(u, timing)?.max(shortest);
        let longest = period.min(Duration::from_secs(4));
        let window = generate::duration(u, timing)?.clamp(shortest, longest);
        let variable = match (is_produced, generate::rarely(u)?) {
            (false, _) => Variable::consumed(id, len).with_status().with_promptness(period),
            (true, false) => Variable::produced(id, len).with_refreshment(period),
            (true, true) => Variable::produced(id, len).with_refreshment(period).refreshed_once(),
        };
        let punctual = Synchronization::punctual(PULSE, window);
        let (synchronization, window, has_copy) = *u.choose(&[
            (None, None, false),
            (Some(Synchronization::synchronous(PULSE)), Some(period), false),
            (Some(punctual), Some(window), false),
            (Some(Synchronization::resynchronized(PULSE)), None, true),
            (Some(punctual.and_resynchronized()), Some(window), true),
        ])?;
        let (updated, copy) = (Buffer::default(), has_copy.then(Buffer::default));
        let model = Self { id, len, is_produced, period, window, last_pulse: None, updated, copy };
        Ok((model, variable, synchronization))
    }

    pub fn update(&mut self, at: Instant, value: &[u8]) {
        let start = match self.window {
            Some(window) => self.last_pulse.filter(|&pulse| at >= pulse && at - pulse < window),
            None => Some(at),
        };
        let expiry = start.map(|start| start + self.period);
        self.updated = Buffer { value: Some(value.to_vec()), expiry };
    }

    pub fn pulse(&mut self, at: Instant) {
        if let Some(copy) = &mut self.copy {
            copy.clone_from(&self.updated);
        }
        if self.window.is_some() {
            (self.last_pulse, self.updated.expiry) = (Some(at), None);
        }
    }

    /// What has expired by `now` must stay so, whatever time comes next.
    pub fn expire(&mut self, now: Instant) {
        for buffer in self.copy.iter_mut().chain([&mut self.updated]) {
            buffer.expiry = buffer.expiry.filter(|_| buffer.may_be_fresh(now));
        }
    }

    /// What the application reads.
    pub fn local(&self) -> &Buffer {
        if self.is_produced { &self.updated } else { self.outgoing() }
    }

    /// What leaves: for the bus at a producer, and for the application at a consumer.
    pub fn outgoing(&self) -> &Buffer {
        self.copy.as_ref().unwrap_or(&self.updated)
    }
}
