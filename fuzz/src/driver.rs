//! Feeding a machine whatever a bus, a clock or a careless caller could.

use arbitrary::{Result, Unstructured};
use fip_dll::{Damage, Duration, Fcs, Frame, Identifier, Instant, MAX_FRAME_LEN, Machine, Timing};

use crate::generate;
use crate::referee::{Input, Referee, Role};

/// Drives a [`Machine`], and panics if it breaks that trait's contract or speaks out of turn.
///
/// Set `FIP_FUZZ_TRACE` to have each call printed when a failing input is replayed.
pub struct Driver {
    timing: Timing,
    known: Vec<Identifier>,
    referee: Referee,
    now: Instant,
    last_input: Instant,
    /// The latest time that the machine has been given.
    latest: Instant,
    /// When the frame on its way should end.
    sending_until: Option<Instant>,
    /// The same, until any input comes: after that, an echo might pass for another node's frame.
    echo_at: Option<Instant>,
    /// The last frame sent, without its FCS.
    sent: Vec<u8>,
    has_sent: bool,
    is_traced: bool,
}

impl Driver {
    /// A driver for a machine made with `timing`. Frames mostly name one of `known`.
    pub fn new(timing: Timing, role: Role, known: &[Identifier]) -> Self {
        Self {
            timing,
            known: known.to_vec(),
            referee: Referee::new(timing, role),
            now: Instant::ZERO,
            last_input: Instant::ZERO,
            latest: Instant::ZERO,
            sending_until: None,
            echo_at: None,
            sent: Vec::new(),
            has_sent: false,
            is_traced: std::env::var_os("FIP_FUZZ_TRACE").is_some(),
        }
    }

    /// The time of the last input or poll, for the target's own calls.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The time of the last input.
    pub fn last_input(&self) -> Instant {
        self.last_input
    }

