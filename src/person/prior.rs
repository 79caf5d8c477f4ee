//! What the skeleton and the pose network's silhouette alone say of each pixel.

use fitroom_capture::picture::Rgb;
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::body::Body;
use super::colour_tables::ColourTables;
use super::grid::Grid;
use super::labels::{Class, Labels};
use crate::maths::{lerp, smoothstep};

/// How likely a forearm and a shin are to be bare.
const BARE_FOREARM: f32 = 0.5;
const BARE_SHIN: f32 = 0.35;

/// The share of each class at a pixel that is known to be of the person.
pub(super) fn classes_at(body: &Body, point_px: Vec2) -> [f32; Class::COUNT] {
    let figure = &body.figure;
    let trunk = figure.to_chart(Part::Trunk, point_px);
    let head_gap = figure.head_gap(point_px);
    let head =
        smoothstep(head_gap, 0.06, 0.0).max(smoothstep(trunk.y, -0.25, -0.35) * smoothstep(head_gap, 0.25, 0.15));
    let above_brow = (figure.head_px[0] - point_px).dot(&figure.down) / figure.torso_px;
    let face = smoothstep(above_brow, 0.14, 0.04)
        * smoothstep(head_gap, 0.0, -0.06)
        * smoothstep(figure.yaw_rad.cos(), -0.2, 0.3);
    let hanging_hair = 0.3 * smoothstep(head_gap, 0.35, 0.05) * smoothstep(trunk.x.abs(), 0.05, 0.15);
    let neck = smoothstep(Vec2::new(trunk.x, 0.6 * (trunk.y + 0.25)).norm(), 0.22, 0.04);
    let hand_distance = Side::BOTH.map(|side| figure.hand_distance(side, point_px)).into_iter().fold(1.0, f32::min);
    let mut skin = neck.max(0.95 * smoothstep(hand_distance, 0.15, 0.03));
    for arm in Part::ARMS {
        let chart = figure.to_chart(arm, point_px);
        skin = skin.max(BARE_FOREARM * smoothstep(chart.y, -0.2, 0.35) * smoothstep(chart.x.abs(), 0.15, 0.08));
    }
    skin = lerp(skin, BARE_SHIN.max(skin), smoothstep(trunk.y, 1.3, 1.7));
    let feet_level = figure.to_chart(Part::Trunk, figure.to_px(Part::Trunk, Vec2::new(0.0, 2.6))).y;
    let shoe = smoothstep(trunk.y, feet_level - 0.06, feet_level + 0.1);
    let rest = (1.0 - head) * (1.0 - hanging_hair) * (1.0 - shoe);
    let hair = head * (1.0 - face) + (1.0 - head) * hanging_hair;
    [hair, rest * skin, head * face, rest * (1.0 - skin), (1.0 - head) * (1.0 - hanging_hair) * shoe]
}

pub(super) fn skeleton_prior(body: &Body, grid: Grid) -> Labels {
    Labels::from_fn(grid, |point_px| match body.mask.at(point_px) {
        0.0 => [0.0; Class::COUNT],
        person => classes_at(body, point_px).map(|share| share * person),
    })
}

impl Labels {
    /// A still picture's labels where there is no parser.
    pub fn from_prior(colour: &Rgb, body: &Body, grid: Grid) -> Self {
        skeleton_prior(body, grid).refined(&grid.sample(colour))
    }

    /// Refined by the colours that they themselves teach. `view` is the picture on their grid.
    pub fn refined(&self, view: &Rgb) -> Self {
        let mut tables = ColourTables::default();
        tables.learn(view, self, 0.0);
        tables.refine(self, self.grid, view)
    }
}
