//! Finds the strands of hair and the rims of skin that the parser gave to the cloth, by colours that the cloth lacks.

use fitroom_capture::picture::{Grey, Rgb};

use crate::person::{Class, Labels, Odds, Palette};

/// How far from its labels hair may stray, and skin.
const REACHES: [(Class, f32); 2] = [(Class::Hair, 0.1), (Class::Skin, 0.05)];
/// A colour is theirs from these log-odds against the cloth that lies beyond their reach.
const LEAST_ODDS: f32 = 3.0;

/// Moves them from the clothes to their own class. `view` is the picture and `garment` the cloth, on the labels' grid.
pub fn reclaim_strays(labels: &mut Labels, garment: &mut Grey, view: &Rgb, cells_per_torso: f32) {
    for (class, reach) in REACHES {
        let sure = labels[class].map(|share| 255 * u8::from(share > 200));
        let near = sure.dilated(reach * cells_per_torso);
        let solid = garment.eroded(1.0);
        let mut palettes = [Palette::default(), Palette::default()];
        labels.grid.plane(|at, _| match (sure[at], near[at], solid[at]) {
            (255, ..) => palettes[0].add(view[at]),
            (_, 0, 200..) => palettes[1].add(view[at]),
            _ => {}
        });
        if palettes[1].count() < 4.0 * (reach * cells_per_torso).powi(2) {
            continue;
        }
        let odds = Odds::new(&[&palettes[0]], &[&palettes[1]]);
        let alike = view.zip(&near, |colour, near| near * u8::from(odds.of(colour) > LEAST_ODDS));
        let strays = alike.zip(&sure, u8::max).regions_holding(|x, y| sure[(x, y)] > 0).zip(garment, u8::min);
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
            reclaim_strays(&mut labels, &mut garment, &view, 100.0);
            assert_eq!([garment[(40, 25)] > 0, garment[(36, 22)] > 0], [strand_is_kept, true]);
        }
    }
}
