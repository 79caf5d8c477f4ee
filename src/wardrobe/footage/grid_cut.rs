//! A graph cut over a picture's cells, which likes to run along edges of colour (Boykov and Jolly 2001).

use std::sync::LazyLock;

use fitroom_capture::Vec3;
use fitroom_capture::picture::{Plane, Rgb};

use crate::maths::linear_from_srgb;
use crate::min_cut;

/// A difference of colour, in CIELAB units, at which a cut costs half as much.
const EDGE_CONTRAST: f32 = 4.0;
/// The share of its cost that a cut keeps along the sharpest edge.
const LEAST_COST: f32 = 0.05;
/// Cells with less weight than this are not there.
const LEAST_WEIGHT: f32 = 0.05;

pub fn cielab(view: &Rgb) -> Plane<Vec3> {
    static LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| std::array::from_fn(|value| linear_from_srgb(value as u8)));
    let compress = |share: f32| if share > 0.008_856 { share.cbrt() } else { 7.787 * share + 4.0 / 29.0 };
    view.map(|pixel| {
        let light = Vec3::from(pixel.map(|value| LINEAR[usize::from(value)]));
        let [x, y, z] = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
            .map(|row| compress(light.dot(&Vec3::from(row))));
        Vec3::new(116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z))
    })
}

/// Each cell's share, from 0 to 1, of the side that `gains` speak for. Cells without weight take after their
/// neighbours, or else after their own gain. A gain beyond `sure` settles its cell without a cut.
pub fn cut(gains: &Plane<f32>, weights: &Plane<f32>, lab: &Plane<Vec3>, smoothness: f32, sure: f32) -> Plane<f32> {
    /// The weight of a cell's own side beside its neighbours'.
    const OWN_SIDE_WEIGHT: f32 = 0.002;
    let (width, height) = gains.size();
    let mut node_gains = Vec::new();
    let nodes = gains.zip(weights, |gain, weight| {
        (weight > LEAST_WEIGHT && gain.abs() < sure).then(|| {
            node_gains.push(gain * weight);
            node_gains.len() as u32 - 1
        })
    });
    let mut edges = Vec::new();
    let mut costs = Vec::new();
    for at in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let Some(node) = nodes[at] else { continue };
        for (dx, dy) in [(1, 0), (0, 1), (1, 1), (-1, 1), (-1, 0), (0, -1), (-1, -1), (1, -1)] {
            let other = (at.0.wrapping_add_signed(dx), at.1.wrapping_add_signed(dy));
            if other.0 >= width || other.1 >= height || weights[other] <= LEAST_WEIGHT {
                continue;
            }
            let likeness = LEAST_COST + 1.0 / (1.0 + (lab[at] - lab[other]).norm_squared() / EDGE_CONTRAST.powi(2));
            let cost = smoothness * weights[at].min(weights[other]) * likeness / (dx as f32).hypot(dy as f32);
            match nodes[other] {
                Some(neighbour) if neighbour > node => {
                    edges.push([node, neighbour]);
                    costs.push(cost);
                }
                Some(_) => {}
                None => node_gains[node as usize] += cost.copysign(gains[other]),
            }
        }
    }
    let labels = min_cut::label(&node_gains, &edges, &costs);
    let sides = nodes.zip(gains, |node, gain| f32::from(node.map_or(gain > 0.0, |node| labels[node as usize])));
    let weighted = sides.zip(weights, |side, weight| [side * weight, weight]).blurred(1.0);
    weighted.zip(&sides, |[sum, weight], side| (sum + OWN_SIDE_WEIGHT * side) / (weight + OWN_SIDE_WEIGHT))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cut_leaves_its_prior_for_a_nearby_edge() {
        let lab = cielab(&Rgb::from_fn(20, 40, |_, y| if y < 24 { [30, 30, 34] } else { [50, 50, 60] }));
        let gains = Plane::from_fn(20, 40, |_, y| 0.1 * (20.0 - y as f32));
        let shares = cut(&gains, &Plane::filled(20, 40, 1.0), &lab, 3.0, 1.5);
        assert!(shares[(10, 23)] > 0.6 && shares[(10, 24)] < 0.4);
        assert!((cielab(&Rgb::filled(1, 1, [255, 0, 0]))[(0, 0)] - Vec3::new(53.2, 80.1, 67.2)).norm() < 0.6);
    }
}
