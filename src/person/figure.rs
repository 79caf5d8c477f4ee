//! A person's skeleton in one picture, and the chart of their trunk.

use fitroom_capture::{Joint, Side, Skeleton, Vec2};
use fitroom_db::Part;

use super::limb::Limb;
use crate::maths::{lerp, nearest_on_segment, right_of, smoothstep, square};

pub const HIP_LEVEL: f32 = 1.0;
/// From the spine to a shoulder joint, for breadth 1.
pub const AVERAGE_SHOULDER: f32 = 0.33;
/// Of shoulders, hips, knees and ankles in the trunk's chart.
const SPINE_LEVELS: [f32; 4] = [0.0, HIP_LEVEL, 1.8, 2.55];
/// A torso's depth over its width.
pub const FLATNESS: f32 = 0.68;

/// A person's pose as a map from each part's chart to the picture.
///
/// Footage is read through the model's figure and drawn through the shopper's, so equal poses distort nothing.
#[derive(Clone, Debug)]
pub struct Figure {
    pub torso_px: f32,
    /// The person's breadth from the front.
    pub build: f32,
    /// How wide the trunk looks beside an average one seen from the front.
    pub breadth: f32,
    pub yaw_rad: f32,
    /// From the shoulders to the hips.
    pub down: Vec2,
    spine_px: [Vec2; 4],
    /// The slopes of the shoulder and hip lines.
    tilts: [f32; 2],
    limbs: [Limb; 4],
    /// From wrist to fingertips, left then right.
    pub hands_px: [[Vec2; 2]; 2],
    /// The centres of the skull and the jaw.
    pub head_px: [Vec2; 2],
    /// Of the skull.
    pub head_radius: f32,
}

impl Figure {
    pub fn new(skeleton: &Skeleton, torso_px: f32, build: f32) -> Self {
        /// The spine is at least this long, and below the hips each span drops by at least the second.
        const SHORTEST_SPINE: f32 = 0.35;
        const LEAST_DROP: f32 = 0.3;
        /// A shoulder or hip line with a squared run of this keeps half its slope, and none is steeper than the second.
        const TILT_DAMPING: f32 = 0.06;
        const MOST_TILT: f32 = 0.35;
        /// A hand is this many times as long as from wrist to knuckles, and at most the second in torso lengths.
        const HAND_PER_PALM: f32 = 1.6;
        const LONGEST_HAND: f32 = 0.4;
        /// The skull's centre lies this share of the way from ears to eyes, and the jaw's this share from mouth to
        /// ears.
        const SKULL_SHARE: f32 = 0.4;
        const JAW_SHARE: f32 = 0.15;
        /// The skull's radius is this share of the span of the ears, within these limits.
        const RADIUS_PER_EAR_SPAN: f32 = 0.56;
        const LEAST_HEAD_RADIUS: f32 = 0.16;
        const MOST_HEAD_RADIUS: f32 = 0.24;
        let neck = skeleton.middle(Joint::Shoulder).px;
        let hips = skeleton.middle(Joint::Hip).px;
        let down = (hips - neck).try_normalize(1e-3).unwrap_or(Vec2::y());
        let limbs = [1, 2, 3, 4].map(|n| Limb::new(skeleton, Part::ALL[n], torso_px, down));
        let mut spine_px = [neck, neck + down * (hips - neck).norm().max(SHORTEST_SPINE * torso_px), hips, hips];
        for joint in 1..3 {
            // A skirt follows the middle of the legs, but always hangs on downwards.
            let step_px =
                limbs[2..].iter().map(|leg| leg.joints_px[joint] - leg.joints_px[joint - 1]).sum::<Vec2>() / 2.0;
            spine_px[joint + 1] =
                spine_px[joint] + step_px + down * (LEAST_DROP * torso_px - step_px.dot(&down)).max(0.0);
        }
        let tilts = [Joint::Shoulder, Joint::Hip].map(|pair| {
            let line = (skeleton[pair(Side::Left)].px - skeleton[pair(Side::Right)].px) / torso_px;
            let run = line.dot(&right_of(down));
            let rise = line.dot(&down);
            // In profile the line has no length to take a slope from.
            (run * rise / (run * run + TILT_DAMPING)).clamp(-MOST_TILT, MOST_TILT)
        });
        let hands_px = Side::BOTH.map(|side| {
            let wrist = skeleton[Joint::Wrist(side)].px;
            let knuckles = (skeleton[Joint::Index(side)].px + skeleton[Joint::Pinky(side)].px) / 2.0;
            [wrist, wrist + ((knuckles - wrist) * HAND_PER_PALM).cap_magnitude(LONGEST_HAND * torso_px)]
        });
        let [ears, eyes, mouth] = [Joint::Ear, Joint::Eye, Joint::Mouth].map(|pair| skeleton.middle(pair).px);
        let ear_span = (skeleton[Joint::Ear(Side::Left)].px - skeleton[Joint::Ear(Side::Right)].px).norm() / torso_px;
        let yaw_rad = skeleton.yaw_rad();
        Self {
            torso_px,
            build,
            breadth: build * yaw_rad.cos().hypot(FLATNESS * yaw_rad.sin()),
            yaw_rad,
            down,
            spine_px,
            tilts,
            limbs,
            hands_px,
            head_px: [ears.lerp(&eyes, SKULL_SHARE), mouth.lerp(&ears, JAW_SHARE)],
            head_radius: (RADIUS_PER_EAR_SPAN * ear_span).clamp(LEAST_HEAD_RADIUS, MOST_HEAD_RADIUS),
        }
    }

