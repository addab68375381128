//! Lists the differences that a comparison has found.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use fip_dll::{FrameKind, Identifier, StationAddress};
use fip_mps::{Identification, Presence};
use fip_phy::Framing;
use fipsensor_core::Function;

use super::{Comparison, Exchanges, Values};
use crate::trace::diagnosis::write_list;
use crate::trace::known::{Known, Variable};
use crate::trace::sender::Sender;

/// Rates that differ by less are one: the search takes a rate so near a usual one to be that.
const SAME_RATE: f64 = 0.02;

/// Writes differences, each on a line that opens with its kind, and counts them.
struct Lines<'a, W> {
    out: &'a mut W,
    count: usize,
}

impl<W: Write> Lines<'_, W> {
    fn add(&mut self, kind: &str, subject: &str, detail: impl fmt::Display) -> fmt::Result {
        if self.count == 0 {
            writeln!(self.out, "\ndifferences from the network")?;
        }
        self.count += 1;
        writeln!(self.out, "  {kind:14} {subject}: {detail}")
    }
}

impl Comparison {
    /// Returns how many differences there are.
    pub(in crate::trace) fn write(
        &self,
        out: &mut impl Write,
        known: &Known,
    ) -> Result<usize, fmt::Error> {
        let stations = self.stations(known);
        let mut lines = Lines { out, count: 0 };
        self.write_bus(&mut lines)?;
        self.write_stations(&mut lines, &stations, known)?;
        self.write_scans(&mut lines, known)?;
        for (&identifier, &exchanges) in &self.exchanges {
            self.write_exchanges(&mut lines, identifier, exchanges, known)?;
        }
        let count = lines.count;
        if count == 0 {
            writeln!(out, "\nno differences from the network")?;
        }
        // What the capture cannot show must not pass for having been checked.
        let unasked = known
            .addresses()
            .filter(|address| stations.get(address).is_none_or(|e| e.total() == 0));
        let unasked = unasked.map(|address| known.describe(Sender::Station(address)));
        let not_due =
            self.scans.iter().filter(|(_, scans)| scans.count == 0 && scans.overdue.is_none());
        let mut unseen =
            unasked.chain(not_due.map(|(&question, _)| describe_scan(question, known))).peekable();
        if unseen.peek().is_some() {
            write_list(out, "not seen", unseen)?;
        }
        Ok(count)
    }

    fn write_bus(&self, lines: &mut Lines<'_, impl Write>) -> fmt::Result {
        let ((rate, framing), due) = (self.found, self.timing.rate());
        if (f64::from(rate.bits_per_second()) / f64::from(due.bits_per_second()) - 1.0).abs()
            > SAME_RATE
        {
            lines.add("wrong rate", "the bus", format_args!("{rate}, not {due}"))?;
        }
        let name = |framing| if framing == Framing::Iec { "IEC" } else { "NF C" };
        if framing != self.timing.framing() {
            lines.add(
                "wrong framing",
                "the bus",
                format_args!("{}, not {}", name(framing), name(self.timing.framing())),
            )?;
        }
        Ok(())
    }

    /// The questions to each station that the network has or that an identifier names.
    fn stations(&self, known: &Known) -> BTreeMap<StationAddress, Exchanges> {
        let mut stations = BTreeMap::<_, Exchanges>::new();
        for (&identifier, exchanges) in &self.exchanges {
            // That a station does not answer for a variable which it does not have says nothing.
            let is_due = known.variable(identifier).is_some() || is_management(identifier);
            if let Sender::Station(address) = known.producer_of(identifier) {
                let sum = stations.entry(address).or_default();
                sum.answered += exchanges.answered;
                sum.damaged += exchanges.damaged;
                sum.unanswered += if is_due { exchanges.unanswered } else { 0 };
            }
        }
        stations
    }

    fn write_stations(
        &self,
        lines: &mut Lines<'_, impl Write>,
        stations: &BTreeMap<StationAddress, Exchanges>,
        known: &Known,
    ) -> fmt::Result {
        for (&address, exchanges) in stations {
            let name = known.describe(Sender::Station(address));
            let has_answered =
                |identifier| self.exchanges.get(&identifier).is_some_and(|e| e.answered > 0);
            let is_present = has_answered(Presence::identifier(address))
                || has_answered(Identification::identifier(address));
            match known.station_at(address) {
                Some(_)
                    if exchanges.unanswered > 0 && exchanges.unanswered == exchanges.total() =>
                {
                    lines.add(
                        "absent",
                        &name,
                        format_args!("answered 0 of {} questions", exchanges.unanswered),
                    )?;
                }
                None if is_present && known.variable(Presence::identifier(address)).is_none() => {
                    lines.add("unknown", &name, "it answers, and the network does not have it")?;
                }
                _ => {}
            }
        }
        for (&sender, (count, slowest)) in &self.slow {
            let due = self.timing.turnaround();
            let beyond =
                if *slowest > self.timing.silence() { ", beyond the silence time" } else { "" };
            let detail = format_args!(
                "a turnaround of up to {slowest}{beyond}, not {due}, in {count} of its answers"
            );
            lines.add("slow", &known.describe(sender), detail)?;
        }
        Ok(())
    }

