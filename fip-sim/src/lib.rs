//! A virtual FIP bus.
