//! OpenCV's filters on [`Plane`]s, without copies.
//!
//! A plane is never empty and its type is fixed at compile time, so an OpenCV error here is a bug.

use nalgebra::Matrix2x3;
use opencv::core::{self, Mat, Scalar, Size};
use opencv::imgproc;

use super::enlarge::Gaps;
use super::pixel::Pixel;
use super::shrink::LARGEST_BOX;
use super::{Grey, Plane, Rgb};

macro_rules! pixels {
    ($($pixel:ty => $code:ident),*) => {$(
        // SAFETY: each code below names the element type and channel count beside it.
        unsafe impl Pixel for $pixel {
            const CV_TYPE: i32 = core::$code;
        }
    )*};
}
pixels!(u8 => CV_8UC1, [u8; 3] => CV_8UC3, [u8; 4] => CV_8UC4, u16 => CV_16UC1, i32 => CV_32SC1);
pixels!(f32 => CV_32FC1, [f32; 2] => CV_32FC2, [f32; 4] => CV_32FC4);

/// Our stages already fill the cores; a second pool of threads would only compete with them.
pub fn use_one_thread() {
    core::set_num_threads(0).expect("OpenCV accepts any thread count");
}

fn header<T: Pixel>((width, height): (usize, usize), pixels: *mut T) -> opencv::Result<Mat> {
    // SAFETY: callers pass the buffer of a plane of this size and drop the header while they still borrow it.
    unsafe { Mat::new_rows_cols_with_data_unsafe_def(height as i32, width as i32, T::CV_TYPE, pixels.cast()) }
}

impl<T: Pixel> Plane<T> {
    /// Whether each channel is a byte.
    pub(super) const HAS_BYTES: bool = matches!(T::CV_TYPE, core::CV_8UC1 | core::CV_8UC3 | core::CV_8UC4);

    pub(crate) fn read<R>(&self, call: impl FnOnce(&Mat) -> opencv::Result<R>) -> opencv::Result<R> {
        call(&header(self.size(), self.pixels().as_ptr().cast_mut())?)
    }

    pub(crate) fn write<R>(&mut self, call: impl FnOnce(&mut Mat) -> opencv::Result<R>) -> opencv::Result<R> {
        call(&mut header(self.size(), self.pixels_mut().as_mut_ptr())?)
    }

    /// Black, by the allocator's zeroed memory.
    pub fn zeroed(width: usize, height: usize) -> Self {
        let (width, height) = (width.max(1), height.max(1));
        Self::from_pixels(width, height, bytemuck::zeroed_vec(width * height)).expect("the length matches")
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self.pixels())
    }

    pub(crate) fn filtered<U: Pixel, R>(
        &self,
        (width, height): (usize, usize),
        call: impl FnOnce(&Mat, &mut Mat) -> opencv::Result<R>,
    ) -> Plane<U> {
        let mut out = Plane::<U>::zeroed(width, height);
        self.read(|from| out.write(|to| call(from, to))).expect("a plane is valid input for OpenCV");
        out
    }

    /// The same bytes as pixels of another type of the same layout.
    pub(super) fn cast<U: Pixel>(self) -> Plane<U> {
        let (width, height) = self.size();
        Plane::from_pixels(width, height, bytemuck::cast_vec(self.into_pixels())).expect("the layouts match")
    }

    pub(super) fn resized_by_opencv(&self, width: usize, height: usize) -> Self {
        let size = Size::new(width.max(1) as i32, height.max(1) as i32);
        let method = if 3 * width < 2 * self.width() { imgproc::INTER_AREA } else { imgproc::INTER_LINEAR };
        self.filtered((width, height), |from, to| imgproc::resize(from, to, size, 0.0, 0.0, method))
    }

    /// Bilinear, or by the mean of each area where it shrinks much. Whole factors are many times quicker.
    pub fn resized(&self, width: usize, height: usize) -> Self {
        let size = (width.max(1), height.max(1));
        if size == self.size() {
            return self.clone();
        }
        let factors = |large: (usize, usize), small: (usize, usize)| {
            let is_whole = large.0.is_multiple_of(small.0) && large.1.is_multiple_of(small.1);
            (Self::HAS_BYTES && is_whole).then_some((large.0 / small.0, large.1 / small.1))
        };
        match (factors(size, self.size()), factors(self.size(), size)) {
            (Some((across, down)), _) => self.enlarged(Gaps { factor: across }, Gaps { factor: down }),
            (_, Some(sides)) if sides.0 * sides.1 <= LARGEST_BOX => self.box_means((0, 0), sides, size),
            _ => self.resized_by_opencv(width, height),
        }
    }

    /// Resamples through an affine map. Beyond the border is black.
    pub fn warped(&self, self_from_out: &Matrix2x3<f32>, width: usize, height: usize) -> Self {
        let matrix = Plane::from_fn(3, 2, |x, y| self_from_out[(y, x)]);
        let size = Size::new(width.max(1) as i32, height.max(1) as i32);
        let flags = imgproc::INTER_LINEAR | imgproc::WARP_INVERSE_MAP;
        self.filtered((width, height), |from, to| {
            matrix.read(|m| imgproc::warp_affine(from, to, m, size, flags, core::BORDER_CONSTANT, Scalar::all(0.0)))
        })
    }

    /// For each entry of `points`, this plane's value there. The border continues outwards.
    pub fn remapped(&self, points: &Plane<[f32; 2]>) -> Self {
        let method = imgproc::INTER_LINEAR;
        let border = core::BORDER_REPLICATE;
        self.filtered(points.size(), |from, to| {
            points.read(|map| imgproc::remap(from, to, map, &core::no_array(), method, border, Scalar::all(0.0)))
        })
    }
}

impl Rgb {
    pub fn grey(&self) -> Grey {
        self.filtered(self.size(), |from, to| imgproc::cvt_color_def(from, to, imgproc::COLOR_RGB2GRAY))
    }

    /// Writes the pixels as a window wants them: blue, green, red and a spare byte. `out` has one entry for each.
    pub fn write_bgrx(&self, out: &mut [[u8; 4]]) {
        assert_eq!(out.len(), self.pixels().len());
        let convert = |from: &Mat| {
            imgproc::cvt_color_def(from, &mut header(self.size(), out.as_mut_ptr())?, imgproc::COLOR_RGB2BGRA)
        };
        self.read(convert).expect("a plane is valid input for OpenCV");
    }

    /// GrabCut (Rother et al. 2004). In `hints`, 0 and 255 are certain and other values a first guess either side of
    /// half. Gives 255 on the foreground, or `None` if the hints lack one of the two sides.
    pub fn grab_cut(&self, hints: &Grey, rounds: i32) -> Option<Grey> {
        let mut classes = hints.map(|hint| match hint {
            0 => imgproc::GC_BGD,
            1..=127 => imgproc::GC_PR_BGD,
            128..=254 => imgproc::GC_PR_FGD,
            255 => imgproc::GC_FGD,
        } as u8);
        let mut behind = Mat::default();
        let mut front = Mat::default();
        let rect = core::Rect::default();
        let mode = imgproc::GC_INIT_WITH_MASK;
        core::set_rng_seed(1).ok()?;
        self.read(|image| classes.write(|c| imgproc::grab_cut(image, c, rect, &mut behind, &mut front, rounds, mode)))
            .ok()?;
        Some(classes.map(|class| 255 * (class & 1)))
    }
}
