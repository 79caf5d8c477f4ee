//! Lights trousers over bent legs. They were filmed on straight ones, so a lap would look like short legs that stand,
//! and two thighs that overlap like one.

use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Part;

use super::canvas::Canvas;
use crate::maths::{bounds, lerp, nearest_on_segment, smoothstep};
use crate::person::{BodyEstimate, Grid};

const CELLS_PER_TORSO: f32 = 60.0;
/// Cloth stands this far off a leg, and is lit as the leg is up to the second further.
const EASE: f32 = 0.03;
const REACH: f32 = 0.12;
/// Cloth that faces straight up is this much lighter, and cloth that faces down as much darker.
const TOP_LIGHT: f32 = 0.26;
/// Cloth that faces sideways is this much darker, which draws each leg's outline on the other.
const RIM_SHADE: f32 = 0.2;
/// Bones within this depth of each other are lit together, which rounds a knee.
const SOFTNESS: f32 = 0.035;

/// One bone with the flesh and cloth round it. Depths run towards the camera from the hips.
struct Capsule {
    ends_px: [Vec2; 2],
    depths: [f32; 2],
    radii: [f32; 2],
    /// How far it points at the camera, as a sine.
    rise: f32,
}

impl Capsule {
    fn of_leg(body: &BodyEstimate, leg: Part) -> [Self; 2] {
        /// The level at which the top of a thigh is measured.
        const THIGH_LEVEL: f32 = 0.2;
        let limb = body.figure.limb(leg);
        let radii = [THIGH_LEVEL, limb.lengths[0], limb.length()].map(|level| body.edges(leg, level));
        let radii = radii.map(|[low, high]| (high - low) / 2.0 + EASE);
        let rise = (1.0 - limb.foreshortening(0).powi(2)).max(0.0).sqrt();
        let [hip, knee] = [0.0, rise * limb.lengths[0]].map(|depth| depth - limb.behind_m[0] / 2.0);
        let [hip_px, knee_px, ankle_px] = limb.joints_px;
        [
            Self { ends_px: [hip_px, knee_px], depths: [hip, knee], radii: [radii[0], radii[1]], rise },
            Self { ends_px: [knee_px, ankle_px], depths: [knee, knee], radii: [radii[1], radii[2]], rise: 0.0 },
        ]
    }

    /// The gain at a pixel, the depth of its surface there, and how far outside it the pixel is.
    fn lit(&self, point_px: Vec2, torso_px: f32) -> Vec3 {
        /// Cloth that faces up by this sine keeps its brightness.
        const NEUTRAL_RISE: f32 = 0.3;
        let (share, offset_px) = nearest_on_segment(point_px, self.ends_px[0], self.ends_px[1]);
        let radius = lerp(self.radii[0], self.radii[1], share);
        let gap = offset_px.norm() / torso_px - radius;
        let slope = (offset_px / (torso_px * radius)).cap_magnitude(1.0);
        let height = (1.0 - slope.norm_squared()).max(0.0).sqrt();
        let upward = self.rise * height - slope.y;
        let gain = 1.0 + TOP_LIGHT * (upward.clamp(-1.0, 1.0) - NEUTRAL_RISE)
            - RIM_SHADE * (1.0 - height) * (1.0 + slope.y.min(0.0));
        let depth = lerp(self.depths[0], self.depths[1], share) + radius * height;
        Vec3::new(gain, depth - gap.max(0.0) / SOFTNESS, gap)
    }
}

/// `strength` runs from 0 to 1.
pub fn light_knees(canvas: &mut Canvas, body: &BodyEstimate, strength: f32) {
    let torso_px = body.figure.torso_px;
    let capsules = Part::LEGS.map(|leg| Capsule::of_leg(body, leg));
    let capsules = capsules.as_flattened();
    let (low_px, high_px) =
        bounds(capsules.iter().flat_map(|own| own.ends_px.map(|at| at - canvas.window.corner_px())));
    let margin_px = (capsules[0].radii[0] + REACH) * torso_px;
    let area_px = (low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px));
    let grid = Grid::covering(area_px, Grid::step_for(torso_px, CELLS_PER_TORSO), canvas.cloth.size());
    let gains = grid.plane(|_, at| {
        let lit: [Vec3; 4] = std::array::from_fn(|n| capsules[n].lit(at + canvas.window.corner_px(), torso_px));
        let nearest = lit.iter().map(|own| own.y).fold(f32::MIN, f32::max);
        let sum: Vec2 = lit.iter().map(|own| Vec2::new(own.x, 1.0) * ((own.y - nearest) / SOFTNESS).exp()).sum();
        let gap = lit.iter().map(|own| own.z).fold(f32::MAX, f32::min);
        lerp(1.0, sum.x / sum.y, strength * smoothstep(gap, REACH, 0.0))
    });
    let gains = gains.blurred(1.0).map(|gain| [gain]);
    for at in Grid::whole(canvas.cloth.size(), 1).cells_within(area_px) {
        let pixel = &mut canvas.cloth[at];
        if pixel[3] > 0 {
            let [gain] = gains.sample(grid.to_cell(Vec2::new(at.0 as f32, at.1 as f32)));
            let most = pixel[3];
            pixel[..3].iter_mut().for_each(|value| *value = ((f32::from(*value) * gain + 0.5) as u8).min(most));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::Figure;
    use crate::person::sitting_sideways;

    #[test]
    fn a_level_thigh_is_lighter_on_top_than_underneath_and_other_cloth_keeps_its_shade() {
        let mut skeleton = sitting_sideways();
        skeleton.0.iter_mut().for_each(|joint| joint.px += Vec2::new(60.0, 10.0));
        let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let mut canvas = Canvas::new(Grid::whole((220, 220), 1));
        canvas.cloth.update(|_, _, pixel| *pixel = [120, 120, 120, 255]);
        light_knees(&mut canvas, &body, 1.0);
        let [top, underside, chest] = [(95, 99), (95, 121), (60, 30)].map(|at| canvas.cloth[at][0]);
        assert!(top > 125 && underside < 105, "{top} {underside}");
        assert_eq!(chest, 120);
    }
}
