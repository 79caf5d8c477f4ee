//! The parser takes part of a bag for clothes, and part of a print for a bag. Half a bag would float beside the shopper,
//! so each is settled as a whole, by its colours.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_db::Part;

use super::colour_histogram::{ColourHistogram, LogOddsTable};
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::lerp;

/// Bags lie between these levels of the trunk. They are thicker than twice the next, and larger than a square of the last.
const LEVELS: std::ops::Range<f32> = 0.4..2.0;
const THINNEST: f32 = 0.03;
const SMALLEST: f32 = 0.17;
/// The rest of a bag lies within this distance of its labels.
const REACH: f32 = 0.3;
/// What has more than this share of its colours in common with the clothes beyond that is more of them.
const MOST_OVERLAP: f32 = 0.2;
/// A bag stands off the body, so at least this share of what lies within that distance of it is the room.
const LEAST_ROOM: f32 = 0.3;
const RING: f32 = 0.12;
/// A colour is the bag's from these log-odds against those clothes.
const LEAST_ODDS: f32 = 2.5;
/// A bag that has shown in less than this share of about this many frames is a slip of the parser.
const LEAST_PRESENCE: f32 = 0.6;
const REMEMBERED_FRAMES: f32 = 40.0;

/// Finds the bags of one person through their visit.
#[derive(Default)]
pub struct Bags {
    /// The share of the frames in which one has shown.
    presence: f32,
    frames: f32,
}

impl Bags {
    /// Gives the cells that are bags, and labels them so. `view` is the picture on the labels' grid.
    pub fn settle(&mut self, labels: &mut Labels, view: &Rgb, figure: &Figure) -> Option<Grey> {
        /// A bag's core has more than this much accessory, out of 255.
        const LIKELY_ACCESSORY: u8 = 100;
        let cells_per_torso = figure.torso_px / labels.grid.step_px as f32;
        let labelled = labels.grid.plane(|at, point_px| {
            let is_accessory = labels[Class::Accessory][at] > LIKELY_ACCESSORY;
            255 * u8::from(is_accessory && LEVELS.contains(&figure.to_chart(Part::Trunk, point_px).y))
        });
        let (regions, areas) = labelled.opened(THINNEST * cells_per_torso).regions();
        let mut bags: Option<Grey> = None;
        for region in (1..areas.len()).filter(|&region| areas[region] as f32 > (SMALLEST * cells_per_torso).powi(2)) {
            let core = regions.map(|own| 255 * u8::from(own as usize == region));
            match identify(labels, view, &core, cells_per_torso) {
                Thing::Bag(bag) => bags = Some(bags.map_or(bag.clone(), |others| others.zip(&bag, u8::max))),
                Thing::Cloth => {
                    labels.give_plane_to_clothes(Class::Accessory, &core.dilated(2.0 * THINNEST * cells_per_torso))
                }
                Thing::Unknown => {}
            }
        }
        self.frames = (self.frames + 1.0).min(REMEMBERED_FRAMES);
        self.presence = lerp(self.presence, f32::from(bags.is_some()), 1.0 / self.frames);
        bags.filter(|_| self.presence > LEAST_PRESENCE).inspect(|bags| labels.give_to_bags(bags))
    }
}

enum Thing {
    /// With all its cells.
    Bag(Grey),
    Cloth,
    /// A print, a badge, or something held before the body.
    Unknown,
}

