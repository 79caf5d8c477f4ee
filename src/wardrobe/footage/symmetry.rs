//! Most garments are cut alike on both sides, so a shoulder that shows stands in for one under hair.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::Part;

use super::cutting_table::CuttingTable;
use crate::maths::{colour_difference, smoothstep};
use crate::person::{Figure, Grid};

/// Colours are mirrored down to these levels, on the front and on the back. Lower on the front lie pockets and logos.
const LOWEST_LEVELS: [f32; 2] = [0.14, 0.5];
/// The cosine of the yaw below which the two sides no longer look alike.
const LEAST_SQUARENESS: f32 = 0.8;
/// The mirror image is fitted to what shows within this many cells of what is hidden, moving by up to that many.
const RING_CELLS: f32 = 6.0;
const MOST_SHIFT_CELLS: i32 = 5;
/// What a shift of one cell costs, and the most that the two may differ, as shares of the ring.
const SHIFT_COST: f32 = 0.004;
const MOST_MISMATCH: f32 = 0.16;
/// Cloth of the two sides is unlike from the first difference of colour, and wholly from the second.
const UNLIKE: [f32; 2] = [22.0, 55.0];

/// A reflection about the spine, moved until the outlines of the two sides agree.
pub struct Mirror<'a> {
    table: &'a CuttingTable<'a>,
    shift_px: Vec2,
}

pub fn reflected_px(figure: &Figure, point_px: Vec2) -> Vec2 {
    let chart = figure.to_trunk_chart(point_px);
    let [own_px, other_px] = [chart.x, -chart.x].map(|x| figure.to_px(Part::Trunk, Vec2::new(x, chart.y)));
    other_px + point_px - own_px
}

impl<'a> Mirror<'a> {
    /// `None` where nothing hides a shoulder, or the two sides are unlike.
    pub fn of(table: &'a CuttingTable<'a>) -> Option<Self> {
        /// What is hidden above this level is not on a shoulder.
        const HIGHEST_LEVEL: f32 = -0.18;
        /// Colours are compared after this blur.
        const SHADE_SIGMA_CELLS: f32 = 2.0;
        let figure = &table.body.figure;
        let grid = table.grid;
        if !table.kind.covers_chest() || figure.yaw_rad.cos().abs() < LEAST_SQUARENESS {
            return None;
        }
        let hidden = table.is_hidden.zip(&table.charts, |is_hidden, chart| {
            255 * u8::from(is_hidden && (HIGHEST_LEVEL..LOWEST_LEVELS[0]).contains(&chart.y))
        });
        // One shift suits one side, so it is fitted on the side that hides more.
        let lean: f32 =
            hidden.zip(&table.charts, |hidden, chart| f32::from(hidden) * chart.x.signum()).pixels().iter().sum();
        let near = hidden.dilated(RING_CELLS);
        let shades = table.view.blurred(SHADE_SIGMA_CELLS);
        let mut ring = Vec::new();
        grid.plane(|at, point_px| {
            if near[at] > 0 && !table.is_hidden[at] && table.charts[at].x * lean > 0.0 {
                ring.push((table.cloth[at], shades[at], grid.to_cell(reflected_px(figure, point_px))));
            }
        });
        ring.first()?;
        let mismatch = |shift: Vec2| {
            let error = |(cloth, shade, twin): &(f32, [u8; 3], Vec2)| match table.is_hidden.nearest(twin + shift) {
                true => MOST_MISMATCH,
                false => {
                    let other = table.cloth.nearest(twin + shift);
                    let difference = colour_difference(*shade, shades.nearest(twin + shift));
                    (cloth - other).abs() + cloth.min(other) * smoothstep(difference.into(), UNLIKE[0], UNLIKE[1])
                }
            };
            ring.iter().map(error).sum::<f32>() / ring.len() as f32 + SHIFT_COST * shift.norm()
        };
        let steps = || -MOST_SHIFT_CELLS..=MOST_SHIFT_CELLS;
        let shifts = steps().flat_map(|y| steps().map(move |x| Vec2::new(x as f32, y as f32)));
        let (least, shift) = shifts.map(|shift| (mismatch(shift), shift)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (least < MOST_MISMATCH).then_some(Self { table, shift_px: shift * grid.step_px as f32 })
    }

    /// The same place on the other side.
    pub fn twin_px(&self, point_px: Vec2) -> Vec2 {
        reflected_px(&self.table.body.figure, point_px) + self.shift_px
    }

    /// The visible cloth mirrored on to the pixels of a window, as a donor.
    pub fn image(&self, window: &Grid) -> Plane<[u8; 4]> {
        /// How far the shadow of hair reaches, in torso lengths.
        const SHADOW_REACH: f32 = 0.02;
        let table = self.table;
        let figure = &self.table.body.figure;
        let lowest_level = LOWEST_LEVELS[usize::from(!figure.faces_camera())];
        // Well inside, since hair shades the cloth beside it.
        let clear =
            table.visible.eroded(2.0).zip(&table.hidden.dilated(SHADOW_REACH * figure.torso_px), u8::saturating_sub);
        window.plane(|_, point_px| {
            if figure.to_chart(Part::Trunk, point_px).y > lowest_level {
                return [0; 4];
            }
            let there = table.window.to_cell(self.twin_px(point_px));
            let [r, g, b] = table.colour.nearest(there);
            [r, g, b, clear.nearest(there)]
        })
    }
}
