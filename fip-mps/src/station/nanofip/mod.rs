//! A station that behaves as CERN's nanoFIP does.

mod bus_side;
mod config;
mod refusal;

pub use config::NanofipConfig;

use fip_dll::support::EventQueue;
use fip_dll::{Duration, Identifier, Instant, StationCounters, StationFault, Timing};

use super::slot::Flags;
use super::{AddError, Station, Variable, VariableSlot, WriteError};
use crate::{CompactIdentification, MAX_VALUE_LEN, NanofipStatus, NanofipVariable, Pdu, Presence};
use crate::{Status, Value, copy_prefix};
use refusal::Remains;

const EVENT_CAPACITY: usize = 16;
/// From the first edge of a frame to the end of its start delimiter.
const PREAMBLE_AND_START_BITS: u32 = 16;

/// A [`Station`] that a master cannot tell from a nanoFIP in memory mode. JTAG is left out.
///
/// It answers for presence and identification, produces 0x06XX, and consumes 0x05XX, the broadcast
/// and the reset. Drive it as [`Machine`](crate::Machine) describes. Its answer is kept ready, so it
/// takes about as long as a plain station's.
///
/// ```
/// use fip_mps::{CompactIdentification, Nanofip, NanofipConfig, NanofipEvent, StationAddress};
/// use fip_mps::{Frame, Identifier, Instant, Machine, Requests, Timing};
///
/// let config = NanofipConfig::new(StationAddress(5), 2);
/// let mut nanofip = Nanofip::new(Timing::MBPS_1, config, CompactIdentification::new(0xcc, 0x0f00))?;
///
/// let at = Instant::from_micros;
/// nanofip.handle_frame(at(64), Frame::IdDat(Identifier(0x0505)));
/// nanofip.handle_frame(at(166), Frame::RpDat(Requests::NONE, &[0x40, 0x02, 0x2a, 0x05]));
/// assert_eq!(nanofip.poll_event(), Some(NanofipEvent::Value));
/// assert_eq!(nanofip.value(), Some(&[0x2a][..]));
///
/// nanofip.write(&[0x79, 0x42])?;
/// nanofip.handle_frame(at(244), Frame::IdDat(Identifier(0x0605)));
/// let answer = nanofip.poll_transmit(at(244)).unwrap();
/// assert_eq!(answer.frame.to_string(), "RP_DAT 40 04 79 42 00 05");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Rules
///
/// - The frame after a consumed identifier is its value, if its start delimiter ends within the
///   silence time. Even a question is then a bad value, and gets no answer.
/// - A value may have up to 124 bytes of data, and its status is ignored. A refused value only sets
///   [flags](NanofipStatus). They add up until 0x06XX has been sent, or until an own reset.
/// - 0x06XX is refreshed and significant in the first answer after each write, and neither in later
///   ones. Before the first write its data is zeros.
///
/// A value with a wrong FCS also sets [`BAD_PDU`](NanofipStatus::BAD_PDU) if its header or length is
/// wrong. That needs [`handle_damaged_bytes`](crate::Machine::handle_damaged_bytes), which both modems
/// and `handle_line_event` call.
///
/// **Assumed**: a value that is cut short, breaks the line code, is lost in an overrun or follows
/// noise as long as a question sets [`BAD_FCS`](NanofipStatus::BAD_FCS). Activity without a start
/// delimiter sets nothing, and ends the wait.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub struct Nanofip {
    /// What the next answer for 0x06XX says. The station's slot always holds the same.
    report: Report,
    /// The part of `report` that the last answer carried, and that clears once 0x06XX has been sent.
    in_answer: Report,
    remains: Remains,
    /// When the latest activity began.
    began: Instant,
    /// Has the identification, the presence and 0x06XX, whose value here includes both statuses.
    station: Station<[VariableSlot; 3]>,
    /// How long after its question a value may begin.
    latest_value: Duration,
    config: NanofipConfig,
    events: EventQueue<NanofipEvent, EVENT_CAPACITY>,
    value: Consumed,
    broadcast: Consumed,
}

/// What a [`Nanofip`] tells its application.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum NanofipEvent {
    /// [`Nanofip::value`] has a new value.
    Value,
    /// [`Nanofip::broadcast`] has a new value.
    Broadcast,
    /// The master has reset the station, as [`Nanofip::reset`] does. The chip also resets its
    /// transceiver.
    OwnReset,
    /// The master wants the application reset. Nothing in the station has changed.
    UserReset,
    /// A value for this variable was refused, and has set these flags.
    Refused(NanofipVariable, NanofipStatus),
    /// Another station answered for a variable that this one produces.
    OtherProducer(Identifier),
    /// Something went wrong on the bus, in any station's transaction.
    Fault(StationFault),
}

/// What the two status bytes of 0x06XX say.
#[derive(Clone, Copy, Debug)]
struct Report {
    flags: NanofipStatus,
    is_refreshed: bool,
}

impl Report {
    const NOTHING: Self = Self { flags: NanofipStatus::CLEAR, is_refreshed: false };

    fn without(self, sent: Self) -> Self {
        let is_refreshed = self.is_refreshed && !sent.is_refreshed;
        Self { flags: self.flags.without(sent.flags), is_refreshed }
    }
}

/// The last accepted data of a consumed variable.
#[derive(Clone, Debug)]
struct Consumed {
    len: Option<u8>,
    data: [u8; NanofipVariable::MAX_LEN],
}

