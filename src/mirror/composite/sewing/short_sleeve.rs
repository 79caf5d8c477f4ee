//! Gives a short sleeve a clean outline round the wearer's arm. A photo shows only a wedge of it, and any warp of that
//! wedge leaves spikes and notches.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::simd::{Lanes, Packet};
use fitroom_capture::{Vec2, for_packets};
use fitroom_db::Part;

use super::shoulder_seam::{SleeveHead, straighten_seam};
use crate::inpaint::extend_colour;
use crate::maths::{bounds, colour_quantile, floor_byte, lerp, mix, right_of, smoothstep, square, to_byte};
use crate::mirror::composite::canvas::{Canvas, PaintStyle, blend};
use crate::mirror::composite::edge::{coverage, spacing_px};
use crate::mirror::flow::dissolve::dissolve;
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::settling::hunch::bow;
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
        let figure = &body.figure;
        let limb = body.figure.limb(arm);
        let along = limb.directions[0];
        let foreshortening = limb.foreshortening(0);
        let across = right_of(along);
        let [low, high] = body.edges(arm, end_level.max(FULL_LEVEL));
        let ease = ease.min(MOST_FLARE * end_level).max(LEAST_EASE);
        // Its ease hangs below a raised arm.
        let sag = (ease - LEAST_EASE) * across.y;
        let radius = (high - low) / 2.0 + ease;
        let inward = (figure.to_px(Part::Trunk, Vec2::y() * FULL_LEVEL) - limb.joints_px[0]).dot(&across).signum();
        let lacking = (ARMPIT_LEVEL - end_level).max(0.0) * along.dot(&figure.down).max(0.0) * foreshortening;
        let is_square = smoothstep(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]);
        let stands_out = is_square.max(smoothstep(figure.inwardness(limb), INWARD[0], INWARD[1]));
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
        smoothstep(own.x / self.foreshortening, SEAM_LEVELS[0], SEAM_LEVELS[1])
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

/// Continues the colours of the `solid` pixels of some cloth, on cells of `step_px`. `None` if there are too few.
fn made_up(cloth: &Plane<[u8; 4]>, solid: &Grey, step_px: usize, torso_px: f32) -> Option<Rgb> {
    /// A cell's colour is known if more of it than this is solid, out of 255.
    const LEAST_SOLID: u8 = 63;
    let size = (solid.width().div_ceil(step_px), solid.height().div_ceil(step_px));
    let known = cloth.zip(solid, |pixel, solid| (u32::from_ne_bytes(pixel) * u32::from(solid & 1)).to_ne_bytes());
    let cells = known.box_means((0, 0), (step_px, step_px), size);
    let is_known = cells.map(|cell| 255 * u8::from(cell[3] > LEAST_SOLID));
    let colours = cells.map(|[r, g, b, share]| {
        let whole = |value: u8| floor_byte(f32::from(value) * 255.0 / f32::from(share.max(1)) + 0.5);
        [whole(r), whole(g), whole(b)]
    });
    // The last of a wedge lies in the shade of the arm, which would otherwise spread over the whole tube.
    let mut known = Vec::new();
    is_known.for_each_above(0, |at| known.push(colours[at]));
    let usual = colour_quantile(&known, USUAL_SHARE)?;
    let fade_cells = FADE * torso_px / step_px as f32;
    let continued = extend_colour(&colours, &is_known);
    let faded = continued
        .zip(&is_known.distance_outside_px(), |own, cells| mix(own, usual, smoothstep(cells, 0.0, fade_cells)));
    Some(faded.resized(size.0 * step_px, size.1 * step_px))
}

/// The `filmed` cloth, premultiplied, continued or cut to an outline. `None` if too little of it shows.
fn tailored(filmed: &Canvas, outline: &Outline) -> Option<Plane<[u8; 4]>> {
    let window = filmed.window;
    let spacing_px = spacing_px(outline.torso_px);
    let solid = filmed.cloth.map(|pixel| 255 * u8::from(pixel[3] == 255)).eroded((RIM * outline.torso_px).max(1.0));
    window.around(&solid, 0, 0).filter(|known| known.width.min(known.height) > 1)?;
    let made_up = made_up(&filmed.cloth, &solid, spacing_px.div_ceil(2), outline.torso_px)?;
    let alphas = coverage(window, outline.torso_px, |point_px| outline.gap(outline.to_own(point_px)).0);
    let shades = window.interpolated(spacing_px, |point_px| {
        let own = outline.to_own(point_px);
        to_byte(RIM_SHADE * outline.lower_share(own) * outline.gap(own).1.powi(4))
    });
    let mut tube = Plane::zeroed(window.width, window.height);
    for y in 0..window.height {
        let [solid, alphas, shades] = [solid.row(y), alphas.row(y), shades.row(y)];
        let filmed = filmed.cloth.row(y);
        let made_up = made_up.row(y);
        let tube = tube.row_mut(y);
        for_packets!(window.width, |lanes, x| {
            let [none, opaque] = [lanes.splat([0; 4]), lanes.splat([0, 0, 0, 255])];
            let colour = lanes.rgb(&made_up[x..]).blend(lanes.rgba(&filmed[x..]), lanes.grey(&solid[x..]));
            let shaded = colour.blend(none, lanes.grey(&shades[x..])).saturating_add(opaque);
            none.blend(shaded, lanes.grey(&alphas[x..])).store_rgba(&mut tube[x..]);
        });
    }
    Some(tube)
}

