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
    let [a, b] = [a, b].map(|colour| colour.map(|shade| (shade + 0.08).ln()));
    (a - b).add_scalar(-(a - b).mean()).norm() + 0.35 * (a - b).mean().abs()
}

fn colour_of(mesh: &Mesh, n: usize) -> Vec3 {
    mesh.colours.get(n).map_or(Vec3::zeros(), |colour| colour.map(from_byte).into())
}

/// The cost of a hem between two neighbours, which is lower where their colours differ.
pub fn seam_cost(surface: &Mesh, a: usize, b: usize) -> f32 {
    0.5 + 1.3 * smoothstep(colour_change(colour_of(surface, a), colour_of(surface, b)), 0.3, 0.05)
}

/// The log-odds that a kind covers a bone at a level, where the hip joints are 0 and the shoulders 1.
fn prior(kind: Kind, bone: usize, level: f32) -> f32 {
    use Kind::*;
    let never = -6.0;
    let unlikely = -1.2;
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
        _ if bone == NECK && kind.covers_chest() => -0.3,
        _ if !kind.covers_chest() => never * smoothstep(level, 0.55, 0.8),
        _ if matches!(kind, Vest | TShirt | Shirt) => never * smoothstep(level, -0.4, -0.8),
        _ => 0.0,
    }
}

/// How much a surface closes the end of a sleeve, a trouser leg or a skirt, as a scan's filled holes do.
fn closing(joints_m: &Joints, kind: Kind, bone: usize, normal: Vec3, level: f32) -> f32 {
    let along = match Paired::of(bone) {
        Some(UpperArm | Forearm | Hand) => (joints_m[end_of(bone)] - joints_m[bone]).normalize(),
        _ if kind.has_legs() && level > -0.35 || kind.covers_chest() && level > 0.35 => return 0.0,
        _ => -Vec3::y(),
    };
    smoothstep(normal.dot(&along), 0.45, 0.75)
}

/// `influences` are the body's at each point of `surface`; `inner` and `skin` are the scan before and the first one,
/// posed to lie in it.
pub fn odds(surface: &Mesh, influences: &[Influence], inner: &Rigged, skin: &Mesh, kind: Kind) -> Vec<f32> {
    let skin = Surface::new(skin);
    let under = Surface::new(&inner.mesh);
    let normals = surface.normals();
    let joints_m = inner.joints_m();
    let hips_m = middle(&joints_m, Thigh).y;
    let shoulders_m = middle(&joints_m, UpperArm).y;
    let compare = |n: usize| {
        let near = under.nearest_facing(surface.points[n], normals[n], 0.02)?;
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
        counted.clone().filter(|&n| seen[n].1 > 0.15).count() as f32 / counted.count().max(1) as f32
    };
    let on_garment = changed_share(&|n| priors[n] > -0.1 && seen[n].0 > 0.005);
    let off_garment = changed_share(&|n| priors[n] < -1.0 && seen[n].0.abs() < 0.003);
    let trust = f32::from(has_colour(surface) && has_colour(&inner.mesh)) * smoothstep(off_garment, 0.7, 0.35);
    let denial = trust * smoothstep(on_garment, 0.45, 0.75);
    let unchanged = quantile((0..seen.len()).filter(|&n| priors[n] < -1.0).map(|n| seen[n].1), 0.75).unwrap_or(1.0);
    let least_change = (2.5 * unchanged).clamp(0.09, 0.17);
    // Colours blur across a hem, which therefore lies where the change is about half of that beside it.
    let rings = Rings::of(surface);
    let most_near = |n: usize| rings.round(n).map(|other| seen[other].1).fold(0.0, f32::max);
    let weigh = |n: usize| {
        let (gap_m, change, loose_m) = seen[n];
        // A loose garment underneath hangs differently each time, so with colour to go by, distance says less. Over
        // a tight one a wide gap is proof, even where the two happen to have one colour.
        let proof = 2.0 * smoothstep(gap_m - 0.3 * loose_m, 0.003, 0.007) * smoothstep(change / least_change, 0.3, 0.6);
        let by_gap = ((gap_m - 0.0022) / 0.0012).clamp(-1.5 + denial, 2.0 - 1.1 * denial) + proof * denial;
        let by_colour = ((change / least_change.max(0.4 * most_near(n)) - 1.0) * 3.4).clamp(-1.7 * denial, 2.2 * trust);
        by_gap + by_colour + priors[n] - 6.0 * closing(&joints_m, kind, influences[n][0].0.into(), normals[n], level(n))
    };
    (0..seen.len()).map(weigh).collect()
}
