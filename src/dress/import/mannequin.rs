//! Finds the body that a designer left inside a garment's file.

use crate::body::fit::{Fitted, fit};
use crate::body::shape::Model;
use crate::body::skeleton::{HEAD, Paired};
use crate::mesh::axes::Hints;
use crate::mesh::{Mesh, Surface};

/// Takes out a nearly closed piece that the shape model fits, with its hair, eyes and nails, and returns the fit.
pub fn take_mannequin(model: &Model, mesh: &mut Mesh, hints: Hints) -> Option<Fitted> {
    /// A mannequin's share of the file's area, and its rim's length over the root of its own.
    const LEAST_AREA_SHARE: f32 = 0.15;
    const MOST_AREA_SHARE: f32 = 0.95;
    const MOST_RIM_RATIO: f32 = 0.5;

    const MOST_MODEL_DISTANCE_M: f32 = 0.012;
    /// Hair, eyes and nails have less than this share of the body's area.
    const SMALL_PIECE_SHARE: f32 = 0.2;
    let pieces = mesh.pieces();
    let area = mesh.area();
    let areas = mesh.piece_areas(&pieces);
    let mut rims = vec![0.0; pieces.len()];
    for [a, b] in mesh.border().into_iter().map(|edge| edge.map(|point| point as usize)) {
        rims[pieces[a]] += (mesh.points[a] - mesh.points[b]).norm();
    }
    let piece_of = Vec::from_iter(mesh.triangles.iter().map(|triangle| pieces[triangle[0] as usize]));
    let is_likely = |&piece: &usize| {
        (LEAST_AREA_SHARE..MOST_AREA_SHARE).contains(&(areas[piece] / area))
            && rims[piece] < MOST_RIM_RATIO * areas[piece].sqrt()
    };
    let (body, fitted) = (0..areas.len()).filter(is_likely).find_map(|piece| {
        let mut own = Mesh::new("body", mesh.points.clone(), mesh.triangles.clone());
        own.keep_triangles(|n| piece_of[n] == piece);
        Some((piece, fit(model, own, hints).ok().filter(|fitted| fitted.model_distance_m < MOST_MODEL_DISTANCE_M)?))
    })?;
    let mut placed = Mesh::new("", mesh.points.clone(), Vec::new());
    let mut votes = vec![0; pieces.len()];
    fitted.placement.apply(&mut placed);
    let surface = Surface::new(&fitted.body.mesh);
    let parts = fitted.body.parts();
    for (&point, &piece) in
        placed.points.iter().zip(&pieces).filter(|(_, piece)| areas[**piece] < SMALL_PIECE_SHARE * areas[body])
    {
        let bone = surface.nearest(point).map_or(0, |near| usize::from(parts[near.triangle]));
        votes[piece] +=
            if bone == HEAD || matches!(Paired::of(bone), Some(Paired::Hand | Paired::Toes)) { 1 } else { -1 };
    }
    let is_kept = |n: usize| piece_of[n] != body && votes[piece_of[n]] <= 0;
    (0..piece_of.len()).any(is_kept).then(|| mesh.keep_triangles(is_kept))?;
    Some(fitted)
}
