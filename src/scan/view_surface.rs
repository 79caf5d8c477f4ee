//! The surface that one depth picture shows.

use fitroom_capture::Vec3;
use fitroom_capture::picture::Plane;

use super::depth_view::step_m;
use super::segmentation::Framed;
use crate::maths::quantile;
use crate::mesh::Mesh;

/// The triangles between a picture's cells that lie on one surface, facing the camera. A cell without depth is 0.
pub fn triangles(z_m: &Plane<f32>) -> Vec<[u32; 3]> {
    let (width, height) = z_m.size();
    let is_joined = |corners: &[usize; 3]| {
        let own_m = Vec3::from(corners.map(|n| z_m.pixels()[n]));
        own_m.min() > 0.0 && own_m.max() - own_m.min() < step_m(own_m.min())
    };
    let cells = (0..width * height.saturating_sub(1)).filter(|n| n % width + 1 < width);
    let halves = cells.flat_map(|n| [[n, n + width, n + 1], [n + 1, n + width, n + width + 1]]);
    halves.filter(is_joined).map(|corners| corners.map(|n| n as u32)).collect()
}

impl Framed {
    pub(crate) fn shows_stature(&self) -> bool {
        self.has_floor() && !self.cut_off[0]
    }

    pub(crate) fn has_floor(&self) -> bool {
        self.stand.is_some_and(|stand| stand.has_floor)
    }

    /// The person's surface with Y up and +Z towards the camera, and their distance from it.
    pub(crate) fn upright_surface(&self) -> Option<(Mesh, f32)> {
        /// Takes out most of a single picture's noise.
        const SMOOTHING_SHARES: [f32; 4] = [0.5, -0.53, 0.5, -0.53];
        let upright_from_camera = self.stand?.upright_from_camera();
        let z_m = self.view.patches.map(|patch| patch.point_m.z);
        let points = self
            .view
            .patches
            .pixels()
            .iter()
            .map(|patch| upright_from_camera.transform_point(&patch.point_m.into()).coords);
        let mut mesh = Mesh::new("", points.collect(), triangles(&z_m));
        mesh.keep_triangles(|_| true);
        crate::mesh::smoothing::smooth(&mut mesh, &SMOOTHING_SHARES);
        let distance_m = quantile(z_m.pixels().iter().copied().filter(|&m| m > 0.0), 0.5)?;
        (!mesh.triangles.is_empty()).then_some((mesh, distance_m))
    }
}
