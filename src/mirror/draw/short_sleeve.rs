//! Gives a short sleeve a clean outline round the wearer's arm. A photo shows only a wedge of it, and any warp of that
//! wedge leaves spikes and notches.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::Part;

use super::canvas::{Brush, Canvas, blend};
use super::dissolve::dissolve;
use super::hunch::bow;
use super::layer::Layer;
use super::shoulder_seam::{EDGE_PX, SleeveHead, straighten_seam};
use crate::inpaint::extend_colour;
use crate::maths::{bounds, colour_quantile, from_byte, lerp, mix, ramp, right_of, square, to_byte};
use crate::person::{BodyEstimate, Grid};

/// The sleeve's head is a dome of this radius, whose middle lies this far below the tracked joint. The second of each
/// is for a shoulder that lies inside the trunk's outline, where a full dome would be a hump on the back.
const HEAD_RADII: [f32; 2] = [0.085, 0.06];
const HEAD_DROPS: [f32; 2] = [0.04, 0.05];
/// Cosines of the yaw, between which the shoulders come to stand out.
const SQUARE: [f32; 2] = [0.75, 0.93];
/// So they do on an arm whose cosine with the way to the neck falls between these.
const INWARD: [f32; 2] = [0.05, -0.25];
/// It has its full width from this level.
const FULL_LEVEL: f32 = 0.26;
/// The cuff stands at least this far off the arm, and at most this share of the sleeve's length.
const LEAST_EASE: f32 = 0.01;
const MOST_FLARE: f32 = 0.075;
/// Under a hanging arm even a cap sleeve reaches this level.
const ARMPIT_LEVEL: f32 = 0.3;
/// A cuff bulges by this share of its radius, as a ring does that is seen from a little above.
const BULGE: f32 = 0.14;
/// Between these levels the sleeve comes to lie over the trunk's cloth.
const SEAM_LEVELS: [f32; 2] = [-0.02, 0.2];
/// The filmed rim is lit by the backdrop, or mixed with skin.
const RIM: f32 = 0.012;
/// Over this distance from what was filmed, cloth takes the colour at this quantile of it.
const FADE: f32 = 0.07;
const USUAL_SHARE: f32 = 0.6;
/// Cloth that is made up is this much darker at the outline, as that of a tube is.
const RIM_SHADE: f32 = 0.2;
/// A sleeve behind the trunk is hidden between these distances from its outline.
const HIDDEN_FROM: [f32; 2] = [-0.05, -0.07];
/// No part of the tube lies further than this from the upper arm's bone.
const REACH: f32 = 0.22;

/// A tube from the shoulder, in torso lengths along the upper arm and to its right.
struct Outline {
    joint_px: Vec2,
    along: Vec2,
    torso_px: f32,
    foreshortening: f32,
    head: Vec2,
    head_radius: f32,
    /// The middle of the cuff, and its radius.
    cuff: Vec2,
    radius: f32,
    /// How much longer it is for each unit to the right.
    slant: f32,
}

