//! The chart of an arm or a leg, which bends round its joint.

use fitroom_capture::{Joint, Skeleton, Vec2};
use fitroom_db::Part;

use crate::maths::{lerp, nearest_on_segment, right_of, smoothstep};

/// The radius of the arc that cloth takes round a bent elbow or knee.
const HINGE_RADIUS: f32 = 0.085;

/// The chart lengths of a limb's two bones.
pub fn bone_lengths(part: Part) -> [f32; 2] {
    /// In torso lengths.
    const ARM_BONES: [f32; 2] = [0.55, 0.5];
    const LEG_BONES: [f32; 2] = [0.8, 0.75];
    if part.is_arm() { ARM_BONES } else { LEG_BONES }
}

fn bend_rad([first, second]: [Vec2; 2]) -> f32 {
    first.perp(&second).atan2(first.dot(&second))
}

/// An arm or leg in the picture: two bones and the hinge between them.
#[derive(Clone, Debug)]
pub struct Limb {
    pub joints_px: [Vec2; 3],
    /// Of each bone's middle, behind the trunk beside it.
    pub behind_m: [f32; 2],
    pub confidence: [f32; 3],
    pub lengths: [f32; 2],
    /// The turn from the first bone to the second.
    pub bend_rad: f32,
    pub(crate) directions: [Vec2; 2],
    torso_px: f32,
}

impl Limb {
    pub(super) fn new(skeleton: &Skeleton, part: Part, torso_px: f32, down: Vec2) -> Self {
        /// From the first confidence a leg's joint counts, and from the second in full.
        const LEAST_CONFIDENCE: f32 = 0.05;
        const FULL_CONFIDENCE: f32 = 0.3;
        /// A bone's length in the picture stays between these.
        const SHORTEST_BONE: f32 = 0.12;
        const LONGEST_BONE: f32 = 1.6;
        /// The neck is taken to be at least this far above the hips. Up is negative.
        const LOWEST_NECK_M: f32 = -0.1;
        let chain = if part.is_arm() {
            [Joint::Shoulder, Joint::Elbow, Joint::Wrist]
        } else {
            [Joint::Hip, Joint::Knee, Joint::Ankle]
        };
        let joints = chain.map(|joint| skeleton[joint(part.side())]);
        let mut joints_px = joints.map(|joint| joint.px);
        let lengths = bone_lengths(part);
        let mut directions = [down; 2];
        for bone in 0..2 {
            let before = directions[0];
            let mut along_px = joints[bone + 1].px - joints[bone].px;
            if part.is_leg() {
                // Legs out of frame are wild guesses; they most likely go straight down.
                along_px = (before * lengths[bone] * torso_px)
                    .lerp(&along_px, smoothstep(joints[bone + 1].confidence, LEAST_CONFIDENCE, FULL_CONFIDENCE));
            }
            directions[bone] = along_px.try_normalize(1e-3).unwrap_or(before);
            // A bone that points at the camera keeps some length, or its cloth would have no area.
            joints_px[bone + 1] = joints_px[bone]
                + directions[bone] * along_px.norm().clamp(SHORTEST_BONE * torso_px, LONGEST_BONE * torso_px);
        }
        let neck_m = skeleton.middle(Joint::Shoulder).m;
        let behind =
            |n: usize| joints[n].m.z - neck_m.z * (joints[n].m.y / neck_m.y.min(LOWEST_NECK_M)).clamp(0.0, 1.0);
        Self {
            joints_px,
            behind_m: [0, 1].map(|bone| (behind(bone) + behind(bone + 1)) / 2.0),
            confidence: joints.map(|joint| joint.confidence),
            lengths,
            bend_rad: bend_rad(directions),
            directions,
            torso_px,
        }
    }

    /// The same limb, but through other places.
    pub(crate) fn through(&self, joints_px: [Vec2; 3]) -> Self {
        let direction = |bone: usize| (joints_px[bone + 1] - joints_px[bone]).try_normalize(1e-3);
        let directions = [0, 1].map(|bone| direction(bone).unwrap_or(self.directions[bone]));
        Self { joints_px, directions, bend_rad: bend_rad(directions), ..*self }
    }

    /// The same limb, but growing from another place.
    pub(crate) fn rooted_at(&self, root_px: Vec2) -> Self {
        self.through([root_px, self.joints_px[1], self.joints_px[2]])
    }

    pub fn length(&self) -> f32 {
        self.lengths[0] + self.lengths[1]
    }

