//! What is chosen when an image is built, by `FIP_RATE`, `FIP_TURNAROUND_NS` and `FIP_MHZ`.

use fip_dll::Timing;
use fip_phy::Duration;

include!(concat!(env!("OUT_DIR"), "/config.rs"));

/// The bus's bit rate, turnaround and silence time.
pub const TIMING: Timing = match TURNAROUND_NANOS {
    None => USUAL_TIMING,
    Some(nanos) => {
        match Timing::new(USUAL_TIMING.rate(), Duration::from_nanos(nanos), USUAL_TIMING.silence())
        {
            Ok(timing) => timing,
            Err(_) => {
                panic!("the turnaround is too short for this rate, or not below the silence time")
            }
        }
    }
};

/// The clock of the cores, the PIOs and the DMA, in hertz. It is a whole number of megahertz.
pub const SYSTEM_HZ: u32 = MHZ * 1_000_000;
