//! Samples a mesh's surface evenly by area.

use fitroom_capture::Vec3;

use super::triangle_mesh::Mesh;

#[doc(hidden)]
pub use crate::released::mesh_sampling::*;

/// A point of a surface.
#[derive(Clone, Copy)]
pub struct SurfaceSample {
    pub point: Vec3,
    pub normal: Vec3,
    /// The nearest corner of its triangle.
    pub corner: usize,
}

/// About `count` points spread evenly by area, the same on every run.
pub fn samples(mesh: &Mesh, count: usize) -> Vec<SurfaceSample> {
    /// The grid's cell in mean spacings of the samples, and the points that are drawn for each sample.
    const CELL_SPACINGS: f32 = 1.15;
    const OVERSAMPLING: f32 = 6.0;
    let normals = mesh.normals();
    let per_area = count as f32 / mesh.area().max(1e-30);
    // Drawn many times over and thinned on a grid, since triangles come in any order and size.
    let cell = CELL_SPACINGS / per_area.sqrt();
    let mut owed = 0.5;
    let mut cells = std::collections::BTreeMap::new();
    let mut drawn = 0.0f64;
    for (n, triangle) in mesh.triangles.iter().enumerate() {
        owed += OVERSAMPLING * per_area * mesh.area_normal(n).norm();
        while owed >= 1.0 {
            owed -= 1.0;
            drawn += 1.0;
            // The plastic number's sequence, which fills a square evenly.
            let u = (drawn * 0.754_877_666).fract() as f32;
            let v = (drawn * 0.569_840_291).fract() as f32;
            let weights =
                if u + v > 1.0 { Vec3::new(u + v - 1.0, 1.0 - u, 1.0 - v) } else { Vec3::new(1.0 - u - v, u, v) };
            let blend = |values: &[Vec3]| (0..3).map(|k| values[triangle[k] as usize] * weights[k]).sum::<Vec3>();
            let normal = blend(&normals).try_normalize(1e-6).unwrap_or(Vec3::y());
            let sample =
                SurfaceSample { point: blend(&mesh.points), normal, corner: triangle[weights.imax()] as usize };
            let off_centre = |sample: &SurfaceSample| (sample.point / cell).map(|at| at - at.round()).norm();
            let key: [i32; 3] = (sample.point / cell).map(|at| at.round() as i32).into();
            let kept = cells.entry(key).or_insert(sample);
            *kept = if off_centre(&sample) < off_centre(kept) { sample } else { *kept };
        }
    }
    cells.into_values().collect()
}
