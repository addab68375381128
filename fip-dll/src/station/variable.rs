//! What a station does with one identifier.

use crate::{Identifier, MAX_DATA_LEN};

/// The part that a station plays for one identifier.
///
/// ```
/// use fip_dll::{Identifier, MessageTransfer, Variable};
///
/// const STATUS: Variable = Variable::produced(Identifier(0x0605))
///     .carrying_requests()
///     .sending_messages(MessageTransfer::Aperiodic);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Variable {
    id: Identifier,
    role: Role,
    pub(crate) carries_requests: bool,
    pub(crate) sends_messages: bool,
    /// Whether its RP_DAT says that a message waits. Two flags, unlike an `Option`, leave an empty
    /// slot all zeros, so that it takes no flash.
    pub(crate) signals_messages: bool,
    pub(crate) receives_messages: bool,
    indicates: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Role {
    Port,
    Produced,
    Consumed,
}

/// How the arbiter comes to send the ID_MSG for a source of messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum MessageTransfer {
    /// Its program has an ID_MSG for the identifier.
    Periodic,
    /// The station asks in the identifier's RP_DAT, and is served in a message window.
    Aperiodic,
}

impl Variable {
    /// A variable that the station sends when asked. It stays silent until the first write.
    pub const fn produced(id: Identifier) -> Self {
        Self { role: Role::Produced, ..Self::port(id) }
    }

    /// A variable that the station keeps a copy of.
    pub const fn consumed(id: Identifier) -> Self {
        Self { role: Role::Consumed, ..Self::port(id) }
    }

    /// An identifier with no value: only for messages or directly polled requests.
    pub const fn port(id: Identifier) -> Self {
        Self {
            id,
            role: Role::Port,
            carries_requests: false,
            sends_messages: false,
            signals_messages: false,
            receives_messages: false,
            indicates: false,
        }
    }

    /// Signals the station's aperiodic requests in its RP_DAT, and answers ID_RQ. One such variable
    /// a station is enough, and each more costs bus time.
    #[must_use]
    pub const fn carrying_requests(self) -> Self {
        Self { carries_requests: true, ..self }
    }

    /// Makes the identifier a source of messages.
    #[must_use]
    pub const fn sending_messages(self, transfer: MessageTransfer) -> Self {
        let signals_messages = matches!(transfer, MessageTransfer::Aperiodic);
        Self { sends_messages: true, signals_messages, ..self }
    }

    /// Takes the messages sent to this identifier, and broadcasts.
    #[must_use]
    pub const fn receiving_messages(self) -> Self {
        Self { receives_messages: true, ..self }
    }

    /// Raises an event each time the variable is sent or received.
    #[must_use]
    pub const fn with_indication(self) -> Self {
        Self { indicates: true, ..self }
    }

    /// The identifier.
    pub const fn id(&self) -> Identifier {
        self.id
    }

    /// Whether the station produces it.
    pub const fn is_produced(&self) -> bool {
        matches!(self.role, Role::Produced)
    }

    /// Whether the station consumes it.
    pub const fn is_consumed(&self) -> bool {
        matches!(self.role, Role::Consumed)
    }

    /// Whether each exchange raises an event.
    pub const fn has_indication(&self) -> bool {
        self.indicates
    }
}

/// Room for one variable of a [`Station`](crate::Station).
#[derive(Clone, Debug)]
pub struct VariableSlot {
    pub(super) variable: Variable,
    /// Whether it was requested after its last RP_DAT was put together.
    pub(super) is_requested: bool,
    /// None until the first write or reception.
    len: Option<u8>,
    data: [u8; MAX_DATA_LEN],
}

/// [`Variable`], under a name that tells it from `fip_mps::Variable` where both are in use.
pub type RawVariable = Variable;

/// [`VariableSlot`], under a name that tells it from `fip_mps::VariableSlot` where both are in use.
pub type RawVariableSlot = VariableSlot;

impl VariableSlot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self::new(Variable::port(Identifier(0)));

    pub(super) const fn new(variable: Variable) -> Self {
        Self { variable, is_requested: false, len: None, data: [0; MAX_DATA_LEN] }
    }

    #[inline]
    pub(super) fn data(&self) -> Option<&[u8]> {
        self.data.get(..self.len?.into())
    }

    /// `data` must fit.
    pub(super) fn set_data(&mut self, data: &[u8]) {
        crate::copy_prefix(&mut self.data, data);
        self.len = Some(data.len() as u8);
    }
}

#[doc(hidden)]
impl AsRef<Variable> for VariableSlot {
    #[inline]
    fn as_ref(&self) -> &Variable {
        &self.variable
    }
}

impl Default for VariableSlot {
    fn default() -> Self {
        Self::EMPTY
    }
}
