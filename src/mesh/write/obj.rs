use fitroom_capture::picture::encode_png;

use super::{Companions, plain};
use crate::maths::from_byte;
use crate::mesh::Mesh;

fn shades(colour: [u8; 3]) -> String {
    colour.map(|shade| format!(" {:.4}", from_byte(shade))).concat()
}

fn material_name(mesh: &Mesh, n: usize) -> String {
    format!("{}_{n}", plain(&mesh.materials[n].name))
}

/// The MTL file and its textures.
pub fn materials(mesh: &Mesh, stem: &str) -> Companions {
    let (mut library, mut companions) = (String::new(), Vec::new());
    for (n, material) in mesh.materials.iter().enumerate().filter(|(n, _)| mesh.material_of.contains(&(*n as u32))) {
        library += &format!("newmtl {}\nKd{}\n", material_name(mesh, n), shades(material.colour));
        if let Some(texture) = &material.texture {
            library += &format!("map_Kd {stem}_texture{n}.png\n");
            companions.push((format!("{stem}_texture{n}.png"), encode_png(texture)));
        }
    }
    companions.extend((!library.is_empty()).then(|| (format!("{stem}.mtl"), library.into_bytes())));
    companions
}

pub fn geometry(mesh: &Mesh, stem: &str) -> Vec<u8> {
    let mut text = if mesh.material_of.is_empty() { String::new() } else { format!("mtllib {stem}.mtl\n") };
    text += &format!("o {}\n", plain(&mesh.name));
    for (n, point) in mesh.points.iter().enumerate() {
        text += &format!(
            "v {:.6} {:.6} {:.6}{}\n",
            point.x,
            point.y,
            point.z,
            mesh.colours.get(n).copied().map(shades).unwrap_or_default()
        );
    }
    text.extend(mesh.uvs.iter().flatten().map(|uv| format!("vt {:.6} {:.6}\n", uv.x, 1.0 - uv.y)));
    for (n, triangle) in mesh.triangles.iter().enumerate() {
        if let Some(&material) =
            mesh.material_of.get(n).filter(|&&material| n == 0 || mesh.material_of[n - 1] != material)
        {
            text += &format!("usemtl {}\n", material_name(mesh, material as usize));
        }
        let [a, b, c] = triangle.map(|point| point + 1);
        text += &if mesh.uvs.is_empty() {
            format!("f {a} {b} {c}\n")
        } else {
            format!("f {a}/{} {b}/{} {c}/{}\n", 3 * n + 1, 3 * n + 2, 3 * n + 3)
        };
    }
    text.into_bytes()
}
