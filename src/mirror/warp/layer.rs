//! One part of a garment on the wearer, as a mesh from its texture to the picture.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::{Part, Piece};

use super::texture::ClothTexture;
use super::{Tailoring, Warp};
use crate::maths::from_byte;

/// The mesh's spacing. Limbs need close vertices to round their joints.
const TRUNK_SPACING: f32 = 0.09;
const LIMB_SPACING: f32 = 0.045;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub px: Vec2,
    /// In the cloth's texture.
    pub texel: Vec2,
    /// Whether it goes with a limb's second bone.
    pub is_beyond_hinge: bool,
}

#[derive(Clone)]
pub struct Layer<'a> {
    /// The wearer's.
    pub part: Part,
    pub cloth: &'a ClothTexture,
    pub mesh: Plane<Vertex>,
    /// The level of the wearer's part at which the cloth ends.
    pub end_level: f32,
    /// Whether it only fills out its part's cloth from behind.
    pub is_lining: bool,
    pub tailoring: Tailoring,
}

impl<'a> Layer<'a> {
    /// Lays a filmed piece on `part` of the wearer; see [`Warp::limb`].
    pub fn warped(
        piece: &Piece,
        cloth: &'a ClothTexture,
        part: Part,
        warp: &Warp,
        torso_px: f32,
        is_borrowed: bool,
    ) -> Self {
        let limb = (part != Part::Trunk)
            .then(|| warp.limb(piece.part, part, piece.end_level, is_borrowed).tubular(piece).hanging(piece));
        let spacing_px = torso_px * if limb.is_some() { LIMB_SPACING } else { TRUNK_SPACING };
        let last = Vec2::new(piece.texture.width() as f32, cloth.stored_height() as f32).add_scalar(-1.0);
        let cells = (last / spacing_px).map(|cells| cells.ceil().clamp(1.0, 100.0));
        let corner_px = Vec2::from(piece.corner_px.map(|at| at as f32));
        let mut mesh = Plane::from_fn(cells.x as usize + 1, cells.y as usize + 1, |x, y| {
            let stored = Vec2::new(x as f32, y as f32).component_div(&cells).component_mul(&last);
            let point_px = corner_px + stored;
            let (px, second) =
                limb.as_ref().map_or_else(|| (warp.trunk_px(point_px), 0.0), |limb| limb.to_px(point_px));
            Vertex { px, texel: cloth.to_texel(stored), is_beyond_hinge: second > 0.5 }
        });
        if is_borrowed {
            // Mirrored triangles would count as turned over.
            mesh.flip();
        }
        Self {
            part,
            cloth,
            mesh,
            tailoring: limb.as_ref().map(|limb| limb.tailoring()).unwrap_or_default(),
            end_level: limb.map_or(warp.hem_level, |limb| limb.measured_end_level(piece)),
            is_lining: false,
        }
    }

    /// What lies beneath a piece on the wearer's limb `part`, if that is raised.
    pub fn lining(piece: &Piece, cloth: &'a ClothTexture, part: Part, warp: &Warp) -> Option<Self> {
        let limb = warp.limb(piece.part, part, piece.end_level, false);
        let corner_px = Vec2::from(piece.corner_px.map(|at| at as f32));
        let vertex = |[filmed_px, px]: [Vec2; 2]| Vertex {
            px,
            texel: cloth.to_texel(filmed_px - corner_px),
            is_beyond_hinge: false,
        };
        Some(Self {
            part,
            cloth,
            mesh: limb.lining(piece)?.map(vertex),
            end_level: limb.end_level,
            is_lining: true,
            tailoring: Tailoring::default(),
        })
    }

    /// Whether it is the trunk from the garment's other side. The nearer one then comes first among its layers.
    pub fn is_far_side(&self) -> bool {
        self.part == Part::Trunk && self.is_lining
    }

    pub fn moved(&self, place: impl Fn(Vec2) -> Vec2) -> Self {
        Self { mesh: self.mesh.map(|vertex| Vertex { px: place(vertex.px), ..vertex }), ..*self }
    }

    /// The area of the picture that the cloth covers, estimated from 16 texels in each cell.
    pub fn area_px(&self) -> f32 {
        let cells = (0..self.mesh.height() - 1).flat_map(|y| (0..self.mesh.width() - 1).map(move |x| (x, y)));
        let covered = cells.map(|(x, y)| {
            let [a, b, c, d] = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)].map(|at| self.mesh[at]);
            let inside = (0..16).map(|n| {
                a.texel
                    + (c.texel - a.texel).component_mul(&Vec2::new((n % 4) as f32 + 0.5, (n / 4) as f32 + 0.5)) / 4.0
            });
            let cover = inside.map(|texel| from_byte(self.cloth.texture.nearest(texel)[3])).sum::<f32>() / 16.0;
            cover * (c.px - a.px).perp(&(d.px - b.px)) / 2.0
        });
        covered.sum()
    }
}

#[cfg(test)]
impl<'a> Layer<'a> {
    /// A trunk whose texture fills a box, with a vertex on every texel.
    pub fn filling(cloth: &'a ClothTexture, low_px: Vec2, high_px: Vec2) -> Self {
        let (width, height) = cloth.texture.size();
        let last = Vec2::new(width as f32, height as f32).add_scalar(-1.0);
        let mesh = Plane::from_fn(width, height, |x, y| {
            let texel = Vec2::new(x as f32, y as f32);
            let px = low_px + (high_px - low_px).component_mul(&texel).component_div(&last);
            Vertex { px, texel, is_beyond_hinge: false }
        });
        Self {
            part: Part::Trunk,
            cloth,
            mesh,
            end_level: high_px.y / 100.0,
            is_lining: false,
            tailoring: Tailoring::default(),
        }
    }
}
