//! Reads a recording by walking its chunks, so it needs no index and stops cleanly where a file was cut.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fitroom_calibration::Calibration;
use mcap::read::{ChunkReader, parse_record};
use mcap::records::{MessageHeader, Record, op};

use super::messages::{self, Topic};
use super::stored::{Setup, StoredPerson};
use crate::picture::decode_png;
use crate::source::About;
use crate::source::feed::Feed;
use crate::tracking::Known;
use crate::{Capture, Colour, Error, Result};

const MOST_CHUNK_BYTES: u64 = 256 << 20;

type Message = (Topic, MessageHeader, Vec<u8>);

pub struct Reader {
    path: PathBuf,
    file: File,
    /// Where each chunk's body lies.
    chunks: Vec<Range<u64>>,
    /// Each channel's topic, learned as its record passes or from the index.
    topics: BTreeMap<u16, Topic>,
    about: About,
    next_chunk: usize,
    waiting: VecDeque<Message>,
    setup: Option<(Setup, Option<Arc<Calibration>>)>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let (file, length) = File::open(path)
            .and_then(|file| file.metadata().map(|about| (file, about.len())))
            .map_err(|cause| Error::unreadable(path, cause))?;
        let about = About::new("fitroom recording", None);
        let (chunks, topics, waiting) = Default::default();
        let mut reader =
            Self { path: path.to_owned(), file, chunks, topics, about, next_chunk: 0, waiting, setup: None };
        if reader.bytes(&(0..8)).is_none_or(|magic| magic != mcap::MAGIC) {
            return Err(Error::file(path, if length == 0 { "the file is empty" } else { "not an MCAP recording" }));
        }
        let has_index = reader.walk(length);
        // A power cut can leave the last chunk at its full length with its content unwritten.
        if !has_index && reader.chunks.len().checked_sub(1).is_some_and(|last| reader.messages(last).is_err()) {
            reader.chunks.pop();
        }
        if reader.chunks.is_empty() {
            return Err(Error::file(path, "the recording holds no frames, or is cut off before the first"));
        }
        if !reader.messages(0)?.iter().any(|message| message.0 == Topic::Calibration) {
            return Err(Error::file(
                path,
                format!(
                    "this MCAP file is not a fitroom recording: it does not start with {}",
                    Topic::Calibration.name()
                ),
            ));
        }
        let last = reader.messages(reader.chunks.len() - 1).unwrap_or_default();
        reader.about.expected_frames = last.last().map(|message| message.1.sequence as usize + 1);
        if !has_index {
            reader.about.notes.push("the recording was not closed; it is read up to its last whole frame".to_owned());
        }
        Ok(reader)
    }

    fn bytes(&self, range: &Range<u64>) -> Option<Vec<u8>> {
        let mut bytes = vec![0; Some(range.end - range.start).filter(|&length| length <= MOST_CHUNK_BYTES)? as usize];
        self.file.read_exact_at(&mut bytes, range.start).ok().map(|()| bytes)
    }

    fn learn(&mut self, record: &Record) {
        if let Record::Channel(channel) = record {
            self.topics.extend(Topic::named(&channel.topic).map(|topic| (channel.id, topic)));
        }
    }

    /// Lists the chunks, and says whether an index follows them.
    fn walk(&mut self, length: u64) -> bool {
        let mut at = 8;
        while let Some(&[opcode, ref size @ ..]) =
            self.bytes(&(at..at + 9)).as_deref().and_then(<[u8]>::first_chunk::<9>)
        {
            let body = at + 9..(at + 9).saturating_add(u64::from_le_bytes(*size));
            match opcode {
                _ if body.end > length => break,
                op::CHUNK => self.chunks.push(body.clone()),
                op::CHANNEL => self
                    .bytes(&body)
                    .iter()
                    .flat_map(|bytes| parse_record(opcode, bytes))
                    .for_each(|record| self.learn(&record)),
                op::STATISTICS | op::CHUNK_INDEX => return true,
                0 | op::FOOTER => break,
                _ => {}
            }
            at = body.end;
        }
        false
    }

    fn messages(&mut self, chunk: usize) -> Result<Vec<Message>> {
        let path = self.path.clone();
        let place = self.chunks[chunk].clone();
        let damaged = || {
            Error::file(
                &path,
                format!("the recording is damaged at byte {}; use --frames to read round it", place.start),
            )
        };
        let bytes = self.bytes(&place).ok_or_else(damaged)?;
        // The lengths are checked here, as the library would reserve whatever they claim.
        let claimed = |at: usize, width: usize| {
            Some(bytes.get(at..at + width)?.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
        };
        claimed(16, 8)
            .zip(claimed(28, 4))
            .filter(|&(size, name)| size <= MOST_CHUNK_BYTES && name < 32)
            .ok_or_else(damaged)?;
        let Ok(Record::Chunk { header, data }) = parse_record(op::CHUNK, &bytes) else { return Err(damaged()) };
        if header.compression.is_empty()
            && crc32fast::hash(&data) != header.uncompressed_crc
            && header.uncompressed_crc != 0
        {
            return Err(damaged());
        }
        let mut messages = Vec::new();
        let unpacked = ChunkReader::new(header, &data).map_err(|cause| Error::file(&path, cause))?;
        for record in unpacked {
            match record.map_err(|_| damaged())? {
                Record::Message { header, data } => messages
                    .extend(self.topics.get(&header.channel_id).map(|&topic| (topic, header, data.into_owned()))),
                other => self.learn(&other),
            }
        }
        Ok(messages)
    }

    fn adopt(&mut self, message: &[u8]) -> Result<()> {
        let json: serde_json::Value = messages::read_json(message).unwrap_or_default();
        if json["version"].as_u64() > Some(super::VERSION.into()) {
            return Err(Error::file(&self.path, "a newer fitroom wrote this recording"));
        }
        let unusable =
            |cause: &dyn std::fmt::Display| Error::file(&self.path, format!("its calibration is unusable: {cause}"));
        let setup: Setup = serde_json::from_value(json).map_err(|cause| unusable(&cause))?;
        setup.calibration.iter().try_for_each(Calibration::check).map_err(|cause| unusable(&cause))?;
        let calibration = setup.calibration.clone().map(Arc::new);
        self.setup = Some((setup, calibration));
        Ok(())
    }

    /// `parts` holds the other messages of the frame that `colour` ends.
    fn assemble(&self, header: &MessageHeader, colour: &[u8], parts: &BTreeMap<Topic, Vec<u8>>) -> Option<Capture> {
        let (setup, calibration) = self.setup.as_ref()?;
        let apart_s = |later_ns: u64, earlier_ns: u64| later_ns.wrapping_sub(earlier_ns) as i64 as f64 / 1e9;
        let (colour_ns, jpeg) = messages::read_image(colour)?;
        let mut capture = Capture::new(
            header.sequence as usize,
            apart_s(header.log_time, setup.start_ns),
            Colour::Jpeg(jpeg.to_vec()),
        );
        capture.calibration = calibration.clone();
        capture.mounting = setup.mounting;
        capture.offsets_s[0] = apart_s(colour_ns, header.log_time);
        if let Some(message) = parts.get(&Topic::Depth) {
            let (depth_ns, png) = messages::read_image(message)?;
            capture.depth_mm = Some(decode_png(png)?);
            capture.offsets_s[1] = apart_s(depth_ns, header.log_time);
        }
        if let Some(message) = parts.get(&Topic::Person) {
            capture.known = match messages::read_json::<Option<StoredPerson>>(message)? {
                Some(person) => Known::Person(Box::new(
                    person.with_mask(decode_png(messages::read_image(parts.get(&Topic::Mask)?)?.1)?)?,
                )),
                None => Known::Nobody,
            };
        }
        Some(capture)
    }
}

