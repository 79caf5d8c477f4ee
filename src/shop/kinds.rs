//! Tells what a product is from the words of its title, type, categories and tags.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::text;
use fitroom_db::Kind;
use unicode_normalization::UnicodeNormalization;

use super::feed::Product;
use crate::wardrobe::KindHint;

pub const STANDARD: &str = include_str!("kinds.txt");
/// After these a title names details or a colour, as in "Jacket with Belt".
const QUALIFIERS: [&str; 9] = [" with ", " w/ ", " in ", " for ", " mit ", " avec ", " - ", " | ", " ("];
/// From here on, scripts put no spaces between words, so each letter counts as one.
const FIRST_UNSPACED_LETTER: char = '\u{2e80}';

#[derive(Clone, Debug, PartialEq)]
enum Meaning {
    Garment(KindHint),
    /// What a top with these sleeves is.
    Sleeves(Kind),
    Nothing,
    /// With the name of such goods.
    Skip(String),
}

impl std::str::FromStr for Meaning {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(match name {
            "top" => Self::Garment(KindHint::Top),
            "clothing" => Self::Garment(KindHint::Unknown),
            "long sleeves" => Self::Sleeves(Kind::Shirt),
            "short sleeves" => Self::Sleeves(Kind::TShirt),
            "no sleeves" => Self::Sleeves(Kind::Vest),
            "nothing" => Self::Nothing,
            "skip" => Self::Skip("what the shop leaves out".to_owned()),
            _ => match name.strip_prefix("skip ") {
                Some(goods) => Self::Skip(goods.trim().to_owned()),
                None => Self::Garment(KindHint::Listed(name.parse().map_err(|kinds| {
                    anyhow::anyhow!("{name:.40} is no meaning: {kinds}; and `fitroom shop kinds` shows the others")
                })?)),
            },
        })
    }
}

/// A product that is taken for a garment.
#[derive(Clone, Debug, PartialEq)]
pub struct Classified {
    pub hint: KindHint,
    /// Why staff should look at it, however well it is cut out.
    pub doubt: Option<String>,
}

