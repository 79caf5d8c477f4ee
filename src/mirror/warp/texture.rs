//! The textures that warped cloth and its shadow are sampled from.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_capture::simd::Line;
use fitroom_db::{Kind, Panel, Part, Piece, Sheet};

use crate::maths::{from_byte, smoothstep, to_byte};

/// Shadows are soft, and need no more cells than this to a torso length.
const SHADOW_CELLS_PER_TORSO: f32 = 48.0;
/// How far a shadow spreads, and how far it falls below its cloth.
pub const SHADOW_SPREAD: f32 = 0.025;
pub const SHADOW_DROP: f32 = 0.02;

/// In cells. The texture reaches beyond the centres of the outermost ones.
const SHADOW_BORDER: usize = 2;

/// One part of a garment frame, ready to draw.
pub struct ClothTexture {
    pub part: Part,
    /// Colour and alpha, not premultiplied.
    pub texture: Plane<[u8; 4]>,
    /// Stored texels to one of `texture`.
    shrink: usize,
    /// The shadow that it casts on cloth beneath, in every channel and with a border of [`SHADOW_BORDER`].
    shadow: Plane<[u8; 4]>,
    /// Where there is cloth or shadow.
    occupied: Grey,
    texels_per_cell: usize,
}

fn shrunk<T: fitroom_capture::picture::Pixel>(plane: &Plane<T>, by: usize) -> Plane<T> {
    let (width, height) = ((plane.width() / by).max(1), (plane.height() / by).max(1));
    // A whole factor keeps texels in place.
    plane.box_means((0, 0), (by, by), (width, height))
}

impl ClothTexture {
    /// For a wearer much smaller in the picture than the model was, `shrink` above 1 keeps prints from shimmering.
    /// `strength` is that of the shadow, in each stored row.
    fn new(
        part: Part,
        stored: Plane<[u8; 4]>,
        texels_per_torso: f32,
        shrink: usize,
        strength: impl Fn(usize) -> f32,
    ) -> Self {
        let texture = if shrink > 1 { shrunk(&stored, shrink) } else { stored };
        let per_torso = texels_per_torso / shrink as f32;
        let texels_per_cell = ((per_torso / SHADOW_CELLS_PER_TORSO) as usize).max(2);
        let cells_per_torso = per_torso / texels_per_cell as f32;
        let alpha = shrunk(&texture.map(|texel| texel[3]), texels_per_cell);
        let blurred = alpha.blurred(SHADOW_SPREAD * cells_per_torso);
        let drop = if part == Part::Trunk { (SHADOW_DROP * cells_per_torso).round() as usize } else { 0 };
        let strengths = Vec::from_iter((0..alpha.height()).map(|y| strength(y * texels_per_cell * shrink)));
        let shadow = Grey::from_fn(alpha.width(), alpha.height(), |x, y| {
            y.checked_sub(drop).map_or(0, |above| to_byte(strengths[y] * from_byte(blurred[(x, above)])))
        });
        let occupied = alpha.zip(&shadow, u8::max);
        let shadow = shadow.padded(SHADOW_BORDER).map(|depth| [depth; 4]);
        Self { part, texture, shrink, occupied, shadow, texels_per_cell }
    }

    /// A limb casts no shadow where it is sewn on, nor a trunk where it runs on into legs.
    pub fn of_panel(sheet: &Sheet, panel: &Panel, kind: Kind, shrink: usize) -> Self {
        /// Going up a trunk that has legs, its shadow sets in between these levels.
        const SEAT_SHADOW_FROM: f32 = 1.05;
        const SEAT_SHADOW_TO: f32 = 0.9;
        /// Going down a limb, its shadow sets in between these.
        const LIMB_SHADOW_FROM: f32 = 0.15;
        const LIMB_SHADOW_TO: f32 = 0.45;
        let stored = panel.cut(&sheet.colour).zip(&panel.cut(&sheet.alpha), |[r, g, b], alpha| [r, g, b, alpha]);
        Self::new(panel.part, stored, panel.texels_per_torso, shrink, |y| match (panel.part, panel.to_chart(0, y).y) {
            (Part::Trunk, level) if kind.has_legs() => smoothstep(level, SEAT_SHADOW_FROM, SEAT_SHADOW_TO),
            (Part::Trunk, _) => 1.0,
            (_, level) => smoothstep(level, LIMB_SHADOW_FROM, LIMB_SHADOW_TO),
        })
    }

    /// Filmed parts already shade each other, so only a hem casts a shadow.
    pub fn of_piece(piece: &Piece, torso_px: f32, kind: Kind, shrink: usize) -> Self {
        let strength = f32::from(piece.part == Part::Trunk && !kind.has_legs());
        let below_px = strength * (SHADOW_DROP + 2.0 * SHADOW_SPREAD) * torso_px.min(1e3);
        let mut stored = Plane::zeroed(piece.texture.width(), piece.texture.height() + below_px as usize);
        stored.paste(&piece.texture, 0, 0);
        Self::new(piece.part, stored, torso_px, shrink, |_| strength)
    }

