//! Finds those of the shopper's own clothes that the outfit replaces.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::Part;

use super::scraps::{BAG_SIDE, HAND_REACH, SCRAP};
use crate::maths::{bounds, from_byte, lerp, smoothstep, steepened, to_byte};
use crate::mirror::composite::base_layer::capsules::BaseLayer;
use crate::mirror::composite::canvas::blend;
use crate::mirror::composite::room::backdrop::Backdrop;
use crate::mirror::composite::room::memory::Room;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::shopper::replaced::Replaced;
use crate::person::Class;

/// Erasing runs this far into the backdrop, where an edge's blur still has the clothes' colour.
const HALO: f32 = 0.012;
/// A moving edge is blurred further, by what it travels in about this long.
const EXPOSURE_S: f32 = 0.03;
/// The blur of a fast limb spoils even a busy room, by what it travels in the first of these, up to the second.
const LIMB_EXPOSURE_S: f32 = 0.025;
const MOST_BLUR: f32 = 0.1;
/// Erasing runs this far round clothes that the outfit leaves well uncovered, where the least ring would draw their
/// outline.
const WIDE_HALO: f32 = 0.055;
/// In a busy room a ring hardly shows and a wrong guess does, so erasing runs no further than this.
const BUSY_HALO: f32 = 0.018;
/// Cloth that the parser has missed is looked for this far from what goes: in a plain room, and in a busy one.
const LEFTOVER_REACHES: [f32; 2] = [3.0 * SCRAP, SCRAP];
/// The greatest x and level of a neckline in the trunk's chart.
const CHEST_REACH: Vec2 = Vec2::new(0.25, 0.35);
/// A share of clothes up to this, out of 255, is noise.
const FAINTEST_CLOTHES: u8 = 4;
/// The shares, out of 255, between which erasing sets in.
const CORE_EDGE: [f32; 2] = [50.0, 130.0];

pub struct Eraser<'a> {
    pub shopper: &'a Shopper,
    pub room: &'a Room,
    pub base_layer: BaseLayer<'a>,
    /// On the labels' grid: how much of the outfit shows, and how much the shopper hides.
    pub coverage: &'a Grey,
    pub hidden: &'a Grey,
    /// See [`super::own_top::own_top`]. `None` where both top and bottom are replaced.
    pub own_top: Option<&'a Grey>,
}

