//! One garment in one file: header, manifest, frame records, mesh, pack, and the SHA-256 of all that.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use fitroom_capture::staged;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::At;
use crate::{Details, Error, FrameRecord, Garment, Pack, Result, Store};

const MAGIC: &[u8; 8] = b"FITRGARM";
const VERSION: u32 = 2;
const HASH_BYTES: u64 = 32;
const LARGEST_FIELD_BYTES: u32 = 1 << 20;
const LARGEST_MESH_BYTES: u64 = 512 << 20;

#[derive(Serialize, Deserialize)]
struct Manifest {
    name: String,
    details: Details,
    frames: usize,
    #[serde(default)]
    mesh_bytes: u64,
}

struct Hashing<W>(W, Sha256);

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.update(bytes);
        self.0.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn write_field(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    out.write_all(&(bytes.len() as u32).to_le_bytes()).and_then(|()| out.write_all(bytes))
}

fn read_array<const N: usize>(from: &mut impl Read) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes).ok().map(|()| bytes)
}

fn read_field(from: &mut impl Read) -> Option<Vec<u8>> {
    let length = Some(u32::from_le_bytes(read_array(from)?)).filter(|&length| length <= LARGEST_FIELD_BYTES)?;
    let mut bytes = vec![0; length as usize];
    from.read_exact(&mut bytes).ok().map(|()| bytes)
}

impl Store {
    /// Writes a garment to one file, without its footage.
    pub fn export(&self, name: &str, path: &Path) -> Result<()> {
        Self::write_bundle(name, self.load(name)?, path)
    }

    pub fn write_bundle(name: &str, garment: Garment, path: &Path) -> Result<()> {
        // A fresh checksum must not vouch for a pack that has rotted.
        (0..garment.frames.len()).try_for_each(|number| garment.sheets.encoded(number).map(drop))?;
        let details = Details { footage_layout: None, strokes: Vec::new(), ..garment.details };
        let manifest = Manifest {
            name: name.to_owned(),
            details,
            frames: garment.frames.len(),
            mesh_bytes: garment.mesh.as_ref().map_or(0, |mesh| mesh.len() as u64),
        };
        let mut out = Hashing(staged::File::create(path)?, Sha256::new());
        let mut write = || {
            out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes()].concat())?;
            write_field(&mut out, &serde_json::to_vec(&manifest)?)?;
            garment.frames.iter().try_for_each(|frame| write_field(&mut out, &frame.encode()))?;
            out.write_all(garment.mesh.as_deref().unwrap_or_default())?;
            garment.sheets.copy_to(&mut out)?;
            out.0.write_all(&out.1.clone().finalize())
        };
        write().at(path)?;
        Ok(out.0.commit()?)
    }

    /// Reads an exported garment and its name, ready for [`Store::save`].
    pub fn read_bundle(&self, path: &Path) -> Result<(String, Garment)> {
        let mut file = BufReader::new(File::open(path).at(path)?);
        if read_array(&mut file).as_ref() != Some(MAGIC) {
            return Err(Error::file(path, "not a garment file from `fitroom garment export`"));
        }
        if let Some(version) =
            read_array(&mut file).map(u32::from_le_bytes).filter(|version| !(1..=VERSION).contains(version))
        {
            return Err(Error::file(path, format!("garment file version {version} needs a newer fitroom")));
        }
        let body_bytes = file.get_ref().metadata().at(path)?.len().saturating_sub(HASH_BYTES);
        let mut hash = Sha256::new();
        file.rewind().and_then(|()| io::copy(&mut (&mut file).take(body_bytes), &mut hash)).at(path)?;
        if read_array::<32>(&mut file) != Some(hash.finalize().into()) {
            return Err(Error::file(path, "the checksum does not match: the file is damaged or cut off"));
        }
        file.seek(io::SeekFrom::Start(12)).at(path)?;
        let mut body = file.take(body_bytes.saturating_sub(12));
        let malformed = || Error::file(path, "the garment file is malformed");
        let manifest: Manifest =
            read_field(&mut body).and_then(|json| serde_json::from_slice(&json).ok()).ok_or_else(malformed)?;
        let frames = (0..manifest.frames).map(|_| FrameRecord::decode(&read_field(&mut body)?)).collect::<Option<_>>();
        let frames = frames.ok_or_else(malformed)?;
        let mut mesh = Vec::new();
        (&mut body).take(manifest.mesh_bytes.min(LARGEST_MESH_BYTES)).read_to_end(&mut mesh).at(path)?;
        let mut pack = tempfile::tempfile_in(&self.packs).at(&self.packs)?;
        io::copy(&mut body, &mut pack).at(&self.packs)?;
        let garment = Garment {
            details: manifest.details,
            frames,
            sheets: Pack::read(pack, path)?,
            footage: None,
            mesh: Some(mesh).filter(|mesh| !mesh.is_empty()),
        };
        if garment.is_sound() { Ok((manifest.name, garment)) } else { Err(malformed()) }
    }
}
