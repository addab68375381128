//! The FIPSENSOR itself.

mod answer;
mod bridge;
mod commands;
mod events;
mod held_command;
mod state;
mod tables;

use core::borrow::BorrowMut;

pub use bridge::Buffers;
pub use events::{DeviceCounters, DeviceEvent, IgnoreCause};
use fip_dll::link::Link;
use state::State;

use crate::{Damage, Duration, Frame, Identity, Instant, Machine, Settings, StationCounters};
use crate::{Timing, Transmit};

/// A FIPSENSOR with firmware 2.0.x: a station that bridges a serial line, and is set up over the bus.
///
/// Drive its bus side as [`Machine`] describes. Give it what the UART receives with
/// [`handle_serial`](Self::handle_serial), and transmit what [`poll_serial`](Self::poll_serial)
/// gives. It takes about 5 KiB, most of it the two buffers of 8 blocks. [`new`](Self::new) is `const`
/// and all else works in place, so it can live in a `static`.
///
/// ```
/// use fipsensor_core::{Device, DeviceEvent, Frame, Identifier, Instant, Machine};
/// use fipsensor_core::{Settings, Tag, Timing};
///
/// let mut device = Device::new(Timing::SLOW_FIP);
/// device.load(&Settings::delivery(Tag::new("n951101-1-5")?));
/// while let Some(event) = device.poll_event() {
///     match event {
///         DeviceEvent::SettingsChanged => { /* store `device.settings()` */ }
///         DeviceEvent::SerialLineChanged(line) => assert_eq!(line.to_string(), "9600 baud 8N1"),
///         _ => {}
///     }
/// }
///
/// // A line arrives on the UART, and the arbiter asks for the reception variable.
/// let now = Instant::from_millis(10);
/// device.handle_serial(now, b"12.5 kg\r");
/// device.handle_frame(now, Frame::IdDat(Identifier(0x4000)));
/// let Frame::RpDat(_, pdu) = device.poll_transmit(now).unwrap().frame else { panic!() };
/// assert!(pdu.starts_with(b"\x40\x7e12.5 kg\r\0\0"));
/// # Ok::<(), fipsensor_core::TagError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Device<B = Buffers> {
    link: Link<State<B>>,
}

impl Device {
    /// How long a device takes to save a tag. Assumed: it ignores 0x9000 and 0x9001 meanwhile.
    pub const SAVE_TIME: Duration = Duration::from_millis(200);
    /// How long a device is off the bus after it takes an address. The manual says "about". Assumed:
    /// it keeps the bytes that its serial line receives meanwhile.
    pub const RESTART_TIME: Duration = Duration::from_secs(2);

    /// A device with [blank settings](Settings::BLANK). The original runs at [`Timing::SLOW_FIP`].
    #[inline]
    pub const fn new(timing: Timing) -> Self {
        Self::with_buffers(timing, Buffers::EMPTY)
    }
}

impl<B: BorrowMut<Buffers>> Device<B> {
    /// Like [`new`](Device::new), with empty buffers that are kept elsewhere, such as a
    /// `&'static mut Buffers`. A firmware then holds no 4 KiB initial value in flash.
    #[inline]
    pub const fn with_buffers(timing: Timing, buffers: B) -> Self {
        Self { link: Link::new(timing, State::blank(buffers)) }
    }

    /// Starts at once from `settings`, as at power-on. Waiting blocks are dropped, and counted.
    pub fn load(&mut self, settings: &Settings) {
        self.link.tables_mut().catch_up();
        self.link.tables_mut().settings = *settings;
        self.link.tables_mut().start(None);
        self.link.forget_transaction();
    }

    /// Makes a cold restart, as the reset button does: the settings and counters stay, waiting blocks
    /// are dropped and counted, and the device is silent for [`RESTART_TIME`](Device::RESTART_TIME).
    pub fn restart(&mut self, now: Instant) {
        self.link.tables_mut().catch_up();
        self.link.tables_mut().start(Some(now));
        self.link.forget_transaction();
    }

