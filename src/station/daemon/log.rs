//! The station's log, which goes to standard error. Its end is kept for support files.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Mutex;

use super::config::LogFormat;
use crate::parallel::lock;

const MOST_BYTES: usize = 256 << 10;

static RECENT: Mutex<VecDeque<u8>> = Mutex::new(VecDeque::new());

struct Tee;

impl Write for Tee {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let mut recent = lock(&RECENT);
        recent.extend(bytes);
        let excess = recent.len().saturating_sub(MOST_BYTES);
        recent.drain(..excess);
        drop(recent);
        std::io::stderr().write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn start(format: LogFormat) {
    // A log that cannot be written, as on a full disk, is no reason to stop.
    let log = tracing_subscriber::fmt().with_writer(|| Tee).with_target(false).log_internal_errors(false);
    let _ = if format == LogFormat::Json { log.json().flatten_event(true).try_init() } else { log.try_init() };
    std::panic::set_hook(Box::new(|panic| tracing::error!(cause = %panic, "a thread panicked")));
}

pub fn recent() -> String {
    String::from_utf8_lossy(lock(&RECENT).make_contiguous()).into_owned()
}
