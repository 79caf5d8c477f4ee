//! The shopper's hair, where their own collar or shoulder hid it.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::Part;

use crate::maths::lerp;
use crate::mirror::shopper::observation::Shopper;
use crate::person::Class;

/// A share of hair above this, out of 255, is sure.
const SURE_HAIR: u8 = 200;

/// Long hair lies against the back of someone in profile. Their own clothes may have held it further off.
pub fn fill_behind_back(shopper: &Shopper, backdrop: &mut Plane<[u8; 4]>) {
    /// The sine of the yaw.
    const PROFILE: f32 = 0.8;
    const LEVELS: [f32; 2] = [-0.3, 0.5];
    const FARTHEST: f32 = 0.55;
    /// A row lends its colours if it has this much hair.
    const THINNEST: f32 = 0.04;

    let Shopper { labels, view, body, .. } = shopper;
    let figure = &body.figure;
    let grid = labels.grid;
    if figure.yaw_rad.sin().abs() < PROFILE || !shopper.learned.has_long_hair {
        return;
    }
    let [top, bottom] = LEVELS.map(|level| grid.to_cell(figure.to_px(Part::Trunk, Vec2::y() * level)));
    let [farthest, thinnest] = [FARTHEST, THINNEST].map(|length| (length * shopper.cells_per_torso()) as usize);
    let column = |n: usize| ((top.x - (n as f32).copysign(figure.yaw_rad.sin())) as usize).min(grid.width - 1);
    let hair_in = |y: usize| Vec::from_iter((0..farthest).filter(|&n| labels[Class::Hair][(column(n), y)] > SURE_HAIR));
    let rows = Vec::from_iter((top.y as usize..(bottom.y as usize).min(grid.height)).map(|y| (y, hair_in(y))));
    let rows = Vec::from_iter(rows.into_iter().filter(|(_, hair)| !hair.is_empty()));
    let mut colours = Vec::new();
    for pair in rows.windows(2) {
        let [(first, above), (last, below)] = pair else { continue };
        if above.len() > thinnest {
            colours = Vec::from_iter(above[1..above.len() - 1].iter().rev().map(|&n| view[(column(n), *first)]));
        }
        for y in (*first..*last).filter(|_| !colours.is_empty()) {
            let outer = [above, below].map(|hair| hair[hair.len() - 1] as f32);
            let outer = lerp(outer[0], outer[1], (y - first) as f32 / (last - first) as f32) as usize;
            // Mirrored to and fro, so that its strands run on.
            for (n, &[r, g, b]) in (0..outer).rev().zip(colours.iter().chain(colours.iter().rev()).cycle()) {
                backdrop[(column(n), y)] = [r, g, b, 255];
            }
        }
    }
}

/// Hair that hangs below the jaw runs on down behind a collar that is erased.
pub fn continue_hair(shopper: &Shopper, backdrop: &mut Plane<[u8; 4]>) {
    const LOWEST_LEVEL: f32 = -0.08;
    const WIDEST: f32 = 0.26;
    const LONGEST: f32 = 0.14;
    /// Thinner hair is the nape's.
    const THINNEST: f32 = 0.035;
    /// The ends of hair are looked for from this share of [`LONGEST`] below the jaw.
    const BELOW_JAW_SHARE: f32 = 0.3;
    /// Hair is continued over cells whose share of clothes is above this, out of 255.
    const LEAST_CLOTHES: u8 = 60;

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

    let rows = (jaw.y + BELOW_JAW_SHARE * longest) as usize..(bottom.y as usize).min(view.height());
    for x in (bottom.x - reach) as usize..((bottom.x + reach) as usize).min(view.width()) {
        let Some(last) = rows.clone().rfind(|&y| labels[Class::Hair][(x, y)] > SURE_HAIR) else { continue };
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
            .take_while(|&y| y < last + 4 || labels[Class::Clothes][(x, y)] > LEAST_CLOTHES)
        {
            backdrop[(x, y)] = [r, g, b, 255];
        }
    }
}
