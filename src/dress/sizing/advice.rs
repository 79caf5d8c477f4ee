//! A shopper's size in a chart, from measurements that each have a range, and where that size would not sit right.

use fitroom_db::Kind;
use serde_json::{Value, json};

use super::size_chart::{Size, SizeChart, decides, slack_m};
use crate::body::assessment::Range;
use crate::body::texts::Texts;
use crate::maths::belief;

const LENGTHS: [&str; 2] = ["height", "leg_length"];
/// The second likeliest size is named too if it has this share of the first one's chance.
const RIVAL_SHARE: f32 = 0.4;

struct Remark {
    size: String,
    part: &'static str,
    /// The name of its text.
    fault: &'static str,
}

pub struct SizeAdvice {
    /// One, or the two that the shopper is between, smaller first. None if there is none to advise.
    sizes: Vec<String>,
    /// The largest size, if even that is too small.
    outgrown: Option<String>,
    remarks: Vec<Remark>,
}

/// The chance that a measurement is truly below a limit.
fn chance_below(range: &Range, limit_m: f32) -> f32 {
    /// Nine tenths of a logistic distribution span this many of its scales.
    const SCALES_IN_RANGE: f32 = 5.89;
    belief((limit_m - range.length_m) * SCALES_IN_RANGE / (range.bounds_m[1] - range.bounds_m[0]).max(1e-3))
}

fn compared<'a>(size: &'a Size, body: &'a [Range]) -> impl Iterator<Item = (&'a Range, [f32; 2])> {
    size.ranges_m.iter().filter_map(|&(name, range_m)| Some((body.iter().find(|own| own.name == name)?, range_m)))
}

/// A girth in `tight` is called so even if the reading itself is just inside the size.
fn remarks(size: &Size, body: &[Range], is_covered: impl Fn(&str) -> bool, tight: Option<&str>) -> Vec<Remark> {
    /// A garment is still right on a body that is this much below its size's girths, or this far off its lengths.
    const TOLERATED_M: f32 = 0.02;
    let remark = |(own, range_m): (&Range, [f32; 2])| {
        let above_m = own.length_m - range_m[1] - slack_m(range_m);
        let is_below = own.length_m < range_m[0] - slack_m(range_m) - TOLERATED_M;
        let fault = match LENGTHS.contains(&own.name) {
            true if above_m > TOLERATED_M => "size_short",
            true if is_below => "size_long",
            false if above_m > 0.0 || tight == Some(own.name) => "size_tight",
            false if is_below => "size_loose",
            _ => return None,
        };
        Some(Remark { size: size.name.clone(), part: own.name, fault })
    };
    compared(size, body).filter(|(own, _)| is_covered(own.name)).filter_map(remark).collect()
}

