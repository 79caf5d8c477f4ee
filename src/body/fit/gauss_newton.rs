//! Gauss-Newton steps in shape and pose together, through linear blend skinning.

use fitroom_capture::{Side, Vec3};
use nalgebra::{DMatrix, DVector, Isometry3, Matrix3, Translation3};

use crate::body::shape::Model;
use crate::body::skeleton::{BONES, Frames, HEAD, HIPS, Joints, NECK, PARENTS, Paired, Pose, lineage};
use crate::body::{Rotation, Skinning};
use crate::mesh::Mesh;

/// The unknowns are the hips' place, a turn for each bone, and then the shape.
const SHAPE_START: usize = 3 + 3 * BONES;

#[derive(Clone)]
pub struct FitState {
    pub pose: Pose,
    pub shape: Vec<f32>,
}

/// Asks that the mean of some of the model's points reach a plane. The length of `direction` is 1 over the doubt.
pub struct Term {
    pub points: Vec<usize>,
    pub target_m: Vec3,
    pub direction: Vec3,
}

impl Term {
    /// Three terms that ask for a place.
    pub fn pin(points: &[usize], target_m: Vec3, sigma_m: f32) -> [Self; 3] {
        [0, 1, 2].map(|axis| Self { points: points.to_vec(), target_m, direction: Vec3::ith(axis, 1.0 / sigma_m) })
    }
}

/// Asks that something which depends on the shape alone be 0. It is in units of its doubt.
pub struct ShapeTerm {
    /// For each component.
    pub slopes: Vec<f32>,
    pub residual: f32,
}

/// The model in one state.
pub struct Posed {
    pub mesh: Mesh,
    rest_points_m: Vec<Vec3>,
    rest_m: Joints,
    frames: Frames,
}

impl FitState {
    pub fn mean(model: &Model) -> Self {
        Self {
            pose: Pose { hips_m: model.shaped_m(&[]).1[HIPS], ..Pose::default() },
            shape: vec![0.0; model.components()],
        }
    }

    pub fn moved(mut self, motion: &Isometry3<f32>) -> Self {
        self.pose.hips_m = motion.rotation * self.pose.hips_m + motion.translation.vector;
        self.pose.turns[HIPS] = motion.rotation * self.pose.turns[HIPS];
        self
    }

    pub fn posed(&self, model: &Model) -> Posed {
        let (rest_points_m, rest_m) = model.shaped_m(&self.shape);
        let frames = self.pose.frames(&rest_m);
        let motions: Vec<_> =
            frames.iter().zip(&rest_m).map(|(frame, rest)| frame * Translation3::from(-rest)).collect();
        let points = Skinning::Linear.apply(&rest_points_m, &model.influences, &motions);
        Posed { mesh: Mesh::new("body", points, model.triangles.clone()), rest_points_m, rest_m, frames }
    }

    pub fn frames(&self, model: &Model) -> Frames {
        self.pose.frames(&model.shaped_m(&self.shape).1)
    }

    pub fn mesh(&self, model: &Model) -> Mesh {
        self.posed(model).mesh
    }

    /// How unlikely the pose is, as a sum of squares.
    pub fn strain(&self, rest_m: &Joints) -> f32 {
        let of = |bone: usize| {
            self.pose.turns[bone]
                .scaled_axis()
                .dot(&(stiffness(bone, &self.pose, rest_m) * self.pose.turns[bone].scaled_axis()))
        };
        (0..BONES).map(of).sum()
    }

    /// One step. `posed` must be this state's.
    pub fn step(&mut self, model: &Model, posed: &Posed, terms: &[Term]) {
        self.step_with(model, posed, terms, &[]);
    }

