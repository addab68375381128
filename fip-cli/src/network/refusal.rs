//! The planner's refusals, in the network's names and with the lines to change.

use anyhow::Error;
use fip_dll::plan::{HarmonicPeriods, PlanError};

use super::Schedule;

const MOST_SUGGESTIONS: usize = 12;

impl Schedule<'_> {
    pub(super) fn explain(&self, error: PlanError) -> Error {
        let source = &self.network.source;
        let origin = error.task().and_then(|task| self.origins.get(task));
        let advice = match error {
            PlanError::MacrocycleTooLong { harmonic, .. }
            | PlanError::PeriodsDoNotDivide { harmonic, .. } => self.suggestions(harmonic),
            PlanError::DoesNotFit { .. } => self.describe_load(),
            PlanError::ToleranceTooWide { .. } => {
                ": lower `lateness` or `drift_ppm`, or raise `silence`".into()
            }
            PlanError::NothingToPad => ": remove `padding` or `asynchronous`".into(),
            _ => String::new(),
        };
        let is_misfit = matches!(
            error,
            PlanError::DoesNotFit { .. }
                | PlanError::PeriodsDoNotDivide { .. }
                | PlanError::MicrocycleTooShort { .. }
                | PlanError::ReserveTooLong { .. }
                | PlanError::TransactionTooLong { .. }
        );
        let message = match origin {
            Some(origin) if is_misfit => format!("{:?} does not fit: {error}{advice}", origin.name),
            _ => format!("{error}{advice}"),
        };
        let settings = &self.network.settings;
        let place = match error {
            PlanError::NothingToPad => settings.padding.as_ref().map(Into::into),
            PlanError::ToleranceTooWide { .. } => settings.tolerance_place(),
            _ => origin.map(|origin| origin.place),
        };
        match place {
            Some(place) => source.error(place, message),
            None => source.general_error(message),
        }
    }

    /// A line for each period that `harmonic` would shorten.
    fn suggestions(&self, harmonic: HarmonicPeriods) -> String {
        let changes = self.tasks.iter().zip(&self.origins).filter_map(|(task, origin)| {
            let (from, to) = (task.period(), harmonic.shorten(task.period()));
            (from != to).then(|| {
                let line = self.network.source.line(origin.place);
                format!("\n  line {line}: {:?} from {from} to {to}", origin.name)
            })
        });
        changes.take(MOST_SUGGESTIONS).collect()
    }

    fn describe_load(&self) -> String {
        let Ok(load) = self.network.planner(&self.tasks).load() else { return String::new() };
        let reserve = self.network.settings.reserve.0;
        let mut text = format!("; the periodic traffic needs {:.1}% of the bus", load * 100.0);
        if reserve.as_nanos() > 0 {
            text += &format!(", and the reserve takes {reserve} of each microcycle");
        }
        text
    }
}