impl Outline {
    fn round(body: &BodyEstimate, arm: Part, end_level: f32, ease: f32) -> Self {
        let (figure, limb) = (&body.figure, body.figure.limb(arm));
        let (along, foreshortening) = (limb.directions[0], limb.foreshortening(0));
        let across = right_of(along);
        let [low, high] = body.edges(arm, end_level.max(FULL_LEVEL));
        let ease = ease.min(MOST_FLARE * end_level).max(LEAST_EASE);
        // Its ease hangs below a raised arm.
        let sag = (ease - LEAST_EASE) * across.y;
        let radius = (high - low) / 2.0 + ease;
        let inward = (figure.to_px(Part::Trunk, Vec2::y() * FULL_LEVEL) - limb.joints_px[0]).dot(&across).signum();
        let lacking = (ARMPIT_LEVEL - end_level).max(0.0) * along.dot(&figure.down).max(0.0) * foreshortening;
        let is_square = ramp(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]);
        let stands_out = is_square.max(ramp(figure.inwardness(limb), INWARD[0], INWARD[1]));
        let [head_radius, drop] = [HEAD_RADII, HEAD_DROPS].map(|[outside, inside]| lerp(inside, outside, stands_out));
        Self {
            head_radius: head_radius.min(radius),
            joint_px: limb.joints_px[0],
            along,
            torso_px: figure.torso_px,
            foreshortening,
            head: Vec2::new(figure.down.dot(&along), figure.down.dot(&across)) * drop,
            cuff: Vec2::new(end_level * foreshortening + lacking / 2.0, low.midpoint(high) + sag),
            radius,
            slant: inward * lacking / (2.0 * radius),
        }
    }

    fn head_px(&self) -> Vec2 {
        self.joint_px + (self.along * self.head.x + right_of(self.along) * self.head.y) * self.torso_px
    }

    fn to_own(&self, point_px: Vec2) -> Vec2 {
        let offset = (point_px - self.joint_px) / self.torso_px;
        Vec2::new(offset.dot(&self.along), offset.dot(&right_of(self.along)))
    }

    /// From 0 in its head to 1 below the seam.
    fn lower_share(&self, own: Vec2) -> f32 {
        ramp(own.x / self.foreshortening, SEAM_LEVELS[0], SEAM_LEVELS[1])
    }

    /// How far a point lies outside it, and how far across it is: 0 in the middle, and 1 at its sides.
    fn gap(&self, own: Vec2) -> (f32, f32) {
        let share = ((own.x - self.head.x) / (FULL_LEVEL * self.foreshortening)).clamp(0.0, 1.0);
        let share = share * (2.0 - share);
        let radius = lerp(self.head_radius, self.radius, share);
        let offset = Vec2::new((own.x - self.head.x).min(0.0), own.y - lerp(self.head.y, self.cuff.y, share));
        let across = (offset.norm() / radius).min(1.0);
        let cuff = self.cuff.x + self.slant * offset.y - BULGE * radius * across * across;
        ((offset.norm() - radius).max(own.x - cuff), across)
    }
}

/// The pixels that the sleeve of a layer may reach.
pub fn bounds_px(layer: &Layer, body: &BodyEstimate) -> (Vec2, Vec2) {
    let limb = body.figure.limb(layer.part);
    let ends_px = [limb.joints_px[0], limb.axis_px(layer.end_level)];
    let tube_px =
        ends_px.into_iter().flat_map(|end_px| <[Vec2; 2]>::from(square(end_px, REACH * body.figure.torso_px)));
    let filmed = layer.mesh.pixels().iter().filter(|_| layer.tailoring.share < 1.0);
    bounds(tube_px.chain(filmed.map(|vertex| vertex.px)))
}

/// The `filmed` cloth, premultiplied, continued or cut to an outline. `None` if too little of it shows.
fn tailored(filmed: &Canvas, outline: &Outline) -> Option<Plane<[u8; 4]>> {
    let solid = filmed.cloth.map(|pixel| 255 * u8::from(pixel[3] == 255)).eroded((RIM * outline.torso_px).max(1.0));
    filmed.window.around(&solid, 0, 0).filter(|known| known.width.min(known.height) > 1)?;
    let mut colours = extend_colour(&filmed.cloth.map(|[r, g, b, _]| [r, g, b]), &solid);
    // The last of a wedge lies in the shade of the arm, which would otherwise spread over the whole tube.
    let known = Vec::from_iter(colours.pixels().iter().zip(solid.pixels()).filter(|own| *own.1 > 0).map(|own| *own.0));
    let usual = colour_quantile(&known, USUAL_SHARE)?;
    let distances_px = solid.distance_outside_px();
    colours
        .update(|x, y, colour| *colour = mix(*colour, usual, ramp(distances_px[(x, y)], 0.0, FADE * outline.torso_px)));
    Some(filmed.window.plane(|at, point_px| {
        let own = outline.to_own(point_px);
        let (gap, across) = outline.gap(own);
        let alpha = (0.5 - gap * outline.torso_px / EDGE_PX).clamp(0.0, 1.0);
        let gain = alpha * (1.0 - RIM_SHADE * outline.lower_share(own) * across.powi(4));
        let [r, g, b] = colours[at].map(|value| (f32::from(value) * gain + 0.5) as u8);
        [r, g, b, to_byte(alpha)]
    }))
}

