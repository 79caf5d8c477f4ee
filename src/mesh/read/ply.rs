use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::{Vec2, Vec3, text};

use super::loaded::Loaded;
use crate::mesh::triangle_mesh::Material;

#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

struct Property {
    name: String,
    /// The type of a list's length.
    length: Option<Scalar>,
    scalar: Scalar,
}

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

enum Body<'a> {
    Text(std::str::SplitWhitespace<'a>),
    Binary { bytes: &'a [u8], big_endian: bool },
}

fn scalar(name: &str) -> Result<Scalar> {
    Ok(match name {
        "char" | "int8" => Scalar::Signed(1),
        "short" | "int16" => Scalar::Signed(2),
        "int" | "int32" => Scalar::Signed(4),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => bail!("the header names an unknown type \"{name:.40}\""),
    })
}

impl Body<'_> {
    fn next(&mut self, scalar: Scalar) -> Result<f64> {
        const CUT: &str = "the file is cut off, or its header promises too much";
        let (Scalar::Signed(size) | Scalar::Unsigned(size) | Scalar::Float(size)) = scalar;
        match self {
            // Scanners write nan for normals and qualities that nobody reads.
            Self::Text(words) => words.next().context(CUT).and_then(|word| {
                text::number(word).or(word.parse().ok()).with_context(|| format!("\"{word:.40}\" is not a number"))
            }),
            Self::Binary { bytes, big_endian } => {
                let taken = bytes.split_off(..size).context(CUT)?.iter();
                let join = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
                let bits = if *big_endian { taken.fold(0, join) } else { taken.rev().fold(0, join) };
                Ok(match scalar {
                    Scalar::Float(4) => f32::from_bits(bits as u32).into(),
                    Scalar::Float(_) => f64::from_bits(bits),
                    Scalar::Unsigned(_) => bits as f64,
                    Scalar::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
                })
            }
        }
    }
}

/// The elements, the format's name and the texture's.
fn header(text: &str) -> Result<(Vec<Element>, String, Option<&str>)> {
    let mut elements = Vec::<Element>::new();
    let mut format = String::new();
    let mut texture = None;
    ensure!(
        text.trim_start().get(..3).is_some_and(|magic| magic.eq_ignore_ascii_case("ply")),
        "this is not a PLY file"
    );
    for (_, line) in text::lines(text) {
        let lower = line.to_ascii_lowercase();
        let property = match lower.split_whitespace().collect::<Vec<_>>()[..] {
            ["property", "list", length, of, name] => {
                Property { name: name.to_owned(), length: Some(scalar(length)?), scalar: scalar(of)? }
            }
            ["property", of, name] => Property { name: name.to_owned(), length: None, scalar: scalar(of)? },
            ref other => {
                match *other {
                    ["format", name, ..] => format = name.to_owned(),
                    ["element", name, count] => elements.push(Element {
                        name: name.to_owned(),
                        count: count.parse().context("an element's count is no number")?,
                        properties: Vec::new(),
                    }),
                    ["comment", "texturefile", ..] => {
                        texture = lower.find("texturefile").map(|at| line[at + 11..].trim())
                    }
                    _ => {}
                }
                continue;
            }
        };
        elements.last_mut().context("a property comes before any element")?.properties.push(property);
    }
    Ok((elements, format, texture))
}

fn read_element(element: &Element, body: &mut Body, loaded: &mut Loaded, point_uvs: &mut Vec<Vec2>) -> Result<()> {
    let find = |names: &[&str]| element.properties.iter().position(|property| names.contains(&property.name.as_str()));
    let all = |groups: &[&[&str]]| groups.iter().map(|names| find(names)).collect::<Option<Vec<usize>>>();
    let xyz = all(&[&["x"], &["y"], &["z"]]);
    let uv = all(&[&["s", "u", "texture_u"], &["t", "v", "texture_v"]]);
    let rgb = all(&[&["red", "diffuse_red", "r"], &["green", "diffuse_green", "g"], &["blue", "diffuse_blue", "b"]]);
    let corners = find(&["vertex_indices", "vertex_index"]);
    let face_uvs = find(&["texcoord"]);
    let mut row = vec![Vec::new(); element.properties.len()];
    for _ in 0..if row.is_empty() { 0 } else { element.count } {
        for (values, property) in row.iter_mut().zip(&element.properties) {
            values.clear();
            for _ in 0..property.length.map_or(Ok(1.0), |length| body.next(length))? as u64 {
                values.push(body.next(property.scalar)?);
            }
        }
        let first = |place: usize| row[place].first().map_or(0.0, |&value| value as f32);
        if element.name == "vertex" {
            let xyz = xyz.as_ref().context("the vertices have no x, y and z")?;
            loaded.mesh.points.push(Vec3::from_fn(|axis, _| first(xyz[axis])));
            point_uvs.extend(uv.as_ref().map(|uv| Vec2::new(first(uv[0]), 1.0 - first(uv[1]))));
            let shade = |place: usize| match element.properties[place].scalar {
                Scalar::Float(_) if first(place) <= 1.0 => crate::maths::to_byte(first(place)),
                Scalar::Unsigned(2) => (first(place) / 257.0) as u8,
                _ => first(place) as u8,
            };
            loaded.mesh.colours.extend(rgb.as_ref().map(|rgb| [0, 1, 2].map(|channel| shade(rgb[channel]))));
        } else if let Some(corners) = corners.filter(|_| element.name == "face") {
            let corners: Vec<u32> = row[corners].iter().map(|&n| if n < 0.0 { u32::MAX } else { n as u32 }).collect();
            let uvs: Vec<Vec2> = match face_uvs {
                Some(place) => {
                    row[place].as_chunks().0.iter().map(|&[u, v]| Vec2::new(u as f32, 1.0 - v as f32)).collect()
                }
                None => corners.iter().filter_map(|&n| point_uvs.get(n as usize).copied()).collect(),
            };
            loaded.add_polygon(&corners, &uvs, None)?;
        }
    }
    Ok(())
}

pub fn parse(bytes: &[u8], path: &Path) -> Result<Loaded> {
    const END: &str = "end_header";
    let end = |bytes: &[u8]| {
        bytes.windows(END.len()).position(|word| word.eq_ignore_ascii_case(END.as_bytes())).map(|at| at + END.len())
    };
    // A text file may have been saved as UTF-16.
    let recoded = end(bytes).is_none().then(|| text::decode(bytes));
    let bytes = recoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let (head, rest) = bytes.split_at(end(bytes).context("this is not a PLY file, or it is cut off in its header")?);
    let head = text::decode(head);
    let (elements, format, texture) = header(&head)?;
    let words = if format == "ascii" { text::decode(rest) } else { String::new() };
    let mut body = match format.as_str() {
        "ascii" => Body::Text(words.split_whitespace()),
        "binary_little_endian" | "binary_big_endian" => Body::Binary {
            bytes: rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default(),
            big_endian: format.contains("big"),
        },
        _ => bail!("the header names no known format"),
    };
    let mut loaded = Loaded::default();
    let mut point_uvs = Vec::new();
    elements.iter().try_for_each(|element| read_element(element, &mut body, &mut loaded, &mut point_uvs))?;
    if let Some(texture) =
        texture.and_then(|name| loaded.texture(path, name)).map(|own| super::looks::Opacity::Opaque.applied(own))
    {
        loaded.mesh.materials.push(Material { name: "texture".to_owned(), colour: [255; 3], texture: Some(texture) });
        loaded.mesh.material_of = vec![0; loaded.mesh.triangles.len()];
    }
    Ok(loaded)
}
