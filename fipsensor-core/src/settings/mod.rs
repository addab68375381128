//! What a device keeps through a loss of power.

mod image;
mod slots;

pub use image::ImageError;
pub use slots::{SettingsSlots, SlotWrite, SlotsError};

use crate::MessageTransfer::Aperiodic;
use crate::{Baptism, BridgeMode, Description, Function, Identifier, Incoherence};
use crate::{OperationalConfig, OperationalError, StationAddress, Tag};

/// All that a device stores, and so also all that a configurator gives it.
///
/// Each change is checked as the device would check it, and a refused one changes nothing.
///
/// ```
/// use fipsensor_core::{BaudRate, BridgeMode, Description, Identifier, MessageTransfer};
/// use fipsensor_core::{OperationalConfig, Settings, StationAddress, Tag};
///
/// let mut settings = Settings::new(StationAddress(7), Tag::new("scale")?);
/// settings.describe(Description::serial_messages(Identifier(0x3007), MessageTransfer::Aperiodic))?;
/// let config = OperationalConfig::new(BridgeMode::Messages, 80).with_end_character(b'\n');
/// settings.set_operational(config.with_baud_rate(BaudRate::B19200))?;
/// settings.set_destination(Identifier(0x0501));
///
/// assert_eq!(Settings::from_image(&settings.to_image())?, settings);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Settings {
    tag: Tag,
    address: Option<StationAddress>,
    segment: u8,
    /// In the order of [`Function::USER`].
    user: [Option<Description>; 4],
    operational: OperationalConfig,
    destination: Identifier,
}

impl Settings {
    /// A device that was never baptised. It has no address, and only listens to 0x9000 and 0x9001.
    ///
    /// Assumed: its tag is all spaces, its destination is 0x0000, and its operational configuration
    /// is the one in the manual's example of `rd` (messages of 128 bytes, 9600 baud 8N1).
    pub const BLANK: Self = Self {
        tag: Tag::BLANK,
        address: None,
        segment: 0,
        user: [None; 4],
        operational: OperationalConfig::new(BridgeMode::Messages, 128),
        destination: Identifier(0),
    };

    /// A blank device after its baptism, on segment 0.
    pub const fn new(address: StationAddress, tag: Tag) -> Self {
        Self { tag, address: Some(address), ..Self::BLANK }
    }

    /// The delivery configuration: address 0x59, the serial number as tag, variables 0x3000, 0x6000,
    /// 0x4000 and 0x5000, [`OperationalConfig::DELIVERY`] and destination 0x0559.
    pub const fn delivery(tag: Tag) -> Self {
        Self { user: delivered_variables(0x00), ..Self::numbered(StationAddress(0x59), tag) }
    }

    /// Settings for one of several devices on a bus. They are the [delivery](Self::delivery) ones
    /// with the address as the low byte of each identifier: variables 0x30XX, 0x60XX, 0x40XX and
    /// 0x50XX, and destination 0x05XX.
    pub const fn numbered(address: StationAddress, tag: Tag) -> Self {
        Self {
            user: delivered_variables(address.0),
            operational: OperationalConfig::DELIVERY,
            destination: Identifier(u16::from_be_bytes([0x05, address.0])),
            ..Self::new(address, tag)
        }
    }

    /// Sets the tag, segment and address, and erases the user variables. Assumed: the rest is kept.
    pub const fn baptize(&mut self, baptism: Baptism) {
        (self.tag, self.segment) = (baptism.tag, baptism.segment);
        (self.address, self.user) = (Some(baptism.address), [None; 4]);
    }

    /// Changes the tag alone.
    pub const fn set_tag(&mut self, tag: Tag) {
        self.tag = tag;
    }

    /// Adds a user variable. Assumed: it replaces any other of the same function.
    ///
    /// # Errors
    ///
    /// The description is incoherent, or another variable has its identifier.
    pub fn describe(&mut self, description: Description) -> Result<(), Incoherence> {
        description.check()?;
        let (id, function) = (description.id(), description.function());
        if let Some(other) = self.find(id).filter(|other| other.function() != function) {
            return Err(Incoherence::IdentifierTaken { id, by: other.function() });
        }
        if let Some(slot) = self.user.get_mut(user_index(function)) {
            *slot = Some(description);
        }
        Ok(())
    }

