//! Wrong calls and warnings.

use std::fmt::Display;
use std::path::Path;

use anyhow::Result;

/// Arguments that parse but make no sense together.
#[derive(Debug)]
pub struct WrongCall(pub String);

impl Display for WrongCall {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

/// Refuses an output that would replace the input.
pub fn check_distinct(input: &Path, output: Option<&Path>) -> Result<()> {
    match output.and_then(|output| output.canonicalize().ok()) {
        Some(output) if input.canonicalize().is_ok_and(|input| input == output) => {
            Err(WrongCall(format!("{} is the source; write the result somewhere else", input.display())).into())
        }
        _ => Ok(()),
    }
}

/// Says what is amiss with an input that is used all the same.
pub fn warn(input: &Path, faults: impl IntoIterator<Item = impl Display>) {
    faults.into_iter().for_each(|fault| eprintln!("warning: {}: {fault}", input.display()));
}

/// Lets the lower layers' warnings, such as a solver's that has not converged, reach standard error.
pub fn print_warnings() {
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(tracing::Level::WARN);
    let _ = log.without_time().with_target(false).log_internal_errors(false).try_init();
}
