//! Threads that start again when they fail.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};

use super::hub::Hub;
use super::panics::unpanicked;
use crate::stop;

/// Starts a thread whose work begins again whenever it fails.
pub(crate) fn spawn_supervised(
    hub: &Arc<Hub>,
    name: &'static str,
    work: impl Fn(&Arc<Hub>) -> Result<()> + Send + 'static,
) -> Result<()> {
    let hub = hub.clone();
    let run = move || {
        while let Err(cause) = unpanicked(|| work(&hub)) {
            tracing::error!(thread = name, cause = format!("{cause:#}"), "a thread failed, and starts again");
            if stop::sleep(Duration::from_secs(5)).is_err() {
                break;
            }
        }
    };
    std::thread::Builder::new().name(name.to_owned()).spawn(run).map(drop).context("cannot start a thread")
}
