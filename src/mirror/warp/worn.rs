//! Follows one garment on the shopper from frame to frame, and lays out its layers for each picture.

use std::f32::consts::PI;
use std::sync::Arc;

use anyhow::Result;
use fitroom_db::{Details, Kind, Part};

use super::layer::Layer;
use super::ready_frame::{ReadyFrame, WarpTarget};
use super::settling::hunch::hunch;
use super::settling::lap::{facing_lap, flexion, rest_on_lap, ride_up, seatedness};
use super::settling::lap_lining::lap_lining;
use super::settling::leggings::{go_round_leg, hug_leg};
use super::settling::limb_length::fit_length;
use super::settling::seams::{hang_straight, take_in};
use super::settling::seating::seat;
use super::settling::shoulders::rest_on_shoulders;
use super::settling::shrink_wrap::shrink_wrap;
use super::settling::straps::{centre_straps, clear_arms};
use super::settling::sway::Sway;
use super::settling::tuck::{tuck_into, tuck_under, waist_level};
use super::side_view::{FarSide, TURNS_RAD};
use super::{Support, TrueSize, WarpOptions, backing};
use crate::maths::shortest_rad;
use crate::mirror::Wearable;
use crate::mirror::flow::interpolation::{FlowPreview, MORPH_FRAMES, Transition};
use crate::mirror::mesh_mode::drawing::Draped;
use crate::mirror::options::Feature;
use crate::mirror::path::selector::Choice;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::shopper::visit::stand;
use crate::person::{Body, BodyEstimate, Figure};

/// One garment as it is on the shopper now.
pub struct Worn {
    pub garment: Arc<Wearable>,
    /// The frame that was last chosen, and the one on show, which catches up with it.
    chosen: usize,
    frame: usize,
    ready: ReadyFrame,
    /// The frame that a jump left, and for how many pictures since.
    leaving: Option<(ReadyFrame, usize)>,
    /// Of a garment that is known from a few photos, the one from the other side.
    opposite: Option<ReadyFrame>,
    /// Of a sleeveless one that was filmed, its [`backing::frames`].
    backing: Vec<ReadyFrame>,
    pub sway: Sway,
    /// While the mesh is in use.
    pub draped: Option<Draped>,
}

/// A garment's layers in one picture.
pub struct Laid<'a> {
    pub layers: Vec<Layer<'a>>,
    /// While a jump is being hidden, the layers that give way.
    pub leaving: Option<(Vec<Layer<'a>>, Transition)>,
    /// See [`FrameChange::change`].
    pub change: f32,
    /// Until [`Laid::go_round`].
    far_side: Option<FarSide<'a>>,
    backing: Vec<Layer<'a>>,
    /// After it, the trunk as it lay flat.
    flat_trunk: Option<Layer<'a>>,
}

impl<'a> Laid<'a> {
    /// Layers whose rows end at the garment's outline.
    pub fn outlining(&self) -> impl Iterator<Item = &Layer<'a>> {
        let is_rounded = |layer: &Layer| layer.part == Part::Trunk && self.flat_trunk.is_some();
        self.layers.iter().filter(move |layer| !is_rounded(layer)).chain(&self.flat_trunk)
    }

    /// Moves a `sway` on, and holds each trunk to it. `strength` runs from 0 to 1.
    pub fn steady(&mut self, sway: &mut Sway, figure: &Figure, elapsed_s: f32, strength: f32) {
        let Some(trunk) = self.trunk() else { return };
        sway.follow(trunk, figure, elapsed_s);
        self.trunks_mut().for_each(|trunk| sway.hold(trunk, figure, strength));
    }

    pub fn trunk(&self) -> Option<&Layer<'a>> {
        self.layers.iter().find(|layer| layer.part == Part::Trunk)
    }

    /// With those that give way, and the one from the other side.
    fn trunks_mut(&mut self) -> impl Iterator<Item = &mut Layer<'a>> {
        let left = self.leaving.iter_mut().flat_map(|left| &mut left.0);
        let far = self.far_side.iter_mut().map(|side| &mut side.trunk);
        self.layers.iter_mut().chain(left).chain(far).filter(|layer| layer.part == Part::Trunk)
    }

    /// Tucks this top into a `bottom`.
    pub fn tuck_into(&mut self, bottom: &mut Laid, figure: &Figure) {
        let Some((seat, top)) = bottom.trunk().zip(self.trunk()) else { return };
        let Some(level) = waist_level(seat, figure) else { return };
        let is_held = top.end_level > level;
        self.trunks_mut().for_each(|trunk| tuck_into(trunk, seat, level, figure));
        let left = bottom.leaving.iter_mut().flat_map(|left| &mut left.0);
        bottom.layers.iter_mut().chain(left).for_each(|layer| layer.tailoring.waist_level = is_held.then_some(level));
    }

    /// Joins a front and a back that are both in view.
    pub fn go_round(&mut self, body: &BodyEstimate) {
        let is_trunk = |layer: &Layer| layer.part == Part::Trunk;
        let near = self.trunk().cloned();
        if !self.backing.is_empty() {
            self.flat_trunk = near.clone();
            for layers in self.leaving.iter_mut().map(|left| &mut left.0).chain([&mut self.layers]) {
                layers.extend(self.backing.iter().cloned());
            }
        }
        let Some((far_side, near)) = self.far_side.take().zip(near) else { return };
        let trunks = far_side.joined(self.flat_trunk.insert(near).clone(), body);
        for layers in self.leaving.iter_mut().map(|left| &mut left.0).chain([&mut self.layers]) {
            layers.retain(|layer| !is_trunk(layer));
            layers.splice(..0, trunks.clone());
        }
    }

    pub fn tuck_under(&mut self, top: &Layer, figure: &Figure) {
        tuck_under(&mut self.layers, top, figure);
        self.leaving.iter_mut().for_each(|(layers, _)| tuck_under(layers, top, figure));
    }
}

