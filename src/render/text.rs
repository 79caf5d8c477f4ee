use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};
use fitroom_capture::picture::Rgb;

use crate::maths::mix;

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the bundled font parses"));

/// Writes a line of white text on a dark band along the bottom of a picture, shrunk if it would not fit.
pub fn caption(picture: &mut Rgb, text: &str, size_px: f32) {
    let (width, height) = picture.size();
    let length_em: f32 = text.chars().map(|letter| FONT.as_scaled(1.0).h_advance(FONT.glyph_id(letter))).sum();
    let font = FONT.as_scaled(size_px.min(width as f32 / (length_em + 1.0)));
    let band_top = height.saturating_sub((1.5 * size_px) as usize);
    picture.pixels_mut()[band_top * width..].iter_mut().for_each(|pixel| *pixel = pixel.map(|value| value / 4));
    let mut pen = point((width as f32 - length_em * font.scale.x) / 2.0, height as f32 - 0.45 * size_px);
    for letter in text.chars() {
        let mut glyph = font.scaled_glyph(letter);
        glyph.position = pen;
        pen.x += font.h_advance(glyph.id);
        let Some(outline) = font.outline_glyph(glyph) else { continue };
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, coverage| {
            let (x, y) = ((corner.x + x as f32) as usize, (corner.y + y as f32) as usize);
            if x < width && y < height {
                picture[(x, y)] = mix(picture[(x, y)], [255; 3], coverage.min(1.0));
            }
        });
    }
}
