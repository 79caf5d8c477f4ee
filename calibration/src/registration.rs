//! Carries depth into the colour picture, and colour into the depth picture.
//!
//! A depth pixel slides along a line in the colour picture, in proportion to the inverse of its distance. Those lines
//! are tabled once, so a frame costs one division for each pixel whatever the lenses are.

use crate::{Calibration, Camera, Link, Pose, Vec2};

/// The lines are exact at these distances, and within a pixel from half a metre on.
const EXACT_AT_MM: [f32; 2] = [700.0, 3500.0];
/// Stands for no depth while the nearest surface is sought.
const EMPTY: u16 = u16::MAX;

pub struct Registration {
    depth_size: (usize, usize),
    colour_size: (usize, usize),
    grid_size: (usize, usize),
    /// For each depth pixel, in colour pixels from the picture's corner: its place at infinity and its shift per 1/mm.
    /// Kept as separate lists, so that the loops vectorise.
    far_px: [Vec<f32>; 2],
    shift_px_mm: [Vec<f32>; 2],
    /// The colour camera's z is `z_share * z + z_offset_mm`.
    z_share: Vec<f32>,
    z_offset_mm: f32,
}

/// Where one row of depth pixels lands. A pixel that misses the picture has the cell after the last.
struct Landings {
    cell: Vec<u32>,
    pixel: Vec<u32>,
    z_mm: Vec<u32>,
}

/// Truncates a number from 0 to 2²² by its bits; `as` would check its range and keep the loop scalar.
#[inline]
fn rounded(number: f32) -> u32 {
    (number + 12_582_912.0).to_bits() & 0x3f_ffff
}

fn rigid_line(depth: &Camera, colour: &Camera, pose: &Pose, trusted: f32, depth_px: Vec2) -> Option<(Vec2, Vec2, f32)> {
    let turned = pose.matrix() * depth.ray(depth_px)?;
    let [near, far] = EXACT_AT_MM.map(|z_mm| turned * z_mm + pose.translation_m * 1000.0);
    if [near, far].iter().any(|point| point.xy().norm() >= trusted * point.z) {
        return None;
    }
    let shift = (colour.project(near) - colour.project(far)) / (1.0 / EXACT_AT_MM[0] - 1.0 / EXACT_AT_MM[1]);
    Some((colour.project(far) - shift / EXACT_AT_MM[1], shift, turned.z))
}

impl Registration {
    /// `None` where the calibration has no separate depth camera.
    pub fn new(calibration: &Calibration) -> Option<Self> {
        /// A ratio of focal lengths that is at most this above a whole number is rounded down.
        const RATIO_SLACK: f32 = 0.05;
        let depth = calibration.depth.as_ref()?;
        let colour = &calibration.colour;
        // Cells no finer than the depth pixels, so that a surface leaves next to no gaps.
        let px_per_cell = (colour.focal_px.x / depth.camera.focal_px.x - RATIO_SLACK).ceil().max(1.0) as usize;
        let mut table = Self {
            depth_size: depth.camera.size,
            colour_size: colour.size,
            grid_size: (colour.size.0.div_ceil(px_per_cell), colour.size.1.div_ceil(px_per_cell)),
            far_px: Default::default(),
            shift_px_mm: Default::default(),
            z_share: Vec::new(),
            z_offset_mm: if let Link::ColourFromDepth(pose) = &depth.link {
                pose.translation_m.z * 1000.0
            } else {
                0.0
            },
        };
        let (width, height) = depth.camera.size;
        let trusted = colour.trusted_radius();
        for depth_px in (0..width * height).map(|n| Vec2::new((n % width) as f32, (n / width) as f32)) {
            let line = match &depth.link {
                Link::ColourFromDepth(pose) => rigid_line(&depth.camera, colour, pose, trusted, depth_px),
                Link::Kinect2(factory) => factory.to_colour(depth_px).map(|(far_px, shift)| (far_px, shift, 1.0)),
            };
            let (far_px, shift, z_share) = line.unwrap_or((Vec2::repeat(-1.0), Vec2::zeros(), 1.0));
            for axis in 0..2 {
                table.far_px[axis].push(far_px[axis] + 0.5);
                table.shift_px_mm[axis].push(shift[axis]);
            }
            table.z_share.push(z_share);
        }
        Some(table)
    }

    /// The size of aligned depth. It spans the colour picture, at about the depth camera's resolution.
    pub fn grid_size(&self) -> (usize, usize) {
        self.grid_size
    }

    /// Where a depth pixel at a distance lies in the colour picture, or beside it.
    pub fn colour_px(&self, (x, y): (usize, usize), z_mm: f32) -> Vec2 {
        let n = y * self.depth_size.0 + x;
        Vec2::from_fn(|axis, _| self.far_px[axis][n] + self.shift_px_mm[axis][n] / z_mm - 0.5)
    }

