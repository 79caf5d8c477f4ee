//! A Video4Linux camera, which FFmpeg reads.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use linuxvideo::controls::Cid;
use linuxvideo::format::{FrameIntervals, FrameSizes, PixelFormat};
use linuxvideo::{BufType, CapabilityFlags, Device};

use super::decoder::Decoder;
use super::feed::{About, Feed};
use crate::{Capture, Error, Result, mains};

const WANTED_SIZE: (u32, u32) = (1280, 720);
const WANTED_FPS: f32 = 30.0;
/// Rates from this on are as good as the wanted one.
const SMOOTH_FPS: f32 = 24.0;
/// Each camera has two or more nodes.
const MOST_NODES: usize = 64;
/// With FFmpeg's name for each.
const FORMATS: [(&[u8; 4], &str); 4] =
    [(b"MJPG", "mjpeg"), (b"YUYV", "yuyv422"), (b"NV12", "nv12"), (b"UYVY", "uyvy422")];

#[derive(Clone, Copy, Debug, PartialEq)]
struct Mode {
    format: Option<&'static str>,
    size: (u32, u32),
    fps: f32,
}

/// What is asked of a camera that lists no modes, or fails in its best. Its driver picks the nearest that it has.
const ANY_MODE: Mode = Mode { format: None, size: WANTED_SIZE, fps: WANTED_FPS };

pub struct Webcam {
    node: PathBuf,
    decoder: Decoder,
    mode: Mode,
}

/// An error says what to do.
fn open_node(node: &Path) -> std::result::Result<Device, String> {
    let device = Device::open(node).map_err(|cause| match cause.kind() {
        ErrorKind::PermissionDenied => "no permission; add your user to the group `video`".to_owned(),
        ErrorKind::NotFound => "no such webcam; plug one in, or give a video as the source".to_owned(),
        _ => format!("this is no camera: {cause}"),
    })?;
    let abilities = device.capabilities().map_err(|cause| cause.to_string())?.device_capabilities();
    match abilities.contains(CapabilityFlags::VIDEO_CAPTURE) {
        true => Ok(device),
        false => Err("this node gives metadata and no pictures; `fitroom doctor` lists those that do".to_owned()),
    }
}

fn numbered_node(index: impl std::fmt::Display) -> PathBuf {
    format!("/dev/video{index}").into()
}

/// The numbers of the nodes that give pictures to this user.
pub fn webcams() -> Vec<usize> {
    Vec::from_iter((0..MOST_NODES).filter(|&index| open_node(&numbered_node(index)).is_ok()))
}

/// The device that a source's name stands for. `None` for a name that is no webcam's.
pub fn webcam_node(name: &Path) -> Result<Option<PathBuf>> {
    let text = name.to_string_lossy();
    match text.split_once(':').unwrap_or((&text, "")) {
        ("webcam", "") => Ok(Some(numbered_node(webcams().first().unwrap_or(&0)))),
        ("webcam", path) if path.starts_with('/') => Ok(Some(path.into())),
        ("webcam", index) => match index.parse::<u16>() {
            Ok(index) => Ok(Some(numbered_node(index))),
            Err(_) => Err(Error::file(name, "the index must be a number, as in webcam:0")),
        },
        _ => Ok((text.starts_with("/dev/v4l/") || text.starts_with("/dev/video")).then(|| name.to_owned())),
    }
}

fn modes(device: &Device) -> Vec<Mode> {
    let offered = Vec::from_iter(device.formats(BufType::VIDEO_CAPTURE).map_while(|format| format.ok()));
    let mut modes = Vec::new();
    for (code, name) in FORMATS {
        let format = PixelFormat::from_fourcc(*code);
        let is_offered = offered.iter().any(|own| own.pixel_format() == format);
        let Some(Ok(FrameSizes::Discrete(sizes))) = is_offered.then(|| device.frame_sizes(format)) else { continue };
        for size in sizes.iter().map(|size| (size.width(), size.height())) {
            let Ok(FrameIntervals::Discrete(intervals)) = device.frame_intervals(format, size.0, size.1) else {
                continue;
            };
            let rates = intervals.iter().map(|interval| interval.fract().as_f32().recip());
            modes.extend(rates.filter(|fps| fps.is_normal()).map(|fps| Mode { format: Some(name), size, fps }));
        }
    }
    modes
}

