//! Which joint of a motion file drives which of our bones.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::{Side, Vec3, text};

use super::Bvh;
use super::topology::{self, LimbChain};
use crate::body::skeleton::Paired::*;
use crate::body::skeleton::{BONES, CHEST, HEAD, HIPS, NAMES, NECK, SPINE, UPPER_CHEST};

/// A bone with no joint moves with its parent.
#[derive(Clone, Debug, PartialEq)]
pub struct Mapping(pub [Option<usize>; BONES]);

/// A name's side, and its letters in lower case without any namespace.
fn understand(name: &str) -> (Option<Side>, String) {
    let name = name.rsplit(':').next().unwrap_or(name);
    let lower = name.to_lowercase();
    let starts_with = |mark: char| name.chars().next().is_some_and(|first| first.eq_ignore_ascii_case(&mark));
    // As in LeftArm, arm.L, Bip01 L Thigh and lShldr.
    let says = |word: &str, mark: char| {
        lower.contains(word)
            || lower.split(|letter: char| !letter.is_alphabetic()).any(|part| part == mark.to_string())
            || starts_with(mark) && name.chars().nth(1).is_some_and(char::is_uppercase)
    };
    let side =
        [(Side::Left, "left", 'l'), (Side::Right, "right", 'r')].into_iter().find(|&(_, word, mark)| says(word, mark));
    (side.map(|side| side.0), lower.replace(|letter: char| !letter.is_alphabetic(), ""))
}

fn limb_by_name(bvh: &Bvh, side: Side, [first, second, last]: [&[&str]; 3]) -> Option<LimbChain> {
    let is = |joint: usize, words: &[&str]| {
        let (own_side, letters) = understand(&bvh.joints[joint].name);
        own_side == Some(side)
            && words.iter().any(|word| letters.contains(word))
            && !["twist", "roll"].iter().any(|word| letters.contains(word))
    };
    // Of several joints with one word, as upperarm01 and upperarm02, the first starts the bone.
    let above = |joint: usize, words: &[&str]| {
        let nearest = words.iter().find_map(|word| bvh.lineage(joint).skip(1).find(|&n| is(n, &[word])))?;
        bvh.lineage(nearest)
            .take_while(|&n| understand(&bvh.joints[n].name) == understand(&bvh.joints[nearest].name))
            .last()
    };
    (0..bvh.joints.len()).filter(|&joint| is(joint, last)).find_map(|end| {
        let middle = above(end, second).or_else(|| bvh.lineage(end).skip(1).find(|&n| is(n, &["leg"])))?;
        Some([above(middle, first)?, middle, end])
    })
}

fn limbs_by_name(bvh: &Bvh) -> Option<[[LimbChain; 2]; 2]> {
    let arm: [&[&str]; 3] = [
        &["upperarm", "uparm", "humerus", "arm", "shldr", "shoulder"],
        &["forearm", "lowerarm", "lowarm", "elbow"],
        &["hand", "wrist"],
    ];
    let leg: [&[&str]; 3] = [
        &["upperleg", "upleg", "thigh", "femur", "hip"],
        &["lowerleg", "lowleg", "shin", "calf", "knee"],
        &["foot", "ankle"],
    ];
    let both = |words| Some([limb_by_name(bvh, Side::Left, words)?, limb_by_name(bvh, Side::Right, words)?]);
    Some([both(arm)?, both(leg)?])
}

struct Finder<'a> {
    bvh: &'a Bvh,
    rest: Vec<Vec3>,
}

