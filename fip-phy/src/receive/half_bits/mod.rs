//! Receiving from packed half-bits, whose clock the hardware has recovered.

pub(super) mod bulk_half_bits;
mod half_bit_receiver;

pub use half_bit_receiver::HalfBitReceiver;
