//! Chooses the front and the back from among a product's photos, and cuts the garment out of them.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use fitroom_db::{Garment, Grade, Store, Verdict};

use super::feed::Photo;
use super::kinds::words;
use crate::wardrobe::{KindHint, PhotoCutter, View};

const FRONT_WORDS: [&str; 6] = ["front", "main", "vorne", "vorderseite", "devant", "frente"];
const BACK_WORDS: [&str; 7] = ["back", "rear", "hinten", "rückseite", "dos", "espalda", "retro"];
const OTHER_WORDS: [&str; 13] = [
    "detail", "details", "zoom", "closeup", "close", "swatch", "fabric", "label", "chart", "guide", "side", "alt",
    "outfit",
];
/// Each try costs a cut-out, and each look at a photo a tenth of that.
const MOST_FRONTS: usize = 3;
const MOST_LOOKS: usize = 6;

/// The words of a photo's file name and caption. Digits part words too, as in `back2`.
pub fn photo_words(photo: &Photo) -> Vec<String> {
    let name = super::address::file_name(&photo.address);
    let stem = name.rsplit_once('.').map_or(name.as_str(), |(stem, _)| stem);
    words(&format!("{stem} {}", photo.caption).replace(|letter: char| letter.is_ascii_digit(), " "))
}

/// What its name says that a photo shows, from the likeliest front to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Named {
    Front,
    Unnamed,
    Other,
    Back,
}

/// Words of the title do not count: each photo of an "Open Back Dress" may be named after it.
fn named(photo: &Photo, title: &[String]) -> Named {
    let mut own = photo_words(photo);
    for word in title {
        let in_name = photo_words(&Photo { caption: String::new(), ..photo.clone() }).contains(word);
        let times = usize::from(in_name) + usize::from(words(&photo.caption).contains(word));
        (0..times).for_each(|_| drop(own.iter().position(|other| other == word).map(|place| own.remove(place))));
    }
    let says = |known: &[&str]| own.iter().any(|word| known.contains(&word.as_str()));
    match () {
        () if says(&OTHER_WORDS) => Named::Other,
        () if says(&BACK_WORDS) => Named::Back,
        () if says(&FRONT_WORDS) => Named::Front,
        () => Named::Unnamed,
    }
}

/// A garment's photos, sorted by their names.
pub struct Candidates<'a>(Vec<(Named, &'a Photo)>);

/// A garment, and the photos that it was cut from: the front, and perhaps the back.
pub struct Cut {
    pub garment: Garment,
    pub photos: Vec<PathBuf>,
}

impl Cut {
    pub fn verdict(&self) -> Verdict {
        self.garment.sheets.verdict().cloned().unwrap_or_default()
    }
}

/// What cutting needs.
pub struct Workbench<'a> {
    pub cutter: &'a mut PhotoCutter,
    pub store: &'a Store,
    pub hint: KindHint,
    /// Set where its words leave it open whether it is a garment at all. Any object on white passes for a flat one.
    pub must_be_worn: bool,
    /// Gives the file of a photo.
    pub fetch: &'a mut dyn FnMut(&Photo) -> Result<PathBuf>,
}

/// Whether an error is the machine's, such as a full disk, and so says nothing of a photo.
pub fn is_fatal(cause: &anyhow::Error) -> bool {
    crate::stop::requested() || cause.chain().any(|link| link.is::<fitroom_db::Error>())
}

/// A fault of the photo as the inner error, and one of the machine as the outer.
fn sorted<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(cause) if is_fatal(&cause) => Err(cause),
        outcome => Ok(outcome),
    }
}

impl Workbench<'_> {
    fn look(&mut self, photo: &Photo, is_named_back: bool) -> Result<(PathBuf, View)> {
        let path = (self.fetch)(photo)?;
        let view = self.cutter.look(&path, is_named_back)?;
        Ok((path, view))
    }

    fn cut(&mut self, photos: Vec<PathBuf>) -> Result<Result<Cut>> {
        let cut = self.cutter.cut(self.store, &photos, self.hint).map(|garment| Cut { garment, photos });
        sorted(cut.and_then(|cut| match cut.verdict() {
            Verdict { grade: Grade::Bad, reasons, .. } => Err(anyhow!("{}", reasons.join("; "))),
            _ => Ok(cut),
        }))
    }

    /// With the back, unless the garment is better without it.
    fn cut_with(&mut self, front: PathBuf, back: Option<PathBuf>) -> Result<Result<Cut>> {
        let Some(back) = back else { return self.cut(vec![front]) };
        let both = self.cut(vec![front.clone(), back])?;
        if both.as_ref().is_ok_and(|cut| cut.verdict().grade == Grade::Good) {
            return Ok(both);
        }
        Ok(match (both, self.cut(vec![front])?) {
            (Ok(both), Ok(alone)) if both.verdict().grade <= alone.verdict().grade => Ok(both),
            (Ok(both), Err(_)) => Ok(both),
            (_, alone) => alone,
        })
    }
}

