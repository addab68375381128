//! Following every signal to the nodes that it reaches.

use crate::{Bus, Passage};

impl Bus {
    /// Calls `watcher` at the end of each signal. Unlike the trace, it sees who was reached, the
    /// frames of an unplugged node and what a fault made for one receiver, and it stores nothing.
    ///
    /// ```
    /// use std::{cell::Cell, rc::Rc};
    /// use fip_sim::dll::{Identifier, Station, VariableSlot};
    /// use fip_sim::{Bus, Duration, Frame, Timing};
    ///
    /// let mut bus = Bus::new(Timing::MBPS_1);
    /// let station = Station::new(bus.timing(), [VariableSlot::EMPTY; 1]);
    /// let [_, far] = ["near", "far"].map(|name| bus.add(name, station.clone()));
    /// let reached = Rc::new(Cell::new(0));
    /// let count = reached.clone();
    /// bus.watch(move |passage| count.set(passage.listeners.len()));
    ///
    /// bus.disconnect(far);
    /// bus.send(Frame::IdDat(Identifier(0x0605)))?;
    /// bus.run_for(Duration::from_millis(1))?;
    /// assert_eq!(reached.get(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn watch(&mut self, watcher: impl FnMut(&Passage<'_>) + 'static) {
        self.watchers.push(Box::new(watcher));
    }
}
