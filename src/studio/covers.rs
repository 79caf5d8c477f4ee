//! Which parts of a coloured scan are skin, hair and cloth, as the parser sees them in pictures of its front and back.

use std::f32::consts::PI;
use std::path::Path;

use anyhow::Result;

use crate::body::Rigged;
use crate::body::fit::Cover;
use crate::person::{Class, Grid, Parser};
use crate::render::{Framing, Photo};

const SIZE: (usize, usize) = (256, 320);
const BLOCKS: usize = 20;
/// A point shows if the picture has the scan this near to it.
const SHOWN_M: f32 = 0.015;
const LEAST_BELIEF: f32 = 0.7;
const CLASSES: [(Class, Cover); 4] = [
    (Class::Skin, Cover::Skin),
    (Class::Face, Cover::Skin),
    (Class::Hair, Cover::Hair),
    (Class::Clothes, Cover::Cloth),
];

/// For each point of a scan that faces +Z. Empty if it has no colours, or the parser is not installed.
pub(crate) fn covers_of(Rigged { mesh: scan, .. }: &Rigged, assets: &Path) -> Result<Vec<Cover>> {
    if scan.colours.is_empty() && scan.uvs.is_empty() {
        return Ok(Vec::new());
    }
    let mut parser = Parser::load(assets)?;
    let mut covers = vec![Cover::Unknown; scan.points.len()];
    for yaw_rad in [0.0, PI] {
        let photo = Photo::take(scan, &Framing::of(scan, yaw_rad), SIZE);
        let Some(labels) = parser.run(&photo.picture, Grid::whole(SIZE, 1), BLOCKS)? else { return Ok(Vec::new()) };
        for (cover, &point_m) in covers.iter_mut().zip(&scan.points) {
            let point_px = photo.to_px(point_m);
            if photo.point_at_m(point_px).is_some_and(|shown_m| (shown_m - point_m).norm() < SHOWN_M) {
                let found = CLASSES.iter().find(|(class, _)| labels.at(*class, point_px) > LEAST_BELIEF);
                *cover = found.map_or(*cover, |found| found.1);
            }
        }
    }
    Ok(covers)
}