impl Consumed {
    const EMPTY: Self = Self { len: None, data: [0; NanofipVariable::MAX_LEN] };

    fn get(&self) -> Option<&[u8]> {
        self.data.get(..self.len?.into())
    }

    fn replace(&mut self, data: &[u8]) {
        copy_prefix(&mut self.data, data);
        self.len = Some(data.len() as u8);
    }
}

impl Nanofip {
    /// A station as it is after power-up.
    ///
    /// # Errors
    ///
    /// The produced length is over 124 bytes.
    #[inline]
    pub fn new(
        timing: Timing,
        config: NanofipConfig,
        identification: CompactIdentification,
    ) -> Result<Self, AddError> {
        let (id, found) = (config.produced_id(), config.produced_len());
        if found > NanofipVariable::MAX_LEN {
            return Err(AddError::TooLong { id, limit: NanofipVariable::MAX_LEN, found });
        }
        let mut station = Station::new(timing, [VariableSlot::EMPTY; 3]);
        station.identify(config.address(), identification)?;
        station.add(Variable::produced(id, config.value_len() + 1).with_indication())?;
        for slot in station.link.tables_mut().table.slots_mut() {
            slot.flags.insert(Flags::HAS_VALUE);
            // A nanoFIP has no requests, so its presence must not answer an ID_RQ.
            if Presence::station(slot.link.id()).is_some() {
                slot.link = fip_dll::Variable::produced(slot.link.id());
            }
        }
        Ok(Self {
            report: Report::NOTHING,
            in_answer: Report::NOTHING,
            remains: Remains::UNKNOWN,
            began: Instant::ZERO,
            station,
            latest_value: timing.silence()
                - timing.rate().duration_of_bits(PREAMBLE_AND_START_BITS),
            config,
            events: EventQueue::new(),
            value: Consumed::EMPTY,
            broadcast: Consumed::EMPTY,
        })
    }

    /// Sets the data of 0x06XX, and makes the next answer refreshed.
    ///
    /// # Errors
    ///
    /// `data` does not have the produced length.
    pub fn write(&mut self, data: &[u8]) -> Result<(), WriteError> {
        let (expected, found) = (self.config.produced_len(), data.len());
        if found != expected {
            return Err(WriteError::WrongLength { id: self.config.produced_id(), expected, found });
        }
        copy_prefix(self.produced_mut(), data);
        (self.report.is_refreshed, self.in_answer.is_refreshed) = (true, false);
        self.publish_report();
        Ok(())
    }

    /// [`write`](Self::write) for a typed value.
    ///
    /// # Errors
    ///
    /// `T` does not have the produced length.
    pub fn write_value<T: Value>(&mut self, value: &T) -> Result<(), WriteError> {
        self.write(crate::value::encoded(value, &mut [0; MAX_VALUE_LEN]))
    }

    /// The data last accepted in 0x05XX, if any was. [`Value::from_bytes`] gives it a type.
    pub fn value(&self) -> Option<&[u8]> {
        self.value.get()
    }

    /// The data of the last accepted broadcast, if there was one.
    pub fn broadcast(&self) -> Option<&[u8]> {
        self.broadcast.get()
    }

    /// The flags that have not yet been sent.
    pub const fn status(&self) -> NanofipStatus {
        self.report.flags
    }

    /// Whether the last write has yet to be sent, and no own reset has come since.
    pub const fn is_refreshed(&self) -> bool {
        self.report.is_refreshed
    }

    /// Sets flags that only the firmware knows of, such as its transceiver's
    /// [`WATCHDOG`](NanofipStatus::WATCHDOG). Like the others, they clear once they have been sent.
    pub fn raise(&mut self, flags: NanofipStatus) {
        self.report.flags |= flags;
        self.in_answer.flags = self.in_answer.flags.without(flags);
        self.publish_report();
    }

    /// Clears the flags and the refreshment, as the chip's reset pin does. Every value stays.
    pub fn reset(&mut self) {
        self.report = Report::NOTHING;
        self.publish_report();
    }

    /// Takes the next event. Up to 16 wait, and more are counted as lost.
    pub fn poll_event(&mut self) -> Option<NanofipEvent> {
        self.events.pop()
    }

    /// What the station has done and seen.
    pub fn counters(&self) -> StationCounters {
        self.station.link.counters(self.events.lost())
    }

    /// Its set-up.
    pub const fn config(&self) -> NanofipConfig {
        self.config
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.station.timing()
    }

    /// The room after the header of 0x06XX, which is the lowest identifier and so the first slot.
    fn produced_mut(&mut self) -> &mut [u8] {
        match self.station.link.tables_mut().table.slots_mut() {
            [slot, ..] => &mut slot.pdu[Pdu::HEADER_LEN..],
            [] => &mut [],
        }
    }

    /// Puts `report` after the data now, so that a question finds the answer ready.
    fn publish_report(&mut self) {
        let (Report { flags, is_refreshed }, config) = (self.report, self.config);
        let status = Status::new(is_refreshed, is_refreshed).to_byte();
        if let Some([first, second, ..]) = self.produced_mut().get_mut(config.produced_len()..) {
            // Without the flags, the PDU ends after `first`.
            (*first, *second) =
                (if config.has_status() { flags.to_byte() } else { status }, status);
        }
    }
}
