//! A host of two gateways under arbitrary traffic, calls and timestamps, with devices that mostly
//! answer. It speaks only in turn, a refused call changes nothing, each job ends once, each loss is an
//! event, and the bytes that wait to be sent are always the last ones written.
#![no_main]

mod sensor_values;

use arbitrary::{Result, Unstructured};
use fip_fuzz::{Driver, Role, generate, unchanged_on_error};
use fipsensor_core::dll::Priority;
use fipsensor_core::{Command, Device, Duration, Fcs, Frame, GatewayEvent, GatewaySlot, Host};
use fipsensor_core::{HostConfig, HostError, HostEvent, Identifier, Machine, Settings};
use fipsensor_core::{StationAddress, Tag};
use sensor_values::KNOWN;

const ADDRESSES: [StationAddress; 2] = [StationAddress(0x59), StationAddress(1)];
const PORTS: [Identifier; 2] = [Identifier(0x0559), Identifier(0x0501)];

type Subject = Host<[GatewaySlot; 2]>;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

/// What the caller knows of one gateway.
#[derive(Default)]
struct Account {
    written: Vec<u8>,
    has_job: bool,
    losses: u32,
}

struct Plant {
    host: Subject,
    driver: Driver,
    devices: [Device; 2],
    accounts: [Account; 2],
}

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let timing = generate::timing(u)?;
    let cycle = Duration::from_millis(20);
    let cycle = if generate::rarely(u)? { generate::duration(u, &timing)? } else { cycle };
    let config = HostConfig::new(timing, cycle).with_retries(u.int_in_range(0..=2)?);
    let mut it = Plant {
        host: Host::new(config.with_lsap(Identifier(0xcccc)), [GatewaySlot::EMPTY; 2]),
        driver: Driver::new(timing, Role::Station, &KNOWN),
        devices: [(); 2].map(|()| Device::new(timing)),
        accounts: Default::default(),
    };
    for (index, port) in PORTS.into_iter().enumerate() {
        it.devices[index].load(&settings(u, index)?);
        let _ = it.host.add(it.devices[index].settings(), port);
    }
    while !u.is_empty() {
        let index = usize::from(u.ratio(1, 4)?);
        match u.arbitrary::<u8>()? {
            // The whole cycle is sound, or the input decides each time and strikes some frames.
            count @ ..0x40 => {
                (0..=count % 4).try_for_each(|_| it.cycle(&mut Unstructured::new(&[])))?
            }
            0x40..0x60 => it.cycle(u)?,
            0x60..0xB0 => _ = it.driver.step(u, &mut it.host)?,
            0xB0..0xE8 => it.exchange(u, index)?,
            0xE8..0xF8 => it.start(u, index)?,
            0xF8..0xFC => it.devices[index].load(&settings(u, index)?),
            0xFC.. => {
                let _ = it.host.remove(ADDRESSES[index]);
                it.accounts[index] = Account::default();
                let listed = settings(u, index)?;
                let port = generate::identifier(u, &PORTS)?;
                let _ = unchanged_on_error(&mut it.host, |host| host.add(&listed, port));
            }
        }
        it.check();
    }
    Ok(())
}

fn settings(u: &mut Unstructured<'_>, index: usize) -> Result<Settings> {
    match index {
        0 => sensor_values::settings(u),
        _ => Ok(Settings::numbered(ADDRESSES[1], Tag::BLANK)),
    }
}

impl Plant {
    /// Plays the arbiter for one cycle: each task, and what its answer signals.
    fn cycle(&mut self, u: &mut Unstructured<'_>) -> Result<()> {
        for question in self.host.tasks().map(|task| task.question()).collect::<Vec<_>>() {
            let answer = self.transact(u, question)?;
            let (Frame::IdDat(id), Ok(Frame::RpDat(signals, _))) = (question, parse(&answer))
            else {
                continue;
            };
            if signals.variables.is_some()
                && let Ok(Frame::RpRq(_, list)) =
                    parse(&self.transact(u, Frame::IdRq(Priority::Normal, id))?)
            {
                list.iter().try_for_each(|id| self.transact(u, Frame::IdDat(id)).map(drop))?;
            }
            if signals.message {
                self.transact(u, Frame::IdMsg(id))?;
            }
        }
        self.driver.proceed(&mut self.host);
        self.driver.proceed(&mut self.host);
        Ok(())
    }