    /// # Panics
    /// For the trunk.
    pub fn limb(&self, part: Part) -> &Limb {
        &self.limbs[part as usize - 1]
    }

    /// The cosine between an upper arm and the way from its shoulder to the neck.
    pub(crate) fn inwardness(&self, arm: &Limb) -> f32 {
        let to_neck = (self.to_px(Part::Trunk, Vec2::zeros()) - arm.joints_px[0]).try_normalize(1e-3);
        to_neck.map_or(0.0, |to_neck| to_neck.dot(&arm.directions[0]))
    }

    /// Moves a wrist or an ankle, and its hinge across by a share of that. The trunk's chart stays as it is.
    pub(crate) fn move_end(&mut self, limb: Part, shift_px: Vec2, hinge_share: f32) {
        let [root_px, hinge_px, end_px] = self.limb(limb).joints_px;
        let joints_px = [root_px, hinge_px + Vec2::x() * hinge_share * shift_px.x, end_px + shift_px];
        self.limbs[limb as usize - 1] = self.limb(limb).through(joints_px);
    }

    /// The pixel at x = 0 of a level of a chart, and one unit of x there.
    pub fn row_px(&self, part: Part, level: f32) -> (Vec2, Vec2) {
        /// The tilt of the hips has died away at this level.
        const UNTILTED_LEVEL: f32 = 2.2;
        if part != Part::Trunk {
            return self.limb(part).row_px(level);
        }
        let span = SPINE_LEVELS[1..3].iter().filter(|&&joint| level > joint).count();
        let share = (level - SPINE_LEVELS[span]) / (SPINE_LEVELS[span + 1] - SPINE_LEVELS[span]);
        let tilt =
            lerp(self.tilts[0], self.tilts[1], level.clamp(0.0, 1.0)) * smoothstep(level, UNTILTED_LEVEL, HIP_LEVEL);
        let across = (right_of(self.down) + self.down * tilt) * self.torso_px * self.breadth;
        (self.spine_px[span].lerp(&self.spine_px[span + 1], share), across)
    }

    pub fn to_px(&self, part: Part, chart: Vec2) -> Vec2 {
        let (centre_px, across_px) = self.row_px(part, chart.y);
        centre_px + across_px * chart.x
    }

    /// Roughly the inverse of [`Figure::to_px`]: it ignores tilts and bent knees.
    #[inline]
    pub fn to_chart(&self, part: Part, point_px: Vec2) -> Vec2 {
        if part != Part::Trunk {
            return self.limb(part).to_chart(point_px);
        }
        let offset_px = point_px - self.spine_px[0];
        let spine_px = (self.spine_px[1] - self.spine_px[0]).dot(&self.down);
        Vec2::new(
            offset_px.dot(&right_of(self.down)) / (self.torso_px * self.breadth),
            offset_px.dot(&self.down) / spine_px,
        )
    }

