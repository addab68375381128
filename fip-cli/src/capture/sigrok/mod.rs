//! sigrok's session files (`.sr`), versions 1 and 2: a zip of metadata and raw samples.

mod archive;
mod samples;
mod stream;

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

use self::archive::{Contents, Member};
use self::samples::Logic;
use self::stream::Stream;
use super::{Channels, Foreign, Kind, Reading, Signal, Sink, Source, foreign, text};
use crate::units::parse_sample_rate;

const MAX_METADATA: u64 = 64 * 1024;
/// A quiet line packs as well as a hostile file does, so only the sizes tell them apart.
const MAX_MEMBER: u64 = 2 << 30;
const MAX_TOTAL: u64 = 32 << 30;
const MAX_ANALOGUE_CHANNELS: usize = 64;
const MAX_SAMPLE_WIDTH: usize = 512;

pub(super) struct Session {
    /// The logic channels, then the analogue ones.
    pub(super) channels: Channels,
    contents: Contents,
    pub(super) period: f64,
    sample_width: usize,
    /// The bit of each logic channel.
    bits: Vec<u32>,
    /// The members that hold the logic samples, then those of each analogue channel, in order.
    series: Vec<Series>,
}

impl Session {
    pub(super) fn open(source: &mut impl Source, sample_rate: Option<u64>) -> Result<Self> {
        let contents = Contents::list(source)?;
        let keys = metadata(source, &contents)?;
        check_sizes(&contents.members)?;
        let sample_rate = match (sample_rate, keys.get("samplerate")) {
            (Some(rate), _) => rate,
            (None, Some(rate)) => parse_sample_rate(rate).context("give --sample-rate")?,
            (None, None) => bail!("the session states no sample rate: give --sample-rate"),
        };
        let width = keys.get("unitsize").map_or("1", String::as_str);
        let sample_width =
            width.parse().ok().filter(|width| (1..=MAX_SAMPLE_WIDTH).contains(width));
        let sample_width: usize = sample_width.with_context(|| {
            format!("unitsize is {}, not 1 to {MAX_SAMPLE_WIDTH}", text::quoted(width.as_bytes()))
        })?;

        let stem = keys.get("capturefile").map_or("logic-1", String::as_str);
        let mut series = vec![Series::find(&contents.members, stem)];
        let mut probes = numbered(&keys, "probe");
        if probes.is_empty() && !series[0].members.is_empty() {
            probes = (1..=sample_width as u32 * 8)
                .map(|number| (number, (number - 1).to_string()))
                .collect();
        }
        probes.retain(|&number, _| (1..=sample_width as u32 * 8).contains(&number));
        let bits = probes.keys().map(|number| number - 1).collect();
        let mut channels = Channels::default();
        for name in probes.into_values() {
            channels.push(Signal::new(name, Kind::Logic));
        }
        let analogue = numbered(&keys, "analog");
        ensure!(analogue.len() <= MAX_ANALOGUE_CHANNELS, "more than 64 analogue channels");
        for (number, name) in analogue {
            series.push(Series::find(&contents.members, &format!("analog-1-{number}")));
            channels.push(Signal::new(name, Kind::Numeric));
        }
        let mut sizes = series.iter().flat_map(|s| &s.members).map(|&m| contents.members[m].size);
        ensure!(
            channels.len() > 0 && sizes.any(|size| size > 0),
            "the session holds no samples{}",
            if contents.cut_off { ": the file is cut off" } else { "" }
        );
        Ok(Self {
            channels,
            contents,
            period: 1e9 / sample_rate as f64,
            sample_width,
            bits,
            series,
        })
    }

