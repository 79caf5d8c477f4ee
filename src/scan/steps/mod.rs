//! A turn in steps: a few still views of someone whose limbs move in between, which no tracker can follow.

mod bearings;
mod bending;
mod graph;
mod guide;
mod registration;
mod stills;

use anyhow::Result;
use rayon::prelude::*;

use super::deformation::Deformation;
use super::depth_view::DepthView;
use super::loop_closure::{self, Keyframe};
use super::texture::ColourShot;
use super::turn::Turn;
use super::verdict::Quality;
use bearings::{Sighting, bearings};
use bending::{Bent, bent};
use graph::Graph;
pub use guide::Guide;
use stills::Still;
pub use stills::Stills;

const FEWEST_VIEWS: usize = 6;
/// A view that lies nearer than this to the one before adds little.
const LEAST_STEP_RAD: f32 = 0.3;

fn fuse(stills: &[&Still], voxel_m: f32) -> Result<Option<Turn>> {
    // The floor is found anew after a false start, but has not moved.
    let Some(stand) = stills.iter().map(|still| still.stand).max_by_key(|stand| stand.has_floor) else {
        return Ok(None);
    };
    let sightings: Vec<Sighting> = stills.par_iter().map(|still| Sighting::of(&still.shot, &stand)).collect();
    let Some(bearings) = bearings(&sightings) else { return Ok(None) };
    let mut chosen = Vec::from_iter(0..stills.len());
    chosen.dedup_by(|next, kept| (bearings[*next].turned_rad - bearings[*kept].turned_rad).abs() < LEAST_STEP_RAD);
    let views = Vec::from_iter(chosen.iter().map(|&n| &sightings[n].view));
    let mut graphs: Vec<Graph> =
        chosen.par_iter().map(|&n| Graph::on(&sightings[n].view.patches, bearings[n].model_from_camera)).collect();
    if chosen.len() < FEWEST_VIEWS || graphs.iter().any(|graph| graph.nodes.is_empty()) {
        return Ok(None);
    }
    registration::register(&views, &mut graphs)?;
    let bents: Vec<Bent> = views.par_iter().zip(&graphs).map(|(view, graph)| bent(view, graph)).collect();
    let mut quality = Quality { frames: chosen.len(), still_views: chosen.len(), ..Quality::default() };
    let mut keys = Vec::new();
    let mut shots = Vec::new();
    for (Bent { shot, model_from_camera, unbending_m }, &n) in bents.into_iter().zip(&chosen) {
        let warp = Deformation { model_from_camera, ..Deformation::default() };
        let view = DepthView::of(shot);
        keys.push(Keyframe::of(&view, warp, n, warp.yaw_rad(), n));
        let unbending_m = Some(unbending_m);
        shots.extend(stills[n].snapshot.clone().map(|snapshot| ColourShot {
            snapshot,
            depth: view.shot,
            warp,
            unbending_m,
        }));
    }
    let volume = loop_closure::fused(keys.iter(), voxel_m, true)?;
    let fits = Vec::from_iter(keys.iter().map(|key| loop_closure::aligned(key, &stand, &volume, 1).1));
    fits.iter().zip(&chosen).for_each(|(&fit, &n)| quality.count(fit, stills[n].cut_off));
    quality.matched_share = fits.iter().map(|fit| fit.matched).sum::<f32>() / fits.len() as f32;
    quality.unseen_deg = loop_closure::widest_gap_rad(&keys).to_degrees();
    let trajectory = keys.iter().map(|key| (key.shot.time_s, key.warp.model_from_camera)).collect();
    Ok(Some(Turn { volume, stand, trajectory, shots, quality }))
}

/// From the stances that were held, or else from all. `None` if they make no whole turn.
pub fn turn_of(stills: &Stills, voxel_m: f32) -> Result<Option<Turn>> {
    let mut choices = vec![stills.held(), Vec::from_iter(&stills.all)];
    choices.dedup_by_key(|choice| choice.len());
    let mut turns = choices.iter().filter(|choice| choice.len() >= FEWEST_VIEWS).map(|choice| fuse(choice, voxel_m));
    turns.find_map(Result::transpose).transpose()
}
