//! Tracks and fuses frames as they come.

use std::f32::consts::{PI, TAU};

use anyhow::{Context, Result};
use fitroom_calibration::Floor;
use fitroom_capture::{Snapshot, Vec3};
use nalgebra::{Isometry3, UnitQuaternion, Vector6};

use super::deformation::Deformation;
use super::depth_view::DepthView;
use super::icp::{self, FLEXIBLE, IcpFit, PosePrior, RIGID};
use super::loop_closure::{self, Keyframe};
use super::segmentation::{Framed, Stand};
use super::steps::{self, Guide, Stills};
use super::surface_extraction;
use super::texture::{ColourShot, cropped};
use super::tsdf::Tsdf;
use super::turn::{Scan, Turn};
use super::verdict::Quality;
use crate::maths::shortest_rad;

/// A turn is divided into this many sectors, and the first frame in each is kept.
const SECTORS: usize = 200;
/// A frame keeps its colour picture if it lies this far round from all that have.
const SNAPSHOT_STEP_RAD: f32 = 0.45;
/// The share of a frame that must lie on the model, while tracking and to end a loss.
const LEAST_MATCHED: [f32; 2] = [0.55, 0.6];
const LEAST_MATCHED_IN_SCENE: f32 = 0.25;
/// Someone who is lost this often before they have begun to turn was still stepping into place.
const FALSE_START_FRAMES: usize = 10;

#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct ScanProgress {
    pub has_begun: bool,
    /// From the start, either way round.
    pub turned_rad: f32,
    pub speed_rad_per_s: f32,
    /// Frames since the last that was tracked.
    pub lost_frames: usize,
    pub cut_off: [bool; 3],
    /// Only while the person turns in steps: whether the stance that they are in has been taken.
    pub has_still_view: Option<bool>,
}

/// The last frame that was tracked.
struct Anchor {
    view: DepthView,
    warp: Deformation,
    /// Per second, in the model's axes. A person's is only their turning.
    shift_m: Vec3,
    turn_rad: Vec3,
}

pub struct Scanner {
    volume: Tsdf,
    stand: Option<Stand>,
    anchor: Option<Anchor>,
    keys: Vec<Keyframe>,
    trajectory: Vec<(f64, Isometry3<f32>)>,
    pub progress: ScanProgress,
    quality: Quality,
    /// These outlast a false start, which is what a first step looks like.
    stills: Stills,
    guide: Guide,
    was_lost: bool,
}

impl Scanner {
    pub fn new(voxel_m: f32) -> Self {
        let (keys, trajectory, progress, quality, stills, guide) = Default::default();
        Self {
            volume: Tsdf::new(voxel_m),
            stand: None,
            anchor: None,
            keys,
            trajectory,
            progress,
            quality,
            stills,
            guide,
            was_lost: false,
        }
    }

    pub fn voxel_m(&self) -> f32 {
        self.volume.voxel_m
    }

    /// The surface so far as points with normals, and where the camera stands round it.
    pub fn surface(&self) -> (impl Iterator<Item = (Vec3, Vec3)>, f32) {
        (self.volume.surface(), self.anchor.as_ref().map_or(0.0, |anchor| anchor.warp.yaw_rad()))
    }

