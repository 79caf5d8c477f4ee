//! Finds one person's joints and mask with BlazePose's landmark network (Bazarevsky et al. 2020).

use nalgebra::Rotation2;

use super::crop::{Crop, affine};
use super::networks::{Networks, sigmoid};
use crate::picture::{Grey, Rgb};
use crate::{Landmark, Mask, Result, Skeleton, Vec2};

const SIDE: usize = 256;
const POINTS: usize = 39;
const HEAT_SIDE: usize = 64;
const FEATURE_SIDE: usize = 128;
const FEATURES: usize = 8;

/// What the landmark network saw in one crop.
pub struct Sighting {
    pub skeleton: Skeleton,
    pub next_crop: Crop,
    crop: Crop,
    mask_features: Vec<f32>,
}

/// `None` if nobody is in the crop.
pub fn locate(networks: &mut Networks, colour: &Rgb, crop: Crop) -> Result<Option<Sighting>> {
    /// A joint outside the picture has at most this confidence.
    const UNSEEN_CONFIDENCE: f32 = 0.3;
    let outputs = [
        ("landmarks", POINTS * 5),
        ("presence", 1),
        ("heatmap", HEAT_SIDE * HEAT_SIDE * POINTS),
        ("world", POINTS * 3),
        ("mask_features", FEATURES * FEATURE_SIDE * FEATURE_SIDE),
    ];
    let [raw, presence, heatmap, world, mask_features] =
        networks.landmarks.run([1, SIDE, SIDE, 3], &crop.tensor(colour, SIDE, 0.0), outputs)?;
    if presence[0] < 0.5 || !raw.iter().chain(&world).all(|value| value.is_finite()) {
        return Ok(None);
    }
    let point_px = |n: usize| crop.to_px(refine(Vec2::new(raw[5 * n], raw[5 * n + 1]) / SIDE as f32, &heatmap, n));
    let skeleton = Skeleton(std::array::from_fn(|n| {
        let px = point_px(n);
        let m = (Rotation2::new(crop.angle_rad) * Vec2::new(world[3 * n], world[3 * n + 1])).push(world[3 * n + 2]);
        let confidence = sigmoid(raw[5 * n + 3]).min(if colour.contains(px) { 1.0 } else { UNSEEN_CONFIDENCE });
        Landmark { px, m, confidence }
    }));
    Ok(Some(Sighting { skeleton, next_crop: Crop::around(point_px(33), point_px(34)), crop, mask_features }))
}

/// Moves a point to the centre of the heat round it, if there is enough.
fn refine(point: Vec2, heatmap: &[f32], channel: usize) -> Vec2 {
    /// The heat counts from this peak, and in full from this much more.
    const LEAST_PEAK: f32 = 0.35;
    const PEAK_RAMP: f32 = 0.3;
    if point.min() < 0.0 || point.max() >= 1.0 {
        return point;
    }
    let window = |at: f32| {
        let cell = (at * HEAT_SIDE as f32) as usize;
        cell.saturating_sub(3)..(cell + 4).min(HEAT_SIDE)
    };
    let mut sum = Vec2::zeros();
    let mut weight = 0.0;
    let mut peak = 0.0f32;
    for y in window(point.y) {
        for x in window(point.x) {
            let heat = sigmoid(heatmap[(y * HEAT_SIDE + x) * POINTS + channel]);
            sum += Vec2::new(x as f32, y as f32) * heat;
            weight += heat;
            peak = peak.max(heat);
        }
    }
    // Eased in round a peak of 0.5: a hard switch makes a joint hop by several pixels.
    let trust = ((peak - LEAST_PEAK) / PEAK_RAMP).clamp(0.0, 1.0);
    point.lerp(&(sum / weight / HEAT_SIDE as f32), trust)
}

fn bounds(points: impl Iterator<Item = Vec2>) -> (Vec2, Vec2) {
    points.fold((Vec2::repeat(f32::MAX), Vec2::repeat(f32::MIN)), |(low, high), point| {
        (low.inf(&point), high.sup(&point))
    })
}

/// The person's silhouette. The costly last layers of the mask branch run only on the part of the crop they fill.
pub fn mask(networks: &mut Networks, sighting: &Sighting, frame_size: (usize, usize)) -> Result<Mask> {
    /// The mask reaches this many torso lengths beside the joints, and above and below them.
    const SIDE_MARGIN: f32 = 0.6;
    const END_MARGIN: f32 = 0.45;
    /// Its values grow by this with each logit.
    const MASK_PER_LOGIT: f32 = 24.0;
    /// It has at most about this many cells along a side, and is blurred by the second.
    const MOST_SIDE_CELLS: f32 = 400.0;
    const MASK_SIGMA_CELLS: f32 = 0.8;
    let crop = sighting.crop;
    let skeleton = &sighting.skeleton;
    // Room for hair above and for a wide skirt beside.
    let margin_px = Vec2::new(SIDE_MARGIN, END_MARGIN) * skeleton.torso_px();
    let last_px = Vec2::new(frame_size.0 as f32, frame_size.1 as f32).add_scalar(-1.0);
    let (low, high) = bounds(skeleton.0.iter().map(|joint| joint.px));
    let [low_px, high_px] = [low - margin_px, high + margin_px].map(|corner| corner.sup(&Vec2::zeros()).inf(&last_px));
    let corners = [low_px, high_px, Vec2::new(low_px.x, high_px.y), Vec2::new(high_px.x, low_px.y)];
    let (low, high) = bounds(corners.into_iter().map(|corner| crop.px_to_crop(corner) * FEATURE_SIDE as f32));
    let [left, top] = [low.x, low.y].map(|at| ((at - 2.0) as usize).min(FEATURE_SIDE - 4));
    let [width, height] =
        [(high.x, left), (high.y, top)].map(|(at, start)| ((at + 3.0) as usize).clamp(start + 4, FEATURE_SIDE) - start);
    let mut features = Vec::with_capacity(FEATURES * width * height);
    for channel in sighting.mask_features.chunks_exact(FEATURE_SIDE * FEATURE_SIDE) {
        (top..top + height).for_each(|y| features.extend_from_slice(&channel[y * FEATURE_SIDE + left..][..width]));
    }
    let [logits] = networks.mask.run([1, FEATURES, height, width], &features, [("mask", 4 * width * height)])?;
    let in_crop =
        Grey::from_fn(2 * width, 2 * height, |x, y| (127.5 + MASK_PER_LOGIT * logits[y * 2 * width + x]) as u8);

    let px_per_cell = (crop.side_px / SIDE as f32).max((high_px - low_px).max() / MOST_SIDE_CELLS);
    let corner = Vec2::new(2.0 * left as f32 + 0.5, 2.0 * top as f32 + 0.5);
    let crop_from_cell = affine(|cell| crop.px_to_crop(low_px + cell * px_per_cell) * SIDE as f32 - corner);
    let size = ((high_px - low_px) / px_per_cell).map(|cells| cells as usize + 2);
    Ok(Mask {
        cells: in_crop.warped(&crop_from_cell, size.x, size.y).blurred(MASK_SIGMA_CELLS),
        origin_px: low_px,
        px_per_cell,
    })
}
