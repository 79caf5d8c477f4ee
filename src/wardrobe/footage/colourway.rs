//! Finds inputs that show the garment in another colour. Shops often photograph only one colour from behind.

use std::path::PathBuf;

use fitroom_capture::Vec3;
use fitroom_db::{Grade, Sheet, Verdict};

use crate::maths::quantile;

/// Two views of one garment differ by less than these in their usual colour: in brightness, and in what is left.
const MOST_BRIGHTENING: f32 = 36.0;
const MOST_TINT: f32 = 11.0;
const SAMPLE_SPACING: usize = 7;

fn median(colours: &[[u8; 3]]) -> Option<[u8; 3]> {
    let [r, g, b] = [0, 1, 2].map(|c| quantile(colours.iter().map(|colour| f32::from(colour[c])), 0.5));
    Some([r? as u8, g? as u8, b? as u8])
}

fn are_unlike(first: [u8; 3], second: [u8; 3]) -> bool {
    let change = Vec3::from(second.map(f32::from)) - Vec3::from(first.map(f32::from));
    change.mean().abs() > MOST_BRIGHTENING || change.add_scalar(-change.mean()).amax() > MOST_TINT
}

/// The usual colour of the cloth that shows.
pub fn usual_colour(sheet: &Sheet) -> Option<[u8; 3]> {
    let pixels = sheet.colour.pixels().iter().zip(sheet.alpha.pixels()).step_by(SAMPLE_SPACING);
    median(&Vec::from_iter(pixels.filter(|(_, alpha)| **alpha == 255).map(|(colour, _)| *colour)))
}

/// `colours` holds each frame's usual colour, with the place of its input among `names`.
pub fn note_other_colours(verdict: &mut Verdict, names: &[PathBuf], colours: &[(usize, [u8; 3])]) {
    let of_input = |input: usize| median(&Vec::from_iter(colours.iter().filter(|own| own.0 == input).map(|own| own.1)));
    let mut inputs = names.iter().enumerate().filter_map(|(input, name)| Some((name.display(), of_input(input)?)));
    let Some((first, first_colour)) = inputs.next() else { return };
    for (name, _) in inputs.filter(|(_, colour)| are_unlike(first_colour, *colour)) {
        let reason = format!("it has another colour in {name} than in {first}, and will change as the shopper turns");
        verdict.note(Grade::Doubtful, reason);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_back_in_another_colour_is_named_and_one_in_other_light_is_not() {
        let names = ["front.jpg", "side.jpg", "back.jpg"].map(PathBuf::from);
        let mut verdict = Verdict::default();
        note_other_colours(&mut verdict, &names, &[(0, [30, 150, 140]), (1, [18, 134, 126]), (2, [20, 140, 175])]);
        assert!(matches!(&verdict.reasons[..], [reason] if reason.contains("back.jpg")), "{:?}", verdict.reasons);
    }
}
