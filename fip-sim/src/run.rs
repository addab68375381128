//! The passage of time.

use fip_dll::{Duration, Instant};

use crate::node::{Slot, Transmitter};
use crate::{Bus, NodeId, RunError};

/// More events than this at one instant are taken for an endless loop.
const MOST_EVENTS_AT_ONCE: u32 = 100_000;

/// What can happen. Of the events at one instant, the first here comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Transmitter,
    Edge,
    End,
    Start,
    Noticed,
    Arrival,
    Receivers,
    Host,
    Action,
}

/// Something that is due. It is kept small, because finding the next one takes most of a run's time.
#[derive(Clone, Copy, Debug)]
struct Event {
    at: Instant,
    kind: Kind,
    /// The index of the node or the signal that it concerns.
    index: usize,
}

impl Event {
    #[inline(always)]
    fn keep_first(&mut self, at: Instant, kind: Kind, index: usize) {
        if at < self.at || (at == self.at && (kind as u8) < self.kind as u8) {
            (self.at, self.kind, self.index) = (at, kind, index);
        }
    }
}

impl Bus {
    /// Runs until some machine has had an input, or some action has run, and returns the time then.
    /// Returns `None` if nothing will ever happen again.
    ///
    /// # Errors
    ///
    /// A machine broke the rules of [`Machine`](crate::Machine) or, on a strict bus, of the line.
    pub fn step(&mut self) -> Result<Option<Instant>, RunError> {
        Ok(self.step_before(Instant::MAX)?.then_some(self.now))
    }

    /// Runs for `duration`, up to and including its last instant.
    ///
    /// # Errors
    ///
    /// As for [`step`](Self::step).
    pub fn run_for(&mut self, duration: Duration) -> Result<(), RunError> {
        let end = self.now + duration;
        while self.step_before(end)? {}
        self.move_to(end);
        Ok(())
    }

    /// Runs until `condition` holds. It is tested at once and after each [`step`](Self::step), and
    /// may change the machines, for instance to take their events.
    ///
    /// # Errors
    ///
    /// [`RunError::TimedOut`] if it is still false after `limit`, or as for [`step`](Self::step).
    pub fn run_until(
        &mut self,
        limit: Duration,
        mut condition: impl FnMut(&mut Self) -> bool,
    ) -> Result<(), RunError> {
        let end = self.now + limit;
        self.poll_nodes()?;
        while !condition(self) {
            if !self.step_before(end)? {
                self.move_to(end);
                return if condition(self) { Ok(()) } else { Err(RunError::TimedOut { limit }) };
            }
        }
        Ok(())
    }

    /// Has `node` polled before time moves on.
    #[inline]
    pub(crate) fn touch(&mut self, node: NodeId) {
        if let Some(slot) = self.nodes.get_mut(node.0)
            && !std::mem::replace(&mut slot.needs_poll, true)
        {
            self.unpolled.push_back(node);
        }
    }

    /// Returns whether there was a step to take, no later than `end`.
    fn step_before(&mut self, end: Instant) -> Result<bool, RunError> {
        self.poll_nodes()?;
        loop {
            let Event { at, kind, index } = self.next_event();
            if at > end || at == Instant::MAX {
                return Ok(false);
            }
            self.move_to(at);
            self.events_at_once = self.events_at_once.saturating_add(1);
            if self.events_at_once > MOST_EVENTS_AT_ONCE {
                return Err(RunError::Stalled { at: self.now });
            }
            self.handle(kind, index)?;
            // An action or a new record in the trace may change what the caller waits for, so each
            // ends the step, as an input to a machine does.
            if !self.unpolled.is_empty() || matches!(kind, Kind::Action | Kind::End) {
                self.poll_nodes()?;
                return Ok(true);
            }
        }
    }

    fn move_to(&mut self, at: Instant) {
        if at > self.now {
            (self.now, self.events_at_once) = (at, 0);
        }
    }

    #[inline(always)]
    fn poll_nodes(&mut self) -> Result<(), RunError> {
        while let Some(node) = self.unpolled.pop_front() {
            let slot = &mut self.nodes[node.0];
            slot.needs_poll = false;
            slot.poll(self.now)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn next_event(&self) -> Event {
        let mut next = Event { at: self.next_action_at, kind: Kind::Action, index: 0 };
        for (index, signal) in self.signals.iter().enumerate() {
            let progress = &signal.progress;
            if !progress.has_started {
                next.keep_first(signal.start, Kind::Start, index);
                continue;
            }
            next.keep_first(signal.end, Kind::End, index);
            if let Some(edge) = progress.edges.front() {
                next.keep_first(edge.at, Kind::Edge, index);
            }
            if let Some(at) = progress.notice_at {
                next.keep_first(at, Kind::Noticed, index);
            }
        }
        for (index, Slot { dues, .. }) in self.nodes.iter().enumerate() {
            let at = dues.first();
            if at <= next.at {
                let kind = match at {
                    _ if at == dues.transmitter => Kind::Transmitter,
                    _ if at == dues.arrival => Kind::Arrival,
                    _ if at == dues.receivers => Kind::Receivers,
                    _ => Kind::Host,
                };
                next.keep_first(at, kind, index);
            }
        }
        next
    }

    #[inline(always)]
    fn handle(&mut self, kind: Kind, index: usize) -> Result<(), RunError> {
        let (now, node) = (self.now, NodeId(index));
        match kind {
            Kind::Transmitter => self.advance_transmitter(node),
            Kind::Edge => self.pass_edge(index),
            Kind::End => self.end_signal(index),
            Kind::Start => self.start_signal(index)?,
            Kind::Noticed => self.notice_signal(index),
            Kind::Arrival => {
                if self.nodes[index].receive_expected(now) {
                    self.touch(node);
                }
            }
            Kind::Receivers => {
                if self.nodes[index].time_out_receivers(now) {
                    self.touch(node);
                }
            }
            Kind::Host => {
                if self.nodes[index].wake(now, &self.timing)? {
                    self.touch(node);
                }
            }
            Kind::Action => self.run_next_action(),
        }
        Ok(())
    }

    fn advance_transmitter(&mut self, node: NodeId) {
        let slot = &mut self.nodes[node.0];
        match std::mem::replace(&mut slot.transmitter, Transmitter::Sending) {
            Transmitter::Loaded(bytes) => {
                self.nodes[node.0].dues.transmitter = self.launch(Some(node), bytes);
            }
            _ => {
                slot.end_transmission(self.now);
                self.touch(node);
            }
        }
    }
}
