//! The second pass: lifts each part of one frame into its chart and cuts the cloth out.
//!
//! In the result, `aside` marks texels that an arm, a hand, hair or the frame's edge hid. There `alpha` is a guess
//! from the body's shape.

use anyhow::Result;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::{Layout, Panel, Part, Sheet};

use super::edges;
use super::hem::Evidence;
use super::parsing::{self, Sample, Texel};
use super::pattern::{self, CROTCH, Opening};
use super::survey::{ClipColours, Shot, Survey};
use crate::maths::{from_byte, lerp, quantile, ramp, to_byte};
use crate::mirror::body::{Body, HIP_LEVEL};
use crate::parallel;

/// Outlines are smooth, so they are judged no finer than this.
const JUDGED_TEXELS_PER_TORSO: f32 = 90.0;
/// Frames that vote on where the hems are.
const VOTERS: usize = 40;

/// A panel's hem and waist, where it has them.
type Openings = [Option<Opening>; 2];

/// Cuts the frames of one survey.
pub struct Shears<'a> {
    survey: &'a Survey,
    layout: &'a Layout,
    openings: Vec<Openings>,
}

impl<'a> Shears<'a> {
    /// Finds each opening over the whole footage, so that single frames need only look near it.
    pub fn new(survey: &'a Survey, layout: &'a Layout) -> Result<Self> {
        let of_kind = |panel: &Panel| {
            [pattern::hem(survey.kind, panel.part), pattern::waist(survey.kind).filter(|_| panel.part == Part::Trunk)]
        };
        let mut openings: Vec<Openings> = layout.panels.iter().map(of_kind).collect();
        let (stride, mut votes) = (survey.shots.len().div_ceil(VOTERS), Vec::new());
        let vote = |n: usize| {
            let cutter = Cutter::new(survey, n * stride)?;
            let levels = |(panel, openings): (&Panel, &Openings)| {
                let parsed = cutter.parse(panel);
                let levels = [0, 1].map(|end| {
                    openings[end].map(|opening| parsed.evidence(end == 1, |evidence| evidence.mean_level(opening)))
                });
                (levels.map(Option::unwrap_or_default), parsing::doubt(&cutter.body.figure, panel.part))
            };
            Ok(layout.panels.iter().zip(&openings).map(levels).collect::<Vec<_>>())
        };
        parallel::map_in_order(survey.shots.len().div_ceil(stride), vote, |_, levels| {
            votes.push(levels);
            Ok(())
        })?;
        for (place, ends) in openings.iter_mut().enumerate() {
            let surest = votes.iter().map(|vote| vote[place].1).fold(1.0, f32::min);
            for (end, opening) in ends.iter_mut().enumerate() {
                let level = quantile(
                    votes.iter().filter(|vote| vote[place].1 < surest + 0.3).map(|vote| vote[place].0[end]),
                    0.5,
                );
                *opening = opening.and(level).map(|usual| Opening { first: usual - 0.08, usual, last: usual + 0.08 });
            }
        }
        Ok(Self { survey, layout, openings })
    }

    /// `None` where the cut-out failed: too little cloth where the kind surely has some.
    pub fn cut(&self, shot: usize) -> Result<Option<Sheet>> {
        let (cutter, mut sheet) = (Cutter::new(self.survey, shot)?, Sheet::blank(self.layout.size()));
        for (panel, openings) in self.layout.panels.iter().zip(&self.openings) {
            sheet.paste(panel, &cutter.piece(panel, openings));
        }
        let (trunk, levels) = (&self.layout.panels[0], pattern::surely_cloth(self.survey.kind, Part::Trunk));
        let core = (0..50)
            .map(|n| Vec2::new((n % 5) as f32 * 0.07 - 0.14, lerp(levels.start, levels.end, (n / 5) as f32 / 14.0)));
        Ok((core.filter(|&at| sheet.alpha.nearest(trunk.to_texel(at)) > 127).count() >= 25).then_some(sheet))
    }
}

/// One part of one frame, parsed on a coarse panel.
struct Parsed {
    panel: Panel,
    colour: Rgb,
    texels: Plane<Texel>,
    hidden: Grey,
    /// Cloth, seen or guessed, before it is cut at its openings.
    alpha: Grey,
    seen: Plane<f32>,
}

impl Parsed {
    fn evidence<T>(&self, is_waist: bool, ask: impl FnOnce(&Evidence) -> T) -> T {
        let sign = if is_waist { -1.0 } else { 1.0 };
        let odds = [0, 1].map(|n| self.seen.zip(&self.texels, |seen, texel| sign * seen * texel.cloth_odds[n]));
        ask(&Evidence { panel: &self.panel, colour: &self.colour, seen: &self.seen, odds })
    }

    /// Cuts at the hem, cuff and waist, and fades the part out where it joins another.
    fn trim_ends(&mut self, openings: &Openings) {
        let [hem, waist] =
            [0, 1].map(|end| openings[end].map(|opening| self.evidence(end == 1, |evidence| evidence.curve(opening))));
        let (panel, texel) = (&self.panel, 1.0 / self.panel.texels_per_torso);
        self.alpha.update(|x, y, alpha| {
            if *alpha > 0 {
                let chart = panel.to_chart(x, y);
                let below = hem.as_ref().map_or_else(
                    || ramp(chart.y, CROTCH.end, CROTCH.start),
                    |hem| ramp(chart.y - hem[x], 0.5 * texel, -1.5 * texel),
                );
                let above = waist.as_ref().map_or_else(
                    || edges::root_fade(panel.part, chart),
                    |waist| ramp(chart.y - waist[x], -0.5 * texel, 1.5 * texel),
                );
                *alpha = to_byte(from_byte(*alpha) * below * above);
            }
        });
    }

