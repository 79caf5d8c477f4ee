//! Tells a shopper's top from their trousers or skirt, by colour and height alone, which is cheap enough to do live.

use fitroom_capture::picture::Rgb;
use fitroom_db::Part;

use super::body_estimate::BodyEstimate;
use super::colour_histogram::{ColourHistogram, LogOddsTable};
use super::colour_tables::chromaticity;
use super::labels::{Class, Labels};
use super::reader::COLOUR_MEMORY_S;
use crate::maths::{belief, catch_up, colour_difference, lerp, smoothstep};

/// Above the first level of the trunk clothes are surely the top; below the second, the bottom.
const SURE_LEVELS: [f32; 2] = [0.6, 1.55];
/// Clothes that end between these levels reach the ankles. No coat reaches below the next.
const ANKLE_LEVELS: [f32; 2] = [2.15, 2.3];
const SHIN_LEVEL: f32 = 1.95;
/// The log-odds against a coat's tails, which colour can outweigh.
const TAIL_ODDS: f32 = 1.8;
const LOWEST_BAND: f32 = 0.065;
const GLIMPSE_BAND: f32 = 0.2;
const USUAL_HEM_LEVEL: f32 = 1.0;
const HEM_ERROR: f32 = 0.4;
const LEVEL_STEP: f32 = 0.025;
const LEVELS: usize = 100;
/// Log-odds for each torso length above the hem, and the most that colour counts for.
const ODDS_PER_LEVEL: f32 = 22.0;
const MOST_COLOUR_ODDS: f32 = 4.0;
/// Below these log-odds against no palette, a colour has not been seen.
const UNSEEN_ODDS: f32 = 1.0;
const LEAST_DISTINCTNESS: f32 = 0.4;
/// The bottom begins between these distances below a hem.
const BELOW_HEM: std::ops::Range<f32> = 0.05..0.3;
/// Shares of colour in common: up to the first top and bottom differ, and from the second they look alike.
const OVERLAPS: [f32; 2] = [0.15, 0.4];
/// A picture that ends above this level shows little of their bottom.
const CLOSE_UP_LEVEL: f32 = 1.4;
const BRIGHT: f32 = 110.0;
/// Two hues are one if they differ by less than this share of their distance from grey.
const SAME_HUE_SHARE: f32 = 0.35;

#[derive(Clone, Default)]
pub struct OwnClothes {
    top: ColourHistogram,
    bottom: ColourHistogram,
    /// What shows of their bottom under a top that all but runs out of the picture.
    glimpse: ColourHistogram,
    top_colour: Option<[f32; 3]>,
    bottom_colour: Option<[f32; 3]>,
    odds: Option<LogOddsTable>,
    hem_level: Option<f32>,
    /// From 0 to 1, how surely the tails of an open coat hang beside their trousers.
    has_tails: f32,
    /// From 0 where top and bottom look alike, so that the hem is unknown, to 1.
    pub distinctness: f32,
    /// Whether their top runs out of the bottom of the picture.
    pub is_all_top: bool,
}

/// From 0 to 1, how surely the top's colours run on all the way down the hips. Each cell is a level and a colour.
fn tails(cells: &[(f32, [u8; 3])], odds: &LogOddsTable) -> f32 {
    const LEVELS: [f32; 5] = [1.0, 1.1, 1.2, 1.3, 1.4];
    const SHARES: [f32; 2] = [0.1, 0.25];
    let share = |band: &[f32]| {
        let own = Vec::from_iter(cells.iter().filter(|cell| (band[0]..band[1]).contains(&cell.0)));
        own.iter().filter(|cell| odds.of(cell.1) > MOST_COLOUR_ODDS).count() as f32 / (own.len() + 1) as f32
    };
    smoothstep(LEVELS.windows(2).map(share).fold(1.0, f32::min), SHARES[0], SHARES[1])
}

