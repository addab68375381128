//! The name of a file to write, as a flag gives it.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};

/// Refuses `-`, which elsewhere stands for a standard stream.
pub(crate) fn parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        if path.as_os_str() == "-" {
            Err("standard output carries the report, so name a file")
        } else {
            Ok(path)
        }
    })
}
