//! Targets beside the shopper, and the held hand that presses one.
//!
//! A press is one still hand on a target with the other hand low, facing the screen. People who pose move both arms,
//! stretch them past the targets, or do not keep still.

use fitroom_capture::{Joint, Side, Vec2};

use super::Viewport;
use super::words::Word;
use crate::maths::catch_up;
use crate::mirror::composite::dressed::Sight;

pub const HOLD_S: f32 = 1.1;
/// These are in torso lengths.
const RADIUS: f32 = 0.2;
const STILL: f32 = 0.08;
const NEAREST: f32 = 0.55;

/// Which side of the screen, and which of three rows from the top.
pub type Slot = (f32, usize);

#[derive(Clone, Copy)]
pub struct Target {
    pub word: Word,
    pub centre_px: Vec2,
    pub radius_px: f32,
    /// How far it has been pressed, from 0 to 1.
    pub share: f32,
}

/// What a circle does.
#[derive(Clone, Copy, PartialEq)]
pub enum Button {
    Word(Word),
    Browse,
}

#[derive(Clone, Copy)]
pub struct Circle {
    pub button: Button,
    pub centre_px: Vec2,
    pub radius_px: f32,
    /// How far it has been pressed, from 0 to 1.
    pub share: f32,
}

impl Circle {
    pub fn holds(&self, point_px: Vec2) -> bool {
        (self.centre_px - point_px).norm() < 1.2 * self.radius_px
    }

    fn target(&self) -> Option<Target> {
        let Button::Word(word) = self.button else { return None };
        Some(Target { word, centre_px: self.centre_px, radius_px: self.radius_px, share: self.share })
    }
}

struct Hold {
    button: Button,
    place_px: Vec2,
    held_s: f32,
}

#[derive(Default)]
pub struct Hands {
    /// The middle of the shoulders in the frame, and the torso's length there. It lags, so that targets keep still.
    anchor: Option<(Vec2, f32)>,
    hold: Option<Hold>,
    /// Set until the hand that pressed has moved away.
    is_spent: bool,
    pub circles: Vec<Circle>,
    /// The circles that have a word.
    pub targets: Vec<Target>,
    /// The hand that could press, on the screen.
    pub pointer_px: Option<Vec2>,
    /// Whether the targets have no room beside the shopper.
    pub is_too_close: bool,
}

/// In the frame.
fn pointer_px(Sight { skeleton, torso_px, .. }: &Sight) -> Option<Vec2> {
    let neck_px = skeleton.middle(Joint::Shoulder).px;
    let hips_px = skeleton.middle(Joint::Hip).px;
    let level = |joint: Joint| (skeleton[joint].px.y - neck_px.y) / torso_px;
    let is_square = skeleton.yaw_rad().cos() > 0.75 && (hips_px - neck_px).angle(&Vec2::y()) < 0.25;
    let is_pointing = |side: &Side| {
        let wrist = Joint::Wrist(*side);
        let other = Joint::Wrist(side.other());
        skeleton[wrist].confidence > 0.5
            && level(wrist) < (level(Joint::Elbow(*side)) + 0.1).min(0.75)
            && (level(other) > 0.7 || skeleton[other].confidence < 0.3)
    };
    let side = Side::BOTH.into_iter().find(is_pointing).filter(|_| is_square)?;
    Some((skeleton[Joint::Index(side)].px + skeleton[Joint::Pinky(side)].px) / 2.0)
}

/// Where the pointing hand is within its easy reach, from 0 to 1 across and down the mirrored picture.
pub fn reach(sight: &Sight) -> Option<Vec2> {
    /// From the middle of the shoulders to the edges of that reach, in torso lengths.
    const HALF_REACH: Vec2 = Vec2::new(1.05, 0.55);
    let offset = (pointer_px(sight)? - sight.skeleton.middle(Joint::Shoulder).px) / sight.torso_px;
    Some(Vec2::new(-offset.x, offset.y).component_div(&HALF_REACH).map(|along| (0.5 + along / 2.0).clamp(0.0, 1.0)))
}