impl OwnClothes {
    /// `view` is the picture on the labels' grid.
    pub fn learn(&mut self, view: &Rgb, labels: &Labels, body: &BodyEstimate, elapsed_s: f32) {
        /// Clothes within this of an arm are its sleeve. A cell is learned above this share of clothes, out of 255.
        const SLEEVE_MARGIN: f32 = 0.04;
        const SURE_CLOTHES: u8 = 200;
        /// No cell's vote counts for more log-odds than this.
        const MOST_VOTE: f32 = 2.0;
        /// The votes that a hem loses for each squared torso length from the usual level.
        const HEM_PRIOR_WEIGHT: f32 = 8.0;
        /// A mean colour needs more cells than this.
        const FEWEST_MEAN_CELLS: f32 = 20.0;
        /// The time constant of the hem's level.
        const HEM_SETTLE_S: f32 = 0.5;
        let mut cells = Vec::new();
        labels.grid.plane(|at, point_px| {
            let is_sleeve = || Part::ARMS.into_iter().any(|arm| body.limb_gap(arm, point_px) < SLEEVE_MARGIN);
            if labels[Class::Clothes][at] > SURE_CLOTHES && !is_sleeve() {
                cells.push((body.figure.to_chart(Part::Trunk, point_px).y, view[at]));
            }
        });
        // In a close-up, the lowest that shows must stand for the bottom.
        let lowest = cells.iter().map(|cell| cell.0).fold(0.0, f32::max);
        // A long coat hides the thighs, so what reaches the ankles is judged by the shins.
        let reaches_ankles = smoothstep(lowest, ANKLE_LEVELS[0], ANKLE_LEVELS[1]);
        let bottom_level =
            lerp(SURE_LEVELS[1], SHIN_LEVEL, reaches_ankles).min(lowest - LOWEST_BAND).max(USUAL_HEM_LEVEL);
        let share = if self.odds.is_some() { catch_up(elapsed_s, COLOUR_MEMORY_S) } else { 1.0 };
        self.top.fade(1.0 - share);
        self.bottom.fade(1.0 - share);
        for &(level, colour) in &cells {
            if level < SURE_LEVELS[0] {
                self.top.add(colour);
            } else if level > bottom_level {
                self.bottom.add(colour);
            }
        }
        let odds = LogOddsTable::new(&[&self.top], &[&self.bottom]);
        let on_top = LogOddsTable::new(&[&self.top], &[]);
        // The hem is where the votes for the top, summed from above, are highest.
        let mut votes = [(0.0, 0.0); LEVELS];
        for &(level, colour) in &cells {
            let row = &mut votes[((level / LEVEL_STEP) as usize).min(LEVELS - 1)];
            // A colour that neither has is a third garment's, such as a short skirt over tights.
            let vote = odds.of(colour).min(on_top.of(colour) - UNSEEN_ODDS);
            *row = (row.0 + vote.clamp(-MOST_VOTE, MOST_VOTE), row.1 + 1.0);
        }
        self.has_tails = lerp(self.has_tails, reaches_ankles * tails(&cells, &odds), share);
        let mut sum = 0.0;
        let scored = votes.iter().enumerate().map(|(row, (vote, count))| {
            let level = (row + 1) as f32 * LEVEL_STEP;
            sum += vote / (count + 1.0);
            (level, sum - HEM_PRIOR_WEIGHT * (level - USUAL_HEM_LEVEL).powi(2))
        });
        let found = scored.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(USUAL_HEM_LEVEL, |best| best.0);
        [self.top_colour, self.bottom_colour] =
            [&self.top, &self.bottom].map(|own| (own.count() > FEWEST_MEAN_CELLS).then(|| own.mean()));
        let has_both = self.top_colour.and(self.bottom_colour).is_some();
        // Tights differ from a long cardigan, but the dress between the two may not.
        let mut below_hem = ColourHistogram::default();
        cells.iter().filter(|cell| BELOW_HEM.contains(&(cell.0 - found))).for_each(|cell| below_hem.add(cell.1));
        let overlap = self.top.overlap(&self.bottom).max((1.0 - self.has_tails) * self.top.overlap(&below_hem));
        self.distinctness = if has_both { smoothstep(overlap, OVERLAPS[1], OVERLAPS[0]) } else { 0.0 };
        // Top and bottom seldom match unless they are dark, so in a close-up one bright colour is all top.
        let is_bright = self.top_colour.is_some_and(|colour| colour.into_iter().any(|value| value > BRIGHT));
        // A hem's band lies in the shade, and differs from the rest by that alone.
        let hues = self.top_colour.zip(self.bottom_colour).map(|(top, bottom)| [top, bottom].map(chromaticity));
        let is_one_hue = hues.is_some_and(|[top, bottom]| {
            (top - bottom).norm() < SAME_HUE_SHARE * (top - chromaticity([0.0; 3])).norm()
        });
        self.is_all_top =
            lowest < CLOSE_UP_LEVEL && is_bright && (self.distinctness < LEAST_DISTINCTNESS || is_one_hue);
        if self.is_all_top {
            self.distinctness = 0.0;
            self.glimpse.fade(1.0 - share);
            self.bottom_colour = self.glimpsed_bottom(cells.iter().filter(|cell| cell.0 > lowest - GLIMPSE_BAND));
        }
        self.hem_level = Some(lerp(self.hem_level.unwrap_or(found), found, catch_up(elapsed_s, HEM_SETTLE_S)));
        self.odds = Some(odds);
    }

