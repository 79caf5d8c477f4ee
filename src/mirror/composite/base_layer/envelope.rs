//! How far laid cloth reaches from the spine, and keeps what lies beneath it inside that.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{lerp, quantile, smoothstep};
use crate::mirror::warp::layer::Layer;
use crate::person::{BodyEstimate, Figure, HIP_LEVEL};

/// Between one layer and the next.
pub const CLEARANCE: f32 = 0.012;
/// A hem is seldom level, so its last rows are too short to measure.
pub const HEM: f32 = 0.1;
/// Above this level the trunk may show in an armhole.
const ARMHOLE_LEVEL: f32 = 0.5;
/// It may do so by this times the square of the height above that.
const ARMHOLE_OPENING: f32 = 1.6;
/// Below a hem the body swells out by at most this for each unit down, or it would make a step there.
const HEM_OPENING: f32 = 0.4;
const ENVELOPE_STEP: f32 = 0.05;
/// A reach that stands for no limit.
const OPEN: f32 = 1.5;

/// The chart points of the first and the last cloth in each row of a layer's mesh.
pub fn row_ends<'a>(layer: &'a Layer, figure: &'a Figure) -> impl Iterator<Item = [Vec2; 2]> + 'a {
    row_ends_px(layer).map(|ends_px| ends_px.map(|end_px| figure.to_trunk_chart(end_px)))
}

/// The chart's x between which a sleeve or a trouser leg lies, just above its end.
pub fn cuff_span(layer: &Layer, figure: &Figure) -> Option<[f32; 2]> {
    /// Each edge is taken at this quantile of the rows, which leans to its outer side.
    const LOW_EDGE_QUANTILE: f32 = 0.3;
    const HIGH_EDGE_QUANTILE: f32 = 0.7;
    let rows = row_ends_px(layer).map(|ends_px| ends_px.map(|end_px| figure.to_chart(layer.part, end_px)));
    let is_near = |[first, last]: &[Vec2; 2]| (0.0..2.0 * HEM).contains(&(layer.end_level - first.y.midpoint(last.y)));
    let spans = rows.filter(is_near).map(|[first, last]| [first.x.min(last.x), first.x.max(last.x)]);
    let spans = Vec::from_iter(spans);
    let [low, high] = [(0, LOW_EDGE_QUANTILE), (1, HIGH_EDGE_QUANTILE)]
        .map(|(side, share)| quantile(spans.iter().map(|span| span[side]), share));
    Some([low?, high?])
}

/// The columns of the first and the last cloth in a row of a layer's texture.
pub fn row_ends_texels_at(layer: &Layer, texel_y: f32) -> Option<[f32; 2]> {
    let texels = layer.cloth.texture.row((texel_y as usize).min(layer.cloth.texture.height() - 1));
    let ends = [texels.iter().position(|texel| texel[3] > 127)?, texels.iter().rposition(|texel| texel[3] > 127)?];
    Some(ends.map(|x| x as f32))
}

/// The same for each row of its mesh that has cloth.
pub fn row_ends_texels<'a>(layer: &'a Layer) -> impl Iterator<Item = [f32; 2]> + 'a {
    (0..layer.mesh.height()).filter_map(move |y| row_ends_texels_at(layer, layer.mesh[(0, y)].texel.y))
}

pub fn row_ends_px<'a>(layer: &'a Layer) -> impl Iterator<Item = [Vec2; 2]> + 'a {
    (0..layer.mesh.height()).filter_map(move |y| {
        let row = layer.mesh.row(y);
        let ends = row_ends_texels_at(layer, row[0].texel.y)?;
        let spacing = (row.last()?.texel.x - row[0].texel.x) / (row.len() - 1) as f32;
        Some(ends.map(|x| {
            let place = ((x - row[0].texel.x) / spacing).clamp(0.0, row.len() as f32 - 1.001);
            row[place as usize].px.lerp(&row[place as usize + 1].px, place.fract())
        }))
    })
}

