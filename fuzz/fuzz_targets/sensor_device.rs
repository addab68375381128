//! A FIPSENSOR under arbitrary traffic, calls and timestamps. Its settings change only with an event,
//! and always survive storage. Blocks leave whole and in order, or are counted.
#![no_main]

mod sensor_values;

use arbitrary::{Result, Unstructured};
use fip_dll::{Message, Parity, Requests};
use fip_fuzz::{Driver, Role, generate};
use fipsensor_core::{Device, DeviceEvent, Frame, Function, Identifier, MessageAddress, Settings};
use sensor_values::{KNOWN, TAG};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

struct Subject {
    device: Device,
    driver: Driver,
    /// The settings as a firmware would have stored them.
    stored: Settings,
    /// All that the UART has received, and where the last block sent began in it.
    received: Vec<u8>,
    sent_from: usize,
    /// Blocks for the UART that were taken, or dropped by a restart.
    blocks_gone: u32,
}

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let (timing, stored) = (generate::timing(u)?, sensor_values::settings(u)?);
    let (device, driver) = (Device::new(timing), Driver::new(timing, Role::Station, &KNOWN));
    let mut it = Subject { device, driver, stored, received: vec![], sent_from: 0, blocks_gone: 0 };
    it.device.load(&stored);
    while !u.is_empty() {
        match u.arbitrary::<u8>()? % 16 {
            0..=5 => _ = it.driver.step(u, &mut it.device)?,
            6..=8 => it.write_variable(u)?,
            9..=10 => it.send_message(u)?,
            11..=12 => it.fetch_block(u)?,
            _ => it.call(u)?,
        }
        it.check_settings();
    }
    while it.device.poll_serial(&mut [0; 250]).is_some() {
        it.blocks_gone += 1;
    }
    let counters = it.device.counters();
    assert!(it.blocks_gone <= counters.blocks_to_serial);
    assert!(counters.blocks_to_serial <= it.blocks_gone + counters.lost_to_serial);
    Ok(())
}

impl Subject {
    fn hear(&mut self, u: &mut Unstructured<'_>, frame: Frame<'_>) -> Result<()> {
        self.driver.hear(u, &mut self.device, frame)
    }

    fn id(&self, function: Function) -> Identifier {
        self.device.settings().description(function).map_or(KNOWN[0], |variable| variable.id())
    }

    /// A well-formed value for a consumed variable.
    fn write_variable(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        let tag = if generate::rarely(u)? { u.arbitrary()? } else { TAG.to_bytes() };
        let (function, mut value) = match u.int_in_range(0..=7)? {
            0..=2 => (Function::LOAD, sensor_values::description(u)?.to_bytes().to_vec()),
            3..=5 => (Function::SERIAL_TRANSMISSION, generate::bytes(u, 126)?.to_vec()),
            6 => (Function::TAG, tag.to_vec()),
            _ => {
                (Function::ADDRESS, [&[u.arbitrary()?, *u.choose(&[0x59, 0])?], &tag[..]].concat())
            }
        };
        let Some(variable) = self.device.settings().description(function) else { return Ok(()) };
        value.resize(variable.value_len(), 0);
        if variable.has_refreshment() {
            value.push(!u.arbitrary::<u8>()?);
        }
        let pdu = [&[variable.pdu_type().0, value.len() as u8], &value[..]].concat();
        self.hear(u, Frame::IdDat(variable.id()))?;
        self.hear(u, Frame::RpDat(Requests::NONE, &pdu))
    }

    fn send_message(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        let heads: [&[u8]; _] = [b"", b"rd", b"rf", b"wf", b"wd", b"wd\x05\x03", b"wd\x07\x01"];
        let head = *u.choose(&heads)?;
        let function = if head.is_empty() {
            Function::SERIAL_MESSAGES
        } else {
            Function::CONFIGURATION_MESSAGES
        };
        let data = &[head, generate::bytes(u, 250)?].concat();
        let (destination, source) =
            (MessageAddress::local(self.id(function)), generate::address(u, &KNOWN)?);
        let before = (*self.device.settings(), self.device.counters().refused);
        self.hear(u, Frame::IdMsg(Identifier(0xcccc)))?;
        self.hear(u, Frame::RpMsgAck(Parity::Even, Message { destination, source, data }))?;
        let is_refused = self.device.counters().refused != before.1
            || matches!(self.driver.sent(), Some(Frame::RpAckNegative(_)));
        assert!(
            !is_refused || *self.device.settings() == before.0,
            "a refusal changed the settings"
        );
        Ok(())
    }

    /// Asks for a block, which must be a piece of what the UART received, no earlier than the last.
    fn fetch_block(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        let settings = *self.device.settings();
        let (question, function): (fn(_) -> _, _) = match u.arbitrary()? {
            true => (Frame::IdMsg, Function::SERIAL_MESSAGES),
            false => (Frame::IdDat, Function::SERIAL_RECEPTION),
        };
        let Some(variable) = settings.description(function) else { return Ok(()) };
        self.hear(u, question(variable.id()))?;
        let (block, parity) = match self.driver.sent() {
            Some(Frame::RpMsgAck(parity, message)) if message.source.lsap == variable.id() => {
                (message.data, Some(parity))
            }
            Some(Frame::RpDat(_, pdu))
                if pdu.len() >= 2 + variable.value_len()
                    && pdu[0] == variable.pdu_type().0
                    && function == Function::SERIAL_RECEPTION =>
            {
                let value = &pdu[2..][..variable.value_len()];
                let (block, padding) =
                    value.split_at(value.iter().take_while(|&&byte| byte != 0).count());
                assert!(padding.iter().all(|&byte| byte == 0), "{value:?} is badly padded");
                (block, None)
            }
            _ => return Ok(()),
        };
        let found =
            self.received[self.sent_from..].windows(block.len()).position(|piece| piece == block);
        self.sent_from += found.unwrap_or_else(|| panic!("{block:?} was not received"));
        match parity {
            Some(parity) if u.arbitrary()? => self.hear(u, Frame::RpAckPositive(parity)),
            _ => Ok(()),
        }
    }

    fn call(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        match u.arbitrary::<u8>()? {
            ..0xA0 => {
                // With no zeros, padding can be told from data.
                let start = self.received.len();
                self.received.extend(generate::bytes(u, 250)?.iter().map(|&byte| byte.max(1)));
                self.device.handle_serial(self.driver.now(), &self.received[start..]);
            }
            0xA0..0xF0 => {
                let mut buffer = [0; 250];
                self.device.poll_serial(&mut []);
                self.blocks_gone += u32::from(self.device.poll_serial(&mut buffer).is_some());
            }
            0xF0..0xF8 => self.device.restart(self.driver.now()),
            0xF8.. => {
                self.stored = sensor_values::settings(u)?;
                self.device.load(&self.stored);
            }
        }
        self.driver.poll(&mut self.device);
        Ok(())
    }

    fn check_settings(&mut self) {
        while let Some(event) = self.device.poll_event() {
            if event == DeviceEvent::SettingsChanged {
                self.stored = Settings::from_image(&self.device.settings().to_image()).unwrap();
            }
        }
        assert_eq!(self.device.settings(), &self.stored);
    }
}
