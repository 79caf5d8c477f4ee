//! What the gap between one point of the model and a clothed scan says of the body there.

use fitroom_capture::Vec3;

use super::gauss_newton::Term;
use crate::body::skeleton::{CHEST, HEAD, Paired, SPINE};
use crate::ease_model::EaseModel;
use crate::maths::{lerp, smoothstep};

/// What a point of a scan shows, by its colours.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Cover {
    #[default]
    Unknown,
    Skin,
    Hair,
    Cloth,
}

/// From a point of the model out to the scan.
#[derive(Clone, Copy)]
pub struct Gap {
    pub point: usize,
    pub on_scan_m: Vec3,
    pub normal: Vec3,
    /// Negative where the model stands out of the scan.
    pub width_m: f32,
    pub cover: Cover,
    /// The mean angle between the scan and the model round it. Folds and drape make it large.
    pub folding_rad: f32,
}

impl Gap {
    /// From 0 on skin to 1 on cloth. Without colours, the whole scan's looseness tells.
    fn dressed_share(&self, bone: usize, looseness_m: f32) -> f32 {
        const PLAINLY_LOOSE_M: f32 = 0.002;
        let by_shape = smoothstep(looseness_m, 0.0, PLAINLY_LOOSE_M);
        match self.cover {
            Cover::Skin => 0.0,
            Cover::Unknown if bone == HEAD || Paired::of(bone) == Some(Paired::Hand) => 0.0,
            Cover::Unknown => by_shape,
            Cover::Cloth | Cover::Hair => by_shape.midpoint(1.0),
        }
    }

    /// `looseness_m` is how much further the scan lies from the model than a bare body does. The model may stand out of
    /// the scan the less as `strictness` grows to 1. The term counts for `share` of an independent one.
    pub fn term(&self, bone: usize, looseness_m: f32, strictness: f32, share: f32) -> Term {
        /// Cloth goes from smooth to folded between these angles to the body.
        const FOLDING_RAD: [f32; 2] = [0.1, 0.4];
        /// Cloth that touches still stands off by the first, and where it hangs in folds by the second more.
        const CLOTH_M: f32 = 0.004;
        const FOLDS_M: f32 = 0.004;
        /// What it adds for each unit of looseness. A top hangs from the chest, and so is further from the waist.
        const PER_LOOSENESS: f32 = 0.2;
        const PER_LOOSENESS_AT_WAIST: f32 = 1.2;
        /// Cloth rests on what faces up: it stands off by this share less, and is loose by this share less often.
        const RESTING_NEARER_SHARE: f32 = 0.5;
        const RESTING_TIGHTER_SHARE: f32 = 0.3;
        const SMOOTH_LOOSE_SHARE: f32 = 0.95;
        const LOOSE_SHARES: [f32; 2] = [0.05, 0.99];
        const LOOSE_EASE_M: f32 = 0.03;
        const SIGMA_M: f32 = 0.0025;
        /// A point that stands out by more than this many sigmas is likely paired with the wrong surface.
        const STRAY_SIGMAS: f32 = 3.0;
        const TOUCH_WEIGHT: f32 = 0.45;
        /// A surface that is not touched still draws the body out a little, the less beyond this reach.
        const SKIN_PULL: f32 = 0.5;
        const CLOTH_PULL: f32 = 0.1;
        const PULL_REACH_M: f32 = 0.008;
        let dressed = self.dressed_share(bone, looseness_m);
        let is_waist = bone == SPINE || bone == CHEST;
        let folded = smoothstep(self.folding_rad, FOLDING_RAD[0], FOLDING_RAD[1]);
        let upward = self.normal.y.max(0.0);
        let hanging_m = FOLDS_M * folded + looseness_m * if is_waist { PER_LOOSENESS_AT_WAIST } else { PER_LOOSENESS };
        let cloth_m = dressed * (CLOTH_M + (1.0 - RESTING_NEARER_SHARE * upward) * hanging_m);
        let ease_m = self.width_m - cloth_m;
        let loose_share = dressed * lerp(SMOOTH_LOOSE_SHARE, 1.0, folded) * (1.0 - RESTING_TIGHTER_SHARE * upward);
        let loose_share = loose_share.clamp(LOOSE_SHARES[0], LOOSE_SHARES[1]);
        let [tight, loose] = EaseModel { sigma: SIGMA_M, loose_share, loose_ease: LOOSE_EASE_M }.densities(ease_m);
        let pull = lerp(SKIN_PULL, if is_waist { 0.0 } else { CLOTH_PULL }, dressed);
        let precision = match self.cover {
            _ if ease_m < 0.0 => strictness * TOUCH_WEIGHT / (SIGMA_M.powi(2) + (ease_m / STRAY_SIGMAS).powi(2)),
            Cover::Hair => 0.0,
            _ => {
                TOUCH_WEIGHT * tight / (tight + loose + 1e-6) / SIGMA_M.powi(2)
                    + pull / (PULL_REACH_M.powi(2) + ease_m.powi(2))
            }
        };
        let direction = self.normal * (share * precision).sqrt();
        Term { points: vec![self.point], target_m: self.on_scan_m - self.normal * cloth_m, direction }
    }
}
