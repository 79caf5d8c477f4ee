//! Lines of text in any script: shaped, ordered and anti-aliased.

use std::sync::{LazyLock, Mutex};

use cosmic_text::fontdb::Database;
use cosmic_text::{Attrs, Buffer, Color, Family, FontSystem, Metrics, Shaping, SwashCache};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use crate::maths::{from_byte, mix};
use crate::parallel::lock;

/// DejaVu's em, as a share of the height of its line.
const EM: f32 = 0.86;
const MOST_CACHED_GLYPHS: usize = 4096;

struct Press {
    fonts: FontSystem,
    glyphs: SwashCache,
    has_system_fonts: bool,
}

fn fonts(with_system: bool) -> FontSystem {
    let mut known = Database::new();
    known.load_font_data(dejavu::sans::regular().to_vec());
    if with_system {
        known.load_system_fonts();
    }
    FontSystem::new_with_locale_and_db("en".to_owned(), known)
}

static PRESS: LazyLock<Mutex<Press>> =
    LazyLock::new(|| Mutex::new(Press { fonts: fonts(false), glyphs: SwashCache::new(), has_system_fonts: false }));

impl Press {
    /// The machine's own fonts are opened only once a letter needs them.
    fn set(&mut self, text: &str, size_px: f32) -> Buffer {
        let em_px = (EM * size_px).round().clamp(4.0, 1000.0);
        let mut line = Buffer::new(&mut self.fonts, Metrics::new(em_px, em_px));
        // Paragraph separators would start a second line.
        let flat = text.replace(|letter: char| letter.is_control() || letter == '\u{2029}', " ");
        line.set_text(&mut self.fonts, &flat, &Attrs::new().family(Family::Name("DejaVu Sans")), Shaping::Advanced);
        if !self.has_system_fonts && line.layout_runs().flat_map(|run| run.glyphs).any(|glyph| glyph.glyph_id == 0) {
            *self = Self { fonts: fonts(true), glyphs: SwashCache::new(), has_system_fonts: true };
            return self.set(text, size_px);
        }
        line
    }
}

/// Where a line's ink begins and ends.
fn span_px(line: &Buffer) -> (f32, f32) {
    let glyphs = line.layout_runs().flat_map(|run| run.glyphs);
    glyphs.map(|glyph| (glyph.x, glyph.x + glyph.w)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

pub fn length_px(text: &str, size_px: f32) -> f32 {
    let (left, right) = span_px(&lock(&PRESS).set(text, size_px));
    right - left
}

/// Writes a line of white text on a dark band along the bottom of a picture, shrunk if it would not fit.
pub fn caption(picture: &mut Rgb, text: &str, size_px: f32) {
    let (width, height) = picture.size();
    let band_top = height.saturating_sub((1.5 * size_px) as usize);
    picture.pixels_mut()[band_top * width..].iter_mut().for_each(|pixel| *pixel = pixel.map(|value| value / 4));
    let middle_px = Vec2::new(width as f32 / 2.0, height as f32 - 0.45 * size_px);
    write(
        picture,
        text,
        middle_px,
        0.5,
        size_px * (width as f32 / (length_px(text, size_px) + 2.0 * size_px)).min(1.0),
        [255; 3],
    );
}

/// `anchor_px` lies on the baseline, `align` of the way along the text.
pub fn write(picture: &mut Rgb, text: &str, anchor_px: Vec2, align: f32, size_px: f32, colour: [u8; 3]) {
    let press = &mut *lock(&PRESS);
    let (width, height) = picture.size();
    let line = press.set(text, size_px);
    if press.glyphs.image_cache.len() > MOST_CACHED_GLYPHS {
        press.glyphs = SwashCache::new();
    }
    let (left, right) = span_px(&line);
    let pen = ((anchor_px.x - left - align * (right - left)).round(), anchor_px.y.round());
    for glyph in line.layout_runs().flat_map(|run| run.glyphs).map(|glyph| glyph.physical(pen, 1.0)) {
        press.glyphs.with_pixels(
            &mut press.fonts,
            glyph.cache_key,
            Color::rgb(colour[0], colour[1], colour[2]),
            |x, y, ink| {
                let at = ((glyph.x + x) as usize, (glyph.y + y) as usize);
                if at.0 < width && at.1 < height {
                    picture[at] = mix(picture[at], [ink.r(), ink.g(), ink.b()], from_byte(ink.a()));
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inked(text: &str) -> Rgb {
        let mut picture = Rgb::zeroed(200, 60);
        write(&mut picture, text, Vec2::new(10.0, 40.0), 0.0, 32.0, [255; 3]);
        picture
    }

    #[test]
    fn accents_combine_and_scripts_are_shaped_and_ordered() {
        assert_eq!(inked("e\u{301}"), inked("é"));
        assert_ne!(inked("e"), inked("é"));
        // Hebrew runs from the right, so its second letter is the leftmost.
        let apart = |letter: &str| {
            inked("אב")
                .zip(&inked(letter), |a, b| u32::from(a[0].abs_diff(b[0])))
                .crop(0, 0, 24, 60)
                .pixels()
                .iter()
                .sum::<u32>()
        };
        assert!(3 * apart("ב") < apart("א"));
        // Joined Arabic letters are narrower than the same ones apart.
        assert!(length_px("ببب", 32.0) < 2.2 * length_px("ب", 32.0));
        assert_ne!(inked("裙"), inked("衣"), "both are drawn as the empty box; is a CJK font installed?");
    }
}
