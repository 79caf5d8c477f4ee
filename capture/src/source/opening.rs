//! Finds the kind of source that a name stands for, and opens it.

use super::feed::Feed;
use super::intrinsics::{Intrinsics, read_calibration};
use super::player::Source;
use super::spec::SourceSpec;
use super::stray_scanner::{StrayScanner, is_stray_scanner};
use crate::sensor::{Device, Supervisor};
use crate::{Result, recording, text};

impl SourceSpec {
    pub fn open(&self) -> Result<Source> {
        Source::open(self)
    }
}

impl SourceSpec {
    pub(super) fn feed(&self) -> Result<Box<dyn Feed>> {
        match &self.keeper {
            // A feed that held the keeper would keep itself open.
            Some(keeper) => keeper.lend(|| Self { keeper: None, ..self.clone() }.feed()),
            None => self.new_feed(),
        }
    }

    fn new_feed(&self) -> Result<Box<dyn Feed>> {
        let path = &self.name;
        let name = self.name.to_string_lossy();
        if let Some(device) = Device::parse(&name)? {
            return Ok(Box::new(Supervisor::start(device, self)));
        }
        if let Some(node) = super::webcam::webcam_node(path)? {
            return Ok(Box::new(super::webcam::Webcam::open(node, self.mains_hz)?));
        }
        super::ros_bag::refuse_bag(path)?;
        Ok(match text::extension(path).as_str() {
            _ if is_stray_scanner(path) => Box::new(StrayScanner::open(self)?),
            _ if path.is_dir() => Box::new(super::folder::Folder::open(self)?),
            "mcap" => Box::new(recording::Reader::open(path)?),
            "csv" => {
                Box::new(super::sdk_skeletons::SdkSkeletons::open(path, super::sdk_skeletons::video_beside(path))?)
            }
            _ => match (super::azure::AzureFile::open(path)?, super::sdk_skeletons::csv_beside(path)) {
                (Some(file), _) => Box::new(file),
                (None, Some(csv)) => Box::new(super::sdk_skeletons::SdkSkeletons::open(&csv, Some(path.clone()))?),
                (None, None) => Box::new(super::video::Video::open(path)?),
            },
        })
    }
}

impl SourceSpec {
    /// Takes a file's calibration, and its depth scale if it has one, in place of the source's own.
    pub fn calibrate_from(&mut self, path: &std::path::Path) -> Result<()> {
        let (calibration, depth_scale) = read_calibration(path)?;
        self.intrinsics = Some(Intrinsics::Full(Box::new(calibration)));
        self.depth_scale = depth_scale;
        Ok(())
    }
}
