//! What the source tells of its sensor. It tells a plain function, which can reach only statics.

use std::sync::Mutex;

use super::metrics::SENSOR_RESTARTS;
use crate::parallel::lock;

static TROUBLE: Mutex<Option<String>> = Mutex::new(None);

pub fn tell(news: &str) {
    if news.ends_with("trying again") {
        SENSOR_RESTARTS.inc();
        *lock(&TROUBLE) = Some(news.to_owned());
    }
    tracing::warn!(news, "the sensor changed");
}

/// Why the sensor's driver last failed, unless frames have come since.
pub fn trouble() -> Option<String> {
    lock(&TROUBLE).clone()
}

pub fn clear_trouble() {
    *lock(&TROUBLE) = None;
}
