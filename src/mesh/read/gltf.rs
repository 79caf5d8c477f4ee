//! A glTF scene, flattened into one mesh.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::decode_rgba;
use fitroom_capture::{Vec2, Vec3};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked;
use gltf_json::{Accessor, Index};
use nalgebra::{Isometry3, Matrix4, Quaternion, Rotation3, UnitQuaternion};
use serde_json::Value;

use super::accessor::{Contents, Document, fetch, size};
use super::loaded::Loaded;
use crate::maths::srgb_from_linear;
use crate::mesh::triangle_mesh::{CLAY, Material};
use crate::mesh::{Influence, Node, Skin};

/// A few bytes can place one mesh any number of times.
const MOST_TRIANGLES: usize = 20_000_000;

/// A node of the scene.
struct Placed {
    number: usize,
    /// Its parent's place in the walk.
    parent: Option<usize>,
    scene_from_node: Matrix4<f32>,
}

/// The entry of a list that an index points at, if there is one.
fn entry<T>(list: &[T], place: Option<Index<T>>) -> Option<&T> {
    list.get(place?.value())
}

fn attribute(primitive: &Primitive, semantic: Semantic) -> Option<Index<Accessor>> {
    primitive.attributes.get(&Checked::Valid(semantic)).copied()
}

fn parent_from_node(node: &gltf_json::Node) -> Matrix4<f32> {
    if let Some(matrix) = &node.matrix {
        return Matrix4::from_column_slice(matrix);
    }
    let rotation = UnitQuaternion::from_quaternion(Quaternion::from(node.rotation.unwrap_or_default().0));
    let placed = Isometry3::from_parts(node.translation.unwrap_or_default().into(), rotation);
    placed.to_homogeneous() * Matrix4::new_nonuniform_scaling(&node.scale.unwrap_or([1.0; 3]).into())
}

/// Each node of the scene once, parents first.
fn walk(Contents { nodes, scenes, scene, .. }: &Contents) -> Vec<Placed> {
    let roots = scenes.get(scene.unwrap_or(0)).into_iter().flat_map(|scene| &scene.nodes);
    let mut waiting = Vec::from_iter(roots.rev().map(|root| (root.value(), None::<usize>)));
    let mut order = Vec::<Placed>::new();
    let mut seen = vec![false; nodes.len()];
    while let Some((number, parent)) = waiting.pop() {
        if number >= nodes.len() || std::mem::replace(&mut seen[number], true) {
            continue;
        }
        let node = &nodes[number];
        waiting.extend(node.children.iter().flatten().rev().map(|child| (child.value(), Some(order.len()))));
        let scene_from_parent = parent.map_or(Matrix4::identity(), |parent| order[parent].scene_from_node);
        order.push(Placed { number, parent, scene_from_node: scene_from_parent * parent_from_node(node) });
    }
    order
}

fn materials(document: &Document, path: &Path, loaded: &mut Loaded) {
    let contents = &document.contents;
    let mut pictures = HashMap::new();
    for material in &contents.materials {
        let base = &material.pbr_metallic_roughness;
        let texture = entry(&contents.textures, base.base_color_texture.as_ref().map(|info| info.index));
        // The library marks a texture that names no image by the largest index.
        let source = texture.map(|texture| texture.source).filter(|source| source.value() < u32::MAX as usize);
        let mut decode = |source: Index<gltf_json::Image>| {
            let image = entry(&contents.images, Some(source));
            let bytes = match image.and_then(|image| image.uri.as_ref()) {
                Some(uri) => fetch(uri, path),
                None => Ok(image.and_then(|image| document.view(image.buffer_view?)).unwrap_or_default().to_vec()),
            };
            let picture = bytes
                .and_then(|bytes| decode_rgba(&bytes).with_context(|| format!("image {source} cannot be decoded")));
            picture.map_err(|cause| loaded.warnings.push(format!("{cause:#}"))).ok().map(Arc::new)
        };
        let texture =
            source.and_then(|source| pictures.entry(source.value()).or_insert_with(|| decode(source)).clone());
        let [red, green, blue, _] = base.base_color_factor.0;
        loaded.mesh.materials.push(Material {
            name: material.name.as_deref().unwrap_or("material").to_owned(),
            colour: [red, green, blue].map(srgb_from_linear),
            texture,
        });
    }
    loaded.mesh.materials.push(Material { name: "default".to_owned(), colour: CLAY, texture: None });
}

