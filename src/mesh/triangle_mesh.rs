//! An indexed triangle mesh with its colours and materials.

use std::sync::Arc;

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};

use crate::maths::from_byte;

/// The colour of a mesh that has none.
pub const CLAY: [u8; 3] = [214, 196, 180];

#[derive(Clone)]
pub struct Material {
    pub name: String,
    /// In sRGB. It tints the texture.
    pub colour: [u8; 3],
    /// It repeats, and its alpha is the surface's opacity.
    pub texture: Option<Arc<Plane<[u8; 4]>>>,
}

impl Material {
    /// Whether any of it lets light through.
    pub(crate) fn is_see_through(&self) -> bool {
        self.texture.as_ref().is_some_and(|texture| texture.pixels().iter().any(|texel| texel[3] < 255))
    }
}

/// Triangles run anticlockwise, seen from outside. Each optional list is empty or complete.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Mesh {
    pub name: String,
    /// In the file's own units until [`super::axes::Placement::apply`], and in metres after.
    pub points: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
    /// For each point, in sRGB.
    pub colours: Vec<[u8; 3]>,
    /// For each triangle, so that a seam of the texture needs no split points. v runs down the picture.
    pub uvs: Vec<[Vec2; 3]>,
    pub materials: Vec<Material>,
    /// For each triangle.
    pub material_of: Vec<u32>,
    /// Whether triangles `a b c` and `a c d` that follow each other are one quad, for formats that have those.
    pub has_quads: bool,
}

impl Mesh {
    pub fn new(name: &str, points: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Self {
        Self { name: name.to_owned(), points, triangles, ..Self::default() }
    }

    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle];
        [self.points[a as usize], self.points[b as usize], self.points[c as usize]]
    }

    /// A triangle's lowest and highest corner.
    #[inline]
    pub fn box_of(&self, triangle: usize) -> (Vec3, Vec3) {
        let [a, b, c] = self.corners(triangle);
        (a.inf(&b).inf(&c), a.sup(&b).sup(&c))
    }

    /// A triangle's normal, as long as its area.
    #[inline]
    pub fn area_normal(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(&(c - a)) / 2.0
    }

    pub fn area(&self) -> f32 {
        (0..self.triangles.len()).map(|triangle| f64::from(self.area_normal(triangle).norm())).sum::<f64>() as f32
    }

    /// Of a closed mesh.
    pub fn volume(&self) -> f32 {
        (0..self.triangles.len()).map(|n| f64::from(self.area_normal(n).dot(&self.corners(n)[0]))).sum::<f64>() as f32
            / 3.0
    }

    /// A unit normal for each point.
    pub fn normals(&self) -> Vec<Vec3> {
        self.normals_at(&self.points)
    }

    /// The same, were the points somewhere else.
    pub fn normals_at(&self, points: &[Vec3]) -> Vec<Vec3> {
        let mut normals = vec![Vec3::zeros(); points.len()];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|n| points[n as usize]);
            let normal = (b - a).cross(&(c - a)) / 2.0;
            triangle.iter().for_each(|&point| normals[point as usize] += normal);
        }
        normals.into_iter().map(|normal| normal.try_normalize(1e-30).unwrap_or(Vec3::y())).collect()
    }

    /// The lowest and highest corner.
    pub fn bounds(&self) -> (Vec3, Vec3) {
        super::aabb_tree::bounds(self.points.iter().copied())
    }

    /// Each edge once, lower point first.
    pub fn edges(&self) -> Vec<[u32; 2]> {
        let sides = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut edges = super::sorting::by_point(sides.map(|[a, b]| [a.min(b), a.max(b)]), |edge| edge[0]);
        edges.dedup();
        edges
    }

    pub fn material(&self, triangle: usize) -> Option<&Material> {
        self.material_of.get(triangle).map(|&material| &self.materials[material as usize])
    }

    /// From 0 to 255, where the triangle has a texture.
    #[inline]
    pub(crate) fn texel_at(&self, triangle: usize, weights: Vec3) -> Option<[f32; 4]> {
        let (texture, uvs) = self.material(triangle)?.texture.as_ref().zip(self.uvs.get(triangle))?;
        let uv = (uvs[0] * weights.x + uvs[1] * weights.y + uvs[2] * weights.z).map(|at| at - at.floor());
        Some(texture.sample(Vec2::new(uv.x * texture.width() as f32, uv.y * texture.height() as f32).add_scalar(-0.5)))
    }

    /// Over its area, by the middle of each triangle.
    pub(crate) fn mean_opacity(&self) -> f32 {
        let opacity = |n: usize| self.texel_at(n, Vec3::repeat(1.0 / 3.0)).map_or(1.0, |texel| texel[3] / 255.0);
        (0..self.triangles.len()).map(|n| self.area_normal(n).norm() * opacity(n)).sum::<f32>() / self.area()
    }

    /// The surface's colour in sRGB from 0 to 1, at a point of a triangle given by its corners' weights.
    #[inline]
    pub fn colour_at(&self, triangle: usize, weights: Vec3) -> Vec3 {
        let material = self.material(triangle);
        let shades = |colour: [u8; 3]| Vec3::from(colour.map(from_byte));
        let mut colour = shades(material.map_or(CLAY, |material| material.colour));
        if !self.colours.is_empty() {
            let painted = (0..3).map(|n| shades(self.colours[self.triangles[triangle][n] as usize]) * weights[n]).sum();
            colour = if colour == shades(CLAY) { painted } else { colour.component_mul(&painted) };
        }
        if let Some([r, g, b, _]) = self.texel_at(triangle, weights) {
            colour.component_mul_assign(&(Vec3::new(r, g, b) / 255.0));
        }
        colour
    }
}
