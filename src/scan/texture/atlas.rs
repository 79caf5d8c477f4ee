//! A UV atlas: the mesh is cut into small charts that each face one axis, which are packed on shelves and painted.

use std::sync::Arc;

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};
use rayon::prelude::*;

use crate::maths::{bounds, to_byte};
use crate::mesh::repair::sides;
use crate::mesh::{Material, Mesh, Surface, connected_components};
use crate::render::raster::{NOTHING, Raster, weights_and_steps};

/// A chart stays within a cube of this side, so that it cannot lie over itself, as a hand does over a thigh.
const CELL_M: f32 = 0.14;
/// Round each chart, so that filtering finds its own colours there.
const GUTTER_PX: usize = 2;
/// The finest and the coarsest texel. A source may be a tiled weave, or a palette of a few pixels.
const TEXELS_M: [f32; 2] = [0.0008, 0.008];
/// Texels grow until the surface takes no more than this many, which keeps the picture within about 4096 by 4096.
const MOST_TEXELS: f32 = 5e6;

#[derive(Clone)]
pub struct Atlas {
    uvs: Vec<[Vec2; 3]>,
    picture: Arc<Plane<[u8; 4]>>,
}

struct Chart {
    triangles: Vec<usize>,
    /// Three for each triangle, from the chart's own corner, with a nearness of 1.
    corners_px: Vec<Vec3>,
    size: (usize, usize),
}

fn charts(mesh: &Mesh, texel_m: f32) -> Vec<Chart> {
    /// A triangle goes with its neighbours' axis while it faces that by this cosine.
    const LEAST_COSINE: f32 = 0.4;
    let normals = mesh.normals();
    let key = |n: usize| {
        let own = mesh.area_normal(n).try_normalize(1e-20).unwrap_or(Vec3::z());
        let smooth: Vec3 = mesh.triangles[n].iter().map(|&point| normals[point as usize]).sum();
        let axis = if own[smooth.iamax()].abs() > LEAST_COSINE { smooth.iamax() } else { own.iamax() };
        (axis, own[axis] > 0.0, (mesh.corners(n).iter().sum::<Vec3>() / (3.0 * CELL_M)).map(|at| at.floor() as i32))
    };
    let keys = Vec::from_iter((0..mesh.triangles.len()).map(key));
    let sides = sides(mesh);
    let pairs = sides.windows(2).filter(|two| two[0].0 == two[1].0).map(|two| [two[0].1, two[1].1]);
    let labels = connected_components(keys.len(), pairs.filter(|&[a, b]| keys[a as usize] == keys[b as usize]));
    let mut order = Vec::from_iter(0..keys.len());
    order.sort_by_key(|&n| labels[n]);
    let chart = |triangles: &[usize]| {
        let axis = keys[triangles[0]].0;
        let flat = |point_m: Vec3| Vec2::new(point_m[(axis + 1) % 3], point_m[(axis + 2) % 3]) / texel_m;
        let points_px = Vec::from_iter(triangles.iter().flat_map(|&n| mesh.corners(n)).map(flat));
        let (low_px, high_px) = bounds(points_px.iter().copied());
        let size = (high_px - low_px).map(|side| side.ceil() as usize + 1 + 2 * GUTTER_PX);
        let corners_px = points_px.iter().map(|point_px| (point_px - low_px).add_scalar(GUTTER_PX as f32).push(1.0));
        Chart { triangles: triangles.to_vec(), corners_px: corners_px.collect(), size: (size.x, size.y) }
    };
    order.chunk_by(|&a, &b| labels[a] == labels[b]).map(chart).collect()
}

impl Chart {
    fn corners_px(&self, own: usize) -> [Vec3; 3] {
        [0, 1, 2].map(|corner| self.corners_px[3 * own + corner])
    }

    /// For each texel of the chart and its gutter, the nearest of its triangles.
    fn owners(&self) -> Plane<u32> {
        let triangles = Vec::from_iter((0..self.triangles.len() as u32).map(|n| [3 * n, 3 * n + 1, 3 * n + 2]));
        let mut owners = Raster::new(&self.corners_px, &triangles, self.size).triangle;
        // A sliver may cover no texel's centre.
        for (n, corner_px) in self.corners_px.iter().enumerate() {
            let owner = &mut owners[((corner_px.x + 0.5) as usize, (corner_px.y + 0.5) as usize)];
            *owner = if *owner == NOTHING { n as u32 / 3 } else { *owner };
        }
        for _ in 0..GUTTER_PX {
            let before = owners.padded(1);
            owners.update(|x, y, owner| {
                if *owner == NOTHING {
                    *owner = before[(x, y + 1)]
                        .min(before[(x + 2, y + 1)])
                        .min(before[(x + 1, y)])
                        .min(before[(x + 1, y + 2)]);
                }
            });
        }
        owners
    }

    fn paint(&self, colour_at: &impl Fn(usize, Vec3) -> Vec3) -> Plane<[u8; 4]> {
        let texel =
            |triangle: usize, weights: Vec3| colour_at(self.triangles[triangle], weights).push(1.0).map(to_byte).into();
        let mut picture = Plane::filled(self.size.0, self.size.1, texel(0, Vec3::repeat(1.0 / 3.0)));
        let owners = self.owners();
        picture.update(|x, y, own| {
            if owners[(x, y)] != NOTHING {
                let triangle = owners[(x, y)] as usize;
                let weights = weights_and_steps(self.corners_px(triangle), Vec2::new(x as f32, y as f32))[0];
                let within = weights.map(|weight| if weight > 0.0 { weight.min(1e6) } else { 1e-6 });
                *own = texel(triangle, within / within.sum());
            }
        });
        picture
    }
}

