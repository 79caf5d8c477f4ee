//! Where on the body each kind of garment is worn, before the picture has its say.

use fitroom_capture::Vec2;
use fitroom_db::{Kind, Part};

use crate::maths::{lerp, smoothstep};
use crate::person::{Class, Figure, Labels};

/// The prior on a sleeve, and that against a hand.
pub const ARM_PRIOR: f32 = 0.5;
const GLOVE_PRIOR: f32 = 2.0;
const LONGEST_CUFF: f32 = 0.11;

/// Pairs of a level of the trunk and how strongly clothes there are the garment.
fn prior_by_level(kind: Kind) -> &'static [(f32, f32)] {
    use Kind::*;
    match kind {
        Vest | TShirt | Shirt => &[(0.55, 1.0), (0.9, 0.1), (1.1, -0.08), (1.45, -1.0), (1.7, -2.0)],
        Coat => &[(0.7, 1.0), (1.0, 0.15), (1.6, -0.08), (2.1, -0.4), (2.5, -1.5)],
        Dress => &[(1.2, 1.0), (1.5, 0.4), (1.9, 0.05), (2.3, -0.1), (2.6, -0.5), (2.8, -2.0)],
        Suit => &[(2.0, 1.0), (2.4, 0.2), (2.6, -0.1), (2.8, -2.0)],
        Skirt => &[
            (0.2, -2.0),
            (0.5, -1.0),
            (0.75, -0.1),
            (1.0, 0.1),
            (1.2, 1.0),
            (1.45, 1.0),
            (1.8, 0.1),
            (2.3, -0.1),
            (2.6, -0.5),
            (2.8, -2.0),
        ],
        Shorts => {
            &[(0.2, -2.0), (0.55, -1.0), (0.85, -0.1), (1.1, 0.2), (1.25, 1.0), (1.5, 1.0), (1.8, 0.1), (2.1, -1.5)]
        }
        Trousers => &[
            (0.2, -2.0),
            (0.5, -1.0),
            (0.8, -0.1),
            (1.1, 0.1),
            (1.4, 1.0),
            (2.0, 1.0),
            (2.4, 0.2),
            (2.6, -0.1),
            (2.8, -2.0),
        ],
    }
}

pub fn nearest_limb(figure: &Figure, limbs: [Part; 2], point_px: Vec2) -> (Part, Vec2) {
    let [left, right] = limbs.map(|limb| (limb, figure.to_chart(limb, point_px)));
    if left.1.x.abs() < right.1.x.abs() { left } else { right }
}

