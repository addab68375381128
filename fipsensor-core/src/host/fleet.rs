//! The host's table as its link sees it: each frame goes to the gateway that it concerns.

use fip_dll::link::{Acceptance, Notice, Outgoing, Tables};
use fip_dll::support::EventQueue;
use fip_dll::{Delivery, IdentifierList, Message, MessageOutcome, Priority, Requests};

use super::config::{HostConfig, Site};
use super::events::EVENT_CAPACITY;
use super::gateway::{Gateway, GatewaySlot};
use super::traffic::Cargo;
use super::turn::Turn;
use crate::{BridgeMode, Direction, Duration, Frame, Function, Identifier, Instant, LossCause};
use crate::{Command, MAX_BLOCK_LEN, MessageAddress, MessageTransfer, PduType, StationFault};

/// The value of a port means nothing. It is there to carry the host's signals to the arbiter.
pub(super) const PORT_PDU: &[u8] = &[PduType::APPLICATION.0, 1, 0];

#[derive(Clone, Debug)]
pub(super) struct Fleet<S> {
    pub(super) slots: S,
    pub(super) config: HostConfig,
    pub(super) faults: EventQueue<StationFault, EVENT_CAPACITY>,
    /// The time of the last poll or timeout.
    pub(super) now: Instant,
    /// When the gateways' timers next run. None until the host has been given a time.
    pub(super) next_tick: Option<Instant>,
    heard: Heard,
    /// The frame that the link was last given. It must not change while the link repeats it.
    offer: Option<Offer>,
    buffer: [u8; MAX_BLOCK_LEN],
    requests: [[u8; 2]; 2],
}

/// What the host notes of the traffic, beyond what its link tells it.
#[derive(Clone, Copy, Debug)]
struct Heard {
    /// What the last value signalled.
    signals: Requests,
    /// The last message asked for an acknowledgement.
    is_acknowledged: bool,
    /// The last frame asked for the requests that this identifier carries.
    asked_for_list: Option<Identifier>,
    /// An ID_MSG has come since the host last composed a message.
    has_new_turn: bool,
    turn: Option<Turn>,
}

#[derive(Clone, Copy, Debug)]
struct Offer {
    slot: usize,
    cargo: Cargo,
    /// The variable, or the message's destination.
    id: Identifier,
    /// How much of the buffer it takes.
    len: usize,
}

impl<S> Fleet<S> {
    pub(super) const fn new(config: HostConfig, slots: S) -> Self {
        let heard = Heard {
            signals: Requests::NONE,
            is_acknowledged: false,
            asked_for_list: None,
            has_new_turn: false,
            turn: None,
        };
        Self {
            slots,
            config,
            faults: EventQueue::new(),
            now: Instant::ZERO,
            next_tick: None,
            heard,
            offer: None,
            buffer: [0; _],
            requests: [[0; 2]; _],
        }
    }
}

pub(super) fn gateways(slots: &[GatewaySlot]) -> impl Iterator<Item = &Gateway> + Clone {
    slots.iter().filter_map(|slot| slot.0.as_ref())
}

/// Whether the device signals each serial message, so that a value with no signal means none waits.
fn is_aperiodic(gateway: &Gateway) -> bool {
    let variable = gateway.settings().description(Function::SERIAL_MESSAGES);
    variable.is_some_and(|it| it.message_transfer() == Some(MessageTransfer::Aperiodic))
}

fn gateway_in(slots: &mut [GatewaySlot], slot: usize) -> Option<&mut Gateway> {
    slots.get_mut(slot)?.0.as_mut()
}

impl<S: AsRef<[GatewaySlot]> + AsMut<[GatewaySlot]>> Fleet<S> {
    /// The slot of the first gateway for which `find` gives something, and what it gives.
    fn find<T>(&self, find: impl Fn(&Gateway) -> Option<T>) -> Option<(usize, T)> {
        let mut slots = self.slots.as_ref().iter().enumerate();
        slots.find_map(|(index, slot)| Some((index, find(slot.0.as_ref()?)?)))
    }

