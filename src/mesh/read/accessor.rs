//! The binary side of glTF: containers, buffers and typed arrays. Every index and length is checked.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use fitroom_capture::text;
use serde_json::Value;

use super::find_beside;

pub struct Document<'a> {
    pub json: Value,
    buffers: Vec<Cow<'a, [u8]>>,
}

pub fn index(value: &Value) -> Option<usize> {
    value.as_u64().and_then(|number| u32::try_from(number).ok()).map(|number| number as usize)
}

/// The bytes of a data URI, or of the file that a URI names.
pub fn fetch(uri: &str, path: &Path) -> Result<Vec<u8>> {
    if let Some((_, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(',')) {
        return base64::engine::general_purpose::STANDARD_NO_PAD
            .decode(data.trim_end_matches('='))
            .context("its embedded data is damaged");
    }
    let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
    Ok(text::read_bytes(
        &find_beside(path, &name).with_context(|| format!("it needs {name:.200}, which is not there"))?,
    )?)
}

/// The JSON and the binary chunk of a GLB.
fn chunks(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let chunk = |at: usize| bytes.get(at + 8..at + 8 + u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let json = chunk(12)?;
    Some((json, if bytes.len() > 20 + json.len() { chunk(20 + json.len())? } else { &[] }))
}

impl<'a> Document<'a> {
    pub fn open(bytes: &'a [u8], path: &Path) -> Result<Self> {
        let (json, binary) =
            if bytes.starts_with(b"glTF") { chunks(bytes).context("the file is cut off")? } else { (bytes, &[][..]) };
        let json: Value = serde_json::from_str(&text::decode(json)).context("this is not glTF")?;
        ensure!(
            json["asset"]["version"].as_str().is_some_and(|version| version.starts_with('2')),
            "only glTF 2 is supported"
        );
        let mut needs = json["extensionsRequired"].as_array().into_iter().flatten().filter_map(Value::as_str);
        if let Some(need) = needs.find(|name| name.contains("compression")) {
            bail!("it is compressed with {need}; export it without compression");
        }
        let buffer =
            |buffer: &Value| buffer["uri"].as_str().map_or(Ok(binary.into()), |uri| fetch(uri, path).map(Cow::Owned));
        let buffers = json["buffers"].as_array().into_iter().flatten().map(buffer).collect::<Result<_>>()?;
        Ok(Self { json, buffers })
    }

    /// The entry of a top-level list that a value points at; null if there is none.
    pub fn entry(&self, list: &str, place: &Value) -> &Value {
        &self.json[list][index(place).unwrap_or(usize::MAX)]
    }

    pub fn view(&self, place: &Value) -> Option<&[u8]> {
        let view = self.entry("bufferViews", place);
        self.buffers
            .get(index(&view["buffer"])?)?
            .get(index(&view["byteOffset"]).unwrap_or(0)..)?
            .get(..index(&view["byteLength"])?)
    }

    /// `count` rows of `width` numbers from where `source` points, typed as `accessor` says.
    fn rows(&self, source: &Value, accessor: &Value, count: usize, width: usize) -> Option<Vec<f64>> {
        type Read = fn(&[u8]) -> f64;
        let (size, full, read): (usize, f64, Read) = match accessor["componentType"].as_u64()? {
            5120 => (1, 127.0, |bytes| (bytes[0] as i8).into()),
            5121 => (1, 255.0, |bytes| bytes[0].into()),
            5122 => (2, 32767.0, |bytes| bytemuck::pod_read_unaligned::<i16>(bytes).into()),
            5123 => (2, 65535.0, |bytes| bytemuck::pod_read_unaligned::<u16>(bytes).into()),
            5125 => (4, 1.0, |bytes| bytemuck::pod_read_unaligned::<u32>(bytes).into()),
            5126 => (4, 1.0, |bytes| bytemuck::pod_read_unaligned::<f32>(bytes).into()),
            _ => return None,
        };
        let bytes = self.view(&source["bufferView"])?.get(index(&source["byteOffset"]).unwrap_or(0)..)?;
        let stride =
            index(&self.entry("bufferViews", &source["bufferView"])["byteStride"]).unwrap_or(0).max(size * width);
        let full = if accessor["normalized"] == true { full } else { 1.0 };
        let number =
            |n: usize| bytes.get(n / width * stride + n % width * size..)?.get(..size).map(|bytes| read(bytes) / full);
        (0..count * width).map(number).collect()
    }

    fn try_array(&self, accessor: &Value) -> Option<(Vec<f64>, usize)> {
        let width = [("SCALAR", 1), ("VEC2", 2), ("VEC3", 3), ("VEC4", 4), ("MAT4", 16)]
            .iter()
            .find(|kind| accessor["type"] == kind.0)?
            .1;
        let mut numbers = self.rows(accessor, accessor, index(&accessor["count"])?, width)?;
        let sparse = &accessor["sparse"];
        if let Some(count) = index(&sparse["count"]) {
            let places = self.rows(&sparse["indices"], &sparse["indices"], count, 1)?;
            let values = self.rows(&sparse["values"], accessor, count, width)?;
            for (place, row) in places.iter().zip(values.chunks_exact(width)) {
                numbers.chunks_exact_mut(width).nth(*place as usize)?.copy_from_slice(row);
            }
        }
        Some((numbers, width))
    }

    /// The first `N` numbers of each row of an accessor. Empty if `place` is null.
    pub fn array<const N: usize>(&self, place: &Value) -> Result<Vec<[f64; N]>> {
        if place.is_null() {
            return Ok(Vec::new());
        }
        let found = self.try_array(self.entry("accessors", place)).filter(|(_, width)| *width >= N);
        let (numbers, width) = found.with_context(|| format!("accessor {place} is damaged, or its data is cut off"))?;
        Ok(numbers.chunks_exact(width).map(|row| std::array::from_fn(|n| row[n])).collect())
    }
}
