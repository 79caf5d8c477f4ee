//! Finds shoulders, armpits, cuffs, waist and crotch on the outline of a garment that lies flat and upright.

use fitroom_capture::picture::Grey;
use fitroom_capture::{Side, Vec2};
use fitroom_db::{Kind, Part};

use crate::maths::{from_byte, lerp, quantile, right_of, smoothstep};
use crate::person::{AVERAGE_SHOULDER, BodyEstimate, bone_lengths};
use crate::wardrobe::chart::pattern;

/// Cloth laid flat is this much wider than it looks round a body.
const FLATTENING: f32 = 1.12;
const LIMB_FLATTENING: f32 = 1.15;

/// A straight limb: where it is joined, and one unit of its chart's y and x.
#[derive(Clone, Copy, Default)]
struct Axis {
    root_px: Vec2,
    along_px: Vec2,
    across_px: Vec2,
}

pub struct Anatomy {
    /// In the order of [`Part::ALL`], for a garment seen from the front.
    axes: [Axis; 5],
    /// For each row, the x at which the body of a top begins and ends.
    seams_px: Vec<[f32; 2]>,
    /// The left and right sleeves.
    sleeves: [Grey; 2],
    sleeve_areas: [f32; 2],
    /// For each row, the x between the legs.
    inseam_px: Vec<f32>,
}

/// The runs of cloth in a row, as first and last x.
fn runs(alpha: &Grey, y: usize) -> Vec<[f32; 2]> {
    let mut runs = Vec::new();
    let mut x = 0;
    for run in alpha.row(y).chunk_by(|a, b| (*a > 127) == (*b > 127)) {
        if run[0] > 127 && run.len() > 2 {
            runs.push([x as f32, (x + run.len() - 1) as f32]);
        }
        x += run.len();
    }
    runs
}

fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

struct Shape<'a> {
    alpha: &'a Grey,
    rows: Vec<Vec<[f32; 2]>>,
    top: usize,
    bottom: usize,
    centre_x: f32,
}

impl<'a> Shape<'a> {
    fn new(alpha: &'a Grey) -> Option<Self> {
        /// A garment is taller than this.
        const LEAST_HEIGHT_PX: usize = 30;
        let rows: Vec<_> = (0..alpha.height()).map(|y| runs(alpha, y)).collect();
        let top = rows.iter().position(|row| !row.is_empty())?;
        let bottom = rows.iter().rposition(|row| !row.is_empty())?;
        let centre_x = median(rows.iter().filter_map(|row| Some((row.first()?[0] + row.last()?[1]) / 2.0)))?;
        (bottom > top + LEAST_HEIGHT_PX).then_some(Self { alpha, rows, top, bottom, centre_x })
    }

    fn row_at(&self, share: f32) -> usize {
        lerp(self.top as f32, self.bottom as f32, share) as usize
    }

    /// The run under the middle of the garment, or failing that all of the row.
    fn middle_run(&self, y: usize) -> Option<[f32; 2]> {
        let row = &self.rows[y];
        row.iter()
            .copied()
            .find(|run| (run[0]..=run[1]).contains(&self.centre_x))
            .or_else(|| Some([row.first()?[0], row.last()?[1]]))
    }

    fn top_at(&self, x: f32) -> Option<f32> {
        (self.top..=self.bottom).find(|&y| self.alpha.nearest(Vec2::new(x, y as f32)) > 127).map(|y| y as f32)
    }

    fn cloth_px(&self) -> impl Iterator<Item = Vec2> {
        self.rows.iter().enumerate().flat_map(|(y, row)| {
            row.iter()
                .flat_map(move |run| (run[0] as usize..=run[1] as usize).map(move |x| Vec2::new(x as f32, y as f32)))
        })
    }

