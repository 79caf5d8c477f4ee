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
    /// The head fades out over this gap. Above the neck, between these levels, it fades between these wider gaps.
    const HEAD_FADE_GAP: f32 = 0.06;
    const NECK_BASE_LEVEL: f32 = -0.25;
    const NECK_TOP_LEVEL: f32 = -0.35;
    const HAIR_OUTER_GAP: f32 = 0.25;
    const HAIR_INNER_GAP: f32 = 0.15;
    /// The face gives way to hair between these heights above the skull's centre, and is whole from this gap.
    const HAIRLINE_HEIGHT: f32 = 0.14;
    const BROW_HEIGHT: f32 = 0.04;
    const FACE_GAP: f32 = -0.06;
    /// Cosines of the yaw: from the first the face shows, and from the second in full.
    const AVERTED_COSINE: f32 = -0.2;
    const FACING_COSINE: f32 = 0.3;
    /// How likely hanging hair is, between these gaps from the head and from between these distances beside the spine.
    const HANGING_HAIR: f32 = 0.3;
    const LOCK_OUTER_GAP: f32 = 0.35;
    const LOCK_INNER_GAP: f32 = 0.05;
    const THROAT_HALF_WIDTH: f32 = 0.05;
    const LOCK_OFFSET: f32 = 0.15;
    /// The neck is an ellipse of this width over height, centred this far above the shoulders, between these radii.
    const NECK_ASPECT: f32 = 0.6;
    const NECK_RISE: f32 = 0.25;
    const NECK_OUTER_RADIUS: f32 = 0.22;
    const NECK_INNER_RADIUS: f32 = 0.04;
    /// How likely a hand is to be bare, and the radii between which it fades out.
    const BARE_HAND: f32 = 0.95;
    const HAND_OUTER_RADIUS: f32 = 0.15;
    const HAND_INNER_RADIUS: f32 = 0.03;
    /// An arm grows barer between these levels, and fades out between these radii.
    const SLEEVE_START_LEVEL: f32 = -0.2;
    const SLEEVE_END_LEVEL: f32 = 0.35;
    const ARM_OUTER_RADIUS: f32 = 0.15;
    const ARM_INNER_RADIUS: f32 = 0.08;
    /// Legs grow barer between these levels of the trunk.
    const THIGH_LEVEL: f32 = 1.3;
    const KNEE_LEVEL: f32 = 1.7;
    /// Shoes fade in round this level, from this far above it to this far below.
    const SHOE_LEVEL: f32 = 2.6;
    const SHOE_FADE_ABOVE: f32 = 0.06;
    const SHOE_FADE_BELOW: f32 = 0.1;
    let figure = &body.figure;
    let trunk = figure.to_chart(Part::Trunk, point_px);
    let head_gap = figure.head_gap(point_px);
    let head = smoothstep(head_gap, HEAD_FADE_GAP, 0.0).max(
        smoothstep(trunk.y, NECK_BASE_LEVEL, NECK_TOP_LEVEL) * smoothstep(head_gap, HAIR_OUTER_GAP, HAIR_INNER_GAP),
    );
    let above_brow = (figure.head_px[0] - point_px).dot(&figure.down) / figure.torso_px;
    let face = smoothstep(above_brow, HAIRLINE_HEIGHT, BROW_HEIGHT)
        * smoothstep(head_gap, 0.0, FACE_GAP)
        * smoothstep(figure.yaw_rad.cos(), AVERTED_COSINE, FACING_COSINE);
    let hanging_hair = HANGING_HAIR
        * smoothstep(head_gap, LOCK_OUTER_GAP, LOCK_INNER_GAP)
        * smoothstep(trunk.x.abs(), THROAT_HALF_WIDTH, LOCK_OFFSET);
    let neck = smoothstep(
        Vec2::new(trunk.x, NECK_ASPECT * (trunk.y + NECK_RISE)).norm(),
        NECK_OUTER_RADIUS,
        NECK_INNER_RADIUS,
    );
    let hand_distance = Side::BOTH.map(|side| figure.hand_distance(side, point_px)).into_iter().fold(1.0, f32::min);
    let mut skin = neck.max(BARE_HAND * smoothstep(hand_distance, HAND_OUTER_RADIUS, HAND_INNER_RADIUS));
    for arm in Part::ARMS {
        let chart = figure.to_chart(arm, point_px);
        skin = skin.max(
            BARE_FOREARM
                * smoothstep(chart.y, SLEEVE_START_LEVEL, SLEEVE_END_LEVEL)
                * smoothstep(chart.x.abs(), ARM_OUTER_RADIUS, ARM_INNER_RADIUS),
        );
    }
    skin = lerp(skin, BARE_SHIN.max(skin), smoothstep(trunk.y, THIGH_LEVEL, KNEE_LEVEL));
    let feet_level = figure.to_chart(Part::Trunk, figure.to_px(Part::Trunk, Vec2::new(0.0, SHOE_LEVEL))).y;
    let shoe = smoothstep(trunk.y, feet_level - SHOE_FADE_ABOVE, feet_level + SHOE_FADE_BELOW);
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
