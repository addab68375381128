//! Version 1 of the network file, key for key. Keys may be added, and none may change its meaning.

use fip_dll::plan::Tolerance;
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::place::Place;
use super::values::{Baud, Id, Name, Number, Rate, SerialFormat, Span, Strategy, Time};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    /// Checked before the rest is read.
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    pub(super) bus: Option<Bus>,
    #[serde(default)]
    pub(super) plan: Plan,
    #[serde(default)]
    pub(super) station: Vec<Station>,
    #[serde(default)]
    pub(super) variable: Vec<Variable>,
    #[serde(default)]
    pub(super) request: Vec<Request>,
    #[serde(default)]
    pub(super) message: Vec<Message>,
    #[serde(default)]
    pub(super) fipsensor: Vec<Fipsensor>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, opened with [bus]")]
pub(super) struct Bus {
    pub(super) rate: Spanned<Rate>,
    pub(super) turnaround: Option<Spanned<Time>>,
    pub(super) silence: Option<Spanned<Time>>,
    #[serde(default)]
    pub(super) framing: Framing,
    pub(super) retries: Option<Number<0, 255>>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Framing {
    #[default]
    #[serde(alias = "IEC")]
    Iec,
    #[serde(alias = "NFC")]
    Nfc,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default, expecting = "a table, opened with [plan]")]
pub(super) struct Plan {
    pub(super) strategy: Strategy,
    pub(super) microcycle: Option<Time>,
    pub(super) reserve: Span,
    pub(super) max_microcycles: Option<Number<1, 65_535>>,
    pub(super) padding: Option<Spanned<Id>>,
    pub(super) allow_silence: bool,
    lateness: Option<Spanned<Span>>,
    drift_ppm: Option<Spanned<Number<0, 65_535>>>,
    pub(super) asynchronous: bool,
}

impl Plan {
    pub(super) fn tolerance(&self) -> Tolerance {
        let lateness = self.lateness.as_ref().map(|time| time.get_ref().0);
        let drift_ppm = self.drift_ppm.as_ref().map(|number| number.get_ref().0.into());
        Tolerance::new(lateness.unwrap_or_default(), drift_ppm.unwrap_or_default())
    }

    pub(super) fn tolerance_place(&self) -> Option<Place> {
        self.lateness.as_ref().map(Place::from).or(self.drift_ppm.as_ref().map(Place::from))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, opened with [[station]]")]
pub(super) struct Station {
    pub(super) name: Spanned<Name>,
    pub(super) address: Spanned<Number<0, 255>>,
    pub(super) presence: Option<Spanned<Time>>,
    pub(super) carrier: Option<Spanned<Name>>,
    pub(super) lsap: Option<Spanned<Id>>,
    pub(super) poll: Option<Spanned<Time>>,
    pub(super) poll_id: Option<Spanned<Id>>,
    pub(super) kind: Option<Spanned<Kind>>,
    pub(super) status_byte: Option<Spanned<bool>>,
    pub(super) constructor: Option<Spanned<Number<0, 65_535>>>,
    pub(super) model: Option<Spanned<Number<0, 65_535>>>,
}

/// A station whose behaviour is fixed by its chip.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    #[serde(alias = "nanoFIP", alias = "NanoFIP", alias = "NANOFIP")]
    Nanofip,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, opened with [[variable]]")]
pub(super) struct Variable {
    pub(super) name: Spanned<Name>,
    pub(super) id: Spanned<Id>,
    pub(super) period: Option<Spanned<Time>>,
    pub(super) size: Option<Spanned<Number<1, 126>>>,
    pub(super) duration: Option<Spanned<Time>>,
    pub(super) producer: Option<Spanned<Name>>,
    #[serde(default)]
    pub(super) consumers: Vec<Spanned<Name>>,
    pub(super) refreshment: Option<Time>,
    pub(super) promptness: Option<Time>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, opened with [[request]]")]
pub(super) struct Request {
    pub(super) station: Spanned<Name>,
    pub(super) variable: Spanned<Name>,
    #[serde(default)]
    pub(super) priority: Priority,
    pub(super) interval: Time,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Priority {
    Urgent,
    #[default]
    Normal,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, opened with [[message]]")]
pub(super) struct Message {
    pub(super) name: Spanned<Name>,
    pub(super) from: Spanned<Name>,
    pub(super) to: Option<Spanned<Name>>,
    #[serde(default)]
    pub(super) broadcast: bool,
    pub(super) size: Number<0, 256>,
    pub(super) acknowledged: Option<Spanned<bool>>,
    pub(super) interval: Option<Time>,
    pub(super) period: Option<Spanned<Time>>,
    pub(super) id: Option<Spanned<Id>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, opened with [[fipsensor]]")]
pub(super) struct Fipsensor {
    pub(super) name: Spanned<Name>,
    pub(super) address: Spanned<Number<0, 255>>,
    pub(super) host: Spanned<Name>,
    pub(super) period: Spanned<Time>,
    pub(super) interval: Time,
    #[serde(default)]
    pub(super) mode: Mode,
    #[serde(default)]
    pub(super) baud: Baud,
    #[serde(default)]
    pub(super) format: SerialFormat,
    pub(super) block: Option<Spanned<Number<1, 250>>>,
    pub(super) end: Option<Spanned<String>>,
    pub(super) reception_id: Option<Spanned<Id>>,
    pub(super) transmission_id: Option<Spanned<Id>>,
    pub(super) messages_id: Option<Spanned<Id>>,
    pub(super) port: Option<Spanned<Id>>,
    pub(super) serial_in: Option<Spanned<String>>,
    pub(super) serial_out: Option<Spanned<String>>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Mode {
    #[default]
    Variables,
    Messages,
}
