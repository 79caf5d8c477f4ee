//! The shaded body that shows where the shopper's clothes are erased and the garment does not cover.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{bounds, lerp, nearest_on_segment, ramp, right_of};
use crate::person::{BodyEstimate, HIP_LEVEL};

/// A mid grey that is nobody's skin.
pub const PLAIN_COLOUR: [f32; 3] = [126.0, 126.0, 132.0];
const NECK_RADIUS: f32 = 0.1;
const SHOULDER_RADIUS: f32 = 0.08;
/// The collarbones, from one arm to the other.
const YOKE_RADIUS: f32 = 0.095;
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
    /// For each arm, the level from which its own skin shows, and needs no stand-in.
    pub bare_from: [f32; 2],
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
    /// How much darker it is where it meets their own skin.
    pub fn hem_shade(&self) -> f32 {
        if self.skin_colour.is_some() { 0.0 } else { 0.4 }
    }

    fn bare(&self, clothed: [f32; 3], beyond: f32) -> [f32; 3] {
        self.skin_colour.map_or(clothed, |skin| mixed(clothed, skin, ramp(beyond, -self.edge, self.edge)))
    }

    fn trunk(&self, point_px: Vec2) -> Option<[Surface; 2]> {
        let figure = &self.body.figure;
        let chart = figure.to_chart(Part::Trunk, point_px);
        let (beside, across) = self.body.across(Part::Trunk, chart);
        if chart.y > CROTCH_LEVEL + 0.15 || beside > WIDEST_LIMB {
            return None;
        }
        // Under a garment with sleeves the shoulders drop away, so that they never show above it.
        let has_sleeves = Part::ARMS.iter().any(|&arm| self.wrapped_to[arm as usize] > 0.0);
        let slope = if has_sleeves { lerp(0.3, 0.75, ramp(chart.x.abs(), 0.14, 0.3)) } else { 0.3 };
        let above = slope * chart.x.abs() - 0.195 - chart.y;
        let [low, high] = self.body.edges(Part::Trunk, chart.y);
        let beside = beside + (1.0 - self.body.taper(chart.y)) * (high - low) / 2.0;
        // Shoulders are rounded at the corner, and run on into the arms without a crease.
        let corner = Vec2::new(beside * figure.breadth, above).add_scalar(SHOULDER_RADIUS);
        let rounded = corner.sup(&Vec2::zeros()).norm() + corner.max().min(0.0) - SHOULDER_RADIUS;
        let across = across * lerp(0.45, 1.0, ramp(chart.y, 0.1, 0.45));
        let is_in_trousers = Part::LEGS.iter().all(|&leg| self.wrapped_to[leg as usize] > 0.0) && chart.y > HIP_LEVEL;
        let [left_px, right_px] = Part::ARMS.map(|arm| figure.limb(arm).joints_px[0]);
        let off_yoke = nearest_on_segment(point_px, left_px, right_px).1.norm() / figure.torso_px - YOKE_RADIUS;
        let rounded = if has_sleeves { rounded } else { rounded.min(off_yoke) };
        let rounded = if is_in_trousers { 1.0 } else { rounded };
        let below = chart.y - CROTCH_LEVEL + 0.5 * chart.x.abs();
        let beyond_neckline = 0.15 - Vec2::new(chart.x, 1.1 * (chart.y + 0.2)).norm();
        let clothed = mixed(self.top_colour, self.bottom_colour, ramp(chart.y - WAIST_LEVEL, -self.edge, self.edge));
        let trunk = Surface {
            gap: rounded.max(below - 0.1),
            across,
            colour: self.bare(clothed, beyond_neckline),
            fade: ramp(below, -0.1, 0.1),
        };
        let root_px = figure.to_px(Part::Trunk, Vec2::new(0.0, -0.1));
        let offset = nearest_on_segment(point_px, root_px, figure.head_px[1].lerp(&root_px, 0.2)).1 / figure.torso_px;
        let colour = self.bare(self.top_colour, 1.0).map(|value| value * lerp(1.0, 0.8, ramp(chart.y, -0.2, -0.35)));
        Some([
            trunk,
            Surface {
                gap: offset.norm() - NECK_RADIUS,
                across: offset.x / NECK_RADIUS,
                colour,
                fade: ramp(chart.y, -0.24, -0.12),
            },
        ])
    }

    /// A limb's two bones, less what needs no base layer. The second runs on into the hand or the shoe.
    fn capsules(&self, part: Part) -> impl Iterator<Item = Capsule> {
        let figure = &self.body.figure;
        let limb = figure.limb(part);
        let last_level = match part.is_arm() {
            true => self.bare_from[part.side() as usize].min(limb.length()),
            false => limb.length(),
        };
        let bones = [[0.0, limb.lengths[0]], [limb.lengths[0], limb.length() + OVERRUN]];
        let shown = move |(bone, [from, to]): (usize, [f32; 2])| {
            let ends_px = [from, to].map(|level| limb.axis_px(level));
            let (low_px, high_px) = bounds(ends_px);
            let margin_px = WIDEST_LIMB * figure.torso_px;
            let shown_levels = [self.wrapped_to[part as usize], last_level + OVERRUN];
            (shown_levels[0] < to && from < shown_levels[1]).then(|| Capsule {
                part,
                levels: [from, to],
                shown_levels,
                ends_px,
                right: right_of(limb.directions[bone]),
                bounds_px: (low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px)),
                is_behind: part.is_leg() || self.arms_behind[part.side() as usize][bone],
            })
        };
        bones.into_iter().enumerate().filter_map(shown)
    }

    fn limb(&self, capsule: &Capsule, point_px: Vec2) -> Option<Surface> {
        let (low_px, high_px) = capsule.bounds_px;
        if point_px.x < low_px.x || point_px.x > high_px.x || point_px.y < low_px.y || point_px.y > high_px.y {
            return None;
        }
        let (share, offset_px) = nearest_on_segment(point_px, capsule.ends_px[0], capsule.ends_px[1]);
        let level = lerp(capsule.levels[0], capsule.levels[1], share);
        let [low, high] = self.body.edges(capsule.part, level);
        let offset = offset_px / self.body.figure.torso_px - capsule.right * (low + high) / 2.0;
        let (distance, radius) = (offset.norm(), (high - low) / 2.0);
        if distance - radius > self.edge || level < capsule.shown_levels[0] || level > capsule.shown_levels[1] {
            return None;
        }
        let (colour, fade) = match capsule.part.is_leg() {
            true => (self.bare(self.bottom_colour, level - SHORTS_LEVEL), 0.0),
            false => (self.bare(self.top_colour, level - SLEEVE_LEVEL), ramp(level, 0.3, 0.05)),
        };
        // Lit from the same side of the picture, whichever way the limb points.
        Some(Surface { gap: distance - radius, across: distance.copysign(offset.x) / radius, colour, fade })
    }

    pub fn shaped(&self) -> ShapedLayer<'_> {
        let limbs = Part::LEGS.into_iter().chain(Part::ARMS);
        let both = |part: Part| Vec::from_iter(self.capsules(part));
        ShapedLayer { layer: self, limbs: limbs.map(both).collect() }
    }
}

