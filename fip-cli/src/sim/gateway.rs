//! A FIPSENSOR on the bus, and the server of its port if it has one.

use fip_sim::{Bus, Node};
use fipsensor_core::{Device, MAX_BLOCK_LEN};
use rand_pcg::Pcg32;

use super::timers::now_and_then;
use crate::network::{Fipsensor, Server};

#[derive(Clone, Copy)]
pub(super) struct Gateway {
    pub(super) device: Node<Device>,
    pub(super) server: Option<Node<Server>>,
}

impl Gateway {
    /// The device starts already commissioned. Its server is left out unless it `has_host`.
    pub(super) fn plug(bus: &mut Bus, name: &str, fipsensor: &Fipsensor, has_host: bool) -> Self {
        let mut device = Device::new(bus.timing());
        device.load(&fipsensor.settings);
        let server = fipsensor.server.as_deref().filter(|_| has_host);
        Self {
            device: bus.add(name, device),
            server: server.map(|server| bus.add(format!("host of {name}"), server.clone())),
        }
    }

    /// Keeps sending the file's blocks, and takes what comes out at once.
    pub(super) fn play(self, bus: &mut Bus, fipsensor: &Fipsensor, random: &mut Pcg32) {
        let Self { device, server } = self;
        bus.attach(
            device,
            [0; MAX_BLOCK_LEN],
            |device, buffer, _| {
                while device.poll_serial(buffer).is_some() {}
            },
        );
        if let Some(block) = fipsensor.serial_in.clone() {
            now_and_then(bus, fipsensor.interval, random, move |bus| {
                let now = bus.now();
                bus[device].handle_serial(now, &block);
            });
        }

        // With no server, the host station's application reads and sends.
        let Some(server) = server else { return };
        bus.attach(server, [0; MAX_BLOCK_LEN], |server, buffer, _| {
            server.gateways_mut().for_each(|gateway| while gateway.read(buffer) > 0 {});
        });
        if let Some(block) = fipsensor.serial_out.clone() {
            now_and_then(bus, fipsensor.interval, random, move |bus| {
                // The application skips its turn while the serial line is too far behind.
                for gateway in bus[server].gateways_mut() {
                    if gateway.write_room() >= block.len() {
                        gateway.write(&block);
                    }
                }
            });
        }
    }
}
