//! Impaired lines, sampled for the streaming receiver.

use fip_phy::{BitRate, Framing, Instant, LineEvent, StreamReceiver};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::line::{FRAMINGS, Impairment, frame};
use crate::listen;
use crate::rig::QUESTION;
use crate::trial::{Input, Trial};

fn at(hertz: u64) -> Trial {
    Trial::new(Framing::Iec, Input::Stream { hertz })
}

/// ±10% of jitter from a sender 0.5% slow or fast, on a line that rests low or high.
fn poor_lines() -> [Impairment; 4] {
    [(0.005, false), (-0.005, false), (0.005, true), (-0.005, true)].map(|(slow, rests_high)| {
        Impairment { jitter: 0.10, slow, rests_high, ..Impairment::default() }
    })
}

#[test]
fn jitter_of_10_percent_with_a_rate_error_of_half_a_percent() {
    for line in poor_lines() {
        at(8_000_000).expect_99_percent(line, 500);
        at(7_272_727).expect_99_percent(line, 500);
        at(12_500_000).expect_99_percent(line, 100);
        Trial { framing: Framing::NfC, ..at(8_000_000) }.expect_99_percent(line, 200);
        Trial { len: 131, ..at(8_000_000) }.expect_99_percent(line, 30);
    }
}

#[test]
fn every_ratio_takes_every_frame_of_a_fair_line() {
    for (n, hertz) in (5_000_000..=16_000_000).step_by(687_500).enumerate() {
        for slow in [-0.005, 0.005] {
            let line = Impairment { jitter: 0.02, slow, ..Impairment::default() };
            let trial = Trial { framing: FRAMINGS[n % 2], ..at(hertz) };
            assert_eq!(trial.taken(line, 20), 20, "{trial:?} with {line:?}");
        }
    }
}

/// Whatever came before has left the clock at another sender's phase.
#[test]
fn a_poor_question_one_turnaround_after_noise_or_a_cut_frame() {
    let mut rng = Pcg64Mcg::seed_from_u64(3);
    let table = listen::table(BitRate::MBPS_1, 8_000_000);
    let (sent, mut heard) = (frame(Framing::Iec, &QUESTION), [0; 2]);
    for (n, line) in poor_lines().into_iter().cycle().take(1200).enumerate() {
        let after_noise = n >= 600;
        let mut signal = line.send(&sent[..rng.random_range(8..128)], 20_000.0, 1e3, &mut rng);
        let end = *signal.changes.last().unwrap();
        if after_noise {
            signal.changes.iter_mut().for_each(|at| *at = rng.random_range(20_000.0..end));
            signal.changes.sort_by(f64::total_cmp);
        }
        let start = end + rng.random_range(10_000.0..11_000.0);
        signal.changes.extend(line.send(&sent, start, 1e3, &mut rng).changes);

        let samples = signal.samples(8_000_000, start + 80_000.0);
        let mut receiver = StreamReceiver::for_samples(table, Framing::Iec, Instant::ZERO);
        for mut rest in samples.chunks(4) {
            while let Some(event) = receiver.receive(&mut rest) {
                let is_last = matches!(event, LineEvent::Frame { end, .. }
                    if (end.as_nanos() as f64 - start - 64e3 * (1.0 + line.slow)).abs() < 250.0);
                let is_right = is_last && receiver.checked_bytes() == Some(&QUESTION[..3]);
                heard[usize::from(after_noise)] += u32::from(is_right);
            }
        }
    }
    assert!(heard.iter().all(|&heard| heard >= 594), "{heard:?} of 600 each");
}

#[test]
#[ignore = "a long sweep"]
fn campaign_of_poor_lines_at_each_ratio_from_8() {
    for hertz in (8_000_000..=16_000_000).step_by(500_000) {
        for line in poor_lines() {
            at(hertz).expect_99_percent(line, 2000);
            Trial { len: 131, ..at(hertz) }.expect_99_percent(line, 500);
        }
    }
}
