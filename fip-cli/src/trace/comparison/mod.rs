//! Compares the traffic with a network file. Its memory is bounded by the number of identifiers.

mod report;
mod scans;

use std::collections::BTreeMap;

use fip_dll::{Frame, FrameKind, Identifier, Timing};
use fip_mps::{MAX_VALUE_LEN, NanofipStatus, Pdu, PduType};
use fip_phy::{BitRate, Duration, Framing, Instant};

use self::scans::Scans;
use super::known::{Known, Variable};
use super::sender::Sender;
use super::transaction::Entry;
use crate::network::Network;

pub(super) struct Comparison {
    timing: Timing,
    /// The rate and framing that the capture has.
    found: (BitRate, Framing),
    /// An answer that begins later than this is slow.
    slowest_answer: Duration,
    has_fipsensor: bool,
    /// For each periodic variable, message and poll, by the question that scans it.
    scans: BTreeMap<(Identifier, FrameKind), Scans>,
    /// For each identifier that was asked for, whether the network has it or not.
    exchanges: BTreeMap<Identifier, Exchanges>,
    /// For the network's variables.
    values: BTreeMap<Identifier, Values>,
    /// For the senders of slow answers: how many, and the slowest.
    slow: BTreeMap<Sender, (u64, Duration)>,
    /// The last frame and its end, while that is a question.
    open: Option<(Identifier, Instant)>,
    /// When the first frame came since the recording began or resumed.
    watched_since: Option<Instant>,
}

/// What became of the questions for one identifier. One whose answer may lie beyond the end of the
/// recording is not counted.
#[derive(Clone, Copy, Default)]
struct Exchanges {
    answered: u64,
    damaged: u64,
    unanswered: u64,
}

impl Exchanges {
    fn total(self) -> u64 {
        self.answered + self.damaged + self.unanswered
    }
}

/// What was wrong with one variable's values. Each fault has its count and its latest example.
#[derive(Default)]
struct Values {
    count: u64,
    wrong_length: Option<(u64, usize)>,
    wrong_type: Option<(u64, PduType)>,
    malformed: u64,
    not_refreshed: u64,
    /// How many had a flag set in their nanoFIP status, and all those flags.
    flagged: (u64, NanofipStatus),
}

impl Comparison {
    pub(super) fn new(network: &Network, rate: BitRate, framing: Framing) -> Self {
        let variables = network.variables.iter().filter_map(|variable| {
            Some(((variable.id, FrameKind::IdDat), (variable.period?, variable.promptness)))
        });
        let messages = network.messages.iter().filter_map(|message| {
            Some(((message.periodic?, FrameKind::IdMsg), (message.interval, None)))
        });
        // Only the plan has the polls, and only the file has the others if they do not fit a plan.
        let planned: BTreeMap<_, _> = network.planned_scans().into_iter().collect();
        let polls = planned.iter().map(|(&question, &(period, _))| (question, (period, None)));
        let periodic: BTreeMap<_, _> = polls.chain(variables).chain(messages).collect();
        let scans = periodic.into_iter().map(|(question, (period, promptness))| {
            let longest = planned.get(&question).map(|&(_, longest)| longest);
            (question, Scans::new(period, longest, promptness))
        });
        // A tenth and two bits allow for the stations' clocks, the cable and the transceivers.
        let turnaround = network.slowest_turnaround();
        let slack = Duration::from_nanos(turnaround.as_nanos() / 10)
            + network.timing.rate().duration_of_bits(2);
        Self {
            timing: network.timing,
            found: (rate, framing),
            slowest_answer: turnaround + slack,
            has_fipsensor: network.stations.iter().any(|station| station.fipsensor.is_some()),
            scans: scans.collect(),
            exchanges: BTreeMap::new(),
            values: BTreeMap::new(),
            slow: BTreeMap::new(),
            open: None,
            watched_since: None,
        }
    }

    pub(super) fn add(&mut self, entry: &Entry<'_>, sender: Option<Sender>, known: &Known) {
        let since = *self.watched_since.get_or_insert(entry.sighting.start);
        if let Some((identifier, _)) = self.open.take().filter(|_| !entry.is_excused) {
            let exchanges = self.exchanges.entry(identifier).or_default();
            *match (entry.answers, entry.frame) {
                (Some(_), Ok(_)) => &mut exchanges.answered,
                (Some(_), Err(_)) => &mut exchanges.damaged,
                (None, _) => &mut exchanges.unanswered,
            } += 1;
        }
        let Ok(frame) = entry.frame else { return };
        if let Some(identifier) = frame.identifier() {
            self.open = Some((identifier, entry.sighting.end));
            self.exchanges.entry(identifier).or_default();
            if let Some(scans) = self.scans.get_mut(&(identifier, frame.kind())) {
                scans.add(entry.sighting.start, since);
            }
        }
        let (Some(question), Some(gap), Some(sender)) = (entry.answers, entry.gap, sender) else {
            return;
        };
        if gap > self.slowest_answer {
            let (count, slowest) = self.slow.entry(sender).or_default();
            (*count, *slowest) = (*count + 1, gap.max(*slowest));
        }
        if let (Frame::RpDat(_, data), Some(variable)) =
            (frame, known.variable(question.identifier))
        {
            self.values.entry(question.identifier).or_default().add(data, variable);
        }
    }

    /// The recording stops at `end`, for good or until the next segment.
    pub(super) fn pause(&mut self, end: Instant) {
        // A recording may leave out a frame that has not ended, so its last moments prove nothing.
        let unproven = self.timing.worst_variable_transaction(MAX_VALUE_LEN + 2);
        if let Some((identifier, _)) = self.open.take().filter(|&(_, asked)| end - asked > unproven)
        {
            self.exchanges.entry(identifier).or_default().unanswered += 1;
        }
        if let Some(since) = self.watched_since.take() {
            let question = self.timing.frame_duration(&Frame::IdDat(Identifier(0)));
            let watched = (end - since) - question;
            self.scans.values_mut().for_each(|scans| scans.pause(since + watched, since));
        }
    }
}

impl Values {
    fn add(&mut self, data: &[u8], variable: &Variable) {
        fn note<T>(fault: &mut Option<(u64, T)>, example: T) {
            *fault = Some((fault.take().map_or(0, |(count, _)| count) + 1, example));
        }
        self.count += 1;
        match Pdu::parse(data) {
            Err(_) => self.malformed += 1,
            Ok(pdu) if !variable.takes(pdu.value.len()) => {
                note(&mut self.wrong_length, pdu.value.len())
            }
            Ok(pdu) if variable.pdu_type.is_some_and(|due| due != pdu.pdu_type) => {
                note(&mut self.wrong_type, pdu.pdu_type);
            }
            Ok(_) => {
                let status = Pdu::parse_with_status(data).ok().and_then(|pdu| pdu.status);
                let is_stale = variable.has_status && status.is_some_and(|s| !s.is_refreshed());
                self.not_refreshed += u64::from(is_stale);
                if let Some(flags) = variable.nanofip_status(data).filter(|it| !it.is_clear()) {
                    self.flagged = (self.flagged.0 + 1, self.flagged.1 | flags);
                }
            }
        }
    }
}
