//! A shop's size chart, and the size in it that suits a body.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::text;

/// Our name for a measurement, the words that charts use for it, and a usual length in metres.
const MEASURES: [(&str, &[&str], f32); 6] = [
    ("chest", &["chest", "bust", "brust", "poitrine"], 0.96),
    ("waist", &["waist", "taille"], 0.8),
    ("hip", &["hip", "seat", "hüft", "hanche"], 1.0),
    ("height", &["height", "körpergr", "stature"], 1.7),
    ("leg_length", &["inseam", "inside leg"], 0.78),
    ("neck", &["neck", "collar"], 0.38),
];

struct Size {
    name: String,
    /// Each measurement's name, and the least and most of it.
    ranges_m: Vec<(&'static str, [f32; 2])>,
}

pub struct SizeChart {
    /// Smallest first.
    sizes: Vec<Size>,
}

#[non_exhaustive]
pub struct Advice {
    /// `None` if the body is larger than every size.
    pub size: Option<String>,
    pub why: String,
}

fn unit_m(text: &str) -> Option<f32> {
    let words = Vec::from_iter(text.split(|letter: char| !letter.is_alphabetic()));
    let units = [("cm", 0.01), ("mm", 0.001), ("in", 0.0254), ("inch", 0.0254), ("inches", 0.0254)];
    let named = units.iter().find(|unit| words.contains(&unit.0)).map(|unit| unit.1);
    named.or(text.contains(['"', '″', '”']).then_some(0.0254))
}

/// `92`, `88-92`, `88 to 92 cm`, `34 1/2` or `34½"`.
fn range(cell: &str) -> Option<[f32; 2]> {
    let cell = cell.replace('½', " 1/2").replace('¼', " 1/4").replace('¾', " 3/4").replace("to", "-");
    let part = |word: &str| match word.split_once('/') {
        Some((top, bottom)) => Some(text::number(top)? / text::number(bottom)?).filter(|&share| share < 1.0),
        None => text::number(word),
    };
    let amount = |text: &str| {
        let words = Vec::from_iter(
            text.split(|letter: char| !letter.is_ascii_digit() && !"./,".contains(letter))
                .filter(|word| word.contains(char::is_numeric)),
        );
        Some(words.iter().map(|word| part(word)).sum::<Option<f64>>()? as f32)
            .filter(|&amount| amount > 0.0 && words.len() < 3)
    };
    match Vec::from_iter(cell.split(['-', '–', '—', '~']))[..] {
        [one] => amount(one).map(|amount| [amount; 2]),
        [low, high] => amount(low).zip(amount(high)).map(|(low, high)| [low.min(high), low.max(high)]),
        _ => None,
    }
}

fn measure_in(heading: &str) -> Option<&'static (&'static str, &'static [&'static str], f32)> {
    let heading = heading.to_lowercase();
    MEASURES.iter().find(|measure| measure.1.iter().any(|word| heading.contains(word)) && !heading.contains("under"))
}

