//! How far a garment reaches on its model, and which kind reaches so.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::{Kind, Part};

use super::kind_prior::parting_row_px;
use super::shot::{FootageCrop, FootageFrame};
use crate::maths::{from_byte, quantile};
use crate::person::{Class, ColourHistogram, LogOddsTable};

const STEP: f32 = 0.025;
/// Cloth that ends above this level of an arm is a strap or a shoulder, and no sleeve.
pub const SHORTEST_SLEEVE: f32 = 0.14;
/// A sleeve beyond this level is a long one.
pub const LONGEST_SHORT_SLEEVE: f32 = 0.6;
/// The trunk's levels down to which a top and a pair of shorts reach at most.
pub const LONGEST_TOP: f32 = 1.42;
pub const LONGEST_SHORTS: f32 = 1.87;

#[derive(Clone, Copy)]
pub struct Extent {
    /// The trunk's levels at which cloth begins and ends.
    pub top_level: f32,
    pub hem_level: f32,
    /// The level that cloth reaches on each arm. `None` where too little of the arm shows to tell.
    pub sleeve_ends: [Option<f32>; 2],
    /// Of the rows below the crotch, the share that have a gap between the legs.
    pub split_share: f32,
    /// The trunk's level from which the model's clothes are two legs, whether they were cut out or not.
    pub parting_level: Option<f32>,
    /// Of where its kind must be, the share that is cloth or hidden.
    pub core_share: f32,
    /// Whether the frame's bottom edge cuts it off, and whether another edge does.
    pub lacks_hem: bool,
    pub lacks_side: bool,
    /// Whether a hand lies on the middle of the trunk, and whether the cloth stops and begins again down it.
    pub has_arm_across: bool,
    pub has_break: bool,
    /// Whether the cloth at the throat has colours that the rest lacks.
    pub has_other_throat: bool,
    /// Whether hair lies over the edge of a shoulder or of the neckline.
    pub has_hair_over_edge: bool,
}

/// The garment in one crop, on the labels' grid.
struct Gauge<'a> {
    crop: &'a FootageCrop,
    garment: &'a Grey,
}

