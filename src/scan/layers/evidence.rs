//! What says that a point of a scan is of the new garment: where it is, how far it stands off, and its colour.

use fitroom_capture::Vec3;
use fitroom_db::Kind;
use rayon::prelude::*;

use super::outer::has_colour;
use crate::body::Rigged;
use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{HEAD, Joints, NECK, end_of, middle};
use crate::maths::{from_byte, quantile, smoothstep};
use crate::mesh::smoothing::Rings;
use crate::mesh::{Influence, Mesh, Surface};

/// From 0 to about 1. Brightness counts for less than hue, since the shadows differ from scan to scan.
fn colour_change(a: Vec3, b: Vec3) -> f32 {
    /// This is added to each shade, so that the noise of dark ones does not fill their logarithms.
    const SHADE_FLOOR: f32 = 0.08;
    const BRIGHTNESS_WEIGHT: f32 = 0.35;
    let [a, b] = [a, b].map(|colour| colour.map(|shade| (shade + SHADE_FLOOR).ln()));
    (a - b).add_scalar(-(a - b).mean()).norm() + BRIGHTNESS_WEIGHT * (a - b).mean().abs()
}

fn colour_of(mesh: &Mesh, n: usize) -> Vec3 {
    mesh.colours.get(n).map_or(Vec3::zeros(), |colour| colour.map(from_byte).into())
}

/// The cost of a hem between two neighbours, which is lower where their colours differ.
pub fn seam_cost(surface: &Mesh, a: usize, b: usize) -> f32 {
    /// A hem costs the least across a sharp change of colour, and more within one colour.
    const LEAST_SEAM_COST: f32 = 0.5;
    const SAME_COLOUR_COST: f32 = 1.3;
    const SHARP_CHANGE: f32 = 0.3;
    const SLIGHT_CHANGE: f32 = 0.05;
    LEAST_SEAM_COST
        + SAME_COLOUR_COST
            * smoothstep(colour_change(colour_of(surface, a), colour_of(surface, b)), SHARP_CHANGE, SLIGHT_CHANGE)
}

/// The log-odds that a kind covers a bone at a level, where the hip joints are 0 and the shoulders 1.
fn prior(kind: Kind, bone: usize, level: f32) -> f32 {
    const NEVER_ODDS: f32 = -6.0;
    const UNLIKELY_ODDS: f32 = -1.2;
    const NECK_ODDS: f32 = -0.3;
    /// The levels between which a waistband, and a top's hem, go from likely to ruled out.
    const HIGH_WAISTBAND_LEVEL: f32 = 0.55;
    const HIGHEST_WAISTBAND_LEVEL: f32 = 0.8;
    const LOW_HEM_LEVEL: f32 = -0.4;
    const LOWEST_HEM_LEVEL: f32 = -0.8;
    use Kind::*;
    let never = NEVER_ODDS;
    let unlikely = UNLIKELY_ODDS;
    match Paired::of(bone) {
        _ if bone == HEAD => {
            if kind == Coat || kind == Shirt || kind == Suit {
                unlikely
            } else {
                never
            }
        }
        Some(Hand | UpperArm | Forearm | Collar) if !kind.covers_chest() => never,
        Some(Hand) if matches!(kind, Vest | TShirt) => never,
        Some(Forearm) if kind == Vest => never,
        Some(Shin | Foot | Toes) if matches!(kind, Vest | TShirt | Shirt) => never,
        Some(Toes) => never,
        Some(Foot) if kind == Shorts => never,
        Some(Hand | Foot) => unlikely,
        _ if bone == NECK && kind.covers_chest() => NECK_ODDS,
        _ if !kind.covers_chest() => never * smoothstep(level, HIGH_WAISTBAND_LEVEL, HIGHEST_WAISTBAND_LEVEL),
        _ if matches!(kind, Vest | TShirt | Shirt) => never * smoothstep(level, LOW_HEM_LEVEL, LOWEST_HEM_LEVEL),
        _ => 0.0,
    }
}

