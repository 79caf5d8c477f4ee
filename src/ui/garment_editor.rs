//! The window in which a brush corrects a garment's cut-out.

use anyhow::{Context, Result};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use fitroom_db::{Garment, Layout, Pack, Stroke};
use minifb::Key;

use super::brush::{MouseBrush, Movement, REMOVED_TINT};
use super::screen::Screen;
use crate::maths::{from_byte, mix};
use crate::render;
use crate::wardrobe::Corrections;

const WINDOW_SIZE: (usize, usize) = (1200, 720);
const HELP: &str =
    "left button keep   right button remove   [ ] brush   ← → ↑ ↓ frame   U undo   Enter save   Esc discard";
const HIDDEN_TINT: [u8; 3] = [20, 170, 220];

struct Editor<'a> {
    garment: &'a Garment,
    pack: &'a Pack,
    layout: &'a Layout,
    strokes: Vec<Stroke>,
    brush: MouseBrush,
    frame: usize,
    /// The frame's cut-out as the window shows it, and window pixels to a texel. `None` when it is out of date.
    view: Option<(Rgb, f32)>,
}

impl Editor<'_> {
    fn render(&self, (width, height): (usize, usize)) -> Result<(Rgb, f32)> {
        let sheet = Corrections::new(self.pack.clone(), self.layout.clone(), &self.garment.frames, &self.strokes)?
            .sheet(self.frame)?;
        let mut tinted = sheet
            .colour
            .zip(&sheet.alpha, |colour, alpha| mix(mix(colour, REMOVED_TINT, 0.55), colour, from_byte(alpha)));
        tinted = tinted.zip(&sheet.aside, |colour, hidden| mix(colour, HIDDEN_TINT, 0.5 * from_byte(hidden)));
        let scale = (width as f32 / tinted.width() as f32)
            .min(height.saturating_sub(30).max(1) as f32 / tinted.height() as f32);
        let mut view = Rgb::filled(width, height, [40; 3]);
        view.paste(
            &tinted.resized((tinted.width() as f32 * scale) as usize, (tinted.height() as f32 * scale) as usize),
            0,
            0,
        );
        render::caption(
            &mut view,
            &format!("frame {} of {}      {HELP}", self.frame + 1, self.garment.frames.len()),
            18.0,
        );
        Ok((view, scale))
    }

    fn dab(&mut self, points_px: Vec<Vec2>, keep: bool) {
        let Some((view, scale)) = &mut self.view else { return };
        for point_px in points_px {
            let texel = point_px / *scale;
            let Some(panel) = self.layout.panels.iter().rfind(|panel| texel.x >= panel.left as f32) else { continue };
            let centre = panel.to_chart(texel.x as usize - panel.left, texel.y as usize);
            self.strokes.push(Stroke {
                frame: self.frame,
                part: panel.part,
                centre,
                radius: self.brush.radius_px / *scale / panel.texels_per_torso,
                keep,
            });
            self.brush.draw_dab(view, point_px, keep);
        }
    }

    /// `Some` once the sitting ends: whether to save.
    fn press(&mut self, key: Key) -> Option<bool> {
        let last = self.garment.frames.len() - 1;
        let leap = self.garment.frames.len().div_ceil(12);
        match key {
            Key::Enter | Key::NumPadEnter => return Some(true),
            Key::Escape => return Some(false),
            Key::Right => self.frame = (self.frame + 1).min(last),
            Key::Left => self.frame = self.frame.saturating_sub(1),
            Key::Up => self.frame = (self.frame + leap).min(last),
            Key::Down => self.frame = self.frame.saturating_sub(leap),
            _ if self.brush.press(key, &mut self.strokes) => {}
            _ => return None,
        }
        self.view = None;
        None
    }
}

/// Lets the user paint on a garment's footage. Returns all its strokes, old and new, or `None` if they discard them.
pub fn edit_in_window(name: &str, garment: &Garment) -> Result<Option<Vec<Stroke>>> {
    let footage = garment.footage.as_ref().zip(garment.details.footage_layout.as_ref());
    let (pack, layout) = footage
        .with_context(|| format!("{name:?} is a colourway or was imported, so it has no footage; edit the original"))?;
    let mut screen = Screen::open(&format!("fitroom: edit {name}"), WINDOW_SIZE, false)?;
    screen.window.set_target_fps(60);
    let strokes = garment.details.strokes.clone();
    let mut editor = Editor { garment, pack, layout, strokes, brush: MouseBrush::new(), frame: 0, view: None };
    while screen.window.is_open() {
        crate::stop::check()?;
        match editor.brush.follow(&screen, editor.strokes.len()) {
            Movement::Dabs { points_px, keep } => editor.dab(points_px, keep),
            Movement::Lifted => editor.view = None,
            Movement::Idle => {}
        }
        if let Some(save) = std::iter::from_fn(|| screen.next_key()).find_map(|key| editor.press(key)) {
            return Ok(save.then_some(editor.strokes));
        }
        let view = match editor.view.take().filter(|(view, _)| view.size() == screen.size()) {
            Some(view) => view,
            None => editor.render(screen.size())?,
        };
        let mut picture = editor.view.insert(view).0.clone();
        editor.brush.draw_pointer(&mut picture, &screen, [255; 3]);
        screen.show(&picture)?;
    }
    Ok(None)
}