/// A garment with more frames was filmed, from the side too.
const MOST_PHOTOS: usize = 8;

fn prepare(garment: &Wearable, frame: usize, torso_px: f32, shrink: Option<usize>) -> Result<ReadyFrame> {
    let ready =
        ReadyFrame::new(garment.sheets.picture(frame)?, &garment.details, &garment.poses[frame], torso_px, shrink);
    let lacks_back =
        garment.poses.len() <= MOST_PHOTOS && garment.poses.iter().all(|pose| pose.0.yaw_rad().cos() > 0.0);
    Ok(if lacks_back && garment.details.kind.is_top() { ready.with_plain_back() } else { ready })
}

fn is_sleeveless(details: &Details) -> bool {
    details.kind.covers_chest() && details.layout.panels.iter().all(|panel| panel.part == Part::Trunk)
}

fn prepare_opposite(garment: &Wearable, frame: usize, torso_px: f32) -> Result<Option<ReadyFrame>> {
    /// The cosine between two directions that are opposite enough.
    const OPPOSITE: f32 = -0.6;
    let is_side = garment.poses[frame].0.yaw_rad().cos().abs() < -OPPOSITE;
    if is_side || garment.poses.len() > MOST_PHOTOS || !is_sleeveless(&garment.details) {
        return Ok(None);
    }
    let alikeness = |other: &usize| (garment.poses[*other].0.yaw_rad() - garment.poses[frame].0.yaw_rad()).cos();
    let others = (0..garment.poses.len()).filter(|other| alikeness(other) < OPPOSITE);
    others
        .min_by(|a, b| alikeness(a).total_cmp(&alikeness(b)))
        .map(|other| prepare(garment, other, torso_px, None))
        .transpose()
}

