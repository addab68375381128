//! The FIPSENSOR gateway.
#![no_std]
