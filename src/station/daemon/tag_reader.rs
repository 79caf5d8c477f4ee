//! Looks for a price tag that is held up to the camera, a few times a second and at the lowest priority.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::hub::{Hub, Input};
use crate::barcode::BarcodeReader;

const PAUSE: Duration = Duration::from_millis(300);
/// A tag counts again only after it has been out of view for this long, so one that dangles does not undo a choice.
const MEMORY: Duration = Duration::from_secs(5);
const NICENESS: i32 = 19;

/// Until the station stops.
pub fn watch(hub: &Hub) -> Result<()> {
    let Ok(mut reader) =
        BarcodeReader::load().inspect_err(|cause| tracing::warn!(%cause, "the camera will read no tags"))
    else {
        return Ok(());
    };
    crate::parallel::give_way(NICENESS);
    let mut seen = HashMap::<String, Instant>::new();
    while crate::stop::sleep(PAUSE).is_ok() {
        hub.state().wants_tag_picture = true;
        let Ok(picture) = hub.tag_pictures.1.recv_timeout(PAUSE) else { continue };
        let codes = reader.read(&picture);
        seen.retain(|code, then| then.elapsed() < MEMORY || codes.contains(code));
        for code in codes {
            if seen.insert(code.clone(), Instant::now()).is_none() {
                hub.give(Input::Seen(code));
            }
        }
    }
    Ok(())
}
