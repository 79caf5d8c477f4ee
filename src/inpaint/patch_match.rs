//! Patch synthesis, coarse to fine (Wexler et al. 2007), with PatchMatch's search (Barnes et al. 2009).

use fitroom_capture::picture::{Grey, Plane, Rgb};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::smooth::extend_colour;
use crate::maths::{mix, quantile, smoothstep};

/// A patch reaches this many pixels each way.
const RADIUS: usize = 3;
/// A pyramid ends where no hole is deeper than this, or the picture is smaller than that.
const SHALLOW_PX: f32 = 5.0;
const SMALLEST_SIDE_PX: usize = 32;
/// Patches compared at one level. A large hole gets fewer rounds, and at last only the matches from the level below.
const BUDGET: usize = 400_000;
/// A patch from this many of the hole's depths away, and this much more, costs as much as this error in each value.
/// Plain cloth matches anything better than a print does, however far off it lies.
const SOURCE_REACH: f32 = 2.0;
const LEAST_REACH_PX: f32 = 8.0;
const REACH_ERROR: f32 = 12.0;
/// No patch costs more than this many times that, so that a repeat of a print is still found.
const FARTHEST: f32 = 9.0;
/// Distances from what is known: up to the first a hole's edge is continued, and from the second it says nothing.
const GUESS_DEPTHS_PX: [f32; 2] = [5.0, 14.0];
/// The quantile of the colours round a hole that is taken for its own.
const UNSHADED: f32 = 0.7;
const MOST_ROUNDS: usize = 6;
const TRIES_PER_ROUND: usize = 10;

type Place = (usize, usize);

fn reach_px(depth_px: f32) -> f32 {
    SOURCE_REACH * depth_px + LEAST_REACH_PX
}

struct Level {
    colour: Rgb,
    /// Pixels whose patches may be copied.
    usable: Grey,
    /// Those whose patches touch the hole.
    targets: Vec<Place>,
    hole: Grey,
    matches: Plane<Option<[u16; 2]>>,
    reach_px: f32,
}

impl Level {
    /// Summed squared difference and the cost of the way between, given up once it passes `limit`.
    #[inline]
    fn distance(&self, a: Place, b: Place, limit: u32) -> u32 {
        let row =
            |(x, y): Place, down: usize| self.colour.row(y + down - RADIUS)[x - RADIUS..=x + RADIUS].as_flattened();
        let reaches = (a.0.abs_diff(b.0).pow(2) + a.1.abs_diff(b.1).pow(2)) as f32 / self.reach_px.powi(2);
        let mut sum =
            (reaches.powi(2).min(FARTHEST) * (3 * (2 * RADIUS + 1).pow(2)) as f32 * REACH_ERROR.powi(2)) as u32;
        for down in 0..=2 * RADIUS {
            sum += row(a, down).iter().zip(row(b, down)).map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>();
            if sum >= limit {
                break;
            }
        }
        sum
    }

    fn source(&self, (x, y): Place, offset: [isize; 2]) -> Option<Place> {
        let at = (x.checked_add_signed(offset[0])?, y.checked_add_signed(offset[1])?);
        (at.0 < self.usable.width() && at.1 < self.usable.height() && self.usable[at] > 0).then_some(at)
    }

    fn matched(&self, at: Place) -> Option<Place> {
        self.matches[at].map(|[x, y]| (x.into(), y.into()))
    }