    /// The slot of the device that has the variable `id`, and the variable's function.
    fn find_variable(&self, id: Identifier) -> Option<(usize, Function)> {
        self.find(|gateway| gateway.known.function_of(id))
    }

    fn find_port(&self, id: Identifier) -> Option<usize> {
        self.find(|gateway| (gateway.port == id).then_some(())).map(|(slot, ())| slot)
    }

    fn gateway_mut(&mut self, slot: usize) -> Option<&mut Gateway> {
        gateway_in(self.slots.as_mut(), slot)
    }

    /// Whether `lsap` is one of the host's access points. Nobody acknowledges a broadcast.
    fn receives_at(&self, lsap: Identifier) -> bool {
        self.config.lsap == Some(lsap)
            || MessageAddress::local(lsap).is_broadcast()
            || self.find_port(lsap).is_some()
    }

    /// Takes the gateway out of `slot`, with whatever of it is under way.
    pub(super) fn vacate(&mut self, slot: usize) -> Option<Gateway> {
        self.offer.take_if(|offer| offer.slot == slot);
        self.heard.turn.take_if(|turn| turn.slot == slot);
        self.slots.as_mut().get_mut(slot)?.0.take()
    }

    /// Notes a frame before the link has it.
    pub(super) fn overhear(&mut self, end: Instant, frame: Frame<'_>) {
        let asked_for_list = self.heard.asked_for_list.take();
        match frame {
            Frame::RpDat(requests, _) => self.heard.signals = requests,
            Frame::IdRq(_, id) => self.heard.asked_for_list = Some(id),
            // An arbiter may poll for urgent requests, and an empty answer says nothing of the others.
            Frame::RpRq(Priority::Urgent, list) if list.is_empty() => {}
            Frame::RpRq(_, list) => {
                if let Some((slot, Function::PRESENCE)) =
                    asked_for_list.and_then(|id| self.find_variable(id))
                {
                    self.handle_requests(end, slot, list);
                }
            }
            Frame::IdMsg(_) => self.heard.has_new_turn = true,
            Frame::RpMsgAck(_, message) | Frame::RpMsgNoAck(message) => {
                self.heard.is_acknowledged = matches!(frame, Frame::RpMsgAck(..));
                self.overhear_command(message);
            }
            _ => {}
        }
        self.follow_turn(end, frame);
    }

    /// The device in `slot` has asked for transfers of the variables in `list`.
    fn handle_requests(&mut self, at: Instant, slot: usize, list: IdentifierList<'_>) {
        for id in list.iter() {
            if let Some((owner, Function::SERIAL_RECEPTION)) = self.find_variable(id)
                && let Some(gateway) = self.gateway_mut(owner).filter(|_| owner != slot)
            {
                gateway.inbox.is_value_contested = true;
            }
        }
        if let Some(gateway) = self.gateway_mut(slot) {
            gateway.handle_requests(at, list);
        }
    }

    /// Notices a message with which another station changes one of the devices.
    fn overhear_command(&mut self, message: Message<'_>) {
        if let Ok(Command::WriteDevice { .. } | Command::WriteDestination(_)) =
            Command::parse(message.data)
            && self.find_port(message.source.lsap).is_none()
            && let Some((slot, Function::CONFIGURATION_MESSAGES)) =
                self.find_variable(message.destination.lsap)
            && let Some(gateway) = self.gateway_mut(slot)
        {
            gateway.handle_foreign_write();
        }
    }

    pub(super) fn overhear_damage(&mut self) {
        self.heard.asked_for_list = None;
        if let Some(turn) = &mut self.heard.turn {
            turn.handle_damage();
        }
    }

