//! Reads the values of options, so that each kind is spelled alike in every command.

use std::ops::Range;
use std::path::PathBuf;

use fitroom_capture::text::{extension, number};

pub fn parse_frames(text: &str) -> Result<Range<usize>, String> {
    let bound = |text: &str, open: usize| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once("..").and_then(|(start, end)| Some(bound(start, 0)?..bound(end, usize::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or_else(|| "use A..B with A below B, as in 0..1100 or 1125..".to_owned())
}

pub fn parse_size(text: &str) -> Result<(usize, usize), String> {
    let side = |text: &str| text.parse().ok().filter(|side| (64..=8192).contains(side));
    text.split_once(['x', 'X', '×'])
        .and_then(|(width, height)| side(width).zip(side(height)))
        .ok_or_else(|| "use a size such as 1080x1920".to_owned())
}

pub fn parse_positive(text: &str) -> Result<f64, String> {
    number(text).filter(|number| (1e-3..=1e6).contains(number)).ok_or_else(|| "use a number above 0".to_owned())
}

/// A length with its unit, in metres.
pub fn parse_length_m(text: &str) -> Result<f32, String> {
    let length_m = |text: &str| {
        let units = [("mm", 0.001), ("cm", 0.01), ("m", 1.0), ("in", 0.0254), ("inches", 0.0254), ("\"", 0.0254)];
        units.iter().find_map(|(unit, size_m)| Some(number(text.strip_suffix(unit)?.trim())? * size_m))
    };
    let text = text.trim().to_lowercase();
    let total_m = match text.split_once("ft").or_else(|| text.split_once('\'')) {
        Some((feet, inches)) => number(feet.trim())
            .zip(length_m(inches).or_else(|| length_m(&format!("0{}in", inches.trim()))))
            .map(|(feet, rest_m)| 0.3048 * feet + rest_m),
        None => length_m(&text),
    };
    total_m
        .filter(|m| (1e-4..100.0).contains(m))
        .map(|m| m as f32)
        .ok_or_else(|| "use a length with its unit, such as 25mm, 172cm, 1.5m, 38in or 5ft8in".to_owned())
}

pub fn parse_seconds(text: &str) -> Result<f64, String> {
    number(text.trim_end_matches('s'))
        .filter(|&seconds| seconds >= 0.0)
        .ok_or_else(|| "use a number of seconds".to_owned())
}

pub fn parse_picture_name(text: &str) -> Result<PathBuf, String> {
    let is_picture = ["png", "jpg", "jpeg"].contains(&extension(text.as_ref()).as_str());
    is_picture.then(|| text.into()).ok_or_else(|| "a picture's name must end in .png or .jpg".to_owned())
}

pub fn parse_mesh_name(text: &str) -> Result<PathBuf, String> {
    crate::mesh::check_name(text.as_ref()).map(|()| text.into()).map_err(|cause| cause.to_string())
}

pub fn parse_recording_name(text: &str) -> Result<PathBuf, String> {
    (extension(text.as_ref()) == "mcap")
        .then(|| text.into())
        .ok_or_else(|| "a recording's name must end in .mcap".to_owned())
}
