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
        let rows: Vec<_> = (0..alpha.height()).map(|y| runs(alpha, y)).collect();
        let top = rows.iter().position(|row| !row.is_empty())?;
        let bottom = rows.iter().rposition(|row| !row.is_empty())?;
        let centre_x = median(rows.iter().filter_map(|row| Some((row.first()?[0] + row.last()?[1]) / 2.0)))?;
        (bottom > top + 30).then_some(Self { alpha, rows, top, bottom, centre_x })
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
        let reach = |y: usize| self.middle_run(y).map_or(0.0, |run| (run[side] - self.centre_x).abs());
        let (first, last) = match kind {
            Kind::Dress | Kind::Suit => (0.17, 0.4),
            _ => (0.3, 0.8),
        };
        let narrowest = quantile((self.row_at(first)..self.row_at(last)).map(reach), 0.1)?;
        // The armpit is where the outline, coming down past the sleeve, first nears the body's own width.
        let widest = (self.top..self.row_at(last)).max_by(|&a, &b| {
            reach(a).min(1.35 * narrowest).total_cmp(&reach(b).min(1.35 * narrowest)).then(b.cmp(&a))
        })?;
        let armpit = (widest..self.row_at(last)).find(|&y| reach(y) < 1.2 * narrowest).unwrap_or(widest);
        let chest = median((armpit..(armpit + (0.3 * narrowest) as usize + 1).min(self.bottom)).map(reach))?
            .min(1.2 * narrowest);
        let mut limit = chest;
        let seam = (0..self.rows.len()).map(|y| {
            // The edge may flare, but a sleeve that touches it further down makes it leap.
            limit = match reach(y) {
                _ if y < armpit => chest,
                reach if reach > limit + 0.15 * chest => limit + 0.2,
                reach => reach.max(limit - 0.5),
            };
            self.centre_x + (limit + 1.0) * if side == 0 { -1.0 } else { 1.0 }
        });
        Some(seam.collect())
    }
}

impl Anatomy {
    /// `None` if the outline is not that of the kind.
    pub fn of(alpha: &Grey, kind: Kind) -> Option<Self> {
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
        Some(anatomy).filter(|anatomy| anatomy.torso_px() > 16.0)
    }

    pub fn torso_px(&self) -> f32 {
        self.axes[0].along_px.y
    }

