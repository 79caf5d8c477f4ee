//! Thin strips that erasing lays bare. They are errors of the edges, so they take the colour of what stays beside them.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_db::Part;

use crate::inpaint::extend_colour;
use crate::maths::{from_byte, lerp, square};
use crate::mirror::composite::base_layer::surface::mixed;
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, HIP_LEVEL};

/// A strip is thinner than twice this.
const HALF_WIDTH: f32 = 0.012;
/// What stays lends its colour over this distance.
const REACH: f32 = 0.035;
/// A bare leg is continued up to a new hem over at most this gap.
const HEM_GAP: f32 = 0.05;

/// All on the labels' grid.
pub struct Slivers {
    /// Where more than a strip is bare.
    broad: Grey,
    /// Near what stays of the shopper, and its colours continued.
    beside: Grey,
    colours: Rgb,
    /// Well inside the silhouette, where the room cannot show.
    inside: Grey,
    /// The shopper with their own clothes. Elsewhere a strip was the room, and stays so.
    own: Grey,
    /// Between a bare leg and the hem above it.
    under_hem: Grey,
    in_head: Grey,
}

/// The cells that have `cloth` above them and `skin` below, the two at most `most_gap` cells apart, from a row on.
fn between(cloth: &Grey, skin: &Grey, first_row: usize, most_gap: usize) -> Grey {
    /// A share of skin above this, out of 255, is sure.
    const SURE_SKIN: u8 = 200;
    let mut between = Grey::zeroed(cloth.width(), cloth.height());
    let mut hem_rows = vec![None::<usize>; cloth.width()];
    for y in first_row..cloth.height() {
        for (x, hem_row) in hem_rows.iter_mut().enumerate() {
            if cloth[(x, y)] > 127 {
                *hem_row = Some(y);
            } else if let Some(hem_row) =
                hem_row.take_if(|_| skin[(x, y)] > SURE_SKIN).filter(|row| y - row <= most_gap)
            {
                (hem_row.saturating_sub(1)..=y).for_each(|row| between[(x, row)] = 255);
            }
        }
    }
    between
}

/// The holes and notches that erasing a hood or a collar leaves in the head and the neck. `stays` is what is left of
/// the shopper.
fn gaps_in_head(shopper: &Shopper, stays: &Grey) -> Grey {
    /// They are narrower than twice the first of these, and lie within the second of the head.
    const RADIUS: f32 = 0.045;
    const NEAR: f32 = 0.12;
    let grid = shopper.labels.grid;
    let figure = &shopper.body.figure;
    let reach_px = (figure.head_radius + NEAR) * figure.torso_px;
    let mut gaps = Grey::zeroed(grid.width, grid.height);
    let Some(near) = grid.within(square(figure.head_px[1], reach_px)) else { return gaps };
    let [stays, silhouette] = [stays, &shopper.silhouette].map(|plane| near.resample(plane, &grid));
    let (left, top) = grid.cell_of(&near, (0, 0));
    gaps.paste(&stays.closed(RADIUS * shopper.cells_per_torso()).zip(&silhouette, u8::min), left, top);
    gaps
}

impl Slivers {
    /// `erased` takes in what the outfit covers of their clothes, and `coverage` is the outfit's.
    pub fn among(shopper: &Shopper, erased: &Grey, coverage: &Grey, surely_body: &Grey) -> Self {
        /// A cell has a pure colour if more than this stays of it, out of 255.
        const PURE_SHARE: u8 = 220;
        let Shopper { labels, coarse_grid: coarse, body, .. } = shopper;
        let [half_width, reach, hem_gap] =
            [HALF_WIDTH, REACH, HEM_GAP].map(|length| (length * shopper.cells_per_torso()).max(1.0));
        // The ring round their clothes is no part of the body.
        let own = shopper.person.zip(surely_body, u8::max);
        let exposed =
            erased.zip(&shopper.silhouette.zip(surely_body, u8::max), u8::min).zip(coverage, u8::saturating_sub);
        let cores = exposed.eroded(half_width).map(|share| 255 * u8::from(share > 127));
        let stays = shopper.person.zip(erased, u8::saturating_sub);
        let pure = stays.resized(coarse.width, coarse.height).map(|share| 255 * u8::from(share > PURE_SHARE));
        let mut legs = labels[Class::Skin].zip(&stays, u8::min);
        for hand_px in body.figure.hand_boxes_px(super::scraps::HAND_REACH) {
            labels.grid.cells_within(hand_px).for_each(|at| legs[at] = 0);
        }
        let hips_row = labels.grid.to_cell(body.figure.to_px(Part::Trunk, Vec2::new(0.0, HIP_LEVEL))).y as usize;
        Self {
            broad: cores.dilated(half_width + 3.0).blurred(1.0),
            beside: stays.dilated(reach),
            colours: extend_colour(&shopper.coarse_view, &pure).resized(erased.width(), erased.height()),
            inside: own.eroded(reach),
            own,
            in_head: gaps_in_head(shopper, &stays),
            under_hem: between(coverage, &legs, hips_row, hem_gap as usize),
        }
    }

    /// The colour of what stays nearest to a cell.
    #[inline]
    pub fn continued(&self, at: (usize, usize)) -> [u8; 3] {
        self.colours[at]
    }

    /// The colour and the coverage of the body in a cell, from those of the base layer. An arm that the garment half
    /// hides is as thin as a strip, and stays where the cell `is_arm`.
    #[inline]
    pub fn filled(
        &self,
        at: (usize, usize),
        colour: [f32; 3],
        cover: f32,
        is_arm: impl Fn() -> bool,
    ) -> ([f32; 3], f32) {
        let continued = self.continued(at).map(f32::from);
        if self.under_hem[at] > 0 {
            return (continued, 1.0);
        }
        let [broad, beside, inside, own] =
            [&self.broad, &self.beside, &self.inside, &self.own].map(|plane| from_byte(plane[at]));
        let kept = lerp(beside.max(inside).min(own), 1.0, broad);
        let cover = if kept < 1.0 && cover > 0.0 && is_arm() { cover } else { cover * kept };
        let gap = (from_byte(self.in_head[at]) - cover).max(0.0);
        (mixed(colour, continued, (beside * (1.0 - broad)).max(gap / (cover + gap + 1e-3))), cover + gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_short_gap_from_a_hem_down_to_skin_is_bridged() {
        let cloth = Grey::from_fn(3, 20, |_, y| 255 * u8::from(y < 5));
        let skin = Grey::from_fn(3, 20, |x, y| 255 * u8::from(y >= [8, 15, 99][x]));
        let bridged = between(&cloth, &skin, 0, 5);
        assert_eq!([0, 1, 2].map(|x| bridged[(x, 6)]), [255, 0, 0]);
        assert_eq!(bridged[(0, 12)], 0);
    }
}
