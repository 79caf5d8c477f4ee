//! Knows the person who was scanned again, since the mirror sees nothing while their model is built.

use std::time::{Duration, Instant};

use anyhow::Result;
use fitroom_capture::Capture;
use fitroom_capture::source::Developer;
use fitroom_capture::tracking::{Known, Tracker};

use super::hub::Hub;

/// After so long unseen, someone else in clothes of the same colours may stand there.
const LONGEST_UNSEEN: Duration = Duration::from_secs(30);

pub struct ScannedPerson {
    /// It remembers their look, and gives their id to nobody who looks different.
    pub tracker: Tracker,
    pub id: u64,
    pub trusted_until: Instant,
}

impl ScannedPerson {
    /// `None` if the scan's last moments, which ended at `seen`, show nobody.
    pub fn find(hub: &Hub, captures: Vec<Capture>, seen: Instant) -> Result<Option<Self>> {
        let mut tracker = Tracker::new(&hub.assets, hub.config.sensor.track_rate)?;
        let mut developer = Developer::new(&hub.source);
        // The oldest first: by the newest they may have stepped away.
        for mut capture in captures {
            capture.known = Known::Nothing;
            let Ok(frame) = developer.develop(capture) else { continue };
            let person = tracker.track(&frame)?;
            tracker.lose_sight();
            if let Some(person) = person {
                return Ok(Some(Self { tracker, id: person.id, trusted_until: seen + LONGEST_UNSEEN }));
            }
        }
        Ok(None)
    }
}
