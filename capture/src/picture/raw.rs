use opencv::imgproc;

use super::{Plane, Rgb};

/// The uncompressed colour layouts that sensors give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RawFormat {
    /// The fourth byte is not alpha.
    Rgbx,
    Bgrx,
    Nv12,
    Yuy2,
}

impl RawFormat {
    /// `None` if `bytes` is not a picture of that size with unpadded rows.
    pub fn to_rgb(self, bytes: &[u8], (width, height): (usize, usize)) -> Option<Rgb> {
        let (rows, channels, code) = match self {
            Self::Rgbx => (height, 4, imgproc::COLOR_RGBA2RGB),
            Self::Bgrx => (height, 4, imgproc::COLOR_BGRA2RGB),
            Self::Nv12 => (height / 2 * 3, 1, imgproc::COLOR_YUV2RGB_NV12),
            Self::Yuy2 => (height, 2, imgproc::COLOR_YUV2RGB_YUY2),
        };
        if width % 2 + height % 2 > 0 || bytes.is_empty() || Some(bytes.len()) != width.checked_mul(rows * channels) {
            return None;
        }
        let flat = opencv::core::Mat::new_rows_cols_with_data(rows as i32, (width * channels) as i32, bytes).ok()?;
        let shaped = opencv::prelude::MatTraitConst::reshape(&flat, channels as i32, rows as i32).ok()?;
        let mut colour: Rgb = Plane::zeroed(width, height);
        colour.write(|to| imgproc::cvt_color_def(&shaped, to, code)).ok().map(|()| colour)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_layout_gives_red() {
        // Y, U and V of pure red in studio range.
        let layouts = [
            (RawFormat::Rgbx, [255, 0, 0, 7].repeat(4)),
            (RawFormat::Bgrx, [0, 0, 255, 7].repeat(4)),
            (RawFormat::Nv12, vec![81, 81, 81, 81, 90, 240]),
            (RawFormat::Yuy2, [81, 90, 81, 240].repeat(2)),
        ];
        for (format, bytes) in layouts {
            assert!(format.to_rgb(&bytes, (2, 2)).unwrap().pixels().iter().all(|&[r, g, b]| r > 250 && g < 3 && b < 3));
            assert!(format.to_rgb(&bytes, (4, 2)).is_none());
        }
    }
}
