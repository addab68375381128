//! A device's state, and how baptism, descriptions and restarts change it.

use core::borrow::BorrowMut;

use fip_dll::MAX_DATA_LEN;
use fip_mps::Identification;
use heapless::Deque;

use super::answer::{ANSWER_CAPACITY, Answer};
use super::bridge::Buffers;
use super::events::Reports;
use super::held_command::HeldCommand;
use crate::blocks::BlockRule;
use crate::wire::value::HEADER_LEN;
use crate::{Baptism, BridgeMode, Description, DescriptionList, Device, DeviceEvent, Direction};
use crate::{Duration, Function, Identity, IgnoreCause, Instant, LossCause, Settings, Tag};

/// The PDU of 0x10XX has 0x44 bytes after its header, since each name is padded to its full length.
const IDENTIFICATION_LEN: usize = HEADER_LEN + 0x44;

#[derive(Clone, Debug)]
pub(super) struct State<B> {
    pub(super) settings: Settings,
    pub(super) identity: Identity,
    pub(super) buffers: B,
    pub(super) answers: Deque<Answer, ANSWER_CAPACITY>,
    pub(super) held_command: Option<HeldCommand>,
    pub(super) reports: Reports,
    pub(super) offers_identification: bool,
    pub(super) offers_read_back: bool,
    pub(super) restarting_since: Option<Instant>,
    saving_since: Option<Instant>,
    /// The PDU of 0x21XX, kept ready because sorting it would not fit in a turnaround.
    pub(super) read_back: [u8; MAX_DATA_LEN],
    /// The PDU of 0x10XX, kept ready for the same reason.
    pub(super) identification: [u8; IDENTIFICATION_LEN],
    /// Whether the identity or the tag has changed since that was written.
    pub(super) is_identification_stale: bool,
    /// Where the other produced values are put together.
    pub(super) scratch: [u8; MAX_DATA_LEN],
    pub(super) requests: [[u8; 2]; 3],
}

/// A clock that has gone backwards ends a wait, which it could otherwise make endless.
fn is_within(since: Instant, wait: Duration, now: Instant) -> bool {
    since <= now && now - since < wait
}

impl<B: BorrowMut<Buffers>> State<B> {
    pub(super) const fn blank(buffers: B) -> Self {
        Self {
            settings: Settings::BLANK,
            identity: Identity::DEFAULT,
            buffers,
            answers: Deque::new(),
            held_command: None,
            reports: Reports::new(),
            offers_identification: false,
            offers_read_back: false,
            restarting_since: None,
            saving_since: None,
            read_back: [0; _],
            identification: [0; _],
            is_identification_stale: true,
            scratch: [0; _],
            requests: [[0; 2]; _],
        }
    }

    /// Starts from the settings alone: at once, or with a cold restart that begins at that time.
    pub(super) fn start(&mut self, restarting_since: Option<Instant>) {
        (self.restarting_since, self.saving_since) = (restarting_since, None);
        (self.offers_identification, self.offers_read_back) = (true, false);
        self.reports.serial_line = None;
        self.buffers.borrow_mut().clear(&mut self.reports);
        while let Some(answer) = self.answers.pop_front() {
            self.reports.raise(DeviceEvent::AnswerLost(answer.destination));
        }
        self.read_back.fill(0);
        let settings = self.settings;
        settings.descriptions().for_each(|description| self.add_to_read_back(description));
        self.write_identification();
    }

    /// Does the work that was put off so as not to delay an answer.
    #[inline]
    pub(super) fn catch_up(&mut self) {
        if self.held_command.is_some() || self.is_identification_stale {
            self.do_put_off_work();
        }
    }

    #[inline(never)]
    fn do_put_off_work(&mut self) {
        self.execute_held_command();
        if self.is_identification_stale {
            self.write_identification();
        }
    }

    #[inline(never)]
    fn write_identification(&mut self) {
        let tag = self.settings.tag().to_bytes();
        let names = self.identity.names().with_tag_name(&tag);
        // The buffer has exactly the length of these names' PDU.
        let _ = Identification::Full(names).write(&mut self.identification);
        self.is_identification_stale = false;
    }

