//! Finds people with BlazePose's detector network (Bazarevsky et al. 2020).

use super::crop::Crop;
use super::networks::{Networks, sigmoid};
use crate::picture::Rgb;
use crate::{Result, Vec2};

const SIDE: usize = 224;
const ANCHORS: usize = 2254;
/// Sunglasses and hair hide a face, so where none has even odds, those from this logit count; see [`stands_in_front`].
const FAINTEST_LOGIT: f32 = -1.5;

/// A face box, the hips and a point above the head, in a letterbox with sides from 0 to 1.
struct Detection {
    score: f32,
    centre: Vec2,
    size: Vec2,
    hips: Vec2,
    above_head: Vec2,
}

impl Detection {
    fn overlap(&self, other: &Self) -> f32 {
        let low = (self.centre - self.size / 2.0).sup(&(other.centre - other.size / 2.0));
        let high = (self.centre + self.size / 2.0).inf(&(other.centre + other.size / 2.0));
        let shared = (high - low).sup(&Vec2::zeros()).product();
        shared / (self.size.product() + other.size.product() - shared)
    }
}

fn anchors() -> impl Iterator<Item = Vec2> {
    [(28, 2), (14, 2), (7, 6)].into_iter().flat_map(|(cells, each)| {
        (0..cells * cells * each)
            .map(move |n| Vec2::new((n / each % cells) as f32 + 0.5, (n / each / cells) as f32 + 0.5) / cells as f32)
    })
}

/// Whether a crop is upright, large and in the middle of the picture, as a shopper's is. Faint finds elsewhere are often
/// bicycles or shadows, which the landmark network accepts too.
fn stands_in_front(crop: &Crop, size_px: Vec2) -> bool {
    const MOST_LEAN_RAD: f32 = 0.25;
    /// Shares of the picture's height and of its width.
    const LEAST_SIDE: f32 = 0.6;
    const MOST_OFF_CENTRE: f32 = 0.15;
    crop.angle_rad.cos() > MOST_LEAN_RAD.cos()
        && crop.side_px > LEAST_SIDE * size_px.y
        && (crop.centre_px.x / size_px.x - 0.5).abs() < MOST_OFF_CENTRE
}

/// A crop for each person found, the surest first.
pub fn detect(networks: &mut Networks, colour: &Rgb) -> Result<Vec<Crop>> {
    /// Boxes with more than this intersection over union are one person's.
    const SAME_FACE_OVERLAP: f32 = 0.3;
    let size_px = Vec2::new(colour.width() as f32, colour.height() as f32);
    let letterbox = Crop { centre_px: size_px.add_scalar(-1.0) / 2.0, side_px: size_px.max(), angle_rad: 0.0 };
    let input = letterbox.tensor(colour, SIDE, -1.0);
    let [boxes, logits] =
        networks.detector.run([1, SIDE, SIDE, 3], &input, [("boxes", ANCHORS * 12), ("scores", ANCHORS)])?;
    let is_faint = logits.iter().all(|&logit| logit <= 0.0);
    let least_logit = if is_faint { FAINTEST_LOGIT } else { 0.0 };
    let likely = anchors().zip(boxes.chunks_exact(12)).zip(logits).filter(|(_, logit)| *logit > least_logit);
    let mut found: Vec<Detection> = likely
        .map(|((anchor, raw), logit)| {
            let pair = |n: usize| Vec2::new(raw[2 * n], raw[2 * n + 1]) / SIDE as f32;
            let centre = anchor + pair(0);
            let hips = anchor + pair(2);
            let above_head = anchor + pair(3);
            Detection { score: sigmoid(logit), centre, size: pair(1), hips, above_head }
        })
        .collect();
    found.sort_by(|a, b| a.score.total_cmp(&b.score));
    let mut crops = Vec::new();
    while let Some(best) = found.pop() {
        let mut group: Vec<Detection> = found.extract_if(.., |other| best.overlap(other) > SAME_FACE_OVERLAP).collect();
        group.push(best);
        let weight: f32 = group.iter().map(|one| one.score).sum();
        let mean =
            |point: fn(&Detection) -> Vec2| group.iter().map(|one| point(one) * one.score).sum::<Vec2>() / weight;
        crops.push(Crop::around(letterbox.to_px(mean(|one| one.hips)), letterbox.to_px(mean(|one| one.above_head))));
    }
    crops.retain(|crop| !is_faint || stands_in_front(crop, size_px));
    Ok(crops)
}
