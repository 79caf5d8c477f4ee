//! Finds what the labels would leave of the shopper's own clothes: straps, trims, badges, sheer cloth, the leg in a
//! slit.

use fitroom_capture::picture::{Grey, Regions};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use crate::maths::{from_byte, square};
use crate::mirror::shopper::observation::Shopper;
use crate::person::Class;

/// What is left among erased clothes goes too if it is thinner than twice this.
pub const SCRAP: f32 = 0.028;
/// Fingers, heels and glasses are as thin, and lie within these distances of a hand, a foot and the head.
pub const HAND_REACH: f32 = 0.26;
pub const FOOT_REACH: f32 = 0.17;
const HEAD_REACH: f32 = 0.06;
/// The trunk's levels between which an island in a top is a badge or a print, and from which one is on the floor.
const CHEST_LEVELS: [f32; 2] = [-0.12, 0.75];
const SHIN_LEVEL: f32 = 2.1;
const THIGH_LEVEL: f32 = 1.3;
const SPECK_SIDE: f32 = 0.1;
/// What floats apart from their body is the rest of something erased, unless it is larger than a square of this side.
pub const BAG_SIDE: f32 = 0.27;
pub const HEM_REACH: f32 = 0.07;
/// A larger share of skin than this counts as skin on a thin strip.
const THIN_SKIN_SHARE: f32 = 0.4;
/// From this share, out of 255, a cell is erased in full.
const FULLY_ERASED: u8 = 240;

impl Shopper {
    fn is_delicate(&self, point_px: Vec2) -> bool {
        let figure = &self.body.figure;
        let is_near = |side: Side| {
            figure.hand_distance(side, point_px) < HAND_REACH || self.foot_distance(side, point_px) < FOOT_REACH
        };
        figure.head_gap(point_px) < HEAD_REACH || Side::BOTH.into_iter().any(is_near)
    }

    fn is_attached(&self, point_px: Vec2) -> bool {
        let figure = &self.estimate.figure;
        let is_on = |&part: &Part| self.estimate.limb_gap(part, point_px) < SCRAP;
        let is_foot = |side: Side| self.foot_distance(side, point_px) < FOOT_REACH;
        Part::ALL.iter().any(is_on)
            || figure.head_gap(point_px) < HEAD_REACH
            || !figure.is_clear_of_hands(point_px, 3.0 * SCRAP)
            || Side::BOTH.into_iter().any(is_foot)
    }

    /// An arm that their body half hides is as thin as a strap.
    fn is_bare_arm(&self, point_px: Vec2) -> bool {
        let colour = self.view.nearest(self.labels.grid.to_cell(point_px));
        let is_on = |arm: Part| {
            let chart = self.estimate.figure.to_chart(arm, point_px);
            self.estimate.across(arm, chart).0 < SCRAP
                && (self.bare_arm_share(arm, chart.y) > 0.5 || self.learned.tables.is_like_face(colour))
        };
        self.labels.at(Class::Skin, point_px) > THIN_SKIN_SHARE && Part::ARMS.into_iter().any(is_on)
    }

    /// A slit neckline is as thin too.
    fn is_bare_throat(&self, point_px: Vec2) -> bool {
        /// Its greatest x and level in the trunk's chart.
        const REACH: Vec2 = Vec2::new(0.13, 0.45);
        let chart = self.body.figure.to_chart(Part::Trunk, point_px);
        let colour = self.view.nearest(self.labels.grid.to_cell(point_px));
        chart.x.abs() < REACH.x
            && chart.y < REACH.y
            && self.labels.at(Class::Skin, point_px) > 0.5
            && self.learned.tables.is_rather_skin(colour)
    }

    /// Whether something that lies only at places like this one is no part of them.
    fn is_stray(&self, point_px: Vec2) -> bool {
        /// What lies within this share of [`FOOT_REACH`] is on a foot.
        const ON_FOOT_SHARE: f32 = 0.6;
        /// On a clothed leg, a larger share of skin than this is stray.
        const STRAY_SKIN_SHARE: f32 = 0.3;
        /// A badge lies within this share of the trunk's half-width.
        const CHEST_WIDTH_SHARE: f32 = 0.8;
        let estimate = &self.estimate;
        let chart = estimate.figure.to_chart(Part::Trunk, point_px);
        if chart.y > SHIN_LEVEL {
            let is_on_leg = Part::LEGS.into_iter().any(|leg| estimate.limb_gap(leg, point_px) < SCRAP);
            let is_on_foot =
                Side::BOTH.into_iter().any(|side| self.foot_distance(side, point_px) < ON_FOOT_SHARE * FOOT_REACH);
            return !is_on_leg && !is_on_foot;
        }
        if chart.y > THIGH_LEVEL {
            return self.is_on_clothed_leg(point_px) && self.labels.at(Class::Skin, point_px) > STRAY_SKIN_SHARE;
        }
        let is_hand = |side: Side| estimate.figure.hand_distance(side, point_px) < HAND_REACH / 2.0;
        (CHEST_LEVELS[0]..CHEST_LEVELS[1]).contains(&chart.y)
            && self.mask_share(point_px) == 0.0
            && estimate.across(Part::Trunk, chart).1.abs() < CHEST_WIDTH_SHARE
            && !Side::BOTH.into_iter().any(is_hand)
    }

