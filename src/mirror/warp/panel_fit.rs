//! Fits one panel of a straightened garment to the wearer's body. No model wore such a garment, so its own outline
//! stands for one.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::{Kind, Panel, Part};

use super::TrueSize;
use super::layer::{Layer, Vertex};
use super::moving_least_squares::{self, Control};
use super::texture::ClothTexture;
use crate::maths::{lerp, quantile, smoothed};
use crate::person::{BodyEstimate, CROSS_SECTIONS, Figure, HIP_LEVEL, bone_lengths, cross_section_level};

/// How far cloth stands off the body at least.
const EASE: f32 = 0.018;
/// No level is widened more than this beyond the layer's mean, which keeps prints true.
const MOST_UNEVEN: f32 = 1.18;
/// A cell squeezed below this share of its area is near to folding.
const LEAST_AREA: f32 = 0.3;

/// Where the cloth should end, given where it does.
///
/// Joints are found a little differently on each person, so a hem or cuff that all but reaches the hip, wrist or
/// ankle is taken to reach it. Cropped garments keep their length.
fn wanted_end(kind: Kind, part: Part, end: f32) -> f32 {
    /// A full-length hem lies this far below the hips, and cloth beyond this share of the full length is taken to reach
    /// it.
    const BELOW_HIPS: f32 = 0.03;
    const NEARLY_FULL_SHARE: f32 = 0.76;
    let full = if part == Part::Trunk { HIP_LEVEL + BELOW_HIPS } else { bone_lengths(part).iter().sum() };
    let stretches = if part == Part::Trunk { kind.covers_chest() } else { true };
    if stretches && end > NEARLY_FULL_SHARE * full { end.max(full) } else { end }
}

type Wearer<'a> = (&'a BodyEstimate, Option<TrueSize>);

/// The cloth and the body at one cross-section, each as the chart's x of both edges.
struct Row {
    level: f32,
    cloth: [f32; 2],
    body: [f32; 2],
}

impl Row {
    fn needed_scale(&self) -> f32 {
        (self.body[1] - self.body[0]) / (self.cloth[1] - self.cloth[0])
    }

    /// How far the cloth must move sideways, at a scale, to cover the body. With `play` 1 it moves no further.
    fn shift(&self, scale: f32, play: f32) -> f32 {
        let slack = play * ((scale - self.needed_scale()) * (self.cloth[1] - self.cloth[0]) / 2.0).max(0.0);
        let offset = (self.body[0] + self.body[1] - self.cloth[0] - self.cloth[1]) / 2.0;
        offset - offset.clamp(-slack, slack)
    }
}