    fn search(&mut self, round: usize, sources: &[Place], random: &mut SmallRng) {
        let way: isize = if round.is_multiple_of(2) { 1 } else { -1 };
        for n in 0..self.targets.len() {
            let at = self.targets[if way > 0 { n } else { self.targets.len() - 1 - n }];
            let anywhere = sources[random.random_range(0..sources.len())];
            let mut best = (anywhere, u32::MAX);
            let offer = |best: &mut (Place, u32), source: Option<Place>| {
                let Some(source) = source else { return };
                let distance = self.distance(at, source, best.1);
                if distance < best.1 {
                    *best = (source, distance);
                }
            };
            offer(&mut best, self.matched(at));
            for step in [[way, 0], [0, way]] {
                let neighbour = (at.0.wrapping_add_signed(-step[0]), at.1.wrapping_add_signed(-step[1]));
                offer(&mut best, self.matched(neighbour).and_then(|theirs| self.source(theirs, step)));
            }
            offer(&mut best, Some(anywhere));
            for reach in [32i32, 16, 8, 4, 2, 1] {
                let near = self.source(best.0, [(); 2].map(|()| random.random_range(-reach..=reach) as isize));
                offer(&mut best, near);
            }
            self.matches[at] = Some([best.0.0 as u16, best.0.1 as u16]);
        }
    }

    /// Each pixel of the hole takes the mean of what the patches within `radius` of it say.
    fn vote(&mut self, radius: usize) {
        let mut sums = Plane::filled(self.colour.width(), self.colour.height(), [0u16; 4]);
        for &at in &self.targets {
            let Some(source) = self.matched(at) else { continue };
            for down in 0..=2 * radius {
                let from = &self.colour.row(source.1 + down - radius)[source.0 - radius..=source.0 + radius];
                for (sum, &[r, g, b]) in sums.row_mut(at.1 + down - radius)[at.0 - radius..].iter_mut().zip(from) {
                    *sum = [sum[0] + u16::from(r), sum[1] + u16::from(g), sum[2] + u16::from(b), sum[3] + 1];
                }
            }
        }
        for ((pixel, sum), &hole) in self.colour.pixels_mut().iter_mut().zip(sums.pixels()).zip(self.hole.pixels()) {
            if hole > 0 && sum[3] > 0 {
                *pixel = [0, 1, 2].map(|channel| ((sum[channel] + sum[3] / 2) / sum[3]) as u8);
            }
        }
    }
}

fn places(mask: &Grey) -> Vec<Place> {
    let (width, height) = mask.size();
    let inner = (RADIUS..height.saturating_sub(RADIUS))
        .flat_map(|y| (RADIUS..width.saturating_sub(RADIUS)).map(move |x| (x, y)));
    inner.filter(|&at| mask[at] > 0).collect()
}

/// `None` where there is no whole patch to copy.
fn solve(colour: &Rgb, hole: &Grey, known: &Grey, depth_px: f32, random: &mut SmallRng) -> Option<Level> {
    let (width, height) = colour.size();
    let sources = places(&known.eroded(RADIUS as f32));
    sources.first()?;
    let mut usable = Grey::zeroed(width, height);
    sources.iter().for_each(|&at| usable[at] = 255);
    let half =
        |plane: &Grey, least: u8| plane.resized(width / 2, height / 2).map(|share| if share > least { 255 } else { 0 });
    let coarse = (depth_px > SHALLOW_PX && width.min(height) >= 2 * SMALLEST_SIDE_PX)
        .then(|| {
            solve(&colour.resized(width / 2, height / 2), &half(hole, 0), &half(known, 250), depth_px / 2.0, random)
        })
        .flatten();
    let targets = places(&hole.dilated(RADIUS as f32 - 1.0));
    let matches = Plane::filled(width, height, None);
    let mut level =
        Level { colour: colour.clone(), usable, targets, hole: hole.clone(), matches, reach_px: reach_px(depth_px) };
    if let Some(coarse) = &coarse {
        let guess = coarse.colour.resized(width, height);
        level.colour.update(|x, y, pixel| *pixel = if hole[(x, y)] > 0 { guess[(x, y)] } else { *pixel });
        for &(x, y) in &level.targets {
            let below = coarse.matched(((x / 2).min(width / 2 - 1), (y / 2).min(height / 2 - 1)));
            let source = below.and_then(|(u, v)| level.source((2 * u + x % 2, 2 * v + y % 2), [0, 0]));
            level.matches[(x, y)] = source.map(|(u, v)| [u as u16, v as u16]);
        }
        level.vote(1);
    }
    let rounds =
        (BUDGET / (TRIES_PER_ROUND * level.targets.len() + 1)).clamp(usize::from(coarse.is_none()), MOST_ROUNDS);
    for round in 0..rounds {
        level.search(round, &sources, random);
        // The last vote is narrow, since a wide one blurs the weave.
        level.vote(if round + 1 == rounds { 1 } else { RADIUS });
    }
    Some(level)
}