/// A frame's layers, settled on to what the labels show of the shopper.
fn settled<'a>(ready: &'a ReadyFrame, details: &Details, wearer: WarpTarget, shopper: &Shopper) -> Vec<Layer<'a>> {
    let WarpTarget::Body(body, fitting) = wearer else { return ready.layers(details, wearer) };
    let strength = ready.unlikeness(&body.figure);
    // A model's limbs are never moved to their feet and hands.
    let mut body = body.clone();
    stand(&mut body.figure, shopper.footings, shopper.trousers, strength - 1.0);
    shopper.learned.wrist_shifts.apply(&mut body.figure, strength - 1.0);
    let body = &body;
    let support = fitting.support.map(|support| Support { strength, ..support });
    let mut layers = ready.layers(details, WarpTarget::Body(body, WarpOptions { support, ..fitting }));
    if strength == 0.0 {
        return layers;
    }
    for layer in layers.iter_mut().filter(|layer| !layer.is_lining) {
        if layer.part != Part::Trunk {
            layer.tailoring.share = layer.tailoring.share.max(strength * layer.tailoring.share_on_others);
            seat(layer, shopper, strength);
            fit_length(layer, shopper, strength);
            if layer.part.is_leg() {
                hug_leg(layer, &shopper.fitted, strength * (1.0 - seatedness(&body.figure)));
                if let Some(span) = shopper.skin_on(layer.part).span(layer.end_level) {
                    go_round_leg(layer, shopper.estimate.figure.limb(layer.part), span, strength);
                }
            }
        } else if details.kind.has_legs() {
            layer.tailoring.share = strength;
        } else if !details.kind.can_flare() {
            // A long sleeve behind the trunk would be sewn to it.
            layer.tailoring.share = strength * f32::from(matches!(details.kind, Kind::Vest | Kind::TShirt));
            ride_up(layer, body, strength * flexion(&body.figure));
            rest_on_lap(layer, body, strength * facing_lap(&body.figure));
        }
    }
    if let Some(trunk) = layers.iter_mut().find(|layer| fitting.lies_flat && layer.part == Part::Trunk) {
        centre_straps(trunk, body, strength);
    }
    shopper.learned.hips.gird(&mut layers, body, !shopper.replaced.bottom, strength);
    let needed = |side: usize, level: f32| {
        let beneath = support.map_or(0.0, |support| support.span(level)[side].abs());
        shopper.learned.hips.reach(body, !shopper.replaced.bottom, side, level).max(beneath)
    };
    let upright = 1.0 - seatedness(&body.figure);
    take_in(&mut layers, details.kind, &body.figure, needed, strength * upright);
    hang_straight(&mut layers, details.kind, &body.figure, strength);
    if let Some(support) = support.filter(|_| details.kind.covers_chest()) {
        rest_on_shoulders(&mut layers, &body.figure, &support, strength);
    }
    if let ([trunk], Kind::Vest) = (&mut layers[..], details.kind) {
        clear_arms(trunk, &body.figure, strength);
    }
    hunch(&mut layers, &body.figure, strength);
    shrink_wrap(&mut layers, details.kind, ready, shopper, strength);
    let legs = layers.iter().filter(|layer| layer.part.is_leg() && !layer.is_lining);
    let linings = Vec::from_iter(legs.filter_map(|leg| lap_lining(leg, shopper, strength * facing_lap(&body.figure))));
    layers.extend(linings);
    layers
}

impl Worn {
    pub fn put_on(&Choice { ref garment, frame }: &Choice, torso_px: f32) -> Result<Self> {
        let ready = prepare(garment, frame, torso_px, None)?;
        let opposite = prepare_opposite(garment, frame, torso_px)?;
        let is_backed = garment.poses.len() > MOST_PHOTOS && is_sleeveless(&garment.details);
        let backing =
            backing::frames(garment).filter(|_| is_backed).map(|frame| prepare(garment, frame, torso_px, None));
        Ok(Self {
            backing: backing.collect::<Result<_>>()?,
            garment: garment.clone(),
            chosen: frame,
            frame,
            ready,
            leaving: None,
            opposite,
            sway: Sway::default(),
            draped: None,
        })
    }

    /// Returns whether the choice is a jump.
    pub fn advance(&mut self, choice: &Choice, torso_px: f32) -> Result<bool> {
        let index = &self.garment.index;
        let jumped = !index.are_neighbours(self.chosen, choice.frame);
        self.chosen = choice.frame;
        self.leaving = self.leaving.take().map(|(left, age)| (left, age + 1)).filter(|&(_, age)| age <= MORPH_FRAMES);
        // A free step of several frames would show as a twitch; it is spread over two.
        let step = (2 * choice.frame.abs_diff(self.frame)).div_ceil(3);
        let next = match choice.frame {
            _ if jumped => choice.frame,
            ahead if ahead > self.frame => self.frame + step,
            _ => self.frame - step,
        };
        if next == self.frame {
            return Ok(jumped);
        }
        let ready = prepare(&self.garment, next, torso_px, Some(self.ready.shrink))?;
        let left = std::mem::replace(&mut self.ready, ready);
        let expected = (2 * next).saturating_sub(self.frame);
        if jumped {
            let shows_most = self.leaving.take().filter(|&(_, age)| 2 * age <= MORPH_FRAMES).map(|(older, _)| older);
            self.leaving = Some((shows_most.unwrap_or(left), 1));
        } else if expected < index.frame_count() && index.are_neighbours(next, expected) {
            self.garment.sheets.prefetch(expected);
        }
        self.frame = next;
        self.opposite = prepare_opposite(&self.garment, next, torso_px)?;
        Ok(jumped)
    }

