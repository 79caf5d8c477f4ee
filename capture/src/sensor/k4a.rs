//! The Azure Kinect, and Orbbec's Femto through its replacement library, by the k4a C API loaded at run time.

use std::ffi::c_void;
use std::path::Path;

use fitroom_calibration::{Calibration, Pose, Vec3, azure};
use libloading::Library;

use super::failure::{Failure, explain};
use super::parent_pipe::ParentPipe;
use super::wire::Message;
use crate::picture::Plane;
use crate::{Colour, mains};

const NAMES: [&str; 4] = ["libk4a.so", "libk4a.so.1.4", "libk4a.so.1", "libk4a.so.1.3"];
const SUCCEEDED: i32 = 0;
const TIMED_OUT: i32 = 2;
const MJPG: i32 = 0;
const COLOUR_1080P: i32 = 2;
const NFOV_UNBINNED: i32 = 2;
const THIRTY_FPS: i32 = 2;
const POWERLINE_FREQUENCY: i32 = 9;
const MANUAL: i32 = 1;

type Handle = *mut c_void;

/// `k4a_device_configuration_t`
#[repr(C)]
#[derive(Default)]
struct Configuration {
    colour_format: i32,
    colour_resolution: i32,
    depth_mode: i32,
    fps: i32,
    synchronised_only: bool,
    depth_delay_us: i32,
    wired_sync_mode: i32,
    subordinate_delay_us: u32,
    disable_indicator: bool,
}

/// `k4a_calibration_extrinsics_t`
#[repr(C)]
#[derive(Default)]
struct Extrinsics {
    rotation: [f32; 9],
    translation_mm: [f32; 3],
}

/// `k4a_calibration_camera_t`
#[repr(C)]
#[derive(Default)]
struct CameraCalibration {
    extrinsics: Extrinsics,
    model: i32,
    parameter_count: u32,
    parameters: [f32; 14],
    parameter_radius: f32,
    size: [i32; 2],
    metric_radius: f32,
}

/// `k4a_calibration_t`. Depth is camera 0 and colour camera 1.
#[repr(C)]
#[derive(Default)]
struct DeviceCalibration {
    cameras: [CameraCalibration; 2],
    /// By source, then target.
    extrinsics: [[Extrinsics; 4]; 4],
    modes: [i32; 2],
}

impl DeviceCalibration {
    fn converted(&self) -> Calibration {
        let [depth, colour] = self
            .cameras
            .each_ref()
            .map(|camera| azure::camera((camera.size[0] as usize, camera.size[1] as usize), camera.parameters));
        let Extrinsics { rotation, translation_mm } = self.extrinsics[0][1];
        Calibration::rigid(depth, colour, Pose { rotation, translation_m: Vec3::from(translation_mm) / 1000.0 })
    }
}

