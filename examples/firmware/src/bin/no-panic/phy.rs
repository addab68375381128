use core::hint::black_box;

use fip_dll::phy::{BitRate, Edge, EdgeReceiver, Encoder, Framing, HalfBitReceiver, Level};
use fip_dll::phy::{SampleReceiver, TickCounter};

use crate::{BYTES, NOW, SPAN, any_slice, apply, call, drain};

#[inline(never)]
pub(crate) fn exercise() {
    let (rate, framing) = black_box((BitRate::MBPS_1, Framing::Iec));
    apply!(BitRate::new(0));
    call!(rate; duration_of_bits(0), duration_of_half_bits(0));
    call!(SPAN; as_micros(), as_millis());

    if let Ok(mut counter) = TickCounter::new(black_box(0), black_box(0)) {
        call!(&mut counter; widen(0), ticks_at(NOW), horizon());
    }

    let encoder = Encoder::new(rate, framing);
    call!(encoder; packed_len(0), duration(0), write_half_bits(BYTES, any_slice()));
    drain(black_box(encoder.half_bits(black_box(BYTES))));
    drain(black_box(encoder.edges(NOW, black_box(BYTES))));

    let mut edges = EdgeReceiver::new(rate, framing);
    call!(&mut edges;
        handle_edge(Edge::new(NOW, Level::Low)), handle_edges(any_slice()), handle_timeout(NOW),
        poll_event(), poll_deadline(), counters(),
    );
    let mut half_bits = HalfBitReceiver::new(rate, framing, NOW);
    call!(&mut half_bits; handle_half_bits(BYTES), handle_end(), poll_event(), now(), counters());
    if let Ok(mut samples) = SampleReceiver::new(rate, framing, black_box(0), NOW) {
        call!(&mut samples; handle_samples(BYTES), handle_end(), poll_event(), now(), counters());
    }
}
