//! Turns a coarse probability into a matte that follows the picture's own edges, by sampling (after Gastal and Oliveira
//! 2010): a pixel near the edge goes with whichever side has its colour nearby, so stripes and prints do no harm.

use fitroom_capture::Vec3;
use fitroom_capture::picture::{Grey, Plane, Rgb, luma};

use crate::inpaint::extend_colour;
use crate::maths::{from_byte, lerp, mix_share, smoothstep, to_byte};

/// Samples are taken this many lattice steps each way.
const REACH: usize = 4;
/// Squared colour distances below this are noise.
const NOISE: f32 = 30.0;
/// The log-odds that a sure prior gives, and the most that colour gives.
const PRIOR_ODDS: f32 = 2.6;
const COLOUR_ODDS: f32 = 3.2;
/// Contrasts between the two sides: below the first an edge cannot be placed within a pixel, from the second it can.
const CONTRASTS: [f32; 2] = [15.0, 50.0];

/// The colours of sure pixels on a lattice. Others are far from any colour.
struct Samples {
    colours: Plane<[f32; 3]>,
    step_px: usize,
}

impl Samples {
    fn new(colour: &Rgb, sure: &Grey, step_px: usize) -> Self {
        let colours = Plane::from_fn(colour.width().div_ceil(step_px), colour.height().div_ceil(step_px), |x, y| {
            let at = (x * step_px, y * step_px);
            if sure[at] > 127 { colour[at].map(f32::from) } else { [1e4; 3] }
        });
        Self { colours, step_px }
    }

    /// The squared distance to the most alike sample near a pixel, if there is any.
    fn nearest(&self, x: usize, y: usize, pixel: [f32; 3]) -> Option<f32> {
        let around = |at: usize, count: usize| {
            let centre = (at + self.step_px / 2) / self.step_px;
            centre.saturating_sub(REACH)..(centre + REACH + 1).min(count)
        };
        let mut least = f32::MAX;
        for row in around(y, self.colours.height()) {
            for [r, g, b] in &self.colours.row(row)[around(x, self.colours.width())] {
                let distance = (r - pixel[0]).powi(2) + (g - pixel[1]).powi(2) + (b - pixel[2]).powi(2);
                least = if distance < least { distance } else { least };
            }
        }
        (least < 1e6).then_some(least)
    }
}

fn above(plane: &Grey, least: u8) -> Grey {
    plane.map(|value| if value > least { 255 } else { 0 })
}

/// What is above `least` and further than `error_px` from an edge. A strap has no such part, so its middle stands in.
fn sure(shares: &Grey, least: u8, error_px: f32) -> Grey {
    const PLAINLY: u8 = 215;
    let cores = above(shares, least).eroded(error_px);
    above(shares, PLAINLY).zip(&cores.dilated(2.0 * error_px + 1.0), u8::saturating_sub).zip(&cores, u8::max)
}

/// The mean colour of the chosen pixels within three of one.
fn local_mean(colour: &Rgb, chosen: &Grey, x: usize, y: usize) -> Option<Vec3> {
    let around = |at: usize, count: usize| at.saturating_sub(3)..(at + 4).min(count);
    let mut sum = [0u32; 4];
    for row in around(y, colour.height()) {
        let columns = around(x, colour.width());
        for (&[r, g, b], _) in
            colour.row(row)[columns.clone()].iter().zip(&chosen.row(row)[columns]).filter(|pair| *pair.1 > 0)
        {
            sum = [sum[0] + u32::from(r), sum[1] + u32::from(g), sum[2] + u32::from(b), sum[3] + 1];
        }
    }
    (sum[3] > 0).then(|| Vec3::new(sum[0] as f32, sum[1] as f32, sum[2] as f32) / sum[3] as f32)
}

