//! A network on two channels delivers all that it does on one sound channel, and nothing twice.

use fip_dll::{Arbiter, ArbiterConfig, Channel, ChannelEvent, ChannelFault, Delivery, DualChannel};
use fip_dll::{Duration, Identifier, Instant, Instruction, MessageAddress, MessageSlot};
use fip_dll::{MessageTransfer, Station, StationEvent, Variable, VariableSlot, WithMessages};
use fip_sim::{Bus, Fault, Frames, Node, State};

use crate::{ABSENT, LEVELS, TIMING, VALUE, ms, us};

type Peer = DualChannel<Station<WithMessages<[VariableSlot; 2], [MessageSlot; 2]>>>;

const INBOX: Identifier = Identifier(0x6000);
const CYCLE: Duration = ms(5);

struct Network {
    bus: Bus,
    arbiter: Node<DualChannel<Arbiter<[Instruction; 4]>>>,
    consumer: Node<Peer>,
    /// The first byte of each value, and of each message, that the consumer got.
    got: State<(Vec<u8>, Vec<u8>)>,
    cycles: u8,
    producer: Node<Peer>,
}

fn peer(variables: &[Variable]) -> Peer {
    let storage = WithMessages {
        variables: [VariableSlot::EMPTY; 2],
        inbox: [MessageSlot::EMPTY; 2],
        outbox: [MessageSlot::EMPTY; 2],
    };
    let mut station = Station::new(TIMING, storage);
    variables.iter().for_each(|&variable| station.add(variable).unwrap());
    DualChannel::new(TIMING, station)
}

impl Network {
    /// Seven frames a cycle: a value longer than the silence time, an acknowledged message, and a
    /// question that nobody answers.
    fn new(mut bus: Bus) -> Self {
        use Instruction::*;
        let program = [Microcycle(CYCLE), IdDat(VALUE), MessageWindow(ms(4)), IdDat(ABSENT)];
        let config = ArbiterConfig::new(TIMING).with_longest_message(8);
        let arbiter = Arbiter::new(Instant::from_micros(500), config, program).unwrap();
        let arbiter = bus.add_dual("arbiter", DualChannel::new(TIMING, arbiter));
        let source = Variable::produced(VALUE).sending_messages(MessageTransfer::Aperiodic);
        let producer = bus.add_dual("producer", peer(&[source]));
        let (copy, inbox) = (Variable::consumed(VALUE), Variable::port(INBOX));
        let consumer =
            bus.add_dual("consumer", peer(&[copy.with_indication(), inbox.receiving_messages()]));
        let got = bus.attach(consumer, (vec![], vec![]), |node, (values, messages), _| {
            let station = node.machine_mut();
            while let Some(event) = station.poll_event() {
                if event == StationEvent::Received(VALUE) {
                    values.push(station.read(VALUE).unwrap()[0]);
                }
            }
            messages.extend(station.poll_message().map(|message| message.data[0]));
        });
        Self { bus, arbiter, consumer, got, cycles: 0, producer }
    }

    fn run(&mut self, cycles: u8) {
        for _ in 0..cycles {
            let station = self.bus[self.producer].machine_mut();
            while station.poll_event().is_some() {}
            station.write(VALUE, &[self.cycles; 24]).unwrap();
            let to = MessageAddress::local(INBOX);
            station.send_message(VALUE, to, &[self.cycles], Delivery::Acknowledged).unwrap();
            self.bus.run_for(CYCLE).unwrap();
            self.cycles += 1;
        }
    }

    #[track_caller]
    fn assert_flawless(&self, case: &str) {
        let all: Vec<u8> = (0..self.cycles).collect();
        assert_eq!(self.bus[self.got], (all.clone(), all), "{case}\n{}", self.bus.trace());
        let arbiter = self.bus[self.arbiter].machine().counters();
        assert_eq!((arbiter.late_microcycles, arbiter.unexpected), (0, 0), "{case}");
        assert_eq!(self.bus[self.producer].machine().counters().repeats_sent, 0, "{case}");
        assert_eq!(self.bus[self.consumer].machine().counters().unexpected, 0, "{case}");
    }

    fn events(&mut self) -> Vec<ChannelEvent> {
        std::iter::from_fn(|| self.bus[self.consumer].poll_event()).collect()
    }
}

fn networks() -> impl Iterator<Item = (Network, Channel)> {
    let on = |channel| LEVELS.map(|level| (Network::new(level(TIMING)), channel));
    Channel::BOTH.into_iter().flat_map(on)
}

#[test]
fn two_sound_channels_carry_everything_and_deliver_it_once() {
    for level in LEVELS {
        let mut network = Network::new(level(TIMING).strict());
        network.run(4);
        network.assert_flawless("no fault");
        assert_eq!(network.events(), []);
        for channel in Channel::BOTH {
            // All but its own acknowledgement.
            let counters = network.bus[network.consumer].counters(channel);
            assert_eq!((counters.frames, counters.damaged, counters.missed), (4 * 6, 0, 0));
        }
    }
}

