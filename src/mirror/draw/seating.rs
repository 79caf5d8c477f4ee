//! Slides a sleeve or a trouser leg across on to the limb that the labels show, where the tracked bones lie beside it.
//! The cloth keeps its width, and cloth that already lies on the shopper stays where it is.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::layer::Layer;
use super::shopper::Shopper;
use crate::maths::{from_byte, lerp, ramp, smoothed};
use crate::person::Class;

const SECTIONS: usize = 8;
const SECTION_LENGTH: f32 = 0.22;
/// Shifts are tried in this many steps each way.
const STEPS: i32 = 10;
const STEP: f32 = 0.015;
/// A shift of one torso length costs as much as this many times a section lying wholly off the shopper.
const SHIFT_COST: f32 = 0.8;
/// Costs this close count alike, so that the shift changes smoothly from frame to frame.
const TEMPERATURE: f32 = 0.012;
/// Shifts below the first are noise, and from the second count in full.
const DEAD_ZONE: [f32; 2] = [0.005, 0.018];

/// It costs this much if bare arm, or a leg in trousers, still shows this far outside the cloth. The tracker draws legs in wide
/// trousers together, and a wide sleeve would otherwise slide in over the trunk.
const UNCOVERED_COST: f32 = 0.35;
const BESIDE: [f32; 2] = [0.02, 0.05];

/// The best shift of some cloth, given as pixels with their unit across the limb. `outward` is the sign of the shift
/// away from the other limb.
fn best_shift(cloth: &[(Vec2, Vec2)], part: Part, outward: f32, shopper: &Shopper) -> f32 {
    if cloth.len() < 6 {
        return 0.0;
    }
    let on_person = |point_px: Vec2| from_byte(shopper.person.nearest(shopper.labels.grid.to_cell(point_px)));
    let reach = |(point_px, across_px): &(Vec2, Vec2)| outward * point_px.dot(across_px) / across_px.norm_squared();
    let across_px = cloth[cloth.len() / 2].1;
    let centre_px = cloth.iter().map(|own| own.0).sum::<Vec2>() / cloth.len() as f32;
    // Twice the mean deviation is the half-width, and unlike the furthest vertex it does not hop.
    let half_width =
        2.0 * cloth.iter().map(|own| reach(&(own.0 - centre_px, own.1)).abs()).sum::<f32>() / cloth.len() as f32;
    let beside_px = centre_px + across_px * outward * (half_width + BESIDE[usize::from(part.is_leg())]);
    let trousers = shopper.visit.physique.closeness(part);
    let shows = |point_px: Vec2| match part.is_leg() {
        true => trousers * on_person(point_px),
        false => shopper.labels.at(Class::Skin, point_px),
    };
    let costs = Vec::from_iter((-STEPS..=STEPS).map(|step| {
        let shift = step as f32 * STEP;
        let on: f32 = cloth.iter().map(|(point_px, across_px)| on_person(point_px + across_px * shift)).sum();
        let uncovered = outward.abs() * shows(beside_px + across_px * shift);
        (shift, SHIFT_COST * shift.abs() + UNCOVERED_COST * uncovered - on / cloth.len() as f32)
    }));
    let least = costs.iter().map(|own| own.1).fold(f32::MAX, f32::min);
    let weighted = costs.iter().map(|&(shift, cost)| Vec2::new(shift, 1.0) * ((least - cost) / TEMPERATURE).exp());
    let sum: Vec2 = weighted.sum();
    sum.x / sum.y
}

/// The sign of a shift away from the other limb; 0 where the two cross.
fn outward(part: Part, shopper: &Shopper) -> f32 {
    const TOGETHER: f32 = 0.15;
    let figure = &shopper.body.figure;
    let [limb, other] = [part, part.twin()].map(|part| figure.limb(part));
    let apart_px = |joint: usize| limb.joints_px[joint] - other.joints_px[joint];
    let side = |joint: usize| apart_px(joint).dot(&limb.row_px(0.4).1).signum();
    if side(0) == side(1) || apart_px(1).norm() < TOGETHER * figure.torso_px { side(0) } else { 0.0 }
}

pub fn seat(layer: &mut Layer, shopper: &Shopper) {
    let limb = shopper.body.figure.limb(layer.part);
    let outward = outward(layer.part, shopper);
    let place = |point_px: Vec2| {
        let level = limb.to_chart(point_px).y;
        (level, limb.row_px(level).1)
    };
    let places = layer.mesh.map(|vertex| place(vertex.px));
    let mut sections: [Vec<(Vec2, Vec2)>; SECTIONS] = Default::default();
    for (vertex, &(level, across_px)) in layer.mesh.pixels().iter().zip(places.pixels()) {
        if layer.cloth.texture.nearest(vertex.texel)[3] > 200 {
            sections[((level / SECTION_LENGTH + 0.5) as usize).min(SECTIONS - 1)].push((vertex.px, across_px));
        }
    }
    let root_levels = if layer.part.is_leg() { [0.2, 0.65] } else { [0.1, 0.45] };
    let shifts = smoothed(&sections.each_ref().map(|cloth| best_shift(cloth, layer.part, outward, shopper)), 1);
    for (vertex, &(level, across_px)) in layer.mesh.pixels_mut().iter_mut().zip(places.pixels()) {
        let section = (level / SECTION_LENGTH).min(SECTIONS as f32 - 1.001);
        let shift = lerp(shifts[section as usize], shifts[section as usize + 1], section.fract());
        // Its root stays on the trunk.
        vertex.px += across_px
            * shift
            * ramp(shift.abs(), DEAD_ZONE[0], DEAD_ZONE[1])
            * ramp(level, root_levels[0], root_levels[1]);
    }
}