impl Eraser<'_> {
    /// Whether skin lies beside a sleeve or a trouser leg that should hold it.
    fn sticks_out(&self, point_px: Vec2) -> bool {
        /// Beside a long sleeve, skin within this of a hand is the hand's.
        const CUFFED_HAND_REACH: f32 = 0.09;
        /// Skin that sticks out lies within this of its limb, below this level of a leg, and this far clear of the
        /// head.
        const MOST_LIMB_GAP: f32 = 0.05;
        const FIRST_LEG_LEVEL: f32 = 0.05;
        const HEAD_CLEARANCE: f32 = 0.05;
        let estimate = &self.shopper.estimate;
        // Only beside a long sleeve can skin near a hand be the forearm's.
        let is_hand = |arm: Part| {
            let is_long = self.base_layer.wrapped_to[arm as usize] > estimate.figure.limb(arm).lengths[0];
            estimate.figure.hand_distance(arm.side(), point_px) < if is_long { CUFFED_HAND_REACH } else { HAND_REACH }
        };
        let wrapped = Part::ALL[1..].iter().filter(|&&limb| self.base_layer.wrapped_to[limb as usize] > 0.0);
        let nearest =
            || Part::ALL[1..].iter().map(|&limb| estimate.limb_gap(limb, point_px)).fold(MOST_LIMB_GAP, f32::min);
        let is_on = |&limb: &Part| {
            let chart = estimate.figure.to_chart(limb, point_px);
            let (gap, across) = estimate.across(limb, chart);
            let wrapped_to = self.base_layer.wrapped_to[limb as usize];
            // The whole foot lies at the ankle's level of the chart.
            let above_foot = estimate.figure.limb(limb).length() - 1e-3;
            let levels = if limb.is_arm() { 0.0..wrapped_to } else { FIRST_LEG_LEVEL..wrapped_to.min(above_foot) };
            across.abs() > 0.5 && levels.contains(&chart.y) && gap <= nearest()
        };
        // A raised arm's chart reaches into the neckline.
        let is_chest = || estimate.figure.to_chart(Part::Trunk, point_px).abs() < CHEST_REACH;
        wrapped.into_iter().any(is_on)
            && !is_chest()
            && !Part::ARMS.into_iter().any(is_hand)
            && estimate.figure.head_gap(point_px) > HEAD_CLEARANCE
    }

    /// Whether skin is a bare midriff's, beside cloth that should go round it.
    fn is_flank(&self, point_px: Vec2) -> bool {
        const GAPS: std::ops::Range<f32> = -0.05..0.12;
        const LEVELS: std::ops::Range<f32> = 0.45..1.0;
        let estimate = &self.shopper.estimate;
        let chart = estimate.figure.to_chart(Part::Trunk, point_px);
        LEVELS.contains(&chart.y)
            && self.shopper.bare.on_body(chart.y) > 0.5
            && GAPS.contains(&self.base_layer.envelope.gap(chart))
            && Part::ARMS.into_iter().all(|arm| estimate.limb_gap(arm, point_px) > GAPS.end)
            && estimate.figure.is_clear_of_hands(point_px, HAND_REACH)
    }

    /// The share of each cell's clothes that the outfit replaces.
    fn replaced_shares(&self) -> Grey {
        /// Headwear lies within this of the head.
        const HEADWEAR_REACH: f32 = 0.15;
        /// Under a coat, their top goes at the trunk's sides, which set in between these shares of its half-width.
        const SIDE_FROM_SHARE: f32 = 0.8;
        const SIDE_TO_SHARE: f32 = 0.9;
        /// It also goes on the shoulders, which set in between these levels and between these x.
        const SHOULDER_FROM_LEVEL: f32 = -0.1;
        const SHOULDER_TO_LEVEL: f32 = -0.15;
        const SHOULDER_FROM_X: f32 = 0.12;
        const SHOULDER_TO_X: f32 = 0.15;
        let Shopper { estimate, labels, body, replaced: Replaced { top, only_coat, bottom }, .. } = self.shopper;
        let mut top_goes = Grey::filled(labels.grid.width, labels.grid.height, 255 * u8::from(*top));
        if *top && *only_coat {
            let open = labels[Class::Clothes].zip(self.coverage, |clothes, covered| clothes * u8::from(covered < 255));
            open.for_each_above(0, |at| {
                let chart = estimate.figure.to_chart(Part::Trunk, labels.grid.to_px(at.0, at.1));
                let beside = smoothstep(estimate.across(Part::Trunk, chart).1.abs(), SIDE_FROM_SHARE, SIDE_TO_SHARE);
                top_goes[at] = to_byte(beside.max(
                    smoothstep(chart.y, SHOULDER_FROM_LEVEL, SHOULDER_TO_LEVEL)
                        * smoothstep(chart.x.abs(), SHOULDER_FROM_X, SHOULDER_TO_X),
                ));
            });
        }
        let bottom_goes = 255 * u8::from(*bottom);
        let mut shares = match self.own_top {
            Some(own_top) => top_goes.zip(own_top, |top_goes, own_top| blend(bottom_goes, top_goes, own_top)),
            None => top_goes,
        };
        let (low_px, high_px) = bounds(body.figure.head_px);
        let margin_px = (body.figure.head_radius + HEADWEAR_REACH) * body.figure.torso_px;
        let by_head = labels.grid.cells_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px)));
        for at in by_head.filter(|&at| labels[Class::Clothes][at] > FAINTEST_CLOTHES) {
            shares[at] = blend(shares[at], 0, to_byte(self.shopper.headwear_share(labels.grid.to_px(at.0, at.1))));
        }
        shares
    }

    /// What the labels say is to go.
    fn labelled(&self) -> Grey {
        /// Misplaced skin lies within this of the outfit, and has a share above the second, out of 255.
        const CLOTH_REACH: f32 = 0.07;
        const LEAST_SKIN: u8 = 60;
        let labels = &self.shopper.labels;
        let clothes = labels[Class::Clothes].map(|share| share * u8::from(share > FAINTEST_CLOTHES));
        let mut goes = clothes.zip(&self.replaced_shares(), |clothes, share| blend(0, clothes, share));
        let near_cloth = self.coverage.dilated(CLOTH_REACH * self.shopper.cells_per_torso());
        let open_skin = labels[Class::Skin].zip(self.coverage, |skin, covered| skin * u8::from(covered < 255));
        open_skin.for_each_above(LEAST_SKIN, |at| {
            let point_px = labels.grid.to_px(at.0, at.1);
            let is_misplaced = (near_cloth[at] > 127 && (self.sticks_out(point_px) || self.is_flank(point_px)))
                || (self.shopper.replaced.bottom && self.shopper.is_in_slit(point_px));
            goes[at] = goes[at].saturating_add(open_skin[at] * u8::from(is_misplaced));
        });
        if self.shopper.replaced.top && !self.shopper.replaced.only_coat {
            labels[Class::Accessory].for_each_above(8, |at| {
                let is_badge = self.shopper.is_badge(labels.grid.to_px(at.0, at.1));
                goes[at] = goes[at].saturating_add(labels[Class::Accessory][at] * u8::from(is_badge));
            });
        }
        goes
    }

    /// Adds the scraps near what `goes`, and the cloth there that only the pose network saw.
    fn with_leftovers(&self, goes: &Grey, stays: &Grey, busyness: &Grey) -> Grey {
        let Shopper { person, silhouette, view, learned, labels, .. } = self.shopper;
        let bag_reach = BAG_SIDE * self.shopper.cells_per_torso();
        let reaches = LEFTOVER_REACHES.map(|reach| reach * self.shopper.cells_per_torso());
        let distances = goes.map(|share| share.saturating_mul(2)).distance_outside_px();
        let beside_stays = stays.dilated(2.0);
        let undecided = silhouette.zip(goes, |silhouette, goes| silhouette * u8::from(goes < 255));
        let leftovers = labels.grid.plane_where(&undecided, |at, _| {
            let reach = lerp(reaches[0], reaches[1], from_byte(busyness[at]));
            // The rest of a bag is taken from further off than labels that may have drifted on to a chair.
            let farthest = if labels[Class::Clothes][at] < person[at] / 2 { bag_reach } else { 2.0 * reach };
            if distances[at] > farthest {
                return 0;
            }
            let is_unlabelled = distances[at] < reach && learned.tables.is_like_clothes(view[at]);
            let leftover = if is_unlabelled { silhouette[at] } else { person[at] };
            leftover.saturating_sub(beside_stays[at].saturating_mul(3))
        });
        leftovers.zip(goes, u8::max)
    }

    /// The ring round the `core` that goes with it. Beyond the blur of its edge, skin is `spared`.
    fn halo(&self, core: &Grey, busyness: &Grey, spared: &Grey) -> Grey {
        let wide = WIDE_HALO * self.shopper.cells_per_torso();
        let uncovered = core.zip(&self.coverage.dilated(wide), u8::saturating_sub).dilated(wide);
        let blur =
            ((HALO + EXPOSURE_S * self.shopper.speed_per_s) * self.shopper.cells_per_torso()).clamp(1.0, wide.max(1.0));
        let narrow = (BUSY_HALO * self.shopper.cells_per_torso()).max(1.0);
        let distances = core.map(|share| share.saturating_mul(2)).distance_outside_px();
        let most_blur = MOST_BLUR * self.shopper.cells_per_torso();
        let Shopper { labels, coarse_grid: coarse, learned, .. } = self.shopper;
        let is_reached =
            distances.map(|cells| 255 * u8::from(cells > 0.0 && cells < most_blur.max(wide).max(1.0) + 1.0));
        // As a share of the most.
        let limb_blurs = coarse
            .plane_where(&is_reached.resized(coarse.width, coarse.height).dilated(1.0), |_, point_px| {
                to_byte(LIMB_EXPOSURE_S * learned.motion.speed_at_per_s(point_px) / MOST_BLUR)
            });
        let limb_blurs = limb_blurs.resized(labels.grid.width, labels.grid.height);
        let mut halo = self
            .shopper
            .unlabelled_cloth(&core.zip(self.coverage, u8::saturating_sub))
            .unwrap_or_else(|| core.map(|_| 0));
        let is_core = distances.map(|cells| 255 * u8::from(cells == 0.0));
        halo = halo.zip(spared, u8::saturating_sub).zip(&is_core, u8::max);
        let rim = HALO * self.shopper.cells_per_torso();
        is_reached.for_each_above(0, |at| {
            let plain = lerp(blur, wide, from_byte(uncovered[at]));
            let reach = lerp(plain, plain.min(narrow), from_byte(busyness[at]));
            let reach = if distances[at] >= 1.0 { reach.max(from_byte(limb_blurs[at]) * most_blur) } else { reach };
            let further = to_byte(reach + 1.0 - distances[at]).saturating_sub(spared[at]);
            let least = if spared[at] > 0 { rim } else { blur };
            halo[at] = halo[at].max(further).max(to_byte(reach.min(least) + 1.0 - distances[at]));
        });
        halo
    }

    /// The share of each cell that goes.
    pub fn erased(&self, backdrop: &mut Backdrop) -> Grey {
        /// The blurs of the mask's core and of its finished edge.
        const CORE_SIGMA_CELLS: f32 = 0.7;
        const EDGE_SIGMA_CELLS: f32 = 0.8;
        let goes = self.shopper.on_body(&self.labelled());
        let stays = self.shopper.without_scraps(&self.shopper.person.zip(&goes, u8::saturating_sub));
        let busyness = backdrop.busyness();
        let spared = self.shopper.unlabelled_skin(&stays);
        let leftovers = self.with_leftovers(&goes, &stays, &busyness).zip(&spared, u8::saturating_sub);
        let goes = self.shopper.without_drift(&goes.zip(&leftovers, u8::max));
        let goes = match self.shopper.loses_sleeves {
            true => self.shopper.swinging_sleeves(&goes).zip(&goes, u8::max),
            false => goes,
        };
        // Closed, since the pale parts of lace or a print can pass for backdrop.
        let closed = goes.zip(&goes.closed(2.0).zip(&stays, u8::saturating_sub), u8::max);
        let furniture = backdrop.furniture();
        let core = steepened(&closed.blurred(CORE_SIGMA_CELLS), CORE_EDGE).zip(&furniture, u8::saturating_sub);
        let bare = self.shopper.labels.sum(&[Class::Skin, Class::Face]).zip(&stays, u8::min);
        let others = stays.zip(&bare, |stays, bare| (stays - bare).saturating_mul(2));
        let halo = self.halo(&core, &busyness, &spared).zip(&others.zip(&furniture, u8::max), u8::saturating_sub);
        let mut erased = core.zip(&halo, u8::max);
        // Beside someone who has sat down, such a corner is their chair's.
        if self.shopper.loses_sleeves && !self.shopper.learned.is_by_seat {
            erased = self.shopper.cuff_corners(&erased).zip(&erased, u8::max);
        }
        let erased = erased.zip(&bare, |erased, bare| erased.min(255 - bare));
        let mut erased = erased.zip(&self.shopper.specks_among(&erased), u8::max);
        if let Some(changed) = backdrop.changed() {
            erased = erased.zip(&self.shopper.remnants(&changed, &erased, &stays), u8::max);
        }
        let own = self.shopper.unlabelled_shoes().zip(&self.shopper.unlabelled_brow(), u8::max);
        let own = own.zip(&self.shopper.unlabelled_jaw(), u8::max);
        erased = erased.zip(&own, u8::saturating_sub);
        let floor_row = self.shopper.floor_row().unwrap_or(usize::MAX);
        (floor_row..erased.height()).for_each(|y| erased.row_mut(y).fill(0));
        if self.shopper.replaced.bottom && self.shopper.trousers < 0.5 && !backdrop.is_busy() {
            let heels = self.shopper.lone_heels(&core, &stays).zip(&bare, u8::saturating_sub);
            backdrop.doubt(&heels);
            erased = heels.zip(&erased, u8::max);
        }
        // The cells' steps would show along a hem.
        erased.zip(&erased.blurred(EDGE_SIGMA_CELLS).zip(&bare, |soft, bare| soft.min(255 - bare)), u8::max)
    }
}
