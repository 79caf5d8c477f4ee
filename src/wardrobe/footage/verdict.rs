//! Judges whether a garment from a model will look as its source does.

use fitroom_db::{Grade, Kind, Verdict};

use super::extent::{Extent, LONGEST_SHORT_SLEEVE, LONGEST_SHORTS, LONGEST_TOP};
use crate::person::Parser;

/// Shares of the cloth that had to be made up: from the first a garment is doubtful, from the second bad.
const HIDDEN_SHARES: [f32; 2] = [0.2, 0.6];
/// Cloth that is more alike than this on both sides of a hem is mostly one garment.
const MOST_BORDER_AFFINITY: f32 = 0.165;
const MOST_TURN_RAD: f32 = 0.6;
/// A torso shorter than this looks blurred on a mirror.
const FEWEST_PX_PER_TORSO: f32 = 80.0;
/// Cloth that is cut off below these levels lacks so little that it can be continued: a top's, and a trouser leg's.
const NEARLY_WHOLE_TOP: f32 = 0.7;
const NEARLY_WHOLE_LEG: f32 = 2.15;
/// A waistband below this level lies under the model's top.
const LOWEST_WAISTBAND: f32 = 1.08;

pub fn note_parser(verdict: &mut Verdict, parser: &Parser) {
    if !parser.has_network() {
        let reason = "it was cut out by the skeleton's prior, since the parser is not installed; see `fitroom doctor`";
        verdict.note(Grade::Doubtful, reason);
    }
}

/// Whether the frame cuts off so much of the garment that its length is unknown.
pub fn is_length_unknown(extent: &Extent, kind: Kind) -> bool {
    /// A skirt or a dress that is cut off below this level can be continued.
    const NEARLY_WHOLE_SKIRT: f32 = 2.5;
    let least_level = match kind {
        Kind::Vest | Kind::TShirt | Kind::Shirt | Kind::Coat => NEARLY_WHOLE_TOP,
        Kind::Trousers | Kind::Suit => NEARLY_WHOLE_LEG,
        Kind::Dress | Kind::Skirt => NEARLY_WHOLE_SKIRT,
        Kind::Shorts => f32::MAX,
    };
    extent.lacks_hem && extent.hem_level < least_level
}

fn mismatch(extent: &Extent, kind: Kind) -> Option<&'static str> {
    /// Each bound is passed by this much before it counts, since kinds overlap.
    const SLACK: f32 = 0.12;
    /// The level of an arm that a vest reaches at most, and that of the trunk which a dress or a suit reaches at least.
    const LONGEST_VEST_SLEEVE: f32 = 0.3;
    const SHORTEST_DRESS: f32 = 1.15;
    /// A skirt with more split rows than this has legs.
    const MOST_SKIRT_SPLIT_SHARE: f32 = 0.6;
    let sleeve = extent.longer_sleeve();
    match kind {
        Kind::Vest if sleeve > LONGEST_VEST_SLEEVE => Some("it has sleeves"),
        Kind::TShirt if sleeve > LONGEST_SHORT_SLEEVE + SLACK => Some("it has long sleeves"),
        Kind::Vest | Kind::TShirt | Kind::Shirt if extent.hem_level > LONGEST_TOP + SLACK => {
            Some("it reaches down the thighs")
        }
        Kind::Shorts if extent.hem_level > LONGEST_SHORTS + SLACK => Some("it reaches below the knees"),
        Kind::Skirt | Kind::Dress if extent.split_share > MOST_SKIRT_SPLIT_SHARE => Some("it has two legs"),
        // Its hem may then be only where trousers were cut off.
        Kind::Skirt | Kind::Dress if extent.parting_level.is_some() => {
            Some("the clothes below it are two legs, which is right only if the model wears it over tights or trousers")
        }
        _ if extent.lacks_hem => None,
        Kind::Trousers if extent.hem_level < LONGEST_SHORTS - 2.0 * SLACK => Some("it ends above the knees"),
        Kind::Dress | Kind::Suit if extent.hem_level < SHORTEST_DRESS => Some("it ends at the hips"),
        _ => None,
    }
}

pub fn note_extent(verdict: &mut Verdict, extent: &Extent, kind: Kind, torso_px: f32) {
    if is_length_unknown(extent, kind) {
        verdict.note(Grade::Bad, "its hem is out of frame, so its length is unknown");
    } else if extent.lacks_hem {
        verdict.note(Grade::Doubtful, "its hem is out of frame, and was made up");
    }
    if extent.lacks_side {
        verdict.note(Grade::Doubtful, "it runs out of the top or the side of the frame");
    }
    if extent.has_arm_across && kind.covers_chest() && extent.longer_sleeve() > LONGEST_SHORT_SLEEVE {
        verdict.note(Grade::Doubtful, "an arm lies across it, so its sleeve may stay on the trunk");
    }
    if extent.has_other_throat {
        verdict
            .note(Grade::Doubtful, "something of another colour shows at its neck, which may be the model's own top");
    }
    if extent.has_hair_over_edge {
        verdict.note(Grade::Doubtful, "hair lies over its shoulder or neckline, whose shape was made up");
    }
    if let Some(cause) = mismatch(extent, kind) {
        verdict.note(Grade::Doubtful, format!("the kind {kind} does not match: {cause}"));
    }
    if !kind.covers_chest() && extent.top_level > LOWEST_WAISTBAND {
        verdict.note(Grade::Doubtful, "its waist is hidden under the model's top, and was made up");
    }
    if torso_px < FEWEST_PX_PER_TORSO {
        verdict.note(
            Grade::Doubtful,
            format!("the model's torso is only {torso_px:.0} pixels long, so it will look blurred"),
        );
    }
}

/// `facing` is the cosine of the yaw in the frame that is most nearly from the front.
pub fn note_view(verdict: &mut Verdict, facing: f32) {
    if facing < MOST_TURN_RAD.cos() {
        verdict.note(Grade::Doubtful, "the model never faces the camera, so it will look twisted from the front");
    }
}

/// `affinity` is that of the two sides of the garment's lower border.
pub fn note_border(verdict: &mut Verdict, affinity: f32) {
    if affinity > MOST_BORDER_AFFINITY {
        verdict.note(Grade::Doubtful, "it looks just like the clothes below it, so its hem may be in the wrong place");
    }
}

/// `share` is that of the most complete view from the front.
pub fn note_hidden(verdict: &mut Verdict, share: f32) {
    if share > HIDDEN_SHARES[0] {
        let grade = if share > HIDDEN_SHARES[1] { Grade::Bad } else { Grade::Doubtful };
        verdict.note(
            grade,
            format!("{:.0}% of it is hidden by hair, arms or other things, and was made up", 100.0 * share),
        );
    }
}
