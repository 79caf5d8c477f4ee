//! Cloth alone, with no room round it, drawn quickly enough for a live picture.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};
use rayon::prelude::*;

use super::raster::{NOTHING, Raster, weights_and_steps};
use crate::maths::from_byte;
use crate::mesh::{Material, Mesh, Surface};

type Texture = Plane<[u8; 4]>;

/// What does not change about a mesh's look as it moves.
pub struct Paint {
    /// For each triangle's corners, in sRGB from 0 to 255, darker in creases.
    tints: Vec<[Vec3; 3]>,
    /// For each material, its texture with sides that are powers of two, and then halved again and again.
    textures: Vec<Vec<Texture>>,
    /// For each material.
    has_holes: Vec<bool>,
    /// Whether much of the mesh is lace or veil.
    pub(crate) is_sheer: bool,
}

/// The share of the sky that each point sees past the cloth near it.
fn openness(mesh: &Mesh) -> Vec<f32> {
    /// The rays spiral up from the surface. Each one's rise is the tangent of its elevation.
    const GOLDEN_ANGLE_RAD: f32 = 2.4;
    const FIRST_RISE: f32 = 0.25;
    const RISE_PER_RAY: f32 = 0.12;
    const RAY_OFFSET_M: f32 = 0.004;
    const RAY_REACH_M: f32 = 0.05;
    let surface = Surface::new(mesh);
    let open = |point: Vec3, normal: Vec3| {
        let across = normal.cross(&Vec3::ith(normal.iamin(), 1.0)).normalize();
        let ray = |n: usize| {
            let (sine, cosine) = (GOLDEN_ANGLE_RAD * n as f32).sin_cos();
            (across * cosine + normal.cross(&across) * sine + normal * (FIRST_RISE + RISE_PER_RAY * n as f32))
                .normalize()
        };
        (0..8).filter(|&n| surface.cast(point + normal * RAY_OFFSET_M, ray(n), RAY_REACH_M).is_none()).count() as f32
            / 8.0
    };
    mesh.points.par_iter().zip(mesh.normals()).map(|(&point, normal)| open(point, normal)).collect()
}

impl Paint {
    pub fn of(mesh: &Mesh) -> Self {
        /// White in a closed crease, and what the open sky adds to it.
        const CREASE_SHADE: f32 = 200.0;
        const OPEN_SHADE_GAIN: f32 = 55.0;

        const LONGEST_TEXTURE_PX: usize = 1024;
        const MOST_SHEER_OPACITY: f32 = 0.8;
        let mut plain = mesh.clone();
        let open = openness(mesh);
        plain.uvs.clear();
        let tint = |n: usize, corner: usize| {
            plain.colour_at(n, Vec3::ith(corner, 1.0))
                * (CREASE_SHADE + OPEN_SHADE_GAIN * open[mesh.triangles[n][corner] as usize])
        };
        let halved = |last: &Texture| {
            (last.width().min(last.height()) >= 4).then(|| last.resized(last.width() / 2, last.height() / 2))
        };
        let squared_off = |own: &Texture| {
            own.resized(
                own.width().next_power_of_two().min(LONGEST_TEXTURE_PX),
                own.height().next_power_of_two().min(LONGEST_TEXTURE_PX),
            )
        };
        let textures = mesh.materials.iter().map(|own| {
            std::iter::successors(own.texture.as_deref().filter(|_| !mesh.uvs.is_empty()).map(squared_off), halved)
                .collect()
        });
        Self {
            tints: (0..mesh.triangles.len()).map(|n| [0, 1, 2].map(|corner| tint(n, corner))).collect(),
            textures: textures.collect(),
            is_sheer: mesh.mean_opacity() < MOST_SHEER_OPACITY,
            has_holes: mesh.materials.iter().map(Material::is_see_through).collect(),
        }
    }

    /// The size of a triangle's texture that has about a texel to a pixel, and its corners' texels there.
    #[inline]
    fn texture(&self, mesh: &Mesh, triangle: usize, area_px: f32) -> Option<(&Texture, [Vec2; 3])> {
        let sizes = &self.textures[*mesh.material_of.get(triangle)? as usize];
        let full = sizes.first()?;
        let [a, b, c] = mesh.uvs[triangle];
        let crowding = (b - a).perp(&(c - a)).abs() * full.pixels().len() as f32 / area_px;
        let texture = &sizes[(((2.0 * crowding) as u32).max(1).ilog2() as usize / 2).min(sizes.len() - 1)];
        let size = Vec2::new(texture.width() as f32, texture.height() as f32);
        let whole = a.inf(&b).inf(&c).map(f32::floor);
        let texel = |uv: Vec2| (uv - whole).component_mul(&size) + size.add_scalar(-0.5);
        Some((texture, [texel(a), texel(b), texel(c)]))
    }
}

/// A shop's light, soft and from above the mirror, on cloth with this normal. +Z is towards the camera.
#[inline]
fn light(normal: Vec3) -> f32 {
    /// The unit vector towards the key light.
    const KEY_X: f32 = -0.38;
    const KEY_Y: f32 = 0.52;
    const KEY_Z: f32 = 0.765;
    /// The lights' strengths, in linear units.
    const AMBIENT_LIGHT: f32 = 0.2;
    const SKY_LIGHT: f32 = 0.07;
    const KEY_LIGHT: f32 = 0.58;
    const FRONT_LIGHT: f32 = 0.14;
    let key = normal.dot(&Vec3::new(KEY_X, KEY_Y, KEY_Z)).max(0.0);
    (AMBIENT_LIGHT + SKY_LIGHT * normal.y + KEY_LIGHT * key + FRONT_LIGHT * normal.z.max(0.0)).sqrt()
}

