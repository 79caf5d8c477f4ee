//! Recordings made by the Azure Kinect SDK.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fitroom_calibration::{Calibration, azure};

use super::feed::{About, Feed};
use super::matroska::{self as mkv, Element, Matroska};
use super::pairing::{self, Pair};
use crate::picture::{Plane, RawFormat};
use crate::{Capture, Colour, Error, Result};

struct Track {
    number: u64,
    size: (usize, usize),
    codec: [u8; 4],
    /// Seconds and place in the file.
    pictures: Vec<(f64, Range<u64>)>,
}

impl Track {
    fn find(file: &Matroska, tracks: &Element, name: &str) -> Option<Self> {
        let entry = file
            .children(&tracks.body)
            .find(|entry| file.field(entry, mkv::TRACK_NAME).is_some_and(|found| found == name.as_bytes()))?;
        // A Windows bitmap header.
        let header = file.field(&entry, mkv::CODEC_PRIVATE)?;
        let &[_, width, height, _, codec, ..] = header.as_chunks().0 else { return None };
        let size = (u32::from_le_bytes(width) as usize, u32::from_le_bytes(height) as usize);
        Some(Self { number: file.number(&entry, mkv::TRACK_NUMBER)?, size, codec, pictures: Vec::new() })
    }

    fn colour(&self, bytes: Vec<u8>) -> Option<Colour> {
        let format = match &self.codec {
            b"MJPG" => return Some(Colour::Jpeg(bytes)),
            b"NV12" => RawFormat::Nv12,
            b"YUY2" => RawFormat::Yuy2,
            b"BGRA" => RawFormat::Bgrx,
            _ => return None,
        };
        format.to_rgb(&bytes, self.size).map(Colour::Pixels)
    }

    fn depth_mm(&self, bytes: &[u8]) -> Option<Plane<u16>> {
        // The first SDKs wrote little-endian depth under another name.
        let unit = if &self.codec == b"b16g" { u16::from_be_bytes } else { u16::from_le_bytes };
        Plane::from_pixels(self.size.0, self.size.1, bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect())
    }
}

pub struct AzureFile {
    path: PathBuf,
    file: Matroska,
    /// Colour, then depth.
    tracks: [Option<Track>; 2],
    pairs: Vec<Pair>,
    calibration: Option<Arc<Calibration>>,
    is_cut_off: bool,
    next: usize,
}

impl AzureFile {
    /// `None` for any other file.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let recognise = || {
            let file = std::fs::File::open(path).ok().filter(|_| crate::text::extension(path) == "mkv")?;
            let file = Matroska { length: file.metadata().ok()?.len(), file };
            let segment = file.children(&(0..file.length)).take(4).find(|element| element.id == mkv::SEGMENT)?;
            let listed = file.child(&segment, mkv::TRACKS)?;
            let tracks = ["COLOR", "DEPTH"].map(|name| Track::find(&file, &listed, name));
            tracks.iter().any(Option::is_some).then_some((file, segment, tracks))
        };
        let Some((file, segment, mut tracks)) = recognise() else { return Ok(None) };
        let tick_s =
            file.child(&segment, mkv::INFO).and_then(|info| file.number(&info, mkv::TIME_SCALE)).unwrap_or(1_000_000)
                as f64
                / 1e9;
        let mut json = None;
        let mut is_cut_off = segment.body.end > file.length;
        for element in file.children(&segment.body) {
            is_cut_off |= element.body.end > file.length;
            if element.id == mkv::ATTACHMENTS {
                let is_calibration =
                    |one: &Element| file.field(one, mkv::FILE_NAME).is_some_and(|name| name == b"calibration.json");
                json =
                    file.children(&element.body).find(is_calibration).and_then(|one| file.field(&one, mkv::FILE_DATA));
            } else if element.id == mkv::CLUSTER {
                let start_ticks = file.number(&element, mkv::CLUSTER_TIME).unwrap_or(0) as f64;
                for block in file.blocks(&element) {
                    if let Some(track) = tracks.iter_mut().flatten().find(|track| track.number == block.track) {
                        track.pictures.push(((start_ticks + f64::from(block.ticks)) * tick_s, block.data));
                    }
                }
            }
        }
        tracks.iter_mut().for_each(|track| drop(track.take_if(|track| track.pictures.is_empty())));
        tracks.iter_mut().flatten().for_each(|track| track.pictures.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let [colour_s, depth_s] = tracks
            .each_ref()
            .map(|track| track.iter().flat_map(|track| &track.pictures).map(|picture| picture.0).collect::<Vec<_>>());
        let pairs = pairing::pair(&colour_s, &depth_s);
        if pairs.is_empty() {
            return Err(Error::file(path, "the recording holds no pictures, or is cut off before the first"));
        }
        let [colour_size, depth_size] = tracks.each_ref().map(|track| track.as_ref().map(|track| track.size));
        let calibration = json.map(|json| azure::from_json(&json, colour_size, depth_size)).transpose();
        let calibration = calibration.map_err(|cause| Error::file(path, cause))?.map(Arc::new);
        Ok(Some(Self { path: path.to_owned(), file, tracks, pairs, calibration, is_cut_off, next: 0 }))
    }

    fn read(&self, pair: Pair) -> Option<Capture> {
        let bytes = |track: &Track, n: usize| self.file.bytes(&track.pictures[n].1);
        let depth_mm = match self.tracks[1].as_ref().zip(pair.depth) {
            Some((track, n)) => Some(track.depth_mm(&bytes(track, n)?)?),
            None => None,
        };
        let colour = match self.tracks[0].as_ref().zip(pair.colour) {
            Some((track, n)) => track.colour(bytes(track, n)?)?,
            None => Colour::blank(depth_mm.as_ref()?.size()),
        };
        let offsets_s = pair.offsets_s;
        let calibration = self.calibration.clone();
        Some(Capture { depth_mm, offsets_s, calibration, ..Capture::new(self.next, pair.time_s, colour) })
    }
}

impl Feed for AzureFile {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        let Some(&pair) = self.pairs.get(self.next) else {
            let cause = format!(
                "the recording is cut off after {0} frames; copy it again, or use --frames ..{0}",
                self.pairs.len()
            );
            return if self.is_cut_off { Err(Error::file(&self.path, cause)) } else { Ok(None) };
        };
        let capture = self.read(pair).ok_or_else(|| {
            Error::file(&self.path, format!("frame {} is damaged, or does not have its track's size", self.next))
        })?;
        self.next += 1;
        Ok(Some(capture))
    }

    fn about(&self) -> About {
        About::new("Azure Kinect recording", Some(self.pairs.len()))
    }

    fn skip_towards(&mut self, index: usize, time_s: f64) {
        self.next = pairing::skip(&self.pairs, index, time_s);
    }
}
