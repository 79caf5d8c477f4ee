//! How far the person turned between still views. Every angle is tried for each pair, and the angles that agree best
//! with the pictures while adding up to one whole turn are chosen.

use std::f32::consts::TAU;

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};
use nalgebra::{Isometry3, Vector6};
use rayon::prelude::*;

use crate::scan::deformation::Deformation;
use crate::scan::depth_view::{DepthView, DepthWindow, Surfel};
use crate::scan::icp::{self, PosePrior};
use crate::scan::segmentation::Stand;

/// The angles that are tried are multiples of one part in so many of a turn.
const PARTS: i32 = 48;
const PART_RAD: f32 = TAU / PARTS as f32;
/// A step goes at most this many parts forward, and this many back.
const MOST_STEP_PARTS: i32 = 13;
const MOST_BACK_PARTS: i32 = 2;
const SAMPLES: usize = 700;

/// A view, standing upright round the person's own middle.
pub struct Sighting {
    pub view: DepthView,
    pub upright_from_camera: Isometry3<f32>,
    patches: Vec<Surfel>,
    outside_px: Plane<f32>,
}

/// One way in which a view may follow another.
#[derive(Clone, Copy)]
struct Step {
    earlier_from_later: Isometry3<f32>,
    /// From 0 to 1.
    discord: f32,
}

impl Sighting {
    pub fn of(shot: &DepthWindow, stand: &Stand) -> Self {
        /// Only the near side shows, so the middle lies a little further off.
        const MIDDLE_BEHIND_M: f32 = 0.07;
        let view = DepthView::of(shot.clone());
        let patches = view.sample(SAMPLES);
        let mut upright_from_camera = stand.upright_from_camera();
        let mean_m = patches.iter().map(|patch| patch.point_m).sum::<Vec3>() / patches.len().max(1) as f32;
        let middle_m = upright_from_camera.transform_point(&(mean_m + mean_m.normalize() * MIDDLE_BEHIND_M).into());
        upright_from_camera.translation.vector -= Vec3::new(middle_m.x, 0.0, middle_m.z);
        let outside_px = shot.mm.map(|mm| 255 * u8::from(mm > 0)).distance_outside_px();
        Self { view, upright_from_camera, patches, outside_px }
    }

    /// How much a patch of another view, in this camera's axes, goes against what this one saw: as a sum and a count.
    fn discord(&self, Surfel { point_m, normal }: Surfel) -> Vec2 {
        const WRONG_M: f32 = 0.03;
        const FACING_COSINE: f32 = 0.35;
        /// A patch far behind the surface may only be hidden.
        const HIDDEN_DISCORD: f32 = 0.6;
        let shot = &self.view.shot;
        let point_px = shot.project(point_m);
        let cosine = -normal.dot(&point_m.normalize());
        let inside_px = point_px.sup(&Vec2::zeros()).inf(&Vec2::new(shot.mm.width() as f32, shot.mm.height() as f32));
        let outside_px = self.outside_px.nearest(point_px) + (point_px - inside_px).norm();
        let ahead_m = f32::from(shot.mm.nearest(point_px)) * 0.001 - point_m.z;
        let discord = match outside_px > 0.0 {
            true => outside_px * point_m.z / shot.lens.camera.focal_px.x / WRONG_M,
            false if ahead_m > 0.0 => ahead_m * cosine.max(FACING_COSINE) / WRONG_M,
            false if cosine > FACING_COSINE => (-ahead_m * cosine / WRONG_M).min(HIDDEN_DISCORD),
            false => return Vec2::zeros(),
        };
        Vec2::new(discord.min(1.0), 1.0)
    }

    fn step_to(&self, later: &Self, turn_rad: f32) -> Step {
        const SIGMAS: [f32; 6] = [0.1, 0.004, 0.1, 0.004, 0.01, 0.004];
        let placed = |model_from_camera| Deformation { model_from_camera, ..Deformation::default() };
        let warp = placed(Isometry3::rotation(Vec3::y() * turn_rad) * later.upright_from_camera);
        let expected =
            PosePrior { warp, pivot_m: Vec3::zeros(), sigmas: Vector6::from(SIGMAS), coefficient_sigma_m: 1.0 };
        let found = icp::to_view(&later.patches, (&self.view, &placed(self.upright_from_camera)), &expected);
        let own_from_other = self.upright_from_camera.inv_mul(&found.model_from_camera);
        let sum = |seer: &Self, seen: &Self, motion: Isometry3<f32>| {
            let moved = |patch: &Surfel| Surfel {
                point_m: motion.transform_point(&patch.point_m.into()).coords,
                normal: motion.rotation * patch.normal,
            };
            seen.patches.iter().map(|patch| seer.discord(moved(patch))).sum::<Vec2>()
        };
        let total = sum(self, later, own_from_other) + sum(later, self, own_from_other.inverse());
        Step {
            earlier_from_later: found.model_from_camera * later.upright_from_camera.inverse(),
            discord: (total.x + 1.0) / (total.y + 1.0),
        }
    }

