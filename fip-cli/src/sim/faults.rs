//! The faults that `--fault` asks for.

use clap::ValueEnum;
use fip_dll::Duration;
use fip_sim::{Bus, Fault, Frames};

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Kind {
    Loss,
    BitError,
    Truncation,
    Late,
    Noise,
    SecondProducer,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RandomFault {
    kind: Kind,
    probability: f64,
}

/// Reads `loss=0.01` or `loss=1%`.
pub(super) fn parse(text: &str) -> Result<RandomFault, String> {
    let (kind, chance) = text.split_once('=').ok_or("write it like loss=1%")?;
    let kind = Kind::from_str(kind.trim(), true).map_err(|_| {
        let kinds = Kind::value_variants().iter().filter_map(Kind::to_possible_value);
        let names: Vec<_> = kinds.map(|kind| kind.get_name().to_owned()).collect();
        format!("the kinds are {}", names.join(", "))
    })?;
    let (number, whole) = chance.trim().strip_suffix('%').map_or((chance, 1.0), |n| (n, 100.0));
    let probability = number.trim().parse().ok().map(|number: f64| number / whole);
    let probability = probability.filter(|probability| (0.0..=1.0).contains(probability));
    Ok(RandomFault { kind, probability: probability.ok_or("a chance is 0 to 1, or 0% to 100%")? })
}

impl RandomFault {
    pub(super) fn inject(&self, bus: &mut Bus) {
        let fault = match self.kind {
            Kind::Loss => Fault::Loss,
            Kind::BitError => Fault::BitErrors(1),
            Kind::Truncation => Fault::Truncation,
            // So that about half are too late.
            Kind::Late => Fault::DelayUpTo(bus.timing().silence() * 2),
            Kind::Noise => Fault::Noise,
            Kind::SecondProducer => Fault::SecondProducer(Duration::ZERO),
        };
        bus.inject(fault, Frames::all().with_probability(self.probability));
    }
}
