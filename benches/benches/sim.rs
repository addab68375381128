//! The virtual bus: an arbiter, a producer and a consumer on a saturated line.

use criterion::{BenchmarkId, Criterion, Throughput};
use fip_dll::{Arbiter, Delivery, Identifier, Instruction, MAX_DATA_LEN, MAX_MESSAGE_LEN};
use fip_dll::{MessageAddress, MessageSlot, MessageTransfer, Station, Timing, Variable};
use fip_dll::{VariableSlot, WithMessages};
use fip_sim::{Bus, Duration, Node};

const TIMING: Timing = Timing::MBPS_2_5;
const ID: Identifier = Identifier(0x0605);
const TRANSACTIONS: u64 = 100;

type OneVariable = Station<WithMessages<[VariableSlot; 1], [MessageSlot; 1]>>;

fn add_station(bus: &mut Bus, name: &str, variable: Variable) -> Node<OneVariable> {
    let (variables, slots) = ([VariableSlot::EMPTY], [MessageSlot::EMPTY]);
    let storage = WithMessages { variables, inbox: slots.clone(), outbox: slots };
    let node = bus.add(name, Station::new(TIMING, storage));
    bus[node].add(variable).unwrap();
    node
}

fn exchange_values(bus: &mut Bus, len: usize) {
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, [Instruction::IdDat(ID)]).unwrap());
    add_station(bus, "consumer", Variable::consumed(ID));
    let producer = add_station(bus, "producer", Variable::produced(ID));
    bus[producer].write(ID, &vec![0x5a; len]).unwrap();
}

fn exchange_messages(bus: &mut Bus, len: usize) {
    let sink = Identifier(0x0505);
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, [Instruction::IdMsg(ID)]).unwrap());
    let receiver = add_station(bus, "receiver", Variable::port(sink).receiving_messages());
    bus.attach(receiver, (), |receiver, (), _| while receiver.poll_message().is_some() {});

    let port = Variable::port(ID).sending_messages(MessageTransfer::Periodic);
    let (sender, data) = (add_station(bus, "sender", port), vec![0x5a; len]);
    bus.attach(sender, true, move |sender, is_first, _| {
        if std::mem::take(is_first) || sender.poll_event().is_some() {
            let to = MessageAddress::local(sink);
            sender.send_message(ID, to, &data, Delivery::Acknowledged).unwrap();
        }
    });
}

fn main() {
    let mut criterion = Criterion::default().sample_size(30).configure_from_args();
    for (level, make) in [("frames", Bus::new as fn(_) -> _), ("manchester", Bus::manchester)] {
        let mut group = criterion.benchmark_group(format!("sim/{level}"));
        group.throughput(Throughput::Elements(TRANSACTIONS));
        for (traffic, populate, len) in [
            ("value", exchange_values as fn(&mut Bus, usize), 2),
            ("value", exchange_values, MAX_DATA_LEN),
            ("message", exchange_messages, MAX_MESSAGE_LEN),
        ] {
            let mut bus: Bus = make(TIMING).strict();
            populate(&mut bus, len);
            group.bench_function(BenchmarkId::new(traffic, len), |bencher| {
                bencher.iter(|| {
                    let goal = bus.counters().transactions + TRANSACTIONS;
                    let is_done = |bus: &mut Bus| bus.counters().transactions == goal;
                    bus.run_until(Duration::from_secs(1), is_done).unwrap();
                    bus.take_trace()
                });
            });
        }
    }
    criterion.final_summary();
}