    fn write_scans(&self, lines: &mut Lines<'_, impl Write>, known: &Known) -> fmt::Result {
        for (&question, scans) in &self.scans {
            let (name, period) = (describe_scan(question, known), scans.period);
            match (scans.overdue, scans.count) {
                (Some(wait), 0) => lines.add(
                    "missing",
                    &name,
                    format_args!("never asked for in {wait}; its period is {period}"),
                )?,
                (Some(wait), _) => lines.add(
                    "missing",
                    &name,
                    format_args!("no longer asked for in the last {wait}; its period is {period}"),
                )?,
                (None, _) => {}
            }
            match (scans.late, scans.slow_mean) {
                (Some((count, longest)), _) => {
                    let detail = format_args!(
                        "{count} of {} scans, after up to {longest}; its period is {period}",
                        scans.count
                    );
                    lines.add("late", &name, detail)?;
                }
                (None, Some(mean)) => lines.add(
                    "late",
                    &name,
                    format_args!("asked for every {mean}; its period is {period}"),
                )?,
                (None, None) => {}
            }
        }
        Ok(())
    }

    fn write_exchanges(
        &self,
        lines: &mut Lines<'_, impl Write>,
        identifier: Identifier,
        exchanges: Exchanges,
        known: &Known,
    ) -> fmt::Result {
        let (name, total) = (known.describe_variable(identifier), exchanges.total());
        let Some(variable) = known.variable(identifier) else {
            if known.padding == Some(identifier)
                || is_management(identifier)
                || self.sets_up_fipsensor(identifier)
            {
                return Ok(());
            }
            let detail = format_args!(
                "not in the network; {} of {} questions answered",
                exchanges.answered,
                total.max(1)
            );
            return lines.add("unknown", &name, detail);
        };
        for (count, fate) in
            [(exchanges.unanswered, "no answer"), (exchanges.damaged, "a damaged answer")]
        {
            if count > 0 {
                lines.add(
                    "missing",
                    &name,
                    format_args!("{count} of {total} questions got {fate}"),
                )?;
            }
        }
        self.values
            .get(&identifier)
            .map_or(Ok(()), |values| write_values(lines, &name, values, variable))
    }

    /// A network file leaves out the variables by which its FIPSENSORs are commissioned.
    fn sets_up_fipsensor(&self, identifier: Identifier) -> bool {
        let station = StationAddress(identifier.0.to_be_bytes()[1]);
        let functions = [Function::TAG, Function::ADDRESS, Function::LOAD, Function::READ_BACK];
        self.has_fipsensor
            && functions.iter().any(|function| function.identifier(station) == Some(identifier))
    }
}

fn describe_scan((identifier, kind): (Identifier, FrameKind), known: &Known) -> String {
    let name = known.describe_variable(identifier);
    if kind == FrameKind::IdDat { name } else { format!("{name} ({})", kind.name()) }
}

/// Any arbiter may ask any address whether it is there and what it is.
fn is_management(identifier: Identifier) -> bool {
    Presence::station(identifier).or(Identification::station(identifier)).is_some()
}

fn write_values(
    lines: &mut Lines<'_, impl Write>,
    name: &str,
    values: &Values,
    variable: &Variable,
) -> fmt::Result {
    let total = values.count;
    if let Some((count, length)) = values.wrong_length {
        let (least, most) = (variable.lengths.start(), variable.lengths.end());
        let due = if least == most { most.to_string() } else { format!("up to {most}") };
        let status = if variable.has_status { " with the status byte" } else { "" };
        lines.add(
            "wrong length",
            name,
            format_args!("{length} bytes, not {due}{status}, in {count} of {total} values"),
        )?;
    }
    if values.malformed > 0 {
        let detail = format_args!(
            "the PDU's length byte is wrong or lacking in {} of {total} values",
            values.malformed
        );
        lines.add("wrong length", name, detail)?;
    }
    if let (Some((count, found)), Some(due)) = (values.wrong_type, variable.pdu_type) {
        let detail = format_args!(
            "PDU type {:#04x}, not {:#04x}, in {count} of {total} values",
            found.0, due.0
        );
        lines.add("wrong type", name, detail)?;
    }
    if values.not_refreshed > 0 {
        lines.add(
            "not refreshed",
            name,
            format_args!("{} of {total} values", values.not_refreshed),
        )?;
    }
    if let (count @ 1.., flags) = values.flagged {
        lines.add(
            "flagged",
            name,
            format_args!("nanoFIP status {flags} in {count} of {total} values"),
        )?;
    }
    Ok(())
}