    /// Gives `visit` the landings of each row of `depth_mm` in turn.
    fn land(&self, depth_mm: &[u16], mut visit: impl FnMut(usize, &Landings)) {
        /// A pixel lands at least this far inside the right and bottom edges.
        const EDGE_MARGIN_PX: f32 = 0.01;
        let width = self.depth_size.0;
        assert_eq!(depth_mm.len(), width * self.depth_size.1, "the depth picture has the calibration's size");
        let mut row = Landings { cell: vec![0; width], pixel: vec![0; width], z_mm: vec![0; width] };
        let [wide, high, columns, rows] =
            [self.colour_size.0, self.colour_size.1, self.grid_size.0, self.grid_size.1].map(|side| side as f32);
        // A hair short, so that rounding cannot reach the cell after the last.
        let cells_per_px = [0.999_999 * columns / wide, 0.999_999 * rows / high];
        let missed = (self.grid_size.0 * self.grid_size.1) as u32;
        let floor = |number: f32| rounded(number - 0.499_99);
        for (y, depths) in depth_mm.chunks_exact(width).enumerate() {
            let [far_x, far_y, shift_x, shift_y, z_share] =
                [&self.far_px[0], &self.far_px[1], &self.shift_px_mm[0], &self.shift_px_mm[1], &self.z_share]
                    .map(|list| &list[y * width..]);
            let far_x = &far_x[..width];
            let far_y = &far_y[..width];
            let shift_x = &shift_x[..width];
            let shift_y = &shift_y[..width];
            let z_share = &z_share[..width];
            let cell = &mut row.cell[..width];
            let pixel = &mut row.pixel[..width];
            let z_mm = &mut row.z_mm[..width];
            for x in 0..width {
                // With no depth the inverse is infinite, and the comparisons fail.
                let z = f32::from(depths[x]);
                let inverse = 1.0 / z;
                let turned_z = z * z_share[x] + self.z_offset_mm;
                let u = far_x[x] + shift_x[x] * inverse;
                let v = far_y[x] + shift_y[x] * inverse;
                let inside = (u >= 0.0)
                    & (u < wide - EDGE_MARGIN_PX)
                    & (v >= 0.0)
                    & (v < high - EDGE_MARGIN_PX)
                    & ((turned_z - 32e3).abs() < 31_999.0);
                let hit = floor(v * cells_per_px[1])
                    .wrapping_mul(self.grid_size.0 as u32)
                    .wrapping_add(floor(u * cells_per_px[0]));
                cell[x] = if inside { hit } else { missed };
                pixel[x] = floor(v).wrapping_mul(self.colour_size.0 as u32).wrapping_add(floor(u));
                z_mm[x] = rounded(turned_z);
            }
            visit(y, &row);
        }
    }

    /// The nearest surface in each cell of the grid, in millimetres along the colour camera's axis; 0 for none.
    ///
    /// # Panics
    /// If `depth_mm` does not have the depth camera's size.
    pub fn depth_to_colour(&self, depth_mm: &[u16]) -> Vec<u16> {
        let (width, height) = self.grid_size;
        let mut nearest = vec![EMPTY; width * height + 1];
        self.land(depth_mm, |_, row| {
            for (&cell, &z_mm) in row.cell.iter().zip(&row.z_mm) {
                if let Some(slot) = nearest.get_mut(cell as usize) {
                    *slot = (*slot).min(z_mm as u16);
                }
            }
        });
        nearest.pop();
        let mut spare = nearest.clone();
        // Twice, for where a gap between rows crosses one between columns.
        for _ in 0..2 {
            close_gaps(&nearest, &mut spare, 1);
            close_gaps(&spare, &mut nearest, width);
        }
        nearest.iter_mut().for_each(|z_mm| *z_mm = if *z_mm == EMPTY { 0 } else { *z_mm });
        nearest
    }

    /// The colour of each depth pixel; black where it has no depth, or the colour camera cannot see it.
    /// `aligned_mm` is what [`Registration::depth_to_colour`] gave.
    ///
    /// # Panics
    /// If `depth_mm` does not have the depth camera's size.
    pub fn colour_to_depth(&self, depth_mm: &[u16], aligned_mm: &[u16], colour: &[[u8; 3]]) -> Vec<[u8; 3]> {
        let mut coloured = vec![[0; 3]; depth_mm.len()];
        let width = self.depth_size.0;
        self.land(depth_mm, |y, row| {
            let landings = row.cell.iter().zip(&row.pixel).zip(&row.z_mm);
            for (slot, ((&cell, &pixel), &z_mm)) in coloured[y * width..][..width].iter_mut().zip(landings) {
                // More than 1/64 behind the nearest surface is hidden; less is noise or slope.
                if aligned_mm.get(cell as usize).is_some_and(|&nearest| z_mm - z_mm / 64 <= nearest.into()) {
                    *slot = colour.get(pixel as usize).copied().unwrap_or_default();
                }
            }
        });
        coloured
    }
}