    /// One side's edge of the body of a top in each row: below the armpit as seen, above it straight up.
    fn side_seam(&self, side: usize, kind: Kind) -> Option<Vec<f32>> {
        /// The shares of its height between which the body is narrowest: for a dress or a suit, and for a top.
        const DRESS_WAIST_FIRST_SHARE: f32 = 0.17;
        const DRESS_WAIST_LAST_SHARE: f32 = 0.4;
        const TOP_WAIST_FIRST_SHARE: f32 = 0.3;
        const TOP_WAIST_LAST_SHARE: f32 = 0.8;
        /// The quantile of those rows that is the narrowest reach.
        const NARROWEST_QUANTILE: f32 = 0.1;
        /// As multiples of the narrowest reach: a sleeve's least, the chest's most, and the height that the chest is
        /// measured over.
        const SLEEVE_REACH_RATIO: f32 = 1.35;
        const CHEST_REACH_RATIO: f32 = 1.2;
        const CHEST_HEIGHT_RATIO: f32 = 0.3;
        /// An edge that leaps by this share of the chest's reach is a sleeve's.
        const LEAP_SHARE: f32 = 0.15;
        /// For each row, how far the seam runs out under a sleeve, and how far in at most.
        const HIDDEN_FLARE_PX: f32 = 0.2;
        const MOST_TAPER_PX: f32 = 0.5;
        let reach = |y: usize| self.middle_run(y).map_or(0.0, |run| (run[side] - self.centre_x).abs());
        let (first, last) = match kind {
            Kind::Dress | Kind::Suit => (DRESS_WAIST_FIRST_SHARE, DRESS_WAIST_LAST_SHARE),
            _ => (TOP_WAIST_FIRST_SHARE, TOP_WAIST_LAST_SHARE),
        };
        let narrowest = quantile((self.row_at(first)..self.row_at(last)).map(reach), NARROWEST_QUANTILE)?;
        // The armpit is where the outline, coming down past the sleeve, first nears the body's own width.
        let widest = (self.top..self.row_at(last)).max_by(|&a, &b| {
            reach(a)
                .min(SLEEVE_REACH_RATIO * narrowest)
                .total_cmp(&reach(b).min(SLEEVE_REACH_RATIO * narrowest))
                .then(b.cmp(&a))
        })?;
        let armpit = (widest..self.row_at(last)).find(|&y| reach(y) < CHEST_REACH_RATIO * narrowest).unwrap_or(widest);
        let chest =
            median((armpit..(armpit + (CHEST_HEIGHT_RATIO * narrowest) as usize + 1).min(self.bottom)).map(reach))?
                .min(CHEST_REACH_RATIO * narrowest);
        let mut limit = chest;
        let seam = (0..self.rows.len()).map(|y| {
            // The edge may flare, but a sleeve that touches it further down makes it leap.
            limit = match reach(y) {
                _ if y < armpit => chest,
                reach if reach > limit + LEAP_SHARE * chest => limit + HIDDEN_FLARE_PX,
                reach => reach.max(limit - MOST_TAPER_PX),
            };
            self.centre_x + (limit + 1.0) * if side == 0 { -1.0 } else { 1.0 }
        });
        Some(seam.collect())
    }
}

impl Anatomy {
    /// `None` if the outline is not that of the kind.
    pub fn of(alpha: &Grey, kind: Kind) -> Option<Self> {
        /// An outline with a shorter torso is refused.
        const SHORTEST_TORSO_PX: f32 = 16.0;
        let shape = Shape::new(alpha)?;
        let everything = vec![[f32::MIN, f32::MAX]; alpha.height()];
        let mut anatomy = Self {
            axes: [Axis::default(); 5],
            seams_px: everything,
            sleeve_areas: [0.0; 2],
            sleeves: [Grey::zeroed(1, 1), Grey::zeroed(1, 1)],
            inseam_px: vec![shape.centre_x; alpha.height()],
        };
        if kind.covers_chest() {
            anatomy.find_top(&shape, kind)?
        } else {
            anatomy.find_waist(&shape, kind)?
        }
        if kind.has_legs() {
            anatomy.find_legs(&shape, kind)?;
        }
        Some(anatomy).filter(|anatomy| anatomy.torso_px() > SHORTEST_TORSO_PX)
    }

    pub fn torso_px(&self) -> f32 {
        self.axes[0].along_px.y
    }