/// Paints the upper arm's part of a sleeve whose [`Layer::tailoring`] has a share.
pub fn paint(canvas: &mut Canvas, layer: &Layer, body: &BodyEstimate, is_behind: bool, brush: &Brush) {
    let corner_px = canvas.window.corner_px();
    let (low_px, high_px) = bounds_px(layer, body);
    let own = Grid::covering((low_px - corner_px, high_px - corner_px), 1, canvas.cloth.size());
    let [left_px, top_px] = [own.left_px + canvas.window.left_px, own.top_px + canvas.window.top_px];
    let mut sleeve = Canvas::new(Grid { left_px, top_px, ..own });
    sleeve.paint(layer, Some(0), &Brush { opacity: 1.0, ..*brush });
    let outline = Outline::round(body, layer.part, layer.end_level, layer.tailoring.ease);
    let is_square = ramp(body.figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]) * (1.0 - bow(&body.figure));
    if is_square > 0.0 && !is_behind {
        let gap = |point_px: Vec2| outline.gap(outline.to_own(point_px)).0;
        let head = SleeveHead { middle_px: outline.head_px(), radius: outline.head_radius, gap: &gap };
        straighten_seam(canvas, &head, &body.figure, layer.tailoring.share * is_square * brush.opacity);
    }
    let filmed = sleeve.cloth.map(|pixel| pixel[3]);
    if let Some(tailored) = tailored(&sleeve, &outline) {
        dissolve(&mut sleeve.cloth, &tailored, &vec![layer.tailoring.share; own.width]);
    }
    let window = sleeve.window;
    sleeve.cloth.update(|x, y, cloth| {
        if cloth[3] == 0 {
            return;
        }
        let pixel = &mut canvas.cloth[(own.left_px + x, own.top_px + y)];
        let lower = outline.lower_share(outline.to_own(window.to_px(x, y)));
        // Its head goes under the trunk's cloth, and so leaves no seam there.
        let over = lower.max(from_byte(filmed[(x, y)]) * (1.0 - layer.tailoring.share)) * f32::from(!is_behind);
        let off_trunk = || body.across(Part::Trunk, body.figure.to_chart(Part::Trunk, window.to_px(x, y))).0;
        // It would show through the neckline.
        let opacity = brush.opacity * if is_behind { ramp(off_trunk(), HIDDEN_FROM[1], HIDDEN_FROM[0]) } else { 1.0 };
        let share = to_byte(opacity * lerp(1.0 - from_byte(pixel[3]), 1.0, over));
        let covered = blend(0, cloth[3], to_byte(opacity * over));
        *pixel = std::array::from_fn(|c| blend(pixel[c], 0, covered).saturating_add(blend(0, cloth[c], share)));
    });
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::super::cloth::Cloth;
    use super::*;
    use crate::mirror::warp::Tailoring;
    use crate::person::{Figure, standing_at};

    #[test]
    fn a_spike_of_cloth_becomes_a_tube_round_a_level_arm_and_ends_at_its_cuff() {
        let mut skeleton = standing_at(Vec2::new(60.0, 40.0));
        let shoulder_px = skeleton[Joint::Shoulder(Side::Left)].px;
        skeleton[Joint::Elbow(Side::Left)].px = shoulder_px + Vec2::x() * 55.0;
        let (body, cloth) = (BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0), Cloth::plain());
        let spike = Layer::filling(&cloth, shoulder_px + Vec2::new(12.0, -20.0), shoulder_px + Vec2::new(20.0, 2.0));
        let covers = |share: f32| {
            let tailoring = Tailoring { share, ..Tailoring::default() };
            let sleeve = Layer { part: Part::LeftArm, end_level: 0.3, tailoring, ..spike.clone() };
            let mut canvas = Canvas::new(Grid::whole((200, 100), 1));
            paint(&mut canvas, &sleeve, &body, false, &Brush::PLAIN);
            // On the spike's tip, low on the arm, and beyond the cuff.
            [(16.0, -17.0), (24.0, 6.0), (36.0, 0.0)]
                .map(|(x, y)| canvas.cloth.nearest(shoulder_px + Vec2::new(x, y))[3])
        };
        assert_eq!([covers(0.0), covers(1.0)], [[255, 0, 0], [0, 255, 0]]);
    }
}
