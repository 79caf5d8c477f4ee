//! Sews up pieces that were warped apart: a sleeve and the trunk, a front and a back, or two legs.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::darn::{Darn, darn};
use crate::maths::{lerp, quantile, right_of, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends_px;
use crate::mirror::composite::canvas::Canvas;
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::settling::lap::{flexion, seatedness};
use crate::person::{BodyEstimate, Figure};

/// Gaps narrower than twice these are closed: beside an arm that hangs, and at one that is level.
const RADII: [f32; 2] = [0.022, 0.085];
/// Sines of the upper arm from the trunk: it has no gusset up to the first, hangs at the second and is level at the
/// third.
const LIFTS: [f32; 3] = [0.15, 0.4, 0.95];
/// On top of the shoulder, where cloth is taut, dips narrower than twice these are.
const TOP_RADII: [f32; 2] = [0.42, 0.25];
/// It lies within this of the shoulder, and no nearer to the spine than the shoulder seam, or else than the second.
const REACH: f32 = 0.5;
const NECKLINE: f32 = 0.26;
/// It stays below a line this far above the shoulders, or it would hang from a hood or a high collar.
const HIGHEST: f32 = 0.06;
/// It ends this far above a cuff.
const CUFF: f32 = 0.02;
/// The top of a shoulder is its side away from this level of the spine.
const CHEST_LEVEL: f32 = 0.45;

/// `sleeve_end` is the level of the arm that cloth reaches, and `seams` are the
/// [`crate::mirror::composite::base_layer::skyline::seam_starts`].
pub fn sew_gusset(canvas: &mut Canvas, figure: &Figure, arm: Part, sleeve_end: f32, seams: [Option<f32>; 2]) {
    let limb = figure.limb(arm);
    let lift = limb.directions[0].perp(&figure.down).abs();
    let radius = smoothstep(lift, LIFTS[0], LIFTS[1]) * lerp(RADII[0], RADII[1], smoothstep(lift, LIFTS[1], LIFTS[2]));
    if sleeve_end == 0.0 {
        return;
    }
    let middle_px = limb.joints_px[0];
    let torso_px = figure.torso_px;
    let outward = middle_px - figure.to_px(Part::Trunk, Vec2::y() * CHEST_LEVEL);
    let side = figure.to_chart(Part::Trunk, middle_px).x.signum();
    let neckline = seams[usize::from(side > 0.0)].unwrap_or(NECKLINE);
    let top_radius = lerp(TOP_RADII[0], TOP_RADII[1], smoothstep(lift, LIFTS[1], LIFTS[2]));
    for (radius, is_on_top, neckline) in [(radius, false, NECKLINE), (top_radius, true, neckline)] {
        let is_allowed = |point_px: Vec2| {
            let offset = (point_px - middle_px) / torso_px;
            let chart = figure.to_chart(Part::Trunk, point_px);
            (offset.dot(&outward) > 0.0 || (is_on_top && chart.y < 0.0)) == is_on_top
                && offset.dot(&limb.directions[0]) < sleeve_end * limb.foreshortening(0) - CUFF
                && side * chart.x > neckline
                && (chart.x.abs() > NECKLINE || chart.y > BodyEstimate::shoulder_line(chart.x) - HIGHEST)
        };
        darn(canvas, Darn { middle_px, torso_px, reach: REACH, radius, is_allowed: &is_allowed });
    }
}

/// Closes the slits and notches on the shoulder of someone who has turned, where a front and a back photo meet.
pub fn sew_shoulder_seam(canvas: &mut Canvas, figure: &Figure) {
    const REACH: f32 = 0.5;
    const RADIUS: f32 = 0.032;
    /// Sines of the yaw: from the first the seam comes into view, and from the second it is sewn in full.
    const TURNS: [f32; 2] = [0.7, 0.92];
    let radius = RADIUS * smoothstep(figure.yaw_rad.sin().abs(), TURNS[0], TURNS[1]);
    let middle_px = figure.to_px(Part::Trunk, Vec2::zeros());
    darn(canvas, Darn { middle_px, torso_px: figure.torso_px, reach: REACH, radius, is_allowed: &|_| true });
}

/// Closes the bite that the model's hand or arm has left in each side of a `top`.
pub fn sew_sides(canvas: &mut Canvas, body: &BodyEstimate, top: &Layer, has_sleeves: bool) {
    const RADIUS: f32 = 0.3;
    const REACH: f32 = 0.5;
    /// A side runs from below the armhole to this far above the hem, and a bite lies within the third of it.
    const FIRST_LEVEL: f32 = 0.45;
    const HEM: f32 = 0.12;
    const DEEPEST: f32 = 0.12;
    /// Under a sleeve it begins here.
    const ARMPIT_LEVEL: f32 = 0.15;
    const MOST_FLEXION: f32 = 0.3;
    let figure = &body.figure;
    let levels = if has_sleeves { ARMPIT_LEVEL } else { FIRST_LEVEL }..top.end_level - HEM;
    let level = levels.start.midpoint(levels.end);
    // The belly would be sewn to a raised thigh.
    let radius = RADIUS * top.tailoring.share * smoothstep(flexion(figure).abs(), MOST_FLEXION, 0.0);
    let is_allowed = |point_px: Vec2| {
        let chart = figure.to_chart(Part::Trunk, point_px);
        levels.contains(&chart.y) && body.across(Part::Trunk, chart).0.abs() < DEEPEST
    };
    for x in body.edges(Part::Trunk, level).into_iter().filter(|_| !levels.is_empty()) {
        let middle_px = figure.to_px(Part::Trunk, Vec2::new(x, level));
        darn(canvas, Darn { middle_px, torso_px: figure.torso_px, reach: REACH, radius, is_allowed: &is_allowed });
    }
}

/// Brings the gap between trouser legs to a point. Legs that stand wider than the model's part below a square, frayed
/// `seat`.
pub fn sew_crotch(canvas: &mut Canvas, figure: &Figure, seat: &Layer) {
    const RADIUS: f32 = 0.16;
    /// The gap has its own width again this far below its top.
    const LENGTH: f32 = 0.24;
    /// Its middle is measured this far below the seat.
    const DEPTH: f32 = 0.1;
    const STEP: f32 = 0.005;
    /// This far below its top, a gap has a point of its own up to the first width, and is blunt from the second.
    const TOP: f32 = 0.04;
    const BLUNT_WIDTHS: [f32; 2] = [0.05, 0.07];
    /// Cosines of the yaw, between which the gap comes into view.
    const SQUARE: [f32; 2] = [0.6, 0.8];
    /// The gap is looked for this many steps to each side, and its apex this many steps up.
    const STEPS_ASIDE: i32 = 24;
    const STEPS_UP: i32 = 60;
    let Some([first_px, last_px]) = row_ends_px(seat).last() else { return };
    let [left, right] = Part::LEGS.map(|leg| figure.limb(leg));
    let down = (left.directions[0] + right.directions[0]).try_normalize(1e-3).unwrap_or(figure.down);
    let hips_px = left.joints_px[0].lerp(&right.joints_px[0], 0.5);
    let [down_px, across_px] = [down, right_of(down)].map(|unit| unit * figure.torso_px);
    let seat_end = (first_px.lerp(&last_px, 0.5) - hips_px).dot(&down) / figure.torso_px;
    let is_open = |point_px: Vec2| canvas.cloth.nearest(point_px - canvas.window.corner_px())[3] < 127;
    let row = (-STEPS_ASIDE..=STEPS_ASIDE).map(|n| n as f32 * STEP);
    let gap = row.filter(|x| is_open(hips_px + down_px * (seat_end + DEPTH) + across_px * *x));
    let Some(middle) = quantile(gap, 0.5) else { return };
    let above_px = |n: i32| hips_px + across_px * middle + down_px * (seat_end + DEPTH - n as f32 * STEP);
    let Some(apex_px) = (0..STEPS_UP).map(above_px).find(|&point_px| !is_open(point_px)) else { return };
    let steps = (RADIUS / STEP) as i32;
    let is_open_at = |depth: f32, n: i32| is_open(apex_px + down_px * depth + across_px * n as f32 * STEP);
    let top_width = STEP * (-steps..=steps).filter(|&n| is_open_at(TOP, n)).count() as f32;
    let is_blunt = smoothstep(top_width, BLUNT_WIDTHS[0], BLUNT_WIDTHS[1]);
    let is_gap = |n: &i32| is_open_at(LENGTH, *n);
    let Some(inside) = (-steps..=steps).filter(is_gap).min_by_key(|n| n.abs()) else { return };
    let sides = [(-steps..inside).rfind(|n| !is_gap(n)), (inside..=steps).find(|n| !is_gap(n))];
    let is_allowed = |point_px: Vec2| {
        let [x, y] = [across_px, down_px].map(|unit_px| (point_px - apex_px).dot(&unit_px) / unit_px.norm_squared());
        let [low, high] = sides.map(|side| side.map(|n| n as f32 * STEP * y / LENGTH));
        let is_beside = low.is_some_and(|low| x < low) || high.is_some_and(|high| x > high);
        (-DEPTH..LENGTH).contains(&y) && x.abs() < RADIUS && is_beside
    };
    let is_square = smoothstep(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]);
    let radius = RADIUS * seat.tailoring.share * is_square * is_blunt * (1.0 - seatedness(figure));
    darn(
        canvas,
        Darn { middle_px: apex_px, torso_px: figure.torso_px, reach: LENGTH + DEPTH, radius, is_allowed: &is_allowed },
    );
}