    fn expectation(&self, anchor: &Anchor, elapsed_s: f32) -> PosePrior {
        /// A hand-held camera is expected to coast for at most this long, at a share of its speed.
        const MOST_COAST_S: f32 = 0.15;
        const COAST_SHARE: f32 = 0.8;
        /// The doubt in its shift and in its turn grows at these rates, in metres and radians.
        const HAND_SIGMAS_PER_S: [f32; 2] = [0.06, 1.0];
        const LEAST_ELAPSED_S: f32 = 0.03;
        /// A person's turn is in more doubt until a few frames have shown its pace.
        const PACE_FRAMES: usize = 3;
        const FIRST_TURN_SIGMA_RAD: f32 = 0.1;
        const TURN_SIGMA_RAD: f32 = 0.004;
        const TURN_SIGMA_RAD_PER_S: f32 = 0.15;
        const FLEX_SIGMA_M: f32 = 0.002;
        const FLEX_SIGMA_M_PER_S: f32 = 0.02;
        let mut warp = anchor.warp;
        let Some(stand) = &self.stand else {
            let pivot_m = warp.model_from_camera.translation.vector;
            let coasted_s = elapsed_s.min(MOST_COAST_S);
            warp.model_from_camera.append_rotation_wrt_center_mut(&UnitQuaternion::new(anchor.turn_rad * coasted_s));
            warp.model_from_camera.translation.vector += anchor.shift_m * coasted_s * COAST_SHARE;
            // A hand changes its turning far more readily than its pace, which holds the camera along a bare wall.
            let [shift_m, turn_rad] = HAND_SIGMAS_PER_S.map(|per_s| per_s * elapsed_s.max(LEAST_ELAPSED_S));
            return PosePrior {
                warp,
                pivot_m,
                sigmas: Vector6::new(shift_m, shift_m, shift_m, turn_rad, turn_rad, turn_rad),
                coefficient_sigma_m: 1.0,
            };
        };
        // A trunk is nearly a cylinder, which says little of its own turning; the pace so far holds it.
        warp.model_from_camera.append_rotation_mut(&UnitQuaternion::new(anchor.turn_rad * elapsed_s));
        loop_closure::standing(
            warp,
            stand,
            if self.trajectory.len() < PACE_FRAMES {
                FIRST_TURN_SIGMA_RAD
            } else {
                TURN_SIGMA_RAD + TURN_SIGMA_RAD_PER_S * elapsed_s
            },
            FLEX_SIGMA_M + FLEX_SIGMA_M_PER_S * elapsed_s,
        )
    }

    fn align(
        &self,
        view: &DepthView,
        other: (&DepthView, &Deformation),
        expected: &PosePrior,
    ) -> (Deformation, IcpFit) {
        const SCENE_ROUGH_PATCHES: usize = 2500;
        const SCENE_FINE_PATCHES: usize = 9000;
        const PERSON_ROUGH_PATCHES: usize = 1000;
        const PERSON_FINE_PATCHES: usize = 3500;
        if self.stand.is_none() {
            let rough = icp::to_view(&view.sample(SCENE_ROUGH_PATCHES), other, expected);
            return icp::to_model::<RIGID>(&view.sample(SCENE_FINE_PATCHES), &self.volume, rough, expected);
        }
        let rough = icp::to_view(&view.sample(PERSON_ROUGH_PATCHES), other, expected);
        icp::to_model::<FLEXIBLE>(&view.sample(PERSON_FINE_PATCHES), &self.volume, rough, expected)
    }

    /// After a loss: other amounts of turning since the last good frame, and the start, which a full turn returns to.
    fn recover(&self, view: &DepthView, anchor: &Anchor) -> Option<(Deformation, IcpFit)> {
        const TRIED_TURNS_RAD: [f32; 5] = [0.0, 0.3, -0.3, 0.6, -0.6];
        const LOST_TURN_SIGMA_RAD: f32 = 0.3;
        const LOST_FLEX_SIGMA_M: f32 = 0.02;
        let stand = self.stand.as_ref()?;
        let first = self
            .keys
            .first()
            .filter(|_| self.progress.turned_rad.abs() > 1.0)
            .map(|key| (DepthView::of(key.shot.clone()), key.warp));
        let starts = [(&anchor.view, &anchor.warp)].into_iter().chain(first.as_ref().map(|(view, warp)| (view, warp)));
        let tries =
            starts.flat_map(|other| TRIED_TURNS_RAD.map(|turn_rad| (other, turn_rad))).map(|(other, turn_rad)| {
                let warp = Deformation {
                    model_from_camera: Isometry3::rotation(Vec3::y() * turn_rad) * other.1.model_from_camera,
                    ..*other.1
                };
                self.align(view, other, &loop_closure::standing(warp, stand, LOST_TURN_SIGMA_RAD, LOST_FLEX_SIGMA_M))
            });
        tries.max_by(|a, b| a.1.matched.total_cmp(&b.1.matched)).filter(|best| best.1.matched > LEAST_MATCHED[1])
    }

    fn track(&self, view: &DepthView, anchor: &Anchor, elapsed_s: f32) -> Option<(Deformation, IcpFit)> {
        let found = self.align(view, (&anchor.view, &anchor.warp), &self.expectation(anchor, elapsed_s));
        let least = if self.stand.is_some() {
            LEAST_MATCHED[usize::from(self.progress.lost_frames > 0)]
        } else {
            LEAST_MATCHED_IN_SCENE
        };
        Some(found).filter(|found| found.1.matched > least).or_else(|| self.recover(view, anchor))
    }