    pub(super) fn read(
        &self,
        source: &mut impl Source,
        wanted: &[usize],
        sink: &mut impl Sink,
        reading: &mut Reading,
    ) -> Result<()> {
        if self.contents.cut_off {
            reading.warnings.push("the file is cut off".into());
        }
        let (logic, analogue) = wanted.split_at(wanted.partition_point(|&c| c < self.bits.len()));
        let mut series = Vec::new();
        series.extend(logic.first().map(|_| (&self.series[0], self.sample_width)));
        let series_of = |channel: &usize| &self.series[channel - self.bits.len() + 1];
        series.extend(analogue.iter().map(|channel| (series_of(channel), size_of::<f32>())));

        let archive = self.contents.open(source)?;
        let chunks = |(series, _): &(&Series, usize)| -> Vec<_> {
            series.members.iter().map(|&m| (archive.clone(), &self.contents.members[m])).collect()
        };
        let mut chunks: Vec<_> = series.iter().map(chunks).collect();
        let streams = chunks.iter_mut().zip(&series);
        let mut streams = streams.map(|(chunks, (_, width))| Stream::new(chunks, *width));

        let mut is_stopped = false;
        if let Some(stream) = logic.first().and_then(|_| streams.next()) {
            let bits = logic.iter().map(|&channel| (channel, self.bits[channel] as usize));
            let logic = Logic::new(bits, self.sample_width, self.period);
            is_stopped = logic.read(stream, sink, reading)?.is_break();
        }
        let streams = analogue.iter().copied().zip(streams).collect();
        if is_stopped || samples::read_analogue(streams, self.period, sink, reading)?.is_break() {
            return Ok(());
        }
        reading.warnings.extend(series.iter().filter_map(|(series, _)| series.missing).map(|n| {
            format!("chunk {n} of the samples is missing or stored twice, so reading stops there")
        }));
        Ok(())
    }
}

/// The members that hold one stream of samples: `stem`, or `stem-1`, `stem-2` and so on.
struct Series {
    members: Vec<usize>,
    /// The chunk at which the numbers stop following each other. Later times would be wrong.
    missing: Option<u64>,
}

impl Series {
    fn find(members: &[Member], stem: &str) -> Self {
        let number = |member: &Member| match member.name.strip_prefix(stem)? {
            "" => Some(0),
            suffix => suffix.strip_prefix('-')?.parse::<u64>().ok(),
        };
        let numbered = members.iter().enumerate();
        let mut chunks: Vec<_> = numbered.filter_map(|(i, m)| Some((number(m)?, i))).collect();
        chunks.sort_unstable();
        let first = chunks.first().map_or(0, |&(number, _)| number.min(1));
        let run = chunks.iter().zip(first..).take_while(|((number, _), due)| number == due).count();
        let missing = (run < chunks.len()).then_some(first + run as u64);
        Self { members: chunks[..run].iter().map(|&(_, member)| member).collect(), missing }
    }
}

fn check_sizes(members: &[Member]) -> Result<()> {
    let mut total = 0;
    for Member { name, size, .. } in members {
        ensure!(*size <= MAX_MEMBER, "{name:?} is too large: it unpacks to more than 2 GiB");
        total += size;
        ensure!(total <= MAX_TOTAL, "the session is too large: it unpacks to more than 32 GiB");
    }
    Ok(())
}

/// The `key = value` lines of the metadata, as far as the first device goes.
fn metadata(source: &mut impl Source, contents: &Contents) -> Result<BTreeMap<String, String>> {
    let member = contents.members.iter().find(|member| &*member.name == "metadata");
    let names = contents.members.iter().map(|member| &*member.name);
    if let (None, Some(advice)) = (member, foreign::advice_for_archive(names)) {
        bail!(Foreign(advice));
    }
    let member = member.context(if contents.cut_off {
        "the archive is cut off before its metadata"
    } else {
        "this zip file is no sigrok session: unpack it, or export the capture as CSV"
    })?;
    ensure!(member.size <= MAX_METADATA, "the metadata is too large: more than 64 KiB");
    let mut bytes = Vec::new();
    let mut archive = contents.open(source)?;
    let read = archive.unpack(member).and_then(|mut file| file.read_to_end(&mut bytes));
    read.context("cannot unpack the metadata")?;
    let metadata = text::name(&bytes);
    let lines = metadata.lines().take_while(|line| line.trim() != "[device 2]");
    let pairs = lines.filter_map(|line| line.split_once('='));
    Ok(pairs.map(|(key, value)| (key.trim().into(), value.trim().into())).collect())
}

/// The values of `prefix1`, `prefix2` and so on, by number.
fn numbered(keys: &BTreeMap<String, String>, prefix: &str) -> BTreeMap<u32, String> {
    let entry = |(key, name): (&String, &String)| {
        // GLib's key files escape a leading space and a backslash.
        let name = name.replace("\\s", " ").replace("\\\\", "\\");
        Some((key.strip_prefix(prefix)?.parse().ok()?, name.trim().into()))
    };
    keys.iter().filter_map(entry).collect()
}
