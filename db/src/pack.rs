//! A pack is a header, then encoded frames, then each one's length and CRC-32, then their count. From version 2 the
//! last entry is no frame, but the garment's verdict as JSON.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::At;
use crate::{Cutout, Error, Layout, Picture, Result, Sheet, Verdict};

const MAGIC: &[u8; 8] = b"FITRPACK";
const VERSION: u32 = 2;
const HEADER_BYTES: u64 = 12;
const LARGEST_SHEET_BYTES: u32 = 64 << 20;

#[derive(Clone, Copy)]
struct Entry {
    offset: u64,
    length: u32,
    checksum: u32,
}

/// Sheets that can each be read alone, from any thread. It stays readable after its garment is removed.
#[derive(Clone)]
pub struct Pack {
    file: Arc<File>,
    path: PathBuf,
    entries: Arc<[Entry]>,
    size_bytes: u64,
    verdict: Option<Verdict>,
}

fn word(bytes: &[u8]) -> u32 {
    u32::from_le_bytes(bytes.first_chunk().copied().unwrap_or_default())
}

impl Pack {
    /// `path` names the file in errors.
    pub(crate) fn read(file: File, path: &Path) -> Result<Self> {
        let damaged = || Error::file(path, "the garment's pack is damaged; add or import the garment again");
        let read = |offset: u64, length: u64| {
            let mut bytes = vec![0; length as usize];
            file.read_exact_at(&mut bytes, offset).map(|()| bytes).map_err(|_| damaged())
        };
        let header = read(0, HEADER_BYTES)?;
        let version = word(&header[8..]);
        match (header.starts_with(MAGIC), version) {
            (true, 1..=VERSION) => {}
            (true, version) => return Err(Error::file(path, format!("pack version {version} needs a newer fitroom"))),
            (false, _) => return Err(damaged()),
        }
        let count_at = file.metadata().at(path)?.len() - 4;
        let index_bytes = 8 * u64::from(word(&read(count_at, 4)?));
        let index_at = count_at.checked_sub(index_bytes).ok_or_else(damaged)?;
        let mut offset = HEADER_BYTES;
        let mut entries: Vec<Entry> = (read(index_at, index_bytes)?.chunks_exact(8))
            .map(|raw| {
                let entry = Entry { offset, length: word(raw), checksum: word(&raw[4..]) };
                offset += u64::from(entry.length);
                entry
            })
            .collect();
        if offset != index_at || entries.iter().any(|entry| entry.length > LARGEST_SHEET_BYTES) {
            return Err(damaged());
        }
        let mut verdict = None;
        if version > 1 {
            let last = entries.pop().ok_or_else(damaged)?;
            let json = read(last.offset, last.length.into())?;
            let is_whole = crc32fast::hash(&json) == last.checksum;
            verdict = serde_json::from_slice(&json).ok().filter(|_| is_whole).ok_or_else(damaged)?;
        }
        let size_bytes = count_at + 4;
        Ok(Self { file: Arc::new(file), path: path.to_owned(), entries: entries.into(), size_bytes, verdict })
    }

    /// What was thought of the garment when these frames were made. Version 1 has none.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    pub fn count(&self) -> usize {
        self.entries.len()
    }

    pub fn size_bytes(&self) -> u64 {
        self.size_bytes
    }

    fn damaged(&self, number: usize) -> Error {
        Error::file(&self.path, format!("frame {number} of the garment is damaged; add or import the garment again"))
    }

    /// One frame as [`Sheet::encode`] or [`Cutout::encode`] gave it.
    pub fn encoded(&self, number: usize) -> Result<Vec<u8>> {
        let entry = self.entries.get(number).ok_or_else(|| self.damaged(number))?;
        let mut bytes = vec![0; entry.length as usize];
        self.file.read_exact_at(&mut bytes, entry.offset).at(&self.path)?;
        if crc32fast::hash(&bytes) == entry.checksum { Ok(bytes) } else { Err(self.damaged(number)) }
    }

    /// One frame as it is stored. A sheet is checked to have the size of `layout`.
    pub fn picture(&self, number: usize, layout: &Layout) -> Result<Picture> {
        let bytes = self.encoded(number)?;
        let picture = if Cutout::is_encoded_in(&bytes) {
            Cutout::decode(&bytes).map(|cutout| Picture::Filmed(cutout.into()))
        } else {
            let sheet = Sheet::decode(&bytes).filter(|sheet| sheet.size() == layout.size());
            sheet.map(|sheet| Picture::Charted(sheet.into()))
        };
        picture.ok_or_else(|| self.damaged(number))
    }

    /// One frame on the panels of `layout`. A cut-out is only roughly straightened on to them.
    pub fn sheet(&self, number: usize, layout: &Layout) -> Result<Sheet> {
        Ok(Arc::unwrap_or_clone(self.picture(number, layout)?.into_sheet(layout)))
    }

    pub(crate) fn copy_to(&self, out: &mut impl Write) -> io::Result<()> {
        let mut buffer = vec![0; 1 << 20];
        let size = self.size_bytes();
        for offset in (0..size).step_by(buffer.len()) {
            let chunk = &mut buffer[..(size - offset).min(1 << 20) as usize];
            self.file.read_exact_at(chunk, offset)?;
            out.write_all(chunk)?;
        }
        Ok(())
    }
}

/// Writes a pack to a file without a name, so that an interruption leaves nothing behind.
pub struct PackWriter {
    file: BufWriter<File>,
    folder: PathBuf,
    index: Vec<u8>,
}

impl PackWriter {
    pub(crate) fn create_in(folder: &Path) -> Result<Self> {
        let mut file = BufWriter::new(tempfile::tempfile_in(folder).at(folder)?);
        file.write_all(&[&MAGIC[..], &VERSION.to_le_bytes()].concat()).at(folder)?;
        Ok(Self { file, folder: folder.to_owned(), index: Vec::new() })
    }

    /// Takes the result of [`Sheet::encode`], so that callers can encode on several threads.
    pub fn push(&mut self, encoded: &[u8]) -> Result<()> {
        self.index
            .extend([encoded.len() as u32, crc32fast::hash(encoded)].iter().flat_map(|field| field.to_le_bytes()));
        self.file.write_all(encoded).at(&self.folder)
    }

    pub fn finish(self) -> Result<Pack> {
        self.finish_with(None)
    }

    pub fn finish_with(mut self, verdict: Option<&Verdict>) -> Result<Pack> {
        self.push(&serde_json::to_vec(&verdict).at(&self.folder)?)?;
        self.index.extend((self.index.len() as u32 / 8).to_le_bytes());
        self.file.write_all(&self.index).at(&self.folder)?;
        Pack::read(self.file.into_inner().at(&self.folder)?, &self.folder)
    }
}
