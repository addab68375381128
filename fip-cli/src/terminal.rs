//! Text for people. Use these in place of `eprintln!`, which panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

/// Writes a message to standard error. It may span lines; other control characters are escaped.
pub(crate) fn note(message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(printable).collect();
    // If standard error is gone, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", lines.join("\n"));
}

/// Writes a warning to standard error.
pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// Escapes control characters, so that text from a file cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
