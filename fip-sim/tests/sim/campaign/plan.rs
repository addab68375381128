//! The nodes, wiring and program of a network under test.

use std::fmt;

use fip_sim::dll::{ArbiterConfig, Identifier, Instruction, StandbyConfig, StationAddress};
use fip_sim::{Channel, Duration, Instant, Timing};
use fipsensor_core::BridgeMode;

use super::data::{ABSENT, ARBITER, GATEWAY, GAUGES, NODES, STATIONS};
use super::data::{level, partner, producer, status};

#[derive(Clone, Debug)]
pub(super) struct Plan {
    /// That of the arbiters. A station may have another turnaround.
    pub(super) timing: Timing,
    pub(super) is_manchester: bool,
    pub(super) value_len: usize,
    pub(super) longest_message: usize,
    /// What follows the first question of each microcycle. Each window has time for three.
    pub(super) body: Vec<Instruction>,
    /// Held back until the last moment at which it fits, to try the start of the next microcycle.
    pub(super) tail: Option<Instruction>,
    /// By their numbers.
    pub(super) members: [Option<Member>; NODES],
    pub(super) statuses: Statuses,
    /// The channel that every node is on. Redundant nodes are on the other too.
    pub(super) main_channel: Channel,
}

/// One node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub(super) station: Option<StationKind>,
    pub(super) arbiter: Option<ArbiterKind>,
    pub(super) is_redundant: bool,
    pub(super) turnaround: Duration,
    /// What its clock reads at the start.
    pub(super) epoch: Instant,
    pub(super) drift_ppm: i32,
    pub(super) receive_delay: Duration,
    pub(super) transmit_delay: Duration,
    /// On each channel.
    pub(super) positions: [Duration; 2],
    pub(super) hides_echo: bool,
    /// If it is behind a stream modem.
    pub(super) stream: Option<Stream>,
}

/// How a node behind a stream modem samples the line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stream {
    pub(super) samples_a_bit: u32,
    /// These two are in bytes of 8 samples.
    pub(super) piece_len: usize,
    pub(super) buffer_len: usize,
    pub(super) skips_echo: bool,
}

