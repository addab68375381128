//! A full bus of 256 stations, for one duration and for ten times that: the time taken, and the
//! most heap memory held. It fails if the longer run holds 1% more.

use std::time::Instant as WallClock;

use fip_mps::{Arbiter, Delivery, Duration, Identifier, Instruction, MessageAddress, MessageSlot};
use fip_mps::{MessageTransfer, Station, Timing, Variable, VariableSlot, WithMessages};
use fip_sim::Bus;
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const TIMING: Timing = Timing::MBPS_2_5;
const STATIONS: u16 = 256;
const MICROCYCLE: Duration = Duration::from_millis(50);
/// Each station sends a message once in this many microcycles, and they take turns.
const MESSAGE_INTERVAL: u16 = 8;

fn variable_of(station: u16) -> Identifier {
    Identifier(0x0600 + station % STATIONS)
}

/// It writes its variable each microcycle, consumes its neighbour's, and sends it messages.
fn add_station(bus: &mut Bus, number: u16) -> fip_sim::State<u64> {
    let (own, neighbour) = (variable_of(number), variable_of(number + 1));
    let (variables, slots) = ([VariableSlot::EMPTY; 2], [MessageSlot::EMPTY]);
    let mut station =
        Station::new(TIMING, WithMessages { variables, inbox: slots.clone(), outbox: slots });
    let produced = Variable::produced(own, 8).with_refreshment(MICROCYCLE);
    station
        .add(produced.sending_messages(MessageTransfer::Aperiodic).receiving_messages())
        .unwrap();
    station
        .add(Variable::consumed(neighbour, 8).with_status().with_promptness(MICROCYCLE))
        .unwrap();

    let (node, mut turn) = (bus.add(format!("station {number}"), station), number);
    bus.every(MICROCYCLE, node, move |station, now| {
        let value = now.as_nanos().to_be_bytes();
        station.write(now, own, &value).unwrap();
        turn = (turn + 1) % MESSAGE_INTERVAL;
        if turn == 0 {
            let to = MessageAddress::local(neighbour);
            station.send_message(own, to, &value, Delivery::Acknowledged).unwrap();
        }
    });
    bus.attach(node, 0, |station, received, _| {
        *received += u64::from(station.poll_message().is_some());
    })
}

struct Measure {
    seconds: f64,
    peak_bytes: usize,
    transactions: u64,
}

fn run(microcycles: u32) -> Measure {
    HEAP.reset_peak_usage();
    let (held_before, start) = (HEAP.current_usage(), WallClock::now());
    let mut bus = Bus::new(TIMING).strict();
    let received: Vec<_> = (0..STATIONS).map(|number| add_station(&mut bus, number)).collect();
    let mut program = vec![Instruction::Microcycle(MICROCYCLE)];
    program.extend((0..STATIONS).map(|number| Instruction::IdDat(variable_of(number))));
    program.push(Instruction::MessageWindow(Duration::MAX));
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program).unwrap());

    for _ in 0..microcycles {
        bus.run_for(MICROCYCLE).unwrap();
        assert!(bus.take_trace().iter().all(|record| record.damage.is_none()));
    }
    let messages: u64 = received.iter().map(|&count| bus[count]).sum();
    assert_eq!(messages, u64::from(microcycles) * u64::from(STATIONS / MESSAGE_INTERVAL));
    Measure {
        seconds: start.elapsed().as_secs_f64(),
        peak_bytes: HEAP.peak_usage() - held_before,
        transactions: bus.counters().transactions,
    }
}

fn main() {
    // Cargo gives this flag to a benchmark, and not when it only tests that one runs.
    let is_measuring = std::env::args().any(|argument| argument == "--bench");
    let (microcycles, repeats) = if is_measuring { (20, 5) } else { (2, 1) };

    println!("{STATIONS} stations, best of {repeats}\nbus time  transactions  run time  peak heap");
    let [short, long] = [microcycles, microcycles * 10].map(|microcycles| {
        let runs = (0..repeats).map(|_| run(microcycles));
        let best = runs.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap();
        let bus_time = (MICROCYCLE * microcycles).to_string();
        let Measure { seconds, peak_bytes, transactions } = best;
        println!("{bus_time:>8}  {transactions:>12}  {seconds:>6.3} s  {peak_bytes:>7} B");
        best
    });
    let growth = long.peak_bytes as f64 / short.peak_bytes as f64;
    println!("ratios: time {:.2}, memory {growth:.3}", long.seconds / short.seconds);
    // A very short run ends before the fullest microcycle has come.
    assert!(growth < 1.01, "memory grows with the duration");
}