impl Gauge<'_> {
    fn cloth(&self, point_px: Vec2) -> f32 {
        let cell = self.crop.labels.grid.to_cell(point_px);
        if self.garment.contains(cell) { from_byte(self.garment.nearest(cell)) } else { 0.0 }
    }

    fn on_trunk(&self, x: f32, level: f32) -> Vec2 {
        self.crop.body.figure.to_px(Part::Trunk, Vec2::new(x, level))
    }

    fn is_row_covered(&self, level: f32) -> bool {
        let [low, high] = if level > 1.2 { self.crop.body.leg_span(level) } else { [-0.24, 0.24] };
        let points = (0..12).map(|n| self.on_trunk(crate::maths::lerp(low, high, n as f32 / 11.0), level));
        points.filter(|&point_px| self.cloth(point_px) > 0.5).count() >= 3
    }

    fn is_row_split(&self, level: f32) -> bool {
        let row = Vec::from_iter((-50..=50).map(|n| self.cloth(self.on_trunk(0.012 * n as f32, level)) > 0.5));
        row.chunk_by(|a, b| a == b).filter(|run| run[0] && run.len() > 9).count() > 1
    }

    fn sleeve_end(&self, arm: Part) -> Option<f32> {
        let figure = &self.crop.body.figure;
        let labels = &self.crop.labels;
        let mut sum = 0.0;
        let mut best = (0.0, 0.0);
        let mut hair = 0.0;
        for level in (2..46).map(|n| n as f32 * STEP) {
            let points = [-0.03, 0.0, 0.03].map(|x| figure.to_px(arm, Vec2::new(x, level)));
            let mean = |share: &dyn Fn(Vec2) -> f32| points.iter().map(|&point_px| share(point_px)).sum::<f32>() / 3.0;
            // Beyond bare skin, cloth on the arm's line is the trunk's.
            sum += mean(&|at| self.cloth(at) - 2.5 * labels.at(Class::Skin, at)) - 0.1;
            hair += f32::from(level < 0.3) * mean(&|at| labels.at(Class::Hair, at));
            best = if sum > best.0 { (sum, level + STEP / 2.0) } else { best };
        }
        let is_behind = figure.limb(arm).behind_m[0] > crate::mirror::shopper::visit::BEHIND_M[0]
            && figure.yaw_rad.cos().abs() < 0.75;
        (hair < 5.0 && !is_behind).then_some(best.1)
    }

    fn has_arm_across(&self, hem_level: f32) -> bool {
        let middle = (0..100).map(|n| {
            self.on_trunk(
                (n % 5) as f32 * 0.05 - 0.1,
                crate::maths::lerp(0.45, hem_level.min(1.2) - 0.05, (n / 5) as f32 / 19.0),
            )
        });
        let skin: f32 = middle.map(|point_px| self.crop.labels.at(Class::Skin, point_px)).sum();
        let figure = &self.crop.body.figure;
        let is_across = |arm: Part| {
            let wrist = figure.to_trunk_chart(figure.limb(arm).joints_px[2]);
            wrist.x.abs() < 0.12 && wrist.y < hem_level - 0.1 && figure.limb(arm).behind_m[1] < 0.0
        };
        hem_level > 0.7 && (skin > 3.0 || Part::ARMS.into_iter().any(is_across))
    }

    fn has_other_throat(&self) -> bool {
        let colours = |corner: Vec2, size: Vec2| {
            let points =
                (0..900).map(move |n| corner + size.component_mul(&Vec2::new((n % 30) as f32, (n / 30) as f32)) / 29.0);
            let cloth =
                points.map(|chart| self.on_trunk(chart.x, chart.y)).filter(|&point_px| self.cloth(point_px) > 0.9);
            cloth.map(|point_px| self.crop.colour.nearest(point_px))
        };
        let mut rest = ColourHistogram::default();
        colours(Vec2::new(-0.5, 0.2), Vec2::new(1.0, 1.1)).for_each(|colour| rest.add(colour));
        let odds = LogOddsTable::new(&[&rest], &[]);
        let others = colours(Vec2::new(-0.07, -0.2), Vec2::new(0.14, 0.26)).filter(|&colour| odds.of(colour) < 4.5);
        self.crop.body.figure.faces_camera() && others.count() > 90
    }

    fn has_hair_over_edge(&self) -> bool {
        /// Of the points on the shoulders and the collarbones.
        const LEAST_SHARE: f32 = 0.045;
        let points = (0..400).map(|n| self.on_trunk((n % 40) as f32 * 0.018 - 0.35, (n / 40) as f32 * 0.025 - 0.12));
        let hair: f32 = points.map(|point_px| self.crop.labels.at(Class::Hair, point_px)).sum();
        hair > LEAST_SHARE * 400.0
    }

    fn core_share(&self, kind: Kind) -> f32 {
        let from = |first_level: f32| {
            let points =
                (0..63).map(|n| self.on_trunk((n % 9) as f32 * 0.06 - 0.24, first_level + (n / 9) as f32 * 0.06));
            let share = |at: Vec2| self.cloth(at) + 0.5 * self.crop.labels.at(Class::Hair, at);
            let shares = Vec::from_iter(points.filter(|&at| self.crop.colour.contains(at)).map(share));
            shares.iter().sum::<f32>() / shares.len().max(18) as f32
        };
        // A long top may hide the hips.
        if kind.covers_chest() { from(0.2) } else { from(0.95).max(from(1.2)).max(from(1.45)) }
    }
}

