//! Input that is skipped or lost: no frame is put together across the gap.

use fip_phy::{Framing, LineError};

use super::{endings, iec_sources, question, rounded};
use crate::hostile::assert_paired;
use crate::line::frame;
use crate::listen;
use crate::rig::{QUESTION, low, sound};

#[test]
fn an_echo_is_skipped_unread_in_any_pieces() {
    let echo = frame(Framing::Iec, &[0x55; 9]);
    let packed_halves = [low(16), echo.clone(), low(20), question(Framing::Iec)].concat();
    for source in iec_sources() {
        let packed = source.pack(&packed_halves);
        let until = source.time_of(source.byte_of(16 + echo.len()) + 1);
        for piece in [1, 4, 999] {
            let (mut receiver, mut heard) = (source.receiver(), Vec::new());
            for mut rest in packed.chunks(piece) {
                receiver.skip(&mut rest, until);
                heard.extend(listen::stream(&mut receiver, rest, piece));
            }
            assert_eq!(rounded(heard), sound(&QUESTION, 36 + echo.len(), 128), "{source:?}");
            assert_eq!((receiver.counters().damaged, receiver.counters().noise), (0, 0));
        }
    }
}

/// The frame's bytes are all alike, so it would look sound with any whole number of them left out.
#[test]
fn a_frame_with_a_gap_ends_as_an_overrun_and_the_next_is_found() {
    let sent = frame(Framing::Iec, &[0x5a; 12]);
    let halves = [low(8), sent.clone(), low(20), question(Framing::Iec)].concat();
    let next = sound(&QUESTION, 28 + sent.len(), 128);
    for (source, way) in iec_sources().flat_map(|source| [0, 1, 2].map(|way| (source, way))) {
        let packed = source.pack(&halves);
        for from in source.byte_of(48)..source.byte_of(80) {
            let to = from + source.byte_of(64);
            let mut receiver = source.receiver();
            let mut heard = listen::stream(&mut receiver, &packed[..from], 4);
            match way {
                0 => receiver.handle_overrun(source.time_of(to)),
                1 => receiver.skip_to(source.time_of(to)),
                _ => receiver.skip(&mut &packed[from..to], source.time_of(packed.len())),
            }
            heard.extend(listen::stream(&mut receiver, &packed[to..], 4));
            assert_paired(&heard);
            let heard = rounded(heard);
            let (before, last) = heard.split_at(heard.len() - 2);
            let overruns = vec![Err(LineError::Overrun); if way == 0 { 2 } else { 1 }];
            assert_eq!(endings(before), overruns, "{source:?} in way {way} from {from}");
            assert_eq!(last, next, "{source:?} in way {way} from {from}");
        }
    }
}

/// A whole question may have been lost, so the layer above must hear of the gap.
#[test]
fn an_overrun_on_a_quiet_line_is_reported_before_the_next_frame() {
    for source in iec_sources() {
        for gap in 0..30 {
            let mut receiver = source.receiver();
            assert_eq!(listen::stream(&mut receiver, &[0; 9], 4), []);
            receiver.handle_overrun(source.time_of(500));
            let packed = source.pack(&[low(gap), question(Framing::Iec)].concat());
            let heard = listen::stream(&mut receiver, &packed, 4);
            assert_paired(&heard);
            let expected = [Err(LineError::Overrun), Ok(&QUESTION[..])];
            assert_eq!(endings(&heard), expected, "{source:?} with a gap of {gap}");
        }
    }
}
