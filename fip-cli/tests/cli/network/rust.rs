//! `fip plan --format rust`. `firmware.rs` is its output for `firmware.toml`.

use fip_dll::{Arbiter, BitRate, Duration, Frame, Framing, Identifier, Instant, Timing};
use fip_sim::Bus;

use super::{fip, output, workspace};

mod firmware {
    #![expect(unreachable_pub)]
    include!("firmware.rs");
}

#[test]
fn the_output_is_the_file_that_is_compiled_here() {
    let folder = workspace().join("fip-cli/tests/cli/network");
    let run = output(fip().current_dir(folder).args(["plan", "--format=rust", "firmware.toml"]));
    assert_eq!((run.code, run.stdout.as_str()), (Some(0), include_str!("firmware.rs")));
}

#[test]
fn the_plans_of_the_rp2040_arbiter_are_current() {
    let folder = workspace().join("examples/rp2040/plans");
    for rate in ["31.25k", "1M", "2.5M"] {
        let network = format!("{rate}.toml");
        let run = output(fip().current_dir(&folder).args(["plan", "--format=rust", &network]));
        let committed = std::fs::read_to_string(folder.join(format!("{rate}.rs"))).unwrap();
        assert_eq!((run.code, run.stdout), (Some(0), committed), "{network} says how to renew it");
    }
}

#[test]
fn an_arbiter_runs_the_constants_as_the_file_says() {
    let (turnaround, silence) = (Duration::from_nanos(13_700), Duration::from_micros(96));
    let timing = Timing::new(BitRate::MBPS_2_5, turnaround, silence).unwrap();
    assert_eq!(firmware::TIMING, timing.with_framing(Framing::NfC).with_retries(1));
    assert_eq!(firmware::CONFIG.longest_message(), 8);

    let mut bus = Bus::new(firmware::TIMING);
    bus.add("arbiter", Arbiter::new(Instant::ZERO, firmware::CONFIG, firmware::PROGRAM).unwrap());
    bus.run_for(Duration::from_millis(20)).unwrap();
    let asked_at = |question| {
        let records = bus.trace().iter().filter(|record| record.frame() == Some(question));
        records.map(|record| record.start.as_millis()).collect::<Vec<_>>()
    };
    assert_eq!(asked_at(Frame::IdDat(Identifier(0x0602))), [0, 5, 10, 15]);
    assert_eq!(asked_at(Frame::IdDat(Identifier(0x0603))), [0, 5, 10, 15]);
    assert_eq!(asked_at(Frame::IdMsg(Identifier(0x3102))), [0, 10]);
    assert!(!asked_at(Frame::IdDat(Identifier(0x9080))).is_empty());
}
