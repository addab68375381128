//! Holds what a chip sent against what it should have sent.

use std::fmt;

use anyhow::{Result, bail};

use super::manchester::{Sent, micros};
use super::script::Script;
use crate::rate::Rate;

/// The least and the greatest of some times.
#[derive(Clone, Copy, Default)]
pub struct Spread(Option<(u64, u64)>);

impl Spread {
    pub fn add(&mut self, nanos: u64) {
        let (least, greatest) = self.0.unwrap_or((nanos, nanos));
        self.0 = Some((least.min(nanos), greatest.max(nanos)));
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some((least, most)) => write!(f, "{:.2} to {}", least as f64 / 1e3, micros(most)),
            None => f.write_str("no time"),
        }
    }
}

/// How far an answer may begin from one turnaround after its question.
pub fn tolerance(rate: Rate) -> u64 {
    if rate == Rate::SLOW { 16_000 } else { 500 }
}

#[derive(Default)]
pub struct Verdict {
    pub asked: usize,
    /// From the end of a question to the first edge of its answer.
    pub delays: Spread,
    pub enable_error: u64,
    /// A line for each question that was not answered rightly and in time.
    pub misses: Vec<String>,
}

impl Verdict {
    /// Fails if a frame was sent that nothing asked for.
    pub fn new(script: &Script, sent: &[Sent]) -> Result<Self> {
        let mut verdict = Self { asked: script.expected.len(), ..Self::default() };
        let mut sent = sent.iter().peekable();
        for (index, expected) in script.expected.iter().enumerate() {
            let asked = expected.question_end;
            let next_asked = script.expected.get(index + 1).map_or(u64::MAX, |e| e.question_end);
            let given_up = next_asked.min(asked + script.rate.silence);
            if sent.peek().is_some_and(|frame| frame.start < asked) {
                break;
            }
            let fault = match sent.next_if(|frame| frame.start < given_up) {
                None => "no answer".to_owned(),
                Some(frame) => {
                    let delay = frame.start - asked;
                    verdict.delays.add(delay);
                    verdict.enable_error = verdict.enable_error.max(frame.enable_error);
                    if !expected.answer.matches(&frame.bytes) {
                        format!("got {:02x?}, not {:02x?}", frame.bytes, expected.answer.start)
                    } else if delay.abs_diff(script.turnaround) > tolerance(script.rate) {
                        format!("answered after {}", micros(delay))
                    } else {
                        continue;
                    }
                }
            };
            let (case, asked) = (expected.case, micros(asked));
            verdict.misses.push(format!("{case}, question ending at {asked}: {fault}"));
        }
        if let Some(frame) = sent.next() {
            bail!("nothing asked for {:02x?} at {}", frame.bytes, micros(frame.start));
        }
        Ok(verdict)
    }

    /// The figures, or an error if more than `allowed` questions were missed.
    pub fn allowing(self, allowed: usize) -> Result<String> {
        let figures = format!(
            "{} of {} answered, after {}; enable within {} ns",
            self.asked - self.misses.len(),
            self.asked,
            self.delays,
            self.enable_error
        );
        if self.asked == 0 || self.misses.len() > allowed {
            let mut samples = self.misses;
            // One of each case says more than the first few.
            let mut seen = std::collections::HashSet::new();
            samples.retain(|miss| seen.insert(miss.split(", question").next().map(str::to_owned)));
            bail!("{figures}\n{}", samples.join("\n"));
        }
        Ok(figures)
    }
}

#[cfg(test)]
mod tests {
    use super::super::script::Answer;
    use super::*;

    /// Judges frames, each a start and a byte, against a question that ends at 62 µs.
    fn judge(frames: &[(u64, u8)]) -> Result<String> {
        let mut script = Script::new(Rate::USUAL, 14_000);
        script.frame(&[0x03]);
        script.expect(Answer::exactly(vec![0x40]));
        let sent = |&(start, byte)| Sent { start, end: start, bytes: vec![byte], enable_error: 0 };
        Verdict::new(&script, &Vec::from_iter(frames.iter().map(sent)))?.allowing(0)
    }

    #[test]
    fn only_the_right_answer_at_the_right_time_passes() {
        assert!(judge(&[(75_500, 0x40)]).is_ok() && judge(&[(76_500, 0x40)]).is_ok());
        for frames in [
            &[][..],
            &[(75_499, 0x40)],
            &[(76_501, 0x40)],
            &[(76_000, 0x41)],
            &[(10_000, 0x40), (76_000, 0x40)],
            &[(76_000, 0x40), (140_000, 0x40)],
        ] {
            assert!(judge(frames).is_err(), "{frames:?}");
        }
    }
}
