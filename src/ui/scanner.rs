//! A barcode scanner, which types its code like a very quick keyboard, and most often Enter or Tab after it.

use std::time::{Duration, Instant};

/// A code with nothing after it is whole after this silence.
const SILENCE: Duration = Duration::from_millis(400);
/// Fewer letters are a slip of someone's finger.
const FEWEST_LETTERS: usize = 3;
const MOST_BYTES: usize = 2048;

#[derive(Default)]
pub struct Scanner {
    typed: String,
    last: Option<Instant>,
}

impl Scanner {
    pub fn is_typing(&self) -> bool {
        !self.typed.is_empty()
    }

    pub fn push(&mut self, letter: char) {
        if !letter.is_control() && (self.is_typing() || letter != ' ') && self.typed.len() < MOST_BYTES {
            self.typed.push(letter);
            self.last = Some(Instant::now());
        }
    }

    pub fn finish(&mut self) -> Option<String> {
        let typed = std::mem::take(&mut self.typed);
        // Some scanners start with AIM's three letters for the symbology, such as `]E0`.
        let code = typed.strip_prefix(']').and_then(|rest| rest.get(2..)).unwrap_or(&typed);
        (code.chars().count() >= FEWEST_LETTERS).then(|| code.to_owned())
    }

    pub fn finish_if_silent(&mut self) -> Option<String> {
        self.last.take_if(|last| last.elapsed() > SILENCE).and_then(|_| self.finish())
    }
}
