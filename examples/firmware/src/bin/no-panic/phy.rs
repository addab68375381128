use core::hint::black_box;

use fip_dll::phy::{BitRate, Edge, EdgeReceiver, Encoder, Framing, HalfBitReceiver, Level};
use fip_dll::phy::{Polarity, RunningFcs, SampleReceiver, SampleTable};
use fip_dll::phy::{StreamReceiver, TickCounter};

use crate::{BYTES, NOW, SPAN, any_slice, apply, call, drain};

static TABLE: Result<SampleTable, fip_dll::phy::SampleRateError> =
    SampleTable::new(BitRate::MBPS_1, 8_000_000);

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

    call!(&mut RunningFcs::new(); add(0), value(), is_right(), wrong_bits());
    // The table is made at compile time, where a panic is a compile error.
    if let Ok(table) = black_box(&TABLE) {
        apply!(StreamReceiver::for_samples(table, framing, NOW));
    }
    let mut stream = StreamReceiver::for_half_bits(rate, framing, NOW);
    call!(stream.clone(); with_polarity(Polarity::Inverted));
    let mut piece = BYTES;
    call!(&mut stream;
        receive(&mut piece), skip(&mut piece, NOW), skip_to(NOW), set_now(NOW), handle_overrun(NOW),
        checked_bytes(), bytes(), fcs(), followed_long_noise(), now(), announced_until(),
        bytes_before(NOW, 160),
        is_active(), counters(), forget_noise(),
    );
}
