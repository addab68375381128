//! Section 3.6 of the manual, byte for byte.

use fip_sim::Bus;
use fipsensor_core::*;

use crate::pair::Pair;
use crate::rig::*;

const TAG_BYTES: &str = "6e 39 35 31 31 30 31 2d 31 2d 35 20 20 20 20 20";
const LOW: &str = "10 59 00 40 44 50 00 00  14 59 03 48 05 50 00 00
                   20 59 01 02 08 50 01 f4  21 59 02 40 7e 50 00 00";
const HIGH: &str = "90 00 04 06 10 50 01 f4  90 01 05 06 12 50 01 f4";
const V3000: &str = "30 00 06 70 01 40 00 00";
const V6000: &str = "60 00 07 70 01 40 00 00";
const V4000: &str = "40 00 08 40 7e 40 00 00";
const V5000: &str = "50 00 09 02 7e 40 01 f4";

fn read_back(count: &str, user: &[&str]) -> Vec<u8> {
    pdu(0x50, &padded(&hex(&format!("{count} {LOW} {} {HIGH}", user.join(" "))), 126))
}

#[test]
fn the_device_gives_each_answer() {
    let mut rig = Rig::blank();

    // Step 1.
    rig.write(0x9000, &hex(&format!("50 11 {TAG_BYTES} 05")));
    rig.wait(Duration::from_millis(200));
    rig.write(0x9001, &hex(&format!("50 13 00 59 {TAG_BYTES} 05")));
    rig.wait(Duration::from_secs(2));
    assert_eq!(rig.read(0x1459), Some(hex("50 05 80 03 44 f0 00")));
    assert_eq!(rig.read(0x2159), Some(read_back("06", &[])));

    // Steps 2 to 5.
    for (sent, expected) in [
        (V3000, read_back("07", &[V3000])),
        (V6000, read_back("08", &[V3000, V6000])),
        (V4000, read_back("09", &[V3000, V4000, V6000])),
        (V5000, read_back("0a", &[V3000, V4000, V5000, V6000])),
    ] {
        assert!(!rig.offers().contains(&0x2159));
        rig.describe(sent);
        assert!(rig.offers().contains(&0x2159));
        assert_eq!(rig.read(0x2159), Some(expected));
    }

    // Step 6.
    assert_eq!(rig.command(b"wd\x05\x03\x19\x0d\x7e"), hex("00 00 00 00 00 19 0d 7e"));
    assert_eq!(rig.command(b"wf\x05\x59"), hex("05 59"));

    // Section 3.4.1: this is the delivery configuration.
    assert_eq!(rig.device.settings(), &delivery());
    assert_eq!(rig.device.station_counters().unexpected, 0);
}

#[test]
fn the_configurator_sends_each_value_once_over_the_wire() {
    let mut pair = Pair::on(Bus::manchester(TIMING).strict(), TIMING.into(), &Settings::BLANK);
    pair.baptize(&delivery()).unwrap();

    let trace = pair.bus.take_trace();
    let mut sent = Vec::new();
    for (question, answer) in trace.iter().zip(&trace[1..]) {
        match (question.frame().unwrap(), answer.frame().unwrap()) {
            _ if answer.sender != Some(pair.host.id()) => {}
            (Frame::IdDat(id), Frame::RpDat(_, data)) => sent.push((id.0, data.to_vec())),
            (_, Frame::RpMsgAck(_, to)) => sent.push((to.destination.lsap.0, to.data.to_vec())),
            _ => {}
        }
    }
    let load = |text| (0x2059, pdu(0x50, &hex(text)));
    let expected = [
        (0x9000, hex(&format!("50 11 {TAG_BYTES} 05"))),
        (0x9001, hex(&format!("50 13 00 59 {TAG_BYTES} 05"))),
        load(V3000),
        load(V6000),
        load(V4000),
        load(V5000),
        (0x6000, b"wd\x05\x03\x19\x0d\x7e".to_vec()),
        (0x6000, b"wf\x05\x59".to_vec()),
    ];
    assert_eq!(sent, expected);

    // Section 2.3: the line rests while the device saves, and while it restarts.
    let rest = |after: usize| (trace[after + 1].start - trace[after].end).as_millis();
    assert!((205..220).contains(&rest(1)) && (2000..2010).contains(&rest(3)));

    let last = read_back("0a", &[V3000, V4000, V5000, V6000]);
    assert_eq!(pair.host().descriptions().unwrap().as_bytes(), &last[2..]);
    assert_eq!(pair.host().arbiter_counters().no_answers, 0);
}
