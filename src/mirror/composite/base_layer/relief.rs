//! What makes a limb of the base layer more than a cone: the swell of its muscles, and the creases of its cloth.

use std::f32::consts::TAU;

use fitroom_db::Part;

use crate::maths::smoothstep;
use crate::person::bone_lengths;

/// Each is a level, how far it reaches either way, and the share that it adds to the radius there.
const ARM_SWELLS: [[f32; 3]; 3] = [[0.0, 0.2, -0.15], [0.53, 0.12, -0.05], [0.7, 0.15, 0.04]];
const LEG_SWELLS: [[f32; 3]; 3] = [[0.82, 0.16, -0.05], [1.06, 0.24, 0.07], [1.48, 0.26, -0.14]];
/// Cloth creases within these distances of a hinge and of a cuff, by at most this share of its brightness.
const HINGE_REACH: f32 = 0.17;
const CUFF_REACH: f32 = 0.14;
const DEEPEST_CREASE: f32 = 0.075;
/// Two sets of creases cross. Each has this many to a torso length, and slants by this many from the middle to the
/// edge.
const CREASES: [[f32; 2]; 2] = [[13.0, 0.3], [21.0, -0.45]];

#[inline]
fn swell([middle, reach, share]: &[f32; 3], level: f32) -> f32 {
    share * smoothstep((level - middle).abs(), *reach, 0.0)
}

/// The factor on a limb's radius at a level.
#[inline]
pub fn muscle(limb: Part, level: f32) -> f32 {
    let swells = if limb.is_arm() { &ARM_SWELLS } else { &LEG_SWELLS };
    1.0 + swells.iter().map(|own| swell(own, level)).sum::<f32>()
}

/// The factor on a wrist's radius at a level of a hand that stands in for their own.
#[inline]
pub fn hand_swell(level: f32) -> f32 {
    const KNUCKLES: [f32; 3] = [1.17, 0.13, 0.3];
    const TIPS: [f32; 3] = [1.29, 0.1, -0.2];
    1.0 + swell(&KNUCKLES, level) + swell(&TIPS, level)
}

/// The share by which such a hand is brighter, at a place from -1 to 1 across it.
#[inline]
pub fn fingers(level: f32, across: f32) -> f32 {
    const LEVELS: [f32; 2] = [1.15, 1.21];
    const DEEPEST_GROOVE: f32 = 0.22;
    /// A groove begins where the wave across the fingers rises above this.
    const GROOVE_ONSET: f32 = 0.2;
    -DEEPEST_GROOVE
        * smoothstep(level, LEVELS[0], LEVELS[1])
        * smoothstep((2.0 * TAU * across).cos(), GROOVE_ONSET, 1.0)
}

/// The share by which cloth is brighter at a level, and at a place from -1 to 1 across the limb.
#[inline]
pub fn creases(limb: Part, level: f32, across: f32) -> f32 {
    /// In periods: how far creases sag at a limb's edge, and how far each limb's are out of step with the last one's.
    const CREASE_SAG: f32 = 0.25;
    const LIMB_PHASE: f32 = 0.37;
    /// The depth of the fine creases, as a share of the coarse ones'.
    const FINE_SHARE: f32 = 0.6;
    let [first, second] = bone_lengths(limb);
    let by_hinge = smoothstep((level - first).abs(), HINGE_REACH, 0.0);
    let by_cuff = smoothstep((first + second - CUFF_REACH / 2.0 - level).abs(), CUFF_REACH, 0.0);
    let depth = DEEPEST_CREASE * by_hinge.max(by_cuff);
    if depth == 0.0 {
        return 0.0;
    }
    // They sag round the limb, and the two sides are no copies of each other.
    let bow = CREASE_SAG * across * across + LIMB_PHASE * limb as usize as f32;
    let [coarse, fine] = CREASES.map(|[count, slant]| (TAU * (count * level + slant * across + bow)).sin());
    depth * (coarse + FINE_SHARE * fine)
}
