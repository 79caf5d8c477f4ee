//! The warp of a sleeve or a trouser leg.

mod lining;
mod tube;

use fitroom_capture::Vec2;
use fitroom_db::{Part, Piece};
use nalgebra::Rotation2;

use super::noise::is_cloth;
use super::trunk::Warp;
use crate::maths::{lerp, nearest_on_segment, right_of, shortest_rad, smoothstep};
use crate::person::{BodyEstimate, Figure, Limb};
use tube::{STEP, Tube};

/// A bone that pointed at the camera has too few pixels to be stretched further.
const MOST_STRETCH: f32 = 2.2;
/// A sleeve hangs from an arm whose sine from the vertical is this much above the model's, sliding at most the third.
const RAISED: [f32; 2] = [0.2, 0.6];
/// And it falls slack on one whose sine is this much below.
const LOWERED: [f32; 2] = [0.1, 0.3];
const MOST_SAG: f32 = 0.08;
const SAG_SECTIONS: usize = 6;
const SAG_SPACING: f32 = 0.1;
/// A sleeve that ends the first of these beyond the elbow begins to bend with it, and from the second bends in full.
const BENDING: [f32; 2] = [-0.02, 0.12];
/// A short sleeve becomes a [`Tube`] on an arm that has turned this far from where the model's was.
const SWINGS_RAD: [f32; 2] = [0.12, 0.45];

fn angle_rad(direction: Vec2) -> f32 {
    direction.y.atan2(direction.x)
}

/// Blends two places of a point that differ mostly by a turn about a joint. A plain mean would pinch the joint.
fn twisted(before: Vec2, after: Vec2, joint: Vec2, turn_rad: f32, share: f32) -> Vec2 {
    let unturned = Rotation2::new(-turn_rad) * (after - joint);
    joint + Rotation2::new(share * turn_rad) * (before - joint).lerp(&unturned, share)
}

/// From 0 where a pixel goes with a limb's first bone to 1 where it goes with its second.
pub fn second_bone_share(limb: &Limb, point_px: Vec2, torso_px: f32) -> f32 {
    /// The bones share a pixel whose distances from them differ by less than this.
    const HINGE_BLEND: f32 = 0.06;
    let distance = |bone: usize| nearest_on_segment(point_px, limb.joints_px[bone], limb.joints_px[bone + 1]).1.norm();
    smoothstep((distance(0) - distance(1)) / torso_px, -HINGE_BLEND, HINGE_BLEND)
}

fn forward_share(arm: &Limb, figure: &Figure) -> f32 {
    /// Cosines between the upper arm and the way to the neck, and shares of its length that show.
    const INWARD: [f32; 2] = [0.1, 0.4];
    const FORESHORTENED: [f32; 2] = [0.75, 0.55];
    let across_chest = smoothstep(figure.inwardness(arm), INWARD[0], INWARD[1]);
    across_chest.max(smoothstep(arm.foreshortening(0), FORESHORTENED[0], FORESHORTENED[1]))
}

impl Warp<'_> {
    /// The map of the cloth on the model's limb `from`, which ends at `end_level`, to the wearer's limb `to`.
    /// Cloth that `is_borrowed` from the other side of the body is mirrored.
    pub fn limb(&self, from: Part, to: Part, end_level: f32, is_borrowed: bool) -> LimbWarp<'_> {
        /// Cloth grows to at most this many times the limb's length.
        const LONGEST_RATIO: f32 = 1.05;
        /// Cloth that ends less than this beyond the hinge is stretched along the first bone.
        const SHORTEST_BEYOND_HINGE: f32 = 0.2;
        let before = self.model.figure.limb(from);
        let mut after = self.wearer.figure.limb(to).clone();
        if to.is_leg() && !is_borrowed {
            // A leg grows from its own half of the seat, wherever the wearer has turned their hip joints.
            let seat_px = self.trunk_px(before.joints_px[0]);
            let across = right_of(self.wearer.figure.down);
            after = after.rooted_at(after.joints_px[0] + across * (seat_px - after.joints_px[0]).dot(&across));
        }
        let lift_rad = |limb: &Limb, body: &BodyEstimate| angle_rad(limb.directions[0]) - angle_rad(body.figure.down);
        // A sleeve or leg that is too long gathers at the wrist or ankle.
        let wanted = self
            .size
            .map_or(end_level, |size| (end_level * size.length).min(end_level.max(LONGEST_RATIO * before.length())));
        let first = before.lengths[0];
        let stretches = match end_level - first {
            ..SHORTEST_BEYOND_HINGE => [wanted / end_level.max(0.01), 1.0],
            beyond => [1.0, (wanted - first) / beyond],
        };
        LimbWarp {
            warp: self,
            parts: [from, to],
            handedness: if is_borrowed { -1.0 } else { 1.0 },
            stretches,
            root_turn_rad: shortest_rad(lift_rad(&after, self.wearer) - lift_rad(before, self.model)),
            hinge_turn_rad: shortest_rad(after.bend_rad - if is_borrowed { -before.bend_rad } else { before.bend_rad }),
            end_level: wanted,
            sags: [0.0; SAG_SECTIONS],
            tube: None,
            bends: if from.is_arm() { smoothstep(end_level - first, BENDING[0], BENDING[1]) } else { 1.0 },
            forward: forward_share(&after, &self.wearer.figure),
            after,
        }
    }
}

