//! Stands in for the back of a top of which only the front was photographed. A zip, a pocket, a logo and a deep
//! neckline belong on the chest.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb, luma};
use fitroom_db::{Part, Piece};

use crate::inpaint::extend_colour;
use crate::maths::{colour_difference, colour_quantile, from_byte, mix, smoothstep, to_byte};
use crate::person::Figure;

/// A motif differs by more than this from the usual colour of its row, and is cleared this far round.
const LEAST_DIFFERENCE: u8 = 36;
const MARGIN: f32 = 0.03;
/// Motifs lie within this of the spine. What reaches further is a panel, and goes round to the back.
const CHEST: f32 = 0.31;
/// Motifs on more than this share of the chest are a print, and so do those.
const MOST_SHARE: f32 = 0.6;
/// A zip or a placket lies within this of the spine.
const PLACKET: f32 = 0.07;
const LOWEST_NECKLINE: f32 = 0.5;
/// Above this level a row of another colour is a collar, and no band.
const YOKE_LEVEL: f32 = 0.12;
/// A back's neckline is at least this wide, and dips this far below the highest cloth.
const NAPE: Vec2 = Vec2::new(0.16, 0.04);

/// Whether a colour is more than the `usual` one in another light.
fn is_unlike(own: [u8; 3], usual: [u8; 3]) -> bool {
    const GAINS: [f32; 2] = [0.75, 1.25];
    let gain = (f32::from(luma(own)) / f32::from(luma(usual).max(1))).clamp(GAINS[0], GAINS[1]);
    colour_difference(own, usual.map(|value| (gain * f32::from(value)) as u8)) > LEAST_DIFFERENCE
}

/// For each row, the median colour of the `chest`. Stripes and bands keep theirs so.
fn row_colours(colour: &Rgb, chest: &Grey) -> Vec<[u8; 3]> {
    let median = |y: usize| {
        let row = colour.row(y).iter().zip(chest.row(y)).filter(|own| *own.1 > 0);
        colour_quantile(&Vec::from_iter(row.map(|own| *own.0)), 0.5).unwrap_or_default()
    };
    (0..colour.height()).map(median).collect()
}

/// The cloth that closes the opening between the two sides of a collar.
fn yoke(alpha: &Grey, charts: &Plane<Vec2>, torso_px: f32) -> Grey {
    let highest = |outward: f32| {
        let own = charts
            .pixels()
            .iter()
            .zip(alpha.pixels())
            .filter(|(chart, alpha)| **alpha > 127 && (0.0..CHEST).contains(&(outward * chart.x)));
        own.map(|own| *own.0).min_by(|a, b| a.y.total_cmp(&b.y))
    };
    let [Some(left), Some(right)] = [-1.0, 1.0].map(highest) else { return alpha.map(|_| 0) };
    let between = charts.map(|chart| {
        let share = (chart.x - left.x) / (right.x - left.x).max(NAPE.x);
        let top = left.lerp(&right, share).y + 4.0 * NAPE.y * share * (1.0 - share);
        let is_between = (0.0..1.0).contains(&share) && chart.y < LOWEST_NECKLINE;
        to_byte(f32::from(is_between) * (chart.y - top) * torso_px)
    });
    // The opening may be wider than its top.
    let open = between.zip(alpha, |between, alpha| 255 - between.max(alpha));
    let outside =
        open.regions_holding(|x, y| charts[(x, y)].x.abs() > CHEST || charts[(x, y)].y > LOWEST_NECKLINE || y == 0);
    let holes = open.map(|open| 255 * u8::from(open > 127)).zip(&outside, u8::saturating_sub);
    between.zip(&holes.dilated(2.0), u8::max)
}

