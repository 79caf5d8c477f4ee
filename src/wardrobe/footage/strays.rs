//! Finds the strands of hair and the rims of skin that the parser gave to the cloth, by colours that the cloth lacks.

use fitroom_capture::picture::{Grey, Rgb};

use crate::person::{BodyEstimate, Class, ColourHistogram, Labels, LogOddsTable};

/// How far from its labels hair may stray, and skin.
const REACHES: [(Class, f32); 2] = [(Class::Hair, 0.1), (Class::Skin, 0.05)];
/// A colour is theirs from these log-odds against the cloth that lies beyond their reach.
const LEAST_ODDS: f32 = 3.0;

/// Where the further arm of a model who has turned may show as a thin strip beside their trunk. The parser misses it.
pub fn far_arm_strip(labels: &Labels, body: &BodyEstimate) -> Grey {
    const WIDTH: f32 = 0.06;
    /// A cell with more of the person than this, out of 255, is on them.
    const FAINTEST_PERSON: u8 = 60;
    let grid = labels.grid;
    let Some(arm) = body.figure.further_arm() else { return Grey::zeroed(grid.width, grid.height) };
    let person = labels.person();
    let inner = person.eroded(WIDTH * body.figure.torso_px / grid.step_px as f32);
    grid.plane(|at, point_px| {
        255 * u8::from(person[at] > FAINTEST_PERSON && inner[at] < 127 && body.limb_gap(arm, point_px) < 2.0 * WIDTH)
    })
}

/// Moves them from the clothes to their own class. Skin may also lie anywhere in `strip`. `view` is the picture and
/// `garment` the cloth, all on the labels' grid.
pub fn reclaim_strays(labels: &mut Labels, garment: &mut Grey, view: &Rgb, strip: &Grey, cells_per_torso: f32) {
    /// The share, out of 255, that parts a sure label from an unsure one.
    const SURE_LABEL: u8 = 200;
    for (class, reach) in REACHES {
        let sure = labels[class].map(|share| 255 * u8::from(share > SURE_LABEL));
        let roots = if class == Class::Skin { sure.zip(strip, u8::max) } else { sure.clone() };
        let near = sure.dilated(reach * cells_per_torso).zip(&roots, u8::max);
        let solid = garment.eroded(1.0);
        let mut palettes = [ColourHistogram::default(), ColourHistogram::default()];
        labels.grid.plane(|at, _| match (sure[at], near[at], solid[at]) {
            (255, ..) => palettes[0].add(view[at]),
            (_, 0, SURE_LABEL..) => palettes[1].add(view[at]),
            _ => {}
        });
        if palettes[1].count() < 4.0 * (reach * cells_per_torso).powi(2) {
            continue;
        }
        let odds = LogOddsTable::new(&[&palettes[0]], &[&palettes[1]]);
        let alike = view.zip(&near, |colour, near| near * u8::from(odds.of(colour) > LEAST_ODDS));
        let strays = alike.zip(&sure, u8::max).regions_holding(|x, y| roots[(x, y)] > 0).zip(garment, u8::min);
        *garment = garment.zip(&strays, u8::saturating_sub);
        labels.planes[Class::Clothes as usize] = labels[Class::Clothes].zip(&strays, u8::saturating_sub);
        labels.planes[class as usize] = labels[class].zip(&strays, u8::saturating_add);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::Grid;

    #[test]
    fn a_brown_strand_leaves_a_blue_top_and_a_brown_top_keeps_its_cloth() {
        const BROWN: [u8; 3] = [110, 70, 40];
        for (top, strand_is_kept) in [([30, 60, 170], false), (BROWN, true)] {
            let view = Rgb::from_fn(80, 80, |x, y| if y < 20 || (x == 40 && y < 27) { BROWN } else { top });
            let hair = |y: f32| f32::from(y < 20.0);
            let mut labels =
                Labels::from_fn(Grid::whole((80, 80), 1), |at| [hair(at.y), 0.0, 0.0, 1.0 - hair(at.y), 0.0]);
            let mut garment = labels[Class::Clothes].clone();
            reclaim_strays(&mut labels, &mut garment, &view, &Grey::zeroed(80, 80), 100.0);
            assert_eq!([garment[(40, 25)] > 0, garment[(36, 22)] > 0], [strand_is_kept, true]);
        }
    }
}
