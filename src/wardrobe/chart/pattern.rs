//! What each kind of garment can cover, as levels of the charts.

use std::ops::Range;

use fitroom_capture::Vec2;
use fitroom_db::{Kind, Layout, Part};

/// Where a hem, cuff or waist can lie, and where it is taken to lie when colours cannot tell.
#[derive(Clone, Copy)]
pub struct Opening {
    pub first: f32,
    pub usual: f32,
    pub last: f32,
}

const fn opening(first: f32, usual: f32, last: f32) -> Option<Opening> {
    Some(Opening { first, usual, last })
}

/// Where the trunk hands over to trouser legs.
pub const CROTCH: Range<f32> = 1.12..1.26;

/// The lower end of a part. `None` for a limb that the kind leaves bare, and for a trunk that runs on into legs.
pub fn hem(kind: Kind, part: Part) -> Option<Opening> {
    use Kind::*;
    match (kind, part) {
        (Vest | TShirt | Shirt, Part::Trunk) => opening(0.55, 1.0, 1.45),
        (Coat, Part::Trunk) => opening(0.8, 1.3, 2.3),
        (Skirt | Dress, Part::Trunk) => opening(1.2, 1.75, 2.65),
        (TShirt, _) if part.is_arm() => opening(0.1, 0.32, 0.6),
        (Shirt | Coat, _) if part.is_arm() => opening(0.55, 1.03, 1.12),
        (Suit, _) if part.is_arm() => opening(0.0, 1.03, 1.12),
        (Dress, _) if part.is_arm() => opening(0.0, 0.0, 1.12),
        (Shorts, _) if part.is_leg() => opening(0.2, 0.5, 0.95),
        (Trousers | Suit, _) if part.is_leg() => opening(0.4, 1.62, 1.78),
        _ => None,
    }
}

pub fn waist(kind: Kind) -> Option<Opening> {
    opening(0.5, 0.78, 1.02).filter(|_| !kind.covers_chest())
}

/// Panels large enough for any garment of a kind.
pub fn footage_layout(kind: Kind, texels_per_torso: f32) -> Layout {
    /// The half widths of panels, in torso lengths.
    const FLARED_HALF_WIDTH: f32 = 1.1;
    const TRUNK_HALF_WIDTH: f32 = 0.68;
    const ARM_HALF_WIDTH: f32 = 0.29;
    const LEG_HALF_WIDTH: f32 = 0.36;
    /// The levels at which panels begin.
    const TRUNK_TOP_LEVEL: f32 = -0.42;
    const LIMB_TOP_LEVEL: f32 = -0.2;
    /// The room above the highest waist and below the lowest hem, in torso lengths.
    const WAIST_MARGIN: f32 = 0.05;
    const HEM_MARGIN: f32 = 0.06;
    let mut layout = Layout::default();
    let half_width = if kind.can_flare() { FLARED_HALF_WIDTH } else { TRUNK_HALF_WIDTH };
    let top = waist(kind).map_or(TRUNK_TOP_LEVEL, |waist| waist.first - WAIST_MARGIN);
    let bottom = hem(kind, Part::Trunk).map_or(CROTCH.end, |hem| hem.last) + HEM_MARGIN;
    layout.push(Part::Trunk, Vec2::new(-half_width, top), Vec2::new(half_width, bottom), texels_per_torso);
    for part in Part::ARMS.into_iter().chain(Part::LEGS) {
        if let Some(hem) = hem(kind, part) {
            let half_width = if part.is_arm() { ARM_HALF_WIDTH } else { LEG_HALF_WIDTH };
            layout.push(
                part,
                Vec2::new(-half_width, LIMB_TOP_LEVEL),
                Vec2::new(half_width, hem.last + HEM_MARGIN),
                texels_per_torso,
            );
        }
    }
    layout
}
