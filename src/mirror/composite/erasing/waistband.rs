//! Continues the trousers or the skirt that stay on, up to a new hem. The shopper's own top hid them there, and they
//! would end in a shelf with a gap above it.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_db::Part;

use super::hem::Hem;
use crate::maths::{lerp, to_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::settling::lap::flexion;
use crate::person::Class;

/// They are continued from this level of the trunk up to these heights above the hem: upright, and in a squat.
const LOWEST_LEVEL: f32 = 1.9;
const TUCKED: [f32; 2] = [0.3, 0.1];
/// Going up, each side draws in by these slopes: below the hem, and beside the garment.
const TAPERS: [f32; 2] = [0.0, 0.5];
/// The labels end this far inside their edge.
const OVERRUN_CELLS: f32 = 1.5;
/// Their top's shadow lies this far down on them.
const SHADOW: f32 = 0.035;
const WIDEST_SCRAP: f32 = 0.2;
/// Marks a cell that stays and has their colours. Any other that stays is 1.
const ALIKE: u8 = 255;
const LEAST_LIKENESS: f32 = 0.5;

/// On the labels' grid, the shadow that their `erased` top casts on the bottom that stays, and any scrap of that top in
/// a notch of its hem. Both would show as a tear.
pub fn top_shadow(shopper: &Shopper, erased: &Grey, hem: &Hem) -> Grey {
    let mut top =
        shopper.labels[Class::Clothes].zip(erased, |clothes, erased| 255 * u8::from(clothes.min(erased) > 127));
    let worn = shopper.labels.sum(&[Class::Clothes, Class::Accessory]);
    let widest_cells = (WIDEST_SCRAP * shopper.cells_per_torso()) as usize;
    (hem.row..top.height()).for_each(|y| bridge(top.row_mut(y), widest_cells));
    let shadow_cells = (SHADOW * shopper.cells_per_torso()) as usize + 1;
    let mut shadow = Grey::zeroed(top.width(), top.height());
    for y in hem.row + 1..top.height() {
        for above in y.saturating_sub(shadow_cells).max(hem.row + 1)..=y {
            shadow.row_mut(y).iter_mut().zip(top.row(above)).for_each(|(shadow, top)| *shadow |= top);
        }
    }
    shadow.zip(&worn, |shadow, worn| shadow * u8::from(worn > 127))
}

/// Fills the gaps in a row that are no wider than this.
fn bridge(row: &mut [u8], widest_cells: usize) {
    let filled = Vec::from_iter((0..row.len()).filter(|&x| row[x] > 0));
    for pair in filled.windows(2).filter(|pair| pair[1] - pair[0] <= widest_cells + 1) {
        row[pair[0]..pair[1]].fill(255);
    }
}

/// If nearly all that `stays` is alike, it is plain cloth, and the rest is the room or a scrap of their top.
fn without_strays(stays: &Grey) -> Grey {
    const PLAIN_SHARE: f32 = 0.85;
    let alike = stays.map(|own| 255 * u8::from(own == ALIKE));
    let [alike_count, count] =
        [&alike, stays].map(|plane| plane.pixels().iter().filter(|&&cell| cell > 0).count() as f32);
    if alike_count > PLAIN_SHARE * count { alike } else { stays.map(|own| 255 * u8::from(own > 0)) }
}

/// On the labels' grid, their colour and its coverage, where their own top is `erased`. `coverage` is the outfit's.
pub fn continued_bottom(shopper: &Shopper, erased: &Grey, coverage: &Grey, hem: Option<&Hem>) -> Plane<[u8; 4]> {
    let Shopper { labels, view, body, .. } = shopper;
    let clothes = &labels[Class::Clothes];
    let is_alike = |at| shopper.own_clothes().likeness(view[at], false) > LEAST_LIKENESS;
    // The parser takes tights for boots, and what shows between the legs for more of them.
    let is_left = labels
        .sum(&[Class::Clothes, Class::Accessory])
        .zip(erased, |worn, erased| u8::from(worn > 127 && erased < 127));
    let stays = labels.grid.plane_where(&is_left, |at, point_px| {
        let is_between_legs = || {
            let [left, right] = Part::LEGS.map(|leg| shopper.fitted.figure.to_chart(leg, point_px).x);
            let is_off_both = Part::LEGS.iter().all(|&leg| shopper.fitted.limb_gap(leg, point_px) > 0.0);
            shopper.trousers > 0.5 && left * right < 0.0 && is_off_both
        };
        if is_alike(at) { ALIKE } else { u8::from(clothes[at] > 127 && !is_between_legs()) }
    });
    let stays = without_strays(&stays);
    let stays = stays.zip(coverage, u8::saturating_sub).opened(2.0);
    let lowest = labels.grid.to_cell(body.figure.to_px(Part::Trunk, Vec2::y() * LOWEST_LEVEL));
    let last_row = (lowest.y as usize).min(view.height());
    let hem_row = hem.map_or(last_row, |hem| hem.row);
    // Over bent hips the waist leans away from the columns that they are continued in.
    let tucked = lerp(TUCKED[0], TUCKED[1], flexion(&body.figure).abs());
    let tucked = if hem.is_some_and(|hem| hem.is_cropped) { 0.0 } else { tucked };
    let [tucked_cells, shadow_cells] = [tucked, SHADOW].map(|length| (length * shopper.cells_per_torso()) as usize);
    // What lies apart from the rest is a scrap of their top.
    let stays = stays.regions_holding(|_, y| y > hem_row + shadow_cells);
    let mut continued = reflect_upwards(
        view,
        &stays,
        [hem_row.saturating_sub(tucked_cells), hem_row, last_row],
        [shadow_cells / 3, 3 * shadow_cells],
    );
    // Beside their own top there was only the room.
    let was_hidden = labels.sum(&[Class::Clothes, Class::Accessory]).dilated(1.0);
    continued.map(|cell| cell[3]).for_each_above(0, |at| {
        let shelf = hem.map_or(0.0, |hem| hem.shelf_share(at));
        continued[at][3] = continued[at][3].min(was_hidden[at]).min(to_byte(1.0 - shelf));
    });
    continued
}

/// Mirrors what `stays` about its top in each column, leaving out `skipped` rows of it. A column with a run below
/// the `shortest` takes the nearest other. The rows are the first, the hem's and the last.
fn reflect_upwards(
    view: &Rgb,
    stays: &Grey,
    [first, hem, last]: [usize; 3],
    [skipped, shortest]: [usize; 2],
) -> Plane<[u8; 4]> {
    let mut continued = Plane::zeroed(view.width(), view.height());
    // In each column, the rows of the highest run that stays.
    let mut runs = vec![None::<[usize; 2]>; view.width()];
    let mut span = [f32::MAX, f32::MIN];
    for y in (first..last).rev() {
        let taper = TAPERS[usize::from(y < hem)];
        span = [span[0] + taper, span[1] - taper];
        for (x, run) in runs.iter_mut().enumerate().filter(|&(x, _)| stays[(x, y)] > 0) {
            *run = Some([y, run.filter(|[top, _]| *top == y + 1).map_or(y, |[_, bottom]| bottom)]);
            span = [span[0].min(x as f32), span[1].max(x as f32)];
        }
        let is_long = |x: &usize| runs[*x].is_some_and(|[top, bottom]| bottom - top >= shortest.min((last - top) / 2));
        let long = Vec::from_iter((0..runs.len()).filter(is_long));
        for x in (span[0] - OVERRUN_CELLS).max(0.0) as usize..((span[1] + OVERRUN_CELLS + 1.0) as usize).min(runs.len())
        {
            // The gap between the legs closes above the crotch.
            let flanking = long[long.partition_point(|&other| other < x).saturating_sub(1)..].iter().take(2);
            let Some(&column) = flanking.min_by_key(|other| other.abs_diff(x)) else { continue };
            let Some([top, bottom]) = runs[column] else { continue };
            // A short run is mirrored to and fro, since one row would be drawn out into streaks.
            let source = (top + skipped).min(top.midpoint(bottom))..bottom + 1;
            let fold = (top - y) % (2 * source.len());
            let [r, g, b] = view[(column, source.start + fold.min(2 * source.len() - 1 - fold))];
            continued[(x, y)] = [r, g, b, to_byte((x as f32 - span[0]).min(span[1] - x as f32) + OVERRUN_CELLS)];
        }
    }
    continued
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn striped_trousers_run_on_upwards_and_taper_beside_the_garment() {
        let view = Rgb::from_fn(60, 80, |x, y| if y < 50 { [255, 0, 0] } else { [0, 0, 100 + 50 * (x % 2) as u8] });
        let stays = Grey::from_fn(60, 80, |x, y| 255 * u8::from(y >= 50 && (10..50).contains(&x)));
        let continued = reflect_upwards(&view, &stays, [20, 25, 80], [2, 5]);
        assert_eq!([continued[(30, 30)], continued[(31, 30)]], [[0, 0, 100, 255], [0, 0, 150, 255]]);
        let covers = [(11, 48), (10, 20), (5, 48), (30, 10)].map(|at| continued[at][3]);
        assert_eq!(covers, [255, 0, 0, 0]);
    }

    #[test]
    fn the_gap_between_two_legs_closes_above_them() {
        let is_leg = |x: usize, y: usize| y >= 50 && (3..20).contains(&x.abs_diff(30));
        let view = Rgb::from_fn(60, 80, |x, y| if is_leg(x, y) { [0, 0, 100] } else { [255; 3] });
        let stays = Grey::from_fn(60, 80, |x, y| 255 * u8::from(is_leg(x, y)));
        assert_eq!(reflect_upwards(&view, &stays, [20, 25, 80], [2, 5])[(30, 40)], [0, 0, 100, 255]);
    }

    #[test]
    fn only_narrow_gaps_between_cloth_are_bridged() {
        let mut row = [0, 255, 0, 0, 255, 0, 0, 0, 255, 0];
        bridge(&mut row, 2);
        assert_eq!(row, [0, 255, 255, 255, 255, 0, 0, 0, 255, 0]);
    }

    #[test]
    fn a_patch_of_floor_is_left_out_of_plain_trousers_and_stripes_are_not_out_of_striped_ones() {
        let stays = |is_alike: fn(usize) -> bool| Grey::from_fn(20, 20, |x, _| if is_alike(x) { ALIKE } else { 1 });
        assert_eq!([(3, 3), (10, 3)].map(|at| without_strays(&stays(|x| x != 10))[at]), [255, 0]);
        assert_eq!(without_strays(&stays(|x| x % 2 == 1))[(10, 3)], 255);
    }
}
