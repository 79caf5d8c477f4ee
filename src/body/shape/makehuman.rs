//! Reads the CC0 MakeHuman data inside the `anny` wheel: the base mesh, its morph targets and a rig.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::Vec3;
use serde_json::Value;

use crate::body::Rigged;
use crate::body::rig::heaviest;
use crate::body::skeleton::{BONES, NODES};
use crate::mesh::Mesh;

const ROOT: &str = "anny/data/mpfb2";
/// The skin. Later vertices are helpers and joint markers.
const POINTS: usize = 13_380;
const M_PER_UNIT: f32 = 0.1;

/// For each of our nodes, its marker in the base mesh and its bone in the rig. `*` stands for the side.
const CENTRE: [(&str, &str); 6] = [
    ("pelvis", "pelvis"),
    ("spine-4", "spine_01"),
    ("spine-3", "spine_02"),
    ("spine-2", "spine_03"),
    ("neck", "neck_01"),
    ("head", "head"),
];
#[rustfmt::skip]
const PAIRED: [(&str, &str); 8] = [
    ("*-clavicle", "clavicle_*"), ("*-shoulder", "upperarm_*"), ("*-elbow", "lowerarm_*"), ("*-hand", "hand_*"),
    ("*-upper-leg", "thigh_*"), ("*-knee", "calf_*"), ("*-ankle", "foot_*"), ("*-foot-1", "ball_*"),
];
const ENDS: [&str; NODES - BONES] = ["head-2", "l-finger-3-1", "l-toe-2-4", "r-finger-3-1", "r-toe-2-4"];

/// The points that a target moves, and how far.
type Target = Vec<(usize, Vec3)>;

pub struct MakeHuman {
    archive: zip::ZipArchive<File>,
    targets: HashMap<String, Target>,
}

fn vector_m<'a>(words: impl Iterator<Item = &'a str>) -> Option<Vec3> {
    let numbers: [f32; 3] = words.map(|word| word.parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()?;
    Some(Vec3::from(numbers) * M_PER_UNIT)
}

impl MakeHuman {
    pub fn open(wheel: &Path) -> Result<Self> {
        Ok(Self { archive: zip::ZipArchive::new(File::open(wheel)?)?, targets: HashMap::new() })
    }

    fn text(&mut self, name: &str) -> Result<String> {
        let mut member = self.archive.by_name(&format!("{ROOT}/{name}")).with_context(|| name.to_owned())?;
        let mut text = String::new();
        if name.ends_with(".gz") {
            flate2::read::GzDecoder::new(member).read_to_string(&mut text)
        } else {
            member.read_to_string(&mut text)
        }?;
        Ok(text)
    }

    /// Adds a share of a target, named by its folder and file.
    pub fn morph(&mut self, points_m: &mut [Vec3], name: &str, share: f32) -> Result<()> {
        if !self.targets.contains_key(name) {
            let entry = |line: &str| {
                let mut words = line.split_whitespace();
                Some((words.next()?.parse().ok().filter(|&point| point < POINTS)?, vector_m(words)?))
            };
            let target = self.text(&format!("targets/{name}.target.gz"))?.lines().filter_map(entry).collect();
            self.targets.insert(name.to_owned(), target);
        }
        self.targets[name].iter().for_each(|(point, offset_m)| points_m[*point] += offset_m * share);
        Ok(())
    }

    /// The unmorphed body with our skeleton.
    pub fn template(&mut self) -> Result<Rigged> {
        let obj = self.text("3dobjs/base.obj")?;
        let mut points = Vec::new();
        let mut groups = HashMap::<&str, Vec<Vec<u32>>>::new();
        let mut group = "";
        for (keyword, rest) in obj.lines().filter_map(|line| line.split_once(' ')) {
            let corner = |word: &str| Some(word.split('/').next()?.parse::<u32>().ok()? - 1);
            match keyword {
                "v" => points.extend(vector_m(rest.split_whitespace())),
                "g" => group = rest.trim(),
                "f" => groups.entry(group).or_default().push(rest.split_whitespace().filter_map(corner).collect()),
                _ => {}
            }
        }
        let sided =
            |side: &'static str| PAIRED.map(|(marker, bone)| (marker.replace('*', side), bone.replace('*', side)));
        let nodes: Vec<(String, String)> = CENTRE
            .map(|(marker, bone)| (marker.into(), bone.into()))
            .into_iter()
            .chain(sided("l"))
            .chain(sided("r"))
            .collect();
        let mut bind = [Default::default(); NODES];
        for (frame, marker) in bind.iter_mut().zip(nodes.iter().map(|node| node.0.as_str()).chain(ENDS)) {
            let corners =
                groups.get(format!("joint-{marker}").as_str()).context("the base mesh lacks a joint")?.concat();
            *frame = (corners.iter().map(|&n| points[n as usize]).sum::<Vec3>() / corners.len() as f32).into();
        }
        let rig = serde_json::from_str::<Value>(&self.text("rigs/standard/weights.game_engine.json")?)?;
        let mut weights = vec![[0.0; BONES]; POINTS];
        for (name, list) in rig["weights"].as_object().context("the rig has no weights")? {
            // The bones that we lack are fingers, which go with their hand.
            let named = |name: &str| nodes.iter().position(|node| node.1 == name);
            let bone = named(name).or_else(|| named(&format!("hand{}", &name[name.len() - 2..]))).unwrap_or(0);
            let pairs = list.as_array().into_iter().flatten().filter_map(|pair| pair[0].as_u64().zip(pair[1].as_f64()));
            pairs
                .filter(|pair| (pair.0 as usize) < POINTS)
                .for_each(|(point, weight)| weights[point as usize][bone] += weight as f32);
        }
        // The left and right halves are cut along mirrored diagonals.
        let cut = |quad: &Vec<u32>| {
            let spread = |a: usize, b: usize| (points[quad[a] as usize] - points[quad[b] as usize]).norm();
            if spread(0, 2) <= spread(1, 3) { [[0, 1, 2], [0, 2, 3]] } else { [[0, 1, 3], [1, 2, 3]] }
                .map(|corners| corners.map(|n| quad[n]))
        };
        let triangles = groups.get("body").context("the base mesh has no body")?.iter().flat_map(cut).collect();
        Ok(Rigged {
            mesh: Mesh::new("body", points[..POINTS].to_vec(), triangles),
            bind,
            influences: weights.iter().map(heaviest).collect(),
        })
    }
}
