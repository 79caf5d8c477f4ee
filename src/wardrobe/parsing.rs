//! What each texel of a part shows: cloth, backdrop, bare skin, or something in front of the cloth.
//!
//! The skeleton gives a prior and the clip's colours give the evidence, each as log-odds.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_db::{Panel, Part};

use super::pattern::shoulder_line;
use super::survey::ClipColours;
use crate::maths::{belief, from_byte, ramp, to_byte};
use crate::mirror::body::{Body, Figure};

#[derive(Clone, Copy, Default)]
pub struct Texel {
    /// The person, less their head and bare skin.
    pub clothed: f32,
    /// By an arm, a hand or the frame's edge.
    hidden: f32,
    /// Hair that hangs below the jaw, and what could be its thinner strands.
    hair: f32,
    strands: f32,
    beside_head: bool,
    /// For the garment against anything else on the person; see [`ClipColours::cloth`].
    pub cloth_odds: [f32; 2],
    /// How much of it is the person.
    pub person: f32,
    /// Whether the backdrop has this colour too.
    pub like_backdrop: bool,
}

/// One texel as it was filmed.
pub struct Sample {
    pub chart: Vec2,
    pub point_px: Vec2,
    pub colour: [u8; 3],
    pub mask: f32,
    /// The user's own.
    pub matte: Option<f32>,
}

/// 1 where a top usually has cloth: below the line of the shoulders and outside the neck.
fn on_shoulders(chart: Vec2) -> f32 {
    let neck = ramp(Vec2::new(chart.x / 0.14, (chart.y + 0.2).max(0.0) / 0.13).norm(), 0.9, 1.1);
    neck * ramp(chart.y - shoulder_line(chart.x), -0.015, 0.015)
}

/// 1 where `arm` lies over `part`.
fn under_arm(body: &Body, part: Part, arm: Part, point_px: Vec2) -> f32 {
    let (figure, limb) = (&body.figure, body.figure.limb(arm));
    let chart = limb.to_chart(point_px);
    if chart.x.abs() > 0.3 || limb.behind_m[usize::from(chart.y > limb.lengths[0])] > 0.14 {
        return 0.0;
    }
    // An arm across the body is tracked worse than one beside it, and casts a shadow.
    let across =
        if part == Part::Trunk { ramp(figure.to_chart(part, limb.axis_px(chart.y)).x.abs(), 0.36, 0.24) } else { 0.5 };
    ramp(body.outline.gap(arm, chart) - 0.075 * across, 0.01, -0.01) * ramp(chart.y, 0.08, 0.16)
}

pub fn parse(
    body: &Body,
    colours: &ClipColours,
    part: Part,
    Sample { chart, point_px, colour, mask, matte }: Sample,
) -> Texel {
    let (figure, (width, height)) = (&body.figure, colours.frame_size);
    if point_px.min() < 2.0 || point_px.x > width as f32 - 3.0 || point_px.y > height as f32 - 3.0 {
        return Texel { hidden: 1.0, ..Texel::default() };
    }
    let (by_colour, most) = (colours.person.of(colour), if colours.plain_backdrop { 8.0 } else { 2.0 });
    let person = matte.unwrap_or_else(|| belief(10.0 * (mask - 0.55) + by_colour.clamp(-most, most)));
    if person == 0.0 && mask < 0.1 {
        return Texel::default();
    }
    let (skin, hair) = (colours.skin.of(colour).clamp(-6.0, 6.0), colours.hair.of(colour).clamp(-6.0, 6.0));
    let mut texel =
        Texel { person, cloth_odds: colours.cloth(colour), like_backdrop: by_colour < 0.3, ..Texel::default() };
    let mut hand_distance = f32::MAX;
    for arm in Part::ARMS.into_iter().filter(|&arm| arm != part) {
        hand_distance = hand_distance.min(figure.hand_distance(arm.side(), point_px));
        texel.hidden = texel.hidden.max(under_arm(body, part, arm, point_px));
    }
    // Generous, since a blurred finger left in the cloth is worse than cloth taken from another frame.
    texel.hidden =
        texel.hidden.max(ramp(hand_distance, 0.17, 0.15)).max(belief(skin - 1.0) * ramp(hand_distance, 0.4, 0.3));
    let mut bare = belief(skin - 2.0);
    if !part.is_leg() && chart.y < 0.7 {
        let head_gap = figure.head_gap(point_px);
        texel.beside_head = head_gap < 0.16;
        texel.hair =
            belief(hair - 0.6 - 2.0 * head_gap) * ramp(head_gap, 0.02, 0.06) * ramp(skin - hair, 0.5, -0.5) * mask;
        texel.strands = ramp(texel.cloth_odds[1], 0.5, -0.5) * ramp(skin - hair, 3.5, 2.5) * mask;
        if part == Part::Trunk {
            let neck = ramp(chart.x.abs(), 0.16, 0.08) * ramp(chart.y, 0.0, -0.2);
            let head = belief((-40.0 * head_gap).min(7.0) + skin.max(-3.0)).max(belief(skin - 2.0 + 3.5 * neck));
            // Hair beside the neck covers nothing; hair on a shoulder hides cloth.
            bare = head.max(belief(hair + 0.5) * (1.0 - on_shoulders(chart)) * ramp(head_gap, 0.35, 0.25));
            // So does an arm raised above the shoulder.
            bare = bare.max(texel.hidden * ramp(chart.y - shoulder_line(chart.x), -0.02, -0.06));
            texel.hidden *= on_shoulders(chart);
        } else {
            texel.hidden = texel.hidden.max(ramp(head_gap, 0.03, 0.0));
        }
    }
    // A guess at hidden cloth never reaches outside the person.
    texel.hidden *= ramp(mask, 0.3, 0.5);
    match matte {
        Some(matte) => Texel {
            clothed: matte,
            cloth_odds: [6.0 * matte - 3.0; 2],
            person: mask,
            like_backdrop: false,
            strands: texel.strands * (1.0 - matte),
            hair: texel.hair * (1.0 - matte),
            ..texel
        },
        None => Texel { clothed: person * (1.0 - bare), ..texel },
    }
}