/// Controls on both edges of the cloth, in the part's chart.
///
/// The layer is narrowed as a whole until it touches the body, then let out where the body needs more. It is never
/// pulled in to the body's shape, so it keeps its cut. A garment of known size starts from that size instead.
fn controls(
    cloth: &ClothTexture,
    kind: Kind,
    panel: &Panel,
    part: Part,
    (estimate, size): Wearer,
    stretch: f32,
) -> Vec<Control> {
    /// A coat is narrowed to no less than the first scale, and anything else to the second.
    const LEAST_COAT_SCALE: f32 = 0.9;
    const LEAST_SCALE: f32 = 0.75;
    /// The whole layer takes this quantile of the scales that its rows need, and no row more than the second.
    const SCALE_QUANTILE: f32 = 0.7;
    const MOST_SCALE: f32 = 1.8;
    /// The play of a trunk and of a limb. See [`Row::shift`].
    const TRUNK_PLAY: f32 = 0.6;
    const LIMB_PLAY: f32 = 0.2;
    /// Cloth that begins above this level hangs from the second, and keeps this share of its first row's fit there.
    const LOWEST_HANGING_LEVEL: f32 = 0.3;
    const ROOT_LEVEL: f32 = -0.12;
    const ROOT_FIT_SHARE: f32 = 0.3;
    /// Other cloth keeps that fit up to this far above its first row.
    const ABOVE_FIRST_ROW: f32 = 0.3;
    /// The distances of the controls below the last cross-section.
    const FLARE_DROPS: [f32; 3] = [0.3, 0.9, 1.6];
    /// With no cross-section, cloth is pinned at these x.
    const PINNED_EDGES: [f32; 2] = [-0.2, 0.2];
    let row = |level: f32| {
        let [low, high] = estimate.edges(part, level);
        let body = [low - EASE, high + EASE];
        Some(Row { level, cloth: cloth.edges(panel, level / stretch)?, body })
    };
    let rows: Vec<Row> = (0..CROSS_SECTIONS).filter_map(|section| row(cross_section_level(part, section))).collect();
    let least = if kind == Kind::Coat { LEAST_COAT_SCALE } else { LEAST_SCALE };
    let overall = quantile(rows.iter().map(Row::needed_scale), SCALE_QUANTILE).unwrap_or(1.0).clamp(least, 1.0);
    let overall = size.map_or(overall, |size| if part == Part::Trunk { size.breadth } else { size.length });
    let scales = smoothed(&rows.iter().map(|row| row.needed_scale().clamp(overall, MOST_SCALE)).collect::<Vec<_>>(), 1);
    let play = if part == Part::Trunk { TRUNK_PLAY } else { LIMB_PLAY };
    let shifts = smoothed(&rows.iter().zip(&scales).map(|(row, &scale)| row.shift(scale, play)).collect::<Vec<_>>(), 1);
    let mean_scale = scales.iter().sum::<f32>() / scales.len() as f32;
    let mut controls = Vec::new();
    let mut add_row = |level: f32, [left, right]: [f32; 2], shift: f32, scale: f32| {
        let centre = (left + right) / 2.0;
        controls.extend(
            [left, right]
                .map(|x| (Vec2::new(x, level / stretch), Vec2::new(centre + shift + (x - centre) * scale, level))),
        );
    };
    for (n, &Row { level, cloth: edges, .. }) in rows.iter().enumerate() {
        let scale = scales[n].clamp(mean_scale / MOST_UNEVEN, mean_scale * MOST_UNEVEN);
        add_row(level, edges, shifts[n], scale);
        if n == 0 {
            // The collar stays on the neck, and a limb's root on its joint.
            let hangs_here = part != Part::Trunk || level < LOWEST_HANGING_LEVEL;
            let kept = if hangs_here { ROOT_FIT_SHARE } else { 1.0 };
            add_row(
                if hangs_here { ROOT_LEVEL } else { level - ABOVE_FIRST_ROW },
                edges,
                shifts[n] * kept,
                lerp(1.0, scale, kept),
            );
        }
        if n + 1 == rows.len() {
            // Below the last cross-section the cloth keeps its own flare.
            FLARE_DROPS.into_iter().for_each(|below| add_row(level + below, edges, shifts[n] * (-below).exp(), scale));
        }
    }
    if rows.is_empty() {
        [0.0, 1.0].into_iter().for_each(|level| add_row(level, PINNED_EDGES, 0.0, 1.0));
    }
    controls
}

fn nearly_folds(from: &Plane<Vec2>, to: &Plane<Vec2>) -> bool {
    let area = |grid: &Plane<Vec2>, x: usize, y: usize| {
        (grid[(x + 1, y)] - grid[(x, y)]).perp(&(grid[(x, y + 1)] - grid[(x, y)]))
    };
    (0..from.height() - 1).any(|y| (0..from.width() - 1).any(|x| area(to, x, y) < LEAST_AREA * area(from, x, y)))
}

/// Warps a grid by MLS, stiffened as far as it takes not to fold.
fn bounded_warp(grid: &Plane<Vec2>, controls: &[Control]) -> Plane<Vec2> {
    /// The stiffnesses that are tried in turn.
    const STIFFNESSES: [f32; 4] = [0.1, 0.3, 1.0, 10.0];
    let mut warps = STIFFNESSES
        .into_iter()
        .map(|stiffness| grid.map(|point| moving_least_squares::warp(controls, point, stiffness)));
    warps.find(|warped| !nearly_folds(grid, warped)).unwrap_or_else(|| grid.clone())
}

