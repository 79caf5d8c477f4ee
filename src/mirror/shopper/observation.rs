//! What is known of the person being dressed in one frame, and the questions that drawing asks of it.

use std::f32::consts::FRAC_PI_2;

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Frame, Joint, Side, Vec2};
use fitroom_db::{Lighting, Part};

use super::learned::Learned;
use super::replaced::Replaced;
use crate::maths::{bounds, nearest_on_segment, quantile, smoothstep, square};
use crate::person::{
    BareSkin, Body, BodyEstimate, Bone, Class, Cuff, Footing, Fringe, Grid, Labels, NECK_RADIUS, OwnClothes, SkinTrace,
};

/// A cuff is seldom square, so a sleeve may run this far past where skin begins.
pub const CUFF_SLANT: f32 = 0.07;

/// All that is known of the person being dressed, in one frame.
pub struct Shopper {
    /// The number of their visit.
    pub visit: u64,
    pub body: Body,
    pub estimate: BodyEstimate,
    /// How its legs have been moved, to stand in their feet.
    pub footings: [Footing; 2],
    /// The estimate, with each limb led on to their own wrist or ankle.
    pub fitted: BodyEstimate,
    pub labels: Labels,
    pub fringe: Fringe,
    /// On the labels' grid: the picture, and the share of each cell that is the shopper.
    pub view: Rgb,
    pub person: Grey,
    /// Where either network sees them, since each drops cloth that the other keeps.
    pub silhouette: Grey,
    /// The same area in fewer cells.
    pub coarse_grid: Grid,
    pub coarse_view: Rgb,
    pub coarse_person: Grey,
    pub coarse_silhouette: Grey,
    /// The pose network's silhouette alone.
    pub coarse_mask: Grey,
    pub coarse_bags: Option<Grey>,
    pub lighting: Lighting,
    /// Whether each bone of each arm is behind the trunk.
    pub arms_behind: [[bool; 2]; 2],
    /// Whether their clothes hide each hand, as a pocket does.
    pub lacks_hands: [bool; 2],
    /// Of the trunk's front, where the frame has depth.
    pub trunk_depth_m: Option<f32>,
    /// How fast their joints move, in torso lengths a second.
    pub speed_per_s: f32,
    /// From 0 for a hand at rest to 1 for one that is a blur.
    pub hand_motions: [f32; 2],
    pub hand_velocities_per_s: [Vec2; 2],
    /// None for a hand that the hand network has not found.
    pub hand_bones: [Vec<Bone>; 2],
    /// From 0 to 1, how surely they wear trousers that follow their legs.
    pub trousers: f32,
    /// Whether their own sleeves are erased.
    pub loses_sleeves: bool,
    /// What the outfit takes the place of.
    pub replaced: Replaced,
    pub bare: BareSkin,
    pub neck: Cuff,
    /// Of each limb.
    pub traces: [SkinTrace; 4],
    /// From 0 to 1, how surely something is worn on the head. Otherwise cloth beside it is a hood or a collar.
    pub covered_crown: f32,
    pub learned: Learned,
}

impl Shopper {
    /// Of the labels' grid.
    pub fn cells_per_torso(&self) -> f32 {
        self.body.figure.torso_px / self.labels.grid.step_px as f32
    }

    pub fn own_clothes(&self) -> &OwnClothes {
        &self.learned.own_clothes
    }

    pub fn skin_on(&self, limb: Part) -> &SkinTrace {
        &self.traces[limb as usize - 1]
    }

    /// The level at which their own sleeve ends. The skin's trace finds a forearm that lies well beside its bones.
    pub fn own_sleeve_end(&self, arm: Part) -> f32 {
        let cuff = self.skin_on(arm).cuff();
        let by_bones = self.bare.arm_from(arm);
        let limb = self.body.figure.limb(arm);
        let length = limb.length();
        // A hand that is folded towards the camera lies beside its own sleeve.
        let is_wrist_clothed = || self.labels.at(Class::Clothes, limb.axis_px(length - CUFF_SLANT)) > 0.5;
        if self.learned.sleeves.is_long(arm) && limb.bend_rad.abs() > FRAC_PI_2 && is_wrist_clothed() {
            return f32::MAX;
        }
        let is_on_forearm = cuff.level > limb.lengths[0] + 2.0 * CUFF_SLANT;
        match cuff.sureness > 0.5 && is_on_forearm {
            true if by_bones > length => cuff.level - CUFF_SLANT,
            true => by_bones.min(cuff.level - CUFF_SLANT),
            false if by_bones > length => f32::MAX,
            // A forearm that has long lain over a short sleeve is remembered as more of the bare arm.
            false if cuff.sureness > 0.5 => by_bones.max(cuff.level - CUFF_SLANT),
            false => by_bones,
        }
    }

