//! Cloth alone, with no room round it, drawn quickly enough for a live picture.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};
use rayon::prelude::*;

use super::raster::{NOTHING, Raster, weights_and_step};
use crate::mesh::{Mesh, Surface};

type Texture = Plane<[u8; 4]>;

/// What does not change about a mesh's look as it moves.
pub struct Paint {
    /// For each triangle's corners, in sRGB from 0 to 255, darker in creases.
    tints: Vec<[Vec3; 3]>,
    /// For each material, its texture at full size and then halved again and again.
    textures: Vec<Vec<Texture>>,
}

/// The share of the sky that each point sees past the cloth near it.
fn openness(mesh: &Mesh) -> Vec<f32> {
    let surface = Surface::new(mesh);
    let open = |point: Vec3, normal: Vec3| {
        let across = normal.cross(&Vec3::ith(normal.iamin(), 1.0)).normalize();
        let ray = |n: usize| {
            let (sine, cosine) = (2.4 * n as f32).sin_cos();
            (across * cosine + normal.cross(&across) * sine + normal * (0.25 + 0.12 * n as f32)).normalize()
        };
        (0..8).filter(|&n| surface.cast(point + normal * 0.004, ray(n), 0.05).is_none()).count() as f32 / 8.0
    };
    mesh.points.par_iter().zip(mesh.normals()).map(|(&point, normal)| open(point, normal)).collect()
}

impl Paint {
    pub fn of(mesh: &Mesh) -> Self {
        let (mut plain, open) = (mesh.clone(), openness(mesh));
        plain.uvs.clear();
        let tint = |n: usize, corner: usize| {
            plain.colour_at(n, Vec3::ith(corner, 1.0)) * (200.0 + 55.0 * open[mesh.triangles[n][corner] as usize])
        };
        let halved = |last: &Texture| {
            (last.width().min(last.height()) >= 4).then(|| last.resized(last.width() / 2, last.height() / 2))
        };
        let textures = mesh.materials.iter().map(|own| {
            std::iter::successors(own.texture.as_deref().filter(|_| !mesh.uvs.is_empty()).cloned(), halved).collect()
        });
        Self {
            tints: (0..mesh.triangles.len()).map(|n| [0, 1, 2].map(|corner| tint(n, corner))).collect(),
            textures: textures.collect(),
        }
    }

    /// The size of a triangle's texture that has about a texel to a pixel, and its corners' texels there.
    #[inline]
    fn texture(&self, mesh: &Mesh, triangle: usize, area_px: f32) -> Option<(&Texture, [Vec2; 3])> {
        let sizes = &self.textures[*mesh.material_of.get(triangle)? as usize];
        let (full, [a, b, c]) = (sizes.first()?, mesh.uvs[triangle]);
        let crowding = (b - a).perp(&(c - a)).abs() * full.pixels().len() as f32 / area_px;
        let texture = &sizes[(((2.0 * crowding) as u32).max(1).ilog2() as usize / 2).min(sizes.len() - 1)];
        let (size, whole) =
            (Vec2::new(texture.width() as f32, texture.height() as f32), a.inf(&b).inf(&c).map(f32::floor));
        Some((texture, [a, b, c].map(|uv| (uv - whole).component_mul(&size) + size.add_scalar(-0.5))))
    }
}

/// A shop's light, soft and from above the mirror, on cloth with this normal. +Z is towards the camera.
#[inline]
fn light(normal: Vec3) -> f32 {
    let key = normal.dot(&Vec3::new(-0.38, 0.52, 0.765)).max(0.0);
    (0.2 + 0.07 * normal.y + 0.58 * key + 0.14 * normal.z.max(0.0)).sqrt()
}

/// A bilinear sample of a texture that repeats, from 0 to 1.
#[inline]
fn repeating(texture: &Texture, texel: Vec2) -> Vec3 {
    let ((width, height), [x, y]) = (texture.size(), [texel.x, texel.y].map(|at| (at * 256.0) as u32));
    let pair = |at: u32, side: usize| {
        let first = ((at >> 8) % side as u32) as usize;
        [first, if first + 1 == side { 0 } else { first + 1 }]
    };
    let (columns, rows) = (pair(x, width), pair(y, height));
    // The channels lie 16 bits apart, so that one multiplication serves all three.
    let wide = |[r, g, b, _]: [u8; 4]| u64::from(r) | u64::from(g) << 16 | u64::from(b) << 32;
    let mix =
        |[a, b]: [u64; 2], at: u32| (a * u64::from(256 - (at & 255)) + b * u64::from(at & 255)) >> 8 & 0xff_00ff_00ff;
    let mixed = mix(rows.map(|row| mix(columns.map(|column| wide(texture[(column, row)])), x)), y);
    Vec3::from([0, 16, 32].map(|shift| f32::from((mixed >> shift) as u8))) / 255.0
}

/// Some triangles of a mesh, placed on the screen.
pub struct Sprite<'a> {
    pub mesh: &'a Mesh,
    pub paint: &'a Paint,
    /// Unit normals of the mesh's points, with Y up and +Z towards the camera.
    pub normals: &'a [Vec3],
    /// x and y in pixels, and a positive nearness. There may be several copies of the mesh's points, one after another.
    pub points_px: &'a [Vec3],
    /// Each is a triangle of the mesh, and which copy of the points it is on.
    pub faces: &'a [(u32, u32)],
}

impl Sprite<'_> {
    /// Gives `put` each covered pixel: its place, its entry of `faces` and its colour.
    pub fn draw(&self, size: (usize, usize), mut put: impl FnMut((usize, usize), usize, [u8; 3])) {
        let copy_of = |&(n, copy): &(u32, u32)| {
            self.mesh.triangles[n as usize].map(|point| point + copy * self.normals.len() as u32)
        };
        let triangles = Vec::from_iter(self.faces.iter().map(copy_of));
        let (raster, lights) = (
            Raster::new(self.points_px, &triangles, size),
            Vec::from_iter(self.normals.iter().map(|&normal| [light(normal), light(-normal)])),
        );
        for y in 0..size.1 {
            let mut right = 0;
            for run in raster.triangle.row(y).chunk_by(|a, b| a == b) {
                let (left, face) = (right, run[0] as usize);
                right += run.len();
                if run[0] == NOTHING {
                    continue;
                }
                let (n, corners) =
                    (self.faces[face].0 as usize, triangles[face].map(|point| self.points_px[point as usize]));
                let area_px = (corners[1] - corners[0]).xy().perp(&(corners[2] - corners[0]).xy());
                // y runs down the screen, so a triangle seen from its front runs clockwise.
                let lit = |k: usize| {
                    self.paint.tints[n][k] * lights[self.mesh.triangles[n][k] as usize][usize::from(area_px > 0.0)]
                };
                let ([a, b, c], texture) = ([0, 1, 2].map(lit), self.paint.texture(self.mesh, n, area_px.abs()));
                let (mut weights, step) = weights_and_step(corners, Vec2::new(left as f32, y as f32));
                for x in left..right {
                    let mut colour = a * weights.x + b * weights.y + c * weights.z;
                    if let Some((texture, [p, q, r])) = texture {
                        colour.component_mul_assign(&repeating(texture, p * weights.x + q * weights.y + r * weights.z));
                    }
                    put((x, y), face, [colour.x as u8, colour.y as u8, colour.z as u8]);
                    weights += step;
                }
            }
        }
    }
}
