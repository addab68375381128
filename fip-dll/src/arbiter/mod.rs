//! The bus arbiter.

mod program;

pub use program::Instruction;
