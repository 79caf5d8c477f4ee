use std::collections::BTreeMap;

use fitroom_capture::Vec3;
use fitroom_capture::picture::encode_png;
use serde_json::{Value, json};

use super::object::{Extras, Object};
use crate::maths::linear_from_srgb;
use crate::mesh::sorting::by_point;
use crate::mesh::triangle_mesh::{CLAY, Material};
use crate::mesh::{Clip, Skin};

const POINT_DATA: Option<u32> = Some(34962);
const INDICES: Option<u32> = Some(34963);
const SHORTS: u32 = 5123;
const INTEGERS: u32 = 5125;
const FLOATS: u32 = 5126;

struct Builder {
    json: Value,
    binary: Vec<u8>,
}

impl Builder {
    /// Adds to a top-level list, and gives the entry's number.
    fn push(&mut self, list: &str, entry: Value) -> usize {
        let mut entries = self.json[list].take().as_array_mut().map(std::mem::take).unwrap_or_default();
        entries.push(entry);
        let number = entries.len() - 1;
        self.json[list] = entries.into();
        number
    }

    fn view(&mut self, bytes: &[u8], target: Option<u32>) -> usize {
        let mut view = json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        target.into_iter().for_each(|target| view["target"] = target.into());
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.push("bufferViews", view)
    }

    fn accessor<T: bytemuck::Pod, const N: usize>(
        &mut self,
        rows: &[[T; N]],
        component: u32,
        target: Option<u32>,
    ) -> usize {
        let view = self.view(bytemuck::cast_slice(rows.as_flattened()), target);
        let kind = match N {
            1 => "SCALAR".to_owned(),
            16 => "MAT4".to_owned(),
            _ => format!("VEC{N}"),
        };
        self.push(
            "accessors",
            json!({ "bufferView": view, "componentType": component, "count": rows.len(), "type": kind }),
        )
    }

    fn floats<const N: usize>(&mut self, rows: impl Iterator<Item = [f32; N]>, target: Option<u32>) -> usize {
        let rows: Vec<[f32; N]> = rows.collect();
        let accessor = self.accessor(&rows, FLOATS, target);
        // Positions and times must state their range.
        for (name, pick) in [("min", f32::min as fn(f32, f32) -> f32), ("max", f32::max)] {
            self.json["accessors"][accessor][name] =
                (0..N).filter_map(|n| rows.iter().map(|row| row[n]).reduce(pick)).collect();
        }
        accessor
    }

    fn material(&mut self, material: &Material, has_uvs: bool) -> usize {
        let [r, g, b] = material.colour.map(linear_from_srgb);
        let mut surface = json!({ "baseColorFactor": [r, g, b, 1.0], "metallicFactor": 0.0, "roughnessFactor": 0.8 });
        if let Some(texture) = material.texture.as_ref().filter(|_| has_uvs) {
            let view = self.view(&encode_png(texture), None);
            let image = self.push("images", json!({ "bufferView": view, "mimeType": "image/png" }));
            surface["baseColorTexture"] = json!({ "index": self.push("textures", json!({ "source": image })) });
        }
        self.push("materials", json!({ "name": material.name, "pbrMetallicRoughness": surface, "doubleSided": true }))
    }

    /// The triangles of one material. A point is split where its texture has a seam; otherwise the order stays.
    fn primitive(
        &mut self,
        &Object { mesh, influences, morphs, .. }: &Object,
        normals: &[Vec3],
        triangles: &[usize],
    ) -> Value {
        let key = |n: usize, corner: usize| {
            (mesh.triangles[n][corner], mesh.uvs.get(n).map(|uvs| <[f32; 2]>::from(uvs[corner]).map(f32::to_bits)))
        };
        let corners = || triangles.iter().flat_map(|&n| (0..3).map(move |corner| key(n, corner)));
        let mut keys = by_point(corners(), |key| key.0);
        keys.dedup();
        keys.shrink_to_fit();
        // Where no point is split or unused, each keeps its number.
        let place = |key: (u32, _)| {
            if keys.get(key.0 as usize) == Some(&key) {
                key.0
            } else {
                keys.partition_point(|other| *other < key) as u32
            }
        };
        let indices = Vec::from_iter(corners().map(|key| [place(key)]));
        let points = || keys.iter().map(|key| key.0 as usize);
        let mut attributes = json!({
            "POSITION": self.floats(points().map(|n| mesh.points[n].into()), POINT_DATA),
            "NORMAL": self.floats(points().map(|n| normals[n].into()), POINT_DATA),
        });
        if !mesh.uvs.is_empty() {
            attributes["TEXCOORD_0"] =
                self.floats(keys.iter().filter_map(|key| key.1).map(|uv| uv.map(f32::from_bits)), POINT_DATA).into();
        }
        if !mesh.colours.is_empty() {
            attributes["COLOR_0"] =
                self.floats(points().map(|n| mesh.colours[n].map(linear_from_srgb)), POINT_DATA).into();
        }
        if !influences.is_empty() {
            let joints: Vec<[u16; 4]> =
                points().map(|n| influences[n].map(|(joint, weight)| if weight > 0.0 { joint } else { 0 })).collect();
            attributes["JOINTS_0"] = self.accessor(&joints, SHORTS, POINT_DATA).into();
            attributes["WEIGHTS_0"] =
                self.floats(points().map(|n| influences[n].map(|(_, weight)| weight)), POINT_DATA).into();
        }
        let mut material = mesh.material(triangles[0]).cloned().unwrap_or(Material {
            name: mesh.name.clone(),
            colour: CLAY,
            texture: None,
        });
        if material.colour == CLAY && !mesh.colours.is_empty() {
            material.colour = [255; 3];
        }
        let indices = self.accessor(&indices, INTEGERS, INDICES);
        let mut primitive = json!({ "attributes": attributes, "indices": indices, "material": self.material(&material, !mesh.uvs.is_empty()) });
        if !morphs.is_empty() {
            let target =
                |moves: &Vec<Vec3>| json!({ "POSITION": self.floats(points().map(|n| moves[n].into()), POINT_DATA) });
            primitive["targets"] = morphs.iter().map(target).collect();
        }
        primitive
    }