    fn begin(&mut self, view: &DepthView, stand: Option<Stand>) -> Deformation {
        const FLOOR_PATCHES: usize = 20_000;
        self.stand = stand;
        self.progress.has_begun = true;
        // A scene is set upright by a floor or a table top, if the first frame shows one.
        let level = || {
            Floor::find(&Vec::from_iter(view.sample(FLOOR_PATCHES).iter().map(|patch| patch.point_m)))
                .map_or(-Vec3::y(), |floor| floor.up)
        };
        let (up, base_m) = stand.map_or_else(|| (level(), Vec3::zeros()), |stand| (stand.up, stand.base_m));
        let model_from_camera = Stand { up, base_m, has_floor: false }.upright_from_camera();
        Deformation { model_from_camera, ..Deformation::default() }
    }

    /// Takes the next frame, or `None` for one with nobody in it. Returns false if the scan was begun anew.
    pub fn add(&mut self, framed: Option<Framed>) -> bool {
        /// The first frame must yield more than some of the patches that are asked of it.
        const ASKED_PATCHES: usize = 100;
        const TOO_FEW_PATCHES: usize = 50;
        /// Someone who has turned by less has not begun to turn.
        const FALSE_START_RAD: f32 = 0.35;
        self.quality.frames += usize::from(self.progress.has_begun || framed.is_some());
        framed.iter().for_each(|framed| self.stills.add(framed));
        let found = framed.and_then(|Framed { view, stand, cut_off, snapshot }| {
            self.progress.cut_off = cut_off;
            let (warp, agreement) = match &self.anchor {
                Some(anchor) => {
                    self.track(&view, anchor, (view.shot.time_s - anchor.view.shot.time_s).max(1e-3) as f32)?
                }
                None => (view.sample(ASKED_PATCHES).len() > TOO_FEW_PATCHES)
                    .then(|| (self.begin(&view, stand), IcpFit::default()))?,
            };
            Some((view, warp, agreement, snapshot))
        });
        match found {
            Some((view, warp, agreement, snapshot)) => self.accept(view, warp, agreement, snapshot),
            None => self.progress.lost_frames += usize::from(self.progress.has_begun),
        }
        let is_false_start = self.stand.is_some()
            && self.progress.lost_frames >= FALSE_START_FRAMES
            && self.progress.turned_rad.abs() < FALSE_START_RAD;
        if is_false_start {
            let Self { stills, guide, .. } = std::mem::replace(self, Self::new(self.volume.voxel_m));
            (self.stills, self.guide) = (stills, guide);
        }
        self.was_lost |= is_false_start || self.progress.lost_frames >= FALSE_START_FRAMES;
        if self.was_lost {
            self.guide.follow(&self.stills);
        }
        // Someone who only stepped into place is soon tracked as far round as their held stances go.
        let is_stepping = self.guide.turned_rad.abs() > self.progress.turned_rad.abs() + FALSE_START_RAD
            || self.guide.steps > 0 && self.progress.lost_frames > 0;
        self.progress.has_still_view = is_stepping.then_some(self.guide.has_view);
        !is_false_start
    }

    /// The share of a whole turn that is done, whether it is tracked or in steps. It is 1 when the scan may end.
    pub fn done_share(&self) -> f32 {
        /// A tracked turn goes on a little, to close its loop. One in steps ends within a step of its start.
        const TRACKED_RAD: f32 = 6.4;
        const STEPPED_RAD: f32 = 5.4;
        let stepped = self.progress.has_still_view.map_or(0.0, |_| self.guide.turned_rad.abs() / STEPPED_RAD);
        (self.progress.turned_rad.abs() / TRACKED_RAD).max(stepped).min(1.0)
    }

