#![doc = include_str!("../README.md")]
#![no_std]

mod blocks;
mod configurator;
mod device;
mod host;
mod settings;
mod wire;

pub use blocks::LossCause;
pub use configurator::{
    BlockError, ConfigError, Configurator, ConfiguratorConfig, ConfiguratorCounters,
    ConfiguratorEvent, StartError,
};
pub use device::{Buffers, Device, DeviceCounters, DeviceEvent, IgnoreCause};
pub use fip_dll::{
    self as dll, Arbiter, ArbiterCounters, ArbiterStation, BitRate, Damage, Duration, Edge, Fcs,
    Frame, Framing, Identifier, Instant, MAX_FRAME_LEN, Machine, MachinePair, MessageAddress,
    MessageTransfer, Modem, Signal, StationAddress, StationCounters, StationFault, StreamModem,
    Timing, Transmit, delegate_machine, phy, plan,
};
pub use fip_mps::{self as mps, PduError, PduType};
pub use host::{
    Gateway, GatewayCounters, GatewayEvent, GatewaySlot, GatewayStatus, Host, HostConfig,
    HostError, HostEvent, Step, StepCause, StepError,
};
pub use settings::{ImageError, Settings, SettingsSlots, SlotWrite, SlotsError};
pub use wire::baptism::{Baptism, Tag, TagError};
pub use wire::coherence::Incoherence;
pub use wire::command::{Command, CommandAnswer, CommandError, CommandWriteError};
pub use wire::description::Description;
pub use wire::description_list::{DescriptionList, DescriptionListError};
pub use wire::function::Function;
pub use wire::identity::{Identity, IdentityError};
pub use wire::operational::{
    BridgeMode, Direction, MAX_BLOCK_LEN, OperationalConfig, OperationalError,
};
pub use wire::serial_line::{BaudRate, CharacterFormat, SerialLine};

use fip_dll::support::{copy_prefix, count};
