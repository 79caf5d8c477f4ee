use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params};

use crate::error::At;
use crate::{Article, Details, Error, FrameRecord, Garment, Pack, PackWriter, Result, Verdict};

const CATALOGUE: &str = "catalogue.sqlite";
const SCRATCH: &str = "scratch-";

/// Entry `n` brings a catalogue from version `n` to `n + 1`.
const MIGRATIONS: [&str; 4] = [
    "
    CREATE TABLE garments (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL UNIQUE,
        details TEXT NOT NULL,
        sheets TEXT NOT NULL,
        footage TEXT,
        position INTEGER NOT NULL,
        hidden INTEGER NOT NULL DEFAULT 0,
        origin TEXT
    );
    CREATE TABLE frames (
        garment INTEGER NOT NULL REFERENCES garments ON DELETE CASCADE,
        number INTEGER NOT NULL,
        record BLOB NOT NULL,
        PRIMARY KEY (garment, number)
    );
    CREATE TABLE meshes (
        garment INTEGER PRIMARY KEY REFERENCES garments ON DELETE CASCADE,
        bytes BLOB NOT NULL
    );
    CREATE TABLE scans (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL UNIQUE,
        made TEXT NOT NULL,
        summary TEXT NOT NULL
    );
    CREATE TABLE scan_files (
        scan INTEGER NOT NULL REFERENCES scans ON DELETE CASCADE,
        name TEXT NOT NULL,
        bytes BLOB NOT NULL
    );
",
    "ALTER TABLE garments ADD COLUMN verdict TEXT",
    "
    ALTER TABLE garments ADD COLUMN article TEXT;
    ALTER TABLE garments ADD COLUMN doubt TEXT;
    ALTER TABLE garments ADD COLUMN sold_out INTEGER NOT NULL DEFAULT 0;
    CREATE TABLE import_notes (key TEXT PRIMARY KEY, note TEXT NOT NULL);
    CREATE TABLE try_ons (
        garment TEXT NOT NULL,
        day TEXT NOT NULL,
        count INTEGER NOT NULL,
        PRIMARY KEY (garment, day)
    );
",
    "ALTER TABLE garments ADD COLUMN size_chart TEXT",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WhenTaken {
    Refuse,
    Replace,
}

/// A garment's line in the catalogue.
#[non_exhaustive]
pub struct Listing {
    pub name: String,
    pub details: Details,
    pub frames: usize,
    pub size_bytes: u64,
    pub has_mesh: bool,
    /// Whether shoppers are not offered it, for any of the next three reasons.
    pub is_hidden: bool,
    pub is_hidden_by_staff: bool,
    /// Why it waits for staff's review.
    pub doubt: Option<String>,
    pub is_sold_out: bool,
    /// `None` unless it came from a shop's feed.
    pub article: Option<Article>,
    /// As CSV.
    pub size_chart: Option<String>,
    /// Changes whenever its frames do.
    pub revision: String,
    /// Which catalogue and file it was pulled from, if it has not been replaced since.
    pub origin: Option<String>,
    /// `None` for a garment from before there were verdicts.
    pub verdict: Option<Verdict>,
}

impl Listing {
    /// As `garment list --json` and the API give it.
    pub fn to_json(&self) -> serde_json::Value {
        let crate::Label { title, price, colourway_of } = &self.details.label;
        serde_json::json!({
            "name": self.name, "kind": self.details.kind, "title": title, "price": price, "colourway_of": colourway_of,
            "hidden": self.is_hidden, "has_mesh": self.has_mesh, "frames": self.frames,
            "frames_left_out": self.details.frames_left_out, "size_bytes": self.size_bytes,
            "verdict": self.verdict.as_ref().map(|verdict| verdict.grade),
            "reasons": self.verdict.as_ref().map_or(&[][..], |verdict| &verdict.reasons),
            "awaits_review": self.doubt, "sold_out": self.is_sold_out, "article": self.article,
            "has_size_chart": self.size_chart.is_some(),
        })
    }
}

pub struct Store {
    pub(crate) catalogue: Connection,
    pub(crate) path: PathBuf,
    pub(crate) packs: PathBuf,
}

impl Store {
    /// Opens the store in `folder`, making it if need be.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(CATALOGUE);
        let packs = folder.join("packs");
        std::fs::create_dir_all(&packs).at(folder)?;
        let catalogue = Connection::open(&path).at(&path)?;
        catalogue.busy_timeout(Duration::from_secs(60)).at(&path)?;
        catalogue.pragma_update(None, "foreign_keys", true).at(&path)?;
        // Pages that are freed or rewritten may have held a scan.
        catalogue.pragma_update(None, "secure_delete", true).at(&path)?;
        let mut store = Self { catalogue, path, packs };
        store.migrate()?;
        Ok(store)
    }

    pub fn exists(folder: &Path) -> bool {
        folder.join(CATALOGUE).exists()
    }

    fn migrate(&mut self) -> Result<()> {
        let path = &self.path;
        let version = |catalogue: &Connection| {
            catalogue.pragma_query_value(None, "user_version", |row| row.get::<_, usize>(0)).at(path)
        };
        if version(&self.catalogue)? == MIGRATIONS.len() {
            return Ok(());
        }
        let change = self.catalogue.transaction_with_behavior(TransactionBehavior::Immediate).at(path)?;
        let found = version(&change)?;
        let newer = || Error::file(path, format!("catalogue version {found} needs a newer fitroom"));
        MIGRATIONS.get(found..).ok_or_else(newer)?.iter().try_for_each(|step| change.execute_batch(step)).at(path)?;
        change.pragma_update(None, "user_version", MIGRATIONS.len()).at(path)?;
        change.commit().at(path)
    }

    /// A folder on the store's own disk, which goes when it is dropped.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        tempfile::Builder::new().prefix(SCRATCH).tempdir_in(&self.packs).at(&self.packs)
    }

    pub fn pack_writer(&self) -> Result<PackWriter> {
        PackWriter::create_in(&self.packs)
    }

    /// Fails as [`Store::save`] would for this name, before the work of making a garment.
    pub fn check_name(&self, name: &str, when_taken: WhenTaken) -> Result<()> {
        if !(1..=100).contains(&name.chars().count()) || name.trim() != name || name.contains(char::is_control) {
            return Err(Error::BadName(name.to_owned()));
        }
        let taken =
            self.catalogue.prepare("SELECT 1 FROM garments WHERE name = ?").and_then(|mut query| query.exists([name]));
        if taken.at(&self.path)? && when_taken == WhenTaken::Refuse {
            Err(Error::NameTaken(name.to_owned()))
        } else {
            Ok(())
        }
    }

    /// Stores a garment whole or not at all: its packs are on disk before the catalogue mentions them.
    pub fn save(&self, name: &str, garment: &Garment, when_taken: WhenTaken) -> Result<()> {
        if !garment.is_sound() {
            return Err(Error::file(&self.path, format!("the frames and panels of {name:?} do not agree")));
        }
        garment.details.label.check()?;
        let saved = self.writing(|| {
            self.check_name(name, when_taken)?;
            let sheets = self.shelve(&garment.sheets)?;
            let footage = garment.footage.as_ref().map(|pack| self.shelve(pack)).transpose()?;
            let details = serde_json::to_string(&garment.details).at(&self.path)?;
            self.insert(name, (&details, &sheets, footage), garment).at(&self.path)
        });
        self.sweep();
        saved
    }

    /// Makes several changes so that a reader, or a crash, sees all of them or none.
    pub fn atomically<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = self.writing(work);
        self.sweep();
        result
    }

    /// Runs `work` in a transaction that keeps other writers out, or in the one that is open.
    pub(crate) fn writing<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if !self.catalogue.is_autocommit() {
            return work();
        }
        let change =
            rusqlite::Transaction::new_unchecked(&self.catalogue, TransactionBehavior::Immediate).at(&self.path)?;
        let result = work()?;
        change.commit().at(&self.path)?;
        Ok(result)
    }

    fn insert(&self, name: &str, row: (&str, &str, Option<String>), garment: &Garment) -> rusqlite::Result<()> {
        let upsert = "INSERT INTO garments (name, details, sheets, footage, verdict, position)
            VALUES (?1, ?2, ?3, ?4, ?5, (SELECT coalesce(max(position), 0) + 1 FROM garments))
            ON CONFLICT (name) DO UPDATE SET details = ?2, sheets = ?3, footage = ?4, verdict = ?5, origin = NULL RETURNING id";
        let verdict = garment.sheets.verdict().and_then(|verdict| serde_json::to_string(verdict).ok());
        let id: i64 =
            self.catalogue.query_row(upsert, params![name, row.0, row.1, row.2, verdict], |row| row.get(0))?;
        self.catalogue.execute("DELETE FROM frames WHERE garment = ?", [id])?;
        self.catalogue.execute("DELETE FROM meshes WHERE garment = ?", [id])?;
        if let Some(mesh) = &garment.mesh {
            self.catalogue.execute("INSERT INTO meshes VALUES (?, ?)", params![id, mesh])?;
        }
        let mut insert = self.catalogue.prepare("INSERT INTO frames VALUES (?, ?, ?)")?;
        garment
            .frames
            .iter()
            .enumerate()
            .try_for_each(|(number, frame)| insert.execute(params![id, number, frame.encode()]).map(drop))
    }

    /// Copies a pack into the store under a new name, which it returns.
    fn shelve(&self, pack: &Pack) -> Result<String> {
        let write = || -> std::io::Result<String> {
            let mut file = tempfile::Builder::new()
                .prefix("")
                .rand_bytes(16)
                .suffix(".pack")
                .make_in(&self.packs, |path| File::create_new(path))?;
            pack.copy_to(&mut file)?;
            file.as_file().sync_all()?;
            File::open(&self.packs)?.sync_all()?;
            Ok(file.keep()?.1.file_name().unwrap_or_default().to_string_lossy().into_owned())
        };
        write().at(&self.packs)
    }

    /// Deletes packs that no garment mentions: those replaced, removed, or left by a crash.
    /// A failure costs only disk space until the next sweep.
    fn sweep(&self) {
        // An open transaction may yet be rolled back to the old packs.
        if !self.catalogue.is_autocommit() {
            return;
        }
        let _ = self.writing(|| {
            let sql = "SELECT sheets FROM garments UNION SELECT footage FROM garments WHERE footage NOT NULL";
            let used: HashSet<String> = self.rows(sql, [], |row| row.get(0))?.into_iter().collect();
            for entry in std::fs::read_dir(&self.packs).at(&self.packs)?.flatten() {
                if entry.file_name().to_str().is_some_and(|name| name.ends_with(".pack") && !used.contains(name)) {
                    std::fs::remove_file(entry.path()).at(&entry.path())?;
                }
                let age = entry.metadata().and_then(|file| file.modified()).ok().and_then(|time| time.elapsed().ok());
                if entry.file_name().to_string_lossy().starts_with(SCRATCH) && age > Some(Duration::from_secs(86_400)) {
                    std::fs::remove_dir_all(entry.path()).at(&entry.path())?;
                }
            }
            Ok(())
        });
    }

    pub(crate) fn rows<T>(
        &self,
        sql: &str,
        values: impl rusqlite::Params,
        read: impl FnMut(&rusqlite::Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        self.catalogue.prepare(sql).and_then(|mut query| query.query_map(values, read)?.collect()).at(&self.path)
    }

    fn listing_of(&self, row: &rusqlite::Row) -> rusqlite::Result<Listing> {
        fn json<T: serde::de::DeserializeOwned>(row: &rusqlite::Row, column: &str) -> rusqlite::Result<T> {
            let text = row.get_ref(column)?.as_str_or_null()?.unwrap_or("null");
            serde_json::from_str(text).map_err(|cause| rusqlite::types::FromSqlError::Other(cause.into()).into())
        }
        let size_of = |pack: &String| self.packs.join(pack).metadata().map_or(0, |file| file.len());
        let revision = row.get("sheets")?;
        let footage: Option<String> = row.get("footage")?;
        let is_hidden_by_staff = row.get("hidden")?;
        let doubt: Option<String> = row.get("doubt")?;
        let is_sold_out = row.get("sold_out")?;
        Ok(Listing {
            name: row.get("name")?,
            details: json(row, "details")?,
            frames: row.get("frames")?,
            size_bytes: size_of(&revision) + footage.as_ref().map_or(0, size_of),
            has_mesh: row.get("has_mesh")?,
            is_hidden: is_hidden_by_staff || is_sold_out || doubt.is_some(),
            is_hidden_by_staff,
            doubt,
            is_sold_out,
            article: json(row, "article")?,
            size_chart: row.get("size_chart")?,
            revision,
            origin: row.get("origin")?,
            verdict: json(row, "verdict")?,
        })
    }

    fn listings(&self, clause: &str, values: impl rusqlite::Params) -> Result<Vec<Listing>> {
        let sql = format!(
            "SELECT *, (SELECT count(*) FROM frames WHERE garment = id) AS frames,
            id IN (SELECT garment FROM meshes) AS has_mesh FROM garments {clause}"
        );
        self.rows(&sql, values, |row| self.listing_of(row))
    }

    /// All garments in the shop's order, which is at first the order they were added in.
    pub fn list(&self) -> Result<Vec<Listing>> {
        self.listings("ORDER BY position, id", [])
    }

    pub fn listing(&self, name: &str) -> Result<Listing> {
        self.listings("WHERE name = ?", [name])?.pop().ok_or_else(|| self.unknown(name))
    }

    pub fn load(&self, name: &str) -> Result<Garment> {
        // While this read is open no writer can commit, so the packs cannot vanish under it.
        let _reading = self.catalogue.unchecked_transaction().at(&self.path)?;
        let sql = "SELECT id, details, sheets, footage FROM garments WHERE name = ?";
        let row = self.catalogue.query_row(sql, [name], |row| row.try_into()).optional().at(&self.path)?;
        let (id, details, sheets, footage): (i64, String, String, Option<String>) =
            row.ok_or_else(|| self.unknown(name))?;
        let damaged = || Error::file(&self.path, format!("the entry of {name:?} is damaged; add or import it again"));
        let sql = "SELECT record FROM frames WHERE garment = ? ORDER BY number";
        let frames = self.rows(sql, [id], |row| Ok(FrameRecord::decode(row.get_ref(0)?.as_blob()?)))?;
        let open = |pack: String| {
            let path = self.packs.join(pack);
            Pack::read(File::open(&path).at(&path)?, &path)
        };
        let garment = Garment {
            details: serde_json::from_str(&details).map_err(|_| damaged())?,
            frames: frames.into_iter().collect::<Option<_>>().ok_or_else(damaged)?,
            sheets: open(sheets)?,
            footage: footage.map(open).transpose()?,
            mesh: self.rows("SELECT bytes FROM meshes WHERE garment = ?", [id], |row| row.get(0))?.pop(),
        };
        if garment.is_sound() { Ok(garment) } else { Err(damaged()) }
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        if self.catalogue.execute("DELETE FROM garments WHERE name = ?", [name]).at(&self.path)? == 0 {
            return Err(self.unknown(name));
        }
        self.sweep();
        Ok(())
    }

    pub(crate) fn unknown(&self, name: &str) -> Error {
        let names: Vec<String> =
            self.rows("SELECT name FROM garments ORDER BY id LIMIT 13", [], |row| row.get(0)).unwrap_or_default();
        let known = match names.len() {
            0 => "make one with `fitroom garment add`".to_owned(),
            1..=12 => format!("it holds {}", names.join(", ")),
            _ => "see `fitroom garment list`".to_owned(),
        };
        let store = self.packs.parent().unwrap_or(&self.packs).display().to_string();
        Error::UnknownGarment { name: name.to_owned(), store, known }
    }
}
