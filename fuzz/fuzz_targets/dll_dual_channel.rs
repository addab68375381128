//! With one sound channel, and anything but sound frames of its own on the other, a station gets
//! exactly the frames and values that it would from the sound channel alone.
#![no_main]

use arbitrary::{Result, Unstructured};
use fip_dll::{Channel, Damage, DualChannel, Duration, Frame, Identifier, Instant, Machine};
use fip_dll::{Station, StationEvent, Timing, Variable, VariableSlot};
use fip_fuzz::generate;

type Consumer = Station<[VariableSlot; 2]>;

const KNOWN: [Identifier; 2] = [Identifier(1), Identifier(2)];
/// A receiver reports activity this long after it began.
const DETECTION_BITS: u32 = 8;
/// What begins this close on the two channels is taken for one frame.
const SKEW_BITS: u32 = 24;
/// With a question's 64 bits, this is clearly longer than the slowest turnaround, of 82.
const CLEAR_BITS: u32 = 28;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

#[derive(Clone, Copy, Debug)]
enum Report<'a> {
    Activity(Instant),
    End(Option<Frame<'a>>),
}

/// What the receivers report, each with the time at which they do.
struct Script<'a> {
    timing: Timing,
    reports: Vec<(Instant, Channel, Report<'a>)>,
}

impl<'a> Script<'a> {
    /// Adds a frame, or damage, and returns its end.
    fn add(
        &mut self,
        on: Channel,
        start: Instant,
        len: Duration,
        it: Option<Frame<'a>>,
    ) -> Instant {
        let noticed = start + self.timing.rate().duration_of_bits(DETECTION_BITS).min(len);
        self.reports.push((noticed, on, Report::Activity(start)));
        self.reports.push((start + len, on, Report::End(it)));
        start + len
    }
}

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let timing = *u.choose(&[Timing::MBPS_1, Timing::MBPS_2_5, Timing::KBPS_31_25])?;
    let sound = *u.choose(&Channel::BOTH)?;
    let script = script(u, timing, sound)?;

    let (mut alone, mut dual) = (consumer(timing), DualChannel::new(timing, consumer(timing)));
    let (mut expected, mut found) = (Vec::new(), Vec::new());
    for &(now, channel, report) in &script.reports {
        if std::env::var_os("FIP_FUZZ_TRACE").is_some() {
            eprintln!("{now}: {channel} {report:?}");
        }
        while let Some(due) = dual.poll_deadline().filter(|&due| due < now) {
            dual.handle_timeout(due);
            assert!(dual.poll_deadline().is_none_or(|next| next > due));
        }
        while let Some(due) = alone.poll_deadline().filter(|&due| due < now) {
            alone.handle_timeout(due);
        }
        match report {
            Report::Activity(start) => dual.handle_activity(channel, start),
            Report::End(Some(frame)) => dual.handle_frame(channel, now, frame),
            Report::End(None) => dual.handle_damage(channel, now, Damage::Unspecified),
        }
        match report {
            Report::Activity(start) if channel == sound => alone.handle_activity(start),
            Report::End(Some(frame)) if channel == sound => alone.handle_frame(now, frame),
            _ => {}
        }
        take_values(&mut alone, &mut expected);
        take_values(dual.machine_mut(), &mut found);
    }
    assert_eq!(found, expected, "{sound} is sound");
    assert_eq!(dual.machine().counters().frames_received, alone.counters().frames_received);
    assert_eq!((dual.fault(sound), dual.counters(sound).missed), (None, 0));
    Ok(())
}

fn script<'a>(u: &mut Unstructured<'a>, timing: Timing, sound: Channel) -> Result<Script<'a>> {
    let bits = |count: u32| timing.rate().duration_of_bits(count);
    let mut script = Script { timing, reports: Vec::new() };
    let most_skew = (timing.turnaround() - bits(1)).min(bits(SKEW_BITS));
    let skew = bits(u.int_in_range(0..=SKEW_BITS)?).min(most_skew);
    let (lag, lead) = if u.arbitrary()? { (skew, Duration::ZERO) } else { (Duration::ZERO, skew) };
    // When each channel is next free.
    let (mut free, mut other_free) = (Instant::from_millis(1), Instant::ZERO);

    while !u.is_empty() {
        let choice = u.arbitrary::<u8>()?;
        if choice >= 0xC0 {
            let start = other_free.max(free - bits(64)) + bits(u.arbitrary::<u8>()?.into());
            let len = bits(4 + u.int_in_range(0..=60_u32)?.pow(2));
            other_free = script.add(sound.other(), start, len, None) + bits(1);
            continue;
        }
        let frame = generate::frame(u, &KNOWN)?;
        if frame.bytes(fip_dll::Fcs::Included).is_err() {
            continue;
        }
        // An answer is clearly in time, or clearly late.
        let gap = match u.arbitrary::<u8>()? {
            ..0x80 => timing.turnaround(),
            0x80..0xC0 => timing.silence() - bits(DETECTION_BITS + 1) - skew,
            late => timing.silence() + bits(SKEW_BITS + u32::from(late - 0xBF).pow(2)),
        };
        // A value that could be a slow answer to something before its question is rightly dropped.
        let gap = if let Frame::RpDat(..) = frame { gap.max(bits(CLEAR_BITS) + skew) } else { gap };
        let (start, len) = (free + gap, timing.frame_duration(&frame));
        free = script.add(sound, start, len, Some(frame));
        let start = start + lag - lead;
        let copy = match choice % 4 {
            _ if start < other_free => continue,
            0 => (len, Some(frame)),
            1 => (len, None),
            2 => (bits(u.int_in_range(4..=300)?), None),
            _ => continue,
        };
        other_free = script.add(sound.other(), start, copy.0, copy.1) + bits(1);
    }
    script.reports.sort_by_key(|&(at, ..)| at);
    Ok(script)
}

fn consumer(timing: Timing) -> Consumer {
    let mut station = Station::new(timing, [VariableSlot::EMPTY; 2]);
    for id in KNOWN {
        station.add(Variable::consumed(id).with_indication()).unwrap();
    }
    station
}

fn take_values(station: &mut Consumer, values: &mut Vec<(Identifier, Vec<u8>)>) {
    while let Some(event) = station.poll_event() {
        if let StationEvent::Received(id) = event {
            values.push((id, station.read(id).unwrap().to_vec()));
        }
    }
}
