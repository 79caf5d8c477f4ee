use std::path::PathBuf;
use std::time::Duration;

use super::decoder::Decoder;
use super::feed::{About, Feed};
use crate::{Capture, Error, Result};

/// A Video4Linux camera, at 1280x720 and 30 frames/s or as near as it offers.
pub struct Webcam {
    device: PathBuf,
    decoder: Decoder,
    /// USB 2 carries 720p at full rate only as MJPEG, so that is asked for first.
    asked_for_mjpeg: bool,
}

impl Webcam {
    pub fn open(index: &str) -> Result<Self> {
        let Ok(index) = index.parse::<u16>() else {
            return Err(Error::file(format!("webcam:{index}"), "the index must be a number, as in webcam:0"));
        };
        let device = PathBuf::from(format!("/dev/video{index}"));
        if let Err(cause) = std::fs::File::open(&device) {
            let advice = match cause.kind() {
                std::io::ErrorKind::PermissionDenied => "no permission; add your user to the group `video`".to_owned(),
                std::io::ErrorKind::NotFound => "no such webcam; plug one in, or give a video as the source".to_owned(),
                _ => cause.to_string(),
            };
            return Err(Error::file(device, advice));
        }
        Ok(Self { decoder: start(&device, true)?, device, asked_for_mjpeg: true })
    }
}

fn start(device: &std::path::Path, mjpeg: bool) -> Result<Decoder> {
    let format: &[&str] = if mjpeg { &["-input_format", "mjpeg"] } else { &[] };
    let options = ["-f", "v4l2", "-fflags", "nobuffer", "-framerate", "30", "-video_size", "1280x720", "-i"];
    Decoder::start(&format.iter().chain(&options).map(Into::into).chain([device.into()]).collect::<Vec<_>>())
}

impl Feed for Webcam {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        match self.decoder.next(Duration::from_secs(10)) {
            Ok(frame) => Ok(Some(frame)),
            Err(_) if self.asked_for_mjpeg && self.decoder.count == 0 => {
                self.decoder = start(&self.device, false)?;
                self.asked_for_mjpeg = false;
                self.next_capture()
            }
            Err(ending) => {
                let complaint = ending.complaints.last().map_or("it was unplugged", String::as_str);
                Err(Error::file(&self.device, format!("the webcam gives no picture: {complaint}")))
            }
        }
    }

    fn about(&self) -> About {
        About { is_live: true, ..About::new("webcam", None) }
    }
}
