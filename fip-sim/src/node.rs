//! One node of the bus: a host with its transceiver.

use std::collections::VecDeque;
use std::sync::Arc;

use fip_dll::{Channel, Damage, Duration, Edge, Frame, Instant, Reception, Timing};

use crate::RunError;
use crate::host::{Backlog, Held, Host, Stall};
use crate::receiver::{Arrival, Kept, Receiver, ending};

#[derive(Debug)]
pub(crate) enum Transmitter {
    /// The machine may be asked for a frame.
    Idle,
    /// This frame waits for its start time.
    Loaded(Vec<u8>),
    /// A frame is going out.
    Sending,
    /// The frame has ended, and the host is stalled and does not know yet.
    Unreported,
}

/// A node's connection to one channel.
pub(crate) struct Port {
    pub(crate) receiver: Receiver,
    pub(crate) is_connected: bool,
    /// How long a signal takes to come here from the start of the cable.
    pub(crate) position: Duration,
}

/// The way between a node's host and its cables.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Transceiver {
    pub(crate) receive_delay: Duration,
    pub(crate) transmit_delay: Duration,
    pub(crate) hides_echo: bool,
}

/// When each part of a node next needs the bus, by the bus's time. [`Instant::MAX`] is never.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dues {
    /// The transmitter starts or ends a frame.
    pub(crate) transmitter: Instant,
    /// Something that is on its way reaches a receiver.
    pub(crate) arrival: Instant,
    /// No receiver's deadline is earlier than this.
    pub(crate) receivers: Instant,
    /// The machine's timer runs out or, in a stall, the host wakes.
    pub(crate) host: Instant,
}

/// All that the bus keeps for one node.
pub(crate) struct Slot {
    pub(crate) dues: Dues,
    pub(crate) name: Arc<str>,
    pub(crate) host: Host,
    pub(crate) ports: [Option<Port>; 2],
    pub(crate) transceiver: Transceiver,
    pub(crate) transmitter: Transmitter,
    /// What has happened on the cables and has yet to reach the receivers, in order of arrival.
    on_its_way: VecDeque<(Instant, Channel, Arrival<Kept>)>,
    /// What the node's clock reads at `dues.receivers`.
    receivers_deadline: Instant,
    pub(crate) needs_poll: bool,
    /// How many times the node has restarted.
    pub(crate) life: u64,
}

impl Dues {
    const NEVER: Self = {
        let never = Instant::MAX;
        Self { transmitter: never, arrival: never, receivers: never, host: never }
    };

    #[inline]
    pub(crate) fn first(&self) -> Instant {
        self.transmitter.min(self.arrival).min(self.receivers.min(self.host))
    }
}

impl Slot {
    pub(crate) fn new(name: &str, host: Host, ports: [Option<Port>; 2]) -> Self {
        Self {
            dues: Dues::NEVER,
            name: name.into(),
            host,
            ports,
            transceiver: Transceiver::default(),
            transmitter: Transmitter::Idle,
            on_its_way: VecDeque::new(),
            receivers_deadline: Instant::MAX,
            needs_poll: false,
            life: 0,
        }
    }

    /// Forgets all that the node was hearing, sending or waiting for.
    pub(crate) fn restart(&mut self, now: Instant) {
        if let Some(stream) = &mut self.host.stream {
            stream.restart(self.host.clock.reading_at(now));
        }
        (self.dues, self.receivers_deadline) = (Dues::NEVER, Instant::MAX);
        (self.transmitter, self.host.stall) = (Transmitter::Idle, None);
        self.life += 1;
        self.on_its_way.clear();
        self.ports.iter_mut().flatten().for_each(|port| port.receiver.restart());
    }

    pub(crate) fn is_connected(&self, channel: Channel) -> bool {
        self.ports[channel as usize].as_ref().is_some_and(|port| port.is_connected)
    }

    /// Gives the receiver of `channel` what reaches it at `at`. Returns whether the host got an input.
    #[inline(always)]
    pub(crate) fn receive(
        &mut self,
        at: Instant,
        channel: Channel,
        arrival: Arrival<Result<Frame<'_>, Damage>>,
    ) -> bool {
        let Some(port) = &mut self.ports[channel as usize] else { return false };
        let (at, mut heard) = (self.host.clock.reading_at(at), false);
        if let (Receiver::Levels(mixer), Some(stream)) = (&mut port.receiver, &mut self.host.stream)
        {
            if let Arrival::Edge(level) = arrival
                && mixer.mix(level)
                && stream.note_edge(channel, Edge::new(at, level))
                && self.host.stall.is_none()
            {
                self.set_host_timer();
            }
            return false;
        }
        port.receiver.handle(at, arrival, |input| {
            heard = true;
            self.host.hear(channel, input);
        });
        // Each edge moves the receiver's deadline later. To save time, the timer is only ever brought
        // forward here. If it then runs out early, it is set again.
        let deadline = port.receiver.deadline();
        if deadline < self.receivers_deadline {
            self.set_receivers_timer(deadline);
        }
        heard
    }

