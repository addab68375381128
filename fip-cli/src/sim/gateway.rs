//! A FIPSENSOR on the bus, and the server of its port if it has one.

use fip_sim::{Bus, Node};
use fipsensor_core::{Device, MAX_BLOCK_LEN};
use rand_pcg::Pcg32;

use super::timers::now_and_then;
use crate::network::{Fipsensor, Server};

/// Either is missing if its station is absent.
#[derive(Clone, Copy)]
pub(super) struct Gateway {
    pub(super) device: Option<Node<Device>>,
    pub(super) server: Option<Node<Server>>,
}

impl Gateway {
    /// The device starts already commissioned.
    pub(super) fn plug(
        bus: &mut Bus,
        name: &str,
        fipsensor: &Fipsensor,
        [has_device, has_host]: [bool; 2],
    ) -> Self {
        let mut device = Device::new(bus.timing());
        device.load(&fipsensor.settings);
        let server = fipsensor.server.as_deref().filter(|_| has_host);
        Self {
            device: has_device.then(|| bus.add(name, device)),
            server: server.map(|server| bus.add(format!("host of {name}"), server.clone())),
        }
    }

    /// Keeps sending the file's blocks, and takes what comes out at once. With no server, the host
    /// station's application does that end's part.
    pub(super) fn play(self, bus: &mut Bus, fipsensor: &Fipsensor, random: &mut Pcg32) {
        if let Some(device) = self.device {
            play_serial_line(bus, device, fipsensor, random);
        }
        if let Some(server) = self.server {
            play_host(bus, server, fipsensor, random);
        }
    }
}

fn play_serial_line(bus: &mut Bus, node: Node<Device>, fipsensor: &Fipsensor, random: &mut Pcg32) {
    bus.attach(
        node,
        [0; MAX_BLOCK_LEN],
        |device, buffer, _| {
            while device.poll_serial(buffer).is_some() {}
        },
    );
    let Some(block) = fipsensor.serial_in.clone() else { return };
    now_and_then(bus, fipsensor.interval, random, move |bus| {
        let now = bus.now();
        bus[node].handle_serial(now, &block);
    });
}

fn play_host(bus: &mut Bus, node: Node<Server>, fipsensor: &Fipsensor, random: &mut Pcg32) {
    bus.attach(node, [0; MAX_BLOCK_LEN], |server, buffer, _| {
        server.gateways_mut().for_each(|gateway| while gateway.read(buffer) > 0 {});
    });
    let Some(block) = fipsensor.serial_out.clone() else { return };
    now_and_then(bus, fipsensor.interval, random, move |bus| {
        // The application skips its turn while the serial line is too far behind.
        for gateway in bus[node].gateways_mut().filter(|it| it.write_room() >= block.len()) {
            gateway.write(&block);
        }
    });
}
