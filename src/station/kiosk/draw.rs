//! Draws the shopper's screen.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb};

use super::gesture::{Button, Circle};
use super::icons::{hand, icon, outline};
use super::page::{ACCENT, GLASS, GROUND, Page, WHITE};
use super::{Kiosk, Offer, Overlay, Phrase, Tag, Viewport, Visit, Word, Words};
use crate::maths::{from_byte, mix, smoothstep};
use crate::render::shapes::{arc, disc, inset, panel};
use crate::render::write;

const HINT_S: f32 = 4.0;

impl Page {
    fn circle(&mut self, circle: &Circle, words: &Words) {
        let Circle { button, centre_px, radius_px, share } = *circle;
        let caption = match button {
            Button::Word(word) => words.get(word),
            Button::Browse => words.phrase(Phrase::Browse),
        };
        let picture = &mut self.picture;
        disc(picture, centre_px, radius_px, GLASS);
        arc(picture, centre_px, radius_px, 0.05 * radius_px, 1.0, (WHITE.0, 0.85));
        if share > 0.0 {
            arc(picture, centre_px, radius_px, 0.2 * radius_px, share, (ACCENT, 1.0));
        }
        icon(picture, button, centre_px, radius_px, WHITE);
        let room_px = 2.0 * centre_px.x.min(self.size_px.x - centre_px.x) - 0.4 * radius_px;
        self.line(
            caption,
            centre_px + Vec2::y() * 1.33 * radius_px,
            0.4 * radius_px / self.unit_px,
            room_px,
            (WHITE.0, Some(GLASS)),
        );
    }

    /// A hand rises to a target and waits there while its ring fills.
    fn hint(&mut self, target: &Circle, time_s: f32) {
        let place_px = target.centre_px + Vec2::new(0.45, 0.6 + 2.3 * smoothstep(time_s, 1.1, 0.2)) * target.radius_px;
        let share = ((time_s - 1.3) / super::gesture::HOLD_S).clamp(0.0, 1.0) * f32::from(time_s < 3.2);
        if share > 0.0 {
            arc(&mut self.picture, target.centre_px, target.radius_px, 0.2 * target.radius_px, share, (ACCENT, 1.0));
        }
        hand(
            &mut self.picture,
            place_px,
            0.85 * target.radius_px,
            smoothstep(time_s, 0.0, 0.3) * smoothstep(time_s, 3.4, 3.0),
        );
    }

    fn thumbnail(&mut self, tag: &Tag, centre_px: Vec2, side_px: f32) {
        match &tag.thumbnail {
            Some(thumbnail) => inset(
                &mut self.picture,
                &thumbnail.resized(side_px as usize, side_px as usize),
                centre_px,
                0.16 * side_px,
            ),
            None => panel(&mut self.picture, centre_px, Vec2::repeat(side_px / 2.0), 0.16 * side_px, (WHITE.0, 0.3)),
        }
    }

    /// The worn garment's title and price and its neighbours' pictures: beside the shopper if there is room, else below.
    fn carousel(&mut self, offer: &Offer, is_split: bool) {
        let (Some(worn), unit_px) = (offer.tags.get(offer.worn), self.unit_px) else { return };
        let is_beside = self.size_px.x > 1.45 * self.size_px.y && !is_split;
        let (middle_px, step_px) = match is_beside {
            true => (Vec2::new(self.size_px.x - 10.0 * unit_px, self.size_px.y / 2.0), Vec2::y() * 15.5 * unit_px),
            false => (Vec2::new(self.size_px.x / 2.0, self.size_px.y - 10.0 * unit_px), Vec2::x() * 15.5 * unit_px),
        };
        for (n, tag) in offer.tags.iter().enumerate().filter(|_| !is_split) {
            let centre_px = (middle_px + step_px * (n as f32 - (offer.tags.len() - 1) as f32 / 2.0)).map(f32::round);
            if n == offer.worn {
                panel(
                    &mut self.picture,
                    centre_px.add_scalar(-0.5),
                    Vec2::repeat(8.2 * unit_px),
                    3.0 * unit_px,
                    (ACCENT, 1.0),
                );
            }
            self.thumbnail(tag, centre_px, (if n == offer.worn { 7.5 } else { 6.0 } * unit_px).round() * 2.0);
        }
        let (across, room) = if is_split { (0.75, 0.42) } else { (0.5, 0.8) };
        let room_px = room * self.size_px.x;
        let bottom_px = self.size_px.y - if is_beside || is_split { 5.5 } else { 24.0 } * unit_px;
        let centre_px = Vec2::new(across * self.size_px.x, bottom_px);
        worn.price.iter().for_each(|price| self.line(price, centre_px, 4.2, room_px, (GROUND, Some((ACCENT, 1.0)))));
        self.line(
            &worn.title,
            centre_px - Vec2::y() * 7.6 * unit_px * f32::from(worn.price.is_some()),
            4.8,
            room_px,
            (WHITE.0, Some(GLASS)),
        );
    }

