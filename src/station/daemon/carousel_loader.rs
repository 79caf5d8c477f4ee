//! The thread that follows the store and keeps the carousel's garments loaded.

use anyhow::Result;

use super::carousel::PAUSE;
use super::hub::Hub;

/// Until the station stops.
pub fn keep(hub: &Hub) -> Result<()> {
    let store = hub.store()?;
    let mut generation = None;
    while !crate::stop::requested() {
        if generation.replace(store.generation()?) != generation {
            hub.carousel.refresh(&store)?;
        }
        if !hub.carousel.tend(&store) {
            let _ = hub.carousel.alarm.1.recv_timeout(PAUSE);
        }
    }
    Ok(())
}
