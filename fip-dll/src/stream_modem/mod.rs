//! A machine on a bare line, in real time: samples or half-bits in, half-bits out.

mod node;

pub use node::StreamNode;

use fip_phy::{Encoder, LineCounters, LineEvent, StreamReceiver};

use crate::{Channel, Damage, DualChannel, Duration, Frame, Instant, Machine, Signal};

/// While the line is busy, the machine's timers are checked once in this many bytes of the stream,
/// counted from each frame's start. A question is shorter, so the check never delays an answer.
const BYTES_BETWEEN_TIMERS: usize = 160;

/// Joins a [`StreamReceiver`] and an encoder to a [`Machine`] or a [`DualChannel`], for firmware
/// that samples the line and must answer within a turnaround.
///
/// Give it every byte of the stream, as soon as you have it. After each piece, call
/// [`poll_transmit`](Self::poll_transmit) and then drain the machine's events. There is no timer to
/// set, because time passes with the stream. It uses the FCS of IEC framing in either framing, so
/// it cannot talk to NF C equipment.
///
/// The example takes half-bits. For samples of the line, make the receiver with
/// [`StreamReceiver::for_samples`]. To try a machine behind this modem with no hardware, give it to
/// `Bus::add_streamed` in `fip-sim`.
///
/// ```
/// use fip_dll::phy::{Encoder, StreamReceiver};
/// use fip_dll::{Identifier, Instant, Station, StreamModem, Timing, Variable, VariableSlot};
///
/// let timing = Timing::MBPS_1;
/// let mut station = Station::new(timing, [VariableSlot::EMPTY; 1]);
/// station.add(Variable::produced(Identifier(0x1405)))?;
/// station.write(Identifier(0x1405), &[0x50, 5, 0x80, 3, 0, 0xf0, 0])?;
/// let receiver = StreamReceiver::for_half_bits(timing.rate(), timing.framing(), Instant::ZERO);
/// let mut modem = StreamModem::new(receiver, station);
///
/// // A byte of half-bits lasts 4 µs, and this host gets to each 3 µs after its end.
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// let line = Encoder::new(timing.rate(), timing.framing()).half_bits(question);
/// let (mut sent, mut buffer) = (None, [0; 64]);
/// for (count, byte) in (1..).zip(line) {
///     let now = Instant::from_micros(4 * count + 3);
///     modem.handle_samples(now, &[byte]);
///     if let Some(signal) = modem.poll_transmit(now) {
///         sent = Some((signal.start(), signal.half_bits().fill(&mut buffer)));
///     }
/// }
/// assert_eq!(sent, Some((Instant::from_micros(64 + 14), 26)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Two clocks
///
/// The *stream's time* is the receiver's `start` plus the length of the bytes given so far. It says
/// when things happened on the line, and it runs the machine's timers. The *real time* is `now`,
/// which is later by however long the bytes waited for you. It says whether there is still time to
/// send. Never pass the one for the other: an answer would then go out late without anyone knowing.
///
/// Both must count from the same origin and come from the same crystal, since a signal's start is
/// worked out on the one and kept by the other. Where they do not, keep them together with
/// [`set_stream_time`](Self::set_stream_time). [`worst_lag`](Self::worst_lag) shows how far apart
/// they have been.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub struct StreamModem<N: StreamNode> {
    /// The bytes that may still go by on a busy line before the timers are looked at.
    bytes_to_timers: usize,
    /// Whether the machine has yet to be told of our last frame's end.
    is_sending: bool,
    /// Whether that frame is a question whose echo is read. Noise may hide the end of that echo, so
    /// the timers are looked at when the question ends. The node's own station may have to answer it.
    is_asking: bool,
    /// Whether the stream is being passed over unread, until our last frame's echo has ended.
    is_skipping: bool,
    wants_poll: bool,
    /// Whether the timers wait for one more piece. They do after a frame, because an answer may be
    /// due, and after noise, because that may only have paused.
    puts_timers_off: bool,
    receivers: N::Receivers,
    sending: Sending,
    /// How long after our own frame its echo ends, if that is skipped.
    skipped_echo: Option<Duration>,
    worst_lag: Duration,
    encoder: Encoder,
    node: N,
}

