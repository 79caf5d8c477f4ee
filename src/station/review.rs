//! The window in which a brush corrects a garment's cut-out on the scan itself.

use anyhow::{Result, bail};
use fitroom_capture::Vec2;
use minifb::{Key, MouseButton, MouseMode};

use super::editor::ring;
use super::screen::Screen;
use crate::maths::{mix, ramp};
use crate::mesh::CLAY;
use crate::render::{self, Framing, Photo};
use crate::scan::layers::{Cutout, Dab};

const HELP: &str = "left button garment   right button not   [ ] brush   ← → turn   U undo   Enter accept   Esc stop";

fn photograph(cutout: &Cutout, yaw_rad: f32, size: (usize, usize)) -> Photo {
    let mut mesh = cutout.surface.clone();
    mesh.colours.resize(mesh.points.len(), CLAY);
    let tint =
        |(colour, field): (&mut [u8; 3], f32)| *colour = mix(*colour, [190, 70, 190], 0.6 * ramp(field, 0.1, -0.1));
    mesh.colours.iter_mut().zip(cutout.field()).for_each(tint);
    Photo::take(&mesh, &Framing::of(&mesh, yaw_rad), size)
}

/// Lets the user paint on a cut-out, whose left-out parts are purple.
pub fn review_in_window(name: &str, cutout: &mut Cutout) -> Result<()> {
    let mut screen = Screen::open(&format!("fitroom: review {name}"), (1000, 720), false)?;
    screen.window.set_target_fps(60);
    let (mut yaw_rad, mut brush_px, mut photo) = (0.0, 16.0f32, None::<Photo>);
    let (mut drags, mut last_px) = (Vec::new(), None::<Vec2>);
    while screen.window.is_open() {
        crate::stop::check()?;
        let shown = photo.take().filter(|photo| photo.picture.size() == screen.size());
        let shown = photo.insert(shown.unwrap_or_else(|| photograph(cutout, yaw_rad, screen.size())));
        let pointer_px = screen.window.get_mouse_pos(MouseMode::Discard).map(|(x, y)| Vec2::new(x, y));
        let [is_garment, is_not] =
            [MouseButton::Left, MouseButton::Right].map(|button| screen.window.get_mouse_down(button));
        let mut is_stale = false;
        if let Some(to_px) = pointer_px.filter(|_| is_garment || is_not) {
            drags.extend(last_px.is_none().then_some(cutout.dabs.len()));
            let from_px = last_px.replace(to_px).unwrap_or(to_px);
            let dabs = (2.0 * (to_px - from_px).norm() / brush_px) as usize + 1;
            for point_px in (1..=dabs).map(|n| from_px.lerp(&to_px, n as f32 / dabs as f32)) {
                let Some(centre_m) = shown.point_at_m(point_px) else { continue };
                let px_per_m = (shown.to_px(centre_m + fitroom_capture::Vec3::y() * 0.1) - point_px).norm() / 0.1;
                cutout.dabs.push(Dab { centre_m, radius_m: brush_px / px_per_m, is_garment });
                ring(
                    &mut shown.picture,
                    point_px,
                    0.0,
                    brush_px,
                    if is_garment { [60, 200, 90] } else { [150, 20, 150] },
                );
            }
        } else {
            is_stale = last_px.take().is_some();
        }
        let mut picture = shown.picture.clone();
        pointer_px.inspect(|&point_px| ring(&mut picture, point_px, brush_px - 1.5, brush_px, [30; 3]));
        render::caption(&mut picture, HELP, 18.0);
        screen.show(&picture)?;
        while let Some(key) = screen.next_key() {
            match key {
                Key::Enter | Key::NumPadEnter => return Ok(()),
                Key::Escape => bail!("the review was stopped; nothing was written"),
                Key::Left | Key::Right => yaw_rad += if key == Key::Left { 0.5 } else { -0.5 },
                Key::RightBracket | Key::LeftBracket => {
                    brush_px = (brush_px * if key == Key::LeftBracket { 0.77 } else { 1.3 }).clamp(4.0, 120.0)
                }
                Key::U => cutout.dabs.truncate(drags.pop().unwrap_or(usize::MAX)),
                _ => continue,
            }
            is_stale = true;
        }
        photo.take_if(|_| is_stale);
    }
    bail!("the review's window was closed; nothing was written")
}
