//! The cables: signals start, reach their listeners, overlap and end.

use std::collections::VecDeque;
use std::sync::Arc;

use fip_dll::{Damage, Duration, Frame, Instant, LineError};
use fip_phy::Level;

use crate::node::Slot;
use crate::receiver::Arrival;
use crate::signal::{Audience, Shape, Signal};
use crate::{Bus, Channel, Listener, NodeId, Passage, Record, RunError};

impl Bus {
    /// Whether `node`, or a signal with no sender, reaches the rest of `channel`.
    pub(crate) fn is_linked(&self, node: Option<NodeId>, channel: Channel) -> bool {
        !self.cables[channel as usize].is_cut
            && node.is_none_or(|node| self.nodes[node.0].is_connected(channel))
    }

    pub(crate) fn notice_signal(&mut self, index: usize) {
        self.signals[index].progress.notice_at = None;
        self.tell_listeners(index, Arrival::Noticed);
    }

    pub(crate) fn start_signal(&mut self, index: usize) -> Result<(), RunError> {
        let Signal { sender, channel, .. } = self.signals[index];
        let is_linked = self.is_linked(sender, channel);
        let listeners = self.listeners_of(&self.signals[index], is_linked);
        let signal = &mut self.signals[index];
        if let (false, Some(sender)) = (is_linked, sender) {
            signal.audience = Audience::Only(sender);
        } else if !is_linked {
            self.signals.remove(index);
            return Ok(());
        }
        signal.progress.listeners = listeners;
        signal.progress.is_probed = self.records_edges && signal.occupies_line();
        if self.carries_edges || signal.progress.is_probed {
            signal.make_edges(&self.timing);
        }
        if !self.decodes_edges {
            signal.schedule_notice(&self.timing);
        }
        let checked = if signal.occupies_line() { self.check_line(index) } else { Ok(()) };
        let is_question = self.signals[index].is_question();
        self.tell_listeners(index, Arrival::Start { is_question });
        self.signals[index].progress.has_started = true;
        if self.is_strict { checked } else { Ok(()) }
    }

    /// The nodes that a signal reaches if it starts now, and how much later.
    fn listeners_of(&self, signal: &Signal, is_linked: bool) -> Vec<Listener> {
        let Signal { sender, channel, .. } = *signal;
        let position = |slot: &Slot| Some(slot.ports[channel as usize].as_ref()?.position);
        let origin = sender.and_then(|node| position(&self.nodes[node.0]));
        let mut listeners = Vec::with_capacity(self.nodes.len());
        for (node, slot) in self.nodes.iter().enumerate() {
            let node = NodeId(node);
            // A transceiver echoes its own frames even with no cable.
            let is_in_reach = match sender == Some(node) {
                true => !slot.transceiver.hides_echo,
                false => is_linked && slot.is_connected(channel),
            };
            if is_in_reach && signal.is_for(node) {
                let travel =
                    origin.zip(position(slot)).map(|(from, to)| (from - to).max(to - from));
                let delay = travel.unwrap_or_default() + slot.transceiver.receive_delay;
                listeners.push(Listener { node, delay, hears_the_end: true });
            }
        }
        listeners
    }

    /// Notes whether the signal that starts now collides, or comes too soon.
    fn check_line(&mut self, index: usize) -> Result<(), RunError> {
        let Signal { sender, channel, start: at, is_stray, .. } = self.signals[index];
        let mut rival = None;
        for other in &mut self.signals {
            if other.progress.has_started && other.channel == channel && other.occupies_line() {
                other.progress.collided = true;
                self.counters.collisions += u64::from(rival.is_none());
                rival = Some(other.sender);
            }
        }
        if let Some(other) = rival {
            self.signals[index].progress.collided = true;
            let [node, other] = [sender, other].map(|node| self.sender_name(node).to_string());
            return Err(RunError::Collision { node, other, at });
        }
        // A receiver may misjudge the end of a frame by half a bit, so the gap may be that much short.
        let slack = self.timing.rate().duration_of_half_bits(1);
        let gap = self.cables[channel as usize].last_end.map_or(Duration::MAX, |end| at - end);
        if !is_stray && gap + slack < self.least_gap {
            self.counters.short_gaps += 1;
            self.signals[index].progress.short_gap = Some(gap);
            let node = self.sender_name(sender).to_string();
            return Err(RunError::ShortGap { node, at, gap, least: self.least_gap });
        }
        Ok(())
    }

