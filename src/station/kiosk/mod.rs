//! The shopper's screen, which is worked with no keyboard. It takes its time from the frames.

mod browser;
mod draw;
mod draw_browser;
mod finding;
mod gesture;
mod icons;
mod page;
mod viewport;
mod words;

use std::sync::Arc;

use fitroom_capture::Joint;
use fitroom_capture::picture::{Grey, Rgb};

use crate::mirror::composite::dressed::Sight;
use browser::{Browser, Turn};
pub(crate) use browser::{Ware, Wares, Wish};
pub use draw::{notice, recording};
pub use gesture::Target;
use gesture::{Button, Hands, Slot};
pub use viewport::Viewport;
pub(crate) use words::Phrase;
pub use words::{Word, Words};

/// Someone must stand there this long to be a shopper, and be gone this long to have left.
const ARRIVING_S: f32 = 0.4;
const LEAVING_S: f32 = 3.0;
/// Someone whose torso is less of the picture's height than this is passing in the distance.
const SMALLEST: f32 = 0.13;
/// A touch keeps a visit going for this long, or until the shopper has been back in view for the second.
const TOUCH_S: f32 = 15.0;
const BACK_IN_VIEW_S: f32 = 2.0;
const COUNTDOWN_S: f32 = 3.0;
/// How long a code, and measurements, stay on offer.
const CODE_S: f32 = 40.0;
const RESULT_S: f32 = 120.0;

/// A garment as the screen shows it.
#[derive(Clone, Default)]
pub struct Tag {
    pub title: String,
    pub price: Option<String>,
    pub thumbnail: Option<Arc<Rgb>>,
}

/// What there is to choose from.
#[derive(Clone, Default)]
pub struct Offer {
    pub is_booth: bool,
    pub has_photos: bool,
    pub may_keep_scans: bool,
    /// The garments round the one that is worn, and its place among them.
    pub tags: Vec<Tag>,
    pub worn: usize,
    pub has_colours: bool,
}

/// What the station is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Arrived,
    Left,
    /// Whoever is tracked is no shopper, and may be hiding one.
    LookAgain,
    /// After its countdown, if it has one.
    Pressed(Word),
}

enum Overlay {
    Countdown(Word),
    /// A QR code at a pixel to a module, and the photo that it leads to.
    Code(Grey, Option<Rgb>),
    Message(String),
}

/// All that is remembered of a shopper. It goes when they do.
#[derive(Default)]
struct Visit {
    id: Option<u64>,
    hands: Hands,
    stayed_s: f32,
    has_pressed: bool,
    /// With the seconds that it has left.
    overlay: Option<(Overlay, f32)>,
    /// The look that is shown beside the live one, and its title.
    look: Option<(Rgb, String)>,
    /// Names and figures, with the seconds that they have left.
    result: Option<(Vec<[String; 2]>, f32)>,
    is_revealed: bool,
    is_kept: bool,
    browser: Option<Browser>,
    /// Until the station takes it.
    wish: Option<Wish>,
    /// Set while someone who has touched the screen may be too close to be seen: the seconds since, and those for
    /// which they have been seen again.
    touched_s: Option<[f32; 2]>,
}

#[derive(Default)]
pub struct Kiosk {
    words: Words,
    visit: Option<Visit>,
    /// How long someone has been in place, or for a negative number how long nobody has.
    presence_s: f32,
    distracted_s: f32,
    clock_s: f32,
    /// The idle screen's outline, kept between frames.
    outline: Option<Grey>,
    wares: Wares,
    screen: (usize, usize),
    pub(crate) is_touch_screen: bool,
}

impl Visit {
    fn offered(&self, offer: &Offer) -> Vec<(Button, Slot)> {
        use Word::*;
        let choices = match &self.overlay {
            Some((Overlay::Countdown(_), _)) => vec![],
            Some((Overlay::Code(..), _)) => vec![(true, Close, (1.0, 0))],
            _ if self.result.is_some() => vec![
                (!self.is_revealed, Reveal, (-1.0, 1)),
                (offer.may_keep_scans && !self.is_kept, Keep, (-1.0, 0)),
                (true, Send, (1.0, 1)),
                (true, Close, (1.0, 0)),
            ],
            _ if offer.is_booth => vec![(true, Scan, (1.0, 1))],
            _ => vec![
                (offer.tags.len() > 1, Previous, (-1.0, 1)),
                (offer.tags.len() > 1, Next, (1.0, 1)),
                (offer.has_colours, Colour, (-1.0, 2)),
                (
                    offer.tags.len() > 1 || offer.has_colours,
                    if self.look.is_some() { Close } else { Compare },
                    (-1.0, 0),
                ),
                (offer.has_photos && !offer.tags.is_empty(), Photo, (1.0, 0)),
            ],
        };
        choices.into_iter().filter(|choice| choice.0).map(|(_, word, slot)| (Button::Word(word), slot)).collect()
    }