    /// Beside the shopper on a wide screen, and otherwise low down.
    fn card_px(&self, half: Vec2) -> Vec2 {
        match self.size_px.x > self.size_px.y {
            true => Vec2::new((half.x + 3.0) * self.unit_px, self.size_px.y / 2.0),
            false => Vec2::new(self.size_px.x / 2.0, self.size_px.y - (half.y + 4.0) * self.unit_px),
        }
    }

    fn code(&mut self, modules: &Grey, photo: Option<&Rgb>, words: &Words) {
        let unit_px = self.unit_px;
        let half = Vec2::new(23.0, if photo.is_some() { 44.0 } else { 25.0 });
        let centre_px = self.card_px(half);
        let step = ((40.0 * unit_px) as usize / modules.width()).max(1);
        panel(&mut self.picture, centre_px, half * unit_px, 3.0 * unit_px, WHITE);
        let code =
            Rgb::from_fn(step * modules.width(), step * modules.width(), |x, y| [modules[(x / step, y / step)]; 3]);
        inset(&mut self.picture, &code, centre_px + Vec2::y() * (half.y - 27.0) * unit_px, 0.0);
        self.line(
            words.get(Word::ScanCode),
            centre_px + Vec2::y() * (half.y - 4.5) * unit_px,
            3.2,
            42.0 * unit_px,
            (GROUND, None),
        );
        if let Some(photo) = photo {
            let mut small = Rgb::filled((41.0 * unit_px) as usize, (37.0 * unit_px) as usize, WHITE.0);
            Viewport::new(photo.size(), 0..small.width(), small.height()).paste(photo, &mut small);
            inset(&mut self.picture, &small, centre_px - Vec2::y() * 23.0 * unit_px, 1.5 * unit_px);
        }
    }

    fn figures(&mut self, rows: &[[String; 2]]) {
        let unit_px = self.unit_px;
        let half = Vec2::new(25.0, 2.7 * rows.len() as f32 + 2.5);
        let centre_px = self.card_px(half);
        panel(&mut self.picture, centre_px, half * unit_px, 3.0 * unit_px, (GROUND, 0.9));
        for (n, [name, figure]) in rows.iter().enumerate() {
            let at = |x: f32| centre_px + Vec2::new(x, 6.3 + 5.4 * n as f32 - half.y) * unit_px;
            write(&mut self.picture, name, at(-22.0), 0.0, 3.7 * unit_px, WHITE.0);
            write(&mut self.picture, figure, at(22.0), 1.0, 3.7 * unit_px, ACCENT);
        }
    }

    fn countdown(&mut self, left_s: f32) {
        let centre_px = Vec2::new(0.5, 0.6).component_mul(&self.size_px);
        let radius_px = 11.0 * self.unit_px;
        disc(&mut self.picture, centre_px, radius_px, GLASS);
        arc(&mut self.picture, centre_px, radius_px, 0.12 * radius_px, 1.0 - left_s.fract(), (ACCENT, 1.0));
        self.line(&format!("{}", left_s.ceil()), centre_px, 15.0, 2.0 * radius_px, (WHITE.0, None));
    }

    fn visit(&mut self, visit: &Visit, offer: &Offer, words: &Words) {
        if let Some((look, title)) = &visit.look {
            Viewport::new(look.size(), 0..self.picture.width() / 2 - 2, self.picture.height())
                .paste(look, &mut self.picture);
            let centre_px = Vec2::new(0.25 * self.size_px.x, self.size_px.y - 5.5 * self.unit_px);
            self.line(title, centre_px, 4.8, 0.42 * self.size_px.x, (WHITE.0, Some(GLASS)));
        }
        let taught = visit
            .hands
            .circles
            .iter()
            .find(|circle| matches!(circle.button, Button::Word(Word::Next | Word::Scan)))
            .or(visit.hands.circles.first());
        let taught = taught.filter(|_| !visit.has_pressed && visit.stayed_s > 1.0);
        // Where the shopper fills the screen, the circles take its top.
        let is_top_taken =
            visit.hands.circles.iter().any(|circle| circle.centre_px.y - circle.radius_px < 0.08 * self.size_px.y);
        let banner_down = if is_top_taken { 0.6 } else { 0.05 };
        match &visit.overlay {
            Some((Overlay::Countdown(word), left_s)) => {
                self.countdown(*left_s);
                (*word == Word::Scan).then(|| self.banner(words.get(Word::ScanAdvice), 0.9, 4.8));
            }
            Some((Overlay::Code(modules, photo), _)) => self.code(modules, photo.as_ref(), words),
            Some((Overlay::Message(text), _)) => self.banner(text, banner_down, 4.6),
            None if visit.hands.is_too_close => self.banner(words.get(Word::StepBack), banner_down, 4.2),
            None if taught.is_some() => self.banner(words.get(Word::Hint), banner_down, 4.2),
            None => {}
        }
        if !matches!(visit.overlay, Some((Overlay::Countdown(_) | Overlay::Code(..), _))) {
            match &visit.result {
                Some((rows, _)) if visit.is_revealed => self.figures(rows),
                _ if offer.is_booth => {}
                _ => self.carousel(offer, visit.look.is_some()),
            }
        }
        visit.hands.circles.iter().for_each(|circle| self.circle(circle, words));
        match (visit.hands.pointer_px, taught) {
            (Some(point_px), _) if !visit.hands.circles.is_empty() => {
                disc(&mut self.picture, point_px, 1.3 * self.unit_px, (ACCENT, 0.9))
            }
            (_, Some(target)) => self.hint(target, (visit.stayed_s - 1.0) % HINT_S),
            _ => {}
        }
    }
}

