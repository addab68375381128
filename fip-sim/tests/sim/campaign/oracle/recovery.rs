//! Soon after the last fault, the bus works as if there had been none.

use fip_sim::Instant;
use fip_sim::dll::{Delivery, MessageOutcome};

use super::{Breach, Court};
use crate::campaign::history::between;
use crate::campaign::plan::{ABSENT_PORT, consumers};

impl Court<'_> {
    pub(super) fn judge_recovery(&mut self) {
        if let Err((at, detail)) = self.check_recovery() {
            self.find(Breach::NoRecovery, at, None, detail);
        }
    }

    fn check_recovery(&self) -> Result<(), (Instant, String)> {
        let (history, length) = (self.history, self.plan.microcycle());
        let struck = history.trace.iter().filter(|record| !record.faults.is_empty());
        let boots = history.arbiter_restarts.iter().map(|&(_, start)| start);
        let calm =
            struck.map(|record| record.end).chain(boots).fold(history.calm_from, Instant::max);

        // The last that the promise allows: it and all after it must be sound.
        let (starts, promised) = (self.microcycle_starts(), calm + self.plan.recovery_time());
        let recovered = between(&starts, promised - length, promised, |&start| start).last();
        let &recovered = recovered.ok_or((promised, "no microcycle started".to_owned()))?;
        let starts = between(&starts, recovered, Instant::MAX, |&start| start);
        if starts.len() < 2 {
            return Err((history.end, "no whole microcycle followed".into()));
        }

        for record in history.records(recovered, Instant::MAX) {
            if record.frame().is_none() || record.short_gap.is_some() {
                return Err((record.start, format!("unsound: {record}")));
            }
        }
        for pair in starts.windows(2) {
            if !(length - self.slack()..=length + self.slack()).contains(&(pair[1] - pair[0])) {
                return Err((pair[1], "out of rhythm".into()));
            }
            let readings = between(&history.readings, pair[0], pair[1], |reading| reading.at);
            for id in self.plan.periodic() {
                for station in consumers(id) {
                    if !readings.iter().any(|it| (it.station, it.id) == (station, id)) {
                        return Err((pair[1], format!("station {station} did not get {id}")));
                    }
                }
            }
        }
        self.check_nothing_is_stuck(recovered)
    }

    fn check_nothing_is_stuck(&self, recovered: Instant) -> Result<(), (Instant, String)> {
        let history = self.history;
        for letter in &history.letters {
            let is_answerable =
                letter.delivery == Delivery::Acknowledged && letter.destination != ABSENT_PORT;
            let is_forgotten =
                |&(station, at): &_| station == letter.station && at >= letter.queued;
            match letter.outcome {
                Some((at, MessageOutcome::Unconfirmed)) if is_answerable && at > recovered => {
                    return Err((at, format!("{letter:?}")));
                }
                None if !history.restarts.iter().any(is_forgotten) => {
                    return Err((history.end, format!("{letter:?}")));
                }
                _ => {}
            }
        }
        let stuck = history.open_requests.first();
        stuck.map_or(Ok(()), |request| Err((history.end, format!("{request:?} was never served"))))
    }
}