    fn node(&mut self, object: &Object) -> usize {
        let mesh = object.mesh;
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        (0..mesh.triangles.len()).for_each(|n| groups.entry(mesh.material_of.get(n)).or_default().push(n));
        let normals = mesh.normals();
        let primitives: Vec<Value> =
            groups.values().map(|triangles| self.primitive(object, &normals, triangles)).collect();
        let mut node = json!({ "name": mesh.name, "mesh": self.push("meshes", json!({ "name": mesh.name, "primitives": primitives })) });
        if !object.influences.is_empty() {
            node["skin"] = 0.into();
        }
        object.notes.into_iter().for_each(|notes| node["extras"] = json!({ "fitroom": notes }));
        self.push("nodes", node)
    }

    /// The skin's nodes take the first numbers.
    fn skin(&mut self, Skin { nodes, .. }: &Skin) {
        for (n, node) in nodes.iter().enumerate() {
            let local = node
                .parent
                .map_or(node.mesh_from_node, |parent| nodes[parent].mesh_from_node.inv_mul(&node.mesh_from_node));
            let mut entry = json!({ "name": node.name, "translation": local.translation.vector, "rotation": local.rotation.coords.normalize() });
            let children: Vec<usize> = (0..nodes.len()).filter(|&other| nodes[other].parent == Some(n)).collect();
            if !children.is_empty() {
                entry["children"] = children.into();
            }
            self.push("nodes", entry);
        }
        let binds = nodes
            .iter()
            .map(|node| bytemuck::cast::<_, [f32; 16]>(node.mesh_from_node.inverse().to_homogeneous().data.0));
        let binds = self.floats(binds, None);
        self.push(
            "skins",
            json!({ "joints": Vec::from_iter(0..nodes.len()), "skeleton": 0, "inverseBindMatrices": binds }),
        );
    }

    /// Each of the `morphed` nodes has a target for each frame.
    fn clip(&mut self, Clip { fps, frames }: &Clip, morphed: &[usize]) {
        let times = self.floats((0..frames.len()).map(|n| [n as f32 / fps]), None);
        let mut tracks = vec![(0, "translation", self.floats(frames.iter().map(|frame| frame.0.into()), None))];
        for node in 0..frames[0].1.len() {
            // Of a turn's two quaternions, the one nearer to the last, so that players go the short way.
            let turns = frames.iter().scan(frames[0].1[node].coords, |last, frame| {
                *last = frame.1[node].coords.normalize() * frame.1[node].coords.dot(last).signum();
                Some((*last).into())
            });
            tracks.push((node, "rotation", self.floats(turns, None)));
        }
        if !morphed.is_empty() {
            let weights = self.floats((0..frames.len().pow(2)).map(|n| [f32::from(n % (frames.len() + 1) == 0)]), None);
            tracks.extend(morphed.iter().map(|&node| (node, "weights", weights)));
        }
        let samplers: Vec<Value> = tracks.iter().map(|track| json!({ "input": times, "output": track.2 })).collect();
        let channels: Vec<Value> = tracks
            .iter()
            .enumerate()
            .map(|(n, track)| json!({ "sampler": n, "target": { "node": track.0, "path": track.1 } }))
            .collect();
        self.push("animations", json!({ "name": "motion", "samplers": samplers, "channels": channels }));
    }
}

pub fn encode(objects: &[Object], Extras { skin, clip }: Extras) -> Vec<u8> {
    let mut builder = Builder {
        json: json!({ "asset": { "version": "2.0", "generator": concat!("fitroom ", env!("CARGO_PKG_VERSION")) }, "scene": 0 }),
        binary: Vec::new(),
    };
    skin.into_iter().for_each(|skin| builder.skin(skin));
    let nodes: Vec<usize> = objects.iter().map(|object| builder.node(object)).collect();
    let morphed: Vec<usize> =
        objects.iter().zip(&nodes).filter(|(object, _)| !object.morphs.is_empty()).map(|(_, &node)| node).collect();
    clip.into_iter().for_each(|clip| builder.clip(clip, &morphed));
    let roots: Vec<usize> = nodes.into_iter().chain(skin.map(|_| 0)).collect();
    builder.push("scenes", json!({ "nodes": roots }));
    builder.push("buffers", json!({ "byteLength": builder.binary.len() }));
    let mut text = builder.json.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let [whole, text_length, binary_length] =
        [28 + text.len() + builder.binary.len(), text.len(), builder.binary.len()]
            .map(|length| (length as u32).to_le_bytes());
    [&b"glTF\x02\0\0\0"[..], &whole, &text_length, b"JSON", &text, &binary_length, b"BIN\0", &builder.binary].concat()
}
