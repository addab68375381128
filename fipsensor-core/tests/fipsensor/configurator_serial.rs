//! Serial data between a configurator and its device.

use fip_sim::Bus;
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::*;

use crate::pair::*;
use crate::rig::*;

fn linked(settings: &Settings) -> Pair {
    Pair::linked(Bus::new(TIMING).strict(), settings)
}

fn every_way() -> [Settings; 4] {
    let (mut periodic, mut with_status) = (settings_in(Messages), settings_in(Variables));
    periodic
        .describe(Description::serial_messages(Identifier(0x3000), MessageTransfer::Periodic))
        .unwrap();
    for variable in [
        Description::serial_reception(Identifier(0x4000), 16),
        Description::serial_transmission(Identifier(0x5000), 125),
    ] {
        with_status.describe(variable.with_refreshment(1).with_pdu_type(PduType(0x41))).unwrap();
    }
    [settings_in(Messages), settings_in(Variables), periodic, with_status]
}

#[test]
fn blocks_cross_both_ways_exactly() {
    let blocks = [&b"\r"[..], b"a\0b\r", b"sixteen bytes\0\0\0"];
    for settings in every_way() {
        let mut pair = linked(&settings);
        for block in blocks {
            pair.host().send_serial(block).unwrap();
            pair.serial_in(block);
        }
        pair.run(50);
        assert_eq!([pair.at_uart(), pair.at_host()], [blocks; 2]);
        let counters = pair.host().counters();
        assert_eq!((counters.blocks_to_serial, counters.blocks_to_bus), (3, 3));
        assert_eq!((pair.events(), pair.host().arbiter_counters().no_answers), (vec![], 0));
    }
}

#[test]
fn blocks_go_no_faster_than_the_serial_line_drains() {
    for settings in every_way() {
        let mut pair = linked(&settings);
        (0..8).for_each(|_| pair.host().send_serial(&[b'x'; 16]).unwrap());
        assert_eq!(pair.host().send_serial(b"\r"), Err(BlockError::Full));
        // Sixteen characters take 16.7 ms at 9600 baud.
        pair.run(50);
        assert_eq!(pair.at_uart().len(), 3);
    }
}

#[test]
fn blocks_wait_in_the_device_while_the_inbox_is_full() {
    for settings in every_way() {
        let mut pair = linked(&settings);
        let blocks: Vec<_> = (0..16).map(|n| vec![b'a' + n, b'\r']).collect();
        for half in blocks.chunks(8) {
            pair.serial_in(&half.concat());
            pair.run(50);
        }
        let first = pair.at_host();
        pair.run(50);
        assert_eq!([first, pair.at_host()], [&blocks[..8], &blocks[8..]]);
        assert_eq!(pair.events(), []);
    }
}

#[test]
fn a_message_that_the_device_refuses_is_sent_again() {
    let mut pair = linked(&settings_in(Messages));
    for n in 0..10 {
        pair.host().send_serial(&[n]).unwrap();
        pair.run(10);
    }
    let first = pair.at_uart();
    pair.run(20);
    assert_eq!([first.concat(), pair.at_uart().concat()], [&[0, 1, 2, 3, 4, 5, 6, 7][..], &[8, 9]]);
    assert_eq!(pair.host().counters().lost_to_serial, 0);
}

#[test]
fn a_block_that_would_not_come_out_exactly_is_refused() {
    use BlockError::*;
    assert_eq!(Pair::new(&delivery()).host().send_serial(b"\r"), Err(NotReady));

    let mut zero_ended = delivery();
    zero_ended
        .set_operational(OperationalConfig::new(Variables, 16).with_end_character(0))
        .unwrap();
    let mut bare = Settings::new(StationAddress(0x59), Tag::BLANK);
    bare.describe(description("60 00 07 70 01 40 00 00")).unwrap();
    for (settings, block, result) in [
        (bare, &b"\r"[..], Err(NoVariable(Function::SERIAL_MESSAGES))),
        (settings_in(Messages), &[b'\r'; 250], Ok(())),
        (settings_in(Messages), &[0; 251], Err(BadLength { limit: 250, found: 251 })),
        (settings_in(Messages), b"", Err(BadLength { limit: 250, found: 0 })),
        (settings_in(Variables), &[0; 17], Err(BadLength { limit: 16, found: 17 })),
        (settings_in(Variables), b"a\rb\r", Err(NotOneBlock { transmitted: 2, found: 4 })),
        (settings_in(Variables), b"abc", Err(NotOneBlock { transmitted: 16, found: 3 })),
        (zero_ended, b"abc", Err(NotOneBlock { transmitted: 4, found: 3 })),
    ] {
        assert_eq!(linked(&settings).host().send_serial(block), result);
    }
}

#[test]
fn a_new_job_counts_the_blocks_that_it_drops() {
    let mut pair = linked(&delivery());
    pair.host().send_serial(b"dropped\r").unwrap();
    pair.serial_in(b"fetched while a description is loaded\r");
    let mut wanted = delivery();
    wanted.describe(description("31 00 06 70 01 40 00 00")).unwrap();
    assert_eq!(pair.configure(&wanted), Ok(()));
    let counters = pair.host().counters();
    assert_eq!((counters.lost_to_serial, counters.lost_to_bus), (1, 1));
    assert_eq!(pair.at_uart().len() + pair.at_host().len(), 0);
}
