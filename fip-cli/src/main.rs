//! The `fip` program.

fn main() {}
