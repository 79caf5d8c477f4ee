use std::path::Path;
use std::process::Command;

use fitroom_capture::sensor::Device;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::Store;

use super::manifest::Set;

/// One thing checked.
#[derive(Clone)]
#[non_exhaustive]
pub struct Finding {
    pub subject: &'static str,
    /// Whether fitroom cannot do what was asked without it.
    pub required: bool,
    /// Whether it is of a running sensor, and not of what is installed.
    pub(crate) is_measured: bool,
    /// What was found, or what is wrong and how to mend it.
    pub outcome: Result<String, String>,
}

impl Finding {
    /// As `doctor` prints it.
    pub(crate) fn line(&self) -> String {
        let (mark, text) = match &self.outcome {
            Ok(found) => ("ok", found),
            Err(fault) if self.is_measured => ("FAULT", fault),
            Err(fault) => (if self.required { "MISSING" } else { "optional" }, fault),
        };
        format!("{mark:9}{:11}{text}", self.subject)
    }
}

fn ffmpeg() -> Result<String, String> {
    let ask = |tool: &str, option: &str| {
        let output = Command::new(tool).args(["-hide_banner", option]).output();
        output
            .map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
            .map_err(|_| format!("{tool} is not installed. Run `sudo apt-get install ffmpeg`"))
    };
    if !ask("ffmpeg", "-encoders")?.contains("libx264") {
        return Err("this FFmpeg cannot write H.264. Run `sudo apt-get install ffmpeg`".to_owned());
    }
    Ok(ask("ffprobe", "-version")?.split_whitespace().skip(1).take(2).collect::<Vec<_>>().join(" "))
}

fn webcams() -> Result<String, String> {
    let is_forbidden = |index: usize| {
        let opened = std::fs::File::open(format!("/dev/video{index}"));
        opened.is_err_and(|cause| cause.kind() == std::io::ErrorKind::PermissionDenied)
    };
    let usable = fitroom_capture::source::webcams();
    match Vec::from_iter(usable.iter().map(|index| format!("webcam:{index}"))).join(", ") {
        names if !names.is_empty() => Ok(names),
        _ if !(0..16).any(is_forbidden) => {
            Err("none found. Plug one in for a live mirror; videos work without".to_owned())
        }
        _ => Err("no permission. Run `sudo adduser $USER video` and log in again".to_owned()),
    }
}

pub fn examine(assets: &Path, data: &Path) -> Vec<Finding> {
    let installed = |set: Set, command: &str| {
        set.fault(assets).map_or(Ok(assets.display().to_string()), |fault| Err(format!("{fault}. Run `{command}`")))
    };
    let models = installed(Set::Tracking, "fitroom assets install")
        .and_then(|place| Tracker::new(assets, DEFAULT_KEY_RATE_HZ).map(|_| place).map_err(|error| error.to_string()));
    let optional =
        |set: Set| installed(set, "fitroom assets install").map_err(|fault| format!("{fault}. {}", set.loss()));
    let store = Store::open(data).and_then(|store| store.pack_writer().and_then(|_| store.list()));
    let store = store.map(|garments| format!("{} garments in {}", garments.len(), data.display()));
    let driver = |device: Device| {
        device.check_library(assets).map(|()| "the driver loads; `fitroom doctor SOURCE` tries the sensor".to_owned())
    };
    let tags = crate::barcode::BarcodeReader::load().map(|_| "ZBar loads".to_owned());
    let tags = tags.map_err(|cause| format!("{cause}. Without it the camera reads no price tags"));
    let display = std::env::var("DISPLAY").ok().filter(|name| !name.is_empty());
    [
        ("models", true, models),
        ("parser", false, optional(Set::Parser)),
        ("features", false, optional(Set::Features)),
        ("hands", false, optional(Set::Hands)),
        ("ffmpeg", true, ffmpeg()),
        ("store", true, store.map_err(|error| format!("{error}. Name another folder with --data"))),
        (
            "display",
            false,
            display.ok_or_else(|| {
                "DISPLAY is not set. `mirror`, `garment edit` and the window of `serve` need X11 or XWayland".to_owned()
            }),
        ),
        ("webcam", false, webcams()),
        ("tags", false, tags),
        ("bodies", false, installed(Set::Bodies, "fitroom assets install")),
        ("kinect2", false, driver(Device::Kinect2(String::new()))),
        ("k4a", false, driver(Device::K4a(0))),
        ("demo clip", false, installed(Set::Demo, "fitroom demo")),
    ]
    .map(|(subject, required, outcome)| Finding { subject, required, is_measured: false, outcome })
    .into()
}
