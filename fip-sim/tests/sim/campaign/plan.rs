//! The identifiers, data and program of a network under test.

use fip_sim::dll::{ArbiterConfig, Identifier, Instruction};
use fip_sim::{Duration, Timing};

pub(super) const STATIONS: usize = 3;
/// The numbers of the application layer's stations, which are there if the program asks for them.
pub(super) const GAUGES: std::ops::Range<usize> = STATIONS..STATIONS + 2;

/// A variable that everyone consumes and nobody produces.
pub(super) const ABSENT: Identifier = Identifier(0x06ff);
/// A source or destination of messages that no station has.
pub(super) const ABSENT_PORT: Identifier = Identifier(0x08ff);
pub(super) const PADDING: Identifier = Identifier(0x9080);

/// A station's periodic variable. It carries the station's requests and aperiodic messages, and
/// receives messages. That of station 0 opens each microcycle, and is asked for nowhere else.
pub(super) fn status(station: usize) -> Identifier {
    Identifier(0x0600 + station as u16)
}

/// A station's variable that is exchanged only on request.
pub(super) fn extra(station: usize) -> Identifier {
    Identifier(0x0700 + station as u16)
}

/// A station's source of periodic messages.
pub(super) fn port(station: usize) -> Identifier {
    Identifier(0x0800 + station as u16)
}

/// A gauge's periodic variable.
pub(super) fn level(gauge: usize) -> Identifier {
    Identifier(0x0900 + gauge as u16)
}

/// The station that has an identifier as its own.
pub(super) fn producer(id: Identifier) -> usize {
    usize::from(id.0 & 0xff)
}

/// The stations that consume a periodic variable.
pub(super) fn consumers(id: Identifier) -> impl Iterator<Item = usize> {
    let producer = producer(id);
    (if GAUGES.contains(&producer) { GAUGES } else { 0..STATIONS })
        .filter(move |&it| it != producer)
}

/// The bytes of a value or message, which tell it from every other of a run. At least two.
pub(super) fn payload(serial: u16, len: usize) -> Vec<u8> {
    let filler = (2..len).map(|index| (usize::from(serial) * 31 + index * 7) as u8);
    serial.to_be_bytes().into_iter().chain(filler).collect()
}

pub(super) fn serial_of(bytes: &[u8]) -> Option<usize> {
    bytes.first_chunk().map(|&serial| u16::from_be_bytes(serial).into())
}

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) timing: Timing,
    pub(super) is_manchester: bool,
    pub(super) value_len: usize,
    pub(super) longest_message: usize,
    /// What follows the first question of each microcycle. Each window has time for three.
    pub(super) body: Vec<Instruction>,
    /// Held back until the last moment at which it fits, to try the start of the next microcycle.
    pub(super) tail: Option<Instruction>,
}

impl Plan {
    pub(super) fn new(timing: Timing, body: &[Instruction]) -> Self {
        let body = body.to_vec();
        Self { timing, is_manchester: false, value_len: 2, longest_message: 2, body, tail: None }
    }

    pub(super) fn config(&self) -> ArbiterConfig {
        // Room for a PDU's header and status, or for a list of every identifier that is requested.
        let longest_answer = (self.value_len + 3).max(2 * (STATIONS + 1));
        ArbiterConfig::new(self.timing)
            .with_longest_answer(longest_answer)
            .with_longest_message(self.longest_message)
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

    pub(super) fn has_gauges(&self) -> bool {
        self.body.contains(&Instruction::IdDat(level(GAUGES.start)))
    }

    /// One lost value makes the copy stale for a while.
    pub(super) fn promptness(&self) -> Duration {
        self.refreshment() * 2
    }

    pub(super) fn refreshment(&self) -> Duration {
        Duration::from_nanos(self.microcycle().as_nanos() * 5 / 8)
    }

    /// The time that the promise allows, from the end of a fault to the start of a sound microcycle.
    pub(super) fn recovery_time(&self) -> Duration {
        self.config().worst_message_transaction() + self.microcycle()
    }

    fn instructions(&self) -> impl Iterator<Item = Instruction> {
        [Instruction::IdDat(status(0))].into_iter().chain(self.body.clone()).chain(self.tail)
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
