//! The bit rates that images are built for, with the protocol's usual times in nanoseconds.

use std::fmt;

use anyhow::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    name: &'static str,
    pub bit: u64,
    pub turnaround: u64,
    pub silence: u64,
}

impl Rate {
    pub const SLOW: Self =
        Self { name: "31.25k", bit: 32_000, turnaround: 480_000, silence: 4_096_000 };
    pub const USUAL: Self = Self { name: "1M", bit: 1_000, turnaround: 14_000, silence: 150_000 };
    pub const FAST: Self = Self { name: "2.5M", bit: 400, turnaround: 13_500, silence: 96_000 };

    pub fn parse(text: &str) -> Result<Self> {
        Ok(match crate::units::parse_rate(text).map(|rate| rate.bits_per_second()) {
            Ok(31_250) => Self::SLOW,
            Ok(1_000_000) => Self::USUAL,
            Ok(2_500_000) => Self::FAST,
            _ => bail!("the rates are 31.25k, 1M and 2.5M"),
        })
    }

    /// No frame lasts longer: a receiver gives up after 300 bytes.
    pub fn longest_frame(self) -> u64 {
        303 * 8 * self.bit
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}
