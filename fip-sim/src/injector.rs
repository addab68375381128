//! From a frame that is sent to the signals that are heard, with the faults that strike it.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use fip_dll::{Duration, Fcs, Frame, FrameKind, Instant, Timing};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::fault::{Receivers, Rule};
use crate::signal::{Audience, Shape, Signal};
use crate::{Bus, Channel, Clock, Fault, Frames, Injected, NodeId};

/// A truncated frame keeps enough to be noticed, and loses enough of its end delimiter to be missed.
const LEAST_BITS_KEPT: u32 = 12;
const LEAST_BITS_CUT: u32 = 4;

/// A fault that strikes one frame.
#[derive(Clone, Copy, Debug)]
struct Strike {
    fault: Fault,
    receiver: Option<NodeId>,
    channel: Option<Channel>,
    /// Seeds the fault's random choices, so that they are the same on each channel and for each receiver.
    seed: u64,
}

impl Bus {
    /// Makes `fault` strike some of the frames that begin from now on. Faults add up.
    pub fn inject(&mut self, fault: Fault, frames: Frames) {
        self.rules.push(Rule { fault, frames, seen: 0 });
    }

    /// Puts a frame on its sender's channels, and returns when the sender is done with it.
    pub(crate) fn launch(&mut self, sender: Option<NodeId>, mut bytes: Vec<u8>) -> Instant {
        let kind = bytes.first().and_then(|&control| FrameKind::from_control(control));
        self.counters.frames += 1;
        self.counters.transactions += u64::from(kind.is_some_and(FrameKind::is_question));
        let strikes = self.draw_strikes(sender, &bytes);
        let bits = self.timing.framing().frame_bits(bytes.len());
        let slot = sender.map(|node| &self.nodes[node.0]);
        let clock = slot.map_or(Clock::PERFECT, |slot| slot.host.clock);
        let start = self.now + slot.map_or(Duration::ZERO, |slot| slot.transceiver.transmit_delay);
        let mut end = self.now + clock.bus_duration_of(self.timing.rate().duration_of_bits(bits));
        let due_end = end;
        for strike in &strikes {
            if let Strike { fault: Fault::Delay(delay), receiver: None, channel: None, .. } = strike
            {
                end += *delay;
            }
        }
        if let Some(node) = sender.filter(|_| end > due_end) {
            self.nodes[node.0].host.device.expect_late_end(clock.reading_at(end));
        }
        let mut channels = self.channels_of(sender).peekable();
        while let Some(channel) = channels.next() {
            let is_last = channels.peek().is_none();
            let bytes = if is_last { std::mem::take(&mut bytes) } else { bytes.clone() };
            let signal = Signal::frame(sender, channel, start, bytes, &self.timing);
            self.split(signal.paced_by(clock), &strikes);
        }
        end
    }

    /// The channels that a node is plugged into. With no node, they are A, and B if any node is on it.
    pub(crate) fn channels_of(
        &self,
        node: Option<NodeId>,
    ) -> impl Iterator<Item = Channel> + use<> {
        let has_port =
            |node: usize, channel: Channel| self.nodes[node].ports[channel as usize].is_some();
        let is_used = |&channel: &Channel| match node {
            Some(node) => has_port(node.0, channel),
            None => {
                channel == Channel::A || (0..self.nodes.len()).any(|node| has_port(node, channel))
            }
        };
        Channel::BOTH.map(|channel| Some(channel).filter(is_used)).into_iter().flatten()
    }

    fn draw_strikes(&mut self, sender: Option<NodeId>, bytes: &[u8]) -> Vec<Strike> {
        let mut strikes = Vec::new();
        if self.rules.is_empty() {
            return strikes;
        }
        let parsed = LazyCell::new(|| Frame::parse(bytes, Fcs::Included).ok());
        for Rule { fault, frames, seen } in &mut self.rules {
            let passes = frames.sender.is_none_or(|wanted| sender == Some(wanted))
                && frames.filters.iter().all(|filter| parsed.is_some_and(&**filter));
            *seen += u64::from(passes);
            let applies = !matches!(fault, Fault::SecondProducer(_))
                || matches!(*parsed, Some(Frame::RpDat(..)));
            let is_struck = passes
                && applies
                && frames.numbers.contains(&(*seen - 1))
                && self.random.random::<f64>() < frames.probability;
            if !is_struck {
                continue;
            }
            let receiver = match frames.receivers {
                Receivers::All => None,
                Receivers::Only(node) => Some(node),
                Receivers::AnyOne => match draw_other(&mut self.random, self.nodes.len(), sender) {
                    None => continue,
                    node => node,
                },
            };
            let fault = match *fault {
                Fault::DelayUpTo(most) => Fault::Delay(Duration::from_nanos(
                    self.random.random_range(0..=most.as_nanos()),
                )),
                fault => fault,
            };
            let (channel, seed) = (frames.channel, self.random.random());
            strikes.push(Strike { fault, receiver, channel, seed });
        }
        self.rules.retain(|rule| rule.seen < rule.frames.numbers.end);
        self.counters.faults += strikes.len() as u64;
        strikes
    }

