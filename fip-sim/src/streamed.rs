//! Nodes that get samples of the line through a [`StreamModem`], as firmware on a bare line does.

use std::any::Any;

use fip_dll::{Channel, DualChannel, Instant, Machine, Reception, Signal, StreamModem, StreamNode};
use fip_dll::{Timing, phy::LineEvent, phy::StreamReceiver};

use crate::device::{Device, Outgoing};
use crate::sampler::Stream;
use crate::{Bus, Node, Sampler};

/// Gives a modem the pieces of channels A and B, at the real time.
type Feed<N> = Box<dyn Fn(&mut StreamModem<N>, Instant, [&[u8]; 2])>;

struct Streamed<N: StreamNode> {
    modem: StreamModem<N>,
    feed: Feed<N>,
    timing: Timing,
}

impl<N: StreamNode + 'static> Device for Streamed<N> {
    fn hear_samples(&mut self, now: Instant, pieces: [&[u8]; 2]) {
        (self.feed)(&mut self.modem, now, pieces);
    }
    fn handle_overrun(&mut self, resume: Instant) {
        self.modem.handle_overrun(resume);
    }
    fn expect_late_end(&mut self, end: Instant) {
        self.modem.handle_transmit_end(end);
    }
    fn poll_transmit(&mut self, now: Instant) -> Option<Outgoing> {
        let signal = self.modem.poll_transmit(now)?;
        Some((signal.start(), Ok(bytes_of(signal, &self.timing))))
    }
    fn poll_deadline(&self) -> Option<Instant> {
        self.modem.machine().deadline()
    }
    fn machine(&self) -> &dyn Any {
        &self.modem
    }
    fn machine_mut(&mut self) -> &mut dyn Any {
        &mut self.modem
    }

    // The modem finds the frames, the ends of its own, and the time in its samples.
    fn hear(&mut self, _: Channel, _: Reception<'_>) {}
    fn handle_noise(&mut self, _: Instant) {}
    fn handle_transmit_end(&mut self, _: Instant) {}
    fn handle_timeout(&mut self, _: Instant) {}
}

/// The bytes that a signal's half-bits spell. Faults on frames work on bytes.
fn bytes_of(signal: Signal<'_>, timing: &Timing) -> Vec<u8> {
    let half_bits: Vec<u8> = signal.half_bits().chain([0; 2]).collect();
    let mut receiver =
        StreamReceiver::for_half_bits(timing.rate(), timing.framing(), Instant::ZERO);
    let mut rest = &half_bits[..];
    while let Some(LineEvent::Activity { .. }) = receiver.receive(&mut rest) {}
    receiver.bytes().to_vec()
}

impl Bus {
    /// Plugs a machine into one channel, behind a [`StreamModem`] that `sampler` feeds. It works on
    /// a bus of either level. While the line is still and no timer is due, the pieces are joined.
    ///
    /// The node has an *overrun* when a [`stall`](Self::stall) outlasts its buffer or ends with
    /// [`Backlog::Lost`](crate::Backlog::Lost), and when its [clock is set](Self::set_clock). To
    /// [`restart`](Self::restart) it, make a modem whose [receiver](Sampler::receiver) starts at
    /// [`now_at`](Self::now_at).
    ///
    /// ```
    /// use fip_sim::dll::{Arbiter, Identifier, Instruction, Station, Variable, VariableSlot};
    /// use fip_sim::phy::{BitRate, SampleTable};
    /// use fip_sim::{Backlog, Bus, Channel, Duration, Sampler, Timing};
    ///
    /// let table = Box::leak(Box::new(SampleTable::new(BitRate::MBPS_1, 8_000_000)?));
    /// let sampler = Sampler::new(table).with_pieces_of(4).with_buffer_of(256);
    ///
    /// let (timing, id, ms) = (Timing::MBPS_1, Identifier(0x0605), Duration::from_millis);
    /// let mut bus = Bus::new(timing).strict();
    /// let program = [Instruction::Microcycle(ms(2)), Instruction::IdDat(id)];
    /// bus.add("arbiter", Arbiter::new(bus.now(), timing, program)?);
    /// let station = Station::new(timing, [VariableSlot::EMPTY; 1]);
    /// let sensor = bus.add_streamed(Channel::A, "sensor", sampler, station);
    /// bus[sensor].machine_mut().add(Variable::produced(id))?;
    /// bus[sensor].machine_mut().write(id, &[42])?;
    ///
    /// // The first of five questions is lost in an overrun.
    /// bus.stall(sensor, ms(1), Backlog::BeforeTimer);
    /// bus.run_for(ms(9))?;
    /// let counters = bus[sensor].machine().counters();
    /// assert_eq!((counters.damaged, counters.frames_sent), (1, 4));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Panics
    ///
    /// The sampler's table is for another bit rate than the bus's.
    pub fn add_streamed<M: Machine + 'static>(
        &mut self,
        channel: Channel,
        name: impl AsRef<str>,
        sampler: Sampler,
        machine: M,
    ) -> Node<StreamModem<M>> {
        let feed: Feed<M> = Box::new(move |modem, now, pieces| {
            modem.handle_samples(now, pieces[channel as usize]);
        });
        self.plug_streamed(name.as_ref(), &[channel], sampler, machine, feed)
    }

    /// Like [`add_streamed`](Self::add_streamed), for a redundant node on both channels.
    ///
    /// # Panics
    ///
    /// The sampler's table is for another bit rate than the bus's.
    pub fn add_dual_streamed<M: Machine + 'static>(
        &mut self,
        name: impl AsRef<str>,
        sampler: Sampler,
        node: DualChannel<M>,
    ) -> Node<StreamModem<DualChannel<M>>> {
        let feed: Feed<DualChannel<M>> = Box::new(|modem, now, [a, b]| {
            // The pieces are equally long, so the modem takes all of both.
            let _taken = modem.handle_samples(now, a, b);
        });
        self.plug_streamed(name.as_ref(), &Channel::BOTH, sampler, node, feed)
    }

    fn plug_streamed<N: StreamNode + 'static>(
        &mut self,
        name: &str,
        channels: &[Channel],
        sampler: Sampler,
        node: N,
        feed: Feed<N>,
    ) -> Node<StreamModem<N>> {
        let (timing, rate) = (self.timing, sampler.table().rate());
        assert!(rate == timing.rate(), "the sampler is for {rate}, the bus for {}", timing.rate());
        let modem = StreamModem::new(sampler.receiver(timing.framing(), self.now), node);
        let (device, stream) = (Streamed { modem, feed, timing }, Stream::new(sampler, self.now));
        Node::new(self.plug(name, Box::new(device), Some(stream), channels))
    }
}