/// `front` is a trunk's cloth on its `model`. One that hangs on straps keeps its neckline, since its back may be open
/// too.
pub fn plain_back(front: &Piece, model: &Figure, has_sleeves: bool) -> Piece {
    /// From this share of the blurred motifs, the plain colour replaces the front's in full.
    const FULLY_PLAIN_SHARE: f32 = 0.6;
    let texture = &front.texture;
    let margin_px = MARGIN * model.torso_px;
    let corner_px = Vec2::from(front.corner_px.map(|at| at as f32));
    let charts = Plane::from_fn(texture.width(), texture.height(), |x, y| {
        model.to_chart(Part::Trunk, corner_px + Vec2::new(x as f32, y as f32))
    });
    let colour = texture.map(|[r, g, b, _]| [r, g, b]);
    let alpha = texture.map(|texel| texel[3]);
    let inner = alpha.map(|alpha| 255 * u8::from(alpha > 127)).eroded(margin_px / 2.0);
    let chest = inner.zip(&charts, |inner, chart| inner * u8::from(chart.x.abs() < CHEST));
    // The flecks of a marl are no print.
    let even = colour.blurred(margin_px / 4.0);
    let usual = row_colours(&even, &chest);
    let unlike = Grey::from_fn(colour.width(), colour.height(), |x, y| {
        inner[(x, y)] * u8::from(is_unlike(even[(x, y)], usual[y]))
    });
    let count = |plane: &Grey| plane.pixels().iter().filter(|&&own| own > 0).count() as f32;
    if count(&unlike.dilated(margin_px).zip(&chest, u8::min)) >= MOST_SHARE * count(&chest) {
        return front.clone();
    }
    let panels = unlike.opened(margin_px / 2.0).regions_holding(|x, y| charts[(x, y)].x.abs() > CHEST + MARGIN);
    let yoke = if has_sleeves { yoke(&alpha, &charts, model.torso_px) } else { alpha.map(|_| 0) };
    let opening = yoke.zip(&alpha, u8::saturating_sub).dilated(margin_px);
    let motifs = unlike
        .zip(&chest, u8::min)
        .zip(&panels.dilated(margin_px), u8::saturating_sub)
        .zip(&opening, u8::max)
        .dilated(margin_px);
    let motifs = motifs.zip(&charts, |motif, chart| motif.max(255 * u8::from(chart.x.abs() < PLACKET)));
    let known = inner.zip(&motifs.zip(&unlike, u8::max), u8::saturating_sub);
    if count(&known) == 0.0 {
        return front.clone();
    }
    let plain = extend_colour(&colour, &known);
    let shares = motifs.blurred(margin_px / 2.0);
    let texture = Plane::from_fn(texture.width(), texture.height(), |x, y| {
        let at = (x, y);
        // A band runs on across the middle.
        let is_band = chest[at] > 0 && charts[at].y > YOKE_LEVEL && is_unlike(plain[at], usual[y]);
        let share = smoothstep(from_byte(shares[at]), 0.0, FULLY_PLAIN_SHARE);
        let [r, g, b] = mix(colour[at], if is_band { usual[y] } else { plain[at] }, share);
        [r, g, b, alpha[at].max(yoke[at])]
    });
    Piece { texture, ..*front }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::standing_at;

    const BLUE: [u8; 4] = [20, 90, 200, 255];
    const WHITE: [u8; 4] = [255; 4];

    /// Of a top with a V, on someone whose neck is at (100, 50).
    fn back_of(is_white: impl Fn(usize, usize) -> bool, has_sleeves: bool) -> Plane<[u8; 4]> {
        let is_cloth = |x: usize, y: usize| {
            let off = x.abs_diff(100);
            off < 80 && y < 260 && y > 10 + off / 3 && y + 2 * off > 90
        };
        let cloth = |x: usize, y: usize| if is_white(x, y) { WHITE } else { BLUE };
        let texture = Plane::from_fn(200, 270, |x, y| if is_cloth(x, y) { cloth(x, y) } else { [0; 4] });
        let front = Piece { part: Part::Trunk, corner_px: [0, 0], end_level: 1.05, texture };
        plain_back(&front, &Figure::new(&standing_at(Vec2::new(100.0, 50.0)), 200.0, 1.0), has_sleeves).texture
    }

    fn is_near(own: [u8; 4], expected: [u8; 4]) -> bool {
        own.into_iter().zip(expected).all(|(own, expected)| own.abs_diff(expected) < 30)
    }

    #[test]
    fn a_pocket_and_a_zip_go_and_a_stripe_and_a_print_stay() {
        let is_pocket = |x: usize, y: usize| (118..145).contains(&x) && (90..120).contains(&y);
        let back = back_of(|x, y| is_pocket(x, y) || x.abs_diff(100) < 3 || (180..200).contains(&y), true);
        assert!(is_near(back[(130, 105)], BLUE) && is_near(back[(100, 140)], BLUE) && is_near(back[(100, 190)], WHITE));
        assert_eq!(back_of(|x, y| x % 20 < 6 && y % 20 < 6, true)[(82, 122)], WHITE);
    }

    #[test]
    fn a_neckline_is_closed_only_on_a_top_with_sleeves() {
        assert!(is_near(back_of(|_, _| false, true)[(100, 60)], BLUE));
        assert_eq!(back_of(|_, _| false, false)[(100, 60)][3], 0);
    }
}
