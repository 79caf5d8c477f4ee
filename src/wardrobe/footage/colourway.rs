//! Finds inputs that show the garment in another colour. Shops often photograph only one colour from behind.

use std::path::PathBuf;

use fitroom_db::{Grade, Sheet, Verdict};

use crate::maths::{colour_difference, quantile};

/// Two views of one garment differ by less than this in their usual colour.
const MOST_DIFFERENCE: u8 = 40;
const SAMPLE_SPACING: usize = 7;

fn median(colours: &[[u8; 3]]) -> Option<[u8; 3]> {
    let [r, g, b] = [0, 1, 2].map(|c| quantile(colours.iter().map(|colour| f32::from(colour[c])), 0.5));
    Some([r? as u8, g? as u8, b? as u8])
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
    for (name, _) in inputs.filter(|(_, colour)| colour_difference(*colour, first_colour) > MOST_DIFFERENCE) {
        let reason = format!("it has another colour in {name} than in {first}, and will change as the shopper turns");
        verdict.note(Grade::Doubtful, reason);
    }
}
