//! Reads Biovision (BVH) motion files.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::{Vec3, text};
use nalgebra::Isometry3;

use crate::body::Rotation;

const MOST_JOINTS: usize = 2000;

#[derive(Clone, Copy)]
enum Channel {
    Position(usize),
    Rotation(usize),
}

#[non_exhaustive]
pub struct BvhJoint {
    /// Empty for an End Site.
    pub name: String,
    /// Always an earlier joint.
    pub parent: Option<usize>,
    offset: Vec3,
    channels: Vec<Channel>,
}

/// In the file's own units and axes.
#[non_exhaustive]
pub struct Bvh {
    pub joints: Vec<BvhJoint>,
    pub frame_s: f32,
    frames: Vec<Vec<f32>>,
    /// Whether position channels add to a joint's offset. Most writers mean them to replace it.
    positions_add: bool,
    pub warnings: Vec<String>,
}

fn number(word: Option<&str>) -> Result<f32> {
    let word = word.context("a number is missing")?;
    text::number(word)
        .filter(|number| number.abs() < 1e9)
        .map(|number| number as f32)
        .with_context(|| format!("\"{word:.40}\" is not a number"))
}

fn channel(word: &str) -> Result<Channel> {
    let word = word.to_ascii_lowercase();
    match (["x", "y", "z"].iter().position(|axis| word.starts_with(axis)), word.get(1..)) {
        (Some(axis), Some("position")) => Ok(Channel::Position(axis)),
        (Some(axis), Some("rotation")) => Ok(Channel::Rotation(axis)),
        _ => bail!("\"{word:.40}\" is not a channel"),
    }
}

/// Reads one line of the hierarchy. `open` holds the joints whose braces are open.
fn hierarchy_line(line: &str, joints: &mut Vec<BvhJoint>, open: &mut Vec<usize>) -> Result<()> {
    let spaced = line.replace('{', " { ").replace('}', " } ");
    let mut words = spaced.split_whitespace().peekable();
    while let Some(word) = words.next() {
        match word.to_ascii_lowercase().as_str() {
            keyword @ ("root" | "joint" | "end") => {
                let name = std::iter::from_fn(|| words.next_if(|&word| word != "{")).collect::<Vec<_>>().join(" ");
                ensure!(open.is_empty() == joints.is_empty(), "there is more than one skeleton, or a brace too many");
                ensure!(joints.len() < MOST_JOINTS, "there are over {MOST_JOINTS} joints");
                let name = if keyword == "end" { String::new() } else { name };
                joints.push(BvhJoint {
                    name,
                    parent: open.last().copied(),
                    offset: Vec3::zeros(),
                    channels: Vec::new(),
                });
            }
            "{" => open.push(joints.len().checked_sub(1).context("a brace opens before any joint")?),
            "}" => drop(open.pop().context("a brace closes nothing")?),
            "offset" if !open.is_empty() => {
                joints[open[open.len() - 1]].offset =
                    Vec3::new(number(words.next())?, number(words.next())?, number(words.next())?);
                // SOMA's files add three zeros, where a rest turn would stand.
                let mut more = std::iter::from_fn(|| words.next_if(|word| text::number(word).is_some()));
                ensure!(
                    more.all(|word| text::number(word) == Some(0.0)),
                    "OFFSET has more than three numbers that are not 0"
                );
            }
            "channels" if !open.is_empty() => {
                let count = number(words.next())? as usize;
                joints[open[open.len() - 1]].channels =
                    words.by_ref().take(count).map(channel).collect::<Result<_>>()?;
            }
            _ if joints.is_empty() => {}
            _ => bail!("\"{word:.40}\" has no meaning in a skeleton"),
        }
    }
    Ok(())
}

