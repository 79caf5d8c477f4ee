//! The head, which stays in front of the garment.

use fitroom_capture::{Frame, Vec2};
use fitroom_db::Part;

use super::occluder::{Occluder, patch};
use crate::maths::smoothstep;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::settling::hunch::bow;
use crate::person::Class;

/// The face, hair that hangs from the head, and whatever is worn on it.
pub fn head(frame: &Frame, shopper: &Shopper) -> Occluder {
    /// Further than this from the head, only hair counts.
    const HEAD_REACH: f32 = 0.15;
    /// The crown counts in full from this much of a bow, and from this gap inside the head's outline.
    const FULL_CROWN_BOW: f32 = 0.3;
    const CROWN_GAP: f32 = -0.02;
    /// Between these gaps from that outline, skin comes to count as the head's.
    const SKIN_FROM_GAP: f32 = -0.03;
    const SKIN_TO_GAP: f32 = -0.06;
    /// The patch is rooted within this of the head.
    const ROOT_GAP: f32 = 0.05;
    let figure = &shopper.body.figure;
    let lowest_px = figure.to_px(Part::Trunk, Vec2::new(0.0, 0.5));
    let bow = bow(figure);
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| match figure.head_gap(point_px) {
        gap @ ..HEAD_REACH => {
            let headwear = shopper.headwear_share(point_px);
            let worn =
                share(Class::Clothes) * headwear + share(Class::Accessory) * headwear.max(shopper.mask_share(point_px));
            // A bowed head lies before their back, and the parser takes its crown for more of that.
            let crown = smoothstep(bow, 0.0, FULL_CROWN_BOW)
                * (smoothstep(gap, 0.0, CROWN_GAP) + share(Class::Skin) + share(Class::Accessory));
            crown
                + share(Class::Hair)
                + share(Class::Face)
                + worn
                + share(Class::Skin) * smoothstep(gap, SKIN_FROM_GAP, SKIN_TO_GAP)
        }
        _ => share(Class::Hair),
    };
    let head = patch(frame, shopper, &[figure.head_px[0], lowest_px], 0.5, &Class::ALL, cover).tidied();
    head.rooted(figure.torso_px, |point_px| figure.head_gap(point_px) < ROOT_GAP)
}