    /// The frame that the machine gave in the last step or poll, if any.
    pub fn sent(&self) -> Option<Frame<'_>> {
        self.has_sent.then(|| Frame::parse(&self.sent, Fcs::Omitted).expect("it was serialised"))
    }

    /// Gives one input, mostly at a likely time, and then usually polls. Returns the input.
    pub fn step<'a>(
        &mut self,
        u: &mut Unstructured<'a>,
        machine: &mut impl Machine,
    ) -> Result<Input<'a>> {
        self.has_sent = false;
        let choice = u.arbitrary::<u8>()?;
        let input = match choice & 0x0F {
            0..=5 => {
                let frame = generate::frame(u, &self.known)?;
                return self.hear(u, machine, frame).map(|()| Input::Frame(frame));
            }
            6..=7 => Input::TransmitEnd,
            8..=11 => Input::Timeout,
            12 => Input::Activity,
            13 => Input::Damage,
            14 => Input::Frame(generate::frame(u, &self.known)?),
            _ => {
                self.give_echo(machine);
                Input::TransmitEnd
            }
        };
        let likely = match input {
            Input::TransmitEnd => self.sending_until,
            Input::Timeout => machine.poll_deadline(),
            _ => None,
        };
        let at = self.time(u, likely.unwrap_or(self.now + self.timing.turnaround()))?;
        self.give(machine, at, input);
        // A caller may skip a poll, or make it late.
        match choice >> 4 {
            0xF => {}
            0xE => {
                self.now = self.time(u, self.now + self.timing.silence())?;
                self.poll(machine);
            }
            _ => self.poll(machine),
        }
        Ok(input)
    }

    /// Gives a whole frame as a bus would: the end of any transmission, the start of activity, the
    /// frame, and a poll. Use it for frames that chance would seldom build.
    pub fn hear(
        &mut self,
        u: &mut Unstructured<'_>,
        machine: &mut impl Machine,
        frame: Frame<'_>,
    ) -> Result<()> {
        if let Some(end) = self.sending_until {
            self.give(machine, end, Input::TransmitEnd);
        }
        let start = self.time(u, self.now + self.timing.turnaround())?;
        self.give(machine, start, Input::Activity);
        self.give(machine, start + self.timing.frame_duration(&frame), Input::Frame(frame));
        self.poll(machine);
        Ok(())
    }

    /// Gives what comes next on a quiet bus, the end of the transmission or the deadline, and polls.
    pub fn proceed(&mut self, machine: &mut impl Machine) {
        match (self.sending_until, machine.poll_deadline()) {
            (Some(end), _) => self.give(machine, end, Input::TransmitEnd),
            (None, deadline) => self.give(machine, deadline.unwrap_or(self.now), Input::Timeout),
        }
        self.poll(machine);
    }

    /// Asks for a frame to send, as a caller does after a call of its own.
    pub fn poll(&mut self, machine: &mut impl Machine) {
        let now = self.now;
        self.latest = self.latest.max(now);
        self.referee.follow_clock(now);
        let transmit = machine.poll_transmit(now);
        if self.is_traced {
            eprintln!("{now}: polled {transmit:?}");
        }
        self.has_sent = transmit.is_some();
        let Some(transmit) = transmit else { return };
        assert!(transmit.at >= now, "{transmit:?} is due before {now}");
        let limit = self.latest + self.timing.turnaround();
        assert!(transmit.at <= limit, "{transmit:?} is due after {limit}");

        let mut buffer = [0; MAX_FRAME_LEN];
        let bytes = transmit.frame.write(&mut buffer, Fcs::Omitted).expect("a frame that fits");
        bytes.clone_into(&mut self.sent);
        let end = transmit.at + self.timing.frame_duration(&transmit.frame);
        (self.sending_until, self.echo_at) = (Some(end), Some(end));
        self.latest = self.latest.max(end);
        self.referee.judge(&transmit, end);
    }

    fn give_echo(&mut self, machine: &mut impl Machine) {
        let sent = self.sent.clone();
        if let (Some(end), Ok(frame)) = (self.echo_at, Frame::parse(&sent, Fcs::Omitted)) {
            self.give(machine, end, Input::Frame(frame));
        }
    }

    fn give(&mut self, machine: &mut impl Machine, at: Instant, input: Input<'_>) {
        if self.is_traced {
            eprintln!("{at}: {input:?}");
        }
        (self.now, self.latest, self.echo_at) = (at, self.latest.max(at), None);
        self.last_input = at;
        self.referee.observe(at, input);
        match input {
            Input::Activity => machine.handle_activity(at),
            Input::Frame(frame) => machine.handle_frame(at, frame),
            Input::Damage => machine.handle_damage(at, Damage::Unspecified),
            Input::TransmitEnd => {
                self.sending_until = None;
                machine.handle_transmit_end(at);
            }
            Input::Timeout => {
                // Noise holds back about a third of the timeouts.
                if at.as_nanos().is_multiple_of(3) {
                    machine.handle_noise(self.latest);
                }
                machine.handle_timeout(at);
                let deadline = machine.poll_deadline();
                assert!(deadline.is_none_or(|next| next > at), "{deadline:?} is not after {at}");
            }
        }
    }

    /// Mostly `likely`; else near it, equal to the last time, backwards, or near the end of time.
    fn time(&self, u: &mut Unstructured<'_>, likely: Instant) -> Result<Instant> {
        let timing = &self.timing;
        Ok(match u.arbitrary::<u8>()? {
            ..0xC0 => likely,
            0xC0..0xD8 => self.now + generate::duration(u, timing)?,
            0xD8..0xE0 => self.now,
            0xE0..0xE4 => likely + Duration::from_nanos(1),
            0xE4..0xE8 => likely - Duration::from_nanos(1),
            0xE8..0xF0 => self.now + timing.silence(),
            0xF0..0xF8 => self.now - generate::duration(u, timing)?,
            0xF8..0xFC => Instant::MAX - generate::duration(u, timing)?,
            0xFC.. => Instant::from_nanos(u.arbitrary()?),
        })
    }
}