    /// Changes the operational configuration.
    ///
    /// # Errors
    ///
    /// The block length is over the limit of the mode or, in variable mode, longer than a serial
    /// variable.
    pub fn set_operational(&mut self, config: OperationalConfig) -> Result<(), OperationalError> {
        self.check_operational(config).map(|()| self.operational = config)
    }

    pub(crate) fn check_operational(
        &self,
        config: OperationalConfig,
    ) -> Result<(), OperationalError> {
        config.check()?;
        if config.mode() == BridgeMode::Variables {
            let [_, _, reception, transmission] = self.user;
            for variable in [reception, transmission].into_iter().flatten() {
                let (limit, found) = (variable.value_len() as u8, config.block_len() as u8);
                if found > limit {
                    let id = variable.id();
                    return Err(OperationalError::BlockExceedsVariable { id, limit, found });
                }
            }
        }
        Ok(())
    }

    /// Takes what a device is known to hold. A serial variable described after the block length was
    /// set may be shorter than it.
    pub(crate) const fn adopt_operational(&mut self, config: OperationalConfig) {
        self.operational = config;
    }

    /// The same settings, with no user variable.
    pub(crate) const fn without_user_variables(self) -> Self {
        Self { user: [None; 4], ..self }
    }

    /// The same settings, on segment 0.
    pub(crate) const fn without_segment(self) -> Self {
        Self { segment: 0, ..self }
    }

    /// The user variables that it has.
    pub(crate) fn user_variables(&self) -> impl Iterator<Item = Description> + use<> {
        self.user.into_iter().flatten()
    }

    /// Whether `wd` and `wf` would have nothing to change between these settings and `other`.
    pub(crate) fn has_line_of(&self, other: &Self) -> bool {
        self.operational.serial_bytes() == other.operational.serial_bytes()
            && self.destination == other.destination
    }

    /// Changes where serial messages go. Assumed: they are addressed to segment 0.
    pub const fn set_destination(&mut self, destination: Identifier) {
        self.destination = destination;
    }

    /// The device's name.
    pub const fn tag(&self) -> Tag {
        self.tag
    }

    /// Its address, once it is baptised.
    pub const fn address(&self) -> Option<StationAddress> {
        self.address
    }

    /// Its segment.
    pub const fn segment(&self) -> u8 {
        self.segment
    }

    /// Its operational configuration.
    pub const fn operational(&self) -> OperationalConfig {
        self.operational
    }

    /// Where its serial messages go.
    pub const fn destination(&self) -> Identifier {
        self.destination
    }

    /// Its variable of `function`, preconfigured or described, if it has one.
    pub fn description(&self, function: Function) -> Option<Description> {
        if let Some(&described) = self.user.get(user_index(function)) {
            return described;
        }
        let is_universal = matches!(function, Function::TAG | Function::ADDRESS);
        let address = self.address.or(is_universal.then_some(StationAddress(0)))?;
        Description::preconfigured(function, address)
    }

    /// All its variables, in order of function code.
    pub fn descriptions(&self) -> impl Iterator<Item = Description> + Clone {
        let end = Function::SYNCHRONIZATION.0;
        (0..end).filter_map(|code| self.description(Function(code)))
    }

    /// Its variable named `id`. This is on the path from question to answer.
    pub(crate) fn find(&self, id: Identifier) -> Option<Description> {
        let described = self.user.iter().flatten().copied().find(|held| held.id() == id);
        described.or_else(|| self.description(Function::of(id)?).filter(|held| held.id() == id))
    }
}

/// The user variables of a delivered device, with `low` as the low byte of each identifier.
const fn delivered_variables(low: u8) -> [Option<Description>; 4] {
    let low = low as u16;
    [
        Some(Description::serial_messages(Identifier(0x3000 | low), Aperiodic)),
        Some(Description::configuration_messages(Identifier(0x6000 | low), Aperiodic)),
        Some(Description::serial_reception(Identifier(0x4000 | low), 126)),
        Some(Description::serial_transmission(Identifier(0x5000 | low), 126).with_promptness(500)),
    ]
}

/// The place of `function` among the user variables. For any other it is out of range.
fn user_index(function: Function) -> usize {
    function.0.wrapping_sub(Function::SERIAL_MESSAGES.0).into()
}

impl Default for Settings {
    fn default() -> Self {
        Self::BLANK
    }
}
