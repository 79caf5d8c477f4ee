//! How garments are offered: their order, their labels, and which are hidden.

use rusqlite::params;

use crate::error::At;
use crate::{Error, Label, Result, Store};

/// In characters. It is the longest title that Shopify allows.
pub const LONGEST_LABEL: usize = 255;

impl Label {
    /// Changes the fields that are given. Empty text clears one.
    pub fn amend(&mut self, title: Option<&str>, price: Option<&str>) {
        for (field, given) in [(&mut self.title, title), (&mut self.price, price)] {
            given.into_iter().for_each(|text| *field = Some(text.trim().to_owned()).filter(|text| !text.is_empty()));
        }
    }

    pub fn check(&self) -> Result<()> {
        let is_bad = |text: &&String| text.chars().count() > LONGEST_LABEL || text.contains(char::is_control);
        [&self.title, &self.price].into_iter().flatten().find(is_bad).map_or(Ok(()), |_| Err(Error::BadLabel))
    }
}

impl Store {
    pub(crate) fn update(&self, name: &str, change: &str, value: impl rusqlite::ToSql) -> Result<()> {
        let sql = format!("UPDATE garments SET {change} WHERE name = ?2");
        if self.catalogue.execute(&sql, params![value, name]).at(&self.path)? == 0 {
            Err(self.unknown(name))
        } else {
            Ok(())
        }
    }

    /// Staff's own word, which also ends a wait for review, and shows a garment that is sold out.
    pub fn set_hidden(&self, name: &str, is_hidden: bool) -> Result<()> {
        self.update(name, "hidden = ?1, doubt = NULL, sold_out = sold_out AND ?1", is_hidden)
    }

    /// Sets [`crate::Listing::size_chart`] of this garment alone.
    pub fn set_size_chart(&self, name: &str, chart: Option<&str>) -> Result<()> {
        self.update(name, "size_chart = ?1", chart)
    }

    /// Sets [`crate::Listing::origin`].
    pub fn set_origin(&self, name: &str, origin: &str) -> Result<()> {
        self.update(name, "origin = ?1", origin)
    }

    pub fn relabel(&self, name: &str, change: impl FnOnce(&mut Label)) -> Result<()> {
        self.writing(|| {
            let mut label = self.listing(name)?.details.label;
            change(&mut label);
            label.check()?;
            self.update(
                name,
                "details = json_set(details, '$.label', json(?1))",
                serde_json::to_string(&label).at(&self.path)?,
            )
        })
    }

    /// Puts these garments first, in this order. The rest keep theirs.
    pub fn reorder(&self, first: &[String]) -> Result<()> {
        self.writing(|| {
            let moved = std::collections::HashSet::<_>::from_iter(first);
            let rest = self.list()?.into_iter().map(|own| own.name).filter(|name| !moved.contains(name));
            first
                .iter()
                .cloned()
                .chain(rest)
                .zip(1..)
                .try_for_each(|(name, place): (String, i64)| self.update(&name, "position = ?1", place))
        })
    }

    /// Moves a garment some places later in the order, or earlier, as far as it can go.
    pub fn move_by(&self, name: &str, steps: isize) -> Result<()> {
        self.writing(|| {
            let mut names = Vec::from_iter(self.list()?.into_iter().map(|own| own.name));
            let place = names.iter().position(|own| own == name).ok_or_else(|| self.unknown(name))?;
            let moved = names.remove(place);
            names.insert(place.saturating_add_signed(steps).min(names.len()), moved);
            self.reorder(&names)
        })
    }

    /// Differs from its last value once another connection has changed the store.
    pub fn generation(&self) -> Result<i64> {
        self.catalogue.pragma_query_value(None, "data_version", |row| row.get(0)).at(&self.path)
    }
}
