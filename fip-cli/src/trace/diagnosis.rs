//! What a whole trace says of the bus. Its memory is bounded by the number of identifiers.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use fip_dll::{Frame, FrameKind, Identifier, StationAddress};
use fip_mps::Pdu;
use fip_phy::{Duration, Instant};

use super::known::Known;
use super::sender::STATION_VARIABLES;
use super::transaction::{Entry, Question};

/// Every usual turnaround is within so many bit times.
const LONGEST_TURNAROUND_BITS: u32 = 80;
const MAX_MESSAGE_SOURCES: usize = 32;

#[derive(Default)]
pub(super) struct Diagnosis {
    frames: u64,
    unchecked: u64,
    busy: Duration,
    /// The time between the segments of the capture, and when the latest one began.
    unwatched: Duration,
    resumed: Instant,
    turnaround: Option<Range>,
    /// The gaps before all frames that answer nothing.
    other_gaps: Option<Range>,
    questions: BTreeMap<(Identifier, FrameKind), Asked>,
    message_sources: BTreeSet<(Identifier, u8)>,
    damage: BTreeMap<&'static str, u64>,
    /// Faults of frames that are sound in themselves.
    faults: BTreeMap<&'static str, u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Range {
    pub(super) least: Duration,
    pub(super) most: Duration,
}

impl Range {
    pub(super) fn widen(range: &mut Option<Self>, value: Duration) {
        let Self { least, most } = range.get_or_insert(Self { least: value, most: value });
        (*least, *most) = (value.min(*least), value.max(*most));
    }
}

/// The questions for one identifier, and the intervals between them.
#[derive(Default)]
struct Asked {
    count: u64,
    answered: u64,
    damaged: u64,
    /// How many came just before a pause in the recording, which may hide their answer.
    unwatched: u32,
    /// How many were the first since the recording began or resumed, and so end no interval.
    firsts: u32,
    last: Instant,
    /// Of the intervals.
    sum: Duration,
    shortest: Duration,
    longest: Duration,
}

impl Diagnosis {
    pub(super) fn add(&mut self, entry: &Entry<'_>) {
        let sighting = &entry.sighting;
        self.frames += 1;
        self.busy += sighting.end - sighting.start;
        if let Some(Question { identifier, kind, .. }) = entry.answers {
            let asked = self.questions.entry((identifier, kind)).or_default();
            *if entry.frame.is_ok() { &mut asked.answered } else { &mut asked.damaged } += 1;
        }
        let frame = match entry.frame {
            Ok(frame) => frame,
            Err(flaw) => return *self.damage.entry(flaw.code()).or_default() += 1,
        };
        self.unchecked += u64::from(!sighting.has_known_fcs());
        if let Some(gap) = entry.gap.filter(|_| !entry.is_first) {
            let is_answer = entry.answers.is_some();
            Range::widen(if is_answer { &mut self.turnaround } else { &mut self.other_gaps }, gap);
        }
        if let Some(identifier) = frame.identifier() {
            self.questions
                .entry((identifier, frame.kind()))
                .or_default()
                .ask(sighting.start, self.resumed);
        }
        let mut fault = |name| *self.faults.entry(name).or_default() += 1;
        match frame {
            // A capture may well begin between a question and its answer.
            Frame::RpDat(..) | Frame::RpRq(..) if entry.answers.is_none() && !entry.is_first => {
                fault("answer with no question");
            }
            Frame::RpDat(_, data) if !data.is_empty() && Pdu::parse(data).is_err() => {
                fault("malformed PDU")
            }
            Frame::RpAckNegative(_) => fault("message refused"),
            Frame::RpMsgNoAck(message) | Frame::RpMsgAck(_, message)
                if self.message_sources.len() <= MAX_MESSAGE_SOURCES =>
            {
                self.message_sources.insert((message.source.lsap, message.source.segment));
            }
            _ => {}
        }
    }

    /// `open` is the last frame before the pause, if that is a question.
    pub(super) fn pause(&mut self, from: Instant, to: Instant, open: Option<Question>) {
        if let Some(asked) = self.pending(open, from).and_then(|key| self.questions.get_mut(&key)) {
            asked.unwatched = asked.unwatched.saturating_add(1);
        }
        self.unwatched += to - from;
        self.resumed = to;
    }

    /// The last question before the recording stopped at `end`, if its answer may lie beyond that.
    fn pending(&self, open: Option<Question>, end: Instant) -> Option<(Identifier, FrameKind)> {
        let question = open?;
        let longest = self.turnaround.map_or(Duration::ZERO, |range| range.most);
        let wait = longest.max(question.bit * LONGEST_TURNAROUND_BITS);
        (end < question.end + wait).then_some((question.identifier, question.kind))
    }

