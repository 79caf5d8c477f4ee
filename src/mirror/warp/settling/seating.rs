//! Slides a sleeve or a trouser leg across on to the limb that the labels show, where the tracked bones lie beside it.
//! The cloth keeps its width, and cloth that already lies on the shopper stays where it is.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{from_byte, lerp, smoothed, smoothstep};
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::layer::Layer;
use crate::person::Class;

const SECTIONS: usize = 8;
const FEWEST_VERTICES: usize = 6;
const SECTION_LENGTH: f32 = 0.22;
/// Shifts are tried in this many steps each way.
const STEPS: i32 = 10;
const STEP: f32 = 0.015;
/// A shift of one torso length costs as much as this many times a section lying wholly off the shopper.
const SHIFT_COST: f32 = 1.0;
/// Costs this close count alike, so that the shift changes smoothly from frame to frame.
const TEMPERATURE: f32 = 0.012;
/// Shifts below the first are noise, and from the second count in full.
const DEAD_ZONE: [f32; 2] = [0.008, 0.025];

/// It costs this much if bare arm, or a leg in trousers, still shows this far outside the cloth. The tracker draws legs
/// in wide trousers together, and a wide sleeve would otherwise slide in over the trunk.
const UNCOVERED_COST: f32 = 0.35;
const BESIDE: [f32; 2] = [0.02, 0.05];
const COAT_REACH: f32 = 0.08;

/// Legs of loose trousers that would lie in each other give way by this share of the overlap.
const GIVEN_WAY: f32 = 0.8;

/// The cloth at one level of a limb.
struct Section<'a> {
    part: Part,
    level: f32,
    /// Its pixels, each with its unit across the limb.
    cloth: &'a [(Vec2, Vec2)],
    /// The sign of a shift away from the other limb; 0 where the two cross.
    outward: f32,
}

impl Section<'_> {
    fn shift(&self, shopper: &Shopper) -> f32 {
        /// Between these cosines of the yaw, the legs come to lie side by side.
        const SQUARE_FROM: f32 = 0.8;
        const SQUARE_TO: f32 = 0.95;
        let Self { part, level, cloth, outward } = *self;
        if cloth.len() < FEWEST_VERTICES {
            return 0.0;
        }
        let across_px = cloth[cloth.len() / 2].1;
        let centre_px = cloth.iter().map(|own| own.0).sum::<Vec2>() / cloth.len() as f32;
        let reach = |point_px: Vec2| (point_px - centre_px).dot(&across_px) / across_px.norm_squared();
        // Twice the mean deviation is the half-width, and unlike the furthest vertex it does not hop.
        let half_width = 2.0 * cloth.iter().map(|own| reach(own.0).abs()).sum::<f32>() / cloth.len() as f32;
        let [low, high] = shopper.estimate.edges(part, level);
        let ease = (half_width - (high - low) / 2.0).max(0.0);
        let on_person = |point_px: Vec2| {
            let labelled = from_byte(shopper.person.nearest(shopper.labels.grid.to_cell(point_px)));
            // The parser takes dark furniture for more of dark trousers.
            if part.is_leg() { labelled.midpoint(shopper.body.mask.at(point_px)) } else { labelled }
        };
        let on_skin = |point_px: Vec2| shopper.labels.at(Class::Skin, point_px);
        let bare = if part.is_arm() { shopper.bare_arm_share(part, level) } else { 0.0 };
        // A wide sleeve's ease hangs beside the arm, so only its core must lie on it.
        let core = if part.is_arm() { 1.0 - ease / half_width.max(1e-3) } else { 1.0 };
        let core_px = Vec::from_iter(cloth.iter().map(|own| own.0 - across_px * reach(own.0) * (1.0 - core)));
        let beside_px = centre_px + across_px * outward * (half_width + BESIDE[usize::from(part.is_leg())]);
        // What reaches much further is a coat over their trousers.
        let trousers = shopper.trousers * (1.0 - on_person(beside_px + across_px * outward * COAT_REACH));
        let cost = |shift: f32| {
            let on_limb = |point_px: &Vec2| {
                let point_px = point_px + across_px * shift;
                if bare > 0.5 { on_skin(point_px) } else { on_person(point_px) }
            };
            let beside_px = beside_px + across_px * shift;
            let uncovered = if part.is_leg() { trousers * on_person(beside_px) } else { on_skin(beside_px) };
            SHIFT_COST * shift.abs() + UNCOVERED_COST * outward.abs() * uncovered
                - core_px.iter().map(on_limb).sum::<f32>() / core_px.len() as f32
        };
        let shift = softest_minimum(cost);
        if part.is_arm() {
            return shift;
        }
        let figure = &shopper.body.figure;
        let between_px = (figure.limb(part).axis_px(level) + figure.limb(part.twin()).axis_px(level)) / 2.0;
        let overlap = half_width + outward * (reach(between_px) - shift);
        let given_way = GIVEN_WAY * (overlap - DEAD_ZONE[1]).clamp(0.0, ease);
        shift + outward * given_way * smoothstep(figure.yaw_rad.cos().abs(), SQUARE_FROM, SQUARE_TO)
    }
}

