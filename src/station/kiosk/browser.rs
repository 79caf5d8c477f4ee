//! Finding a garment on the screen: categories, then ever narrower runs of titles, then a page of garments.

use std::ops::Range;
use std::sync::Arc;

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use fitroom_db::Kind;

use super::gesture::HOLD_S;
use crate::maths::catch_up;

/// With the choices to browse and of a category, three pages of these reach 4,096 garments in five choices.
pub const MOST_TILES: usize = 16;
/// The page closes when nothing has been chosen for this long.
const IDLE_S: f32 = 25.0;
/// The time constant of the pointer, which hides a hand's tremor.
const POINTER_LAG_S: f32 = 0.12;
/// In hundredths of the screen's shorter side: round the page, and the height of its row of buttons.
const MARGIN: f32 = 2.0;
const BUTTON_ROW: f32 = 12.0;
/// A tile's height for its width, with its two lines of text.
const TILE_SHAPE: f32 = 1.25;

/// A garment that is on offer.
#[derive(Clone)]
pub struct Ware {
    pub name: String,
    pub title: String,
    pub kind: Kind,
    pub price: Option<String>,
}

/// In the order of their kinds, and then of their titles.
pub type Wares = Arc<[Ware]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    Category(Range<usize>),
    /// Neighbours in a category, by their titles.
    Run(Range<usize>),
    Garment(usize),
    Back,
    Phone,
    Close,
}

impl Choice {
    /// The garment whose picture stands for it.
    pub fn cover(&self) -> Option<usize> {
        match self {
            Self::Category(range) | Self::Run(range) => Some(range.start),
            Self::Garment(place) => Some(*place),
            Self::Back | Self::Phone | Self::Close => None,
        }
    }
}

pub struct Tile {
    pub choice: Choice,
    /// On the screen.
    pub centre_px: Vec2,
    pub half_px: Vec2,
    pub thumbnail: Option<Arc<Rgb>>,
    pub can_come_off: bool,
}

/// What the shopper asks of the station.
#[derive(Clone, Debug, PartialEq)]
pub enum Wish {
    PutOn(String),
    TakeOff(String),
    Phone,
}

pub enum Turn {
    Stays,
    Closes(Option<Wish>),
}

/// The tile that the hand rests on.
struct Dwell {
    tile: usize,
    /// `None` where it already rested when the page came, since it has then chosen nothing.
    held_s: Option<f32>,
}

pub struct Browser {
    pub wares: Wares,
    /// What was chosen so far, from the broadest on.
    path: Vec<Range<usize>>,
    screen: (usize, usize),
    /// The corner and the size of the page on the screen.
    pub corner_px: Vec2,
    pub size_px: Vec2,
    pub tiles: Vec<Tile>,
    pub pointer_px: Option<Vec2>,
    dwell: Option<Dwell>,
    is_fresh: bool,
    idle_s: f32,
    /// The page as it was last drawn, while that is still right.
    pub drawn: Option<Rgb>,
}

/// What a page offers of some neighbouring garments.
fn choices(wares: &[Ware], range: Range<usize>) -> Vec<Choice> {
    let mut start = range.start;
    let mut next = |count: usize| {
        start += count;
        start - count..start
    };
    let categories = Vec::from_iter(wares[range.clone()].chunk_by(|a, b| a.kind == b.kind).map(<[Ware]>::len));
    if range.len() <= MOST_TILES {
        return range.map(Choice::Garment).collect();
    }
    if categories.len() > 1 {
        return categories.into_iter().map(|count| Choice::Category(next(count))).collect();
    }
    // As few runs as need no more pages than a full page of them would.
    let runs = range.len().div_ceil(MOST_TILES.pow((range.len() - 1).ilog(MOST_TILES)));
    (0..runs).map(|run| Choice::Run(next((range.len() + run) / runs))).collect()
}

impl Browser {
    pub fn open(wares: Wares, screen: (usize, usize)) -> Self {
        let mut browser = Self {
            wares,
            path: Vec::new(),
            screen,
            corner_px: Vec2::zeros(),
            size_px: Vec2::zeros(),
            tiles: Vec::new(),
            pointer_px: None,
            dwell: None,
            is_fresh: true,
            idle_s: 0.0,
            drawn: None,
        };
        browser.lay_out();
        browser
    }