impl Hands {
    fn place(&mut self, offered: &[(Button, Slot)], view: &Viewport, (neck_px, torso_px): (Vec2, f32)) {
        let neck_px = view.to_screen(neck_px);
        let torso_px = torso_px * view.scale;
        let short_px = view.size_px().min();
        let radius_px = (RADIUS * torso_px).clamp(0.055 * short_px, 0.1 * short_px);
        let pitch_px = (0.5 * torso_px).clamp(2.7 * radius_px, 3.2 * radius_px);
        let margin_px = 1.15 * radius_px;
        let top_px = (neck_px.y + 0.42 * torso_px - 2.0 * pitch_px)
            .min(view.high_px.y - 2.0 * (pitch_px + radius_px))
            .max(view.low_px.y + margin_px);
        let circle = |&(button, (side, row)): &(Button, Slot)| {
            let x = (neck_px.x + side * [0.82, 1.0, 0.95][row] * torso_px)
                .max(view.low_px.x + margin_px)
                .min(view.high_px.x - margin_px);
            Circle { button, centre_px: Vec2::new(x, top_px + row as f32 * pitch_px), radius_px, share: 0.0 }
        };
        self.circles = offered.iter().map(circle).collect();
        self.is_too_close =
            self.circles.iter().any(|circle| (circle.centre_px.x - neck_px.x).abs() < NEAREST * torso_px);
        self.circles.retain(|circle| (circle.centre_px.x - neck_px.x).abs() >= NEAREST * torso_px);
    }

    /// The circle that was pressed in this frame, if one was.
    pub fn follow(
        &mut self,
        sight: &Sight,
        offered: &[(Button, Slot)],
        view: &Viewport,
        elapsed_s: f32,
    ) -> Option<Button> {
        let pressed = self.hold_on(sight, offered, view, elapsed_s);
        self.targets = self.circles.iter().filter_map(Circle::target).collect();
        pressed
    }

    fn hold_on(
        &mut self,
        sight: &Sight,
        offered: &[(Button, Slot)],
        view: &Viewport,
        elapsed_s: f32,
    ) -> Option<Button> {
        let neck_px = sight.skeleton.middle(Joint::Shoulder).px;
        let anchor = self.anchor.get_or_insert((neck_px, sight.torso_px));
        let is_standing = (neck_px - anchor.0).norm() < 0.25 * sight.torso_px;
        let share = if self.hold.is_some() { 0.0 } else { catch_up(elapsed_s, 0.5) };
        *anchor = (anchor.0.lerp(&neck_px, share), anchor.1 + (sight.torso_px - anchor.1) * share);
        let anchor = *anchor;
        self.place(offered, view, anchor);
        self.pointer_px = pointer_px(sight).filter(|_| is_standing).map(|point_px| view.to_screen(point_px));
        let touched = self
            .pointer_px
            .and_then(|point_px| Some((point_px, self.circles.iter_mut().find(|circle| circle.holds(point_px))?)));
        let Some((point_px, circle)) = touched else {
            self.hold = None;
            self.is_spent = self.is_spent && self.circles.is_empty();
            return None;
        };
        let is_same = |hold: &Hold| {
            hold.button == circle.button && (hold.place_px - point_px).norm() < STILL * anchor.1 * view.scale
        };
        let fresh = Hold { button: circle.button, place_px: point_px, held_s: 0.0 };
        let hold = self.hold.take().filter(is_same).unwrap_or(fresh);
        let hold = self.hold.insert(hold);
        hold.place_px = hold.place_px.lerp(&point_px, catch_up(elapsed_s, 0.6));
        hold.held_s += if self.is_spent { 0.0 } else { elapsed_s };
        circle.share = (hold.held_s / HOLD_S).clamp(0.0, 1.0);
        if hold.held_s < HOLD_S {
            return None;
        }
        // Browsing goes on while the hand stays, with a moment to look at each garment.
        hold.held_s = -0.6;
        self.is_spent = !matches!(circle.button, Button::Word(Word::Next | Word::Previous | Word::Colour));
        Some(circle.button)
    }
}
