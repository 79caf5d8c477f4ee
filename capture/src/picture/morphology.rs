//! Grey-scale dilation and erosion, by a disc or, for large radii, a square.

use opencv::core::Size;
use opencv::imgproc;

use super::{Grey, Pixel, Plane};

/// A square is separable, so radii above this stay cheap.
const LARGEST_DISC: usize = 5;

/// `out` becomes the greater of itself and `values`.
#[inline(always)]
fn raise(out: &mut [u8], values: &[u8]) {
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = value.max(*out));
}

/// Each value becomes the greatest of the `count` that begin with it, `stride` apart. It takes log(`count`) passes.
#[inline(always)]
fn running_max(values: &mut Vec<u8>, stride: usize, count: usize) {
    let mut held = 1;
    let mut next = vec![0; values.len()];
    while held < count {
        let added = held.min(count - held);
        let ahead = &values[added * stride..];
        for ((next, &own), &ahead) in next.iter_mut().zip(&*values).zip(ahead) {
            *next = own.max(ahead);
        }
        std::mem::swap(values, &mut next);
        held += added;
    }
}

#[derive(Clone, Copy)]
enum Shape {
    /// Up to [`LARGEST_DISC`] it is OpenCV's ellipse, and else a square.
    Quick { radius: usize },
    /// The pixels whose centres lie within the radius.
    Disc { radius_px: f32 },
}

impl Shape {
    fn radius(self) -> usize {
        match self {
            Self::Quick { radius } => radius,
            Self::Disc { radius_px } => radius_px as usize,
        }
    }

    /// Of the row that lies this far from the middle one.
    fn half_length(self, rise: usize) -> usize {
        match self {
            Self::Quick { radius } => ((radius * radius - rise * rise) as f32).sqrt().round() as usize,
            Self::Disc { radius_px } => (radius_px * radius_px - (rise * rise) as f32).sqrt() as usize,
        }
    }
}

/// The dilation of a picture with a border of `radius` all round, with the same stride and from its first pixel.
#[inline(always)]
fn dilate_padded(mut padded: Vec<u8>, stride: usize, shape: Shape, radius: usize) -> Vec<u8> {
    if matches!(shape, Shape::Quick { .. }) && radius > LARGEST_DISC {
        running_max(&mut padded, 1, 2 * radius + 1);
        running_max(&mut padded, stride, 2 * radius + 1);
        return padded;
    }
    // The disc is rows of several lengths. From its tips inwards, each is a little longer than the one before.
    let mut dilated = vec![0; padded.len() - 2 * radius * stride];
    let mut widened = padded[radius..].to_vec();
    let mut reach = 0;
    for rise in (0..=radius).rev() {
        let half_length = shape.half_length(rise).min(radius);
        while reach < half_length {
            reach += 1;
            raise(&mut widened, &padded[radius - reach..]);
            raise(&mut widened, &padded[radius + reach..]);
        }
        raise(&mut dilated, &widened[(radius - rise) * stride..]);
        raise(&mut dilated, &widened[(radius + rise) * stride..]);
    }
    dilated
}

/// With a `flip` of 255 it works on the complement, which erodes.
fn dilate_flipped(mask: &Grey, shape: Shape, flip: u8) -> Grey {
    let (width, height) = mask.size();
    let mut out = Grey::zeroed(width, height);
    let Some([columns, rows]) = mask.bounds_above(0) else { return out };
    // A larger shape reaches no more, and beyond this box all stays zero.
    let radius = shape.radius().min(width.max(height).max(LARGEST_DISC + 1));
    let columns = columns.start.saturating_sub(radius)..(columns.end + radius).min(width);
    let rows = rows.start.saturating_sub(radius)..(rows.end + radius).min(height);
    let stride = columns.len() + 2 * radius;
    crate::vectorised! {
        let mut padded = vec![0; stride * (rows.len() + 2 * radius)];
        for (y, line) in rows.clone().zip(padded[radius * stride..].chunks_exact_mut(stride)) {
            line[radius..].iter_mut().zip(&mask.row(y)[columns.clone()]).for_each(|(own, value)| *own = value ^ flip);
        }
        let dilated = dilate_padded(padded, stride, shape, radius);
        for (y, line) in rows.zip(dilated.chunks_exact(stride)) {
            out.row_mut(y)[columns.clone()].iter_mut().zip(line).for_each(|(own, value)| *own = value ^ flip);
        }
    }
    out
}

impl Grey {
    /// By a true disc at any radius. Its time grows with the radius.
    pub fn dilated_by_disc(&self, radius_px: f32) -> Self {
        dilate_flipped(self, Shape::Disc { radius_px }, 0)
    }
}

impl<T: Pixel> Plane<T> {
    fn morphed_by_opencv(&self, operation: i32, radius: usize) -> Self {
        let shape = if radius > LARGEST_DISC { imgproc::MORPH_RECT } else { imgproc::MORPH_ELLIPSE };
        let side = 2 * radius as i32 + 1;
        self.filtered(self.size(), |from, to| {
            let kernel = imgproc::get_structuring_element_def(shape, Size::new(side, side))?;
            imgproc::morphology_ex_def(from, to, operation, &kernel)
        })
    }

    fn morphed(&self, operation: i32, radius_px: f32) -> Self {
        let radius = radius_px.round() as usize;
        let flip = if operation == imgproc::MORPH_ERODE { 255 } else { 0 };
        match (self as &dyn std::any::Any).downcast_ref::<Grey>() {
            Some(mask) => dilate_flipped(mask, Shape::Quick { radius }, flip).cast(),
            None => self.morphed_by_opencv(operation, radius),
        }
    }

    pub fn dilated(&self, radius_px: f32) -> Self {
        self.morphed(imgproc::MORPH_DILATE, radius_px)
    }

    pub fn eroded(&self, radius_px: f32) -> Self {
        self.morphed(imgproc::MORPH_ERODE, radius_px)
    }

    /// Without bright specks and lines thinner than twice the radius.
    pub fn opened(&self, radius_px: f32) -> Self {
        self.eroded(radius_px).dilated(radius_px)
    }

    /// Without dark specks and lines thinner than twice the radius.
    pub fn closed(&self, radius_px: f32) -> Self {
        self.dilated(radius_px).eroded(radius_px)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{at_all_levels, masks};
    use super::*;

    #[test]
    fn dilation_and_erosion_are_opencvs_at_every_radius() {
        for mask in masks().into_iter().flat_map(|mask| [mask.map(|value| 255 - value), mask]) {
            for radius in (0..9).chain([23, 200]) {
                for operation in [imgproc::MORPH_DILATE, imgproc::MORPH_ERODE] {
                    let own = at_all_levels(|| mask.morphed(operation, radius as f32));
                    assert!(own == mask.morphed_by_opencv(operation, radius), "{:?} {radius}", mask.size());
                }
            }
        }
    }

    #[test]
    fn a_true_disc_reaches_what_lies_within_its_radius() {
        for mask in masks().iter().map(|mask| mask.map(|value| 255 * u8::from(value > 127))) {
            let distances = mask.exact_distance_outside_px();
            for radius_px in [0.0, 0.7, 1.5, 4.3, 12.6] {
                let within = distances.map(|distance| 255 * u8::from(distance <= radius_px));
                assert!(at_all_levels(|| mask.dilated_by_disc(radius_px)) == within, "{:?} {radius_px}", mask.size());
            }
        }
    }
}
