//! Trims a light top to the shopper's own shoulders. It lies on them, so whatever stands higher than their clothes did
//! is a fold of the model's, cloth that was made up under hair, or an error of the tracked joints.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{bounds, lerp, smoothstep};
use crate::mirror::composite::base_layer::capsules::Yoke;
use crate::mirror::composite::canvas::Canvas;
use crate::mirror::composite::edge::coverage;
use crate::mirror::warp::settling::hunch::bow;
use crate::mirror::warp::settling::outside::Outside;
use crate::person::Figure;

/// Cloth may stand this far off the silhouette on top of the shoulders, and the second further where it hangs free.
const EASE: f32 = 0.031;
const FREE_EASE: f32 = 0.13;
/// A seam sets in between these x of the trunk's chart and up to this level. It lies within these of the yoke:
/// without a sleeve, and with one.
const SEAM: [f32; 2] = [0.1, 0.22];
const SEAM_LEVEL: f32 = -0.03;
const HIGHEST_SEAMS: [f32; 2] = [0.085, 0.105];
/// That holds between these cosines: of the yaw, and of the upper arm with the trunk.
const SQUARE: [f32; 2] = [0.6, 0.8];
const HANGING: [f32; 2] = [0.3, 0.6];
/// It comes free between these distances below the line of the shoulders.
const FREE_LEVELS: [f32; 2] = [0.0, 0.5];
/// The networks lose a shoulder of the wall's colour, so cloth this near to the yoke stays.
const YOKE: f32 = 0.06;
const REACH: f32 = 0.4;

/// Cuts away the cloth round the shoulders where `gap` is positive.
fn trim(canvas: &mut Canvas, figure: &Figure, gap: impl Fn(Vec2) -> f32) {
    let (low_px, high_px) = bounds(Part::ARMS.map(|arm| figure.limb(arm).joints_px[0]));
    let margin_px = REACH * figure.torso_px;
    if let Some(area) = canvas.window.within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px))) {
        canvas.keep(area, &coverage(area, figure.torso_px, gap));
    }
}

/// `share` runs from 0 to 1.
pub fn trim_shoulders(canvas: &mut Canvas, figure: &Figure, outside: &Outside, has_sleeves: bool, share: f32) {
    let is_square = smoothstep(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]) * (1.0 - bow(figure));
    let mut arms = Part::ARMS.map(|arm| figure.limb(arm));
    arms.sort_by(|a, b| a.joints_px[0].x.total_cmp(&b.joints_px[0].x));
    let is_hanging =
        arms.map(|arm| is_square * smoothstep(arm.directions[0].dot(&figure.down), HANGING[0], HANGING[1]));
    let yoke = Yoke::of(figure);
    trim(canvas, figure, |point_px| {
        let chart = figure.to_chart(Part::Trunk, point_px);
        let slack = lerp(0.0, FREE_EASE, smoothstep(chart.y, FREE_LEVELS[0], FREE_LEVELS[1])) + REACH * (1.0 - share);
        let off_silhouette = outside.distance_px(point_px) / figure.torso_px - EASE - slack;
        if off_silhouette < -EASE / 2.0 && chart.y > 0.0 {
            return off_silhouette;
        }
        let off_yoke = yoke.distance(point_px);
        // Their own clothes may stand higher than any shoulder.
        let on_seam = smoothstep(chart.x.abs(), SEAM[0], SEAM[1])
            * smoothstep(chart.y, 0.0, SEAM_LEVEL)
            * is_hanging[usize::from(chart.x > 0.0)];
        let above_seam = off_yoke - HIGHEST_SEAMS[usize::from(has_sleeves)] - REACH * (1.0 - on_seam * share);
        off_silhouette.min(off_yoke - YOKE).max(above_seam)
    });
}

/// Rounds off a collar that would jut out behind the neck of someone who has turned, where the model's back bore it.
/// Their own silhouette cannot bound it, since hair or a hood lies there. `share` runs from 0 to 1.
pub fn trim_nape(canvas: &mut Canvas, figure: &Figure, share: f32) {
    /// Cloth may lie this far from the yoke, and from a line behind the neck.
    const MOST_OFF_YOKE: f32 = 0.125;
    const NECK: f32 = 0.13;
    let backward = -figure.yaw_rad.sin().signum();
    let yoke = Yoke::of(figure);
    trim(canvas, figure, |point_px| {
        let chart = figure.to_chart(Part::Trunk, point_px);
        let slack = REACH * (1.0 - share) + REACH * smoothstep(chart.y, FREE_LEVELS[0], FREE_LEVELS[1]);
        let behind_neck = backward * chart.x * figure.breadth - NECK;
        behind_neck.min(yoke.distance(point_px) - MOST_OFF_YOKE) - slack
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::Grid;
    use crate::person::standing;
    use crate::person::standing_at;

    const NECK_PX: Vec2 = Vec2::new(100.0, 60.0);

    fn covered() -> Canvas {
        let mut canvas = Canvas::new(Grid::whole((200, 200), 1));
        canvas.cloth.update(|_, _, pixel| *pixel = [255; 4]);
        canvas
    }

    #[test]
    fn a_peak_on_a_shoulder_goes_even_within_a_hood_and_the_chest_stays() {
        let figure = Figure::new(&standing_at(NECK_PX), 100.0, 1.0);
        let grid = Grid::whole((200, 200), 2);
        let trimmed = |top_px: f32, share: f32| {
            let silhouette = grid.plane(|_, at| 255 * u8::from(at.y > top_px && (at.x - NECK_PX.x).abs() < 45.0));
            let mut canvas = covered();
            trim_shoulders(&mut canvas, &figure, &Outside::of(&silhouette, grid, 100.0, None), true, share);
            [(130, 30), (130, 58), (100, 90), (160, 62)].map(|at| canvas.cloth[at][3])
        };
        assert_eq!(trimmed(48.0, 1.0), [0, 255, 255, 0]);
        assert_eq!(trimmed(10.0, 1.0), [0, 255, 255, 0]);
        assert_eq!(trimmed(48.0, 0.0), [255; 4]);
    }

    #[test]
    fn a_collar_is_trimmed_behind_the_neck_and_not_before_it() {
        for yaw_rad in [-1.4_f32, 1.4] {
            let mut skeleton = standing(yaw_rad);
            skeleton.0.iter_mut().for_each(|joint| joint.px += NECK_PX);
            let figure = Figure::new(&skeleton, 100.0, 1.0);
            let mut canvas = covered();
            trim_nape(&mut canvas, &figure, 1.0);
            let cover = |forward_px: f32| canvas.cloth.nearest(NECK_PX + Vec2::new(forward_px, -15.0))[3];
            assert_eq!([-30.0, 0.0, 30.0].map(|x| cover(x * figure.yaw_rad.signum())), [0, 255, 255]);
        }
    }
}