    fn accept(&mut self, view: DepthView, warp: Deformation, agreement: IcpFit, snapshot: Option<Snapshot>) {
        /// The share of the way that the smoothed speed goes to each frame's.
        const SCENE_SPEED_GAIN: f32 = 0.7;
        const LEAST_PERSON_SPEED_GAIN: f32 = 0.25;
        let mut shift_m = Vec3::zeros();
        let mut turn_rad = Vec3::zeros();
        if let Some(last) = &self.anchor {
            let before = last.warp.model_from_camera;
            let now = warp.model_from_camera;
            let elapsed_s = (view.shot.time_s - last.view.shot.time_s).max(1e-3) as f32;
            let share = if self.stand.is_none() {
                SCENE_SPEED_GAIN
            } else {
                (1.0 / self.trajectory.len() as f32).max(LEAST_PERSON_SPEED_GAIN)
            };
            shift_m = last.shift_m.lerp(&((now.translation.vector - before.translation.vector) / elapsed_s), share);
            turn_rad = last.turn_rad.lerp(&((now.rotation / before.rotation).scaled_axis() / elapsed_s), share);
            self.progress.turned_rad += (warp.yaw_rad() - last.warp.yaw_rad() + PI).rem_euclid(TAU) - PI;
        }
        self.progress.lost_frames = 0;
        self.progress.speed_rad_per_s = turn_rad.norm();
        self.quality.count(agreement, self.progress.cut_off);
        self.volume.fuse(&view, &warp, self.stand.is_none());
        let sector = (self.progress.turned_rad / TAU * SECTORS as f32).round().rem_euclid(SECTORS as f32) as usize;
        if self.stand.is_some() && self.keys.iter().all(|key| key.sector != sector) {
            self.keys.push(Keyframe::of(&view, warp, sector, self.progress.turned_rad, self.trajectory.len()));
        }
        let is_apart =
            |key: &Keyframe| shortest_rad(key.turned_rad - self.progress.turned_rad).abs() > SNAPSHOT_STEP_RAD;
        if self.keys.iter().filter(|key| key.snapshot.is_some()).all(is_apart)
            && let Some(key) = self.keys.last_mut().filter(|key| key.frame == self.trajectory.len())
        {
            key.snapshot = snapshot.map(|whole| cropped(&whole, &view.shot));
        }
        self.trajectory.push((view.shot.time_s, warp.model_from_camera));
        self.anchor = Some(Anchor { view, warp, shift_m, turn_rad });
    }

    fn tracked_turn(self, stand: Stand) -> Result<Turn> {
        let Self { volume, mut keys, mut trajectory, mut quality, .. } = self;
        let before: Vec<Isometry3<f32>> = keys.iter().map(|key| key.warp.model_from_camera).collect();
        let volume = loop_closure::refine(&mut keys, &stand, volume, &mut quality)?;
        for (frame, (_, pose)) in trajectory.iter_mut().enumerate() {
            let key = keys.partition_point(|key| key.frame <= frame).max(1) - 1;
            *pose = keys[key].warp.model_from_camera * before[key].inverse() * *pose;
        }
        let shot = |key: Keyframe| {
            Some(ColourShot { snapshot: key.snapshot?, depth: key.shot, warp: key.warp, unbending_m: None })
        };
        Ok(Turn { volume, stand, trajectory, shots: keys.into_iter().filter_map(shot).collect(), quality })
    }

    pub fn finish(mut self) -> Result<Scan> {
        /// With no more frames than this round it, a turn was in steps even if each was tracked.
        const MOST_STEPS: usize = 24;
        let voxel_m = self.volume.voxel_m;
        let stills = std::mem::take(&mut self.stills);
        let is_sparse = self.keys.len() <= MOST_STEPS;
        self.quality.is_out_of_room = self.volume.is_full();
        if self.stand.is_none() && !self.trajectory.is_empty() {
            let mesh = surface_extraction::open(&self.volume)?;
            return Ok(Scan { mesh, trajectory: self.trajectory, quality: self.quality, atlas: None });
        }
        let faults = |turn: &Turn| turn.quality.faults_of_turn().into_iter().filter(|&is_fault| is_fault).count();
        let tracked = self.stand.map(|stand| self.tracked_turn(stand)).transpose()?;
        let is_sound = !is_sparse && tracked.as_ref().is_some_and(|turn| faults(turn) == 0);
        let stepped = if is_sound { None } else { steps::turn_of(&stills, voxel_m)? };
        let turn = stepped.into_iter().chain(tracked).min_by_key(faults);
        turn.context("nobody was found in any frame; a person must stand free of walls and furniture, or use --scene")?
            .into_scan()
    }
}