    fn follow_turn(&mut self, end: Instant, frame: Frame<'_>) {
        match frame {
            Frame::IdMsg(id) => {
                self.end_turn();
                self.heard.turn = self.serial_sender(id).map(|slot| Turn::new(slot, end));
            }
            // The link ignores a message whose ID_MSG it missed, and its sender then gives it up.
            Frame::RpMsgAck(_, message) | Frame::RpMsgNoAck(message) => {
                let sender = self.serial_sender(message.source.lsap);
                if sender != self.heard.turn.map(|turn| turn.slot) {
                    self.end_turn();
                    self.heard.turn = sender.map(|slot| Turn::new(slot, end));
                }
            }
            _ => {}
        }
        if let Some(turn) = &mut self.heard.turn {
            turn.handle_frame(end, frame, &self.config.timing);
        }
        if matches!(frame, Frame::RpFin | Frame::IdDat(_) | Frame::IdRq(..)) {
            self.end_turn();
        }
    }

    /// The slot of the device that sends serial messages from `id`, if one does.
    fn serial_sender(&self, id: Identifier) -> Option<usize> {
        let (slot, ()) = self.find(|gateway| {
            let settings = gateway.settings();
            let variable = settings.description(Function::SERIAL_MESSAGES)?;
            let is_in_use =
                variable.id() == id && settings.operational().mode() == BridgeMode::Messages;
            is_in_use.then_some(())
        })?;
        Some(slot)
    }

    fn end_turn(&mut self) {
        let Some(turn) = self.heard.turn.take() else { return };
        let Some(gateway) = self.gateway_mut(turn.slot) else { return };
        let destination = gateway.settings().destination();
        let is_for_host = self.receives_at(destination);
        let Some(gateway) = self.gateway_mut(turn.slot) else { return };
        if is_for_host && turn.has_lost_a_block() {
            gateway.reports.lose(Direction::ToBus, LossCause::Damaged);
        } else if !is_for_host && turn.was_unanswered() && gateway.policy.site == Site::Plant {
            // A configurator lets a first message go unanswered on purpose.
            gateway.reports.lose(Direction::ToBus, LossCause::Unconfirmed);
        } else if turn.was_passed() {
            gateway.handle_no_block(BridgeMode::Messages);
        }
    }

    /// The arbiter has asked for `id`, and `data` is another node's answer if one came.
    fn handle_value(&mut self, at: Instant, id: Identifier, data: Option<&[u8]>) -> Option<()> {
        let (slot, function) = self.find_variable(id)?;
        let (before, rest) = self.slots.as_mut().split_at_mut_checked(slot)?;
        let (GatewaySlot(Some(gateway)), after) = rest.split_first_mut()? else { return None };
        let signals = self.heard.signals;
        match (function, data) {
            (Function::PRESENCE, _) => {
                gateway.handle_presence(at, data, signals.variables.is_some())
            }
            (Function::SERIAL_MESSAGES, Some(_)) if !signals.message && is_aperiodic(gateway) => {
                gateway.handle_no_block(BridgeMode::Messages);
            }
            (Function::SERIAL_RECEPTION, _) => gateway.take_value(id, data),
            (Function::IDENTIFICATION, Some(data)) => gateway.handle_identification(data),
            (Function::LOAD, Some(_)) => gateway.handle_foreign_write(),
            (Function::READ_BACK, Some(data)) => {
                gateway.check_read_back(data, &|id| {
                    let mut others = gateways(before).chain(gateways(after));
                    others.find(|other| other.uses(id) || other.lists(id)).map(Gateway::address)
                });
                let others = before.iter_mut().chain(after).filter_map(|slot| slot.0.as_mut());
                others.for_each(|other| other.notice_clash(gateway));
            }
            _ => {}
        }
        Some(())
    }

    fn handle_sent(&mut self, at: Instant, offer: Option<Offer>, outcome: MessageOutcome) {
        if let Some(Offer { slot, cargo, .. }) = offer
            && let Some(gateway) = self.gateway_mut(slot)
        {
            gateway.handle_sent(at, cargo, outcome);
        }
    }