    /// The inverse of [`Figure::to_px`] for the trunk, to within a few hundredths of a torso.
    pub(crate) fn to_trunk_chart(&self, point_px: Vec2) -> Vec2 {
        /// The rough inverse is corrected by at most this.
        const MOST_CORRECTION: f32 = 0.4;
        let rough = self.to_chart(Part::Trunk, point_px);
        let error = self.to_chart(Part::Trunk, self.to_px(Part::Trunk, rough)) - rough;
        rough - error.cap_magnitude(MOST_CORRECTION)
    }

    /// How far a pixel is from the line between wrist and fingertips.
    #[inline]
    pub fn hand_distance(&self, side: Side, point_px: Vec2) -> f32 {
        let [wrist, tips] = self.hands_px[side as usize];
        nearest_on_segment(point_px, wrist, tips).1.norm() / self.torso_px
    }

    /// Whether a pixel is further than `reach` from both hands.
    #[inline]
    pub(crate) fn is_clear_of_hands(&self, point_px: Vec2, reach: f32) -> bool {
        Side::BOTH.into_iter().all(|side| self.hand_distance(side, point_px) > reach)
    }

    /// The corners of the boxes that reach this far from the middle of each hand.
    pub(crate) fn hand_boxes_px(&self, reach: f32) -> [(Vec2, Vec2); 2] {
        self.hands_px.map(|[wrist_px, tips_px]| square(wrist_px.lerp(&tips_px, 0.5), reach * self.torso_px))
    }

    /// How far a pixel is outside the head, which tapers from skull to jaw. Negative inside.
    #[inline]
    pub fn head_gap(&self, point_px: Vec2) -> f32 {
        /// The jaw's radius over the skull's.
        const JAW_RADIUS_SHARE: f32 = 0.6;
        let (share, offset_px) = nearest_on_segment(point_px, self.head_px[0], self.head_px[1]);
        offset_px.norm() / self.torso_px - self.head_radius * lerp(1.0, JAW_RADIUS_SHARE, share)
    }

    /// Whether they are out of the picture, so that the arms are mere guesses.
    pub(crate) fn lacks_shoulders(&self) -> bool {
        /// The tracker gives a joint outside the picture no more confidence than this.
        const UNSEEN_CONFIDENCE: f32 = 0.3;
        Part::ARMS.iter().all(|&arm| self.limb(arm).confidence[0] <= UNSEEN_CONFIDENCE)
    }

    /// The arm that is further from the camera, if they have turned enough for the trunk to hide some of it.
    pub(crate) fn further_arm(&self) -> Option<Part> {
        /// The sine of the yaw.
        const TURNED: f32 = 0.3;
        let depth_m = |arm: Part| self.limb(arm).behind_m[0];
        let further = Part::ARMS.into_iter().max_by(|&a, &b| depth_m(a).total_cmp(&depth_m(b)));
        further.filter(|_| self.yaw_rad.sin().abs() > TURNED)
    }

    /// Whether they have turned so far that the trunk lies between a bone of this arm and the camera.
    pub(crate) fn is_far_arm(&self, arm: Part, bone: usize) -> bool {
        /// The sine of the yaw, and how much further off the bone is than the other arm's.
        const TURNED: f32 = 0.5;
        const FURTHER_M: f32 = 0.2;
        let [own_m, other_m] = [arm, arm.twin()].map(|arm| self.limb(arm).behind_m[bone]);
        self.yaw_rad.sin().abs() > TURNED && own_m > other_m + FURTHER_M && own_m > 0.0
    }

    /// The yaw, by how far apart the shoulders look. Near a profile that says more than the tracker's depths do.
    pub(crate) fn shoulders_yaw_rad(&self) -> f32 {
        let [left_px, right_px] = Part::ARMS.map(|arm| self.limb(arm).joints_px[0]);
        let span = (left_px - right_px).dot(&right_of(self.down)) / self.torso_px;
        self.yaw_rad.sin().atan2(span / (2.0 * AVERAGE_SHOULDER * self.build))
    }

    pub fn faces_camera(&self) -> bool {
        self.yaw_rad.cos() >= 0.0
    }
}
