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
        /// Below this level a row spans the legs, and above it this x to each side.
        const LEGS_LEVEL: f32 = 1.2;
        const ROW_HALF_WIDTH: f32 = 0.24;
        /// A row is covered if this many of its points are cloth.
        const FEWEST_CLOTH_POINTS: usize = 3;
        let [low, high] =
            if level > LEGS_LEVEL { self.crop.body.leg_span(level) } else { [-ROW_HALF_WIDTH, ROW_HALF_WIDTH] };
        let points = (0..12).map(|n| self.on_trunk(crate::maths::lerp(low, high, n as f32 / 11.0), level));
        points.filter(|&point_px| self.cloth(point_px) > 0.5).count() >= FEWEST_CLOTH_POINTS
    }

    fn is_row_split(&self, level: f32) -> bool {
        /// A row has this many points to each side, this many torso lengths apart. A leg is a run of more than the
        /// third.
        const POINTS_PER_SIDE: i32 = 50;
        const POINT_SPACING: f32 = 0.012;
        const NARROWEST_LEG_POINTS: usize = 9;
        let row = Vec::from_iter(
            (-POINTS_PER_SIDE..=POINTS_PER_SIDE)
                .map(|n| self.cloth(self.on_trunk(POINT_SPACING * n as f32, level)) > 0.5),
        );
        row.chunk_by(|a, b| a == b).filter(|run| run[0] && run.len() > NARROWEST_LEG_POINTS).count() > 1
    }

    fn sleeve_end(&self, arm: Part) -> Option<f32> {
        /// The arm is sampled between these multiples of `STEP`, on its axis and this many torso lengths to each side.
        const FIRST_ARM_STEP: i32 = 2;
        const END_ARM_STEP: i32 = 46;
        const PROBE_X: f32 = 0.03;
        /// What skin costs beside a gain of 1 for cloth, and what each step costs.
        const SKIN_COST: f32 = 2.5;
        const STEP_COST: f32 = 0.1;
        /// Hair above this level of the arm hides the sleeve if it covers this many steps.
        const LOWEST_HAIR_LEVEL: f32 = 0.3;
        const MOST_HAIR_STEPS: f32 = 5.0;
        /// An arm can be behind the trunk below this cosine of the yaw.
        const TURNED_COSINE: f32 = 0.75;
        let figure = &self.crop.body.figure;
        let labels = &self.crop.labels;
        let mut sum = 0.0;
        let mut best = (0.0, 0.0);
        let mut hair = 0.0;
        for level in (FIRST_ARM_STEP..END_ARM_STEP).map(|n| n as f32 * STEP) {
            let points = [-PROBE_X, 0.0, PROBE_X].map(|x| figure.to_px(arm, Vec2::new(x, level)));
            let mean = |share: &dyn Fn(Vec2) -> f32| points.iter().map(|&point_px| share(point_px)).sum::<f32>() / 3.0;
            // Beyond bare skin, cloth on the arm's line is the trunk's.
            sum += mean(&|at| self.cloth(at) - SKIN_COST * labels.at(Class::Skin, at)) - STEP_COST;
            hair += f32::from(level < LOWEST_HAIR_LEVEL) * mean(&|at| labels.at(Class::Hair, at));
            best = if sum > best.0 { (sum, level + STEP / 2.0) } else { best };
        }
        let is_behind = figure.limb(arm).behind_m[0] > crate::mirror::shopper::visit::BEHIND_M[0]
            && figure.yaw_rad.cos().abs() < TURNED_COSINE;
        (hair < MOST_HAIR_STEPS && !is_behind).then_some(best.1)
    }

    fn has_arm_across(&self, hem_level: f32) -> bool {
        /// The patch of the trunk's chart that is searched for skin: across, and down to a margin above the hem or the
        /// last level.
        const MIDDLE_SPACING: f32 = 0.05;
        const MIDDLE_HALF_WIDTH: f32 = 0.1;
        const MIDDLE_FIRST_LEVEL: f32 = 0.45;
        const MIDDLE_LAST_LEVEL: f32 = 1.2;
        const MIDDLE_HEM_MARGIN: f32 = 0.05;
        /// A wrist is on the middle within this x, and at least this far above the hem.
        const MOST_WRIST_X: f32 = 0.12;
        const WRIST_HEM_MARGIN: f32 = 0.1;
        /// A garment that ends above this level is not judged. More points of skin than this are an arm.
        const HIGHEST_JUDGED_HEM: f32 = 0.7;
        const MOST_SKIN_POINTS: f32 = 3.0;
        let middle = (0..100).map(|n| {
            self.on_trunk(
                (n % 5) as f32 * MIDDLE_SPACING - MIDDLE_HALF_WIDTH,
                crate::maths::lerp(
                    MIDDLE_FIRST_LEVEL,
                    hem_level.min(MIDDLE_LAST_LEVEL) - MIDDLE_HEM_MARGIN,
                    (n / 5) as f32 / 19.0,
                ),
            )
        });
        let skin: f32 = middle.map(|point_px| self.crop.labels.at(Class::Skin, point_px)).sum();
        let figure = &self.crop.body.figure;
        let is_across = |arm: Part| {
            let wrist = figure.to_trunk_chart(figure.limb(arm).joints_px[2]);
            wrist.x.abs() < MOST_WRIST_X && wrist.y < hem_level - WRIST_HEM_MARGIN && figure.limb(arm).behind_m[1] < 0.0
        };
        hem_level > HIGHEST_JUDGED_HEM && (skin > MOST_SKIN_POINTS || Part::ARMS.into_iter().any(is_across))
    }

    fn has_other_throat(&self) -> bool {
        /// A cell with more cloth than this has its colour.
        const SOLID_CLOTH_SHARE: f32 = 0.9;
        /// Two boxes of the trunk's chart: the garment's body, and the throat.
        const BODY_LEFT_X: f32 = -0.5;
        const BODY_TOP_LEVEL: f32 = 0.2;
        const BODY_WIDTH: f32 = 1.0;
        const BODY_HEIGHT: f32 = 1.1;
        const THROAT_LEFT_X: f32 = -0.07;
        const THROAT_TOP_LEVEL: f32 = -0.2;
        const THROAT_WIDTH: f32 = 0.14;
        const THROAT_HEIGHT: f32 = 0.26;
        /// The body lacks a colour below these log-odds, and the throat may have this many points of such colours.
        const KNOWN_LOG_ODDS: f32 = 4.5;
        const MOST_OTHER_POINTS: usize = 90;
        let colours = |corner: Vec2, size: Vec2| {
            let points =
                (0..900).map(move |n| corner + size.component_mul(&Vec2::new((n % 30) as f32, (n / 30) as f32)) / 29.0);
            let cloth = points
                .map(|chart| self.on_trunk(chart.x, chart.y))
                .filter(|&point_px| self.cloth(point_px) > SOLID_CLOTH_SHARE);
            cloth.map(|point_px| self.crop.colour.nearest(point_px))
        };
        let mut rest = ColourHistogram::default();
        colours(Vec2::new(BODY_LEFT_X, BODY_TOP_LEVEL), Vec2::new(BODY_WIDTH, BODY_HEIGHT))
            .for_each(|colour| rest.add(colour));
        let odds = LogOddsTable::new(&[&rest], &[]);
        let others = colours(Vec2::new(THROAT_LEFT_X, THROAT_TOP_LEVEL), Vec2::new(THROAT_WIDTH, THROAT_HEIGHT))
            .filter(|&colour| odds.of(colour) < KNOWN_LOG_ODDS);
        self.crop.body.figure.faces_camera() && others.count() > MOST_OTHER_POINTS
    }

    fn has_hair_over_edge(&self) -> bool {
        /// Of the points on the shoulders and the collarbones.
        const LEAST_SHARE: f32 = 0.045;
        /// The lattice of those points in the trunk's chart.
        const SHOULDER_COLUMN_STEP: f32 = 0.018;
        const SHOULDER_HALF_WIDTH: f32 = 0.35;
        const SHOULDER_ROW_STEP: f32 = 0.025;
        const SHOULDER_RISE: f32 = 0.12;
        let points = (0..400).map(|n| {
            self.on_trunk(
                (n % 40) as f32 * SHOULDER_COLUMN_STEP - SHOULDER_HALF_WIDTH,
                (n / 40) as f32 * SHOULDER_ROW_STEP - SHOULDER_RISE,
            )
        });
        let hair: f32 = points.map(|point_px| self.crop.labels.at(Class::Hair, point_px)).sum();
        hair > LEAST_SHARE * 400.0
    }

    fn core_share(&self, kind: Kind) -> f32 {
        /// The lattice of the core's points in the trunk's chart.
        const CORE_SPACING: f32 = 0.06;
        const CORE_HALF_WIDTH: f32 = 0.24;
        /// What hair counts for beside cloth, and the least count of points that the share is taken of.
        const HAIR_WEIGHT: f32 = 0.5;
        const FEWEST_CORE_POINTS: usize = 18;
        /// The levels at which the core may begin.
        const CHEST_CORE_LEVEL: f32 = 0.2;
        const HIP_CORE_LEVEL: f32 = 0.95;
        const SEAT_CORE_LEVEL: f32 = 1.2;
        const THIGH_CORE_LEVEL: f32 = 1.45;
        let from = |first_level: f32| {
            let points = (0..63).map(|n| {
                self.on_trunk(
                    (n % 9) as f32 * CORE_SPACING - CORE_HALF_WIDTH,
                    first_level + (n / 9) as f32 * CORE_SPACING,
                )
            });
            let share = |at: Vec2| self.cloth(at) + HAIR_WEIGHT * self.crop.labels.at(Class::Hair, at);
            let shares = Vec::from_iter(points.filter(|&at| self.crop.colour.contains(at)).map(share));
            shares.iter().sum::<f32>() / shares.len().max(FEWEST_CORE_POINTS) as f32
        };
        // A long top may hide the hips.
        if kind.covers_chest() {
            from(CHEST_CORE_LEVEL)
        } else {
            from(HIP_CORE_LEVEL).max(from(SEAT_CORE_LEVEL)).max(from(THIGH_CORE_LEVEL))
        }
    }
}

