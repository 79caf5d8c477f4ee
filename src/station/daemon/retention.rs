//! Where recordings lie, and the erasure of whatever has outstayed its time.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::hub::Hub;

const RECORDINGS: &str = "recordings";
const DAY_S: f64 = 86_400.0;

pub struct Recording {
    pub name: String,
    pub path: PathBuf,
    pub size_bytes: u64,
    pub age_s: f64,
}

/// `None` unless the name is only letters, digits, hyphens and underscores.
pub fn recording_path(hub: &Hub, name: &str) -> Option<PathBuf> {
    let is_plain =
        (1..=100).contains(&name.len()) && name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter));
    is_plain.then(|| hub.data.join(RECORDINGS).join(format!("{name}.mcap")))
}

pub fn recordings(hub: &Hub) -> Vec<Recording> {
    let read = |entry: std::fs::DirEntry| {
        let file = entry.metadata().ok().filter(|file| file.is_file())?;
        let path = entry.path();
        let age_s = file.modified().ok()?.elapsed().unwrap_or_default().as_secs_f64();
        Some(Recording {
            name: path.file_name()?.to_str()?.strip_suffix(".mcap")?.to_owned(),
            size_bytes: file.len(),
            age_s,
            path,
        })
    };
    let mut found =
        Vec::from_iter(std::fs::read_dir(hub.data.join(RECORDINGS)).into_iter().flatten().flatten().filter_map(read));
    found.sort_by(|a, b| b.age_s.total_cmp(&a.age_s));
    found
}

/// Overwrites a file and removes it. It goes even if a full disk refuses the overwriting.
pub fn erase(path: &Path) -> io::Result<()> {
    let mut file = std::fs::File::options().write(true).open(path)?;
    let overwritten =
        io::copy(&mut io::repeat(0).take(file.metadata()?.len()), &mut file).and_then(|_| file.sync_all());
    std::fs::remove_file(path).and(overwritten)
}

fn expire(hub: &Hub) -> Result<()> {
    let privacy = &hub.config.privacy;
    let old = Vec::from_iter(recordings(hub).into_iter().filter(|own| own.age_s > privacy.recording_days * DAY_S));
    // One that will not go must not keep the others.
    let outcomes = Vec::from_iter(old.iter().map(|own| erase(&own.path)));
    let scans = hub.store()?.expire_scans(privacy.scan_days * DAY_S)?;
    if scans + old.len() > 0 {
        tracing::info!(scans, recordings = old.len(), "erased what had expired");
    }
    Ok(outcomes.into_iter().collect::<io::Result<()>>()?)
}

/// The station's chores, until it stops.
pub fn tidy(hub: &Hub) -> Result<()> {
    let mut expired = None::<Instant>;
    let mut pulled = None::<Instant>;
    let is_due = |last: &mut Option<Instant>, every_s: f64| {
        last.is_none_or(|last| last.elapsed().as_secs_f64() > every_s).then(|| *last = Some(Instant::now())).is_some()
    };
    while crate::stop::sleep(Duration::from_millis(250)).is_ok() {
        hub.links.expire();
        hub.jobs.curb();
        let try_ons = std::mem::take(&mut hub.state().try_ons);
        if let Some(Err(cause)) = (!try_ons.is_empty()).then(|| hub.store()?.count_try_ons(&try_ons)) {
            tracing::warn!(%cause, "try-ons were not counted");
        }
        if is_due(&mut expired, 5.0) {
            crate::system::heap::release();
            expire(hub)?;
        }
        if is_due(&mut pulled, 60.0 * hub.config.catalogue.pull_minutes) {
            super::job_runner::pull_catalogue(hub)?;
        }
    }
    Ok(())
}
