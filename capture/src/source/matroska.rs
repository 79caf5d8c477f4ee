//! Just enough Matroska to index an Azure Kinect recording. The demuxer crates do not reach attachments.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

pub const SEGMENT: u64 = 0x1853_8067;
pub const INFO: u64 = 0x1549_a966;
pub const TIME_SCALE: u64 = 0x2a_d7b1;
pub const TRACKS: u64 = 0x1654_ae6b;
pub const TRACK_NUMBER: u64 = 0xd7;
pub const TRACK_NAME: u64 = 0x536e;
pub const CODEC_PRIVATE: u64 = 0x63a2;
pub const ATTACHMENTS: u64 = 0x1941_a469;
pub const FILE_NAME: u64 = 0x466e;
pub const FILE_DATA: u64 = 0x465c;
pub const CLUSTER: u64 = 0x1f43_b675;
pub const CLUSTER_TIME: u64 = 0xe7;
const SIMPLE_BLOCK: u64 = 0xa3;
const BLOCK_GROUP: u64 = 0xa0;
const BLOCK: u64 = 0xa1;

/// The largest picture is 4096x3072 at four bytes a pixel.
const MOST_BYTES: u64 = 64 << 20;

#[derive(Clone)]
pub struct Element {
    pub id: u64,
    /// As the file states it, which may reach past its end.
    pub body: Range<u64>,
}

/// One picture of a track.
pub struct MatroskaBlock {
    pub track: u64,
    /// After its cluster's time.
    pub ticks: i16,
    pub data: Range<u64>,
}

pub struct Matroska {
    pub file: File,
    pub length: u64,
}

/// A number of variable length with its length marker still in, and that length.
fn marked(bytes: &[u8]) -> Option<(u64, usize)> {
    let length = bytes.first()?.leading_zeros() as usize + 1;
    (length <= 8).then_some((bytes.get(..length)?.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)), length))
}

fn unmarked(bytes: &[u8]) -> Option<(u64, usize)> {
    marked(bytes).map(|(number, length)| (number ^ 1 << (7 * length), length))
}

impl Matroska {
    pub fn bytes(&self, range: &Range<u64>) -> Option<Vec<u8>> {
        let length =
            range.end.checked_sub(range.start).filter(|&length| length <= MOST_BYTES && range.end <= self.length)?;
        let mut bytes = vec![0; length as usize];
        self.file.read_exact_at(&mut bytes, range.start).ok().map(|()| bytes)
    }

    fn head(&self, at: u64) -> Option<Vec<u8>> {
        self.bytes(&(at..(at + 12).min(self.length)))
    }

    /// The elements in a range, up to the first that cannot be read.
    pub fn children(&self, range: &Range<u64>) -> impl Iterator<Item = Element> + use<'_> {
        let mut at = range.start;
        let end = range.end;
        std::iter::from_fn(move || {
            let head = self.head(at).filter(|_| at < end)?;
            let (id, id_length) = marked(&head)?;
            let (size, size_length) = unmarked(&head[id_length..])?;
            let start = at + (id_length + size_length) as u64;
            // A writer that was stopped leaves the segment's size open, as all ones or as zero.
            let is_open = size == (1 << (7 * size_length)) - 1 || (size == 0 && id == SEGMENT);
            at = if is_open { end } else { start + size };
            Some(Element { id, body: start..at })
        })
    }

    pub fn child(&self, parent: &Element, id: u64) -> Option<Element> {
        self.children(&parent.body).find(|child| child.id == id)
    }

    pub fn field(&self, parent: &Element, id: u64) -> Option<Vec<u8>> {
        self.bytes(&self.child(parent, id)?.body)
    }

    pub fn number(&self, parent: &Element, id: u64) -> Option<u64> {
        Some(self.field(parent, id)?.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
    }

    /// The blocks of a cluster that are there in full.
    pub fn blocks(&self, cluster: &Element) -> impl Iterator<Item = MatroskaBlock> + use<'_> {
        self.children(&cluster.body).filter_map(|child| {
            let Element { body, .. } = if child.id == BLOCK_GROUP {
                self.child(&child, BLOCK)?
            } else {
                (child.id == SIMPLE_BLOCK).then_some(child)?
            };
            let head = self.head(body.start).filter(|_| body.end <= self.length)?;
            let (track, length) = unmarked(&head)?;
            let ticks = i16::from_be_bytes(*head[length..].first_chunk()?);
            Some(MatroskaBlock { track, ticks, data: body.start + length as u64 + 3..body.end })
        })
    }
}