    /// Returns the word if it is the station's business now.
    fn press(&mut self, word: Word) -> Option<Word> {
        self.browser = None;
        match word {
            Word::Photo | Word::Compare | Word::Scan => self.overlay = Some((Overlay::Countdown(word), COUNTDOWN_S)),
            Word::Reveal => self.is_revealed = true,
            Word::Close if matches!(self.overlay.take(), Some((Overlay::Code(..), _))) => {}
            Word::Close => (self.look, self.result) = (None, None),
            _ => {
                self.is_kept |= word == Word::Keep;
                return Some(word);
            }
        }
        None
    }

    fn turn_page(&mut self, turn: impl FnOnce(&mut Browser) -> Turn) {
        if let Some(Turn::Closes(wish)) = self.browser.as_mut().map(turn) {
            self.browser = None;
            self.wish = wish;
        }
    }

    /// Whether they count as present for having touched the screen.
    fn is_at_screen(&mut self, is_seen: bool, elapsed_s: f32) -> bool {
        let aged = |[since_s, seen_s]: [f32; 2]| [since_s + elapsed_s, if is_seen { seen_s + elapsed_s } else { 0.0 }];
        self.touched_s =
            self.touched_s.map(aged).filter(|&[since_s, seen_s]| since_s < TOUCH_S && seen_s < BACK_IN_VIEW_S);
        self.touched_s.is_some()
    }

    /// Returns what a countdown that has just ended was for.
    fn age(&mut self, elapsed_s: f32) -> Option<Word> {
        let is_over = |left_s: &mut f32| {
            *left_s -= elapsed_s;
            *left_s <= 0.0
        };
        self.stayed_s += elapsed_s;
        self.result.take_if(|(_, left_s)| is_over(left_s));
        if let (Overlay::Countdown(word), _) = self.overlay.take_if(|(_, left_s)| is_over(left_s))? {
            Some(word)
        } else {
            None
        }
    }
}

impl Kiosk {
    pub fn new(words: Words) -> Self {
        Self { words, ..Self::default() }
    }

    pub fn has_shopper(&self) -> bool {
        self.visit.is_some()
    }

    /// Whether measurements are still on offer.
    pub fn has_result(&self) -> bool {
        self.visit.as_ref().is_some_and(|visit| visit.result.is_some())
    }

    pub fn targets(&self) -> &[Target] {
        self.visit.as_ref().map_or(&[], |visit| &visit.hands.targets)
    }

    /// Where the live picture lies: on the right half while two looks are compared.
    pub fn viewport(&self, frame: (usize, usize), (width, height): (usize, usize)) -> Viewport {
        let is_split = self.visit.as_ref().is_some_and(|visit| visit.look.is_some());
        Viewport::new(frame, if is_split { width / 2 } else { 0 }..width, height)
    }

    /// Forgets the shopper.
    pub fn reset(&mut self) {
        self.visit = None;
        self.presence_s = 0.0;
    }

