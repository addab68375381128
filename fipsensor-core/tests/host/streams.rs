//! The byte stream each way, on a bus with no faults.

use fip_sim::Bus;
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::*;

use crate::plant::*;

#[test]
fn each_gateway_carries_its_own_bytes_and_no_others() {
    let mut plant = Plant::ready(&[lines(Messages), lines(Variables), lines(Messages)]);
    let text = |address: usize| format!("{address}\0\r\rmore than one block from {address}\r");
    for address in 0..3 {
        plant.serial_in(address, text(address).as_bytes());
        assert_eq!(plant.gateway(address).write(text(address).as_bytes()), text(address).len());
    }
    plant.run(200);
    for (address, site) in plant.sites.iter().enumerate() {
        assert_eq!(site.read.iter().map(Vec::len).collect::<Vec<_>>(), [3, 1, 16, 11]);
        assert_eq!([&site.read.concat(), &site.transmitted], [text(address).as_bytes(); 2]);
        assert_eq!(site.events, []);
    }
    let counters = plant.gateway(1).counters();
    assert_eq!((counters.blocks_to_bus, counters.blocks_to_serial), (4, 4));
}

#[test]
fn a_long_write_is_paced_to_the_serial_line_and_nothing_is_lost_or_refused() {
    for mode in BOTH_MODES {
        for (baud, len) in [(1200, 32 * 12), (9600, 32 * 40)] {
            let speed = BaudRate::new(baud).unwrap();
            let mut plant = Plant::ready(&[OperationalConfig::new(mode, 32).with_baud_rate(speed)]);
            let page: Vec<_> = (0..len).map(|n| (n % 251) as u8).collect();
            let mut taken = 0;
            let took = plant.run_until(|plant| {
                let room = plant.gateway(0).write_room();
                let more = plant.gateway(0).write(&page[taken..]);
                assert_eq!(more, room.min(len - taken));
                taken += more;
                plant.sites[0].transmitted.len() >= len
            });
            assert_eq!(plant.sites[0].transmitted, page);
            assert_eq!(plant.device(0).counters().lost_to_serial, 0);
            // A character has 10 bits, and the line is kept busy.
            assert!(took.as_millis() < len as u64 * 10_300 / u64::from(baud) + 40, "{took}");
        }
    }
}

#[test]
fn the_pace_can_be_corrected_for_a_speed_code_that_was_guessed_wrong() {
    let mut plant = Plant::ready(&[lines(Variables)]);
    let line = SerialLine { baud_rate: BaudRate::B1200, ..plant.gateway(0).pace() };
    plant.gateway(0).set_pace(Some(line));
    plant.gateway(0).write(&[b'x'; 160]);
    // Three blocks go ahead, and the next when the first has had its 133 ms.
    plant.run(200);
    assert_eq!(plant.sites[0].transmitted.len(), 4 * 16);
}

#[test]
fn in_variable_mode_an_unfinished_block_waits_for_its_end() {
    let mut plant = Plant::ready(&[lines(Variables), lines(Messages)]);
    (0..2).for_each(|address| _ = plant.gateway(address).write(b"ta"));
    plant.run(60);
    assert_eq!([&plant.sites[0].transmitted[..], &plant.sites[1].transmitted], [&b""[..], b"ta"]);
    assert_eq!(plant.gateway(0).unsent(), b"ta");
    plant.gateway(0).write(b"re\r");
    plant.run(60);
    assert_eq!(plant.sites[0].transmitted, b"tare\r");
}

#[test]
fn bytes_can_be_read_in_pieces_of_any_size() {
    for mode in BOTH_MODES {
        let mut plant = Plant::ready(&[lines(mode)]);
        plant.is_reading = false;
        plant.serial_in(0, b"one\rtwo\rthree\r");
        plant.run(100);
        let (gateway, mut buffer) = (plant.gateway(0), [0; 32]);
        assert_eq!((gateway.read(&mut []), gateway.read(&mut buffer[..6])), (0, 6));
        assert_eq!(&buffer[..6], b"one\rtw");
        assert_eq!(gateway.read_block(&mut buffer), Some(&b"o\r"[..]));
        assert_eq!((gateway.read(&mut buffer), gateway.read(&mut buffer)), (6, 0));
    }
}

