//! Where the camera's picture lies on the screen.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

/// On a screen narrower than this share of its height, the picture shrinks instead of losing more of its sides.
const NARROWEST: f32 = 0.56;

/// Shows the picture's whole height, mirrored, in some columns of the screen. Its sides are cut or padded.
#[derive(Clone, Copy)]
pub struct Viewport {
    pub scale: f32,
    /// The corners on the screen of what shows of the picture.
    pub low_px: Vec2,
    pub high_px: Vec2,
    frame_px: Vec2,
}

impl Viewport {
    pub fn new(frame: (usize, usize), columns: std::ops::Range<usize>, height: usize) -> Self {
        let frame_px = Vec2::new(frame.0 as f32, frame.1 as f32);
        let room_px = Vec2::new(columns.len() as f32, height as f32);
        let scale = (room_px.y / frame_px.y).min(room_px.x / frame_px.x.min(NARROWEST * frame_px.y));
        let size_px = (frame_px * scale).map(f32::round).inf(&room_px).sup(&Vec2::repeat(1.0));
        let low_px = (Vec2::x() * columns.start as f32 + (room_px - size_px) / 2.0).map(f32::floor);
        Self { scale, low_px, high_px: low_px + size_px, frame_px }
    }

    pub fn size_px(&self) -> Vec2 {
        self.high_px - self.low_px
    }

    pub fn middle_px(&self) -> Vec2 {
        (self.low_px + self.high_px) / 2.0
    }

    pub fn to_screen(&self, point_px: Vec2) -> Vec2 {
        let offset_px = (point_px - self.frame_px / 2.0) * self.scale;
        self.middle_px() + Vec2::new(-offset_px.x, offset_px.y)
    }

    pub fn paste(&self, picture: &Rgb, screen: &mut Rgb) {
        let size_px = self.size_px();
        let width = ((self.size_px().x / self.scale).round() as usize).min(picture.width());
        let mut part = picture.crop((picture.width() - width) / 2, 0, width, picture.height());
        part.mirror();
        if part.size() != (size_px.x as usize, size_px.y as usize) {
            part = part.resized(size_px.x as usize, size_px.y as usize);
        }
        match part.size() == screen.size() {
            true => *screen = part,
            false => screen.paste(&part, self.low_px.x as usize, self.low_px.y as usize),
        }
    }
}
