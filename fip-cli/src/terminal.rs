//! Text for people. Use these in place of `eprintln!`, which panics on a closed pipe.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::sync::OnceLock;

use indicatif::{ProgressBar, ProgressStyle};

/// Global, since everything that writes to the terminal has to take it away first.
static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Writes a message to standard error. It may span lines; other control characters are escaped.
pub(crate) fn note(message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(printable).collect();
    // If standard error is gone, there is nobody left to tell.
    let _ = without_bar(|| writeln!(io::stderr(), "{}", lines.join("\n")));
}

/// Writes a warning to standard error.
pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// Escapes control characters, so that text from a file cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_command(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// The same for a line of JSON, whose own rules escape only the first 32 characters.
pub(crate) fn printable_json(json: String) -> String {
    if json.bytes().fold(0, u8::max) < 0x7f {
        return json;
    }
    let escape =
        |c: char| if is_command(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
    json.chars().map(escape).collect()
}

/// A control character, or one that breaks the line or reverses the direction of what follows.
fn is_command(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes whole lines to standard output.
pub(crate) fn print(lines: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let is_terminal = out.is_terminal();
    let mut write = || out.write_all(lines.as_bytes()).and_then(|()| out.flush());
    if is_terminal { without_bar(write) } else { write() }
}

/// The columns of the terminal that standard output goes to, or those that `COLUMNS` asks for.
pub(crate) fn width() -> Option<usize> {
    let asked = std::env::var("COLUMNS").ok().and_then(|columns| columns.trim().parse().ok());
    let measured = || console::Term::stdout().size_checked().map(|(_, columns)| columns.into());
    asked.or_else(measured).filter(|&columns| columns > 0)
}

fn without_bar<T>(write: impl FnOnce() -> T) -> T {
    match BAR.get() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Shows how far a file has been read, if standard error is a terminal, until it is dropped.
pub(crate) struct Progress;

impl Progress {
    /// The bar follows the position in the file, back to the start too.
    pub(crate) fn follow(file: File, len: u64) -> Followed {
        /// A smaller file is done before anyone could read the bar.
        const MIN_LEN: u64 = 1 << 20;
        let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes}");
        let bar = match style {
            Ok(style) if len >= MIN_LEN => {
                BAR.get_or_init(|| ProgressBar::new(len).with_style(style).with_message("opening"))
            }
            _ => &ProgressBar::hidden(),
        };
        Followed { file, bar: bar.clone() }
    }

    pub(crate) fn stage(name: &'static str) {
        BAR.get().inspect(|bar| bar.set_message(name));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        BAR.get().inspect(|bar| bar.finish_and_clear());
    }
}

/// A file that moves the bar. indicatif's own wrapper keeps counting up after a rewind.
pub(crate) struct Followed {
    file: File,
    bar: ProgressBar,
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).inspect(|&count| self.bar.inc(count as u64))
    }
}

impl Seek for Followed {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.file.seek(target).inspect(|&position| self.bar.set_position(position))
    }
}