    fn lay_out(&mut self) {
        let choices = choices(&self.wares, self.path.last().cloned().unwrap_or(0..self.wares.len()));
        let screen_px = Vec2::new(self.screen.0 as f32, self.screen.1 as f32);
        let unit_px = screen_px.min() / 100.0;
        let room_px = screen_px - Vec2::new(4.0 * MARGIN, 4.0 * MARGIN + BUTTON_ROW) * unit_px;
        // A few tiles are no larger than nine would be.
        let count = choices.len().max(9);
        let width_px = |columns: &usize| {
            (room_px.x / *columns as f32).min(room_px.y / count.div_ceil(*columns) as f32 / TILE_SHAPE)
        };
        let columns = (2..=MOST_TILES).max_by(|a, b| width_px(a).total_cmp(&width_px(b))).unwrap_or(2);
        let tile_px = Vec2::new(1.0, TILE_SHAPE) * width_px(&columns);
        let grid_px = Vec2::new(columns as f32, choices.len().div_ceil(columns) as f32).component_mul(&tile_px);
        self.size_px = (grid_px + Vec2::new(2.0 * MARGIN, 2.0 * MARGIN + BUTTON_ROW) * unit_px).map(f32::floor);
        self.corner_px = ((screen_px - self.size_px) / 2.0).map(f32::floor);
        let origin_px = self.corner_px.add_scalar(MARGIN * unit_px);
        let tile = |choice: Choice, corner_px: Vec2, size_px: Vec2| Tile {
            choice,
            centre_px: origin_px + corner_px + size_px / 2.0,
            half_px: size_px / 2.0,
            thumbnail: None,
            can_come_off: false,
        };
        let place_px = |n: usize| Vec2::new((n % columns) as f32, (n / columns) as f32).component_mul(&tile_px);
        self.tiles = choices.into_iter().enumerate().map(|(n, choice)| tile(choice, place_px(n), tile_px)).collect();
        let button_px = Vec2::new(grid_px.x / 3.0, BUTTON_ROW * unit_px);
        for (n, choice) in
            [Choice::Back, Choice::Phone, Choice::Close].into_iter().enumerate().skip(usize::from(self.path.is_empty()))
        {
            self.tiles.push(tile(choice, Vec2::new(n as f32 * button_px.x, grid_px.y), button_px));
        }
        self.drawn = None;
        self.dwell = None;
        self.is_fresh = true;
        self.idle_s = 0.0;
    }

    pub fn fit(&mut self, screen: (usize, usize)) {
        if std::mem::replace(&mut self.screen, screen) != screen {
            self.lay_out();
        }
    }

    /// Gives the tiles the pictures that they still lack. One of several worn garments can be taken off.
    pub fn furnish(&mut self, worn: &[String], mut thumbnail_of: impl FnMut(&str) -> Option<Arc<Rgb>>) {
        for tile in &mut self.tiles {
            let Some(name) = tile.choice.cover().map(|place| &self.wares[place].name) else { continue };
            let before = (tile.thumbnail.is_some(), tile.can_come_off);
            tile.thumbnail = tile.thumbnail.take().or_else(|| thumbnail_of(name));
            tile.can_come_off = matches!(tile.choice, Choice::Garment(_)) && worn.len() > 1 && worn.contains(name);
            self.drawn.take_if(|_| before != (tile.thumbnail.is_some(), tile.can_come_off));
        }
    }

    fn tile_at(&self, point_px: Vec2) -> Option<usize> {
        self.tiles.iter().position(|tile| ((point_px - tile.centre_px).abs() - tile.half_px).max() <= 0.0)
    }

    fn choose(&mut self, tile: usize) -> Turn {
        let Tile { choice, can_come_off, .. } = &self.tiles[tile];
        match choice.clone() {
            Choice::Category(range) | Choice::Run(range) => self.path.push(range),
            Choice::Back => drop(self.path.pop()),
            Choice::Garment(place) => {
                let wish = if *can_come_off { Wish::TakeOff } else { Wish::PutOn };
                return Turn::Closes(Some(wish(self.wares[place].name.clone())));
            }
            Choice::Phone => return Turn::Closes(Some(Wish::Phone)),
            Choice::Close => return Turn::Closes(None),
        }
        self.lay_out();
        Turn::Stays
    }

    /// A tap beside the page closes it.
    pub fn tap(&mut self, point_px: Vec2) -> Turn {
        let within_px = point_px - self.corner_px;
        let is_beside = within_px.min() < 0.0 || (self.size_px - within_px).min() < 0.0;
        match self.tile_at(point_px) {
            Some(tile) => self.choose(tile),
            None if is_beside => Turn::Closes(None),
            None => Turn::Stays,
        }
    }

