//! A configurator and a device on the virtual bus.

use std::cell::RefCell;
use std::rc::Rc;

use fip_sim::{Bus, Node, State};
use fipsensor_core::*;

use crate::rig::{TIMING, delivery};

pub(crate) struct Pair {
    pub(crate) bus: Bus,
    pub(crate) host: Node<Configurator>,
    pub(crate) device: Node<Device>,
    events: State<Vec<ConfiguratorEvent>>,
}

/// The delivery settings in `mode`, with blocks of up to 16 bytes that end at a carriage return.
pub(crate) fn settings_in(mode: BridgeMode) -> Settings {
    let mut settings = delivery();
    settings.set_operational(OperationalConfig::new(mode, 16).with_end_character(b'\r')).unwrap();
    settings
}

/// Short waits keep the runs that time out short.
pub(crate) fn quick() -> ConfiguratorConfig {
    ConfiguratorConfig::new(TIMING).with_timeout(Duration::from_millis(60))
}

impl Pair {
    pub(crate) fn on(mut bus: Bus, config: ConfiguratorConfig, held: &Settings) -> Self {
        let device = bus.add("device", Device::new(TIMING));
        bus[device].load(held);
        let host = bus.add("host", Configurator::new(bus.now(), config).unwrap());
        let events = bus.attach(host, Vec::new(), |host, events, _| {
            events.extend(std::iter::from_fn(|| host.poll_event()));
        });
        Self { bus, host, device, events }
    }

    pub(crate) fn new(held: &Settings) -> Self {
        Self::on(Bus::new(TIMING).strict(), quick(), held)
    }

    /// A pair that is ready for serial data.
    pub(crate) fn linked(bus: Bus, settings: &Settings) -> Self {
        let mut pair = Self::on(bus, quick(), settings);
        pair.configure(settings).unwrap();
        pair.events();
        pair
    }

    pub(crate) fn host(&mut self) -> &mut Configurator {
        &mut self.bus[self.host]
    }

    pub(crate) fn device(&mut self) -> &mut Device {
        &mut self.bus[self.device]
    }

    pub(crate) fn run(&mut self, millis: u64) {
        self.bus.run_for(Duration::from_millis(millis)).unwrap();
    }

    pub(crate) fn finish(&mut self) -> Result<(), (Step, StepCause)> {
        let host = self.host;
        self.bus.run_until(Duration::from_secs(60), |bus| bus[host].outcome().is_some()).unwrap();
        self.run(3);
        self.bus[host].outcome().unwrap().map_err(|error| (error.step, error.cause))
    }

    pub(crate) fn baptize(&mut self, settings: &Settings) -> Result<(), (Step, StepCause)> {
        self.host().baptize(settings).unwrap();
        self.finish()
    }

    pub(crate) fn configure(&mut self, settings: &Settings) -> Result<(), (Step, StepCause)> {
        self.host().configure(settings).unwrap();
        self.finish()
    }

    pub(crate) fn inspect(&mut self) -> Result<(), (Step, StepCause)> {
        self.host().inspect(StationAddress(0x59));
        self.finish()
    }

    pub(crate) fn events(&mut self) -> Vec<ConfiguratorEvent> {
        std::mem::take(&mut self.bus[self.events])
    }

    pub(crate) fn retries(&mut self) -> Vec<(Step, StepCause)> {
        let retry = |event| match event {
            ConfiguratorEvent::Retrying(error) => Some((error.step, error.cause)),
            _ => None,
        };
        self.events().into_iter().filter_map(retry).collect()
    }

    pub(crate) fn serial_in(&mut self, bytes: &[u8]) {
        let now = self.bus.now();
        self.device().handle_serial(now, bytes);
    }

    /// Gives the device a UART that takes one character at a time, and returns what it transmits.
    pub(crate) fn uart(&mut self, line: SerialLine) -> Rc<RefCell<Vec<u8>>> {
        let transmitted = Rc::new(RefCell::new(Vec::new()));
        let wire = transmitted.clone();
        self.bus.every(line.character_time(), self.device, move |device, _| {
            wire.borrow_mut().extend(device.poll_serial(&mut [0]).unwrap_or_default());
        });
        transmitted
    }

    pub(crate) fn at_host(&mut self) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| self.host().poll_serial(&mut [0; 256]).map(Vec::from)).collect()
    }

    pub(crate) fn at_uart(&mut self) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| self.device().poll_serial(&mut [0; 256]).map(Vec::from)).collect()
    }
}
