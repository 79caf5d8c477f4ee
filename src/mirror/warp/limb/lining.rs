//! Cloth that lies beneath a sleeve or a trouser leg, and fills it out where the wearer has raised the limb.

use std::f32::consts::FRAC_PI_2;

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::Piece;

use super::{LimbWarp, SAG_SPACING};
use crate::maths::{lerp, right_of, smoothstep};
use crate::mirror::warp::trunk::Warp;

/// A sleeve is lined on an arm whose sine from the vertical is this much above the model's.
const LINED: [f32; 2] = [0.08, 0.22];
const LINING_ROWS: usize = 9;
/// The level at which a lining begins: below the shoulder of a low arm, and inside the trunk beside a level one.
const LINING_ROOTS: [f32; 2] = [0.1, -0.12];
/// Its top stays inside the arm by this share, and rounds off into the shoulder over this length.
const LINING_TOP: f32 = 0.8;
const SHOULDER_ROUNDING: f32 = 0.25;
/// A lining ends this far inside the cuff, and at the armpit stands this far off the arm: a low one, and a level one.
const LINING_SETBACK: f32 = 0.05;
const ARMPIT_EASES: [f32; 2] = [0.07, 0.05];
/// A sleeve's lining takes its cloth up to this share of the way out. The rim is lit by the backdrop, and ragged.
const SLEEVE_RIM: f32 = 0.6;
/// A thigh's runs on past the cloth's edge by this share of its width, so that the edge stays soft.
const OVERRUN: f32 = 0.25;
/// It takes the cloth from the edge to this share of the way to the bone.
const CORE: f32 = 0.8;
/// A trouser leg is lined on a thigh that has turned this far from where the model's was.
const FLEXIONS_RAD: [f32; 2] = [0.4, 0.75];
/// Above this level of a leg, its cloth is the seat's.
const SEAT_LEVEL: f32 = 0.2;
const THIGH_EASE: f32 = 0.035;
/// The seat and the knee are each rounded in this many rows.
const CAP_ROWS: usize = 4;