    /// The level from which a leg shows skin that stays. One in a slit is covered down to its ankle.
    pub fn own_hem_end(&self, leg: Part) -> f32 {
        let skin = self.skin_on(leg);
        let ankle = self.body.figure.limb(leg).length() - CUFF_SLANT;
        match skin.bare_from() {
            Some(level) => level,
            None if !skin.is_bare(ankle + CUFF_SLANT / 2.0) => f32::MAX,
            None if self.trousers < 0.5 || skin.cuff().sureness < 0.5 => ankle,
            None => ankle.min(skin.cuff().level - CUFF_SLANT),
        }
    }

    /// The row of the labels' grid below which there is only floor, if both feet show. A glossy one mirrors their
    /// clothes.
    pub fn floor_row(&self) -> Option<usize> {
        /// A heel's tip may lie this far below the tracked foot.
        const SOLE: f32 = 0.18;
        const FOOT_RADIUS: f32 = 0.12;
        /// A cell is a foot's if its shares of skin and shoe add up to more than this, out of 255.
        const SURE_FOOT: u8 = 200;
        let grid = self.labels.grid;
        let lowest_row = |side: Side| {
            let [heel_px, toes_px] = [Joint::Heel, Joint::FootIndex].map(|pair| self.body.skeleton[pair(side)].px);
            let around =
                grid.cells_within(square(heel_px.lerp(&toes_px, 0.5), FOOT_RADIUS * self.body.figure.torso_px));
            let foot = around.filter(|&at| {
                self.labels[Class::Skin][at].saturating_add(self.labels[Class::Accessory][at]) > SURE_FOOT
            });
            let row = grid.to_cell(heel_px.sup(&toes_px)).y + SOLE * self.cells_per_torso();
            (foot.count() as f32 > (FOOT_RADIUS * self.cells_per_torso() / 2.0).powi(2)).then_some(row as usize)
        };
        Some(lowest_row(Side::Left)?.max(lowest_row(Side::Right)?))
    }

    /// Whether the labels lack the hand of an arm that hangs behind them.
    pub fn has_lost_far_hand(&self, side: Side) -> bool {
        self.lacks_hands[side as usize] && self.arms_behind[side as usize][1]
    }

    /// Whether an arm lies beyond the body of someone in near profile or with their back turned, where any garment
    /// hides it.
    pub fn is_beyond_body(&self, side: Side) -> bool {
        /// The sine of the yaw.
        const PROFILE: f32 = 0.8;
        let figure = &self.body.figure;
        let is_further = figure.further_arm().is_some_and(|arm| arm.side() == side);
        let is_turned_away = figure.yaw_rad.cos() < 0.0;
        self.arms_behind[side as usize][1] && (is_turned_away || (is_further && figure.yaw_rad.sin().abs() > PROFILE))
    }

    pub fn skin_colour(&self) -> Option<[f32; 3]> {
        self.learned.tables.mean(Class::Skin)
    }

    /// Whether a frame holds their grid, as one of another size may not.
    pub fn lies_in(&self, frame: &Frame) -> bool {
        frame.colour.contains(self.labels.grid.corner_px())
    }

    /// Whether the skeleton's spine lies on the person whom the labels show, and they are large enough to dress.
    /// Otherwise the picture would be a wreck.
    pub fn is_tracked_well(&self, frame: &Frame) -> bool {
        /// Of the picture's shorter side. The pose network finds smaller people in the legs of furniture.
        const LEAST_SIZE: f32 = 0.22;
        /// The spine is sampled at this many levels, this far apart.
        const SPINE_POINTS: i32 = 10;
        const SPINE_STEP: f32 = 0.1;
        /// At this quantile of them, the person's share must be above the second, out of 255.
        const SPINE_QUANTILE: f32 = 0.6;
        const LEAST_PERSON: f32 = 100.0;
        let (low_px, high_px) = bounds(self.body.skeleton.0.iter().map(|joint| joint.px));
        let size = (high_px - low_px).max() / frame.colour.width().min(frame.colour.height()) as f32;
        let spine_px =
            (0..SPINE_POINTS).map(|n| self.body.figure.to_px(Part::Trunk, Vec2::new(0.0, SPINE_STEP * n as f32)));
        let shares = spine_px.filter(|&point_px| frame.colour.contains(point_px));
        let shares = shares.map(|point_px| f32::from(self.person.nearest(self.labels.grid.to_cell(point_px))));
        size > LEAST_SIZE && quantile(shares, SPINE_QUANTILE).is_some_and(|share| share > LEAST_PERSON)
    }

