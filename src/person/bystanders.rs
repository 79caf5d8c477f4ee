//! The parser labels everyone, and the silhouette takes in whoever stands close. This keeps one person's labels.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::colour_histogram::{ColourHistogram, LogOddsTable};
use super::figure::{AVERAGE_SHOULDER, Figure};
use super::labels::{Class, Labels};
use crate::maths::{lerp, smoothstep, to_byte};

/// How far outside the silhouette the person may reach. Beyond it are bystanders.
const REACH: f32 = 0.3;
/// In squared torso lengths.
const SMALLEST_BYSTANDER: f32 = 0.04;
const SMALLEST_FACE: f32 = 0.012;
/// A face is another's from this far beside the person.
const APART: f32 = 0.08;
/// Log-odds against no palette: below the first a colour is none of theirs, and from the second it is.
const OWN_ODDS: [f32; 2] = [2.0, 4.0];
/// Colours are learned this far inside the body, and this share of them is kept from one answer to the next.
const CORE: f32 = 0.02;
const KEPT: f32 = 0.95;
/// Out of 255: a cell with no more of a person than the first is empty, and one with more than the second is sure.
const FAINT: u8 = 8;
const SURE: u8 = 200;

/// How far a pixel is outside a slim body on these bones. Unlike the silhouette, nobody else can widen that.
fn bone_gap(figure: &Figure, point_px: Vec2) -> f32 {
    /// Of an arm, a leg and a hand.
    const RADII: [f32; 3] = [0.07, 0.11, 0.08];
    /// The trunk lies between these levels.
    const TRUNK_TOP_LEVEL: f32 = -0.15;
    const TRUNK_BOTTOM_LEVEL: f32 = 1.1;
    let chart = figure.to_chart(Part::Trunk, point_px);
    let trunk = ((chart.x.abs() - AVERAGE_SHOULDER) * figure.breadth)
        .max(TRUNK_TOP_LEVEL - chart.y)
        .max(chart.y - TRUNK_BOTTOM_LEVEL);
    let limbs =
        Part::ALL[1..].iter().map(|&limb| figure.to_chart(limb, point_px).x.abs() - RADII[usize::from(limb.is_leg())]);
    let hands = Side::BOTH.map(|side| figure.hand_distance(side, point_px) - RADII[2]);
    limbs.chain(hands).fold(trunk.min(figure.head_gap(point_px)), f32::min)
}

/// The colours that have been seen on one person's bones.
#[derive(Default)]
pub struct OwnColours(ColourHistogram);

impl OwnColours {
    /// While a second face shows, drops whatever lies beside the person in colours that they lack. Otherwise such a
    /// thing is their own bag or coat. `view` is the picture on the labels' grid.
    pub fn drop_strangers(&mut self, labels: &mut Labels, view: &Rgb, figure: &Figure) {
        /// The match of colour, out of 255, that a cell needs within the body and well beside it, give or take the
        /// third.
        const MATCH_INSIDE: f32 = -60.0;
        const MATCH_BESIDE: f32 = 200.0;
        const MATCH_MARGIN: f32 = 40.0;
        /// The match is blurred by this much.
        const MATCH_SIGMA_CELLS: f32 = 1.5;
        let person = labels.person();
        let gaps =
            labels.grid.plane(|at, point_px| if person[at] > FAINT { bone_gap(figure, point_px) } else { f32::MAX });
        let faces =
            labels[Class::Face].pixels().iter().zip(gaps.pixels()).filter(|&(&face, &gap)| face > 127 && gap > APART);
        let has_stranger =
            faces.count() as f32 > SMALLEST_FACE * (figure.torso_px / labels.grid.step_px as f32).powi(2);
        // Someone in front would teach their own colours.
        if !has_stranger || self.0.count() == 0.0 {
            self.0.fade(KEPT);
            labels.grid.plane(|at, _| (person[at] > SURE && gaps[at] < -CORE).then(|| self.0.add(view[at])));
        }
        if !has_stranger {
            return;
        }
        let odds = LogOddsTable::new(&[&self.0], &[]);
        let by_colour = view
            .map(|colour| to_byte(smoothstep(odds.of(colour), OWN_ODDS[0], OWN_ODDS[1])))
            .blurred(MATCH_SIGMA_CELLS);
        let own = labels.grid.plane(|at, _| {
            let needed = lerp(MATCH_INSIDE, MATCH_BESIDE, smoothstep(gaps[at], -APART, 2.0 * APART));
            let is_other_face = labels[Class::Face][at] > 127 && gaps[at] > APART;
            to_byte(
                smoothstep(by_colour[at].into(), needed - MATCH_MARGIN, needed + MATCH_MARGIN)
                    * f32::from(!is_other_face),
            )
        });
        let joined = person.zip(&own, u8::min).opened(1.0).regions_holding(|x, y| gaps[(x, y)] < 0.0).dilated(2.0);
        labels.keep_within(&own.zip(&joined, u8::min));
    }
}

impl Labels {
    fn keep_within(&mut self, own: &Grey) {
        self.planes.iter_mut().for_each(|plane| *plane = plane.zip(own, u8::min));
    }

    /// Beside the silhouette, whoever has a bystander's colours is that bystander.
    pub(super) fn drop_bystanders(&mut self, view: &Rgb, silhouette: &Grey, cells_per_torso: f32) {
        /// Labels fade out from this share of the reach.
        const FADE_SHARE: f32 = 0.8;
        /// The log-odds that colour may give for the person.
        const LEAST_COLOUR_ODDS: f32 = -4.0;
        const MOST_COLOUR_ODDS: f32 = 3.0;
        /// Place gives the first log-odds at this distance from the silhouette, and the second at the end of the reach.
        const NEAR_ODDS: f32 = 4.5;
        const FAR_ODDS: f32 = -2.0;
        const NEAR_DISTANCE: f32 = -0.1;
        let person = self.person();
        let distances = silhouette.distance_outside_px().map(|cells| cells / cells_per_torso);
        let mut palettes = [ColourHistogram::default(), ColourHistogram::default()];
        self.grid.plane(|at, _| match distances[at] {
            _ if person[at] < SURE => {}
            0.0 => palettes[0].add(view[at]),
            REACH.. => palettes[1].add(view[at]),
            _ => {}
        });
        let mut own = distances.map(|distance| to_byte(smoothstep(distance, REACH, FADE_SHARE * REACH)));
        if palettes[1].count() > SMALLEST_BYSTANDER * cells_per_torso.powi(2) {
            let odds = LogOddsTable::new(&[&palettes[0]], &[&palettes[1]]);
            let likely = view.zip(&distances, |colour, distance| {
                to_byte(smoothstep(
                    odds.of(colour).clamp(LEAST_COLOUR_ODDS, MOST_COLOUR_ODDS)
                        + lerp(NEAR_ODDS, FAR_ODDS, smoothstep(distance, NEAR_DISTANCE, REACH)),
                    -1.0,
                    1.0,
                ))
            });
            own = own.zip(&likely.blurred(1.0).zip(silhouette, u8::max), u8::min);
        }
        let joined = person.zip(&own, u8::min).regions_holding(|x, y| silhouette[(x, y)] > SURE).dilated(3.0);
        self.keep_within(&own.zip(&joined, u8::min));
    }
}
