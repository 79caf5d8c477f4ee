use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Vest,
    TShirt,
    /// Any long-sleeved top.
    Shirt,
    Coat,
    Shorts,
    Trousers,
    Skirt,
    Dress,
    /// Top and bottom together.
    Suit,
}

impl Kind {
    pub const ALL: [Kind; 9] = {
        use Kind::*;
        [Vest, TShirt, Shirt, Coat, Shorts, Trousers, Skirt, Dress, Suit]
    };

    pub fn name(self) -> &'static str {
        ["vest", "t-shirt", "shirt", "coat", "shorts", "trousers", "skirt", "dress", "suit"][self as usize]
    }

    /// Whether it hangs from the shoulders rather than from the waist.
    pub fn covers_chest(self) -> bool {
        !matches!(self, Kind::Shorts | Kind::Trousers | Kind::Skirt)
    }

    /// Whether it can stand far off the body.
    pub fn can_flare(self) -> bool {
        matches!(self, Kind::Skirt | Kind::Dress | Kind::Coat)
    }

    pub fn has_legs(self) -> bool {
        matches!(self, Kind::Shorts | Kind::Trousers | Kind::Suit)
    }

    /// Whether it hangs from the shoulders and ends about the hips.
    pub fn is_top(self) -> bool {
        self.covers_chest() && !self.can_flare() && !self.has_legs()
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

impl std::str::FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Kind::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(text));
        known.ok_or_else(|| format!("the kinds are {}", Kind::ALL.map(Kind::name).join(", ")))
    }
}
