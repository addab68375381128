//! Faults that strike nodes and cables, whatever frame is on its way.

use fip_dll::{Duration, Instant};
use rand::Rng;

use crate::host::Stall;
use crate::signal::Signal;
use crate::{Backlog, Bus, Channel, Node, NodeId};

/// Long noise is made in pieces, so that its edges take little memory.
const NOISE_PIECE_BITS: u32 = 1024;
const MOST_BABBLE_BYTES: u32 = 64;

impl Bus {
    /// Puts noise on a channel from now on for `duration`.
    ///
    /// It damages every frame that it overlaps. At frame level the noise itself is heard as a
    /// damaged frame. At wire level it is random pulses, which a receiver mostly ignores.
    pub fn noise(&mut self, channel: Channel, duration: Duration) {
        let (until, era) = (self.now + duration, self.fault_era);
        self.repeat(self.now, move |bus| {
            if bus.now >= until || bus.fault_era != era {
                return None;
            }
            let end = until.min(bus.now + bus.timing.rate().duration_of_bits(NOISE_PIECE_BITS));
            let noise = Signal::noise(channel, (bus.now, end), bus.random.random(), &bus.timing);
            bus.signals.push(noise);
            Some(end)
        });
    }

    /// Makes a node's transmitter send frames of random bytes with a bad FCS, back to back, from now
    /// on for `duration` or until the node restarts. Its machine runs on.
    pub fn babble(&mut self, node: impl Into<NodeId>, duration: Duration) {
        let node = node.into();
        let (until, era, life) = (self.now + duration, self.fault_era, self.nodes[node.0].life);
        self.repeat(self.now, move |bus| {
            let goes_on = bus.now < until && bus.fault_era == era && bus.nodes[node.0].life == life;
            goes_on.then(|| bus.babble_once(node, until))
        });
    }

    /// Returns when the frame ends.
    fn babble_once(&mut self, node: NodeId, until: Instant) -> Instant {
        let len = self.random.random_range(1..=MOST_BABBLE_BYTES);
        let mut bytes: Vec<u8> = (0..len).map(|_| self.random.random()).collect();
        bytes.extend((!fip_dll::fcs(&bytes)).to_be_bytes());
        let mut end = until;
        for channel in self.channels_of(Some(node)) {
            let frame = Signal::frame(Some(node), channel, self.now, bytes.clone(), &self.timing);
            let mut babble = Signal { is_stray: true, ..frame };
            babble.cut(until);
            end = babble.end;
            self.signals.push(babble);
        }
        end
    }

    /// Cuts a channel now: on it, each node hears only its own echo, and nothing is traced.
    pub fn cut(&mut self, channel: Channel) {
        self.cables[channel as usize].is_cut = true;
        self.cut_signals(|signal| signal.channel == channel);
    }

    /// Undoes a [`cut`](Self::cut), from the next frame on.
    pub fn mend(&mut self, channel: Channel) {
        self.cables[channel as usize].is_cut = false;
    }

    /// Unplugs a node now. Its machine runs on, and hears only its own echo.
    pub fn disconnect(&mut self, node: impl Into<NodeId>) {
        let node = node.into();
        Channel::BOTH.into_iter().for_each(|channel| self.disconnect_from(channel, node));
    }

    /// Unplugs a node from one channel.
    pub fn disconnect_from(&mut self, channel: Channel, node: impl Into<NodeId>) {
        let node = node.into();
        if let Some(port) = &mut self.nodes[node.0].ports[channel as usize] {
            port.is_connected = false;
            self.cut_signals(|signal| signal.channel == channel && signal.sender == Some(node));
            self.stop_hearing(node, channel);
        }
    }

    /// Plugs a node back into all its channels, from the next frame on.
    pub fn reconnect(&mut self, node: impl Into<NodeId>) {
        let ports = self.nodes[node.into().0].ports.iter_mut().flatten();
        ports.for_each(|port| port.is_connected = true);
    }