    /// Takes one frame's person.
    pub fn step(&mut self, seen: Option<&Sight>, offer: &Offer, view: &Viewport, elapsed_s: f32) -> Option<Event> {
        self.clock_s = (self.clock_s + elapsed_s) % 3600.0;
        let sight = seen.filter(|sight| {
            let neck_px = view.to_screen(sight.skeleton.middle(Joint::Shoulder).px);
            let reach = if self.has_shopper() { 0.5 } else { 0.3 };
            sight.torso_px * view.scale > SMALLEST * view.size_px().y
                && (neck_px - view.middle_px()).x.abs() < reach * view.size_px().x
        });
        self.presence_s =
            if sight.is_some() { self.presence_s.max(0.0) + elapsed_s } else { self.presence_s.min(0.0) - elapsed_s };
        self.distracted_s = if seen.is_some() && sight.is_none() { self.distracted_s + elapsed_s } else { 0.0 };
        let can_browse = self.can_browse(offer);
        let Some(visit) = &mut self.visit else {
            if self.distracted_s > 1.5 {
                self.distracted_s = 0.0;
                return Some(Event::LookAgain);
            }
            self.visit = (self.presence_s > ARRIVING_S).then(Visit::default);
            return self.has_shopper().then_some(Event::Arrived);
        };
        if visit.is_at_screen(sight.is_some(), elapsed_s) {
            self.presence_s = self.presence_s.max(0.0);
            // Close up the tracker may take them for someone else. Measurements are not left to that doubt.
            visit.id.take_if(|_| visit.result.is_none());
        }
        if self.presence_s < -LEAVING_S || sight.is_some_and(|sight| *visit.id.get_or_insert(sight.id) != sight.id) {
            self.reset();
            return Some(Event::Left);
        }
        let Some(sight) = sight else {
            // A photo of an empty room is no use, and nobody else is to see the measurements.
            visit.overlay.take_if(|(overlay, _)| matches!(overlay, Overlay::Countdown(_)) && self.presence_s < -1.0);
            visit.hands = Hands::default();
            visit.is_revealed &= self.presence_s > -1.0;
            return None;
        };
        let due = visit.age(elapsed_s);
        visit.turn_page(|browser| browser.follow(gesture::reach(sight), elapsed_s));
        let mut offered = if visit.browser.is_some() { Vec::new() } else { visit.offered(offer) };
        offered.extend((can_browse && visit.browser.is_none()).then_some((Button::Browse, (1.0, 2))));
        let pressed = visit.hands.follow(sight, &offered, view, elapsed_s);
        due.map(Event::Pressed).or_else(|| self.push(pressed?))
    }

    /// Whether the page of garments can be opened now.
    fn can_browse(&self, offer: &Offer) -> bool {
        let is_busy = |visit: &Visit| {
            visit.result.is_some() || matches!(visit.overlay, Some((Overlay::Countdown(_) | Overlay::Code(..), _)))
        };
        !offer.is_booth && self.wares.len() > 1 && !self.visit.as_ref().is_some_and(is_busy)
    }

    fn push(&mut self, button: Button) -> Option<Event> {
        let visit = self.visit.as_mut()?;
        visit.has_pressed = true;
        match button {
            Button::Word(word) => visit.press(word).map(Event::Pressed),
            Button::Browse => {
                visit.browser = Some(Browser::open(self.wares.clone(), self.screen));
                None
            }
        }
    }

    /// As if the shopper had pressed a target that has a countdown. False if there is no shopper.
    pub fn count_down(&mut self, word: Word) -> bool {
        self.visit.as_mut().map(|visit| visit.press(word)).is_some()
    }

    pub fn hold_look(&mut self, picture: Rgb, title: String) {
        if let Some(visit) = &mut self.visit {
            visit.look = Some((picture, title));
        }
    }

    pub fn show_code(&mut self, link: &str, photo: Option<Rgb>) {
        if let Some((visit, code)) = self.visit.as_mut().zip(qrcode::QrCode::new(link).ok()) {
            // Readers need four blank modules round it.
            let is_dark =
                |x: usize, y: usize| x < code.width() && y < code.width() && code[(x, y)] == qrcode::Color::Dark;
            let modules = Grey::from_fn(code.width() + 8, code.width() + 8, |x, y| {
                255 * u8::from(!is_dark(x.wrapping_sub(4), y.wrapping_sub(4)))
            });
            visit.overlay = Some((Overlay::Code(modules, photo), CODE_S));
        }
    }

    /// Says a word, and something after it, for a while.
    pub fn say(&mut self, word: Word, after: &str) {
        if let Some(visit) = &mut self.visit {
            visit.overlay = Some((Overlay::Message(format!("{} {after}", self.words.get(word))), 15.0));
        }
    }

    /// Goes on after a scan, with whoever stands there. Its figures show only once they ask.
    pub fn resume(&mut self, figures: Option<Vec<[String; 2]>>) {
        let word = if figures.is_some() { Word::Scanned } else { Word::ScanFailed };
        self.visit =
            Some(Visit { result: figures.map(|figures| (figures, RESULT_S)), has_pressed: true, ..Visit::default() });
        self.presence_s = 0.0;
        self.say(word, "");
    }

    /// Goes on after a scan, with the tracked person `id` alone. Anyone else ends the visit, and its figures with it.
    pub(crate) fn offer_result(&mut self, id: u64, figures: Vec<[String; 2]>) {
        self.resume(Some(figures));
        self.visit.iter_mut().for_each(|visit| visit.id = Some(id));
    }
}
