//! The topics of a recording, and their ROS 2 messages.

use fitroom_calibration::{Camera, Pose};
use nalgebra::UnitQuaternion;

use super::cdr::{CdrDecoder, Encoder};
use crate::tracking::Person;

pub const COLOUR_FRAME: &str = "colour_optical";
pub const DEPTH_FRAME: &str = "depth_optical";
/// The colour camera's, after its pictures were set upright.
pub const UPRIGHT_FRAME: &str = "upright_optical";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Calibration,
    ColourInfo,
    DepthInfo,
    Transform,
    Depth,
    Person,
    Mask,
    Skeleton,
    Colour,
}

/// Each message type by name, with its fields.
#[rustfmt::skip]
const TYPES: [(&str, &str); 13] = [
    ("builtin_interfaces/Time", "int32 sec;uint32 nanosec"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp;string frame_id"),
    ("std_msgs/String", "string data"),
    ("sensor_msgs/CompressedImage", "std_msgs/Header header;string format;uint8[] data"),
    ("sensor_msgs/RegionOfInterest", "uint32 x_offset;uint32 y_offset;uint32 height;uint32 width;bool do_rectify"),
    ("sensor_msgs/CameraInfo", "std_msgs/Header header;uint32 height;uint32 width;string distortion_model;float64[] d;\
        float64[9] k;float64[9] r;float64[12] p;uint32 binning_x;uint32 binning_y;sensor_msgs/RegionOfInterest roi"),
    ("sensor_msgs/PointField", "string name;uint32 offset;uint8 datatype;uint32 count"),
    ("sensor_msgs/PointCloud2", "std_msgs/Header header;uint32 height;uint32 width;sensor_msgs/PointField[] fields;\
        bool is_bigendian;uint32 point_step;uint32 row_step;uint8[] data;bool is_dense"),
    ("geometry_msgs/Vector3", "float64 x;float64 y;float64 z"),
    ("geometry_msgs/Quaternion", "float64 x;float64 y;float64 z;float64 w"),
    ("geometry_msgs/Transform", "geometry_msgs/Vector3 translation;geometry_msgs/Quaternion rotation"),
    ("geometry_msgs/TransformStamped", "std_msgs/Header header;string child_frame_id;geometry_msgs/Transform transform"),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
];

impl Topic {
    #[rustfmt::skip]
    pub const ALL: [(Self, &str, &str); 9] = [
        (Self::Calibration, "/fitroom/calibration", "std_msgs/String"),
        (Self::ColourInfo, "/color/camera_info", "sensor_msgs/CameraInfo"),
        (Self::DepthInfo, "/depth/camera_info", "sensor_msgs/CameraInfo"),
        (Self::Transform, "/tf_static", "tf2_msgs/TFMessage"),
        (Self::Depth, "/depth/image/compressed", "sensor_msgs/CompressedImage"),
        (Self::Person, "/fitroom/person", "std_msgs/String"),
        (Self::Mask, "/fitroom/mask/compressed", "sensor_msgs/CompressedImage"),
        (Self::Skeleton, "/skeleton", "sensor_msgs/PointCloud2"),
        (Self::Colour, "/color/image/compressed", "sensor_msgs/CompressedImage"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|topic| topic.1 == name).map(|topic| topic.0)
    }

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// The schema's name, and its text with the types that it uses.
    pub fn schema(self) -> (String, String) {
        let own = Self::ALL[self as usize].2;
        let mut text = String::new();
        // A type uses only those listed before it.
        for (name, fields) in TYPES.iter().rev() {
            if text.contains(&format!("{name} ")) || text.contains(&format!("{name}[")) {
                text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
            } else if *name != own {
                continue;
            }
            text += &(fields.replace(';', "\n") + "\n");
        }
        (own.replace('/', "/msg/"), text)
    }
}

pub fn json(value: &impl serde::Serialize) -> Vec<u8> {
    Encoder::new().text(&serde_json::to_string(value).expect("plain data serialises")).0
}

pub fn read_json<T: serde::de::DeserializeOwned>(message: &[u8]) -> Option<T> {
    serde_json::from_slice(CdrDecoder::new(message)?.text()?).ok()
}

pub fn image(stamp_ns: u64, frame: &str, format: &str, bytes: &[u8]) -> Vec<u8> {
    Encoder::new().header(stamp_ns, frame).text(format).bytes(bytes).0
}

/// The stamp and the compressed picture.
pub fn read_image(message: &[u8]) -> Option<(u64, &[u8])> {
    let mut decoder = CdrDecoder::new(message)?;
    Some((decoder.header()?, decoder.text().and_then(|_| decoder.bytes())?))
}

pub fn camera_info(stamp_ns: u64, frame: &str, camera: &Camera) -> Vec<u8> {
    let [fx, fy] = camera.focal_px.into();
    let [cx, cy] = camera.centre_px.into();
    let head = Encoder::new().header(stamp_ns, frame).u32(camera.size.1).u32(camera.size.0);
    let lens = head.text("rational_polynomial").u32(8).f64s(&camera.distortion);
    let matrices = lens
        .f64s(&[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0])
        .f64s(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0])
        .f64s(&[fx, 0.0, cx, 0.0, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0]);
    // No binning and no region of interest.
    (0..6).fold(matrices, |encoder, _| encoder.u32(0)).u8(0).0
}

pub fn transform(stamp_ns: u64, colour_from_depth: &Pose) -> Vec<u8> {
    let turn =
        UnitQuaternion::from_rotation_matrix(&nalgebra::Rotation3::from_matrix_unchecked(colour_from_depth.matrix()));
    let frames = Encoder::new().u32(1).header(stamp_ns, COLOUR_FRAME).text(DEPTH_FRAME);
    frames.f64s(colour_from_depth.translation_m.as_slice()).f64s(turn.normalize().coords.as_slice()).0
}

/// The joints as points, for viewers. Without depth they lie round the origin, at an average person's size.
pub fn skeleton(stamp_ns: u64, person: &Person) -> Vec<u8> {
    const FIELDS: [&str; 6] = ["x", "y", "z", "u", "v", "confidence"];
    const FLOAT32: u8 = 7;
    let joints = person.skeleton.0.iter().enumerate().flat_map(|(n, joint)| {
        let m = person.metric.as_ref().map_or(joint.m, |metric| metric.joints_m[n]);
        [m.x, m.y, m.z, joint.px.x, joint.px.y, joint.confidence]
    });
    let bytes: Vec<u8> = joints.flat_map(f32::to_le_bytes).collect();
    let head = Encoder::new().header(stamp_ns, UPRIGHT_FRAME).u32(1).u32(person.skeleton.0.len()).u32(FIELDS.len());
    let fields =
        FIELDS.iter().enumerate().fold(head, |encoder, (n, name)| encoder.text(name).u32(4 * n).u8(FLOAT32).u32(1));
    fields.u8(0).u32(4 * FIELDS.len()).u32(bytes.len()).bytes(&bytes).u8(1).0
}
