//! What an import did with each garment.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Added,
    /// From new photos.
    Remade,
    /// In its price, stock or words.
    Updated,
    Unchanged,
    /// It is sold out, or has left the feed.
    Hidden,
    /// It is no garment, or is not wanted.
    Skipped,
    Failed,
}

impl Action {
    pub const ALL: [Self; 7] =
        [Self::Added, Self::Remade, Self::Updated, Self::Unchanged, Self::Hidden, Self::Skipped, Self::Failed];

    pub fn name(self) -> &'static str {
        ["added", "remade", "updated", "unchanged", "hidden", "skipped", "failed"][self as usize]
    }

    /// For a dry run.
    pub fn intent(self) -> &'static str {
        ["would add", "would remake", "would update", "would leave", "would hide", "would skip", "would fail"]
            [self as usize]
    }

    pub fn is_stocked(self) -> bool {
        !matches!(self, Self::Skipped | Self::Failed)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    pub action: Action,
    /// The garment's, or the product's id if no garment was planned.
    pub name: String,
    pub product: String,
    pub title: String,
    /// As it was cut out, or in a dry run as its words have it.
    pub kind: Option<String>,
    pub awaits_review: bool,
    pub reason: Option<String>,
}

/// A whole run, as `--report` and the review page give it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub system: String,
    pub products: usize,
    pub outcomes: Vec<Outcome>,
    pub problems: Vec<String>,
}

impl Summary {
    pub fn count(&self, action: Action) -> usize {
        self.outcomes.iter().filter(|own| own.action == action).count()
    }
}
