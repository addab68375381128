//! Durations and rates as people type them. The parsers fit clap's `value_parser`.

use fip_phy::{BitRate, Duration};

/// Text that is not the quantity asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not {wanted}: {reason}")]
pub(crate) struct UnitError {
    text: String,
    wanted: &'static str,
    reason: String,
}

/// Reads `20us`, `20 µs`, `1.5 ms` or `2 s`. Only zero may go without a unit.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, UnitError> {
    let nanos = split(text).and_then(|(number, unit)| {
        let (factor, power) = match unit.to_lowercase().as_str() {
            "ns" | "nsec" | "nanosecond" | "nanoseconds" => (1, 0),
            "us" | "µs" | "μs" | "usec" | "µsec" | "microsecond" | "microseconds" => (1, 3),
            "ms" | "msec" | "millisecond" | "milliseconds" => (1, 6),
            "s" | "sec" | "second" | "seconds" => (1, 9),
            "min" | "minute" | "minutes" => (60, 9),
            "h" | "hour" | "hours" => (3600, 9),
            "" if number.digits == 0 => (1, 0),
            _ => return Err("give one of the units ns, us, ms, s, min or h, as in 20us".into()),
        };
        number.scaled(factor, power, "nanoseconds")
    });
    nanos.map(Duration::from_nanos).map_err(error(text, "a duration"))
}

/// Reads `1M`, `31.25k`, `2.5 Mbit/s`, `1 Mbps` or `31250`.
pub(crate) fn parse_rate(text: &str) -> Result<BitRate, UnitError> {
    let units = ["bit/s", "bits/s", "b/s", "bps", "bit"];
    let rate = prefixed(text, &units, "bits per second", "1M, 31.25k or 2.5 Mbit/s");
    rate.and_then(|rate| {
        let rate = u32::try_from(rate).map_err(|_| "it is too large")?;
        BitRate::new(rate).map_err(|error| error.to_string())
    })
    .map_err(error(text, "a bit rate"))
}

/// Reads `24M`, `1MHz`, `1.515151 MHz` or `25 MSa/s`, into samples per second, never zero.
pub(crate) fn parse_sample_rate(text: &str) -> Result<u64, UnitError> {
    let units = ["hz", "sa/s", "s/s", "sps"];
    prefixed(text, &units, "samples per second", "24M or 12.5 MHz")
        .and_then(|rate| if rate == 0 { Err("it is zero".into()) } else { Ok(rate) })
        .map_err(error(text, "a sample rate"))
}

/// Reads `1.2`, `-0.5 V` or `250mV`, into volts.
pub(crate) fn parse_volts(text: &str) -> Result<f64, UnitError> {
    let negative = text.trim().strip_prefix(['-', '−']);
    let volts = split(negative.unwrap_or(text)).and_then(|(Number { digits, power }, unit)| {
        let power = match unit.to_lowercase().as_str() {
            "" | "v" => power,
            "mv" => power.saturating_sub(3),
            _ => return Err("write it like 1.2, -0.5V or 250mV".into()),
        };
        let sign = if negative.is_some() { "-" } else { "" };
        let volts = format!("{sign}{digits}e{power}").parse::<f64>().ok();
        volts.filter(|volts| volts.is_finite()).ok_or("it is too large".into())
    });
    volts.map_err(error(text, "a voltage"))
}

fn error(text: &str, wanted: &'static str) -> impl FnOnce(String) -> UnitError {
    move |reason| UnitError { text: text.chars().take(40).collect(), wanted, reason }
}

/// Reads a number, then an optional k, M or G, then optionally one of `units`.
fn prefixed(text: &str, units: &[&str], base: &str, examples: &str) -> Result<u64, String> {
    let (number, unit) = split(text)?;
    let unit = unit.to_lowercase().replace(char::is_whitespace, "");
    let prefix = units.iter().find_map(|name| unit.strip_suffix(name)).unwrap_or(&unit);
    let power = match prefix {
        "" => 0,
        "k" => 3,
        "m" => 6,
        "g" => 9,
        _ => return Err(format!("write it like {examples}")),
    };
    number.scaled(1, power, base)
}