    fn find_top(&mut self, shape: &Shape, kind: Kind) -> Option<()> {
        let (low, high) = (shape.side_seam(0, kind)?, shape.side_seam(1, kind)?);
        self.seams_px = low.iter().zip(&high).map(|(&low, &high)| [low, high]).collect();
        let centre_x = (low[0] + high[0]) / 2.0;
        let half_px = (high[0] - low[0]) / 2.0;
        let unit_x = half_px / if kind == Kind::Coat { 0.41 } else { 0.355 };
        let shoulder_top = median(
            [-0.8, -0.7, -0.6, 0.6, 0.7, 0.8].into_iter().filter_map(|at| shape.top_at(centre_x + at * half_px)),
        )?;
        // Width alone would make a slim top too long and a boxy one too short, so the length has a say.
        let hem = pattern::hem(kind, Part::Trunk).map_or(2.55, |hem| hem.usual);
        let by_width = unit_x / FLATTENING;
        let by_length = (shape.bottom as f32 - shoulder_top) / (hem + 0.14);
        let unit_y = by_length.clamp(0.8 * by_width, 1.15 * by_width);
        let neck_px = Vec2::new(centre_x, shoulder_top - BodyEstimate::shoulder_line(0.25) * unit_y);
        self.axes[0] = Axis { root_px: neck_px, along_px: Vec2::y() * unit_y, across_px: Vec2::x() * unit_x };
        for (part, sign) in [(Part::LeftArm, 1.0), (Part::RightArm, -1.0)] {
            let seam = |y: f32| self.seams_px[y as usize][usize::from(sign > 0.0)];
            let mut beyond = shape.alpha.clone();
            beyond.update(|x, y, alpha| *alpha = if (x as f32 - seam(y as f32)) * sign > 0.0 { *alpha } else { 0 });
            // A flared hem passes the seam too, but only a sleeve does so at the shoulder.
            let cloth = beyond.regions_holding(|_, y| (y as f32) < neck_px.y + 0.25 * unit_y);
            let sleeve: Vec<Vec2> = shape.cloth_px().filter(|&point| cloth.nearest(point) > 0).collect();
            self.sleeve_areas[part.side() as usize] = sleeve.len() as f32 / (unit_x * unit_y);
            self.sleeves[part.side() as usize] = cloth.dilated(2.0).blurred(1.0);
            let joint_px = neck_px + Vec2::new(sign * AVERAGE_SHOULDER * unit_x, 0.0);
            let reach_px = quantile(sleeve.iter().map(|point| (point - joint_px).norm()), 0.99).unwrap_or(0.0);
            let centre_between = |from: f32, to: f32| {
                let band: Vec<_> = sleeve
                    .iter()
                    .filter(|point| (from * reach_px..to * reach_px).contains(&(*point - joint_px).norm()))
                    .collect();
                (!band.is_empty()).then(|| band.iter().copied().sum::<Vec2>() / band.len() as f32)
            };
            let is_long = reach_px > 0.8 * unit_y;
            let aim_px = if is_long { centre_between(0.8, 1.0) } else { centre_between(0.5, 1.0) };
            let along =
                aim_px.and_then(|aim| (aim - joint_px).try_normalize(1.0)).unwrap_or(Vec2::new(0.6 * sign, 0.8));
            // A long sleeve lies bent round the shoulder; the axis follows its lower two thirds.
            let lower = centre_between(0.35, 0.55).zip(aim_px).filter(|_| is_long);
            let along = lower.and_then(|(elbow, cuff)| (cuff - elbow).try_normalize(1.0)).unwrap_or(along);
            let root_px = lower.map_or(joint_px, |(elbow, _)| elbow + along * (joint_px - elbow).dot(&along));
            let unit = if is_long { reach_px / bone_lengths(part).iter().sum::<f32>() } else { unit_y };
            self.axes[part as usize] =
                Axis { root_px, along_px: along * unit, across_px: right_of(along) * unit_y * LIMB_FLATTENING };
        }
        Some(())
    }

    fn find_waist(&mut self, shape: &Shape, kind: Kind) -> Option<()> {
        let span = |y: usize| Some([shape.rows[y].first()?[0], shape.rows[y].last()?[1]]);
        let waist_top = median(
            [-0.1, 0.0, 0.1]
                .into_iter()
                .filter_map(|at| shape.top_at(shape.centre_x + at * shape.alpha.width() as f32)),
        )?;
        let [left, right] = span((waist_top as usize + (shape.bottom - shape.top) / 25).min(shape.bottom))?;
        let unit_x = (right - left) / 0.6;
        let waist = pattern::waist(kind)?.usual;
        let by_width = unit_x / FLATTENING;
        let hem = pattern::hem(kind, Part::Trunk)
            .map_or_else(|| Some(1.0 + pattern::hem(kind, Part::LeftLeg)?.usual), |hem| Some(hem.usual))?;
        let unit_y = ((shape.bottom as f32 - waist_top) / (hem - waist)).clamp(0.75 * by_width, 1.3 * by_width);
        let root_px = Vec2::new((left + right) / 2.0, waist_top - waist * unit_y);
        self.axes[0] = Axis { root_px, along_px: Vec2::y() * unit_y, across_px: Vec2::x() * unit_x };
        Some(())
    }