#[cfg(test)]
mod tests {
    use fitroom_capture::picture::Plane;
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::Grid;
    use crate::person::standing_at;

    #[test]
    fn a_slit_under_a_level_arm_is_closed_in_the_cloths_colour_and_nothing_is_added_elsewhere() {
        let mut skeleton = standing_at(Vec2::new(60.0, 20.0));
        let shoulder_px = skeleton[Joint::Shoulder(Side::Left)].px;
        skeleton[Joint::Elbow(Side::Left)].px = shoulder_px + Vec2::x() * 55.0;
        let figure = Figure::new(&skeleton, 100.0, 1.0);
        let red = [200, 30, 30, 255];
        let sewn = |sleeve_end: f32| {
            let mut canvas = Canvas::new(Grid::whole((160, 120), 1));
            let is_sleeve = |x: usize, y: usize| (98..140).contains(&x) && (6..32).contains(&y);
            let is_trunk = |x: usize, y: usize| (30..92).contains(&x) && y >= 6;
            canvas.cloth.update(|x, y, pixel| *pixel = if is_sleeve(x, y) || is_trunk(x, y) { red } else { [0; 4] });
            sew_gusset(&mut canvas, &figure, Part::LeftArm, sleeve_end, [None; 2]);
            [(95, 20), (115, 2), (115, 50)].map(|at| canvas.cloth[at])
        };
        let [slit, above, below] = sewn(0.45);
        assert!(slit[3] == 255 && (0..3).all(|c| slit[c].abs_diff(red[c]) <= 1), "{slit:?}");
        assert_eq!([above, below], [[0; 4]; 2]);
        assert_eq!(sewn(0.0), [[0; 4]; 3]);
    }

