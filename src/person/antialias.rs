//! Labels say which side of an edge a cell is on. Its colour says where in the cell the edge lies, and without that an
//! arm's outline would be a staircase.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Vec2, Vec3};

use super::fringe::Fringe;
use super::labels::{Class, Labels};
use crate::maths::{colour_vector, from_byte, lerp, mix_share, smoothstep, to_byte};

/// The two sides' colours are taken from within this many cells.
const REACH_CELLS: usize = 2;
/// Contrasts over the spread of the far side's colours and this noise: from the first an edge is placed, from the second
/// surely.
const CLARITIES: [f32; 2] = [1.5, 3.5];
const NOISE: f32 = 10.0;
/// Shares of that contrast which no mix explains: up to the first is noise, and from the second a third thing shows.
const ERRORS: [f32; 2] = [0.15, 0.3];
/// A cell with less skin than the first takes the colour from further in, and with more than the second keeps its own.
const PURE_SHARES: [f32; 2] = [0.7, 0.97];

/// The colours of the chosen cells round one.
struct Side {
    mean: Vec3,
    spread: f32,
}

impl Side {
    fn around(view: &Rgb, chosen: &Grey, (x, y): (usize, usize)) -> Option<Self> {
        let near = |at: usize, count: usize| at.saturating_sub(REACH_CELLS)..(at + REACH_CELLS + 1).min(count);
        let mut sum = Vec3::zeros();
        let mut squares = 0.0;
        let mut count = 0.0;
        for row in near(y, view.height()) {
            for column in near(x, view.width()).filter(|&column| chosen[(column, row)] > 0) {
                let colour = colour_vector(view[(column, row)]);
                sum += colour;
                squares += colour.norm_squared();
                count += 1.0;
            }
        }
        let mean = sum / count;
        (count > 0.0).then(|| Self { mean, spread: (squares / count - mean.norm_squared()).max(0.0).sqrt() })
    }
}

impl Labels {
    /// Gives each cell on the edge of skin the share of it that is skin. `sharpness` runs from 0 where skin at a pixel is
    /// a blur to 1.
    pub(super) fn antialias_skin(&mut self, view: &Rgb, sharpness: impl Fn(Vec2) -> f32, fringe: &mut Fringe) {
        /// A cell with this much hair or accessory, out of 255, is no edge of skin.
        const WORN_SHARE: u8 = 60;
        let bare = self.sum(&[Class::Skin, Class::Face]);
        let inside = bare.map(|share| 255 * u8::from(share > 127));
        let core = inside.eroded(1.0);
        let outside = inside.dilated(1.0).map(|near| 255 - near);
        let worn = self.sum(&[Class::Hair, Class::Accessory]);
        let clothes = self[Class::Clothes].dilated(1.0);
        let is_edge =
            core.zip(&outside, u8::max).zip(&worn, |settled, worn| u8::from(settled == 0 && worn < WORN_SHARE));
        is_edge.for_each_above(0, |at| {
            // A finger has no core.
            let front = Side::around(view, &core, at).or_else(|| Side::around(view, &inside, at));
            let Some((front, back)) = front.zip(Side::around(view, &outside, at)) else { return };
            let across = front.mean - back.mean;
            let seen = colour_vector(view[at]);
            let (solved, error) = mix_share(seen, back.mean, front.mean);
            let unexplained = error / (across.norm() + NOISE);
            let trust = smoothstep(unexplained, ERRORS[1], ERRORS[0])
                * smoothstep(across.norm() / (back.spread + NOISE), CLARITIES[0], CLARITIES[1])
                * sharpness(self.grid.to_px(at.0, at.1));
            let wanted = to_byte(lerp(from_byte(bare[at]), solved, trust));
            self.set_bare(at, wanted, clothes[at] > 127);
            let mixed = to_byte(trust * smoothstep(solved, PURE_SHARES[1], PURE_SHARES[0]));
            if mixed > fringe.share[at] {
                fringe.share[at] = mixed;
                fringe.colour[at] = front.mean.map(|value| value as u8).into();
            }
        });
    }

    /// Gives skin and face together a share of a cell. What they give up is backdrop, unless it is `by_clothes`.
    pub(super) fn set_bare(&mut self, at: (usize, usize), wanted: u8, by_clothes: bool) {
        let [_, skin, face, clothes, _] = &mut self.planes;
        let bare = skin[at].saturating_add(face[at]);
        let taken = bare.saturating_sub(wanted);
        let given = wanted.saturating_sub(bare);
        face[at] = face[at].saturating_sub(taken.saturating_sub(skin[at]));
        skin[at] = skin[at].saturating_sub(taken).saturating_add(given);
        clothes[at] = clothes[at].saturating_sub(given).saturating_add(taken * u8::from(by_clothes));
    }
}

#[cfg(test)]
mod tests {
    use super::super::Grid;
    use super::*;
    use crate::maths::mix;

    #[test]
    fn a_slanting_arm_of_any_tone_gets_its_true_coverage_from_labels_that_are_a_staircase() {
        for (skin, behind) in [([225, 180, 160], [15, 15, 20]), ([80, 52, 40], [235, 235, 240])] {
            let truth = |x: usize, y: usize| (x as f32 - 10.0 - 0.13 * y as f32).clamp(0.0, 1.0);
            let view = Rgb::from_fn(30, 40, |x, y| mix(behind, skin, truth(x, y)));
            let is_skin = |at: Vec2| truth(at.x as usize, at.y as usize).round();
            let mut labels =
                Labels::from_fn(Grid::whole(view.size(), 1), |at| [0.0, is_skin(at), 0.0, 1.0 - is_skin(at), 0.0]);
            let mut fringe =
                Fringe { share: Grey::zeroed(30, 40), colour: view.clone(), sheerness: Grey::zeroed(30, 40) };
            labels.antialias_skin(&view, |_| 1.0, &mut fringe);
            let errors = labels.grid.plane(|at, _| (from_byte(labels[Class::Skin][at]) - truth(at.0, at.1)).abs());
            assert!(errors.pixels().iter().all(|&error| error < 0.03));
        }
    }
}