#[test]
fn messages_wait_in_the_device_while_the_caller_does_not_read() {
    let mut plant = Plant::ready(&[lines(Messages), lines(Messages)]);
    plant.is_reading = false;
    let blocks: Vec<_> = (b'a'..b'a' + 16).map(|name| vec![name, b'\r']).collect();
    for half in blocks.chunks(8) {
        plant.serial_in(0, &half.concat());
        plant.run(200);
    }
    plant.serial_in(1, b"not held up\r");
    plant.run(40);
    assert_eq!(plant.gateway(1).read(&mut [0; 16]), 12);
    plant.is_reading = true;
    plant.run(200);
    assert_eq!((&plant.sites[0].read, &plant.sites[0].events), (&blocks, &vec![]));
}

#[test]
fn a_message_that_a_stalled_serial_line_refuses_is_sent_again() {
    let mut plant = Plant::ready(&[lines(Messages)]);
    let page: Vec<_> = (0..192).collect();
    plant.is_transmitting = false;
    plant.gateway(0).write(&page);
    plant.run(400);
    assert_eq!(plant.gateway(0).unsent().len(), 4 * 16);
    plant.is_transmitting = true;
    plant.run(300);
    assert_eq!((&plant.sites[0].transmitted, &plant.sites[0].events), (&page, &vec![]));
}

#[test]
fn periodic_messages_statuses_and_other_segments_work_alike() {
    let mut held = [Messages, Variables, Messages].map(lines).map(|config| settings(0, config));
    (held[1], held[2]) = (settings(1, lines(Variables)), settings(2, lines(Messages)));
    let periodic = MessageTransfer::Periodic;
    held[0].describe(Description::serial_messages(Identifier(0x3000), periodic)).unwrap();
    held[0].describe(Description::configuration_messages(Identifier(0x6000), periodic)).unwrap();
    for variable in [
        Description::serial_reception(Identifier(0x4001), 16),
        Description::serial_transmission(Identifier(0x5001), 125),
    ] {
        held[1].describe(variable.with_refreshment(1)).unwrap();
    }
    let numbered = held[2];
    held[2].baptize(Baptism { segment: 3, address: StationAddress(2), tag: numbered.tag() });
    for function in [Function::SERIAL_MESSAGES, Function::CONFIGURATION_MESSAGES] {
        held[2].describe(numbered.description(function).unwrap()).unwrap();
    }
    let mut plant = Plant::listing(&held, &held).settled();
    plant.run(100);
    for address in 0..3 {
        plant.assert_flows(address);
        assert_eq!(plant.events(address), []);
    }
}

#[test]
fn thirty_two_gateways_each_carry_nine_tenths_of_9600_baud_both_ways() {
    let held: Vec<_> =
        (0..32).map(|n| settings(n, OperationalConfig::new(Messages, 250))).collect();
    let host = host_of(HostConfig::new(TIMING, Duration::from_millis(250)), &held);
    let mut plant = Plant::on(Bus::new(TIMING).strict(), host, &held);
    // Twelve characters take this long.
    plant.tick = Duration::from_micros(12_500);
    let mut plant = plant.settled();
    let mut carry_for = |ticks| {
        for _ in 0..ticks {
            for address in 0..32 {
                plant.serial_in(address, &[b'x'; 12]);
                plant.gateway(address).write(&[b'y'; 250]);
            }
            plant.step();
        }
        let carried = |site: &Site| [site.read.concat().len(), site.transmitted.len()];
        plant.sites.iter().flat_map(carried).collect::<Vec<_>>()
    };
    // The second run lasts as long as 3,000 characters.
    let (before, after) = (carry_for(40), carry_for(250));
    for (before, after) in before.into_iter().zip(after) {
        assert!(after - before >= 2_700, "{} of 3000 bytes", after - before);
    }
    for address in 0..32 {
        let device = plant.device(address).counters();
        assert_eq!((device.lost_to_bus, device.lost_to_serial), (0, 0));
        assert_eq!(plant.events(address), []);
    }
}