    /// Changes the names given in 0x10XX.
    pub const fn set_identity(&mut self, identity: Identity) {
        let state = self.link.tables_mut();
        (state.identity, state.is_identification_stale) = (identity, true);
    }

    /// The UART has received `bytes`, in any pieces. A block that is completed while eight wait is
    /// lost, and counted. The cost is linear in the length.
    pub fn handle_serial(&mut self, now: Instant, bytes: &[u8]) {
        let State { buffers, settings, reports, .. } = self.link.tables_mut();
        buffers.borrow_mut().gather(now, bytes, settings, reports);
    }

    /// How many bytes [`handle_serial`](Self::handle_serial) can take now with no loss, whatever they
    /// are. Leave the rest in the UART's buffer, or stop the sender. The cost is constant.
    ///
    /// Any byte may be the end character, so where one is in use this is at most 8: give that many,
    /// and ask again. It is never 0 until eight blocks wait.
    ///
    /// ```
    /// use fipsensor_core::{Device, Instant, Settings, Tag, Timing};
    ///
    /// let mut device = Device::new(Timing::SLOW_FIP);
    /// device.load(&Settings::delivery(Tag::BLANK));
    /// let mut received = &b"1\r2\r3\r4\r5\r6\r7\r8\r9\r"[..];
    /// while device.serial_room() > 0 && !received.is_empty() {
    ///     let (now, later) = received.split_at(device.serial_room().min(received.len()));
    ///     device.handle_serial(Instant::ZERO, now);
    ///     received = later;
    /// }
    /// assert_eq!((received, device.counters().lost_to_bus), (&b"9\r"[..], 0));
    /// ```
    pub fn serial_room(&self) -> usize {
        let State { buffers, settings, .. } = self.link.tables();
        buffers.borrow().room(settings)
    }

    /// Moves the next bytes for the UART into `buffer`, and returns them: as many as fit, from one
    /// block. Call it when the UART has room, since a block keeps its place until it is all taken.
    pub fn poll_serial<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        self.link.tables_mut().buffers.borrow_mut().to_serial.read(buffer)
    }

    /// Takes the next event. Up to 8 wait, and more are counted as lost.
    ///
    /// A command is acknowledged first, and carried out by the next call of this, by the end of the
    /// acknowledgement, or by the next frame, whichever comes first.
    pub fn poll_event(&mut self) -> Option<DeviceEvent> {
        self.link.tables_mut().catch_up();
        let State { settings, reports, .. } = self.link.tables_mut();
        reports.poll(settings.operational().serial_line())
    }

    /// What the device must keep through a loss of power.
    pub const fn settings(&self) -> &Settings {
        &self.link.tables().settings
    }

    /// What the device has bridged and refused.
    pub const fn counters(&self) -> DeviceCounters {
        self.link.tables().reports.counters
    }

    /// What it has done and seen as a station of the bus.
    pub const fn station_counters(&self) -> StationCounters {
        self.link.counters(self.link.tables().reports.events.lost())
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.link.timing()
    }
}

impl<B: BorrowMut<Buffers>> Machine for Device<B> {
    fn handle_activity(&mut self, at: Instant) {
        self.link.handle_activity(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.link.tables_mut().catch_up();
        // Only a frame can make the device act, so the end of a restart needs no deadline.
        self.link.tables_mut().end_restart_if_due(end);
        self.link.handle_frame(end, frame);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.link.handle_damage(end, damage);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.link.tables_mut().catch_up();
        self.link.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.link.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.link.poll_transmit(now)
    }

    #[inline]
    fn peek_transmit(&self) -> Option<Instant> {
        self.link.peek_transmit()
    }

    fn poll_deadline(&self) -> Option<Instant> {
        self.link.poll_deadline()
    }
}
