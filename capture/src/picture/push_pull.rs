use super::Plane;

/// Smoothly continues known values into the unknown, by pull and push (Gortler et al. 1996).
///
/// The last channel of each pixel is its weight, from 0 (unknown) to 1 (known). The result has weight 1 everywhere,
/// unless nothing was known.
pub fn fill_unknown(values: &Plane<[f32; 4]>) -> Plane<[f32; 4]> {
    push_pull(values.map(|[a, b, c, weight]| [a * weight, b * weight, c * weight, weight]))
}

fn push_pull(mut weighted: Plane<[f32; 4]>) -> Plane<[f32; 4]> {
    let (width, height) = weighted.size();
    if width == 1 && height == 1 {
        return weighted.map(|sum| if sum[3] > 0.0 { sum.map(|value| value / sum[3]) } else { sum });
    }
    let coarse = Plane::from_fn(width.div_ceil(2), height.div_ceil(2), |x, y| {
        let (x1, y1) = ((2 * x + 1).min(width - 1), (2 * y + 1).min(height - 1));
        let [a, b, c, d] = [(2 * x, 2 * y), (x1, 2 * y), (2 * x, y1), (x1, y1)].map(|at| weighted[at]);
        let sum: [f32; 4] = std::array::from_fn(|i| a[i] + b[i] + c[i] + d[i]);
        let scale = 1.0 / sum[3].max(2.0);
        sum.map(|value| value * scale)
    });
    let smooth = push_pull(coarse).resized(width, height);
    for (pixel, around) in weighted.pixels_mut().iter_mut().zip(smooth.pixels()) {
        let lacking = 1.0 - pixel[3];
        *pixel = std::array::from_fn(|i| pixel[i] + lacking * around[i]);
    }
    weighted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_known_and_stays_between_its_extremes() {
        let sides = Plane::from_fn(41, 13, |x, _| match x {
            0..5 => [10.0, 0.0, 0.0, 1.0],
            36.. => [90.0, 0.0, 0.0, 1.0],
            _ => [999.0, 0.0, 0.0, 0.0],
        });
        let filled = fill_unknown(&sides);
        assert_eq!((filled[(0, 3)][0], filled[(40, 3)][0]), (10.0, 90.0));
        assert!(filled.pixels().iter().all(|pixel| (9.99..=90.01).contains(&pixel[0])));
        assert!(filled[(7, 6)][0] < 30.0 && filled[(33, 6)][0] > 70.0);
    }
}