impl Finder<'_> {
    fn fork(&self, a: usize, b: usize) -> usize {
        self.bvh.lineage(a).find(|&joint| self.bvh.lineage(b).any(|other| other == joint)).unwrap_or(0)
    }

    /// The joints after `from` up to `to`, which descends from it.
    fn path(&self, from: usize, to: usize) -> Vec<usize> {
        self.bvh.lineage(to).take_while(|&joint| joint != from).collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// From a joint to the descendant that lies furthest along a direction.
    fn branch(&self, from: usize, reach: impl Fn(Vec3) -> f32, avoid: &[usize]) -> Vec<usize> {
        let below = (from..self.rest.len()).filter(|&n| {
            self.bvh.lineage(n).any(|joint| joint == from) && !self.bvh.lineage(n).any(|joint| avoid.contains(&joint))
        });
        let tip = below
            .max_by(|&a, &b| reach(self.rest[a] - self.rest[from]).total_cmp(&reach(self.rest[b] - self.rest[from])));
        self.path(from, tip.unwrap_or(from))
    }

    /// Joints in one place act as one, and the last has the turns of all.
    fn last_in_place(&self, joint: usize, towards: usize) -> usize {
        let near = 1e-3 * (self.rest[towards] - self.rest[joint]).norm();
        self.path(joint, towards)
            .into_iter()
            .take_while(|&n| (self.rest[n] - self.rest[joint]).norm() <= near)
            .last()
            .unwrap_or(joint)
    }

    fn complete(&self, [arms, legs]: [[LimbChain; 2]; 2]) -> Mapping {
        /// The middles of two bones, from 0 at the pelvis to 1 at the shoulders.
        const SPINE_LEVEL: f32 = 0.3;
        const CHEST_LEVEL: f32 = 0.5;
        /// The ball of the foot is the first joint beyond this share of the way from the ankle to the tip.
        const BALL_SHARE: f32 = 0.55;
        let mut bones = [None; BONES];
        let hips = self.fork(legs[0][0], legs[1][0]);
        let chest = self.fork(arms[0][0], arms[1][0]);
        let pelvis = (self.rest[legs[0][0]] + self.rest[legs[1][0]]) / 2.0;
        let shoulders = (self.rest[arms[0][0]] + self.rest[arms[1][0]]) / 2.0;
        let level =
            |joint: usize| (self.rest[joint] - pelvis).dot(&(shoulders - pelvis)) / (shoulders - pelvis).norm_squared();
        let spine = self.path(hips, chest);
        bones[HIPS] = Some(hips);
        // Each of our spine's bones takes the turn of the joint below its middle.
        for (bone, middle) in [(SPINE, SPINE_LEVEL), (CHEST, CHEST_LEVEL)] {
            bones[bone] = spine.iter().copied().rfind(|&joint| level(joint) < middle);
        }
        bones[UPPER_CHEST] = Some(chest);
        let collars = arms.map(|arm| self.path(chest, arm[0]));
        let mut neck = self.branch(
            chest,
            |offset| offset.dot(&(shoulders - pelvis)),
            &collars.each_ref().map(|path| path.first().copied().unwrap_or(usize::MAX)),
        );
        neck.retain(|&joint| !self.bvh.joints[joint].name.is_empty());
        let named_head =
            neck.iter().copied().find(|&joint| understand(&self.bvh.joints[joint].name).1.ends_with("head"));
        bones[HEAD] = named_head.or(neck.last().copied());
        bones[NECK] = neck.iter().copied().rfind(|&joint| Some(joint) < bones[HEAD]);
        for (side, (arm, leg)) in Side::BOTH.into_iter().zip(arms.into_iter().zip(legs)) {
            bones[Collar.on(side)] = collars[side as usize].iter().rev().nth(1).copied();
            for (limb, first) in [(arm, UpperArm), (leg, Thigh)] {
                (0..2).for_each(|n| bones[first.on(side) + n] = Some(self.last_in_place(limb[n], limb[n + 1])));
                bones[first.on(side) + 2] = Some(limb[2]);
            }
            let foot = self.branch(leg[2], |offset| offset.norm(), &[]);
            let is_ball = |joint: &usize| {
                (self.rest[*joint] - self.rest[leg[2]]).norm()
                    > BALL_SHARE * (self.rest[foot[foot.len() - 1]] - self.rest[leg[2]]).norm()
            };
            bones[Toes.on(side)] = foot.iter().copied().find(is_ball);
        }
        Mapping(bones)
    }
}

