//! Spots the start of a frame among edges, at any rate, by the proportions of its pulses.
//!
//! This only proposes settings, cheaply enough to run over a gigabyte of clock or UART edges.
//! The receiver then judges them.

use fip_phy::{BitRate, Encoder, Framing, Instant};

use crate::decode::settings::Polarity;
use crate::decode::slicer::Change;

/// The signature starts in the last two bits of the preamble, since the rest may be cut.
const FIRST_HALF_BIT: u32 = 13;
/// How many pulses after the signature must look like data. The shortest frame has more.
const DATA_PULSES: usize = 20;

pub(super) struct Signature {
    framing: Framing,
    /// Where the edges lie, in half-bits from the first.
    places: Vec<f64>,
    starts_high: bool,
}

/// Something that looks like the start of a frame.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub(super) framing: Framing,
    pub(super) polarity: Polarity,
    pub(super) bits_per_second: f64,
}

impl Signature {
    pub(super) fn new(framing: Framing) -> Self {
        // What two frames with opposite first bits have in common is preamble and delimiter.
        let rate = BitRate::MBPS_1;
        let encode = |byte| Encoder::new(rate, framing).edges(Instant::ZERO, [byte]);
        let common = encode(0x00).zip(encode(0xff)).map_while(|(a, b)| (a == b).then_some(a));
        let first = Instant::ZERO + rate.duration_of_half_bits(FIRST_HALF_BIT);
        let edges: Vec<_> = common.filter(|edge| edge.at >= first).collect();
        let half_bit = rate.duration_of_half_bits(1).as_nanos();
        let places = edges.iter().map(|e| ((e.at - edges[0].at).as_nanos() / half_bit) as f64);
        Self { framing, places: places.collect(), starts_high: edges[0].level.into() }
    }

    /// `edges` alternate in level and rise in time.
    pub(super) fn matches(&self, edges: &[Change]) -> impl Iterator<Item = Match> {
        edges.windows(self.places.len() + DATA_PULSES).filter_map(|edges| self.match_at(edges))
    }

    /// Spans are taken between edges of one direction, which a skewed duty cycle leaves alone.
    #[inline]
    fn match_at(&self, edges: &[Change]) -> Option<Match> {
        let span = |from: usize, to: usize| (edges[to].time - edges[from].time) as i64 as f64;
        let places = &self.places;
        let last = (places.len() - 1) & !1;
        let unit = span(0, last) / places[last];
        let is_near = |from: usize, to: usize, slack: f64| {
            (span(from, to) - (places[to] - places[from]) * unit).abs() < slack * unit
        };
        let fits = (2..places.len()).all(|edge| is_near(edge % 2, edge, 0.55))
            && (1..places.len()).all(|edge| is_near(edge - 1, edge, 0.8))
            && (places.len()..edges.len()).all(|e| (0.2..2.8).contains(&(span(e - 1, e) / unit)));
        if !fits {
            return None;
        }
        // The data lengthen the base from which the rate is measured.
        let mut ends = (last + 2..edges.len()).step_by(2);
        let data: f64 = ends.clone().map(|edge| (span(edge - 2, edge) / unit).round()).sum();
        let unit = span(0, ends.next_back()?) / (places[last] + data);
        let is_normal = edges[0].high == self.starts_high;
        Some(Match {
            framing: self.framing,
            polarity: if is_normal { Polarity::Normal } else { Polarity::Inverted },
            bits_per_second: 0.5e9 / unit,
        })
    }
}