    /// For each number of parts from the most one way to the most the other.
    fn steps_to(&self, later: &Self) -> Vec<Step> {
        (-MOST_STEP_PARTS..=MOST_STEP_PARTS)
            .into_par_iter()
            .map(|parts| self.step_to(later, parts as f32 * PART_RAD))
            .collect()
    }

    /// The likeliest turn to a later view, by these two alone.
    pub fn turn_to_rad(&self, later: &Self) -> f32 {
        let steps = (-MOST_STEP_PARTS..).zip(self.steps_to(later));
        steps.min_by(|a, b| a.1.discord.total_cmp(&b.1.discord)).map_or(0.0, |best| best.0 as f32 * PART_RAD)
    }
}

/// The parts of each step, which add up to a turn in the direction of `sign`, and the sum of their discords.
fn whole_turn(steps: &[Vec<Step>], sign: i32) -> Option<(Vec<i32>, f32)> {
    let mut best: Vec<Option<(Vec<i32>, f32)>> = vec![None; (PARTS + MOST_STEP_PARTS + 1) as usize];
    best[0] = Some((Vec::new(), 0.0));
    for (n, choices) in steps.iter().enumerate() {
        // The last view may lie past the first.
        let most_back = if n + 1 == steps.len() { MOST_STEP_PARTS } else { MOST_BACK_PARTS };
        let reach = |total: i32| {
            let from = |parts: i32| {
                let (path, sum) = best.get(usize::try_from(total - parts).ok()?)?.as_ref()?;
                Some((path, parts, sum + choices[(sign * parts + MOST_STEP_PARTS) as usize].discord))
            };
            let (path, parts, sum) =
                (-most_back..=MOST_STEP_PARTS).filter_map(from).min_by(|a, b| a.2.total_cmp(&b.2))?;
            Some(([path.as_slice(), &[sign * parts]].concat(), sum))
        };
        best = (0..best.len() as i32).map(reach).collect();
    }
    best.swap_remove(PARTS as usize)
}

/// Where a view's camera stands round the person.
pub struct Bearing {
    pub model_from_camera: Isometry3<f32>,
    pub turned_rad: f32,
}

/// For each view. `None` unless they go round.
pub fn bearings(sightings: &[Sighting]) -> Option<Vec<Bearing>> {
    /// What making a whole turn of them may add to the steps' least discords, in all.
    const MOST_FORCED_DISCORD: f32 = 0.25;
    let count = sightings.len();
    let steps = Vec::from_iter((0..count).map(|n| sightings[n].steps_to(&sightings[(n + 1) % count])));
    let turns = [1, -1].into_iter().filter_map(|sign| whole_turn(&steps, sign));
    let (path, discord) = turns.min_by(|a, b| a.1.total_cmp(&b.1))?;
    let least: f32 = steps.iter().map(|choices| choices.iter().map(|step| step.discord).fold(1.0, f32::min)).sum();
    let mut chain = vec![(Isometry3::identity(), 0.0)];
    for (choices, parts) in steps.iter().zip(path) {
        let (pose, turned_rad) = chain[chain.len() - 1];
        chain.push((
            pose * choices[(parts + MOST_STEP_PARTS) as usize].earlier_from_later,
            turned_rad + parts as f32 * PART_RAD,
        ));
    }
    // What is left over after the last step is shared out along the way.
    let mending = chain[count].0.inverse();
    let bearing = |n: usize| {
        let share = Isometry3::identity().lerp_slerp(&mending, n as f32 / count as f32);
        Bearing { model_from_camera: share * chain[n].0 * sightings[n].upright_from_camera, turned_rad: chain[n].1 }
    };
    (discord - least < MOST_FORCED_DISCORD).then(|| (0..count).map(bearing).collect())
}
