//! The cables: signals start, reach their listeners, overlap and end.

use std::sync::Arc;

use fip_dll::{Duration, Instant, LineError};
use fip_phy::{Edge, Level};

use crate::node::Input;
use crate::receiver::{Mixer, Receiver};
use crate::signal::{Audience, Change, Shape, Signal};
use crate::{Bus, Channel, NodeId, Record, RunError};

/// One channel.
#[derive(Debug, Default)]
pub(crate) struct Cable {
    pub(crate) is_cut: bool,
    /// When the last frame from a machine ended.
    last_end: Option<Instant>,
    mixer: Mixer,
    pub(crate) edges: Vec<Edge>,
}

impl Cable {
    fn probe(&mut self, edge: Edge) {
        if self.mixer.mix(edge.level) {
            // One signal that falls as another rises makes no pulse.
            if self.edges.pop_if(|last| last.at == edge.at).is_none() {
                self.edges.push(edge);
            }
        }
    }
}

impl Bus {
    /// Whether `node`, or a signal from nowhere, reaches the rest of `channel`.
    pub(crate) fn is_linked(&self, node: Option<NodeId>, channel: Channel) -> bool {
        !self.cables[channel as usize].is_cut
            && node.is_none_or(|node| self.nodes[node.0].is_connected(channel))
    }

    pub(crate) fn change_signal(&mut self, index: usize, change: Change) -> Result<(), RunError> {
        match change {
            Change::Start => return self.start_signal(index),
            Change::Noticed => {
                self.signals[index].progress.notice_at = None;
                self.tell_listeners(index, |receiver, sink| receiver.signal_is_noticed(sink));
            }
            Change::Edge => self.pass_edge(index),
            Change::End => self.end_signal(index),
        }
        Ok(())
    }

    fn start_signal(&mut self, index: usize) -> Result<(), RunError> {
        let Signal { sender, channel, .. } = self.signals[index];
        let is_linked = self.is_linked(sender, channel);
        let signal = &mut self.signals[index];
        let mut listeners = Vec::with_capacity(self.nodes.len());
        for (node, slot) in self.nodes.iter_mut().enumerate() {
            let node = NodeId(node);
            // A transceiver echoes its own frames even with no cable.
            let is_in_reach = sender == Some(node) || (is_linked && slot.is_connected(channel));
            if is_in_reach && signal.is_for(node) {
                slot.receive(channel, |receiver, _| receiver.signal_starts(self.now));
                listeners.push(node);
            }
        }
        if let (false, Some(sender)) = (is_linked, sender) {
            signal.audience = Audience::Only(sender);
        } else if !is_linked {
            self.signals.remove(index);
            return Ok(());
        }
        signal.progress.listeners = listeners;
        signal.progress.is_probed = self.records_edges && signal.occupies_line();
        if self.decodes_edges || signal.progress.is_probed {
            signal.make_edges(&self.timing);
        }
        if !self.decodes_edges {
            signal.schedule_notice(&self.timing);
        }
        let checked = if signal.occupies_line() { self.check_line(index) } else { Ok(()) };
        self.signals[index].progress.has_started = true;
        if self.is_strict { checked } else { Ok(()) }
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
        // A receiver places the end of a frame only so well.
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

    fn pass_edge(&mut self, index: usize) {
        let signal = &mut self.signals[index];
        let Some(edge) = signal.progress.edges.pop_front() else { return };
        if signal.progress.is_probed {
            self.cables[signal.channel as usize].probe(edge);
        }
        if self.decodes_edges {
            self.tell_listeners(index, |receiver, sink| receiver.signal_changes(edge, sink));
        }
    }

    fn tell_listeners(
        &mut self,
        index: usize,
        tell: impl Fn(&mut Receiver, &mut dyn FnMut(Input<'_>)),
    ) {
        let signal = &self.signals[index];
        for &node in &signal.progress.listeners {
            let slot = &mut self.nodes[node.0];
            if slot.receive(signal.channel, &tell) && !std::mem::replace(&mut slot.needs_poll, true)
            {
                self.unpolled.push_back(node);
            }
        }
    }

    fn end_signal(&mut self, index: usize) {
        let signal = self.signals.remove(index);
        let (now, content) = (self.now, signal.content());
        for &node in &signal.progress.listeners {
            let slot = &mut self.nodes[node.0];
            if slot
                .receive(signal.channel, |receiver, sink| receiver.signal_ends(now, content, sink))
            {
                self.touch(node);
            }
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
        let (now, slot) = (self.now, &mut self.nodes[node.0]);
        for signal in &mut self.signals {
            let place = signal.progress.listeners.iter().position(|&listener| listener == node);
            let Some(place) = place else { continue };
            if signal.channel == channel && signal.sender != Some(node) {
                signal.progress.listeners.remove(place);
                slot.receive(channel, |receiver, sink| {
                    if signal.is_high() {
                        receiver.signal_changes(Edge::new(now, Level::Low), sink);
                    }
                    receiver.signal_ends(now, Err(LineError::CutShort.into()), sink);
                });
            }
        }
        self.touch(node);
    }

    fn sender_name(&self, sender: Option<NodeId>) -> Arc<str> {
        sender.map_or_else(|| "(outside)".into(), |node| self.nodes[node.0].name.clone())
    }
}
