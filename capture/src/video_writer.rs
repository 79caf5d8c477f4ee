use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use opencv::imgproc;

use crate::ffmpeg::{self, Process};
use crate::picture::{Grey, Rgb};
use crate::{Error, Result, staged};

const TICKS_PER_S: u32 = 90_000;

/// Writes H.264 in 4:2:0, which common players open, keeping each frame's own time.
pub struct VideoWriter {
    encoder: Process,
    log: std::fs::File,
    file: staged::File,
    path: PathBuf,
    /// The first frame's time and the last tick written.
    clock: Option<(f64, u64)>,
}

/// The matrix and range of OpenCV's conversion, and sRGB's primaries. Older FFmpegs take them from the options, and newer
/// ones from the frames.
const COLOUR_TAGS: &str = "setparams=colorspace=smpte170m:range=tv:color_primaries=bt709:color_trc=bt709";

impl VideoWriter {
    pub fn create(path: &Path) -> Result<Self> {
        let extension = crate::text::extension(path);
        let container: &[&str] = match extension.as_str() {
            "mp4" | "m4v" => &["mp4", "-movflags", "+faststart"],
            "mov" => &["mov", "-movflags", "+faststart"],
            "mkv" => &["matroska"],
            _ => return Err(Error::file(path, "a video's name must end in .mp4, .mov or .mkv; a folder's in /")),
        };
        let file = staged::File::create(path)?;
        let log = tempfile::tempfile().map_err(|cause| Error::file(path, cause))?;
        let log_for_child = log.try_clone().map_err(|cause| Error::file(path, cause))?;
        let encoder = Process::start("ffmpeg", |command| {
            command
                .args(["-v", "error", "-y", "-f", "ivf", "-i", "pipe:0"])
                .args(ffmpeg::keep_frame_times())
                .args(["-enc_time_base", &format!("1:{TICKS_PER_S}"), "-c:v", "libx264", "-preset", "veryfast"])
                // Without B-frames a container's duration is right for uneven frame times too.
                .args(["-crf", "19", "-bf", "0", "-pix_fmt", "yuv420p", "-vf", COLOUR_TAGS])
                .args(["-colorspace", "smpte170m", "-color_range", "tv", "-color_primaries", "bt709"])
                .args(["-color_trc", "bt709", "-f"])
                .args(container)
                .arg(ffmpeg::file_url(file.hidden_path()))
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(log_for_child)
        })?;
        encoder.0.stdin.iter().for_each(ffmpeg::widen);
        Ok(Self { encoder, log, file, path: path.to_owned(), clock: None })
    }

    /// 4:2:0 needs even sides, so an odd picture gains a repeated row or column.
    pub fn write(&mut self, picture: &Rgb, time_s: f64) -> Result<()> {
        let width = picture.width().next_multiple_of(2);
        let height = picture.height().next_multiple_of(2);
        let padded = (picture.size() != (width, height)).then(|| {
            Rgb::from_fn(width, height, |x, y| picture[(x.min(picture.width() - 1), y.min(picture.height() - 1))])
        });
        let yuv: Grey = padded.as_ref().unwrap_or(picture).filtered((width, height * 3 / 2), |from, to| {
            imgproc::cvt_color_def(from, to, imgproc::COLOR_RGB2YUV_I420)
        });
        // IVF is the simplest container that gives each raw frame a time.
        let mut header = Vec::new();
        let (start_s, tick) = match self.clock {
            Some((start_s, last)) => {
                (start_s, (((time_s - start_s) * TICKS_PER_S as f64).round() as u64).max(last + 1))
            }
            None => {
                header.extend(b"DKIF\0\0\x20\0I420");
                header.extend([width as u16, height as u16].iter().flat_map(|side| side.to_le_bytes()));
                header.extend([TICKS_PER_S, 1, 0, 0].iter().flat_map(|field| field.to_le_bytes()));
                (time_s, 0)
            }
        };
        self.clock = Some((start_s, tick));
        header.extend((yuv.bytes().len() as u32).to_le_bytes());
        header.extend(tick.to_le_bytes());
        let pipe = self.encoder.0.stdin.as_mut().expect("the pipe is open until `finish`");
        pipe.write_all(&header).and_then(|()| pipe.write_all(yuv.bytes())).map_err(|_| self.failure())
    }

    pub fn finish(mut self) -> Result<()> {
        drop(self.encoder.0.stdin.take());
        let succeeded = self.encoder.0.wait().is_ok_and(|status| status.success());
        // FFmpeg 5 exits with 0 after failing to write the file's end.
        if !succeeded || self.log.metadata().is_ok_and(|log| log.len() > 0) {
            return Err(self.failure());
        }
        self.file.commit()
    }

    fn failure(&mut self) -> Error {
        let _ = self.encoder.0.wait();
        let mut log = String::new();
        let _ = self.log.rewind().and_then(|()| self.log.read_to_string(&mut log));
        Error::file(&self.path, format!("cannot write the video: {}", log.lines().next().unwrap_or("ffmpeg stopped")))
    }
}
