use serde::{Deserialize, Serialize};

/// From the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Grade {
    #[default]
    Good,
    /// Someone should look at it before shoppers do.
    Doubtful,
    /// It is not the garment that the shop sells.
    Bad,
}

/// How far a garment can be trusted to look as its source does, and why.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    pub grade: Grade,
    pub reasons: Vec<String>,
}

impl Verdict {
    /// Adds a reason. The worst one sets the grade.
    pub fn note(&mut self, grade: Grade, reason: impl Into<String>) {
        self.grade = self.grade.max(grade);
        self.reasons.push(reason.into());
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let grade = match self.grade {
            Grade::Good => "good",
            Grade::Doubtful => "doubtful",
            Grade::Bad => "bad",
        };
        match self.reasons.as_slice() {
            [] => formatter.write_str(grade),
            reasons => write!(formatter, "{grade}: {}", reasons.join("; ")),
        }
    }
}
