use fip_sim::dll::Frame;
use fip_sim::{Fault, Frames};

use crate::support::*;

#[test]
fn the_trace_reads_the_same_at_both_levels() {
    for mut bus in both_levels() {
        let sensor = add_polled_sensor(&mut bus);
        bus.add("intruder", Puppet::sending(3080, Frame::RpFin));
        bus.add("hasty", Puppet::sending(4147, Frame::RpFin));
        bus.inject(Fault::Loss, Frames::all().nth(2).heard_by(sensor));
        bus.inject(Fault::FlippedBit(15), Frames::all().sent_by(sensor).nth(1));
        bus.run_for(us(4500)).unwrap();

        let bad_fcs = fip_sim::dll::fcs(&[0x02, 0x13, 0x34]);
        let [high, low] = fip_sim::dll::fcs(&[0x02, 0x12, 0x34]).to_be_bytes();
        let expected = format!(
            "      0.000  arbiter    ID_DAT 0x0605
     78.000  sensor     RP_DAT 12 34
   1000.000  arbiter    ID_DAT 0x0605  [lost for sensor]
   2000.000  arbiter    ID_DAT 0x0605
   2078.000  sensor     02 13 34 {high:02x} {low:02x}  [bit 15 flipped]  \
! bad FCS: expected {bad_fcs:04x}, found {high:02x}{low:02x}
   3000.000  arbiter    ID_DAT 0x0605
   3078.000  sensor     RP_DAT 12 34  ! collision
   3080.000  intruder   RP_FIN  ! collision
   4000.000  arbiter    ID_DAT 0x0605
   4078.000  sensor     RP_DAT 12 34
   4147.000  hasty      RP_FIN  ! gap of only 5 µs
"
        );
        assert_eq!(bus.trace().to_string(), expected);
        let counters = bus.counters();
        assert_eq!((counters.frames, counters.transactions, counters.faults), (11, 5, 2));
        assert_eq!((counters.collisions, counters.short_gaps), (1, 1));
    }
}
