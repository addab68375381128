//! Commissions a FIPSENSOR on a virtual bus.

fn main() {}