    /// What `stays` of the shopper, less what is too thin or too lonely to be a part of them.
    pub(crate) fn without_scraps(&self, stays: &Grey) -> Grey {
        /// A cell counts towards something broad if more than this stays of it, out of 255.
        const LEAST_STAYING: u8 = 100;
        /// A piece of a hand stays with an area this many times smaller than a speck's.
        const HAND_AREA_DIVISOR: f32 = 6.0;
        let Self { body, labels, coarse_grid, .. } = self;
        let enlarged = |coarse: &Grey| coarse.resized(labels.grid.width, labels.grid.height);
        let coarse = stays.resized(coarse_grid.width, coarse_grid.height);
        let radius = SCRAP * body.figure.torso_px / coarse_grid.step_px as f32;
        let broad = coarse.map(|share| 255 * u8::from(share > LEAST_STAYING)).eroded(radius).dilated(radius + 1.0);
        // A sheer hem passes for the straps of a shoe.
        let by_cloth = labels[Class::Clothes]
            .resized(coarse_grid.width, coarse_grid.height)
            .dilated(HEM_REACH * body.figure.torso_px / coarse_grid.step_px as f32);
        let is_hem = |at: (usize, usize), point_px: Vec2| {
            by_cloth[at] > 127
                && labels.at(Class::Skin, point_px) < 0.5
                && body.figure.to_chart(Part::Trunk, point_px).y > SHIN_LEVEL
        };
        let kept = coarse_grid.plane(|at, point_px| {
            if broad[at] == 0 && coarse[at] > 0 {
                let is_bare = || self.is_bare_arm(point_px) || self.is_bare_throat(point_px);
                255 * u8::from((self.is_delicate(point_px) && !is_hem(at, point_px)) || is_bare())
            } else {
                broad[at]
            }
        });
        let is_root = |x: usize, y: usize| {
            let point_px = coarse_grid.to_px(x, y);
            let is_hand = |side: Side| body.figure.hand_distance(side, point_px) < 2.0 * SCRAP;
            (broad[(x, y)] > 0 && !self.is_stray(point_px))
                || Side::BOTH.into_iter().any(is_hand)
                || self.is_bare_arm(point_px)
        };
        let joined = kept.zip(&coarse.dilated(1.0), u8::min).regions_holding(is_root).dilated(1.0);
        let kept = enlarged(&kept.zip(&joined, u8::min));
        // No thin strip of clothes is a finger.
        let kept = kept.zip(&labels[Class::Clothes].zip(&enlarged(&broad), u8::saturating_sub), u8::saturating_sub);
        let stays = stays.zip(&kept.zip(&labels[Class::Hair], u8::max), u8::min);
        // A speck stays only beside something larger, as a strand of hair or a fingertip does.
        let coarse = stays.resized(coarse_grid.width, coarse_grid.height).map(|share| share.saturating_mul(2));
        let (regions, areas) = coarse.regions();
        let least_cells = (SPECK_SIDE * body.figure.torso_px / coarse_grid.step_px as f32).powi(2);
        let is_hand = |at: (usize, usize)| {
            let point_px = coarse_grid.to_px(at.0, at.1);
            labels.at(Class::Skin, point_px) > 0.5 && self.is_delicate(point_px)
        };
        let mut is_kept =
            Vec::from_iter(areas.iter().map(|&area| area as f32 > (BAG_SIDE / SPECK_SIDE).powi(2) * least_cells));
        coarse_grid.plane(|at, point_px| {
            let region = regions[at] as usize;
            let area = areas[region] as f32;
            is_kept[region] = is_kept[region]
                || (area > least_cells && self.is_attached(point_px))
                || (area > least_cells / HAND_AREA_DIVISOR && is_hand(at));
        });
        let large = regions.map(|region| 255 * u8::from(region > 0 && is_kept[region as usize]));
        stays.zip(&enlarged(&large.dilated(1.0)), u8::min)
    }

