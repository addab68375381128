//! The kinds of value that a network file has. Each refuses what it cannot be, where it stands.

use std::fmt;

use fip_dll::{BitRate, Duration, Identifier, plan};
use fipsensor_core::{BaudRate, CharacterFormat};
use serde::de::{self, Deserialize, Deserializer, Error, Visitor};

use crate::units;

const MAX_NAME_LEN: usize = 64;

/// Reads a string, or a bare number as if it were one.
fn text<'de, D: Deserializer<'de>>(from: D, expected: &'static str) -> Result<String, D::Error> {
    struct Text(&'static str);

    impl Visitor<'_> for Text {
        type Value = String;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(self.0)
        }
        fn visit_str<E: de::Error>(self, text: &str) -> Result<String, E> {
            Ok(text.into())
        }
        fn visit_i64<E: de::Error>(self, number: i64) -> Result<String, E> {
            Ok(number.to_string())
        }
        fn visit_f64<E: de::Error>(self, number: f64) -> Result<String, E> {
            Ok(number.to_string())
        }
    }
    from.deserialize_any(Text(expected))
}

/// A duration, which may be zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Span(pub(super) Duration);

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = text(from, "a duration such as \"20ms\"")?;
        units::parse_duration(&text).map(Self).map_err(Error::custom)
    }
}

/// A duration above zero.
#[derive(Clone, Copy)]
pub(super) struct Time(pub(super) Duration);

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        match Span::deserialize(from)? {
            Span(Duration::ZERO) => Err(Error::custom("this duration must be above zero")),
            Span(duration) => Ok(Self(duration)),
        }
    }
}

pub(super) struct Rate(pub(super) BitRate);

impl<'de> Deserialize<'de> for Rate {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = text(from, "a bit rate such as \"1M\"")?;
        units::parse_rate(&text).map(Self).map_err(Error::custom)
    }
}

/// A whole number in a range: bare, or in quotes as decimal or `0x` hexadecimal.
#[derive(Clone, Copy)]
pub(super) struct Number<const MIN: u16, const MAX: u16>(pub(super) u16);

impl<'de, const MIN: u16, const MAX: u16> Deserialize<'de> for Number<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = text(from, "a whole number")?.trim().to_lowercase();
        let number = match text.strip_prefix("0x") {
            Some(hex) => u16::from_str_radix(hex, 16).ok(),
            None if text.len() > 1 && text.starts_with('0') && !text.contains('.') => {
                return Err(Error::custom("write 0x before hexadecimal, and no 0 before decimal"));
            }
            None => text.parse().ok(),
        };
        let number = number.filter(|number| (MIN..=MAX).contains(number)).map(Self);
        number.ok_or_else(|| Error::custom(format!("expected a whole number from {MIN} to {MAX}")))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Id(pub(super) Identifier);

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Number::<0, 0xFFFF>::deserialize(from).map(|number| Self(Identifier(number.0)))
    }
}

/// The speed of a FIPSENSOR's serial line.
#[derive(Clone, Copy, Default)]
pub(super) struct Baud(pub(super) BaudRate);

impl<'de> Deserialize<'de> for Baud {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        const EXPECTED: &str = "1200, 2400, 4800, 9600 or 19200";
        let rate = text(from, EXPECTED)?.trim().parse().ok().and_then(BaudRate::new);
        rate.map(Self).ok_or_else(|| Error::custom(format!("expected {EXPECTED}")))
    }
}

/// The parity and stop bits of a FIPSENSOR's serial line.
#[derive(Clone, Copy, Default)]
pub(super) struct SerialFormat(pub(super) CharacterFormat);

impl<'de> Deserialize<'de> for SerialFormat {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Self(match String::deserialize(from)?.trim().to_uppercase().as_str() {
            "8N1" => CharacterFormat::NoParity,
            "8E1" => CharacterFormat::EvenParity,
            "8O1" => CharacterFormat::OddParity,
            "8N2" => CharacterFormat::TwoStopBits,
            _ => return Err(Error::custom(r#"expected "8N1", "8E1", "8O1" or "8N2""#)),
        }))
    }
}

pub(super) struct Name(pub(super) String);

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let name = String::deserialize(from)?;
        if name.trim().is_empty() || name.chars().count() > MAX_NAME_LEN {
            return Err(Error::custom(format!("a name has 1 to {MAX_NAME_LEN} characters")));
        }
        Ok(Self(name))
    }
}

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Strategy {
    /// Even load and, where there is room for that, no jitter
    #[default]
    Balanced,
    /// Shortest period first, each as early as it fits
    RateMonotonic,
    /// Nearest deadline first, each as early as it fits
    EarliestDeadline,
}

impl From<Strategy> for plan::Strategy {
    fn from(strategy: Strategy) -> Self {
        match strategy {
            Strategy::Balanced => Self::Balanced,
            Strategy::RateMonotonic => Self::RateMonotonic,
            Strategy::EarliestDeadline => Self::EarliestDeadline,
        }
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        serde::Serialize::serialize(self, f)
    }
}