impl Stream {
    /// The most bit times that pass between the end of a frame and the host's hearing of it.
    pub(super) fn lag_bits(&self) -> u32 {
        ((self.piece_len as u32 + 1) * 8).div_ceil(self.samples_a_bit)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StationKind {
    Dll,
    Mps,
    Gateway(BridgeMode),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ArbiterKind {
    Sole,
    /// A standby arbiter with this place in the order of takeover.
    Candidate(u8),
}

/// How the gauges' statuses follow the pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Statuses {
    Asynchronous,
    Synchronous,
    Punctual,
    Resynchronized,
}

impl Member {
    /// A node with a perfect clock and transceiver, on one channel.
    pub(super) fn ideal(timing: Timing, station: Option<StationKind>) -> Self {
        Self {
            station,
            arbiter: None,
            is_redundant: false,
            turnaround: timing.turnaround(),
            epoch: Instant::ZERO,
            drift_ppm: 0,
            receive_delay: Duration::ZERO,
            transmit_delay: Duration::ZERO,
            positions: [Duration::ZERO; 2],
            hides_echo: false,
            stream: None,
        }
    }

    /// What its clock counts in this much of the bus's time.
    pub(super) fn counted(&self, span: Duration) -> Duration {
        let gain = span.as_nanos() as i64 * i64::from(self.drift_ppm) / 1_000_000;
        Duration::from_nanos(span.as_nanos().saturating_add_signed(gain))
    }
}

impl Plan {
    /// Ideal nodes: one arbiter, the `fip-dll` stations, and the gauges if `body` asks for them.
    pub(super) fn new(timing: Timing, body: &[Instruction]) -> Self {
        let has_gauges = body.contains(&Instruction::IdDat(level(GAUGES.start)));
        let member = |number| match number {
            ..STATIONS => Some(Member::ideal(timing, Some(StationKind::Dll))),
            _ if has_gauges && GAUGES.contains(&number) => {
                Some(Member::ideal(timing, Some(StationKind::Mps)))
            }
            ARBITER => {
                Some(Member { arbiter: Some(ArbiterKind::Sole), ..Member::ideal(timing, None) })
            }
            _ => None,
        };
        Self {
            timing,
            is_manchester: false,
            value_len: 2,
            longest_message: 2,
            body: body.to_vec(),
            tail: None,
            members: std::array::from_fn(member),
            statuses: Statuses::Asynchronous,
            main_channel: Channel::A,
        }
    }

    pub(super) fn member(&self, number: usize) -> &Member {
        self.members[number].as_ref().expect("the plan has no such node")
    }

    pub(super) fn member_mut(&mut self, number: usize) -> &mut Member {
        self.members[number].as_mut().expect("the plan has no such node")
    }

    /// The numbers of the nodes that are there.
    pub(super) fn numbers(&self) -> impl Iterator<Item = usize> {
        (0..NODES).filter(|&number| self.members[number].is_some())
    }

    pub(super) fn arbiters(&self) -> impl Iterator<Item = usize> {
        self.numbers().filter(|&number| self.member(number).arbiter.is_some())
    }

    pub(super) fn has_gauges(&self) -> bool {
        self.members[GAUGES.start].is_some()
    }

    pub(super) fn has_gateway(&self, mode: BridgeMode) -> bool {
        self.members[GATEWAY].is_some_and(|it| it.station == Some(StationKind::Gateway(mode)))
    }

    pub(super) fn has_two_channels(&self) -> bool {
        self.members.iter().flatten().any(|member| member.is_redundant)
    }

    pub(super) fn has_streams(&self) -> bool {
        self.members.iter().flatten().any(|member| member.stream.is_some())
    }

    /// Whether the program serves requests and messages.
    pub(super) fn is_aperiodic(&self) -> bool {
        self.body.iter().any(|instruction| matches!(instruction, Instruction::MessageWindow(_)))
    }

    /// Whether the `fip-dll` stations must put their values in PDUs, for the layer above to take them.
    pub(super) fn needs_pdus(&self) -> bool {
        (0..STATIONS).any(|number| self.member(number).station == Some(StationKind::Mps))
            || self.statuses != Statuses::Asynchronous
            || self.has_gateway(BridgeMode::Variables)
    }

    /// Whether a node keeps a copy of a periodic variable.
    pub(super) fn consumes(&self, number: usize, id: Identifier) -> bool {
        let is_bridged = || self.has_gateway(BridgeMode::Variables);
        match number {
            ..STATIONS if id == status(GATEWAY) => is_bridged(),
            ..STATIONS => id != status(number) && producer(id) < STATIONS,
            STATIONS..GATEWAY if id == status(0) => self.statuses != Statuses::Asynchronous,
            STATIONS..GATEWAY => id == level(partner(number)),
            GATEWAY => id == status(1) && is_bridged(),
            _ => false,
        }
    }

    pub(super) fn timing_of(&self, number: usize) -> Timing {
        let (usual, turnaround) = (self.timing, self.member(number).turnaround);
        let own = Timing::new(usual.rate(), turnaround, usual.silence()).unwrap();
        own.with_framing(usual.framing()).with_retries(usual.retries())
    }

    /// The most that cables and transceivers add to the wait for an answer.
    pub(super) fn round_trip(&self) -> Duration {
        let longest = |of: fn(&Member) -> Duration| self.members.iter().flatten().map(of).max();
        let cable = longest(|it| it.positions[0].max(it.positions[1]));
        let transceiver = longest(|it| it.receive_delay + it.transmit_delay);
        (cable.unwrap() + transceiver.unwrap()) * 2
    }

    pub(super) fn config(&self) -> ArbiterConfig {
        // Room for a PDU's header and status, or for a list of every identifier that is requested.
        let longest_answer = (self.value_len + 3).max(2 * (STATIONS + 1));
        ArbiterConfig::new(self.timing)
            .with_longest_answer(longest_answer)
            .with_longest_message(self.longest_message)
    }

    pub(super) fn standby_config(&self, place: u8) -> StandbyConfig {
        StandbyConfig::new(0, StationAddress(place), self.microcycle())
    }

    /// That of the last in line, or zero with a sole arbiter.
    pub(super) fn takeover_silence(&self) -> Duration {
        let silence = |number| match self.member(number).arbiter {
            Some(ArbiterKind::Candidate(place)) => {
                self.standby_config(place).takeover_silence(self.timing)
            }
            _ => Duration::ZERO,
        };
        self.arbiters().map(silence).max().unwrap()
    }

    pub(super) fn microcycle(&self) -> Duration {
        self.instructions().map(|instruction| self.budget(instruction)).sum()
    }

    pub(super) fn program(&self) -> Vec<Instruction> {
        let (mut program, mut offset) =
            (vec![Instruction::Microcycle(self.microcycle())], Duration::ZERO);
        for (index, instruction) in self.instructions().enumerate() {
            if index > self.body.len() {
                program.push(Instruction::WaitUntil(offset));
            }
            offset += self.budget(instruction);
            program.push(match instruction {
                Instruction::IdDat(id) => Instruction::IdDatWithin(id, self.budget(instruction)),
                Instruction::VariableWindow(_) => Instruction::VariableWindow(offset),
                Instruction::MessageWindow(_) => Instruction::MessageWindow(offset),
                other => other,
            });
        }
        program
    }

    /// The variables that each microcycle asks for.
    pub(super) fn periodic(&self) -> impl Iterator<Item = Identifier> {
        self.instructions().filter_map(|instruction| match instruction {
            Instruction::IdDat(id) | Instruction::IdDatWithin(id, _) if id != ABSENT => Some(id),
            _ => None,
        })
    }

    /// One lost value makes the copy stale for a while.
    pub(super) fn promptness(&self) -> Duration {
        self.refreshment() * 2
    }

    pub(super) fn refreshment(&self) -> Duration {
        Duration::from_nanos(self.microcycle().as_nanos() * 5 / 8)
    }

    /// How soon after the pulse a punctual update comes.
    pub(super) fn window(&self) -> Duration {
        Duration::from_nanos(self.microcycle().as_nanos() / 4)
    }

    /// The time that the promise allows, from the end of a fault to the start of a sound microcycle.
    pub(super) fn recovery_time(&self) -> Duration {
        self.config().worst_message_transaction() + self.microcycle() + self.takeover_silence() * 2
    }

    fn instructions(&self) -> impl Iterator<Item = Instruction> {
        let body = self.body.iter().copied();
        [Instruction::IdDat(status(0))].into_iter().chain(body).chain(self.tail)
    }

    fn budget(&self, instruction: Instruction) -> Duration {
        let config = self.config();
        match instruction {
            Instruction::IdDatWithin(_, duration) => duration,
            Instruction::IdMsg(_) => config.worst_message_transaction(),
            Instruction::MessageWindow(_) => config.worst_message_transaction() * 3,
            Instruction::VariableWindow(_) | Instruction::SyncWindow(_) => {
                config.worst_variable_transaction() * 3
            }
            _ => config.worst_variable_transaction(),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { timing, value_len, statuses, main_channel, tail, .. } = self;
        let level = if self.is_manchester { "wire" } else { "frame" };
        let (rate, framing, silence) = (timing.rate(), timing.framing(), timing.silence());
        write!(
            f,
            "{level} level, {rate}, {framing:?}, silence {silence}, {} retries, ",
            timing.retries()
        )?;
        write!(f, "values of {value_len}, {statuses:?}, main channel {main_channel}, ")?;
        writeln!(
            f,
            "microcycle {}, recovery {}, tail {tail:?}",
            self.microcycle(),
            self.recovery_time()
        )?;
        for number in self.numbers() {
            let it = self.member(number);
            write!(
                f,
                "node {number}: {:?} {:?}, turnaround {}, ",
                it.station, it.arbiter, it.turnaround
            )?;
            write!(
                f,
                "{} ppm, delays {} in and {} out, ",
                it.drift_ppm, it.receive_delay, it.transmit_delay
            )?;
            write!(f, "at {} and {}", it.positions[0], it.positions[1])?;
            it.stream.map_or(Ok(()), |stream| write!(f, ", {stream:?}"))?;
            let notes =
                [(it.is_redundant, ", redundant"), (it.hides_echo, ", no echo"), (true, "\n")];
            notes
                .iter()
                .filter(|(applies, _)| *applies)
                .try_for_each(|(_, note)| f.write_str(note))?;
        }
        Ok(())
    }
}