impl SizeChart {
    /// The smallest size that is large enough. Without a kind, every girth counts.
    pub(crate) fn advice_for(&self, body: &[Range], kind: Option<Kind>) -> SizeAdvice {
        let is_girth = |name: &str| kind.map_or(!LENGTHS.contains(&name), |kind| decides(kind, name));
        let has_girth = self.sizes.iter().any(|size| compared(size, body).any(|(own, _)| is_girth(own.name)));
        // A chart may go by height alone, as children's do.
        let counts = |name: &str| is_girth(name) || !has_girth;
        let is_covered =
            |name: &str| counts(name) || name == "height" || name == "leg_length" && kind.is_none_or(Kind::has_legs);
        // Girths err together, so the tightest speaks for all.
        let tightest = |size: &Size| {
            let chances = compared(size, body).filter(|(own, _)| counts(own.name));
            let chances = chances.map(|(own, range_m)| (chance_below(own, range_m[1] + slack_m(range_m)), own.name));
            chances.min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let known = Vec::from_iter(self.sizes.iter().filter_map(|size| Some((size, tightest(size)?))));
        let Some(&(largest, (largest_chance, _))) = known.last() else {
            return SizeAdvice { sizes: Vec::new(), outgrown: None, remarks: Vec::new() };
        };
        if known.iter().all(|(_, (chance, _))| *chance < 0.5) && largest_chance < RIVAL_SHARE / (1.0 + RIVAL_SHARE) {
            let remarks = remarks(largest, body, is_covered, None);
            return SizeAdvice { sizes: Vec::new(), outgrown: Some(largest.name.clone()), remarks };
        }
        let mut smaller_chance = 0.0f32;
        let mut ranked = Vec::from_iter(known.iter().enumerate().map(|(place, (_, (chance, _)))| {
            let own = (chance - smaller_chance).max(0.0);
            smaller_chance = smaller_chance.max(*chance);
            (own, place)
        }));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut places =
            Vec::from_iter(ranked.iter().take(2).filter(|own| own.0 >= RIVAL_SHARE * ranked[0].0).map(|own| own.1));
        places.sort_unstable();
        let remarks_on = |&place: &usize| {
            let (size, (chance, part)) = known[place];
            let is_close = chance < 0.5 || places.len() == 2 && place == places[0];
            remarks(size, body, is_covered, is_close.then_some(part))
        };
        let sizes = places.iter().map(|&place| known[place].0.name.clone()).collect();
        SizeAdvice { sizes, outgrown: None, remarks: places.iter().flat_map(remarks_on).collect() }
    }
}

impl SizeAdvice {
    pub fn sentences(&self, texts: &Texts) -> Vec<String> {
        let first = match (&self.sizes[..], &self.outgrown) {
            ([size], _) => texts.filled("size_one", &[("size", size)]),
            ([size, other, ..], _) => texts.filled("size_two", &[("size", size), ("other", other)]),
            ([], Some(size)) => texts.filled("size_none", &[("size", size)]),
            ([], None) => texts.get("size_unfit_chart").to_owned(),
        };
        let sentence = |Remark { size, part, fault }: &Remark| {
            texts.filled(fault, &[("size", size), ("part", &texts.of_measure(part))])
        };
        let mut sentences = Vec::from_iter([first].into_iter().chain(self.remarks.iter().map(sentence)));
        sentences.dedup();
        sentences
    }

    pub fn to_json(&self, texts: &Texts) -> Value {
        let remark = |Remark { size, part, fault }: &Remark| json!({ "size": size, "part": part, "fit": fault.trim_start_matches("size_") });
        json!({ "sizes": self.sizes, "remarks": Value::from_iter(self.remarks.iter().map(remark)), "advice": self.sentences(texts) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn advice(kind: Kind, [chest_m, waist_m, height_m]: [f32; 3], error_m: f32) -> String {
        let chart = "Size,Chest,Waist,Height\nS,86-94,70-78,160-170\nM,94-102,78-86,170-180\nL,102-110,86-94,180-190";
        let body = [("chest", chest_m), ("waist", waist_m), ("height", height_m)].map(|(name, length_m)| Range {
            name,
            length_m,
            bounds_m: [length_m - error_m, length_m + error_m],
            doubt: None,
        });
        SizeChart::parse(chart).unwrap().advice_for(&body, Some(kind)).sentences(&Texts::default()).join(" ")
    }

    #[test]
    fn one_size_or_two_are_named_with_where_they_would_not_sit_right() {
        assert_eq!(advice(Kind::Shirt, [0.98, 0.82, 1.75], 0.015), "Your size is M.");
        assert_eq!(
            advice(Kind::Shirt, [1.024, 0.86, 1.8], 0.03),
            "You are between M and L. M would be tight at the chest."
        );
        assert_eq!(
            advice(Kind::Shirt, [1.06, 0.8, 1.7], 0.015),
            "Your size is L. L would be loose at the waist. L would be long on you."
        );
        assert_eq!(advice(Kind::Trousers, [1.06, 0.74, 1.8], 0.015), "Your size is S. S would be short on you.");
        assert_eq!(
            advice(Kind::Shirt, [1.2, 0.9, 1.85], 0.015),
            "Even L would be too small. L would be tight at the chest."
        );
    }
}