/// Where something is in front of the cloth. Also takes strands of hair out of `texels`.
pub fn hidden(panel: &Panel, texels: &mut Plane<Texel>) -> Grey {
    let size = |length: f32| length * panel.texels_per_torso;
    let mut hidden = texels
        .map(|texel| to_byte(texel.hidden))
        .blurred(size(0.005))
        .map(|value| to_byte(ramp(value.into(), 60.0, 160.0)))
        .dilated(size(0.012));
    // Opening spares cords and lanyards of the hair's colour.
    let locks = texels.map(|texel| to_byte(texel.hair)).closed(size(0.01)).opened(size(0.018));
    let locks =
        locks.regions_holding(|x, y| texels[(x, y)].beside_head || panel.part.is_arm() && panel.to_chart(x, y).y < 0.1);
    if locks.pixels().iter().any(|&value| value > 127) {
        let strands =
            locks.dilated(size(0.14)).zip(texels, |near, texel| if near > 127 { to_byte(texel.strands) } else { 0 });
        let hair = strands.opened(size(0.01)).zip(&locks, u8::max).dilated(size(0.04));
        texels.update(|x, y, texel| {
            if hair[(x, y)] > 127 {
                let covered = if panel.part == Part::Trunk { on_shoulders(panel.to_chart(x, y)) } else { 1.0 };
                hidden[(x, y)] = to_byte(from_byte(hidden[(x, y)]).max(covered * texel.person.max(texel.strands)));
                texel.clothed *= covered;
            }
        });
    }
    hidden
}

/// From 0 to 1: how little a limb's own pixels can be trusted, because it is bent double, points at the camera, lies
/// over other cloth or is poorly tracked.
pub fn doubt(figure: &Figure, part: Part) -> f32 {
    if part == Part::Trunk {
        return 0.0;
    }
    let limb = figure.limb(part);
    let overlap = |level: f32| {
        let point_px = limb.axis_px(level);
        let twin = ramp(figure.to_chart(part.twin(), point_px).x.abs(), 0.16, 0.08);
        if part.is_leg() {
            return twin * ramp(limb.behind_m[1] - figure.limb(part.twin()).behind_m[1], -0.05, 0.05);
        }
        let chart = figure.to_chart(Part::Trunk, point_px);
        let trunk = ramp(chart.x.abs(), 0.33, 0.22) * ramp(chart.y, -0.2, -0.1);
        let other_hand = ramp(figure.hand_distance(part.side().other(), point_px), 0.2, 0.1);
        trunk.max(twin).max(other_hand).max(ramp(figure.head_gap(point_px), 0.08, 0.0))
    };
    let flaws = [
        ramp(limb.bend_rad.abs(), 0.7, 1.3),
        ramp(limb.foreshortening(0).min(limb.foreshortening(1)), 0.7, 0.5),
        ramp(limb.confidence[1], 0.5, 0.2),
    ];
    [0.35, 0.55, 0.75, 0.95].map(|share| overlap(share * limb.length())).into_iter().chain(flaws).fold(0.0, f32::max)
}
