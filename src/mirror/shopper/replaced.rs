//! Which of the shopper's own clothes an outfit takes the place of.

use fitroom_db::Kind;

#[derive(Clone, Copy, Default)]
pub struct Replaced {
    /// With any coat of their own.
    pub top: bool,
    /// A coat alone takes only the sleeves and whatever stands off the body, so their top shows in its open front.
    pub only_coat: bool,
    pub bottom: bool,
}

impl Replaced {
    pub fn by(kinds: &[Kind]) -> Self {
        let tops = || kinds.iter().filter(|kind| kind.covers_chest());
        Self {
            top: tops().count() > 0,
            only_coat: tops().all(|&kind| kind == Kind::Coat),
            bottom: kinds.iter().any(|kind| !kind.covers_chest() || matches!(kind, Kind::Dress | Kind::Suit)),
        }
    }
}