impl Extent {
    pub fn of(shot: &FootageFrame, crop: &FootageCrop, garment: &Grey, kind: Kind) -> Self {
        let gauge = Gauge { crop, garment };
        let levels = || (-12..120).map(|n| n as f32 * STEP);
        let covered = Vec::from_iter(levels().filter(|&level| gauge.is_row_covered(level)));
        let hem_level = covered.last().copied().unwrap_or(0.0);
        let below_crotch = Vec::from_iter(levels().filter(|level| (1.35..hem_level - 0.06).contains(level)));
        let split_rows = below_crotch.iter().filter(|&&level| gauge.is_row_split(level)).count();
        let (low, high) = shot.frame_px;
        let inset_px = 1.5 * shot.grid.step_px as f32;
        let cut_length = |from: Vec2, to: Vec2| {
            let count = ((to - from).norm() / inset_px) as usize + 1;
            let cut = (0..count).filter(|&n| gauge.cloth(from.lerp(&to, n as f32 / count as f32)) > 0.5).count();
            cut as f32 * inset_px / shot.model.torso_px
        };
        let [first, last] = [low.add_scalar(inset_px), high.add_scalar(-inset_px)];
        let [top_right, bottom_left] = [Vec2::new(last.x, first.y), Vec2::new(first.x, last.y)];
        let figure = &crop.body.figure;
        let level_of = |row_px: f32| figure.to_chart(Part::Trunk, Vec2::new(gauge.on_trunk(0.0, 1.5).x, row_px)).y;
        Self {
            top_level: covered.first().copied().unwrap_or(0.0),
            hem_level,
            sleeve_ends: Part::ARMS.map(|arm| gauge.sleeve_end(arm)),
            split_share: split_rows as f32 / below_crotch.len().max(1) as f32,
            parting_level: parting_row_px(figure, &crop.labels).map(level_of),
            core_share: gauge.core_share(kind),
            has_arm_across: gauge.has_arm_across(hem_level),
            has_other_throat: kind.covers_chest() && gauge.has_other_throat(),
            has_hair_over_edge: kind.covers_chest() && gauge.has_hair_over_edge(),
            has_break: covered.windows(2).any(|pair| pair[0] > 0.2 && pair[1] - pair[0] > 4.5 * STEP),
            lacks_hem: cut_length(bottom_left, last) > 0.25,
            lacks_side: cut_length(first, top_right) + cut_length(first, bottom_left) + cut_length(top_right, last)
                > 0.3,
        }
    }

    /// What most of some frames agree on.
    pub fn typical(extents: &[Extent]) -> Self {
        let median = |value: &dyn Fn(&Extent) -> Option<f32>| quantile(extents.iter().filter_map(value), 0.5);
        let is_usual = |has: fn(&Extent) -> bool| 2 * extents.iter().filter(|own| has(own)).count() > extents.len();
        let [left, right] = match [0, 1].map(|side| median(&|own| own.sleeve_ends[side])) {
            // Cap sleeves are a pair, though one may measure as a shoulder.
            [Some(left), Some(right)] if left.max(right) < 2.0 * SHORTEST_SLEEVE => [Some(left.midpoint(right)); 2],
            ends => ends,
        };
        Self {
            top_level: median(&|own| Some(own.top_level)).unwrap_or(0.0),
            hem_level: median(&|own| Some(own.hem_level)).unwrap_or(0.0),
            sleeve_ends: [left.or(right), right.or(left)],
            split_share: median(&|own| Some(own.split_share)).unwrap_or(0.0),
            parting_level: median(&|own| own.parting_level).filter(|_| is_usual(|own| own.parting_level.is_some())),
            core_share: median(&|own| Some(own.core_share)).unwrap_or(0.0),
            lacks_hem: is_usual(|own| own.lacks_hem),
            has_arm_across: extents.iter().all(|own| own.has_arm_across),
            has_other_throat: is_usual(|own| own.has_other_throat),
            has_hair_over_edge: extents.iter().all(|own| own.has_hair_over_edge),
            has_break: is_usual(|own| own.has_break),
            lacks_side: is_usual(|own| own.lacks_side),
        }
    }

    pub fn longer_sleeve(&self) -> f32 {
        self.sleeve_ends.iter().flatten().copied().fold(0.0, f32::max)
    }

    /// The kind that reaches as this does. Shorts hide their split, so they are likelier than a skirt of their length.
    pub fn likely_kind(&self, covers_chest: bool) -> Kind {
        let has_legs = self.split_share > 0.2;
        match (covers_chest, self.longer_sleeve()) {
            (false, _) if self.hem_level > LONGEST_SHORTS => {
                if has_legs {
                    Kind::Trousers
                } else {
                    Kind::Skirt
                }
            }
            (false, _) if has_legs || self.hem_level < 1.55 => Kind::Shorts,
            (false, _) => Kind::Skirt,
            _ if self.hem_level > LONGEST_TOP => {
                if self.split_share > 0.5 {
                    Kind::Suit
                } else {
                    Kind::Dress
                }
            }
            (true, ..SHORTEST_SLEEVE) => Kind::Vest,
            (true, ..LONGEST_SHORT_SLEEVE) => Kind::TShirt,
            (true, _) => Kind::Shirt,
        }
    }
}
