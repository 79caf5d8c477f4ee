//! Kept scans. They show people, so they lie wholly in the catalogue, where erasing overwrites them.

use rusqlite::params;
use serde::Serialize;
use serde_json::Value;

use crate::error::At;
use crate::{Error, Result, Store, WhenTaken};

#[derive(Serialize)]
#[non_exhaustive]
pub struct ScanListing {
    pub name: String,
    /// In UTC, as RFC 3339.
    pub made: String,
    /// Whatever was saved with it.
    #[serde(flatten)]
    pub summary: Value,
}

impl Store {
    fn has_scan(&self, name: &str) -> Result<bool> {
        self.catalogue
            .prepare("SELECT 1 FROM scans WHERE name = ?")
            .and_then(|mut query| query.exists([name]))
            .at(&self.path)
    }

    /// Fails as [`Store::save_scan`] would for this name, before anyone is scanned.
    pub fn check_scan_name(&self, name: &str) -> Result<()> {
        self.check_name(name, WhenTaken::Replace)?;
        if self.has_scan(name)? { Err(Error::ScanNameTaken(name.to_owned())) } else { Ok(()) }
    }

    /// `summary` is a JSON object. Files are named without folders.
    pub fn save_scan(&self, name: &str, summary: &Value, files: &[(String, Vec<u8>)]) -> Result<()> {
        self.writing(|| {
            self.check_scan_name(name)?;
            let sql =
                "INSERT INTO scans (name, made, summary) VALUES (?, strftime('%Y-%m-%dT%H:%M:%SZ'), ?) RETURNING id";
            let id: i64 =
                self.catalogue.query_row(sql, params![name, summary.to_string()], |row| row.get(0)).at(&self.path)?;
            let insert = |(name, bytes): &(String, Vec<u8>)| {
                self.catalogue.execute("INSERT INTO scan_files VALUES (?, ?, ?)", params![id, name, bytes]).map(drop)
            };
            files.iter().try_for_each(insert).at(&self.path)
        })
    }

    /// Oldest first.
    pub fn scans(&self) -> Result<Vec<ScanListing>> {
        let rows: Vec<(String, String, String)> =
            self.rows("SELECT name, made, summary FROM scans ORDER BY id", [], |row| row.try_into())?;
        rows.into_iter()
            .map(|(name, made, summary)| {
                Ok(ScanListing { name, made, summary: serde_json::from_str(&summary).at(&self.path)? })
            })
            .collect()
    }

    pub fn scan_files(&self, name: &str) -> Result<Vec<(String, Vec<u8>)>> {
        let sql = "SELECT scan_files.name, bytes FROM scan_files JOIN scans ON scan = id WHERE scans.name = ? AND instr(scan_files.name, '/') = 0";
        Some(self.rows(sql, [name], |row| row.try_into())?)
            .filter(|files| !files.is_empty())
            .ok_or_else(|| Error::UnknownScan(name.to_owned()))
    }

    /// Erases the scans made more than this long ago, and says how many there were.
    pub fn expire_scans(&self, age_s: f64) -> Result<usize> {
        self.catalogue
            .execute("DELETE FROM scans WHERE (julianday() - julianday(made)) * 86400 > ?", [age_s])
            .at(&self.path)
    }

    pub fn erase_scan(&self, name: &str) -> Result<()> {
        let erased = self.catalogue.execute("DELETE FROM scans WHERE name = ?", [name]).at(&self.path)?;
        if erased == 0 { Err(Error::UnknownScan(name.to_owned())) } else { Ok(()) }
    }
}