/// How strongly clothes at a pixel are the garment. Negative where they are another.
pub fn prior(figure: &Figure, kind: Kind, point_px: Vec2) -> f32 {
    /// Without shoulders: the prior above the waistband, and its least value from there down to the seat's level.
    const ABOVE_WAIST_PRIOR: f32 = -2.0;
    const SEAT_LEVEL: f32 = 1.2;
    const LEAST_SEAT_PRIOR: f32 = 0.3;
    /// The levels between which that waistband lies.
    const WAISTBAND_TOP_LEVEL: f32 = 0.74;
    const WAISTBAND_BOTTOM_LEVEL: f32 = 0.84;
    /// An arm's prior sets in between these distances from its axis, in torso lengths, and these confidences.
    const OFF_ARM_X: f32 = 0.13;
    const ON_ARM_X: f32 = 0.07;
    const UNTRACKED_CONFIDENCE: f32 = 0.3;
    const TRACKED_CONFIDENCE: f32 = 0.35;
    /// A glove's prior sets in between these distances from the hand, in torso lengths.
    const OFF_HAND_GAP: f32 = 0.1;
    const ON_HAND_GAP: f32 = 0.06;
    /// A coat's prior sets in between these distances from the spine, in torso lengths.
    const COAT_OPENING_X: f32 = 0.08;
    const COAT_FRONT_X: f32 = 0.18;
    let chart = figure.to_trunk_chart(point_px);
    let knots = prior_by_level(kind);
    let next = knots.partition_point(|knot| knot.0 < chart.y).clamp(1, knots.len() - 1);
    let from = knots[next - 1];
    let to = knots[next];
    let mut own = lerp(from.1, to.1, ((chart.y - from.0) / (to.0 - from.0)).clamp(0.0, 1.0));
    if figure.lacks_shoulders() && !kind.covers_chest() {
        // The skeleton was laid out from the waistband, so that is known.
        return lerp(
            ABOVE_WAIST_PRIOR,
            if chart.y < SEAT_LEVEL { own.max(LEAST_SEAT_PRIOR) } else { own },
            smoothstep(chart.y, WAISTBAND_TOP_LEVEL, WAISTBAND_BOTTOM_LEVEL),
        );
    }
    let (arm, on_arm) = nearest_limb(figure, Part::ARMS, point_px);
    let sleeve = if kind.covers_chest() { ARM_PRIOR } else { own.min(-ARM_PRIOR) };
    own = lerp(
        own,
        sleeve,
        smoothstep(on_arm.x.abs(), OFF_ARM_X, ON_ARM_X)
            * smoothstep(figure.limb(arm).confidence[1], UNTRACKED_CONFIDENCE, TRACKED_CONFIDENCE),
    );
    // Gloves are clothes too, but a cuff may reach a little past the wrist.
    let is_beyond_wrist = on_arm.y >= figure.limb(arm).length() - 1e-3 && on_arm.x.abs() > LONGEST_CUFF;
    own = lerp(
        own,
        -GLOVE_PRIOR,
        f32::from(is_beyond_wrist) * smoothstep(figure.hand_distance(arm.side(), point_px), OFF_HAND_GAP, ON_HAND_GAP),
    );
    // An open coat shows something else down its middle.
    if kind == Kind::Coat && own > 0.0 { own * smoothstep(chart.x.abs(), COAT_OPENING_X, COAT_FRONT_X) } else { own }
}

/// The row from which the clothes are two legs, with the backdrop between them.
pub fn parting_row_px(figure: &Figure, labels: &Labels) -> Option<f32> {
    const FIRST_LEVEL: f32 = 1.3;
    const LEG_WIDTHS: std::ops::Range<f32> = 0.09..0.36;
    const SHORTEST_GAP: f32 = 0.08;
    /// A cell with less of the person than this, out of 255, shows the backdrop.
    const MOST_PERSON_IN_GAP: u8 = 100;
    let cells_per_torso = figure.torso_px / labels.grid.step_px as f32;
    let person = labels.person();
    let is_parted = |y: &usize| {
        let row = Vec::from_iter(labels[Class::Clothes].row(*y).iter().map(|&share| share > 127).enumerate());
        let width = |run: &[(usize, bool)]| run.len() as f32 / cells_per_torso;
        let runs =
            Vec::from_iter(row.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 && width(run) > LEG_WIDTHS.start));
        let [left, right] = runs[..] else { return false };
        width(left).max(width(right)) < LEG_WIDTHS.end
            && person.row(*y)[left[0].0 + left.len()..right[0].0].iter().any(|&share| share < MOST_PERSON_IN_GAP)
    };
    let first_row = labels.grid.to_cell(figure.to_px(Part::Trunk, Vec2::new(0.0, FIRST_LEVEL))).y as usize;
    let parted = Vec::from_iter((first_row..labels.grid.height).filter(is_parted));
    let gap = parted.chunk_by(|a, b| a + 1 == *b).find(|rows| rows.len() as f32 > SHORTEST_GAP * cells_per_torso)?;
    Some(labels.grid.to_px(0, gap[0]).y)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::Grid;
    use crate::person::standing_at;

    #[test]
    fn tights_part_below_a_skirt_and_a_slit_does_not() {
        let skeleton = standing_at(Vec2::new(100.0, 30.0));
        let figure = Figure::new(&skeleton, 100.0, 1.0);
        let parting = |skin_between: f32| {
            let labels = Labels::from_fn(Grid::whole((200, 300), 1), |at| match (at.x - 100.0).abs() {
                ..6.0 if at.y > 180.0 => [0.0, skin_between, 0.0, 0.0, 0.0],
                off_px => [0.0, 0.0, 0.0, f32::from(off_px < 30.0), 0.0],
            });
            parting_row_px(&figure, &labels)
        };
        assert_eq!([parting(0.0), parting(1.0)], [Some(181.0), None]);
    }
}
