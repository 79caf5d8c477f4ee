//! A finished scan, while it is offered to the shopper.

use anyhow::{Context, Result};

use super::hub::Hub;
use crate::booth::MeasuredScan;
use crate::scan::Scan;

/// A scan that is in memory only.
pub struct Measured {
    pub(super) scan: Scan,
    pub(super) fitting: MeasuredScan,
    pub report_html: String,
}

impl Measured {
    /// Stores it, and returns its name: without one, a code that the shopper can tell the staff.
    pub fn keep(&self, hub: &Hub, name: Option<String>) -> Result<String> {
        let store = hub.store()?;
        let mut codes = std::iter::repeat_with(|| format!("{:06}", rand::random_range(0..1_000_000))).take(100);
        let name =
            name.or_else(|| codes.find(|code| store.check_scan_name(code).is_ok())).context("no code is free")?;
        self.fitting.keep(&self.scan, &store, &name, "ply", Some(&self.report_html)).map(|()| name)
    }
}