    fn find_top(&mut self, shape: &Shape, kind: Kind) -> Option<()> {
        /// The x of the side seams in the trunk's chart.
        const COAT_SEAM_X: f32 = 0.41;
        const TOP_SEAM_X: f32 = 0.355;
        /// Where the shoulders' top is measured: as shares of the half width, and as an x of the chart.
        const SHOULDER_PROBE_SHARES: [f32; 6] = [-0.8, -0.7, -0.6, 0.6, 0.7, 0.8];
        const SHOULDER_PROBE_X: f32 = 0.25;
        /// The level at which a suit ends, and how far the shoulders' top is above level 0.
        const SUIT_HEM_LEVEL: f32 = 2.55;
        const SHOULDER_RISE: f32 = 0.14;
        /// The bounds of the torso's length, as multiples of what the width suggests.
        const LEAST_TOP_STRETCH: f32 = 0.8;
        const MOST_TOP_STRETCH: f32 = 1.15;
        /// A sleeve joins the trunk above this level.
        const SLEEVE_ROOT_LEVEL: f32 = 0.25;
        /// The quantile of a sleeve's distances from its joint that is its reach.
        const SLEEVE_REACH_QUANTILE: f32 = 0.99;
        /// A sleeve that reaches further than this, in torso lengths, is long.
        const LONG_SLEEVE: f32 = 0.8;
        /// Shares of the reach: where the end of a long and of a short sleeve begins, and between which the elbow lies.
        const LONG_CUFF_SHARE: f32 = 0.8;
        const SHORT_CUFF_SHARE: f32 = 0.5;
        const ELBOW_FIRST_SHARE: f32 = 0.35;
        const ELBOW_LAST_SHARE: f32 = 0.55;
        /// The direction of an arm that has no sleeve.
        const BARE_ARM_OUTWARD: f32 = 0.6;
        const BARE_ARM_DOWNWARD: f32 = 0.8;
        let (low, high) = (shape.side_seam(0, kind)?, shape.side_seam(1, kind)?);
        self.seams_px = low.iter().zip(&high).map(|(&low, &high)| [low, high]).collect();
        let centre_x = (low[0] + high[0]) / 2.0;
        let half_px = (high[0] - low[0]) / 2.0;
        let unit_x = half_px / if kind == Kind::Coat { COAT_SEAM_X } else { TOP_SEAM_X };
        let shoulder_top =
            median(SHOULDER_PROBE_SHARES.into_iter().filter_map(|at| shape.top_at(centre_x + at * half_px)))?;
        // Width alone would make a slim top too long and a boxy one too short, so the length has a say.
        let hem = pattern::hem(kind, Part::Trunk).map_or(SUIT_HEM_LEVEL, |hem| hem.usual);
        let by_width = unit_x / FLATTENING;
        let by_length = (shape.bottom as f32 - shoulder_top) / (hem + SHOULDER_RISE);
        let unit_y = by_length.clamp(LEAST_TOP_STRETCH * by_width, MOST_TOP_STRETCH * by_width);
        let neck_px = Vec2::new(centre_x, shoulder_top - BodyEstimate::shoulder_line(SHOULDER_PROBE_X) * unit_y);
        self.axes[0] = Axis { root_px: neck_px, along_px: Vec2::y() * unit_y, across_px: Vec2::x() * unit_x };
        for (part, sign) in [(Part::LeftArm, 1.0), (Part::RightArm, -1.0)] {
            let seam = |y: f32| self.seams_px[y as usize][usize::from(sign > 0.0)];
            let mut beyond = shape.alpha.clone();
            beyond.update(|x, y, alpha| *alpha = if (x as f32 - seam(y as f32)) * sign > 0.0 { *alpha } else { 0 });
            // A flared hem passes the seam too, but only a sleeve does so at the shoulder.
            let cloth = beyond.regions_holding(|_, y| (y as f32) < neck_px.y + SLEEVE_ROOT_LEVEL * unit_y);
            let sleeve: Vec<Vec2> = shape.cloth_px().filter(|&point| cloth.nearest(point) > 0).collect();
            self.sleeve_areas[part.side() as usize] = sleeve.len() as f32 / (unit_x * unit_y);
            self.sleeves[part.side() as usize] = cloth.dilated(2.0).blurred(1.0);
            let joint_px = neck_px + Vec2::new(sign * AVERAGE_SHOULDER * unit_x, 0.0);
            let reach_px =
                quantile(sleeve.iter().map(|point| (point - joint_px).norm()), SLEEVE_REACH_QUANTILE).unwrap_or(0.0);
            let centre_between = |from: f32, to: f32| {
                let band: Vec<_> = sleeve
                    .iter()
                    .filter(|point| (from * reach_px..to * reach_px).contains(&(*point - joint_px).norm()))
                    .collect();
                (!band.is_empty()).then(|| band.iter().copied().sum::<Vec2>() / band.len() as f32)
            };
            let is_long = reach_px > LONG_SLEEVE * unit_y;
            let aim_px =
                if is_long { centre_between(LONG_CUFF_SHARE, 1.0) } else { centre_between(SHORT_CUFF_SHARE, 1.0) };
            let along = aim_px
                .and_then(|aim| (aim - joint_px).try_normalize(1.0))
                .unwrap_or(Vec2::new(BARE_ARM_OUTWARD * sign, BARE_ARM_DOWNWARD));
            // A long sleeve lies bent round the shoulder; the axis follows its lower two thirds.
            let lower = centre_between(ELBOW_FIRST_SHARE, ELBOW_LAST_SHARE).zip(aim_px).filter(|_| is_long);
            let along = lower.and_then(|(elbow, cuff)| (cuff - elbow).try_normalize(1.0)).unwrap_or(along);
            let root_px = lower.map_or(joint_px, |(elbow, _)| elbow + along * (joint_px - elbow).dot(&along));
            let unit = if is_long { reach_px / bone_lengths(part).iter().sum::<f32>() } else { unit_y };
            self.axes[part as usize] =
                Axis { root_px, along_px: along * unit, across_px: right_of(along) * unit_y * LIMB_FLATTENING };
        }
        Some(())
    }

