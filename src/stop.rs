//! Ctrl-C and SIGTERM, turned into an ordinary error so that unfinished outputs are cleared away.

use std::sync::atomic::{AtomicBool, Ordering};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// A second signal ends the process at once.
pub fn listen() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(|| {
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
pub fn sleep(time: std::time::Duration) -> anyhow::Result<()> {
    let started = std::time::Instant::now();
    while let Some(left) = time.checked_sub(started.elapsed()) {
        check()?;
        std::thread::sleep(left.min(std::time::Duration::from_millis(50)));
    }
    Ok(())
}
