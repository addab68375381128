use core::hint::black_box;

use fipsensor_core::{
    Command, Configurator, ConfiguratorConfig, Description, DescriptionList, Device,
};
use fipsensor_core::{
    GatewaySlot, Host, HostConfig, Identity, Settings, SettingsSlots, StationAddress, Tag,
};

use crate::{BYTES, ID, NOW, SPAN, TIMING, any_slice, apply, call, drain, drive};

#[inline(never)]
pub(crate) fn exercise() {
    apply!(Tag::new(""), Identity::new("", "", ""), Settings::from_image(BYTES));
    if let Ok(command) = Command::parse(black_box(BYTES)) {
        call!(&command; write(any_slice()));
    }
    if let Ok(list) = DescriptionList::parse(black_box(BYTES)) {
        drain(list.iter());
    }
    let mut settings = Settings::BLANK;
    let operational = settings.operational();
    call!(&mut settings; describe(Description::from_bytes([0; 8])), set_operational(operational), to_image());
    call!(&SettingsSlots::new(BYTES, BYTES); load(), damage(), save(&settings));

    let mut device = Device::new(TIMING);
    drive(&mut device);
    call!(&mut device;
        load(&settings), restart(NOW), handle_serial(NOW, BYTES), poll_serial(any_slice()),
        poll_event(), counters(), station_counters(), serial_room(),
    );

    exercise_host(&settings);

    let config = black_box(ConfiguratorConfig::new(TIMING));
    let Ok(mut configurator) = Configurator::new(NOW, config) else { return };
    drive(&mut configurator);
    call!(&mut configurator;
        baptize(&settings), configure(&settings), inspect(StationAddress(0)), step(), outcome(),
        settings(), descriptions(), send_serial(BYTES), poll_serial(any_slice()), poll_event(),
        command(StationAddress(0), Command::ReadDevice), identity(), counters(), station_counters(),
    );
}

#[inline(never)]
fn exercise_host(settings: &Settings) {
    let address = StationAddress(0);
    let config = black_box(HostConfig::new(TIMING, SPAN));
    call!(&config; timeout());
    let mut host = Host::new(config, any_slice::<GatewaySlot>());
    drive(&mut host);
    call!(&mut host;
        add(settings, ID), remove(address), gateway(address), configure(settings), inspect(address),
        command(address, Command::ReadDevice), poll_event(), station_counters(),
    );
    drain(black_box(&host).tasks());
    for gateway in black_box(&mut host).gateways_mut() {
        call!(&mut *gateway;
            write(BYTES), write_room(), unsent(), discard_unsent(), read(any_slice()),
            read_block(any_slice()), set_pace(None), pace(), status(), identity(), descriptions(),
            step(), outcome(), counters(),
        );
    }
}