/// A bilinear sample of a texture that repeats, from 0 to 1.
#[inline(always)]
fn repeating(texture: &Texture, texel: Vec2) -> Vec3 {
    let (width, height) = texture.size();
    let x = (texel.x * 256.0) as i32 as usize;
    let y = (texel.y * 256.0) as i32 as usize;
    // The channels lie 16 bits apart, so that one multiplication serves all three.
    let wide = |right: usize, down: usize| {
        let [r, g, b, _] = texture[(((x >> 8) + right) & (width - 1), ((y >> 8) + down) & (height - 1))];
        usize::from(r) | usize::from(g) << 16 | usize::from(b) << 32
    };
    let mix = |a: usize, b: usize, at: usize| (a * (256 - (at & 255)) + b * (at & 255)) >> 8 & 0xff_00ff_00ff;
    let mixed = mix(mix(wide(0, 0), wide(1, 0), x), mix(wide(0, 1), wide(1, 1), x), y);
    Vec3::new(f32::from(mixed as u8), f32::from((mixed >> 16) as u8), f32::from((mixed >> 32) as u8)) * (1.0 / 255.0)
}

/// A triangle's colour and texel at a pixel, and their changes to the next column and the next row.
struct Slopes<'a> {
    at_px: Vec2,
    colour: [Vec3; 3],
    texture: Option<(&'a Texture, [Vec2; 3])>,
}

/// Some triangles of a mesh, placed on the screen.
pub struct Sprite<'a> {
    pub mesh: &'a Mesh,
    pub paint: &'a Paint,
    /// Unit normals of the mesh's points, with Y up and +Z towards the camera.
    pub normals: &'a [Vec3],
    /// x and y in pixels, and a positive nearness.
    pub points_px: &'a [Vec3],
    pub triangles: &'a [u32],
}

impl Sprite<'_> {
    fn slopes(&self, n: usize, at_px: Vec2) -> Slopes<'_> {
        let [a, b, c] = self.mesh.triangles[n];
        let corners = [self.points_px[a as usize], self.points_px[b as usize], self.points_px[c as usize]];
        let area_px = (corners[1] - corners[0]).xy().perp(&(corners[2] - corners[0]).xy());
        // y runs down the screen, so a triangle seen from its front runs clockwise.
        let lit =
            |k: usize, point: u32| self.paint.tints[n][k] * light(self.normals[point as usize] * -area_px.signum());
        let colours = nalgebra::Matrix3::from_columns(&[lit(0, a), lit(1, b), lit(2, c)]);
        let [here, across, down] = weights_and_steps(corners, at_px);
        let texture = self.paint.texture(self.mesh, n, area_px.abs()).map(|(texture, texels)| {
            let texels = nalgebra::Matrix2x3::from_columns(&texels);
            (texture, [texels * here, texels * across, texels * down])
        });
        Slopes { at_px, colour: [colours * here, colours * across, colours * down], texture }
    }

    /// By the corners' weights, for a triangle whose texture has holes.
    fn opacity(&self, n: usize) -> Option<impl Fn(Vec3) -> f32> {
        self.mesh.material_of.get(n).filter(|&&material| self.paint.has_holes[material as usize])?;
        let [a, b, c] = self.mesh.triangles[n].map(|point| self.points_px[point as usize].xy());
        let (texture, texels) = self.paint.texture(self.mesh, n, (b - a).perp(&(c - a)).abs())?;
        Some(move |weights: Vec3| {
            let texel = texels[0] * weights.x + texels[1] * weights.y + texels[2] * weights.z;
            let [x, y] = [texel.x, texel.y].map(|at| (at + 0.5) as usize);
            from_byte(texture[(x & (texture.width() - 1), y & (texture.height() - 1))][3])
        })
    }

    /// Gives `put` each run of pixels that one triangle covers: its first pixel, the triangle and the colours.
    pub fn draw(&self, size: (usize, usize), mut put: impl FnMut((usize, usize), usize, &[[u8; 4]])) {
        let triangles = Vec::from_iter(self.triangles.iter().map(|&n| self.mesh.triangles[n as usize]));
        let raster = match self.paint.has_holes.contains(&true) {
            true => {
                Raster::with_holes(self.points_px, &triangles, size, |face| self.opacity(self.triangles[face] as usize))
            }
            false => Raster::new(self.points_px, &triangles, size),
        };
        let mut known = Vec::new();
        let mut places = vec![u32::MAX; self.triangles.len()];
        let mut colours = vec![[0; 4]; size.0];
        for y in 0..size.1 {
            let mut right = 0;
            for run in raster.triangle.row(y).chunk_by(|a, b| a == b) {
                let left = right;
                let face = run[0] as usize;
                right += run.len();
                if run[0] == NOTHING {
                    continue;
                }
                let n = self.triangles[face] as usize;
                let point_px = Vec2::new(left as u32 as f32, y as u32 as f32);
                if places[face] == u32::MAX {
                    places[face] = known.len() as u32;
                    known.push(self.slopes(n, point_px));
                }
                let Slopes { at_px, colour: [here, across, down], texture } = &known[places[face] as usize];
                let mut offset = point_px - at_px;
                for slot in &mut colours[..run.len()] {
                    let mut colour = here + across * offset.x + down * offset.y;
                    if let Some((texture, [here, across, down])) = texture {
                        colour.component_mul_assign(&repeating(texture, here + across * offset.x + down * offset.y));
                    }
                    *slot = [colour.x as u8, colour.y as u8, colour.z as u8, 255];
                    offset.x += 1.0;
                }
                put((left, y), n, &colours[..run.len()]);
            }
        }
    }
}
