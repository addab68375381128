use fip_dll::Instruction::{IdDat, Microcycle, VariableWindow};
use fip_dll::{Arbiter, ArbiterStation, Duration, Identifier, Instant, Priority, Station};
use fip_dll::{Variable, VariableSlot};

use crate::script::{Script, TIMING, rp_dat, us};

#[test]
fn one_node_asks_answers_itself_and_consumes() {
    let (ours, theirs) = (Identifier(1), Identifier(2));
    let program = [Microcycle(us(5000)), IdDat(ours), VariableWindow(Duration::MAX)];
    let arbiter = Arbiter::new(Instant::ZERO, TIMING, program).unwrap();
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 2]);
    station.add(Variable::produced(ours).carrying_requests()).unwrap();
    station.add(Variable::consumed(theirs)).unwrap();
    station.write(ours, &[7; 128]).unwrap();
    station.request(theirs, Priority::Urgent).unwrap();

    let mut bus = Script::new(ArbiterStation::new(TIMING, arbiter, station));
    bus.expect_at(0, "ID_DAT 0x0001").expect_at(78, &format!("RP_DAT_RQ1{}", " 07".repeat(128)));
    bus.expect_at(1164, "ID_RQ1 0x0001").expect_next("RP_RQ1 0x0002");
    bus.expect_next("ID_DAT 0x0002").hear(rp_dat(&[9])).expect_at(5000, "ID_DAT 0x0001");

    let (arbiter, station) = bus.node.into_parts();
    assert_eq!(station.read(theirs), Ok(&[9][..]));
    let counters = arbiter.counters();
    assert_eq!(
        (counters.no_answers, counters.unexpected, station.counters().unexpected),
        (0, 0, 0)
    );
}