/// When our last frame ends.
#[derive(Clone, Copy, Debug)]
enum Sending {
    /// Only its start and length are known. Working out the end at once would delay the frame.
    Begun { start: Instant, len: usize },
    /// It ends at this time.
    Until(Instant),
}

impl<N: StreamNode> StreamModem<N> {
    /// Puts `node` on the line that `receiver` is set up for. A [`DualChannel`] gets a copy of the
    /// receiver for each channel.
    #[inline(always)]
    pub fn new(receiver: StreamReceiver, node: N) -> Self {
        let encoder = Encoder::new(receiver.rate(), receiver.framing());
        Self::from_parts(N::receivers(receiver), encoder, node)
    }

    #[inline(always)]
    const fn from_parts(receivers: N::Receivers, encoder: Encoder, node: N) -> Self {
        Self {
            bytes_to_timers: 0,
            is_sending: false,
            is_asking: false,
            is_skipping: false,
            wants_poll: true,
            puts_timers_off: false,
            sending: Sending::Until(Instant::ZERO),
            skipped_echo: None,
            worst_lag: Duration::ZERO,
            encoder,
            receivers,
            node,
        }
    }

    /// From now on, passes over the stream unread from each [`poll_transmit`](Self::poll_transmit)
    /// until `delay` after the signal's end. The bytes must still be given, and cost nearly nothing.
    ///
    /// `delay` is the transceiver's, from its transmit pin to its receive pin, and must be well under
    /// the other nodes' turnaround. A node that skips its echo cannot notice a collision, so do not
    /// use this with a standby arbiter or for acknowledged messages.
    pub const fn skip_echo(&mut self, delay: Duration) {
        self.skipped_echo = Some(delay);
    }

    /// The machine, or the [`DualChannel`] around it.
    pub const fn machine(&self) -> &N {
        &self.node
    }

    /// The same, for its own calls and events. Leave its [`Machine`] calls to the modem.
    pub const fn machine_mut(&mut self) -> &mut N {
        &mut self.node
    }

    /// Gives the machine back.
    pub fn into_machine(self) -> N {
        self.node
    }

    /// Whether anything has happened since the last [`poll_transmit`](Self::poll_transmit) that may
    /// have given the machine a frame to send or an event.
    ///
    /// A loop that is short of time may go straight to the next piece while this is false, so that
    /// its own work never comes between a question's end and the answer. It is false only while a
    /// frame or noise is being read, for at most 160 bytes of the stream.
    pub const fn wants_poll(&self) -> bool {
        self.wants_poll
    }

