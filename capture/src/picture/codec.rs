use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::metadata::Orientation;
use image::{DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageReader, RgbaImage};
use turbojpeg::PixelFormat;

use super::colour_space::{SignalConverter, from_profile};
use super::{Pixel, Plane, Rgb, heif};
use crate::{Error, Result, staged};

/// OpenCV's resamplers index with 16 bits.
const LONGEST_SIDE_PX: u32 = 16_384;

fn limits() -> image::Limits {
    let mut limits = image::Limits::default();
    limits.max_image_width = Some(LONGEST_SIDE_PX);
    limits.max_image_height = Some(LONGEST_SIDE_PX);
    limits
}

/// Whether a file starts as a picture of a format that is read here.
pub fn starts_as_picture(path: &Path) -> bool {
    use image::ImageFormat::{Jpeg, Png, Tiff, WebP};
    let mut head = [0; 16];
    let is_read = path.is_file() && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok();
    is_read && (heif::is_heif(&head) || matches!(image::guess_format(&head), Ok(Jpeg | Png | Tiff | WebP)))
}

/// A picture as its file has it, and what the file says of it.
struct Decoded {
    picture: DynamicImage,
    orientation: Orientation,
    icc: Option<Vec<u8>>,
}

fn decode(mut reader: ImageReader<impl BufRead + Seek>) -> image::ImageResult<Decoded> {
    reader.limits(limits());
    let mut decoder = reader.with_guessed_format()?.into_decoder()?;
    limits().reserve(decoder.total_bytes())?;
    let orientation = decoder.orientation()?;
    let icc = decoder.icc_profile().unwrap_or_default();
    Ok(Decoded { picture: DynamicImage::from_decoder(decoder)?, orientation, icc })
}

fn decode_heif(bytes: &[u8]) -> std::result::Result<Decoded, String> {
    let png = heif::to_png(bytes, LONGEST_SIDE_PX)?;
    let Decoded { mut picture, icc, .. } =
        decode(ImageReader::new(Cursor::new(png))).map_err(|cause| cause.to_string())?;
    let codes = heif::colour_codes(bytes).filter(|_| icc.is_none());
    if let Some(converter) = codes.and_then(|[primaries, transfer]| SignalConverter::new(primaries, transfer)) {
        let signals = picture.to_rgba16();
        let pixel = |x, y| {
            let [r, g, b, alpha] = signals.get_pixel(x, y).0;
            let [r, g, b] = converter.pixel([r, g, b]);
            image::Rgba([r, g, b, (alpha >> 8) as u8])
        };
        picture = RgbaImage::from_fn(signals.width(), signals.height(), pixel).into();
    }
    // libheif has turned it, though its EXIF data may still say to.
    Ok(Decoded { picture, orientation: Orientation::NoTransforms, icc })
}

/// Decodes by content, not by extension. The picture is turned as its EXIF data says, and converted to sRGB.
fn open(path: &Path) -> Result<DynamicImage> {
    let read = || -> std::result::Result<Decoded, Box<dyn std::error::Error>> {
        let mut file = BufReader::new(std::fs::File::open(path)?);
        if heif::is_heif(file.fill_buf()?) {
            return Ok(decode_heif(&crate::text::read_bytes(path).map_err(|cause| cause.cause())?)?);
        }
        Ok(decode(ImageReader::open(path)?)?)
    };
    let Decoded { mut picture, orientation, icc } =
        read().map_err(|cause| Error::file(path, format!("cannot read the picture: {cause}")))?;
    picture.apply_orientation(orientation);
    let converted = icc.filter(|_| picture.color().has_color()).and_then(|icc| from_profile(&icc, &picture.to_rgba8()));
    let converted = converted.and_then(|rgba| RgbaImage::from_raw(picture.width(), picture.height(), rgba));
    Ok(converted.map_or(picture, DynamicImage::from))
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

/// A picture of any format that [`open_rgba`] reads. As glTF asks, it is not turned and its ICC profile is ignored.
pub fn decode_rgba(bytes: &[u8]) -> Option<Plane<[u8; 4]>> {
    let decoded = match heif::is_heif(bytes) {
        true => decode_heif(bytes).ok()?,
        false => decode(ImageReader::new(Cursor::new(bytes))).ok()?,
    };
    let picture = decoded.picture.into_rgba8();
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
