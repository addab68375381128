//! The tables whose size the caller picks.

use crate::MessageSlot;

/// Room for a station's variables, in slots of type `V`, and for its messages.
///
/// An array, slice or `Vec` of slots is storage for a station without messages. [`WithMessages`]
/// adds those.
pub trait Storage<V> {
    /// Whether there can be slots for messages. If not, their code is left out.
    const HAS_MESSAGES: bool = true;

    /// The slots for variables.
    fn variables(&self) -> &[V];

    /// The slots for variables, to change them.
    fn variables_mut(&mut self) -> &mut [V];

    /// The slots for messages received.
    fn inbox_mut(&mut self) -> &mut [MessageSlot] {
        &mut []
    }

    /// The slots for messages to send.
    fn outbox_mut(&mut self) -> &mut [MessageSlot] {
        &mut []
    }
}

impl<V, T: AsRef<[V]> + AsMut<[V]>> Storage<V> for T {
    const HAS_MESSAGES: bool = false;

    #[inline]
    fn variables(&self) -> &[V] {
        self.as_ref()
    }

    #[inline]
    fn variables_mut(&mut self) -> &mut [V] {
        self.as_mut()
    }
}

/// [`Storage`] for a station that sends or receives messages. Each field is an array, slice or
/// `Vec` of empty slots.
///
/// ```
/// use fip_dll::{MessageSlot, Station, Timing, VariableSlot, WithMessages};
///
/// let storage = WithMessages {
///     variables: [VariableSlot::EMPTY; 4],
///     inbox: [MessageSlot::EMPTY; 2],
///     outbox: [MessageSlot::EMPTY; 1],
/// };
/// let station = Station::new(Timing::MBPS_1, storage);
/// ```
#[derive(Clone, Debug)]
pub struct WithMessages<V, I, O = I> {
    /// One slot for each variable.
    pub variables: V,
    /// One slot for each message that may wait to be read.
    pub inbox: I,
    /// One slot for each message that may wait to be sent.
    pub outbox: O,
}

impl<Slot, V, I, O> Storage<Slot> for WithMessages<V, I, O>
where
    V: AsRef<[Slot]> + AsMut<[Slot]>,
    I: AsMut<[MessageSlot]>,
    O: AsMut<[MessageSlot]>,
{
    #[inline]
    fn variables(&self) -> &[Slot] {
        self.variables.as_ref()
    }

    #[inline]
    fn variables_mut(&mut self) -> &mut [Slot] {
        self.variables.as_mut()
    }

    fn inbox_mut(&mut self) -> &mut [MessageSlot] {
        self.inbox.as_mut()
    }

    fn outbox_mut(&mut self) -> &mut [MessageSlot] {
        self.outbox.as_mut()
    }
}