/// The hole's edge continued, and deeper in the usual colour round it. The edge lies in the shadow of what hid it.
fn first_guess(colour: &Rgb, known: &Grey, depths_px: &Plane<f32>, deepest_px: f32) -> Rgb {
    let smooth = extend_colour(colour, known);
    if deepest_px <= GUESS_DEPTHS_PX[0] {
        return smooth;
    }
    let off_middle_px = depths_px.map(|depth_px| 255 * u8::from(depth_px > deepest_px / 2.0)).distance_outside_px();
    let near = off_middle_px.zip(known, |distance_px, known| known * u8::from(distance_px < reach_px(deepest_px)));
    let soft = smooth.blurred(RADIUS as f32);
    let nearby = || soft.pixels().iter().zip(near.pixels()).step_by(3).filter(|(_, near)| **near > 0);
    let [Some(r), Some(g), Some(b)] =
        [0, 1, 2].map(|c| quantile(nearby().map(|(pixel, _)| f32::from(pixel[c])), UNSHADED))
    else {
        return smooth;
    };
    let usual = [r, g, b].map(|value| value as u8);
    smooth.zip(&known.distance_outside_px(), |pixel, depth_px| {
        mix(pixel, usual, smoothstep(depth_px, GUESS_DEPTHS_PX[0], GUESS_DEPTHS_PX[1]))
    })
}

/// Fills the pixels of `hole` with patches of the `known` ones, so that a print runs on. Both masks are 0 or 255.
/// The same input always gives the same picture.
pub fn synthesise(colour: &Rgb, hole: &Grey, known: &Grey) -> Rgb {
    let depths_px = hole.map(|hole| 255 - hole).distance_outside_px();
    let depth_px = depths_px.pixels().iter().copied().fold(0.0, f32::max).min(1e3);
    let smooth = first_guess(colour, known, &depths_px, depth_px);
    let solved = solve(&smooth, hole, known, depth_px, &mut SmallRng::seed_from_u64(1));
    let filled = solved.map_or(smooth, |level| level.colour);
    Rgb::from_fn(colour.width(), colour.height(), |x, y| if hole[(x, y)] > 0 { filled[(x, y)] } else { colour[(x, y)] })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stripes_and_checks_run_on_through_a_hole_where_a_blur_would_not() {
        type Print = fn(usize, usize) -> bool;
        let prints: [Print; 2] = [|_, y| y % 16 < 8, |x, y| (x / 12 + y / 12) % 2 == 0];
        for print in prints {
            let truth = Rgb::from_fn(160, 160, |x, y| if print(x, y) { [20, 30, 90] } else { [230, 225, 210] });
            let hole = Grey::from_fn(160, 160, |x, y| if x.abs_diff(70) < 14 && y.abs_diff(85) < 20 { 255 } else { 0 });
            let hidden = truth.zip(&hole, |pixel, hole| if hole > 0 { [200, 120, 90] } else { pixel });
            let known = hole.map(|hole| 255 - hole);
            let wrong = |filled: Rgb| {
                filled.zip(&truth, |a, b| a[0].abs_diff(b[0]) > 50).pixels().iter().filter(|&&is| is).count()
            };
            let patched = wrong(synthesise(&hidden, &hole, &known));
            let blurred = wrong(extend_colour(&hidden, &known));
            assert!(patched < 100 && blurred > 600, "{patched} {blurred}");
        }
    }
}