/// The coverage of each pixel. The edge of `prior` is trusted to within `error_px`.
pub fn matte(colour: &Rgb, prior: &Grey, error_px: f32) -> Grey {
    /// A pixel is surely inside or outside with more than this, out of 255, of that side.
    const SURE_INSIDE: u8 = 170;
    const SURE_OUTSIDE: u8 = 200;
    /// Shares of the error: the margin of the sure outside, the samples' step, and the blurs of prior and decision.
    const OUTSIDE_MARGIN_SHARE: f32 = 0.7;
    const STEP_SHARE: f32 = 0.7;
    const PRIOR_SIGMA_SHARE: f32 = 0.4;
    const DECISION_SIGMA_SHARE: f32 = 0.16;
    /// From these log-odds either way a pixel is decided.
    const DECISIVE_ODDS: f32 = 3.5;
    /// The blur that takes the steps out of an edge.
    const EDGE_SIGMA_PX: f32 = 0.8;
    /// The most say that a pixel's own colour has in its coverage.
    const MOST_TRUST: f32 = 0.85;
    let inside = sure(prior, SURE_INSIDE, error_px);
    let outside = sure(&prior.map(|share| 255 - share), SURE_OUTSIDE, OUTSIDE_MARGIN_SHARE * error_px);
    let step_px = ((STEP_SHARE * error_px).round() as usize).max(2);
    let [fronts, backs] = [&inside, &outside].map(|own| Samples::new(colour, own, step_px));
    let soft = prior.blurred(PRIOR_SIGMA_SHARE * error_px).zip(prior, u8::midpoint);
    let decided = Grey::from_fn(colour.width(), colour.height(), |x, y| {
        if inside[(x, y)] > 0 || outside[(x, y)] > 0 {
            return inside[(x, y)];
        }
        let pixel = colour[(x, y)].map(f32::from);
        let (by_prior, by_colour) = match fronts.nearest(x, y, pixel).zip(backs.nearest(x, y, pixel)) {
            Some((front, back)) => (soft[(x, y)], ((back + NOISE) / (front + NOISE)).ln()),
            // A strap is too thin to have a sure middle.
            None => (prior[(x, y)], 0.0),
        };
        let odds = PRIOR_ODDS * (2.0 * from_byte(by_prior) - 1.0) + by_colour.clamp(-COLOUR_ODDS, COLOUR_ODDS);
        to_byte(smoothstep(odds, -DECISIVE_ODDS, DECISIVE_ODDS))
    });
    let hard = above(&decided.blurred((DECISION_SIGMA_SHARE * error_px).max(EDGE_SIGMA_PX)), 127);
    let front = hard.eroded(1.0);
    let back = hard.dilated(1.0).map(|value| 255 - value);
    let mut alpha = hard.blurred(EDGE_SIGMA_PX);
    alpha.update(|x, y, alpha| {
        if front[(x, y)] > 0 || back[(x, y)] > 0 {
            *alpha = front[(x, y)];
        } else if let Some((front, back)) = local_mean(colour, &front, x, y).zip(local_mean(colour, &back, x, y)) {
            let across = front - back;
            let (share, _) = mix_share(Vec3::from(colour[(x, y)].map(f32::from)), back, front);
            let trust = MOST_TRUST * smoothstep(across.norm(), CONTRASTS[0], CONTRASTS[1]);
            *alpha = to_byte(lerp(from_byte(*alpha), share, trust));
        }
    });
    alpha
}

/// Takes the backdrop's colour out of an edge, and continues the inside's beyond it. Lenses and codecs smear hue
/// `bleed_px` further in than they smear brightness.
pub fn decontaminate(colour: &Rgb, alpha: &Grey, bleed_px: f32) -> Rgb {
    /// A pixel is solid above this coverage.
    const SOLID_ALPHA: u8 = 235;
    let solid = above(alpha, SOLID_ALPHA);
    let core = solid.eroded(bleed_px);
    // A strap has no core, and must stand for itself.
    let trusted = solid.zip(&core.dilated(bleed_px + 2.0), u8::saturating_sub).zip(&core, u8::max);
    let mut clean = extend_colour(colour, &trusted);
    clean.update(|x, y, pixel| {
        if solid[(x, y)] > trusted[(x, y)] {
            let brighter = i16::from(luma(colour[(x, y)])) - i16::from(luma(*pixel));
            *pixel = pixel.map(|value| (i16::from(value) + brighter).clamp(0, 255) as u8);
        }
    });
    clean
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::*;
    use crate::maths::mix;

    #[test]
    fn finds_a_striped_discs_true_edge_from_a_prior_that_is_off() {
        let disc = |centre_x: f32, radius: f32| {
            Grey::from_fn(120, 120, |x, y| {
                to_byte((radius + 0.5 - Vec2::new(x as f32 - centre_x, y as f32 - 60.0).norm()).clamp(0.0, 1.0))
            })
        };
        let truth = disc(60.0, 40.0);
        let colour = Rgb::from_fn(120, 120, |x, y| {
            mix([240, 240, 235], if y % 10 < 5 { [20, 30, 120] } else { [190, 40, 40] }, from_byte(truth[(x, y)]))
        });
        let prior = disc(61.5, 41.0).blurred(1.5);
        let error =
            |alpha: &Grey| alpha.zip(&truth, u8::abs_diff).pixels().iter().map(|&own| from_byte(own)).sum::<f32>();
        let alpha = matte(&colour, &prior, 5.0);
        assert!(error(&alpha) < 0.15 * error(&prior), "{} {}", error(&alpha), error(&prior));
        let clean = decontaminate(&colour, &alpha, 1.0);
        assert!(clean.pixels().iter().all(|pixel| pixel[1] < 90));
    }

    #[test]
    fn a_wedge_of_skin_that_is_thinner_than_the_priors_error_stays_out_of_a_pocket() {
        let is_wrist = |x: usize, y: usize| (28..34).contains(&x) && (15..45).contains(&y);
        let is_backdrop = |x: usize| x < 12;
        let colour = Rgb::from_fn(70, 60, |x, y| match x {
            _ if is_wrist(x, y) => [120, 70, 50],
            _ if is_backdrop(x) => [250; 3],
            _ => [30; 3],
        });
        let prior = Grey::from_fn(70, 60, |x, y| 255 * u8::from(!is_wrist(x, y) && !is_backdrop(x))).blurred(1.0);
        let alpha = matte(&colour, &prior, 6.0);
        assert!(alpha[(31, 30)] < 20 && alpha[(38, 30)] > 235, "{}", alpha[(31, 30)]);
    }
}
