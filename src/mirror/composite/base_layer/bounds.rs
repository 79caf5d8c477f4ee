//! Where the base layer must be and where it may be, on the labels' grid.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::Part;

use super::capsules::{NAPE_LEVEL, Yoke, nape_rise};
use super::skyline::Skyline;
use crate::maths::{bounds, lerp, right_of, smoothstep, square, to_byte};
use crate::mirror::composite::canvas::blend;
use crate::mirror::shopper::observation::Shopper;
use crate::person::BodyEstimate;

/// The base layer keeps its own shape across notches of the silhouette that are narrower than twice this.
const BRIDGE: f32 = 0.09;
/// The silhouette is smoothed over this distance before it bounds the base layer.
const OUTLINE_SMOOTHING: f32 = 0.02;
/// The throat lies this share of the way from the jaw to the shoulders. No notch is bridged within the first of these
/// of it, and all are from the second.
const THROAT_SHARE: f32 = 0.4;
const THROAT_REACHES: [f32; 2] = [0.16, 0.24];
/// An arm whose elbow is tracked this surely may reach this far out of the silhouette.
const SURE_ELBOW: f32 = 0.8;
const ARM_SLACK: f32 = 0.03;
/// That slack sets in between these levels. A shoulder that is tracked too high would be a hump.
const SLACK_LEVELS: [f32; 2] = [0.0, 0.25];
const WIDEST_ARM: f32 = 0.18;
/// A neckline lies between these levels, and this far to each side.
const LEVELS: [f32; 2] = [-0.24, 0.05];
const WIDEST: f32 = 0.26;
/// Its edge fades out over this many cells.
const EDGE_CELLS: f32 = 2.3;

/// In profile the opening lies before the neck, and its far side may end lower than its near one. The chest fills it up
/// to the line from the throat to that tip.
fn fill_profile_opening(neckline: &mut Grey, shopper: &Shopper, coverage: &Grey) {
    /// In torso lengths before the spine, and as a level.
    const THROAT: Vec2 = Vec2::new(0.06, -0.16);
    /// The tip is looked for in these steps, up to the second before the spine and the third down.
    const STEP: f32 = 0.01;
    const DEEPEST_CHEST: f32 = 0.5;
    const LOWEST_TIP: f32 = 0.3;
    /// The least sine and cosine of the yaw.
    const PROFILE: [f32; 2] = [0.75, -0.3];
    let grid = shopper.labels.grid;
    let figure = &shopper.body.figure;
    let (forward, facing) = figure.yaw_rad.sin_cos();
    if forward.abs() <= PROFILE[0] || facing <= PROFILE[1] {
        return;
    }
    let throat_px = figure.to_px(Part::Trunk, Vec2::new(THROAT.x.copysign(forward) / figure.breadth, THROAT.y));
    let far_edge_px = |level: f32| {
        let at_px = |n: usize| figure.to_px(Part::Trunk, Vec2::new((n as f32 * STEP).copysign(forward), level));
        let is_cloth = |n: &usize| coverage.nearest(grid.to_cell(at_px(*n))) > 127;
        let far = (0..(DEEPEST_CHEST / STEP) as usize).rfind(is_cloth)?;
        (0..far).any(|n| !is_cloth(&n)).then(|| at_px(far - 1))
    };
    let levels = (0..(LOWEST_TIP / STEP) as usize).map(|n| LEVELS[0] / 2.0 + n as f32 * STEP);
    let is_before_throat = |tip_px: &Vec2| (tip_px.x - throat_px.x) * forward > 0.0;
    let Some(tip_px) = levels.filter_map(far_edge_px).find(is_before_throat) else { return };
    let below_px = tip_px + figure.down * WIDEST * figure.torso_px;
    let inward = right_of((tip_px - throat_px).normalize()) * -forward.signum();
    for at in grid.cells_within(bounds([throat_px, below_px, figure.to_px(Part::Trunk, Vec2::zeros())])) {
        let depth_cells = (grid.to_px(at.0, at.1) - tip_px).dot(&inward) / grid.step_px as f32;
        neckline[at] = neckline[at].max(to_byte(depth_cells / EDGE_CELLS));
    }
}

/// What lies between the two sides of a collar or between two straps. That is body, however wide the collar is.
pub fn neckline(shopper: &Shopper, coverage: &Grey, skyline: &Skyline) -> Grey {
    /// It begins this far below the collar's tips.
    const DROP: f32 = 0.02;
    /// Coverage above this, out of 255, is solid cloth.
    const SOLID_COVERAGE: u8 = 200;
    let grid = shopper.labels.grid;
    let figure = &shopper.body.figure;
    let mut neckline = Grey::zeroed(grid.width, grid.height);
    let [top, bottom] = LEVELS.map(|level| grid.to_cell(figure.to_px(Part::Trunk, Vec2::new(0.0, level))));
    let [reach, drop] = [WIDEST, DROP].map(|length| (length * shopper.cells_per_torso()) as usize);
    let middle = (top.x as usize).min(grid.width - 1);
    for y in (top.y as usize).max(drop)..(bottom.y as usize).min(grid.height) {
        let is_cloth = |x: &usize| coverage[(*x, y)].min(coverage[(*x, y - drop)]) > SOLID_COVERAGE;
        let left = (middle.saturating_sub(reach)..middle).rev().find(is_cloth);
        let right = (middle..(middle + reach).min(grid.width)).find(is_cloth);
        left.zip(right).inspect(|&(left, right)| neckline.row_mut(y)[left..right].fill(255));
    }
    fill_profile_opening(&mut neckline, shopper, coverage);
    // One side of a wide neckline may stand higher than the other, and the shoulder fills it too.
    for at in
        grid.cells_within(square(figure.to_px(Part::Trunk, Vec2::y() * LEVELS[0] / 2.0), WIDEST * figure.torso_px))
    {
        let chart = figure.to_chart(Part::Trunk, grid.to_px(at.0, at.1));
        let depth_cells = skyline.depth_inside(chart).min(chart.y - LEVELS[0]) * shopper.cells_per_torso();
        neckline[at] = neckline[at].max(to_byte(depth_cells / EDGE_CELLS) * u8::from(chart.y < LEVELS[1]));
    }
    neckline
}

