//! The application layer, through its public API.

mod codec;