/// What lies at a `core` of accessories.
fn identify(labels: &Labels, view: &Rgb, core: &Grey, cells_per_torso: f32) -> Thing {
    /// Out of 255: the clothes that teach their colours, and the least of clothes and accessory that can join a bag.
    const SURE_CLOTHES: u8 = 200;
    const LEAST_WORN: u8 = 60;
    let distances = core.distance_outside_px().map(|cells| cells / cells_per_torso);
    let person = labels.person();
    let [mut own, mut clothes] = [ColourHistogram::default(), ColourHistogram::default()];
    let mut ring = 0.0;
    let mut room = 0.0;
    labels.grid.plane(|at, _| match distances[at] {
        0.0 => own.add(view[at]),
        THINNEST..RING => {
            ring += 1.0;
            room += f32::from(person[at] < 127);
        }
        RING.. if distances[at] < 2.0 * REACH && labels[Class::Clothes][at] > SURE_CLOTHES => clothes.add(view[at]),
        _ => {}
    });
    if own.overlap(&clothes) > MOST_OVERLAP {
        return Thing::Cloth;
    }
    if room < LEAST_ROOM * ring {
        return Thing::Unknown;
    }
    let odds = LogOddsTable::new(&[&own], &[&clothes]);
    let worn = labels.sum(&[Class::Clothes, Class::Accessory]);
    let is_alike =
        |at: (usize, usize)| distances[at] < REACH && worn[at] > LEAST_WORN && odds.of(view[at]) > LEAST_ODDS;
    let alike = labels.grid.plane(|at, _| core[at].max(255 * u8::from(is_alike(at))));
    let solid = alike.closed(1.0).opened(THINNEST * cells_per_torso).zip(core, u8::max);
    Thing::Bag(solid.regions_holding(|x, y| core[(x, y)] > 0).closed(2.0 * THINNEST * cells_per_torso))
}

impl Labels {
    /// Moves the clothes within `bags`, which is on their grid, to the accessories.
    pub fn give_to_bags(&mut self, bags: &Grey) {
        let [.., clothes, accessory] = &mut self.planes;
        let moved = clothes.zip(bags, u8::min);
        *clothes = clothes.zip(&moved, u8::saturating_sub);
        *accessory = accessory.zip(&moved, u8::saturating_add);
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    const COAT: [u8; 3] = [30, 40, 120];
    const LEATHER: [u8; 3] = [170, 90, 30];

    /// A square of 30 pixels that begins at `left_px`, of which the parser has found the lower two thirds.
    fn settled(bags: &mut Bags, left_px: f32, colour: [u8; 3]) -> Labels {
        let is_thing = |at: Vec2| (left_px..left_px + 30.0).contains(&at.x) && (140.0..170.0).contains(&at.y);
        let is_coat = |at: Vec2| (60.0..140.0).contains(&at.x) && at.y > 50.0;
        let grid = Grid::whole((200, 260), 2);
        let view = grid.plane(|_, at| {
            if is_thing(at) {
                colour
            } else if is_coat(at) {
                COAT
            } else {
                [230; 3]
            }
        });
        let mut labels = Labels::from_fn(grid, |at| {
            let is_found = is_thing(at) && at.y > 150.0;
            [0.0, 0.0, 0.0, f32::from((is_coat(at) || is_thing(at)) && !is_found), f32::from(is_found)]
        });
        bags.settle(&mut labels, &view, &Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0));
        labels
    }

    #[test]
    fn a_bag_is_completed_a_print_is_not_and_a_coat_tail_goes_back_to_the_coat() {
        let accessories = |left_px: f32, colour| {
            let labels = settled(&mut Bags::default(), left_px, colour);
            [144.0, 160.0].map(|y| labels.at(Class::Accessory, Vec2::new(left_px + 15.0, y)))
        };
        assert_eq!(accessories(130.0, LEATHER), [1.0, 1.0]);
        assert_eq!(accessories(85.0, LEATHER), [0.0, 1.0]);
        assert_eq!(accessories(130.0, COAT), [0.0, 0.0]);
    }

    #[test]
    fn a_bag_that_shows_for_one_frame_of_a_visit_is_not_believed() {
        let mut bags = Bags::default();
        (0..5).for_each(|_| drop(settled(&mut bags, 85.0, LEATHER)));
        assert_eq!(settled(&mut bags, 130.0, LEATHER).at(Class::Accessory, Vec2::new(145.0, 144.0)), 0.0);
    }
}
