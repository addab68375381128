//! Edges and timeouts at any time: late, equal, backwards, or near the end of time.
#![no_main]

mod phy_checks;

use fip_phy::{Edge, EdgeReceiver, Encoder, Instant};
use phy_checks::{Log, PROBE, bus, line};

struct Rig {
    receiver: EdgeReceiver,
    log: Log,
}

impl Rig {
    fn edge(&mut self, nanos: u64, high: bool) {
        self.receiver.handle_edge(Edge::new(Instant::from_nanos(nanos), high.into()));
        self.poll(Instant::from_nanos(nanos));
    }

    fn timeout(&mut self, now: Instant) {
        self.receiver.handle_timeout(now);
        self.poll(now);
    }

    fn poll(&mut self, now: Instant) {
        while let Some(event) = self.receiver.poll_event() {
            self.log.record(event);
        }
        if let Some(deadline) = self.receiver.poll_deadline() {
            assert!(now < deadline && deadline < Instant::MAX && self.log.open.is_some());
        }
    }

    /// Follows the deadlines on a still line, which must run out.
    fn settle(&mut self) {
        for _ in 0..12 {
            let Some(deadline) = self.receiver.poll_deadline() else { return };
            self.timeout(deadline);
        }
        panic!("deadlines go on for ever");
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, drift, twists, ref rest @ ..] = input else { return };
    let Some((twists, script)) = rest.split_at_checked(usize::from(twists)) else { return };
    let (rate, framing) = bus(choice);
    let half = rate.duration_of_half_bits(1).as_nanos() as i64;
    let mut rig = Rig { receiver: EdgeReceiver::new(rate, framing), log: Log::default() };

    // Each twist waits for so many half-bits, then does something to time or to the line.
    let mut twists = twists.as_chunks::<3>().0.iter().peekable();
    let (mut now, mut level, mut waited) = (0u64, false, 0);
    for high in line(framing, script) {
        while let Some(&[_, kind, amount]) = twists.next_if(|[wait, ..]| *wait <= waited) {
            let shift = half * i64::from(amount as i8);
            match kind & 7 {
                0 => now = now.wrapping_add_signed(shift / 128),
                1 => now = now.wrapping_add_signed(shift),
                2 => now = u64::MAX - shift.unsigned_abs(),
                3 => now ^= 1 << (amount & 63),
                4 => rig.edge(now.wrapping_add_signed(shift / 128), kind & 8 != 0),
                5 => rig.timeout(Instant::from_nanos(now.wrapping_add_signed(shift / 16))),
                6 => rig.timeout(Instant::MAX),
                _ => rig.settle(),
            }
            waited = 0;
        }
        if high != level {
            rig.edge(now, high);
        }
        now = now.wrapping_add_signed(half + half * i64::from(drift as i8) / 512);
        (level, waited) = (high, waited.saturating_add(1));
    }

    // Far from whatever time it was.
    let start = (now % (1 << 62)) + (1 << 61) + (1 << 40);
    rig.edge(start, false);
    for edge in
        Encoder::new(rate, framing).edges(Instant::from_nanos(start + 40 * half as u64), PROBE)
    {
        rig.edge(edge.at.as_nanos(), edge.level.into());
    }
    rig.settle();
    rig.log.finish(rig.receiver.counters());
});
