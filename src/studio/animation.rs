//! A body and its garments in motion, written as video, as a mesh for each frame, or as one animated GLB.

use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use fitroom_capture::picture::Rgb;
use fitroom_capture::staged::FrameFolder;
use fitroom_capture::{Vec2, Vec3, VideoWriter, text};
use nalgebra::{Isometry3, Matrix3};

use super::MotionSource;
use crate::body::motion::{Armpits, Clearance};
use crate::body::skeleton::{Pose, joints_of};
use crate::body::{Rigged, Skinning};
use crate::dress::{Drape, DrapeMode, MeshGarment, MeshOutfit};
use crate::maths::smoothed;
use crate::mesh::{self, Clip, Influence};
use crate::parallel::map_in_order;
use crate::render::{Framing, Photo, contact_sheet};

/// Ten hours at 30 frames/s.
const MOST_FRAMES: usize = 1_080_000;
const MOST_GLB_BYTES: usize = 600 << 20;
/// Frames are simulated one after another, and then this many are drawn together.
const BATCH: usize = 16;

pub enum AnimationTarget<'a> {
    Video(Box<VideoWriter>, (usize, usize)),
    Meshes(FrameFolder),
    Glb(&'a Path),
}

impl<'a> AnimationTarget<'a> {
    /// A folder if the name ends in `/` or is one already. `size` is a video's.
    pub fn create(path: &'a Path, size: (usize, usize)) -> Result<Self> {
        Ok(match text::extension(path).as_str() {
            _ if fitroom_capture::staged::names_folder(path) => Self::Meshes(FrameFolder::with_extension(path, "obj")?),
            "glb" => Self::Glb(path),
            _ => Self::Video(Box::new(VideoWriter::create(path)?), size),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Style {
    pub fps: f32,
    pub skinning: Skinning,
    pub mode: DrapeMode,
}

pub struct Animation<'a> {
    outfit: &'a MeshOutfit,
    style: Style,
    poses: Vec<Pose>,
    /// Whether to find how much cloth is inside the body, which takes longer than moving it.
    pub(crate) measures_inside: bool,
    /// The camera's, for each frame.
    framings: Vec<Framing>,
}

#[non_exhaustive]
pub struct Played {
    /// The time that moving the body and its garments took, without drawing or writing them.
    pub moving_s: f64,
    /// In the worst frame, of the garments' vertices, where that was asked for.
    pub(crate) inside_share: Option<f32>,
    /// Up to ten frames: each one's number and points.
    kept: Vec<(usize, Vec<Vec3>)>,
}

/// The moves that take a garment, once it is skinned linearly, to some points.
fn morph(garment: &MeshGarment, motions: &[Isometry3<f32>], points_m: &[Vec3]) -> Vec<Vec3> {
    const LONGEST_MORPH_M: f32 = 3.0;
    let turns = Vec::from_iter(motions.iter().map(|motion| motion.rotation.to_rotation_matrix().into_inner()));
    let skinned_m = Skinning::Linear.apply(&garment.mesh.points, &garment.influences, motions);
    let undo = |((four, skinned_m), point_m): ((&Influence, Vec3), &Vec3)| {
        let blend: Matrix3<f32> = four.iter().map(|&(bone, weight)| turns[usize::from(bone)] * weight).sum();
        (blend.try_inverse().unwrap_or_default() * (point_m - skinned_m)).cap_magnitude(LONGEST_MORPH_M)
    };
    garment.influences.iter().zip(skinned_m).zip(points_m).map(undo).collect()
}

impl<'a> Animation<'a> {
    /// `frames` counts at the style's rate.
    pub fn new(outfit: &'a MeshOutfit, motion: &MotionSource, frames: Range<usize>, style: Style) -> Result<Self> {
        let (length_s, pose_at) = motion.on(&outfit.body, style.skinning);
        let fps = style.fps;
        let count = (length_s * fps + 0.01) as usize + 1;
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
        let clearance = (!outfit.garments.is_empty()).then(|| (Clearance::of(&outfit.body), Armpits::of(&outfit.body)));
        let clear = |pose: Pose| {
            clearance.iter().fold(pose, |pose, (clearance, armpits)| armpits.opened(clearance.applied(pose), 0.0))
        };
        let mut poses = Vec::new();
        map_in_order(
            frames.len(),
            |n| Ok(clear(pose_at((frames.start + n) as f32 / fps))),
            |_, pose| {
                poses.push(pose);
                Ok(())
            },
        )?;
        Ok(Self { framings: follow(&outfit.body, &poses, fps), outfit, style, poses, measures_inside: false })
    }

    pub fn frame_count(&self) -> usize {
        self.poses.len()
    }

    /// Hands over each frame's points: the body's, then each garment's. `work` runs on all cores, and `take` in order.
    pub fn play<T: Send>(
        &self,
        work: impl Fn(usize, &[Vec<Vec3>]) -> Result<T> + Sync,
        mut take: impl FnMut(usize, T) -> Result<()>,
    ) -> Result<Played> {
        let MeshOutfit { body, garments } = self.outfit;
        let count = self.poses.len();
        let mut drape = Drape::new(body, garments, &[], self.style.mode);
        let mut played = Played { moving_s: 0.0, inside_share: None, kept: Vec::new() };
        drape.skinning = self.style.skinning;
        drape.settle(&self.poses[0]);
        drape.floor_m = Some(0.0);
        for first in (0..count).step_by(BATCH) {
            let started = Instant::now();
            let advance = |pose: &Pose| {
                drape.advance(pose, 1.0 / self.style.fps);
                Vec::from_iter(
                    [drape.body_m().to_vec()]
                        .into_iter()
                        .chain((0..garments.len()).map(|n| drape.garment_m(n).to_vec())),
                )
            };
            let frames = Vec::from_iter(self.poses[first..].iter().take(BATCH).map(advance));
            played.moving_s += started.elapsed().as_secs_f64();
            for points_m in frames.iter().filter(|_| self.measures_inside && !garments.is_empty()) {
                let body = mesh::Mesh::new("", points_m[0].clone(), body.mesh.triangles.clone());
                let share = crate::dress::inside_share(&body, &points_m[1..].concat());
                played.inside_share = Some(share.max(played.inside_share.unwrap_or(0.0)));
            }
            let shown = (0..count.min(10)).map(|n| (2 * n + 1) * count / (2 * count.min(10)));
            played
                .kept
                .extend(shown.filter_map(|frame| Some((frame, frames.get(frame.checked_sub(first)?)?.concat()))));
            map_in_order(frames.len(), |n| work(first + n, &frames[n]), |n, result| take(first + n, result))?;
        }
        Ok(played)
    }

    pub fn contact_sheet(&self, played: &Played) -> Rgb {
        contact_sheet(&self.tiles(played), 5)
    }

    pub fn tiles(&self, played: &Played) -> Vec<(Rgb, String)> {
        let whole = self.outfit.whole();
        let tile = |(frame, points_m): &(usize, Vec<Vec3>)| {
            (
                Photo::take(&whole.moved_to(points_m.clone()), &self.framings[*frame], (360, 440)).picture,
                format!("{:.1} s", *frame as f32 / self.style.fps),
            )
        };
        played.kept.iter().map(tile).collect()
    }

    /// The skeleton's motion, and for what that leaves out of the cloth's, a morph target for each frame.
    fn write_glb(&self, path: &Path, progress: &mut dyn FnMut(usize)) -> Result<Played> {
        let MeshOutfit { body, garments } = self.outfit;
        let count = self.poses.len();
        let morphed = if self.style.mode == DrapeMode::Skinning { &[] } else { &garments[..] };
        let points: usize = morphed.iter().map(|garment| garment.mesh.points.len()).sum();
        ensure!(
            points == 0 || count * (12 * points + 4 * count) < MOST_GLB_BYTES,
            "{}: the cloth's motion in {count} frames would be too large for a GLB; choose fewer with --frames or --fps",
            path.display()
        );
        let mut morphs = vec![Vec::new(); morphed.len()];
        let moves = |frame: usize, points_m: &[Vec<Vec3>]| {
            let motions = body.motions(&self.poses[frame]);
            Ok(Vec::from_iter(
                morphed.iter().zip(&points_m[1..]).map(|(garment, points_m)| morph(garment, &motions, points_m)),
            ))
        };
        let played = self.play(moves, |frame, moves| {
            morphs.iter_mut().zip(moves).for_each(|(all, own)| all.push(own));
            progress(frame + 1);
            Ok(())
        })?;
        let clip = Clip {
            fps: self.style.fps,
            frames: self.poses.iter().map(|pose| (pose.hips_m, pose.turns.to_vec())).collect(),
        };
        self.outfit.write_moving(Some(&clip), &morphs, path).map(|()| played)
    }

    pub fn write(&self, target: AnimationTarget, progress: &mut dyn FnMut(usize)) -> Result<Played> {
        match target {
            AnimationTarget::Video(mut video, size) => {
                let whole = self.outfit.whole();
                let draw = |frame: usize, points_m: &[Vec<Vec3>]| {
                    Ok(Photo::take(&whole.moved_to(points_m.concat()), &self.framings[frame], size).picture)
                };
                let played = self.play(draw, |frame, picture| {
                    progress(frame + 1);
                    Ok(video.write(&picture, frame as f64 / f64::from(self.style.fps))?)
                })?;
                Ok(video.finish().map(|()| played)?)
            }
            AnimationTarget::Meshes(folder) => {
                let write = |frame: usize, points_m: &[Vec<Vec3>]| {
                    let meshes = Vec::from_iter(
                        self.outfit.meshes().zip(points_m).map(|(mesh, points_m)| mesh.moved_to(points_m.clone())),
                    );
                    mesh::write_frame(&Vec::from_iter(&meshes), &folder.path(frame), frame == 0)
                };
                let played = self.play(write, |frame, ()| {
                    progress(frame + 1);
                    Ok(())
                })?;
                Ok(folder.commit().map(|()| played)?)
            }
            AnimationTarget::Glb(path) => self.write_glb(path, progress),
        }
    }
}

/// A camera that follows the body at an even pace, and keeps the floor in view through a jump.
fn follow(body: &Rigged, poses: &[Pose], fps: f32) -> Vec<Framing> {
    /// The picture's extent, and its middle's depth below the top of the head, in statures.
    const WIDTH_STATURES: f32 = 1.15;
    const HEIGHT_STATURES: f32 = 1.42;
    const CENTRE_STATURES: f32 = 0.46;

    const CAMERA_YAW_RAD: f32 = 0.4;
    let rest_m = body.rest_m();
    let stature_m =
        rest_m.iter().map(|joint| joint.y).fold(0.0, f32::max) - rest_m.iter().map(|joint| joint.y).fold(0.0, f32::min);
    let top_m = |pose: &Pose| joints_of(&pose.frames(&rest_m)).iter().map(|joint| joint.y).fold(stature_m, f32::max);
    let eased = |value: &dyn Fn(&Pose) -> f32| {
        smoothed(&poses.iter().map(value).collect::<Vec<_>>(), (0.5 * fps).min(60.0) as usize)
    };
    let [x, z, top] = [eased(&|pose| pose.hips_m.x), eased(&|pose| pose.hips_m.z), eased(&top_m)];
    let extent_m = Vec2::new(WIDTH_STATURES, HEIGHT_STATURES) * stature_m;
    let framing = |n: usize| Framing {
        centre_m: Vec3::new(x[n], top[n] - CENTRE_STATURES * stature_m, z[n]),
        extent_m,
        yaw_rad: CAMERA_YAW_RAD,
        floor_m: 0.0,
        has_grid: true,
    };
    (0..poses.len()).map(framing).collect()
}
