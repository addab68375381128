//! The equipment on a FIPSENSOR's serial line. Each block is one message, or one value.

use fip_sim::Instant;
use fip_sim::dll::{MessageOutcome, MessageTransfer, StationAddress};
use fipsensor_core::{
    BridgeMode, Description, Device, MAX_BLOCK_LEN, OperationalConfig, Settings, Tag,
};

use super::Application;
use crate::campaign::data::{GATEWAY, status};
use crate::campaign::plan::Plan;
use crate::campaign::stack::AnyStation;

/// In message mode it sends to station 0. In variable mode it consumes the value of station 1.
pub(super) fn make(plan: &Plan) -> AnyStation {
    let mut settings = Settings::new(StationAddress(0x59), Tag::new("gateway").unwrap());
    let config = if plan.has_gateway(BridgeMode::Variables) {
        let len = plan.value_len as u8;
        settings.describe(Description::serial_reception(status(GATEWAY), len)).unwrap();
        settings.describe(Description::serial_transmission(status(1), len)).unwrap();
        OperationalConfig::new(BridgeMode::Variables, len)
    } else {
        let carrier = Description::serial_messages(status(GATEWAY), MessageTransfer::Aperiodic);
        settings.describe(carrier).unwrap();
        settings.set_destination(status(0));
        OperationalConfig::new(BridgeMode::Messages, plan.longest_message.min(MAX_BLOCK_LEN) as u8)
    };
    settings.set_operational(config).unwrap();
    let mut device = Box::new(Device::new(plan.timing_of(GATEWAY)));
    device.load(&settings);
    AnyStation::Gateway(device)
}

impl Application {
    /// The gateway's counters tell what became of its oldest block.
    pub(super) fn run_gateway(&mut self, device: &mut Device, now: Instant) {
        let counters = device.counters();
        if device.settings().operational().mode() == BridgeMode::Variables {
            // One block is always waiting, so that each question has an answer.
            if counters.blocks_to_bus + counters.lost_to_bus == self.blocks_given {
                device.handle_serial(now, &self.next_value(status(GATEWAY), now));
                self.blocks_given += 1;
            }
            return self.drain_serial_line(device, now);
        }
        while self.blocks_sent < counters.blocks_to_bus {
            self.note_outcome(None, MessageOutcome::Acknowledged, now);
            self.blocks_sent += 1;
        }
        while self.blocks_lost < counters.lost_to_bus {
            self.note_outcome(None, MessageOutcome::Unconfirmed, now);
            self.blocks_lost += 1;
        }
    }

    pub(super) fn drain_serial_line(&mut self, device: &mut Device, now: Instant) {
        let (mode, mut buffer) = (device.settings().operational().mode(), [0; MAX_BLOCK_LEN]);
        while let Some(block) = device.poll_serial(&mut buffer) {
            match mode {
                BridgeMode::Variables => self.note_reading(status(1), block, now),
                BridgeMode::Messages => self.note_receipt(None, block, now),
            }
        }
    }
}
