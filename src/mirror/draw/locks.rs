//! The shopper's hair, where their own collar hid it.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::Part;

use super::shopper::Shopper;

use crate::person::Class;

/// Hair that hangs below the jaw runs on down behind a collar that is erased.
pub fn continue_hair(shopper: &Shopper, backdrop: &mut Plane<[u8; 4]>) {
    const LOWEST_LEVEL: f32 = -0.08;
    const WIDEST: f32 = 0.26;
    const LONGEST: f32 = 0.14;
    /// Thinner hair is the nape's.
    const THINNEST: f32 = 0.035;

    let Shopper { labels, view, body, .. } = shopper;
    let figure = &body.figure;
    // From behind, short hair ends as low as long hair begins.
    if !figure.faces_camera() {
        return;
    }
    let [jaw, bottom] =
        [figure.head_px[1], figure.to_px(Part::Trunk, Vec2::new(0.0, LOWEST_LEVEL))].map(|at| labels.grid.to_cell(at));
    let [reach, longest] = [WIDEST, LONGEST].map(|length| length * figure.torso_px / labels.grid.step_px as f32);
    let lock = (THINNEST * shopper.cells_per_torso()) as usize;

    let rows = (jaw.y + 0.3 * longest) as usize..(bottom.y as usize).min(view.height());
    for x in (bottom.x - reach) as usize..((bottom.x + reach) as usize).min(view.width()) {
        let Some(last) = rows.clone().rfind(|&y| labels[Class::Hair][(x, y)] > 200) else { continue };
        // A dark hood passes for hair too, but does not hang from the skull.
        let above = last.saturating_sub((2.0 * longest) as usize)..last;
        let is_head = |&y: &usize| labels[Class::Hair][(x, y)].saturating_add(labels[Class::Face][(x, y)]) > 127;
        let across = x.saturating_sub(lock)..(x + lock + 1).min(view.width());
        let is_lock = across.filter(|&x| labels[Class::Hair][(x, last.saturating_sub(lock))] > 127).count() > lock;
        if 4 * above.clone().filter(is_head).count() < 3 * above.len() || !is_lock {
            continue;
        }
        // The ends of hair are mixed with the clothes.
        let [r, g, b] = view[(x, last.saturating_sub(lock))];
        for y in (last..(last + longest as usize).min(rows.end))
            .take_while(|&y| y < last + 4 || labels[Class::Clothes][(x, y)] > 60)
        {
            backdrop[(x, y)] = [r, g, b, 255];
        }
    }
}
