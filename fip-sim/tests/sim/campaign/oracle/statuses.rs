//! No stale value reads as prompt or refreshed.

use fip_sim::dll::FrameKind;
use fip_sim::{Instant, Record};

use super::{Breach, Court, Limit, delay_of};
use crate::campaign::history::{Reading, Sample, between};

impl Court<'_> {
    pub(super) fn judge_statuses(&mut self) {
        for sample in &self.history.samples {
            let at = sample.reading.at;
            if let Some(breach) = self.check_statuses(sample) {
                let is_excused = self.has_undetected_errors(at - self.plan.promptness(), at);
                let limit = is_excused.then_some(Limit::UndetectedErrors);
                self.find(breach, at, limit, format!("{sample:?}"));
            }
        }
    }

    fn check_statuses(&self, sample: &Sample) -> Option<Breach> {
        let mut arrivals = self.recent_arrivals(&sample.reading).peekable();
        if sample.is_prompt && arrivals.peek().is_none() {
            return Some(Breach::FalselyPrompt);
        }
        let write = self.write_of(&sample.reading.bytes);
        let left_fresh = |record: &Record| {
            let sent = record.start - delay_of(record);
            write.is_some_and(|write| write.at <= sent && sent < write.at + self.plan.refreshment())
        };
        (sample.is_refreshed && !arrivals.any(left_fresh)).then_some(Breach::FalselyRefreshed)
    }

    /// The frames with this value that the station heard within the promptness period.
    fn recent_arrivals<'s>(&'s self, reading: &'s Reading) -> impl Iterator<Item = &'s Record> {
        let (since, slack) = (reading.at - self.plan.promptness(), self.bits(2));
        let heard = &self.history.stations[reading.station].heard;
        let was_heard = move |end: Instant| {
            between(heard, end - slack, end + slack, |it| it.at)
                .iter()
                .any(|it| it.kind == Some(FrameKind::RpDat))
        };
        // Control byte, PDU type and length; then the value; then status and FCS.
        let carries = |bytes: &[u8]| {
            bytes.len() == reading.bytes.len() + 6 && bytes[3..].starts_with(&reading.bytes)
        };
        self.records_during(since, reading.at)
            .filter(move |record| carries(&record.bytes) && was_heard(record.end))
    }
}