/// Gives a cell the farther of its two neighbours `step` away, if it is empty or well behind both. That closes both
/// holes and the pinholes through which the background shows, and never moves an edge.
fn close_gaps(from: &[u16], to: &mut [u16], step: usize) {
    /// A cell is well behind its neighbours from their distance divided by this.
    const PINHOLE_DIVISOR: u16 = 32;
    let Some(count) = from.len().checked_sub(2 * step) else { return };
    let before = &from[..count];
    let own = &from[step..][..count];
    let after = &from[2 * step..][..count];
    let to = &mut to[step..][..count];
    for n in 0..count {
        let farther = before[n].max(after[n]);
        to[n] = if own[n].saturating_sub(farther) > farther / PINHOLE_DIVISOR { farther } else { own[n] };
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Rotation3;

    use super::*;
    use crate::{Kinect2Factory, Vec3};

    #[test]
    fn a_wall_at_two_metres_is_covered_as_libfreenect2_covers_it() {
        let table = Registration::new(&Kinect2Factory::TYPICAL.calibration()).unwrap();
        let wall = vec![2000; 512 * 424];
        let aligned = table.depth_to_colour(&wall);
        let coloured = table.colour_to_depth(&wall, &aligned, &vec![[9; 3]; 1920 * 1080]);
        let share = coloured.iter().filter(|colour| colour[0] == 9).count() as f32 / wall.len() as f32;
        assert!((0.85..0.90).contains(&share), "{share}");
        // libfreenect2 was seen to reach 1,483 columns. Where they start depends on the unit.
        let columns = (0..640).filter(|x| aligned[180 * 640 + x] == 2000).count();
        assert!((3 * columns).abs_diff(1483) < 25, "{columns}");
        // On the optical axis only the constant terms count: 959.5 + 77.4 - 65.2 + 28.1 in the mirrored picture.
        assert!((table.colour_px((511 - 264, 209), 2000.0) - Vec2::new(1919.0 - 999.9 + 0.9, 539.4)).norm() < 0.2);
        let holes: Vec<_> = (2..358)
            .flat_map(|y| (80..530).map(move |x| (x, y)))
            .filter(|(x, y)| aligned[y * 640 + x] != 2000)
            .collect();
        assert_eq!(holes, []);
    }

    /// How far along a ray a ball in front of a wall is hit, and whether it was the ball.
    fn cast(origin: Vec3, direction: Vec3) -> (f32, bool) {
        let to_centre = Vec3::new(50.0, 0.0, 1000.0) - origin;
        let along = to_centre.dot(&direction) / direction.norm_squared();
        let inside = (200.0f32.powi(2) - (to_centre - direction * along).norm_squared()) / direction.norm_squared();
        if inside > 0.0 { (along - inside.sqrt(), true) } else { ((3000.0 - origin.z) / direction.z, false) }
    }

    #[test]
    fn matches_ray_casting_from_the_other_camera_and_hides_what_it_cannot_see() {
        let lens = |k1, camera| Camera { distortion: [k1, 0.02, 0.001, -0.002, 0.0, 0.0, 0.0, 0.0], ..camera };
        let depth = lens(-0.2, Camera::pinhole((320, 288), [250.0, 250.0, 160.0, 140.0]));
        let colour = lens(0.08, Camera::pinhole((640, 360), [460.0, 460.0, 322.0, 178.0]));
        let turn = Rotation3::from_euler_angles(0.08, 0.02, 0.01);
        let shift_mm = Vec3::new(-80.0, 2.0, 4.0);
        let pose =
            Pose { rotation: turn.matrix().transpose().as_slice().try_into().unwrap(), translation_m: shift_mm / 1e3 };
        let table = Registration::new(&Calibration::rigid(depth, colour, pose)).unwrap();
        let rays = |camera: Camera| {
            let (width, height) = camera.size;
            (0..width * height).map(move |n| camera.ray(Vec2::new((n % width) as f32, (n / width) as f32)).unwrap())
        };
        let from_colour = |ray: Vec3| cast(turn.inverse() * -shift_mm, turn.inverse() * ray);
        let seen: Vec<(f32, bool)> = rays(depth).map(|ray| cast(Vec3::zeros(), ray)).collect();
        let depth_mm: Vec<u16> = seen.iter().map(|hit| hit.0.round() as u16).collect();
        let aligned = table.depth_to_colour(&depth_mm);
        let truth = rays(colour.resized(table.grid_size())).map(|ray| from_colour(ray).0);
        let errors: Vec<f32> =
            truth.zip(&aligned).filter(|pair| *pair.1 > 0).map(|(a, &b)| (a - f32::from(b)).abs()).collect();
        assert!(errors.len() > aligned.len() * 8 / 10);
        assert!(errors.iter().filter(|&&error| error > 15.0).count() < errors.len() / 100);

        let picture: Vec<[u8; 3]> = rays(colour).map(|ray| [1 + u8::from(from_colour(ray).1); 3]).collect();
        let coloured = table.colour_to_depth(&depth_mm, &aligned, &picture);
        let wall_with = |shade: u8| {
            (100 * 320..180 * 320)
                .filter(|&n| (60..280).contains(&(n % 320)) && !seen[n].1 && coloured[n][0] == shade)
                .count()
        };
        // The ball hides a strip of wall 13 pixels wide, which must not take the ball's colour.
        assert!(wall_with(0) > 80 * 11 && wall_with(2) < 40, "{} {}", wall_with(0), wall_with(2));
    }
}
