//! A configurator under arbitrary traffic, calls and timestamps, with a device that mostly answers.
//! Each job ends at most once and within its retries, and each block is sent or counted.
#![no_main]

mod sensor_values;

use arbitrary::{Result, Unstructured};
use fip_fuzz::{Driver, Role, generate, unchanged_on_error};
use fipsensor_core::{Configurator, ConfiguratorConfig, ConfiguratorEvent, Device, Duration};
use fipsensor_core::{Fcs, Frame, Instant, Machine, StationAddress};
use sensor_values::KNOWN;

/// The most steps that each have retries of their own.
const STEPS: u32 = 9;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

struct Subject {
    host: Configurator,
    driver: Driver,
    device: Device,
    /// What the device is about to send, without its FCS.
    answer: Option<Vec<u8>>,
    is_running: bool,
    retries: u32,
    blocks_queued: u32,
}

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let (timing, retries) = (generate::timing(u)?, u.int_in_range(0..=2)?);
    // Long pauses get through a baptism in few steps.
    let pause = Duration::from_millis(*u.choose(&[250, 1])?);
    let timeout = if generate::rarely(u)? { generate::duration(u, &timing)? } else { pause * 20 };
    let config = ConfiguratorConfig::new(timing)
        .with_retries(retries)
        .with_pause(pause)
        .with_timeout(timeout);
    let mut it = Subject {
        host: Configurator::new(Instant::ZERO, config).unwrap(),
        driver: Driver::new(timing, Role::Arbiter, &KNOWN),
        device: Device::new(timing),
        answer: None,
        is_running: false,
        retries: 0,
        blocks_queued: 0,
    };
    it.device.load(&sensor_values::settings(u)?);
    it.start(u)?;
    while !u.is_empty() {
        match u.arbitrary::<u8>()? {
            count @ ..0x60 => (0..=count).try_for_each(|_| it.proceed())?,
            0x60..0xC0 => {
                it.driver.step(u, &mut it.host)?;
                it.observe();
            }
            0xC0..0xD0 => it.spoil_answer(u)?,
            0xD0..0xF8 => it.exchange(u)?,
            0xF8.. => it.start(u)?,
        }
        // Each baptism may use all the retries of each step.
        assert!(it.retries <= (STEPS * u32::from(retries) + 1) * (u32::from(retries) + 1));
    }
    it.host.inspect(StationAddress(0x59));
    let counters = it.host.counters();
    assert_eq!(counters.blocks_to_serial + counters.lost_to_serial, it.blocks_queued);
    Ok(())
}

impl Subject {
    /// One step of a healthy bus.
    fn proceed(&mut self) -> Result<()> {
        match self.answer.take().as_deref().map(|bytes| Frame::parse(bytes, Fcs::Omitted)) {
            Some(Ok(frame)) => {
                self.driver.hear(&mut Unstructured::new(&[]), &mut self.host, frame)?
            }
            _ => self.driver.proceed(&mut self.host),
        }
        self.observe();
        Ok(())
    }

    /// Runs up to an answer with a payload, and changes one of its bytes.
    fn spoil_answer(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        for _ in 0..16 {
            if let Some(answer) = self.answer.as_mut().filter(|answer| answer.len() > 8) {
                let index = u.choose_index(answer.len())?;
                answer[index] = u.arbitrary()?;
                break;
            }
            self.proceed()?;
        }
        Ok(())
    }

    /// Lets the device hear what the configurator has just sent, and checks the events.
    fn observe(&mut self) {
        if let Some(frame) = self.driver.sent() {
            let timing = self.device.timing();
            let start = self.driver.now() + timing.turnaround();
            let end = start + timing.frame_duration(&frame);
            self.device.handle_activity(start);
            self.device.handle_frame(end, frame);
            let answer = self.device.poll_transmit(end).map(|answer| {
                let end = answer.at + timing.frame_duration(&answer.frame);
                (answer.frame.bytes(Fcs::Omitted).unwrap().collect(), end)
            });
            self.answer = answer.map(|(bytes, end)| {
                self.device.handle_transmit_end(end);
                bytes
            });
        }
        while let Some(event) = self.host.poll_event() {
            match event {
                ConfiguratorEvent::Finished(outcome) => {
                    assert!(std::mem::take(&mut self.is_running), "{event:?} with no job");
                    assert_eq!(self.host.outcome(), Some(outcome));
                    assert_eq!(self.host.settings().is_some(), outcome.is_ok());
                }
                ConfiguratorEvent::Retrying(_) => self.retries += 1,
                ConfiguratorEvent::StepDone(_) => assert!(self.is_running, "{event:?} with no job"),
                _ => {}
            }
        }
        assert_eq!(self.host.step().is_some(), self.is_running);
    }

    fn start(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        let (goal, settings) = (u.int_in_range(0..=2)?, sensor_values::settings(u)?);
        let started = unchanged_on_error(&mut self.host, |host| match goal {
            0 => host.configure(&settings),
            1 => host.baptize(&settings),
            _ => {
                host.inspect(StationAddress(0x59));
                Ok(())
            }
        });
        if started.is_ok() {
            (self.is_running, self.retries) = (true, 0);
        }
        self.driver.poll(&mut self.host);
        self.observe();
        Ok(())
    }

    fn exchange(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        let block = [generate::bytes(u, 250)?, b"\r"].concat();
        match u.int_in_range(0..=3)? {
            // Showing the whole state is slow.
            0 if generate::rarely(u)? => {
                let sent = unchanged_on_error(&mut self.host, |host| host.send_serial(&block));
                self.blocks_queued += u32::from(sent.is_ok());
            }
            0 => self.blocks_queued += u32::from(self.host.send_serial(&block).is_ok()),
            1 => self.device.handle_serial(self.driver.now(), &block),
            2 => assert_ne!(self.host.poll_serial(&mut block.clone()), Some(&[][..])),
            _ => _ = self.device.poll_serial(&mut [0; 250]),
        }
        self.driver.poll(&mut self.host);
        self.observe();
        Ok(())
    }
}