/// How a short sleeve is cut to the wearer's arm, a top's sides to their waist, or a crotch to their legs.
#[derive(Clone, Copy, Default)]
pub struct Tailoring {
    /// From 0, where it keeps its filmed outline, to 1.
    pub share: f32,
    /// The share that it may have on anyone else. A puffed sleeve, or one that was filmed from the side, keeps its own.
    pub share_on_others: f32,
    /// How far it stood off each side of the model's arm.
    pub ease: f32,
    /// Of a bottom, the level above which a top that is tucked into it falls over its band.
    pub waist_level: Option<f32>,
    /// From 0 to 1, how far it has faded out.
    pub sheerness: f32,
}

pub struct LimbWarp<'a> {
    warp: &'a Warp<'a>,
    /// The model's and the wearer's.
    parts: [Part; 2],
    /// The wearer's bones.
    after: Limb,
    /// -1 where the cloth is mirrored.
    handedness: f32,
    stretches: [f32; 2],
    root_turn_rad: f32,
    hinge_turn_rad: f32,
    /// How far the upper sleeve slides across, at levels [`SAG_SPACING`] apart.
    sags: [f32; SAG_SECTIONS],
    /// With the share, from 0 to 1, by which the sleeve takes that shape.
    tube: Option<(Tube, f32)>,
    /// From 0 for a sleeve that ends above the elbow, and does not follow the forearm, to 1.
    bends: f32,
    /// From 0 to 1, how far the wearer's arm comes before their trunk, where the armpit no longer holds its sleeve.
    forward: f32,
    /// Where the cloth ends on the wearer.
    pub end_level: f32,
}