impl Extent {
    pub fn of(shot: &FootageFrame, crop: &FootageCrop, garment: &Grey, kind: Kind) -> Self {
        /// The trunk is sampled between these multiples of `STEP`.
        const FIRST_TRUNK_STEP: i32 = -12;
        const END_TRUNK_STEP: i32 = 120;
        /// A split is looked for from this level to this far above the hem.
        const BELOW_CROTCH_LEVEL: f32 = 1.35;
        const SPLIT_HEM_MARGIN: f32 = 0.06;
        /// How far inside the frame's edge cloth is looked for.
        const EDGE_INSET_CELLS: f32 = 1.5;
        /// A row's level is read under the trunk's axis at this level.
        const THIGH_LEVEL: f32 = 1.5;
        /// A break begins below this level, and is longer than this.
        const HIGHEST_BREAK: f32 = 0.2;
        const SHORTEST_BREAK_STEPS: f32 = 4.5;
        /// The most cloth, in torso lengths, that may lie along the frame's bottom edge, and along its other edges.
        const LONGEST_HEM_CUT: f32 = 0.25;
        const LONGEST_SIDE_CUT: f32 = 0.3;
        let gauge = Gauge { crop, garment };
        let levels = || (FIRST_TRUNK_STEP..END_TRUNK_STEP).map(|n| n as f32 * STEP);
        let covered = Vec::from_iter(levels().filter(|&level| gauge.is_row_covered(level)));
        let hem_level = covered.last().copied().unwrap_or(0.0);
        let below_crotch =
            Vec::from_iter(levels().filter(|level| (BELOW_CROTCH_LEVEL..hem_level - SPLIT_HEM_MARGIN).contains(level)));
        let split_rows = below_crotch.iter().filter(|&&level| gauge.is_row_split(level)).count();
        let (low, high) = shot.frame_px;
        let inset_px = EDGE_INSET_CELLS * shot.grid.step_px as f32;
        let cut_length = |from: Vec2, to: Vec2| {
            let count = ((to - from).norm() / inset_px) as usize + 1;
            let cut = (0..count).filter(|&n| gauge.cloth(from.lerp(&to, n as f32 / count as f32)) > 0.5).count();
            cut as f32 * inset_px / shot.model.torso_px
        };
        let [first, last] = [low.add_scalar(inset_px), high.add_scalar(-inset_px)];
        let [top_right, bottom_left] = [Vec2::new(last.x, first.y), Vec2::new(first.x, last.y)];
        let figure = &crop.body.figure;
        let level_of =
            |row_px: f32| figure.to_chart(Part::Trunk, Vec2::new(gauge.on_trunk(0.0, THIGH_LEVEL).x, row_px)).y;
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
            has_break: covered
                .windows(2)
                .any(|pair| pair[0] > HIGHEST_BREAK && pair[1] - pair[0] > SHORTEST_BREAK_STEPS * STEP),
            lacks_hem: cut_length(bottom_left, last) > LONGEST_HEM_CUT,
            lacks_side: cut_length(first, top_right) + cut_length(first, bottom_left) + cut_length(top_right, last)
                > LONGEST_SIDE_CUT,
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
        /// The split shares from which a bottom has legs, and from which a long garment is a suit.
        const LEGS_SPLIT_SHARE: f32 = 0.2;
        const SUIT_SPLIT_SHARE: f32 = 0.5;
        /// A bottom that ends above this level is taken for shorts.
        const SHORTEST_SKIRT: f32 = 1.55;
        let has_legs = self.split_share > LEGS_SPLIT_SHARE;
        match (covers_chest, self.longer_sleeve()) {
            (false, _) if self.hem_level > LONGEST_SHORTS => {
                if has_legs {
                    Kind::Trousers
                } else {
                    Kind::Skirt
                }
            }
            (false, _) if has_legs || self.hem_level < SHORTEST_SKIRT => Kind::Shorts,
            (false, _) => Kind::Skirt,
            _ if self.hem_level > LONGEST_TOP => {
                if self.split_share > SUIT_SPLIT_SHARE {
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
