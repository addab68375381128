//! The two terminals of one FIPSENSOR, and the way of the bytes between them and its nodes.
//!
//! No byte is dropped here. What comes out of a node is always taken, as a real serial line would
//! take it. What goes in waits in its terminal until there is room all the way.

use std::io;

use fip_sim::{Bus, Node};
use fipsensor_core::{Device, Duration, GatewayStatus, MAX_BLOCK_LEN, SerialLine};

use super::pty::Pty;
use super::uart::Uart;
use crate::network::Server;
use crate::sim::gateway::Gateway;

/// How much bus time passes between two exchanges.
pub(super) const STEP: Duration = Duration::from_millis(2);

pub(super) struct Bridge {
    pub(super) name: String,
    gateway: Gateway,
    /// Stands for the device's serial connector.
    serial: Pty,
    /// Stands for the host's application.
    host: Pty,
    to_device: Uart,
    from_device: Uart,
    /// The host has checked the device once. Blocks that came before that could be lost.
    has_started: bool,
}

impl Bridge {
    pub(super) fn open(name: &str, gateway: Gateway, line: SerialLine) -> io::Result<Self> {
        let baud = line.baud_rate.bits_per_second();
        Ok(Self {
            name: name.into(),
            gateway,
            serial: Pty::open(baud)?,
            host: Pty::open(baud)?,
            to_device: Uart::new(line.character_time(), STEP),
            from_device: Uart::new(line.character_time(), STEP),
            has_started: false,
        })
    }

    /// Each terminal, with the word for it.
    pub(super) fn ends(&self) -> [(&'static str, &Pty); 2] {
        [("serial", &self.serial), ("host", &self.host)]
    }

    /// Moves the bytes that are due by the bus's present time.
    pub(super) fn exchange(&mut self, bus: &mut Bus) -> io::Result<()> {
        if let Gateway { device: Some(device), server: Some(server) } = self.gateway {
            self.run_host(bus, server);
            self.run_serial_line(bus, device);
        }
        self.serial.exchange()?;
        self.host.exchange()
    }

    fn run_host(&mut self, bus: &mut Bus, server: Node<Server>) {
        let Some(gateway) = bus[server].gateways_mut().next() else { return };
        self.has_started |= gateway.status() == GatewayStatus::Ready;
        while let Some(block) = gateway.read_block(&mut [0; MAX_BLOCK_LEN]) {
            self.host.give(block);
        }
        if !self.serial.is_full() {
            let taken = std::iter::from_fn(|| self.host.take()).take(gateway.write_room());
            gateway.write(&taken.collect::<Vec<_>>());
        }
    }

    fn run_serial_line(&mut self, bus: &mut Bus, device: Node<Device>) {
        let now = bus.now();
        let device = &mut bus[device];
        while let Some(byte) =
            self.from_device.poll(now, || device.poll_serial(&mut [0])?.first().copied())
        {
            self.serial.give(&[byte]);
        }
        while self.has_started
            && !self.host.is_full()
            && device.serial_room() > 0
            && let Some(byte) = self.to_device.poll(now, || self.serial.take())
        {
            device.handle_serial(now, &[byte]);
        }
    }
}
