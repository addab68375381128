//! Going in and out of service, and showing that and the node's arbiter in the presence.

use fip_dll::link::Notice;
use fip_dll::{ArbiterState, Identifier, StationAddress, Storage};

use super::event::Events;
use super::{Station, StationEvent, Variable, VariableSlot};
use crate::{Identification, Presence, ServiceCommand, Value};

type Screen = fn(&mut Service, &Notice<'_>, &mut [VariableSlot], &mut Events) -> bool;

#[derive(Clone, Debug)]
pub(super) struct Service {
    pub(super) is_stopped: bool,
    arbiter: Option<ArbiterState>,
    /// The variable that holds our commands, if we obey any.
    commands: Option<Identifier>,
    /// A pointer, so that the linker drops [`Service::screen`] where no station is ever stopped.
    pub(super) screen: Option<Screen>,
}

impl Service {
    pub(super) const fn new() -> Self {
        Self { is_stopped: false, arbiter: None, commands: None, screen: None }
    }

    /// Whether a stopped station still answers for `id`.
    #[inline(always)]
    pub(super) fn is_always_answered(id: Identifier) -> bool {
        Presence::station(id).is_some() || Identification::station(id).is_some()
    }

    /// `presence`, with the present states in it.
    #[inline]
    pub(super) fn shown_in(&self, presence: Presence) -> Presence {
        presence.with_service(!self.is_stopped).with_arbiter(self.arbiter)
    }

    /// Obeys any command in `notice`, and returns whether the station is to act on it too.
    fn screen(
        &mut self,
        notice: &Notice<'_>,
        slots: &mut [VariableSlot],
        events: &mut Events,
    ) -> bool {
        if let Notice::Received(id, data) = *notice
            && self.commands == Some(id)
            && let Some(event) = self.obey(slots, data)
        {
            events.push(event);
        }
        // A stopped station takes no value, so its requests are not served either.
        !(self.is_stopped && matches!(notice, Notice::Received(..) | Notice::Unanswered(_)))
    }

    #[inline]
    pub(super) fn set_arbiter(&mut self, slots: &mut [VariableSlot], state: Option<ArbiterState>) {
        if state != self.arbiter {
            let before = core::mem::replace(&mut self.arbiter, state);
            // An application that wrote the byte itself knows better.
            edit_presences(slots, |presence| match presence.with_arbiter(before) == presence {
                true => presence.with_arbiter(state),
                false => presence,
            });
        }
    }

    /// Returns whether that is a change.
    fn set_in_service(&mut self, slots: &mut [VariableSlot], is_in_service: bool) -> bool {
        let is_change = self.is_stopped == is_in_service;
        if is_change {
            self.is_stopped = !is_in_service;
            edit_presences(slots, |presence| presence.with_service(is_in_service));
        }
        is_change
    }

    fn obey(&mut self, slots: &mut [VariableSlot], data: &[u8]) -> Option<StationEvent> {
        let (is_in_service, event) = match ServiceCommand::parse(data).transpose()? {
            Ok(ServiceCommand::Start) => (true, StationEvent::Started),
            Ok(ServiceCommand::Reset) => (false, StationEvent::Stopped),
            Err(fault) => return Some(StationEvent::BadCommand(fault)),
        };
        self.set_in_service(slots, is_in_service).then_some(event)
    }
}

/// Changes each presence that the station produces, in place, so that the answer stays ready.
fn edit_presences(slots: &mut [VariableSlot], edit: impl Fn(Presence) -> Presence) {
    for slot in slots {
        if slot.link.is_produced() && Presence::station(slot.link.id()).is_some() {
            Presence::edit(&mut slot.pdu, &edit);
        }
    }
}

impl<S: Storage<VariableSlot>> Station<S> {
    /// Takes the station out of service. It then answers only for presence and identification,
    /// signals no requests, and takes no values and no messages. A frame on its way still ends.
    ///
    /// The application can go on writing, requesting and queueing messages, and all of that waits
    /// for the start. Consumed copies stay, and grow old. **Assumed**: the presence shows the stop
    /// as 0x00 in place of 0xF0.
    ///
    /// ```
    /// use fip_mps::{Frame, Identifier, Instant, Machine, Requests, StationAddress, StationEvent};
    /// use fip_mps::{Station, Timing, VariableSlot};
    ///
    /// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 4]);
    /// station.stop();
    /// station.obey_commands(StationAddress(5));
    ///
    /// station.handle_frame(Instant::from_micros(64), Frame::IdDat(Identifier(0x0305)));
    /// let start = Frame::RpDat(Requests::NONE, &[0x40, 0x02, 0x96, 0x05]);
    /// station.handle_frame(Instant::from_micros(158), start);
    /// assert_eq!(station.poll_event(), Some(StationEvent::Started));
    /// assert!(station.is_in_service());
    /// ```
    pub fn stop(&mut self) {
        self.set_in_service(false);
    }

    /// Puts the station into service, as a new one is.
    pub fn start(&mut self) {
        self.set_in_service(true);
    }

    /// Whether the station is in service.
    pub const fn is_in_service(&self) -> bool {
        !self.link.tables().service.is_stopped
    }

    /// Lets a master start and stop the station with a [`ServiceCommand`] for `address`, as it does a
    /// MICROFIP. This takes no slot. A change raises [`StationEvent::Started`] or
    /// [`Stopped`](StationEvent::Stopped).
    ///
    /// **Assumed**: a reset is a [`stop`](Self::stop). What else to clear is left to the application.
    pub const fn obey_commands(&mut self, address: StationAddress) {
        let service = &mut self.link.tables_mut().service;
        service.commands = Some(ServiceCommand::identifier(address));
        service.screen = Some(Service::screen);
    }

    fn set_in_service(&mut self, is_in_service: bool) {
        let database = self.link.tables_mut();
        database.service.screen = Some(Service::screen);
        database.service.set_in_service(database.table.slots_mut(), is_in_service);
    }
}

impl ServiceCommand {
    /// The variable in which a master produces the commands for `station`. Only the first exchange
    /// after each write counts, so it may be scanned as well as requested. The station's presence
    /// shows whether the command arrived.
    pub const fn variable(station: StationAddress) -> Variable {
        Variable::produced(Self::identifier(station), Self::LEN).refreshed_once()
    }
}