    pub(crate) fn pass_edge(&mut self, index: usize) {
        let signal = &mut self.signals[index];
        let Some(edge) = signal.progress.edges.pop_front() else { return };
        if signal.progress.is_probed {
            self.cables[signal.channel as usize].probe(edge);
        }
        if self.carries_edges {
            self.tell_listeners(index, Arrival::Edge(edge.level));
        }
    }

    #[inline(always)]
    fn tell_listeners(&mut self, index: usize, arrival: Arrival<Result<Frame<'_>, Damage>>) {
        let signal = &self.signals[index];
        let listeners = &signal.progress.listeners;
        tell(&mut self.nodes, &mut self.unpolled, self.now, signal, listeners, arrival);
    }

    pub(crate) fn end_signal(&mut self, index: usize) {
        let signal = self.signals.remove(index);
        let (now, content, listeners) = (self.now, signal.content(), &signal.progress.listeners);
        tell(&mut self.nodes, &mut self.unpolled, now, &signal, listeners, Arrival::End(content));
        for watcher in &mut self.watchers {
            watcher(&Passage {
                sender: signal.sender,
                channel: signal.channel,
                start: signal.start,
                end: signal.end,
                lateness: signal.lateness,
                sent: signal.sent.as_ref().unwrap_or(&signal.bytes),
                frame: content.ok(),
                has_bit_errors: signal.sent.as_ref().is_some_and(|sent| *sent != signal.bytes),
                is_stray: signal.is_stray,
                is_for_one: signal.is_for_one,
                listeners,
            });
        }
        if signal.occupies_line() && !signal.is_stray {
            self.cables[signal.channel as usize].last_end = Some(now);
        }
        if self.is_tracing && signal.is_traced() {
            let is_noise = matches!(signal.shape, Shape::Noise(_));
            let is_garbled = signal.progress.collided && !is_noise;
            let damage =
                if is_garbled { Some(LineError::CodeViolation.into()) } else { content.err() };
            self.trace.insert(Record {
                sender: signal.sender,
                name: if is_noise { "(noise)".into() } else { self.sender_name(signal.sender) },
                channel: signal.channel,
                start: signal.start,
                end: signal.end,
                damage,
                is_lost: signal.shape == Shape::Lost,
                collided: signal.progress.collided,
                short_gap: signal.progress.short_gap,
                bytes: signal.bytes,
                faults: signal.faults,
            });
        }
    }

    /// Takes `node` out of the signals that it is hearing on `channel`, its own apart.
    pub(crate) fn stop_hearing(&mut self, node: NodeId, channel: Channel) {
        let is_heard =
            |signal: &&mut Signal| signal.channel == channel && signal.sender != Some(node);
        for signal in self.signals.iter_mut().filter(is_heard) {
            let Some(listener) = signal.drop_listener(node) else { continue };
            let fall = signal.is_high().then_some(Arrival::Edge(Level::Low));
            for arrival in fall.into_iter().chain([Arrival::End(Err(LineError::CutShort.into()))]) {
                tell(&mut self.nodes, &mut self.unpolled, self.now, signal, &[listener], arrival);
            }
        }
        self.touch(node);
    }

    fn sender_name(&self, sender: Option<NodeId>) -> Arc<str> {
        sender.map_or_else(|| "(outside)".into(), |node| self.nodes[node.0].name.clone())
    }
}

/// Passes what `signal` does `now` to those `listeners` that still hear it, each after its delay.
#[inline(always)]
fn tell(
    nodes: &mut [Slot],
    unpolled: &mut VecDeque<NodeId>,
    now: Instant,
    signal: &Signal,
    listeners: &[Listener],
    arrival: Arrival<Result<Frame<'_>, Damage>>,
) {
    let mut kept = None;
    for &Listener { node, delay, .. } in listeners.iter().filter(|it| it.hears_the_end) {
        let slot = &mut nodes[node.0];
        if delay > Duration::ZERO || slot.is_expecting() {
            let arrival =
                arrival.map(|content| kept.get_or_insert_with(|| signal.keep(content)).clone());
            slot.expect(now + delay, signal.channel, arrival);
        } else if slot.receive(now, signal.channel, arrival)
            && !std::mem::replace(&mut slot.needs_poll, true)
        {
            unpolled.push_back(node);
        }
    }
}