impl LimbWarp<'_> {
    /// Lets a short sleeve go round an arm that has swung away from where the model's was.
    pub fn tubular(mut self, sleeve: &Piece) -> Self {
        let figure = &self.warp.model.figure;
        let arm = figure.limb(self.parts[0]);
        let swung = smoothstep(self.root_turn_rad.abs(), SWINGS_RAD[0], SWINGS_RAD[1]);
        let share = (1.0 - self.bends) * swung.max(self.forward - forward_share(arm, figure));
        if self.bends < 1.0 && self.handedness > 0.0 {
            self.tube = Tube::of(sleeve, arm, figure.torso_px).map(|tube| (tube, share));
        }
        self
    }

    pub fn tailoring(&self) -> Tailoring {
        /// A tube's shares, between which its outline gives way.
        const SHARES: [f32; 2] = [0.05, 0.35];
        /// Cosines of the model's yaw, and eases: from the first a sleeve may be puffed, and from the second it is.
        const SQUARE: [f32; 2] = [0.6, 0.75];
        const PUFFS: [f32; 2] = [0.05, 0.07];
        let [low, high] = self.warp.model.edges(self.parts[0], self.end_level);
        let is_square = smoothstep(self.warp.model.figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]);
        let of_tube = |(tube, share): (Tube, f32)| {
            let ease = (tube.width() - (high - low)) / 2.0;
            Tailoring {
                share: smoothstep(share, SHARES[0], SHARES[1]) * (1.0 - self.bends),
                share_on_others: is_square * smoothstep(ease, PUFFS[1], PUFFS[0]) * (1.0 - self.bends),
                ease,
                ..Tailoring::default()
            }
        };
        self.tube.map(of_tube).unwrap_or_default()
    }

    /// Lets a sleeve hang from an arm that is raised further than the model's: its top lies on the arm, and its ease
    /// falls below.
    pub fn hanging(mut self, sleeve: &Piece) -> Self {
        let wearer = self.warp.wearer;
        let [from, to] = self.parts;
        let after = &self.after;
        let raised = smoothstep(self.rise(), RAISED[0], RAISED[1]);
        if !from.is_arm() || raised == 0.0 || self.handedness < 0.0 {
            return self;
        }
        let upward = self.upward();
        let sag = |section: usize| {
            let level = (section as f32 * SAG_SPACING).min(sleeve.end_level - SAG_SPACING).max(0.0);
            let (top_px, _) = self.by_bone(0, self.edge_px(sleeve, level, upward)?);
            let top = (top_px - after.joints_px[0]).dot(&right_of(after.directions[0])) / wearer.figure.torso_px;
            let wanted = wearer.edges(to, level)[usize::from(upward > 0.0)] + upward * STEP;
            Some(raised * (wanted - top).clamp(-MOST_SAG, MOST_SAG))
        };
        self.sags = std::array::from_fn(|section| sag(section).unwrap_or(0.0));
        self
    }

    /// The level on the wearer at which a piece really ends. Its own is the whole garment's, whose legs may differ.
    pub fn measured_end_level(&self, piece: &Piece) -> f32 {
        const MOST_OFF: f32 = 0.25;
        let limb = self.warp.model.figure.limb(self.parts[0]);
        let mut shortfalls = (0..(MOST_OFF / STEP) as usize).map(|n| n as f32 * STEP);
        let is_covered = |shortfall: &f32| {
            let (centre_px, across_px) = limb.row_px(piece.end_level - shortfall);
            (-8..=8).filter(|&n| is_cloth(piece, centre_px + across_px * 2.0 * STEP * n as f32)).count() > 4
        };
        self.end_level - shortfalls.find(is_covered).filter(|_| self.parts[0].is_leg()).unwrap_or(0.0)
    }

    /// How much more the sine of the upper bone from the vertical is on the wearer than on the model.
    fn rise(&self) -> f32 {
        self.after.directions[0].x.abs() - self.warp.model.figure.limb(self.parts[0]).directions[0].x.abs()
    }

    /// The sign of the chart's x on top of the wearer's upper bone.
    fn upward(&self) -> f32 {
        -right_of(self.after.directions[0]).y.signum()
    }

    /// The outermost cloth at a level of the model's upper bone, on the side whose x has this sign.
    fn edge_px(&self, piece: &Piece, level: f32, side: f32) -> Option<Vec2> {
        /// Cloth is looked for this many steps beside an arm, and beside a leg.
        const ARM_STEPS: i32 = 25;
        const LEG_STEPS: i32 = 35;
        let figure = &self.warp.model.figure;
        let limb = figure.limb(self.parts[0]);
        let across_px = right_of(limb.directions[0]) * side * figure.torso_px;
        let farthest = if self.parts[0].is_arm() { ARM_STEPS } else { LEG_STEPS };
        let mut inwards_px = (0..farthest).rev().map(|n| limb.axis_px(level) + across_px * n as f32 * STEP);
        inwards_px.find(|&at| is_cloth(piece, at))
    }

    fn sag(&self, level: f32) -> f32 {
        let place = (level / SAG_SPACING).clamp(0.0, SAG_SECTIONS as f32 - 1.001);
        let elbow_level = self.after.lengths[0];
        lerp(self.sags[place as usize], self.sags[place as usize + 1], place.fract())
            * smoothstep(level, elbow_level + 2.0 * SAG_SPACING, elbow_level - SAG_SPACING)
    }

    /// Where a pixel would go if it followed one bone alone, and its level by that bone.
    fn by_bone(&self, bone: usize, point_px: Vec2) -> (Vec2, f32) {
        let Warp { model, wearer, .. } = self.warp;
        let [from, to] = self.parts;
        let [before, after] = [model.figure.limb(from), &self.after];
        let length = |limb: &Limb| limb.foreshortening(bone) * limb.lengths[bone];
        let offset = (point_px - before.joints_px[bone]) / model.figure.torso_px;
        let along = offset.dot(&before.directions[bone]);
        let across = offset.dot(&right_of(before.directions[bone]));
        let level = bone as f32 * before.lengths[0] + along / before.foreshortening(bone);
        // Past its joints a bone says nothing of length, and a cuff or a sleeve's head keeps its own.
        let within = along.clamp(0.0, length(before));
        let stretch = (length(after) / length(before)).min(MOST_STRETCH) * self.stretches[bone];
        let [low, high] = model.edges(from, level);
        let moves = self.warp.moves([low, high], wearer.edges(to, level), self.warp.size.map(|size| size.length));
        let moved = lerp(moves[0], moves[1], ((across - low) / (high - low)).clamp(0.0, 1.0));
        let (stretch, moved) = self.tube.filter(|_| bone == 0).map_or((stretch, moved), |(tube, share)| {
            let [models, wearers] = [(model, from), (wearer, to)].map(|(body, arm)| body.edges(arm, self.end_level));
            let squared = lerp(1.0, tube.stretch(across, self.end_level / self.stretches[0]), share);
            (stretch * squared, lerp(moved, tube.across(across, models, wearers) - across, share))
        });
        let across = if self.handedness < 0.0 { -across } else { across + moved + self.sag(level) };
        let direction = after.directions[bone];
        let offset = direction * (along + within * (stretch - 1.0)) + right_of(direction) * across;
        (after.joints_px[bone] + offset * wearer.figure.torso_px, level)
    }

    /// How far a pixel of a sleeve lies towards its underside. Negative on top of the arm.
    fn underside(&self, point_px: Vec2) -> f32 {
        /// The underside faces this level of the spine, and counts in full once that lies this far beside the bone.
        const SPINE_LEVEL: f32 = 0.6;
        const FULL_INWARD: f32 = 0.2;
        let figure = &self.warp.model.figure;
        let arm = figure.limb(self.parts[0]);
        let across = right_of(arm.directions[0]);
        let inward =
            across.dot(&(figure.to_px(Part::Trunk, Vec2::new(0.0, SPINE_LEVEL)) - arm.joints_px[0])) / figure.torso_px;
        across.dot(&(point_px - arm.joints_px[0])) / figure.torso_px * (inward / FULL_INWARD).clamp(-1.0, 1.0)
    }

    /// From 0 to 1, how freely a pixel of a sleeve turns with the arm, and how firmly the trunk holds it. As the arm
    /// is raised, its top rides up on to the shoulder, and its underside stretches from the armpit.
    fn sleeve_shares(&self, point_px: Vec2, level: f32) -> (f32, f32) {
        const SLEEVE_RADIUS: f32 = 0.12;
        const FREE_LEVELS: [f32; 2] = [-0.08, 0.2];
        const HELD_LEVELS: [f32; 2] = [0.1, 0.42];
        /// Cloth on top of the arm comes free as if it lay this many times its height further down the sleeve.
        const TOP_LEAD: f32 = 1.2;
        let under = self.underside(point_px);
        let free = smoothstep(level + TOP_LEAD * (-under).max(0.0), FREE_LEVELS[0], FREE_LEVELS[1]);
        let held = smoothstep(level, HELD_LEVELS[1], HELD_LEVELS[0]) * (under / SLEEVE_RADIUS).clamp(0.0, 1.0);
        // An arm that hangs lower than the model's pulls on no armpit.
        let slack = self.forward.max(smoothstep(-self.rise(), LOWERED[0], LOWERED[1]));
        let is_tube = self.tube.map_or(0.0, |tube| tube.1);
        (lerp(free, 1.0, self.forward * is_tube), held * (1.0 - self.forward.max(slack * is_tube)))
    }

    /// Also gives the pixel's [`second_bone_share`].
    pub fn to_px(&self, point_px: Vec2) -> (Vec2, f32) {
        /// Between these levels a trouser leg comes free of the seat.
        const LEG_FREE_FROM: f32 = 0.1;
        const LEG_FREE_TO: f32 = 0.6;
        let figure = &self.warp.model.figure;
        let joints_px = self.after.joints_px;
        let second = self.bends * second_bone_share(figure.limb(self.parts[0]), point_px, figure.torso_px);
        let (by_first, level) = self.by_bone(0, point_px);
        let on_limb = twisted(by_first, self.by_bone(1, point_px).0, joints_px[1], self.hinge_turn_rad, second);
        let (free, held) = match self.parts[0].is_arm() {
            true => self.sleeve_shares(point_px, level),
            false => (smoothstep(level, LEG_FREE_FROM, LEG_FREE_TO), 0.0),
        };
        let free = free.max(second);
        let held = held * (1.0 - second);
        if (free == 1.0 && held == 0.0) || self.handedness < 0.0 {
            return (on_limb, second);
        }
        let on_trunk = self.warp.trunk_px(point_px);
        (twisted(on_trunk, on_limb, joints_px[0], self.root_turn_rad, free).lerp(&on_trunk, held), second)
    }
}
