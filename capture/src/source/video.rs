use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use super::decoder::{Decoder, Ending};
use super::feed::{About, Feed};
use crate::ffmpeg::{self, Process};
use crate::picture::colour_space::SignalConverter;
use crate::{Capture, Error, Result};

/// A video file, turned upright as its metadata says, with each frame's own time.
pub struct Video {
    path: PathBuf,
    decoder: Decoder,
    promise: Promise,
}

/// What the file's header says of its video.
struct Promise {
    frames: Option<usize>,
    /// Set where the header fixes the length but the decoder does not complain of a short file.
    silent_duration_s: Option<f64>,
    /// As ITU-T H.273 numbers them.
    primaries_code: u16,
    transfer_code: u16,
}

/// FFmpeg's names for the code points that matter.
const CODE_POINTS: [(&str, u16); 7] = [
    ("bt709", 1),
    ("bt2020", 9),
    ("smpte431", 11),
    ("smpte432", 12),
    ("iec61966-2-1", 13),
    ("smpte2084", 16),
    ("arib-std-b67", 18),
];

fn code_point(name: &Value) -> u16 {
    const UNSPECIFIED: u16 = 2;
    CODE_POINTS.iter().find(|known| *name == known.0).map_or(UNSPECIFIED, |known| known.1)
}

impl Video {
    pub fn open(path: &Path) -> Result<Self> {
        let file = std::fs::File::open(path).and_then(|file| file.metadata());
        if file.map_err(|cause| Error::unreadable(path, cause))?.len() == 0 {
            return Err(Error::file(path, "the file is empty"));
        }
        let promise = probe(path)?;
        let input = ["-protocol_whitelist".into(), "file".into(), "-i".into(), ffmpeg::file_url(path)];
        Ok(Self {
            path: path.to_owned(),
            decoder: Decoder::start(&input, SignalConverter::new(promise.primaries_code, promise.transfer_code))?,
            promise,
        })
    }

    fn judge(&self, ending: &Ending) -> Result<()> {
        /// A whole video may end this long, and two frames, before its header says.
        const END_SLACK_S: f64 = 0.2;
        let count = self.decoder.count;
        let time_s = self.decoder.last_time_s;
        let mentions = |sign: &&str| ending.complaints.iter().any(|complaint| complaint.contains(sign));
        let slack_s = END_SLACK_S + 2.0 * time_s / count.max(1) as f64;
        let cut_off = ["ended prematurely", "partial file"].iter().any(mentions)
            || self.promise.silent_duration_s.is_some_and(|duration_s| time_s + slack_s < duration_s);
        let cause = if cut_off {
            format!("the video is cut off after {count} frames ({time_s:.1} s); copy it again")
        } else if !ending.succeeded || count == 0 {
            let complaint = ending.complaints.first().map_or("it holds no frames", String::as_str);
            format!("cannot decode the video after {count} frames: {complaint}")
        } else {
            return Ok(());
        };
        Err(Error::file(&self.path, cause))
    }
}

impl Feed for Video {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        /// The longest wait for a frame.
        const FRAME_TIMEOUT_S: u64 = 120;
        match self.decoder.next(Duration::from_secs(FRAME_TIMEOUT_S)) {
            Ok(frame) => Ok(Some(frame)),
            Err(ending) => self.judge(&ending).map(|()| None),
        }
    }

    fn about(&self) -> About {
        About::new("video", self.promise.frames)
    }
}

fn probe(path: &Path) -> Result<Promise> {
    let mut process = Process::start("ffprobe", |command| {
        command
            .args(["-v", "fatal", "-protocol_whitelist", "file", "-select_streams", "V:0", "-of", "json"])
            .args([
                "-show_entries",
                "stream=nb_frames,avg_frame_rate,color_primaries,color_transfer:format=duration,format_name",
            ])
            .arg(ffmpeg::file_url(path))
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
    })?;
    let header: Value = process.0.stdout.take().and_then(|json| serde_json::from_reader(json).ok()).unwrap_or_default();
    let stream = &header["streams"][0];
    let format = &header["format"];
    if format.is_null() {
        return Err(Error::file(path, "not a video, or cut off before its index was written"));
    }
    // FFmpeg would draw any text file as terminal art.
    if stream.is_null() || format["format_name"] == "tty" {
        return Err(Error::file(path, "the file holds no video"));
    }
    // A playlist would have FFmpeg open whatever files it names.
    if ["hls", "concat", "dash"].iter().any(|name| format["format_name"] == *name) {
        return Err(Error::file(path, "this is a playlist; give the video itself"));
    }
    let number = |value: &Value| {
        let text = value.as_str()?;
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?).filter(|number| number.is_normal())
    };
    let frames = number(&stream["nb_frames"]);
    let fps = number(&stream["avg_frame_rate"]);
    Ok(Promise {
        primaries_code: code_point(&stream["color_primaries"]),
        transfer_code: code_point(&stream["color_transfer"]),
        frames: frames.or_else(|| Some(number(&format["duration"])? * fps?)).map(|frames| frames.round() as usize),
        silent_duration_s: frames.zip(fps).filter(|_| format["format_name"] == "avi").map(|(frames, fps)| frames / fps),
    })
}
