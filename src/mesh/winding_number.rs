//! How far inside an open surface a point is: its generalised winding number, summed over a tree (Barill et al. 2018).

use fitroom_capture::Vec3;

use super::Mesh;

const LEAF: usize = 8;
/// A cluster this many of its radii away counts as one patch.
const FAR: f32 = 2.2;

#[derive(Clone, Copy)]
struct Cluster {
    centre_m: Vec3,
    area_normal: Vec3,
    /// Nearer than the root of this, its parts count one by one. They follow it in the list.
    near_m2: f32,
    /// How many of them there are, at all depths.
    parts: u32,
}

struct Patch {
    centre_m: Vec3,
    area_normal: Vec3,
    area: f32,
}

pub struct WindingNumbers {
    clusters: Vec<Cluster>,
    softening_m2: f32,
}

/// Halves with more patches than this grow side by side.
const LARGEST_SERIAL: usize = 50_000;

fn grow(patches: &mut [Patch], clusters: &mut Vec<Cluster>) {
    let place = clusters.len();
    let area = patches.iter().map(|patch| patch.area).sum::<f32>() + 1e-20;
    let centre_m = patches.iter().map(|patch| patch.centre_m * patch.area).sum::<Vec3>() / area;
    let spread = patches.iter().fold(Vec3::zeros(), |spread, patch| spread.sup(&(patch.centre_m - centre_m).abs()));
    let near_m2 = if patches.len() > LEAF { FAR * FAR * spread.norm_squared() } else { 0.0 };
    let area_normal = patches.iter().map(|patch| patch.area_normal).sum();
    clusters.push(Cluster { centre_m, area_normal, near_m2, parts: 0 });
    if patches.len() > LEAF {
        let axis = spread.imax();
        let half = patches.len() / 2;
        patches.select_nth_unstable_by(half, |a, b| a.centre_m[axis].total_cmp(&b.centre_m[axis]));
        let (first, second) = patches.split_at_mut(half);
        if half > LARGEST_SERIAL {
            let mut later = Vec::new();
            rayon::join(|| grow(first, clusters), || grow(second, &mut later));
            clusters.append(&mut later);
        } else {
            grow(first, clusters);
            grow(second, clusters);
        }
    }
    clusters[place].parts = (clusters.len() - place - 1) as u32;
}

impl WindingNumbers {
    /// Detail finer than `softening_m` is blurred.
    pub fn new(mesh: &Mesh, softening_m: f32) -> Self {
        let mut patches: Vec<_> = (0..mesh.triangles.len())
            .map(|n| {
                let area_normal = mesh.area_normal(n);
                Patch { centre_m: mesh.corners(n).iter().sum::<Vec3>() / 3.0, area_normal, area: area_normal.norm() }
            })
            .collect();
        let mut clusters = Vec::new();
        grow(&mut patches, &mut clusters);
        Self { clusters, softening_m2: softening_m * softening_m }
    }

    /// 1 inside and 0 outside, passing smoothly through a half across each hole.
    pub fn at(&self, point_m: Vec3) -> f32 {
        let mut sum = 0.0;
        let mut place = 0;
        while let Some(cluster) = self.clusters.get(place) {
            let offset_m = cluster.centre_m - point_m;
            if offset_m.norm_squared() < cluster.near_m2 {
                place += 1;
                continue;
            }
            let square = offset_m.norm_squared() + self.softening_m2;
            sum += cluster.area_normal.dot(&offset_m) / (square * square.sqrt());
            place += 1 + cluster.parts as usize;
        }
        sum / (4.0 * std::f32::consts::PI)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_sphere_is_closed_across_its_rim() {
        let mut dome = Mesh::sphere(Vec3::zeros(), 1.0, 60);
        dome.triangles.retain(|triangle| triangle.iter().all(|&point| dome.points[point as usize].y > -1e-3));
        let winding = WindingNumbers::new(&dome, 0.01);
        assert!((winding.at(Vec3::new(0.4, 0.0, 0.2)) - 0.5).abs() < 0.03);
        assert!(winding.at(Vec3::y() * 0.7) > 0.7 && winding.at(Vec3::y() * 1.5).abs() < 0.15);
    }
}
