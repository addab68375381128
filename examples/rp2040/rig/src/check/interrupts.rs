//! The board library's sender, when the processor is held up during an answer.

use anyhow::{Result, ensure};

use super::manchester::{decode, micros, question};
use super::master::Master;
use super::run::Run;

/// The RP_DAT for 0x0701 or 0x0702.
fn answer(last: u8) -> Vec<u8> {
    [&[0x02][..], &[0; 119], &[last]].concat()
}

/// After an interrupt at any moment, an answer is right and within the silence time, or is not sent.
/// An answer that the machine gives too late is cut short and counted.
pub fn sending(run: &mut Run) -> Result<String> {
    let (script, rate) = (run.script(), run.settings.rate);
    run.bench.connect(&run.image("interrupted")?, 0)?;
    let mut master = Master::new(&mut run.bench, script);
    let (wait, mut asked, mut answered) = (rate.longest_frame(), 0, 0);
    // The first length leaves time to answer. The second does not, and outlasts the sender's lead.
    for (nanos, delay) in [60_000, 200_000]
        .into_iter()
        .flat_map(|nanos| (0..40_000).step_by(500).map(move |delay| (nanos, delay)))
    {
        let case = format!("{} of interrupt, {} after a question", micros(nanos), micros(delay));
        ensure!(master.demand(&question(0x0701))? == answer(1), "a wrong answer before {case}");
        master.send(&question(0x0702))?;
        let given_up = master.now() + rate.silence;
        for [rise, fall] in master.interrupt(delay, nanos, wait)? {
            let sent = decode(rate, &master.node().txd, rise, fall)
                .map_err(|it| it.context(case.clone()))?;
            ensure!(sent.bytes == answer(2) && rise < given_up, "{case}: wrong or out of turn");
            answered += 1;
        }
        asked += 1;
    }
    ensure!(answered > asked / 2, "only {answered} of {asked} were answered");

    master.send(&question(0x0703))?;
    let pulses = master.interrupt(0, 0, wait)?;
    let is_cut = matches!(pulses[..], [[rise, fall]] if fall - rise < 20 * rate.bit);
    ensure!(is_cut, "a slow machine's answer was not cut after its head: {pulses:?}");
    let count = master.read(0x0700)?;
    ensure!(count.as_deref() == Some(&[0, 0, 0, 1]), "one frame was cut, not {count:02x?}");
    Ok(format!("{answered} of {asked} answered, and none wrongly; a cut frame is counted"))
}
