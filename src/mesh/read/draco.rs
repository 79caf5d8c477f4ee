//! Primitives under `KHR_draco_mesh_compression`.

use std::collections::HashMap;

use anyhow::{Context, Result};
use draco_core::{DataType, DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};
use serde::Deserialize;

pub const NAME: &str = "KHR_draco_mesh_compression";
const MOST_BYTES: u64 = 512 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compressed {
    pub buffer_view: u32,
    /// By glTF's names for them.
    attributes: HashMap<String, u32>,
}

pub struct Decoded {
    mesh: Mesh,
    attributes: HashMap<String, u32>,
}

impl Compressed {
    pub fn decode(self, bytes: &[u8], most_triangles: usize) -> Result<Decoded> {
        let mut limits = DecodeLimits::default();
        limits.max_faces = most_triangles as u64;
        limits.max_points = 3 * limits.max_faces;
        limits.max_decoded_bytes = MOST_BYTES;
        let mut mesh = Mesh::new();
        let decoded = MeshDecoder::new().decode(&mut DecoderBuffer::new(bytes).with_limits(limits), &mut mesh);
        decoded.context("its Draco data is damaged or too large")?;
        anyhow::ensure!(mesh.num_points() <= 3 * mesh.num_faces(), "its Draco data has more points than its faces use");
        Ok(Decoded { mesh, attributes: self.attributes })
    }
}

impl Decoded {
    pub fn corners(&self) -> Vec<usize> {
        Vec::from_iter(self.mesh.faces().iter().flatten().map(|point| point.0 as usize))
    }

    /// `None` for an attribute that is not among the compressed ones.
    pub fn array<const N: usize>(&self, name: &str, is_normalised: bool) -> Option<Vec<[f64; N]>> {
        let attribute = self.mesh.attribute_by_unique_id(*self.attributes.get(name)?)?;
        let full = match attribute.data_type() {
            DataType::Int8 if is_normalised => 127.0,
            DataType::Uint8 if is_normalised => 255.0,
            DataType::Int16 if is_normalised => 32767.0,
            DataType::Uint16 if is_normalised => 65535.0,
            _ => 1.0,
        };
        let numbers = attribute.read_f32s(self.mesh.num_points(), N);
        Some(Vec::from_iter(numbers.as_chunks::<N>().0.iter().map(|row| row.map(|number| f64::from(number) / full))))
    }
}
