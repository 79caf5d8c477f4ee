use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::{Vec3, text};

use super::loaded::{Loaded, number};
use crate::mesh::triangle_mesh::Mesh;

const HEADER_BYTES: usize = 84;
const FACET_BYTES: usize = 50;

fn from_text(text: &str) -> Result<Vec<Vec3>> {
    let mut words = text.split_whitespace();
    let mut points = Vec::new();
    while words.any(|word| word == "vertex") {
        let mut next = || number(words.next().context("the file is cut off")?);
        points.push(Vec3::new(next()?, next()?, next()?));
    }
    ensure!(points.len() % 3 == 0 && text.contains("endsolid"), "the file is cut off");
    Ok(points)
}

pub fn parse(bytes: &[u8], _: &Path) -> Result<Loaded> {
    let promised =
        bytes.get(80..).and_then(<[u8]>::first_chunk).map(|&count| u32::from_le_bytes(count) as usize * FACET_BYTES);
    // Binary files begin with "solid" too, so their length decides.
    let points = match promised.and_then(|length| bytes.get(HEADER_BYTES..HEADER_BYTES + length)) {
        Some(facets) => {
            let corners = facets.chunks_exact(FACET_BYTES).flat_map(|facet| facet[12..48].as_chunks::<12>().0);
            corners
                .map(|corner| Vec3::from_iterator(corner.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes))))
                .collect()
        }
        None => {
            let text = text::decode(bytes).to_ascii_lowercase();
            ensure!(
                text.trim_start().starts_with("solid") && text.contains("facet"),
                "this is not an STL file, or it is cut off"
            );
            from_text(&text)?
        }
    };
    let triangles = (0..points.len() as u32 / 3).map(|n| [3 * n, 3 * n + 1, 3 * n + 2]).collect();
    Ok(Loaded { mesh: Mesh::new("", points, triangles), ..Loaded::default() })
}
