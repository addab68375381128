//! The random campaign: episodes that each come from one seed, in shards whose counts add up.

mod draw;
mod episode;
mod tally;

use std::path::{Path, PathBuf};

use super::oracle::{MOST_EXPLAINED, explain, judge};
use super::setting;
use episode::run_episode;
use tally::{ON_THE_WIRE, TRANSACTIONS, Tally};

const SHARDS: u64 = 100;
const TRANSACTIONS_A_SHARD: u64 = 1_000_000;
/// Far more than a shard uses.
const SEEDS_A_SHARD: u64 = 1_000_000;

/// Runs an episode, counts it, and prints what no limit explains: in full if there is little of it.
fn try_seed(seed: u64, tally: &mut Tally) {
    let outcome = std::panic::catch_unwind(|| run_episode(seed));
    let outcome = outcome.unwrap_or_else(|_| panic!("FIP_SEED={seed} has panicked"));
    let findings = judge(&outcome.plan, &outcome.history);
    let mut breaches: Vec<_> = findings.iter().filter(|it| it.limit.is_none()).collect();
    breaches.dedup_by_key(|finding| finding.breach);
    for finding in breaches {
        if tally.breaches() < MOST_EXPLAINED {
            println!("FIP_SEED={seed}: {}", explain(finding, &outcome.plan, &outcome.history));
        } else {
            println!("FIP_SEED={seed}: {:?}: {}", finding.breach, finding.detail);
        }
    }
    tally.count(&outcome, &findings);
}

/// Runs a shard's odd seeds, at wire level, until their storms have begun `on_the_wire`
/// transactions. Then it runs the even ones until there are `transactions` in all.
fn run_shard(shard: u64, transactions: u64, on_the_wire: u64) -> Tally {
    let mut tally = Tally::default();
    for (first, counted, wanted) in [(1, ON_THE_WIRE, on_the_wire), (0, TRANSACTIONS, transactions)]
    {
        let mut seed = shard * SEEDS_A_SHARD + first;
        while tally.get(counted) < wanted {
            try_seed(seed, &mut tally);
            seed += 2;
        }
    }
    tally
}

/// Gives the tally that `folder` holds for a shard. If there is none, it runs the shard and stores that.
fn resume(folder: &Path, shard: u64, run: impl FnOnce() -> Tally) -> Tally {
    let path = folder.join(format!("shard-{shard}.txt"));
    if path.exists() {
        let text = std::fs::read_to_string(&path).map_err(|error| error.to_string());
        return text
            .and_then(|text| text.parse())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    }
    // A run that is stopped leaves the whole file or none.
    let (tally, draft) = (run(), path.with_extension("draft"));
    let stored = std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&draft, tally.to_string()))
        .and_then(|()| std::fs::rename(&draft, &path));
    stored.unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    tally
}

#[test]
fn a_short_random_campaign_breaks_no_promise() {
    let tally = run_shard(0, 15_000, 300);
    assert_eq!(tally.breaches(), 0, "{tally}");
    for what in [
        "faults on frames",
        "collisions",
        "restarts",
        "stalls",
        "clock steps",
        "step-downs",
        "messages refused",
        "messages unconfirmed",
        "reads, prompt and refreshed",
        "transactions with two channels",
        "transactions with a FIPSENSOR",
    ] {
        assert!(tally.get(what) >= 10, "too few {what} in\n{tally}");
    }
}

#[test]
fn a_shard_that_was_stored_is_not_run_again() {
    let folder =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("tallies-{}", std::process::id()));
    let first = resume(&folder, 7, || run_shard(7, 1, 0));
    let again = resume(&folder, 7, || panic!("the shard was run twice"));
    std::fs::remove_dir_all(folder).unwrap();
    assert!(first.get(TRANSACTIONS) > 0 && first == again);
}

/// `docs/reliability.md` describes the settings.
#[test]
#[ignore = "long: run it with --release"]
fn the_random_campaign_breaks_no_promise() {
    let mut total = Tally::default();
    if let Some(seed) = setting("FIP_SEED") {
        try_seed(seed, &mut total);
    } else {
        let first = setting("FIP_FIRST_SHARD").unwrap_or(0);
        let transactions = setting("FIP_SHARD_TRANSACTIONS").unwrap_or(TRANSACTIONS_A_SHARD);
        let on_the_wire = transactions * setting("FIP_WIRE_PERCENT").unwrap_or(1) / 100;
        let folder = std::env::var_os("FIP_TALLIES").map(PathBuf::from);
        for shard in first..first + setting("FIP_SHARDS").unwrap_or(SHARDS) {
            let run = || run_shard(shard, transactions, on_the_wire);
            total.merge(&folder.as_ref().map_or_else(run, |folder| resume(folder, shard, run)));
        }
    }
    println!("{total}");
    assert_eq!(total.breaches(), 0);
}
