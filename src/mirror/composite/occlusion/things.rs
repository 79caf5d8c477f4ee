//! Bags, and whatever else is in front of the shopper.

use fitroom_capture::{Frame, Joint, Side, Vec2};
use fitroom_db::Part;

use super::occluder::{Occluder, patch};
use crate::maths::{bounds, from_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, Grid};

/// The bags that they carry, whether in a hand or on a strap.
pub fn bags(frame: &Frame, shopper: &Shopper) -> Option<Occluder> {
    /// A belt or a badge is thinner than twice this, and goes under the garment.
    const THINNEST: f32 = 0.075;
    let grid = shopper.coarse_grid;
    let all = shopper.coarse_bags.as_ref()?;
    let cores = all.eroded(THINNEST * shopper.body.figure.torso_px / grid.step_px as f32);
    let bags = all.regions_holding(|x, y| cores[(x, y)] > 0).dilated(1.0);
    let (low_px, high_px) = grid.around(&bags, 0, 1)?.bounds_px();
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        from_byte(bags.nearest(grid.to_cell(point_px))) * share(Class::Accessory)
    };
    Some(patch(frame, shopper, &[low_px, high_px], 0.0, &[Class::Accessory], cover).tidied())
}

/// Whatever is well in front of the shopper and is not their own limb: a bag, a rail, someone passing.
pub fn foreground(frame: &Frame, shopper: &Shopper) -> Option<Occluder> {
    const CLEAR_M: f32 = 0.3;
    /// What lies within this of a limb, at its depth, is that limb.
    const LIMB_REACH: f32 = 0.2;
    /// The spacing of the coarse look.
    const COARSE_STEP: f32 = 0.1;
    /// A thing counts within this of the body, and above this level of the trunk.
    const BODY_REACH: f32 = 0.15;
    const LOWEST_LEVEL: f32 = 2.3;
    /// The patch reaches this far round what is found, with this many cells to a torso length.
    const PATCH_MARGIN: f32 = 0.3;
    const PATCH_CELLS_PER_TORSO: f32 = 100.0;
    let body = &shopper.body;
    let depth = frame.fresh_depth()?;
    let trunk_m = shopper.trunk_depth_m?;
    let metric = body.metric.as_ref()?;
    let figure = &body.figure;
    let nearest_m = |joints: &[fn(Side) -> Joint], side: Side| {
        joints.iter().map(|joint| metric[joint(side)].z).fold(trunk_m, f32::min)
    };
    let arms_m = Side::BOTH.map(|side| nearest_m(&[Joint::Elbow, Joint::Wrist, Joint::Index], side));
    let legs_m = Side::BOTH.map(|side| nearest_m(&[Joint::Knee, Joint::Ankle], side));
    let is_near = |point_px: Vec2| depth.at_m(point_px).filter(|&m| m < trunk_m - CLEAR_M);
    let is_foreign = |point_px: Vec2| {
        let Some(m) = is_near(point_px) else { return false };
        let mut limbs = Part::ARMS.into_iter().zip(arms_m).chain(Part::LEGS.into_iter().zip(legs_m));
        !limbs.any(|(part, limb_m)| m > limb_m - CLEAR_M && body.gap(part, point_px) < LIMB_REACH)
    };
    // Most frames have nothing there, which a coarse look shows at a hundredth of the cost.
    let mask = &body.mask;
    let step = COARSE_STEP * figure.torso_px / body.mask.px_per_cell;
    let cells = |count: usize| (0..count).step_by(step.max(1.0) as usize);
    let coarse = cells(mask.cells.height()).flat_map(|y| cells(mask.cells.width()).map(move |x| mask.cell_to_px(x, y)));
    // The floor before the feet is near too, but hides nothing.
    let over_body = |point_px: &Vec2| {
        Part::ALL.iter().any(|&part| body.gap(part, *point_px) < BODY_REACH)
            && figure.to_chart(Part::Trunk, *point_px).y < LOWEST_LEVEL
    };
    let found: Vec<Vec2> = coarse.filter(|&point_px| is_foreign(point_px)).filter(over_body).collect();
    let (low, high) = bounds(Some(found).filter(|found| found.len() > 1)?);
    let margin_px = Vec2::repeat(PATCH_MARGIN * figure.torso_px);
    let grid = Grid::covering(
        (low - margin_px, high + margin_px),
        Grid::step_for(figure.torso_px, PATCH_CELLS_PER_TORSO),
        frame.colour.size(),
    );
    // Smoothed well, since depth edges are ragged.
    let cover = grid.plane(|_, point_px| 255 * u8::from(is_foreign(point_px))).closed(2.0).blurred(2.0).dilated(1.0);
    Some(Occluder { grid, cover, shadow: 0.0 }.tidied())
}
