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

#[derive(Clone, Copy)]
enum Drag {
    None,
    /// A window reads the pointer before the buttons, so the place that comes with a press may be from before it.
    Pressed {
        keep: bool,
    },
    Painting {
        last_px: Vec2,
    },
}

pub struct MouseBrush {
    pub radius_px: f32,
    drag: Drag,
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

impl MouseBrush {
    pub fn new() -> Self {
        Self { radius_px: 16.0, drag: Drag::None, drags: Vec::new() }
    }

    /// `marks` is how many the caller has made so far.
    pub fn follow(&mut self, screen: &Screen, marks: usize) -> Movement {
        let [keep, remove] = [MouseButton::Left, MouseButton::Right].map(|button| screen.window.get_mouse_down(button));
        self.step(pointer_px(screen), (keep || remove).then_some(keep), marks)
    }

    /// `held` is `Some` while a button is down: whether it keeps.
    fn step(&mut self, pointer_px: Option<Vec2>, held: Option<bool>, marks: usize) -> Movement {
        let movement;
        (self.drag, movement) = match (self.drag, pointer_px, held) {
            (Drag::None, Some(_), Some(keep)) => (Drag::Pressed { keep }, Movement::Idle),
            (Drag::Pressed { keep }, Some(to_px), _) => {
                self.drags.push(marks);
                (Drag::Painting { last_px: to_px }, Movement::Dabs { points_px: vec![to_px], keep })
            }
            (Drag::Painting { last_px }, Some(to_px), Some(keep)) => {
                let count = (2.0 * (to_px - last_px).norm() / self.radius_px).ceil() as usize;
                let points_px = (1..=count).map(|n| last_px.lerp(&to_px, n as f32 / count as f32)).collect();
                (Drag::Painting { last_px: to_px }, Movement::Dabs { points_px, keep })
            }
            (Drag::Painting { .. }, ..) => (Drag::None, Movement::Lifted),
            _ => (Drag::None, Movement::Idle),
        };
        movement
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The dabs that these looks at the mouse leave, as x and whether they keep, and how often the brush was lifted.
    fn paint(looks: &[(f32, Option<bool>)]) -> (Vec<(f32, bool)>, usize) {
        let mut brush = MouseBrush::new();
        let mut dabs = Vec::new();
        let mut lifts = 0;
        for &(x_px, held) in looks {
            match brush.step(Some(Vec2::new(x_px, 0.0)), held, dabs.len()) {
                Movement::Dabs { points_px, keep } => dabs.extend(points_px.iter().map(|point| (point.x, keep))),
                Movement::Lifted => lifts += 1,
                Movement::Idle => {}
            }
        }
        (dabs, lifts)
    }

    #[test]
    fn a_press_seen_before_its_move_paints_only_where_it_fell() {
        let looks = [(640.0, None), (640.0, Some(false)), (500.0, Some(false)), (516.0, Some(false)), (516.0, None)];
        assert_eq!(paint(&looks), (vec![(500.0, false), (508.0, false), (516.0, false)], 1));
    }

    #[test]
    fn a_click_seen_once_still_dabs() {
        assert_eq!(paint(&[(30.0, Some(true)), (30.0, None), (90.0, None)]), (vec![(30.0, true)], 1));
    }
}