/// How a sleeve lies on a canvas, at each of its pixels.
struct Joining {
    /// From 0 where it goes under the cloth that is there to 255 where it goes over that.
    over: Grey,
    opacity: Grey,
}

impl Joining {
    fn lay(&self, sleeve: &Canvas, canvas: &mut Canvas) {
        let (left, top) = canvas.window.cell_of(&sleeve.window, (0, 0));
        for y in 0..sleeve.window.height {
            let cloth = sleeve.cloth.row(y);
            let pixels = &mut canvas.cloth.row_mut(top + y)[left..];
            let [over, opacity] = [self.over.row(y), self.opacity.row(y)];
            for_packets!(cloth.len(), |lanes, x| {
                let [none, all] = [lanes.splat([0; 4]), lanes.splat([255; 4])];
                let cloth = none.blend(lanes.rgba(&cloth[x..]), lanes.grey(&opacity[x..]));
                if !cloth.is_zero() {
                    let [there, over] = [lanes.rgba(&pixels[x..]), lanes.grey(&over[x..])];
                    let shown = none.blend(cloth, all.saturating_sub(there.alpha()).blend(all, over));
                    there
                        .blend(none, none.blend(cloth.alpha(), over))
                        .saturating_add(shown)
                        .store_rgba(&mut pixels[x..]);
                }
            });
        }
    }
}

/// Paints the upper arm's part of a sleeve whose [`Layer::tailoring`] has a share.
pub fn paint(canvas: &mut Canvas, layer: &Layer, body: &BodyEstimate, is_behind: bool, brush: &PaintStyle) {
    let corner_px = canvas.window.corner_px();
    let (low_px, high_px) = bounds_px(layer, body);
    let own = Grid::covering((low_px - corner_px, high_px - corner_px), 1, canvas.cloth.size());
    let [left_px, top_px] = [own.left_px + canvas.window.left_px, own.top_px + canvas.window.top_px];
    let mut sleeve = Canvas::new(Grid { left_px, top_px, ..own });
    sleeve.paint(layer, Some(0), &PaintStyle { opacity: 1.0, ..*brush });
    let outline = Outline::round(body, layer.part, layer.end_level, layer.tailoring.ease);
    let is_square = smoothstep(body.figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]) * (1.0 - bow(&body.figure));
    if is_square > 0.0 && !is_behind {
        let gap = |point_px: Vec2| outline.gap(outline.to_own(point_px)).0;
        let head = SleeveHead { middle_px: outline.head_px(), radius: outline.head_radius, gap: &gap };
        straighten_seam(canvas, &head, &body.figure, layer.tailoring.share * is_square * brush.opacity);
    }
    let window = sleeve.window;
    let spacing_px = spacing_px(body.figure.torso_px);
    // Its head goes under the trunk's cloth, and so leaves no seam there.
    let lower = window.interpolated(spacing_px, |point_px| to_byte(outline.lower_share(outline.to_own(point_px))));
    let filmed_share = to_byte(1.0 - layer.tailoring.share);
    let over =
        lower.zip(&sleeve.cloth, |lower, filmed| lower.max(blend(0, filmed[3], filmed_share)) * u8::from(!is_behind));
    let opacity = window.interpolated(spacing_px, |point_px| {
        let off_trunk = || body.across(Part::Trunk, body.figure.to_chart(Part::Trunk, point_px)).0;
        // It would show through the neckline.
        to_byte(brush.opacity * if is_behind { smoothstep(off_trunk(), HIDDEN_FROM[1], HIDDEN_FROM[0]) } else { 1.0 })
    });
    match tailored(&sleeve, &outline) {
        Some(tailored) if layer.tailoring.share >= 1.0 => sleeve.cloth = tailored,
        Some(tailored) => dissolve(&mut sleeve.cloth, &tailored, &vec![layer.tailoring.share; own.width]),
        None => {}
    }
    Joining { over, opacity }.lay(&sleeve, canvas);
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::mirror::warp::Tailoring;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::Figure;
    use crate::person::standing_at;

    #[test]
    fn a_spike_of_cloth_becomes_a_tube_round_a_level_arm_and_ends_at_its_cuff() {
        let mut skeleton = standing_at(Vec2::new(60.0, 40.0));
        let shoulder_px = skeleton[Joint::Shoulder(Side::Left)].px;
        skeleton[Joint::Elbow(Side::Left)].px = shoulder_px + Vec2::x() * 55.0;
        let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let spike = Layer::filling(&cloth, shoulder_px + Vec2::new(12.0, -20.0), shoulder_px + Vec2::new(20.0, 2.0));
        let covers = |share: f32| {
            let tailoring = Tailoring { share, ..Tailoring::default() };
            let sleeve = Layer { part: Part::LeftArm, end_level: 0.3, tailoring, ..spike.clone() };
            let mut canvas = Canvas::new(Grid::whole((200, 100), 1));
            paint(&mut canvas, &sleeve, &body, false, &PaintStyle::PLAIN);
            // On the spike's tip, low on the arm, and beyond the cuff.
            [(16.0, -17.0), (24.0, 6.0), (36.0, 0.0)]
                .map(|(x, y)| canvas.cloth.nearest(shoulder_px + Vec2::new(x, y))[3])
        };
        assert_eq!([covers(0.0), covers(1.0)], [[255, 0, 0], [0, 255, 0]]);
    }
}
