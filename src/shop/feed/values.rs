//! Prices, dates, barcodes and options, as shop systems write them and spreadsheets rewrite them.

use chrono::{Datelike, NaiveDate};

use super::product::{Feed, Price, Variant};
use super::table::folded;

const COLOUR_WORDS: [&str; 14] = [
    "color",
    "colour",
    "farbe",
    "couleur",
    "coloris",
    "kleur",
    "kolor",
    "färg",
    "farve",
    "farge",
    "renk",
    "цвет",
    "カラー",
    "颜色",
];
const SIZE_WORDS: [&str; 14] = [
    "size",
    "größe",
    "grösse",
    "groesse",
    "taille",
    "talla",
    "taglia",
    "maat",
    "tamanho",
    "storlek",
    "størrelse",
    "rozmiar",
    "размер",
    "サイズ",
];
/// ISO's, Magento's, and a European spreadsheet's.
const DATE_FORMATS: [&str; 3] = ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y"];

pub fn is_colour(option: &str) -> bool {
    let name = folded(option);
    name == "cor" || COLOUR_WORDS.iter().any(|word| name.contains(word))
}

pub fn is_size(option: &str) -> bool {
    let name = folded(option);
    SIZE_WORDS.iter().any(|word| name.contains(word))
}

impl Variant {
    /// Keeps the option if it is the colour or the size. The first of each counts.
    pub(super) fn set_option(&mut self, name: &str, value: &str) {
        let field = match name {
            _ if is_colour(name) => &mut self.colour,
            _ if is_size(name) => &mut self.size,
            _ => return,
        };
        if field.is_empty() {
            *field = value.trim().to_owned();
        }
    }
}

/// Without the apostrophe that keeps a spreadsheet from taking it for a number or a formula.
pub fn bare(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| rest.starts_with(|first: char| first.is_ascii_digit() || "=+-@".contains(first)))
        .unwrap_or(cell)
}

pub fn count(cell: &str) -> Option<f64> {
    fitroom_capture::text::number(bare(cell))
}

/// Whether a cell says no. A spreadsheet translates FALSE.
pub fn is_no(cell: &str) -> bool {
    ["false", "no", "falsch", "faux", "falso", "onwaar"].contains(&cell.to_lowercase().as_str())
        || count(cell).is_some_and(|number| number <= 0.0)
}

pub fn is_yes(cell: &str) -> bool {
    !cell.is_empty() && !is_no(cell)
}

/// The items of a list, trimmed.
pub fn list(cell: &str, separator: char) -> impl Iterator<Item = &str> {
    cell.split(separator).map(str::trim).filter(|item| !item.is_empty())
}

pub fn category(path: &str, separator: char) -> Vec<String> {
    list(path, separator).map(str::to_owned).collect()
}

fn parse_price(cell: &str) -> Option<Price> {
    let is_numeral = |letter: char| letter.is_ascii_digit();
    let first = cell.find(is_numeral)?;
    let end = cell.rfind(is_numeral)? + 1;
    let figure = cell[first..end].replace([' ', '\'', '\u{202f}'], "");
    let currency = format!("{}{}", cell[..first].trim(), cell[end..].trim());
    // The last mark is the decimal one, unless it repeats, or is a lone comma before three digits.
    let is_decimal = |place: &usize| {
        let (whole, fraction) = figure.split_at(*place);
        let is_thousands = fraction.starts_with(',') && fraction.len() == 4 && !whole.contains('.');
        !is_thousands && !whole.contains(&fraction[..1])
    };
    let (whole, fraction) = figure.split_at(figure.rfind(['.', ',']).filter(is_decimal).unwrap_or(figure.len()));
    let plain = whole.replace(['.', ','], "") + &fraction.replace(',', ".");
    let is_plain = plain.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let is_currency =
        currency.chars().count() <= 4 && !currency.contains(['-', '=', '<', '#']) && !currency.starts_with(['.', ',']);
    let amount = plain.parse().ok().filter(|amount| is_plain && is_currency && *amount < 1e10)?;
    Some(Price { amount, currency: Some(currency).filter(|currency| !currency.is_empty()) })
}

fn date(cell: &str) -> Option<NaiveDate> {
    let (date, _) = DATE_FORMATS.iter().find_map(|format| NaiveDate::parse_and_remainder(cell, format).ok())?;
    if date.year() < 100 { date.with_year(2000 + date.year()) } else { Some(date) }
}

/// A reduced price, and its first and last day. Any of them may be empty.
#[derive(Clone, Copy, Default)]
pub struct Sale<'a> {
    pub price: &'a str,
    pub from: &'a str,
    pub until: &'a str,
}

impl Sale<'_> {
    /// A date that cannot be read leaves the regular price.
    fn is_on(&self) -> bool {
        let today = chrono::Utc::now().date_naive();
        let has_begun = self.from.is_empty() || date(self.from).is_some_and(|from| from <= today);
        has_begun && (self.until.is_empty() || date(self.until).is_some_and(|until| today <= until))
    }
}

/// Today's price. One that cannot be read is noted, and left out. So is a price of nothing.
pub fn price(regular: &str, sale: Sale, line: usize, feed: &mut Feed) -> Option<Price> {
    let is_reduced = parse_price(sale.price).is_some_and(|price| price.amount > 0.0) && sale.is_on();
    let cell = bare(if is_reduced { sale.price } else { regular });
    let price = parse_price(cell);
    if price.is_none() && !cell.is_empty() {
        feed.problems.push(format!("line {line} has {:?} as its price, which was left out", format!("{cell:.40}")));
    }
    price.filter(|price| price.amount > 0.0)
}

/// The codes in a cell. One that a spreadsheet has rounded, as to 4.00638E+12, is noted and left out.
pub fn barcodes(cell: &str, line: usize, feed: &mut Feed) -> Vec<String> {
    if cell.to_uppercase().contains("E+") {
        feed.problems.push(format!("line {line} has a barcode that a spreadsheet has rounded, which was left out"));
        return Vec::new();
    }
    // Shopify may write a code's type before it, as in `ean:4006381333931`.
    let untyped = |code: &str| bare(code.rsplit(':').next().unwrap_or(code).trim()).to_owned();
    cell.split([',', ';']).map(untyped).filter(|code| !code.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_are_read_in_every_notation_and_nonsense_is_not() {
        for cell in
            ["1299.5", "1299,50", "1,299.50", "1.299,50 €", "1 299,5", "$1,299.500", "1299.500000", "1'299.50 CHF"]
        {
            assert_eq!(parse_price(cell).unwrap().amount, 1299.5, "{cell}");
        }
        assert_eq!(["12,500", "1.234.567"].map(|cell| parse_price(cell).unwrap().amount), [12_500.0, 1_234_567.0]);
        assert_eq!(parse_price("15.00 USD").unwrap().currency.unwrap(), "USD");
        for cell in ["", "ask", "-5", "=1+1", "1E+12", "10 to 20", "840222306876", "12 Mai 2020", ".5"] {
            assert_eq!(parse_price(cell), None, "{cell}");
        }
    }

    #[test]
    fn a_sale_counts_only_between_its_dates() {
        let amount =
            |from, until| price("20", Sale { price: "15", from, until }, 1, &mut Feed::default()).unwrap().amount;
        assert_eq!(
            [amount("", ""), amount("2020-01-01 0:00:00", "31.12.2098"), amount("1/2/20, 3:00 PM", "")],
            [15.0; 3]
        );
        assert_eq!([amount("2098-01-01", ""), amount("", "1/31/20"), amount("", "soon")], [20.0; 3]);
    }
}
