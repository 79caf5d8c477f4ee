//! A patch of the shopper that is cut out of the cloth, and the ways to tidy its edge.

use fitroom_capture::picture::Grey;
use fitroom_capture::{Frame, Side, Vec2};

use crate::maths::{bounds, from_byte, lerp, steepened, to_byte};
use crate::mirror::composite::canvas::blend;
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, Grid};

/// Hands are tracked poorly, so their skin is looked for this far from them; but where the body beside them is bare
/// too, only as far as the second.
pub(super) const HAND_REACHES: [f32; 2] = [0.22, 0.11];
/// A speck is nowhere thicker than twice this.
const SPECK: f32 = 0.022;
/// An arm's outline is not known this near the wrist.
pub(super) const WRIST: f32 = 0.06;
/// A share of a class up to this, out of 255, is noise.
const FAINTEST: u8 = 11;
/// The shares, out of 255, between which cover rises.
const SKIN_EDGE: [f32; 2] = [92.0, 208.0];
const FEATHERED_EDGE: [f32; 2] = [45.0, 215.0];
const SOFT_EDGE: [f32; 2] = [60.0, 175.0];
/// The edge of a hand in full blur is softened over this distance.
const MOST_FEATHER: f32 = 0.026;
/// And its shadow keeps this share of its depth, or it would outline the hand.
const BLURRED_SHADOW: f32 = 0.35;
/// The blur that smooths a noisy cover.
const TIDYING_SIGMA_CELLS: f32 = 0.8;

pub struct Occluder {
    pub grid: Grid,
    pub cover: Grey,
    /// From 0 to 1, how dark a shadow it casts.
    pub shadow: f32,
}

impl Occluder {
    /// Smooths noisy labels into a clean, anti-aliased edge.
    pub(super) fn tidied(mut self) -> Self {
        self.cover = steepened(&self.cover.blurred(TIDYING_SIGMA_CELLS), SOFT_EDGE);
        self
    }

    /// Softens what the labels leave ragged, but not the edge of skin, which is known more finely than a cell.
    pub(super) fn tidied_beside_skin(mut self, shopper: &Shopper) -> Self {
        let labels = &shopper.labels;
        let soft = steepened(&self.cover.blurred(TIDYING_SIGMA_CELLS), SKIN_EDGE);
        let [skin, face] = [Class::Skin, Class::Face].map(|class| self.grid.resample(&labels[class], &labels.grid));
        let bare = skin.zip(&face, u8::saturating_add);
        let others = self.cover.zip(&bare, u8::saturating_sub).dilated(1.0).zip(&soft, u8::min);
        self.cover = self.cover.zip(&bare, u8::min).zip(&others, u8::max);
        self
    }

    /// Lets the cloth through the edges of a hand or an arm as far as that moves, as its blur let their own clothes
    /// through.
    pub(super) fn feathered(mut self, shopper: &Shopper, side: Side) -> Self {
        let cells_per_torso = shopper.body.figure.torso_px / self.grid.step_px as f32;
        let sigma_cells = MOST_FEATHER * shopper.hand_motions[side as usize] * cells_per_torso;
        self.shadow *= lerp(1.0, BLURRED_SHADOW, shopper.hand_motions[side as usize]);
        if sigma_cells > 0.5 {
            let soft = steepened(&self.cover.blurred(sigma_cells), FEATHERED_EDGE);
            let [sheerness, skin] = [&shopper.fringe.sheerness, &shopper.labels[Class::Skin]]
                .map(|plane| self.grid.resample(plane, &shopper.labels.grid));
            // The base layer's sleeve stays opaque.
            let sheerness = sheerness
                .blurred((sigma_cells + 1.0) / 2.0)
                .zip(&skin, |sheer, skin| sheer.min(skin.saturating_mul(2)));
            self.cover = self.cover.zip(&soft, u8::min).zip(&sheerness, |cover, sheer| blend(cover, 0, sheer));
        }
        self
    }

    /// Keeps the regions that are no specks and touch a place where `is_root` holds, with their soft edges.
    pub(super) fn rooted(mut self, torso_px: f32, is_root: impl Fn(Vec2) -> bool) -> Self {
        let cores = self.cover.eroded(SPECK * torso_px / self.grid.step_px as f32);
        let kept =
            self.cover.regions_holding(|x, y| cores[(x, y)] > 127 && is_root(self.grid.to_px(x, y))).dilated(2.0);
        self.cover = self.cover.zip(&kept, u8::min);
        self
    }
}

/// Evaluates `cover` on the labels' cells within `margin` of some points, where they hold any of `classes`, or
/// everywhere if those are none. It gets each cell's share of any class.
pub(crate) fn patch(
    frame: &Frame,
    shopper: &Shopper,
    points_px: &[Vec2],
    margin: f32,
    classes: &[Class],
    cover: impl Fn(Vec2, &dyn Fn(Class) -> f32) -> f32,
) -> Occluder {
    let labels = &shopper.labels;
    let (low, high) = bounds(points_px.iter().copied());
    let margin_px = Vec2::repeat(margin * shopper.body.figure.torso_px);
    let grid = Grid::covering((low - margin_px, high + margin_px), labels.grid.step_px, frame.colour.size());
    let left = (grid.left_px / grid.step_px).wrapping_sub(labels.grid.left_px / grid.step_px);
    let top = (grid.top_px / grid.step_px).wrapping_sub(labels.grid.top_px / grid.step_px);
    let is_labelled = grid.resample(&Grey::filled(labels.grid.width, labels.grid.height, 255), &labels.grid);
    let shares = classes.iter().map(|&class| grid.resample(&labels[class], &labels.grid));
    let wanted = shares.reduce(|most, own| most.zip(&own, u8::max)).unwrap_or(is_labelled);
    let cover = grid.plane_where(&wanted.map(|share| share.saturating_sub(FAINTEST)), |(x, y), point_px| {
        let at = (left.wrapping_add(x), top.wrapping_add(y));
        to_byte(cover(point_px, &|class| from_byte(labels[class][at])))
    });
    Occluder { grid, cover, shadow: 1.0 }
}
