//! What in a scan makes a measurement doubtful: hair, missing ends, shoes, an arm against the trunk, and a skirt.

use fitroom_capture::{Side, Vec3};

use super::Rigged;
use super::skeleton::Paired::{self, *};
use super::skeleton::{HEAD, NECK, middle};
use super::tape::Measurement;
use crate::mesh::Surface;
use crate::mesh::section::{cut, length, taut};

pub type Readings = [(&'static str, Measurement)];

/// All that are taken from the floor.
const HEIGHTS: [&str; 7] =
    ["height", "leg_length", "back_neck_height", "chest_height", "waist_height", "hip_height", "knee_height"];

pub struct Doubt {
    pub measurements: Vec<&'static str>,
    /// The name of its text.
    pub reason: &'static str,
    /// How far below and above the reading the truth may then be.
    pub below: Reach,
    pub above: Reach,
}

#[derive(Clone, Copy, Default)]
pub struct Reach {
    /// Of the reading.
    pub share: f32,
    pub fixed_m: f32,
}

impl Reach {
    pub const fn share(share: f32) -> Self {
        Self { share, fixed_m: 0.0 }
    }

    const fn fixed(fixed_m: f32) -> Self {
        Self { share: 0.0, fixed_m }
    }
}

impl Doubt {
    pub fn too_large(measurements: &[&'static str], reason: &'static str, below: Reach) -> Self {
        Self { measurements: measurements.to_vec(), reason, below, above: Reach::default() }
    }

    fn too_small(measurements: &[&'static str], reason: &'static str, by_m: f32) -> Self {
        Self { measurements: measurements.to_vec(), reason, below: Reach::default(), above: Reach::fixed(by_m) }
    }
}

pub fn reading_m(readings: &Readings, name: &str) -> Option<f32> {
    readings.iter().find(|own| own.0 == name).map(|own| own.1.length_m)
}

/// A scan, its readings, and those of the shape model that was fitted to it.
pub struct Evidence<'a> {
    pub scan: &'a Rigged,
    pub readings: &'a Readings,
    pub model_readings: &'a Readings,
    pub model_top_m: f32,
    pub is_crown_guessed: bool,
}

impl Evidence<'_> {
    fn triangles_of(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<u32> {
        Vec::from_iter((0..).zip(self.scan.parts()).filter(|&(_, bone)| is_wanted(bone.into())).map(|(n, _)| n))
    }

    fn height_m(&self) -> f32 {
        let (low, high) = self.scan.mesh.bounds();
        high.y - low.y
    }

    fn excess(&self, name: &str) -> Option<f32> {
        Some(reading_m(self.readings, name)? / reading_m(self.model_readings, name)? - 1.0)
    }

    fn hair_at_neck(&self) -> Option<Doubt> {
        const MOST_EXCESS: f32 = 0.13;
        const MOST_HAIR_SHARE: f32 = 0.55;
        /// No neck's girth is a larger share of the chest's.
        const MOST_CHEST_SHARE: f32 = 0.49;
        let share = reading_m(self.readings, "neck")? / reading_m(self.readings, "chest")?;
        (self.excess("neck")? > MOST_EXCESS || share > MOST_CHEST_SHARE)
            .then(|| Doubt::too_large(&["neck"], "doubt_neck", Reach::share(MOST_HAIR_SHARE)))
    }

    fn hair_on_head(&self) -> Option<Doubt> {
        const MOST_EXCESS: f32 = 0.07;
        const MOST_HAIR_SHARE: f32 = 0.3;
        const LARGEST_HEAD_M: f32 = 0.65;
        (self.excess("head")? > MOST_EXCESS || reading_m(self.readings, "head")? > LARGEST_HEAD_M)
            .then(|| Doubt::too_large(&["head"], "doubt_head", Reach::share(MOST_HAIR_SHARE)))
    }

    fn girth_under_top_m(&self, drop_m: f32) -> f32 {
        let head = self.triangles_of(|bone| bone == HEAD || bone == NECK);
        let level_m = Vec3::y() * (self.scan.mesh.bounds().1.y - drop_m);
        length(&taut(cut(&self.scan.mesh, &head, level_m, Vec3::y()), Vec3::y()))
    }

    /// A skull is a dome, so it is narrow just under its top and broad a little lower down.
    fn crown(&self) -> Option<Doubt> {
        const NEAR_M: f32 = 0.005;
        const MOST_NEAR_GIRTH_M: f32 = 0.33;
        const FAR_M: f32 = 0.04;
        const LEAST_FAR_GIRTH_M: f32 = 0.35;
        const MOST_ERROR_M: f32 = 0.12;
        const GUESS_M: f32 = 0.04;
        const MOST_HAIR_M: f32 = 0.025;
        let above_model_m = self.scan.mesh.bounds().1.y - self.model_top_m;
        if self.is_crown_guessed {
            return Some(Doubt {
                below: Reach::fixed(GUESS_M),
                ..Doubt::too_small(&["height"], "doubt_crown", GUESS_M)
            });
        }
        if self.girth_under_top_m(NEAR_M) > MOST_NEAR_GIRTH_M || above_model_m < -MOST_HAIR_M {
            return Some(Doubt::too_small(&["height"], "doubt_crown", MOST_ERROR_M));
        }
        (self.girth_under_top_m(FAR_M) < LEAST_FAR_GIRTH_M || above_model_m > MOST_HAIR_M)
            .then(|| Doubt::too_large(&["height"], "doubt_hair", Reach::fixed(MOST_ERROR_M)))
    }

    /// A foot's length, and its height near its tip. The fitted foot is no guide, since it slips inside long trousers.
    fn foot_m(&self, side: Side) -> Option<[f32; 2]> {
        const LOW_M: f32 = 0.1;
        const ANKLE_M: f32 = 0.14;
        const FROM_TIP_M: f32 = 0.025;
        let mesh = &self.scan.mesh;
        let floor_m = mesh.bounds().0.y;
        let leg = self.triangles_of(|bone| (Shin.on(side)..=Toes.on(side)).contains(&bone));
        let ankle_m = cut(mesh, &leg, Vec3::y() * (floor_m + ANKLE_M), Vec3::y());
        let middle_m = ankle_m.iter().sum::<Vec3>() / ankle_m.len() as f32;
        let foot = Vec::from_iter(leg.into_iter().filter(|&n| mesh.corners(n as usize)[0].y < floor_m + LOW_M));
        let offsets_m = || foot.iter().map(|&n| (mesh.corners(n as usize)[0] - middle_m).xz());
        let tip_m = offsets_m().max_by(|a, b| a.norm().total_cmp(&b.norm()))?;
        let along = tip_m.try_normalize(1e-6)?;
        let heel_m = offsets_m().map(|offset_m| offset_m.dot(&along)).fold(0.0, f32::min);
        let forward = Vec3::new(along.x, 0.0, along.y);
        let toes_m = cut(mesh, &foot, middle_m + forward * (tip_m.norm() - FROM_TIP_M), forward);
        Some([tip_m.norm() - heel_m, toes_m.iter().map(|point| point.y - floor_m).reduce(f32::max)?])
    }

    fn feet(&self) -> Option<Doubt> {
        /// As shares of the stature. Feet are about 0.15 of it long, and bare toes 0.015 high.
        const SHORTEST_FOOT: f32 = 0.11;
        const HIGHEST_TOES: f32 = 0.0235;
        /// The most that missing feet take from a height, and that shoes add to it.
        const MISSING_M: f32 = 0.25;
        const HEELS_M: f32 = 0.07;
        let names = [&HEIGHTS[..], &["foot_length", "ankle"]].concat();
        let feet_m = Vec::from_iter(Side::BOTH.into_iter().filter_map(|side| self.foot_m(side)));
        if feet_m.iter().all(|[length_m, _]| *length_m < SHORTEST_FOOT * self.height_m()) {
            return Some(Doubt::too_small(&names, "doubt_feet", MISSING_M));
        }
        let is_shod = feet_m.iter().all(|[_, toes_m]| *toes_m > HIGHEST_TOES * self.height_m());
        is_shod.then(|| Doubt::too_large(&names, "doubt_shoes", Reach::fixed(HEELS_M)))
    }

    /// There the scan has edges from an arm to the trunk, well below the armpit.
    fn arm_against_trunk(&self) -> Option<Doubt> {
        /// Of the upper arm's length, from the shoulder.
        const FROM_SHOULDER_SHARE: f32 = 0.8;
        const ERROR_SHARES: [f32; 2] = [0.08, 0.05];
        const FEWEST_EDGES: usize = 6;
        const REACH_M: f32 = 0.04;
        let joints_m = self.scan.joints_m();
        let is_arm = |point: u32| {
            matches!(Paired::of(self.scan.influences[point as usize][0].0.into()), Some(UpperArm | Forearm | Hand))
        };
        let is_far = |point_m: &Vec3| {
            let is_beyond = |&arm: &usize| {
                (point_m - joints_m[arm]).norm() > FROM_SHOULDER_SHARE * (joints_m[arm + 1] - joints_m[arm]).norm()
            };
            UpperArm.both().iter().all(is_beyond)
        };
        let bridges =
            self.scan.mesh.triangles.iter().filter(|&&[a, b, c]| is_arm(a) != is_arm(b) || is_arm(a) != is_arm(c));
        let touches_m = Vec::from_iter(bridges.map(|&[a, ..]| self.scan.mesh.points[a as usize]).filter(is_far));
        if touches_m.len() < FEWEST_EDGES {
            return None;
        }
        let lowest_m = touches_m.iter().map(|point| point.y).fold(f32::MAX, f32::min);
        let girths = ["chest", "underbust", "waist", "abdomen", "hip", "thigh", "upper_arm", "forearm", "wrist"];
        let is_reached = |(name, reading): &&(&str, Measurement)| {
            girths.contains(name) && reading.path_m.iter().any(|point| point.y > lowest_m - REACH_M)
        };
        let measurements = Vec::from_iter(self.readings.iter().filter(is_reached).map(|own| own.0));
        Some(Doubt {
            measurements,
            reason: "doubt_arm",
            below: Reach::share(ERROR_SHARES[0]),
            above: Reach::share(ERROR_SHARES[1]),
        })
    }

    /// Thighs that touch are much less deep between them than a skirt is.
    fn skirt(&self) -> Option<Doubt> {
        /// From the hips' joints to the knees.
        const LEVEL: f32 = 0.55;
        const ERROR_SHARES: [f32; 2] = [0.3, 0.1];
        const LEAST_DEPTH_SHARE: f32 = 0.85;
        const REACH_M: f32 = 1.0;
        let joints_m = self.scan.joints_m();
        let surface = Surface::new(&self.scan.mesh);
        let forward =
            (joints_m[Thigh.on(Side::Left)] - joints_m[Thigh.on(Side::Right)]).cross(&Vec3::y()).try_normalize(1e-6)?;
        let depth_m = |at_m: Vec3| {
            let [front_m, back_m] =
                [forward, -forward].map(|side| surface.cast(at_m + side * REACH_M, -side, 2.0 * REACH_M));
            Some(2.0 * REACH_M - front_m? - back_m?)
        };
        let between_m = depth_m(middle(&joints_m, Thigh).lerp(&middle(&joints_m, Shin), LEVEL))?;
        let thigh = Thigh.on(Side::Left);
        let names = ["hip", "hip_breadth", "thigh", "mid_thigh", "knee", "leg_length"];
        let doubt = Doubt {
            measurements: names.to_vec(),
            reason: "doubt_skirt",
            below: Reach::share(ERROR_SHARES[0]),
            above: Reach::share(ERROR_SHARES[1]),
        };
        (between_m > LEAST_DEPTH_SHARE * depth_m(joints_m[thigh].lerp(&joints_m[thigh + 1], LEVEL))?).then_some(doubt)
    }

    pub fn doubts(&self) -> Vec<Doubt> {
        let found = [
            self.hair_at_neck(),
            self.hair_on_head(),
            self.crown(),
            self.feet(),
            self.arm_against_trunk(),
            self.skirt(),
        ];
        Vec::from_iter(found.into_iter().flatten())
    }
}