/// In lower case.
pub fn words(text: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    for letter in text.nfc().flat_map(char::to_lowercase) {
        match letter {
            _ if !letter.is_alphanumeric() => words.push(String::new()),
            FIRST_UNSPACED_LETTER.. => words.extend([letter.to_string(), String::new()]),
            _ => words.last_mut().into_iter().for_each(|word| word.push(letter)),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

#[derive(Default)]
pub struct KindTable {
    /// Each with single spaces between its words.
    phrases: HashMap<String, Meaning>,
    endings: HashMap<String, Meaning>,
    longest_phrase: usize,
}

impl KindTable {
    fn add(&mut self, table: &str) -> Result<()> {
        for (number, line) in text::lines(table) {
            let (name, listed) =
                line.split_once([':', '=', '\t']).with_context(|| format!("line {number} has no colon"))?;
            let meaning: Meaning =
                name.trim_matches([' ', '"']).to_lowercase().parse().with_context(|| format!("line {number}"))?;
            for phrase in listed.split([',', ';', '\t', '、']) {
                let words = words(phrase);
                self.longest_phrase = self.longest_phrase.max(words.len());
                let known = if phrase.trim_start().starts_with('*') { &mut self.endings } else { &mut self.phrases };
                known.extend((!words.is_empty()).then(|| (words.join(" "), meaning.clone())));
            }
        }
        Ok(())
    }

    /// The standard table, with the shop's own over it.
    pub fn load(own: Option<&Path>) -> Result<Self> {
        let mut table = Self::default();
        table.add(STANDARD)?;
        if let Some(path) = own {
            table.add(&text::read(path)?).with_context(|| path.display().to_string())?;
        }
        Ok(table)
    }

    fn meaning_of(&self, words: &[String]) -> Option<&Meaning> {
        let phrase = words.join(" ");
        let forms = [Some(phrase.as_str()), phrase.strip_suffix('s'), phrase.strip_suffix("es")];
        let by_ending = || phrase.char_indices().find_map(|(start, _)| self.endings.get(&phrase[start..]));
        // A word such as "those" ends in "hose" by chance, and has too little before that to be a compound.
        let is_compound = |meaning: &&Meaning| {
            words.len() == 1 && self.endings.get(phrase.get(1..).unwrap_or_default()) != Some(*meaning)
        };
        forms.into_iter().flatten().find_map(|form| self.phrases.get(form)).or_else(|| by_ending().filter(is_compound))
    }

    /// In the text's order. Of phrases that start at one word, the longest counts.
    fn meanings(&self, text: &str) -> Vec<&Meaning> {
        const LONGEST_WORD_BYTES: usize = 60;
        let mut words = words(text);
        words.retain(|word| word.len() <= LONGEST_WORD_BYTES);
        let mut rest = &words[..];
        let mut found = Vec::new();
        while !rest.is_empty() {
            let lengths = (1..=self.longest_phrase.min(rest.len())).rev();
            let longest = lengths.into_iter().find_map(|length| Some((length, self.meaning_of(&rest[..length])?)));
            found.extend(longest.map(|(_, meaning)| meaning));
            rest = &rest[longest.map_or(1, |(length, _)| length)..];
        }
        found
    }

    /// The last noun names the thing: a "Shirt Dress" is a dress, and a "Dress Shirt" a shirt.
    fn noun(&self, text: &str) -> Option<&Meaning> {
        [head_of(text), text]
            .into_iter()
            .find_map(|part| self.meanings(part).into_iter().rfind(|meaning| is_noun(meaning)))
    }

    fn ends_in_noun(&self, title: &str) -> bool {
        let words = words(head_of(title));
        let mut endings = (1..=self.longest_phrase.min(words.len())).map(|length| &words[words.len() - length..]);
        endings.any(|ending| self.meaning_of(ending).is_some_and(is_noun))
    }

    /// What a heading such as "Hoodies & Sweatshirts" means, if its parts agree.
    fn heading(&self, text: &str) -> Option<Meaning> {
        let whole = self.meanings(text);
        if whole == [&Meaning::Nothing] {
            return None;
        }
        let parts = text.split(['&', ',', '/', '+']).flat_map(|part| part.split(" and "));
        let is_clothing = whole.contains(&&Meaning::Garment(KindHint::Unknown));
        agreed(parts.filter_map(|part| self.noun(part).cloned()))
            .or(is_clothing.then_some(Meaning::Garment(KindHint::Unknown)))
    }

    /// What the shop files it under: its type, or else the narrowest name that says anything in each category.
    fn filed_as(&self, product: &Product) -> Option<Meaning> {
        let narrowest = |path: &Vec<String>| path.iter().rev().find_map(|name| self.heading(name));
        let by_type = self.heading(&product.product_type);
        let by_category = Vec::from_iter(product.categories.iter().filter_map(narrowest));
        let precise =
            by_type.clone().filter(is_noun).or_else(|| agreed(by_category.iter().filter(|own| is_noun(own)).cloned()));
        precise.or(by_type).or_else(|| agreed(by_category.into_iter()))
    }

    /// The error says why the product is no garment.
    pub fn classify(&self, product: &Product) -> Result<Classified, String> {
        use Meaning::{Garment, Skip};
        let filed = self.filed_as(product);
        let tagged = || agreed(product.tags.iter().filter_map(|tag| self.heading(tag)).filter(is_noun));
        let mut doubt = None;
        let meaning = match (self.noun(&product.title).cloned(), filed) {
            // A print on a T-shirt may be called anything.
            (Some(Skip(goods)), Some(filed @ Garment(_)))
                if is_noun(&filed) && self.heading(&product.product_type).as_ref() == Some(&filed) =>
            {
                doubt = Some(format!("its type names a garment, but its title sounds like {goods}"));
                Some(filed)
            }
            (Some(skip @ Skip(_)), _) | (_, Some(skip @ Skip(_))) => Some(skip),
            (Some(Garment(KindHint::Top)), Some(filed @ Garment(KindHint::Listed(_)))) => Some(filed),
            // In "Tip Top Patch Kit" the word only describes another noun, and the shop's own type is none that we know.
            (Some(named), None) if !product.product_type.is_empty() && !self.ends_in_noun(&product.title) => {
                doubt = Some("only a word within its title names a garment, and its type does not".to_owned());
                Some(named)
            }
            (Some(named), _) => Some(named),
            (None, Some(filed)) if is_noun(&filed) => Some(filed),
            (None, filed) => tagged().or(filed),
        };
        let hint = match meaning {
            Some(Skip(goods)) => return Err(format!("it is no garment for the mirror, but belongs with {goods}")),
            Some(Garment(hint)) => hint,
            _ => return Err("no word of its title, type, categories or tags names a garment".to_owned()),
        };
        if hint == KindHint::Unknown {
            doubt = Some("no word says what kind of garment it is, so that was guessed from the photo".to_owned());
        }
        let sleeves = self.meanings(&product.title).into_iter().find_map(|meaning| match meaning {
            Meaning::Sleeves(kind) if is_top(hint) => Some(KindHint::Listed(*kind)),
            _ => None,
        });
        Ok(Classified { hint: sleeves.unwrap_or(hint), doubt })
    }
}

/// A title up to its first qualifier.
fn head_of(title: &str) -> &str {
    let lower = title.to_ascii_lowercase();
    &title[..QUALIFIERS.iter().filter_map(|qualifier| lower.find(qualifier)).min().unwrap_or(title.len())]
}

fn is_top(hint: KindHint) -> bool {
    matches!(hint, KindHint::Top) || matches!(hint, KindHint::Listed(kind) if kind.is_top())
}

/// Whether it says what a thing is, more closely than that it is clothing.
fn is_noun(meaning: &Meaning) -> bool {
    matches!(meaning, Meaning::Skip(_) | Meaning::Garment(KindHint::Listed(_) | KindHint::Top))
}

/// What all of them are: tops of several kinds are tops, and other garments clothing. Garments and other goods agree in nothing.
fn agreed(meanings: impl Iterator<Item = Meaning>) -> Option<Meaning> {
    use Meaning::{Garment, Skip};
    let both = |first: Option<Meaning>, second: Option<Meaning>| match (first?, second?) {
        (first, second) if first == second => Some(first),
        (first @ Skip(_), Skip(_)) => Some(first),
        (Garment(first), Garment(second)) if is_top(first) && is_top(second) => Some(Garment(KindHint::Top)),
        (Garment(_), Garment(_)) => Some(Garment(KindHint::Unknown)),
        _ => None,
    };
    meanings.map(Some).reduce(both).flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `said` is a title, and perhaps a type and a category, split by semicolons.
    fn classified(table: &KindTable, said: &str) -> String {
        let mut parts = said.split(';').map(str::to_owned);
        let product = Product {
            title: parts.next().unwrap(),
            product_type: parts.next().unwrap_or_default(),
            categories: parts.map(|path| path.split('>').map(str::to_owned).collect()).collect(),
            ..Product::default()
        };
        match table.classify(&product) {
            Ok(Classified { hint: KindHint::Listed(kind), doubt }) => format!("{kind}{}", doubt.map_or("", |_| "?")),
            Ok(Classified { hint, .. }) => format!("{hint:?}"),
            Err(reason) => reason.rsplit(' ').next().unwrap().to_owned(),
        }
    }

    #[test]
    fn the_last_noun_decides_and_the_category_settles_the_rest() {
        let table = KindTable::load(None).unwrap();
        for (said, expected) in [
            ("Linen Shirt Dress", "dress"),
            ("Oxford Dress Shirt", "shirt"),
            ("Short-Sleeve Shirt", "t-shirt"),
            ("Long-Sleeve Tee", "shirt"),
            ("Trench Coat With Belt", "coat"),
            ("Boot Cut Jeans", "trousers"),
            ("Dress Shoes", "shoes"),
            ("Coat Hanger", "goods"),
            ("Sommerkleid", "dress"),
            ("One of those", "garment"),
            ("Silk Top", "Top"),
            ("Silk Top;;Women>Bras & Tanks", "vest"),
            ("Summit Kit;;Men>Tops>Jackets;Collections>New", "coat"),
            ("The Ayres;;Apparel & Accessories>Clothing", "Unknown"),
            ("The Ayres;;Apparel & Accessories", "garment"),
            ("Canvas Top;Shoes", "shoes"),
            ("Beanie;;Clothing>Hoodies", "accessories"),
            ("Tee Ball Bat;Sports", "t-shirt?"),
            ("Jersey Mini;Skirts", "skirt"),
            ("Coffee Mug;T-Shirts", "t-shirt?"),
        ] {
            assert_eq!(classified(&table, said), expected, "{said}");
        }
    }

    #[test]
    fn a_shops_own_words_add_and_override_in_any_script() {
        let mut table = KindTable::load(None).unwrap();
        table.add("Skirt: Rock, スカート\nskip: cape").unwrap();
        assert_eq!(
            ["Rock", "ロングスカート 黒", "Wool Cape"].map(|said| classified(&table, said)),
            ["skirt", "skirt", "out"]
        );
        assert!(format!("{:#}", table.add("\nfrock: x").unwrap_err()).starts_with("line 2: frock is no meaning"));
    }
}
