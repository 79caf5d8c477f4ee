//! Finds the floor's plane in a depth picture.

use nalgebra::Matrix3;

use crate::{Result, Vec3, fail};

const TRIALS: usize = 1500;
/// A sensor is taken to lean less than 50 degrees, which tells the floor from the walls.
const LEAST_UPRIGHT: f32 = 0.64;
const LEAST_SHARE: f32 = 0.03;

/// The floor as a camera sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Floor {
    /// A unit vector in camera axes.
    pub up: Vec3,
    /// Of the camera.
    pub height_m: f32,
    /// How far the floor's points lie from the plane.
    pub rms_m: f32,
    /// The share of all points that are floor.
    pub share: f32,
}

/// Depth noise grows with distance.
fn tolerance_m(point_m: &Vec3) -> f32 {
    /// The tolerance at the sensor, and what each square metre of squared distance adds.
    const LEAST_TOLERANCE_M: f32 = 0.008;
    const TOLERANCE_M_PER_M2: f32 = 0.002;
    LEAST_TOLERANCE_M + TOLERANCE_M_PER_M2 * point_m.norm_squared()
}

impl Floor {
    fn through(point_m: Vec3, normal: Vec3) -> Self {
        let up = normal * -normal.y.signum();
        Self { up, height_m: -up.dot(&point_m), rms_m: 0.0, share: 0.0 }
    }

    pub fn height_of_m(&self, point_m: &Vec3) -> f32 {
        self.up.dot(point_m) + self.height_m
    }

    /// Positive when the camera looks down.
    pub fn tilt_deg(&self) -> f32 {
        (-self.up.z).asin().to_degrees()
    }

    /// Positive when the camera is turned clockwise, seen from behind.
    pub fn roll_deg(&self) -> f32 {
        (-self.up.x).atan2(-self.up.y).to_degrees()
    }

    /// Points on the plane, less those below: a table has the room beneath it.
    fn support(&self, points_m: &[Vec3]) -> i64 {
        /// A point this many tolerances high is under the plane, and has this vote.
        const BELOW_TOLERANCES: f32 = -4.0;
        const BELOW_VOTE: i64 = -8;
        let vote = |point: &Vec3| match self.height_of_m(point) / tolerance_m(point) {
            -1.0..1.0 => 1,
            ..BELOW_TOLERANCES => BELOW_VOTE,
            _ => 0,
        };
        points_m.iter().map(vote).sum()
    }

    /// Least squares through the points near the plane, and how wide a patch they make in its narrower direction.
    fn refined(&self, points_m: &[Vec3]) -> (Self, f32) {
        /// A point is kept within this many median offsets, plus this share of its tolerance.
        const INLIER_MEDIANS: f32 = 3.0;
        const INLIER_SLACK_SHARE: f32 = 0.02;
        let offset = |point: &Vec3| self.height_of_m(point).abs() / tolerance_m(point);
        let mut near: Vec<Vec3> = points_m.iter().copied().filter(|point| offset(point) < 1.0).collect();
        // The feet of walls lie within the tolerance too, but not within the floor's own noise.
        near.sort_by(|a, b| offset(a).total_cmp(&offset(b)));
        let noise = near.get(near.len() / 2).map_or(0.0, offset);
        near.retain(|point| offset(point) <= INLIER_MEDIANS * noise + INLIER_SLACK_SHARE);
        let count = near.len().max(1) as f32;
        let mut spread = Matrix3::zeros();
        let middle = near.iter().sum::<Vec3>() / count;
        near.iter().for_each(|point| spread += (point - middle) * (point - middle).transpose() / count);
        let axes = spread.symmetric_eigen();
        let (least, variance) = axes.eigenvalues.argmin();
        let plane = Self::through(middle, axes.eigenvectors.column(least).into());
        let narrower = axes.eigenvalues.sum() - variance - axes.eigenvalues.max();
        (
            Self { rms_m: variance.max(0.0).sqrt(), share: count / points_m.len() as f32, ..plane },
            narrower.max(0.0).sqrt(),
        )
    }

