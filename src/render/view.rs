//! A mesh as one camera sees it: its distances, its parts and its shaded colours.

use fitroom_calibration::Camera;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};
use nalgebra::Isometry3;

use super::lighting::StudioLights;
use super::raster::{NOTHING, Raster, surface_weights};
use crate::maths::to_byte;
use crate::mesh::Mesh;

const NEAREST_M: f32 = 1e-3;

#[derive(Clone, Copy)]
pub struct Eye {
    pub camera: Camera,
    pub world_from_camera: Isometry3<f32>,
}

impl Eye {
    /// Upright in a world with Y up.
    pub fn looking(camera: Camera, from_m: Vec3, at_m: Vec3) -> Self {
        let turn = nalgebra::UnitQuaternion::face_towards(&(at_m - from_m), &-Vec3::y());
        Self { camera, world_from_camera: Isometry3::from_parts(from_m.into(), turn) }
    }

    pub fn place_m(&self) -> Vec3 {
        self.world_from_camera.translation.vector
    }

    /// A point's pixel, and 1 over its distance; that is 0 where the camera cannot see.
    pub fn see(&self, point_m: Vec3, trusted_radius: f32) -> Vec3 {
        let local = self.world_from_camera.inverse_transform_point(&point_m.into()).coords;
        if local.z > NEAREST_M && local.xy().norm() < trusted_radius * local.z {
            self.camera.project(local).push(1.0 / local.z)
        } else {
            Vec3::zeros()
        }
    }
}

pub struct MeshView<'a> {
    mesh: &'a Mesh,
    eye: Eye,
    /// Each point on the screen.
    points: Vec<Vec3>,
    raster: Raster,
}

impl<'a> MeshView<'a> {
    pub fn new(mesh: &'a Mesh, eye: &Eye) -> Self {
        let trusted_radius = eye.camera.trusted_radius();
        let points: Vec<Vec3> = mesh.points.iter().map(|&point| eye.see(point, trusted_radius)).collect();
        Self { mesh, eye: *eye, raster: Raster::of_mesh(mesh, &points, eye.camera.size), points }
    }

    /// The triangle at a pixel, and its distance along the camera's axis.
    #[inline]
    pub fn hit(&self, x: usize, y: usize) -> Option<(usize, f32)> {
        Some(self.raster.triangle[(x, y)])
            .filter(|&triangle| triangle != NOTHING)
            .map(|triangle| (triangle as usize, 1.0 / self.raster.nearness[(x, y)]))
    }

    /// Infinite where nothing is.
    pub fn depth_m(&self) -> Plane<f32> {
        self.raster.nearness.map(f32::recip)
    }

    /// 1 more than each pixel's triangle's entry of `labels`; 0 where nothing is, or the triangle has no entry.
    pub fn labels(&self, labels: &[u8]) -> Grey {
        self.raster.triangle.map(|triangle| labels.get(triangle as usize).map_or(0, |label| label + 1))
    }

    /// Draws the mesh over a picture of the camera's size, or of half of it, which smooths its edges.
    pub fn paint(&self, picture: &mut Rgb, lighting: &StudioLights) {
        /// A mesh of up to this many triangles is shaded flat where its normals differ by more than this cosine allows.
        const MOST_FACETED_TRIANGLES: usize = 500;
        const SMOOTH_COSINE: f32 = 0.6;
        let normals = self.mesh.normals();
        let side = self.eye.camera.size.0 / picture.width();
        let shade = |x: usize, y: usize, triangle: usize| {
            let corners = self.mesh.triangles[triangle].map(|point| point as usize);
            let weights = surface_weights(corners.map(|point| self.points[point]), Vec2::new(x as f32, y as f32));
            let blend = |values: &[Vec3]| {
                values[corners[0]] * weights.x + values[corners[1]] * weights.y + values[corners[2]] * weights.z
            };
            let point_m = blend(&self.mesh.points);
            let smooth = blend(&normals).normalize();
            let flat = self.mesh.area_normal(triangle).normalize();
            // A sharp edge, as a box has, stays sharp; and cloth is lit alike from either side.
            let normal = if corners.iter().all(|&point| normals[point].dot(&flat) > SMOOTH_COSINE)
                || self.mesh.triangles.len() > MOST_FACETED_TRIANGLES
            {
                smooth
            } else {
                flat
            };
            lighting.shade(
                self.mesh.colour_at(triangle, weights),
                point_m,
                normal * flat.dot(&(self.eye.place_m() - point_m)).signum(),
            )
        };
        picture.update(|x, y, pixel| {
            let mut sum = Vec3::zeros();
            let mut hits = 0.0;
            let mut last = (usize::MAX, Vec3::zeros());
            for (x, y) in (0..side * side).map(|n| (side * x + (n & (side - 1)), side * y + (n >> 1))) {
                let Some((triangle, _)) = self.hit(x, y) else { continue };
                // Only a texture changes within one triangle's share of a pixel.
                if triangle != last.0 || self.mesh.material(triangle).is_some_and(|own| own.texture.is_some()) {
                    last = (triangle, shade(x, y, triangle));
                }
                sum += last.1;
                hits += 1.0;
            }
            if hits > 0.0 {
                *pixel = crate::maths::mix(*pixel, (sum / hits).map(to_byte).into(), hits / (side * side) as f32);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sphere_has_its_analytic_depth_and_outline_without_cracks() {
        let camera = Camera {
            distortion: [0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            ..Camera::pinhole((160, 120), [150.0, 150.0, 80.0, 60.0])
        };
        let sphere = Mesh::sphere(Vec3::new(0.2, 0.1, 0.0), 0.5, 90);
        let eye = Eye::looking(camera, Vec3::z() * 2.0, Vec3::zeros());
        let view = MeshView::new(&sphere, &eye);
        let depth_m = view.depth_m();
        let labels = view.labels(&vec![6; sphere.triangles.len()]);
        for (x, y) in (0..160 * 120).map(|n| (n % 160, n / 160)) {
            // The world's +X is on the picture's right, and its +Y up.
            let ray = camera.ray(Vec2::new(x as f32, y as f32)).unwrap();
            let centre = Vec3::new(0.2, -0.1, 2.0);
            let along = ray.dot(&centre) / ray.norm_squared();
            match (0.25 - (ray * along - centre).norm_squared()) / ray.norm_squared() {
                inside @ 0.01.. => {
                    assert!((depth_m[(x, y)] - along + inside.sqrt()).abs() < 2e-3 && labels[(x, y)] == 7)
                }
                ..0.0 => assert_eq!(labels[(x, y)], 0),
                _ => {}
            }
        }
    }
}
