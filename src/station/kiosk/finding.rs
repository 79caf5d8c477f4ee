//! What the station tells the screen of its garments, and what touches and scanned codes do there.

use std::sync::Arc;

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use super::gesture::Button;
use super::{Event, Kiosk, Offer, Overlay, Phrase, Wares, Wish, Word};

const MESSAGE_S: f32 = 4.0;

impl Kiosk {
    /// A page that is open keeps the garments that it began with, so that nothing moves under a finger.
    pub(crate) fn stock(&mut self, wares: Wares, screen: (usize, usize)) {
        self.wares = wares;
        self.screen = screen;
    }

    /// `thumbnail_of` is asked only while a page is open, for the pictures that it lacks.
    pub(crate) fn furnish(
        &mut self,
        worn: impl FnOnce() -> Vec<String>,
        thumbnail_of: impl FnMut(&str) -> Option<Arc<Rgb>>,
    ) {
        if let Some(browser) = self.visit.as_mut().and_then(|visit| visit.browser.as_mut()) {
            browser.furnish(&worn(), thumbnail_of);
        }
    }

    pub(crate) fn take_wish(&mut self) -> Option<Wish> {
        self.visit.as_mut()?.wish.take()
    }

    /// Someone is at the screen, where the camera may not see them. Measurements never outlast being seen.
    pub(crate) fn notice_touch(&mut self) -> Option<Event> {
        let is_new = self.visit.is_none();
        let visit = self.visit.get_or_insert_default();
        visit.touched_s = visit.result.is_none().then_some([0.0; 2]);
        is_new.then_some(Event::Arrived)
    }

    /// A tap presses the tile or circle under it. Anywhere else it closes a code, or opens the page of garments.
    pub(crate) fn tap(&mut self, point_px: Vec2, offer: &Offer) -> Option<Event> {
        self.is_touch_screen = true;
        let can_browse = self.can_browse(offer);
        let arrival = (can_browse || self.has_shopper()).then(|| self.notice_touch())?;
        let visit = self.visit.as_mut()?;
        if visit.browser.is_some() {
            visit.turn_page(|browser| browser.tap(point_px));
            return None;
        }
        let circle = visit.hands.circles.iter().find(|circle| circle.holds(point_px)).map(|circle| circle.button);
        let has_code = matches!(visit.overlay, Some((Overlay::Code(..), _)));
        let button = circle.or(has_code.then_some(Button::Word(Word::Close))).or(can_browse.then_some(Button::Browse));
        arrival.or(self.push(button?))
    }

    /// Clears the screen of a page or a message, for a garment that was chosen some other way.
    pub(crate) fn show_choice(&mut self) {
        if let Some(visit) = &mut self.visit {
            visit.browser = None;
            visit.overlay.take_if(|(overlay, _)| matches!(overlay, Overlay::Message(_) | Overlay::Code(_, None)));
        }
    }

    pub(crate) fn tell(&mut self, phrase: Phrase) {
        if let Some(visit) = &mut self.visit {
            visit.browser = None;
            visit.overlay = Some((Overlay::Message(self.words.phrase(phrase).to_owned()), MESSAGE_S));
        }
    }
}
