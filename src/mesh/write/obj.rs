use fitroom_capture::picture::encode_png;

use super::object::{Companions, plain};
use crate::maths::from_byte;
use crate::mesh::triangle_mesh::Mesh;

fn shades(colour: [u8; 3]) -> String {
    colour.map(|shade| format!(" {:.4}", from_byte(shade))).concat()
}

fn material_name(mesh: &Mesh, n: usize) -> String {
    format!("{}_{n}", plain(&mesh.materials[n].name))
}

/// The MTL file and its textures.
pub fn materials(mesh: &Mesh, stem: &str) -> Companions {
    let mut library = String::new();
    let mut companions = Vec::new();
    let mut is_used = vec![false; mesh.materials.len()];
    mesh.material_of.iter().for_each(|&n| is_used[n as usize] = true);
    for (n, material) in mesh.materials.iter().enumerate().filter(|(n, _)| is_used[*n]) {
        library += &format!("newmtl {}\nKd{}\n", material_name(mesh, n), shades(material.colour));
        if let Some(texture) = &material.texture {
            library += &format!("map_Kd {stem}_texture{n}.png\n");
            library.extend(material.is_see_through().then(|| format!("map_d {stem}_texture{n}.png\n")));
            companions.push((format!("{stem}_texture{n}.png"), encode_png(texture)));
        }
    }
    companions.extend((!library.is_empty()).then(|| (format!("{stem}.mtl"), library.into_bytes())));
    companions
}

/// A triangle's corners as their points and texture points, from 1.
type Face = Vec<(u32, usize)>;

/// The quad of two triangles, if the mesh prefers quads and the second continues the first's fan.
fn quad(mesh: &Mesh, n: usize) -> Option<u32> {
    let [a, _, c] = mesh.triangles[n];
    let [d, e, f] = *mesh.triangles.get(n + 1).filter(|_| mesh.has_quads)?;
    let shares_uvs = mesh.uvs.get(n..n + 2).is_none_or(|uvs| uvs[0][0] == uvs[1][0] && uvs[0][2] == uvs[1][1]);
    (a == d && c == e && shares_uvs && mesh.material_of.get(n) == mesh.material_of.get(n + 1)).then_some(f)
}

pub fn geometry(objects: &[&Mesh], stem: &str) -> Vec<u8> {
    let mut mesh = Mesh::joined(objects.iter().copied());
    let mut text = if mesh.material_of.is_empty() { String::new() } else { format!("mtllib {stem}.mtl\n") };
    let mut points = 0..0;
    let mut triangles = 0..0;
    for object in objects {
        points = points.end..points.end + object.points.len();
        triangles = triangles.end..triangles.end + object.triangles.len();
        text = text + &format!("o {}\n", plain(&object.name));
        mesh.has_quads = object.has_quads;
        for n in points.clone() {
            let point = mesh.points[n];
            let colour = mesh.colours.get(n).copied().map(shades).unwrap_or_default();
            text += &format!("v {:.6} {:.6} {:.6}{colour}\n", point.x, point.y, point.z);
        }
        let uvs = mesh.uvs.get(triangles.clone()).unwrap_or_default();
        text.extend(uvs.iter().flatten().map(|uv| format!("vt {:.6} {:.6}\n", uv.x, 1.0 - uv.y)));
        let mut left = triangles.clone();
        let mut material = None;
        while let Some(n) = left.next() {
            if let Some(&own) = mesh.material_of.get(n).filter(|&&own| material.replace(own) != Some(own)) {
                text += &format!("usemtl {}\n", material_name(&mesh, own as usize));
            }
            let mut face: Face = (0..3).map(|corner| (mesh.triangles[n][corner] + 1, 3 * n + corner + 1)).collect();
            face.extend(quad(&mesh, n).and_then(|fourth| left.next().map(|next| (fourth + 1, 3 * next + 3))));
            let corner = |&(point, uv): &(u32, usize)| {
                if uvs.is_empty() { format!(" {point}") } else { format!(" {point}/{uv}") }
            };
            text += &format!("f{}\n", face.iter().map(corner).collect::<String>());
        }
    }
    text.into_bytes()
}
