//! A camera's intrinsics: projection through its lens, and the inverse of that.

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use crate::{Result, Vec2, Vec3, fail};

const LONGEST_SIDE_PX: usize = 16_384;

/// A pinhole with OpenCV's rational lens model.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Camera {
    /// Width and height.
    pub size: (usize, usize),
    pub focal_px: Vec2,
    pub centre_px: Vec2,
    /// k1, k2, p1, p2, k3, k4, k5, k6.
    pub distortion: [f32; 8],
}

impl Camera {
    pub fn pinhole(size: (usize, usize), [fx, fy, cx, cy]: [f32; 4]) -> Self {
        Self { size, focal_px: Vec2::new(fx, fy), centre_px: Vec2::new(cx, cy), distortion: [0.0; 8] }
    }

    /// Refuses numbers that no camera has.
    pub fn check(&self) -> Result<()> {
        /// Focal lengths, over the picture's longer side.
        const LEAST_FOCAL_RATIO: f32 = 0.1;
        const MOST_FOCAL_RATIO: f32 = 50.0;
        /// No distortion coefficient is as large as this.
        const MOST_DISTORTION: f32 = 1e4;
        let (width, height) = self.size;
        if width.min(height) == 0 || width.max(height) > LONGEST_SIDE_PX {
            return fail(format!("a camera cannot be {width}x{height} pixels"));
        }
        let side_px = width.max(height) as f32;
        if !self.focal_px.iter().all(|focal| (LEAST_FOCAL_RATIO..MOST_FOCAL_RATIO).contains(&(focal / side_px))) {
            return fail(format!(
                "a focal length of {} pixels does not suit {width}x{height} pictures",
                self.focal_px.x
            ));
        }
        if !(0.0..width as f32).contains(&self.centre_px.x) || !(0.0..height as f32).contains(&self.centre_px.y) {
            let [x, y] = self.centre_px.into();
            return fail(format!("the principal point {x},{y} lies outside the {width}x{height} picture"));
        }
        if !self.distortion.iter().all(|term| term.abs() < MOST_DISTORTION) {
            return fail("the distortion coefficients are not plausible numbers");
        }
        Ok(())
    }

    /// From and to the plane z = 1.
    #[inline]
    fn distort(&self, point: Vector2<f64>) -> Vector2<f64> {
        let term = |n: usize| f64::from(self.distortion[n]);
        let [k1, k2, p1, p2] = [term(0), term(1), term(2), term(3)];
        let [k3, k4, k5, k6] = [term(4), term(5), term(6), term(7)];
        let x = point.x;
        let y = point.y;
        let r2 = point.norm_squared();
        let radial = (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1.0 + r2 * (k4 + r2 * (k5 + r2 * k6)));
        point * radial
            + Vector2::new(2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x), 2.0 * p2 * x * y + p1 * (r2 + 2.0 * y * y))
    }

    #[inline]
    pub fn project(&self, point: Vec3) -> Vec2 {
        self.distort((point.xy() / point.z).cast()).cast::<f32>().component_mul(&self.focal_px) + self.centre_px
    }

    /// The point at z = 1 that a pixel sees. `None` where the lens model has no inverse.
    pub fn ray(&self, point_px: Vec2) -> Option<Vec3> {
        const STEP: f64 = 1e-6;
        /// Newton's method gives up after this many steps.
        const MOST_ITERATIONS: i32 = 20;
        let target = (point_px - self.centre_px).component_div(&self.focal_px).cast::<f64>();
        let mut point = target;
        for _ in 0..MOST_ITERATIONS {
            let reached = self.distort(point);
            if (target - reached).norm_squared() < 1e-13 {
                return Some(point.cast().push(1.0));
            }
            let slope = |axis: Vector2<f64>| (self.distort(point + axis * STEP) - reached) / STEP;
            let jacobian = Matrix2::from_columns(&[slope(Vector2::x()), slope(Vector2::y())]);
            point += jacobian.try_inverse().filter(|_| jacobian.determinant() > 0.0)? * (target - reached);
        }
        None
    }

    /// How far from the axis, at z = 1, the model holds. Beyond, a polynomial folds points back into the picture.
    pub fn trusted_radius(&self) -> f32 {
        /// The radius is looked for in at most this many steps of 0.02.
        const MOST_RADIUS_STEPS: i32 = 200;
        let reach = |step: i32| self.distort(Vector2::new(0.02 * f64::from(step), 0.0)).x;
        0.02 * (0..MOST_RADIUS_STEPS).take_while(|&step| reach(step + 1) > reach(step)).count() as f32
    }

    /// The camera of the pictures with left and right swapped.
    pub fn flipped(mut self) -> Self {
        self.centre_px.x = (self.size.0 - 1) as f32 - self.centre_px.x;
        self.distortion[3] = -self.distortion[3];
        self
    }

    /// The camera of the pictures turned a quarter clockwise.
    pub fn turned(self) -> Self {
        let mut distortion = self.distortion;
        distortion.swap(2, 3);
        let size = (self.size.1, self.size.0);
        Self { size, focal_px: self.focal_px.yx(), centre_px: self.centre_px.yx(), distortion }.flipped()
    }

    /// The camera of the pictures resized.
    pub fn resized(self, size: (usize, usize)) -> Self {
        let scale = Vec2::new(size.0 as f32 / self.size.0 as f32, size.1 as f32 / self.size.1 as f32);
        let centre_px = self.centre_px.add_scalar(0.5).component_mul(&scale).add_scalar(-0.5);
        Self { size, focal_px: self.focal_px.component_mul(&scale), centre_px, ..self }
    }
}

#[cfg(test)]
mod tests {
    use opencv::core::{Mat, Point2f, Point3f, Vector};
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn agrees_with_opencv_inverts_and_follows_flips_and_turns() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..200 {
            let distortion =
                [0.2, 0.05, 0.01, 0.01, 0.02, 0.1, 0.02, 0.01].map(|most| random.random_range(-most..most));
            let camera = Camera { distortion, ..Camera::pinhole((640, 480), [500.0, 510.0, 310.0, 250.0]) };
            let point = Vec3::new(random.random_range(-1.0..1.0), random.random_range(-0.8..0.8), 2.0);
            let mut theirs = Vector::<Point2f>::new();
            opencv::calib3d::project_points_def(
                &Vector::from_slice(&[Point3f::new(point.x, point.y, point.z)]),
                &Vector::from_slice(&[0.0f64; 3]),
                &Vector::from_slice(&[0.0f64; 3]),
                &Mat::from_slice_2d(&[[500.0f64, 0.0, 310.0], [0.0, 510.0, 250.0], [0.0, 0.0, 1.0]]).unwrap(),
                &Vector::from_slice(&distortion.map(f64::from)),
                &mut theirs,
            )
            .unwrap();
            let ours = camera.project(point);
            let theirs = theirs.get(0).unwrap();
            assert!((ours - Vec2::new(theirs.x, theirs.y)).norm() < 1e-3);
            assert!((camera.ray(ours).unwrap() * 2.0 - point).norm() < 1e-4);
            let flipped = camera.flipped().project(Vec3::new(-point.x, point.y, 2.0));
            assert!((flipped - Vec2::new(639.0 - ours.x, ours.y)).norm() < 1e-3);
            let turned = camera.turned().project(Vec3::new(-point.y, point.x, 2.0));
            assert!((turned - Vec2::new(479.0 - ours.y, ours.x)).norm() < 1e-3);
        }
    }
}
