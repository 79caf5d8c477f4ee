use std::path::Path;

use anyhow::{Result, ensure};
use fitroom_capture::VideoWriter;
use fitroom_capture::picture::save;
use fitroom_capture::staged::FrameFolder;

use super::channels::Shown;

/// Where a replay's pictures and mattes go. Nothing appears before [`Outputs::finish`].
pub struct Outputs {
    video: Option<VideoWriter>,
    frames: Option<FrameFolder>,
    mattes: Option<FrameFolder>,
    count: usize,
}

impl Outputs {
    /// `pictures` is a folder if it ends in `/` or is one already, and otherwise a video.
    pub fn create(pictures: Option<&Path>, mattes: Option<&Path>) -> Result<Self> {
        if let Some((pictures, mattes)) = pictures.zip(mattes) {
            ensure!(
                std::path::absolute(pictures)? != std::path::absolute(mattes)?,
                "{}: pictures and mattes need different folders",
                mattes.display()
            );
        }
        let is_folder = |path: &&Path| fitroom_capture::staged::names_folder(path);
        Ok(Self {
            video: pictures.filter(|path| !is_folder(path)).map(VideoWriter::create).transpose()?,
            frames: pictures.filter(is_folder).map(FrameFolder::create).transpose()?,
            mattes: mattes.map(FrameFolder::create).transpose()?,
            count: 0,
        })
    }

    pub fn write(&mut self, shown: &Shown) -> Result<()> {
        if let Some(video) = &mut self.video {
            video.write(&shown.result.picture, shown.frame.time_s)?;
        }
        if let Some(folder) = &self.frames {
            save(&shown.result.picture, &folder.path(self.count))?;
        }
        if let Some(folder) = &self.mattes {
            save(&shown.result.matte, &folder.path(self.count))?;
        }
        self.count += 1;
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.video.map(VideoWriter::finish).transpose()?;
        Ok([self.frames, self.mattes].into_iter().flatten().try_for_each(FrameFolder::commit)?)
    }
}