/// Lines of `our_bone = Their Joint`.
fn read_overrides(bvh: &Bvh, path: &Path) -> Result<Vec<(usize, usize)>> {
    let entry = |line: &str| {
        let (ours, theirs) =
            line.split_once(['=', ':', ',', ';', '\t', ' ']).context("use lines such as left_forearm = LeftElbow")?;
        let ours = ours.trim().trim_matches('"');
        let theirs = theirs.trim().trim_start_matches(['=', ':']).trim().trim_matches('"');
        let bone = NAMES[..BONES].iter().position(|name| name.eq_ignore_ascii_case(ours));
        let Some(bone) = bone else {
            bail!("\"{ours}\" is none of our bones, which are {}", NAMES[..BONES].join(", "))
        };
        let named = |is: fn(&str, &str) -> bool| {
            bvh.joints.iter().position(|joint| !theirs.is_empty() && is(&joint.name, theirs))
        };
        Ok((
            bone,
            named(|a, b| a == b)
                .or_else(|| named(str::eq_ignore_ascii_case))
                .with_context(|| format!("the motion has no joint \"{theirs}\""))?,
        ))
    };
    text::lines(&text::read(path)?)
        .map(|(number, line)| entry(line).with_context(|| format!("{}: line {number}", path.display())))
        .collect()
}

impl Mapping {
    /// By names where they are of a known scheme, and else by the skeleton's shape. A mapping file overrides both.
    pub fn find(bvh: &Bvh, overrides: Option<&Path>) -> Result<Self> {
        let given = overrides.map_or(Ok(Vec::new()), |path| read_overrides(bvh, path))?;
        let found = limbs_by_name(bvh).or_else(|| topology::limbs(bvh));
        let mut limbs = [[[0; 3]; 2]; 2];
        for (kind, side, n) in (0..12).map(|n| (n / 6, n / 3 % 2, n % 3)) {
            let bone = [UpperArm, Thigh][kind].on(Side::BOTH[side]) + n;
            let joint = given
                .iter()
                .rfind(|entry| entry.0 == bone)
                .map(|entry| entry.1)
                .or(found.map(|found| found[kind][side][n]));
            limbs[kind][side][n] = joint.with_context(|| {
                format!(
                    "no human skeleton was recognised; name the joint for {} and the other limb bones with --mapping",
                    NAMES[bone]
                )
            })?;
        }
        let finder = Finder { bvh, rest: super::rest_pose::recognisable(bvh) };
        for bone in limbs.iter().flatten().flat_map(|limb| limb.windows(2)) {
            let [from, to] = [bone[0], bone[1]].map(|joint| &bvh.joints[joint].name);
            let is_bone = bvh.lineage(bone[1]).any(|joint| joint == bone[0])
                && (finder.rest[bone[0]] - finder.rest[bone[1]]).norm() > 1e-6;
            ensure!(is_bone, "no bone leads from \"{from}\" to \"{to}\"; check the limbs with --mapping");
        }
        let mut mapping = finder.complete(limbs);
        given.into_iter().for_each(|(bone, joint)| mapping.0[bone] = Some(joint));
        Ok(mapping)
    }

    /// As a mapping file.
    pub fn describe(&self, bvh: &Bvh) -> String {
        let named = NAMES.iter().zip(self.0).filter_map(|(ours, joint)| Some((ours, &bvh.joints[joint?].name)));
        named.filter(|(_, theirs)| !theirs.is_empty()).map(|(ours, theirs)| format!("{ours} = {theirs}\n")).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sides_are_read_from_every_scheme() {
        let names =
            ["mixamorig:LeftArm", "Bip01 L Thigh", "lShldr", "upperarm01.L", "calf_l", "RFingers", "lowerback", "root"];
        let left = Some(Side::Left);
        assert_eq!(names.map(|name| understand(name).0), [left, left, left, left, left, Some(Side::Right), None, None]);
    }
}