    fn find_waist(&mut self, shape: &Shape, kind: Kind) -> Option<()> {
        /// Where the waistband's top is measured, from the middle, as shares of the photo's width.
        const WAIST_PROBE_SHARES: [f32; 3] = [-0.1, 0.0, 0.1];
        /// Its width is measured below its top by one part in this many of the garment's height.
        const WAISTBAND_PARTS: usize = 25;
        /// That width in the trunk's chart.
        const WAIST_WIDTH: f32 = 0.6;
        /// The bounds of the torso's length, as multiples of what the width suggests.
        const LEAST_BOTTOM_STRETCH: f32 = 0.75;
        const MOST_BOTTOM_STRETCH: f32 = 1.3;
        let span = |y: usize| Some([shape.rows[y].first()?[0], shape.rows[y].last()?[1]]);
        let waist_top = median(
            WAIST_PROBE_SHARES
                .into_iter()
                .filter_map(|at| shape.top_at(shape.centre_x + at * shape.alpha.width() as f32)),
        )?;
        let [left, right] =
            span((waist_top as usize + (shape.bottom - shape.top) / WAISTBAND_PARTS).min(shape.bottom))?;
        let unit_x = (right - left) / WAIST_WIDTH;
        let waist = pattern::waist(kind)?.usual;
        let by_width = unit_x / FLATTENING;
        let hem = pattern::hem(kind, Part::Trunk)
            .map_or_else(|| Some(1.0 + pattern::hem(kind, Part::LeftLeg)?.usual), |hem| Some(hem.usual))?;
        let unit_y = ((shape.bottom as f32 - waist_top) / (hem - waist))
            .clamp(LEAST_BOTTOM_STRETCH * by_width, MOST_BOTTOM_STRETCH * by_width);
        let root_px = Vec2::new((left + right) / 2.0, waist_top - waist * unit_y);
        self.axes[0] = Axis { root_px, along_px: Vec2::y() * unit_y, across_px: Vec2::x() * unit_x };
        Some(())
    }

