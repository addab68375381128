//! The configurator against devices whose answers are sound frames with the wrong contents.

use fip_sim::Bus;
use fipsensor_core::*;

use crate::pair::quick;
use crate::rig::*;

/// A device whose frames have some bytes replaced on their way out.
struct Odd {
    device: Device,
    found: Vec<u8>,
    instead: Vec<u8>,
    frame: Vec<u8>,
}

impl Machine for Odd {
    fn handle_activity(&mut self, at: Instant) {
        self.device.handle_activity(at);
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.device.handle_frame(end, frame);
    }
    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.device.handle_damage(end, damage);
    }
    fn handle_transmit_end(&mut self, end: Instant) {
        self.device.handle_transmit_end(end);
    }
    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        let Transmit { at, frame, .. } = self.device.poll_transmit(now)?;
        self.frame = frame.bytes(Fcs::Omitted).unwrap().collect();
        let len = self.found.len();
        if let Some(start) = self.frame.windows(len).position(|piece| piece == self.found) {
            self.frame.splice(start..start + len, self.instead.iter().copied());
        }
        Some(Transmit::new(at, Frame::parse(&self.frame, Fcs::Omitted).unwrap()))
    }
    fn poll_deadline(&self) -> Option<Instant> {
        self.device.poll_deadline()
    }
}

/// The configurator after a job with a device that has `found` in its frames replaced.
fn after_job(start: fn(&mut Configurator), found: &str, instead: &str) -> Configurator {
    let mut bus = Bus::new(TIMING).strict();
    let device = Rig::delivered().device;
    bus.run_for(Duration::from_millis(10)).unwrap();
    bus.add("odd", Odd { device, found: hex(found), instead: hex(instead), frame: Vec::new() });
    let host = bus.add("host", Configurator::new(bus.now(), quick().with_retries(0)).unwrap());
    start(&mut bus[host]);
    bus.run_until(Duration::from_secs(1), |bus| bus[host].outcome().is_some()).unwrap();
    bus[host].clone()
}

/// How such a job fails.
fn failure(start: fn(&mut Configurator), found: &str, instead: &str) -> (Step, StepCause) {
    let error = after_job(start, found, instead).outcome().unwrap().unwrap_err();
    (error.step, error.cause)
}

#[test]
fn an_inspection_reads_a_speed_code_that_has_no_name() {
    for (flags, code) in [("1d", 5), ("1e", 6), ("ff", 7)] {
        let inspect = |host: &mut Configurator| host.inspect(StationAddress(0x59));
        let host = after_job(inspect, "19 0d 7e", &format!("{flags} 0d 7e"));
        let config = host.settings().unwrap().operational();
        assert_eq!((config.baud_rate(), config.speed_code()), (None, code));
        assert_eq!(config.to_bytes()[5], hex(flags)[0]);
        assert_eq!(config.serial_line().baud_rate, BaudRate::B1200);
    }
}

#[test]
fn a_wrong_answer_fails_its_step() {
    use StepCause::*;
    let configure = |host: &mut Configurator| host.configure(&delivery()).unwrap();
    for (found, instead, expected) in [
        ("50 05 80 03", "40 05 80 03", (Step::Presence, BadAnswer)),
        ("83 10 6e", "84 10 6e", (Step::Identification, BadAnswer)),
        ("50 7e 0a", "50 7e 10", (Step::ReadBack, BadAnswer)),
        ("00 19 0d 7e", "19 0d 7e", (Step::Operational, BadAnswer)),
        ("19 0d 7e", "19 0a 7e", (Step::Operational, OperationalKept([0x19, 0x0a, 0x7e]))),
        ("00 05 59", "00 05 58", (Step::Destination, DestinationKept(Identifier(0x0558)))),
        // The answer goes to someone else, or comes from another variable.
        ("cc cc 00 60", "cc cd 00 60", (Step::Operational, NoAnswer)),
        ("cc cc 00 60", "cc cc 00 30", (Step::Operational, NoAnswer)),
    ] {
        assert_eq!(failure(configure, found, instead), expected, "{instead}");
    }
}

#[test]
fn a_description_must_be_listed_exactly() {
    let configure = |host: &mut Configurator| host.configure(&delivery()).unwrap();
    let expected = (Step::Description(Function::SERIAL_RECEPTION), StepCause::NotListed);
    assert_eq!(failure(configure, "08 40 7e 40", "08 40 7d 40"), expected);
}

#[test]
fn an_inspection_refuses_what_the_manual_does_not_allow() {
    let inspect = |host: &mut Configurator| host.inspect(StationAddress(0x59));
    let cause = StepCause::Incoherent(Incoherence::NotProduced);
    assert_eq!(failure(inspect, "08 40 7e 40", "08 00 7e 40"), (Step::ReadBack, cause));
    let cause =
        StepCause::BadOperational(OperationalError::BadBlockLength { limit: 126, found: 0 });
    assert_eq!(failure(inspect, "19 0d 7e", "19 0d 00"), (Step::Operational, cause));
}