    /// Adds the signal on the line, and another for each receiver that gets something else.
    fn split(&mut self, mut common: Signal, strikes: &[Strike]) {
        if strikes.is_empty() {
            return self.signals.push(common);
        }
        let (channel, sent) = (common.channel, common.bytes.clone());
        let strikes = strikes.iter().filter(|strike| strike.channel.is_none_or(|on| on == channel));
        let mut singled_out: Vec<_> =
            strikes.clone().filter_map(|strike| strike.receiver).collect();
        singled_out.sort_unstable();
        singled_out.dedup();

        let mut extras = Vec::new();
        for strike in strikes.clone() {
            if strike.receiver.is_none() {
                extras.extend(strike.apply(&mut common, &sent, &self.timing));
            }
        }
        for &node in &singled_out {
            let mut own = common.clone().only_for(node);
            for strike in strikes.clone().filter(|strike| strike.receiver == Some(node)) {
                let extra = strike.apply(&mut own, &sent, &self.timing);
                extras.extend(extra.map(|extra| extra.only_for(node)));
            }
            self.signals.push(own);
        }
        common.audience = Audience::AllBut(singled_out);
        common.faults = strikes
            .map(|&Strike { fault, receiver, .. }| Injected {
                fault,
                receiver,
                name: receiver.map(|node| self.nodes[node.0].name.clone()),
            })
            .collect();
        self.signals.push(common);
        self.signals.append(&mut extras);
    }
}

impl Strike {
    /// Changes `signal`, whose bytes were `sent`, and returns any other that this adds.
    fn apply(&self, signal: &mut Signal, sent: &[u8], timing: &Timing) -> Option<Signal> {
        let mut random = Pcg32::seed_from_u64(self.seed);
        let frame_bits = timing.framing().frame_bits(signal.bytes.len());
        let bits = |count| timing.rate().duration_of_bits(count);
        match self.fault {
            Fault::Loss => signal.shape = Shape::Lost,
            Fault::FlippedBit(bit) => signal.flip(bit.into()),
            Fault::BitErrors(count) => {
                let (len, mut flipped) = (signal.bytes.len() * 8, BTreeSet::new());
                while flipped.len() < len.min(count.into()) {
                    flipped.insert(random.random_range(0..len as u64) as usize);
                }
                flipped.into_iter().for_each(|bit| signal.flip(bit));
            }
            Fault::Truncation => {
                let kept = random.random_range(LEAST_BITS_KEPT..=frame_bits - LEAST_BITS_CUT);
                signal.cut(signal.start + bits(kept));
            }
            Fault::Delay(delay) | Fault::DelayUpTo(delay) => {
                (signal.start, signal.end) = (signal.start + delay, signal.end + delay);
                signal.lateness += delay;
            }
            Fault::Noise => {
                let start =
                    signal.start + bits(random.random_range(0..frame_bits - LEAST_BITS_CUT));
                let span = (start, start + bits(random.random_range(4..=32)));
                return Some(Signal::noise(signal.channel, span, random.random(), timing));
            }
            Fault::SecondProducer(lag) => {
                let (covered, _) = sent.split_last_chunk::<2>()?;
                let mut bytes = covered.to_vec();
                bytes.iter_mut().skip(1).for_each(|byte| *byte = !*byte);
                bytes.extend(fip_dll::fcs(&bytes).to_be_bytes());
                let rival = Signal::frame(None, signal.channel, signal.start + lag, bytes, timing);
                return Some(Signal { is_stray: true, ..rival });
            }
        }
        None
    }
}

/// Draws one of `count` nodes, but never the sender.
fn draw_other(random: &mut Pcg32, count: usize, sender: Option<NodeId>) -> Option<NodeId> {
    let others = count - usize::from(sender.is_some());
    let drawn = (others > 0).then(|| random.random_range(0..others as u64) as usize)?;
    Some(NodeId(drawn + usize::from(sender.is_some_and(|sender| drawn >= sender.0))))
}