    /// In stored texels, with the room for its shadow.
    pub fn stored_height(&self) -> usize {
        self.texture.height() * self.shrink
    }

    /// Whether there is no cloth or shadow between two texels.
    pub fn is_empty_between(&self, a: Vec2, b: Vec2) -> bool {
        let cells = |a: f32, b: f32, count: usize| {
            let [first, last] = [a.min(b), a.max(b)].map(|texel| texel as usize / self.texels_per_cell);
            first.saturating_sub(1).min(count - 1)..(last + 2).min(count)
        };
        let columns = cells(a.x, b.x, self.occupied.width());
        cells(a.y, b.y, self.occupied.height())
            .all(|y| self.occupied.row(y)[columns.clone()].iter().all(|&cell| cell == 0))
    }

    /// The shadow's texture, and the line in it that lies under a line of texels.
    #[inline]
    pub fn shadow_along(&self, first_texel: Vec2, texel_step: Vec2) -> (&Plane<[u8; 4]>, Line) {
        let cells_per_texel = 1.0 / self.texels_per_cell as u32 as f32;
        let first = (first_texel.add_scalar(0.5) * cells_per_texel).add_scalar(SHADOW_BORDER as f32 - 0.5);
        (&self.shadow, Line::new(first, texel_step * cells_per_texel))
    }

    /// Where a stored texel lies in `texture`.
    pub fn to_texel(&self, stored: Vec2) -> Vec2 {
        (stored.add_scalar(0.5) / self.shrink as f32).add_scalar(-0.5)
    }

    /// The amount of cloth in a row of its panel and its middle, in the chart. Sums, so they vary smoothly.
    fn row_span(&self, panel: &Panel, y: usize) -> (f32, f32) {
        let texels = self.texture.row((y / self.shrink).min(self.texture.height() - 1)).iter().enumerate();
        let (sum, moment) = texels.fold((0, 0), |(sum, moment), (x, texel)| {
            (sum + usize::from(texel[3]), moment + x * usize::from(texel[3]))
        });
        let per_torso = panel.texels_per_torso / self.shrink as f32;
        (sum as f32 / 255.0 / per_torso, panel.origin.x + moment as f32 / sum.max(1) as f32 / per_torso)
    }

    /// The chart's x of both edges, or `None` near or past an end of the cloth.
    pub fn edges(&self, panel: &Panel, level: f32) -> Option<[f32; 2]> {
        /// Edges are averaged over rows at these offsets from the level.
        const ROW_OFFSETS: [f32; 3] = [-0.05, 0.0, 0.05];
        /// Each row must be wider than these, on a trunk and on a limb, and than this share of their mean.
        const LEAST_TRUNK_WIDTH: f32 = 0.25;
        const LEAST_LIMB_WIDTH: f32 = 0.05;
        const LEAST_WIDTH_SHARE: f32 = 0.8;
        let spans = ROW_OFFSETS.map(|offset| self.row_span(panel, panel.row_at(level + offset)));
        let [width, centre] =
            [spans.map(|span| span.0), spans.map(|span| span.1)].map(|values| values.iter().sum::<f32>() / 3.0);
        let least = if panel.part == Part::Trunk { LEAST_TRUNK_WIDTH } else { LEAST_LIMB_WIDTH };
        spans
            .iter()
            .all(|span| span.0 > (LEAST_WIDTH_SHARE * width).max(least))
            .then_some([centre - width / 2.0, centre + width / 2.0])
    }

    /// The level of the hem or cuff: where the middle of the panel runs out of cloth.
    pub fn end_level(&self, panel: &Panel) -> f32 {
        /// The end is looked for in columns this far apart.
        const TRUNK_COLUMN_STEP: f32 = 0.08;
        const LIMB_COLUMN_STEP: f32 = 0.015;
        /// Cloth with an alpha above this is solid.
        const SOLID_ALPHA: f32 = 0.9;
        let spacing = if panel.part == Part::Trunk { TRUNK_COLUMN_STEP } else { LIMB_COLUMN_STEP };
        let ends = (-2..=2).map(|n| {
            let top = self.to_texel(panel.to_texel(Vec2::new(n as f32 * spacing, panel.origin.y)));
            let alpha = |y: usize| from_byte(self.texture.nearest(Vec2::new(top.x, y as f32))[3]);
            let rows = panel.height / self.shrink;
            let solid = (0..rows).rfind(|&y| alpha(y) > SOLID_ALPHA).unwrap_or(0);
            solid as f32 + (solid..rows).map(alpha).sum::<f32>()
        });
        panel.origin.y + crate::maths::quantile(ends, 0.5).unwrap_or(0.0) * self.shrink as f32 / panel.texels_per_torso
    }
}

#[cfg(test)]
impl ClothTexture {
    /// Opaque all over, with no shadow.
    pub fn plain() -> Self {
        Self::new(Part::Trunk, Plane::filled(21, 21, [255; 4]), 20.0, 1, |_| 0.0)
    }
}
