//! Smooths the edges of hair and skin against the clothes, and colours what they gain.

use fitroom_capture::Vec2;

use super::{Behind, Fringe, SMEARING_BLUR};
use crate::maths::{from_byte, lerp, ramp, to_byte};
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
            let wanted =
                to_byte(from_byte(both) * ramp(f32::from(locks) / (f32::from(locks) + f32::from(cloth)), 0.25, 0.65));
            if let Some(colour) = colours.at(x, y).filter(|_| wanted > hair[at]) {
                fringe.colour[at] = colour.map(|value| value as u8).into();
                fringe.share[at] = fringe.share[at].max((wanted - hair[at]).saturating_mul(4));
            }
            (hair[at], clothes[at]) = (wanted, both - wanted);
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
        let sides = bare.zip(&self[Class::Clothes], |bare, clothes| [bare, bare.saturating_add(clothes), 0, 0]);
        let sides = sides.zip(&self.person(), |[bare, both, ..], person| [bare, both, person, 0]);
        let [sharp, soft] = SMOOTHINGS.map(|sigma| sides.blurred((sigma * behind.cells_per_torso).max(0.9)));
        let plain = sides.blurred(PLAIN_SMOOTHING * behind.cells_per_torso);
        let skins = LocalMeans::of(&fringe.colour, &bare.map(|bare| 255 * u8::from(bare > 170)), 1.0);
        let share = |[bare, both, ..]: [u8; 4]| f32::from(bare) / f32::from(both.max(1));
        for y in 0..bare.height() {
            for x in (0..bare.width()).filter(|&x| (8..plain[(x, y)][1].saturating_sub(8)).contains(&plain[(x, y)][0]))
            {
                let at = (x, y);
                let point_px = self.grid.to_px(x, y);
                let motion = ramp(blur(point_px), SMEARING_BLUR, 1.0);
                let smooth = lerp(ramp(share(sharp[at]), 0.15, 0.75), ramp(share(soft[at]), 0.1, 0.8), motion);
                // Beside the room, an arm that their top half hides would be smoothed away.
                let is_inland = ramp(plain[at][2].into(), INLAND[0], INLAND[1]);
                let smooth = lerp(smooth, ramp(share(plain[at]), 0.38, 0.54), is_inland * plainness(point_px));
                let wanted = to_byte(smooth * from_byte(sides[at][1]));
                let given = wanted.saturating_sub(bare[at]);
                self.set_bare(at, wanted, true);
                if let Some(colour) =
                    skins.at(x, y).filter(|_| given > 0 && bare[at] < 170 && self[Class::Hair][at] < 85)
                {
                    fringe.colour[at] = colour.map(|value| value as u8).into();
                    fringe.share[at] = fringe.share[at].max(given.saturating_mul(4));
                }
            }
        }
    }
}