    /// The clock has stepped back by `step`, and every time that is stored goes back with it.
    fn set_back(&mut self, step: Duration) {
        self.next_tick = self.next_tick.map(|tick| tick - step);
        let slots = self.slots.as_mut().iter_mut();
        slots.filter_map(|slot| slot.0.as_mut()).for_each(|gateway| gateway.set_back(step));
    }
}

impl<S: AsRef<[GatewaySlot]> + AsMut<[GatewaySlot]>> Tables for Fleet<S> {
    fn produce(&mut self, at: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        for (slot, held) in self.slots.as_mut().iter_mut().enumerate() {
            let Some(gateway) = &mut held.0 else { continue };
            if id == gateway.port {
                return Some((gateway.signals(at), PORT_PDU));
            } else if let Some((cargo, len)) = gateway.produce(at, id, &mut self.buffer) {
                self.offer = Some(Offer { slot, cargo, id, len });
                return Some((Requests::NONE, self.buffer.get(..len)?));
            }
        }
        None
    }

    fn notify(&mut self, at: Instant, notice: Notice<'_>) {
        match notice {
            Notice::Received(id, data) => _ = self.handle_value(at, id, Some(data)),
            Notice::Unanswered(id) => _ = self.handle_value(at, id, None),
            Notice::Sent(id) => {
                let offer = self.offer.take_if(|offer| offer.id == id);
                self.handle_sent(at, offer, MessageOutcome::Sent);
            }
            Notice::MessageFinished(_, outcome) => {
                let offer = self.offer.take();
                self.handle_sent(at, offer, outcome);
            }
            Notice::Fault(fault) => self.faults.push(fault),
            Notice::ClockSetBack(step) => self.set_back(step),
            _ => {}
        }
    }

    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        let (_, wanted) =
            self.find(|gateway| (gateway.port == id).then(|| gateway.requests(self.now)))?;
        let wanted = wanted.into_iter().flatten().filter(|_| priority == Priority::Normal);
        let mut len = 0;
        for (id, entry) in wanted.zip(&mut self.requests) {
            *entry = id.0.to_be_bytes();
            len += 1;
        }
        self.requests.get(..len).map(IdentifierList::new)
    }

    fn outgoing(&mut self, port: Identifier) -> Outgoing<'_> {
        let Some(slot) = self.find_port(port) else { return Outgoing::NotOurs };
        if core::mem::take(&mut self.heard.has_new_turn) {
            let gateway = gateway_in(self.slots.as_mut(), slot);
            let message =
                gateway.and_then(|gateway| gateway.compose_message(self.now, &mut self.buffer));
            self.offer = message.map(|(cargo, id, len)| Offer { slot, cargo, id, len });
        }
        let offer = self.offer.filter(|offer| offer.slot == slot);
        match offer.and_then(|offer| Some((offer.id, self.buffer.get(..offer.len)?))) {
            Some((to, data)) => {
                let (destination, source) =
                    (MessageAddress::local(to), MessageAddress::local(port));
                Outgoing::Message(Message { destination, source, data }, Delivery::Acknowledged)
            }
            None => Outgoing::Nothing,
        }
    }

    fn accept(&mut self, _: Instant, message: Message<'_>) -> Acceptance {
        let Message { destination: to, source, data } = message;
        if let Some(turn) = &mut self.heard.turn {
            turn.is_settled = true;
        }
        if !to.reaches_segment(source.segment) || !self.receives_at(to.lsap) {
            return Acceptance::NotOurs;
        }
        let is_acknowledged = self.heard.is_acknowledged && !to.is_broadcast();
        let sender = self.find_variable(source.lsap);
        match sender.and_then(|(slot, function)| Some((self.gateway_mut(slot)?, function))) {
            Some((gateway, Function::SERIAL_MESSAGES)) => {
                gateway.take_message(data, is_acknowledged)
            }
            Some((gateway, Function::CONFIGURATION_MESSAGES)) if to.lsap == gateway.port => {
                gateway.check_answer(data);
                Acceptance::Stored
            }
            _ => Acceptance::NotOurs,
        }
    }
}
