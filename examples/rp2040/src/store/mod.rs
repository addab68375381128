//! A FIPSENSOR's settings, kept in the last two sectors of flash.
//!
//! Erasing a sector takes some 45 ms, so the second core does the saving. The first runs from RAM,
//! and goes on answering meanwhile.

mod flash;

use fipsensor_core::{Settings, SettingsSlots};
use heapless::spsc::{Consumer, Producer, Queue};
use rp2040_hal::multicore::{Multicore, Stack};
use rp2040_hal::{Sio, pac};

use self::flash::Flash;

/// The first core's side of the store.
pub struct Store {
    to_save: Producer<'static, Settings>,
}

impl Store {
    /// Starts the second core, and returns the newest sound settings in flash, if there are any.
    ///
    /// Once settings have been given to [`save`](Self::save), the first core must not use flash.
    #[inline(never)]
    #[unsafe(link_section = ".startup")] // It runs once, so it can stay in flash.
    pub fn open(sio: pac::SIO, mut psm: pac::PSM, ppb: &mut pac::PPB) -> (Self, Option<Settings>) {
        static STACK: Stack<1024> = Stack::new();
        let queue = cortex_m::singleton!(: Queue<Settings, 2> = Queue::new());
        let (Some(stack), Some(queue)) = (STACK.take(), queue) else { panic!("opened twice") };
        let (to_save, saves) = queue.split();
        let flash = Flash::new();
        let stored = slots(&flash).load().ok();

        let mut fifo = Sio::new(sio).fifo;
        let mut cores = Multicore::new(&mut psm, ppb, &mut fifo);
        assert!(cores.cores()[1].spawn(stack, || keep_saving(flash, saves)).is_ok());
        (Self { to_save }, stored)
    }

    /// Hands settings to the second core. Returns false while earlier ones still wait for it.
    #[must_use = "settings that were not taken must be offered again"]
    pub fn save(&mut self, settings: &Settings) -> bool {
        let is_taken = self.to_save.ready() && self.to_save.enqueue(*settings).is_ok();
        if is_taken {
            cortex_m::asm::sev();
        }
        is_taken
    }
}

fn slots(flash: &Flash) -> SettingsSlots<'_> {
    SettingsSlots::new(flash.sector(0), flash.sector(1))
}

/// All that the second core does.
fn keep_saving(mut flash: Flash, mut saves: Consumer<'static, Settings>) {
    loop {
        match saves.dequeue() {
            Some(settings) => {
                let write = slots(&flash).save(&settings);
                flash.rewrite(write.slot(), write.bytes());
            }
            None => cortex_m::asm::wfe(),
        }
    }
}