macro_rules! api {
    ($($name:ident: fn($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub struct Api {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Api {
            fn bind(library: Library) -> Result<Self, libloading::Error> {
                // SAFETY: the signatures are those of k4a.h, and the library is kept beside its functions.
                unsafe { Ok(Self { $($name: *library.get(concat!("k4a_", stringify!($name)))?,)* _library: library }) }
            }
        }
    };
}

api! {
    device_get_installed_count: fn() -> u32;
    device_open: fn(u32, *mut Handle) -> i32;
    device_close: fn(Handle);
    device_get_calibration: fn(Handle, i32, i32, *mut DeviceCalibration) -> i32;
    device_set_color_control: fn(Handle, i32, i32, i32) -> i32;
    device_start_cameras: fn(Handle, *const Configuration) -> i32;
    device_stop_cameras: fn(Handle);
    device_get_capture: fn(Handle, *mut Handle, i32) -> i32;
    capture_get_color_image: fn(Handle) -> Handle;
    capture_get_depth_image: fn(Handle) -> Handle;
    capture_release: fn(Handle);
    image_get_buffer: fn(Handle) -> *const u8;
    image_get_size: fn(Handle) -> usize;
    image_get_stride_bytes: fn(Handle) -> i32;
    image_get_device_timestamp_usec: fn(Handle) -> u64;
    image_release: fn(Handle);
}

fn passing(cause: impl Into<String>) -> Result<(), Failure> {
    Err(Failure::Passing(cause.into()))
}

impl Api {
    /// A library in `libraries` comes before the system's, so that Orbbec's can stand beside Microsoft's.
    pub fn load(libraries: &Path) -> Result<Self, String> {
        let own =
            NAMES.iter().filter_map(|name| std::path::absolute(libraries.join(name)).ok()).find(|path| path.is_file());
        // SAFETY: the library's initialisers only set up its logging.
        let open = |name: &Path| unsafe { Library::new(name) };
        let library = match own {
            Some(path) => open(&path),
            None => NAMES.iter().find_map(|name| open(name.as_ref()).ok()).map(Ok).ok_or_else(|| {
                format!("libk4a is not installed. Install Microsoft's for an Azure Kinect or Orbbec's for a Femto, or put it in {}", libraries.display())
            })?,
        };
        library.and_then(Self::bind).map_err(|cause| explain(&cause))
    }

    /// Gives `read` an image's time, bytes and row length, and releases the image.
    ///
    /// # Safety
    /// `image` is null or a reference that the caller owns.
    unsafe fn take(&self, image: Handle, read: impl FnOnce(f64, &[u8], usize) -> Option<Message>) -> Option<Message> {
        if image.is_null() {
            return None;
        }
        // SAFETY: the buffer has the size that the library states, and is good until the release.
        unsafe {
            let buffer = (self.image_get_buffer)(image);
            let time_s = (self.image_get_device_timestamp_usec)(image) as f64 / 1e6;
            let bytes = (!buffer.is_null()).then(|| std::slice::from_raw_parts(buffer, (self.image_get_size)(image)));
            let message = bytes.and_then(|bytes| read(time_s, bytes, (self.image_get_stride_bytes)(image) as usize));
            (self.image_release)(image);
            message
        }
    }

    /// # Safety
    /// `device` is open and its cameras run.
    unsafe fn pump(
        &self,
        device: Handle,
        (width, height): (usize, usize),
        line: &mut ParentPipe,
    ) -> Result<(), Failure> {
        let colour = |time_s, bytes: &[u8], _| Some(Message::Colour(time_s, Colour::Jpeg(bytes.to_vec())));
        let depth = |time_s, bytes: &[u8], stride: usize| {
            let rows = bytes.chunks_exact(stride.max(2 * width).max(1)).flat_map(|row| row[..2 * width].as_chunks().0);
            Some(Message::Depth(
                time_s,
                Plane::from_pixels(width, height, rows.map(|&pair| u16::from_ne_bytes(pair)).collect())?,
            ))
        };
        while line.is_open() {
            let mut capture = std::ptr::null_mut();
            // SAFETY: a capture and its images are each released once, after their last use.
            unsafe {
                match (self.device_get_capture)(device, &mut capture, 100) {
                    SUCCEEDED => {}
                    TIMED_OUT => continue,
                    _ => return passing("the sensor was unplugged, or its stream failed"),
                }
                let messages = [
                    self.take((self.capture_get_depth_image)(capture), depth),
                    self.take((self.capture_get_color_image)(capture), colour),
                ];
                (self.capture_release)(capture);
                messages.into_iter().flatten().for_each(|message| line.send(message));
            }
        }
        Ok(())
    }
}

pub fn stream(index: u32, libraries: &Path, line: &mut ParentPipe) -> Result<(), Failure> {
    let api = Api::load(libraries).map_err(Failure::Lasting)?;
    // Pictures are paired by the supervisor, so that neither stream waits for the other.
    let configuration = Configuration {
        colour_format: MJPG,
        colour_resolution: COLOUR_1080P,
        depth_mode: NFOV_UNBINNED,
        fps: THIRTY_FPS,
        ..Default::default()
    };
    let mut device = std::ptr::null_mut();
    let mut raw = DeviceCalibration::default();
    // SAFETY: the structures mirror k4atypes.h, and the device is used only between its opening and closing.
    unsafe {
        let count = (api.device_get_installed_count)();
        if index >= count {
            return passing(format!("{count} sensors were found; check the power, the USB 3 cable and the udev rule"));
        }
        if (api.device_open)(index, &mut device) != SUCCEEDED {
            return passing("the sensor would not open; another program may have it, or the udev rule is missing");
        }
        // A sensor that refuses only shows bands under some lamps.
        if let Some(setting) = mains::camera_setting(None) {
            (api.device_set_color_control)(device, POWERLINE_FREQUENCY, MANUAL, setting);
        }
        let started = (api.device_get_calibration)(device, NFOV_UNBINNED, COLOUR_1080P, &mut raw) == SUCCEEDED
            && (api.device_start_cameras)(device, &configuration) == SUCCEEDED;
        let mut ended = passing("the cameras would not start; libk4a needs its depth engine, a display and the GPU");
        if started {
            let calibration = raw.converted();
            let depth_size = calibration.depth_camera().size;
            line.send(Message::Started(Box::new(calibration)));
            ended = api.pump(device, depth_size, line);
            (api.device_stop_cameras)(device);
        }
        (api.device_close)(device);
        ended
    }
}
