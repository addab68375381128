//! A machine on a bare line: edges in, edges or half-bits out.

use fip_phy::{Edge, Encoder, LineCounters, Polarity};

use crate::{EdgeListener, Instant, Machine, Signal, Timing};

/// Joins an [`EdgeListener`] and an encoder to a [`Machine`], for callers that have only
/// the line's edges.
///
/// Drive it like a machine, with [`handle_edge`](Self::handle_edge) in place of the three inputs
/// for what is heard. It uses the FCS of IEC framing in either framing, so it cannot talk to NF C
/// equipment.
///
/// ```
/// use fip_dll::phy::Encoder;
/// use fip_dll::{Identifier, Instant, Modem, Station, Timing, Variable, VariableSlot};
///
/// let timing = Timing::MBPS_1;
/// let mut modem = Modem::new(timing, Station::new(timing, [VariableSlot::EMPTY; 1]));
/// modem.machine_mut().add(Variable::produced(Identifier(0x1405)))?;
/// modem.machine_mut().write(Identifier(0x1405), &[0x50, 5, 0x80, 3, 0, 0xf0, 0])?;
///
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// for edge in Encoder::new(timing.rate(), timing.framing()).edges(Instant::ZERO, question) {
///     modem.handle_edge(edge);
/// }
/// let now = Instant::from_micros(66);
/// modem.handle_timeout(now);
///
/// let answer = modem.poll_transmit(now).unwrap();
/// assert_eq!(answer.edges().next().unwrap().at, Instant::from_micros(64 + 14));
/// modem.handle_transmit_end(Instant::from_micros(64 + 14 + 104));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Modem<M> {
    machine: M,
    listener: EdgeListener,
    encoder: Encoder,
}

impl<M: Machine> Modem<M> {
    /// Puts `machine` on a line with the rate and framing of `timing`.
    pub const fn new(timing: Timing, machine: M) -> Self {
        Self {
            machine,
            listener: EdgeListener::new(timing),
            encoder: Encoder::new(timing.rate(), timing.framing()),
        }
    }

    /// Sets which way up the received signal is. What is sent does not change.
    #[must_use]
    pub fn with_polarity(self, polarity: Polarity) -> Self {
        Self { listener: self.listener.with_polarity(polarity), ..self }
    }

    /// The machine.
    pub const fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine, for its own calls and events.
    pub const fn machine_mut(&mut self) -> &mut M {
        &mut self.machine
    }

    /// Gives the machine back.
    pub fn into_machine(self) -> M {
        self.machine
    }

    /// Takes the next edge, the echo of our own frames included or not.
    pub fn handle_edge(&mut self, edge: Edge) {
        self.listener.handle_edge(edge);
        self.deliver();
    }

    /// The signal from the last [`poll_transmit`](Self::poll_transmit) ended at `end`.
    pub fn handle_transmit_end(&mut self, end: Instant) {
        self.machine.handle_transmit_end(end);
    }

    /// Time has reached `now`, and every edge before it has been given.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.listener.is_undecided() {
            self.machine.handle_noise(now);
        }
        self.listener.handle_timeout(now);
        self.deliver();
        if !self.machine.poll_deadline().is_some_and(|deadline| self.is_held(deadline)) {
            self.machine.handle_timeout(now);
        }
    }

    /// The signal to send, once.
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Signal<'_>> {
        let transmit = self.machine.poll_transmit(now)?;
        self.listener.forget_noise(now);
        Signal::new(transmit, self.encoder)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if no edge comes first.
    pub fn poll_deadline(&self) -> Option<Instant> {
        let machine = self.machine.poll_deadline().filter(|&deadline| !self.is_held(deadline));
        crate::line::earliest([self.listener.poll_deadline(), machine])
    }

    /// What the receiver has seen, noise included.
    pub fn counters(&self) -> LineCounters {
        self.listener.counters()
    }

    /// Whether the machine's timeout must wait, because a frame may have begun just in time.
    fn is_held(&self, deadline: Instant) -> bool {
        self.listener.holds_until(deadline).is_some()
    }

    fn deliver(&mut self) {
        self.listener.give_all_to(&mut self.machine);
    }
}
