//! A glTF scene, flattened into one mesh.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::{Vec2, Vec3};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked;
use gltf_json::{Accessor, Index};
use nalgebra::{Isometry3, Matrix4, Quaternion, Rotation3, UnitQuaternion};
use serde_json::Value;

use super::accessor::{Contents, Document, entry, extension, size};
use super::loaded::Loaded;
use super::{draco, gltf_materials, looks};
use crate::maths::srgb_from_linear;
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

/// A primitive's arrays, whether or not they are compressed with Draco.
struct Arrays<'a> {
    document: &'a Document<'a>,
    primitive: &'a Primitive,
    draco: Option<draco::Decoded>,
}

impl<'a> Arrays<'a> {
    fn open(document: &'a Document, primitive: &'a Primitive, most_triangles: usize) -> Result<Self> {
        let others = primitive.extensions.as_ref().map(|own| &own.others);
        let decode = |compressed: draco::Compressed| {
            let bytes = document.view(Index::new(compressed.buffer_view)).context("its Draco data is cut off")?;
            compressed.decode(bytes, most_triangles)
        };
        Ok(Self { document, primitive, draco: extension(others, draco::NAME)?.map(decode).transpose()? })
    }

    fn get<const N: usize>(&self, semantic: Semantic) -> Result<Vec<[f64; N]>> {
        let name = semantic.to_string();
        let place = attribute(self.primitive, semantic);
        let is_normalised = entry(&self.document.contents.accessors, place).is_some_and(|accessor| accessor.normalized);
        self.draco
            .as_ref()
            .and_then(|draco| draco.array(&name, is_normalised))
            .map_or_else(|| self.document.array(place), Ok)
    }

    /// The points in the order that they are drawn.
    fn order(&self, points: usize) -> Result<Vec<usize>> {
        Ok(match (&self.draco, self.primitive.indices) {
            (Some(draco), _) => draco.corners(),
            (None, None) => Vec::from_iter(0..points),
            (None, indices) => Vec::from_iter(self.document.array::<1>(indices)?.into_iter().map(|[n]| n as usize)),
        })
    }
}

/// Adds a primitive. `placing` gives each point's transform from its influences.
fn add(
    document: &Document,
    primitive: &Primitive,
    uv_sets: &[u32],
    loaded: &mut Loaded,
    placing: impl Fn(Option<&Influence>) -> Matrix4<f32>,
) -> Result<Vec<Influence>> {
    let first = loaded.mesh.points.len();
    let arrays = Arrays::open(document, primitive, MOST_TRIANGLES.saturating_sub(loaded.mesh.triangles.len()))?;
    let default = loaded.mesh.materials.len() - 1;
    let material = primitive.material.map_or(default, |own| own.value()).min(default);
    let points = arrays.get::<3>(Semantic::Positions)?;
    let uvs = arrays.get::<2>(Semantic::TexCoords(uv_sets[material]))?;
    let pairs = arrays.get::<4>(Semantic::Joints(0))?.into_iter().zip(arrays.get::<4>(Semantic::Weights(0))?);
    let influences: Vec<Influence> = pairs
        .map(|(joints, weights)| {
            std::array::from_fn(|n| (joints[n] as u16, (weights[n] / weights.iter().sum::<f64>()) as f32))
        })
        .collect();
    let place = |(n, point): (usize, &[f64; 3])| {
        placing(influences.get(n)).transform_point(&point.map(|at| at as f32).into()).coords
    };
    loaded.mesh.points.extend(points.iter().enumerate().map(place));
    for (n, colour) in arrays.get::<3>(Semantic::Colors(0))?.into_iter().take(points.len()).enumerate() {
        loaded.mesh.colours.resize(first + n, [255; 3]);
        loaded.mesh.colours.push(colour.map(|linear| srgb_from_linear(linear as f32)));
    }
    let order = arrays.order(points.len())?;
    let triangles: Vec<[usize; 3]> = match primitive.mode {
        _ if arrays.draco.is_some() => order.as_chunks().0.to_vec(),
        Checked::Valid(Mode::Triangles) => order.as_chunks().0.to_vec(),
        Checked::Valid(Mode::TriangleStrip) => {
            (2..order.len()).map(|n| [order[n - 2 + n % 2], order[n - 1 - n % 2], order[n]]).collect()
        }
        Checked::Valid(Mode::TriangleFan) => (2..order.len()).map(|n| [order[0], order[n - 1], order[n]]).collect(),
        _ => Vec::new(),
    };
    ensure!(order.iter().all(|&n| n < points.len()), "a face uses a vertex that is not there");
    for triangle in triangles {
        let uvs: Vec<Vec2> =
            triangle.iter().filter_map(|&n| uvs.get(n)).map(|uv| uv.map(|at| at as f32).into()).collect();
        loaded.add_polygon(&triangle.map(|n| (first + n) as u32), &uvs, Some(material as u32))?;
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
    let (looks, uv_sets) = gltf_materials::read(&document, path, &mut loaded)?;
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
            let own = add(&document, primitive, &uv_sets, &mut loaded, placing)?;
            influences.extend(own.iter().map(|four| {
                four.map(|(joint, weight)| (joints.get(usize::from(joint)).map_or(0, |&place| place as u16), weight))
            }));
        }
    }
    looks::apply(&mut loaded.mesh, &looks);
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
