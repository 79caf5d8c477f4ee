//! Follows the room in towards the shopper, for as long as its colour stays the same. The parser takes a dark cabinet
//! behind dark trousers for more of them. If it is wrong, nothing is lost: what looks like the room needs no erasing.

use fitroom_capture::picture::{Grey, Rgb};

use crate::maths::{colour_difference, mix};

const MOST_DIFFERENCE: u8 = 9;
/// Each cell of sure room has this share in the colour that is followed.
const NEW_SHARE: f32 = 0.5;
/// A colour is followed once this many cells in a row have had it, so that no blurred edge passes for the room.
const LEAST_RUN: usize = 3;

/// The cells that continue the sure `room` along their row, without crossing the sure `body`.
pub fn continued_room(view: &Rgb, room: &Grey, body: &Grey) -> Grey {
    let mut continued = Grey::zeroed(view.width(), view.height());
    for y in 0..view.height() {
        let mut follow = |columns: &mut dyn Iterator<Item = usize>| {
            let (mut followed, mut run) = ([0; 3], 0);
            for at in columns.map(|x| (x, y)) {
                let is_alike = run > 0 && colour_difference(view[at], followed) <= MOST_DIFFERENCE;
                if room[at] > 127 {
                    followed = if is_alike { mix(followed, view[at], NEW_SHARE) } else { view[at] };
                    run = if is_alike { run + 1 } else { 1 };
                } else if is_alike && run >= LEAST_RUN && body[at] <= 127 {
                    continued[at] = 255;
                } else {
                    run = 0;
                }
            }
        };
        follow(&mut (0..view.width()));
        follow(&mut (0..view.width()).rev());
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
