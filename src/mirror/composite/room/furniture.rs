//! Finds the things of the room that stand beside the shopper, on the labels' grid. The parser takes chairs and posters
//! for clothes, and nothing could replace them better than they do themselves.

use fitroom_capture::picture::{Grey, Rgb, luma};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Part;

use crate::inpaint::extend_colour;
use crate::maths::{colour_difference, colour_vector, mix_share, smoothstep, steepened, to_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, continued_room};

/// Differences from the remembered room: from the first the picture shows something else, and up to the second the
/// room.
const CHANGES: [f32; 2] = [20.0, 12.0];
/// Differences of luma from the room around: from the first a thing stands out, and from the second surely.
const CONTRASTS: [f32; 2] = [16.0, 30.0];
/// The same for a thin thing.
const STARK: [f32; 2] = [30.0, 42.0];
/// The room around is taken from this far off the shopper, and averaged over the second.
const ROOM_FROM: f32 = 0.04;
const SPREAD: f32 = 0.05;
const SLEEVE_EASE: f32 = 0.06;
/// Below this share of the silhouette, out of 255, a cell is the room.
const MOST_SILHOUETTE: u8 = 60;

/// Whether a sleeve may lie at a pixel, with a print or a colour that the labels have lost.
fn is_on_arm(shopper: &Shopper, point_px: Vec2) -> bool {
    Part::ARMS.into_iter().any(|arm| shopper.fitted.limb_gap(arm, point_px) < SLEEVE_EASE)
}

/// On the coarse cells, the colour of the nearest of their clothes.
pub fn cloth_colours(shopper: &Shopper) -> Rgb {
    /// Above this share of clothes, out of 255, a cell lends its colour.
    const PURE_CLOTHES: u8 = 200;
    let coarse = shopper.coarse_grid;
    let inner = shopper.labels[Class::Clothes].resized(coarse.width, coarse.height).eroded(1.0);
    extend_colour(&shopper.coarse_view, &inner.map(|share| 255 * u8::from(share > PURE_CLOTHES)))
}

/// Where the picture shows the room as it is `remembered`. `sure` says on the coarse cells how well that is known.
pub fn unchanged(shopper: &Shopper, remembered: &Rgb, sure: &Grey) -> Grey {
    let Shopper { view, coarse_mask, .. } = shopper;
    let beside = sure.zip(&coarse_mask.dilated(1.0), |sure, mask| sure.saturating_sub(mask.saturating_mul(2)));
    let beside = beside.blurred(1.0).zip(&beside, u8::min).resized(view.width(), view.height());
    let changes = view.zip(remembered, colour_difference).blurred(1.0).dilated(1.0);
    steepened(&changes, CHANGES).zip(&beside, u8::min)
}

/// The things that are `found`, less thin lines and whatever touches sure cloth.
fn clear_of_cloth(shopper: &Shopper, found: &Grey) -> Grey {
    /// A share of clothes above this, out of 255, is sure.
    const SURE_CLOTHES: u8 = 220;
    let by_cloth = shopper.labels[Class::Clothes].map(|share| 255 * u8::from(share > SURE_CLOTHES)).dilated(1.0);
    found.zip(&by_cloth, u8::saturating_sub).opened(1.0)
}

/// What has come into the room since it was `remembered`: it is no mix of that room with their clothes or
/// their shadow. `known` says on the coarse cells where the room is remembered and at rest, and `cloths` is
/// [`cloth_colours`].
pub fn newcomers(shopper: &Shopper, remembered: &Rgb, known: &Grey, cloths: &Rgb) -> Grey {
    /// Differences from any such mix: from the first a thing may be new, and from the second it is.
    const RESIDUALS: [f32; 2] = [16.0, 26.0];
    /// A shadow leaves at least this share of the light.
    const DEEPEST_SHADOW: f32 = 0.6;
    let Shopper { view, labels, person, .. } = shopper;
    let cloths = cloths.resized(view.width(), view.height());
    // The parser loses a pale sleeve, and the pose network does not.
    let known = known.zip(&shopper.coarse_mask, |known, mask| known * u8::from(mask < 127));
    let known = known.resized(view.width(), view.height());
    let tables = &shopper.learned.tables;
    let differs =
        view.zip(remembered, |now, before| 255 * u8::from(colour_difference(now, before) >= RESIDUALS[0] as u8));
    let is_room = known.zip(person, |known, person| 255 * u8::from(known > 127 && person < 128));
    let new = labels.grid.plane_where(&differs.zip(&is_room, u8::min), |at, point_px| {
        if tables.is_rather_clothes(view[at]) || tables.is_rather_skin(view[at]) {
            return 0;
        }
        let [seen, room, cloth] = [colour_vector(view[at]), colour_vector(remembered[at]), colour_vector(cloths[at])];
        let residual = |other: Vec3| {
            let (share, _) = mix_share(seen, room, other);
            (seen - room.lerp(&other, share.clamp(0.0, 1.0))).amax()
        };
        let least = residual(cloth).min(residual(room * DEEPEST_SHADOW));
        if least <= RESIDUALS[0] || is_on_arm(shopper, point_px) {
            0
        } else {
            to_byte(smoothstep(least, RESIDUALS[0], RESIDUALS[1]))
        }
    });
    clear_of_cloth(shopper, &new)
}

