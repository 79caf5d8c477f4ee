//! Everything that the shopper's screen says, so that a shop can say it in its own language.

use std::collections::BTreeMap;

use serde::Deserialize;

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

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Words(BTreeMap<Word, String>);

impl Words {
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
        self.0.get(&word).map_or(english, String::as_str)
    }
}