    /// Takes in the lowest cells, each a level and a colour. Gives the mean of all that were plainly not the top's.
    fn glimpsed_bottom<'a>(&mut self, cells: impl Iterator<Item = &'a (f32, [u8; 3])>) -> Option<[f32; 3]> {
        const LEAST_DIFFERENCE: u8 = 60;
        const FEWEST_CELLS: f32 = 6.0;
        let top = self.top_colour?;
        let saturation = (chromaticity(top) - chromaticity([0.0; 3])).norm();
        let is_other = |colour: &[u8; 3]| {
            (chromaticity(colour.map(f32::from)) - chromaticity(top)).norm() > saturation
                && colour_difference(*colour, top.map(|value| value as u8)) > LEAST_DIFFERENCE
        };
        cells.map(|cell| cell.1).filter(is_other).for_each(|colour| self.glimpse.add(colour));
        (self.glimpse.count() > FEWEST_CELLS).then(|| self.glimpse.mean())
    }

    /// From 0 where clothes of this colour at this level of the trunk are the bottom, to 1 where they are the top.
    /// Where the two look alike, they are taken to meet at `likely_level`.
    #[inline]
    pub fn top_share(&self, level: f32, colour: [u8; 3], likely_level: f32) -> f32 {
        /// Where top and bottom look alike, the log-odds change this many times as fast with height.
        const ALIKE_STEEPENING: f32 = 5.0;
        /// Within the second share of the hem's error, height counts for at most the first share of what colour can.
        const NEAR_HEM_ODDS_SHARE: f32 = 0.4;
        const NEAR_HEM_SHARE: f32 = 0.6;
        /// A coat's tails fade out over this length above the shins.
        const TAIL_FADE: f32 = 0.1;
        let hem_level = lerp(likely_level, self.hem_level.unwrap_or(likely_level), self.distinctness);
        let by_colour =
            self.odds.as_ref().map_or(0.0, |odds| odds.of(colour).clamp(-MOST_COLOUR_ODDS, MOST_COLOUR_ODDS));
        let steepness = lerp(ALIKE_STEEPENING * ODDS_PER_LEVEL, ODDS_PER_LEVEL, self.distinctness.sqrt());
        // Just above a hem that moves, the bottom's own colour outweighs the height.
        let most = lerp(
            2.0 * MOST_COLOUR_ODDS,
            NEAR_HEM_ODDS_SHARE * MOST_COLOUR_ODDS,
            self.distinctness * smoothstep(hem_level - level, HEM_ERROR, NEAR_HEM_SHARE * HEM_ERROR),
        );
        let may_be_tail = self.has_tails
            * smoothstep(level, SHIN_LEVEL, SHIN_LEVEL - TAIL_FADE)
            * smoothstep(by_colour, MOST_COLOUR_ODDS - 1.0, MOST_COLOUR_ODDS);
        let least = lerp(-3.0 * MOST_COLOUR_ODDS, -TAIL_ODDS, may_be_tail);
        let by_level = (steepness * (hem_level - level)).max(least);
        belief(by_level.min(most) + self.distinctness * by_colour)
    }

    /// From 0 to 1, how much a colour looks like the whole of their top, or else of their bottom.
    #[inline]
    pub fn likeness(&self, colour: [u8; 3], to_top: bool) -> f32 {
        const DIFFERENCES: [f32; 2] = [48.0, 32.0];
        let mean = if to_top { self.top_colour } else { self.bottom_colour };
        let difference = |mean: [f32; 3]| colour_difference(colour, mean.map(|value| value as u8));
        mean.map_or(0.0, |mean| smoothstep(difference(mean).into(), DIFFERENCES[0], DIFFERENCES[1]))
    }

    /// The level at which their top ends. `None` where top and bottom look alike.
    pub fn known_hem_level(&self) -> Option<f32> {
        self.hem_level.filter(|_| self.distinctness > LEAST_DISTINCTNESS)
    }

    /// The mean colour of their trousers or skirt, where that is known.
    pub fn bottom_colour(&self) -> Option<[f32; 3]> {
        self.bottom_colour
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::super::Figure;
    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    const CAMEL: [u8; 3] = [190, 140, 90];

    /// How far camel cloth at the thigh counts as the top, on someone who has it above the hips and where `is_camel`.
    fn thigh_share(is_camel: impl Fn(Vec2) -> bool) -> f32 {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0), 0.0);
        let grid = Grid::whole((200, 320), 2);
        let chart = |point_px: Vec2| body.figure.to_chart(Part::Trunk, point_px);
        let view = grid.plane(|_, at| if chart(at).y < 1.0 || is_camel(chart(at)) { CAMEL } else { [20, 30, 90] });
        let labels =
            Labels::from_fn(grid, |at| [0.0, 0.0, 0.0, f32::from(chart(at).x.abs() < 0.35 && chart(at).y > 0.0), 0.0]);
        let mut clothes = OwnClothes::default();
        clothes.learn(&view, &labels, &body, 1.0);
        clothes.top_share(1.55, CAMEL, 1.0)
    }

    #[test]
    fn the_tails_of_an_open_coat_are_the_top_and_a_band_of_its_colour_is_not() {
        assert!(thigh_share(|chart| chart.y < 1.7 && chart.x.abs() > 0.22) > 0.9);
        assert!(thigh_share(|chart| (1.5..1.6).contains(&chart.y)) < 0.1);
    }

    #[test]
    fn a_strip_of_jeans_at_the_foot_of_a_close_up_gives_their_colour_and_a_shaded_hem_gives_none() {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0), 0.0);
        let grid = Grid::whole((200, 180), 2);
        let labels =
            Labels::from_fn(grid, |at| [0.0, 0.0, 0.0, f32::from((at.x - 100.0).abs() < 35.0 && at.y > 60.0), 0.0]);
        let learned = |strip: [u8; 3]| {
            let mut clothes = OwnClothes::default();
            clothes.learn(&grid.plane(|_, at| if at.y > 177.5 { strip } else { CAMEL }), &labels, &body, 1.0);
            assert!(clothes.is_all_top);
            clothes.bottom_colour().map(|colour| colour.map(|value| value.round() as u8))
        };
        assert_eq!([[20, 30, 90], [95, 70, 45]].map(learned), [Some([20, 30, 90]), None]);
    }
}
