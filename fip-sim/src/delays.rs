//! The time that signals take, along the cables and through each node's transceiver.

use fip_dll::Duration;

use crate::{Bus, Channel, NodeId};

impl Bus {
    /// Places a node along a channel: a signal takes `from_start` to come there from the start of
    /// the cable, at about 5 ns a metre. Between two nodes it takes the difference. Every node is at
    /// the start otherwise, and noise reaches all places at once.
    ///
    /// Like the other delays, it holds from the next frame on. The trace, the recorded edges and a
    /// [strict](Self::strict) bus time each frame where its sender is.
    ///
    /// ```
    /// use fip_sim::dll::{Arbiter, Identifier, Instruction, Station, Variable, VariableSlot};
    /// use fip_sim::{Bus, Channel, Duration, Instant, Timing};
    ///
    /// let (mut bus, timing, id) = (Bus::new(Timing::MBPS_1), Timing::MBPS_1, Identifier(0x0605));
    /// bus.add("arbiter", Arbiter::new(bus.now(), timing, [Instruction::IdDat(id)])?);
    /// let sensor = bus.add("sensor", Station::new(timing, [VariableSlot::EMPTY; 1]));
    /// bus[sensor].add(Variable::produced(id))?;
    /// bus[sensor].write(id, &[42])?;
    ///
    /// // 600 m away, behind an isolator.
    /// bus.set_position(Channel::A, sensor, Duration::from_micros(3));
    /// bus.set_receive_delay(sensor, Duration::from_micros(2));
    /// bus.run_for(Duration::from_micros(200))?;
    /// assert_eq!(bus.trace()[1].start, Instant::from_micros(64 + 3 + 2 + 14));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn set_position(
        &mut self,
        channel: Channel,
        node: impl Into<NodeId>,
        from_start: Duration,
    ) {
        if let Some(port) = &mut self.nodes[node.into().0].ports[channel as usize] {
            port.position = from_start;
        }
    }

    /// Makes all that a node hears, its own echo too, come this much later and bear that later time.
    pub fn set_receive_delay(&mut self, node: impl Into<NodeId>, delay: Duration) {
        self.nodes[node.into().0].transceiver.receive_delay = delay;
    }

    /// Makes a node's frames reach the line this much later than its machine asks, and so delays its
    /// echo too. The machine is still told of each frame's end at the time that it expects.
    pub fn set_transmit_delay(&mut self, node: impl Into<NodeId>, delay: Duration) {
        self.nodes[node.into().0].transceiver.transmit_delay = delay;
    }

    /// Keeps a node's own frames from its receiver, as some controllers do. It still hears others.
    pub fn hide_echo(&mut self, node: impl Into<NodeId>) {
        self.nodes[node.into().0].transceiver.hides_echo = true;
    }
}