impl Feed for Reader {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        let mut parts = BTreeMap::new();
        loop {
            match self.waiting.pop_front() {
                None if self.next_chunk == self.chunks.len() => return Ok(None),
                None => {
                    self.waiting = self.messages(self.next_chunk)?.into();
                    self.next_chunk += 1;
                }
                Some((Topic::Calibration, _, message)) => self.adopt(&message)?,
                Some((Topic::Colour, header, message)) => {
                    let damaged = || Error::file(&self.path, format!("frame {} is damaged", header.sequence));
                    return self.assemble(&header, &message, &parts).map(Some).ok_or_else(damaged);
                }
                Some((topic, _, message)) => drop(parts.insert(topic, message)),
            }
        }
    }

    fn about(&self) -> About {
        self.about.clone()
    }

    fn skip_towards(&mut self, index: usize, time_s: f64) {
        let Some(start_ns) = self.messages(0).ok().and_then(|messages| Some(messages.first()?.1.log_time)) else {
            return;
        };
        // The last chunk that opens with its calibration and not after the wanted frame.
        let (mut low, mut high) = (0, if index == 0 && time_s <= 0.0 { 0 } else { self.chunks.len() });
        while low + 1 < high {
            let middle = (low + high) / 2;
            let opening = (middle..high).find_map(|chunk| {
                let messages = self.messages(chunk).ok()?;
                let setup = messages.iter().take(4).find(|message| message.0 == Topic::Calibration)?;
                Some((chunk, setup.1))
            });
            match opening {
                Some((chunk, header))
                    if header.sequence as usize <= index
                        || header.log_time.saturating_sub(start_ns) as f64 <= time_s * 1e9 =>
                {
                    low = chunk
                }
                _ => high = middle,
            }
        }
        self.next_chunk = low;
    }
}
