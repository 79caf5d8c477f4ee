//! The binary side of glTF: containers, buffers and typed arrays. Every index and length is checked.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use fitroom_capture::text;
use gltf_json::accessor::{ComponentType, GenericComponentType, IndexComponentType};
use gltf_json::buffer::View;
use gltf_json::validation::{Checked, USize64};
use gltf_json::{Accessor, Asset, Buffer, Image, Index, Material, Mesh, Node, Skin, Texture};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{draco, find_beside, meshopt};

/// Besides the compressions. A file that requires any other extension is refused.
const EXTENSIONS: [&str; 6] = [
    "KHR_mesh_quantization",
    "KHR_texture_transform",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_unlit",
    "EXT_texture_webp",
    "EXT_texture_avif",
];
const MOST_DECODED_BYTES: usize = 512 << 20;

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
    pub samplers: Vec<gltf_json::texture::Sampler>,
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
    /// The views that were compressed, by their numbers.
    decoded: HashMap<usize, Vec<u8>>,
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

/// The entry of a list that an index points at, if there is one.
pub fn entry<T>(list: &[T], place: Option<Index<T>>) -> Option<&T> {
    list.get(place?.value())
}

/// One of an object's extensions, if it has that.
pub fn extension<T: DeserializeOwned>(all: Option<&Map<String, Value>>, name: &str) -> Result<Option<T>> {
    all.and_then(|all| all.get(name))
        .map(T::deserialize)
        .transpose()
        .with_context(|| format!("its {name} is not valid"))
}

fn decode_views(views: &[View], buffers: &[Cow<[u8]>]) -> Result<HashMap<usize, Vec<u8>>> {
    let mut decoded = HashMap::new();
    let mut total_bytes = 0;
    for (number, view) in views.iter().enumerate() {
        for name in meshopt::NAMES {
            let others = view.extensions.as_ref().map(|own| &own.others);
            let Some(compressed) = extension::<meshopt::Compressed>(others, name)? else { continue };
            total_bytes += compressed.decoded_bytes();
            ensure!(
                total_bytes <= MOST_DECODED_BYTES,
                "it states over {} MB of compressed data",
                MOST_DECODED_BYTES >> 20
            );
            let bytes = buffers.get(compressed.buffer).and_then(|buffer| compressed.decode(buffer));
            decoded
                .insert(number, bytes.with_context(|| format!("the meshopt data of buffer view {number} is damaged"))?);
        }
    }
    Ok(decoded)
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
        let is_read = |name: &str| EXTENSIONS.contains(&name) || name == draco::NAME || meshopt::NAMES.contains(&name);
        if let Some(need) = contents.extensions_required.iter().find(|name| !is_read(name)) {
            bail!("it requires the extension {need:.100}, which fitroom lacks; export it without that");
        }
        let buffer = |buffer: &Buffer| {
            // Such a buffer only serves readers that cannot decode, and often is not there.
            let is_fallback = buffer.extensions.as_ref().is_some_and(|own| {
                meshopt::NAMES.iter().any(|name| own.others.get(*name).is_some_and(|own| own["fallback"] == true))
            });
            buffer
                .uri
                .as_ref()
                .filter(|_| !is_fallback)
                .map_or(Ok(binary.into()), |uri| fetch(uri, path).map(Cow::Owned))
        };
        let buffers: Vec<_> = contents.buffers.iter().map(buffer).collect::<Result<_>>()?;
        Ok(Self { decoded: decode_views(&contents.buffer_views, &buffers)?, contents, buffers })
    }

    pub fn view(&self, place: Index<View>) -> Option<&[u8]> {
        if let Some(bytes) = self.decoded.get(&place.value()) {
            return Some(bytes);
        }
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
