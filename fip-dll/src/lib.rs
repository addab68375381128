//! FIP data link layer.
#![no_std]
