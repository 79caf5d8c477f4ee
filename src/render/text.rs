use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use crate::maths::mix;

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the bundled font parses"));

fn length_em(text: &str) -> f32 {
    text.chars().map(|letter| FONT.as_scaled(1.0).h_advance(FONT.glyph_id(letter))).sum()
}

/// Writes a line of white text on a dark band along the bottom of a picture, shrunk if it would not fit.
pub fn caption(picture: &mut Rgb, text: &str, size_px: f32) {
    let (width, height) = picture.size();
    let band_top = height.saturating_sub((1.5 * size_px) as usize);
    picture.pixels_mut()[band_top * width..].iter_mut().for_each(|pixel| *pixel = pixel.map(|value| value / 4));
    let middle_px = Vec2::new(width as f32 / 2.0, height as f32 - 0.45 * size_px);
    write(picture, text, middle_px, 0.5, size_px.min(width as f32 / (length_em(text) + 1.0)), [255; 3]);
}

/// `anchor_px` lies on the baseline, `align` of the way along the text.
pub fn write(picture: &mut Rgb, text: &str, anchor_px: Vec2, align: f32, size_px: f32, colour: [u8; 3]) {
    let ((width, height), font) = (picture.size(), FONT.as_scaled(size_px));
    let mut pen = point(anchor_px.x - align * length_em(text) * size_px, anchor_px.y);
    for letter in text.chars() {
        let mut glyph = font.scaled_glyph(letter);
        glyph.position = pen;
        pen.x += font.h_advance(glyph.id);
        let Some(outline) = font.outline_glyph(glyph) else { continue };
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, coverage| {
            let (x, y) = ((corner.x + x as f32) as usize, (corner.y + y as f32) as usize);
            if x < width && y < height {
                picture[(x, y)] = mix(picture[(x, y)], colour, coverage.min(1.0));
            }
        });
    }
}