    /// Whether a delayed arrival is waiting. Later ones must then queue behind it, even with no delay.
    #[inline]
    pub(crate) fn is_expecting(&self) -> bool {
        !self.on_its_way.is_empty()
    }

    /// Like [`receive`](Self::receive), for what will reach the receiver only at `at`.
    #[inline(always)]
    pub(crate) fn expect(&mut self, at: Instant, channel: Channel, arrival: Arrival<Kept>) {
        let port = self.ports[channel as usize].as_ref();
        if !port.is_some_and(|port| port.receiver.heeds(&arrival)) {
            return;
        }
        // The start of a signal gives the host no input, so it needs no event of its own. It is taken
        // in with the next arrival.
        if !matches!(arrival, Arrival::Start { .. }) {
            self.dues.arrival = self.dues.arrival.min(at);
        }
        match self.on_its_way.iter().rev().take_while(|(other, ..)| *other > at).count() {
            0 => self.on_its_way.push_back((at, channel, arrival)),
            later => self.on_its_way.insert(self.on_its_way.len() - later, (at, channel, arrival)),
        }
    }

    /// Takes in what is due by `now`, up to the first input to the host. Returns whether there was one.
    pub(crate) fn receive_expected(&mut self, now: Instant) -> bool {
        let mut heard = false;
        while !heard
            && let Some(&(at, channel, ref arrival)) = self.on_its_way.front()
            && at <= now
        {
            // `receive` is inlined, so a separate call for each kind of arrival makes faster code.
            heard = match arrival {
                &Arrival::Start { is_question } => {
                    self.receive(at, channel, Arrival::Start { is_question })
                }
                Arrival::Noticed => self.receive(at, channel, Arrival::Noticed),
                &Arrival::Edge(level) => self.receive(at, channel, Arrival::Edge(level)),
                Arrival::End(kept) => {
                    self.receive(at, channel, Arrival::End(kept.clone().content()))
                }
            };
            self.on_its_way.pop_front();
        }
        let next =
            self.on_its_way.iter().find(|(.., arrival)| !matches!(arrival, Arrival::Start { .. }));
        self.dues.arrival = next.map_or(Instant::MAX, |&(at, ..)| at);
        heard
    }

    /// Lets the receivers finish what only time can end. Returns whether the host got an input.
    pub(crate) fn time_out_receivers(&mut self, now: Instant) -> bool {
        let (mut heard, mut next) = (false, Instant::MAX);
        let now = self.host.clock.reading_at(now);
        for (channel, port) in Channel::BOTH.into_iter().zip(&mut self.ports) {
            let Some(Port { receiver, .. }) = port else { continue };
            if receiver.deadline() <= now {
                receiver.handle_timeout(now, |input| {
                    heard = true;
                    self.host.hear(channel, input);
                });
            }
            next = next.min(receiver.deadline());
        }
        self.set_receivers_timer(next);
        heard
    }

    fn set_receivers_timer(&mut self, deadline: Instant) {
        self.receivers_deadline = deadline;
        self.dues.receivers = self.host.clock.bus_time_of(deadline);
    }

    pub(crate) fn end_transmission(&mut self, now: Instant) {
        let end = self.host.clock.reading_at(now);
        (self.dues.transmitter, self.host.last_end) = (Instant::MAX, Some(end));
        if let Some(stream) = &mut self.host.stream {
            stream.keep_busy_until(
                end + self.transceiver.transmit_delay + self.transceiver.receive_delay,
            );
        }
        if let Some(stall) = &mut self.host.stall {
            stall.held.push(Held::TransmitEnd(end));
            self.transmitter = Transmitter::Unreported;
        } else {
            self.transmitter = Transmitter::Idle;
            self.host.device.handle_transmit_end(end);
        }
    }