    /// How long a bone looks, as a share of its full length.
    pub fn foreshortening(&self, bone: usize) -> f32 {
        (self.joints_px[bone + 1] - self.joints_px[bone]).norm() / (self.lengths[bone] * self.torso_px)
    }

    /// The point of the bones at a level. Past either end they run straight on.
    pub fn axis_px(&self, level: f32) -> Vec2 {
        let [root, hinge, tip] = self.joints_px;
        match level {
            ..0.0 => root + self.directions[0] * level * self.torso_px,
            _ if level < self.lengths[0] => root.lerp(&hinge, level / self.lengths[0]),
            _ if level < self.length() => hinge.lerp(&tip, (level - self.lengths[0]) / self.lengths[1]),
            _ => tip + self.directions[1] * (level - self.length()) * self.torso_px,
        }
    }

    /// The pixel at x = 0 of a level, and one unit of x there.
    ///
    /// At the hinge the axis waits while the rows swing round, so the outside of a bend is an arc.
    pub fn row_px(&self, level: f32) -> (Vec2, Vec2) {
        /// The rows swing round over at least this far on each side of the hinge.
        const SHORTEST_SWING: f32 = 0.05;
        let wait = 0.5 * HINGE_RADIUS * self.bend_rad.abs();
        let past_hinge = level - self.lengths[0];
        let length = self.lengths[usize::from(past_hinge > 0.0)];
        let on_bone = (past_hinge.abs() - wait).max(0.0) * length / (length - wait);
        let centre_px = self.axis_px(if past_hinge.abs() < length {
            self.lengths[0] + on_bone.copysign(past_hinge)
        } else {
            level
        });
        let turned = (past_hinge / (2.0 * wait.max(SHORTEST_SWING)) + 0.5).clamp(0.0, 1.0);
        let along = match turned {
            0.0 | 1.0 => self.directions[turned as usize],
            _ => nalgebra::Rotation2::new(self.bend_rad * turned) * self.directions[0],
        };
        (centre_px, right_of(along) * self.torso_px)
    }

    /// Draws a chart point in towards the axis on the inside of a sharp bend, where cloth bunches up.
    pub fn bunched(&self, chart: Vec2) -> Vec2 {
        /// Cloth bunches from the first bend, and in full from the second.
        const SLIGHT_BEND_RAD: f32 = 0.8;
        const SHARP_BEND_RAD: f32 = 2.2;
        /// It does so from the first distance beyond the hinge's arc, and in full from the second.
        const BUNCH_START: f32 = 0.14;
        const BUNCH_FULL: f32 = -0.04;
        /// It is then drawn in by this share.
        const MOST_BUNCHING_SHARE: f32 = 0.85;
        let inside =
            f32::from(chart.x * self.bend_rad < 0.0) * smoothstep(self.bend_rad.abs(), SLIGHT_BEND_RAD, SHARP_BEND_RAD);
        let near_hinge = smoothstep(
            (chart.y - self.lengths[0]).abs() - 0.5 * HINGE_RADIUS * self.bend_rad.abs(),
            BUNCH_START,
            BUNCH_FULL,
        );
        Vec2::new(chart.x * (1.0 - MOST_BUNCHING_SHARE * inside * near_hinge), chart.y)
    }

    /// The chart point of a pixel, measured from the nearest point of the bones.
    #[inline]
    pub fn to_chart(&self, point_px: Vec2) -> Vec2 {
        let upper = nearest_on_segment(point_px, self.joints_px[0], self.joints_px[1]);
        let lower = nearest_on_segment(point_px, self.joints_px[1], self.joints_px[2]);
        if lower.1.norm_squared() < upper.1.norm_squared() { self.charted(1, lower) } else { self.charted(0, upper) }
    }

    /// The same from one bone alone.
    pub(crate) fn to_bone_chart(&self, bone: usize, point_px: Vec2) -> Vec2 {
        self.charted(bone, nearest_on_segment(point_px, self.joints_px[bone], self.joints_px[bone + 1]))
    }

    #[inline]
    fn charted(&self, bone: usize, (share, offset_px): (f32, Vec2)) -> Vec2 {
        let level = if bone == 0 { share * self.lengths[0] } else { lerp(self.lengths[0], self.length(), share) };
        Vec2::new(offset_px.norm().copysign(offset_px.dot(&right_of(self.directions[bone]))) / self.torso_px, level)
    }
}