/// The tops of the shoulders. Both networks lose a pale one against a pale wall.
pub fn yoke(shopper: &Shopper) -> Grey {
    const RADII: [f32; 2] = [0.03, 0.08];
    let grid = shopper.labels.grid;
    let figure = &shopper.body.figure;
    let mut yoke = Grey::zeroed(grid.width, grid.height);
    let (low_px, high_px) = bounds(Part::ARMS.map(|arm| figure.limb(arm).joints_px[0]));
    let margin_px = (RADII[1] - NAPE_LEVEL + nape_rise(figure)) * figure.torso_px;
    let cells = grid.cells_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px)));
    let lines = Yoke::of(figure);
    for at in cells {
        yoke[at] = to_byte(smoothstep(lines.distance(grid.to_px(at.0, at.1)), RADII[1], RADII[0]));
    }
    yoke
}

/// Each shin that runs down to a foot that shows. Both networks lose it behind a sheer hem, and before a dark wall.
pub fn shins(shopper: &Shopper, body: &BodyEstimate) -> Grey {
    /// A calf swells by up to this much.
    const CALF: f32 = 0.025;
    /// Trousers show the leg's own outline, so only its core is sure.
    const CORE: f32 = -0.025;
    const WIDEST_SHIN: f32 = 0.3;
    /// It runs this far into the foot.
    const OVERLAP: f32 = 0.04;
    let grid = shopper.labels.grid;
    let figure = &body.figure;
    let mut shins = Grey::zeroed(grid.width, grid.height);
    let is_clothed = |leg: Part| shopper.skin_on(leg).bare_from().is_none();
    for (leg, _) in
        Part::LEGS.into_iter().zip(shopper.footings).filter(|(leg, own)| own.sureness > 0.5 && is_clothed(*leg))
    {
        let [_, knee_px, ankle_px] = figure.limb(leg).joints_px;
        let (low_px, high_px) = bounds([knee_px, ankle_px]);
        let margin_px = Vec2::new(WIDEST_SHIN, OVERLAP) * figure.torso_px;
        for at in grid.cells_within((low_px - margin_px, high_px + margin_px)) {
            shins[at] = shins[at]
                .max(255 * u8::from(body.limb_gap(leg, grid.to_px(at.0, at.1)) < lerp(CALF, CORE, shopper.trousers)));
        }
    }
    shins
}

/// The most that the base layer may cover.
pub fn outline(shopper: &Shopper) -> Grey {
    /// The silhouette is blurred by this before its notches are bridged.
    const SILHOUETTE_SIGMA_CELLS: f32 = 0.7;
    let Shopper { coarse_grid: coarse, silhouette, body, .. } = shopper;
    let bridge = BRIDGE * body.figure.torso_px / coarse.step_px as f32;
    let mut closed = shopper.coarse_silhouette.blurred(SILHOUETTE_SIGMA_CELLS).dilated(bridge).eroded(bridge);
    // The notch under the chin is their own.
    let chin_px = body.figure.head_px[1].lerp(&body.figure.to_px(Part::Trunk, Vec2::zeros()), THROAT_SHARE);
    for at in coarse.cells_within(square(chin_px, THROAT_REACHES[1] * body.figure.torso_px)) {
        let off = (coarse.to_px(at.0, at.1) - chin_px).norm() / body.figure.torso_px;
        let share = to_byte(smoothstep(off, THROAT_REACHES[1], THROAT_REACHES[0]));
        closed[at] = blend(closed[at], shopper.coarse_silhouette[at], share);
    }
    // The silhouette of a pale sleeve is lumpy, so an arm that lies well on it keeps its own shape.
    let near = closed.dilated(ARM_SLACK * body.figure.torso_px / coarse.step_px as f32);
    for arm in Part::ARMS.into_iter().filter(|&arm| body.figure.limb(arm).confidence[1] > SURE_ELBOW) {
        let (low_px, high_px) = bounds(body.figure.limb(arm).joints_px);
        let margin_px = WIDEST_ARM * body.figure.torso_px;
        for at in coarse.cells_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px))) {
            let point_px = coarse.to_px(at.0, at.1);
            if near[at] > closed[at] && shopper.fitted.limb_gap(arm, point_px) < ARM_SLACK {
                let share = smoothstep(body.figure.to_chart(arm, point_px).y, SLACK_LEVELS[0], SLACK_LEVELS[1]);
                closed[at] = blend(closed[at], near[at], to_byte(share));
            }
        }
    }
    let bridged = closed.resized(silhouette.width(), silhouette.height()).zip(silhouette, u8::max);
    bridged.blurred(OUTLINE_SMOOTHING * shopper.cells_per_torso())
}