    fn find_legs(&mut self, shape: &Shape, kind: Kind) -> Option<()> {
        /// In the trunk's chart: the most that the inseam moves between rows, and the x of a hip.
        const MOST_INSEAM_STEP: f32 = 0.15;
        const HIP_X: f32 = 0.18;
        /// A cuff begins this far from the hips to the bottom.
        const LEG_CUFF_SHARE: f32 = 0.8;
        /// The least cosine of a leg's angle from straight down.
        const LEAST_LEG_COSINE: f32 = 0.5;
        /// The quantile of a cuff's distances from its hip that is the leg's length.
        const LEG_LENGTH_QUANTILE: f32 = 0.97;
        /// A leg that is longer than the first, in torso lengths, is scaled to end at the second level.
        const LONG_LEG: f32 = 1.2;
        const ANKLE_LEVEL: f32 = 1.6;
        /// A leg's scale across, as a multiple of the trunk's.
        const LEG_WIDENING: f32 = 1.05;
        let trunk = self.axes[0];
        let hip_y = trunk.root_px.y + trunk.along_px.y;
        for (y, row) in shape.rows.iter().enumerate().skip(hip_y.max(1.0) as usize) {
            let gaps = row.windows(2).map(|pair| (pair[0][1] + pair[1][0]) / 2.0);
            let before = self.inseam_px[y - 1];
            self.inseam_px[y] = gaps
                .min_by(|a, b| (a - before).abs().total_cmp(&(b - before).abs()))
                .filter(|gap| (gap - before).abs() < MOST_INSEAM_STEP * trunk.across_px.x)
                .unwrap_or(before);
        }
        for (part, sign) in [(Part::LeftLeg, 1.0), (Part::RightLeg, -1.0)] {
            let root_px = Vec2::new(trunk.root_px.x + sign * HIP_X * trunk.across_px.x, hip_y);
            let lowest = lerp(hip_y, shape.bottom as f32, LEG_CUFF_SHARE);
            let cuff: Vec<Vec2> = shape
                .cloth_px()
                .filter(|point| point.y > lowest && (point.x - self.inseam_px[point.y as usize]) * sign > 0.0)
                .collect();
            let along = (cuff.iter().sum::<Vec2>() / cuff.len().max(1) as f32 - root_px)
                .try_normalize(1.0)
                .filter(|along| along.y > LEAST_LEG_COSINE && !cuff.is_empty())?;
            let length_px = quantile(cuff.iter().map(|point| (point - root_px).dot(&along)), LEG_LENGTH_QUANTILE)?;
            let is_long = kind != Kind::Shorts && length_px > LONG_LEG * trunk.along_px.y;
            let unit = if is_long { length_px / ANKLE_LEVEL } else { trunk.along_px.y };
            self.axes[part as usize] =
                Axis { root_px, along_px: along * unit, across_px: right_of(along) * trunk.across_px.x * LEG_WIDENING };
        }
        Some(())
    }

    /// Where a point of a part's chart lies in the photo.
    pub fn to_px(&self, part: Part, chart: Vec2) -> Vec2 {
        let axis = &self.axes[part as usize];
        axis.root_px + axis.along_px * chart.y + axis.across_px * chart.x
    }

    /// 1 where the cloth at a point of the photo is `part`'s. A sleeve laps over the trunk at the shoulder.
    pub fn belongs(&self, part: Part, point_px: Vec2) -> f32 {
        /// A leg laps over the inseam: in full by the second distance, and not at all from the first.
        const INSEAM_CLEAR_PX: f32 = -3.0;
        const INSEAM_SOLID_PX: f32 = -1.0;
        /// Less cloth than this, in squared torso lengths, is no sleeve.
        const LEAST_SLEEVE_AREA: f32 = 0.004;
        /// In an arm's chart, where its lap over the trunk fades: across, and along.
        const LAP_CLEAR_X: f32 = 0.13;
        const LAP_SOLID_X: f32 = 0.07;
        const LAP_CLEAR_LEVEL: f32 = 0.3;
        const LAP_SOLID_LEVEL: f32 = 0.15;
        let row = (point_px.y as usize).min(self.seams_px.len() - 1);
        let sleeve = |side: Side| from_byte(self.sleeves[side as usize].nearest(point_px));
        let [low, high] = self.seams_px[row];
        let body = smoothstep((point_px.x - high).max(low - point_px.x), 2.0, 0.0)
            .max(1.0 - sleeve(Side::Left) - sleeve(Side::Right));
        match part {
            Part::Trunk => body,
            _ if part.is_leg() => {
                let beside = (point_px.x - self.inseam_px[row]) * if part.side() == Side::Left { 1.0 } else { -1.0 };
                smoothstep(beside, INSEAM_CLEAR_PX, INSEAM_SOLID_PX) * body
            }
            _ => {
                let axis = &self.axes[part as usize];
                let chart = Vec2::new(
                    (point_px - axis.root_px).dot(&axis.across_px) / axis.across_px.norm_squared(),
                    (point_px - axis.root_px).dot(&axis.along_px) / axis.along_px.norm_squared(),
                );
                let has_sleeve = self.sleeve_areas[part.side() as usize] > LEAST_SLEEVE_AREA;
                sleeve(part.side()).max(
                    smoothstep(chart.x.abs(), LAP_CLEAR_X, LAP_SOLID_X)
                        * smoothstep(chart.y, LAP_CLEAR_LEVEL, LAP_SOLID_LEVEL)
                        * f32::from(has_sleeve),
                )
            }
        }
    }
}

