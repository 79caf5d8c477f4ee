//! Draws a bent view again, as the depth picture that its camera would have taken of the common pose.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};
use nalgebra::Isometry3;

use super::graph::Graph;
use crate::body::fit::rigid_alignment;
use crate::render::raster::{NOTHING, Raster, surface_weights};
use crate::scan::depth_view::{DepthView, DepthWindow, Surfel, step_m};
use crate::scan::view_surface;

pub struct Bent {
    pub shot: DepthWindow,
    pub model_from_camera: Isometry3<f32>,
    /// For each pixel, the way back to where the camera really saw it.
    pub unbending_m: Plane<Vec3>,
}

/// A pixel's point with less noise, by the pairs of neighbours on its own surface that lie opposite each other.
fn smoothed_m(shot: &DepthWindow, padded_mm: &Plane<u16>, x: usize, y: usize) -> Vec3 {
    let point_m = shot.point_m(x, y);
    let z_m = |k: usize| f32::from(padded_mm[(x + k % 3, y + k / 3)]) * 0.001;
    let pairs = (0..4)
        .map(|k| [z_m(k), z_m(8 - k)])
        .filter(|pair| pair.iter().all(|z_m| (z_m - point_m.z).abs() < step_m(point_m.z)));
    let sum = pairs.fold(Vec2::new(point_m.z, 1.0), |sum, [a, b]| sum + Vec2::new(a.midpoint(b), 1.0));
    point_m * (sum.x / sum.y / point_m.z)
}

pub fn bent(view: &DepthView, graph: &Graph) -> Bent {
    let shot = &view.shot;
    let (rests_m, places_m): (Vec<Vec3>, Vec<Vec3>) =
        graph.nodes.iter().map(|node| (node.rest_m, node.place_m)).unzip();
    let model_from_camera = rigid_alignment(&rests_m, &places_m) * graph.model_from_camera;
    let (width, height) = shot.mm.size();
    let padded_mm = shot.mm.padded(1);
    let ends_m = Plane::from_fn(width, height, |x, y| {
        let patch =
            ((x / 2).min(view.patches.width().checked_sub(1)?), (y / 2).min(view.patches.height().checked_sub(1)?));
        let point_m = smoothed_m(shot, &padded_mm, x, y);
        let carriers = &graph.carriers[patch];
        let is_carried = carriers[0].1 > 0.0 && (point_m.z - view.patches[patch].point_m.z).abs() < step_m(point_m.z);
        let bent_m = is_carried.then(|| graph.bent(Surfel { point_m, normal: Vec3::zeros() }, carriers).point_m)?;
        Some([point_m, model_from_camera.inverse_transform_point(&bent_m.into()).coords])
    });
    let camera = shot.lens.camera;
    let screen = |ends: &Option<[Vec3; 2]>| {
        ends.map_or(Vec3::zeros(), |[_, bent_m]| camera.project(bent_m).push(1.0 / bent_m.z))
    };
    let points_px = Vec::from_iter(ends_m.pixels().iter().map(screen));
    let triangles = view_surface::triangles(&ends_m.map(|ends| ends.map_or(0.0, |[point_m, _]| point_m.z)));
    let owners = Raster::new(&points_px, &triangles, camera.size).triangle;
    let mut mm = owners.map(|_| 0);
    let mut colours = shot.colours.as_ref().map(|_| owners.map(|_| [0; 3]));
    let unbending_m = Plane::from_fn(camera.size.0, camera.size.1, |x, y| {
        let Some(corners) = (owners[(x, y)] != NOTHING).then(|| triangles[owners[(x, y)] as usize].map(|n| n as usize))
        else {
            return Vec3::zeros();
        };
        let weights = surface_weights(corners.map(|n| points_px[n]), Vec2::new(x as f32, y as f32));
        let [seen_m, bent_m]: [Vec3; 2] =
            [0, 1].map(|end| (0..3).filter_map(|k| Some(ends_m.pixels()[corners[k]]?[end] * weights[k])).sum());
        mm[(x, y)] = (1000.0 * bent_m.z).round() as u16;
        if let Some((colours, own)) = colours.as_mut().zip(shot.colours.as_ref()) {
            colours[(x, y)] = own.pixels()[corners[weights.imax()]];
        }
        seen_m - bent_m
    });
    let shot = DepthWindow { time_s: shot.time_s, mm, colours, origin: (0, 0), lens: shot.lens.clone() };
    Bent { shot, model_from_camera, unbending_m }
}