    fn find_legs(&mut self, shape: &Shape, kind: Kind) -> Option<()> {
        let trunk = self.axes[0];
        let hip_y = trunk.root_px.y + trunk.along_px.y;
        for (y, row) in shape.rows.iter().enumerate().skip(hip_y.max(1.0) as usize) {
            let gaps = row.windows(2).map(|pair| (pair[0][1] + pair[1][0]) / 2.0);
            let before = self.inseam_px[y - 1];
            self.inseam_px[y] = gaps
                .min_by(|a, b| (a - before).abs().total_cmp(&(b - before).abs()))
                .filter(|gap| (gap - before).abs() < 0.15 * trunk.across_px.x)
                .unwrap_or(before);
        }
        for (part, sign) in [(Part::LeftLeg, 1.0), (Part::RightLeg, -1.0)] {
            let root_px = Vec2::new(trunk.root_px.x + sign * 0.18 * trunk.across_px.x, hip_y);
            let lowest = lerp(hip_y, shape.bottom as f32, 0.8);
            let cuff: Vec<Vec2> = shape
                .cloth_px()
                .filter(|point| point.y > lowest && (point.x - self.inseam_px[point.y as usize]) * sign > 0.0)
                .collect();
            let along = (cuff.iter().sum::<Vec2>() / cuff.len().max(1) as f32 - root_px)
                .try_normalize(1.0)
                .filter(|along| along.y > 0.5 && !cuff.is_empty())?;
            let length_px = quantile(cuff.iter().map(|point| (point - root_px).dot(&along)), 0.97)?;
            let is_long = kind != Kind::Shorts && length_px > 1.2 * trunk.along_px.y;
            let unit = if is_long { length_px / 1.6 } else { trunk.along_px.y };
            self.axes[part as usize] =
                Axis { root_px, along_px: along * unit, across_px: right_of(along) * trunk.across_px.x * 1.05 };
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
        let row = (point_px.y as usize).min(self.seams_px.len() - 1);
        let sleeve = |side: Side| from_byte(self.sleeves[side as usize].nearest(point_px));
        let [low, high] = self.seams_px[row];
        let body = smoothstep((point_px.x - high).max(low - point_px.x), 2.0, 0.0)
            .max(1.0 - sleeve(Side::Left) - sleeve(Side::Right));
        match part {
            Part::Trunk => body,
            _ if part.is_leg() => {
                let beside = (point_px.x - self.inseam_px[row]) * if part.side() == Side::Left { 1.0 } else { -1.0 };
                smoothstep(beside, -3.0, -1.0) * body
            }
            _ => {
                let axis = &self.axes[part as usize];
                let chart = Vec2::new(
                    (point_px - axis.root_px).dot(&axis.across_px) / axis.across_px.norm_squared(),
                    (point_px - axis.root_px).dot(&axis.along_px) / axis.along_px.norm_squared(),
                );
                let has_sleeve = self.sleeve_areas[part.side() as usize] > 0.004;
                sleeve(part.side())
                    .max(smoothstep(chart.x.abs(), 0.13, 0.07) * smoothstep(chart.y, 0.3, 0.15) * f32::from(has_sleeve))
            }
        }
    }
}

/// The kind that a flat garment's outline looks like.
pub fn likely_kind(alpha: &Grey) -> Option<Kind> {
    let shape = Shape::new(alpha)?;
    let width = |share: f32| shape.rows[shape.row_at(share)].iter().map(|run| run[1] - run[0]).sum::<f32>();
    let body_width = shape.middle_run(shape.row_at(0.85)).map_or(1.0, |run| run[1] - run[0]);
    let length = (shape.bottom - shape.top) as f32;
    let is_split = |share: &&f32| shape.alpha.nearest(Vec2::new(shape.centre_x, shape.row_at(**share) as f32)) < 128;
    // A skirt widens all the way down, where a top has shoulders.
    let widens = width(0.15) < 0.8 * width(0.8) && width(0.3) < width(0.55) && width(0.55) < width(0.8);
    let at_sleeves = (3..9).map(|n| width(0.05 * n as f32)).fold(0.0, f32::max);
    Some(match [0.8, 0.88, 0.94].iter().filter(is_split).count() {
        2.. if length > 1.6 * width(0.15) => Kind::Trousers,
        2.. => Kind::Shorts,
        _ if widens && length < 1.3 * width(0.8) => Kind::Skirt,
        _ if length > 1.85 * width(0.45).min(body_width) => Kind::Dress,
        _ if width(0.6) > 1.3 * body_width || shape.rows[shape.row_at(0.7)].len() > 1 => Kind::Shirt,
        _ if at_sleeves > 1.15 * body_width => Kind::TShirt,
        _ => Kind::Vest,
    })
}
