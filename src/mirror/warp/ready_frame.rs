//! One garment frame made ready to draw, whichever form it is stored in.

use std::sync::{Arc, OnceLock};

use fitroom_capture::{Joint, Side, Skeleton, Vec2};
use fitroom_db::{Cutout, Details, ModelBody, Part, Picture};

use super::layer::Layer;
use super::panel_fit::fit;
use super::plain_back::plain_back;
use super::texture::ClothTexture;
use super::{Warp, WarpOptions, ease};
use crate::maths::smoothstep;
use crate::person::{BodyEstimate, Figure};

type Pair = fn(Side) -> Joint;

/// Whom a frame is laid on.
#[derive(Clone, Copy)]
pub enum WarpTarget<'a> {
    Body(&'a BodyEstimate, WarpOptions),
    /// The paper's placement alone: the model's own pose, scaled and moved on to this skeleton of this `torso_px`.
    Place(&'a Skeleton, f32),
}

pub struct ReadyFrame {
    /// In the order of the cut-out's pieces, or else of the layout's panels.
    cloths: Vec<ClothTexture>,
    cutout: Option<Arc<Cutout>>,
    /// The trunk as it stands in for a back that the garment lacks. It is made when first needed.
    plain_back: Option<OnceLock<ClothTexture>>,
    skeleton: Skeleton,
    torso_px: f32,
    pub shrink: usize,
}

/// Whether a limb is before the trunk or beside it.
fn shows(body: &BodyEstimate, limb: Part) -> bool {
    /// The cosine of the yaw, and how far inside the trunk's outline an elbow may lie.
    const SQUARE: f32 = 0.7;
    const HALF_HIDDEN: f32 = 0.07;
    let figure = &body.figure;
    let bones = body.figure.limb(limb);
    let off_trunk = body.across(Part::Trunk, figure.to_chart(Part::Trunk, bones.joints_px[1])).0;
    figure.yaw_rad.cos().abs() > SQUARE || bones.behind_m[0] < 0.0 || (limb.is_arm() && off_trunk > -HALF_HIDDEN)
}

impl ReadyFrame {
    /// `pose` is the model's skeleton and scale. An earlier `shrink` is kept until it is clearly wrong for the wearer.
    pub fn new(
        picture: Picture,
        details: &Details,
        pose: &(Skeleton, f32),
        wearer_px: f32,
        shrink: Option<usize>,
    ) -> Self {
        /// A shrink is kept while the ideal one is between these ratios to it.
        const LEAST_KEPT_RATIO: f32 = 0.7;
        const MOST_KEPT_RATIO: f32 = 1.9;
        /// A new one is the ideal plus this, rounded down, and at most the second.
        const SHRINK_ROUNDING: f32 = 0.3;
        const MOST_SHRINK: usize = 8;
        let choose = |texels_per_torso: f32| {
            let ideal = texels_per_torso / wearer_px;
            let kept = shrink.filter(|&shrink| (LEAST_KEPT_RATIO..MOST_KEPT_RATIO).contains(&(ideal / shrink as f32)));
            kept.unwrap_or(((ideal + SHRINK_ROUNDING) as usize).clamp(1, MOST_SHRINK))
        };
        match picture {
            Picture::Charted(sheet) => {
                let shrink = choose(details.layout.panels[0].texels_per_torso);
                let cloths = details
                    .layout
                    .panels
                    .iter()
                    .map(|panel| ClothTexture::of_panel(&sheet, panel, details.kind, shrink));
                Self {
                    cloths: cloths.collect(),
                    cutout: None,
                    plain_back: None,
                    skeleton: pose.0.clone(),
                    torso_px: pose.1,
                    shrink,
                }
            }
            Picture::Filmed(cutout) => {
                let torso_px = cutout.model.torso_px;
                let shrink = choose(torso_px);
                let cloths =
                    cutout.pieces.iter().map(|piece| ClothTexture::of_piece(piece, torso_px, details.kind, shrink));
                Self {
                    cloths: cloths.collect(),
                    skeleton: cutout.model.skeleton.clone(),
                    cutout: Some(cutout),
                    plain_back: None,
                    torso_px,
                    shrink,
                }
            }
        }
    }

    /// Lets it serve as the back too.
    pub fn with_plain_back(self) -> Self {
        Self { plain_back: Some(OnceLock::new()), ..self }
    }

    pub fn yaw_rad(&self) -> f32 {
        self.skeleton.yaw_rad()
    }

    /// From 0 where the wearer has the model's joints to 1 where they plainly differ. The footage shows how the
    /// cloth lies on such a body, so nothing that is estimated can improve on it.
    pub fn unlikeness(&self, wearer: &Figure) -> f32 {
        /// Root mean square distances between their joints.
        const DISTANCES: [f32; 2] = [0.025, 0.07];
        let Some(cutout) = &self.cutout else { return 1.0 };
        let model = Figure::new(&cutout.model.skeleton, cutout.model.torso_px, cutout.model.build);
        let place = |figure: &Figure, limb: Part, joint: usize| {
            (figure.limb(limb).joints_px[joint] - figure.to_px(Part::Trunk, Vec2::new(0.0, 0.5))) / figure.torso_px
        };
        let joints = Part::ARMS.into_iter().chain(Part::LEGS).flat_map(|limb| [(limb, 0), (limb, 1)]);
        let sum: f32 =
            joints.map(|(limb, joint)| (place(&model, limb, joint) - place(wearer, limb, joint)).norm_squared()).sum();
        smoothstep((sum / 8.0).sqrt(), DISTANCES[0], DISTANCES[1])
    }

    /// The model's skeleton, with the middle of its shoulders and hips on another's.
    fn placed(&self, on: &Skeleton, torso_px: f32) -> Skeleton {
        let middle = |skeleton: &Skeleton| (skeleton.middle(Joint::Shoulder).px + skeleton.middle(Joint::Hip).px) / 2.0;
        let mut placed = self.skeleton.clone();
        let scale = torso_px / self.torso_px;
        placed.0.iter_mut().for_each(|joint| joint.px = middle(on) + (joint.px - middle(&self.skeleton)) * scale);
        placed
    }

    /// How far the trunk's cloth stood off the model's body.
    pub fn ease(&self) -> f32 {
        self.cutout.as_ref().map_or(0.0, |cutout| ease(&cutout.pieces[0], &BodyEstimate::of_model(&cutout.model)))
    }

    /// Each limb takes the cloth from its own side of the picture, or the two would cross on their way from the trunk.
    fn part_on(&self, part: Part, figure: &Figure) -> Part {
        /// Pairs that lie closer together than this say nothing of their order.
        const TOGETHER: f32 = 0.03;
        /// How much the root and the hinge of a limb count in that order.
        const LEG_WEIGHTS: [f32; 2] = [0.1, 0.9];
        const ARM_WEIGHTS: [f32; 2] = [0.7, 0.0];
        let (pairs, weights): ([Pair; 2], _) = match part.is_leg() {
            true => ([Joint::Hip, Joint::Knee], LEG_WEIGHTS),
            false => ([Joint::Shoulder, Joint::Elbow], ARM_WEIGHTS),
        };
        let models =
            |n: usize| (self.skeleton[pairs[n](part.side())].px - self.skeleton[pairs[n](part.side().other())].px).x;
        let wearers = |n: usize| (figure.limb(part).joints_px[n] - figure.limb(part.twin()).joints_px[n]).x;
        let order = |apart_px: &dyn Fn(usize) -> f32, torso_px: f32| {
            (weights[0] * apart_px(0) + weights[1] * apart_px(1)) / torso_px
        };
        let is_crossed =
            part != Part::Trunk && order(&models, self.torso_px) * order(&wearers, figure.torso_px) < -TOGETHER.powi(2);
        if is_crossed { part.twin() } else { part }
    }

    pub fn layers(&self, details: &Details, wearer: WarpTarget) -> Vec<Layer<'_>> {
        let panels = || details.layout.panels.iter().zip(&self.cloths);
        match (&self.cutout, wearer) {
            (None, WarpTarget::Body(body, WarpOptions { size, .. })) => {
                let part = |cloth: &ClothTexture| self.part_on(cloth.part, &body.figure);
                panels()
                    .map(|(panel, cloth)| {
                        fit(cloth, details.kind, panel, part(cloth), &body.figure, Some((body, size)))
                    })
                    .collect()
            }
            (None, WarpTarget::Place(on, torso_px)) => {
                let figure = Figure::new(&self.placed(on, torso_px), torso_px, 1.0);
                panels().map(|(panel, cloth)| fit(cloth, details.kind, panel, panel.part, &figure, None)).collect()
            }
            (Some(cutout), WarpTarget::Body(body, fitting)) => self.warped(cutout, details, body, fitting),
            (Some(cutout), WarpTarget::Place(on, torso_px)) => {
                let placed = ModelBody { skeleton: self.placed(on, torso_px), torso_px, ..cutout.model };
                self.warped(cutout, details, &BodyEstimate::of_model(&placed), WarpOptions::default())
            }
        }
    }

    fn warped(
        &self,
        cutout: &Cutout,
        details: &Details,
        wearer: &BodyEstimate,
        fitting: WarpOptions,
    ) -> Vec<Layer<'_>> {
        let model = BodyEstimate::of_model(&cutout.model);
        let warp = Warp::new(&model, wearer, &cutout.pieces[0], details.kind, fitting);
        let mut layers = Vec::new();
        for (piece, cloth) in cutout.pieces.iter().zip(&self.cloths) {
            let part = self.part_on(piece.part, &wearer.figure);
            let back = self.plain_back.as_ref().filter(|_| part == Part::Trunk && wearer.figure.yaw_rad.cos() < 0.0);
            let make_back = || {
                let plain = plain_back(piece, &model.figure, cutout.pieces.len() > 1);
                ClothTexture::of_piece(&plain, self.torso_px, details.kind, self.shrink)
            };
            let cloth = back.map_or(cloth, |back| back.get_or_init(make_back));
            layers.push(Layer::warped(piece, cloth, part, &warp, self.torso_px, false));
            layers.extend((part != Part::Trunk).then(|| Layer::lining(piece, cloth, part, &warp)).flatten());
            // A limb that the model's body hid takes the other one's cloth, unless the wearer's hides it too.
            let twin = piece.part.twin();
            if cutout.piece(twin).is_none() && details.layout.panel(twin).is_some() && shows(wearer, part.twin()) {
                layers.push(Layer::warped(piece, cloth, part.twin(), &warp, self.torso_px, true));
            }
        }
        layers
    }
}
