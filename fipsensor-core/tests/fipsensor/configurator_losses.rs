//! A configurator's jobs while serial data is on its way: each block arrives whole or is counted.

use fip_sim::Bus;
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::MessageTransfer::Aperiodic;
use fipsensor_core::*;

use crate::pair::*;
use crate::rig::*;

#[derive(Clone, Copy, Debug)]
enum Job {
    Inspect,
    Configure,
    Baptize,
    ReadCommand,
}

impl Job {
    fn run(self, pair: &mut Pair, settings: &Settings) {
        let outcome = match self {
            Self::Inspect => pair.inspect(),
            Self::Configure => pair.configure(settings),
            Self::Baptize => pair.baptize(settings),
            Self::ReadCommand => {
                pair.host().command(StationAddress(0x59), Command::ReadDevice).unwrap();
                pair.finish()
            }
        };
        assert_eq!(outcome, Ok(()), "{self:?}");
    }
}

fn with(config: OperationalConfig) -> Settings {
    let mut settings = delivery();
    settings.set_operational(config).unwrap();
    settings
}

/// A line that is exactly one block under `settings`. It has a zero, which padding must not hide.
fn block(settings: &Settings, name: u8) -> Vec<u8> {
    let config = settings.operational();
    let mut block = vec![name; config.block_len() - usize::from(config.end_character().is_some())];
    block[1] = 0;
    if let Some(end) = config.end_character() {
        block.truncate(12);
        block.push(end);
    }
    block
}

/// Checks that `stream` is whole `blocks` in order, and returns how many of them it lacks.
fn missing(blocks: &[Vec<u8>], stream: &[u8], case: &str) -> u32 {
    let (mut rest, mut missing) = (stream, 0);
    for block in blocks {
        match rest.strip_prefix(&block[..]) {
            Some(after) => rest = after,
            None => missing += 1,
        }
    }
    assert!(rest.is_empty(), "{case}: read \"{}\"", stream.escape_ascii());
    missing
}

/// Runs `job` `delay` after two blocks set out each way, and sends one more each way afterwards.
/// Returns how many did not reach the configurator.
fn run_under_way(old: &Settings, new: &Settings, job: Job, delay: Duration) -> u32 {
    let case = format!("{job:?} after {delay}, {} to {}", old.operational(), new.operational());
    let mut pair = Pair::linked(Bus::new(TIMING).strict(), old);
    pair.bus.record_trace(false);
    let blocks = [block(old, b'a'), block(old, b'b'), block(new, b'c')];
    let send = |pair: &mut Pair, block: &[u8]| {
        pair.serial_in(block);
        pair.host().send_serial(block).unwrap();
    };
    blocks[..2].iter().for_each(|block| send(&mut pair, block));
    pair.bus.run_for(delay).unwrap();
    job.run(&mut pair, new);
    send(&mut pair, &blocks[2]);
    pair.run(25);

    let (host, device) = (pair.host().counters(), pair.device().counters());
    let [at_host, at_uart] = [pair.at_host().concat(), pair.at_uart().concat()];
    assert!(at_host.ends_with(&blocks[2]) && at_uart.ends_with(&blocks[2]), "{case}");
    let to_bus = missing(&blocks, &at_host, &case);
    assert_eq!(to_bus, host.lost_to_bus + device.lost_to_bus, "{case}");
    let to_serial = missing(&blocks, &at_uart, &case);
    // A block that is on the bus when the job starts is counted, and may still arrive.
    let counted = host.lost_to_serial + device.lost_to_serial;
    assert!((to_serial..=to_serial + 1).contains(&counted), "{case}");
    to_bus
}

#[test]
fn no_change_of_mode_end_character_or_block_length_spoils_a_waiting_block() {
    let every_rule = [Messages, Variables].map(|mode| {
        let [long, short] = [16, 8].map(|len| OperationalConfig::new(mode, len));
        let [cr, lf] = [b'\r', b'\n'].map(|end| long.with_end_character(end));
        [cr, lf, short.with_end_character(b'\r'), long].map(with)
    });
    for old in every_rule.as_flattened() {
        for new in every_rule.as_flattened() {
            assert_eq!(
                run_under_way(old, new, Job::Configure, Duration::ZERO),
                0,
                "{old:?} {new:?}"
            );
        }
    }
}