    /// Restarts a node now with a fresh machine, and returns the old one. A frame that it is sending
    /// is cut short, and it hears nothing of one that has begun. A stall ends, and its clock runs on.
    pub fn restart<M: 'static>(&mut self, node: Node<M>, machine: M) -> M {
        let (old, id) = (std::mem::replace(&mut self[node], machine), node.id());
        self.signals.retain(|signal| signal.progress.has_started || signal.sender != Some(id));
        self.cut_signals(|signal| signal.sender == Some(id));
        for signal in &mut self.signals {
            signal.drop_listener(id);
        }
        self.nodes[id.0].restart(self.now);
        old
    }

    /// Stops a node's processor from now on for `duration`, as a long interrupt or a flash write does.
    ///
    /// Its machine gets no call from the bus, and its logic does not run. A frame that it has already
    /// handed over still goes out, and its receiver still stamps what it hears. On waking it deals
    /// with those inputs as `backlog` says, and polls the machine with the real time after each. A
    /// stall that begins within another lasts until the later end.
    ///
    /// ```
    /// use fip_sim::dll::{Arbiter, Identifier, Instruction, Station, Variable, VariableSlot};
    /// use fip_sim::{Backlog, Bus, Duration, Timing};
    ///
    /// let (timing, id, ms) = (Timing::MBPS_1, Identifier(0x0605), Duration::from_millis);
    /// let mut bus = Bus::new(timing).strict();
    /// let program = [Instruction::Microcycle(ms(2)), Instruction::IdDat(id)];
    /// bus.add("arbiter", Arbiter::new(bus.now(), timing, program)?);
    /// let sensor = bus.add("sensor", Station::new(timing, [VariableSlot::EMPTY; 1]));
    /// bus[sensor].add(Variable::produced(id))?;
    /// bus[sensor].write(id, &[42])?;
    ///
    /// // Of five questions, the first three come while it is stalled. It answers none of them late.
    /// bus.stall(sensor, ms(5), Backlog::BeforeTimer);
    /// bus.run_for(ms(9))?;
    /// assert_eq!(bus[sensor].counters().frames_sent, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stall(&mut self, node: impl Into<NodeId>, duration: Duration, backlog: Backlog) {
        let (slot, until) = (&mut self.nodes[node.into().0], self.now + duration);
        if slot.host.stream.is_some() && slot.host.stall.is_none() {
            // The pieces of a still line that were put off must not count against the buffer.
            while slot.host.feed_one_piece(slot.host.clock.reading_at(self.now)) {}
        }
        let stall = slot.host.stall.get_or_insert(Stall { until, backlog, held: Vec::new() });
        (stall.until, stall.backlog) = (stall.until.max(until), backlog);
        slot.dues.host = stall.until;
    }

    /// Whether a node is in a [`stall`](Self::stall).
    pub fn is_stalled(&self, node: impl Into<NodeId>) -> bool {
        self.nodes[node.into().0].host.stall.is_some()
    }

    /// Runs `action` again and again, each time after a random wait of up to twice `mean_interval`.
    /// This gives any fault a rate.
    ///
    /// ```
    /// use fip_sim::{Backlog, Bus, Channel, Duration, Timing};
    ///
    /// let mut bus = Bus::new(Timing::MBPS_1).with_seed(7);
    /// let burst = Duration::from_micros(30);
    /// bus.at_random(Duration::from_millis(10), move |bus| bus.noise(Channel::A, burst));
    /// bus.run_for(Duration::from_secs(1))?;
    /// assert!((80..120).contains(&bus.trace().len()));
    /// # Ok::<(), fip_sim::RunError>(())
    /// ```
    pub fn at_random(
        &mut self,
        mean_interval: Duration,
        mut action: impl FnMut(&mut Self) + 'static,
    ) {
        let longest = (mean_interval * 2).as_nanos();
        let draw = move |bus: &mut Self| {
            bus.now + Duration::from_nanos(bus.random.random_range(0..=longest))
        };
        let (first, era) = (draw(self), self.fault_era);
        self.repeat(first, move |bus| {
            (bus.fault_era == era).then(|| {
                action(bus);
                draw(bus)
            })
        });
    }

    /// Ends what [`inject`](Self::inject), [`at_random`](Self::at_random), [`noise`](Self::noise),
    /// [`babble`](Self::babble) and [`stall`](Self::stall) began. A frame already struck stays so,
    /// and cables, clocks and delays stay as they are.
    pub fn clear_faults(&mut self) {
        self.rules.clear();
        self.fault_era += 1;
        for slot in &mut self.nodes {
            if let Some(stall) = &mut slot.host.stall {
                (stall.until, slot.dues.host) = (self.now, self.now);
            }
        }
        self.signals.retain(|signal| signal.progress.has_started || !signal.is_stray);
        self.cut_signals(|signal| signal.is_stray);
    }

    fn cut_signals(&mut self, is_struck: impl Fn(&Signal) -> bool) {
        for signal in &mut self.signals {
            if signal.progress.has_started && is_struck(signal) {
                signal.cut(self.now);
            }
        }
    }
}
