//! The binary side of glTF: containers, buffers and typed arrays. Every index and length is checked.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Context, Result, bail};
use base64::Engine;
use fitroom_capture::text;
use gltf_json::accessor::{ComponentType, GenericComponentType, IndexComponentType};
use gltf_json::buffer::View;
use gltf_json::validation::{Checked, USize64};
use gltf_json::{Accessor, Asset, Buffer, Image, Index, Material, Mesh, Node, Skin, Texture};
use serde::Deserialize;

use super::find_beside;

/// What is read of a file. `gltf_json::Root` would refuse it for a fault in a camera or an animation, or for an empty scene.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Contents {
    asset: Option<Asset>,
    extensions_required: Vec<String>,
    buffers: Vec<Buffer>,
    buffer_views: Vec<View>,
    pub accessors: Vec<Accessor>,
    pub images: Vec<Image>,
    pub textures: Vec<Texture>,
    pub materials: Vec<Material>,
    pub meshes: Vec<Mesh>,
    pub skins: Vec<Skin>,
    pub nodes: Vec<Node>,
    pub scenes: Vec<SceneRoots>,
    pub scene: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct SceneRoots {
    pub nodes: Vec<Index<Node>>,
}

pub struct Document<'a> {
    pub contents: Contents,
    buffers: Vec<Cow<'a, [u8]>>,
}

/// Where rows of numbers lie, and how each number is stored.
struct Rows {
    view: Index<View>,
    offset: Option<USize64>,
    component: ComponentType,
    is_normalised: bool,
    count: USize64,
    width: usize,
}

/// A count or an offset. Within 32 bits, products of them cannot overflow.
pub fn size(USize64(stated): USize64) -> Option<usize> {
    u32::try_from(stated).ok().map(|stated| stated as usize)
}

fn valid<T: Copy>(checked: &Checked<T>) -> Option<T> {
    match checked {
        Checked::Valid(value) => Some(*value),
        Checked::Invalid => None,
    }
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

fn contents(json: &str) -> Result<Contents> {
    /// The first version has objects where the second has lists, so it would not be read as far as its version.
    #[derive(Deserialize)]
    struct Version {
        asset: Option<Asset>,
    }
    let is_second = |asset: &Option<Asset>| asset.as_ref().is_some_and(|asset| asset.version.starts_with('2'));
    match serde_json::from_str::<Contents>(json) {
        Ok(contents) if is_second(&contents.asset) => Ok(contents),
        Err(cause) if is_second(&serde_json::from_str::<Version>(json).context("this is not glTF")?.asset) => {
            bail!("its JSON is not valid glTF: {cause}")
        }
        _ => bail!("only glTF 2 is supported"),
    }
}

impl<'a> Document<'a> {
    pub fn open(bytes: &'a [u8], path: &Path) -> Result<Self> {
        let (json, binary) =
            if bytes.starts_with(b"glTF") { chunks(bytes).context("the file is cut off")? } else { (bytes, &[][..]) };
        let contents = contents(&text::decode(json))?;
        if let Some(need) = contents.extensions_required.iter().find(|name| name.contains("compression")) {
            bail!("it is compressed with {need}; export it without compression");
        }
        let buffer =
            |buffer: &Buffer| buffer.uri.as_ref().map_or(Ok(binary.into()), |uri| fetch(uri, path).map(Cow::Owned));
        let buffers = contents.buffers.iter().map(buffer).collect::<Result<_>>()?;
        Ok(Self { contents, buffers })
    }

    pub fn view(&self, place: Index<View>) -> Option<&[u8]> {
        let view = self.contents.buffer_views.get(place.value())?;
        let buffer = self.buffers.get(view.buffer.value())?;
        buffer.get(size(view.byte_offset.unwrap_or_default())?..)?.get(..size(view.byte_length)?)
    }

    fn numbers(&self, rows: &Rows) -> Option<Vec<f64>> {
        type Read = fn(&[u8]) -> f64;
        let (full, read): (f64, Read) = match rows.component {
            ComponentType::I8 => (127.0, |bytes| (bytes[0] as i8).into()),
            ComponentType::U8 => (255.0, |bytes| bytes[0].into()),
            ComponentType::I16 => (32767.0, |bytes| bytemuck::pod_read_unaligned::<i16>(bytes).into()),
            ComponentType::U16 => (65535.0, |bytes| bytemuck::pod_read_unaligned::<u16>(bytes).into()),
            ComponentType::U32 => (1.0, |bytes| bytemuck::pod_read_unaligned::<u32>(bytes).into()),
            ComponentType::F32 => (1.0, |bytes| bytemuck::pod_read_unaligned::<f32>(bytes).into()),
        };
        let full = if rows.is_normalised { full } else { 1.0 };
        let width = rows.width;
        let length = rows.component.size();
        let bytes = self.view(rows.view)?.get(size(rows.offset.unwrap_or_default())?..)?;
        let stated_stride = self.contents.buffer_views.get(rows.view.value())?.byte_stride;
        let stride = stated_stride.map_or(0, |stride| stride.0).clamp(length * width, u32::MAX as usize);
        let number = |n: usize| {
            bytes.get(n / width * stride + n % width * length..)?.get(..length).map(|bytes| read(bytes) / full)
        };
        (0..size(rows.count)? * width).map(number).collect()
    }

    /// An accessor's numbers, and how many make a row.
    fn try_array(&self, accessor: &Accessor) -> Option<(Vec<f64>, usize)> {
        let width = valid(&accessor.type_)?.multiplicity();
        let GenericComponentType(component) = valid(&accessor.component_type)?;
        let dense = Rows {
            view: accessor.buffer_view?,
            offset: accessor.byte_offset,
            component,
            is_normalised: accessor.normalized,
            count: accessor.count,
            width,
        };
        let mut numbers = self.numbers(&dense)?;
        if let Some(gltf_json::accessor::sparse::Sparse { count, indices, values, .. }) = &accessor.sparse {
            let IndexComponentType(component) = valid(&indices.component_type)?;
            let places = self.numbers(&Rows {
                view: indices.buffer_view,
                offset: Some(indices.byte_offset),
                component,
                is_normalised: false,
                count: *count,
                width: 1,
            })?;
            let values = Rows { view: values.buffer_view, offset: Some(values.byte_offset), count: *count, ..dense };
            for (place, row) in places.iter().zip(self.numbers(&values)?.chunks_exact(width)) {
                numbers.chunks_exact_mut(width).nth(*place as usize)?.copy_from_slice(row);
            }
        }
        Some((numbers, width))
    }

    /// The first `N` numbers of each row of an accessor. Empty if there is none.
    pub fn array<const N: usize>(&self, place: Option<Index<Accessor>>) -> Result<Vec<[f64; N]>> {
        let Some(place) = place else { return Ok(Vec::new()) };
        let accessor = self.contents.accessors.get(place.value());
        let found = accessor.and_then(|accessor| self.try_array(accessor)).filter(|(_, width)| *width >= N);
        let (numbers, width) = found.with_context(|| format!("accessor {place} is damaged, or its data is cut off"))?;
        Ok(numbers.chunks_exact(width).map(|row| std::array::from_fn(|n| row[n])).collect())
    }
}
