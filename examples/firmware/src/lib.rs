//! What the images share.
#![no_std]

pub mod application;
pub mod board;
mod record;
mod stack;
