//! The parser takes part of a bag for clothes, and part of a print for a bag. Half a bag would float beside the shopper,
//! so each is settled as a whole, by its colours.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_db::Part;

use super::figure::Figure;
use super::labels::{Class, Labels};
use super::palette::{Odds, Palette};

/// Bags lie between these levels of the trunk, and are thicker than twice this.
const LEVELS: std::ops::Range<f32> = 0.2..2.0;
const THINNEST: f32 = 0.03;
/// The rest of a bag lies within this distance of its labels.
const REACH: f32 = 0.3;
/// What has more than this share of its colours in common with the clothes beyond that is more of them.
const MOST_OVERLAP: f32 = 0.2;
/// A colour is the bag's from these log-odds against those clothes.
const LEAST_ODDS: f32 = 2.5;
const MOST_BAGS: usize = 4;

impl Labels {
    /// `view` is the picture on their grid. Gives the cells that are bags.
    pub fn settle_bags(&mut self, view: &Rgb, figure: &Figure) -> Grey {
        let cells_per_torso = figure.torso_px / self.grid.step_px as f32;
        let labelled = self.grid.plane(|at, point_px| {
            255 * u8::from(
                self[Class::Accessory][at] > 100 && LEVELS.contains(&figure.to_chart(Part::Trunk, point_px).y),
            )
        });
        let (regions, areas) = labelled.opened(THINNEST * cells_per_torso).regions();
        let mut largest = Vec::from_iter(1..areas.len());
        largest.sort_by_key(|&region| std::cmp::Reverse(areas[region]));
        let mut bags = labelled.map(|_| 0);
        for region in largest.into_iter().take(MOST_BAGS) {
            let core = regions.map(|own| 255 * u8::from(own as usize == region));
            self.settle_bag(view, &core, cells_per_torso).inspect(|bag| bags = bags.zip(bag, u8::max));
        }
        bags
    }

    /// Moves the clothes within `bags`, which is on their grid, to the accessories.
    pub fn give_to_bags(&mut self, bags: &Grey) {
        let [.., clothes, accessory] = &mut self.planes;
        let moved = clothes.zip(bags, u8::min);
        *clothes = clothes.zip(&moved, u8::saturating_sub);
        *accessory = accessory.zip(&moved, u8::saturating_add);
    }

    /// The whole bag round a `core` of its labels. `None` if it is none.
    fn settle_bag(&mut self, view: &Rgb, core: &Grey, cells_per_torso: f32) -> Option<Grey> {
        let distances = core.distance_outside_px().map(|cells| cells / cells_per_torso);
        let [mut own, mut clothes] = [Palette::default(), Palette::default()];
        self.grid.plane(|at, _| match distances[at] {
            0.0 => own.add(view[at]),
            distance if (REACH / 2.0..2.0 * REACH).contains(&distance) && self[Class::Clothes][at] > 200 => {
                clothes.add(view[at])
            }
            _ => {}
        });
        if own.overlap(&clothes) > MOST_OVERLAP {
            self.give_plane_to_clothes(Class::Accessory, &core.dilated(2.0 * THINNEST * cells_per_torso));
            return None;
        }
        let odds = Odds::new(&[&own], &[&clothes]);
        let worn = self.sum(&[Class::Clothes, Class::Accessory]);
        let alike = self
            .grid
            .plane(|at, _| 255 * u8::from(distances[at] < REACH && worn[at] > 60 && odds.of(view[at]) > LEAST_ODDS));
        let solid = alike.zip(core, u8::max).closed(1.0).opened(THINNEST * cells_per_torso).zip(core, u8::max);
        let bag = solid.regions_holding(|x, y| core[(x, y)] > 0).closed(2.0 * THINNEST * cells_per_torso);
        self.give_to_bags(&bag);
        Some(bag)
    }
}
