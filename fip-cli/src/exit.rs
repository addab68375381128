//! From a command's result to a message and an exit code.

use std::io;
use std::process::ExitCode;

use crate::terminal;

pub(crate) const HELP: &str = "Exit codes:
  0  done
  1  the input is unreadable, holds no FIP traffic or does not fit, or an output failed
  2  bad usage
  3  with --check, the capture differs from the network";

/// A flag that is wrong in a way that shows only once the input is open. Exits with 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct UsageError(pub(crate) String);

/// `--check` has found so many differences. Exits with 3.
#[derive(Debug, thiserror::Error)]
#[error("differences from the network: {0}")]
pub(crate) struct Differences(pub(crate) usize);

/// Prints the error, if any. A reader that closes the pipe has had enough, which is no failure.
pub(crate) fn report(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    if io_errors.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    terminal::note(format_args!("error: {error:#}"));
    ExitCode::from(match error {
        _ if error.is::<UsageError>() => 2,
        _ if error.is::<Differences>() => 3,
        _ => 1,
    })
}
