//! The window in which a brush corrects a garment's cut-out on the scan itself.

use anyhow::{Result, bail};
use fitroom_capture::Vec3;
use minifb::Key;

use super::brush::{MouseBrush, Movement};
use super::screen::Screen;
use crate::maths::{mix, smoothstep};
use crate::mesh::CLAY;
use crate::render::{self, Framing, Photo};
use crate::scan::layers::{Dab, LayerCutout};

const HELP: &str = "left button garment   right button not   [ ] brush   ← → turn   U undo   Enter accept   Esc stop";

fn photograph(cutout: &LayerCutout, yaw_rad: f32, size: (usize, usize)) -> Photo {
    let mut mesh = cutout.surface.clone();
    mesh.colours.resize(mesh.points.len(), CLAY);
    let tint = |(colour, field): (&mut [u8; 3], f32)| {
        *colour = mix(*colour, [190, 70, 190], 0.6 * smoothstep(field, 0.1, -0.1))
    };
    mesh.colours.iter_mut().zip(cutout.field()).for_each(tint);
    Photo::take(&mesh, &Framing::of(&mesh, yaw_rad), size)
}

/// Lets the user paint on a cut-out, whose left-out parts are purple.
pub fn review_in_window(name: &str, cutout: &mut LayerCutout) -> Result<()> {
    let mut screen = Screen::open(&format!("fitroom: review {name}"), (1000, 720), false)?;
    screen.window.set_target_fps(60);
    let mut yaw_rad = 0.0;
    let mut brush = MouseBrush::new();
    let mut photo = None::<Photo>;
    while screen.window.is_open() {
        crate::stop::check()?;
        let shown = photo.take().filter(|photo| photo.picture.size() == screen.size());
        let shown = photo.insert(shown.unwrap_or_else(|| photograph(cutout, yaw_rad, screen.size())));
        let movement = brush.follow(&screen, cutout.dabs.len());
        let mut is_stale = matches!(movement, Movement::Lifted);
        if let Movement::Dabs { points_px, keep } = movement {
            for point_px in points_px {
                let Some(centre_m) = shown.point_at_m(point_px) else { continue };
                let px_per_m = (shown.to_px(centre_m + Vec3::y() * 0.1) - point_px).norm() / 0.1;
                cutout.dabs.push(Dab { centre_m, radius_m: brush.radius_px / px_per_m, is_garment: keep });
                brush.draw_dab(&mut shown.picture, point_px, keep);
            }
        }
        let mut picture = shown.picture.clone();
        brush.draw_pointer(&mut picture, &screen, [30; 3]);
        render::caption(&mut picture, HELP, 18.0);
        screen.show(&picture)?;
        while let Some(key) = screen.next_key() {
            match key {
                Key::Enter | Key::NumPadEnter => return Ok(()),
                Key::Escape => bail!("the review was stopped; nothing was written"),
                Key::Left | Key::Right => yaw_rad += if key == Key::Left { 0.5 } else { -0.5 },
                _ if brush.press(key, &mut cutout.dabs) => {}
                _ => continue,
            }
            is_stale = true;
        }
        photo.take_if(|_| is_stale);
    }
    bail!("the review's window was closed; nothing was written")
}