    /// Does what [`Machine`](crate::Machine) asks of a caller after an input.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant) -> Result<(), RunError> {
        if self.host.stall.is_some() {
            return Ok(());
        }
        let reading = self.host.clock.reading_at(now);
        self.load_transmitter(now, reading)?;
        if !self.host.logic.is_empty() {
            self.host.run_logic(reading);
            self.load_transmitter(now, reading)?;
        }
        self.set_host_timer();
        Ok(())
    }

    #[inline]
    fn set_host_timer(&mut self) {
        let deadline = self.host.deadline();
        self.dues.host = deadline.map_or(Instant::MAX, |it| self.host.clock.bus_time_of(it));
    }

    /// Serves the machine's timer, or ends a stall. Returns whether the host ran.
    pub(crate) fn wake(&mut self, now: Instant, timing: &Timing) -> Result<bool, RunError> {
        if let Some(stall) = self.host.stall.take() {
            self.work_off(stall, now)?;
        }
        // The receivers must know of any signal that has started, since it may hold the timer. Every
        // other kind of arrival has had an event of its own.
        self.receive_expected(now);
        if let Some(until) = self.timer_held_until(self.host.clock.reading_at(now), timing) {
            // At frame level the hold has no end of its own, since a frame's start always follows.
            if until != Instant::MAX {
                self.host.device.handle_noise(until);
            }
            self.dues.host = self.host.clock.bus_time_of(until);
            return Ok(false);
        }
        self.time_out(now).map(|()| true)
    }

    /// If the machine's deadline has come while a receiver is still deciding on a signal that began
    /// before it, returns when to look again.
    fn timer_held_until(&self, reading: Instant, timing: &Timing) -> Option<Instant> {
        let deadline = self.host.device.poll_deadline().filter(|&deadline| deadline <= reading)?;
        // Only a wait for the next frame of a transaction is held. Such a wait ends within two silence
        // times of the last frame, so a later deadline is for something else.
        self.host.last_end.filter(|&end| deadline - end <= timing.silence() * 2)?;
        // A signal that begins at this very moment cannot have been seen yet.
        let deadline = deadline.min(reading - Duration::from_nanos(1));
        let holds = self.ports.iter().flatten().filter_map(|it| it.receiver.holds_until(deadline));
        holds.filter(|&until| until > reading).min()
    }

    /// Gives the machine what came during a stall, in the way that its [`Backlog`] says.
    fn work_off(&mut self, stall: Stall, now: Instant) -> Result<(), RunError> {
        let (reading, backlog) = (self.host.clock.reading_at(now), stall.backlog);
        if backlog == Backlog::AfterTimer && self.host.stream.is_none() {
            self.time_out(now)?;
            self.poll(now)?;
        }
        for held in stall.into_inputs(reading) {
            match held {
                Held::Activity(channel, at) => self.host.hear(channel, Reception::Activity(at)),
                Held::End(channel, end, kept) => {
                    self.host.hear(channel, ending(end, kept.content()));
                }
                Held::TransmitEnd(end) => {
                    self.transmitter = Transmitter::Idle;
                    self.host.device.handle_transmit_end(end);
                }
            }
            // A streamed node has yet to give its samples, which come before any poll.
            if self.host.stream.is_none() {
                self.poll(now)?;
            }
        }
        match &mut self.host.stream {
            Some(stream) if backlog == Backlog::Lost => stream.skip_to(reading),
            Some(stream) => stream.overflow(reading),
            None => {}
        }
        while backlog == Backlog::AfterTimer && self.host.feed_one_piece(reading) {
            self.poll(now)?;
        }
        Ok(())
    }

    fn time_out(&mut self, now: Instant) -> Result<(), RunError> {
        let at = self.host.clock.reading_at(now);
        self.host.handle_timeout(at);
        match self.host.deadline() {
            Some(deadline) if deadline <= at => {
                Err(RunError::StuckDeadline { node: self.name.to_string(), at, deadline })
            }
            _ => Ok(()),
        }
    }

    /// `reading` is what the node's clock reads `now`.
    #[inline]
    fn load_transmitter(&mut self, now: Instant, reading: Instant) -> Result<(), RunError> {
        if !matches!(self.transmitter, Transmitter::Idle) {
            return Ok(());
        }
        let Some((due, bytes)) = self.host.device.poll_transmit(reading) else { return Ok(()) };
        let node = || self.name.to_string();
        if due < reading {
            return Err(RunError::TransmitInThePast { node: node(), at: reading, due });
        }
        let bytes =
            bytes.map_err(|error| RunError::BadFrame { node: node(), at: reading, error })?;
        self.transmitter = Transmitter::Loaded(bytes);
        self.ports.iter_mut().flatten().for_each(|port| port.receiver.forget_noise(reading));
        self.dues.transmitter = self.host.clock.bus_time_of(due).max(now);
        Ok(())
    }
}