    /// Where the finished `alpha` cannot use this frame's colour.
    fn unusable(&self, alpha: &Grey) -> Grey {
        let size = |length: f32| length * self.panel.texels_per_torso;
        let (near, inner, core) = (alpha.dilated(size(0.06)), alpha.eroded(size(0.02)), alpha.eroded(size(0.07)));
        // The mask bridges narrow gaps, as between arm and waist, and tidying the outline closes more.
        let foreign = Grey::from_fn(alpha.width(), alpha.height(), |x, y| {
            let texel = &self.texels[(x, y)];
            let on_side = core[(x, y)] < 128 && self.panel.to_chart(x, y).y > 0.3;
            let is_foreign = texel.person < 0.5 || (on_side && (texel.like_backdrop || texel.clothed < 0.5));
            if is_foreign && inner[(x, y)] > 127 { 255 } else { 0 }
        });
        // Just outside the guess, the hidden stays unknown: another frame may show cloth there.
        self.hidden.zip(&near, u8::min).zip(&foreign.dilated(size(0.02)), u8::max)
    }
}

struct Cutter<'a> {
    shot: &'a Shot,
    body: &'a Body,
    colours: &'a ClipColours,
    crop: Sheet,
}

/// A pixel without more of a screen's `hue` than the cloth has of its `own`.
fn despilled(pixel: [u8; 3], hue: Vec3, own: f32) -> [u8; 3] {
    let colour = Vec3::new(pixel[0].into(), pixel[1].into(), pixel[2].into());
    // Spill is added light, so no channel is raised.
    let clean = colour - hue.add_scalar(-hue.min()) * (colour.dot(&hue) - own).max(0.0);
    [clean.x as u8, clean.y as u8, clean.z as u8]
}

impl<'a> Cutter<'a> {
    fn new(survey: &'a Survey, number: usize) -> Result<Self> {
        let shot = &survey.shots[number];
        Ok(Self { shot, body: &shot.body, colours: &survey.clips[shot.clip], crop: survey.crop(shot)? })
    }

    /// Where each texel of a panel lies in the frame, and in the crop.
    fn places(&self, panel: &Panel) -> (Plane<Vec2>, Plane<[f32; 2]>) {
        let rows: Vec<_> =
            (0..panel.height).map(|y| self.body.figure.row_px(panel.part, panel.to_chart(0, y).y)).collect();
        let points_px =
            Plane::from_fn(panel.width, panel.height, |x, y| rows[y].0 + rows[y].1 * panel.to_chart(x, y).x);
        let in_crop = points_px.map(|point_px| self.shot.to_crop(point_px).into());
        (points_px, in_crop)
    }

    fn parse(&self, fine: &Panel) -> Parsed {
        let panel = edges::coarse(fine, JUDGED_TEXELS_PER_TORSO);
        let (points_px, in_crop) = self.places(&panel);
        let (colour, mask) = (self.crop.colour.remapped(&in_crop), self.crop.alpha.remapped(&in_crop));
        let matte = self.colours.has_matte.then(|| self.crop.aside.remapped(&in_crop));
        let mut texels = Plane::from_fn(panel.width, panel.height, |x, y| {
            let (mask, matte) = (from_byte(mask[(x, y)]), matte.as_ref().map(|matte| from_byte(matte[(x, y)])));
            let sample = Sample {
                chart: panel.to_chart(x, y),
                point_px: points_px[(x, y)],
                colour: colour[(x, y)],
                mask,
                matte,
            };
            parsing::parse(self.body, self.colours, panel.part, sample)
        });
        let hidden = parsing::hidden(&panel, &mut texels);
        let mut alpha = texels.zip(&hidden, |texel, hidden| to_byte(texel.clothed).max(hidden));
        self.trim_sides(&panel, &mut alpha, &hidden);
        let seen = Plane::from_fn(panel.width, panel.height, |x, y| {
            let (person, chart) = (texels[(x, y)].person, panel.to_chart(x, y));
            let on_part = || {
                alpha[(x, y)] > 0
                    || chart.x.abs() < self.body.outline.reach(panel.part, chart.y, usize::from(chart.x > 0.0))
            };
            if person > 0.0 && hidden[(x, y)] < 60 && on_part() { person } else { 0.0 }
        });
        Parsed { panel, colour, texels, hidden, alpha, seen }
    }

    fn piece(&self, panel: &Panel, openings: &Openings) -> Sheet {
        let mut parsed = self.parse(panel);
        parsed.trim_ends(openings);
        let alpha = edges::clean_outline(&parsed.alpha, &parsed.panel);
        let [aside, mut alpha] = [parsed.unusable(&alpha), alpha].map(|plane| plane.resized(panel.width, panel.height));
        let in_crop = self.places(panel).1;
        if self.colours.has_matte {
            alpha = alpha.zip(&self.crop.aside.remapped(&in_crop).zip(&aside, u8::max), u8::min);
        }
        let mut colour = self.crop.colour.remapped(&in_crop);
        if let Some((hue, own)) = self.colours.spill {
            let inner =
                alpha.eroded(0.05 * panel.texels_per_torso).zip(&alpha, |inner, alpha| inner > 250 || alpha == 0);
            colour = colour.zip(&inner, |pixel, clean| if clean { pixel } else { despilled(pixel, hue, own) });
        }
        Sheet { colour, alpha, aside }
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
}