/// What has the colours of their clothes, but continues the room beside them. `cloths` is [`cloth_colours`].
pub fn lookalikes(shopper: &Shopper, cloths: &Rgb) -> Grey {
    /// The room is sure from this far off them.
    const CLEAR: f32 = 0.06;
    /// Beside clothes that differ more, sparing it would leave their blurred edge.
    const MOST_DIFFERENCE: u8 = 40;
    let Shopper { view, silhouette, .. } = shopper;
    let room =
        silhouette.dilated(CLEAR * shopper.cells_per_torso()).map(|share| 255 * u8::from(share < MOST_SILHOUETTE));
    let differences = view.zip(&cloths.resized(view.width(), view.height()), colour_difference);
    let continued = continued_room(view, &room, silhouette);
    continued.zip(&differences, |continued, difference| continued * u8::from(difference < MOST_DIFFERENCE)).opened(1.0)
}

/// What lies beside the pose network's silhouette of someone who has sat down. That network leaves out most of a chair,
/// which the parser takes for more of their clothes.
pub fn chair(shopper: &Shopper) -> Option<Grey> {
    /// Clothes reach this far out of the silhouette, and further by what they move in the second.
    const MARGIN: f32 = 0.03;
    const EXPOSURE_S: f32 = 0.03;
    /// The shares of the silhouette, out of 255, between which its edge lies.
    const EDGE: [f32; 2] = [40.0, 100.0];
    /// A glimpse of it that is nowhere wider than twice this would float as a blot.
    const THINNEST: f32 = 0.04;
    /// A chair's back reaches up to this level of the trunk.
    const HIGHEST_LEVEL: f32 = 0.3;
    let Shopper { labels, body, learned, .. } = shopper;
    if !learned.is_by_seat || shopper.trousers < 0.5 {
        return None;
    }
    let margin_cells = (MARGIN + EXPOSURE_S * shopper.speed_per_s) * shopper.cells_per_torso();
    let silhouette = steepened(&shopper.coarse_mask.resized(labels.grid.width, labels.grid.height), EDGE);
    let first_row = labels.grid.to_cell(body.figure.to_px(Part::Trunk, Vec2::y() * HIGHEST_LEVEL)).y as usize;
    let distances = silhouette.distance_outside_px();
    let beside = labels.grid.plane(|at, point_px| {
        let is_sleeve = |arm: Part| shopper.sleeve_share(arm, point_px, SLEEVE_EASE) > 0.0;
        let is_beside = at.1 > first_row && distances[at] > margin_cells;
        if is_beside && !Part::ARMS.into_iter().any(is_sleeve) { to_byte(distances[at] - margin_cells) } else { 0 }
    });
    let broad = beside.eroded(THINNEST * shopper.cells_per_torso());
    Some(beside.regions_holding(|x, y| broad[(x, y)] > 127).dilated(1.0).zip(&beside, u8::min))
}

/// What is lighter than the room around where their clothes are darker, or the other way round.
pub fn contrary(shopper: &Shopper, cloths: &Rgb) -> Grey {
    /// From this share, out of 255, a cell is surely the shopper.
    const SURE_PERSON: u8 = 200;
    let Shopper { view, coarse_view, coarse_silhouette, coarse_grid: coarse, labels, person, learned, .. } = shopper;
    let cells_per_torso = shopper.body.figure.torso_px / coarse.step_px as f32;
    let is_room =
        coarse_silhouette.dilated(ROOM_FROM * cells_per_torso).map(|share| 255 * u8::from(share < MOST_SILHOUETTE));
    let [room, cloth] = [&extend_colour(coarse_view, &is_room), cloths]
        .map(|colours| colours.grey().blurred(SPREAD * cells_per_torso).resized(view.width(), view.height()));
    let lumas = view.map(luma);
    let is_room_lighter = room.zip(&cloth, |room, cloth| 255 * u8::from(room > cloth));
    let lighter = lumas.zip(&room, u8::saturating_sub).zip(&is_room_lighter, u8::min);
    let darker = room.zip(&lumas, u8::saturating_sub).zip(&is_room_lighter, u8::saturating_sub);
    let away = lighter
        .zip(&darker, u8::max)
        .zip(person, |away, person| away * u8::from(away > CONTRASTS[0] as u8 && person < SURE_PERSON));
    let contrasts = labels.grid.plane_where(&away, |at, point_px| {
        away[at] * u8::from(!learned.tables.is_rather_clothes(view[at]) && !is_on_arm(shopper, point_px))
    });
    // A camera's sharpening draws a thin line of that kind round anything, but a fainter one than a chair's leg.
    clear_of_cloth(shopper, &steepened(&contrasts, CONTRASTS)).zip(&steepened(&contrasts, STARK), u8::max)
}
