//! What a shopper reads during a scan, of their measurements and of their size, so that a shop can say it in its own
//! language. A name in braces stands for a value.

use std::collections::BTreeMap;

use super::tape::MEASURES;

/// With a measurement's name after it, this names that measurement's text.
const MEASURE: &str = "measure_";

#[rustfmt::skip]
const ENGLISH: [(&str, &str); 40] = [
    ("turn_step_in", "Step in, and hold your arms away from your body"),
    ("turn_step_back", "Step back until all of you shows"),
    ("turn_begin", "Turn slowly all the way round, or in eight steps"),
    ("turn_go_on", "Keep turning, and keep your arms still"),
    ("turn_slower", "Turn more slowly"),
    ("turn_lost", "Hold still, then turn back a little"),
    ("turn_next_step", "Good. Take a small step round"),
    ("turn_hold", "Now stand still, with your arms as before"),
    ("turn_done", "Done. You can relax"),
    ("doubt_clothes", "clothes were measured with the body"),
    ("doubt_neck", "hair or a collar lies round the neck"),
    ("doubt_head", "hair or a hat lies round the head"),
    ("doubt_hair", "hair or a hat stands above the head"),
    ("doubt_crown", "the top of the head is missing"),
    ("doubt_feet", "the feet are missing"),
    ("doubt_shoes", "shoes are worn"),
    ("doubt_arm", "an arm lies against the trunk"),
    ("doubt_skirt", "a skirt or a coat hides the thighs"),
    ("report_language", "en"),
    ("report_title", "Your measurements"),
    ("report_measurements", "Measurements"),
    ("report_clothed", "Clothes were found, so these are estimates of the body under them."),
    ("report_bare", "These are of the scan itself, with any close-fitting clothes."),
    ("report_range", "range, cm"),
    ("report_doubtful", "Doubtful: {reason}"),
    ("report_tapes", "Where the tapes lie"),
    ("report_refused", "This scan cannot be measured"),
    ("report_scan", "The scan"),
    ("report_quality", "{used} of {frames} frames were used. {unseen}% of the surface was not seen and is interpolated."),
    ("report_size", "Your size"),
    ("size_one", "Your size is {size}."),
    ("size_two", "You are between {size} and {other}."),
    ("size_none", "Even {size} would be too small."),
    ("size_tight", "{size} would be tight at the {part}."),
    ("size_loose", "{size} would be loose at the {part}."),
    ("size_long", "{size} would be long on you."),
    ("size_short", "{size} would be short on you."),
    ("size_no_chart", "This one has no size chart."),
    ("size_unfit_chart", "Its size chart lists nothing that was measured."),
    ("size_unseen", "We could not measure you. Face the mirror with your arms a little out, and try again."),
];

#[derive(Clone, Default)]
pub struct Texts(pub BTreeMap<String, String>);

impl Texts {
    pub fn has(name: &str) -> bool {
        let is_measure = |own: &str| MEASURES.iter().any(|measure| measure.0 == own);
        ENGLISH.iter().any(|text| text.0 == name) || name.strip_prefix(MEASURE).is_some_and(is_measure)
    }

    pub fn english(name: &'static str) -> &'static str {
        ENGLISH.iter().find(|text| text.0 == name).map_or(name, |text| text.1)
    }

    pub fn get(&self, name: &'static str) -> &str {
        self.0.get(name).map_or(Self::english(name), String::as_str)
    }

    pub fn of_measure(&self, name: &str) -> String {
        self.0.get(&format!("{MEASURE}{name}")).cloned().unwrap_or_else(|| name.replace('_', " "))
    }

    /// With each value in the place of its name. Braces in a value stay as they are.
    pub fn filled(&self, name: &'static str, values: &[(&str, &str)]) -> String {
        let mut pieces = self.get(name).split('{');
        let start = pieces.next().unwrap_or_default().to_owned();
        let fill = |piece: &str| {
            let (key, rest) = piece.split_once('}')?;
            Some(format!("{}{rest}", values.iter().find(|value| value.0 == key)?.1))
        };
        pieces.fold(start, |text, piece| text + &fill(piece).unwrap_or_else(|| format!("{{{piece}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_go_in_any_order_and_are_not_filled_in_again() {
        let texts = Texts([("size_two".to_owned(), "{other} oder {size}, {x".to_owned())].into());
        assert_eq!(texts.filled("size_two", &[("size", "M"), ("other", "{size}")]), "{size} oder M, {x");
    }
}