/// One bone of a limb.
struct Capsule {
    part: Part,
    /// Of its ends, and between which the base layer shows.
    levels: [f32; 2],
    shown_levels: [f32; 2],
    ends_px: [Vec2; 2],
    right: Vec2,
    bounds_px: (Vec2, Vec2),
    is_behind: bool,
}

/// A base layer with its limbs laid out, ready to be asked for many pixels.
pub struct ShapedLayer<'a> {
    layer: &'a BaseLayer<'a>,
    limbs: Vec<Vec<Capsule>>,
}

impl ShapedLayer<'_> {
    /// Its colour at a pixel, and its coverage from 0 to 1.
    pub fn at(&self, point_px: Vec2) -> ([f32; 3], f32) {
        let layer = self.layer;
        let mut colour = [0.0; 3];
        let mut cover = 0.0;
        let mut paint = |surface: Surface| {
            let own = ramp(surface.gap, layer.edge, -layer.edge);
            let share = own * (1.0 - surface.fade * cover);
            cover += own * (1.0 - cover);
            colour = mixed(colour, surface.colour.map(|value| value * shade(surface.across)), share / cover.max(1e-3));
        };
        let mut in_front = [None; 4];
        for (capsules, in_front) in self.limbs.iter().zip(&mut in_front) {
            let surfaces =
                capsules.iter().filter_map(|capsule| Some((layer.limb(capsule, point_px)?, capsule.is_behind)));
            match surfaces.min_by(|a, b| a.0.gap.total_cmp(&b.0.gap)) {
                Some((surface, true)) => paint(surface),
                nearest => *in_front = nearest.map(|nearest| nearest.0),
            }
        }
        let trunk = layer.trunk(point_px).into_iter().flatten().filter(|surface| surface.gap < layer.edge);
        trunk.chain(in_front.into_iter().flatten()).for_each(paint);
        (colour, cover)
    }
}
