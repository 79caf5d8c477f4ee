//! Lets a skirt fall over the thighs of someone who sits, squats or bows, seen from the side.

use fitroom_capture::Vec2;
use fitroom_db::Part;
use nalgebra::Rotation2;

use super::moving_least_squares::Control;
use crate::maths::{lerp, smoothstep};
use crate::person::{BodyEstimate, Figure, HIP_LEVEL};

/// How much further the knees reach out beside the hips than the model's did, and how much more the trunk leans: from
/// the first of each the skirt begins to drape, and from the second it does in full.
const KNEE_REACHES: [f32; 2] = [0.16, 0.34];
const LEANS: [f32; 2] = [0.22, 0.4];
/// A seam is let fall from this angle to the vertical, in this many steps.
const HIGHEST_LIFT_RAD: f32 = 2.0;
const STEPS: usize = 100;
const EASE: f32 = 0.03;
/// A seam that begins inside a leg leaves it at this slope.
const ESCAPE_SLOPE: f32 = 0.5;

/// From 0 to 1, how far the wearer's pose calls for draping.
pub fn strength(model: &Figure, wearer: &Figure) -> f32 {
    let reach = |figure: &Figure| {
        let thighs_px = Part::LEGS.map(|leg| figure.limb(leg).joints_px[1] - figure.limb(leg).joints_px[0]);
        (thighs_px[0] + thighs_px[1]).perp(&figure.down).abs() / 2.0 / figure.torso_px
    };
    let lean = wearer.down.x.abs() - model.down.x.abs();
    smoothstep(reach(wearer) - reach(model), KNEE_REACHES[0], KNEE_REACHES[1]).max(smoothstep(lean, LEANS[0], LEANS[1]))
}

/// The angle by which the legs hold a stretch of seam up. `outward` is the sign of its side's x.
fn lift_rad(wearer: &BodyEstimate, from_px: Vec2, stretch_px: Vec2, outward: f32) -> f32 {
    let gap = |point_px: Vec2| Part::LEGS.map(|leg| wearer.limb_gap(leg, point_px)).into_iter().fold(EASE, f32::min);
    let first_gap = gap(from_px);
    let length = stretch_px.norm() / wearer.figure.torso_px;
    let is_clear = |angle_rad: &f32| {
        let lifted_px = Rotation2::new(-outward * angle_rad) * stretch_px;
        [0.5, 1.0]
            .into_iter()
            .all(|share| gap(from_px + lifted_px * share) >= (first_gap + ESCAPE_SLOPE * share * length).min(EASE))
    };
    let angles_rad = (0..=STEPS).rev().map(|step| HIGHEST_LIFT_RAD * step as f32 / STEPS as f32);
    angles_rad.skip_while(|angle_rad| !is_clear(angle_rad)).take_while(is_clear).last().unwrap_or(0.0)
}

/// Hangs one side seam from its first control. Each control comes with its level, and is in the model's torso lengths.
pub fn hang<'a>(
    mut seam: impl Iterator<Item = (f32, &'a mut Control)>,
    [model, wearer]: [&BodyEstimate; 2],
    hem_level: f32,
    outward: f32,
) {
    let Some((mut level, &mut (mut filmed, mut hung))) = seam.next() else { return };
    let strength = strength(&model.figure, &wearer.figure);
    let unit_px = model.figure.torso_px;
    let scale = wearer.figure.torso_px / model.figure.torso_px;
    let foreshortening =
        Part::LEGS.map(|leg| wearer.figure.limb(leg).foreshortening(0)).into_iter().fold(1.0, f32::min);
    let mut angle_rad = 0.0f32;
    for (next_level, control) in seam {
        // The thighs take up the flare.
        let stretch = Vec2::y() * (control.0 - filmed).dot(&model.figure.down) * scale;
        // Past the hem there is no cloth for the legs to hold up.
        if level < hem_level.max(HIP_LEVEL) {
            angle_rad = lift_rad(wearer, hung * unit_px, stretch * unit_px, outward);
        }
        hung += Rotation2::new(-outward * angle_rad) * stretch * lerp(1.0, foreshortening, angle_rad.sin());
        level = next_level;
        filmed = control.0;
        control.1 = control.1.lerp(&hung, strength);
    }
}
