//! The second pass: lifts each part of one frame into its chart and decides what is cloth.
//!
//! In the result, `aside` marks texels that an arm, a hand, hair or the frame's edge hid. There `alpha` is a guess
//! from the body's shape.

use anyhow::Result;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_capture::{Side, Vec2};
use fitroom_db::{Kind, Layout, Panel, Part, Sheet};

use super::pattern::{self, CROTCH};
use super::survey::{ClipColours, Shot, Survey};
use super::{edges, hem};
use crate::maths::{belief, from_byte, lerp, ramp, to_byte};
use crate::mirror::body::{Body, HIP_LEVEL};

#[derive(Clone, Copy, Default)]
struct Texel {
    /// The person, less their head and bare skin.
    clothed: f32,
    hidden: f32,
    /// Log-odds for the garment against anything else on the person.
    cloth_odds: f32,
    /// 1 where the person shows unhidden.
    seen: f32,
}

struct Cutter<'a> {
    kind: Kind,
    shot: &'a Shot,
    body: &'a Body,
    colours: &'a ClipColours,
    crop: Sheet,
}

/// `None` where the cut-out failed: too little cloth where the kind surely has some.
pub fn cut(survey: &Survey, number: usize, layout: &Layout) -> Result<Option<Sheet>> {
    let shot = &survey.shots[number];
    let cutter = Cutter {
        kind: survey.kind,
        shot,
        body: &shot.body,
        colours: &survey.clips[shot.clip],
        crop: survey.crop(shot)?,
    };
    let mut sheet = Sheet::blank(layout.size());
    for panel in &layout.panels {
        let piece = cutter.panel(panel);
        if panel.part == Part::Trunk {
            let levels = pattern::surely_cloth(survey.kind, Part::Trunk);
            let core = (0..50).map(|n| {
                Vec2::new((n % 5) as f32 * 0.07 - 0.14, lerp(levels.start, levels.end, (n / 5) as f32 / 14.0))
            });
            if core.filter(|&at| piece.alpha.nearest(panel.to_texel(at)) > 127).count() < 25 {
                return Ok(None);
            }
        }
        sheet.paste(panel, &piece);
    }
    Ok(Some(sheet))
}

