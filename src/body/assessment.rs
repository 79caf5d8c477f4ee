//! A scan's measurements with all that is known of their worth: whether they are of the body under clothes, the range of
//! each, and why some are doubtful.

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::Rigged;
use super::doubts::{Doubt, Evidence, Reach, Readings, reading_m};
use super::fit::{Cover, ModelFit, Stated};
use super::shape::Model;
use super::tape::{Measurement, measure, unit};
use super::texts::Texts;
use crate::maths::{lerp, smoothstep};

/// Bare bodies lie nearer than this to the shape model, over the trunk and the thighs.
const MOST_BARE_MISFIT_M: f32 = 0.0031;
/// Clothes that lie nearer than this are as good as skin.
const LEAST_DRESSED_MISFIT_M: f32 = 0.0019;
const UNDER_CLOTHES: [&str; 12] = [
    "chest",
    "underbust",
    "waist",
    "abdomen",
    "hip",
    "thigh",
    "mid_thigh",
    "upper_arm",
    "shoulder_width",
    "chest_depth",
    "waist_breadth",
    "hip_breadth",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Clothes {
    /// The tape goes round the scan as it is.
    Measured,
    /// The body under them is estimated.
    Removed,
    /// The latter if the scan shows any.
    Detected,
}

/// Gives the cover of each point of a scan.
pub type CoverFinder<'a> = dyn Fn(&Rigged) -> Result<Vec<Cover>> + 'a;

/// What may be known besides the scan's surface.
#[derive(Default)]
pub struct Known<'a> {
    /// Of the model's fit to that surface.
    pub shape: Option<Vec<f32>>,
    /// It is asked only if there may be clothes to look under.
    pub covers: Option<&'a CoverFinder<'a>>,
    pub stated: Stated,
    pub is_crown_guessed: bool,
}

/// A measurement, and the bounds that nine true values in ten lie within.
#[derive(Clone)]
pub struct Range {
    pub name: &'static str,
    pub length_m: f32,
    pub bounds_m: [f32; 2],
    /// The name of its text.
    pub doubt: Option<&'static str>,
}

