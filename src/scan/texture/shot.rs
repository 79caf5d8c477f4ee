//! One colour picture of the person, and where the model's points lie in it.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Snapshot, Vec2, Vec3};

use crate::maths::{bounds, smoothstep};
use crate::scan::deformation::Deformation;
use crate::scan::depth_view::{DepthWindow, step_m};

pub struct ColourShot {
    pub snapshot: Snapshot,
    /// What the camera saw of the model.
    pub depth: DepthWindow,
    pub warp: Deformation,
    /// For each pixel of a view that was bent to fit: the way back to where the camera really saw it.
    pub unbending_m: Option<Plane<Vec3>>,
}

/// The part of a snapshot that shows what a window of depth holds.
pub fn cropped(snapshot: &Snapshot, depth: &DepthWindow) -> Snapshot {
    const STRIDE: usize = 7;
    const MARGIN_SHARE: f32 = 0.05;
    let width = depth.mm.width();
    let seen = depth.mm.pixels().iter().enumerate().step_by(STRIDE).filter(|(_, mm)| **mm > 0);
    let (low_px, high_px) = bounds(seen.map(|(n, &mm)| {
        let depth_px = Vec2::new((n % width + depth.origin.0) as f32, (n / width + depth.origin.1) as f32);
        snapshot.locate_px(depth_px, f32::from(mm) * 0.001)
    }));
    let margin_px = MARGIN_SHARE * (high_px - low_px).max();
    snapshot.cropped(low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px))
}

impl ColourShot {
    /// Where a point of the model lies in the picture, and from 0 to 1 how well it shows there.
    pub fn see(&self, point_m: Vec3, normal: Vec3) -> (Vec2, f32) {
        /// Colour bleeds across a silhouette, so the depth must go on for this far round the point.
        const ROUND_PX: [[f32; 2]; 5] = [[0.0, 0.0], [2.0, 0.0], [-2.0, 0.0], [0.0, 2.0], [0.0, -2.0]];
        const ROUND_STEPS: f32 = 1.2;
        const CENTRE_STEPS: f32 = 0.5;
        const GRAZING_COSINES: [f32; 2] = [0.15, 0.35];
        let seen_m = self.warp.to_camera(point_m);
        let window_px = self.depth.project(seen_m);
        let true_m = seen_m + self.unbending_m.as_ref().map_or(Vec3::zeros(), |ways| ways.nearest(window_px));
        let colour_px = self.snapshot.locate_px(self.depth.lens.camera.project(true_m), true_m.z);
        let cosine = -(self.warp.model_from_camera.rotation.inverse() * normal).dot(&seen_m.normalize());
        let is_near = |offset_px: [f32; 2], steps: f32| {
            let at_px = window_px + Vec2::from(offset_px);
            let is_coloured = self.depth.colours.as_ref().is_some_and(|colours| colours.nearest(at_px) != [0; 3]);
            is_coloured && (f32::from(self.depth.mm.nearest(at_px)) * 0.001 - seen_m.z).abs() < steps * step_m(seen_m.z)
        };
        let shows = cosine > GRAZING_COSINES[0]
            && self.depth.mm.contains(window_px)
            && self.snapshot.picture.contains(colour_px)
            && is_near([0.0; 2], CENTRE_STEPS)
            && ROUND_PX.into_iter().all(|offset_px| is_near(offset_px, ROUND_STEPS));
        (colour_px, if shows { cosine * smoothstep(cosine, GRAZING_COSINES[0], GRAZING_COSINES[1]) } else { 0.0 })
    }
}