    /// The signal to send, once. `now` is the real time.
    ///
    /// The signal borrows the machine, and is encoded as it is read: start the hardware with its
    /// first few bytes, and [`fill`](fip_phy::HalfBits::fill) in the rest behind them. The modem
    /// takes it to have gone out at its [`start`](Signal::start).
    #[inline(always)]
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Signal<'_>> {
        self.wants_poll = false;
        let transmit = self.node.transmit(now)?;
        if matches!(transmit.frame, Frame::IdDat(_)) {
            self.receivers.as_mut().iter_mut().for_each(StreamReceiver::forget_noise);
        }
        if transmit.frame.identifier().is_some() && self.skipped_echo.is_none() {
            (self.is_asking, self.bytes_to_timers) = (true, 0);
        }
        let signal = Signal::new(transmit, self.encoder)?;
        self.sending = Sending::Begun { start: signal.start(), len: signal.frame_len() };
        (self.is_sending, self.is_skipping) = (true, self.skipped_echo.is_some());
        Some(signal)
    }

    /// The last signal went out late, and ends at `end`. Say so before giving more of the stream,
    /// even if that time is still to come. A signal that went out on time needs no call.
    pub const fn handle_transmit_end(&mut self, end: Instant) {
        self.sending = Sending::Until(end);
    }

    /// Some of the stream was lost, on every channel, and its next byte begins at `resume`.
    ///
    /// The machine hears the gap as a damaged frame, so it forgets any question from before it, and
    /// sends nothing until the line is known to be quiet. Call this too when the clock is set.
    pub fn handle_overrun(&mut self, resume: Instant) {
        if self.is_sending && self.receivers.as_ref().iter().any(|each| resume < each.now()) {
            // The clock was set back, so the end of our frame must not be awaited on the old one.
            (self.is_sending, self.is_asking, self.is_skipping) = (false, false, false);
            self.node.end_transmit(resume);
        }
        if self.is_skipping && resume <= self.echo_end() {
            // All that was lost would have been skipped.
            return self.receivers.as_mut().iter_mut().for_each(|each| each.skip_to(resume));
        }
        for (index, channel) in Channel::BOTH.into_iter().enumerate() {
            if let Some(receiver) = self.receivers.as_mut().get_mut(index) {
                receiver.handle_overrun(resume);
                self.take_events(channel, resume, &[]);
            }
        }
    }

    /// Corrects the stream's time on every channel, as [`StreamReceiver::set_now`] does. Half-bits
    /// on a recovered clock need this before each piece.
    pub fn set_stream_time(&mut self, next_byte: Instant) {
        self.receivers.as_mut().iter_mut().for_each(|receiver| receiver.set_now(next_byte));
    }

    /// The furthest that the stream's time has been behind the real time, looked at as each frame is
    /// announced. Near a turnaround, answers will be late. If it grows without end, the two clocks
    /// differ or an overrun went unreported.
    pub const fn worst_lag(&self) -> Duration {
        self.worst_lag
    }

    #[inline(always)]
    fn take_piece(&mut self, channel: Channel, now: Instant, mut piece: &[u8]) {
        // Only the first step is inlined, since most pieces hold no event.
        if self.is_skipping {
            self.pass_echo(channel, now, piece);
        } else if self.take_event(channel, now, &mut piece) {
            self.take_events(channel, now, piece);
        }
    }

    #[inline(never)]
    fn take_events(&mut self, channel: Channel, now: Instant, mut piece: &[u8]) {
        while self.take_event(channel, now, &mut piece) {}
    }

    /// Gives the machine the next event in `piece`, and returns whether another may follow.
    #[inline(always)]
    fn take_event(&mut self, channel: Channel, now: Instant, piece: &mut &[u8]) -> bool {
        let Some(receiver) = self.receivers.as_mut().get_mut(channel as usize) else {
            return false;
        };
        match receiver.receive(piece) {
            None => return false,
            Some(LineEvent::Frame { end, .. }) => self.deliver_frame(channel, end),
            Some(LineEvent::Damaged { error, end, .. }) => {
                self.deliver_damage(channel, end, error.into());
                // What broke this frame may be the start of the next.
                return true;
            }
            Some(LineEvent::Activity { start, .. }) => self.deliver_activity(channel, start, now),
            Some(_) => {}
        }
        !piece.is_empty()
    }

    #[inline(never)]
    fn deliver_activity(&mut self, channel: Channel, start: Instant, now: Instant) {
        if let Some(receiver) = self.receivers.as_ref().get(channel as usize) {
            self.worst_lag = self.worst_lag.max(now - receiver.now());
        }
        // Timers run up to this frame's start. On two channels they stop earlier if the other
        // receiver may yet announce a copy that began before it.
        let others = self.receivers.as_ref().iter().filter(|each| !each.is_active());
        self.run_timers_until(others.map(StreamReceiver::announced_until).fold(start, Ord::min));
        self.node.hear_activity(channel, start);
        (self.bytes_to_timers, self.puts_timers_off) = (BYTES_BETWEEN_TIMERS, false);
        if self.is_asking {
            self.watch_question();
        }
    }

    #[inline(never)]
    fn deliver_frame(&mut self, channel: Channel, end: Instant) {
        // Our echo may seem to end a sample before our frame does, so the stream's time is asked.
        if self.is_sending
            && let Some(receiver) = self.receivers.as_ref().get(channel as usize)
        {
            self.end_sending_if_over(receiver.now());
        }
        self.note_end();
        let Some(receiver) = self.receivers.as_ref().get(channel as usize) else { return };
        match Frame::parse_with_running_fcs(receiver.bytes(), receiver.fcs()) {
            // The noise may have been a question that collided with something else. This value
            // would then answer that question, and not the last one that the machine heard.
            Ok(Frame::RpDat(..)) if receiver.followed_long_noise() => {
                self.deliver_damage(channel, end, Damage::AfterNoise);
            }
            Ok(frame) => self.node.hear_frame(channel, end, frame),
            Err(error) => self.deliver_damage(channel, end, error.into()),
        }
    }

    #[inline(never)]
    fn deliver_damage(&mut self, channel: Channel, end: Instant, damage: Damage) {
        self.end_sending_by(end);
        self.note_end();
        if let Some(receiver) = self.receivers.as_ref().get(channel as usize) {
            self.node.hear_noise(receiver.now());
            self.node.hear_damaged_bytes(receiver.bytes());
        }
        self.node.hear_damage(channel, end, damage);
    }

    /// A frame has ended, so the machine may have something to send.
    #[inline(always)]
    fn note_end(&mut self) {
        (self.bytes_to_timers, self.wants_poll, self.puts_timers_off) = (0, true, true);
    }

    /// Counts `len` bytes of the stream, and looks at the timers if that is due.
    #[inline(always)]
    fn pass_time(&mut self, len: usize) {
        if self.bytes_to_timers > len && (!N::is_any_still(&self.receivers) || self.is_skipping) {
            (self.bytes_to_timers, self.puts_timers_off) = (self.bytes_to_timers - len, true);
        } else if !core::mem::take(&mut self.puts_timers_off) {
            self.run_timers();
        }
    }

    #[inline(never)]
    fn run_timers(&mut self) {
        let were_put_off = (1..BYTES_BETWEEN_TIMERS).contains(&self.bytes_to_timers);
        if were_put_off || !self.receivers.as_ref().iter().all(StreamReceiver::is_still) {
            self.node.hear_noise(self.stream_time());
        }
        (self.bytes_to_timers, self.wants_poll) = (BYTES_BETWEEN_TIMERS, true);
        if self.is_asking {
            self.end_sending_if_over(self.stream_time());
            self.watch_question();
        }
        let receivers = self.receivers.as_ref();
        // A frame that began just before a deadline must be announced before that deadline passes.
        if let Some(until) = receivers.iter().map(StreamReceiver::announced_until).min() {
            self.run_timers_until(until);
        }
    }

    /// Has the timers looked at again by the time that our question ends, if it has not yet.
    #[inline(never)]
    fn watch_question(&mut self) {
        let end = self.sending_end();
        if let Some(receiver) = self.receivers.as_ref().first() {
            self.bytes_to_timers = receiver.bytes_before(end, self.bytes_to_timers);
        }
    }

    #[inline(always)]
    fn stream_time(&self) -> Instant {
        self.receivers.as_ref().first().map_or(Instant::ZERO, StreamReceiver::now)
    }

    #[inline(never)]
    fn run_timers_until(&mut self, until: Instant) {
        self.end_sending_by(until);
        if self.node.deadline().is_some_and(|deadline| deadline <= until) {
            self.wants_poll = true;
            self.node.time_out(until);
        }
    }

    /// Takes a piece that begins within our skipped echo.
    #[inline(never)]
    fn pass_echo(&mut self, channel: Channel, now: Instant, mut piece: &[u8]) {
        self.wants_poll = true;
        let until = self.echo_end();
        if let Some(receiver) = self.receivers.as_mut().get_mut(channel as usize) {
            receiver.skip(&mut piece, until);
        }
        if piece.is_empty() {
            return;
        }
        // Channel A gets each piece before channel B, so our frame is over for the machine only
        // once the last channel has left the echo.
        if channel as usize + 1 == self.receivers.as_ref().len() {
            self.end_sending_if_over(until);
        }
        self.take_events(channel, now, piece);
    }

    /// Tells the machine that our frame has ended, if it had by `time`.
    #[inline(always)]
    fn end_sending_by(&mut self, time: Instant) {
        if self.is_sending {
            self.end_sending_if_over(time);
        }
    }

    #[inline(never)]
    fn end_sending_if_over(&mut self, time: Instant) {
        if time >= self.echo_end() {
            (self.is_sending, self.is_asking, self.is_skipping) = (false, false, false);
            self.note_end();
            let end = self.sending_end();
            self.node.end_transmit(end);
        }
    }

    /// When our last frame ends or, if its echo is skipped, when that does.
    fn echo_end(&mut self) -> Instant {
        self.sending_end() + self.skipped_echo.unwrap_or(Duration::ZERO)
    }

    #[inline(never)]
    fn sending_end(&mut self) -> Instant {
        let end = match self.sending {
            Sending::Begun { start, len } => start + self.encoder.duration(len),
            Sending::Until(end) => return end,
        };
        self.sending = Sending::Until(end);
        end
    }
}