/// `digits` times ten to the `power`, kept exact.
struct Number {
    digits: u64,
    power: i32,
}

impl Number {
    fn scaled(&self, factor: u32, power: i32, base: &str) -> Result<u64, String> {
        let digits = u128::from(self.digits) * u128::from(factor);
        let power = self.power.saturating_add(power);
        let scale = 10u128.saturating_pow(power.unsigned_abs());
        if power < 0 && digits % scale != 0 {
            return Err(format!("it must be a whole number of {base}"));
        }
        let value = if power < 0 { digits / scale } else { digits.saturating_mul(scale) };
        value.try_into().map_err(|_| "it is too large".into())
    }
}

/// Splits text into its leading number and its unit.
fn split(text: &str) -> Result<(Number, &str), String> {
    let text = text.trim();
    let text = text.strip_prefix('+').unwrap_or(text);
    if text.starts_with(['-', '−']) {
        return Err("it cannot be negative".into());
    }
    let (number, rest) = take_while(text, |c| c.is_ascii_digit() || ".,_".contains(c));
    let number = number.replace('_', "");
    let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((&number, ""));
    if number.contains(',') && fraction.len() == 3 && whole != "0" {
        return Err(format!("the comma could mean {whole}.{fraction} or {whole}{fraction}"));
    }
    let digits = format!("{whole}{fraction}")
        .parse()
        .map_err(|_| "it must start with a number of at most 19 digits, such as 20 or 2.5")?;
    let (exponent, unit) = rest
        .strip_prefix(['e', 'E'])
        .map(|rest| take_while(rest, |c| c.is_ascii_digit() || "+-".contains(c)))
        .and_then(|(exponent, unit)| Some((exponent.parse::<i32>().ok()?, unit)))
        .unwrap_or((0, rest));
    let power = exponent.saturating_sub(fraction.len().try_into().unwrap_or(i32::MAX));
    Ok((Number { digits, power }, unit.trim()))
}

fn take_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_exactly() {
        for (text, nanos) in [
            ("20us", 20_000),
            (" 20 µs ", 20_000),
            ("20\u{a0}μs", 20_000),
            ("13,5 US", 13_500),
            ("0,125ms", 125_000),
            (".1s", 100_000_000),
            ("1e-3 s", 1_000_000),
            ("1_000 ns", 1_000),
            ("1.5 min", 90_000_000_000),
            ("0", 0),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_nanos(nanos)), "{text}");
        }
    }

    #[test]
    fn bad_durations_are_refused_with_the_reason() {
        for (text, reason) in [
            ("20", "units"),
            ("20 m", "units"),
            ("-1ms", "negative"),
            ("0.5ns", "whole number"),
            ("1,000 us", "1.000 or 1000"),
            ("1e99 s", "too large"),
            ("1.2.3 s", "number"),
            ("", "number"),
        ] {
            let message = parse_duration(text).unwrap_err().to_string();
            assert!(message.contains(reason), "{message}");
        }
    }

    #[test]
    fn rates_are_read_with_any_usual_unit() {
        for text in ["2.5M", "2.5 Mbit/s", "2,5 Mb/s", "2500 kbps", "2500000", "2.5e6"] {
            assert_eq!(parse_rate(text), Ok(BitRate::MBPS_2_5), "{text}");
        }
        assert!(parse_rate("1").unwrap_err().to_string().contains("1 kbit/s"));
        assert!(parse_rate("1 MHz").is_err());
        assert_eq!(parse_sample_rate("1.515151 MHz"), Ok(1_515_151));
        assert_eq!(parse_sample_rate("1GSa/s"), Ok(1_000_000_000));
        assert!(parse_sample_rate("0 Hz").is_err());
    }

    #[test]
    fn voltages_take_a_sign() {
        assert_eq!(parse_volts("-250 mV"), Ok(-0.25));
        assert_eq!(parse_volts("1,5V"), Ok(1.5));
        assert!(parse_volts("1e999").is_err());
    }
}
