//! What the headings and cells of a size chart mean.

use fitroom_capture::text;

/// Our name for a measurement, how the words that charts use for it start, and a usual length in metres.
const MEASURES: [(&str, &[&str], f32); 6] = [
    ("chest", &["chest", "bust", "overbust", "brust", "oberweite", "poitrine", "pit", "armpit", "p2p"], 0.96),
    ("waist", &["waist", "taille"], 0.8),
    ("hip", &["hip", "seat", "hüft", "hanche"], 1.0),
    ("height", &["height", "körpergr", "stature"], 1.7),
    ("leg_length", &["inseam", "inside"], 0.78),
    ("neck", &["neck", "collar"], 0.38),
];
/// With one of these, a girth's word only says where a length starts.
const LENGTH_WORDS: [&str; 8] = ["length", "long", "drop", "depth", "rise", "height", "länge", "hauteur"];
const LANDMARKS: [&str; 12] =
    ["hem", "floor", "knee", "ankle", "nape", "shoulder", "crotch", "wrist", "cuff", "hollow", "bottom", "sleeve"];
const FLAT_WORDS: [&str; 10] = ["half", "flat", "width", "across", "pit", "armpit", "p2p", "halbe", "demi", "laid"];
const GARMENT_WORDS: [&str; 4] = ["garment", "finished", "product", "actual"];

/// What was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Body,
    Garment,
    /// Half way round.
    FlatGarment,
}

#[derive(Clone, Copy)]
pub struct Column {
    pub name: &'static str,
    pub usual_m: f32,
    pub subject: Subject,
}

/// `None` for a heading that names nothing that a size is chosen by.
pub fn column(heading: &str) -> Option<Column> {
    let heading = heading.to_lowercase().replace("1/2", " half ").replace('½', " half ");
    let words = Vec::from_iter(heading.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()));
    let has = |starts: &[&str]| words.iter().any(|word| starts.iter().any(|start| word.starts_with(start)));
    let mut named = MEASURES.iter().filter(|measure| has(measure.1));
    // Makers of printed shirts list only a length and a width.
    let is_bare_width =
        has(&["width"]) && words.iter().all(|word| ["width", "body"].contains(word) || unit_m(word).is_some());
    let &(name, _, usual_m) = named.next().or(is_bare_width.then_some(&MEASURES[0]))?;
    let is_girth = ["chest", "waist", "hip", "neck"].contains(&name);
    let is_span = words.contains(&"to") && named.next().is_some() || has(&LANDMARKS) && name != "leg_length";
    let is_under = has(&["under"]) && !has(&["underarm"]);
    let subject = match is_girth {
        true if has(&FLAT_WORDS) => Subject::FlatGarment,
        true if has(&GARMENT_WORDS) => Subject::Garment,
        _ => Subject::Body,
    };
    let is_neckline = name == "neck" && subject != Subject::Body;
    (!(is_span || is_under || is_neckline || is_girth && has(&LENGTH_WORDS))).then_some(Column {
        name,
        usual_m,
        subject,
    })
}

pub fn unit_m(text: &str) -> Option<f32> {
    let words = Vec::from_iter(text.split(|letter: char| !letter.is_alphabetic()));
    let units = [("cm", 0.01), ("mm", 0.001), ("in", 0.0254), ("inch", 0.0254), ("inches", 0.0254)];
    let named = units.iter().find(|unit| words.contains(&unit.0)).map(|unit| unit.1);
    named.or(text.contains(['"', '″', '”']).then_some(0.0254))
}

/// `92`, `88-92`, `88 to 92 cm`, `34 1/2` or `34½"`.
fn plain_range(cell: &str) -> Option<[f32; 2]> {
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

/// A cell's range, and whether it was the metric one of two, as in `34-37 in / 86-94 cm` or `86 (34")`.
pub fn range(cell: &str) -> Option<([f32; 2], &str, bool)> {
    /// Inches and centimetres of one length differ by about this factor.
    const UNITS_RATIO: std::ops::Range<f32> = 2.3..2.8;
    let in_two = |(at, divider): (usize, &str)| {
        let parts = <[&str; 2]>::from(cell.split_at(at + divider.len()));
        let [first, second] = parts.map(|part| Some((plain_range(part.trim_matches(['/', ',', ' ']))?, part, true)));
        let (first, second) = first.zip(second)?;
        let (larger, smaller) = if first.0[1] > second.0[1] { (first, second) } else { (second, first) };
        UNITS_RATIO.contains(&(larger.0[1] / smaller.0[1])).then_some(larger)
    };
    let mut dividers = cell.match_indices(['/', '(', '|', ';', '\n', ' ']).take(MOST_DIVIDERS);
    dividers.find_map(in_two).or_else(|| Some((plain_range(cell)?, cell, false)))
}

const MOST_DIVIDERS: usize = 16;
