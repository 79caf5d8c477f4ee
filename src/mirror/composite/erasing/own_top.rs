//! Tells the shopper's own top from their bottom in each cell, where an outfit replaces only one of them.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::Part;

use super::hem::Hem;
use crate::maths::{from_byte, lerp, smoothstep, to_byte};
use crate::mirror::composite::canvas::blend;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::settling::lap::{flexion, level_at_rest};
use crate::person::{BodyEstimate, Class, HIP_LEVEL};

/// Clothes this near their edge have little say in which garment they are.
const EDGE: f32 = 0.035;
/// Below a cropped top, what they wear above this level is still their top.
const HIGHEST_WAIST: f32 = 0.85;
const CROPPED_BELOW: f32 = 0.04;
const HEM_SMOOTHING: f32 = 0.026;
/// Between these heights above a new hem, their own bottom goes under the garment.
const TUCKED: [f32; 2] = [0.12, 0.16];
/// What stands further off the body than this is a coat.
const LOOSEST: f32 = 0.17;

/// From 0 to 1, how surely a pixel is on a raised thigh, of which the trunk's levels say nothing.
fn lap_share(body: &BodyEstimate, point_px: Vec2) -> f32 {
    /// Cosines between a thigh and the trunk, the thigh's levels, and distances beside it.
    const RAISED: [f32; 2] = [0.7, 0.45];
    const LEVELS: [f32; 2] = [0.3, 0.42];
    const GAPS: [f32; 2] = [0.12, 0.08];
    let on_thigh = |leg: Part| {
        let raised = smoothstep(body.figure.limb(leg).directions[0].dot(&body.figure.down), RAISED[0], RAISED[1]);
        if raised == 0.0 {
            return 0.0;
        }
        let chart = body.figure.to_chart(leg, point_px);
        raised * smoothstep(chart.y, LEVELS[0], LEVELS[1]) * smoothstep(body.across(leg, chart).0, GAPS[0], GAPS[1])
    };
    on_thigh(Part::LeftLeg).max(on_thigh(Part::RightLeg))
}

/// The share of each cell's clothes that is the shopper's top. `coverage` is the outfit's, on the labels' grid.
pub fn own_top(shopper: &Shopper, coverage: &Grey) -> Grey {
    /// The outfit is looked for at these x of the chart, and from the first to the last of these steps down it.
    const COLUMNS: [f32; 5] = [-0.2, -0.1, 0.0, 0.1, 0.2];
    const FIRST_STEP: i32 = 20;
    const END_STEP: i32 = 200;
    const LEVEL_STEP: f32 = 0.01;
    /// A new hem counts down to this far below the hips.
    const MOST_BELOW_HIPS: f32 = 0.2;
    /// Their top and bottom are taken to meet this far above a new hem, or above a new waist.
    const ABOVE_HEM: f32 = 0.03;
    const ABOVE_WAIST: f32 = 0.01;
    /// An edge's vote is its share divided by the first, and a share below the second, out of 255, has none.
    const EDGE_VOTE_DIVISOR: u8 = 10;
    const LEAST_VOTING_SHARE: u8 = 8;
    /// Sleeves are looked for in cells that are less surely the top than this, down to this level.
    const SURE_TOP_SHARE: f32 = 0.99;
    const LOWEST_SLEEVE_LEVEL: f32 = 1.6;
    /// A sleeve stands this far off its arm, but not at all from this gap inside the trunk's outline.
    const SLEEVE_EASE: f32 = 0.04;
    const INLAND_GAP: f32 = -0.05;
    /// The share of the votes at which a cell becomes the top, as that goes or stays, and the half-width of that edge.
    const GOING_TOP_SHARE: f32 = 0.33;
    const STAYING_TOP_SHARE: f32 = 0.58;
    const VOTE_SOFTNESS: f32 = 0.12;
    let Shopper { estimate, replaced, .. } = shopper;
    let grid = shopper.labels.grid;
    let is_covered = |level: &f32| {
        let row = COLUMNS.map(|x| grid.to_cell(estimate.figure.to_px(Part::Trunk, Vec2::new(x, *level))));
        row.into_iter().filter(|&cell| coverage.contains(cell) && coverage.nearest(cell) > 127).count() >= 2
    };
    let mut covered = (FIRST_STEP..END_STEP).map(|n| n as f32 * LEVEL_STEP).filter(is_covered);
    // Where their top and bottom look alike, the two are taken to meet at the garment's own edge.
    let likely_level = match replaced.top {
        true => covered
            .next_back()
            .map_or(HIP_LEVEL, |hem| hem.clamp(HIGHEST_WAIST, HIP_LEVEL + MOST_BELOW_HIPS) - ABOVE_HEM),
        false => covered.next().map_or(HIP_LEVEL, |waist| waist - ABOVE_WAIST),
    };
    // In a close-up that ends near the hem, too little of their bottom shows to tell it by.
    let last_level = estimate
        .figure
        .to_chart(Part::Trunk, Vec2::new(estimate.figure.to_px(Part::Trunk, Vec2::y()).x, grid.bounds_px().1.y))
        .y;
    let is_cropped = replaced.top && (last_level < likely_level + CROPPED_BELOW || shopper.own_clothes().is_all_top);
    let likely_level = if is_cropped { last_level + TUCKED[1] } else { likely_level };
    let clothes = &shopper.labels[Class::Clothes];
    // An edge is mixed with the room, and may then look like the other garment.
    let weights = clothes
        .eroded(EDGE * estimate.figure.torso_px / grid.step_px as f32)
        .zip(clothes, |inner, own| inner.max(own / EDGE_VOTE_DIVISOR) * u8::from(own >= LEAST_VOTING_SHARE));
    let flexion = flexion(&estimate.figure);

    let votes = grid.plane_where(&weights, |at, point_px| {
        let chart = estimate.figure.to_chart(Part::Trunk, point_px);
        let level = level_at_rest(estimate, chart, flexion);
        if replaced.top && likely_level - level >= TUCKED[1] && lap_share(estimate, point_px) == 0.0 {
            return weights[at];
        }
        let mut top = shopper.own_clothes().top_share(level, shopper.view[at], likely_level);
        // Beyond the new garment, whatever looks like the clothes that stay is better than a stand-in for them.
        let is_beyond =
            smoothstep((level - likely_level) * if replaced.top { 1.0 } else { -1.0 }, -TUCKED[0], -TUCKED[0] / 2.0);
        let is_near = |part: Part| estimate.across(part, estimate.figure.to_chart(part, point_px)).0 < LOOSEST;
        let is_near_body = || is_near(Part::Trunk) || Part::LEGS.into_iter().any(is_near);
        if is_beyond > 0.0 && is_near_body() {
            let likeness = is_beyond * shopper.own_clothes().likeness(shopper.view[at], !replaced.top);
            top = lerp(top, f32::from(!replaced.top), likeness);
        }
        if replaced.top {
            // Well above a new hem their bottom is under the garment.
            top = top.max(smoothstep(likely_level - level, TUCKED[0], TUCKED[1]));
            top *= 1.0 - lap_share(estimate, point_px);
        }
        if top < SURE_TOP_SHARE && level < LOWEST_SLEEVE_LEVEL {
            let ease = SLEEVE_EASE * smoothstep(shopper.body.gap(Part::Trunk, point_px), INLAND_GAP, 0.0);
            top = Part::ARMS.into_iter().map(|arm| shopper.sleeve_share(arm, point_px, ease)).fold(top, f32::max);
        }
        to_byte(top * from_byte(weights[at]))
    });
    // A hem is a smooth line, whatever a print says.
    let [votes, weights] = [votes, weights].map(|plane| plane.blurred(HEM_SMOOTHING * shopper.cells_per_torso()));
    // What goes takes the border with it, or a line of its colour would stay.
    let middle = if replaced.top { GOING_TOP_SHARE } else { STAYING_TOP_SHARE };
    let mut top = votes.zip(&weights, |top, all| {
        to_byte(smoothstep(f32::from(top) / (f32::from(all) + 0.1), middle - VOTE_SOFTNESS, middle + VOTE_SOFTNESS))
    });
    if let Some(hem) = replaced.top.then(|| Hem::of(shopper, coverage)).flatten() {
        top.update(|x, y, top| *top = (*top).max(to_byte(hem.shelf_share((x, y)))));
    }
    top
}