    pub fn step_with(&mut self, model: &Model, posed: &Posed, terms: &[Term], shape_terms: &[ShapeTerm]) {
        /// Levenberg's damping of each bone's turn and of the hips' place.
        const TURN_DAMPING: f64 = 15.0;
        const SHIFT_DAMPING: f64 = 10.0;

        const MOST_STEP_RAD: f32 = 0.6;
        let (rows, residuals) = linearise(model, posed, terms);
        let mut normal = (&rows * rows.transpose()).cast::<f64>();
        let mut gradient = (&rows * residuals).cast::<f64>();
        for bone in 0..BONES {
            let stiffness = stiffness(bone, &self.pose, &posed.rest_m).cast::<f64>();
            let at = 3 + 3 * bone;
            // The damping keeps a bone that the terms say little of from swinging.
            normal
                .fixed_view_mut::<3, 3>(at, at)
                .zip_apply(&(stiffness + Matrix3::identity() * TURN_DAMPING), |sum, more| *sum += more);
            gradient
                .fixed_rows_mut::<3>(at)
                .zip_apply(&(stiffness * self.pose.turns[bone].scaled_axis().cast()), |sum, more| *sum += more);
        }
        for (n, &weight) in self.shape.iter().enumerate() {
            normal[(SHAPE_START + n, SHAPE_START + n)] += 1.0;
            gradient[SHAPE_START + n] += f64::from(weight);
        }
        for ShapeTerm { slopes, residual } in shape_terms {
            let slopes = DVector::from_iterator(
                gradient.len(),
                [0.0; SHAPE_START].iter().chain(slopes).map(|&slope| slope.into()),
            );
            normal += &slopes * slopes.transpose();
            gradient += slopes * f64::from(*residual);
        }
        (0..3).for_each(|axis| normal[(axis, axis)] += SHIFT_DAMPING);
        let Some(step) = normal
            .cholesky()
            .map(|normal| -normal.solve(&gradient).cast::<f32>())
            .filter(|step| step.norm().is_finite())
        else {
            return;
        };
        self.pose.hips_m += step.fixed_rows::<3>(0);
        for (bone, turn) in self.pose.turns.iter_mut().enumerate() {
            *turn *= Rotation::from_scaled_axis(step.fixed_rows::<3>(3 + 3 * bone).cap_magnitude(MOST_STEP_RAD));
            turn.renormalize();
        }
        self.shape.iter_mut().zip(step.iter().skip(SHAPE_START)).for_each(|(weight, more)| *weight += more);
    }
}

/// The inverse covariance of a bone's turn. Knees and elbows are hinges that bend one way.
fn stiffness(bone: usize, pose: &Pose, rest_m: &Joints) -> Matrix3<f32> {
    /// A hinge stiffens once it is this far past straight.
    const OVEREXTENSION_RAD: f32 = 0.2;
    /// The standard deviations of the joints' turns.
    const OVEREXTENDED_SIGMA_RAD: f32 = 0.1;
    const HINGE_SIGMA_RAD: f32 = 1.0;
    const OFF_HINGE_SIGMA_RAD: f32 = 0.12;
    const NECK_SIGMA_RAD: f32 = 0.25;
    const SPINE_SIGMA_RAD: f32 = 0.15;
    const COLLAR_AND_TOES_SIGMA_RAD: f32 = 0.15;
    const LIMB_TWIST_SIGMA_RAD: f32 = 0.5;
    const LIMB_SWING_SIGMA_RAD: f32 = 1.2;
    const WRIST_TWIST_SIGMA_RAD: f32 = 0.8;
    const WRIST_SWING_SIGMA_RAD: f32 = 0.4;
    const ANKLE_SIGMA_RAD: f32 = 0.35;
    let even = |spread_rad: f32| Matrix3::identity() / spread_rad.powi(2);
    let about = |axis: Vec3, spread_rad: f32, others_rad: f32| {
        even(others_rad) + axis * axis.transpose() * (spread_rad.powi(-2) - others_rad.powi(-2))
    };
    let hinge = |axis: Vec3, straight_rad: f32| {
        about(
            axis,
            if pose.turns[bone].scaled_axis().dot(&axis) < straight_rad - OVEREXTENSION_RAD {
                OVEREXTENDED_SIGMA_RAD
            } else {
                HINGE_SIGMA_RAD
            },
            OFF_HINGE_SIGMA_RAD,
        )
    };
    let along = |node: usize| (rest_m[node + 1] - rest_m[node]).normalize();
    match Paired::of(bone) {
        None if bone == HIPS => Matrix3::zeros(),
        None => even(if bone == NECK || bone == HEAD { NECK_SIGMA_RAD } else { SPINE_SIGMA_RAD }),
        Some(Paired::Collar | Paired::Toes) => even(COLLAR_AND_TOES_SIGMA_RAD),
        Some(Paired::UpperArm | Paired::Thigh) => about(along(bone), LIMB_TWIST_SIGMA_RAD, LIMB_SWING_SIGMA_RAD),
        Some(Paired::Hand) => about(along(bone - 1), WRIST_TWIST_SIGMA_RAD, WRIST_SWING_SIGMA_RAD),
        Some(Paired::Foot) => even(ANKLE_SIGMA_RAD),
        Some(Paired::Shin) => hinge(Vec3::x(), 0.0),
        Some(Paired::Forearm) => {
            let outward = if bone == Paired::Forearm.on(Side::Left) { -Vec3::x() } else { Vec3::x() };
            hinge(
                along(bone - 1).cross(&along(bone)).try_normalize(1e-3).unwrap_or(outward),
                -along(bone - 1).angle(&along(bone)),
            )
        }
    }
}

