//! The window in which a brush corrects a garment's cut-out.

use anyhow::{Context, Result};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use fitroom_db::{Garment, Layout, Pack, Stroke};
use minifb::{Key, MouseButton, MouseMode};

use super::screen::Screen;
use crate::maths::{from_byte, mix};
use crate::render;
use crate::wardrobe::Corrections;

const WINDOW_SIZE: (usize, usize) = (1200, 720);
const HELP: &str =
    "left button keep   right button remove   [ ] brush   ← → ↑ ↓ frame   U undo   Enter save   Esc discard";
const REMOVED_TINT: [u8; 3] = [150, 20, 150];
const HIDDEN_TINT: [u8; 3] = [20, 170, 220];

struct Editor<'a> {
    garment: &'a Garment,
    pack: &'a Pack,
    layout: &'a Layout,
    strokes: Vec<Stroke>,
    /// Where in `strokes` each drag of this sitting began.
    drags: Vec<usize>,
    /// The last dab of the drag under way, in the window.
    dragging_px: Option<Vec2>,
    frame: usize,
    brush_px: f32,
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
        tinted = tinted.zip(&sheet.aside.zip(&sheet.alpha, u8::min), |colour, hidden| {
            mix(colour, HIDDEN_TINT, 0.5 * from_byte(hidden))
        });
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

    /// Dabs from the last point of the drag to `to_px`, so that a quick stroke has no gaps.
    fn drag(&mut self, to_px: Vec2, keep: bool) {
        let Some((view, scale)) = &mut self.view else { return };
        let from_px = self.dragging_px.replace(to_px);
        if from_px.is_none() {
            self.drags.push(self.strokes.len());
        }
        let dabs = from_px.map_or(1, |from_px| (2.0 * (to_px - from_px).norm() / self.brush_px).ceil() as usize);
        for point_px in (1..=dabs).map(|n| from_px.unwrap_or(to_px).lerp(&to_px, n as f32 / dabs as f32)) {
            let texel = point_px / *scale;
            let Some(panel) = self.layout.panels.iter().rfind(|panel| texel.x >= panel.left as f32) else { continue };
            let centre = panel.to_chart(texel.x as usize - panel.left, texel.y as usize);
            self.strokes.push(Stroke {
                frame: self.frame,
                part: panel.part,
                centre,
                radius: self.brush_px / *scale / panel.texels_per_torso,
                keep,
            });
            ring(view, point_px, 0.0, self.brush_px, if keep { [60, 200, 90] } else { REMOVED_TINT });
        }
    }

    /// `Some` once the sitting ends: whether to save.
    fn press(&mut self, key: Key) -> Option<bool> {
        let (last, leap) = (self.garment.frames.len() - 1, self.garment.frames.len().div_ceil(12));
        match key {
            Key::Enter | Key::NumPadEnter => return Some(true),
            Key::Escape => return Some(false),
            Key::Right => self.frame = (self.frame + 1).min(last),
            Key::Left => self.frame = self.frame.saturating_sub(1),
            Key::Up => self.frame = (self.frame + leap).min(last),
            Key::Down => self.frame = self.frame.saturating_sub(leap),
            Key::RightBracket => self.brush_px = (self.brush_px * 1.3).min(120.0),
            Key::LeftBracket => self.brush_px = (self.brush_px / 1.3).max(3.0),
            Key::U => self.strokes.truncate(self.drags.pop().unwrap_or(usize::MAX)),
            _ => return None,
        }
        if !matches!(key, Key::LeftBracket | Key::RightBracket) {
            self.view = None;
        }
        None
    }
}

pub(super) fn ring(picture: &mut Rgb, centre_px: Vec2, inner_px: f32, outer_px: f32, colour: [u8; 3]) {
    let span = |centre: f32, size: usize| (centre - outer_px) as usize..((centre + outer_px) as usize + 1).min(size);
    for y in span(centre_px.y, picture.height()) {
        for x in span(centre_px.x, picture.width()) {
            if (inner_px..=outer_px).contains(&(Vec2::new(x as f32, y as f32) - centre_px).norm()) {
                picture[(x, y)] = colour;
            }
        }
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
    let mut editor = Editor {
        garment,
        pack,
        layout,
        strokes,
        drags: Vec::new(),
        dragging_px: None,
        frame: 0,
        brush_px: 16.0,
        view: None,
    };
    while screen.window.is_open() {
        crate::stop::check()?;
        let pointer_px = screen.window.get_mouse_pos(MouseMode::Discard).map(|(x, y)| Vec2::new(x, y));
        let [keep, remove] = [MouseButton::Left, MouseButton::Right].map(|button| screen.window.get_mouse_down(button));
        match pointer_px.filter(|_| keep || remove) {
            Some(point_px) => editor.drag(point_px, keep),
            None if editor.dragging_px.take().is_some() => editor.view = None,
            None => {}
        }
        if let Some(save) = std::iter::from_fn(|| screen.next_key()).find_map(|key| editor.press(key)) {
            return Ok(save.then_some(editor.strokes));
        }
        let view = match editor.view.take().filter(|(view, _)| view.size() == screen.size()) {
            Some(view) => view,
            None => editor.render(screen.size())?,
        };
        let mut picture = editor.view.insert(view).0.clone();
        pointer_px.inspect(|&point_px| ring(&mut picture, point_px, editor.brush_px - 1.5, editor.brush_px, [255; 3]));
        screen.show(&picture)?;
    }
    Ok(None)
}