    /// `open` is the last frame, if that is a question.
    pub(super) fn write(
        &self,
        out: &mut impl Write,
        observed: Duration,
        open: Option<Question>,
        known: &Known,
    ) -> fmt::Result {
        let pending = self.pending(open, Instant::ZERO + observed);
        let observed = observed - self.unwatched;
        let damaged: u64 = self.damage.values().sum();
        write!(out, "frames      {} in {observed}, {damaged} damaged", self.frames)?;
        if self.unchecked > 0 {
            write!(out, ", {} with their FCS unchecked", self.unchecked)?;
        }
        let load = 100.0 * self.busy.as_nanos() as f64 / observed.as_nanos().max(1) as f64;
        writeln!(out, "\nbus load    {:.1}% of the time in frames", load.min(100.0))?;
        for (name, range) in [("turnaround", self.turnaround), ("other gaps", self.other_gaps)] {
            match range {
                Some(Range { least, most }) => writeln!(out, "{name}  {least} to {most}")?,
                None => writeln!(out, "{name}  none seen")?,
            }
        }
        let errors = self.damage.iter().chain(&self.faults);
        write_list(out, "errors", errors.map(|(name, count)| format!("{name}: {count}")))?;
        self.write_stations(out, pending, known)?;
        self.write_questions(out, pending, known)
    }

    fn write_stations(
        &self,
        out: &mut impl Write,
        pending: Option<(Identifier, FrameKind)>,
        known: &Known,
    ) -> fmt::Result {
        let key =
            |high, address| (Identifier(u16::from_be_bytes([high, address])), FrameKind::IdDat);
        let (mut seen, mut silent) = (Vec::new(), Vec::new());
        for address in 0..=u8::MAX {
            let answered = STATION_VARIABLES.iter().filter(|&&(high, _)| {
                self.questions.get(&key(high, address)).is_some_and(|asked| asked.answered > 0)
            });
            let signs: Vec<_> =
                answered.map(|(_, name)| name.replace("XX", &format!("{address:02x}"))).collect();
            let presence = key(STATION_VARIABLES[0].0, address);
            if !signs.is_empty() {
                seen.push(format!(
                    "{} ({})",
                    known.describe_station(StationAddress(address)),
                    signs.join(", ")
                ));
            } else if self
                .questions
                .get(&presence)
                .is_some_and(|asked| asked.unanswered(pending == Some(presence)) > 0)
            {
                silent.push(known.describe_station(StationAddress(address)));
            }
        }
        write_list(out, "stations", seen)?;
        if !silent.is_empty() {
            write_list(out, "absent", silent)?;
        }
        if !self.message_sources.is_empty() {
            let sources = self.message_sources.iter().take(MAX_MESSAGE_SOURCES);
            let more =
                (self.message_sources.len() > MAX_MESSAGE_SOURCES).then(|| "and more".into());
            let sources = sources.map(|(lsap, segment)| format!("{lsap}/{segment}"));
            write_list(out, "senders", sources.chain(more))?;
        }
        Ok(())
    }

    fn write_questions(
        &self,
        out: &mut impl Write,
        pending: Option<(Identifier, FrameKind)>,
        known: &Known,
    ) -> fmt::Result {
        if !self.questions.is_empty() {
            writeln!(
                out,
                "\nid      question    asked  unanswered  damaged         period         jitter"
            )?;
        }
        for (&(identifier, kind), asked) in &self.questions {
            let unanswered = asked.unanswered(pending == Some((identifier, kind)));
            write!(
                out,
                "{identifier}  {kind:8} {:8} {unanswered:11} {:8}",
                asked.count, asked.damaged
            )?;
            let intervals = asked.count - u64::from(asked.firsts);
            let period = asked.sum.as_nanos().checked_div(intervals);
            let jitter = (intervals > 1).then(|| asked.longest - asked.shortest);
            for span in [period.map(Duration::from_nanos), jitter] {
                write!(out, " {:>14}", span.map_or("-".into(), |span| span.to_string()))?;
            }
            match known.variable(identifier) {
                Some(variable) => writeln!(out, "  {}", variable.label)?,
                None => writeln!(out)?,
            }
        }
        Ok(())
    }
}

impl Asked {
    fn ask(&mut self, at: Instant, resumed: Instant) {
        if self.count == 0 {
            self.shortest = Duration::MAX;
        }
        if self.count == 0 || self.last < resumed {
            self.firsts = self.firsts.saturating_add(1);
        } else {
            self.sum += at - self.last;
            self.shortest = self.shortest.min(at - self.last);
            self.longest = self.longest.max(at - self.last);
        }
        self.last = at;
        self.count += 1;
    }

    fn unanswered(&self, is_pending: bool) -> u64 {
        self.count
            - self.answered
            - self.damaged
            - u64::from(self.unwatched)
            - u64::from(is_pending)
    }
}

/// Writes a label and its items, wrapped under each other.
pub(super) fn write_list(
    out: &mut impl Write,
    label: &str,
    items: impl IntoIterator<Item = String>,
) -> fmt::Result {
    const INDENT: usize = 12;
    const WIDTH: usize = 100;
    let mut items = items.into_iter();
    let first = items.next().unwrap_or_else(|| "none".into());
    write!(out, "{label:INDENT$}{first}")?;
    let mut column = INDENT + first.len();
    for item in items {
        column += 2 + item.len();
        if column < WIDTH {
            write!(out, ", {item}")?;
        } else {
            write!(out, ",\n{:INDENT$}{item}", "")?;
            column = INDENT + item.len();
        }
    }
    writeln!(out)
}