    #[inline]
    pub(super) fn end_restart_if_due(&mut self, now: Instant) {
        self.restarting_since.take_if(|since| !is_within(*since, Device::RESTART_TIME, now));
    }

    /// Takes settings that came from the bus. Each reconfiguration is announced with 0x10XX.
    pub(super) fn reconfigure(&mut self, at: Instant, settings: &Settings) {
        self.reports.settings_changed |= *settings != self.settings;
        let cutting =
            |of: &Settings| (of.operational().mode(), BlockRule::of(of, Direction::ToBus));
        if cutting(settings) != cutting(&self.settings) {
            self.buffers.borrow_mut().change_rule(at, settings, &mut self.reports);
        }
        self.settings = *settings;
        self.offers_identification = true;
    }

    fn add_to_read_back(&mut self, description: Description) {
        DescriptionList::put(self.read_back.get_mut(HEADER_LEN..).unwrap_or_default(), description);
    }

    /// Takes the data that answered for a consumed `variable`, if any did.
    pub(super) fn consume(&mut self, at: Instant, variable: Description, data: Option<&[u8]>) {
        let result = data.map(|data| match variable.value_in(data)? {
            // A value that must be refreshed, and is not, is not acted on.
            (_, Some(status)) if !status.is_refreshed() => Err(IgnoreCause::NotRefreshed),
            (value, _) => self.act_on(at, variable.function(), value),
        });
        if let Some(Err(cause)) = result {
            self.reports.raise(DeviceEvent::Ignored(variable.id(), cause));
        }
        if variable.function() == Function::SERIAL_TRANSMISSION
            && self.mode() == BridgeMode::Variables
            && !matches!(result, Some(Ok(())))
        {
            self.reports.lose(Direction::ToSerial, LossCause::NoValue);
        }
    }

    fn act_on(&mut self, at: Instant, function: Function, value: &[u8]) -> Result<(), IgnoreCause> {
        let is_saving =
            self.saving_since.is_some_and(|since| is_within(since, Device::SAVE_TIME, at));
        let mut settings = self.settings;
        match function {
            Function::TAG | Function::ADDRESS if is_saving => return Err(IgnoreCause::Saving),
            Function::TAG if let Ok(bytes) = value.try_into() => {
                settings.set_tag(Tag::from_bytes(bytes));
                self.reconfigure(at, &settings);
                (self.saving_since, self.is_identification_stale) = (Some(at), true);
            }
            Function::ADDRESS if let Ok(baptism) = value.try_into().map(Baptism::from_bytes) => {
                if baptism.tag != settings.tag() {
                    return Err(IgnoreCause::OtherTag);
                }
                settings.baptize(baptism);
                self.reconfigure(at, &settings);
                self.reports.raise(DeviceEvent::Baptized);
                self.start(Some(at));
            }
            Function::LOAD if let Ok(bytes) = value.try_into() => {
                let description = Description::from_bytes(bytes);
                match settings.describe(description) {
                    Ok(()) => {
                        self.reconfigure(at, &settings);
                        self.add_to_read_back(description);
                        self.offers_read_back = true;
                    }
                    Err(cause) => self.reports.raise(DeviceEvent::DescriptionRefused(cause)),
                }
            }
            Function::SERIAL_TRANSMISSION if self.mode() == BridgeMode::Variables => {
                // Assumed: the end character is transmitted too, as it is in the other direction.
                let (block, _) = BlockRule::of(&settings, Direction::ToSerial).cut(value);
                self.buffers.borrow_mut().store(block, &mut self.reports);
            }
            Function::SERIAL_TRANSMISSION => return Err(IgnoreCause::OtherMode),
            // The value of a variable that only carries messages means nothing.
            _ => {}
        }
        Ok(())
    }

    pub(super) fn mode(&self) -> BridgeMode {
        self.settings.operational().mode()
    }
}
