//! What both station images do: consume one value and produce its complement, with statuses.

use fip_mps::{
    Duration, Identifier, Instant, Station, StationEvent, Timing, Variable, VariableSlot,
};

use crate::board::halt;

/// The bus.
pub const TIMING: Timing = Timing::KBPS_31_25;

const COMMAND: Identifier = Identifier(0x0505);
const REPORT: Identifier = Identifier(0x0605);
const PERIOD: Duration = Duration::from_millis(100);

/// The station, with room for its variables.
pub type Sensor = Station<[VariableSlot; 2]>;

/// Gives the station its variables.
pub fn set_up(station: &mut Sensor) {
    let command = Variable::consumed(COMMAND, 2).with_promptness(PERIOD).with_indication();
    let report = Variable::produced(REPORT, 2).with_refreshment(PERIOD);
    if station.add(command).is_err() || station.add(report).is_err() {
        halt();
    }
}

/// Acts on what the station has received.
pub fn serve(station: &mut Sensor, now: Instant) {
    while let Some(event) = station.poll_event() {
        if let StationEvent::Received(COMMAND) = event
            && let Ok(reading) = station.read(now, COMMAND)
            && let Ok(command) = reading.decode::<u16>()
        {
            station.write_value(now, REPORT, &!command).unwrap_or_else(|_| halt());
        }
    }
}