/// Adds a primitive. `placing` gives each point's transform from its influences.
fn add(
    document: &Document,
    primitive: &Primitive,
    loaded: &mut Loaded,
    placing: impl Fn(Option<&Influence>) -> Matrix4<f32>,
) -> Result<Vec<Influence>> {
    let first = loaded.mesh.points.len();
    let points = document.array::<3>(attribute(primitive, Semantic::Positions))?;
    let uvs = document.array::<2>(attribute(primitive, Semantic::TexCoords(0)))?;
    let pairs = document
        .array::<4>(attribute(primitive, Semantic::Joints(0)))?
        .into_iter()
        .zip(document.array::<4>(attribute(primitive, Semantic::Weights(0)))?);
    let influences: Vec<Influence> = pairs
        .map(|(joints, weights)| {
            std::array::from_fn(|n| (joints[n] as u16, (weights[n] / weights.iter().sum::<f64>()) as f32))
        })
        .collect();
    let place = |(n, point): (usize, &[f64; 3])| {
        placing(influences.get(n)).transform_point(&point.map(|at| at as f32).into()).coords
    };
    loaded.mesh.points.extend(points.iter().enumerate().map(place));
    for (n, colour) in
        document.array::<3>(attribute(primitive, Semantic::Colors(0)))?.into_iter().take(points.len()).enumerate()
    {
        loaded.mesh.colours.resize(first + n, [255; 3]);
        loaded.mesh.colours.push(colour.map(|linear| srgb_from_linear(linear as f32)));
    }
    let listed = document.array::<1>(primitive.indices)?.into_iter().map(|[n]| n as usize);
    let order: Vec<usize> = if primitive.indices.is_none() { (0..points.len()).collect() } else { listed.collect() };
    let triangles: Vec<[usize; 3]> = match primitive.mode {
        Checked::Valid(Mode::Triangles) => order.as_chunks().0.to_vec(),
        Checked::Valid(Mode::TriangleStrip) => {
            (2..order.len()).map(|n| [order[n - 2 + n % 2], order[n - 1 - n % 2], order[n]]).collect()
        }
        Checked::Valid(Mode::TriangleFan) => (2..order.len()).map(|n| [order[0], order[n - 1], order[n]]).collect(),
        _ => Vec::new(),
    };
    let default = loaded.mesh.materials.len() - 1;
    let material = primitive.material.map_or(default, |own| own.value()).min(default) as u32;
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
fn check_size(contents: &Contents, order: &[Placed]) -> Result<()> {
    let count = |place| entry(&contents.accessors, place).and_then(|accessor| size(accessor.count)).unwrap_or(0);
    let size_of = |primitive: &Primitive| {
        let is_joined = matches!(primitive.mode, Checked::Valid(Mode::TriangleStrip | Mode::TriangleFan));
        let corners_each = if is_joined { 1 } else { 3 };
        count(attribute(primitive, Semantic::Positions)).max(count(primitive.indices) / corners_each).max(1)
    };
    let sizes: Vec<usize> = contents.meshes.iter().map(|mesh| mesh.primitives.iter().map(size_of).sum()).collect();
    let placed = order.iter().filter_map(|placed| sizes.get(contents.nodes[placed.number].mesh?.value()).copied());
    ensure!(
        placed.fold(0, usize::saturating_add) <= MOST_TRIANGLES,
        "it states over {MOST_TRIANGLES} triangles or vertices"
    );
    Ok(())
}

/// What fitroom noted of a node when it wrote it.
fn notes(node: &gltf_json::Node) -> Value {
    let extras = node.extras.as_ref().and_then(|raw| serde_json::from_str::<Value>(raw.get()).ok());
    extras.and_then(|extras| extras.get("fitroom").cloned()).unwrap_or_default()
}

pub fn parse(bytes: &[u8], path: &Path) -> Result<Loaded> {
    let document = Document::open(bytes, path)?;
    let contents = &document.contents;
    let order = walk(contents);
    let mut loaded = Loaded { has_fixed_axes: true, ..Loaded::default() };
    let places: HashMap<usize, usize> = order.iter().enumerate().map(|(place, node)| (node.number, place)).collect();
    let mut influences = Vec::new();
    check_size(contents, &order)?;
    materials(&document, path, &mut loaded);
    for Placed { number, scene_from_node, .. } in &order {
        let node = &contents.nodes[*number];
        let skin = entry(&contents.skins, node.skin);
        let place_of = |joint: &Index<gltf_json::Node>| places.get(&joint.value()).copied().unwrap_or(0);
        let joints = Vec::from_iter(skin.into_iter().flat_map(|skin| &skin.joints).map(place_of));
        let binds = document.array::<16>(skin.and_then(|skin| skin.inverse_bind_matrices))?;
        let bind = |n: usize| binds.get(n).map_or(Matrix4::identity(), |bind| Matrix4::from_column_slice(bind).cast());
        let moves = Vec::from_iter(joints.iter().enumerate().map(|(n, &place)| order[place].scene_from_node * bind(n)));
        // A skinned mesh is read as its joints stand.
        let placing = |influence: Option<&Influence>| {
            let blended = influence.and_then(|four| {
                four.iter().map(|&(joint, weight)| Some(moves.get(usize::from(joint))? * weight)).sum()
            });
            blended.filter(|matrix: &Matrix4<f32>| matrix.m44 > 0.5).unwrap_or(*scene_from_node)
        };
        if node.mesh.is_some() {
            let name = node.name.as_deref().unwrap_or("garment").to_owned();
            loaded.objects.push((name, notes(node), loaded.mesh.triangles.len()));
        }
        for primitive in entry(&contents.meshes, node.mesh).into_iter().flat_map(|mesh| &mesh.primitives) {
            let own = add(&document, primitive, &mut loaded, placing)?;
            influences.extend(own.iter().map(|four| {
                four.map(|(joint, weight)| (joints.get(usize::from(joint)).map_or(0, |&place| place as u16), weight))
            }));
        }
    }
    let joint = |placed: &Placed| Node {
        name: contents.nodes[placed.number].name.clone().unwrap_or_default(),
        parent: placed.parent,
        mesh_from_node: rigid(&placed.scene_from_node),
    };
    let nodes = order.iter().map(joint).collect();
    let is_whole = influences.len() == loaded.mesh.points.len()
        && influences.iter().flatten().all(|(_, weight)| (0.0..=1.0).contains(weight));
    loaded.skin = is_whole.then_some(Skin { nodes, influences });
    Ok(loaded)
}
