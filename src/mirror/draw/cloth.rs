use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_db::{Layout, Panel, Part, Sheet};

use crate::maths::{from_byte, ramp, to_byte};

/// Texels of the texture to one of its soft maps.
pub const SOFT_SCALE: usize = 3;

/// A garment frame ready to draw.
#[derive(Clone)]
pub struct Cloth {
    /// Colour and alpha, not premultiplied.
    pub texture: Plane<[u8; 4]>,
    /// Coarser. Channel 0 is where the cloth may spread, 1 the shadow it casts, 2 its alpha.
    pub soft: Plane<[u8; 4]>,
    /// Sheet texels to one of `texture`.
    shrink: usize,
}

fn shrunk<T: fitroom_capture::picture::Pixel>(plane: &Plane<T>, by: usize) -> Plane<T> {
    let (width, height) = ((plane.width() / by).max(1), (plane.height() / by).max(1));
    // A whole factor keeps texels in place and takes OpenCV's fast path.
    plane.crop(0, 0, width * by, height * by).resized(width, height)
}

impl Cloth {
    /// For a wearer much smaller in the picture than the model was, `shrink` above 1 keeps prints from shimmering.
    pub fn new(sheet: &Sheet, layout: &Layout, shrink: usize) -> Self {
        let mut texture = sheet.colour.zip(&sheet.alpha, |[r, g, b], alpha| [r, g, b, alpha]);
        if shrink > 1 {
            texture = shrunk(&texture, shrink);
        }
        let scale = SOFT_SCALE * shrink;
        let spread = shrunk(&sheet.aside, scale);
        let cells_per_torso = layout.panels[0].texels_per_torso / scale as f32;
        let alpha: Grey = shrunk(&sheet.alpha, scale);
        let (blurred, mut soft) =
            (alpha.blurred(0.025 * cells_per_torso), spread.zip(&alpha, |spread, alpha| [spread, 0, alpha, 0]));
        for panel in &layout.panels {
            // Light comes from above. A limb casts no shadow where it is sewn on.
            let drop = if panel.part == Part::Trunk { (0.02 * cells_per_torso) as usize } else { 0 };
            for y in drop..(panel.height / scale).min(soft.height()) {
                let level = panel.to_chart(0, y * scale).y;
                let strength = match panel.part {
                    Part::Trunk if layout.panel(Part::LeftLeg).is_some() => ramp(level, 1.05, 0.9),
                    Part::Trunk => 1.0,
                    _ => ramp(level, 0.15, 0.45),
                };
                for x in panel.left / scale..((panel.left + panel.width) / scale).min(soft.width()) {
                    soft[(x, y)][1] = to_byte(strength * from_byte(blurred[(x, y - drop)]));
                }
            }
        }
        Self { texture, soft, shrink }
    }

    pub fn shrink(&self) -> usize {
        self.shrink
    }

    /// Whether there is no cloth, spread or shadow between two texels, the first above and left of the second.
    pub fn is_empty_between(&self, from: Vec2, to: Vec2) -> bool {
        let cells = |from: f32, to: f32, count: usize| {
            (from as usize / SOFT_SCALE).saturating_sub(1).min(count)..(to as usize / SOFT_SCALE + 2).min(count)
        };
        let columns = cells(from.x, to.x, self.soft.width());
        cells(from.y, to.y, self.soft.height())
            .all(|y| self.soft.row(y)[columns.clone()].iter().all(|cell| *cell == [0; 4]))
    }

    pub fn to_texel(&self, panel: &Panel, chart: Vec2) -> Vec2 {
        ((panel.to_texel(chart) + Vec2::new(panel.left as f32, 0.0)).add_scalar(0.5) / self.shrink as f32)
            .add_scalar(-0.5)
    }

    /// The amount of cloth in a row of a panel and its middle, in the chart. Sums, so they vary smoothly.
    fn row_span(&self, panel: &Panel, y: usize) -> (f32, f32) {
        let row = self.texture.row((y / self.shrink).min(self.texture.height() - 1));
        let texels = row.iter().skip(panel.left / self.shrink).take(panel.width / self.shrink).enumerate();
        let (sum, moment) = texels.fold((0, 0), |(sum, moment), (x, texel)| {
            (sum + usize::from(texel[3]), moment + x * usize::from(texel[3]))
        });
        let per_torso = panel.texels_per_torso / self.shrink as f32;
        (sum as f32 / 255.0 / per_torso, panel.origin.x + moment as f32 / sum.max(1) as f32 / per_torso)
    }

    /// The chart's x of both edges, or `None` near or past an end of the cloth.
    pub fn edges(&self, panel: &Panel, level: f32) -> Option<[f32; 2]> {
        let spans = [-0.05, 0.0, 0.05].map(|offset| self.row_span(panel, panel.row_at(level + offset)));
        let [width, centre] =
            [spans.map(|span| span.0), spans.map(|span| span.1)].map(|values| values.iter().sum::<f32>() / 3.0);
        let least = if panel.part == Part::Trunk { 0.25 } else { 0.05 };
        spans
            .iter()
            .all(|span| span.0 > (0.8 * width).max(least))
            .then_some([centre - width / 2.0, centre + width / 2.0])
    }

    /// The level of the hem or cuff: where the middle of the panel runs out of cloth.
    pub fn end_level(&self, panel: &Panel) -> f32 {
        let spacing = if panel.part == Part::Trunk { 0.08 } else { 0.015 };
        let ends = (-2..=2).map(|n| {
            let top = self.to_texel(panel, Vec2::new(n as f32 * spacing, panel.origin.y));
            let alpha = |y: usize| from_byte(self.texture.nearest(Vec2::new(top.x, y as f32))[3]);
            let rows = panel.height / self.shrink;
            let solid = (0..rows).rfind(|&y| alpha(y) > 0.9).unwrap_or(0);
            solid as f32 + (solid..rows).map(alpha).sum::<f32>()
        });
        panel.origin.y + crate::maths::quantile(ends, 0.5).unwrap_or(0.0) * self.shrink as f32 / panel.texels_per_torso
    }
}