/// The first cloth in evenly spaced columns of a layer's texture, several to a cell of its mesh.
pub fn column_tops_px<'a>(layer: &'a Layer) -> impl Iterator<Item = Vec2> + 'a {
    const COLUMNS_PER_CELL: usize = 4;
    let mesh = layer.mesh.map(|vertex| <[f32; 2]>::from(vertex.px));
    let texture = &layer.cloth.texture;
    let [first, last] = [(0, 0), (mesh.width() - 1, mesh.height() - 1)].map(|at| layer.mesh[at].texel);
    let spacing = (last - first).component_div(&Vec2::new(mesh.width() as f32, mesh.height() as f32).add_scalar(-1.0));
    (0..(mesh.width() - 1) * COLUMNS_PER_CELL).filter_map(move |n| {
        let column = n as f32 / COLUMNS_PER_CELL as f32;
        let x = ((first.x + spacing.x * column) as usize).min(texture.width() - 1);
        let y = (0..texture.height()).find(|&y| texture[(x, y)][3] > 127)?;
        Some(Vec2::from(mesh.sample(Vec2::new(column, (y as f32 - first.y) / spacing.y))))
    })
}

/// The chart's x of one side of some rows of cloth at a level, if there is cloth there.
pub fn edge_at(rows: &[[Vec2; 2]], level: f32, side: usize) -> Option<f32> {
    let pair = rows.windows(2).find(|pair| (pair[0][side].y..pair[1][side].y).contains(&level))?;
    let [above, below] = [pair[0][side], pair[1][side]];
    Some(lerp(above.x, below.x, (level - above.y) / (below.y - above.y)))
}

/// How far a trunk's cloth reaches from the spine there.
pub fn reach_at(rows: &[[Vec2; 2]], level: f32, side: usize) -> Option<f32> {
    edge_at(rows, level, side).map(f32::abs)
}

/// Widens the chest to the cloth under each armhole. Cloth is taut there, so no room can show between it and the body.
pub fn fill_armholes<'a>(body: &mut BodyEstimate, layers: impl Iterator<Item = &'a Layer<'a>>) {
    /// The chest widens between these levels, and by at most this much.
    const LEVELS: [f32; 2] = [-0.1, 0.2];
    const MOST: f32 = 0.1;
    const CORNER_LEVELS: [f32; 3] = [0.3, 0.4, ARMHOLE_LEVEL];
    let trunks = layers.filter(|layer| layer.part == Part::Trunk);
    let rows = Vec::from_iter(trunks.map(|trunk| Vec::from_iter(row_ends(trunk, &body.figure))));
    let lacks = [0, 1].map(|side| {
        let lack = |level: f32, rows| Some(reach_at(rows, level, side)? - body.edges(Part::Trunk, level)[side].abs());
        let lacks = rows.iter().flat_map(|rows| CORNER_LEVELS.map(|level| lack(level, rows)));
        (lacks.flatten().fold(0.0, f32::max) - CLEARANCE).clamp(0.0, MOST)
    });
    body.fill_out(|side, level| {
        lacks[side] * smoothstep(level, LEVELS[0], LEVELS[1]) * smoothstep(level, ARMHOLE_LEVEL, CORNER_LEVELS[0])
    });
}

/// How far the outfit reaches from the spine where it goes round the trunk or both legs. No body can show beside that.
#[derive(Default)]
pub struct Envelope {
    /// For each side, at levels [`ENVELOPE_STEP`] apart.
    reaches: Vec<[f32; 2]>,
    /// The chart of the trunk says little of thighs that are raised.
    holds_legs: bool,
    /// The level of the lowest hem.
    hem_level: f32,
}