impl Kiosk {
    fn invite(&mut self, page: &mut Page, offer: &Offer) {
        bytemuck::cast_slice_mut::<_, u8>(page.picture.pixels_mut())
            .iter_mut()
            .for_each(|shade| *shade = *shade / 4 + *shade / 8 + 8);
        let height = (0.76 * page.size_px.y).min(1.9 * page.size_px.x) as usize;
        let kept = self.outline.take().filter(|kept| kept.height() == height);
        let figure = self.outline.insert(kept.unwrap_or_else(|| outline(height)));
        let left = (page.picture.width() - figure.width()) / 2;
        let top = (0.14 * page.size_px.y) as usize;
        let glow = 0.8 + 0.2 * (2.0 * self.clock_s).sin();
        for y in 0..figure.height() {
            let pairs = page.picture.row_mut(top + y)[left..].iter_mut().zip(figure.row(y));
            pairs
                .filter(|(_, line)| **line > 0)
                .for_each(|(pixel, line)| *pixel = mix(*pixel, ACCENT, glow * from_byte(*line)));
        }
        let word = if offer.is_booth {
            Word::BoothInvitation
        } else if offer.tags.is_empty() {
            Word::NoGarments
        } else {
            Word::Invitation
        };
        let at = |down: f32| Vec2::new(0.5, down).component_mul(&page.size_px);
        let [above, below] = [at(0.075), at(0.945)];
        let room_px = 0.92 * page.size_px.x;
        page.line(self.words.get(word), above, 7.0, room_px, (WHITE.0, None));
        page.line(self.words.get(Word::StandHere), below, 4.5, room_px, (ACCENT, None));
        let side_px = (0.2 * page.size_px.x).min(24.0 * page.unit_px);
        let across_px = (0.37 * page.size_px.x).min(48.0 * page.unit_px);
        for (n, tag) in offer.tags.iter().take(4).enumerate().filter(|_| !offer.is_booth) {
            let offset_px = Vec2::new([-across_px, across_px][n % 2], [-0.62, 0.62][n / 2] * side_px);
            page.thumbnail(tag, page.size_px / 2.0 + offset_px, side_px);
        }
    }

    /// The screen, for the camera's picture with the garments on.
    pub fn draw(&mut self, dressed: &Rgb, offer: &Offer, size: (usize, usize)) -> Rgb {
        let mut page = Page::new(size);
        self.viewport(dressed.size(), size).paste(dressed, &mut page.picture);
        let is_inviting_taps = self.is_touch_screen && self.can_browse(offer);
        match &mut self.visit {
            Some(Visit { browser: Some(browser), .. }) => {
                page.browser(browser, &self.words);
                return page.picture;
            }
            Some(visit) => page.visit(visit, offer, &self.words),
            None => self.invite(&mut page, offer),
        }
        if is_inviting_taps && self.visit.as_ref().is_none_or(|visit| visit.overlay.is_none()) {
            let centre_px = Vec2::new(13.0 * page.unit_px, 0.72 * page.size_px.y);
            page.line(
                self.words.phrase(Phrase::Browse),
                centre_px,
                4.6,
                19.0 * page.unit_px,
                (GROUND, Some((ACCENT, 1.0))),
            );
        }
        page.picture
    }
}

/// A calm screen with one sentence.
pub fn notice(text: &str, size: (usize, usize)) -> Rgb {
    let mut page = Page::new(size);
    let middle_px = page.size_px / 2.0;
    let unit_px = page.unit_px;
    page.picture.update(|_, y, pixel| *pixel = mix(GROUND, [38, 52, 66], y as f32 / size.1 as f32));
    [-1.0, 0.0, 1.0].into_iter().for_each(|n| {
        disc(&mut page.picture, middle_px + Vec2::new(5.0 * n, -8.0) * unit_px, 1.3 * unit_px, (ACCENT, 0.7 + 0.25 * n))
    });
    page.line(text, middle_px + Vec2::y() * 2.0 * unit_px, 5.6, 0.9 * page.size_px.x, (WHITE.0, None));
    page.picture
}

/// The camera's picture under a sign that it is being recorded.
pub fn recording(picture: &Rgb, text: &str, size: (usize, usize)) -> Rgb {
    let mut page = Page::new(size);
    Viewport::new(picture.size(), 0..size.0, size.1).paste(picture, &mut page.picture);
    let centre_px = Vec2::new(page.size_px.x / 2.0, 7.0 * page.unit_px);
    page.line(&format!("● {text}"), centre_px, 6.0, 0.85 * page.size_px.x, (WHITE.0, Some(([214, 32, 48], 1.0))));
    page.picture
}
