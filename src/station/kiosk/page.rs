//! A picture of the screen, and its lines of text. Sizes are in hundredths of its shorter side, so any shape works.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use crate::render::shapes::{Ink, panel};
use crate::render::{length_px, write};

pub const GROUND: [u8; 3] = [20, 23, 30];
pub const GLASS: Ink = (GROUND, 0.72);
pub const WHITE: Ink = ([255; 3], 1.0);
pub const ACCENT: [u8; 3] = [96, 214, 184];

pub struct Page {
    pub picture: Rgb,
    pub size_px: Vec2,
    pub unit_px: f32,
}

impl Page {
    pub fn new((width, height): (usize, usize)) -> Self {
        let size_px = Vec2::new(width as f32, height as f32);
        Self { picture: Rgb::filled(width, height, GROUND), size_px, unit_px: size_px.min() / 100.0 }
    }

    /// A line round its middle. Too long for `room_px`, it shrinks by up to a third and then ends in an ellipsis.
    /// `band` is drawn behind it.
    pub fn line(
        &mut self,
        text: &str,
        centre_px: Vec2,
        size: f32,
        room_px: f32,
        (colour, band): ([u8; 3], Option<Ink>),
    ) {
        let mut text = text.trim().to_owned();
        let full_px = size * self.unit_px;
        let size_px = full_px * (0.97 * room_px / length_px(&text, full_px)).clamp(0.62, 1.0);
        let mut kept = text.chars().count();
        let mut long_px = length_px(&text, size_px);
        while long_px > room_px && kept > 1 {
            kept = ((kept as f32 * room_px / long_px) as usize).min(kept - 1);
            text = text.chars().take(kept).chain(['…']).collect();
            long_px = length_px(&text, size_px);
        }
        if let Some(ink) = band {
            panel(
                &mut self.picture,
                centre_px,
                Vec2::new(long_px / 2.0 + 0.6 * size_px, 0.75 * size_px),
                0.75 * size_px,
                ink,
            );
        }
        write(&mut self.picture, &text, centre_px + Vec2::y() * 0.3 * size_px, 0.5, size_px, colour);
    }

    /// Across the screen, a share of the way down it.
    pub fn banner(&mut self, text: &str, down: f32, size: f32) {
        self.line(
            text,
            Vec2::new(0.5, down).component_mul(&self.size_px),
            size,
            0.88 * self.size_px.x,
            (WHITE.0, Some(GLASS)),
        );
    }
}