    #[test]
    fn a_bite_in_a_tops_side_is_closed_and_its_armhole_is_not() {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(60.0, 10.0)), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let mut top = Layer { end_level: 1.2, ..Layer::filling(&cloth, Vec2::new(30.0, 0.0), Vec2::new(90.0, 130.0)) };
        top.tailoring.share = 1.0;
        let mut canvas = Canvas::new(Grid::whole((120, 140), 1));
        let is_notch = |x: usize, y: usize| x > 82 && (y.abs_diff(85) < 6 || y.abs_diff(35) < 6);
        canvas
            .cloth
            .update(|x, y, pixel| *pixel = [255 * u8::from((30..90).contains(&x) && y < 130 && !is_notch(x, y)); 4]);
        sew_sides(&mut canvas, &body, &top, false);
        assert_eq!([(86, 85), (86, 35), (94, 85)].map(|at| canvas.cloth[at][3]), [255, 0, 0]);
    }

    /// A canvas of trousers, before and after their crotch is sewn.
    fn crotch_sewn(is_cloth: impl Fn(usize, usize) -> bool) -> [Plane<[u8; 4]>; 2] {
        let figure = Figure::new(&standing_at(Vec2::new(60.0, 0.0)), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let mut seat = Layer::filling(&cloth, Vec2::new(25.0, 80.0), Vec2::new(95.0, 130.0));
        seat.tailoring.share = 1.0;
        let mut canvas = Canvas::new(Grid::whole((120, 220), 1));
        canvas.cloth.update(|x, y, pixel| *pixel = [255 * u8::from((25..95).contains(&x) && is_cloth(x, y)); 4]);
        let before = canvas.cloth.clone();
        sew_crotch(&mut canvas, &figure, &seat);
        [before, canvas.cloth]
    }

    #[test]
    fn a_square_gap_between_trouser_legs_comes_to_a_point_and_stays_open_below() {
        let [_, sewn] = crotch_sewn(|x, y| y > 80 && (y <= 130 || x.abs_diff(60) > 8));
        assert_eq!([(55, 134), (65, 134), (60, 145), (54, 165)].map(|at| sewn[at][3]), [255, 255, 0, 0]);
    }

    #[test]
    fn a_gap_between_trouser_legs_that_has_a_point_of_its_own_is_left_alone() {
        let [before, sewn] = crotch_sewn(|x, y| y <= 130 || x.abs_diff(60) >= ((y - 130) / 2).min(6));
        assert!(sewn.pixels() == before.pixels());
    }
}