/// The kind that a flat garment's outline looks like.
pub fn likely_kind(alpha: &Grey) -> Option<Kind> {
    /// The rows that are measured, as shares of the garment's height from its top.
    const TOP_ROW: f32 = 0.15;
    const CHEST_ROW: f32 = 0.3;
    const WAIST_ROW: f32 = 0.45;
    const MIDDLE_ROW: f32 = 0.55;
    const SLEEVE_ROW: f32 = 0.6;
    const CUFF_ROW: f32 = 0.7;
    const HEM_ROW: f32 = 0.8;
    const BODY_ROW: f32 = 0.85;
    const LEG_ROWS: [f32; 3] = [0.8, 0.88, 0.94];
    /// Short sleeves are looked for in rows this far apart, from the first step to before the last.
    const FIRST_SLEEVE_STEP: i32 = 3;
    const END_SLEEVE_STEP: i32 = 9;
    const SLEEVE_ROW_STEP: f32 = 0.05;
    /// A skirt's top is narrower than this share of its hem.
    const SKIRT_TOP_SHARE: f32 = 0.8;
    /// Bounds on length over width.
    const LEAST_TROUSERS_ASPECT: f32 = 1.6;
    const MOST_SKIRT_ASPECT: f32 = 1.3;
    const LEAST_DRESS_ASPECT: f32 = 1.85;
    /// Sleeves make a row at least this many times as wide as the body.
    const LONG_SLEEVE_WIDENING: f32 = 1.3;
    const SHORT_SLEEVE_WIDENING: f32 = 1.15;
    let shape = Shape::new(alpha)?;
    let width = |share: f32| shape.rows[shape.row_at(share)].iter().map(|run| run[1] - run[0]).sum::<f32>();
    let body_width = shape.middle_run(shape.row_at(BODY_ROW)).map_or(1.0, |run| run[1] - run[0]);
    let length = (shape.bottom - shape.top) as f32;
    let is_split = |share: &&f32| shape.alpha.nearest(Vec2::new(shape.centre_x, shape.row_at(**share) as f32)) < 128;
    // A skirt widens all the way down, where a top has shoulders.
    let widens = width(TOP_ROW) < SKIRT_TOP_SHARE * width(HEM_ROW)
        && width(CHEST_ROW) < width(MIDDLE_ROW)
        && width(MIDDLE_ROW) < width(HEM_ROW);
    let at_sleeves =
        (FIRST_SLEEVE_STEP..END_SLEEVE_STEP).map(|n| width(SLEEVE_ROW_STEP * n as f32)).fold(0.0, f32::max);
    Some(match LEG_ROWS.iter().filter(is_split).count() {
        2.. if length > LEAST_TROUSERS_ASPECT * width(TOP_ROW) => Kind::Trousers,
        2.. => Kind::Shorts,
        _ if widens && length < MOST_SKIRT_ASPECT * width(HEM_ROW) => Kind::Skirt,
        _ if length > LEAST_DRESS_ASPECT * width(WAIST_ROW).min(body_width) => Kind::Dress,
        _ if width(SLEEVE_ROW) > LONG_SLEEVE_WIDENING * body_width || shape.rows[shape.row_at(CUFF_ROW)].len() > 1 => {
            Kind::Shirt
        }
        _ if at_sleeves > SHORT_SLEEVE_WIDENING * body_width => Kind::TShirt,
        _ => Kind::Vest,
    })
}
