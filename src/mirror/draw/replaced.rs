//! Which of the shopper's own clothes an outfit takes the place of.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::{Kind, Part};

use super::shopper::Shopper;
use crate::maths::{from_byte, lerp, ramp, to_byte};
use crate::person::{Class, HIP_LEVEL};

const HEM_SMOOTHING: f32 = 0.026;
/// Between these heights above a new hem, their own bottom goes under the garment.
const TUCKED: [f32; 2] = [0.12, 0.16];
/// What stands further off the body than this is a coat.
const LOOSEST: f32 = 0.17;

#[derive(Clone, Copy)]
pub struct Replaced {
    /// With any coat of their own.
    pub top: bool,
    /// A coat alone takes only the sleeves and whatever stands off the body, so their top shows in its open front.
    pub only_coat: bool,
    pub bottom: bool,
}

impl Replaced {
    pub fn by(kinds: &[Kind]) -> Self {
        let tops = || kinds.iter().filter(|kind| kind.covers_chest());
        Self {
            top: tops().count() > 0,
            only_coat: tops().all(|&kind| kind == Kind::Coat),
            bottom: kinds.iter().any(|kind| !kind.covers_chest() || matches!(kind, Kind::Dress | Kind::Suit)),
        }
    }
}

/// The share of each cell's clothes that is the shopper's top. `coverage` is the outfit's, on the labels' grid.
pub fn own_top(shopper: &Shopper, replaced: Replaced, coverage: &Grey) -> Grey {
    let (grid, estimate) = (shopper.labels.grid, &shopper.estimate);
    let is_covered = |level: &f32| {
        let row =
            [-0.2, -0.1, 0.0, 0.1, 0.2].map(|x| grid.to_cell(estimate.figure.to_px(Part::Trunk, Vec2::new(x, *level))));
        row.into_iter().filter(|&cell| coverage.contains(cell) && coverage.nearest(cell) > 127).count() >= 2
    };
    let mut covered = (20..200).map(|n| n as f32 * 0.01).filter(is_covered);
    // Where their top and bottom look alike, the two are taken to meet at the garment's own edge.
    let likely_level = match replaced.top {
        true => covered.next_back().map_or(HIP_LEVEL, |hem| hem.min(HIP_LEVEL + 0.2) - 0.03),
        false => covered.next().map_or(HIP_LEVEL, |waist| waist - 0.01),
    };
    let clothes = &shopper.labels[Class::Clothes];
    let votes = grid.plane(|at, point_px| {
        if clothes[at] < 8 {
            return [0; 4];
        }
        let level = estimate.figure.to_chart(Part::Trunk, point_px).y;
        let mut top = shopper.own_clothes().top_share(level, shopper.view[at], likely_level);
        // Beyond the new garment, whatever looks like the clothes that stay is better than a stand-in for them.
        let is_beyond =
            ramp((level - likely_level) * if replaced.top { 1.0 } else { -1.0 }, -TUCKED[0], -TUCKED[0] / 2.0);
        let is_near = |part: Part| estimate.across(part, estimate.figure.to_chart(part, point_px)).0 < LOOSEST;
        let is_near_body = || is_near(Part::Trunk) || Part::LEGS.into_iter().any(is_near);
        if is_beyond > 0.0 && is_near_body() {
            let likeness = is_beyond * shopper.own_clothes().likeness(shopper.view[at], !replaced.top);
            top = lerp(top, f32::from(!replaced.top), likeness);
        }
        // Well above a new hem, their bottom is under the garment, however wide it is.
        top = top.max(f32::from(replaced.top) * ramp(likely_level - level, TUCKED[0], TUCKED[1]));
        if top < 0.99 && level < 1.6 {
            let ease = 0.04 * ramp(shopper.body.gap(Part::Trunk, point_px), -0.05, 0.0);
            top = Part::ARMS.into_iter().map(|arm| shopper.sleeve_share(arm, point_px, ease)).fold(top, f32::max);
        }
        [to_byte(top * from_byte(clothes[at])), clothes[at], 0, 0]
    });
    // A hem is a smooth line, whatever a print says.
    let smooth = votes.blurred(HEM_SMOOTHING * estimate.figure.torso_px / grid.step_px as f32);
    // What goes takes the border with it, or a line of its colour would stay.
    let middle = if replaced.top { 0.33 } else { 0.58 };
    smooth.map(|[top, all, ..]| to_byte(ramp(f32::from(top) / (f32::from(all) + 0.1), middle - 0.12, middle + 0.12)))
}
