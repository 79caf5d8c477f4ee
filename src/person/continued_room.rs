//! Follows the room in towards the shopper, for as long as its colour stays the same. The parser takes a dark cabinet
//! behind dark trousers for more of them. If it is wrong, nothing is lost: what looks like the room needs no erasing.

use std::ops::Range;

use fitroom_capture::picture::{Grey, Rgb, Runs};

use crate::maths::{colour_difference, mix};

const MOST_DIFFERENCE: u8 = 9;
/// Each cell of sure room has this share in the colour that is followed.
const NEW_SHARE: f32 = 0.5;
/// A colour is followed once this many cells in a row have had it, so that no blurred edge passes for the room.
const LEAST_RUN: usize = 3;
/// Cells further back in the sure room have no say in the colour that is followed.
const MEMORY_CELLS: usize = 8;

/// Goes one way along a row. `rooms` are the runs of sure room, in places along that way.
fn follow(
    rooms: impl Iterator<Item = Range<usize>>,
    column: impl Fn(usize) -> usize,
    colours: &[[u8; 3]],
    body: &[u8],
    continued: &mut [u8],
) {
    let mut followed = [0; 3];
    let mut run = 0;
    let mut rooms = rooms.peekable();
    while let Some(room) = rooms.next() {
        if room.len() > MEMORY_CELLS {
            run = 0;
        }
        for x in (room.end - room.len().min(MEMORY_CELLS)..room.end).map(&column) {
            let is_alike = run > 0 && colour_difference(colours[x], followed) <= MOST_DIFFERENCE;
            followed = if is_alike { mix(followed, colours[x], NEW_SHARE) } else { colours[x] };
            run = if is_alike { run + 1 } else { 1 };
        }
        for x in (room.end..rooms.peek().map_or(colours.len(), |next| next.start)).map(&column) {
            if run < LEAST_RUN || body[x] > 127 || colour_difference(colours[x], followed) > MOST_DIFFERENCE {
                run = 0;
                break;
            }
            continued[x] = 255;
        }
    }
}

/// The cells that continue the sure `room` along their row, without crossing the sure `body`.
pub fn continued_room(view: &Rgb, room: &Grey, body: &Grey) -> Grey {
    let mut continued = Grey::zeroed(view.width(), view.height());
    let last = view.width() - 1;
    for y in 0..view.height() {
        let colours = view.row(y);
        let body = body.row(y);
        let continued = continued.row_mut(y);
        let rooms = Vec::from_iter(Runs::above(room.row(y), 127));
        follow(rooms.iter().cloned(), |place| place, colours, body, continued);
        let mirrored = rooms.iter().rev().map(|room| last + 1 - room.end..last + 1 - room.start);
        follow(mirrored, |place| last - place, colours, body, continued);
    }
    continued
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cabinet_is_followed_up_to_a_leg_of_its_colour_and_a_flap_before_a_wall_is_not() {
        let view = Rgb::from_fn(60, 1, |x, _| if x < 45 { [12; 3] } else { [200; 3] });
        let room = Grey::from_fn(60, 1, |x, _| 255 * u8::from(!(10..50).contains(&x)));
        let body = Grey::from_fn(60, 1, |x, _| 255 * u8::from((20..40).contains(&x)));
        let continued = continued_room(&view, &room, &body);
        assert_eq!([15, 25, 42, 47].map(|x| continued[(x, 0)]), [255, 0, 0, 255]);
    }
}
