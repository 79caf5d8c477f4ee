//! What a sensor needs of the PC: a quick enough USB port, permission, and for some a GPU and a display.

use std::path::{Path, PathBuf};

use fitroom_capture::sensor::Device;
use fitroom_capture::source::webcam_node;
use rustix::fs::{Access, access};

use crate::ui::station_window::screen_size;

const USB_2_MBIT: f32 = 480.0;
const USB_3_MBIT: f32 = 5000.0;
/// As vendor and the start of the product's number. Hubs and microphones in the same housings may be slower.
const KINECT_V2: [(&str, &str); 2] = [("045e", "02c4"), ("045e", "02d8")];
const K4A: [(&str, &str); 3] = [("045e", "097c"), ("045e", "097d"), ("2bc5", "")];

/// A folder under `/sys/bus/usb/devices`.
struct UsbDevice(PathBuf);

impl UsbDevice {
    fn all(root: &Path, kinds: &[(&str, &str)]) -> Vec<Self> {
        let devices = std::fs::read_dir(root.join("sys/bus/usb/devices")).into_iter().flatten().flatten();
        let is_wanted = |device: &Self| {
            let is_kind = |(vendor, product): &(&str, &str)| {
                device.read("idVendor") == *vendor && device.read("idProduct").starts_with(product)
            };
            kinds.iter().any(is_kind)
        };
        Vec::from_iter(devices.map(|entry| Self(entry.path())).filter(is_wanted))
    }

    fn of_webcam(node: &Path) -> Option<Self> {
        let interface = Path::new("/sys/class/video4linux").join(node.canonicalize().ok()?.file_name()?).join("device");
        Some(Self(interface.canonicalize().ok()?.parent()?.to_owned())).filter(|device| device.speed_mbit().is_some())
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.join(name)).unwrap_or_default().trim().to_owned()
    }

    fn speed_mbit(&self) -> Option<f32> {
        self.read("speed").parse().ok()
    }

    fn node(&self, root: &Path) -> PathBuf {
        root.join(format!("dev/bus/usb/{:0>3}/{:0>3}", self.read("busnum"), self.read("devnum")))
    }
}

fn may_use(node: &Path) -> bool {
    access(node, Access::READ_OK | Access::WRITE_OK).is_ok()
}

fn speed(devices: &[UsbDevice], needed_mbit: f32) -> Result<String, String> {
    let slowest_mbit = devices.iter().filter_map(UsbDevice::speed_mbit).fold(f32::INFINITY, f32::min);
    match slowest_mbit >= needed_mbit {
        true => Ok(format!("{slowest_mbit} Mbit/s")),
        false => {
            Err(format!("{slowest_mbit} Mbit/s, where it needs {needed_mbit}. Plug it straight into a USB 3 port"))
        }
    }
}

fn depth_sensor(root: &Path, kinds: &[(&str, &str)], has_frames: bool) -> Result<String, String> {
    let devices = UsbDevice::all(root, kinds);
    match devices.iter().map(|device| device.node(root)).find(|node| !may_use(node)) {
        None if devices.is_empty() && has_frames => Ok("frames come, but Linux lists no such sensor on USB".to_owned()),
        None if devices.is_empty() => Err("no such sensor is on USB. Check its power supply and its cable".to_owned()),
        None => speed(&devices, USB_3_MBIT),
        Some(node) => Err(format!(
            "this user may not open {}. Install fitroom's udev rule, join the group `video`, and plug the sensor in again",
            node.display()
        )),
    }
}

/// The depth engine of an Azure Kinect or a Femto Bolt runs in OpenGL.
fn graphics() -> Result<String, String> {
    let nodes = std::fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let mut nodes = nodes.filter(|node| node.file_name().to_string_lossy().starts_with("renderD"));
    match nodes.find(|node| may_use(&node.path())) {
        None => Err("the depth engine needs a GPU, and this user may open none. Join the group `render`".to_owned()),
        Some(_) if screen_size().is_err() => {
            Err("the depth engine needs a display even with no window. Set DISPLAY".to_owned())
        }
        Some(node) => Ok(node.path().display().to_string()),
    }
}

/// Nothing for a file.
pub fn sensor_outcomes(name: &Path, has_frames: bool) -> Vec<(&'static str, Result<String, String>)> {
    let usb = |kinds: &[(&str, &str)]| ("usb", depth_sensor(Path::new("/"), kinds, has_frames));
    match Device::parse(&name.to_string_lossy()) {
        Ok(Some(Device::Kinect2(_))) => vec![usb(&KINECT_V2)],
        // Where frames come, the depth engine has what it needs.
        Ok(Some(Device::K4a(_))) if has_frames => vec![usb(&K4A)],
        Ok(Some(Device::K4a(_))) => vec![usb(&K4A), ("gpu", graphics())],
        _ => {
            let webcam = webcam_node(name).ok().flatten().and_then(|node| UsbDevice::of_webcam(&node));
            Vec::from_iter(webcam.map(|webcam| ("usb", speed(&[webcam], USB_2_MBIT))))
        }
    }
}

pub fn display() -> Result<String, String> {
    const REMEDY: &str = "Start the service fitroom-display, or let this user in with xhost";
    if !crate::ui::has_display() {
        return Err("DISPLAY is not set, so the station would open no window".to_owned());
    }
    screen_size().map(|(width, height)| format!("{width}x{height}")).map_err(|cause| format!("{cause:#}. {REMEDY}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sensor_must_be_there_on_usb_3_and_open_to_the_user() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{text}\n")).unwrap();
        };
        let plug = |port: &str, product: &str, speed: &str| {
            let facts =
                [("idVendor", "045e"), ("idProduct", product), ("speed", speed), ("busnum", "2"), ("devnum", "7")];
            facts.iter().for_each(|(name, text)| write(&format!("sys/bus/usb/devices/{port}/{name}"), text));
        };
        let outcome = || depth_sensor(root.path(), &KINECT_V2, false);
        plug("1-1", "02d9", "480");
        assert!(outcome().unwrap_err().starts_with("no such sensor"));
        plug("2-1", "02c4", "480");
        assert!(outcome().unwrap_err().contains("dev/bus/usb/002/007. Install"));
        write("dev/bus/usb/002/007", "");
        assert!(outcome().unwrap_err().starts_with("480 Mbit/s"));
        plug("2-1", "02c4", "5000");
        assert_eq!(outcome().unwrap(), "5000 Mbit/s");
    }
}
