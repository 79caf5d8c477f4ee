//! Draws the page of tiles. It is drawn once and kept, since only the pointer changes from frame to frame.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use super::browser::{Browser, Choice, Tile, Ware};
use super::page::{ACCENT, GROUND, Page, WHITE};
use super::words::{Phrase, Word, Words};
use crate::render::shapes::{arc, disc, inset, panel, stroke};

const BUTTON: [u8; 3] = [52, 58, 72];
/// The shortest start of a title that names a run's end.
const FEWEST_LETTERS: usize = 4;

/// As many of a title's first words as tell it from its neighbour's.
fn start_of<'a>(title: &'a str, neighbour: Option<&Ware>) -> &'a str {
    let others = neighbour.map_or("", |own| &own.title).chars();
    let shared = title.chars().zip(others).take_while(|(own, other)| own == other).count();
    let mut ends = title.char_indices().skip(FEWEST_LETTERS.max(shared + 1)).filter(|(_, letter)| *letter == ' ');
    ends.next().map_or(title, |(end, _)| &title[..end])
}

/// A tile's two lines.
fn captions(tile: &Tile, wares: &[Ware], words: &Words) -> [String; 2] {
    let lines = match &tile.choice {
        Choice::Category(range) => {
            return [words.phrase(Phrase::of(wares[range.start].kind)).to_owned(), range.len().to_string()];
        }
        Choice::Run(range) => {
            let first = start_of(&wares[range.start].title, range.start.checked_sub(1).map(|before| &wares[before]));
            return [format!("{first} –"), start_of(&wares[range.end - 1].title, wares.get(range.end)).to_owned()];
        }
        Choice::Garment(place) if tile.can_come_off => [&wares[*place].title, words.phrase(Phrase::TakeOff)],
        Choice::Garment(place) => [&wares[*place].title, wares[*place].price.as_deref().unwrap_or_default()],
        Choice::Back => [words.get(Word::Previous), ""],
        Choice::Phone => [words.phrase(Phrase::UsePhone), ""],
        Choice::Close => [words.get(Word::Close), ""],
    };
    lines.map(str::to_owned)
}

impl Page {
    fn tile(&mut self, tile: &Tile, centre_px: Vec2, [first, second]: [String; 2]) {
        let unit_px = self.unit_px;
        let width_px = 2.0 * tile.half_px.x;
        if tile.choice.cover().is_none() {
            panel(&mut self.picture, centre_px, tile.half_px.add_scalar(-1.2 * unit_px), 2.0 * unit_px, (BUTTON, 1.0));
            return self.line(&first, centre_px, 4.2, 0.82 * width_px, (WHITE.0, None));
        }
        let side_px = 2.0 * (0.45 * width_px).round();
        let picture_px = (centre_px + Vec2::y() * (0.5 * width_px - tile.half_px.y)).map(f32::round);
        if let Choice::Category(_) | Choice::Run(_) = tile.choice {
            // A second card behind says that there are more.
            let behind_px = picture_px + Vec2::new(0.025, -0.025) * width_px;
            panel(&mut self.picture, behind_px, Vec2::repeat(side_px / 2.0), 0.08 * side_px, (WHITE.0, 0.45));
        }
        match &tile.thumbnail {
            Some(own) => {
                inset(&mut self.picture, &own.resized(side_px as usize, side_px as usize), picture_px, 0.08 * side_px)
            }
            None => panel(&mut self.picture, picture_px, Vec2::repeat(side_px / 2.0), 0.08 * side_px, (BUTTON, 1.0)),
        }
        let size = 0.115 * width_px / unit_px;
        let line_px = |down: f32| picture_px + Vec2::y() * down * width_px;
        self.line(&first, line_px(0.54), size, 0.94 * width_px, (WHITE.0, None));
        let is_title = matches!(tile.choice, Choice::Run(_));
        self.line(&second, line_px(0.67), size, 0.94 * width_px, (if is_title { WHITE.0 } else { ACCENT }, None));
    }

    fn tiles(browser: &Browser, unit_px: f32, words: &Words) -> Rgb {
        let picture = Rgb::filled(browser.size_px.x as usize, browser.size_px.y as usize, GROUND);
        let mut page = Page { picture, size_px: browser.size_px, unit_px };
        for tile in &browser.tiles {
            page.tile(tile, tile.centre_px - browser.corner_px, captions(tile, &browser.wares, words));
        }
        page.picture
    }

    pub(super) fn browser(&mut self, browser: &mut Browser, words: &Words) {
        let unit_px = self.unit_px;
        browser.fit(self.picture.size());
        let drawn = browser.drawn.take().unwrap_or_else(|| Self::tiles(browser, unit_px, words));
        self.picture.paste(&drawn, browser.corner_px.x as usize, browser.corner_px.y as usize);
        browser.drawn = Some(drawn);
        let Some(point_px) = browser.pointer_px else { return };
        if let Some((tile, _)) = browser.pressing() {
            let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]];
            let outline_px = corners.map(|corner| tile.centre_px + Vec2::from(corner).component_mul(&tile.half_px));
            outline_px.windows(2).for_each(|side| stroke(&mut self.picture, side, 0.6 * unit_px, (ACCENT, 1.0)));
        }
        disc(&mut self.picture, point_px, 4.2 * unit_px, (GROUND, 0.75));
        disc(&mut self.picture, point_px, 1.5 * unit_px, (ACCENT, 1.0));
        if let Some((_, share)) = browser.pressing().filter(|(_, share)| *share > 0.0) {
            arc(&mut self.picture, point_px, 3.4 * unit_px, 1.1 * unit_px, share, (ACCENT, 1.0));
        }
    }
}
