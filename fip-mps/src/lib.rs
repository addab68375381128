//! FIP application layer.
#![no_std]
