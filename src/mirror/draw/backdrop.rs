//! What lies behind the shopper's erased clothes: the remembered room, a guess at it, or their own hair.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_db::Part;

use super::room::Room;
use super::shopper::Shopper;
use crate::inpaint::{extend_colour, extend_lines};
use crate::maths::{colour_difference, lerp, quantile, ramp, to_byte};
use crate::person::{Class, HIP_LEVEL};

/// Where the room was never seen, this much of it on either side is continued.
const ROOM_SAMPLE: f32 = 0.15;
/// Differences between near cells of a room: up to the first it is plain, from the second busy.
const GRAINS: [f32; 2] = [3.0, 7.0];
/// Differences between the remembered room and the picture beside the shopper: up to the first the memory is right.
const ROOM_ERRORS: [f32; 2] = [10.0, 22.0];

pub struct Backdrop<'a> {
    shopper: &'a Shopper,
    room: &'a Room,
    /// From 0 where the room beside the shopper is plain to 1 where a guess at it would show as a smear.
    pub grain: f32,
}

impl<'a> Backdrop<'a> {
    pub fn behind(shopper: &'a Shopper, room: &'a Room) -> Self {
        let Shopper { view, silhouette, .. } = shopper;
        let is_room = |x: usize, y: usize| silhouette[(x, y)].max(silhouette[(x + 2, y)]) == 0;
        let rows = (0..view.height()).step_by(5);
        let cells = rows.flat_map(|y| (0..view.width().saturating_sub(2)).step_by(3).map(move |x| (x, y)));
        let steps =
            cells.filter(|&(x, y)| is_room(x, y)).map(|(x, y)| colour_difference(view[(x, y)], view[(x + 2, y)]));
        let grain = quantile(steps.map(f32::from), 0.6).unwrap_or(0.0);
        Self { shopper, room, grain: ramp(grain, GRAINS[0], GRAINS[1]) }
    }

    /// The room's grain, or 0 where it is remembered.
    pub fn busyness(&self) -> f32 {
        let hips_px = self.shopper.body.figure.to_px(Part::Trunk, Vec2::new(0.0, HIP_LEVEL));
        if self.room.knows(hips_px) { 0.0 } else { self.grain }
    }

    /// Hair that hangs below the jaw runs on down behind a collar that is erased.
    fn continue_hair(&self, backdrop: &mut Plane<[u8; 4]>) {
        const LOWEST_LEVEL: f32 = -0.08;
        const WIDEST: f32 = 0.26;
        const LONGEST: f32 = 0.14;
        let Shopper { labels, view, body, .. } = self.shopper;
        let figure = &body.figure;
        // From behind, short hair ends as low as long hair begins.
        if !figure.faces_camera() {
            return;
        }
        let [jaw, bottom] = [figure.head_px[1], figure.to_px(Part::Trunk, Vec2::new(0.0, LOWEST_LEVEL))]
            .map(|at| labels.grid.to_cell(at));
        let [reach, longest] = [WIDEST, LONGEST].map(|length| length * figure.torso_px / labels.grid.step_px as f32);
        let rows = (jaw.y + 0.3 * longest) as usize..(bottom.y as usize).min(view.height());
        for x in (bottom.x - reach) as usize..((bottom.x + reach) as usize).min(view.width()) {
            let Some(last) = rows.clone().rfind(|&y| labels[Class::Hair][(x, y)] > 200) else { continue };
            let [r, g, b] = view[(x, last.saturating_sub(2))];
            for y in (last..(last + longest as usize).min(rows.end))
                .take_while(|&y| y < last + 4 || labels[Class::Clothes][(x, y)] > 60)
            {
                backdrop[(x, y)] = [r, g, b, 255];
            }
        }
    }

    /// How far each coarse cell can be taken from the remembered room: where that is known, and still fits beside the
    /// shopper.
    fn room_trust(&self, view: &Rgb, backdrop: &Grey) -> Option<Grey> {
        let coarse = self.shopper.coarse_grid;
        let (picture, known) = self.room.seen(&coarse, self.grain > 0.0)?;
        let errors = coarse.sample(picture).zip(view, |before, now| [colour_difference(before, now); 3]);
        let errors =
            extend_colour(&errors, &backdrop.zip(&known, |backdrop, known| 255 * u8::from(backdrop.min(known) > 240)));
        // On a plain wall the least error shows, and a guess is good.
        let strictness = lerp(3.0, 1.0, self.grain);
        let trust = errors.zip(&known.eroded(1.0), |[error, ..], known| {
            known.min(to_byte(ramp(f32::from(error) * strictness, ROOM_ERRORS[1], ROOM_ERRORS[0])))
        });
        Some(trust.blurred(0.8).zip(&known, u8::min))
    }

    /// The room as it is guessed from beside the shopper, with the share that the guess has beside the remembered room;
    /// and the colours of whatever is `kept`, continued over the rest. Only a busy room needs the fine cells.
    pub fn surroundings(&self, kept: &Grey) -> (Plane<[u8; 4]>, Rgb) {
        let Shopper { coarse_grid: coarse, view: fine_view, person, body, .. } = self.shopper;
        let (width, height) = fine_view.size();
        let view = &self.shopper.coarse_view;
        let fine_backdrop = kept.zip(person, u8::saturating_sub);
        let backdrop = fine_backdrop.resized(coarse.width, coarse.height);
        let sample_px = (ROOM_SAMPLE * body.figure.torso_px) as usize;
        let trust = self.room_trust(view, &backdrop).unwrap_or_else(|| backdrop.map(|_| 0));
        let trust = trust.resized(width, height);
        // What is remembered also helps to guess the rest.
        let mut seen =
            self.room.picture().map_or_else(|| fine_view.clone(), |room| self.shopper.labels.grid.sample(room));
        seen.update(|x, y, pixel| {
            *pixel =
                if fine_backdrop[(x, y)] >= trust[(x, y)] || trust[(x, y)] < 255 { fine_view[(x, y)] } else { *pixel }
        });
        let known = fine_backdrop.zip(&trust, |backdrop, trust| if trust == 255 { 255 } else { backdrop });
        // Rows stay fine, so that a skirting board runs on sharply.
        let columns = if self.busyness() > 0.5 { width } else { coarse.width };
        let sample = sample_px * columns / coarse.size_px().0;
        let aspect = width as f32 / columns as f32;
        let room = extend_lines(&seen.resized(columns, height), &known.resized(columns, height), sample, aspect);
        let mut room = room.resized(width, height).zip(&trust, |[r, g, b], trust| [r, g, b, 255 - trust]);
        self.continue_hair(&mut room);
        let wholly_kept = kept.resized(coarse.width, coarse.height).map(|share| 255 * u8::from(share > 240));
        (room, extend_colour(view, &wholly_kept).resized(width, height))
    }
}
