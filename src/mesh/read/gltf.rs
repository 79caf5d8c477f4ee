//! A glTF scene, flattened into one mesh.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::decode_rgba;
use fitroom_capture::{Vec2, Vec3};
use nalgebra::{Isometry3, Matrix4, Quaternion, Rotation3, UnitQuaternion};
use serde_json::Value;

use super::accessor::{Document, fetch, index};
use super::loaded::Loaded;
use crate::maths::srgb_from_linear;
use crate::mesh::triangle_mesh::{CLAY, Material};
use crate::mesh::{Influence, Node, Skin};

/// A few bytes can place one mesh any number of times.
const MOST_TRIANGLES: usize = 20_000_000;

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn numbers<const N: usize>(value: &Value, absent: [f32; N]) -> [f32; N] {
    std::array::from_fn(|n| value[n].as_f64().map_or(absent[n], |number| number as f32))
}

fn parent_from_node(node: &Value) -> Matrix4<f32> {
    if node["matrix"].is_array() {
        return Matrix4::from_column_slice(&numbers(&node["matrix"], [0.0; 16]));
    }
    let turn = UnitQuaternion::from_quaternion(Quaternion::from(numbers(&node["rotation"], [0.0, 0.0, 0.0, 1.0])));
    let placed = Isometry3::from_parts(numbers(&node["translation"], [0.0; 3]).into(), turn);
    placed.to_homogeneous() * Matrix4::new_nonuniform_scaling(&numbers(&node["scale"], [1.0; 3]).into())
}

/// Each node of the scene once, parents first: its number, its parent's place in this list, and its transform.
fn walk(document: &Document) -> Vec<(usize, Option<usize>, Matrix4<f32>)> {
    let nodes = list(&document.json["nodes"]);
    let scene = &document.json["scenes"][index(&document.json["scene"]).unwrap_or(0)];
    let mut waiting: Vec<_> = list(&scene["nodes"]).iter().rev().map(|root| (root, None)).collect();
    let mut order = Vec::<(_, _, Matrix4<f32>)>::new();
    let mut seen = vec![false; nodes.len()];
    while let Some((place, parent)) = waiting.pop() {
        let Some(n) = index(place).filter(|&n| n < nodes.len() && !std::mem::replace(&mut seen[n], true)) else {
            continue;
        };
        waiting.extend(list(&nodes[n]["children"]).iter().rev().map(|child| (child, Some(order.len()))));
        order.push((
            n,
            parent,
            parent.map_or(Matrix4::identity(), |parent: usize| order[parent].2) * parent_from_node(&nodes[n]),
        ));
    }
    order
}

fn materials(document: &Document, path: &Path, loaded: &mut Loaded) {
    let mut pictures = HashMap::new();
    for material in list(&document.json["materials"]) {
        let base = &material["pbrMetallicRoughness"];
        let source = &document.entry("textures", &base["baseColorTexture"]["index"])["source"];
        let decode = || {
            let image = document.entry("images", source);
            let bytes = image["uri"].as_str().map_or_else(
                || Ok(document.view(&image["bufferView"]).unwrap_or_default().to_vec()),
                |uri| fetch(uri, path),
            );
            let picture = bytes
                .and_then(|bytes| decode_rgba(&bytes).with_context(|| format!("image {source} cannot be decoded")));
            picture.map_err(|cause| loaded.warnings.push(format!("{cause:#}"))).ok().map(Arc::new)
        };
        let texture = index(source).and_then(|n| pictures.entry(n).or_insert_with(decode).clone());
        let colour = numbers(&base["baseColorFactor"], [1.0; 3]).map(srgb_from_linear);
        loaded.mesh.materials.push(Material {
            name: material["name"].as_str().unwrap_or("material").to_owned(),
            colour,
            texture,
        });
    }
    loaded.mesh.materials.push(Material { name: "default".to_owned(), colour: CLAY, texture: None });
}

/// Adds a primitive. `placing` gives each point's transform from its influences.
fn add(
    document: &Document,
    primitive: &Value,
    loaded: &mut Loaded,
    placing: impl Fn(Option<&Influence>) -> Matrix4<f32>,
) -> Result<Vec<Influence>> {
    let attributes = &primitive["attributes"];
    let first = loaded.mesh.points.len();
    let points = document.array::<3>(&attributes["POSITION"])?;
    let uvs = document.array::<2>(&attributes["TEXCOORD_0"])?;
    let pairs =
        document.array::<4>(&attributes["JOINTS_0"])?.into_iter().zip(document.array::<4>(&attributes["WEIGHTS_0"])?);
    let influences: Vec<Influence> = pairs
        .map(|(joints, weights)| {
            std::array::from_fn(|n| (joints[n] as u16, (weights[n] / weights.iter().sum::<f64>()) as f32))
        })
        .collect();
    let place = |(n, point): (usize, &[f64; 3])| {
        placing(influences.get(n)).transform_point(&point.map(|at| at as f32).into()).coords
    };
    loaded.mesh.points.extend(points.iter().enumerate().map(place));
    for (n, colour) in document.array::<3>(&attributes["COLOR_0"])?.into_iter().take(points.len()).enumerate() {
        loaded.mesh.colours.resize(first + n, [255; 3]);
        loaded.mesh.colours.push(colour.map(|linear| srgb_from_linear(linear as f32)));
    }
    let listed = document.array::<1>(&primitive["indices"])?.into_iter().map(|[n]| n as usize);
    let order: Vec<usize> = if primitive["indices"].is_null() { (0..points.len()).collect() } else { listed.collect() };
    let triangles: Vec<[usize; 3]> = match primitive["mode"].as_u64().unwrap_or(4) {
        4 => order.as_chunks().0.to_vec(),
        5 => (2..order.len()).map(|n| [order[n - 2 + n % 2], order[n - 1 - n % 2], order[n]]).collect(),
        6 => (2..order.len()).map(|n| [order[0], order[n - 1], order[n]]).collect(),
        _ => Vec::new(),
    };
    let default = loaded.mesh.materials.len() - 1;
    let material = index(&primitive["material"]).unwrap_or(default).min(default) as u32;
    ensure!(order.iter().all(|&n| n < points.len()), "a face uses a vertex that is not there");
    for triangle in triangles {
        let uvs: Vec<Vec2> =
            triangle.iter().filter_map(|&n| uvs.get(n)).map(|uv| uv.map(|at| at as f32).into()).collect();
        loaded.add_polygon(&triangle.map(|n| (first + n) as u32), &uvs, Some(material))?;
    }
    Ok(influences)
}

