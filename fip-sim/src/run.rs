//! The passage of time.

use fip_dll::{Duration, Instant};

use crate::node::Transmitter;
use crate::signal::Change;
use crate::{Bus, NodeId, RunError};

/// More events than this at one instant are taken for an endless loop.
const MOST_EVENTS_AT_ONCE: u32 = 100_000;

/// Of the events at one instant, the first here comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Transmitter(NodeId),
    Signal(Change, usize),
    Arrival(NodeId),
    Receivers(NodeId),
    Host(NodeId),
    Action,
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
            let (at, event) = self.next_event();
            if at > end || at == Instant::MAX {
                return Ok(false);
            }
            self.move_to(at);
            self.events_at_once = self.events_at_once.saturating_add(1);
            if self.events_at_once > MOST_EVENTS_AT_ONCE {
                return Err(RunError::Stalled { at: self.now });
            }
            self.handle(event)?;
            let may_add_a_record = matches!(event, Event::Signal(Change::End, _));
            if !self.unpolled.is_empty() || event == Event::Action || may_add_a_record {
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

    fn poll_nodes(&mut self) -> Result<(), RunError> {
        while let Some(node) = self.unpolled.pop_front() {
            let slot = &mut self.nodes[node.0];
            slot.needs_poll = false;
            slot.poll(self.now)?;
        }
        Ok(())
    }

    fn next_event(&self) -> (Instant, Event) {
        let action = self.actions.first_key_value().map_or(Instant::MAX, |(&(at, _), _)| at);
        let mut next = (action, Event::Action);
        for (index, signal) in self.signals.iter().enumerate() {
            let (at, change) = signal.next_change();
            if at <= next.0 {
                next = next.min((at, Event::Signal(change, index)));
            }
        }
        for (node, slot) in self.nodes.iter().enumerate() {
            let (dues, at, node) = (&slot.dues, slot.dues.first(), NodeId(node));
            if at <= next.0 {
                let event = match at {
                    _ if at == dues.transmitter => Event::Transmitter(node),
                    _ if at == dues.arrival => Event::Arrival(node),
                    _ if at == dues.receivers => Event::Receivers(node),
                    _ => Event::Host(node),
                };
                next = next.min((at, event));
            }
        }
        next
    }

    fn handle(&mut self, event: Event) -> Result<(), RunError> {
        let now = self.now;
        match event {
            Event::Transmitter(node) => self.advance_transmitter(node),
            Event::Signal(change, index) => self.change_signal(index, change)?,
            Event::Arrival(node) => {
                if self.nodes[node.0].receive_expected(now) {
                    self.touch(node);
                }
            }
            Event::Receivers(node) => {
                if self.nodes[node.0].time_out_receivers(now) {
                    self.touch(node);
                }
            }
            Event::Host(node) => {
                self.touch(node);
                self.nodes[node.0].wake(now)?;
            }
            Event::Action => self.run_next_action(),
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
