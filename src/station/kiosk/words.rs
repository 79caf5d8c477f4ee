//! Everything that the shopper's screen says, so that a shop can say it in its own language.

use std::collections::BTreeMap;

use fitroom_db::Kind;
use serde::de::value::{Error, StrDeserializer};
use serde::{Deserialize, Deserializer};

use crate::body::texts::Texts;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Word {
    Invitation,
    BoothInvitation,
    StandHere,
    StepBack,
    Hint,
    Previous,
    Next,
    Colour,
    Photo,
    Compare,
    Close,
    Scan,
    Reveal,
    Send,
    Keep,
    ScanAdvice,
    Building,
    Scanned,
    ScanFailed,
    Kept,
    NotKept,
    ScanCode,
    Recording,
    Notice,
    NoGarments,
}

/// The words of finding a garment. They stand apart since programs may match every [`Word`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Phrase {
    Browse,
    UsePhone,
    TakeOff,
    UnknownCode,
    Vests,
    TShirts,
    Shirts,
    Coats,
    Shorts,
    Trousers,
    Skirts,
    Dresses,
    Suits,
    Search,
    Everything,
    AnyColour,
    AnySize,
    NothingFound,
    ShowMore,
    SaveLook,
    MyLooks,
    Remove,
    VisitEnded,
    MySize,
    SizeInvitation,
    SizeWait,
    YourHeight,
    YourWeight,
}

impl Phrase {
    /// The name of a kind's category.
    pub fn of(kind: Kind) -> Self {
        use Phrase::*;
        [Vests, TShirts, Shirts, Coats, Shorts, Trousers, Skirts, Dresses, Suits][kind as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Word(Word),
    Phrase(Phrase),
    Text(String),
}

impl<'a> Deserialize<'a> for Key {
    fn deserialize<D: Deserializer<'a>>(from: D) -> Result<Self, D::Error> {
        let name = String::deserialize(from)?;
        if Texts::has(&name) {
            return Ok(Self::Text(name));
        }
        let given = StrDeserializer::<Error>::new(&name);
        let key = Word::deserialize(given).map(Self::Word).or_else(|_| Phrase::deserialize(given).map(Self::Phrase));
        key.map_err(|_| serde::de::Error::custom(format!("no text is named `{name}`; the manual lists the names")))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Words(BTreeMap<Key, String>);

impl Words {
    pub(crate) fn texts(&self) -> Texts {
        let text = |(key, words): (&Key, &String)| match key {
            Key::Text(name) => Some((name.clone(), words.clone())),
            _ => None,
        };
        Texts(self.0.iter().filter_map(text).collect())
    }

    pub(crate) fn phrase(&self, phrase: Phrase) -> &str {
        use Phrase::*;
        let english = match phrase {
            Browse => "Browse",
            UsePhone => "Use my phone",
            TakeOff => "Take off",
            UnknownCode => "Sorry, that one is not in the mirror",
            Vests => "Vests and tanks",
            TShirts => "T-shirts",
            Shirts => "Long sleeves",
            Coats => "Jackets and coats",
            Shorts => "Shorts",
            Trousers => "Trousers",
            Skirts => "Skirts",
            Dresses => "Dresses",
            Suits => "Suits",
            Search => "Search",
            Everything => "Everything",
            AnyColour => "Any colour",
            AnySize => "Any size",
            NothingFound => "Nothing matches",
            ShowMore => "Show more",
            SaveLook => "Keep look",
            MyLooks => "My looks",
            Remove => "Remove",
            VisitEnded => "You have left the mirror. Your looks stay on this phone.",
            MySize => "My size",
            SizeInvitation => "Face the mirror with your arms a little out. Only this phone shows the answer.",
            SizeWait => "Hold still for a moment…",
            YourHeight => "Height in cm, if you like",
            YourWeight => "Weight in kg, if you like",
        };
        self.0.get(&Key::Phrase(phrase)).map_or(english, String::as_str)
    }

    pub fn get(&self, word: Word) -> &str {
        use Word::*;
        let english = match word {
            Invitation => "Step in and try something on",
            BoothInvitation => "Step in and find your measurements",
            StandHere => "Stand here",
            StepBack => "Step back a little",
            Hint => "Hold one hand over a circle",
            Previous => "Back",
            Next => "Next",
            Colour => "Colour",
            Photo => "Photo",
            Compare => "Compare",
            Close => "Close",
            Scan => "Scan me",
            Reveal => "Show here",
            Send => "To my phone",
            Keep => "Keep in shop",
            ScanAdvice => "Hold your arms out a little, then turn slowly round",
            Building => "Done. Your measurements are on their way",
            Scanned => "Your measurements are ready",
            ScanFailed => "That did not work. Please try again",
            Kept => "Kept. Tell the staff this code:",
            NotKept => "Sorry, it could not be kept",
            ScanCode => "Point your phone's camera here",
            Recording => "Recording",
            Notice => "The mirror will be back in a moment",
            NoGarments => "New looks are on their way",
        };
        self.0.get(&Key::Word(word)).map_or(english, String::as_str)
    }
}