fn rigid(matrix: &Matrix4<f32>) -> Isometry3<f32> {
    let axes: [Vec3; 3] = [0, 1, 2].map(|axis| matrix.column(axis).xyz().normalize());
    Isometry3::from_parts(matrix.column(3).xyz().into(), Rotation3::from_basis_unchecked(&axes).into())
}

/// Refuses a scene that is too large by what its accessors state, before any of it is built.
fn check_size(document: &Document, nodes: impl Iterator<Item = usize>) -> Result<()> {
    let count = |place: &Value| index(&document.entry("accessors", place)["count"]).unwrap_or(0);
    let size = |primitive: &Value| {
        let corners_each = if matches!(primitive["mode"].as_u64(), Some(5 | 6)) { 1 } else { 3 };
        count(&primitive["attributes"]["POSITION"]).max(count(&primitive["indices"]) / corners_each).max(1)
    };
    let sizes: Vec<usize> =
        list(&document.json["meshes"]).iter().map(|mesh| list(&mesh["primitives"]).iter().map(size).sum()).collect();
    let placed = nodes.filter_map(|n| sizes.get(index(&document.json["nodes"][n]["mesh"])?).copied());
    ensure!(
        placed.fold(0, usize::saturating_add) <= MOST_TRIANGLES,
        "it states over {MOST_TRIANGLES} triangles or vertices"
    );
    Ok(())
}

pub fn parse(bytes: &[u8], path: &Path) -> Result<Loaded> {
    let document = Document::open(bytes, path)?;
    let order = walk(&document);
    let mut loaded = Loaded { has_fixed_axes: true, ..Loaded::default() };
    let places: HashMap<usize, usize> = order.iter().enumerate().map(|(place, node)| (node.0, place)).collect();
    let mut influences = Vec::new();
    check_size(&document, order.iter().map(|node| node.0))?;
    materials(&document, path, &mut loaded);
    for (n, _, scene_from_node) in &order {
        let node = &document.json["nodes"][n];
        let skin = document.entry("skins", &node["skin"]);
        let joints: Vec<usize> = list(&skin["joints"])
            .iter()
            .map(|joint| index(joint).and_then(|n| places.get(&n).copied()).unwrap_or(0))
            .collect();
        let binds = document.array::<16>(&skin["inverseBindMatrices"])?;
        let bind = |n: usize| binds.get(n).map_or(Matrix4::identity(), |bind| Matrix4::from_column_slice(bind).cast());
        let moves: Vec<Matrix4<f32>> = joints.iter().enumerate().map(|(n, &place)| order[place].2 * bind(n)).collect();
        // A skinned mesh is read as its joints stand.
        let placing = |influence: Option<&Influence>| {
            let blended = influence.and_then(|four| {
                four.iter().map(|&(joint, weight)| Some(moves.get(usize::from(joint))? * weight)).sum()
            });
            blended.filter(|matrix: &Matrix4<f32>| matrix.m44 > 0.5).unwrap_or(*scene_from_node)
        };
        if !node["mesh"].is_null() {
            let name = node["name"].as_str().unwrap_or("garment").to_owned();
            loaded.objects.push((name, node["extras"]["fitroom"].clone(), loaded.mesh.triangles.len()));
        }
        for primitive in list(&document.entry("meshes", &node["mesh"])["primitives"]) {
            let own = add(&document, primitive, &mut loaded, placing)?;
            influences.extend(own.iter().map(|four| {
                four.map(|(joint, weight)| (joints.get(usize::from(joint)).map_or(0, |&place| place as u16), weight))
            }));
        }
    }
    let name = |n: usize| document.json["nodes"][n]["name"].as_str().unwrap_or_default().to_owned();
    let nodes = order
        .iter()
        .map(|(n, parent, matrix)| Node { name: name(*n), parent: *parent, mesh_from_node: rigid(matrix) })
        .collect();
    let is_whole = influences.len() == loaded.mesh.points.len()
        && influences.iter().flatten().all(|(_, weight)| (0.0..=1.0).contains(weight));
    loaded.skin = is_whole.then_some(Skin { nodes, influences });
    Ok(loaded)
}
