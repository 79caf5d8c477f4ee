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

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};
    use fitroom_db::Kind;

    use super::super::{Ware, gesture};
    use super::*;
    use crate::mirror::Sight;

    const SCREEN: (usize, usize) = (1080, 1920);

    fn stocked() -> Kiosk {
        let ware = |name: &str| Ware { name: name.to_owned(), title: String::new(), kind: Kind::Shirt, price: None };
        let mut kiosk = Kiosk::default();
        kiosk.stock(["a", "b", "c"].map(ware).into(), SCREEN);
        kiosk
    }

    /// Someone in the middle of the screen, with a hand at a point of it.
    fn shopper(id: u64, hand_px: Option<Vec2>) -> Sight {
        let mut skeleton = crate::person::standing(0.0);
        let scale = 400.0 / skeleton.torso_px();
        let neck_px = skeleton.middle(Joint::Shoulder).px;
        skeleton.0.iter_mut().for_each(|joint| joint.px = (joint.px - neck_px) * scale + Vec2::new(540.0, 600.0));
        if let Some(hand_px) = hand_px {
            let side = if hand_px.x < 540.0 { Side::Left } else { Side::Right };
            for joint in [Joint::Wrist, Joint::Index, Joint::Pinky] {
                skeleton[joint(side)].px = Vec2::new(1080.0 - hand_px.x, hand_px.y);
            }
        }
        Sight { id, skeleton, torso_px: 400.0 }
    }

    fn watch(kiosk: &mut Kiosk, seconds: f32, sight: Option<&Sight>) -> Vec<Event> {
        let view = kiosk.viewport(SCREEN, SCREEN);
        (0..(30.0 * seconds) as usize).filter_map(|_| kiosk.step(sight, &Offer::default(), &view, 1.0 / 30.0)).collect()
    }

    #[test]
    fn a_hand_opens_the_page_and_chooses_the_garment_on_its_own_side() {
        for (hand_x, wanted) in [(200.0, "a"), (880.0, "c")] {
            let mut kiosk = stocked();
            assert_eq!(watch(&mut kiosk, 1.0, Some(&shopper(1, None))), [Event::Arrived]);
            let circles = &kiosk.visit.as_ref().unwrap().hands.circles;
            let browse = circles.iter().find(|circle| circle.button == gesture::Button::Browse).unwrap().centre_px;
            watch(&mut kiosk, 4.0, Some(&shopper(1, Some(browse))));
            assert_eq!(kiosk.take_wish(), None);
            watch(&mut kiosk, 2.0, Some(&shopper(1, Some(Vec2::new(hand_x, 500.0)))));
            assert_eq!(kiosk.take_wish(), Some(Wish::PutOn(wanted.to_owned())));
        }
    }

    #[test]
    fn a_touch_keeps_a_visit_only_until_the_shopper_is_back_in_view() {
        let mut kiosk = stocked();
        assert_eq!(kiosk.tap(Vec2::zeros(), &Offer::default()), Some(Event::Arrived));
        assert_eq!(watch(&mut kiosk, 10.0, None), []);
        assert_eq!(watch(&mut kiosk, 2.5, Some(&shopper(7, None))), []);
        assert_eq!(watch(&mut kiosk, 0.1, Some(&shopper(8, None))), [Event::Left]);
        kiosk.tap(Vec2::zeros(), &Offer::default());
        assert_eq!(watch(&mut kiosk, 19.0, None), [Event::Left]);
    }
}