    /// The tile under the hand, and how far it has been pressed, from 0 to 1.
    pub fn pressing(&self) -> Option<(&Tile, f32)> {
        self.dwell.as_ref().map(|dwell| (&self.tiles[dwell.tile], dwell.held_s.unwrap_or(0.0) / HOLD_S))
    }

    /// Takes one frame's hand. Its easy reach, from 0 to 1 each way, covers the whole page.
    pub fn follow(&mut self, reach: Option<Vec2>, elapsed_s: f32) -> Turn {
        /// The reach ends this share inside the page, so that a hand beyond it still rests on a tile.
        const INSET: f32 = 0.07;
        self.idle_s += elapsed_s;
        let aim_px = reach
            .map(|reach| self.corner_px + (reach * (1.0 - 2.0 * INSET)).add_scalar(INSET).component_mul(&self.size_px));
        self.pointer_px =
            aim_px.map(|aim_px| self.pointer_px.unwrap_or(aim_px).lerp(&aim_px, catch_up(elapsed_s, POINTER_LAG_S)));
        let is_fresh = std::mem::take(&mut self.is_fresh);
        let stayed = self.dwell.take();
        self.dwell = self.pointer_px.and_then(|point_px| self.tile_at(point_px)).map(|tile| match stayed {
            Some(stayed) if stayed.tile == tile => {
                Dwell { tile, held_s: stayed.held_s.map(|held_s| held_s + elapsed_s) }
            }
            _ => Dwell { tile, held_s: (!is_fresh).then_some(0.0) },
        });
        match self.dwell {
            Some(Dwell { tile, held_s: Some(HOLD_S..) }) => self.choose(tile),
            _ if self.idle_s > IDLE_S => Turn::Closes(None),
            _ => Turn::Stays,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wares(counts: &[usize]) -> Wares {
        let kinds = counts.iter().zip(Kind::ALL).flat_map(|(&count, kind)| std::iter::repeat_n(kind, count));
        kinds
            .enumerate()
            .map(|(n, kind)| Ware { name: n.to_string(), title: String::new(), kind, price: None })
            .collect()
    }

    fn leading_to(browser: &Browser, wanted: usize) -> &Tile {
        let leads = |tile: &&Tile| match &tile.choice {
            Choice::Category(range) | Choice::Run(range) => range.contains(&wanted),
            choice => *choice == Choice::Garment(wanted),
        };
        browser.tiles.iter().find(leads).unwrap()
    }

    #[test]
    fn each_of_two_thousand_garments_is_at_most_five_taps_away_on_any_screen() {
        let shops = [&[2000][..], &[1999, 1], &[17, 256, 257, 1, 469, 200, 300, 400, 100], &[3, 2]];
        for (counts, screen) in shops.into_iter().zip([(1080, 1920), (1280, 720), (160, 160), (3840, 1080)]) {
            let wares = wares(counts);
            for wanted in 0..wares.len() {
                let mut browser = Browser::open(wares.clone(), screen);
                // The first tap opened the page.
                let wish = (2..=5).find_map(|_| {
                    assert!(browser.corner_px.min() >= 0.0 && browser.tiles.len() <= MOST_TILES + 3);
                    let Turn::Closes(wish) = browser.tap(leading_to(&browser, wanted).centre_px) else { return None };
                    wish
                });
                assert_eq!(wish, Some(Wish::PutOn(wanted.to_string())));
            }
        }
    }

    #[test]
    fn a_resting_hand_chooses_once_and_a_passing_one_never() {
        let mut browser = Browser::open(wares(&[300, 20]), (1080, 1920));
        let mut hold = |seconds: f32, reach: &dyn Fn(f32) -> Option<Vec2>| {
            for frame in 0..(30.0 * seconds) as usize {
                assert!(matches!(browser.follow(reach(frame as f32 / 30.0), 1.0 / 30.0), Turn::Stays));
            }
            browser.path.clone()
        };
        let first_tile = |_| Some(Vec2::new(0.1, 0.1));
        assert_eq!(hold(3.0, &first_tile), [], "it was there before the page");
        assert_eq!(hold(4.0, &|time_s| Some(Vec2::new(0.5 + 0.5 * (5.0 * time_s).sin(), 0.1))), []);
        hold(0.2, &|_| None);
        assert_eq!(hold(5.0, &first_tile), vec![0..300; 1]);
    }
}