    /// Finds the lowest large, roughly level plane among points in camera axes, by RANSAC with a fixed sequence.
    pub fn find(points_m: &[Vec3]) -> Result<Self> {
        /// Planes are scored on at most this many points, drawn at most this often for each trial, and refined this
        /// often.
        const MOST_SAMPLES: usize = 4000;
        const DRAWS_PER_TRIAL: usize = 200;
        const REFINEMENTS: i32 = 10;
        /// A trial's points lie within the first of one of them, and its plane more than the second below the camera.
        const PATCH_REACH_M: f32 = 1.5;
        const LEAST_HEIGHT_M: f32 = 0.1;
        /// The least standard deviation of a floor's points in its narrower direction.
        const LEAST_SPREAD_M: f32 = 0.08;
        let sample: Vec<Vec3> = points_m.iter().copied().step_by(points_m.len() / MOST_SAMPLES + 1).collect();
        let mut state = 1u64;
        let mut pick = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            sample.get((state >> 33) as usize % sample.len().max(1)).copied()
        };
        let planes = (0..DRAWS_PER_TRIAL * TRIALS).filter_map(|_| {
            let a = pick()?;
            let b = pick()?;
            let c = pick()?;
            let plane = Self::through(a, (b - a).cross(&(c - a)).try_normalize(1e-3)?);
            // Three points of one small patch of floor are rare; so only points near each other are tried.
            ((b - a).norm().max((c - a).norm()) < PATCH_REACH_M
                && -plane.up.y > LEAST_UPRIGHT
                && plane.height_m > LEAST_HEIGHT_M)
                .then_some(plane)
        });
        let best = planes.take(TRIALS).max_by_key(|plane| plane.support(&sample));
        match best.map(|rough| (0..REFINEMENTS).fold((rough, 0.0), |(plane, _), _| plane.refined(points_m))) {
            Some((floor, width_m))
                if floor.support(&sample) as f32 > LEAST_SHARE * sample.len() as f32
                    && width_m > LEAST_SPREAD_M
                    && -floor.up.y > LEAST_UPRIGHT =>
            {
                Ok(floor)
            }
            _ => fail(
                "no floor is in view; tilt the sensor down, clear the floor, or give --rotate if it is on its side",
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Rotation3;
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn finds_the_floor_under_a_larger_table_and_a_wall_and_not_in_a_wall_alone() {
        let mut random = StdRng::seed_from_u64(2);
        for (tilt_deg, roll_deg) in [(0.0f32, 0.0f32), (25.0, 4.0), (-8.0, -10.0)] {
            // With y down, a camera that looks down has turned about -x.
            let room_from_camera = Rotation3::from_axis_angle(&Vec3::x_axis(), -tilt_deg.to_radians())
                * Rotation3::from_axis_angle(&Vec3::z_axis(), roll_deg.to_radians());
            let mut patch = |count: usize, low: [f32; 3], high: [f32; 3]| -> Vec<Vec3> {
                let mut point = || Vec3::from_fn(|axis, _| random.random_range(low[axis] - 0.005..high[axis] + 0.005));
                (0..count).map(|_| room_from_camera.inverse() * point()).collect()
            };
            let wall = patch(6000, [-2.0, -1.0, 3.5], [2.0, 1.3, 3.5]);
            let table = patch(3000, [-0.6, 0.6, 1.0], [0.6, 0.6, 2.0]);
            let ground = patch(1200, [-1.5, 1.3, 2.0], [1.5, 1.3, 3.5]);
            let floor = Floor::find(&[&wall[..], &table, &ground].concat()).unwrap();
            assert!((floor.height_m - 1.3).abs() < 0.01, "{floor:?}");
            assert!(
                (floor.tilt_deg() - tilt_deg).abs() < 0.3 && (floor.roll_deg() - roll_deg).abs() < 0.3,
                "{floor:?}"
            );
            assert!(Floor::find(&wall).is_err());
        }
        assert!(Floor::find(&[]).is_err());
    }
}
