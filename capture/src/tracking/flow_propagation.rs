//! Moves joints and a mask from a key frame to later frames by optical flow.

use super::crop::affine;
use crate::picture::{FlowEstimator, Grey, Rgb};
use crate::{Mask, Skeleton, Vec2};

/// Carries a key frame's joints and mask to the frames after it, by optical flow on the mask's grid.
pub struct FlowPropagator {
    skeleton: Skeleton,
    mask: Mask,
    key_view: Grey,
    flow: FlowEstimator,
}

fn view(colour: &Rgb, grid: &Mask) -> Grey {
    let px_from_cell = affine(|cell| grid.origin_px + cell * grid.px_per_cell);
    colour.warped(&px_from_cell, grid.cells.width(), grid.cells.height()).grey()
}

impl FlowPropagator {
    pub fn new(colour: &Rgb, skeleton: Skeleton, mask: Mask) -> Self {
        Self { key_view: view(colour, &mask), skeleton, mask, flow: FlowEstimator::new(1) }
    }

    /// The joints, the mask, and the frame on the mask's grid.
    pub fn at_key(&self) -> (Skeleton, Mask, Grey) {
        (self.skeleton.clone(), self.mask.clone(), self.key_view.clone())
    }

    pub fn carry(&mut self, colour: &Rgb) -> (Skeleton, Mask, Grey) {
        let mut skeleton = self.skeleton.clone();
        let mut mask = self.mask.clone();
        let view = view(colour, &mask);
        let flow = self.flow.flow_px(&self.key_view, &view);
        for joint in &mut skeleton.0 {
            joint.px += Vec2::from(flow.sample((joint.px - mask.origin_px) / mask.px_per_cell)) * mask.px_per_cell;
        }
        // The flow is smooth, so its negative is near enough to its inverse.
        mask.cells = mask.cells.remapped(&flow.followed(-1.0));
        (skeleton, mask, view)
    }
}