#[test]
fn a_job_that_changes_nothing_loses_no_incoming_block_whenever_it_starts() {
    for settings in [Messages, Variables].map(settings_in) {
        for job in [Job::Inspect, Job::Configure, Job::ReadCommand] {
            for delay in (0..12).map(|n| Duration::from_micros(n * 370)) {
                assert_eq!(run_under_way(&settings, &settings, job, delay), 0);
            }
        }
    }
}

#[test]
fn a_baptism_counts_what_its_restart_drops() {
    for settings in [Messages, Variables].map(settings_in) {
        for delay in [0, 900, 1800].map(Duration::from_micros) {
            run_under_way(&settings, &settings, Job::Baptize, delay);
        }
    }
}

#[test]
fn moving_or_resizing_any_variable_loses_no_block_silently() {
    for old in [Messages, Variables].map(settings_in) {
        for variable in [
            Description::serial_messages(Identifier(0x3100), Aperiodic),
            Description::configuration_messages(Identifier(0x6100), Aperiodic),
            Description::serial_reception(Identifier(0x4100), 126),
            Description::serial_reception(Identifier(0x4000), 16),
            Description::serial_transmission(Identifier(0x5100), 126),
            Description::serial_transmission(Identifier(0x5000), 16),
        ] {
            let mut new = old;
            new.describe(variable).unwrap();
            for delay in [0, 700, 1400].map(Duration::from_micros) {
                run_under_way(&old, &new, Job::Configure, delay);
            }
        }
    }
}

#[test]
fn pacing_lasts_through_every_job() {
    let jobs = [Job::Inspect, Job::Configure, Job::ReadCommand];
    for mode in [Messages, Variables] {
        let config = OperationalConfig::new(mode, 8).with_baud_rate(BaudRate::B1200);
        let settings = with(config);
        let mut pair = Pair::linked(Bus::new(TIMING).strict(), &settings);
        let uart = pair.uart(config.serial_line());
        for (name, job) in (b'a'..b'u').zip(jobs.into_iter().cycle()) {
            let (host, sent) = (pair.host, pair.host().counters().blocks_to_serial);
            pair.host().send_serial(&[name; 8]).unwrap();
            let has_gone = |bus: &mut Bus| bus[host].counters().blocks_to_serial > sent;
            pair.bus.run_until(Duration::from_millis(100), has_gone).unwrap();
            job.run(&mut pair, &settings);
        }
        // The last block is still on the serial line when the baptism is asked for.
        Job::Baptize.run(&mut pair, &settings);
        assert_eq!(*uart.borrow(), (b'a'..b'u').flat_map(|name| [name; 8]).collect::<Vec<_>>());
        assert_eq!(pair.device().counters().lost_to_serial, 0);
    }
}

#[test]
fn a_baptism_waits_for_a_long_block_to_leave_the_serial_line() {
    let config = OperationalConfig::new(Messages, 100).with_baud_rate(BaudRate::B1200);
    let mut pair = Pair::linked(Bus::new(TIMING).strict(), &with(config));
    let uart = pair.uart(config.serial_line());
    pair.host().send_serial(&[b'x'; 100]).unwrap();
    pair.run(5);
    assert_eq!(pair.baptize(&delivery()), Ok(()));
    assert_eq!(*uart.borrow(), [b'x'; 100]);
}

#[test]
fn a_new_speed_waits_until_the_blocks_for_the_old_one_have_left() {
    for mode in [Messages, Variables] {
        let config = OperationalConfig::new(mode, 24).with_baud_rate(BaudRate::B1200);
        let mut pair = Pair::linked(Bus::new(TIMING).strict(), &with(config));
        pair.host().send_serial(&[b'x'; 24]).unwrap();
        pair.run(5);
        pair.host().configure(&with(config.with_baud_rate(BaudRate::B19200))).unwrap();
        // 24 characters take 200 ms at 1200 baud.
        pair.run(190);
        assert_eq!(pair.device().settings().operational(), config);
        assert_eq!(pair.finish(), Ok(()));
    }
}