impl SizeChart {
    fn parse(text: &str) -> Result<Self> {
        /// With no unit named, a figure below these multiples of the usual centimetres is in inches or centimetres.
        const MOST_INCHES_RATIO: f32 = 0.55;
        const MOST_CENTIMETRES_RATIO: f32 = 4.0;
        /// A body's measurement lies between these multiples of the usual one.
        const LEAST_USUAL_RATIO: f32 = 0.3;
        const MOST_USUAL_RATIO: f32 = 3.0;
        let mut rows = Vec::from_iter(
            text::table(text).into_iter().filter(|row| row.iter().filter(|cell| !cell.is_empty()).count() > 1),
        );
        ensure!(
            rows.len() <= 1000 && rows.iter().all(|row| row.len() <= 1000),
            "a size chart can have 1000 rows and columns at most"
        );
        let cell = |row: &Vec<String>, n: usize| row.get(n).cloned().unwrap_or_default();
        let is_down_the_side = |row: &Vec<String>| measure_in(&row[0]).is_some() && range(&row[1]).is_some();
        if let Some(first) = rows.iter().position(is_down_the_side) {
            let kept = &rows[first.max(1) - 1..];
            rows = (0..kept[0].len()).map(|n| kept.iter().map(|row| cell(row, n)).collect()).collect();
        }
        let header = rows.iter().position(|row| row.iter().any(|cell| measure_in(cell).is_some()));
        let (header, rows) = rows[header.context("no column is named chest, bust, waist or hip")?..]
            .split_first()
            .context("it is empty")?;
        let label = header
            .iter()
            .position(|cell| cell.to_lowercase().contains("size"))
            .or_else(|| header.iter().position(|cell| measure_in(cell).is_none()));
        let label = label.context("no column names the sizes")?;
        let mut sizes = Vec::from_iter(rows.iter().map(|row| Size { name: cell(row, label), ranges_m: Vec::new() }));
        for (n, heading, &(name, _, usual_m)) in
            header.iter().enumerate().filter_map(|(n, heading)| Some((n, heading, measure_in(heading)?)))
        {
            for (size, row) in sizes
                .iter_mut()
                .zip(rows)
                .filter(|(size, row)| !["", "-"].contains(&cell(row, n).as_str()) && !size.name.is_empty())
            {
                let text = cell(row, n).to_lowercase();
                let range = range(&text)
                    .with_context(|| format!("size {:.20}: \"{text:.40}\" is not a length or a range", size.name))?;
                let first = rows.iter().find_map(|row| self::range(&cell(row, n))).unwrap_or(range)[1];
                let by_size = [(MOST_INCHES_RATIO, 0.0254), (MOST_CENTIMETRES_RATIO, 0.01)]
                    .iter()
                    .find(|(most, _)| first < 100.0 * most * usual_m)
                    .map_or(0.001, |unit| unit.1);
                let unit_m = unit_m(&text).or(unit_m(&heading.to_lowercase())).unwrap_or(by_size);
                ensure!(
                    (LEAST_USUAL_RATIO..MOST_USUAL_RATIO).contains(&(range[1] * unit_m / usual_m)),
                    "size {:.20}: a {name} of {text:.40} is no body's",
                    size.name
                );
                match size.ranges_m.iter_mut().find(|known| known.0 == name) {
                    // Columns for the least and the most, or for both units.
                    Some((_, known)) => *known = [known[0].min(range[0] * unit_m), known[1].max(range[1] * unit_m)],
                    None => size.ranges_m.push((name, range.map(|at| at * unit_m))),
                }
            }
        }
        sizes.retain(|size| !size.ranges_m.is_empty());
        ensure!(!sizes.is_empty(), "it lists no sizes");
        sizes.sort_by(|a, b| a.ranges_m[0].1[1].total_cmp(&b.ranges_m[0].1[1]));
        Ok(Self { sizes })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?).with_context(|| path.display().to_string())
    }

    /// The smallest size that is large enough in every girth that `counts`. `body_m` gives a measurement by name.
    pub fn advise(&self, body_m: impl Fn(&str) -> Option<f32>, counts: impl Fn(&str) -> bool) -> Advice {
        /// A range narrower than this is a single figure. Each has its slack.
        const SINGLE_FIGURE_M: f32 = 0.011;
        const SINGLE_SLACK_M: f32 = 0.02;
        const RANGE_SLACK_M: f32 = 0.005;
        let has_counted = self.sizes[0].ranges_m.iter().any(|range| counts(range.0));
        let compared = |size: &Size| {
            let known = size.ranges_m.iter().filter(|range| counts(range.0) || !has_counted);
            // A single figure is the middle of a size, and sizes lie about 4 cm apart.
            Vec::from_iter(known.filter_map(|&(name, [low, high])| {
                Some((
                    name,
                    body_m(name)?,
                    low,
                    high,
                    if high - low < SINGLE_FIGURE_M { SINGLE_SLACK_M } else { RANGE_SLACK_M },
                ))
            }))
        };
        let spell = |&(name, own_m, low, high, slack_m): &(&str, f32, f32, f32, f32)| {
            let place = if own_m > high + slack_m {
                "above"
            } else if own_m < low - slack_m {
                "below"
            } else {
                "within"
            };
            let range = if high > low {
                format!("{:.0}-{:.0}", 100.0 * low, 100.0 * high)
            } else {
                format!("{:.0}", 100.0 * high)
            };
            format!("{} {:.1} cm is {place} {range}", name.replace('_', " "), 100.0 * own_m)
        };
        let excess = |size: &Size| {
            Vec::from_iter(compared(size).iter().filter(|one| one.1 > one.3 + one.4).map(spell)).join(", ")
        };
        let Some(chosen) = self.sizes.iter().position(|size| excess(size).is_empty()) else {
            let largest = &self.sizes[self.sizes.len() - 1];
            return Advice { size: None, why: format!("even in {}, {}", largest.name, excess(largest)) };
        };
        let mut why = Vec::from_iter(compared(&self.sizes[chosen]).iter().map(spell)).join(", ");
        if let Some(smaller) = self.sizes[..chosen].last() {
            why += &format!("; in {}, {}", smaller.name, excess(smaller));
        }
        Advice { size: Some(self.sizes[chosen].name.clone()), why }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn advised(chart: &str, chest_m: f32, waist_m: f32) -> Option<String> {
        let body_m =
            |name: &str| [("chest", chest_m), ("waist", waist_m)].iter().find(|own| own.0 == name).map(|own| own.1);
        SizeChart::parse(chart).unwrap().advise(body_m, |_| true).size
    }

    #[test]
    fn charts_as_shops_write_them_give_the_same_advice() {
        for chart in [
            "size,chest,waist\nS,84-91,66-73\nM,92-99,74-81\nL,100-107,82-89",
            "Our sizes, 2026\n\nSIZE;Bust (cm);Waist (cm)\nL;100 – 107,0;82–89\nM;92 to 99;74-81\nS;84-91,5;66-73\n",
            "Size\tChest (in)\tWaist\nS\t33-36\t26-28 3/4\nM\t36-39\t29-32\"\nL\t39½-42\t32-35",
            ",S,M,L\nChest,88,97,105\nWaist,70,79,87",
            "size,chest min,chest max,waist min,waist max\nS,84,91,66,73\nM,92,99,74,81\nL,100,107,82,89",
        ] {
            let sizes =
                [(0.8, 0.6), (0.95, 0.7), (0.88, 0.85), (1.2, 0.8)].map(|(chest, waist)| advised(chart, chest, waist));
            assert_eq!(sizes.each_ref().map(Option::as_deref), [Some("S"), Some("M"), Some("L"), None], "{chart}");
        }
    }

    #[test]
    fn a_chart_that_cannot_be_read_says_why() {
        let fault = |chart: &str| SizeChart::parse(chart).err().unwrap().to_string();
        assert!(fault("a,b\n1,2").contains("no column is named"));
        assert!(fault("size,chest\nM,large").contains("size M: \"large\""));
        assert!(fault("size,chest (cm)\nM,9").contains("no body's"));
    }
}
