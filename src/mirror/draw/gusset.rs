//! Joins a lifted sleeve to the trunk. The two are warped apart, which opens the armpit and notches the shoulder.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_db::Part;

use super::canvas::{Canvas, blend};
use crate::inpaint::extend_colour;
use crate::maths::{lerp, ramp, square, steepened};
use crate::person::{Figure, Grid};

/// Gaps narrower than twice these are closed: beside an arm that hangs, and at one that is level.
const RADII: [f32; 2] = [0.022, 0.085];
/// Sines of the upper arm from the trunk: it has no gusset up to the first, hangs at the second and is level at the third.
const LIFTS: [f32; 3] = [0.15, 0.4, 0.95];
/// On top of the shoulder, where cloth is taut, dips narrower than twice this are.
const TOP_RADIUS: f32 = 0.13;
/// It lies within this of the shoulder, and no nearer to the spine than the second, where the neckline is.
const REACH: f32 = 0.5;
const NECKLINE: f32 = 0.26;
/// It ends this far above a cuff.
const CUFF: f32 = 0.02;
/// The top of a shoulder is its side away from this level of the spine.
const CHEST_LEVEL: f32 = 0.45;
const CELLS_PER_TORSO: f32 = 64.0;

/// The cells that a disc of this radius cannot reach. Beyond the plane there is no cloth.
fn gaps(alpha: &Grey, radius_cells: f32) -> Grey {
    const LEAST_LACK: u8 = 30;
    let border = radius_cells as usize + 2;
    let mut padded = Grey::zeroed(alpha.width() + 2 * border, alpha.height() + 2 * border);
    padded.paste(alpha, border, border);
    let closed = padded.closed(radius_cells).crop(border, border, alpha.width(), alpha.height());
    closed.zip(alpha, |closed, own| 255 * u8::from(closed > 127 && closed.saturating_sub(own) > LEAST_LACK))
}

/// `sleeve_end` is the level of the arm that cloth reaches.
pub fn sew_gusset(canvas: &mut Canvas, figure: &Figure, arm: Part, sleeve_end: f32) {
    let limb = figure.limb(arm);
    let lift = limb.directions[0].perp(&figure.down).abs();
    let radius = ramp(lift, LIFTS[0], LIFTS[1]) * lerp(RADII[0], RADII[1], ramp(lift, LIFTS[1], LIFTS[2]));
    if sleeve_end == 0.0 {
        return;
    }
    let corner_px = canvas.window.corner_px();
    let area_px = square(limb.joints_px[0] - corner_px, (REACH + TOP_RADIUS) * figure.torso_px);
    let grid = Grid::covering(area_px, Grid::step_for(figure.torso_px, CELLS_PER_TORSO), canvas.cloth.size());
    let cells = grid.sample(&canvas.cloth);
    let alpha = cells.map(|cell| cell[3]);
    let [under, over] = [radius, TOP_RADIUS].map(|radius| gaps(&alpha, radius * figure.torso_px / grid.step_px as f32));
    let outward = (limb.joints_px[0] - figure.to_px(Part::Trunk, Vec2::y() * CHEST_LEVEL)).normalize();
    let gaps = grid.plane(|at, point_px| {
        let point_px = point_px + corner_px;
        let offset = (point_px - limb.joints_px[0]) / figure.torso_px;
        let is_by_shoulder = || {
            offset.norm() < REACH
                && offset.dot(&limb.directions[0]) < sleeve_end * limb.foreshortening(0) - CUFF
                && figure.to_chart(Part::Trunk, point_px).x.abs() > NECKLINE
        };
        let gaps = if offset.dot(&outward) > 0.0 { &over } else { &under };
        255 * u8::from(gaps[at] > 0 && is_by_shoulder())
    });
    let Some(tight) = grid.around(&gaps, 0, 4) else { return };
    let [gaps, alpha] = [&gaps, &alpha].map(|plane| tight.resample(plane, &grid));
    let colours = tight.resample(&cells, &grid).map(|[r, g, b, _]| [r, g, b]);
    let colours = extend_colour(&colours, &alpha.map(|alpha| 255 * u8::from(alpha > 250)));
    let cover = gaps.zip(&alpha, u8::max).blurred(1.0).zip(&gaps.dilated(2.0).blurred(0.7), u8::min);
    lay_under(canvas, tight, &colours, &cover);
}

/// `grid` lies in the canvas's own pixels. Nothing is laid where cloth has been cut out.
fn lay_under(canvas: &mut Canvas, grid: Grid, colours: &Rgb, cover: &Grey) {
    let (width, height) = grid.size_px();
    let edge = 110.0 / grid.step_px as f32;
    let colours = colours.resized(width, height);
    steepened(&cover.resized(width, height), [127.5 - edge, 127.5 + edge]).update(|x, y, &mut cover| {
        let at = (grid.left_px + x, grid.top_px + y);
        if cover == 0 || !canvas.cloth.contains(Vec2::new(at.0 as f32, at.1 as f32)) {
            return;
        }
        let pixel = &mut canvas.cloth[at];
        let added = cover.saturating_sub(pixel[3]).saturating_sub(canvas.hidden[at]);
        let [r, g, b] = colours[(x, y)];
        *pixel = std::array::from_fn(|c| pixel[c].saturating_add(blend(0, [r, g, b, 255][c], added)));
    });
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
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
            sew_gusset(&mut canvas, &figure, Part::LeftArm, sleeve_end);
            [(95, 20), (115, 2), (115, 50)].map(|at| canvas.cloth[at])
        };
        assert_eq!(sewn(0.45), [red, [0; 4], [0; 4]]);
        assert_eq!(sewn(0.0), [[0; 4]; 3]);
    }
}
