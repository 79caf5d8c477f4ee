//! The types of pixel that OpenCV can work on.

/// A pixel that OpenCV can work on in place.
///
/// # Safety
/// `CV_TYPE` must describe exactly the memory layout of `Self`.
pub unsafe trait Pixel: bytemuck::Pod {
    const CV_TYPE: i32;
}
