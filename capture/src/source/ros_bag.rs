//! Knows a ROS bag, so that it is refused by name.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result, text};

const ADVICE: &str = "which fitroom does not read. Export its pictures into a folder as color/ and depth/, and give \
    that with --intrinsics. For a RealSense's bag, Open3D's RSBagReader.save_frames writes such a folder with its lens";

pub fn refuse_bag(path: &Path) -> Result<()> {
    let mut head = [0; 9];
    let is_first = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == *b"#ROSBAG V";
    let is_second = path.is_file() && text::extension(path) == "db3"
        || text::read(&path.join("metadata.yaml")).is_ok_and(|text| text.contains("rosbag2_bagfile_information"));
    match (is_first, is_second) {
        (true, _) => Err(Error::file(path, format!("this is a ROS 1 bag, {ADVICE}"))),
        (_, true) => Err(Error::file(path, format!("this is a ROS 2 bag, {ADVICE}"))),
        _ => Ok(()),
    }
}