impl<'a> Candidates<'a> {
    pub fn of(photos: &'a [Photo], title: &str) -> Self {
        let title = words(title);
        let mut sorted = Vec::from_iter(photos.iter().map(|photo| (named(photo, &title), photo)));
        sorted.sort_by_key(|(named, _)| *named);
        Self(sorted)
    }

    /// The photos that cutting will most likely ask for.
    pub fn likeliest(&self) -> impl Iterator<Item = &'a Photo> {
        self.0
            .first()
            .into_iter()
            .chain(self.0.iter().find(|(named, _)| *named == Named::Back))
            .map(|(_, photo)| *photo)
    }

    /// A photo named as the back, or else one in which the model has turned round. It must lie flat if the front does.
    fn back(&self, bench: &mut Workbench, front: &Photo, is_flat: bool) -> Result<Option<PathBuf>> {
        let may_be = |named: Named| named == Named::Back || (named == Named::Unnamed && !is_flat);
        let others = self.0.iter().filter(|(named, photo)| may_be(*named) && *photo != front);
        let (backs, unnamed): (Vec<&(Named, &Photo)>, Vec<_>) = others.partition(|(named, _)| *named == Named::Back);
        for &(named, photo) in backs.into_iter().chain(unnamed).take(MOST_LOOKS) {
            match sorted(bench.look(photo, named == Named::Back))? {
                Ok((path, View::Flat)) if is_flat => return Ok(Some(path)),
                Ok((path, View::Back)) if !is_flat => return Ok(Some(path)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The best garment that the photos give. The inner error says why they give none.
    pub fn cut(&self, bench: &mut Workbench) -> Result<Result<Cut>> {
        let mut best = None::<Cut>;
        let mut first_fault = None;
        let mut tries = 0;
        for (named, photo) in self.0.iter().take(MOST_LOOKS) {
            if tries == MOST_FRONTS
                || best.as_ref().is_some_and(|best| *named > Named::Unnamed || best.verdict().grade == Grade::Good)
            {
                break;
            }
            let outcome = match sorted(bench.look(photo, *named == Named::Back))? {
                Ok((_, View::Back)) => Err(anyhow!("{}: it shows the model from behind", photo.address)),
                Ok((_, View::Detail)) => {
                    Err(anyhow!("{}: it is a close-up, or the garment has its backdrop's colour", photo.address))
                }
                // A chart or a swatch on white passes for a flat garment, so it takes the place of no other photo.
                Ok((_, View::Flat)) if best.is_some() || (*named > Named::Unnamed && first_fault.is_some()) => continue,
                Ok((_, View::Flat)) if bench.must_be_worn => {
                    Err(anyhow!("its words do not plainly name a garment, and nobody wears it in {}", photo.address))
                }
                Ok((path, view)) => {
                    tries += 1;
                    let back = self.back(bench, photo, view == View::Flat)?;
                    bench.cut_with(path, back)?
                }
                Err(cause) => Err(cause),
            };
            let flaws = |cut: &Cut| (cut.verdict().grade, cut.verdict().reasons.len());
            match outcome {
                Ok(cut) if best.as_ref().is_none_or(|best| flaws(&cut) < flaws(best)) => best = Some(cut),
                Ok(_) => {}
                Err(cause) => first_fault = first_fault.or(Some(cause)),
            }
        }
        Ok(best.ok_or_else(|| first_fault.unwrap_or_else(|| anyhow!("it has no photo"))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_sort_the_photos_but_the_titles_own_words_do_not() {
        let names = [
            "open-back-dress_detail.jpg",
            "open-back-dress_back2.jpg",
            "https://a.example/back/open-back-dress.jpg?back",
            "IMG_Front.JPG",
        ];
        let photos = Vec::from_iter(names.into_iter().filter_map(Photo::at));
        let sorted = Candidates::of(&photos, "Open Back Dress").0;
        assert_eq!(
            Vec::from_iter(sorted.iter().map(|(_, photo)| photo.address.as_str())),
            [3, 2, 0, 1].map(|n| names[n])
        );
    }
}