    /// The ends of heels whose tops a long skirt hid. They would stand on the floor alone once it `goes`, apart from
    /// the feet that `stay`.
    pub(crate) fn lone_heels(&self, goes: &Grey, stay: &Grey) -> Grey {
        const DEEPEST: f32 = 0.25;
        const CLEARANCE: f32 = 0.05;
        /// A heel is this much darker than the floor on both sides.
        const LEAST_CONTRAST: u8 = 35;
        let [deepest_cells, clear_cells] = [DEEPEST, CLEARANCE].map(|length| length * self.cells_per_torso());
        let grid = self.labels.grid;
        let first_row = grid.to_cell(self.body.figure.to_px(Part::Trunk, Vec2::y() * SHIN_LEVEL)).y as usize;
        let mut floor = Grey::zeroed(grid.width, grid.height);
        for x in 0..grid.width {
            let Some(hem) = (first_row..grid.height).rfind(|&y| goes[(x, y)] > 127) else { continue };
            (hem..(hem + deepest_cells as usize).min(grid.height)).for_each(|y| floor[(x, y)] = 255);
        }
        let Some(near) = grid.around(&floor, 0, 2 * clear_cells as usize) else { return floor };
        let thin_cells = SCRAP * self.cells_per_torso();
        let lumas = near.resample(&self.view, &grid).grey();
        let heels = lumas
            .closed(thin_cells)
            .zip(&lumas, |floor, own| 255 * u8::from(floor.saturating_sub(own) > LEAST_CONTRAST));
        let feet = near.resample(stay, &grid).opened(thin_cells).dilated(clear_cells);
        let heels = heels.zip(&near.resample(&floor, &grid), u8::min).zip(&feet, u8::saturating_sub);
        grid.resample(&heels.dilated(2.0), &near)
    }

    /// The `clothes` that touch their body. Labels that have drifted on to a chair do not.
    pub(crate) fn on_body(&self, clothes: &Grey) -> Grey {
        const REACH: f32 = 0.02;
        /// From this far below a short sleeve, an arm has no clothes to touch.
        const BELOW_CUFF: f32 = 0.25;
        let grid = self.coarse_grid;
        let estimate = &self.estimate;
        let is_near = |x: usize, y: usize| {
            let is_on = |&part: &Part| {
                let chart = estimate.figure.to_chart(part, grid.to_px(x, y));
                let is_bare = part.is_arm() && chart.y > self.learned.sleeves.bare_from(part) + BELOW_CUFF;
                !(is_bare && self.learned.sleeves.is_short(part)) && estimate.across(part, chart).0 < REACH
            };
            (x + y).is_multiple_of(2) && Part::ALL.iter().any(is_on)
        };
        let coarse = clothes.resized(grid.width, grid.height).map(|share| share.saturating_mul(4)).dilated(1.0);
        let apart = coarse.zip(&coarse.regions_holding(is_near).dilated(1.0), u8::saturating_sub).dilated(1.0);
        clothes.zip(&apart.resized(clothes.width(), clothes.height()), u8::saturating_sub)
    }

    /// What `goes`, less its small islands that lack the colours of their clothes. Those are labels that have drifted.
    pub(crate) fn without_drift(&self, goes: &Grey) -> Grey {
        const LARGEST_SIDE: f32 = 0.14;
        let most_cells = (LARGEST_SIDE * self.cells_per_torso()).powi(2);
        let grid = self.labels.grid;
        let tables = &self.learned.tables;
        let mut watches = Grey::zeroed(grid.width, grid.height);
        self.watch_cells().for_each(|at| watches[at] = 1);
        let vote = |at: (usize, usize)| {
            let is_on_top = || !tables.is_rather_skin(self.view[at]) && self.is_top_at(grid.to_px(at.0, at.1));
            // Skin that goes lies beside a sleeve, and is no drift.
            let is_skin = self.labels[Class::Skin][at] > 127;
            // A watch stays whatever its colour, and a shoulder that one of its cells touches does not.
            f32::from(is_skin || tables.is_likeliest_clothes(self.view[at]) || is_on_top())
                - 2.0 * f32::from(watches[at])
        };
        let drift = Regions::above(goes, 60).small_and_outvoted(most_cells, vote, 0.5);
        goes.zip(&drift.dilated(1.0), u8::saturating_sub)
    }