#[test]
fn any_fault_in_any_frame_on_one_channel_costs_nothing() {
    for fault in [Fault::Loss, Fault::BitErrors(1), Fault::Truncation, Fault::Noise] {
        for number in 0..7 {
            for (mut network, channel) in networks() {
                network.bus.inject(fault, Frames::all().on(channel).nth(number));
                network.run(2);
                network.assert_flawless(&format!("{fault} in frame {number} on {channel}"));
                assert_eq!((network.bus.counters().faults, network.events()), (1, vec![]));
            }
        }
    }
}

#[test]
fn faults_that_change_channel_with_every_frame_cost_nothing() {
    let faults = [Fault::Loss, Fault::BitErrors(1), Fault::Truncation];
    for (mut network, first) in networks() {
        for number in 0..7 * 6 {
            let channel = if number % 2 == 0 { first } else { first.other() };
            network.bus.inject(faults[number % 3], Frames::all().on(channel).nth(number as u64));
        }
        network.run(6);
        network.assert_flawless("alternating faults");
    }
}

#[test]
fn skew_below_the_turnaround_delivers_nothing_twice() {
    for skew in [1, 5, 9] {
        for (mut network, late) in networks() {
            network.bus.inject(Fault::Delay(us(skew)), Frames::all().on(late));
            network.run(3);
            assert_eq!(network.events(), []);
            // Now the late copy is the only sound one.
            network.bus.inject(Fault::BitErrors(1), Frames::all().on(late.other()));
            network.run(3);
            network.assert_flawless(&format!("{late} is {skew} µs late"));
        }
    }
}

#[test]
fn a_cut_at_any_moment_costs_nothing() {
    for micros in (490..1220).step_by(61) {
        for (mut network, channel) in networks() {
            network.bus.at(Instant::from_micros(micros), move |bus| bus.cut(channel));
            network.run(2);
            network.assert_flawless(&format!("{channel} cut at {micros} µs"));
        }
    }
}

#[test]
fn a_cut_and_its_repair_are_reported_and_the_other_channel_may_then_fail() {
    for (mut network, channel) in networks() {
        network.bus.cut(channel);
        network.run(2);
        assert_eq!(network.events(), [ChannelEvent::Failed(channel, ChannelFault::Silent)]);
        assert_eq!(network.bus[network.consumer].counters(channel).missed, 2 * 6);
        // Its own echo does not fool the arbiter.
        assert_eq!(network.bus[network.arbiter].fault(channel), Some(ChannelFault::Silent));

        network.bus.mend(channel);
        network.run(6);
        assert_eq!(network.events(), [ChannelEvent::Recovered(channel)]);
        network.bus.cut(channel.other());
        network.run(2);
        network.assert_flawless("one cut after another");
    }
}

#[test]
fn bursts_of_noise_on_one_channel_cost_nothing() {
    for (mean_interval, burst) in [(us(60), us(5)), (us(300), us(40)), (ms(4), us(300))] {
        for (mut network, channel) in networks() {
            network.bus.at_random(mean_interval, move |bus| bus.noise(channel, burst));
            network.run(8);
            network.assert_flawless(&format!("bursts of {burst} on {channel}"));
            assert_eq!(network.bus[network.consumer].counters(channel.other()).damaged, 0);
        }
    }
}

#[test]
fn babble_or_endless_noise_on_one_channel_costs_nothing_and_is_reported() {
    for micros in (190..1200).step_by(190) {
        for (mut network, channel) in networks() {
            let babbler = Station::new(TIMING, [VariableSlot::EMPTY; 0]);
            let babbler = network.bus.add_on(channel, "babbler", babbler);
            network.bus.at(Instant::from_micros(micros), move |bus| match micros % 380 {
                0 => bus.babble(babbler, ms(15)),
                _ => bus.noise(channel, ms(15)),
            });
            network.run(3);
            network.assert_flawless(&format!("{channel} jammed from {micros} µs"));
            assert!(matches!(network.events()[..], [ChannelEvent::Failed(it, _)] if it == channel));
        }
    }
}

#[test]
fn a_frame_damaged_on_both_channels_is_one_fault_to_the_machine() {
    for level in LEVELS {
        let mut network = Network::new(level(TIMING));
        // The first message, which is then repeated.
        network.bus.inject(Fault::BitErrors(1), Frames::all().nth(3));
        network.run(2);
        assert_eq!(network.bus[network.got].1, [0, 1]);
        assert_eq!(network.bus[network.consumer].machine().counters().damaged, 1);
        assert_eq!(network.bus[network.producer].machine().counters().repeats_sent, 1);
    }
}