/// A column of derivatives for each term, and the terms' values.
fn linearise(model: &Model, posed: &Posed, terms: &[Term]) -> (DMatrix<f32>, DVector<f32>) {
    let components = model.components();
    let frames = &posed.frames;
    let turns = frames.map(|frame| frame.rotation.to_rotation_matrix());
    let joint_moves = |bone: usize| model.moves_m(model.point_count() + bone, components);
    // How each component moves each posed joint, and then each bone's skin apart from the skin's own movement.
    let mut shifts = vec![vec![Vec3::zeros(); components]];
    for (bone, &parent) in PARENTS.iter().enumerate().take(BONES).skip(1) {
        shifts.push(
            (0..components)
                .map(|k| shifts[parent][k] + turns[parent] * (joint_moves(bone)[k] - joint_moves(parent)[k]))
                .collect(),
        );
    }
    (0..BONES).for_each(|bone| {
        shifts[bone].iter_mut().zip(joint_moves(bone)).for_each(|(shift, own)| *shift -= turns[bone] * own)
    });
    let mut rows = DMatrix::zeros(SHAPE_START + components, terms.len());
    let mut residuals = DVector::zeros(terms.len());
    for ((term, row), residual) in
        terms.iter().zip(rows.as_mut_slice().chunks_exact_mut(SHAPE_START + components)).zip(residuals.iter_mut())
    {
        row[..3].copy_from_slice(term.direction.as_slice());
        let share = term.direction / term.points.len() as f32;
        let (by_pose, by_shape) = row.split_at_mut(SHAPE_START);
        for &point in &term.points {
            *residual += share.dot(&(posed.mesh.points[point] - term.target_m));
            for (bone, weight) in model.influences[point]
                .into_iter()
                .filter(|one| one.1 > 0.0)
                .map(|(bone, weight)| (usize::from(bone), weight))
            {
                let carried_m =
                    frames[bone].translation.vector + turns[bone] * (posed.rest_points_m[point] - posed.rest_m[bone]);
                let pull = share * weight;
                let pull_at_rest = turns[bone].inverse() * share * weight;
                for joint in lineage(bone) {
                    let torque = turns[joint].inverse() * (carried_m - frames[joint].translation.vector).cross(&pull);
                    (0..3).for_each(|axis| by_pose[3 + 3 * joint + axis] += torque[axis]);
                }
                let moves = model.moves_m(point, components).iter().zip(&shifts[bone]);
                by_shape
                    .iter_mut()
                    .zip(moves)
                    .for_each(|(slope, (own, shift))| *slope += pull_at_rest.dot(own) + pull.dot(shift));
            }
        }
    }
    (rows, residuals)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn derivatives_match_finite_differences() {
        let mut random = StdRng::seed_from_u64(1);
        let model = Model::random(&mut random);
        let mut vector = || Vec3::from_fn(|_, _| random.random_range(-0.8..0.8));
        let state = FitState {
            pose: Pose { hips_m: vector(), turns: std::array::from_fn(|_| Rotation::from_scaled_axis(vector())) },
            shape: vec![0.5, -1.0],
        };
        let terms: Vec<Term> =
            (0..20).map(|n| Term { points: vec![n, 2 * n + 1], target_m: vector(), direction: vector() }).collect();
        let rows = linearise(&model, &state.posed(&model), &terms).0;
        for unknown in 0..SHAPE_START + 2 {
            let [less, more] = [-0.01, 0.01].map(|step| {
                let mut nudged = state.clone();
                match unknown {
                    0..3 => nudged.pose.hips_m[unknown] += step,
                    3..SHAPE_START => {
                        nudged.pose.turns[unknown / 3 - 1] *= Rotation::from_scaled_axis(Vec3::ith(unknown % 3, step))
                    }
                    _ => nudged.shape[unknown - SHAPE_START] += step,
                }
                linearise(&model, &nudged.posed(&model), &terms).1
            });
            assert!(((more - less) / 0.02 - rows.row(unknown).transpose()).amax() < 1e-3, "{unknown}");
        }
    }
}
