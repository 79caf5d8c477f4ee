//! What is known of a garment's kind before its pictures are seen.

use fitroom_db::Kind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KindHint {
    /// Someone has said so, and it stands.
    Given(Kind),
    /// A catalogue's words say so. They often ignore sleeves, so for a top the picture may correct that.
    Listed(Kind),
    /// A vest, a T-shirt or a shirt.
    Top,
    Unknown,
}

impl From<Option<Kind>> for KindHint {
    fn from(kind: Option<Kind>) -> Self {
        kind.map_or(Self::Unknown, Self::Given)
    }
}
