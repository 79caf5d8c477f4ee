//! Mixes two pictures of cloth without a ghost. Their colours dissolve, but the outline moves from one to the other, by
//! interpolating signed distances (Raya and Udupa 1990).

use fitroom_capture::picture::{Grey, Plane};

use crate::maths::{lerp, smoothstep};

/// Distances are found in at most this many cells along the longer side.
const CELLS: usize = 360;

/// How many cells each is inside an outline. Negative outside.
fn depths(alpha: &Grey) -> Plane<f32> {
    /// Stands for the distance to an outline that is not there.
    const FARTHEST: f32 = CELLS as f32;
    let outside = alpha.distance_outside_px();
    let inside = alpha.map(|alpha| 255 - alpha).distance_outside_px();
    inside.zip(&outside, |inside, outside| inside.min(FARTHEST) - outside.min(FARTHEST))
}

/// Lets `other` through `own` by a share for each column. Both are premultiplied.
pub fn dissolve(own: &mut Plane<[u8; 4]>, other: &Plane<[u8; 4]>, shares: &[f32]) {
    let (width, height) = own.size();
    let step = width.max(height).div_ceil(CELLS);
    let cells = |cloth: &Plane<[u8; 4]>| {
        Grey::from_fn(width.div_ceil(step), height.div_ceil(step), |x, y| cloth[(x * step, y * step)][3])
    };
    let both = depths(&cells(own)).zip(&depths(&cells(other)), |own, other| [own, other]);
    own.update(|x, y, pixel| {
        let twin = other[(x, y)];
        let share = shares[x];
        if share <= 0.0 || *pixel == twin {
            return;
        }
        let mixed: [f32; 4] = std::array::from_fn(|c| lerp(pixel[c].into(), twin[c].into(), share));
        let mut gain = 1.0;
        if pixel[3] != twin[3] && share < 1.0 {
            let [from, to] = both.sample(fitroom_capture::Vec2::new(x as f32, y as f32) / step as f32);
            let inside = smoothstep(lerp(from, to, share), -1.0, 1.0);
            gain = lerp(pixel[3].min(twin[3]).into(), pixel[3].max(twin[3]).into(), inside) / mixed[3];
        }
        *pixel = mixed.map(|value| (value * gain + 0.5) as u8);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn disc(radius_px: f32, colour: [u8; 4]) -> Plane<[u8; 4]> {
        let is_inside = |x: usize, y: usize| (x as f32 - 50.0).hypot(y as f32 - 50.0) < radius_px;
        Plane::from_fn(100, 100, |x, y| if is_inside(x, y) { colour } else { [0; 4] })
    }

    #[test]
    fn a_disc_grows_into_a_larger_one_and_stays_opaque() {
        let mut cloth = disc(20.0, [200, 0, 0, 255]);
        dissolve(&mut cloth, &disc(40.0, [0, 0, 200, 255]), &[0.25; 100]);
        assert_eq!(cloth[(50, 50)], [150, 0, 50, 255]);
        // Its radius is now 25, and only the larger disc has cloth beyond 20.
        assert_eq!(cloth[(72, 50)], [0, 0, 200, 255]);
        assert_eq!(cloth[(78, 50)], [0; 4]);
    }
}
