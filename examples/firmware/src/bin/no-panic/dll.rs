use core::hint::black_box;

use fip_dll::phy::{Edge, Level, StreamReceiver};
use fip_dll::plan::{Planner, Strategy, Task};
use fip_dll::{
    Arbiter, ArbiterConfig, ArbiterStation, Channel, Damage, Delivery, DualChannel, Fcs,
};
use fip_dll::{Frame, Instruction, MessageAddress, MessageSlot, Modem, RawFrame, Station, Timing};
use fip_dll::{StandbyArbiter, StandbyConfig, StationAddress, StreamModem};
use fip_dll::{Variable, VariableSlot, WithMessages, fcs};

use crate::{
    BYTES, ID, NOW, PRIORITY, SPAN, TIMING, any_event, any_slice, apply, call, drain, drive,
};

pub(crate) type Messages = &'static mut [MessageSlot];

pub(crate) fn storage<V>() -> WithMessages<&'static mut [V], Messages> {
    WithMessages { variables: any_slice(), inbox: any_slice(), outbox: any_slice() }
}

#[inline(never)]
pub(crate) fn exercise() {
    frames();
    machines();
    planner();
}

#[inline(never)]
fn frames() {
    apply!(fcs(BYTES), Frame::parse(BYTES, Fcs::Included), RawFrame::new(BYTES, Fcs::Included));
    let frame = Frame::RpFin;
    call!(&frame; write(any_slice(), Fcs::Included), wire_len(Fcs::Included), kind(), control());
    if let Ok(bytes) = black_box(frame).bytes(black_box(Fcs::Included)) {
        drain(black_box(bytes));
    }
    apply!(Timing::new(TIMING.rate(), SPAN, SPAN), Timing::usual(TIMING.rate()));
    call!(&TIMING;
        frame_duration(&frame), variable_transaction(0), worst_variable_transaction(0),
        worst_message_transaction(0),
    );
}

#[inline(never)]
fn machines() {
    let mut station = Station::new(TIMING, storage::<VariableSlot>());
    drive(&mut station);
    call!(&mut station;
        add(Variable::port(ID)), write(ID, BYTES), read(ID), request(ID, PRIORITY), cancel_request(ID),
        send_message(ID, MessageAddress::BROADCAST, BYTES, Delivery::Acknowledged), poll_message(),
        poll_event(), counters(),
    );

    let config = black_box(ArbiterConfig::new(TIMING));
    let Ok(mut arbiter) = Arbiter::new(NOW, config, any_slice::<Instruction>()) else { return };
    drive(&mut arbiter);
    call!(&mut arbiter;
        set_program(any_slice()), restart(NOW), resume(NOW), handle_trigger(NOW),
        request(ID, PRIORITY), poll_event(), counters(),
    );
    drive(&mut ArbiterStation::new(TIMING, &mut arbiter, &mut station));

    let (rank, program) = (black_box(StandbyConfig::new(0, StationAddress(0), SPAN)), any_slice());
    if let Ok(spare) = Arbiter::new(NOW, config, program)
        && let Ok(mut standby) = StandbyArbiter::new(NOW, rank, spare)
    {
        drive(&mut standby);
        call!(&mut standby; handle_trigger(NOW), poll_event(), counters());
    }

    let mut dual = DualChannel::new(TIMING, &mut station);
    call!(&mut dual;
        handle_activity(Channel::A, NOW), handle_frame(Channel::A, NOW, Frame::RpFin),
        handle_damage(Channel::A, NOW, Damage::Unspecified), handle_transmit_end(NOW),
        handle_noise(NOW),
        handle_timeout(NOW), poll_transmit(NOW), poll_deadline(), poll_event(), counters(Channel::A),
    );
    if let Some(event) = any_event() {
        call!(&mut dual; handle_line_event(Channel::A, event));
    }

    let mut modem = Modem::new(TIMING, &mut station);
    call!(&mut modem;
        handle_edge(Edge::new(NOW, Level::Low)), handle_transmit_end(NOW), handle_timeout(NOW),
        poll_deadline(),
    );
    if let Some(signal) = black_box(&mut modem).poll_transmit(NOW) {
        call!(&signal; end());
        drain(signal.clone().edges());
        drain(signal.half_bits());
    }

    let receiver = StreamReceiver::for_half_bits(TIMING.rate(), TIMING.framing(), NOW);
    let mut modem = StreamModem::new(receiver.clone(), &mut station);
    call!(&mut modem;
        skip_echo(SPAN), handle_samples(NOW, BYTES), handle_overrun(NOW), set_stream_time(NOW),
        handle_transmit_end(NOW), peek_transmit(), wants_poll(), worst_lag(), counters(),
    );
    if let Some(signal) = black_box(&mut modem).poll_transmit(NOW) {
        call!(&signal; packed_len());
        call!(&mut signal.clone().half_bits(); nth(0), fill(any_slice()));
    }
    let mut modem = StreamModem::new(receiver, DualChannel::new(TIMING, &mut station));
    call!(&mut modem;
        handle_samples(NOW, BYTES, BYTES), handle_overrun(NOW), poll_transmit(NOW),
        counters(Channel::A),
    );
}

#[inline(never)]
fn planner() {
    let planner = Planner::new(TIMING, any_slice::<Task>()).with_strategy(Strategy::RateMonotonic);
    call!(&planner; slots_needed(), load());
    let Ok(plan) = black_box(planner).plan(any_slice()) else { return };
    call!(&plan; microcycle(), macrocycle(), config(), response(PRIORITY), message_response());
    call!(&plan; margin(), program_in(any_slice()));
    drain(black_box(&plan).program());
    for microcycle in black_box(&plan).microcycles() {
        call!(&microcycle; load(), free(), shortest(), longest());
        drain(microcycle.scans());
    }
    for task in black_box(&plan).tasks() {
        call!(&task; transaction(), jitter(), response(PRIORITY), message_response());
    }
}