/// How much a surface closes the end of a sleeve, a trouser leg or a skirt, as a scan's filled holes do.
fn closing(joints_m: &Joints, kind: Kind, bone: usize, normal: Vec3, level: f32) -> f32 {
    /// Above these levels a surface that faces down is the crotch or the underside of the chest.
    const CROTCH_LEVEL: f32 = -0.35;
    const CHEST_LEVEL: f32 = 0.35;
    /// A surface goes from open to closing between these cosines with the limb.
    const OPEN_COSINE: f32 = 0.45;
    const CLOSING_COSINE: f32 = 0.75;
    let along = match Paired::of(bone) {
        Some(UpperArm | Forearm | Hand) => (joints_m[end_of(bone)] - joints_m[bone]).normalize(),
        _ if kind.has_legs() && level > CROTCH_LEVEL || kind.covers_chest() && level > CHEST_LEVEL => return 0.0,
        _ => -Vec3::y(),
    };
    smoothstep(normal.dot(&along), OPEN_COSINE, CLOSING_COSINE)
}

/// `influences` are the body's at each point of `surface`; `inner` and `skin` are the scan before and the first one,
/// posed to lie in it.
pub fn odds(surface: &Mesh, influences: &[Influence], inner: &Rigged, skin: &Mesh, kind: Kind) -> Vec<f32> {
    /// How much further a surface that faces the other way seems.
    const DETOUR_M: f32 = 0.02;
    /// A colour that differs by more than this has plainly changed.
    const PLAIN_CHANGE: f32 = 0.15;
    /// The priors and gaps at which a point is plainly on the garment, and plainly off it.
    const ON_PRIOR: f32 = -0.1;
    const ON_GAP_M: f32 = 0.005;
    const OFF_PRIOR: f32 = -1.0;
    const OFF_GAP_M: f32 = 0.003;
    /// Colour loses its trust between these shares of changed points off the garment.
    const TRUSTED_SHARE: f32 = 0.35;
    const DISTRUSTED_SHARE: f32 = 0.7;
    /// An unchanged colour comes to deny the garment between these shares of changed points on it.
    const NO_DENIAL_SHARE: f32 = 0.45;
    const FULL_DENIAL_SHARE: f32 = 0.75;
    /// The least change that counts is a multiple of the noise off the garment, within limits.
    const NOISE_QUANTILE: f32 = 0.75;
    const NOISE_MULTIPLE: f32 = 2.5;
    const LOWEST_CHANGE_LIMIT: f32 = 0.09;
    const HIGHEST_CHANGE_LIMIT: f32 = 0.17;
    /// A gap, less a share of the looseness under it, becomes proof between these widths.
    const LOOSENESS_SHARE: f32 = 0.3;
    const NO_PROOF_GAP_M: f32 = 0.003;
    const FULL_PROOF_GAP_M: f32 = 0.007;
    const PROOF_ODDS: f32 = 2.0;
    /// Proof also needs these shares of the least change of colour.
    const NO_PROOF_CHANGE_SHARE: f32 = 0.3;
    const FULL_PROOF_CHANGE_SHARE: f32 = 0.6;
    /// The log-odds of a gap rise from zero at an even one, within limits that denial narrows.
    const EVEN_GAP_M: f32 = 0.0022;
    const GAP_PER_ODDS_M: f32 = 0.0012;
    const LEAST_GAP_ODDS: f32 = -1.5;
    const MOST_GAP_ODDS: f32 = 2.0;
    const DENIED_GAP_ODDS: f32 = 1.1;
    /// Those of colour are zero at a hem, which has this share of the largest change beside it.
    const HEM_CHANGE_SHARE: f32 = 0.4;
    const COLOUR_ODDS_SLOPE: f32 = 3.4;
    const LEAST_COLOUR_ODDS: f32 = -1.7;
    const MOST_COLOUR_ODDS: f32 = 2.2;
    /// The log-odds against a surface that closes an opening.
    const CLOSING_ODDS: f32 = 6.0;
    let skin = Surface::new(skin);
    let under = Surface::new(&inner.mesh);
    let normals = surface.normals();
    let joints_m = inner.joints_m();
    let hips_m = middle(&joints_m, Thigh).y;
    let shoulders_m = middle(&joints_m, UpperArm).y;
    let compare = |n: usize| {
        let near = under.nearest_facing(surface.points[n], normals[n], DETOUR_M)?;
        let offset_m = surface.points[n] - near.point;
        let change = colour_change(colour_of(surface, n), inner.mesh.colour_at(near.triangle, near.weights));
        let loose_m = (skin.nearest(near.point)?.point - near.point).norm();
        Some((offset_m.norm().copysign(offset_m.dot(&near.normal)), change, loose_m))
    };
    let seen: Vec<(f32, f32, f32)> =
        (0..normals.len()).into_par_iter().map(|n| compare(n).unwrap_or_default()).collect();
    let level = |n: usize| (surface.points[n].y - hips_m) / (shoulders_m - hips_m);
    let priors =
        Vec::from_iter((0..seen.len()).map(|n| {
            influences[n].iter().map(|&(bone, weight)| weight * prior(kind, bone.into(), level(n))).sum::<f32>()
        }));
    // Colour is believed as far as it changes where the garment plainly is, and stays where the garment cannot be.
    let changed_share = |is_counted: &dyn Fn(usize) -> bool| {
        let counted = (0..seen.len()).filter(|&n| is_counted(n));
        counted.clone().filter(|&n| seen[n].1 > PLAIN_CHANGE).count() as f32 / counted.count().max(1) as f32
    };
    let on_garment = changed_share(&|n| priors[n] > ON_PRIOR && seen[n].0 > ON_GAP_M);
    let off_garment = changed_share(&|n| priors[n] < OFF_PRIOR && seen[n].0.abs() < OFF_GAP_M);
    let trust = f32::from(has_colour(surface) && has_colour(&inner.mesh))
        * smoothstep(off_garment, DISTRUSTED_SHARE, TRUSTED_SHARE);
    let denial = trust * smoothstep(on_garment, NO_DENIAL_SHARE, FULL_DENIAL_SHARE);
    let unchanged =
        quantile((0..seen.len()).filter(|&n| priors[n] < OFF_PRIOR).map(|n| seen[n].1), NOISE_QUANTILE).unwrap_or(1.0);
    let least_change = (NOISE_MULTIPLE * unchanged).clamp(LOWEST_CHANGE_LIMIT, HIGHEST_CHANGE_LIMIT);
    // Colours blur across a hem, which therefore lies where the change is about half of that beside it.
    let rings = Rings::of(surface);
    let most_near = |n: usize| rings.round(n).map(|other| seen[other].1).fold(0.0, f32::max);
    let weigh = |n: usize| {
        let (gap_m, change, loose_m) = seen[n];
        // A loose garment underneath hangs differently each time, so with colour to go by, distance says less. Over
        // a tight one a wide gap is proof, even where the two happen to have one colour.
        let proof = PROOF_ODDS
            * smoothstep(gap_m - LOOSENESS_SHARE * loose_m, NO_PROOF_GAP_M, FULL_PROOF_GAP_M)
            * smoothstep(change / least_change, NO_PROOF_CHANGE_SHARE, FULL_PROOF_CHANGE_SHARE);
        let by_gap = ((gap_m - EVEN_GAP_M) / GAP_PER_ODDS_M)
            .clamp(LEAST_GAP_ODDS + denial, MOST_GAP_ODDS - DENIED_GAP_ODDS * denial)
            + proof * denial;
        let by_colour = ((change / least_change.max(HEM_CHANGE_SHARE * most_near(n)) - 1.0) * COLOUR_ODDS_SLOPE)
            .clamp(LEAST_COLOUR_ODDS * denial, MOST_COLOUR_ODDS * trust);
        by_gap + by_colour + priors[n]
            - CLOSING_ODDS * closing(&joints_m, kind, influences[n][0].0.into(), normals[n], level(n))
    };
    (0..seen.len()).map(weigh).collect()
}