    /// Passes `question` and each frame that follows it to the other nodes, and returns the last.
    fn transact(&mut self, u: &mut Unstructured<'_>, question: Frame<'_>) -> Result<Vec<u8>> {
        const HOST: usize = 2;
        let (mut bytes, mut sender) = (bytes_of(question), None);
        // A question, a message, its acknowledgement and RP_FIN.
        for _ in 0..4 {
            if generate::rarely(u)? {
                let index = u.choose_index(bytes.len())?;
                bytes[index] = u.arbitrary()?;
            }
            let Ok(frame) = parse(&bytes) else { break };
            let (timing, mut next) = (self.host.timing(), None);
            let mut end = self.driver.now() + timing.turnaround() + timing.frame_duration(&frame);
            if sender != Some(HOST) {
                self.driver.hear(u, &mut self.host, frame)?;
                (end, next) =
                    (self.driver.now(), self.driver.sent().map(|it| (bytes_of(it), HOST)));
            }
            for (index, device) in self.devices.iter_mut().enumerate() {
                if sender == Some(index) {
                    device.handle_transmit_end(end);
                    continue;
                }
                device.handle_activity(end - timing.frame_duration(&frame));
                device.handle_frame(end, frame);
                next = device.poll_transmit(end).map(|it| (bytes_of(it.frame), index)).or(next);
            }
            let Some(next) = next else { break };
            (bytes, sender) = (next.0, Some(next.1));
        }
        Ok(bytes)
    }

    fn exchange(&mut self, u: &mut Unstructured<'_>, index: usize) -> Result<()> {
        let Ok(gateway) = self.host.gateway_mut(ADDRESSES[index]) else { return Ok(()) };
        let mut block = [generate::bytes(u, 250)?, b"\r"].concat();
        match u.int_in_range(0..=8)? {
            0..=2 => {
                let fits = gateway.write_room().min(block.len());
                assert_eq!(gateway.write(&block), fits);
                self.accounts[index].written.extend(&block[..fits]);
            }
            3..=4 => self.devices[index].handle_serial(self.driver.now(), &block),
            5 => assert_ne!(gateway.read_block(&mut block), Some(&[][..])),
            6 => assert!(gateway.read(&mut block) <= block.len()),
            7 => _ = self.devices[index].poll_serial(&mut [0; 250]),
            _ => gateway.discard_unsent(),
        }
        Ok(())
    }

    fn start(&mut self, u: &mut Unstructured<'_>, index: usize) -> Result<()> {
        let (address, wanted) = (ADDRESSES[index], settings(u, index)?);
        let write =
            Command::WriteDevice { index: u.int_in_range(0..=8)?, data: generate::bytes(u, 9)? };
        let destination = Command::WriteDestination(generate::identifier(u, &KNOWN)?);
        let command =
            *u.choose(&[write, destination, Command::ReadDevice, Command::ReadDestination])?;
        let goal = u.int_in_range(0..=2)?;
        let start = |host: &mut Subject| -> std::result::Result<(), HostError> {
            match goal {
                0 => host.configure(&wanted),
                1 => host.inspect(address),
                _ => host.command(address, command),
            }
        };
        // Showing the whole state is slow.
        let started = if generate::rarely(u)? {
            unchanged_on_error(&mut self.host, start)
        } else {
            start(&mut self.host)
        };
        if started.is_ok() {
            assert!(!std::mem::replace(&mut self.accounts[index].has_job, true), "two jobs");
        }
        Ok(())
    }

    fn check(&mut self) {
        while let Some(event) = self.host.poll_event() {
            let HostEvent::Gateway(address, event) = event else { continue };
            let account = &mut self.accounts[usize::from(address == ADDRESSES[1])];
            match event {
                GatewayEvent::Finished(_) => {
                    assert!(std::mem::take(&mut account.has_job), "{event:?} with no job");
                }
                GatewayEvent::BlockLost(..) => account.losses += 1,
                _ => {}
            }
        }
        for (address, account) in ADDRESSES.into_iter().zip(&mut self.accounts) {
            let Ok(gateway) = self.host.gateway(address) else { continue };
            let counters = gateway.counters();
            assert!(account.written.ends_with(gateway.unsent()));
            let unreported = counters.lost_to_bus + counters.lost_to_serial - account.losses;
            assert!(unreported <= counters.events_lost);
            assert!(gateway.step().is_some() == account.has_job || counters.events_lost > 0);
            account.has_job = gateway.step().is_some();
        }
    }
}

fn parse(bytes: &[u8]) -> std::result::Result<Frame<'_>, impl Sized + use<>> {
    Frame::parse(bytes, Fcs::Omitted)
}

fn bytes_of(frame: Frame<'_>) -> Vec<u8> {
    frame.bytes(Fcs::Omitted).unwrap().collect()
}
