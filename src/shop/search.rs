//! Finds garments by the words that someone types, whatever their case and accents.

use fitroom_db::Listing;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::kinds::words;

const MOST_WORDS: usize = 24;

pub fn plain_words(text: &str) -> Vec<String> {
    words(&String::from_iter(text.nfkd().filter(|&letter| !is_combining_mark(letter))))
}

/// A garment's words, each between spaces.
#[derive(Clone)]
pub struct Keywords {
    title: String,
    all: String,
}

impl Keywords {
    pub fn of(Listing { name, details, article, .. }: &Listing) -> Self {
        let spaced = |text: &str| format!(" {} ", plain_words(text).join(" "));
        let title = details.label.title.as_ref().unwrap_or(name);
        let listed = article
            .iter()
            .flat_map(|own| own.colour.iter().chain(&own.categories).chain(&own.skus).chain(&own.barcodes));
        let all =
            Vec::from_iter([title, name].into_iter().chain(listed).map(String::as_str).chain([details.kind.name()]));
        Self { title: spaced(title), all: spaced(&all.join(" ")) }
    }
}

pub struct Search {
    /// Each has a space before it, so that it matches the start of a word.
    starts: Vec<String>,
}

impl Search {
    pub fn new(typed: &str) -> Self {
        Self { starts: plain_words(typed).iter().take(MOST_WORDS).map(|word| format!(" {word}")).collect() }
    }

    /// `None` unless each typed word starts one of the garment's. Lower is better: a title that was typed in full
    /// comes first, then whole words, then the starts of words.
    pub fn rank(&self, keywords: &Keywords) -> Option<usize> {
        self.starts.iter().all(|start| keywords.all.contains(start)).then(|| {
            let typed = self.starts.concat() + " ";
            let partial = self.starts.iter().filter(|start| !keywords.all.contains(&format!("{start} "))).count();
            if typed.starts_with(&keywords.title) { 0 } else { 1 + partial }
        })
    }
}