/// Lays `panel` of the cloth on `part` of a figure. Without a wearer, widths and lengths are left as filmed.
pub fn fit<'a>(
    cloth: &'a ClothTexture,
    kind: Kind,
    panel: &Panel,
    part: Part,
    figure: &Figure,
    wearer: Option<Wearer>,
) -> Layer<'a> {
    /// The mesh's spacing across and along a part.
    const TRUNK_SPACING: Vec2 = Vec2::new(0.16, 0.12);
    const LIMB_SPACING: Vec2 = Vec2::new(0.11, 0.04);
    /// Cloth that ends above this level is not stretched to reach a joint.
    const SHORTEST_STRETCHED: f32 = 0.1;
    /// Cloth grows to at most this many times a limb's length.
    const LONGEST_RATIO: f32 = 1.05;
    let (low, high) = (panel.origin, panel.to_chart(panel.width - 1, panel.height - 1));
    // Limbs need close rows to round the hinge.
    let spacing = if part == Part::Trunk { TRUNK_SPACING } else { LIMB_SPACING };
    let cells = (high - low).component_div(&spacing).map(|cells| cells.ceil().max(1.0));
    let step = (high - low).component_div(&cells);
    let grid = Plane::from_fn(cells.x as usize + 1, cells.y as usize + 1, |x, y| {
        low + step.component_mul(&Vec2::new(x as f32, y as f32))
    });
    let end = cloth.end_level(panel);
    let stretch = if wearer.is_some() && end > SHORTEST_STRETCHED { wanted_end(kind, part, end) / end } else { 1.0 };
    // A sleeve or leg that is too long gathers at the wrist or ankle.
    let longest = if part == Part::Trunk {
        f32::MAX
    } else {
        (LONGEST_RATIO * bone_lengths(part).iter().sum::<f32>() / end).max(stretch)
    };
    let stretch = wearer.and_then(|(_, size)| size).map_or(stretch, |size| (stretch * size.length).min(longest));
    let fitted = match wearer {
        Some(wearer) => bounded_warp(&grid, &controls(cloth, kind, panel, part, wearer, stretch)),
        None => grid.clone(),
    };
    let mesh = grid.zip(&fitted, |from, to| Vertex {
        px: figure.to_px(part, if part == Part::Trunk { to } else { figure.limb(part).bunched(to) }),
        texel: cloth.to_texel(panel.to_texel(from)),
        is_beyond_hinge: part != Part::Trunk && to.y + step.y > bone_lengths(part)[0],
    });
    Layer { part, cloth, mesh, end_level: end * stretch, is_lining: false, tailoring: Default::default() }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn even_crossed_controls_do_not_fold_the_grid() {
        let grid = Plane::from_fn(8, 12, |x, y| Vec2::new(x as f32, y as f32) * 0.1);
        let mut random = StdRng::seed_from_u64(3);
        let mut would_fold = 0;
        for _ in 0..50 {
            let mut point = |size: f32| Vec2::from_fn(|_, _| random.random_range(-size..size));
            let controls: Vec<Control> = (0..10)
                .map(|_| point(0.5).add_scalar(0.5))
                .collect::<Vec<_>>()
                .into_iter()
                .map(|from| (from, from + point(0.3)))
                .collect();
            would_fold +=
                usize::from(nearly_folds(&grid, &grid.map(|at| moving_least_squares::warp(&controls, at, 0.1))));
            let warped = bounded_warp(&grid, &controls);
            let turns_left = |x: usize, y: usize| {
                (warped[(x + 1, y)] - warped[(x, y)]).perp(&(warped[(x, y + 1)] - warped[(x, y)])) > 0.0
            };
            assert!((0..7).all(|x| (0..11).all(|y| turns_left(x, y))));
        }
        assert!(would_fold > 10);
    }
}