    /// See [`ReadyFrame::unlikeness`].
    pub fn unlikeness(&self, wearer: &Figure) -> f32 {
        self.ready.unlikeness(wearer)
    }

    /// How unlike the shopper's pose that of the garment frame is.
    pub fn strain(&self, body: &Body) -> f32 {
        crate::mirror::query::motion_vector::pose_distance(
            &self.garment.poses[self.frame].0,
            &body.skeleton,
            self.garment.details.kind,
        )
    }

    /// Moves the garment's mesh with the shopper, if it has one that is ready.
    pub fn drape(&mut self, shopper: &Shopper, time_s: f64) {
        let body = &shopper.body;
        let estimate = &shopper.estimate;
        match &mut self.draped {
            Some(draped) => draped.follow(body, estimate, time_s),
            None => self.draped = self.garment.form().map(|form| Draped::put_on(form.clone(), body, estimate, time_s)),
        }
    }

    pub fn lay(&self, shopper: &Shopper, support: Support, without: &[Feature]) -> Laid<'_> {
        let details = &self.garment.details;
        let torso_px = shopper.body.figure.torso_px;
        let sizes = details.model_size.zip(shopper.body.size()).filter(|_| !without.contains(&Feature::Size));
        let size = sizes.map(|(model, wearer)| TrueSize::new(model, wearer));
        // A shop's models stand about square, and the tracker's yaw of one photo errs by more than they do.
        let photo_yaw_rad = (self.ready.yaw_rad() / PI).round() * PI;
        let turn_rad = shortest_rad(shopper.body.figure.shoulders_yaw_rad() - photo_yaw_rad);
        let is_round = turn_rad.abs() > TURNS_RAD[0] && !without.contains(&Feature::Warp);
        let opposite = self.opposite.as_ref().filter(|_| is_round);
        let wearer = match without.contains(&Feature::Warp) {
            true => WarpTarget::Place(&shopper.body.skeleton, torso_px),
            false => WarpTarget::Body(
                &shopper.estimate,
                WarpOptions { size, support: Some(support), lies_flat: self.opposite.is_some() },
            ),
        };
        let mut layers = settled(&self.ready, details, wearer, shopper);
        let far_layers = opposite.into_iter().flat_map(|opposite| settled(opposite, details, wearer, shopper));
        let far_side =
            far_layers.into_iter().find(|layer| layer.part == Part::Trunk).map(|trunk| FarSide { trunk, turn_rad });
        let backing = self.lay_backing(wearer, shopper);
        let Some((left, age)) = &self.leaving else {
            return Laid { layers, leaving: None, change: 0.0, far_side, backing, flat_trunk: None };
        };
        let shown = settled(left, details, wearer, shopper);
        let preview = FlowPreview::of(&shown, &layers, torso_px);
        let mut leaving = shown.clone();
        let share = if without.contains(&Feature::Flow) { 1.0 } else { *age as f32 / (MORPH_FRAMES + 1) as f32 };
        let transition = Transition::new([left, &self.ready].map(ReadyFrame::yaw_rad), &shopper.body.figure, share);
        let share = transition.progress;
        if share < 1.0 && !transition.is_wipe() {
            preview.align(&mut leaving, &mut layers, share);
        }
        let change = if *age == 1 { preview.change(&shown, &leaving, &layers, share) } else { 0.0 };
        Laid {
            layers,
            leaving: (share < 1.0).then_some((leaving, transition)),
            change,
            far_side,
            backing,
            flat_trunk: None,
        }
    }

    fn lay_backing(&self, wearer: WarpTarget, shopper: &Shopper) -> Vec<Layer<'_>> {
        let WarpTarget::Body(body, fitting) = wearer else { return Vec::new() };
        let opacity = backing::share(&body.figure) * self.unlikeness(&body.figure);
        let flat = WarpTarget::Body(body, WarpOptions { lies_flat: true, ..fitting });
        let lay = |ready| {
            let trunk = settled(ready, &self.garment.details, flat, shopper).into_iter().next()?;
            Some(backing::of(trunk, ready.yaw_rad(), body, opacity))
        };
        self.backing.iter().filter(|_| opacity > 0.0).filter_map(lay).collect()
    }
}
