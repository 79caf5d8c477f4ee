use std::sync::Arc;

use fitroom_capture::picture::FlowEstimator;
use fitroom_db::Part;

use super::cloth::Cloth;
use super::fit::{Layer, TrueSize, fit};
use super::morph::{MORPH_FRAMES, ease, morph};
use super::solid::Draped;
use crate::mirror::Wearable;
use crate::mirror::body::{Body, Figure};
use crate::mirror::select::Choice;

/// One garment as it is on the shopper now.
pub struct Worn {
    pub garment: Arc<Wearable>,
    pub cloth: Cloth,
    frame: usize,
    /// Frames until `cloth` has caught up with `frame`.
    behind: usize,
    morphing: bool,
    flow: FlowEstimator,
    /// While the mesh is in use.
    pub draped: Option<Draped>,
}

/// How the garment frame changed.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub jumped: bool,
    /// At a jump, the mean change of the cloth's texels, out of 255.
    pub change: f32,
}

fn prepare(choice: &Choice, torso_px: f32, shrink: Option<usize>) -> anyhow::Result<Cloth> {
    let layout = &choice.garment.details.layout;
    let ideal = layout.panels[0].texels_per_torso / torso_px;
    // The size in use is kept until it is clearly wrong.
    let shrink = shrink
        .filter(|&shrink| (0.7..1.9).contains(&(ideal / shrink as f32)))
        .unwrap_or(((ideal + 0.3) as usize).clamp(1, 4));
    Ok(Cloth::new(&*choice.garment.sheets.get(choice.frame)?, layout, shrink))
}

fn mean_change(from: &Cloth, to: &Cloth) -> f32 {
    let (mut change, mut cloth) = (0, 1);
    for (from, to) in from.texture.pixels().iter().zip(to.texture.pixels()).step_by(3) {
        let shown = |texel: &[u8; 4], c: usize| {
            if c == 3 { texel[3] } else { ((u16::from(texel[c]) * u16::from(texel[3])) >> 8) as u8 }
        };
        change += (0..4).map(|c| u64::from(shown(from, c).abs_diff(shown(to, c)))).sum::<u64>();
        cloth += 4 * u64::from(from[3].max(to[3]) > 127);
    }
    change as f32 / cloth as f32
}

impl Worn {
    pub fn put_on(choice: &Choice, torso_px: f32) -> anyhow::Result<Self> {
        let (garment, cloth) = (choice.garment.clone(), prepare(choice, torso_px, None)?);
        Ok(Self {
            garment,
            cloth,
            frame: choice.frame,
            behind: 0,
            morphing: false,
            flow: FlowEstimator::new(0),
            draped: None,
        })
    }

    pub fn advance(&mut self, choice: &Choice, torso_px: f32, with_flow: bool) -> anyhow::Result<Step> {
        let index = &self.garment.index;
        let jumped = !index.are_neighbours(self.frame, choice.frame);
        if jumped {
            (self.behind, self.morphing) = (if with_flow { MORPH_FRAMES + 1 } else { 1 }, true);
        } else if choice.frame != self.frame {
            // A free step of several frames would show as a twitch; it is spread over two or three.
            self.behind = self.behind.max(choice.frame.abs_diff(self.frame).min(3));
            let expected = (2 * choice.frame).saturating_sub(self.frame);
            if expected < index.frame_count() && index.are_neighbours(choice.frame, expected) {
                self.garment.sheets.prefetch(expected);
            }
        }
        self.frame = choice.frame;
        if self.behind == 0 {
            return Ok(Step::default());
        }
        let mut cloth = prepare(choice, torso_px, Some(self.cloth.shrink()))?;
        match self.behind > 1 && cloth.shrink() == self.cloth.shrink() {
            true if self.morphing => cloth = morph(&self.cloth, &cloth, 1.0 / self.behind as f32, &mut self.flow),
            true => ease(&self.cloth, &mut cloth, 1.0 / self.behind as f32),
            false => self.morphing = false,
        }
        self.behind -= 1;
        let change =
            if jumped && cloth.shrink() == self.cloth.shrink() { mean_change(&self.cloth, &cloth) } else { 0.0 };
        self.cloth = cloth;
        Ok(Step { jumped, change })
    }

    /// How unlike the shopper's pose that of the garment frame is.
    pub fn strain(&self, body: &Body) -> f32 {
        crate::mirror::select::strain(&self.garment.poses[self.frame].0, &body.skeleton, self.garment.details.kind)
    }

    /// Moves the garment's mesh with the shopper, if it has one that is ready.
    pub fn drape(&mut self, body: &Body, time_s: f64) {
        match &mut self.draped {
            Some(draped) => draped.follow(body, time_s),
            None => self.draped = self.garment.form().map(|form| Draped::put_on(form.clone(), body, time_s)),
        }
    }

    /// The garment's layers on a body. Without `warp` they keep the model's pose; with `true_size` their size, where it is known.
    pub fn layers(&self, body: &Body, warp: bool, true_size: bool) -> Vec<Layer> {
        let details = &self.garment.details;
        let (model, model_torso_px) = &self.garment.poses[self.frame];
        // With only the other side on film, each limb takes the panel from its own side of the picture.
        let turned_about = (model.yaw_rad() - body.figure.yaw_rad).cos() < -0.3;
        let placed = (!warp).then(|| place(model, *model_torso_px, body));
        let size = details
            .model_size
            .zip(body.size())
            .filter(|_| true_size)
            .map(|(model, wearer)| TrueSize::new(model, wearer));
        let layer = |panel: &fitroom_db::Panel| match &placed {
            Some(figure) => fit(&self.cloth, details.kind, panel, panel.part, figure, None),
            None => {
                let part: Part = if turned_about { panel.part.twin() } else { panel.part };
                fit(&self.cloth, details.kind, panel, part, &body.figure, Some((&body.outline, size)))
            }
        };
        details.layout.panels.iter().map(layer).collect()
    }
}

/// The paper's placement: the model's figure, scaled and moved so that the middles of shoulders and hips agree.
fn place(model: &fitroom_capture::Skeleton, model_torso_px: f32, body: &Body) -> Figure {
    use fitroom_capture::{Joint, Skeleton};
    let middle = |skeleton: &Skeleton| (skeleton.middle(Joint::Shoulder).px + skeleton.middle(Joint::Hip).px) / 2.0;
    let (mut placed, scale) = (model.clone(), body.figure.torso_px / model_torso_px);
    placed.0.iter_mut().for_each(|joint| joint.px = middle(&body.skeleton) + (joint.px - middle(model)) * scale);
    Figure::new(&placed, body.figure.torso_px, body.figure.build)
}