impl Bvh {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?).with_context(|| path.display().to_string())
    }

    pub fn parse(text: &str) -> Result<Self> {
        let mut lines = text::lines(text);
        let mut joints = Vec::new();
        let mut open = Vec::new();
        for (number, line) in lines.by_ref().take_while(|(_, line)| !line.eq_ignore_ascii_case("motion")) {
            hierarchy_line(line, &mut joints, &mut open).with_context(|| format!("line {number}"))?;
        }
        ensure!(!joints.is_empty(), "this is not a BVH file: it has no ROOT");
        ensure!(open.is_empty(), "the skeleton is cut off, or a brace is missing");
        let mut field = |name: &str| {
            let (_, line) = lines
                .next()
                .filter(|(_, line)| line.to_ascii_lowercase().starts_with("frame"))
                .with_context(|| format!("{name} is missing"))?;
            number(line.rsplit([':', ' ', '\t']).next()).with_context(|| name.to_owned())
        };
        let stated = field("Frames:")? as usize;
        let frame_s = field("Frame Time:")?;
        ensure!((1e-4..=60.0).contains(&frame_s), "a Frame Time of {frame_s} s is not usable");
        let width = joints.iter().map(|joint| joint.channels.len()).sum::<usize>().max(1);
        let mut values = Vec::new();
        let mut lines = lines.peekable();
        let mut warnings = Vec::new();
        let mut rows_wrap = false;
        while let Some((line_number, line)) = lines.next() {
            let row = line
                .split_whitespace()
                .map(|word| number(Some(word)))
                .collect::<Result<Vec<_>>>()
                .with_context(|| format!("line {line_number}"))?;
            rows_wrap |= values.is_empty() && row.len() < width;
            ensure!(
                row.len() == width || rows_wrap || (row.len() < width && lines.peek().is_none()),
                "line {line_number} has {} numbers, but the skeleton has {width} channels",
                row.len()
            );
            values.extend(row);
        }
        let frames: Vec<Vec<f32>> = values.chunks_exact(width).map(<[f32]>::to_vec).collect();
        ensure!(
            !frames.is_empty() && frames.len() + 1 >= stated,
            "the file is cut off: it has {} of its {stated} frames",
            frames.len()
        );
        warnings
            .extend((frames.len() != stated).then(|| format!("it states {stated} frames and holds {}", frames.len())));
        let mut bvh = Self { joints, frame_s, frames, positions_add: false, warnings };
        // The right reading keeps the bones at their own lengths.
        let strain = |bvh: &Self| {
            bvh.locals(0)
                .iter()
                .zip(&bvh.joints)
                .skip(1)
                .map(|(local, joint)| (local.translation.vector - joint.offset).norm())
                .sum::<f32>()
        };
        let replaced = strain(&bvh);
        bvh.positions_add = true;
        bvh.positions_add = strain(&bvh) < replaced;
        Ok(bvh)
    }

    pub fn frame_count(&self) -> usize {
        self.frames.len()
    }

    fn locals(&self, frame: usize) -> Vec<Isometry3<f32>> {
        let mut values = self.frames[frame].iter();
        let local = |joint: &BvhJoint| {
            let mut local = Isometry3::from(joint.offset);
            for (channel, &value) in joint.channels.iter().zip(&mut values) {
                match *channel {
                    Channel::Position(axis) => {
                        local.translation.vector[axis] = value + f32::from(self.positions_add) * joint.offset[axis]
                    }
                    Channel::Rotation(axis) => {
                        local.rotation *= Rotation::from_scaled_axis(Vec3::ith(axis, value.to_radians()))
                    }
                }
            }
            local
        };
        self.joints.iter().map(local).collect()
    }

    fn chained(&self, mut frames: Vec<Isometry3<f32>>) -> Vec<Isometry3<f32>> {
        for (n, joint) in self.joints.iter().enumerate() {
            frames[n] = joint.parent.map_or(frames[n], |parent| frames[parent] * frames[n]);
        }
        frames
    }

    /// Where the joints lie with nothing turned.
    pub fn rest(&self) -> Vec<Vec3> {
        self.chained(self.joints.iter().map(|joint| joint.offset.into()).collect())
            .iter()
            .map(|frame| frame.translation.vector)
            .collect()
    }

    /// Where they lie when each joint's whole turn is given.
    pub(super) fn turned(&self, whole: &[Rotation]) -> Vec<Vec3> {
        let mut places = Vec::<Vec3>::new();
        for joint in &self.joints {
            places.push(joint.parent.map_or(joint.offset, |parent| places[parent] + whole[parent] * joint.offset));
        }
        places
    }

    /// Some poses, evenly through the motion.
    pub(super) fn looks(&self, count: usize) -> Vec<Vec<Isometry3<f32>>> {
        let span_s = self.frame_s * (self.frame_count() - 1) as f32;
        Vec::from_iter((0..count).map(|n| self.at(span_s * n as f32 / count as f32)))
    }

    /// Each joint's place and whole turn at a time, between the file's frames if need be.
    pub fn at(&self, time_s: f32) -> Vec<Isometry3<f32>> {
        let place = (time_s / self.frame_s).clamp(0.0, (self.frames.len() - 1) as f32);
        let pairs = self.locals(place as usize).into_iter().zip(self.locals(place.ceil() as usize));
        self.chained(pairs.map(|(a, b)| a.try_lerp_slerp(&b, place.fract(), 1e-6).unwrap_or(a)).collect())
    }

    /// A joint and its ancestors, up to the root.
    pub fn lineage(&self, joint: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(joint), |&joint| self.joints[joint].parent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tip(order: &str, child_position: &str) -> Vec3 {
        let text = format!(
            "HIERARCHY\nROOT a {{\nOFFSET 0 0 0\nCHANNELS 2 {order}\nJOINT b {{ OFFSET 0 2 0 CHANNELS 1 Yposition\nEnd Site\n{{ OFFSET 0 1 0 }} }} }}\n\
             MOTION\nFrames: 1\nFrame Time: .1\n90 90 {child_position}\n"
        );
        Bvh::parse(&text).unwrap().at(0.0)[2].translation.vector
    }

    #[test]
    fn turns_apply_in_channel_order_and_positions_add_or_replace() {
        assert!((tip("Zrotation Xrotation", "2") - Vec3::z() * 3.0).norm() < 1e-5);
        assert!((tip("Xrotation Zrotation", "0") + Vec3::x() * 3.0).norm() < 1e-5);
    }
}
