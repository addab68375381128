//! A nanoFIP, with an application that writes a new count as soon as the last one has been sent.

use anyhow::Result;
use fip_mps::{Nanofip, NanofipEvent};
use fip_sim::{Bus, State};

use super::station::count_up;
use crate::network;

/// How many of each the nanoFIP has told its application of.
#[derive(Clone, Copy, Default)]
pub(super) struct Log {
    pub(super) values: u64,
    pub(super) broadcasts: u64,
    pub(super) resets: u64,
    pub(super) refused: u64,
}

pub(super) fn plug(bus: &mut Bus, name: &str, setup: network::Nanofip) -> Result<State<Log>> {
    let node = bus.add(name, Nanofip::new(bus.timing(), setup.config, setup.identification)?);
    let mut value = vec![0; setup.config.produced_len()];
    Ok(bus.attach(node, Log::default(), move |nanofip, log, _| {
        while let Some(event) = nanofip.poll_event() {
            match event {
                NanofipEvent::Value => log.values += 1,
                NanofipEvent::Broadcast => log.broadcasts += 1,
                NanofipEvent::OwnReset | NanofipEvent::UserReset => log.resets += 1,
                NanofipEvent::Refused(..) => log.refused += 1,
                _ => {}
            }
        }
        if !nanofip.is_refreshed() {
            count_up(&mut value);
            nanofip.write(&value).expect("the value has the produced length");
        }
    }))
}
