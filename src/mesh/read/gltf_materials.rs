//! glTF's materials, as far as they give a surface its colour and opacity.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fitroom_capture::picture::decode_rgba;
use gltf_json::material::AlphaMode;
use gltf_json::texture::{Info, WrappingMode};
use gltf_json::validation::Checked;
use nalgebra::Matrix2x3;
use serde::Deserialize;

use super::accessor::{Document, entry, extension, fetch};
use super::loaded::Loaded;
use super::looks::{Look, Opacity, Texture, Wrap};
use crate::maths::srgb_from_linear;
use crate::mesh::triangle_mesh::{CLAY, Material};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SpecularGlossiness {
    diffuse_factor: Option<[f32; 4]>,
    diffuse_texture: Option<Info>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TextureTransform {
    #[serde(default)]
    offset: [f32; 2],
    #[serde(default)]
    rotation: f32,
    scale: Option<[f32; 2]>,
    tex_coord: Option<u32>,
}

#[derive(Deserialize)]
struct OtherImage {
    source: usize,
}

impl TextureTransform {
    fn matrix(&self) -> Matrix2x3<f32> {
        let (sine, cosine) = self.rotation.sin_cos();
        let [across, down] = self.scale.unwrap_or([1.0; 2]);
        Matrix2x3::new(cosine * across, sine * down, self.offset[0], -sine * across, cosine * down, self.offset[1])
    }
}

fn image_of(texture: &gltf_json::Texture) -> Result<Option<usize>> {
    let others = texture.extensions.as_ref().map(|own| &own.others);
    // The library marks a texture that names no image by the largest index.
    let plain = Some(texture.source.value()).filter(|&source| source < u32::MAX as usize);
    let other = extension::<OtherImage>(others, "EXT_texture_webp")?.or(extension(others, "EXT_texture_avif")?);
    Ok(plain.or(other.map(|other| other.source)))
}

fn decode(document: &Document, source: Option<usize>, path: &Path) -> Result<Arc<Texture>> {
    let source = source.context("a texture has no picture of a kind that is read, and is left out")?;
    let image = document.contents.images.get(source);
    let bytes = match image.and_then(|image| image.uri.as_ref()) {
        Some(uri) => fetch(uri, path)?,
        None => image.and_then(|image| document.view(image.buffer_view?)).unwrap_or_default().to_vec(),
    };
    decode_rgba(&bytes).map(Arc::new).with_context(|| format!("image {source} cannot be decoded"))
}

fn wrap(mode: Checked<WrappingMode>) -> Wrap {
    match mode {
        Checked::Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
        Checked::Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
        _ => Wrap::Repeat,
    }
}

fn opacity(material: &gltf_json::Material, factor: f32) -> Opacity {
    match material.alpha_mode {
        Checked::Valid(AlphaMode::Blend) => Opacity::Blend(factor.min(1.0)),
        Checked::Valid(AlphaMode::Mask) => Opacity::Mask(material.alpha_cutoff.unwrap_or_default().0 / factor),
        _ => Opacity::Opaque,
    }
}

/// Gives `loaded` its materials, and one more for primitives that name none. Returns each one's look, and the set of
/// texture coordinates that it uses.
pub fn read(document: &Document, path: &Path, loaded: &mut Loaded) -> Result<(Vec<Look>, Vec<u32>)> {
    let contents = &document.contents;
    let mut pictures = HashMap::new();
    let mut looks = Vec::new();
    let mut uv_sets = Vec::new();
    for material in &contents.materials {
        let base = &material.pbr_metallic_roughness;
        let others = material.extensions.as_ref().map(|own| &own.others);
        let ([red, green, blue, alpha], info) =
            match extension::<SpecularGlossiness>(others, "KHR_materials_pbrSpecularGlossiness")? {
                Some(own) => (own.diffuse_factor.unwrap_or([1.0; 4]), own.diffuse_texture),
                None => (base.base_color_factor.0, base.base_color_texture.clone()),
            };
        let others = info.as_ref().and_then(|info| info.extensions.as_ref()).map(|own| &own.others);
        let transform = extension::<TextureTransform>(others, "KHR_texture_transform")?;
        let texture = entry(&contents.textures, info.as_ref().map(|info| info.index));
        let sampler = entry(&contents.samplers, texture.and_then(|texture| texture.sampler));
        let picture = texture.map(image_of).transpose()?.and_then(|source| {
            let decoded =
                || decode(document, source, path).map_err(|cause| loaded.warnings.push(format!("{cause:#}"))).ok();
            pictures.entry(source).or_insert_with(decoded).clone()
        });
        loaded.mesh.materials.push(Material {
            name: material.name.as_deref().unwrap_or("material").to_owned(),
            colour: [red, green, blue].map(srgb_from_linear),
            texture: picture,
        });
        uv_sets.push(transform.as_ref().and_then(|own| own.tex_coord).or(info.map(|info| info.tex_coord)).unwrap_or(0));
        looks.push(Look {
            transform: transform.as_ref().map(TextureTransform::matrix),
            wraps: sampler.map(|sampler| [sampler.wrap_s, sampler.wrap_t].map(wrap)).unwrap_or_default(),
            opacity: opacity(material, alpha),
        });
    }
    loaded.mesh.materials.push(Material { name: "default".to_owned(), colour: CLAY, texture: None });
    uv_sets.push(0);
    Ok((looks, uv_sets))
}
