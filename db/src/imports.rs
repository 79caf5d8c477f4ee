//! What an import of a shop's catalogue changes in a store, and what it remembers from one run to the next.

use std::collections::HashMap;

use rusqlite::params;
use serde::Serialize;

use crate::error::At;
use crate::{Article, Label, Result, Store};

impl Label {
    /// Takes the title and the price of `new`, except where staff have changed what `old` said.
    pub fn follow(&mut self, old: Option<&Article>, new: &Article) {
        let is_blank = self.title.is_none() && self.price.is_none();
        if is_blank || self.title.as_ref() == old.map(|old| &old.title) {
            self.title = Some(new.title.clone());
        }
        if is_blank || self.price.as_ref() == old.and_then(|old| old.price.as_ref()) {
            self.price.clone_from(&new.price);
        }
    }
}

impl Store {
    /// Gives a garment its article, and keeps staff's corrections. It is hidden or shown when its stock changes, so
    /// one that staff showed although it is sold out stays.
    pub fn set_article(&self, name: &str, article: &Article) -> Result<()> {
        self.writing(|| {
            let old = self.listing(name)?.article;
            self.relabel(name, |label| label.follow(old.as_ref(), article))?;
            if old.is_none_or(|old| old.is_sold_out != article.is_sold_out) {
                self.update(name, "sold_out = ?1", article.is_sold_out)?;
            }
            self.update(name, "article = ?1", serde_json::to_string(article).at(&self.path)?)
        })
    }

    /// Keeps a garment from shoppers until staff have looked at it, for this reason. `None` accepts it.
    pub fn set_doubt(&self, name: &str, doubt: Option<&str>) -> Result<()> {
        self.update(name, "doubt = ?1", doubt)
    }

    /// Keeps an import's note, in place of any under that key.
    pub fn remember(&self, key: &str, note: &impl Serialize) -> Result<()> {
        let sql = "INSERT INTO import_notes VALUES (?1, ?2) ON CONFLICT (key) DO UPDATE SET note = ?2 WHERE note != ?2";
        let note = serde_json::to_string(note).at(&self.path)?;
        self.catalogue.execute(sql, params![key, note]).map(drop).at(&self.path)
    }

    /// As JSON.
    pub fn note(&self, key: &str) -> Result<Option<String>> {
        Ok(self.rows("SELECT note FROM import_notes WHERE key = ?", [key], |row| row.get(0))?.pop())
    }

    /// Every note as JSON, by its key.
    pub fn remembered(&self) -> Result<HashMap<String, String>> {
        Ok(self.rows("SELECT key, note FROM import_notes", [], |row| row.try_into())?.into_iter().collect())
    }
}