impl<M: Machine> StreamModem<M> {
    /// As [`new`](Self::new), for a `static`. The modem is then never built on the stack.
    pub const fn const_new(receiver: StreamReceiver, machine: M) -> Self {
        let encoder = Encoder::new(receiver.rate(), receiver.framing());
        Self::from_parts([receiver], encoder, machine)
    }

    /// Takes the next piece of the stream, of any size. `now` is the real time.
    ///
    /// The work is in proportion to the piece, plus the machine's own for each frame in it.
    #[inline(always)]
    pub fn handle_samples(&mut self, now: Instant, piece: &[u8]) {
        self.take_piece(Channel::A, now, piece);
        self.pass_time(piece.len());
    }

    /// When the next signal begins, if that is known early. See [`Machine::peek_transmit`].
    #[inline(always)]
    pub fn peek_transmit(&self) -> Option<Instant> {
        self.node.peek_transmit()
    }

    /// What the receiver has seen, noise included.
    pub fn counters(&self) -> LineCounters {
        self.receivers[0].counters()
    }
}

impl<M: Machine> StreamModem<DualChannel<M>> {
    /// Takes the next piece of both channels' streams, which are sampled together. `now` is the real
    /// time. Returns how many bytes it took of each: as many as the shorter piece has.
    #[must_use = "the rest of the longer piece must be given again"]
    pub fn handle_samples(&mut self, now: Instant, a: &[u8], b: &[u8]) -> usize {
        // The channels take turns of a few bits, so that their events come nearly in order.
        let turn = if self.receivers[0].takes_samples() { 4 } else { 1 };
        let len = a.len().min(b.len());
        let (a, b) = (a.get(..len).unwrap_or(a), b.get(..len).unwrap_or(b));
        for (a, b) in a.chunks(turn).zip(b.chunks(turn)) {
            for (channel, piece) in [(Channel::A, a), (Channel::B, b)] {
                self.take_piece(channel, now, piece);
            }
        }
        self.pass_time(len);
        len
    }

    /// What the receiver of `channel` has seen, noise included.
    pub fn counters(&self, channel: Channel) -> LineCounters {
        self.receivers[channel as usize].counters()
    }
}
