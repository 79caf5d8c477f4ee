//! The shaded body that shows where the shopper's clothes are erased and the garment does not cover.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{lerp, nearest_on_segment, ramp};
use crate::person::{BodyEstimate, HIP_LEVEL};

/// A mid grey that is nobody's skin.
pub const PLAIN_COLOUR: [f32; 3] = [126.0, 126.0, 132.0];
const NECK_RADIUS: f32 = 0.1;
const WIDEST_LIMB: f32 = 0.3;
const OVERRUN: f32 = 0.16;
/// Where skin may begin: on an arm, and at mid-thigh.
const SLEEVE_LEVEL: f32 = 0.12;
const SHORTS_LEVEL: f32 = 0.45;
/// The trunk's levels at which the top meets the bottom, and at which it ends between the legs.
const WAIST_LEVEL: f32 = 0.9;
const CROTCH_LEVEL: f32 = 1.15;

pub struct BaseLayer<'a> {
    pub body: &'a BodyEstimate,
    pub top_colour: [f32; 3],
    pub bottom_colour: [f32; 3],
    /// For the neck, the arms and the legs below mid-thigh, if they are to be bare.
    pub skin_colour: Option<[f32; 3]>,
    /// Whether each bone of each arm is behind the trunk.
    pub arms_behind: [[bool; 2]; 2],
    /// For each part, the level down to which a garment wraps it, so that it cannot show beside the cloth.
    pub wrapped_to: [f32; Part::ALL.len()],
    /// The width of an anti-aliased edge.
    pub edge: f32,
}

/// One part at one pixel.
#[derive(Clone, Copy)]
struct Surface {
    /// How far outside it the pixel is.
    gap: f32,
    /// From -1 to 1 across it.
    across: f32,
    colour: [f32; 3],
    /// How much of what is behind it shows through, where it grows out of the trunk.
    fade: f32,
}

fn mixed(from: [f32; 3], to: [f32; 3], share: f32) -> [f32; 3] {
    std::array::from_fn(|c| lerp(from[c], to[c], share))
}

/// A cylinder that is lit from the front, and a little from one side.
fn shade(across: f32) -> f32 {
    let across = across.clamp(-1.0, 1.0);
    0.66 + 0.4 * (1.0 - 0.94 * across * across).sqrt() - 0.05 * across
}

impl BaseLayer<'_> {
    fn bare(&self, clothed: [f32; 3], beyond: f32) -> [f32; 3] {
        self.skin_colour.map_or(clothed, |skin| mixed(clothed, skin, ramp(beyond, -self.edge, self.edge)))
    }

    fn trunk(&self, point_px: Vec2) -> [Surface; 2] {
        let figure = &self.body.figure;
        let chart = figure.to_chart(Part::Trunk, point_px);
        let (beside, across) = self.body.across(Part::Trunk, chart);
        // Under a garment with sleeves the shoulders drop away, so that they never show above it.
        let has_sleeves = Part::ARMS.iter().any(|&arm| self.wrapped_to[arm as usize] > 0.0);
        let slope = if has_sleeves { lerp(0.3, 0.75, ramp(chart.x.abs(), 0.14, 0.3)) } else { 0.3 };
        let above = slope * chart.x.abs() - 0.195 - chart.y;
        let is_in_trousers = Part::LEGS.iter().all(|&leg| self.wrapped_to[leg as usize] > 0.0) && chart.y > HIP_LEVEL;
        let beside = if is_in_trousers { 1.0 } else { beside };
        let below = chart.y - CROTCH_LEVEL + 0.5 * chart.x.abs();
        let beyond_neckline = 0.15 - Vec2::new(chart.x, 1.1 * (chart.y + 0.2)).norm();
        let clothed = mixed(self.top_colour, self.bottom_colour, ramp(chart.y - WAIST_LEVEL, -self.edge, self.edge));
        let trunk = Surface {
            gap: (beside * figure.breadth).max(above).max(below - 0.1),
            across,
            colour: self.bare(clothed, beyond_neckline),
            fade: ramp(below, -0.1, 0.1),
        };
        let root_px = figure.to_px(Part::Trunk, Vec2::new(0.0, -0.1));
        let offset = nearest_on_segment(point_px, root_px, figure.head_px[1].lerp(&root_px, 0.2)).1 / figure.torso_px;
        let colour = self.bare(self.top_colour, 1.0).map(|value| value * lerp(1.0, 0.8, ramp(chart.y, -0.2, -0.35)));
        [
            trunk,
            Surface {
                gap: offset.norm() - NECK_RADIUS,
                across: offset.x / NECK_RADIUS,
                colour,
                fade: ramp(chart.y, -0.24, -0.12),
            },
        ]
    }

    /// Also says whether it is behind the trunk.
    fn limb(&self, part: Part, point_px: Vec2) -> (Surface, bool) {
        let figure = &self.body.figure;
        let mut chart = figure.to_chart(part, point_px);
        let bones = figure.limb(part);
        if chart.y >= bones.length() {
            // It runs on into the hand or the shoe.
            let end_px = bones.axis_px(bones.length() + OVERRUN);
            let offset = nearest_on_segment(point_px, bones.joints_px[2], end_px).1 / figure.torso_px;
            chart.x = offset.norm().copysign(chart.x);
        }
        let (mut gap, across) = self.body.across(part, chart);
        if chart.y < self.wrapped_to[part as usize] {
            gap = 1.0;
        }
        // Lit from the same side of the picture, whichever way the limb points.
        let across = across * figure.limb(part).directions[0].y.signum();
        if part.is_leg() {
            return (
                Surface { gap, across, colour: self.bare(self.bottom_colour, chart.y - SHORTS_LEVEL), fade: 0.0 },
                true,
            );
        }
        let is_behind = self.arms_behind[part.side() as usize][usize::from(chart.y > figure.limb(part).lengths[0])];
        let colour = self.bare(self.top_colour, chart.y - SLEEVE_LEVEL);
        (Surface { gap, across, colour, fade: ramp(chart.y, 0.25, 0.0) }, is_behind)
    }

    /// Its colour at a pixel, and its coverage from 0 to 1.
    pub fn at(&self, point_px: Vec2) -> ([f32; 3], f32) {
        let is_near = |part: Part| self.body.figure.to_chart(part, point_px).x.abs() < WIDEST_LIMB;
        let limbs = [Part::LeftLeg, Part::RightLeg, Part::LeftArm, Part::RightArm]
            .map(|part| is_near(part).then(|| self.limb(part, point_px)));
        let those = |behind: bool| limbs.iter().flatten().filter(move |limb| limb.1 == behind).map(|limb| limb.0);
        let mut colour = [0.0; 3];
        let mut cover = 0.0;
        for surface in
            those(true).chain(self.trunk(point_px)).chain(those(false)).filter(|surface| surface.gap < self.edge)
        {
            let own = ramp(surface.gap, self.edge, -self.edge);
            let share = own * (1.0 - surface.fade * cover);
            cover += own * (1.0 - cover);
            colour = mixed(colour, surface.colour.map(|value| value * shade(surface.across)), share / cover.max(1e-3));
        }
        (colour, cover)
    }
}