    /// The cells of each bare wrist that are not skin, but have skin towards both the elbow and the hand.
    fn watch_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        const REACH: f32 = 0.08;
        const STRAP_WIDTH: f32 = 0.07;
        let grid = self.labels.grid;
        let figure = &self.estimate.figure;
        let is_skin = |point_px: Vec2| self.labels.at(Class::Skin, point_px) > 0.5;
        Part::ARMS.into_iter().filter(|&arm| self.learned.sleeves.is_short(arm)).flat_map(move |arm| {
            let along_px = figure.limb(arm).directions[1] * STRAP_WIDTH * figure.torso_px;
            grid.cells_within(square(figure.limb(arm).joints_px[2], REACH * figure.torso_px)).filter(move |&(x, y)| {
                let point_px = grid.to_px(x, y);
                !is_skin(point_px) && is_skin(point_px - along_px) && is_skin(point_px + along_px)
            })
        })
    }

    /// The small islands in what is `erased`, unless they are skin.
    pub(crate) fn specks_among(&self, erased: &Grey) -> Grey {
        const MOST_SKIN: f32 = 0.3;
        let most_cells = (SPECK_SIDE * self.cells_per_torso()).powi(2);
        let skin = |at| {
            from_byte(self.labels[Class::Skin][at]).max(f32::from(self.learned.tables.is_like_face(self.view[at])))
        };
        Regions::above(&erased.map(|share| u8::from(share < FULLY_ERASED)), 0)
            .small_and_outvoted(most_cells, skin, MOST_SKIN)
    }

    /// The small pieces of what has `changed` in the room that lie beside what is `erased`, and apart from all that
    /// `stays`. Those are the corners of a loose hem.
    pub(crate) fn remnants(&self, changed: &Grey, erased: &Grey, stays: &Grey) -> Grey {
        const LARGEST_SIDE: f32 = 0.13;
        let left = changed.zip(erased, |changed, erased| changed * u8::from(erased < FULLY_ERASED));
        let most_cells = (LARGEST_SIDE * self.cells_per_torso()).powi(2);
        let small = Regions::above(&left.dilated(1.0), 127).with_area(|cells| (cells as f32) < most_cells);
        let is_own = |x: usize, y: usize| stays[(x, y)] > 127 || self.is_delicate(self.labels.grid.to_px(x, y));
        let loose = small.zip(&small.regions_holding(is_own), u8::saturating_sub);
        loose.regions_holding(|x, y| erased[(x, y)] > 127).dilated(1.0)
    }

    /// Whether an accessory at a pixel lies on the chest, in no hand and on no skin.
    pub(crate) fn is_badge(&self, point_px: Vec2) -> bool {
        /// Skin is looked for this many times [`SCRAP`] away.
        const SKIN_REACH_SCRAPS: f32 = 1.5;
        let figure = &self.body.figure;
        let is_skin = |way: &Vec2| {
            self.labels.at(Class::Skin, point_px + way * SKIN_REACH_SCRAPS * SCRAP * figure.torso_px) > 0.5
        };
        figure.to_chart(Part::Trunk, point_px).y < CHEST_LEVELS[1]
            && self.is_stray(point_px)
            && ![Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()].iter().any(is_skin)
    }

    /// Whether skin at a pixel is a strip of a leg that is otherwise clothed.
    pub(crate) fn is_in_slit(&self, point_px: Vec2) -> bool {
        const STEP: f32 = 0.015;
        /// Cloth lies within this many steps of it.
        const STEPS: usize = 9;
        /// The foot stays from this far above the ankle, so that it begins in a level line.
        const ANKLE: f32 = 0.04;
        let figure = &self.estimate.figure;
        let meets_cloth = |way: f32| {
            let along_px = (1..=STEPS).map(|n| point_px + Vec2::x() * way * n as f32 * STEP * figure.torso_px);
            let mut beyond_px = along_px.skip_while(|&at| self.labels.at(Class::Skin, at) > THIN_SKIN_SHARE).take(2);
            beyond_px.any(|at| self.labels.at(Class::Clothes, at) > 0.5)
        };
        let charts = Part::LEGS.map(|leg| figure.to_chart(leg, point_px));
        let level = charts[usize::from(charts[1].x.abs() < charts[0].x.abs())].y;
        let is_foot = level > figure.limb(Part::LeftLeg).length() - ANKLE;
        // A leg may also step out at the side of a skirt.
        let least_sides = if self.trousers < 0.5 { 1 } else { 2 };
        !is_foot
            && self.is_on_clothed_leg(point_px)
            && [-1.0, 1.0].into_iter().filter(|&way| meets_cloth(way)).count() >= least_sides
    }

    /// Whether a pixel is below the hips and clear of the hands, while neither leg is bare.
    fn is_on_clothed_leg(&self, point_px: Vec2) -> bool {
        let figure = &self.estimate.figure;
        figure.to_chart(Part::Trunk, point_px).y > THIGH_LEVEL
            && Part::LEGS.into_iter().all(|leg| self.skin_on(leg).bare_from().is_none())
            && figure.is_clear_of_hands(point_px, HAND_REACH)
    }
}
