//! The user's own code, run by the bus: after a node's inputs, or at set times.

use std::any::Any;

use fip_dll::{Duration, Instant};

use crate::bus::Action;
use crate::host::Logic;
use crate::{Bus, Node, State};

impl Bus {
    /// Gives a node application logic, which runs whenever the machine is polled: after each input
    /// and each mutable access. It gets the machine, its own `state` and the node's time. The
    /// handle returned gives the state back. Logic and state outlive a [restart](Self::restart).
    ///
    /// ```
    /// use fip_sim::dll::{Arbiter, ArbiterEvent, ArbiterFault, Identifier, Instruction};
    /// use fip_sim::{Bus, Duration, Timing};
    ///
    /// let (mut bus, id) = (Bus::new(Timing::MBPS_1), Identifier(0x0605));
    /// let program = [Instruction::IdDat(id)];
    /// let arbiter = bus.add("arbiter", Arbiter::new(bus.now(), bus.timing(), program)?);
    /// let events = bus.attach(arbiter, Vec::new(), |arbiter, events, _now| {
    ///     events.extend(std::iter::from_fn(|| arbiter.poll_event()));
    /// });
    ///
    /// bus.run_for(Duration::from_millis(1))?;
    /// assert!(bus[events].contains(&ArbiterEvent::Fault(ArbiterFault::NoAnswer(id))));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn attach<M: 'static, S: 'static>(
        &mut self,
        node: Node<M>,
        state: S,
        mut logic: impl FnMut(&mut M, &mut S, Instant) + 'static,
    ) -> State<S> {
        // Indexing panics if the handle is from another bus, and makes the bus poll the node.
        let _: &mut M = &mut self[node];
        let react = move |machine: &mut dyn Any, state: &mut dyn Any, now| {
            if let (Some(machine), Some(state)) = (machine.downcast_mut(), state.downcast_mut()) {
                logic(machine, state, now);
            }
        };
        let attached = &mut self.nodes[node.id().0].host.logic;
        attached.push(Logic { state: Box::new(state), react: Box::new(react) });
        State::new(node.id(), attached.len() - 1)
    }

    /// Runs `task` on a machine now and then once a `period`, as a firmware's timer would. The
    /// period and the time given are by the node's clock, and a stalled host skips its turns.
    pub fn every<M: 'static>(
        &mut self,
        period: Duration,
        node: Node<M>,
        mut task: impl FnMut(&mut M, Instant) + 'static,
    ) {
        self.repeat(self.now, move |bus| {
            if !bus.is_stalled(node) {
                let now = bus.now_at(node);
                task(&mut bus[node], now);
            }
            Some(bus.now + bus.clock(node).bus_duration_of(period))
        });
    }

    /// Runs `action` once at `time`, after all else that is due then, or at once if that has passed.
    pub fn at(&mut self, time: Instant, action: impl FnOnce(&mut Self) + 'static) {
        let mut action = Some(action);
        self.repeat(time, move |bus| {
            action.take()?(bus);
            None
        });
    }

    /// Runs `action` at `first`, and again at each time that it returns.
    pub(crate) fn repeat(
        &mut self,
        first: Instant,
        action: impl FnMut(&mut Self) -> Option<Instant> + 'static,
    ) {
        self.schedule(first, Box::new(action));
    }

    pub(crate) fn run_next_action(&mut self) {
        if let Some((_, mut action)) = self.actions.pop_first()
            && let Some(again) = action(self)
        {
            self.schedule(again, action);
        }
        self.next_action_at =
            self.actions.first_key_value().map_or(Instant::MAX, |(&(at, _), _)| at);
    }

    fn schedule(&mut self, at: Instant, action: Action) {
        self.actions_scheduled += 1;
        self.next_action_at = self.next_action_at.min(at.max(self.now));
        self.actions.insert((at.max(self.now), self.actions_scheduled), action);
    }
}
