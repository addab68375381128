//! From a command's result to a message and an exit code.

use std::io;
use std::process::ExitCode;

use crate::terminal;

pub(crate) const HELP: &str = "Exit codes:
  0  done
  1  the input is unreadable, holds no FIP traffic or does not fit, or an output failed
  2  bad usage";

/// A flag that is wrong in a way that shows only once the input is open. Exits with 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct UsageError(pub(crate) String);

/// Prints the error, if any. A reader that closes the pipe has had enough, which is no failure.
pub(crate) fn report(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    if io_errors.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    terminal::note(format_args!("error: {error:#}"));
    ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
}