/// A smooth rate comes before the size: over USB 2, uncompressed 720p gives only 10 frames/s.
fn best(modes: &[Mode]) -> Option<Mode> {
    let area = |size: (u32, u32)| u64::from(size.0) * u64::from(size.1);
    let cost = |mode: &Mode| {
        let slowness = (SMOOTH_FPS - mode.fps).ceil() as u32;
        let shortfall = area(WANTED_SIZE).saturating_sub(area(mode.size));
        (slowness, shortfall, area(mode.size), (mode.fps - WANTED_FPS).abs().round() as u32)
    };
    modes.iter().copied().min_by_key(cost)
}

fn start(node: &Path, Mode { format, size: (width, height), fps }: Mode) -> Result<Decoder> {
    let format = format.map(|name| format!("-input_format {name}")).unwrap_or_default();
    let options = format!("-f v4l2 -fflags nobuffer {format} -framerate {fps:.3} -video_size {width}x{height} -i");
    Decoder::start(&Vec::from_iter(options.split_whitespace().map(OsString::from).chain([node.into()])), None)
}

impl Webcam {
    pub fn open(node: PathBuf, mains_hz: Option<u8>) -> Result<Self> {
        let mut device = open_node(&node).map_err(|cause| Error::file(&node, cause))?;
        if let Some(setting) = mains::camera_setting(mains_hz) {
            // Not every camera has this control.
            let _ = device.write_control_raw(Cid::POWER_LINE_FREQUENCY, setting);
        }
        let mode = best(&modes(&device)).unwrap_or(ANY_MODE);
        drop(device);
        Ok(Self { decoder: start(&node, mode)?, node, mode })
    }
}

impl Feed for Webcam {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        match self.decoder.next(Duration::from_secs(10)) {
            Ok(frame) => Ok(Some(frame)),
            Err(_) if self.mode != ANY_MODE && self.decoder.count == 0 => {
                self.mode = ANY_MODE;
                self.decoder = start(&self.node, ANY_MODE)?;
                self.next_capture()
            }
            Err(ending) => {
                // FFmpeg too logs the cause first.
                let complaint = match self.decoder.count {
                    0 => ending.complaints.first(),
                    _ => ending.complaints.last(),
                };
                let complaint = complaint.map_or("it was unplugged", String::as_str);
                Err(Error::file(&self.node, format!("the webcam gives no picture: {complaint}")))
            }
        }
    }

    fn about(&self) -> About {
        About { is_live: true, ..About::new("webcam", None) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mode_is_smooth_first_and_then_as_near_720p_as_can_be() {
        let mode = |format, size, fps| Mode { format: Some(format), size, fps };
        let plain = [mode("yuyv422", (1280, 720), 10.0), mode("yuyv422", (320, 240), 30.0)];
        let smooth = mode("yuyv422", (640, 480), 30.0);
        let large = mode("mjpeg", (1920, 1080), 25.0);
        let compressed = [mode("mjpeg", (1280, 720), 60.0), mode("mjpeg", (1280, 720), 29.97)];
        assert_eq!(best(&[&plain[..], &[smooth]].concat()), Some(smooth));
        assert_eq!(best(&[&plain[..], &[smooth, large]].concat()), Some(large));
        assert_eq!(best(&[&plain[..], &[smooth, large], &compressed].concat()), Some(compressed[1]));
    }

    #[test]
    fn stable_paths_name_webcams() {
        let node = |name: &str| webcam_node(name.as_ref()).unwrap();
        for name in ["/dev/v4l/by-id/usb-Acme-video-index0", "/dev/v4l/by-path/pci-0000:00:14.0-video-index0"] {
            assert_eq!([node(name), node(&format!("webcam:{name}"))], [Some(name.into()), Some(name.into())]);
        }
        assert_eq!([node("webcam:3"), node("webcam.mp4")], [Some("/dev/video3".into()), None]);
    }
}
