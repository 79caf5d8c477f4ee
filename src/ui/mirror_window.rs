//! The mirror's window and its keys.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use fitroom_db::Store;
use minifb::Key;

use super::screen::Screen;
use crate::mirror::Wearable;
use crate::mirror::pipeline::{Outfit, Pipeline, Report, Shown};
use crate::{render, stop};

const CAPTION_TIME: Duration = Duration::from_secs(3);
const DIGITS: [Key; 9] =
    [Key::Key1, Key::Key2, Key::Key3, Key::Key4, Key::Key5, Key::Key6, Key::Key7, Key::Key8, Key::Key9];

/// The outfits that the keys go through: the first one, then each other garment of the store.
struct Rail<'a> {
    store: &'a Store,
    outfits: Vec<Vec<String>>,
    current: usize,
    caption: (String, Instant),
}

impl<'a> Rail<'a> {
    fn new(store: &'a Store, first: Vec<String>) -> Result<Self> {
        let others = store
            .list()?
            .into_iter()
            .filter(|listing| !listing.is_hidden)
            .map(|listing| vec![listing.name])
            .filter(|outfit| *outfit != first);
        let caption = (format!("{}      ← → change   0 none   Esc quit", first.join(" + ")), Instant::now());
        Ok(Self { store, outfits: [first.clone()].into_iter().chain(others).collect(), current: 0, caption })
    }

    /// The outfit that a key asks for. One that will not load is named on screen, and the mirror goes on.
    fn press(&mut self, key: Key) -> Option<Outfit> {
        let count = self.outfits.len();
        self.current = match key {
            Key::Key0 => {
                self.caption = ("no garment".to_owned(), Instant::now());
                return Some(Vec::new());
            }
            Key::Right | Key::Space => (self.current + 1) % count,
            Key::Left => (self.current + count - 1) % count,
            _ => DIGITS.iter().take(count).position(|&digit| digit == key)?,
        };
        let names = &self.outfits[self.current];
        let loaded: Result<Outfit, _> = names
            .iter()
            .map(|name| self.store.load(name).map(|garment| Arc::new(Wearable::new(name, garment))))
            .collect();
        for garment in loaded.iter().flatten() {
            let garment = Arc::clone(garment);
            // If its mesh is damaged, its frames still serve.
            std::thread::spawn(move || garment.prepare());
        }
        self.caption = (loaded.as_ref().map_or_else(ToString::to_string, |_| names.join(" + ")), Instant::now());
        loaded.ok()
    }
}

fn present(screen: &mut Screen, shown: &mut Shown, caption: &(String, Instant)) -> Result<()> {
    let picture = &mut shown.result.picture;
    // Flipping comes last, so that left and right are never confused before it.
    picture.mirror();
    if picture.size() != screen.size() {
        *picture = render::letterboxed(picture, screen.size());
    }
    if caption.1.elapsed() < CAPTION_TIME {
        render::caption(picture, &caption.0, (picture.height() as f32 / 28.0).max(14.0));
    }
    screen.show(picture)
}

/// Shows a live pipeline as a mirror until the window is closed or the source ends.
///
/// `worn` names the pipeline's outfit. With `kiosk_size` the window fills the screen, or without a window manager has that size.
pub fn show_mirror(
    pipeline: Pipeline,
    store: &Store,
    worn: Vec<String>,
    kiosk_size: Option<(usize, usize)>,
) -> Result<Report> {
    let mut rail = Rail::new(store, worn)?;
    let mut screen = None::<Screen>;
    pipeline.run(|pipeline, shown| {
        if let (None, Some(shown)) = (&screen, &shown) {
            let (width, height) = shown.frame.colour.size();
            let shrink = width.div_ceil(1920).max(height.div_ceil(1080));
            screen = Some(Screen::open(
                "fitroom",
                kiosk_size.unwrap_or((width / shrink, height / shrink)),
                kiosk_size.is_some(),
            )?);
        }
        let Some(screen) = &mut screen else { return Ok(!stop::requested()) };
        match shown {
            Some(shown) => present(screen, shown, &rail.caption)?,
            None => screen.window.update(),
        }
        while let Some(key) = screen.next_key() {
            if matches!(key, Key::Escape | Key::Q) {
                return Ok(false);
            }
            rail.press(key).into_iter().for_each(|outfit| pipeline.wear(outfit));
        }
        Ok(screen.window.is_open() && !stop::requested())
    })
}