impl Envelope {
    pub fn of<'a>(layers: impl Iterator<Item = &'a Layer<'a>>, figure: &Figure) -> Self {
        /// Cloth that reaches less far than this is a strap or a corner, and stands for no limit.
        const NARROWEST: f32 = 0.12;
        /// A thigh whose cosine with the trunk is below this is raised.
        const RAISED_COSINE: f32 = 0.9;
        /// The number of levels at which reaches are kept.
        const LEVEL_COUNT: i32 = 50;
        let has_legs = |layer: &&Layer| layer.part.is_leg();
        let layers = Vec::from_iter(layers);
        let is_raised = |&leg: &Part| figure.limb(leg).directions[0].dot(&figure.down) < RAISED_COSINE;
        let holds_legs = !Part::LEGS.iter().any(is_raised);
        let lowest_level = if holds_legs && !layers.iter().any(has_legs) { f32::MAX } else { HIP_LEVEL };
        let trunks = layers.iter().filter(|layer| layer.part == Part::Trunk);
        // In the straight chart, as the points that are asked of it are.
        let charted = |ends_px: [Vec2; 2]| ends_px.map(|end_px| figure.to_chart(Part::Trunk, end_px));
        let rows = |layer: &Layer| Vec::from_iter(row_ends_px(layer).map(charted));
        let trunks = Vec::from_iter(trunks.map(|layer| (rows(layer), layer.end_level - HEM)));
        let reach = |level: f32, side: usize| {
            let within = |(rows, end_level): &(Vec<[Vec2; 2]>, f32)| {
                let below_hem = (level - end_level.min(lowest_level) - HEM).max(0.0);
                let reach = reach_at(rows, level.max(ARMHOLE_LEVEL).min(*end_level), side)?;
                (reach > NARROWEST)
                    .then_some(reach + HEM_OPENING * below_hem + OPEN * smoothstep(below_hem, HEM, 4.0 * HEM))
            };
            let opening = ARMHOLE_OPENING * (ARMHOLE_LEVEL - level).max(0.0).powi(2);
            // A garment that has ended yields to one that has not.
            let wraps = |(_, end_level): &&(_, f32)| level < end_level.min(lowest_level) + HEM;
            let widest = trunks.iter().filter(wraps).filter_map(within).reduce(f32::max);
            let widest = widest.or_else(|| trunks.iter().filter_map(within).reduce(f32::min));
            widest.map_or(OPEN, |reach| (reach - 2.0 * CLEARANCE + opening).min(OPEN))
        };
        Self {
            reaches: (0..LEVEL_COUNT).map(|n| [0, 1].map(|side| reach(n as f32 * ENVELOPE_STEP, side))).collect(),
            holds_legs,
            hem_level: trunks.iter().map(|(_, end_level)| end_level + HEM).fold(0.0, f32::max),
        }
    }

    /// Holds a leg inside it: `gap` is how far a point of the trunk's chart lies outside that leg. A knee that a skirt
    /// has missed is only thinned below it, since it would otherwise lose a bite.
    #[inline]
    pub fn leg_gap(&self, chart: Vec2, gap: f32) -> f32 {
        const MOST_THINNING: f32 = 0.02;
        /// A leg is only thinned up to the first of these many hems above the hem, and is held in full from the second.
        const THINNED_HEMS: f32 = 1.5;
        const HELD_HEMS: f32 = 2.5;
        let most = lerp(OPEN, MOST_THINNING, smoothstep(self.hem_level - chart.y, HELD_HEMS * HEM, THINNED_HEMS * HEM));
        if self.holds_legs { self.gap(chart).max(gap).min(gap + most) } else { gap }
    }

    /// How far a point of the trunk's chart lies outside it.
    #[inline]
    pub fn gap(&self, chart: Vec2) -> f32 {
        let place = (chart.y / ENVELOPE_STEP).max(0.0);
        let side = usize::from(chart.x > 0.0);
        let Some([above, below]) = self.reaches.get(place as usize..place as usize + 2) else { return -1.0 };
        chart.x.abs() - lerp(above[side], below[side], place.fract())
    }
}