#[derive(Default)]
pub struct Assessment {
    pub readings: Vec<(&'static str, Measurement)>,
    /// In the order of the readings.
    pub ranges: Vec<Range>,
    /// The estimated body, where that is what was measured.
    pub under_clothes: Option<Rigged>,
}

/// Half the range of a reading that nothing is wrong with. `hidden` goes from 0 for a tape on skin to 1 for an estimate
/// under loose clothes.
fn usual_error_m(name: &str, hidden: f32) -> f32 {
    let (on_skin_m, under_clothes_m) = match name {
        "waist" | "abdomen" => (0.015, 0.085),
        "chest" | "underbust" | "hip" | "thigh" | "mid_thigh" => (0.015, 0.045),
        "height" => (0.012, 0.02),
        _ => (0.012, 0.035),
    };
    lerp(on_skin_m, under_clothes_m, hidden)
}

pub fn ranges(readings: &Readings, doubts: &[Doubt], hidden: f32) -> Vec<Range> {
    /// Stiff or padded cloth touches nowhere and passes for the body, so a range reaches this much further down.
    const STIFF_SHARE: f32 = 0.4;
    let range = |&(name, Measurement { length_m, .. }): &(&'static str, Measurement)| {
        let own = || doubts.iter().filter(|doubt| doubt.measurements.contains(&name));
        let reach_m = |side: fn(&Doubt) -> Reach| {
            usual_error_m(name, hidden)
                + own().map(side).map(|reach| reach.share * length_m + reach.fixed_m).fold(0.0, f32::max)
        };
        let stiff_m = STIFF_SHARE * (usual_error_m(name, hidden) - usual_error_m(name, 0.0));
        let bounds_m =
            [(length_m - reach_m(|doubt| doubt.below) - stiff_m).max(0.0), length_m + reach_m(|doubt| doubt.above)];
        Range { name, length_m, bounds_m, doubt: own().next().map(|doubt| doubt.reason) }
    };
    Vec::from_iter(readings.iter().map(range))
}

/// `ranges` and `doubtful`, each under names such as `chest_cm`.
pub fn ranges_json(ranges: &[Range], inches: bool) -> Map<String, Value> {
    let (unit, unit_m) = unit(inches);
    let key = |range: &Range| format!("{}_{unit}", range.name);
    let rounded = |m: f32| (f64::from(m) / unit_m * 10.0).round() / 10.0;
    let bounds = ranges.iter().map(|range| (key(range), json!(range.bounds_m.map(rounded))));
    let doubts = ranges.iter().filter_map(|range| Some((key(range), Texts::english(range.doubt?))));
    Map::from_iter([("ranges".to_owned(), Value::from_iter(bounds)), ("doubtful".to_owned(), Value::from_iter(doubts))])
}

/// The estimate has allowed for part of each cause, so it may be wrong either way, and by less.
fn after_estimate(mut doubt: Doubt, stated: Stated) -> Doubt {
    const LEFT_SHARE: f32 = 0.25;
    doubt.measurements.retain(|&name| name != "height" || stated.height_m.is_none());
    let Doubt { below, above, .. } = doubt;
    let either =
        Reach { share: LEFT_SHARE * (below.share + above.share), fixed_m: below.fixed_m.midpoint(above.fixed_m) };
    Doubt { below: either, above: either, ..doubt }
}

impl Assessment {
    fn of_surface(readings: Vec<(&'static str, Measurement)>, doubts: &[Doubt]) -> Self {
        Self { ranges: ranges(&readings, doubts, 0.0), readings, under_clothes: None }
    }

    pub fn of(model: &Model, scan: &Rigged, clothes: Clothes, known: Known) -> Result<Self> {
        /// Loose clothes may add this share to a girth.
        const MOST_CLOTHES_SHARE: f32 = 0.3;
        /// The least that an estimate counts as hidden, and the misfits between which it grows to all.
        const LEAST_HIDDEN: f32 = 0.15;
        const HIDING_MISFITS_M: [f32; 2] = [0.002, 0.0032];
        let readings = measure(scan)?;
        if model.has_triangles_of(&scan.mesh) && clothes != Clothes::Removed {
            return Ok(Self::of_surface(readings, &[]));
        }
        let mut fit = ModelFit::on_surface(model, scan, known.shape);
        let on_surface = fit.body();
        let (model_readings, misfit_m) = rayon::join(|| measure(&on_surface).unwrap_or_default(), || fit.misfit_m());
        let model_top_m = on_surface.mesh.bounds().1.y;
        let is_crown_guessed = known.is_crown_guessed;
        let mut doubts =
            Evidence { scan, readings: &readings, model_readings: &model_readings, model_top_m, is_crown_guessed }
                .doubts();
        let may_be_dressed =
            clothes == Clothes::Removed || clothes == Clothes::Detected && misfit_m > LEAST_DRESSED_MISFIT_M;
        let covers = known.covers.filter(|_| may_be_dressed).map_or(Ok(Vec::new()), |covers| covers(scan))?;
        let is_dressed = misfit_m > MOST_BARE_MISFIT_M || !covers.is_empty() && fit.clothed_waist_share(&covers) > 0.5;
        if clothes == Clothes::Measured || clothes == Clothes::Detected && !is_dressed {
            doubts.extend(
                is_dressed.then(|| Doubt::too_large(&UNDER_CLOTHES, "doubt_clothes", Reach::share(MOST_CLOTHES_SHARE))),
            );
            return Ok(Self::of_surface(readings, &doubts));
        }
        fit.go_under(&covers, known.stated);
        let (body, mut estimates) = fit.measured()?;
        let is_height_seen = !doubts.iter().any(|doubt| doubt.measurements.contains(&"height"));
        if let Some((_, height)) = estimates.iter_mut().find(|own| own.0 == "height") {
            let seen_m = reading_m(&readings, "height").filter(|_| is_height_seen);
            height.length_m = known.stated.height_m.or(seen_m).unwrap_or(height.length_m);
        }
        let doubts = Vec::from_iter(doubts.into_iter().map(|doubt| after_estimate(doubt, known.stated)));
        let hidden = smoothstep(misfit_m, HIDING_MISFITS_M[0], HIDING_MISFITS_M[1]).max(LEAST_HIDDEN);
        Ok(Self { ranges: ranges(&estimates, &doubts, hidden), readings: estimates, under_clothes: Some(body) })
    }

    /// Each reason in English, after the names of the measurements that it touches.
    pub fn doubts_in_words(&self) -> Vec<String> {
        let mut reasons = Vec::from_iter(self.ranges.iter().filter_map(|range| range.doubt));
        reasons.sort_unstable();
        reasons.dedup();
        let line = |reason: &'static str| {
            let names = self
                .ranges
                .iter()
                .filter(|range| range.doubt == Some(reason))
                .map(|range| range.name.replace('_', " "));
            format!("{}, so these are doubtful: {}", Texts::english(reason), Vec::from_iter(names).join(", "))
        };
        reasons.into_iter().map(line).collect()
    }

    /// As [`ranges_json`], with `clothed`.
    pub fn to_json(&self, inches: bool) -> Map<String, Value> {
        let mut fields = ranges_json(&self.ranges, inches);
        fields.insert("clothed".to_owned(), self.under_clothes.is_some().into());
        fields
    }
}
