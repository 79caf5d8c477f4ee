//! The mouse as a brush that keeps and removes, for the windows that correct cut-outs.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use minifb::{Key, MouseButton, MouseMode};

use super::screen::Screen;

pub const REMOVED_TINT: [u8; 3] = [150, 20, 150];
const KEPT_TINT: [u8; 3] = [60, 200, 90];

/// What the mouse did since it was last looked at.
pub enum Movement {
    Idle,
    /// Close enough together that a quick stroke has no gaps.
    Dabs {
        points_px: Vec<Vec2>,
        keep: bool,
    },
    Lifted,
}

pub struct Brush {
    pub radius_px: f32,
    /// The last dab of the drag under way.
    dragging_px: Option<Vec2>,
    /// How many marks there were when each drag began.
    drags: Vec<usize>,
}

fn pointer_px(screen: &Screen) -> Option<Vec2> {
    screen.window.get_mouse_pos(MouseMode::Discard).map(|(x, y)| Vec2::new(x, y))
}

fn ring(picture: &mut Rgb, centre_px: Vec2, inner_px: f32, outer_px: f32, colour: [u8; 3]) {
    let span = |centre: f32, size: usize| (centre - outer_px) as usize..((centre + outer_px) as usize + 1).min(size);
    for y in span(centre_px.y, picture.height()) {
        for x in span(centre_px.x, picture.width()) {
            if (inner_px..=outer_px).contains(&(Vec2::new(x as f32, y as f32) - centre_px).norm()) {
                picture[(x, y)] = colour;
            }
        }
    }
}

impl Brush {
    pub fn new() -> Self {
        Self { radius_px: 16.0, dragging_px: None, drags: Vec::new() }
    }

    /// `marks` is how many the caller has made so far.
    pub fn follow(&mut self, screen: &Screen, marks: usize) -> Movement {
        let [keep, remove] = [MouseButton::Left, MouseButton::Right].map(|button| screen.window.get_mouse_down(button));
        let Some(to_px) = pointer_px(screen).filter(|_| keep || remove) else {
            return self.dragging_px.take().map_or(Movement::Idle, |_| Movement::Lifted);
        };
        let Some(from_px) = self.dragging_px.replace(to_px) else {
            self.drags.push(marks);
            return Movement::Dabs { points_px: vec![to_px], keep };
        };
        let count = (2.0 * (to_px - from_px).norm() / self.radius_px).ceil() as usize;
        Movement::Dabs { points_px: (1..=count).map(|n| from_px.lerp(&to_px, n as f32 / count as f32)).collect(), keep }
    }

    /// Takes the keys that size the brush and undo a drag. True if that took marks away.
    pub fn press<T>(&mut self, key: Key, marks: &mut Vec<T>) -> bool {
        match key {
            Key::RightBracket => self.radius_px = (self.radius_px * 1.3).min(120.0),
            Key::LeftBracket => self.radius_px = (self.radius_px / 1.3).max(3.0),
            Key::U => marks.truncate(self.drags.pop().unwrap_or(usize::MAX)),
            _ => {}
        }
        key == Key::U
    }

    pub fn draw_dab(&self, picture: &mut Rgb, point_px: Vec2, keep: bool) {
        ring(picture, point_px, 0.0, self.radius_px, if keep { KEPT_TINT } else { REMOVED_TINT });
    }

    pub fn draw_pointer(&self, picture: &mut Rgb, screen: &Screen, colour: [u8; 3]) {
        pointer_px(screen).inspect(|&point_px| ring(picture, point_px, self.radius_px - 1.5, self.radius_px, colour));
    }
}