impl Cutter<'_> {
    fn panel(&self, panel: &Panel) -> Sheet {
        let rows: Vec<_> =
            (0..panel.height).map(|y| self.body.figure.row_px(panel.part, panel.to_chart(0, y).y)).collect();
        let points_px =
            Plane::from_fn(panel.width, panel.height, |x, y| rows[y].0 + rows[y].1 * panel.to_chart(x, y).x);
        let in_crop = points_px.map(|point_px| <[f32; 2]>::from(self.shot.to_crop(point_px)));
        let (colour, mask) = (self.crop.colour.remapped(&in_crop), self.crop.alpha.remapped(&in_crop));
        let matte = self.colours.has_matte.then(|| self.crop.aside.remapped(&in_crop));
        let texels = Plane::from_fn(panel.width, panel.height, |x, y| {
            let matte = matte.as_ref().map(|matte| from_byte(matte[(x, y)]));
            self.judge(
                panel.part,
                panel.to_chart(x, y),
                points_px[(x, y)],
                colour[(x, y)],
                from_byte(mask[(x, y)]),
                matte,
            )
        });
        let sigma = 0.005 * panel.texels_per_torso;
        let hidden = texels
            .map(|texel| to_byte(texel.hidden))
            .blurred(sigma)
            .map(|value| to_byte(ramp(value.into(), 60.0, 160.0)));
        let hidden = hidden.dilated(0.012 * panel.texels_per_torso);
        let mut alpha = texels.zip(&hidden, |texel, hidden| to_byte(texel.clothed).max(hidden));
        self.trim_sides(panel, &mut alpha, &hidden);
        self.trim_ends(panel, &mut alpha, &texels, &hidden);
        if matte.is_none() {
            alpha = edges::clean_outline(&alpha, panel);
        }
        // Outside the guess too, the hidden stays unknown: another frame may show cloth there.
        let near = alpha.dilated(0.06 * panel.texels_per_torso);
        Sheet { colour, aside: hidden.zip(&near, u8::min), alpha }
    }

    fn judge(&self, part: Part, chart: Vec2, point_px: Vec2, colour: [u8; 3], mask: f32, matte: Option<f32>) -> Texel {
        let (figure, colours) = (&self.body.figure, self.colours);
        let (width, height) = colours.frame_size;
        if point_px.min() < 2.0 || point_px.x > width as f32 - 3.0 || point_px.y > height as f32 - 3.0 {
            return Texel { hidden: 1.0, ..Texel::default() };
        }
        let most = if colours.plain_backdrop { 8.0 } else { 2.5 };
        let person =
            matte.unwrap_or_else(|| belief(10.0 * (mask - 0.55) + colours.person.of(colour).clamp(-8.0, most)));
        if person == 0.0 && mask < 0.1 {
            return Texel::default();
        }
        let (skin, hair) = (colours.skin.of(colour).clamp(-6.0, 6.0), colours.hair.of(colour).clamp(-6.0, 6.0));
        let head_gap = figure.head_gap(point_px);
        let mut hidden: f32 = 0.0;
        let mut hand_distance = f32::MAX;
        for arm in Part::ARMS.into_iter().filter(|&arm| arm != part) {
            hand_distance = hand_distance.min(figure.hand_distance(arm.side(), point_px));
            hidden = hidden.max(self.under_arm(part, arm, point_px));
        }
        // Generous, since a blurred finger left in the cloth is worse than cloth taken from another frame.
        hidden = hidden.max(ramp(hand_distance, 0.17, 0.15)).max(belief(skin - 1.0) * ramp(hand_distance, 0.4, 0.3));
        let mut bare = belief(skin - 2.0);
        if part == Part::Trunk && chart.y < 0.7 {
            let above = ramp(chart.y - pattern::shoulder_line(chart.x), 0.02, -0.02);
            let neck = ramp(chart.x.abs(), 0.16, 0.08) * ramp(chart.y, 0.0, -0.2);
            let hair = belief(hair - 1.0 - 4.0 * head_gap.max(0.0) + 1.5 * above);
            let head = belief((-40.0 * head_gap).min(7.0) + skin.max(-3.0)).max(belief(skin - 2.0 + 3.5 * neck));
            // Hair beside the neck covers nothing; hair on a shoulder hides cloth.
            bare = head.max(hair * above.max(neck));
            hidden = hidden.max(hair)
                * (1.0 - above)
                * (1.0 - ramp(chart.x.abs(), 0.15, 0.11) * ramp(chart.y, -0.02, -0.08));
        } else if part.is_arm() {
            hidden = hidden
                .max(ramp(head_gap, 0.03, 0.0))
                .max(belief(hair - 1.5 - 4.0 * head_gap) * ramp(chart.y, 0.4, 0.3));
        }
        // A guess at hidden cloth never reaches outside the person.
        hidden *= ramp(mask, 0.3, 0.5);
        let seen = if matte.is_some() { 1.0 } else { person } * (1.0 - hidden);
        match matte {
            Some(matte) => Texel { clothed: matte, hidden, cloth_odds: 6.0 * matte - 3.0, seen: seen * mask },
            None => Texel {
                clothed: person * (1.0 - bare),
                hidden,
                cloth_odds: colours.cloth(colour).clamp(-3.0, 3.0),
                seen,
            },
        }
    }

    /// 1 where `arm` lies over `part`.
    fn under_arm(&self, part: Part, arm: Part, point_px: Vec2) -> f32 {
        let (figure, limb) = (&self.body.figure, self.body.figure.limb(arm));
        let chart = limb.to_chart(point_px);
        let gap = self.body.outline.gap(arm, chart);
        if gap > 0.1 || limb.behind_m[usize::from(chart.y > limb.lengths[0])] > 0.14 {
            return 0.0;
        }
        // An arm across the body is tracked worse than one beside it, and casts a shadow.
        let across = if part == Part::Trunk {
            ramp(figure.to_chart(part, limb.axis_px(chart.y)).x.abs(), 0.36, 0.24)
        } else {
            0.5
        };
        ramp(gap - 0.075 * across, 0.01, -0.01) * ramp(chart.y, 0.08, 0.16)
    }

    /// Cuts the part off where its neighbour begins.
    fn trim_sides(&self, panel: &Panel, alpha: &mut Grey, hidden: &Grey) {
        let (part, outline) = (panel.part, &self.body.outline);
        let centre = (panel.to_texel(Vec2::zeros()).x as usize).min(panel.width - 1);
        for side in 0..2 {
            let outward: Vec<usize> =
                if side == 0 { (0..centre).rev().collect() } else { (centre..panel.width).collect() };
            let mut carried = outline.reach(part, HIP_LEVEL, side);
            for y in 0..panel.height {
                let level = panel.to_chart(0, y).y;
                let seen = outline.seen(part, level, side);
                let (mut limit, mut feather) = (outline.reach(part, level, side) + 0.07 * seen, 0.008);
                if part == Part::Trunk && level > HIP_LEVEL {
                    // A skirt's edge is followed row by row, and continued where a hand hides it.
                    let last = outward.iter().rfind(|&&x| alpha[(x, y)] > 127).copied().unwrap_or(centre);
                    let edge = panel.to_chart(last, y).x.abs();
                    carried += if hidden[(last, y)] > 60 { 0.1 } else { 1.5 } / panel.texels_per_torso;
                    carried = carried.min(edge.max(limit) + 0.02);
                    limit = lerp(limit, carried, ramp(level, HIP_LEVEL, HIP_LEVEL + 0.1));
                } else if part == Part::Trunk {
                    // The corner of the shoulder is left to the sleeve, or to the bare arm.
                    limit = lerp(limit.max(0.36), limit, ramp(level, 0.05, 0.3));
                } else {
                    feather += 0.05 * (1.0 - seen) * ramp(level, 0.3, 0.1);
                }
                for &x in &outward {
                    let kept = ramp(panel.to_chart(x, y).x.abs(), limit + feather, limit - feather);
                    alpha[(x, y)] = to_byte(from_byte(alpha[(x, y)]) * kept);
                }
            }
        }
    }

    /// Cuts at the hem, cuff and waist, and fades the part out where it joins another.
    fn trim_ends(&self, panel: &Panel, alpha: &mut Grey, texels: &Plane<Texel>, hidden: &Grey) {
        let inside = |x: usize, y: usize| {
            self.body.outline.gap(panel.part, Vec2::new(panel.to_chart(x, y).x, panel.to_chart(x, y).y.min(1.2))) < 0.1
        };
        let seen = Plane::from_fn(panel.width, panel.height, |x, y| {
            if hidden[(x, y)] < 60 && (alpha[(x, y)] > 0 || inside(x, y)) { texels[(x, y)].seen } else { 0.0 }
        });
        let evidence = seen.zip(texels, |seen, texel| seen * texel.cloth_odds).blurred(0.006 * panel.texels_per_torso);
        let hem = pattern::hem(self.kind, panel.part).map(|opening| hem::find(panel, &evidence, &seen, opening));
        let waist = pattern::waist(self.kind).filter(|_| panel.part == Part::Trunk);
        let waist = waist.map(|opening| hem::find(panel, &evidence.map(|odds| -odds), &seen, opening));
        let texel = 1.0 / panel.texels_per_torso;
        alpha.update(|x, y, alpha| {
            if *alpha == 0 {
                return;
            }
            let chart = panel.to_chart(x, y);
            let below = hem.as_ref().map_or_else(
                || ramp(chart.y, CROTCH.end, CROTCH.start),
                |hem| ramp(chart.y - hem[x], 0.5 * texel, -1.5 * texel),
            );
            let above = match &waist {
                Some(waist) => ramp(chart.y - waist[x], -0.5 * texel, 1.5 * texel),
                None => edges::root_fade(panel.part, chart),
            };
            *alpha = to_byte(from_byte(*alpha) * below * above);
        });
    }
}

/// From 0 to 1: how little a limb's own pixels can be trusted, because it is bent double, points at the camera, lies
/// over other cloth or is poorly tracked.
pub fn doubt(figure: &crate::mirror::body::Figure, part: Part) -> f32 {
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
        let other_hand = ramp(figure.hand_distance(Side::other(part.side()), point_px), 0.2, 0.1);
        trunk.max(twin).max(other_hand).max(ramp(figure.head_gap(point_px), 0.08, 0.0))
    };
    let flaws = [
        ramp(limb.bend_rad.abs(), 0.7, 1.3),
        ramp(limb.foreshortening(0).min(limb.foreshortening(1)), 0.7, 0.5),
        ramp(limb.confidence[1], 0.5, 0.2),
    ];
    [0.35, 0.55, 0.75, 0.95].map(|share| overlap(share * limb.length())).into_iter().chain(flaws).fold(0.0, f32::max)
}
