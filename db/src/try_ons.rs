//! How often each garment was tried on, by the day. Nothing here tells one shopper from another.

use rusqlite::params;

use crate::error::At;
use crate::{Result, Store};

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TryOns {
    /// The garment's name. It may since have been removed.
    pub garment: String,
    pub last_7_days: u64,
    pub last_30_days: u64,
    pub total: u64,
}

impl Store {
    /// Counts one for each name, today.
    pub fn count_try_ons(&self, garments: &[String]) -> Result<()> {
        let sql = "INSERT INTO try_ons VALUES (?, date('now'), 1) ON CONFLICT DO UPDATE SET count = count + 1";
        self.writing(|| {
            garments.iter().try_for_each(|name| self.catalogue.execute(sql, params![name]).map(drop)).at(&self.path)
        })
    }

    pub fn try_ons(&self) -> Result<Vec<TryOns>> {
        let sql =
            "SELECT garment, sum(count * (day > date('now', '-7 days'))), sum(count * (day > date('now', '-30 days'))),
            sum(count) FROM try_ons GROUP BY garment";
        self.rows(sql, [], |row| {
            Ok(TryOns { garment: row.get(0)?, last_7_days: row.get(1)?, last_30_days: row.get(2)?, total: row.get(3)? })
        })
    }
}
