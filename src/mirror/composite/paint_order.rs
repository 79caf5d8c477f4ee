//! The order in which the pieces of an outfit are painted.

use fitroom_db::Part;

use super::look::{Appearance, end_level};
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::layer::Layer;

/// A trouser leg's lining lies just behind it, and so before the further leg.
const LINING_DEPTH_M: f32 = 0.01;
/// Within a garment's place in the outfit, the ranks of its legs, its trunk, and a sleeve that slips under the trunk.
const LEG_RANK: f32 = 0.4;
const TRUNK_RANK: f32 = 0.9;
const SLIPPED_RANK: f32 = 0.95;
const LEG_RANK_PER_M: f32 = 0.3;
/// Sleeves go by their depth, and a place further out counts as this much nearer.
const PLACE_M: f32 = 1e-3;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum PaintStage {
    ArmsBehind,
    Body,
    /// After the shopper's own arms, which lie over the body's cloth and under the sleeves.
    UpperArms,
    /// After the head, which only a forearm can cover.
    Forearms,
}

pub struct PaintStep<'a> {
    pub stage: PaintStage,
    /// The order within the stage.
    rank: f32,
    /// The garment's place in the outfit.
    pub place: usize,
    /// A layer, and perhaps only one bone's share of it. `None` for a mesh's drawing.
    pub layer: Option<(&'a Layer<'a>, Option<usize>)>,
}

/// The upper arm's share of a sleeve, and the forearm's.
fn sleeve_strokes<'a>(sleeve: &'a Layer<'a>, place: usize, shopper: &Shopper) -> [PaintStep<'a>; 2] {
    let figure = &shopper.body.figure;
    let limb = figure.limb(sleeve.part);
    let is_short = sleeve.end_level < limb.lengths[0];
    let is_beside = shopper.estimate.limb_gap(Part::Trunk, limb.joints_px[1]) > 0.0;
    [(0, PaintStage::UpperArms), (1, PaintStage::Forearms)].map(|(bone, stage)| {
        // Without a turn a sleeve grows out of the shoulder, and lies in no shadow of it.
        let is_set_in = (is_short || (bone == 0 && is_beside)) && figure.further_arm().is_none();
        let is_behind = shopper.arms_behind[sleeve.part.side() as usize][bone] && !is_set_in;
        let rank = place as f32 * PLACE_M - (limb.behind_m[bone] + f32::from(sleeve.is_lining));
        let (stage, rank) = match is_behind || sleeve.is_lining {
            // It slips under the trunk's cloth, whose shadow would show as a dark seam.
            true if bone == 0 && sleeve.tailoring.share == 1.0 => (PaintStage::Body, place as f32 + SLIPPED_RANK),
            true => (PaintStage::ArmsBehind, rank),
            false => (stage, rank),
        };
        PaintStep { stage, rank, place, layer: Some((sleeve, Some(bone))) }
    })
}

/// Back to front. `looks` are the outfit's, innermost first.
pub fn strokes<'a>(looks: &[Appearance<'a>], shopper: &Shopper) -> Vec<PaintStep<'a>> {
    let mut strokes = Vec::new();
    for (place, look) in looks.iter().enumerate() {
        let whole = |stage: PaintStage, rank: f32, layer| PaintStep { stage, rank: place as f32 + rank, place, layer };
        let Appearance::Layers(layers) = look else {
            strokes.extend([PaintStage::Body, PaintStage::Forearms].map(|stage| whole(stage, TRUNK_RANK, None)));
            continue;
        };
        for layer in *layers {
            // A tailored sleeve is a whole tube, and its lining would show as a dark seam.
            let is_tube = |own: &Layer| own.part == layer.part && own.tailoring.share == 1.0;
            let is_needless = layer.is_lining && layers.iter().any(is_tube);
            if layer.part == Part::Trunk {
                strokes.push(whole(PaintStage::Body, TRUNK_RANK, Some((layer, None))));
            } else if layer.part.is_leg() {
                let behind_m = shopper.body.figure.limb(layer.part).behind_m[0].clamp(-1.0, 1.0);
                let depth_m = behind_m + LINING_DEPTH_M * f32::from(layer.is_lining);
                strokes.push(whole(PaintStage::Body, LEG_RANK - LEG_RANK_PER_M * depth_m, Some((layer, None))));
            } else if !is_needless && layer.end_level > end_level(&looks[place + 1..], layer.part) {
                strokes.extend(sleeve_strokes(layer, place, shopper));
            }
        }
    }
    strokes.sort_by(|a, b| (a.stage, a.rank).partial_cmp(&(b.stage, b.rank)).unwrap_or(std::cmp::Ordering::Equal));
    strokes
}