    /// How much of a limb's bone lies on the shopper, or out of the picture.
    pub fn share_on_person(&self, frame: &Frame, limb: Part, bone: usize) -> f32 {
        const POINTS: usize = 8;
        let joints_px = self.body.figure.limb(limb).joints_px;
        let on_person = |point_px: Vec2| match frame.colour.contains(point_px) {
            true => {
                self.body.mask.at(point_px).max(self.person.nearest(self.labels.grid.to_cell(point_px)) as f32 / 255.0)
            }
            false => 1.0,
        };
        (1..=POINTS)
            .map(|n| on_person(joints_px[bone].lerp(&joints_px[bone + 1], n as f32 / POINTS as f32)))
            .sum::<f32>()
            / POINTS as f32
    }

    /// From 0 to 1, how surely the trunk or the legs show skin at the height of a pixel. Elsewhere skin is an arm's.
    #[inline]
    pub fn bare_body_share(&self, point_px: Vec2) -> f32 {
        let level = self.body.figure.to_chart(Part::Trunk, point_px).y;
        self.bare.on_body(level).max(self.neckline_share(point_px))
    }

    /// From 0 to 1, how surely their own neckline may show skin at a pixel.
    #[inline]
    pub fn neckline_share(&self, point_px: Vec2) -> f32 {
        /// Distances from the middle of the shoulders.
        const REACHES: [f32; 2] = [0.16, 0.22];
        smoothstep(self.body.figure.to_chart(Part::Trunk, point_px).norm(), REACHES[1], REACHES[0])
    }

    /// Whether their own top lies at a pixel, so that any skin there is in front of it.
    pub fn is_top_at(&self, point_px: Vec2) -> bool {
        /// From this sine of the trunk from the vertical, their neck hangs where their top was.
        const BOWED: f32 = 0.15;
        const NECKLINE: f32 = 0.04;
        let is_neck = self.body.figure.down.x.abs() > BOWED && self.neck_gap(point_px) < NECKLINE;
        !is_neck && self.learned.top_memory.is_clothed(&self.body.figure, point_px)
    }

    pub fn is_bare_upper_arm(&self, point_px: Vec2) -> bool {
        Part::ARMS.into_iter().any(|arm| self.is_bare_upper_arm_of(arm, point_px))
    }

    pub fn is_bare_upper_arm_of(&self, arm: Part, point_px: Vec2) -> bool {
        const REACH: f32 = 0.24;
        let limb = self.body.figure.limb(arm);
        let level = (point_px - limb.joints_px[0]).dot(&limb.directions[0])
            / self.body.figure.torso_px
            / limb.foreshortening(0);
        let off_px = nearest_on_segment(point_px, limb.joints_px[0], limb.joints_px[1]).1.norm();
        level < limb.lengths[0]
            && off_px < REACH * self.body.figure.torso_px
            && self.bare_arm_share(arm, level + CUFF_SLANT) > 0.5
    }

    /// How far a pixel is outside the neck and the throat.
    #[inline]
    pub fn neck_gap(&self, point_px: Vec2) -> f32 {
        const THROAT_LENGTH: f32 = 0.3;
        let figure = &self.body.figure;
        let [_, jaw_px] = figure.head_px;
        let throat_px = jaw_px + Vec2::y() * THROAT_LENGTH * figure.torso_px;
        nearest_on_segment(point_px, jaw_px, throat_px).1.norm() / figure.torso_px - NECK_RADIUS
    }

    /// From 0 to 1, how surely an arm shows skin at a level.
    #[inline]
    pub fn bare_arm_share(&self, arm: Part, level: f32) -> f32 {
        self.bare.on_arm(arm, level)
    }

