//! Dyes inputs that show the garment in another colour. Shops often photograph only one colour from behind.

use std::path::PathBuf;

use anyhow::Result;
use fitroom_capture::Vec3;
use fitroom_db::{Grade, Layout, Pack, Sheet, Store, Verdict};

use crate::maths::colour_quantile;
use crate::wardrobe::dye::Dye;

/// Two views of one garment differ by less than these in their usual colour: in brightness, and in what is left.
const MOST_BRIGHTENING: f32 = 36.0;
const MOST_TINT: f32 = 11.0;
/// A garment of two colours shows at least this share of each from the other side too.
const LEAST_SHARED: f32 = 0.1;
/// Of each frame.
const SAMPLES: usize = 400;

fn are_unlike(first: [u8; 3], second: [u8; 3]) -> bool {
    let change = Vec3::from(second.map(f32::from)) - Vec3::from(first.map(f32::from));
    change.mean().abs() > MOST_BRIGHTENING || change.add_scalar(-change.mean()).amax() > MOST_TINT
}

/// A sample of the cloth that shows.
pub fn cloth_colours(sheet: &Sheet) -> Vec<[u8; 3]> {
    let pixels = sheet.colour.pixels().iter().zip(sheet.alpha.pixels());
    let cloth = Vec::from_iter(pixels.filter(|(_, alpha)| **alpha == 255).map(|(colour, _)| *colour));
    cloth.iter().copied().step_by(cloth.len() / SAMPLES + 1).collect()
}

fn shows(colours: &[[u8; 3]], wanted: [u8; 3]) -> bool {
    colours.iter().filter(|&&own| !are_unlike(own, wanted)).count() as f32 > LEAST_SHARED * colours.len() as f32
}

/// For each input, the dye that it needs to match the first. `colours` holds a sample of each.
pub fn matching_dyes(verdict: &mut Verdict, names: &[PathBuf], colours: &[Vec<[u8; 3]>]) -> Vec<Option<Dye>> {
    let inputs =
        || names.iter().zip(colours).map(|(name, own)| Some((name.display(), own, colour_quantile(own, 0.5)?)));
    let first = inputs().flatten().next();
    let dye = |input: Option<(_, &Vec<[u8; 3]>, _)>| {
        let ((name, own, usual), (first, firsts, wanted)) = input.zip(first.as_ref())?;
        if !are_unlike(*wanted, usual) {
            return None;
        }
        let is_two_tone = shows(own, *wanted) || shows(firsts, usual);
        let outcome = if is_two_tone { "will change as the shopper turns" } else { "was dyed there to match" };
        verdict.note(Grade::Doubtful, format!("it has another colour in {name} than in {first}, and {outcome}"));
        (!is_two_tone).then(|| Dye::between(own, *wanted))
    };
    inputs().map(dye).collect()
}

/// The footage with each frame in its own of the `dyes`.
pub fn dyed(store: &Store, footage: Pack, layout: &Layout, dyes: &[Option<&Dye>], quality: u8) -> Result<Pack> {
    if dyes.iter().all(Option::is_none) {
        return Ok(footage);
    }
    let mut pack = store.pack_writer()?;
    for (frame, dye) in dyes.iter().enumerate() {
        crate::stop::check()?;
        let Some(dye) = dye else {
            pack.push(&footage.encoded(frame)?)?;
            continue;
        };
        let mut sheet = footage.sheet(frame, layout)?;
        sheet.colour = sheet.colour.map(|colour| dye.dyed(colour, 1.0));
        pack.push(&sheet.encode(quality))?;
    }
    Ok(pack.finish()?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maths::colour_difference;

    const TEAL: [u8; 3] = [30, 150, 140];
    const RED: [u8; 3] = [190, 40, 50];

    fn judged(colours: [Vec<[u8; 3]>; 3]) -> (Vec<Option<Dye>>, Vec<String>) {
        let mut verdict = Verdict::default();
        let dyes = matching_dyes(&mut verdict, &["front.jpg", "side.jpg", "back.jpg"].map(PathBuf::from), &colours);
        (dyes, verdict.reasons)
    }

    #[test]
    fn a_back_in_another_colour_is_named_and_dyed_and_a_side_in_other_light_is_not() {
        let (dyes, reasons) = judged([TEAL, [18, 134, 126], RED].map(|colour| vec![colour; 20]));
        assert!(matches!(&reasons[..], [reason] if reason.contains("back.jpg")), "{reasons:?}");
        let [None, None, Some(dye)] = &dyes[..] else { panic!("only the back needs a dye") };
        assert!(colour_difference(dye.dyed(RED, 1.0), TEAL) < 2);
        assert_eq!(dye.dyed([245; 3], 1.0), [245; 3]);
    }

    #[test]
    fn a_garment_of_two_colours_keeps_both() {
        let (dyes, reasons) = judged([vec![TEAL, TEAL, TEAL, RED], Vec::new(), vec![RED; 4]]);
        assert!(dyes.iter().all(Option::is_none) && reasons.len() == 1, "{reasons:?}");
    }
}
