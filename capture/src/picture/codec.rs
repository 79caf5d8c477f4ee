use std::path::Path;

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageReader};
use turbojpeg::PixelFormat;

use super::{Pixel, Plane, Rgb};
use crate::{Error, Result, staged};

/// OpenCV's resamplers index with 16 bits.
const LONGEST_SIDE_PX: u32 = 16_384;

fn limits() -> image::Limits {
    let mut limits = image::Limits::default();
    limits.max_image_width = Some(LONGEST_SIDE_PX);
    limits.max_image_height = Some(LONGEST_SIDE_PX);
    limits
}

/// Decodes by content, not by extension, and turns the picture as its EXIF data says.
fn open(path: &Path) -> Result<DynamicImage> {
    let decode = || -> image::ImageResult<DynamicImage> {
        let mut reader = ImageReader::open(path)?.with_guessed_format()?;
        reader.limits(limits());
        let mut decoder = reader.into_decoder()?;
        limits().reserve(decoder.total_bytes())?;
        let orientation = decoder.orientation()?;
        let mut picture = DynamicImage::from_decoder(decoder)?;
        picture.apply_orientation(orientation);
        Ok(picture)
    };
    decode().map_err(|cause| Error::file(path, format!("cannot read the picture: {cause}")))
}

fn plane<T: Pixel>(width: u32, height: u32, bytes: &[u8]) -> Option<Plane<T>> {
    Plane::from_pixels(width as usize, height as usize, bytemuck::pod_collect_to_vec(bytes))
}

fn empty(path: &Path) -> Error {
    Error::file(path, "the picture has no pixels")
}

pub fn open_rgb(path: &Path) -> Result<Rgb> {
    let picture = open(path)?.into_rgb8();
    plane(picture.width(), picture.height(), &picture).ok_or_else(|| empty(path))
}

pub fn open_rgba(path: &Path) -> Result<Plane<[u8; 4]>> {
    let picture = open(path)?.into_rgba8();
    plane(picture.width(), picture.height(), &picture).ok_or_else(|| empty(path))
}

/// A picture of any format that [`open_rgba`] reads.
pub fn decode_rgba(bytes: &[u8]) -> Option<Plane<[u8; 4]>> {
    let mut reader = ImageReader::new(std::io::Cursor::new(bytes)).with_guessed_format().ok()?;
    reader.limits(limits());
    let picture = reader.decode().ok()?.into_rgba8();
    plane(picture.width(), picture.height(), &picture)
}

/// A 16-bit depth picture, in the file's own units.
pub fn open_depth(path: &Path) -> Result<Plane<u16>> {
    let DynamicImage::ImageLuma16(depth) = open(path)? else {
        return Err(Error::file(
            path,
            "depth must be one 16-bit channel; an 8-bit or colour picture holds no distances",
        ));
    };
    Plane::from_pixels(depth.width() as usize, depth.height() as usize, depth.into_raw()).ok_or_else(|| empty(path))
}

fn layout<T>() -> ExtendedColorType {
    match size_of::<T>() {
        1 => ExtendedColorType::L8,
        2 => ExtendedColorType::L16,
        3 => ExtendedColorType::Rgb8,
        _ => ExtendedColorType::Rgba8,
    }
}

/// Tuned for speed, not size.
pub fn encode_png<T: Pixel>(picture: &Plane<T>) -> Vec<u8> {
    let mut bytes = Vec::new();
    PngEncoder::new_with_quality(&mut bytes, CompressionType::Fast, FilterType::Sub)
        .write_image(picture.bytes(), picture.width() as u32, picture.height() as u32, layout::<T>())
        .expect("a plane's bytes match its layout");
    bytes
}

/// `None` unless it is a sound PNG with pixels of just this type.
pub fn decode_png<T: Pixel>(bytes: &[u8]) -> Option<Plane<T>> {
    let mut reader = ImageReader::with_format(std::io::Cursor::new(bytes), image::ImageFormat::Png);
    reader.limits(limits());
    let picture = reader.decode().ok().filter(|picture| ExtendedColorType::from(picture.color()) == layout::<T>())?;
    plane(picture.width(), picture.height(), picture.as_bytes())
}

/// Writes a PNG, or a JPEG where the name ends so. The file appears whole or not at all.
pub fn save<T: Pixel>(picture: &Plane<T>, path: &Path) -> Result<()> {
    let mut bytes = Vec::new();
    match image::ImageFormat::from_path(path) {
        Ok(image::ImageFormat::Png) => bytes = encode_png(picture),
        Ok(image::ImageFormat::Jpeg) => image::codecs::jpeg::JpegEncoder::new_with_quality(&mut bytes, 92)
            .write_image(picture.bytes(), picture.width() as u32, picture.height() as u32, layout::<T>())
            .map_err(|cause| Error::file(path, cause))?,
        _ => return Err(Error::file(path, "a picture's name must end in .png or .jpg")),
    }
    staged::write(path, &bytes)
}

fn jpeg_view<P>(pixels: P, (width, height): (usize, usize)) -> turbojpeg::Image<P> {
    turbojpeg::Image { pixels, width, pitch: 3 * width, height, format: PixelFormat::RGB }
}

/// `None` if the picture is too large for JPEG.
pub fn encode_jpeg(picture: &Rgb, quality: u8) -> Option<Vec<u8>> {
    let jpeg =
        turbojpeg::compress(jpeg_view(picture.bytes(), picture.size()), quality.into(), turbojpeg::Subsamp::Sub2x2);
    Some(jpeg.ok()?.to_vec())
}

pub fn decode_jpeg(bytes: &[u8]) -> Option<Rgb> {
    let mut decoder = turbojpeg::Decompressor::new().ok()?;
    let header = decoder.read_header(bytes).ok()?;
    let size = (header.width, header.height);
    let mut picture = (size.0.max(size.1) <= LONGEST_SIDE_PX as usize).then(|| Rgb::zeroed(size.0, size.1))?;
    decoder.decompress(bytes, jpeg_view(bytemuck::cast_slice_mut(picture.pixels_mut()), size)).ok()?;
    Some(picture)
}
