//! Ctrl-C and SIGTERM, turned into an ordinary error so that unfinished outputs are cleared away.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// `timeout` signals a process and then its group, so another signal this soon is the same one.
const ECHO: Duration = Duration::from_millis(300);

/// A second signal ends the process at once.
pub fn listen() -> anyhow::Result<()> {
    let mut heard: Option<Instant> = None;
    Ok(ctrlc::set_handler(move || {
        if heard.is_some_and(|heard| heard.elapsed() < ECHO) {
            return;
        }
        heard = Some(Instant::now());
        if REQUESTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    })?)
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

/// For a caller to which the request meant only that its input ends.
pub fn carry_on() {
    REQUESTED.store(false, Ordering::Relaxed);
}

/// Long loops call this on each turn.
pub fn check() -> anyhow::Result<()> {
    anyhow::ensure!(!requested(), "interrupted; nothing was written");
    Ok(())
}

/// Waits, unless it is asked to stop.
pub fn sleep(time: Duration) -> anyhow::Result<()> {
    let started = Instant::now();
    while let Some(left) = time.checked_sub(started.elapsed()) {
        check()?;
        std::thread::sleep(left.min(Duration::from_millis(50)));
    }
    Ok(())
}
