//! The parts of the shopper that stay in front of the garment. The labels say what a pixel is, and the skeleton and
//! depth say whose it is.

mod arm;
mod hand;

use fitroom_capture::picture::Grey;
use fitroom_capture::{Frame, Joint, Side, Vec2};
use fitroom_db::Part;

use super::canvas::blend;
use super::hunch::bow;
use super::shopper::Shopper;
use crate::maths::{bounds, from_byte, lerp, ramp, steepened, to_byte};
use crate::person::{Class, Grid};
pub use arm::{arm, forearm};
pub use hand::hand;

/// Hands are tracked poorly, so their skin is looked for this far from them; but where the body beside them is bare
/// too, only as far as the second.
const HAND_REACHES: [f32; 2] = [0.22, 0.11];
/// A speck is nowhere thicker than twice this.
const SPECK: f32 = 0.022;
/// An arm's outline is not known this near the wrist.
const WRIST: f32 = 0.06;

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

pub struct Occluder {
    pub grid: Grid,
    pub cover: Grey,
    /// From 0 to 1, how dark a shadow it casts.
    pub shadow: f32,
}

/// Evaluates `cover` on the labels' cells within `margin` of some points, where they hold any of `classes`, or
/// everywhere if those are none. It gets each cell's share of any class.
fn patch(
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

impl Occluder {
    /// Smooths noisy labels into a clean, anti-aliased edge.
    fn tidied(mut self) -> Self {
        self.cover = steepened(&self.cover.blurred(0.8), SOFT_EDGE);
        self
    }

    /// Softens what the labels leave ragged, but not the edge of skin, which is known more finely than a cell.
    fn tidied_beside_skin(mut self, shopper: &Shopper) -> Self {
        let labels = &shopper.labels;
        let soft = steepened(&self.cover.blurred(0.8), SKIN_EDGE);
        let [skin, face] = [Class::Skin, Class::Face].map(|class| self.grid.resample(&labels[class], &labels.grid));
        let bare = skin.zip(&face, u8::saturating_add);
        let others = self.cover.zip(&bare, u8::saturating_sub).dilated(1.0).zip(&soft, u8::min);
        self.cover = self.cover.zip(&bare, u8::min).zip(&others, u8::max);
        self
    }

    /// Lets the cloth through the edges of a hand or an arm as far as that moves, as its blur let their own clothes through.
    fn feathered(mut self, shopper: &Shopper, side: Side) -> Self {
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
    fn rooted(mut self, torso_px: f32, is_root: impl Fn(Vec2) -> bool) -> Self {
        let cores = self.cover.eroded(SPECK * torso_px / self.grid.step_px as f32);
        let kept =
            self.cover.regions_holding(|x, y| cores[(x, y)] > 127 && is_root(self.grid.to_px(x, y))).dilated(2.0);
        self.cover = self.cover.zip(&kept, u8::min);
        self
    }
}

/// The face, hair that hangs from the head, and whatever is worn on it.
pub fn head(frame: &Frame, shopper: &Shopper) -> Occluder {
    let figure = &shopper.body.figure;
    let lowest_px = figure.to_px(Part::Trunk, Vec2::new(0.0, 0.5));
    let bow = bow(figure);
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| match figure.head_gap(point_px) {
        gap @ ..0.15 => {
            let headwear = shopper.headwear_share(point_px);
            let worn =
                share(Class::Clothes) * headwear + share(Class::Accessory) * headwear.max(shopper.mask_share(point_px));
            // A bowed head lies before their back, and the parser takes its crown for more of that.
            let crown = ramp(bow, 0.0, 0.3) * (ramp(gap, 0.0, -0.02) + share(Class::Skin) + share(Class::Accessory));
            crown + share(Class::Hair) + share(Class::Face) + worn + share(Class::Skin) * ramp(gap, -0.03, -0.06)
        }
        _ => share(Class::Hair),
    };
    let head = patch(frame, shopper, &[figure.head_px[0], lowest_px], 0.5, &Class::ALL, cover).tidied();
    head.rooted(figure.torso_px, |point_px| figure.head_gap(point_px) < 0.05)
}

/// The bags that they carry, whether in a hand or on a strap.
pub fn bags(frame: &Frame, shopper: &Shopper) -> Option<Occluder> {
    /// A belt or a badge is thinner than twice this, and goes under the garment.
    const THINNEST: f32 = 0.075;
    let (grid, all) = (shopper.coarse_grid, shopper.coarse_bags.as_ref()?);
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
    let (body, depth, trunk_m) = (&shopper.body, frame.fresh_depth()?, shopper.trunk_depth_m?);
    let (metric, figure) = (body.metric.as_ref()?, &body.figure);
    let nearest_m = |joints: &[fn(Side) -> Joint], side: Side| {
        joints.iter().map(|joint| metric[joint(side)].z).fold(trunk_m, f32::min)
    };
    let arms_m = Side::BOTH.map(|side| nearest_m(&[Joint::Elbow, Joint::Wrist, Joint::Index], side));
    let legs_m = Side::BOTH.map(|side| nearest_m(&[Joint::Knee, Joint::Ankle], side));
    let is_near = |point_px: Vec2| depth.at_m(point_px).filter(|&m| m < trunk_m - CLEAR_M);
    let is_foreign = |point_px: Vec2| {
        let Some(m) = is_near(point_px) else { return false };
        let mut limbs = Part::ARMS.into_iter().zip(arms_m).chain(Part::LEGS.into_iter().zip(legs_m));
        !limbs.any(|(part, limb_m)| m > limb_m - CLEAR_M && body.gap(part, point_px) < 0.2)
    };
    // Most frames have nothing there, which a coarse look shows at a hundredth of the cost.
    let (mask, step) = (&body.mask, 0.1 * figure.torso_px / body.mask.px_per_cell);
    let cells = |count: usize| (0..count).step_by(step.max(1.0) as usize);
    let coarse = cells(mask.cells.height()).flat_map(|y| cells(mask.cells.width()).map(move |x| mask.cell_to_px(x, y)));
    // The floor before the feet is near too, but hides nothing.
    let over_body = |point_px: &Vec2| {
        Part::ALL.iter().any(|&part| body.gap(part, *point_px) < 0.15)
            && figure.to_chart(Part::Trunk, *point_px).y < 2.3
    };
    let found: Vec<Vec2> = coarse.filter(|&point_px| is_foreign(point_px)).filter(over_body).collect();
    let (low, high) = bounds(Some(found).filter(|found| found.len() > 1)?);
    let margin_px = Vec2::repeat(0.3 * figure.torso_px);
    let grid = Grid::covering(
        (low - margin_px, high + margin_px),
        Grid::step_for(figure.torso_px, 100.0),
        frame.colour.size(),
    );
    // Smoothed well, since depth edges are ragged.
    let cover = grid.plane(|_, point_px| 255 * u8::from(is_foreign(point_px))).closed(2.0).blurred(2.0).dilated(1.0);
    Some(Occluder { grid, cover, shadow: 0.0 }.tidied())
}
