//! What lies behind the shopper's erased clothes: the remembered room, a guess at it, or their own hair.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_db::Part;

use super::room::Room;
use super::shopper::Shopper;
use crate::inpaint::{extend_colour, extend_rows};
use crate::maths::{colour_difference, mix, quantile, ramp, to_byte};
use crate::person::{Class, HIP_LEVEL};

/// Where the room was never seen, this much of it on either side is continued.
const ROOM_SAMPLE: f32 = 0.15;
/// Differences between near cells of a room: up to the first it is plain, from the second busy.
const GRAINS: [f32; 2] = [3.0, 7.0];
/// Differences between the remembered room and the picture beside the shopper: up to the first the memory is right.
const ROOM_ERRORS: [f32; 2] = [10.0, 22.0];

pub struct Backdrop<'a> {
    pub shopper: &'a Shopper,
    pub room: &'a Room,
}

impl Backdrop<'_> {
    /// From 0 where the room beside the shopper is plain or remembered to 1 where a guess at it would show as a smear.
    pub fn busyness(&self) -> f32 {
        let Shopper { view, silhouette, body, .. } = self.shopper;
        let is_room = |x: usize, y: usize| silhouette[(x, y)].max(silhouette[(x + 2, y)]) == 0;
        let rows = (0..view.height()).step_by(5);
        let cells = rows.flat_map(|y| (0..view.width().saturating_sub(2)).step_by(3).map(move |x| (x, y)));
        let steps =
            cells.filter(|&(x, y)| is_room(x, y)).map(|(x, y)| colour_difference(view[(x, y)], view[(x + 2, y)]));
        let is_remembered = self.room.knows(body.figure.to_px(Part::Trunk, Vec2::new(0.0, HIP_LEVEL)));
        let grain = quantile(steps.map(f32::from), 0.6).unwrap_or(0.0);
        if is_remembered { 0.0 } else { ramp(grain, GRAINS[0], GRAINS[1]) }
    }

    /// Hair that hangs on both sides of the neck runs on behind a collar that is erased.
    fn continue_hair(&self, backdrop: &mut Plane<[u8; 4]>) {
        const NECK_LEVELS: [f32; 2] = [-0.45, -0.08];
        const WIDEST: f32 = 0.3;
        let Shopper { labels, view, body, .. } = self.shopper;
        let [top, bottom] =
            NECK_LEVELS.map(|level| labels.grid.to_cell(body.figure.to_px(Part::Trunk, Vec2::new(0.0, level))));
        let reach = (WIDEST * body.figure.torso_px) as usize / labels.grid.step_px;
        let middle = ((top.x + bottom.x) as usize / 2).min(view.width() - 1);
        for y in top.y as usize..(bottom.y as usize).min(view.height()) {
            let is_hair = |x: &usize| labels[Class::Hair][(*x, y)] > 200;
            let left = (middle.saturating_sub(reach)..middle).rev().find(is_hair);
            let right = (middle..(middle + reach).min(view.width())).find(is_hair);
            let Some((left, right)) = left.zip(right) else { continue };
            for x in left..right {
                let [r, g, b] = mix(view[(left, y)], view[(right, y)], (x - left) as f32 / (right - left) as f32);
                backdrop[(x, y)] = [r, g, b, 255];
            }
        }
    }

    /// How far each coarse cell can be taken from the remembered room: where that is known, and still fits beside the
    /// shopper.
    fn room_trust(&self, view: &Rgb, backdrop: &Grey) -> Option<Grey> {
        let coarse = self.shopper.coarse_grid;
        let (picture, known) = self.room.seen(&coarse)?;
        let errors = coarse.sample(picture).zip(view, |before, now| [colour_difference(before, now); 3]);
        let errors =
            extend_colour(&errors, &backdrop.zip(&known, |backdrop, known| 255 * u8::from(backdrop.min(known) > 240)));
        let trust = errors.zip(&known.eroded(3.0), |[error, ..], known| {
            known.min(to_byte(ramp(error.into(), ROOM_ERRORS[1], ROOM_ERRORS[0])))
        });
        Some(trust.blurred(1.5).zip(&known, u8::min))
    }

    /// The room as it is guessed from beside the shopper, with the share that the guess has beside the remembered room;
    /// and the colours of whatever is `kept`, continued over the rest. Only a busy room needs the fine cells.
    pub fn surroundings(&self, kept: &Grey, busyness: f32) -> (Plane<[u8; 4]>, Rgb) {
        let Shopper { coarse_grid: coarse, view: fine_view, person, body, .. } = self.shopper;
        let (width, height) = fine_view.size();
        let view = fine_view.resized(coarse.width, coarse.height);
        let fine_backdrop = kept.zip(person, u8::saturating_sub);
        let backdrop = fine_backdrop.resized(coarse.width, coarse.height);
        let sample_px = (ROOM_SAMPLE * body.figure.torso_px) as usize;
        let trust = self.room_trust(&view, &backdrop).unwrap_or_else(|| backdrop.map(|_| 0));
        // Rows stay fine, so that a skirting board runs on sharply.
        let columns = if busyness > 0.5 { width } else { coarse.width };
        let sample = sample_px * columns / coarse.size_px().0;
        let room = extend_rows(&fine_view.resized(columns, height), &fine_backdrop.resized(columns, height), sample);
        let room = room.resized(width, height);
        let mut room = room.zip(&trust.resized(width, height), |[r, g, b], trust| [r, g, b, 255 - trust]);
        self.continue_hair(&mut room);
        let wholly_kept = kept.resized(coarse.width, coarse.height).map(|share| 255 * u8::from(share > 240));
        (room, extend_colour(&view, &wholly_kept).resized(width, height))
    }
}
