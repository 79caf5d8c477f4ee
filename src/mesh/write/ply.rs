use fitroom_capture::picture::encode_png;

use super::object::Companions;
use crate::mesh::triangle_mesh::{CLAY, Mesh};

/// PLY has room for one texture. A mesh with other materials gets their colours on its points.
pub fn encode(mesh: &Mesh, stem: &str) -> (Vec<u8>, Companions) {
    let is_uniform = mesh.material_of.windows(2).all(|pair| pair[0] == pair[1]);
    let texture =
        mesh.material(0).and_then(|material| material.texture.as_ref()).filter(|_| is_uniform && !mesh.uvs.is_empty());
    let mut colours = mesh.colours.clone();
    if texture.is_none()
        && (0..mesh.material_of.len()).filter_map(|n| mesh.material(n)).any(|material| material.colour != CLAY)
    {
        colours.resize(mesh.points.len(), CLAY);
        for (n, corner) in (0..mesh.triangles.len()).flat_map(|n| (0..3).map(move |corner| (n, corner))) {
            colours[mesh.triangles[n][corner] as usize] =
                mesh.colour_at(n, fitroom_capture::Vec3::ith(corner, 1.0)).map(crate::maths::to_byte).into();
        }
    }
    let when = |holds: bool, text: &str| if holds { text.to_owned() } else { String::new() };
    let header = format!(
        "ply\nformat binary_little_endian 1.0\n{}element vertex {}\nproperty float x\nproperty float y\nproperty float z\n{}\
         element face {}\nproperty list uchar int vertex_indices\n{}end_header\n",
        when(texture.is_some(), &format!("comment TextureFile {stem}_texture.png\n")),
        mesh.points.len(),
        when(!colours.is_empty(), "property uchar red\nproperty uchar green\nproperty uchar blue\n"),
        mesh.triangles.len(),
        when(texture.is_some(), "property list uchar float texcoord\n"),
    );
    let mut bytes = header.into_bytes();
    for (n, point) in mesh.points.iter().enumerate() {
        bytes.extend(point.iter().flat_map(|at| at.to_le_bytes()).chain(colours.get(n).into_iter().flatten().copied()));
    }
    for (n, triangle) in mesh.triangles.iter().enumerate() {
        bytes.extend([3].into_iter().chain(triangle.iter().flat_map(|point| point.to_le_bytes())));
        if texture.is_some() {
            bytes.extend(
                [6].into_iter().chain(mesh.uvs[n].iter().flat_map(|uv| [uv.x, 1.0 - uv.y]).flat_map(f32::to_le_bytes)),
            );
        }
    }
    (bytes, Vec::from_iter(texture.map(|texture| (format!("{stem}_texture.png"), encode_png(texture)))))
}
