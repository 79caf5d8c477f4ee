//! A file that is a complete MCAP after every flush, so that any reader opens it after a kill or a full disk.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;

use mcap::MAGIC;
use mcap::records::op;

/// The end of the data and a footer that names no index. The next flush writes over it.
fn seal() -> Vec<u8> {
    let record = |opcode: u8, length: u64| [&[opcode][..], &length.to_le_bytes(), &vec![0; length as usize]].concat();
    [&record(op::DATA_END, 4)[..], &record(op::FOOTER, 20), MAGIC].concat()
}

pub struct Sealed {
    file: File,
    /// Where the seal starts.
    length: u64,
    waiting: Vec<u8>,
    /// Once a flush has failed nothing more is written, and the file stays as it was sealed.
    is_broken: bool,
}

impl Sealed {
    pub fn new(file: File) -> Self {
        Self { file, length: 0, waiting: Vec::new(), is_broken: false }
    }

    /// Writes the new records past the old seal first and over it last, so the file's records are whole throughout.
    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        let (over_seal, beyond) = bytes.split_at(seal().len().min(bytes.len()));
        self.file.write_all_at(beyond, self.length + over_seal.len() as u64)?;
        self.file.write_all_at(over_seal, self.length)
    }
}

impl Write for Sealed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.waiting.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut bytes = std::mem::take(&mut self.waiting);
        if self.is_broken || bytes.is_empty() {
            return Ok(());
        }
        let added = bytes.len() as u64;
        // The writer's own ending, with its index, needs no seal.
        if !bytes.ends_with(MAGIC) {
            bytes.extend(seal());
        }
        self.append(&bytes).map(|()| self.length += added).inspect_err(|_| {
            self.is_broken = true;
            let _ = self.file.set_len(self.length + seal().len() as u64);
        })
    }
}

/// The MCAP writer is told not to seek; it only asks where it is.
impl Seek for Sealed {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        (to == SeekFrom::Current(0))
            .then_some(self.length + self.waiting.len() as u64)
            .ok_or_else(|| io::ErrorKind::Unsupported.into())
    }
}