impl LimbWarp<'_> {
    /// Each vertex is a pixel of the model and of the wearer. `None` where the cloth needs no lining.
    pub fn lining(&self, piece: &Piece) -> Option<Plane<[Vec2; 2]>> {
        if self.parts[0].is_arm() { self.sleeve_lining(piece) } else { self.thigh_lining(piece) }
    }

    /// The underside of a sleeve was never filmed, so on a raised arm it would be pinched. This wraps the upper arm in
    /// the sleeve's outer half, on both sides, to lie beneath it.
    fn sleeve_lining(&self, sleeve: &Piece) -> Option<Plane<[Vec2; 2]>> {
        /// Between these sines from the vertical, an arm comes to count as level.
        const LEVEL_FROM: f32 = 0.5;
        const LEVEL_TO: f32 = 0.95;
        /// The rounding begins this share of its length before the lining's root.
        const ROUNDING_LEAD_SHARE: f32 = 0.3;
        let Warp { model, wearer, .. } = self.warp;
        let [from, to] = self.parts;
        let raised = smoothstep(self.rise(), LINED[0], LINED[1]);
        let last_level = (sleeve.end_level.min(self.end_level) - LINING_SETBACK).min(self.after.lengths[0]);
        if raised == 0.0 || last_level < 2.0 * SAG_SPACING {
            return None;
        }
        let across_px = right_of(self.after.directions[0]) * wearer.figure.torso_px;
        let levelness = smoothstep(self.after.directions[0].x.abs(), LEVEL_FROM, LEVEL_TO);
        let [root_level, armpit_ease] = [LINING_ROOTS, ARMPIT_EASES].map(|[low, level]| lerp(low, level, levelness));
        let mut vertices = Vec::new();
        for share in (0..LINING_ROWS).map(|row| row as f32 / (LINING_ROWS - 1) as f32) {
            let level = lerp(root_level, last_level, share);
            let filmed_level = lerp(SAG_SPACING / 2.0, last_level - LINING_SETBACK, share);
            let edge_px = self.edge_px(sleeve, filmed_level, self.upward())?;
            let core_px = edge_px.lerp(&model.figure.limb(from).axis_px(filmed_level), CORE);
            let [low, high] = wearer.edges(to, level);
            let middle_px = self.after.axis_px(level) + across_px * low.midpoint(high);
            let outer = |side: f32| {
                let half_width = match side == self.upward() {
                    true => {
                        (high - low) / 2.0
                            * LINING_TOP
                            * smoothstep(
                                level - root_level,
                                -ROUNDING_LEAD_SHARE * SHOULDER_ROUNDING,
                                SHOULDER_ROUNDING,
                            )
                    }
                    false => (high - low) / 2.0 + armpit_ease * smoothstep(level, last_level, 0.0),
                };
                [core_px.lerp(&edge_px, SLEEVE_RIM), middle_px + across_px * side * raised * half_width]
            };
            vertices.extend([outer(-1.0), [core_px, middle_px], outer(1.0)]);
        }
        Plane::from_pixels(3, LINING_ROWS, vertices)
    }

    /// A flat leg folds over at a bent hip, and leaves the thigh and the seat bare. This wraps both in its outer half.
    fn thigh_lining(&self, leg: &Piece) -> Option<Plane<[Vec2; 2]>> {
        let Warp { model, wearer, .. } = self.warp;
        let [from, to] = self.parts;
        let flexed = smoothstep(self.root_turn_rad.abs(), FLEXIONS_RAD[0], FLEXIONS_RAD[1]);
        let filmed = model.figure.limb(from);
        let thigh = wearer.figure.limb(to);
        let hem_level = leg.end_level.min(self.end_level) - 2.0 * LINING_SETBACK;
        let last_level = hem_level.min(thigh.lengths[0]);
        if flexed == 0.0 || last_level < SEAT_LEVEL + LINING_SETBACK {
            return None;
        }
        let apart_px = filmed.joints_px[0] - model.figure.limb(from.twin()).joints_px[0];
        let outward = apart_px.dot(&right_of(filmed.directions[0])).signum();
        // Each row is a level, and the angle by which it swings round the nearer end.
        let cap =
            |level: f32, way: f32| (1..=CAP_ROWS).map(move |n| (level, way * FRAC_PI_2 * n as f32 / CAP_ROWS as f32));
        let along = (0..LINING_ROWS).map(|row| (last_level * row as f32 / (LINING_ROWS - 1) as f32, 0.0));
        let knee = cap(last_level, 1.0).filter(|_| hem_level > last_level + SEAT_LEVEL);
        let rows = Vec::from_iter(cap(0.0, -1.0).rev().chain(along).chain(knee));
        let down_px = thigh.directions[0] * wearer.figure.torso_px;
        let mut vertices = Vec::new();
        for (row, &(level, swing_rad)) in rows.iter().enumerate() {
            let filmed_level = lerp(SEAT_LEVEL, last_level, row as f32 / (rows.len() - 1) as f32);
            let edge_px = self.edge_px(leg, filmed_level, outward)?;
            let core_px = edge_px.lerp(&filmed.axis_px(filmed_level), CORE);
            let [low, high] = wearer.edges(to, level);
            let middle_px = thigh.axis_px(level) + right_of(down_px) * low.midpoint(high);
            let reach = flexed * ((high - low) / 2.0 + THIGH_EASE) * (1.0 + OVERRUN);
            let outer = |side: f32| {
                let way_px = right_of(down_px) * side * swing_rad.cos() + down_px * swing_rad.sin();
                [core_px.lerp(&edge_px, 1.0 + OVERRUN), middle_px + way_px * reach]
            };
            vertices.extend([outer(-1.0), [core_px, middle_px], outer(1.0)]);
        }
        Plane::from_pixels(3, rows.len(), vertices)
    }
}