/// What their own `top` hides of a new bottom with this `coverage`: all that it hangs over, and a waistband that would
/// jut out beside it.
pub fn overhang(shopper: &Shopper, top: &Grey, coverage: &Grey) -> Grey {
    const MOST_JUT: f32 = 0.1;
    /// The blur of what is hidden.
    const EDGE_SIGMA_CELLS: f32 = 0.8;
    let mut hidden = top.zip(&shopper.labels[Class::Clothes], |top, clothes| blend(0, top, clothes));
    let hips = shopper.labels.grid.to_cell(shopper.body.figure.to_px(Part::Trunk, Vec2::new(0.0, HIP_LEVEL)));
    let middle = (hips.x as usize).min(hidden.width() - 1);
    let most_cells = (MOST_JUT * shopper.cells_per_torso()) as usize;
    for y in 0..hidden.height() {
        hide_juts(hidden.row_mut(y), [coverage.row(y), shopper.person.row(y)], middle, most_cells);
    }
    hidden.blurred(EDGE_SIGMA_CELLS)
}

/// In one row, extends what is `hidden` from its `middle` outwards over cloth that soon ends and lies off the person.
fn hide_juts(hidden: &mut [u8], [cloth, person]: [&[u8]; 2], middle: usize, most_cells: usize) {
    /// A cell is hidden in full above this, out of 255.
    const SURELY_HIDDEN: u8 = 200;
    let sides = [Vec::from_iter((0..=middle).rev()), Vec::from_iter(middle..hidden.len())];
    for outwards in sides {
        let covered = outwards.iter().take_while(|&&x| hidden[x] > SURELY_HIDDEN).count();
        let jut = outwards[covered..].iter().take_while(|&&x| cloth[x] > 0).count();
        if covered > 0 && jut <= most_cells {
            for &x in outwards[covered..].iter().take(jut + 2) {
                hidden[x] = hidden[x].saturating_add(255 - person[x]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_waistband_goes_under_their_top_and_a_wide_skirt_stays_beside_it() {
        let between = |from: usize, to: usize| Vec::from_iter((0..40).map(|x| 255 * u8::from((from..to).contains(&x))));
        let person = between(10, 20);
        let mut hidden = between(10, 20);
        hide_juts(&mut hidden, [&between(7, 35), &person], 15, 5);
        assert_eq!([hidden[7], hidden[21]], [255, 0]);
    }
}
