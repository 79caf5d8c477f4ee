//! A rigged body in motion, written as video, as a mesh for each frame, or as one animated GLB.

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use fitroom_capture::picture::Rgb;
use fitroom_capture::staged::FrameFolder;
use fitroom_capture::{Vec2, Vec3, VideoWriter, text};

use crate::body::motion::Retargeter;
use crate::body::skeleton::{Pose, joints_of};
use crate::body::{Rigged, Skinning};
use crate::maths::smoothed;
use crate::mesh::{self, Clip, Extras};
use crate::parallel::map_in_order;
use crate::render::{Framing, Photo, contact_sheet};

/// Ten hours at 30 frames/s.
const MOST_FRAMES: usize = 1_080_000;

pub enum Target<'a> {
    Video(Box<VideoWriter>, (usize, usize)),
    Meshes(FrameFolder),
    Glb(&'a Path),
}

impl<'a> Target<'a> {
    /// A folder if the name ends in `/` or is one already. `size` is a video's.
    pub fn create(path: &'a Path, size: (usize, usize)) -> Result<Self> {
        Ok(match text::extension(path).as_str() {
            _ if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                Self::Meshes(FrameFolder::with_extension(path, "obj")?)
            }
            "glb" => Self::Glb(path),
            _ => Self::Video(Box::new(VideoWriter::create(path)?), size),
        })
    }
}

pub struct Animation<'a> {
    body: &'a Rigged,
    skinning: Skinning,
    fps: f32,
    poses: Vec<Pose>,
    /// The camera's, for each frame.
    framings: Vec<Framing>,
}

impl<'a> Animation<'a> {
    /// `frames` counts at `fps`.
    pub fn new(
        body: &'a Rigged,
        motion: &Retargeter,
        frames: Range<usize>,
        fps: f32,
        skinning: Skinning,
    ) -> Result<Self> {
        let count = (motion.length_s() * fps + 0.01) as usize + 1;
        let frames = frames.start..frames.end.min(count);
        ensure!(
            !frames.is_empty(),
            "the motion has {count} frames at {fps} frames/s, so there is no frame {}",
            frames.start
        );
        ensure!(
            frames.len() <= MOST_FRAMES,
            "that would be {} frames; choose fewer with --frames or --fps",
            frames.len()
        );
        let mut poses = Vec::new();
        map_in_order(
            frames.len(),
            |n| Ok(motion.pose((frames.start + n) as f32 / fps, skinning)),
            |_, pose| {
                poses.push(pose);
                Ok(())
            },
        )?;
        Ok(Self { framings: follow(body, &poses, fps), body, skinning, fps, poses })
    }

    pub fn frame_count(&self) -> usize {
        self.poses.len()
    }

    fn picture(&self, frame: usize, size: (usize, usize)) -> Rgb {
        Photo::take(&self.body.posed(&self.poses[frame], self.skinning), &self.framings[frame], size).picture
    }

    pub fn contact_sheet(&self) -> Rgb {
        let count = self.poses.len().min(10);
        let frames = (0..count).map(|n| (2 * n + 1) * self.poses.len() / (2 * count));
        contact_sheet(
            &frames
                .map(|frame| (self.picture(frame, (360, 440)), format!("{:.1} s", frame as f32 / self.fps)))
                .collect::<Vec<_>>(),
            5,
        )
    }

    pub fn write(&self, target: Target, progress: &mut dyn FnMut(usize)) -> Result<()> {
        match target {
            Target::Video(mut video, size) => {
                map_in_order(
                    self.poses.len(),
                    |frame| Ok(self.picture(frame, size)),
                    |frame, picture| {
                        progress(frame + 1);
                        Ok(video.write(&picture, frame as f64 / f64::from(self.fps))?)
                    },
                )?;
                Ok(video.finish()?)
            }
            Target::Meshes(folder) => {
                let write = |frame: usize| {
                    mesh::write_frame(
                        &self.body.posed(&self.poses[frame], self.skinning),
                        &folder.path(frame),
                        frame == 0,
                    )
                };
                map_in_order(self.poses.len(), write, |frame, ()| {
                    progress(frame + 1);
                    Ok(())
                })?;
                Ok(folder.commit()?)
            }
            Target::Glb(path) => {
                let clip = Clip {
                    fps: self.fps,
                    frames: self.poses.iter().map(|pose| (pose.hips_m, pose.turns.to_vec())).collect(),
                };
                mesh::write(&self.body.mesh, Extras { skin: Some(&self.body.skin()), clip: Some(&clip) }, path)
            }
        }
    }
}

/// A camera that follows the body at an even pace, and keeps the floor in view through a jump.
fn follow(body: &Rigged, poses: &[Pose], fps: f32) -> Vec<Framing> {
    let rest_m = body.rest_m();
    let stature_m =
        rest_m.iter().map(|joint| joint.y).fold(0.0, f32::max) - rest_m.iter().map(|joint| joint.y).fold(0.0, f32::min);
    let top_m = |pose: &Pose| joints_of(&pose.frames(&rest_m)).iter().map(|joint| joint.y).fold(stature_m, f32::max);
    let eased = |value: &dyn Fn(&Pose) -> f32| {
        smoothed(&poses.iter().map(value).collect::<Vec<_>>(), (0.5 * fps).min(60.0) as usize)
    };
    let [x, z, top] = [eased(&|pose| pose.hips_m.x), eased(&|pose| pose.hips_m.z), eased(&top_m)];
    let extent_m = Vec2::new(1.15, 1.42) * stature_m;
    let framing = |n: usize| Framing {
        centre_m: Vec3::new(x[n], top[n] - 0.46 * stature_m, z[n]),
        extent_m,
        yaw_rad: 0.4,
        floor_m: 0.0,
        has_grid: true,
    };
    (0..poses.len()).map(framing).collect()
}