/// The mean of the shifts that cost about the least.
fn softest_minimum(cost: impl Fn(f32) -> f32) -> f32 {
    let costs = Vec::from_iter((-STEPS..=STEPS).map(|step| step as f32 * STEP).map(|shift| (shift, cost(shift))));
    let least = costs.iter().map(|own| own.1).fold(f32::MAX, f32::min);
    let weighted = costs.iter().map(|&(shift, cost)| Vec2::new(shift, 1.0) * ((least - cost) / TEMPERATURE).exp());
    let sum: Vec2 = weighted.sum();
    sum.x / sum.y
}

/// The sign of a shift away from the other limb; 0 where the two cross.
fn outward(part: Part, shopper: &Shopper) -> f32 {
    const TOGETHER: f32 = 0.15;
    /// The way across the limb is taken at this level of its first bone.
    const UPPER_LEVEL: f32 = 0.4;
    let figure = &shopper.body.figure;
    let [limb, other] = [part, part.twin()].map(|part| figure.limb(part));
    let apart_px = |joint: usize| limb.joints_px[joint] - other.joints_px[joint];
    let side = |joint: usize| apart_px(joint).dot(&limb.row_px(UPPER_LEVEL).1).signum();
    if side(0) == side(1) || apart_px(1).norm() < TOGETHER * figure.torso_px { side(0) } else { 0.0 }
}

/// `strength` runs from 0 to 1.
pub fn seat(layer: &mut Layer, shopper: &Shopper, strength: f32) {
    /// Cloth with an alpha above this is solid.
    const SOLID_ALPHA: u8 = 200;
    /// The levels between which a trouser leg, and a sleeve, come free of the trunk.
    const LEG_ROOT_LEVELS: [f32; 2] = [0.2, 0.65];
    const ARM_ROOT_LEVELS: [f32; 2] = [0.1, 0.45];
    let limb = shopper.estimate.figure.limb(layer.part);
    let outward = outward(layer.part, shopper);
    let place = |point_px: Vec2| {
        let level = limb.to_chart(point_px).y;
        (level, limb.row_px(level).1)
    };
    let places = layer.mesh.map(|vertex| place(vertex.px));
    let mut sections: [Vec<(Vec2, Vec2)>; SECTIONS] = Default::default();
    for (vertex, &(level, across_px)) in layer.mesh.pixels().iter().zip(places.pixels()) {
        if layer.cloth.texture.nearest(vertex.texel)[3] > SOLID_ALPHA {
            sections[((level / SECTION_LENGTH + 0.5) as usize).min(SECTIONS - 1)].push((vertex.px, across_px));
        }
    }
    let root_levels = if layer.part.is_leg() { LEG_ROOT_LEVELS } else { ARM_ROOT_LEVELS };
    let section =
        |n: usize| Section { part: layer.part, level: n as f32 * SECTION_LENGTH, cloth: &sections[n], outward };
    let mut shifts: [f32; SECTIONS] = std::array::from_fn(|n| section(n).shift(shopper));
    // Past the cloth's end there is nothing to measure, and the cuff must not be drawn back.
    (1..SECTIONS).filter(|&n| sections[n].len() < FEWEST_VERTICES).for_each(|n| shifts[n] = shifts[n - 1]);
    let shifts = smoothed(&shifts, 1);
    for (vertex, &(level, across_px)) in layer.mesh.pixels_mut().iter_mut().zip(places.pixels()) {
        let section = (level / SECTION_LENGTH).min(SECTIONS as f32 - 1.001);
        let shift = lerp(shifts[section as usize], shifts[section as usize + 1], section.fract());
        // Its root stays on the trunk.
        vertex.px += across_px
            * shift
            * strength
            * smoothstep(shift.abs(), DEAD_ZONE[0], DEAD_ZONE[1])
            * smoothstep(level, root_levels[0], root_levels[1]);
    }
}
