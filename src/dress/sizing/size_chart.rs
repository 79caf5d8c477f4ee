//! A shop's size chart, and the size in it that suits a body.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::text;
use fitroom_db::Kind;

use super::chart_cells::{Column, Subject, column, range, unit_m};

pub(super) struct Size {
    pub name: String,
    /// Each measurement's name, and the least and most of it.
    pub ranges_m: Vec<(&'static str, [f32; 2])>,
}

pub struct SizeChart {
    /// Smallest first.
    pub(super) sizes: Vec<Size>,
    /// Of the columns that are not of the body.
    garment_subject: Option<Subject>,
}

#[non_exhaustive]
pub struct Advice {
    /// `None` if the body is larger than every size.
    pub size: Option<String>,
    pub why: String,
}

/// The bodies that a garment's girth suits: it needs some ease, and more than this makes it too large.
fn suited_m(name: &str, [low_m, high_m]: [f32; 2]) -> [f32; 2] {
    let (least_ease_m, most_ease_m) = match name {
        "chest" => (0.04, 0.16),
        "hip" => (0.02, 0.1),
        _ => (0.0, 0.06),
    };
    [low_m - most_ease_m, high_m - least_ease_m]
}

/// How far beyond a size's range a body still has that size.
pub(super) fn slack_m([low_m, high_m]: [f32; 2]) -> f32 {
    /// A narrower range is a single figure. That is the middle of a size, and sizes lie about 4 cm apart.
    const SINGLE_FIGURE_M: f32 = 0.011;
    const SINGLE_SLACK_M: f32 = 0.02;
    const RANGE_SLACK_M: f32 = 0.005;
    if high_m - low_m < SINGLE_FIGURE_M { SINGLE_SLACK_M } else { RANGE_SLACK_M }
}

/// Whether a girth decides the size of a kind of garment.
pub(crate) fn decides(kind: Kind, name: &str) -> bool {
    match name {
        "chest" => kind.covers_chest(),
        "hip" => kind.can_flare() || kind.has_legs(),
        _ => name == "waist",
    }
}

/// For each size, the bodies that a column's cell allows. The column is returned as its figures show it to be.
fn read_column(
    mut column: Column,
    heading: &str,
    sizes: &[Size],
    cells: &[String],
) -> Result<(Column, Vec<Option<[f32; 2]>>)> {
    /// With no unit named, a figure below these multiples of the usual centimetres is in inches or centimetres.
    const MOST_INCHES_RATIO: f32 = 0.55;
    const MOST_CENTIMETRES_RATIO: f32 = 4.0;
    /// A body's measurement lies between these multiples of the usual one.
    const LEAST_USUAL_RATIO: f32 = 0.3;
    const MOST_USUAL_RATIO: f32 = 3.0;
    /// No grown person of size M or L has a girth below this multiple of the usual one.
    const LEAST_ADULT_RATIO: f32 = 0.64;
    let Column { name, usual_m, .. } = column;
    let share = |subject| if subject == Subject::FlatGarment { 0.5 } else { 1.0 };
    let first = cells.iter().find_map(|cell| range(cell)).map_or(0.0, |found| found.0[1]);
    let by_size = [(MOST_INCHES_RATIO, 0.0254), (MOST_CENTIMETRES_RATIO, 0.01)]
        .iter()
        .find(|(most, _)| first < 100.0 * most * usual_m * share(column.subject))
        .map_or(0.001, |unit| unit.1);
    let read = |(size, text): (&Size, &String)| {
        if ["", "-"].contains(&text.as_str()) || size.name.is_empty() {
            return Ok(None);
        }
        let (range, part, is_metric) = range(text)
            .with_context(|| format!("size {:.20}: \"{text:.40}\" is not a length or a range", size.name))?;
        let implied_m = if is_metric { 0.01 } else { unit_m(&heading.to_lowercase()).unwrap_or(by_size) };
        let unit_m = unit_m(part).unwrap_or(implied_m);
        anyhow::Ok(Some(range.map(|at| at * unit_m)))
    };
    let stated_m = sizes.iter().zip(cells).map(read).collect::<Result<Vec<_>>>()?;
    let is_too_narrow = |wanted: &str| {
        let own = sizes.iter().zip(&stated_m).find(|(size, _)| size.name.eq_ignore_ascii_case(wanted));
        own.and_then(|own| *own.1).is_some_and(|[_, high_m]| high_m < LEAST_ADULT_RATIO * usual_m)
    };
    // Many charts do not say that they were measured flat.
    if ["chest", "waist", "hip"].contains(&name) && is_too_narrow("M") && is_too_narrow("L") {
        column.subject = Subject::FlatGarment;
    }
    let mut ranges_m = Vec::new();
    for ((size, text), stated_m) in sizes.iter().zip(cells).zip(stated_m) {
        let whole_m = stated_m.map(|range| range.map(|m| m / share(column.subject)));
        ensure!(
            whole_m.is_none_or(|[_, high_m]| (LEAST_USUAL_RATIO..MOST_USUAL_RATIO).contains(&(high_m / usual_m))),
            "size {:.20}: a {name} of {text:.40} is no body's",
            size.name
        );
        ranges_m.push(whole_m.map(|range| if column.subject == Subject::Body { range } else { suited_m(name, range) }));
    }
    Ok((column, ranges_m))
}

impl SizeChart {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut rows = Vec::from_iter(
            text::table(text).into_iter().filter(|row| row.iter().filter(|cell| !cell.is_empty()).count() > 1),
        );
        ensure!(
            rows.len() <= 1000 && rows.iter().all(|row| row.len() <= 1000),
            "a size chart can have 1000 rows and columns at most"
        );
        let cell = |row: &Vec<String>, n: usize| row.get(n).cloned().unwrap_or_default();
        let is_down_the_side = |row: &Vec<String>| column(&row[0]).is_some() && range(&row[1]).is_some();
        if let Some(first) = rows.iter().position(is_down_the_side) {
            let kept = &rows[first.max(1) - 1..];
            rows = (0..kept[0].len()).map(|n| kept.iter().map(|row| cell(row, n)).collect()).collect();
        }
        let header = rows.iter().position(|row| row.iter().any(|cell| column(cell).is_some()));
        let (header, rows) = rows[header.context("no column is named chest, bust, waist or hip")?..]
            .split_first()
            .context("it is empty")?;
        let label = header
            .iter()
            .position(|cell| cell.to_lowercase().contains("size"))
            .or_else(|| header.iter().position(|cell| column(cell).is_none()));
        let label = label.context("no column names the sizes")?;
        let mut sizes = Vec::from_iter(rows.iter().map(|row| Size { name: cell(row, label), ranges_m: Vec::new() }));
        let mut columns = Vec::new();
        for (n, heading) in header.iter().enumerate().filter(|(n, _)| *n != label) {
            let cells = Vec::from_iter(rows.iter().map(|row| cell(row, n).to_lowercase()));
            columns.extend(column(heading).map(|column| read_column(column, heading, &sizes, &cells)).transpose()?);
        }
        let of_body = Vec::from_iter(columns.iter().filter(|own| own.0.subject == Subject::Body).map(|own| own.0.name));
        columns.retain(|(column, _)| column.subject == Subject::Body || !of_body.contains(&column.name));
        for (column, ranges_m) in &columns {
            for (size, range_m) in sizes.iter_mut().zip(ranges_m).filter_map(|(size, own)| Some((size, (*own)?))) {
                match size.ranges_m.iter_mut().find(|known| known.0 == column.name) {
                    // Columns for the least and the most, or for both units.
                    Some((_, known)) => *known = [known[0].min(range_m[0]), known[1].max(range_m[1])],
                    None => size.ranges_m.push((column.name, range_m)),
                }
            }
        }
        let garment_subject = columns.iter().map(|own| own.0.subject).find(|&subject| subject != Subject::Body);
        sizes.retain(|size| !size.ranges_m.is_empty());
        ensure!(!sizes.is_empty(), "it lists no sizes");
        sizes.sort_by(|a, b| a.ranges_m[0].1[1].total_cmp(&b.ranges_m[0].1[1]));
        Ok(Self { sizes, garment_subject })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?).with_context(|| path.display().to_string())
    }

    /// The smallest size that is large enough in every girth that `counts`. `body_m` gives a measurement by name.
    pub fn advise(&self, body_m: impl Fn(&str) -> Option<f32>, counts: impl Fn(&str) -> bool) -> Advice {
        let has_counted = self.sizes[0].ranges_m.iter().any(|range| counts(range.0));
        let compared = |size: &Size| {
            let known = size.ranges_m.iter().filter(|range| counts(range.0) || !has_counted);
            Vec::from_iter(
                known.filter_map(|&(name, [low, high])| Some((name, body_m(name)?, low, high, slack_m([low, high])))),
            )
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
        let note = match self.garment_subject {
            Some(Subject::FlatGarment) => {
                "; the chart holds flat garment widths, which were doubled, less room to move"
            }
            Some(_) => "; the chart holds the garment's own girths, from which room to move was taken",
            None => "",
        };
        let Some(chosen) = self.sizes.iter().position(|size| excess(size).is_empty()) else {
            let largest = &self.sizes[self.sizes.len() - 1];
            return Advice { size: None, why: format!("even in {}, {}{note}", largest.name, excess(largest)) };
        };
        let mut why = Vec::from_iter(compared(&self.sizes[chosen]).iter().map(spell)).join(", ");
        if let Some(smaller) = self.sizes[..chosen].last() {
            why += &format!("; in {}, {}", smaller.name, excess(smaller));
        }
        Advice { size: Some(self.sizes[chosen].name.clone()), why: why + note }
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
            "Size,Chest,Waist\nS,33-36 in / 84-91 cm,66-73 (26-29\")\nM,36-39/92-99,29-32in 74-81cm\nL,39½-42 | 100-107,82-89",
            "Size,Waist to hem,Hip length,Neck to waist,Shipping,To fit chest,Waist\nS,58,20,40,5,84-91,66-73\nM,59,21,41,5,92-99,74-81\nL,90,22,42,5,100-107,82-89",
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

    #[test]
    fn a_garment_s_own_figures_are_known_as_such_and_leave_room_to_move() {
        for chart in [
            "Size,1/2 Chest (cm),Body length\nS,46,71\nM,51,74\nL,56,76",
            "Size,Length,Width,Sleeve width\nS,28,18,7\nM,29,20,7\nL,30,22,8",
            ",S,M,L\nPit to pit,46,51,56\nShoulder width,40,42,44",
            "Size,Chest (cm)\nS,46\nM,51\nL,56",
            "Size,Finished chest\nS,92\nM,102\nL,112",
        ] {
            let sizes = [0.86, 0.97, 1.01, 1.11].map(|chest_m| advised(chart, chest_m, 0.8));
            assert_eq!(sizes.each_ref().map(Option::as_deref), [Some("S"), Some("M"), Some("L"), None], "{chart}");
            assert!(SizeChart::parse(chart).unwrap().advise(|_| Some(0.97), |_| true).why.contains("garment"));
        }
    }
}
