//! One frame of footage, laid out on the cells where its cloth is divided into parts.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::{Kind, Sheet};

use super::grid_cut::cielab;
use crate::maths::{bounds, from_byte, steepened, to_byte};
use crate::person::{BodyEstimate, Grid};

pub(super) const CELLS_PER_TORSO: f32 = 56.0;
/// The room round the visible cloth in which hidden cloth may lie.
pub(super) const MARGIN: f32 = 0.3;
/// Within the first of these of an occluder, the outline is smoothed over the second.
pub(super) const FRAY_REACH: f32 = 0.035;
pub(super) const FRAY_SMOOTHING: f32 = 0.016;

/// One frame of footage, laid out on coarse cells.
pub struct CuttingTable<'a> {
    pub body: &'a BodyEstimate,
    pub kind: Kind,
    pub grid: Grid,
    /// The same area in pixels, and the picture, the visible cloth and what may hide cloth there.
    pub window: Grid,
    pub colour: Rgb,
    pub visible: Grey,
    pub hidden: Grey,
    /// How surely each pixel is near something that hides cloth.
    pub(super) frayed: Grey,
    /// For each cell: its share of visible cloth, whether it is hidden, and its place in the trunk's chart.
    pub cloth: Plane<f32>,
    pub is_hidden: Plane<bool>,
    pub charts: Plane<Vec2>,
    pub view: Rgb,
    pub(super) lab: Plane<Vec3>,
}

impl<'a> CuttingTable<'a> {
    /// `None` if the sheet shows no cloth.
    pub fn new(sheet: &Sheet, body: &'a BodyEstimate, kind: Kind) -> Option<Self> {
        /// The share of `MARGIN` that is left at the sides, and the further room below, in torso lengths.
        const SIDE_MARGIN_SHARE: f32 = 0.4;
        const EXTRA_BELOW: f32 = 0.2;
        /// A cell is hidden if more than this of it is, out of 255.
        const FAINTEST_HIDDEN: u8 = 20;
        /// The softness of the frayed area's edge.
        const FRAY_SIGMA_CELLS: f32 = 0.8;
        let torso_px = body.figure.torso_px;
        let ends = |y: usize| {
            let row = sheet.alpha.row(y);
            [row.iter().position(|&alpha| alpha > 127), row.iter().rposition(|&alpha| alpha > 127)]
                .map(|x| Some(Vec2::new(x? as f32, y as f32)))
        };
        let (low, high) = bounds((0..sheet.alpha.height()).step_by(2).flat_map(ends).flatten());
        let margin_px = Vec2::new(SIDE_MARGIN_SHARE, 1.0) * MARGIN * torso_px;
        let corners =
            (low.x <= high.x).then(|| (low - margin_px, high + margin_px + Vec2::y() * EXTRA_BELOW * torso_px))?;
        let grid = Grid::covering(corners, Grid::step_for(torso_px, CELLS_PER_TORSO), sheet.size());
        let window = grid.refined(grid.step_px);
        let hidden = window.sample(&sheet.aside).map(|aside| if aside > 127 { 255 } else { 0 });
        // The brush marks cloth as hidden without taking its alpha away.
        let visible =
            window.sample(&sheet.alpha).zip(&hidden, |alpha, hidden| if hidden > 0 && alpha > 127 { 0 } else { alpha });
        let colour = window.sample(&sheet.colour);
        let view = colour.resized(grid.width, grid.height);
        let is_hidden = hidden.resized(grid.width, grid.height).map(|hidden| hidden > FAINTEST_HIDDEN);
        let reach_cells = FRAY_REACH * torso_px / grid.step_px as f32;
        let frayed =
            is_hidden.map(|is_hidden| 255 * u8::from(is_hidden)).dilated(reach_cells).blurred(FRAY_SIGMA_CELLS);
        Some(Self {
            frayed: frayed.resized(window.width, window.height),
            body,
            kind,
            grid,
            window,
            cloth: visible.resized(grid.width, grid.height).map(from_byte),
            is_hidden,
            charts: grid.plane(|_, point_px| body.figure.to_trunk_chart(point_px)),
            lab: cielab(&view),
            colour,
            visible,
            hidden,
            view,
        })
    }

    /// A plane of cells as one of pixels.
    pub(super) fn enlarged(&self, shares: &Plane<f32>) -> Grey {
        shares.map(to_byte).resized(self.window.width, self.window.height)
    }

    /// The same, with the edge where the cells cross a half as sharp as a pixel allows.
    pub(super) fn sharpened(&self, shares: &Plane<f32>) -> Grey {
        /// Half the range of alpha that becomes the edge: the first over a cell's side in pixels, plus the second.
        const EDGE_ALPHA_PER_CELL: f32 = 50.0;
        const LEAST_EDGE_ALPHA: f32 = 6.0;
        let blur = EDGE_ALPHA_PER_CELL / self.grid.step_px as f32 + LEAST_EDGE_ALPHA;
        steepened(&self.enlarged(shares), [127.5 - blur, 127.5 + blur])
    }
}
