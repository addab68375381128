//! What must be known of a capture to decode it, and the flags that say so.

use std::fmt;

use fip_phy::{BitRate, Framing};

use super::channels;
use super::slicer::Threshold;
use super::tap::Tap;
use crate::capture::Channels;
use crate::{terminal, units};

#[derive(Debug, Default, clap::Args)]
#[group(skip)]
pub(super) struct Overrides {
    /// The channel with the bus line: a name or its last part, a bit such as `gpio[2]`, or a
    /// difference such as CH1-CH2
    #[arg(long, value_name = "NAME")]
    pub(super) channel: Option<String>,
    /// The bit rate, such as 31.25k, 1M or "2.5 Mbit/s"
    #[arg(long, value_parser = units::parse_rate)]
    pub(super) rate: Option<BitRate>,
    /// The delimiters around each frame
    #[arg(long, value_enum, ignore_case = true)]
    framing: Option<FramingName>,
    /// Whether D+ and D- are swapped
    #[arg(long, value_enum, ignore_case = true)]
    pub(super) polarity: Option<Polarity>,
    /// The voltage between low and high, for an analogue channel
    #[arg(long, value_name = "VOLTS", allow_hyphen_values = true, value_parser = units::parse_volts)]
    pub(super) threshold: Option<f64>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum FramingName {
    /// WorldFIP, IEC 61158-2
    Iec,
    /// FIP, NF C 46-604
    Nfc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Polarity {
    Normal,
    Inverted,
}

impl Overrides {
    pub(super) fn framing(&self) -> Option<Framing> {
        self.framing.map(|name| match name {
            FramingName::Iec => Framing::Iec,
            FramingName::Nfc => Framing::NfC,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.channel.is_none()
            && self.rate.is_none()
            && self.framing.is_none()
            && self.polarity.is_none()
            && self.threshold.is_none()
    }

    pub(super) fn apply(&self, found: Settings) -> Settings {
        Settings {
            rate: self.rate.unwrap_or(found.rate),
            framing: self.framing().unwrap_or(found.framing),
            polarity: self.polarity.unwrap_or(found.polarity),
        }
    }
}

/// How to read frames from edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Settings {
    pub(super) rate: BitRate,
    pub(super) framing: Framing,
    pub(super) polarity: Polarity,
}

/// How to read frames from a capture.
pub(super) struct Choice {
    pub(super) tap: Tap,
    /// `None` for a channel of zeros and ones.
    pub(super) threshold: Option<Threshold>,
    pub(super) settings: Settings,
    /// How many the search saw.
    pub(super) sound_frames: u32,
    /// Other channels that carry frames.
    pub(super) rivals: Vec<usize>,
}

impl Choice {
    pub(super) fn describe(&self, channels: &Channels) -> impl fmt::Display {
        let Settings { rate, framing, polarity } = self.settings;
        let name = self.tap.name(channels);
        let framing = if framing == Framing::Iec { "IEC" } else { "NF C" };
        let polarity = if polarity == Polarity::Normal { "normal" } else { "inverted" };
        fmt::from_fn(move |f| {
            write!(f, "channel {name:?}, {rate}, {framing} framing, {polarity} polarity")?;
            self.threshold.map_or(Ok(()), |threshold| write!(f, ", threshold {threshold}"))
        })
    }

    /// Points out what the user may not expect of this choice.
    pub(super) fn remark(&self, channels: &Channels, overrides: &Overrides) {
        if !self.rivals.is_empty() {
            let rivals = channels::list(self.rivals.iter().map(|&rival| channels.name(rival)));
            terminal::note(format_args!("note: there are frames on {rivals} too; see --channel"));
        }
        if self.settings.polarity == Polarity::Inverted && overrides.polarity.is_none() {
            terminal::warn(
                "the signal is inverted: D+ and D- are swapped, at the probe or on the bus. \
                 A station wired that way hears nothing",
            );
        }
        if overrides.threshold.is_some() && self.threshold.is_none() {
            terminal::warn("--threshold is ignored, since the channel is digital");
        }
    }
}