/// Where each chart's corner goes, and the size of the whole. They come tallest first.
fn shelved(charts: &[Chart]) -> (Vec<(usize, usize)>, (usize, usize)) {
    let area: usize = charts.iter().map(|chart| chart.size.0 * chart.size.1).sum();
    let width = charts.iter().map(|chart| chart.size.0).fold(area.isqrt() + 1, usize::max);
    let [mut x, mut y, mut height] = [0; 3];
    let place = |chart: &Chart| {
        if x + chart.size.0 > width {
            (x, y) = (0, height);
        }
        height = height.max(y + chart.size.1);
        x += chart.size.0;
        (x - chart.size.0, y)
    };
    let places = charts.iter().map(place).collect();
    (places, (width, height.max(1)))
}

impl Atlas {
    /// `colour_at` is as [`Mesh::colour_at`].
    pub fn bake(mesh: &Mesh, texel_m: f32, colour_at: impl Fn(usize, Vec3) -> Vec3 + Sync) -> Self {
        let mut charts = charts(mesh, texel_m.clamp(TEXELS_M[0], TEXELS_M[1]).max((mesh.area() / MOST_TEXELS).sqrt()));
        charts.sort_by_key(|chart| std::cmp::Reverse(chart.size.1));
        let (places, (width, height)) = shelved(&charts);
        let painted: Vec<_> = charts.par_iter().with_max_len(4).map(|chart| chart.paint(&colour_at)).collect();
        let mut picture = Plane::filled(width, height, [0, 0, 0, 255]);
        let mut uvs = vec![[Vec2::zeros(); 3]; mesh.triangles.len()];
        for ((chart, patch), (left, top)) in charts.iter().zip(painted).zip(places) {
            picture.paste(&patch, left, top);
            let uv = |at_px: Vec3| {
                Vec2::new((at_px.x + left as f32 + 0.5) / width as f32, (at_px.y + top as f32 + 0.5) / height as f32)
            };
            chart.triangles.iter().enumerate().for_each(|(own, &n)| uvs[n] = chart.corners_px(own).map(uv));
        }
        Self { uvs, picture: Arc::new(picture) }
    }

    /// For a mesh that lies on a textured one, and as fine as its texture. `None` if that has none. `painted` may give a
    /// point another colour.
    pub fn transferred(source: &Mesh, mesh: &Mesh, painted: impl Fn(Vec3) -> Option<Vec3> + Sync) -> Option<Self> {
        let texel_m = |n: usize| {
            let texture = source.material(n)?.texture.as_ref()?;
            let [a, b, c] = *source.uvs.get(n)?;
            let texels = (b - a).perp(&(c - a)).abs() * texture.pixels().len() as f32;
            let [a, b, c] = source.corners(n);
            Some(((b - a).cross(&(c - a)).norm() / texels).sqrt()).filter(|m| m.is_normal())
        };
        let texel_m = crate::maths::quantile((0..source.triangles.len()).filter_map(texel_m), 0.25)?;
        let surface = Surface::new(source);
        let colour_at = |triangle: usize, weights: Vec3| {
            let corners = mesh.corners(triangle);
            let point_m = (0..3).map(|k| corners[k] * weights[k]).sum();
            let seen = || surface.nearest(point_m).map(|near| source.colour_at(near.triangle, near.weights));
            painted(point_m).or_else(seen).unwrap_or_default()
        };
        Some(Self::bake(mesh, texel_m, colour_at))
    }

    /// In place of the colours of the points. The mesh has the triangles that the atlas was baked for.
    pub fn put_on(&self, mesh: &mut Mesh) {
        if mesh.triangles.len() == self.uvs.len() {
            mesh.colours.clear();
            mesh.uvs.clone_from(&self.uvs);
            mesh.materials =
                vec![Material { name: "scan".to_owned(), colour: [255; 3], texture: Some(self.picture.clone()) }];
            mesh.material_of = vec![0; self.uvs.len()];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::sampling::samples;

    #[test]
    fn a_baked_pattern_reads_back_everywhere_on_two_spheres_of_which_one_hides_the_other() {
        let mut mesh = Mesh::joined(&[Mesh::sphere(Vec3::zeros(), 0.2, 30), Mesh::sphere(Vec3::z() * 0.26, 0.05, 12)]);
        let pattern = |point_m: Vec3| point_m.map(|at| 0.5 + 0.5 * (150.0 * at).sin());
        let colour_at = |n: usize, weights: Vec3| pattern((0..3).map(|k| mesh.corners(n)[k] * weights[k]).sum());
        Atlas::bake(&mesh, 0.001, colour_at).put_on(&mut mesh);
        let surface = Surface::new(&mesh);
        for sample in samples(&mesh, 3000) {
            let near = surface.nearest(sample.point).unwrap();
            assert!((mesh.colour_at(near.triangle, near.weights) - pattern(sample.point)).amax() < 0.08);
        }
    }
}
