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

impl Labels {
    /// A lock has no holes or steps, though the top shows between its strands.
    pub(super) fn smooth_hair(&mut self, behind: &Behind, fringe: &mut Fringe) {
        const SMOOTHING: f32 = 0.014;
        let [hair, skin, face, clothes, _] = &mut self.planes;
        let Some(area) = self.grid.around(hair, 0, (3.0 * SMOOTHING * behind.cells_per_torso) as usize) else { return };
        let sides = area
            .resample(hair, &self.grid)
            .zip(&area.resample(clothes, &self.grid), |hair, clothes| [hair, clothes, 0, 0]);
        let pure = sides.map(|[hair, ..]| 255 * u8::from(hair > 200));
        let colours = LocalMeans::of(&area.resample(&fringe.colour, &self.grid), &pure, 1.0);
        let corner = self.grid.to_cell(area.to_px(0, 0));
        sides.blurred((SMOOTHING * behind.cells_per_torso).max(0.9)).update(|x, y, &mut [locks, cloth, ..]| {
            let at = (corner.x as usize + x, corner.y as usize + y);
            if locks.min(cloth) < 8 || skin[at].max(face[at]) > 127 {
                return;
            }
            let both = hair[at].saturating_add(clothes[at]);
            let wanted = to_byte(
                from_byte(both) * smoothstep(f32::from(locks) / (f32::from(locks) + f32::from(cloth)), 0.25, 0.65),
            );
            if let Some(colour) = colours.at(x, y).filter(|_| wanted > hair[at]) {
                fringe.colour[at] = colour.map(|value| value as u8).into();
                fringe.share[at] = fringe.share[at].max((wanted - hair[at]).saturating_mul(4));
            }
            hair[at] = wanted;
            clothes[at] = both - wanted;
        });
    }

    /// Skin has no corners or spikes, whatever the print behind it says, and in a blur it has no sharp edge either.
    pub(super) fn smooth_skin(
        &mut self,
        behind: &Behind,
        blur: impl Fn(Vec2) -> f32,
        plainness: impl Fn(Vec2) -> f32,
        fringe: &mut Fringe,
    ) {
        let bare = self.sum(&[Class::Skin, Class::Face]);
        // Hair and backdrop count for neither side.
        let both = bare.zip(&self[Class::Clothes], u8::saturating_add);
        let sides = |sigma_cells: f32| [bare.blurred(sigma_cells), both.blurred(sigma_cells)];
        let [sharp, soft] = SMOOTHINGS.map(|sigma| sides((sigma * behind.cells_per_torso).max(0.9)));
        let plain = sides(PLAIN_SMOOTHING * behind.cells_per_torso);
        let inland = self.person().blurred(PLAIN_SMOOTHING * behind.cells_per_torso);
        let skins = LocalMeans::of(&fringe.colour, &bare.map(|bare| 255 * u8::from(bare > 170)), 1.0);
        let by_edge = plain[0].zip(&plain[1], |bare, both| u8::from(bare >= 8 && bare < both.saturating_sub(8)));
        by_edge.for_each_above(0, |at| {
            let share = |[bare, both]: &[Grey; 2]| f32::from(bare[at]) / f32::from(both[at].max(1));
            let point_px = self.grid.to_px(at.0, at.1);
            let motion = smoothstep(blur(point_px), SMEARING_BLUR, 1.0);
            let smooth = lerp(smoothstep(share(&sharp), 0.15, 0.75), smoothstep(share(&soft), 0.1, 0.8), motion);
            // Beside the room, an arm that their top half hides would be smoothed away.
            let is_inland = smoothstep(inland[at].into(), INLAND[0], INLAND[1]);
            let even = smoothstep(share(&plain), 0.38, 0.54);
            let smooth = if even == smooth { smooth } else { lerp(smooth, even, is_inland * plainness(point_px)) };
            let wanted = to_byte(smooth * from_byte(both[at]));
            let given = wanted.saturating_sub(bare[at]);
            self.set_bare(at, wanted, true);
            let is_gained = given > 0 && bare[at] < 170 && self[Class::Hair][at] < 85;
            if let Some(colour) = is_gained.then(|| skins.at(at.0, at.1)).flatten() {
                fringe.colour[at] = colour.map(|value| value as u8).into();
                fringe.share[at] = fringe.share[at].max(given.saturating_mul(4));
            }
        });
    }
}
