//! Smooths the edges of hair and skin against the clothes, and colours what they gain.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;

use super::unmixing::{Behind, Fringe, SMEARING_BLUR};
use crate::maths::{from_byte, lerp, smoothstep, to_byte};
use crate::person::local_means::LocalMeans;
use crate::person::{Class, Labels};

/// The edge of skin against clothes is smoothed over these distances: at rest, and in a full blur.
const SMOOTHINGS: [f32; 2] = [0.008, 0.016];
/// A neck or a forearm is smoothed over this distance, between these shares of the shopper around it.
const PLAIN_SMOOTHING: f32 = 0.024;
const INLAND: [f32; 2] = [190.0, 240.0];
/// No edge is smoothed over less than this.
const LEAST_SIGMA_CELLS: f32 = 0.9;
/// A cell with less of either side than this, out of 255, is away from the edge.
const FAINT: u8 = 8;

impl Labels {
    /// A lock has no holes or steps, though the top shows between its strands.
    pub(super) fn smooth_hair(&mut self, behind: &Behind, fringe: &mut Fringe) {
        const SMOOTHING: f32 = 0.014;
        /// A cell with more hair than this, out of 255, has its pure colour.
        const PURE_HAIR: u8 = 200;
        /// Shares of hair round a cell, between which the new edge lies.
        const HAIR_EDGE_START: f32 = 0.25;
        const HAIR_EDGE_END: f32 = 0.65;
        let [hair, skin, face, clothes, _] = &mut self.planes;
        let Some(area) = self.grid.around(hair, 0, (3.0 * SMOOTHING * behind.cells_per_torso) as usize) else { return };
        let sides = area
            .resample(hair, &self.grid)
            .zip(&area.resample(clothes, &self.grid), |hair, clothes| [hair, clothes, 0, 0]);
        let pure = sides.map(|[hair, ..]| 255 * u8::from(hair > PURE_HAIR));
        let colours = LocalMeans::of(&area.resample(&fringe.colour, &self.grid), &pure, 1.0);
        let corner = self.grid.to_cell(area.to_px(0, 0));
        sides.blurred((SMOOTHING * behind.cells_per_torso).max(LEAST_SIGMA_CELLS)).update(
            |x, y, &mut [locks, cloth, ..]| {
                let at = (corner.x as usize + x, corner.y as usize + y);
                if locks.min(cloth) < FAINT || skin[at].max(face[at]) > 127 {
                    return;
                }
                let both = hair[at].saturating_add(clothes[at]);
                let wanted = to_byte(
                    from_byte(both)
                        * smoothstep(
                            f32::from(locks) / (f32::from(locks) + f32::from(cloth)),
                            HAIR_EDGE_START,
                            HAIR_EDGE_END,
                        ),
                );
                if let Some(colour) = colours.at(x, y).filter(|_| wanted > hair[at]) {
                    fringe.colour[at] = colour.map(|value| value as u8).into();
                    fringe.share[at] = fringe.share[at].max((wanted - hair[at]).saturating_mul(4));
                }
                hair[at] = wanted;
                clothes[at] = both - wanted;
            },
        );
    }

    /// Skin has no corners or spikes, whatever the print behind it says, and in a blur it has no sharp edge either.
    pub(super) fn smooth_skin(
        &mut self,
        behind: &Behind,
        blur: impl Fn(Vec2) -> f32,
        plainness: impl Fn(Vec2) -> f32,
        fringe: &mut Fringe,
    ) {
        /// Out of 255: skin above the first has its pure colour, and a cell with the second of hair keeps its own.
        const PURE_SKIN: u8 = 170;
        const SOME_HAIR: u8 = 85;
        /// Shares of skin round a cell, between which the new edge lies: at rest, in a blur, and where there are no
        /// fingers.
        const SHARP_EDGE_START: f32 = 0.15;
        const SHARP_EDGE_END: f32 = 0.75;
        const SOFT_EDGE_START: f32 = 0.1;
        const SOFT_EDGE_END: f32 = 0.8;
        const PLAIN_EDGE_START: f32 = 0.38;
        const PLAIN_EDGE_END: f32 = 0.54;
        let bare = self.sum(&[Class::Skin, Class::Face]);
        // Hair and backdrop count for neither side.
        let both = bare.zip(&self[Class::Clothes], u8::saturating_add);
        let sides = |sigma_cells: f32| [bare.blurred(sigma_cells), both.blurred(sigma_cells)];
        let [sharp, soft] = SMOOTHINGS.map(|sigma| sides((sigma * behind.cells_per_torso).max(LEAST_SIGMA_CELLS)));
        let plain = sides(PLAIN_SMOOTHING * behind.cells_per_torso);
        let inland = self.person().blurred(PLAIN_SMOOTHING * behind.cells_per_torso);
        let skins = LocalMeans::of(&fringe.colour, &bare.map(|bare| 255 * u8::from(bare > PURE_SKIN)), 1.0);
        let by_edge =
            plain[0].zip(&plain[1], |bare, both| u8::from(bare >= FAINT && bare < both.saturating_sub(FAINT)));
        by_edge.for_each_above(0, |at| {
            let share = |[bare, both]: &[Grey; 2]| f32::from(bare[at]) / f32::from(both[at].max(1));
            let point_px = self.grid.to_px(at.0, at.1);
            let motion = smoothstep(blur(point_px), SMEARING_BLUR, 1.0);
            let smooth = lerp(
                smoothstep(share(&sharp), SHARP_EDGE_START, SHARP_EDGE_END),
                smoothstep(share(&soft), SOFT_EDGE_START, SOFT_EDGE_END),
                motion,
            );
            // Beside the room, an arm that their top half hides would be smoothed away.
            let is_inland = smoothstep(inland[at].into(), INLAND[0], INLAND[1]);
            let even = smoothstep(share(&plain), PLAIN_EDGE_START, PLAIN_EDGE_END);
            let smooth = if even == smooth { smooth } else { lerp(smooth, even, is_inland * plainness(point_px)) };
            let wanted = to_byte(smooth * from_byte(both[at]));
            let given = wanted.saturating_sub(bare[at]);
            self.set_bare(at, wanted, true);
            let is_gained = given > 0 && bare[at] < PURE_SKIN && self[Class::Hair][at] < SOME_HAIR;
            if let Some(colour) = is_gained.then(|| skins.at(at.0, at.1)).flatten() {
                fringe.colour[at] = colour.map(|value| value as u8).into();
                fringe.share[at] = fringe.share[at].max(given.saturating_mul(4));
            }
        });
    }
}