    /// From 0 to 1, how surely clothes at a pixel are their own sleeve: within `ease` of an arm that is not bare there.
    #[inline]
    pub fn sleeve_share(&self, arm: Part, point_px: Vec2, ease: f32) -> f32 {
        /// The half-width of the sleeve's soft edge.
        const SLEEVE_EDGE: f32 = 0.01;
        let chart = self.estimate.figure.to_chart(arm, point_px);
        let is_hidden = self.arms_behind[arm.side() as usize]
            [usize::from(chart.y > self.body.figure.limb(arm).lengths[0])]
            && self.body.gap(Part::Trunk, point_px) < 0.0;
        let bare = self.bare_arm_share(arm, chart.y - CUFF_SLANT).max(f32::from(is_hidden));
        (1.0 - bare) * smoothstep(self.fitted.across(arm, chart).0 - ease, SLEEVE_EDGE, -SLEEVE_EDGE)
    }

    /// How far a pixel is from the line between heel and toes.
    #[inline]
    pub fn foot_distance(&self, side: Side, point_px: Vec2) -> f32 {
        let [heel_px, toes_px] = [Joint::Heel, Joint::FootIndex].map(|pair| self.body.skeleton[pair(side)].px);
        nearest_on_segment(point_px, heel_px, toes_px).1.norm() / self.body.figure.torso_px
    }

    /// From 0 to 1, how surely an accessory at a pixel is worn on the face, which a bow brings down over the chest.
    #[inline]
    pub fn mask_share(&self, point_px: Vec2) -> f32 {
        /// Distances from the mouth.
        const REACHES: [f32; 2] = [0.2, 0.25];
        let figure = &self.body.figure;
        let off_mouth = (point_px - figure.head_px[1]).norm() / figure.torso_px;
        f32::from(figure.faces_camera()) * smoothstep(off_mouth, REACHES[1], REACHES[0])
    }

    /// From 0 to 1, how surely cloth at a pixel is a hat or a headscarf, and no collar.
    #[inline]
    pub fn headwear_share(&self, point_px: Vec2) -> f32 {
        /// There is no headwear below this height above the jaw.
        const LOWEST_HEADWEAR: f32 = -0.1;
        /// A hood lies this far inside the head's outline, up to these heights above the jaw from the front and from
        /// behind.
        const HOOD_DEPTH: f32 = 0.09;
        const FRONT_HOOD_HEIGHT: f32 = 0.13;
        const BACK_HOOD_HEIGHT: f32 = 0.16;
        /// A hat sets in between these heights above the jaw, and between these gaps from the head.
        const HAT_FROM_HEIGHT: f32 = -0.02;
        const HAT_TO_HEIGHT: f32 = 0.03;
        const HAT_FROM_GAP: f32 = 0.15;
        const HAT_TO_GAP: f32 = 0.11;
        /// Between these depths inside the head, cloth comes to count as their face.
        const FACE_FROM_DEPTH: f32 = 0.03;
        const FACE_TO_DEPTH: f32 = 0.05;
        let figure = &self.body.figure;
        let above_jaw = (figure.head_px[1] - point_px).dot(&figure.down) / figure.torso_px;
        if above_jaw < LOWEST_HEADWEAR {
            return 0.0;
        }
        let gap = figure.head_gap(point_px);
        // Well inside the head it is their face, whatever the labels say in a quick turn.
        // A hood lies close beside the jaw, though, and from behind it hides the nape.
        let colour = self.view.nearest(self.labels.grid.to_cell(point_px));
        let hood_depth = match figure.faces_camera() {
            true => {
                HOOD_DEPTH
                    * f32::from(
                        above_jaw < FRONT_HOOD_HEIGHT
                            && self.learned.tables.is_rather_clothes(colour)
                            && !self.learned.tables.is_like_face(colour),
                    )
            }
            false => {
                figure.head_radius * f32::from(above_jaw < BACK_HOOD_HEIGHT && self.learned.tables.is_off_head(colour))
            }
        };
        let depth = -gap - hood_depth;
        (self.covered_crown
            * smoothstep(above_jaw, HAT_FROM_HEIGHT, HAT_TO_HEIGHT)
            * smoothstep(gap, HAT_FROM_GAP, HAT_TO_GAP))
        .max(smoothstep(depth, FACE_FROM_DEPTH, FACE_TO_DEPTH))
    }
}
